//! Validation, static typing and generation, on seeded random schemas.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::generate::{self, Paths};
use super::naive::{Edge, Path, name};
use super::strategies::{Trial, load, seeds};
use crate::{Database, ErrorKind, OnViolation, Options, QueryOptions, Schema};

#[derive(Clone, Debug)]
pub enum Bag {
    Edge(u32, Option<usize>),
    All(Vec<Bag>),
    One(Vec<Bag>),
    Repeat(Box<Bag>, u32, Option<u32>),
}

/// For each type, its outgoing and its incoming side.
type Types = Vec<[Option<Bag>; 2]>;

/// One of a node's edges: its label and the types of its other end.
pub type TypedEdge<'a> = (u32, &'a BTreeSet<usize>);

impl Bag {
    pub fn random(random: &mut Rng, depth: u32, labels: u32, types: usize) -> Bag {
        let parts = |random: &mut Rng| {
            (0..random.u32(1..4))
                .map(|_| Bag::random(random, depth - 1, labels, types))
                .collect()
        };
        let bag = match random.u32(..4) {
            0 | 1 if depth > 0 => Bag::All(parts(random)),
            2 if depth > 0 => Bag::One(parts(random)),
            _ => Bag::Edge(
                random.u32(..labels),
                (random.u32(..3) == 0).then(|| random.usize(..types)),
            ),
        };
        let (min, max) = [
            (0, None),
            (0, None),
            (1, None),
            (0, Some(1)),
            (1, Some(2)),
            (2, Some(2)),
        ][random.usize(..6)];
        if random.u32(..3) < 1 + u32::from(matches!(bag, Bag::Edge(..))) {
            Bag::Repeat(Box::new(bag), min, max)
        } else {
            bag
        }
    }

    pub fn text(&self) -> String {
        let joined = |parts: &[Bag], sign| {
            format!(
                "({})",
                parts.iter().map(Bag::text).collect::<Vec<_>>().join(sign)
            )
        };
        match self {
            Bag::Edge(label, None) => format!("l{label}"),
            Bag::Edge(label, Some(other)) => format!("l{label} @T{other}"),
            Bag::All(parts) => joined(parts, ", "),
            Bag::One(parts) => joined(parts, " | "),
            Bag::Repeat(part, min, max) => {
                format!(
                    "{}{{{min},{}}}",
                    part.text(),
                    max.map_or(String::new(), |max| max.to_string())
                )
            }
        }
    }

    /// The subsets of `arcs`, as bits, that it matches.
    pub fn matches(&self, arcs: &[TypedEdge]) -> BTreeSet<u32> {
        let beside = |left: &BTreeSet<u32>, right: &BTreeSet<u32>| -> BTreeSet<u32> {
            left.iter()
                .flat_map(|a| {
                    right
                        .iter()
                        .filter(move |&b| a & b == 0)
                        .map(move |b| a | b)
                })
                .collect()
        };
        match self {
            Bag::Edge(label, other) => (0..arcs.len())
                .filter(|&arc| {
                    arcs[arc].0 == *label && other.is_none_or(|other| arcs[arc].1.contains(&other))
                })
                .map(|arc| 1 << arc)
                .collect(),
            Bag::All(parts) => parts.iter().fold(BTreeSet::from([0]), |all, part| {
                beside(&all, &part.matches(arcs))
            }),
            Bag::One(parts) => parts.iter().flat_map(|part| part.matches(arcs)).collect(),
            Bag::Repeat(part, min, max) => {
                let (once, mut power, mut all) =
                    (part.matches(arcs), BTreeSet::from([0]), BTreeSet::new());
                for count in 0..=max.unwrap_or(min + arcs.len() as u32) {
                    all.extend(power.iter().filter(|_| count >= *min));
                    power = beside(&power, &once);
                }
                all
            }
        }
    }
}

pub fn random_types(random: &mut Rng, labels: u32) -> Types {
    let count = random.usize(1..5);
    let mut side =
        |open: u32| (random.u32(..10) >= open).then(|| Bag::random(random, 2, labels, count));
    (0..count).map(|_| [side(1), side(5)]).collect()
}

