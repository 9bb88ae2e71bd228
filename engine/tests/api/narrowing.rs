//! `?x a Class` tells the types of `?x`, however it is written.

use wendb::{Database, Language, QueryOptions};

use crate::{answer, database, edges_read};

/// People, of whom one is a pilot, and posts. Each of `kinds` further types has one gadget.
fn forum(kinds: usize) -> Database {
    let gadget = |kind| format!(":gadget{kind} a :Kind{kind} ; :weight {kind} .\n");
    let gadgets: String = (0..kinds).map(gadget).collect();
    let people = r#"PREFIX : <http://e/> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
        :Pilot rdfs:subClassOf :Person . :Person rdfs:subClassOf :Agent .
        :ann a :Person ; :firstName "Ann" .
        :amy a :Pilot ; :firstName "Amy" ; :licence "A1" .
        :post1 a :Post ; :hasCreator :ann ; :content "hello" ."#;
    database("forum.ttl", format!("{people}\n{gadgets}"))
}

#[test]
fn a_type_refutes_a_label_that_its_nodes_lack() {
    for db in [forum(0), forum(600)] {
        for (pattern, language) in [
            ("?p a :Person ; :hasCreator ?n", Language::Native),
            ("?p a :Person ; :hasCreator ?n", Language::Sparql),
            ("?p [a = :Person]/:hasCreator ?n", Language::Native),
            (
                "?p a/rdfs:subClassOf* :Agent ; :hasCreator ?n",
                Language::Native,
            ),
            (
                "?p a/rdfs:subClassOf* :Agent ; :hasCreator ?n",
                Language::Sparql,
            ),
        ] {
            let statement = format!("SELECT ?p {{ {pattern} }}");
            let options = QueryOptions::new().language(language);
            let check = db.snapshot().check_with(&statement, &[], &options).unwrap();
            assert!(!check.satisfiable, "{statement}");
            assert_eq!(answer(&db, &statement), "");
            assert_eq!(edges_read(&db, &statement, true), 0, "{statement}");
        }
    }
}

#[test]
fn the_types_below_a_type_keep_their_labels() {
    for db in [forum(0), forum(600)] {
        let statement = "SELECT ?l { ?p a/rdfs:subClassOf* :Agent ; :licence ?l }";
        assert!(db.snapshot().check(statement).unwrap().satisfiable);
        assert_eq!(answer(&db, statement), r#""A1""#);
    }
}

#[test]
fn a_type_that_shares_its_class_narrows_too() {
    let db = forum(600);
    for kind in [0, 300, 599] {
        let with = |label| format!("SELECT ?x {{ ?g a :Kind{kind} ; {label} ?x }}");
        assert!(!db.snapshot().check(&with(":content")).unwrap().satisfiable);
        assert_eq!(answer(&db, &with(":weight")), kind.to_string());
    }
}

#[test]
fn completion_offers_only_the_labels_of_the_type() {
    for db in [forum(0), forum(600)] {
        for text in ["SELECT ?p { ?p a :Post ; ", "?p [a = :Post]/"] {
            let offered = db.snapshot().complete(text).unwrap().candidates;
            let has = |label: &str| offered.iter().any(|each| each == label);
            assert!(
                has(":content") && has(":hasCreator") && !has(":firstName") && !has(":weight"),
                "{text}: {offered:?}"
            );
        }
    }
}
