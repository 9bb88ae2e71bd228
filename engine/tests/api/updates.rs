//! Statements that write.

use wendb::{Cancel, Database, ErrorKind, Language, OnViolation, QueryOptions, Schema, Term};

use crate::sparql::rows_in;
use crate::{answer, graph};

fn edges(db: &Database) -> String {
    answer(db, "SELECT * { ?source ?label ?target }")
}

/// Runs `update` on a new graph in each language, and gives each result to `check`.
fn after(start: &str, update: &str, check: impl Fn(&Database)) {
    for language in [Language::Native, Language::Sparql] {
        let db = graph(start);
        let committed = db.execute_with(update, &QueryOptions::new().language(language));
        committed.unwrap_or_else(|error| panic!("{update}: {error}"));
        check(&db);
    }
}

#[test]
fn an_operation_matches_first_then_deletes_and_then_inserts() {
    for (update, expected) in [
        ("DELETE WHERE { <a> ?label ?x }", "b p a, b p c"),
        ("DELETE WHERE { ?x <p> ?y . ?y <p> ?x }", "b p c"),
        (
            "DELETE { ?x <p> ?y } INSERT { ?y <p> ?x } WHERE { ?x <p> ?y }",
            "a p b, b p a, c p b",
        ),
        (
            "INSERT { ?y <p> ?z } WHERE { <b> <p> ?y FILTER (?y = <c>) BIND (IRI('d') AS ?z) }",
            "a p b, b p a, b p c, c p d",
        ),
        (
            "DELETE { ?x <p> ?y } INSERT { ?x <out> ?n } WHERE {
               ?x <p> ?y { SELECT ?x (COUNT(*) AS ?n) { ?x <p> [] } GROUP BY ?x } }",
            "a out 1, b out 2",
        ),
        // An unbound variable, a literal source and a literal label each give no edge.
        (
            "INSERT { ?none <q> <a> . ?n <q> <a> . <a> ?n <a> . <a> <q> ?n } WHERE { BIND (1 AS ?n) }",
            "a p b, a q 1, b p a, b p c",
        ),
        (
            "INSERT { <z> <p> <z> } WHERE { <c> <p> ?x }",
            "a p b, b p a, b p c",
        ),
        // Each operation sees what those before it wrote, and has its own prefixes.
        (
            "CLEAR SILENT DEFAULT; PREFIX n: <n> INSERT DATA { n:1 <q> n:2 };
             PREFIX n: <m> INSERT { ?y <q> n:3 } WHERE { ?x <q> ?y };",
            "n1 q n2, n2 q m3",
        ),
        ("CLEAR NAMED", "a p b, b p a, b p c"),
        ("DROP ALL", ""),
    ] {
        after("a p b, b p a, b p c", update, |db| {
            assert_eq!(edges(db), expected, "{update}");
        });
    }
}

#[test]
fn brackets_and_collections_make_new_blank_nodes() {
    let data = "INSERT DATA { <a> <home> [ <city> 'Linz' ], [ <city> 'Graz' ]; <stops> (1 (2) 3) }";
    after("a p b", data, |db| {
        assert_eq!(answer(db, "a home/city ?city"), "\"Graz\", \"Linz\"");
        assert_eq!(answer(db, "SELECT ?x { a stops (1 (?x) 3) }"), "2");
        db.execute(data).unwrap();
        assert_eq!(db.count("a home ?x").unwrap(), 4);
    });
    let template = "INSERT { ?x <trip> _:t . _:t <to> ?y; <seat> ?s } WHERE { ?x <p> ?y BIND (BNODE() AS ?s) }";
    after("a p b, a p c", template, |db| {
        assert_eq!(db.count("a trip ?t").unwrap(), 2);
        assert_eq!(db.count("to").unwrap(), 2);
        // Each new node can be written in a later statement.
        for seat in answer(db, "a trip/seat ?s").split(", ") {
            assert_eq!(
                db.count(&format!("SELECT * {{ ?t seat {seat} }}")).unwrap(),
                1
            );
        }
        db.execute("INSERT { ?t done true } WHERE { ?t to b }")
            .unwrap();
        assert_eq!(answer(db, "a trip[done]/to ?y"), "b");
    });
}