pub fn schema(types: &Types) -> Schema {
    let side = |heading, bag: &Option<Bag>| {
        bag.as_ref()
            .map_or(String::new(), |bag| format!("{heading} {} ", bag.text()))
    };
    let lines = types.iter().enumerate().map(|(of, [out, into])| {
        format!(
            "type T{of} {{ {}{}}}\n",
            side("in:", into),
            side("out:", out)
        )
    });
    Schema::parse(&lines.collect::<String>()).unwrap()
}

/// The maximal typing, by its definition.
fn maximal_typing(types: &Types, edges: &BTreeSet<Edge>) -> BTreeMap<u32, BTreeSet<usize>> {
    let nodes = edges
        .iter()
        .flat_map(|&(source, _, target)| [source, target]);
    let mut typing: BTreeMap<_, BTreeSet<usize>> = nodes
        .map(|node| (node, (0..types.len()).collect()))
        .collect();
    loop {
        let before = typing.clone();
        for (&node, held) in &mut typing {
            let out: Vec<TypedEdge> = edges
                .iter()
                .filter(|edge| edge.0 == node)
                .map(|edge| (edge.1, &before[&edge.2]))
                .collect();
            let into: Vec<TypedEdge> = edges
                .iter()
                .filter(|edge| edge.2 == node)
                .map(|edge| (edge.1, &before[&edge.0]))
                .collect();
            let fits = |bag: &Option<Bag>, arcs: &[TypedEdge]| {
                bag.as_ref()
                    .is_none_or(|bag| bag.matches(arcs).contains(&((1 << arcs.len()) - 1)))
            };
            held.retain(|&of| fits(&types[of][0], &out) && fits(&types[of][1], &into));
        }
        if typing == before {
            return typing;
        }
    }
}

pub fn rows(db: &Database, statement: &str, typed: bool) -> BTreeSet<Vec<String>> {
    let rows = db
        .query_with(statement, &QueryOptions::new().typed(typed))
        .unwrap_or_else(|error| panic!("{statement}: {error}"));
    rows.map(|row| {
        row.unwrap()
            .iter()
            .map(|term| term.text().to_owned())
            .collect()
    })
    .collect()
}

pub fn load_text(
    db: &Database,
    text: &[u8],
    options: &crate::LoadOptions,
) -> crate::Result<crate::LoadReport> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    db.load_with([file.path()], options)
}

