//! Mappings against their definition, on seeded random graphs, rules and queries.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::generate::{self, Paths};
use super::naive::{Edge, Graph, Nodes, Path, Test, name};
use super::schemas::{load_text, random_types, rows, schema};
use super::strategies::{Trial, load, seeds, tuning};
use crate::{
    Cancel, Database, ExportFormat, LoadOptions, Mapping, MappingClass, Options, OutputSchema,
    QueryOptions, Schema, Term,
};

/// The labels of every source and target.
const LABELS: u32 = 3;

#[derive(Clone)]
enum Rule {
    Step(Path, Path),
    Sequence(Box<Rule>, Box<Rule>),
    Union(Box<Rule>, Box<Rule>),
    Repeat(Box<Rule>, char),
}

/// A nested regular expression. With `more`, it has the other monotone operators too.
fn monotone(random: &mut Rng, depth: u32, more: bool) -> Path {
    let (choice, label, back) = (
        if depth == 0 {
            random.u32(..5) + 20
        } else {
            random.u32(..if more { 14 } else { 10 })
        },
        random.u32(..LABELS),
        random.bool(),
    );
    let mut part = || Box::new(monotone(random, depth - 1, more));
    match choice {
        0..=2 => Path::Sequence(part(), part()),
        3 | 4 => Path::Union(part(), part()),
        5 => Path::Repeat(part(), back.into(), None),
        6 => Path::Repeat(part(), label % 2, Some(1 + label)),
        7 => Path::Inverse(part()),
        8 => Path::Test(Box::new(Test::Exists(*part()))),
        9 if back => Path::Identity,
        10 => Path::Intersection(part(), part()),
        11 => {
            if back {
                Path::Any
            } else {
                Path::AnyBut(vec![(label, label == 0)])
            }
        }
        12 => Path::Test(Box::new(Test::Or(
            Box::new(Test::Exists(*part())),
            Box::new(Test::Compare(
                back.then(|| *part()),
                ["=", "<", ">="][label as usize],
                3 + label,
            )),
        ))),
        13 => Path::Test(Box::new(Test::Join(*part(), true, *part()))),
        20 | 21 => Path::Inverse(Box::new(Path::Label(label))),
        _ => Path::Label(label),
    }
}

fn any_label(random: &mut Rng) -> Path {
    Path::Label(random.u32(..LABELS))
}

impl Rule {
    fn random(random: &mut Rng, depth: u32, step: &impl Fn(&mut Rng) -> Rule) -> Rule {
        let (choice, sign) = (
            if depth == 0 { 9 } else { random.u32(..7) },
            ['*', '+', '?'][random.usize(..3)],
        );
        if choice > 5 {
            return step(random);
        }
        let mut part = || Box::new(Rule::random(random, depth - 1, step));
        match choice {
            0..=2 => Rule::Sequence(part(), part()),
            3 => Rule::Union(part(), part()),
            _ => Rule::Repeat(part(), sign),
        }
    }

    /// With any source if `free`, and else a monotone one.
    fn full(random: &mut Rng, free: bool) -> Rule {
        Rule::random(random, 3, &|random| {
            let depth = random.u32(..3) / 2;
            let source = if free && random.u32(..4) == 0 {
                Paths {
                    random,
                    labels: LABELS,
                    nodes: 9,
                    costly: true,
                }
                .path(1)
            } else {
                monotone(random, depth, true)
            };
            Rule::Step(source, any_label(random))
        })
    }

    fn text(&self) -> String {
        match self {
            Rule::Step(source, target) => format!("({source} => {target})"),
            Rule::Sequence(a, b) => format!("({}/{})", a.text(), b.text()),
            Rule::Union(a, b) => format!("({}|{})", a.text(), b.text()),
            Rule::Repeat(a, sign) => format!("{}{sign}", a.text()),
        }
    }

    fn mapping(&self) -> Mapping {
        Mapping::parse(&(self.text() + ";"))
            .unwrap_or_else(|error| panic!("{error}: {}", self.text()))
    }