#[test]
fn a_blank_node_is_made_for_each_solution_that_the_language_counts() {
    let update = "INSERT { [] <is> <new> } WHERE { { <a> <p> ?x } UNION { <a> <p> ?x } }";
    for (language, made) in [(Language::Native, 2), (Language::Sparql, 4)] {
        let db = graph("a p b, a p c");
        let options = QueryOptions::new().language(language).limit(1);
        assert_eq!(db.execute_with(update, &options).unwrap().edges_added, made);
    }
}

#[test]
fn a_bare_number_is_a_literal_where_its_label_leads_only_to_literals() {
    let db = Database::temporary().unwrap();
    db.execute("INSERT DATA { <2> runways '2'^^xsd:integer; route <3> . <3> route <2> }")
        .unwrap();
    db.execute("INSERT DATA { <3> runways 3; route 3 }")
        .unwrap();
    db.execute("DELETE DATA { <2> runways 2 }; INSERT { ?a runways 3 } WHERE { 3 route ?a }")
        .unwrap();
    let kinds = "SELECT ?a ?label (ISLITERAL(?b) AS ?kind) { ?a ?label ?b }";
    assert_eq!(
        rows_in(&db, kinds, Language::Native),
        "2 route false, 2 runways true, 3 route false, 3 runways true"
    );
    assert_eq!(
        db.execute("DELETE WHERE { ?a runways 3 }")
            .unwrap()
            .edges_removed,
        2
    );
}

#[test]
fn a_statement_that_fails_leaves_its_transaction_as_it_was() {
    let db = graph("a p b");
    let mut transaction = db.transaction().unwrap();
    transaction.insert("b", "p", "c").unwrap();
    for failing in [
        "DELETE WHERE { ?x p ?y }; INSERT { [] q r } WHERE { }; INSERT DATA { 'text' p a }",
        "CLEAR ALL; INSERT { a q ?x } WHERE { ?x [is Unknown] ?x }",
    ] {
        assert_eq!(
            transaction.execute(failing).unwrap_err().kind(),
            ErrorKind::Input
        );
    }
    let cancel = Cancel::new();
    cancel.cancel();
    let cancelled =
        transaction.execute_with("CLEAR ALL", &QueryOptions::new().cancel_with(&cancel));
    assert_eq!(cancelled.unwrap_err().kind(), ErrorKind::Cancelled);

    let committed = transaction.commit().unwrap();
    assert_eq!((committed.edges_added, committed.edges_removed), (1, 0));
    assert_eq!(edges(&db), "a p b, b p c");
}

#[test]
fn a_cancel_is_heeded_just_before_the_commit() {
    let db = Database::temporary().unwrap();
    let mut transaction = db.transaction().unwrap();
    transaction.add_node("alone").unwrap();
    transaction.commit().unwrap();
    let cancel = Cancel::new();
    cancel.cancel();
    // With no edge to remove, the statement itself never looks at the cancel.
    let cancelled = db.execute_with("CLEAR ALL", &QueryOptions::new().cancel_with(&cancel));
    assert_eq!(cancelled.unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(db.snapshot().stats().unwrap().nodes, 1);
}

#[test]
fn only_the_end_of_a_statement_is_held_to_the_schema() {
    let db = graph("ann livesIn Linz, bob livesIn Linz, ann age 30, bob age 40");
    let schema = Schema::parse(
        "type Person { in: ()  out: livesIn, age }
        type Other { in: (livesIn | age)+  out: () }",
    )
    .unwrap();
    db.set_schema(&schema, OnViolation::Refuse).unwrap();
    let refused = db.execute("INSERT DATA { cy livesIn Graz; age 9 }; DELETE WHERE { bob age ?n }");
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::Violation);
    assert_eq!(db.count("_").unwrap(), 4);

    db.execute("DELETE WHERE { ?p livesIn Linz }; INSERT { ?p livesIn Graz } WHERE { ?p age [] }")
        .unwrap();
    assert_eq!(answer(&db, "?p [is Person]/livesIn Graz"), "ann, bob");
    db.execute("CLEAR DEFAULT").unwrap();
    assert_eq!(
        db.execute("INSERT DATA { cy age 9 }").unwrap_err().kind(),
        ErrorKind::Violation
    );
}

