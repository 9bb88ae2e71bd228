//! ShEx against its definition, and under the planner, on seeded random schemas.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::generate::Paths;
use super::naive::{Edge, name};
use super::schemas::{Bag, TypedEdge, load_text, rows};
use super::strategies::{Trial, seeds};
use crate::{LoadOptions, OnViolation, Options, Schema, ValidationOptions};

const LABELS: u32 = 2;

/// In its bag, the labels from `LABELS` on are the others, backward.
struct Shape {
    bag: Bag,
    closed: bool,
}

/// Each type has one of its shapes.
type Shapes = Vec<Vec<Shape>>;
type Typing = BTreeMap<u32, BTreeSet<usize>>;

fn spell(bag: &Bag) -> String {
    let joined = |parts: &[Bag], sign| {
        format!(
            "({})",
            parts.iter().map(spell).collect::<Vec<_>>().join(sign)
        )
    };
    match bag {
        Bag::Edge(label, other) => format!(
            "{}<l{}> {}",
            if *label < LABELS { "" } else { "^" },
            label % LABELS,
            other.map_or(".".into(), |other| format!("@<T{other}>"))
        ),
        Bag::All(parts) => joined(parts, " ; "),
        Bag::One(parts) => joined(parts, " | "),
        Bag::Repeat(part, min, max) => {
            format!(
                "({}){{{min},{}}}",
                spell(part),
                max.map_or("*".into(), |max| max.to_string())
            )
        }
    }
}

fn random_shapes(random: &mut Rng) -> (Shapes, Schema) {
    let count = random.usize(1..4);
    let shape = |random: &mut Rng| {
        let labels = LABELS * random.u32(1..3);
        Shape {
            bag: Bag::random(random, 2, labels, count),
            closed: random.bool(),
        }
    };
    let shapes: Shapes = (0..count)
        .map(|_| {
            (0..1 + random.u32(..4) / 3)
                .map(|_| shape(random))
                .collect()
        })
        .collect();
    let text = |shape: &Shape| {
        format!(
            "{} {{ {} }}",
            if shape.closed { "CLOSED" } else { "" },
            spell(&shape.bag)
        )
    };
    let lines = shapes.iter().enumerate().map(|(of, choices)| {
        format!(
            "<T{of}> {}\n",
            choices.iter().map(text).collect::<Vec<_>>().join(" OR ")
        )
    });
    let schema = Schema::parse_shex(&lines.collect::<String>()).unwrap();
    (shapes, schema)
}

/// Whether `node` has type `of` if its neighbours have those of `typing`.
fn fits(shapes: &Shapes, of: usize, node: u32, edges: &BTreeSet<Edge>, typing: &Typing) -> bool {
    let out = edges
        .iter()
        .filter(|edge| edge.0 == node)
        .map(|edge| (edge.1, &typing[&edge.2]));
    let arcs: Vec<TypedEdge> = out
        .chain(
            edges
                .iter()
                .filter(|edge| edge.2 == node)
                .map(|edge| (LABELS + edge.1, &typing[&edge.0])),
        )
        .collect();
    shapes[of].iter().any(|Shape { bag, closed }| {
        // An outgoing edge must be matched if its label is named, and an incoming one need not be.
        let is_named = |label: u32| {
            spell(bag)
                .replace("^<", "")
                .contains(&format!("<l{label}>"))
        };
        let needed: u32 = (0..arcs.len())
            .filter(|&arc| arcs[arc].0 < LABELS && (*closed || is_named(arcs[arc].0)))
            .map(|arc| 1 << arc)
            .sum();
        bag.matches(&arcs)
            .iter()
            .any(|matched| matched & needed == needed)
    })
}

fn maximal_typing(shapes: &Shapes, edges: &BTreeSet<Edge>) -> Typing {
    let mut typing: Typing = edges
        .iter()
        .flat_map(|edge| [edge.0, edge.2])
        .map(|node| (node, (0..shapes.len()).collect()))
        .collect();
    loop {
        let before = typing.clone();
        typing
            .iter_mut()
            .for_each(|(&node, held)| held.retain(|&of| fits(shapes, of, node, edges, &before)));
        if typing == before {
            return typing;
        }
    }
}

fn random_edge(random: &mut Rng, nodes: u32) -> Edge {
    let source = random.u32(..nodes);
    (
        source,
        random.u32(..LABELS),
        (source + random.u32(1..nodes)) % nodes,
    )
}