    /// Thompson's automaton, from state `from`. Returns its last state.
    fn automaton<'a>(
        &'a self,
        from: usize,
        moves: &mut Vec<(usize, Option<&'a Rule>, usize)>,
    ) -> usize {
        let fresh = |moves: &mut Vec<_>, from| {
            moves.push((from, None, moves.len() + 1));
            moves.len()
        };
        match self {
            Rule::Step(..) => {
                moves.push((from, Some(self), moves.len() + 1));
                moves.len()
            }
            Rule::Sequence(a, b) => {
                let middle = a.automaton(from, moves);
                b.automaton(middle, moves)
            }
            Rule::Union(a, b) => {
                let (one, other) = (a.automaton(from, moves), b.automaton(from, moves));
                let end = fresh(moves, one);
                moves.push((other, None, end));
                end
            }
            Rule::Repeat(a, sign) => {
                let start = fresh(moves, from);
                let last = a.automaton(start, moves);
                let end = fresh(moves, last);
                moves.extend(
                    [
                        (*sign != '?').then_some((last, None, start)),
                        (*sign != '+').then_some((from, None, end)),
                    ]
                    .into_iter()
                    .flatten(),
                );
                end
            }
        }
    }

    /// The paper's universal representative: the trimmed product, projected on the nodes.
    fn representative(&self, source: &Graph) -> Vec<(u32, &Path, u32)> {
        let mut moves = Vec::new();
        let last = self.automaton(0, &mut moves);
        let [reached, useful] = [(0, false), (last, true)].map(|(start, back)| {
            let mut at = vec![Nodes::new(); moves.len() + 1];
            at[start] = source.nodes.clone();
            loop {
                let before = at.clone();
                for &(from, step, to) in &moves {
                    let (from, to) = if back { (to, from) } else { (from, to) };
                    let more = if let Some(Rule::Step(path, _)) = step {
                        source.image(path, back, &at[from])
                    } else {
                        at[from].clone()
                    };
                    at[to].extend(more);
                }
                if at == before {
                    return at;
                }
            }
        });
        let mut edges = Vec::new();
        for (from, step, to) in moves {
            let Some(Rule::Step(path, target)) = step else {
                continue;
            };
            for &start in &reached[from] {
                edges.extend(
                    source
                        .ends(path, false, start)
                        .intersection(&useful[to])
                        .map(|&end| (start, target, end)),
                );
            }
        }
        edges
    }

    /// A solution, in which each target path is met in a random way, with new nodes from 9001 on.
    /// `None` if that way would have to make two nodes one.
    fn solution(&self, source: &Graph, random: &mut Rng) -> Option<BTreeSet<Edge>> {
        fn meet(
            path: &Path,
            from: u32,
            to: Option<u32>,
            random: &mut Rng,
            edges: &mut BTreeSet<Edge>,
            back: bool,
        ) -> Option<u32> {
            match path {
                Path::Label(label) => {
                    let to = to.unwrap_or(9001 + 5 * edges.len() as u32);
                    edges.insert(if back {
                        (to, *label, from)
                    } else {
                        (from, *label, to)
                    });
                    Some(to)
                }
                Path::Inverse(p) => meet(p, from, to, random, edges, !back),
                Path::Sequence(p, q) => {
                    let (p, q) = if back { (q, p) } else { (p, q) };
                    let middle = meet(p, from, None, random, edges, back)?;
                    meet(q, middle, to, random, edges, back)
                }
                Path::Union(p, q) => meet(
                    if random.bool() { p } else { q },
                    from,
                    to,
                    random,
                    edges,
                    back,
                ),
                Path::Repeat(p, min, max) => {
                    let rounds = random.u32(1.max(*min)..=max.unwrap_or(3));
                    (1..=rounds).try_fold(from, |here, round| {
                        meet(p, here, to.filter(|_| round == rounds), random, edges, back)
                    })
                }
                Path::Test(test) => {
                    let Test::Exists(p) = &**test else {
                        return None;
                    };
                    meet(p, from, None, random, edges, false)
                        .and(Some(from).filter(|&from| to.is_none_or(|to| to == from)))
                }
                _ => to.is_none().then_some(from),
            }
        }
        let mut edges = BTreeSet::new();
        self.representative(source)
            .into_iter()
            .try_for_each(|(from, path, to)| {
                meet(path, from, Some(to), random, &mut edges, false).map(drop)
            })?;
        Some(edges)
    }
}

type Table = BTreeSet<Vec<String>>;