#[test]
fn clearing_takes_nodes_without_edges_too() {
    let db = graph("a p b");
    let mut transaction = db.transaction().unwrap();
    transaction.add_node(Term::name("alone")).unwrap();
    transaction.commit().unwrap();
    assert_eq!(db.execute("DROP DEFAULT").unwrap().edges_removed, 1);
    assert_eq!(db.count("()").unwrap(), 0);
}

#[test]
fn a_bare_number_is_a_name_where_its_label_leads_only_to_names() {
    let db = graph("100 has 200, 200 has 300");
    let warnings = |update| {
        db.execute_with(update, &QueryOptions::new())
            .unwrap()
            .warnings
    };
    assert_eq!(warnings("INSERT DATA { 300 has 400 }"), []);
    assert_eq!(
        warnings("INSERT DATA { <400> has <500> . 500 has 600 . 600 has 700 }"),
        []
    );
    assert_eq!(
        warnings("INSERT { ?last has 800 } WHERE { 600 has ?last }"),
        []
    );
    assert_eq!(answer(&db, "500 has+ ?x"), "600, 700, 800");
    assert_eq!(db.count("100 has+ ?x").unwrap(), 7);

    // A computed number is a literal whatever the label, and so is one under a new label.
    assert_eq!(warnings("INSERT DATA { 800 weighs 5 }"), []);
    let computed = warnings("INSERT { 800 has ?next } WHERE { BIND (899 + 1 AS ?next) }");
    assert!(computed[0].message().contains("also to the number 900"));
    assert_eq!(
        answer(&db, "SELECT ?x { 800 _ ?x FILTER (ISLITERAL(?x)) }"),
        "5, 900"
    );
}

#[test]
fn replacing_the_value_of_a_new_node_warns_of_nothing_and_few_spellings_are_searched_for() {
    let db = Database::temporary().unwrap();
    let mut transaction = db.transaction().unwrap();
    let mut warnings = |update: String| {
        transaction
            .execute_with(&update, &QueryOptions::new())
            .unwrap()
    };
    for key in [0, 1, 0] {
        let replace =
            format!("DELETE WHERE {{ user{key} name ?o }}; INSERT DATA {{ user{key} name 'n' }}");
        assert_eq!(warnings(replace), []);
    }
    let misspelt = warnings("INSERT { usr0 knows ?n } WHERE { usr0 name ?n }".into());
    assert_eq!(misspelt[0].help(), Some("did you mean `user0`?"));

    let unknown =
        (10..110).flat_map(|key| warnings(format!("DELETE WHERE {{ user{key} name ?o }}")));
    let unknown = Vec::from_iter(unknown);
    assert_eq!(unknown.len(), 100);
    assert!(unknown[0].help().is_some() && unknown[99].help().is_none());
}

#[test]
fn a_test_of_a_type_sees_what_the_transaction_has_written() {
    let db = graph("ann age 30");
    let schema =
        "type Person { in: ()  out: age, seen? } type Value { in: (age | seen)+  out: () }";
    db.set_schema(&Schema::parse(schema).unwrap(), OnViolation::Refuse)
        .unwrap();
    db.execute("INSERT DATA { bob age 40 }; INSERT { ?p seen today } WHERE { ?p [is Person] ?p }")
        .unwrap();
    assert_eq!(answer(&db, "?p seen today"), "ann, bob");
}

#[test]
fn a_bare_number_stays_a_literal_where_no_name_of_its_label_is_a_number() {
    let db = graph("ann score unknown, 1 next 2");
    let committed = db.execute_with("INSERT DATA { bob score 5 }", &QueryOptions::new());
    assert!(
        committed.unwrap().warnings[0]
            .message()
            .contains("the number 5")
    );
    assert_eq!(
        answer(&db, "SELECT ?x { ?p score ?x FILTER (ISLITERAL(?x)) }"),
        "5"
    );
}
