//! Loading an export gives the same lists, on nodes and on records.

use wendb::{Database, ExportFormat, Record, Term};

use crate::exporting::{copy, odd_text};
use crate::{assert_answers, database};

/// The formats that hold records.
const WITH_RECORDS: &[(ExportFormat, &str)] = &[
    (ExportFormat::Tsv, "g.tsv"),
    (ExportFormat::GraphMl, "g.graphml"),
    (ExportFormat::NodeLink, "g.json"),
    #[cfg(feature = "parquet")]
    (ExportFormat::Parquet, "g.parquet"),
];

const RDF: &[(ExportFormat, &str)] = &[
    (ExportFormat::NTriples, "g.nt"),
    (ExportFormat::Turtle, "g.ttl"),
    (ExportFormat::RdfXml, "g.rdf"),
    (ExportFormat::JsonLd, "g.jsonld"),
];

const ON_NODES: &str = "SELECT ?n ?list { ?n has ?list }";
const ON_RECORDS: &str = "SELECT ?n ?list { ?n to ?m {| via ?list |} }";

fn list(items: impl IntoIterator<Item = Term>) -> Term {
    Term::list(items)
}

fn random_item(random: &mut fastrand::Rng, depth: usize) -> Term {
    let xsd = |local| format!("http://www.w3.org/2001/XMLSchema#{local}");
    match random.usize(..11) {
        0 => Term::Unbound,
        1 => Term::name(odd_text(random)),
        2 => Term::string(odd_text(random)),
        3 => Term::in_language(odd_text(random), "de"),
        4 => Term::typed(odd_text(random), odd_text(random)),
        5 => Term::typed("2024-01-31", xsd("date")),
        6 => Term::typed("1.50", xsd("decimal")),
        7 => Term::from([2.5, f64::NAN, 1e300][random.usize(..3)]),
        8 if depth < 3 => random_list(random, depth + 1),
        _ => Term::integer(random.i64(0..3)),
    }
}

fn random_list(random: &mut fastrand::Rng, depth: usize) -> Term {
    list((0..random.usize(..5)).map(|_| random_item(random, depth)))
}

/// Some nodes have one list, and others several, or a plain value too.
fn with_lists(lists: impl IntoIterator<Item = Term>) -> Database {
    let db = Database::temporary().unwrap();
    let mut transaction = db.transaction().unwrap();
    for (number, list) in lists.into_iter().enumerate() {
        let node = format!("n{}", number * 2 / 3);
        let record = Record::new().with("via", &list);
        transaction
            .insert_record(&node, "to", "end", &record)
            .unwrap();
        transaction.insert(&node, "has", list).unwrap();
        if number % 5 == 4 {
            transaction.insert(&node, "has", 1).unwrap();
        }
    }
    transaction.commit().unwrap();
    db
}

fn rows(db: &Database, statement: &str) -> Vec<wendb::Row> {
    let mut rows: Vec<_> = db.query(statement).unwrap().map(Result::unwrap).collect();
    rows.sort();
    assert!(!rows.is_empty(), "{statement}");
    rows
}

#[track_caller]
fn assert_same(before: &Database, after: &Database, statement: &str, format: &str) {
    let [before, after] = [before, after].map(|db| rows(db, statement));
    let differing = before.iter().zip(&after).find(|(a, b)| a != b);
    assert_eq!((differing, before.len()), (None, after.len()), "{format}");
}

fn random_graph() -> Database {
    let mut random = fastrand::Rng::with_seed(28);
    with_lists((0..1500).map(|_| random_list(&mut random, 0)))
}

#[test]
fn any_list_comes_back_from_every_format() {
    let db = random_graph();
    for &format in WITH_RECORDS {
        let loaded = copy(&db, format);
        assert_same(&db, &loaded, ON_NODES, format.1);
        assert_same(&db, &loaded, ON_RECORDS, format.1);
    }
    for &format in RDF {
        assert_same(&db, &copy(&db, format), ON_NODES, format.1);
        let exported = db.snapshot().export(format.0, std::io::sink()).unwrap();
        assert_eq!(exported.records_left_out, 1500);
    }
}

#[cfg(feature = "parquet")]
#[test]
fn any_list_comes_back_from_partitioned_parquet() {
    let db = random_graph();
    let folder = tempfile::tempdir().unwrap();
    db.snapshot().export_partitioned(folder.path()).unwrap();
    let loaded = Database::temporary().unwrap();
    loaded.load([folder.path()]).unwrap();
    assert_same(&db, &loaded, ON_NODES, "partitioned");
    assert_same(&db, &loaded, ON_RECORDS, "partitioned");
}

#[test]
fn a_list_of_very_many_items_comes_back() {
    let db = with_lists([list((0..300_000).map(|number| Term::integer(number % 10)))]);
    for &format in WITH_RECORDS {
        let loaded = copy(&db, format);
        for statement in [ON_NODES, ON_RECORDS] {
            assert!(
                rows(&db, statement) == rows(&loaded, statement),
                "{format:?}"
            );
        }
    }
}

#[test]
fn node_link_has_a_list_as_an_array_and_a_foreign_array_is_several_values() {
    let db = with_lists([list([3.into(), Term::string("a"), Term::Unbound, list([])])]);
    let mut text = Vec::new();
    db.snapshot()
        .export(ExportFormat::NodeLink, &mut text)
        .unwrap();
    let text = String::from_utf8(text).unwrap();
    for array in [r#""has":[3,"a",null,[]]"#, r#""via":[3,"a",null,[]]"#] {
        assert!(text.contains(array), "{text}");
    }
    let foreign = r#"{"directed": true, "nodes": [{"id": "n", "has": [3, 1, 3]}], "links": []}"#;
    assert_answers(&database("g.json", foreign), &[("n has ?x", "1, 3")]);
}