fn table(edges: &BTreeSet<Edge>) -> Table {
    edges
        .iter()
        .map(|&(from, label, to)| vec![name(from), format!("l{label}"), name(to)])
        .collect()
}

fn model(edges: &BTreeSet<Edge>) -> Graph {
    Graph::new(&Vec::from_iter(edges.iter().copied()))
}

fn edges_of(db: &Database) -> Table {
    rows(db, "SELECT * { ?s ?p ?o }", true)
}

fn pairs(graph: &Graph, path: &Path) -> Table {
    let all = graph.nodes.iter().flat_map(|&from| {
        graph
            .ends(path, false, from)
            .into_iter()
            .map(move |to| [from, to])
    });
    all.filter(|ends| ends.iter().all(|&node| node < 1000))
        .map(|ends| ends.map(name).into())
        .collect()
}

fn applied(mapping: &Mapping, source: &Database) -> Database {
    let target = Database::temporary().unwrap();
    mapping
        .apply(&source.snapshot(), &target, &LoadOptions::new())
        .unwrap_or_else(|error| panic!("{error}: {mapping}"));
    target
}

fn certain(mapping: &Mapping, db: &Database, statement: &str, random: &mut Rng) -> Table {
    let thresholds = random.bool().then(|| tuning(random, 9));
    let mut options = QueryOptions::new().typed(random.bool()).through(mapping);
    options.limits.tuning = thresholds;
    let found = db
        .query_with(statement, &options)
        .unwrap_or_else(|error| panic!("{error}: {statement}\n{mapping}"));
    found
        .warnings()
        .and(found.why_empty())
        .and(db.snapshot().explain(statement, &options))
        .unwrap();
    found
        .map(|row| {
            row.unwrap()
                .iter()
                .map(|term| term.text().to_owned())
                .collect()
        })
        .collect()
}

fn source(seed: u64, random: &mut Rng) -> Trial {
    Trial::new(seed, generate::graph(random, 9, LABELS, 4), Options::new())
}

#[test]
fn a_full_mapping_gives_the_least_solution_and_rewrites_every_query() {
    let (mut edges, mut answers, mut long) = (0, 0, 0);
    for seed in seeds(60) {
        let random = &mut Rng::with_seed(seed);
        let (trial, rule) = (source(seed, random), Rule::full(random, true));
        let (mapping, least, db) = (
            rule.mapping(),
            rule.solution(&trial.model, random).unwrap(),
            trial.db.snapshot(),
        );
        let target = applied(&mapping, &trial.db);
        assert_eq!(
            (mapping.class(), edges_of(&target)),
            (MappingClass::Full, table(&least)),
            "seed {seed}: {mapping}"
        );
        assert_eq!(
            mapping
                .check(&db, &target.snapshot(), &Cancel::new())
                .unwrap(),
            None,
            "seed {seed}: {mapping}"
        );
        let never = mapping
            .warnings(&db)
            .unwrap()
            .iter()
            .any(|warning| warning.message().contains("can never fire"));
        assert!(!never || least.is_empty(), "seed {seed}: {mapping}");
        edges += least.len();
        for &(from, label, to) in least.iter().step_by(1 + least.len() / 5) {
            let (label, ends) = (
                format!("l{label}"),
                [from, to].map(|node| Term::name(name(node))),
            );
            let edge = format!("DATA {{ <{}> {label} <{}> }}", name(from), name(to));
            target.execute(&format!("DELETE {edge}")).unwrap();
            let lacking = mapping
                .check(&db, &target.snapshot(), &Cancel::new())
                .unwrap()
                .expect("no edge can be spared");
            assert_eq!(
                (
                    &lacking.matching[lacking.missing].ends,
                    &lacking.matching[lacking.missing].target
                ),
                (&ends, &label)
            );
            assert!(
                lacking
                    .matching
                    .windows(2)
                    .all(|pair| pair[0].ends[1] == pair[1].ends[0])
            );
            for step in &lacking.matching {
                assert_eq!(
                    db.count(&format!(
                        "{} {} {}",
                        step.spellings[0], step.source, step.spellings[1]
                    ))
                    .unwrap(),
                    1
                );
            }
            long += usize::from(lacking.matching.len() > 2);
            target.execute(&format!("INSERT {edge}")).unwrap();
        }
        for round in 0..12 {
            let path = monotone(random, round % 4, true);
            let (text, expected) = (path.to_string(), pairs(&model(&least), &path));
            let rewritten = mapping.rewrite(&text).unwrap();
            assert_eq!(
                rows(&trial.db, &rewritten, true),
                expected,
                "seed {seed}: {text} as {rewritten}\n{mapping}"
            );
            assert_eq!(
                certain(&mapping, &trial.db, &text, random),
                expected,
                "seed {seed}: {text}\n{mapping}"
            );
            let node = format!("v{}", random.u32(1..5));
            let statement = [
                format!("{node} {text} ?x"),
                format!("?x {text} {node}"),
                format!("SELECT ?x ?p {{ ?x {text} ?y . ?y ?p ?z }}"),
            ][round as usize % 3]
                .clone();
            assert_eq!(
                certain(&mapping, &trial.db, &statement, random),
                rows(&target, &statement, false),
                "seed {seed}: {statement}\n{mapping}"
            );
            answers += expected.len();
        }
    }
    assert!(
        edges > 400 && answers > 2000 && long > 10,
        "{edges} edges, {answers} answers, {long} long matchings"
    );
}