#[test]
fn the_stored_typing_stays_maximal_through_writes_and_schema_changes() {
    let (mut refused, mut typed_nodes, mut partial) = (0, 0, 0);
    for seed in seeds(16) {
        let mut random = Rng::with_seed(seed);
        let random_edge = |random: &mut Rng| (random.u32(..24), random.u32(..2), random.u32(..24));
        let mut edges: BTreeSet<Edge> = (0..22).map(|_| random_edge(&mut random)).collect();
        let mut trial = Trial::new(0, edges.iter().copied().collect(), Options::new());
        let mut types = Vec::new();
        for round in 0..16 {
            if round % 4 == 0 {
                assert_eq!(
                    round % 8 == 0 && trial.db.drop_schema().unwrap(),
                    round == 8
                );
                types = random_types(&mut random, 2);
                trial
                    .db
                    .set_schema(&schema(&types), OnViolation::Warn)
                    .unwrap();
            } else {
                let (new, before) = (random_edge(&mut random), maximal_typing(&types, &edges));
                edges.insert(new);
                let breaks = maximal_typing(&types, &edges).iter().any(|(node, held)| {
                    held.is_empty() && before.get(node).is_none_or(|held| !held.is_empty())
                });
                assert_eq!(
                    load(&trial.db, &[new]).err().map(|error| error.kind()),
                    breaks.then_some(ErrorKind::Violation),
                    "seed {seed}"
                );
                if breaks {
                    let text = format!(
                        "source\tlabel\ttarget\n{}\tl{}\t{}\n",
                        name(new.0),
                        new.1,
                        name(new.2)
                    );
                    let report = load_text(
                        &trial.db,
                        text.as_bytes(),
                        &crate::LoadOptions::new().on_violation(OnViolation::Warn),
                    )
                    .unwrap();
                    assert_eq!((report.edges_added, report.warnings.len()), (1, 1));
                    (refused, partial) = (
                        refused + 1,
                        partial + usize::from(report.nodes_checked < 12),
                    );
                }
            }

            let (expected, snapshot) = (maximal_typing(&types, &edges), trial.db.snapshot());
            let nodes_with = |wanted: &dyn Fn(&BTreeSet<usize>) -> bool| {
                expected
                    .iter()
                    .filter(|(_, held)| wanted(held))
                    .map(|(&node, _)| vec![name(node)])
                    .collect::<BTreeSet<_>>()
            };
            for (of, typed) in (0..types.len()).flat_map(|of| [(of, true), (of, false)]) {
                let members = nodes_with(&|held| held.contains(&of));
                assert_eq!(
                    rows(&trial.db, &format!("?x [is T{of}] ?x"), typed),
                    members,
                    "seed {seed}, round {round}:\n{}",
                    schema(&types)
                );
                typed_nodes += members.len();
            }
            let validation = snapshot.validate(&schema(&types)).unwrap();
            let violations: BTreeSet<_> = validation
                .violations()
                .map(|violation| vec![violation.unwrap().node.text().to_owned()])
                .collect();
            assert_eq!(violations, nodes_with(&BTreeSet::is_empty));
            assert!(
                snapshot
                    .validate(&Schema::parse(snapshot.inferred_schema().unwrap().text()).unwrap())
                    .unwrap()
                    .is_valid()
            );

            trial.model = super::naive::Graph::new(&edges.iter().copied().collect::<Vec<_>>());
            let path = Paths {
                random: &mut random,
                labels: 2,
                nodes: 24,
                costly: true,
            }
            .path(2);
            trial.check_free(&path, 3);
            let guarded = format!("[is T0]/{path}/[not is T{}]", types.len() - 1);
            assert_eq!(
                rows(&trial.db, &guarded, true),
                rows(&trial.db, &guarded, false)
            );
        }
    }
    assert!(
        refused > 10 && partial > 5 && typed_nodes > 1000,
        "{refused} refused, {partial} partly checked, {typed_nodes} typed"
    );
}

/// The graph of about `edges` edges that is made of copies of 100, loaded under its schema.
fn load_copies(schema: &Schema, edges: u64, seed: u64) -> Option<(Database, u64)> {
    let mut text = Vec::new();
    let in_copies = |model: &_| wendb_typing::generate_in_copies(model, edges, seed, 100);
    let made = crate::catalog::schema::generate::write_graph(schema, &mut text, in_copies).ok()?;
    let db = Database::temporary().unwrap();
    load_text(&db, &text, &crate::LoadOptions::new().schema(schema))
        .unwrap_or_else(|error| panic!("seed {seed}: {error}\n{schema}"));
    assert_eq!(db.snapshot().stats().unwrap().edges, made, "{schema}");
    Some((db, made))
}

#[test]
fn a_graph_of_copies_conforms_and_hangs_together() {
    let random_schemas =
        seeds(30).map(|seed| (schema(&random_types(&mut Rng::with_seed(seed), 4)), seed));
    let loaded = random_schemas.filter_map(|(schema, seed)| load_copies(&schema, 1000, seed));
    assert!(loaded.count() > 5);

    let people = "type P { in: knows* out: knows+, age @N, born @D, votes @B } \
        type N = integer type D = date type B = boolean";
    let (db, made) = load_copies(&Schema::parse(people).unwrap(), 5000, 1).unwrap();
    assert!(made.abs_diff(5000) < 250, "{made}");
    assert!(db.count("p0 (knows|^knows)* ?x").unwrap() > db.count("age").unwrap() / 2);
    assert_eq!(db.count("SELECT ?vote { ?p votes ?vote }").unwrap(), 2);
}

