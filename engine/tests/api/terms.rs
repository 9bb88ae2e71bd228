//! How names are looked up and written.

use wendb::{ErrorKind, LoadOptions, Term};

use crate::{answer, assert_answers, database, graph, try_load};

const PEOPLE: &str = r#"
    @prefix foaf: <http://xmlns.com/foaf/0.1/> . @prefix : <http://x.org/> .
    :ada a foaf:Person ; foaf:knows :bo, [ foaf:name "?" ] ; foaf:name "Ada"@EN ; :name "A\t\"L\"\u001b" ; :age 36 ; :ok true .
    :bo :page <http://x.org/a/b?c> ; :size "1"^^<http://units.org/metre>, "01"^^<http://www.w3.org/2001/XMLSchema#int> ."#;

#[test]
fn labels_are_found_by_prefix_by_local_name_and_as_a() {
    let db = database("people.ttl", PEOPLE);
    assert_answers(
        &db,
        &[
            (":ada a ?x", "foaf:Person"),
            ("?x knows <http://x.org/bo>", ":ada"),
            (
                "PREFIX f: <http://xmlns.com/foaf/0.1/> ?x f:name 'Ada'@en",
                ":ada",
            ),
            ("?x age 36", ":ada"),
            ("?x <knows> :bo", ""),
        ],
    );
    let error = db.query("?x name ?y").unwrap_err();
    assert_eq!(
        (error.kind(), error.diagnostic().span()),
        (ErrorKind::Input, Some(3..7))
    );
    assert!(error.to_string().contains(":name, foaf:name"), "{error}");
    assert_answers(&graph("x type T, x a b"), &[("x a ?y", "b")]);
    assert_answers(&graph("x type T"), &[("x a ?y", "T")]);
}

#[test]
fn every_term_is_written_so_that_it_can_be_pasted_back() {
    let db = database("people.ttl", PEOPLE);
    // These plain names would capture the short forms of an integer, a Boolean and an IRI.
    let awkward =
        "source,label,target\n36,p,true\nfoaf:Person,p,New York\ncount,p,_:f1-1\n_,p,a>b\\\n";
    try_load(&db, "names.csv", awkward, &LoadOptions::new()).unwrap();
    let (mut rows, mut text) = (db.query("?x () ?x").unwrap(), String::new());
    while rows.push_line(&mut text).unwrap() {}
    assert_eq!(
        text.lines().count() as u64,
        db.snapshot().stats().unwrap().nodes
    );
    let mut found = std::collections::BTreeSet::new();
    for spelled in text.lines() {
        assert!(!spelled.contains(char::is_control));
        assert_eq!(answer(&db, &format!("{spelled} [_|^_] ?x")), spelled);
        assert!(
            found.insert(
                db.query(&format!("{spelled} () ?x"))
                    .unwrap()
                    .next()
                    .unwrap()
                    .unwrap()
            ),
            "{spelled} is ambiguous"
        );
    }
}

#[test]
fn rows_hold_typed_terms() {
    let db = database("people.ttl", PEOPLE);
    let only = |statement| {
        db.query(statement)
            .unwrap()
            .next()
            .unwrap()
            .unwrap()
            .into_terms()
    };
    assert_eq!(only(":ada age ?x"), [Term::integer(36)]);
    assert_eq!(only(":ada foaf:name ?x"), [Term::in_language("Ada", "en")]);
    assert_eq!(
        only("?x page ?y"),
        [
            Term::name("http://x.org/bo"),
            Term::name("http://x.org/a/b?c")
        ]
    );
    assert_eq!(only("COUNT knows"), [Term::integer(2)]);
}

#[test]
fn unknown_names_are_warnings_with_near_spellings() {
    let db = graph("alice knows bob, alice name Alice");
    let warnings = |statement| {
        db.query(statement)
            .unwrap()
            .warnings()
            .unwrap()
            .iter()
            .map(ToString::to_string)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        warnings("alcie knwos+ ?x"),
        [
            "`alcie` is not in the graph; did you mean `Alice` or `alice`?",
            "no edge has the label `knwos`; did you mean `knows`?"
        ]
    );
    assert_eq!(
        warnings("[knows = \"bob\"]"),
        ["`\"bob\"` is not in the graph; did you mean `bob`?"]
    );
    assert_eq!(warnings("[name > M or name = 4]"), [""; 0]);
}

#[test]
fn a_number_for_a_parameter_is_told_how_to_mean_the_name() {
    let db = crate::graph("1 e 2, 2 e 3");
    let prepared = wendb::Prepared::new("$n e+ ?x").unwrap();
    let rows = |value: Term| {
        prepared
            .bind("n", value)
            .unwrap()
            .query(&db.snapshot())
            .unwrap()
    };
    let warnings = rows(Term::integer(1)).warnings().unwrap();
    assert!(warnings[0].help().unwrap().ends_with("as the text '1'"));
    assert_eq!(rows("1".into()).count(), 2);
}
