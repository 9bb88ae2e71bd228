//! What is said of a statement without rows: its repairs, and the pattern at which the rows ran out.

use wendb::{Database, QueryOptions, Schema};

use crate::{answer, database};

fn forum() -> Database {
    database(
        "forum.ttl",
        r#"PREFIX : <http://e/>
        :ann a :Person ; :firstName "Ann" ; :age 41 ; :livesIn :oslo ; :knows :bob .
        :bob a :Person ; :firstName "Bob" ; :age 17 ; :livesIn :graz .
        :oslo a :City ; :code "OSL" ; :partOf :norway .
        :graz a :City ; :code "GRZ" ; :partOf :austria .
        :norway a :Country ; :currency "krone" .
        :austria a :Country ; :currency "euro" .
        :post1 a :Post ; :hasCreator :ann ; :content "hello" ."#,
    )
}

fn repairs(db: &Database, statement: &str) -> Vec<String> {
    db.snapshot().check(statement).unwrap().repairs
}

/// The message, and the part of the statement that it points at.
fn why_no_rows<'a>(db: &Database, statement: &'a str) -> Option<(String, &'a str)> {
    let reason = db.snapshot().why_no_rows(statement, &QueryOptions::new());
    let reason = reason.unwrap()?;
    let place = &statement[reason.span().unwrap()];
    Some((reason.message().to_owned(), place))
}

#[test]
fn the_best_repair_undoes_each_kind_of_mistake() {
    let db = forum();
    for (mistaken, meant) in [
        (":ann :hasCreator ?m", ":ann ^:hasCreator ?m"),
        (
            ":ann :livesIn/:currency ?c",
            ":ann :livesIn/:partOf/:currency ?c",
        ),
        (":ann :livesIn/:age/:partOf ?c", ":ann :livesIn/:partOf ?c"),
        (":ann :livesin ?c", ":ann :livesIn ?c"),
        ("SELECT ?p { ?p a :Persno }", "SELECT ?p { ?p a :Person }"),
        (r#"?p :age "41""#, "?p :age 41"),
        ("?p :firstName Ann", r#"?p :firstName "Ann""#),
        ("OSL :partOf ?c", r#""OSL" ^:code/:partOf ?c"#),
        (":ann :livesin/:partof ?c", ":ann :livesIn/:partOf ?c"),
    ] {
        assert_eq!(answer(&db, mistaken), "", "{mistaken}");
        let found = repairs(&db, mistaken);
        assert_eq!(found.first().map(String::as_str), Some(meant), "{found:?}");
        assert!(found.len() <= 3, "{found:?}");
        for repair in found {
            let check = db.snapshot().check(&repair).unwrap();
            assert!(check.satisfiable, "{repair}");
        }
    }
}

#[test]
fn a_dead_branch_is_repaired_and_a_sound_statement_is_not() {
    let db = forum();
    assert_eq!(
        repairs(&db, ":ann :knows|:hasCreator ?x")[0],
        ":ann :knows|^:hasCreator ?x"
    );
    assert_eq!(repairs(&db, ":ann :knows ?x"), [""; 0]);
    assert_eq!(why_no_rows(&db, ":ann :knows ?x"), None);
}

#[test]
fn a_document_needs_text_and_a_cast() {
    let db = database("d.xml", "<r><c><pop>5000</pop></c></r>");
    assert_eq!(
        repairs(&db, "?c [pop > 1000] ?c")[0],
        "?c [pop/text() > 1000] ?c"
    );
    let cast = &repairs(&db, "SELECT ?p { ?c pop/text() ?p FILTER(?p > 1000) }")[0];
    assert_eq!(answer(&db, cast), r#""5000""#, "{cast}");
}

#[test]
fn a_schema_alone_gives_repairs() {
    let schema = "type Post { in: () out: hasCreator @Person }
        type Person { in: hasCreator* out: livesIn @City }
        type City { in: livesIn* out: () }";
    let check = Schema::parse(schema).unwrap().check("livesIn/^hasCreator");
    let repairs = check.unwrap().repairs;
    assert!(
        repairs.iter().any(|it| it == "^livesIn/^hasCreator"),
        "{repairs:?}"
    );
}

#[test]
fn without_a_repair_the_labels_that_occur_are_listed() {
    let db = forum();
    let options = QueryOptions::new();
    let reason = db.snapshot().why_no_rows(":norway :motto ?m", &options);
    let reason = reason.unwrap().unwrap();
    let help = reason.help().unwrap();
    assert!(
        help.contains("`:currency`") && help.contains("`^:partOf`") && !help.contains("age"),
        "{help}"
    );
}

#[test]
fn where_the_types_cannot_tell_the_first_pattern_without_rows_is_named() {
    let db = forum();
    for (statement, message, place) in [
        (
            r#"SELECT ?p { ?p :livesIn ?c . ?c :code "OSL" . ?p :livesIn/:partOf :austria }"#,
            "this pattern matches none of the rows before it",
            ":livesIn/:partOf :austria",
        ),
        (
            "SELECT ?p { ?p :firstName ?n FILTER (STRLEN(?n) > 3) }",
            "the patterns have rows, but none passes the filter",
            "STRLEN(?n) > 3",
        ),
        (
            "SELECT ?p { ?p :age ?n MINUS { ?p :firstName ?name } }",
            "this `MINUS` removes every row",
            ":firstName ?name",
        ),
    ] {
        let found = why_no_rows(&db, statement).unwrap();
        assert!(found.0 == message && found.1.contains(place), "{found:?}");
    }
}

#[test]
fn a_filter_that_cannot_hold_is_refuted_by_the_types() {
    let db = forum();
    for condition in ["?name > 5", r#"?age = "41""#] {
        let statement =
            format!("SELECT ?p {{ ?p :firstName ?name ; :age ?age FILTER ({condition}) }}");
        let check = db.snapshot().check(&statement).unwrap();
        assert!(!check.satisfiable, "{condition}");
    }
}
