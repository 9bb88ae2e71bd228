//! The rules that use classes, on graphs that give them something to use: types, mandatory and
//! single-valued labels, and a forest. Writes between the statements then wear those facts away.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use wendb_query::Language;

use super::generate::Statements;
use super::naive::{Edge, Records};
use super::{Case, database};
use crate::tests::strategies::seeds;
use crate::{Database, QueryOptions, Term};

const NODES: u32 = 12;

const CLASS_RULES: [&str; 10] = [
    "select_classes",
    "join_mandatory",
    "drop_guaranteed",
    "decide_exists",
    "drop_single_distinct",
    "count_stored",
    "check_classes",
    "follow_forests",
    "count_matches",
    "read_columns",
];

/// An edge from node number `source`, which suits `label`. `l0` leads to a lower node.
fn edge(source: u32, label: &str, random: &mut Rng) -> Edge {
    let node = |node: u32| Term::name(format!("n{node}"));
    let target = match label {
        "type" => Term::name(format!("T{}", random.u32(..4))),
        "l0" => node(random.u32(..source.max(1))),
        "l3" => Term::integer(random.u32(1..40)),
        "l4" => Term::string(format!("s{}", random.u32(..3))),
        _ => node(random.u32(..NODES)),
    };
    [node(source), Term::name(label), target]
}

/// Each node is of one of three kinds, which says how many edges of each label it may have.
fn graph(random: &mut Rng) -> BTreeSet<Edge> {
    let mut edges = BTreeSet::new();
    for kind in 0..3 {
        let nodes = (kind..NODES).step_by(3);
        for label in ["l1", "l2", "l3", "l4"] {
            let degrees = random.choice([0..=0, 0..=1, 1..=1, 1..=1, 1..=2]).unwrap();
            for node in nodes.clone() {
                for _ in 0..random.u32(degrees.clone()) {
                    edges.insert(edge(node, label, random));
                }
            }
        }
        for node in nodes {
            let [source, label, other_type] = edge(node, "type", random);
            edges.insert([
                source.clone(),
                label.clone(),
                Term::name(format!("T{kind}")),
            ]);
            edges.extend((random.u32(..10) == 0).then_some([source, label, other_type]));
            edges.extend((node > 0).then(|| edge(node, "l0", random)));
        }
    }
    edges
}

/// Adds an edge, perhaps from a new node, or takes away one edge or a whole node.
fn write(db: &Database, edges: &mut BTreeSet<Edge>, random: &mut Rng) {
    let label = random.choice(["type", "l0", "l0", "l1", "l3"]).unwrap();
    let mut added = edge(random.u32(..NODES + 3), label, random);
    if label == "l0" && random.bool() {
        added.swap(0, 2);
    }
    let victim = random.choice(edges.iter()).unwrap().clone();
    let mut transaction = db.transaction().unwrap();
    let choice = random.u32(..4);
    edges.retain(|edge| {
        let goes = match choice {
            0 => *edge == victim,
            1 => edge.contains(&victim[0]),
            _ => false,
        };
        let [source, label, target] = edge.clone();
        if goes {
            transaction.remove(source, label.text(), target).unwrap();
        }
        !goes
    });
    if choice > 0 {
        let [source, label, target] = added.clone();
        transaction.insert(source, label.text(), target).unwrap();
        edges.insert(added);
    }
    transaction.commit().unwrap();
}

fn statement(statements: &mut Statements) -> String {
    let parts = [
        "?a %Y .",
        "?b %Y .",
        "?a %L ?b .",
        "?a %L ?c .",
        "?b %L ?c .",
        "?c %L ?d .",
        "?b %L ?a .",
        "?a <l0>+ ?b .",
        "?c <l0>* ?a .",
        "?a <l0>+ %K .",
        "OPTIONAL { ?a %L ?d }",
        "OPTIONAL { %V %L ?d . ?d %L %V }",
        "MINUS { %V %L ?e }",
        "MINUS { %V %Y }",
        "FILTER EXISTS { %V %L ?e }",
        "FILTER NOT EXISTS { ?a %L ?e }",
        "FILTER (NOT EXISTS { %V %Y } || %C)",
        "FILTER EXISTS { ?a %L ?e OPTIONAL { ?e %L %V } }",
        "VALUES %V { %K %K UNDEF }",
        "{ ?a %Y } UNION { ?a %L ?b }",
    ];
    let mut body = statements.fill(0, &parts[..4]);
    for _ in 0..statements.random.u32(..3) {
        body += " ";
        body += &statements.fill(0, &parts);
    }
    let forms = [
        "SELECT * { @ }",
        "SELECT ?a { @ }",
        "SELECT DISTINCT ?a ?b { @ }",
        "SELECT DISTINCT ?a ?c { @ FILTER (BOUND(?b)) }",
        "SELECT (COUNT(*) AS ?n) { @ }",
        "SELECT (COUNT(DISTINCT ?a) AS ?n) { @ }",
        "SELECT ?a (COUNT(*) AS ?n) { @ } GROUP BY ?a",
        "SELECT ?b (COUNT(?a) AS ?n) { @ } GROUP BY ?b",
    ];
    statements.fill(0, &forms).replace('@', &body)
}

#[test]
fn the_rules_that_use_classes_keep_every_answer() {
    let mut uses = BTreeMap::<&str, u32>::new();
    for seed in seeds(12) {
        let mut random = Rng::with_seed(seed);
        let mut edges = graph(&mut random);
        let db = database(&edges);
        let mut statements = Statements::new(random.fork());
        for round in 0..120 {
            if round >= 40 && round % 10 == 0 {
                write(&db, &mut edges, &mut random);
            }
            let statement = statement(&mut statements);
            let language = [Language::Native, Language::Sparql][round % 2];
            let case = Case {
                db: &db,
                edges: &edges,
                records: &Records::new(),
                seed,
            };
            case.check(&statement, language, &mut random);

            let options = QueryOptions::new().language(language);
            let report = db
                .snapshot()
                .explain(&statement, &options)
                .unwrap()
                .to_string();
            for rule in CLASS_RULES {
                *uses.entry(rule).or_default() += u32::from(report.contains(rule));
            }
        }
        assert_eq!(db.snapshot().verify().unwrap(), [""; 0], "seed {seed}");
    }
    assert!(uses.values().all(|&count| count >= 5), "{uses:?}");
}
