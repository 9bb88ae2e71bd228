//! Statements that need only part of what their patterns match, and prepared ones that are run often.

use wendb::{Database, LoadOptions, Prepared, Term};

use crate::{answer, edges_read, graph};

const NODES: u64 = 3_000;

/// A ring by `next`, in which each node has its number as its `value`.
fn ring() -> Database {
    let db = Database::temporary().unwrap();
    let edges = (0..NODES).flat_map(|node| {
        let next = Term::name(format!("n{}", (node + 1) % NODES));
        let targets = [("next", next), ("value", Term::integer(node))];
        targets.map(|(label, target)| (format!("n{node}"), label, target))
    });
    db.load_edges(edges, &LoadOptions::new()).unwrap();
    db
}

#[test]
fn exists_and_ask_stop_a_closure_at_the_first_match() {
    let db = ring();
    let greater = "?a next+ ?b . ?b value ?m FILTER (?m > ?n)";
    let statement = format!("SELECT ?a {{ ?a value ?n FILTER NOT EXISTS {{ {greater} }} }}");
    assert_eq!(answer(&db, &statement), "n2999");
    assert!(edges_read(&db, &statement, true) < 20 * NODES);

    let near = "ASK { n0 next+ ?b . ?b value ?m FILTER (?m * 2 = 40) }";
    assert_eq!(answer(&db, near), "true");
    assert!(edges_read(&db, near, true) < NODES / 10);
    assert_eq!(answer(&db, &near.replace("40", "5998")), "true");
    assert_eq!(answer(&db, &near.replace("40", "41")), "false");
}

#[test]
fn minus_reads_a_right_side_that_no_row_can_seed_once() {
    let db = ring();
    let right = "{ ?a value ?n FILTER (?n * 1 > 2) } UNION { ?b value ?m FILTER (?m * 1 < 2) }";
    let statement = format!("SELECT ?a ?b {{ ?a next ?b MINUS {{ {right} }} }}");
    assert_eq!(answer(&db, &statement), "n1 n2, n2 n3");
    assert!(edges_read(&db, &statement, true) < 10 * NODES);
}

#[test]
fn a_prepared_statement_follows_commits_and_does_not_hold_the_database() {
    let folder = tempfile::tempdir().unwrap();
    let friends = Prepared::new("$a knows/knows ?x").unwrap();
    let count = |db: &Database, name: &str| {
        let bound = friends.bind("a", name).unwrap();
        bound.query(&db.snapshot()).unwrap().count()
    };
    let db = Database::create(folder.path()).unwrap();
    db.execute("INSERT DATA { ann knows bob . bob knows cy }")
        .unwrap();
    assert_eq!(
        ["ann", "bob", "nobody"].map(|name| count(&db, name)),
        [1, 0, 0]
    );
    db.execute("INSERT DATA { cy knows di }").unwrap();
    assert_eq!(count(&db, "bob"), 1);
    assert_eq!(count(&graph("bob likes cy"), "bob"), 0);
    drop(db);
    Database::open(folder.path()).unwrap();
}

#[test]
fn texts_are_those_of_the_terms() {
    let db = ring();
    db.execute(r#"INSERT DATA { n1 says "é,"@fr, "", _:b, "x"^^<odd> }"#)
        .unwrap();
    let statement = "SELECT ?a ?v ?s (UCASE(?s) AS ?u) { ?a next{1,9}/value ?v
        OPTIONAL { ?a says ?s } } ORDER BY ?a ?v ?s";
    let mut texts = db.query(statement).unwrap();
    for row in db.query(statement).unwrap() {
        let expected = row
            .unwrap()
            .into_terms()
            .into_iter()
            .map(|term| match term {
                Term::Unbound => None,
                Term::Blank(label) => Some(format!("_:{label}")),
                other => Some(other.text().to_owned()),
            });
        let found = texts.next_texts().unwrap().unwrap();
        assert!(found.map(|text| text.map(str::to_owned)).eq(expected));
    }
    assert!(texts.next_texts().unwrap().is_none());
}