#[test]
fn generated_graphs_conform_and_every_answer_has_an_inferred_type() {
    let (mut generated, mut empty, mut reduced) = (0, 0, 0);
    for seed in seeds(80) {
        let mut random = Rng::with_seed(seed);
        let types = random_types(&mut random, 4);
        let (schema, mut text) = (schema(&types), Vec::new());
        let report = schema.examine();
        assert!(
            report.well_formed != Some(true) || report.empty == Some(false),
            "{schema}"
        );
        empty += usize::from(report.empty == Some(true));
        let Ok(made) = schema.generate(60, seed, &mut text) else {
            continue;
        };
        assert_eq!(report.empty, Some(false), "{schema}");
        let db = Database::temporary().unwrap();
        load_text(&db, &text, &crate::LoadOptions::new().schema(&schema))
            .unwrap_or_else(|error| panic!("seed {seed}: {error}\n{schema}"));
        if made > 300 {
            continue;
        }
        generated += 1;

        let members: Vec<_> = (0..types.len())
            .map(|of| rows(&db, &format!("?x [is T{of}] ?x"), false))
            .collect();
        for round in 0..12 {
            let path = Paths {
                random: &mut random,
                labels: 4,
                nodes: 3,
                costly: true,
            }
            .path(1 + round % 3);
            let path = if round % 4 == 3 {
                format!("{path}/[is T0 or not is T{}]", types.len() - 1)
            } else {
                path.to_string()
            };
            let (check, answers) = (schema.check(&path).unwrap(), rows(&db, &path, false));
            let has = |node: &String, of: &String| {
                members[of[1..].parse::<usize>().unwrap()].contains(std::slice::from_ref(node))
            };
            for pair in &answers {
                assert!(
                    check
                        .types
                        .iter()
                        .any(|types| has(&pair[0], &types[0]) && has(&pair[1], &types[1])),
                    "seed {seed}: {path}: {pair:?}\n{schema}"
                );
            }
            for feedback in [check.feedback, db.snapshot().check(&path).unwrap().feedback] {
                assert_eq!(
                    feedback
                        .as_ref()
                        .map_or(BTreeSet::new(), |feedback| rows(&db, feedback, false)),
                    answers,
                    "seed {seed}: {path} as {feedback:?}\n{schema}"
                );
                reduced += usize::from(
                    feedback.is_some_and(|feedback| path.contains('_') && !feedback.contains('_')),
                );
            }
        }
    }
    assert!(
        generated > 30 && empty > 2 && reduced > 30,
        "{generated} generated, {empty} empty, {reduced} reduced"
    );
}

#[test]
fn the_feedback_query_has_the_same_answers_under_inferred_classes() {
    for seed in seeds(20) {
        let mut random = Rng::with_seed(seed);
        let db = Trial::new(seed, generate::graph(&mut random, 16, 5, 6), Options::new()).db;
        for round in 0..40 {
            let path = Paths {
                random: &mut random,
                labels: 5,
                nodes: 16,
                costly: true,
            }
            .path(1 + round % 4);
            let [source, target] = [(); 2]
                .map(|()| ["?x", "?y", &name(random.u32(..20))][random.usize(..3)].to_owned());
            let statement = format!("{source} {path} {target}");
            let feedback = db.snapshot().check(&statement).unwrap().feedback;
            assert_eq!(
                feedback
                    .as_ref()
                    .map_or(BTreeSet::new(), |feedback| rows(&db, feedback, false)),
                rows(&db, &statement, false),
                "{statement} as {feedback:?}"
            );
        }
    }
}

fn regular_path(random: &mut Rng, depth: u32, labels: u32) -> Path {
    let choice = if depth == 0 {
        random.u32(4..10)
    } else {
        random.u32(..5)
    };
    let mut part = || Box::new(regular_path(random, depth - 1, labels));
    match choice {
        0 | 1 => Path::Sequence(part(), part()),
        2 => Path::Union(part(), part()),
        3 => Path::Repeat(part(), 0, None),
        9 => Path::Any,
        _ => Path::Label(random.u32(..labels)),
    }
}

