//! RDF has the plain name `ann` as `urn:wendb:name:ann`. Statements and rows can have it so too.

use wendb::{Database, Language, Prepared, Term};

use crate::sparql::{rows_in, sparql};
use crate::{assert_answers, database, graph};

const PREFIX: &str = "PREFIX n: <urn:wendb:name:>";

#[test]
fn the_iri_of_a_plain_name_means_that_name_wherever_it_stands() {
    let db = graph("ann knows bob, bob knows Zoë, bob 7 8");
    db.execute(r#"INSERT DATA { ann weighs "60"^^<kg> }"#)
        .unwrap();
    for (statement, expected) in [
        ("SELECT ?x { n:ann n:knows+ ?x }", "Zoë, bob"),
        ("SELECT ?x { ?x ?p <urn:wendb:name:Zo%C3%AB> }", "bob"),
        ("SELECT ?x { n:bob !n:knows ?x }", "8"),
        ("SELECT ?x { ?x n:7 n:8 }", "bob"),
        (r#"SELECT ?x { ?x ?p "60"^^n:kg }"#, "ann"),
        ("SELECT ?x { VALUES ?p { n:7 } ?x ?p ?y }", "bob"),
        ("SELECT ?y { VALUES ?x { n:ann } ?x n:knows ?y }", "bob"),
        (
            "SELECT ?x { ?x ?p ?y FILTER (?y = n:bob && ?p IN (n:knows)) }",
            "ann",
        ),
        (
            "CONSTRUCT { n:eve n:likes ?x } { n:ann n:knows ?x }",
            "eve likes bob",
        ),
        ("SELECT ?x { BIND (n:eve AS ?x) }", "eve"),
        // These are not spelled as we write them, and so are IRIs like any other.
        ("SELECT ?x { <urn:wendb:name:%61nn> n:knows ?x }", ""),
        ("SELECT ?x { ?x ?p <urn:wendb:name:Zoë> }", ""),
    ] {
        for language in [Language::Sparql, Language::Native] {
            let rows = rows_in(&db, &format!("{PREFIX} {statement}"), language);
            assert_eq!(rows, expected, "{statement}");
        }
    }
    let described = |node| rows_in(&db, &format!("DESCRIBE {node}"), Language::Sparql);
    assert!(described("<urn:wendb:name:ann>").contains("ann knows bob"));
    assert_answers(
        &db,
        &[("?x [urn:wendb:name:knows = urn:wendb:name:bob] ?x", "ann")],
    );
    let prepared = Prepared::new("$who knows ?x").unwrap();
    let prepared = prepared.bind("who", "urn:wendb:name:ann").unwrap();
    assert_eq!(prepared.query(&db.snapshot()).unwrap().count(), 1);
}

#[test]
fn an_update_stores_the_plain_name() {
    let db = graph("ann knows bob, bob knows eve");
    let update = format!(
        "{PREFIX} DELETE DATA {{ n:ann n:knows n:bob }} ;
         INSERT DATA {{ n:New%20York n:near n:bob {{| n:by n:eve |}} }} ;
         DELETE {{ ?x n:knows n:eve }} INSERT {{ ?x n:likes n:eve }} WHERE {{ ?x n:knows n:eve }}"
    );
    db.execute_with(&update, &sparql()).unwrap();
    assert_answers(
        &db,
        &[
            (
                "SELECT * { ?s ?p ?o }",
                "<New York> near bob, bob likes eve",
            ),
            ("SELECT ?v { ?s near ?o {| <by> ?v |} }", "eve"),
        ],
    );
}

#[test]
fn a_name_that_is_stored_in_the_spelling_of_such_an_iri_comes_first() {
    let stored = "<urn:wendb:name:ann>\t<urn:wendb:name:knows>\t\"1\"^^<urn:wendb:name:kg>";
    let db = database("g.tsv", format!("?s\t?p\t?o\n{stored}\nann\tknows\tbob\n"));
    let count = |pattern: &str| {
        let statement = format!("{PREFIX} SELECT (COUNT(*) AS ?n) {{ {pattern} }}");
        rows_in(&db, &statement, Language::Sparql)
    };
    assert_eq!(count(stored), "1");
    assert_eq!(count("n:ann ?p <bob>"), "0");
    assert_eq!(count("<ann> <knows> n:bob"), "1");
    // In RDF it has an IRI of its own.
    assert_eq!(count(r#"n:urn%3Awendb%3Aname%3Aann ?p "1"^^n:kg"#), "1");
    let update = format!("{PREFIX} INSERT DATA {{ n:ann n:knows n:bob }}");
    db.execute_with(&update, &sparql()).unwrap();
    assert_answers(
        &db,
        &[("COUNT <urn:wendb:name:ann> <urn:wendb:name:knows> ?x", "2")],
    );
}

#[test]
fn rows_can_have_absolute_iris_however_they_are_read() {
    let db = Database::temporary().unwrap();
    db.execute(r#"INSERT DATA { <a b> <http://e/p> "1"^^<kg> }"#)
        .unwrap();
    let rows = || {
        let statement = "SELECT ?s ?p ?o ?none { ?s ?p ?o OPTIONAL { ?o ?p ?none } }";
        let mut rows = db.query(statement).unwrap();
        rows.make_iris_absolute().unwrap();
        rows.make_iris_absolute().unwrap();
        rows
    };
    let source = "urn:wendb:name:a%20b";
    let weight = Term::typed("1", "urn:wendb:name:kg");
    assert_eq!(
        rows().next().unwrap().unwrap().into_terms(),
        [source.into(), "http://e/p".into(), weight, Term::Unbound]
    );
    assert_eq!(
        Vec::from_iter(rows().next_texts().unwrap().unwrap()),
        [Some(source), Some("http://e/p"), Some("1"), None]
    );
    let mut line = String::new();
    rows().push_line(&mut line).unwrap();
    assert_eq!(
        line,
        format!("{source}\t<http://e/p>\t\"1\"^^<urn:wendb:name:kg>\t\n")
    );
}

#[test]
fn absolute_iris_can_begin_in_the_middle_of_a_long_answer() {
    let ring = (0..300).map(|node| format!("n{node} next n{}", (node + 1) % 300));
    let db = graph(&Vec::from_iter(ring).join(","));
    let mut rows = db.query("next+").unwrap();
    assert!(rows.next_texts().unwrap().is_some());
    rows.make_iris_absolute().unwrap();
    let mut pairs = std::collections::BTreeSet::new();
    while let Some(texts) = rows.next_texts().unwrap() {
        let pair = Vec::from_iter(texts.flatten().map(str::to_owned));
        assert!(pair.iter().all(|iri| iri.starts_with("urn:wendb:name:n")));
        pairs.insert(pair);
    }
    assert_eq!(pairs.len(), 300 * 300 - 1);
}

#[test]
fn the_properties_of_records_and_their_values_have_such_iris_too() {
    let db = Database::temporary().unwrap();
    db.execute("INSERT DATA { a road b {| via c |} . a road d {| via e |} }")
        .unwrap();
    for language in [Language::Sparql, Language::Native] {
        let statement = format!("{PREFIX} SELECT ?x {{ n:a n:road ?x {{| n:via n:c |}} }}");
        assert_eq!(rows_in(&db, &statement, language), "b");
    }
    let tested = "a road{| <urn:wendb:name:via> = <urn:wendb:name:e> |} ?x";
    assert_answers(&db, &[(tested, "d")]);
}

#[test]
fn a_record_that_holds_the_iri_itself_is_still_matched_and_deleted() {
    let db = Database::temporary().unwrap();
    let mut transaction = db.transaction().unwrap();
    let record = wendb::Record::new().with("via", "urn:wendb:name:c");
    transaction
        .insert_record("a", "road", "b", &record)
        .unwrap();
    transaction.commit().unwrap();
    let edge = "<a> <road> <b> {| <via> <urn:wendb:name:c> |}";
    for language in [Language::Sparql, Language::Native] {
        let count = format!("SELECT (COUNT(*) AS ?n) {{ {edge} }}");
        assert_eq!(rows_in(&db, &count, language), "1");
    }
    let deleted = db.execute(&format!("DELETE DATA {{ {edge} }}")).unwrap();
    assert_eq!(deleted.records_removed, 1);
}