#[test]
fn a_stored_schema_types_as_defined_and_never_changes_an_answer() {
    let (mut typed_nodes, mut conforming) = (0, 0);
    for seed in seeds(100) {
        let random = &mut Rng::with_seed(seed);
        let (nodes, (shapes, schema)) = (random.u32(3..10), random_shapes(random));
        let mut edges: BTreeSet<_> = (0..nodes - 1).map(|_| random_edge(random, nodes)).collect();
        let mut trial = Trial::new(0, edges.iter().copied().collect(), Options::new());
        trial.db.set_schema(&schema, OnViolation::Warn).unwrap();
        for _ in 0..4 {
            let (typing, db, context) = (
                maximal_typing(&shapes, &edges),
                trial.db.snapshot(),
                format!("seed {seed}: {edges:?}\n{schema}"),
            );
            for of in 0..shapes.len() {
                let members: BTreeSet<_> = typing
                    .iter()
                    .filter(|(_, held)| held.contains(&of))
                    .map(|(&node, _)| vec![name(node)])
                    .collect();
                assert_eq!(
                    rows(&trial.db, &format!("?x [is T{of}] ?x"), of % 2 == 0),
                    members,
                    "T{of}, {context}"
                );
                let node = name(edges.first().unwrap().0);
                let alone = db
                    .validate_with(
                        &schema,
                        &ValidationOptions::new().node(&node, Some(&format!("T{of}"))),
                    )
                    .unwrap();
                assert_eq!(
                    (alone.is_valid(), alone.violations().flatten().count() == 0),
                    (members.contains(&vec![node]), alone.is_valid()),
                    "T{of}, {context}"
                );
                typed_nodes += members.len();
            }
            let is_valid = edges.iter().all(|edge| !typing[&edge.0].is_empty());
            assert_eq!(
                db.validate(&schema).unwrap().is_valid(),
                is_valid,
                "{context}"
            );
            assert!(
                db.validate(&Schema::parse_shex(&db.inferred_schema().unwrap().to_shex()).unwrap())
                    .unwrap()
                    .is_valid(),
                "{context}"
            );
            conforming += usize::from(is_valid);
            trial.model = super::naive::Graph::new(&Vec::from_iter(edges.iter().copied()));
            for round in 0..if is_valid { 6 } else { 1 } {
                let path = Paths {
                    random,
                    labels: LABELS,
                    nodes,
                    costly: true,
                }
                .path(1 + round % 2);
                trial.check_free(&path, 2);
                let guarded = format!(
                    "{}{path}",
                    ["", "[is T0]/", "[not is T0]/"][round as usize % 3]
                );
                let (answers, feedback) = (
                    rows(&trial.db, &guarded, false),
                    db.check(&guarded).unwrap().feedback,
                );
                assert_eq!(
                    rows(&trial.db, &guarded, true),
                    answers,
                    "{guarded}, {context}"
                );
                assert_eq!(
                    feedback
                        .as_ref()
                        .map_or(BTreeSet::new(), |feedback| rows(&trial.db, feedback, false)),
                    answers,
                    "{guarded} as {feedback:?}, {context}"
                );
            }
            let new = random_edge(random, nodes);
            edges.insert(new);
            let text = format!(
                "source\tlabel\ttarget\n{}\tl{}\t{}\n",
                name(new.0),
                new.1,
                name(new.2)
            );
            load_text(
                &trial.db,
                text.as_bytes(),
                &LoadOptions::new().on_violation(OnViolation::Warn),
            )
            .unwrap();
        }
    }
    assert!(
        typed_nodes > 1000 && conforming > 50,
        "{typed_nodes} typed, {conforming} conforming"
    );
}

#[test]
fn a_single_type_for_each_node_is_found_exactly_if_there_is_one() {
    let mut verdicts = [0; 2];
    for seed in seeds(150) {
        let random = &mut Rng::with_seed(seed);
        let (types, nodes) = (random.usize(2..4), 5);
        let atom = |random: &mut Rng| {
            Bag::Repeat(
                Box::new(Bag::Edge(random.u32(..LABELS), Some(random.usize(..types)))),
                0,
                random.bool().then_some(1),
            )
        };
        let shapes: Shapes = (0..types)
            .map(|_| {
                vec![Shape {
                    bag: Bag::All((0..3).map(|_| atom(random)).collect()),
                    closed: true,
                }]
            })
            .collect();
        let text: String = shapes
            .iter()
            .enumerate()
            .map(|(of, shape)| format!("type T{of} {{ out: {} }}\n", shape[0].bag.text()))
            .collect();
        let edges: BTreeSet<_> = (0..6).map(|_| random_edge(random, nodes)).collect();
        let expected = (0..types.pow(nodes)).any(|choice| {
            let typing: Typing = (0..nodes)
                .map(|node| (node, BTreeSet::from([choice / types.pow(node) % types])))
                .collect();
            edges.iter().all(|edge| {
                fits(
                    &shapes,
                    *typing[&edge.0].first().unwrap(),
                    edge.0,
                    &edges,
                    &typing,
                )
            })
        });
        let (db, schema) = (
            Trial::new(0, edges.iter().copied().collect(), Options::new())
                .db
                .snapshot(),
            Schema::parse(&text).unwrap(),
        );
        assert_eq!(
            db.validate_with(&schema, &ValidationOptions::new().single_type(true))
                .unwrap()
                .is_valid(),
            expected,
            "seed {seed}: {edges:?}\n{text}"
        );
        verdicts[usize::from(expected)] += usize::from(db.validate(&schema).unwrap().is_valid());
    }
    assert!(verdicts[0] > 3 && verdicts[1] > 20, "{verdicts:?}");
}