/// Theorem 4.13. The witness has a node for each element of the double normalisation, and an edge
/// from each element that emits a label to each that receives it.
#[test]
fn the_witness_of_a_well_formed_schema_has_an_answer_for_each_inferred_pair() {
    let (mut well_formed, mut pairs) = (0, 0);
    for seed in seeds(400) {
        let mut random = Rng::with_seed(seed);
        // Each side is some labels and a choice between some others.
        let mut side = |starred: u32| {
            let mut labels: Vec<u32> = (0..4).collect();
            random.shuffle(&mut labels);
            let mut atoms = labels
                .into_iter()
                .map(|label| (label, random.u32(..10) < starred, random.u32(..2)))
                .collect::<Vec<_>>();
            let choices = if random.u32(..3) == 0 {
                atoms.split_off(2)
            } else {
                Vec::new()
            };
            atoms.truncate(random.usize(1..3));
            (atoms, choices)
        };
        let sides: Vec<_> = (0..3).map(|_| [side(8), side(9)]).collect();
        let atom = |&(label, starred, min): &(u32, bool, u32)| {
            if starred {
                Bag::Repeat(Box::new(Bag::Edge(label, None)), min, None)
            } else {
                Bag::Edge(label, None)
            }
        };
        let bag = |(atoms, choices): &(Vec<_>, Vec<_>)| {
            Some(Bag::All(
                atoms
                    .iter()
                    .map(atom)
                    .chain(
                        (!choices.is_empty()).then(|| Bag::One(choices.iter().map(atom).collect())),
                    )
                    .collect(),
            ))
        };
        let schema = schema(
            &sides
                .iter()
                .map(|sides| sides.each_ref().map(bag))
                .collect(),
        );
        if schema.examine().well_formed != Some(true) {
            continue;
        }
        well_formed += 1;

        let mut elements = Vec::new();
        for (of, sides) in sides.iter().enumerate() {
            let [out, into] = sides.each_ref().map(|(atoms, choices)| {
                let with = |choice: Option<&(u32, bool, u32)>| {
                    atoms
                        .iter()
                        .chain(choice)
                        .map(|atom| atom.0)
                        .collect::<Vec<_>>()
                };
                if choices.is_empty() {
                    vec![with(None)]
                } else {
                    choices.iter().map(Some).map(with).collect()
                }
            });
            elements.extend(
                out.iter()
                    .flat_map(|out| into.iter().map(move |into| (of, out.clone(), into.clone()))),
            );
        }
        let numbered = || elements.iter().zip(0..);
        let edges = numbered().flat_map(|((_, out, _), source)| {
            numbered().flat_map(move |((_, _, into), target)| {
                out.iter()
                    .filter(|label| into.contains(label))
                    .map(move |&label| (source, label, target))
            })
        });
        let witness = Trial::new(0, edges.collect(), Options::new());
        assert!(
            witness.db.snapshot().validate(&schema).unwrap().is_valid(),
            "{schema}"
        );
        for _ in 0..10 {
            let path = regular_path(&mut random, 3, 4);
            let type_of = |node: u32| format!("T{}", elements[node as usize].0);
            let ends = |source: u32| {
                witness
                    .model
                    .ends(&path, false, source)
                    .into_iter()
                    .map(move |target| vec![type_of(source), type_of(target)])
            };
            let (found, check): (BTreeSet<_>, _) = (
                numbered().flat_map(|(_, source)| ends(source)).collect(),
                schema.check(&path.to_string()).unwrap(),
            );
            assert!(
                check.exact && check.types.iter().eq(&found),
                "{path}: {:?}, witnessed {found:?}\n{schema}",
                check.types
            );
            pairs += found.len();
        }
    }
    assert!(
        well_formed > 15 && pairs > 300,
        "{well_formed} well formed, {pairs} pairs"
    );
}