#[test]
fn applying_a_composition_equals_applying_its_parts() {
    let mut edges = 0;
    for seed in seeds(60) {
        let random = &mut Rng::with_seed(seed);
        let (db, first, second) = (
            source(seed, random).db,
            Rule::full(random, true).mapping(),
            Rule::full(random, false).mapping(),
        );
        let (both, expected) = (
            first.compose(&second).unwrap(),
            edges_of(&applied(&second, &applied(&first, &db))),
        );
        assert_eq!(
            edges_of(&applied(&both, &db)),
            expected,
            "seed {seed}:\n{first}\n{second}\n{both}"
        );
        edges += expected.len();
    }
    assert!(edges > 200, "{edges}");
}

#[test]
fn answers_with_nulls_are_exact_for_words_and_certain_for_other_paths() {
    let (mut exact, mut sure) = (0, 0);
    for seed in seeds(80) {
        let (random, is_general) = (&mut Rng::with_seed(seed), seed % 2 == 1);
        let word = |random: &mut Rng| {
            (0..random.u32(..3)).fold(any_label(random), |word, _| {
                Path::Sequence(word.into(), any_label(random).into())
            })
        };
        let rule = Rule::random(random, 2, &|random| {
            Rule::Step(
                monotone(random, 0, false),
                if is_general {
                    monotone(random, 2, false)
                } else {
                    word(random)
                },
            )
        });
        let (trial, mapping) = (source(seed, random), rule.mapping());
        let solutions: Vec<_> = (0..6)
            .filter_map(|_| rule.solution(&trial.model, random))
            .collect();
        if let Some(solution) = solutions.first() {
            let target = if is_general {
                Database::temporary().unwrap()
            } else {
                applied(&mapping, &trial.db)
            };
            if is_general {
                load(&target, &Vec::from_iter(solution.iter().copied())).unwrap();
            }
            assert_eq!(
                mapping
                    .check(&trial.db.snapshot(), &target.snapshot(), &Cancel::new())
                    .unwrap(),
                None,
                "seed {seed}: {mapping}"
            );
        }
        for (round, solution) in (0..15).zip(solutions.iter().cycle()) {
            let path = monotone(random, round % 4, true);
            let (found, held) = (
                certain(&mapping, &trial.db, &path.to_string(), random),
                pairs(&model(solution), &path),
            );
            assert!(
                found.is_subset(&held) && (is_general || found == held),
                "seed {seed}: {path}\n{mapping}\n{found:?}\n{held:?}"
            );
            *if is_general { &mut sure } else { &mut exact } += found.len();
        }
    }
    assert!(exact > 500 && sure > 200, "{exact} exact, {sure} sure");
}

/// Holds `output` against the schema that was inferred for it, and against random ones. Returns how
/// many of those it was said to conform to.
fn conformances(
    inferred: &OutputSchema,
    output: &Database,
    random: &mut Rng,
    context: &str,
) -> usize {
    let fault = |schema: &Schema| {
        output
            .snapshot()
            .validate(schema)
            .unwrap()
            .violations()
            .next()
            .map(Result::unwrap)
    };
    assert_eq!(
        fault(inferred.schema()),
        None,
        "{context}\n{}",
        inferred.schema()
    );
    assert_eq!(
        inferred.misfits(inferred.schema()).unwrap(),
        [],
        "{context}\n{}",
        inferred.schema()
    );
    let required = (0..40).map(|round| {
        let own = schema(&random_types(random, LABELS));
        if round % 4 == 0 {
            Schema::parse_shex(&own.to_shex()).unwrap()
        } else {
            own
        }
    });
    let conforming = required.filter(|required| inferred.misfits(required).unwrap().is_empty());
    conforming
        .inspect(|required| {
            assert_eq!(
                fault(required),
                None,
                "{context}\n{}\n{required}",
                inferred.schema()
            )
        })
        .count()
}

fn random_construct(random: &mut Rng) -> String {
    let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
    let pieces = [
        "?x",
        "?y",
        "?z",
        "F(?x)",
        "F(?y)",
        "G(?x, ?y)",
        "G(?z, ?x)",
        "_:b",
        "c",
        "n1",
    ];
    let template: Vec<_> = (0..3)
        .map(|_| {
            format!(
                "{} {} {}",
                pick(&pieces),
                pick(&["l0", "l1", "l2"]),
                pick(&pieces)
            )
        })
        .collect();
    let paths = ["l0", "l1", "^l2", "l0/l1", "^l1/l2", "l0*", "_"];
    let second = format!("{} {} ?z", pick(&["?x", "?y"]), pick(&paths));
    let second = pick(&[
        "@",
        "@",
        "OPTIONAL { @ }",
        "{ @ } UNION { ?x l0 ?x }",
        "VALUES ?z { c n1 }",
        "?y ?z ?x",
    ])
    .replace('@', &second);
    format!(
        "CONSTRUCT {{ {} {} }} WHERE {{ ?x {} ?y . {second} }} {}",
        template.join(" . "),
        pick(&["", "", "", ". ?x ?z ?y"]),
        pick(&paths),
        pick(&["", "", "LIMIT 3"])
    )
}

#[test]
fn outputs_fit_their_inferred_schema_and_every_one_that_they_are_said_to() {
    let (mut conforming, mut bounded, mut declared) = (0, 0, 0);
    for seed in seeds(80) {
        let random = &mut Rng::with_seed(seed);
        let (source_schema, mut text) = (schema(&random_types(random, LABELS)), Vec::new());
        let is_generated = seed % 3 > 0
            && source_schema
                .generate(25, seed, &mut text)
                .is_ok_and(|edges| edges < 80);
        let db = if is_generated {
            Database::temporary().unwrap()
        } else {
            source(seed, random).db
        };
        if is_generated {
            load_text(&db, &text, &LoadOptions::new()).unwrap();
        }
        let (mapping, statement, constructed) = (
            Rule::full(random, true).mapping(),
            random_construct(random),
            Database::temporary().unwrap(),
        );
        text.clear();
        db.snapshot()
            .export_answer(
                &statement,
                &QueryOptions::new(),
                ExportFormat::Tsv,
                &mut text,
            )
            .unwrap_or_else(|error| panic!("{error}: {statement}"));
        load_text(&constructed, &text, &LoadOptions::new()).unwrap();
        let by_classes = [
            mapping.output_schema(&db.snapshot()),
            db.snapshot().output_schema(&statement),
        ];
        let by_schema = is_generated.then(|| {
            [
                mapping.output_schema_under(&source_schema),
                source_schema.output_schema(&statement),
            ]
        });
        declared += usize::from(is_generated);
        let outputs = [
            (applied(&mapping, &db), mapping.text()),
            (constructed, &statement),
        ];
        for (inferred, (output, what)) in by_classes
            .into_iter()
            .chain(by_schema.into_iter().flatten())
            .zip(outputs.iter().cycle())
        {
            let inferred = inferred.unwrap();
            let said = conformances(
                &inferred,
                output,
                random,
                &format!("seed {seed}: {what}\n{source_schema}"),
            );
            conforming += if output.count("_").unwrap() > 0 {
                said
            } else {
                0
            };
            bounded += usize::from(inferred.schema().text().contains(['?', '+']));
        }
    }
    assert!(
        conforming > 100 && bounded > 50 && declared > 10,
        "{conforming} conforming, {bounded} bounded, {declared} declared"
    );
}
