//! Writing records of properties, through the library and through updates.

use wendb::{Database, ErrorKind, Language, LoadOptions, Mapping, QueryOptions, Record, Term};

use crate::{assert_answers, graph};

/// The records of `a route b`, one after another.
fn records(db: &Database) -> String {
    let records = db.snapshot().records("a", "route", "b").unwrap();
    Vec::from_iter(records.iter().map(Record::to_string)).join(" ")
}

#[test]
fn a_transaction_adds_and_removes_records_and_they_go_with_their_edge() {
    let db = graph("a route b, b route c");
    let far = Record::new()
        .with("dist", 900)
        .with("carrier", Term::string("OS"));
    let near = Record::from_iter([("dist", 0.5)]);
    let mut transaction = db.transaction().unwrap();
    for record in [&far, &near, &far] {
        transaction
            .insert_record("a", "route", "b", record)
            .unwrap();
    }
    transaction.insert_record("c", "route", "d", &near).unwrap();
    let reordered = Record::new()
        .with("carrier", Term::string("OS"))
        .with("dist", 900);
    transaction
        .remove_record("a", "route", "b", &reordered)
        .unwrap();
    let unbound = Record::new().with("dist", Term::Unbound);
    let error = transaction
        .insert_record("x", "route", "y", &unbound)
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    let committed = transaction.commit().unwrap();
    assert_eq!(
        [
            committed.edges_added,
            committed.records_added,
            committed.records_removed
        ],
        [1, 4, 1]
    );
    db.compact().unwrap();
    let before = db.snapshot();
    assert_eq!(
        before.records("a", "route", "b").unwrap(),
        [near.clone(), far]
    );
    assert!(!before.contains_node(900).unwrap() && !before.contains_node("x").unwrap());

    let mut transaction = db.transaction().unwrap();
    transaction.remove("a", "route", "b").unwrap();
    transaction.insert("a", "route", "b").unwrap();
    transaction.remove_node("d").unwrap();
    assert_eq!(transaction.commit().unwrap().records_removed, 3);
    assert_eq!(records(&db), "");
    assert_eq!(before.records("c", "route", "d").unwrap(), [near]);
    assert_eq!(db.snapshot().verify().unwrap(), [""; 0]);
}

#[test]
fn data_adds_a_record_and_removes_one_such() {
    // A node called `5` does not make the value a name.
    let db = graph("5 next 6");
    for (update, expected, warns) in [
        (
            "INSERT DATA { a route b {| dist 5 |}, b {| dist 5 |} }",
            "{| dist 5 |} {| dist 5 |}",
            false,
        ),
        (
            "DELETE DATA { a route b {| dist 5 |} }",
            "{| dist 5 |}",
            false,
        ),
        ("INSERT DATA { a route b }", "{| dist 5 |}", false),
        (
            "DELETE DATA { a route b {| dist 6 |} }",
            "{| dist 5 |}",
            true,
        ),
        (
            "INSERT DATA { a route b {| dist 5.0 |} }",
            "{| dist 5 |} {| dist 5.0 |}",
            false,
        ),
        (
            "DELETE DATA { a route b {| dist 5.0 |} }",
            "{| dist 5 |}",
            false,
        ),
        ("DELETE DATA { a route b {| dist 5.00 |} }", "", true),
        (
            "INSERT DATA { a route b {| dist 7 ; by x |} }",
            "{| dist 7 ; by x |}",
            false,
        ),
        (
            "DELETE DATA { a route b {| dist 7 |} }",
            "{| dist 7 ; by x |}",
            true,
        ),
        (
            "DELETE DATA { a route b } ; INSERT DATA { a route b {| by y |} }",
            "{| by y |}",
            false,
        ),
        (
            "INSERT DATA { a route b {| by z |} } ; DELETE DATA { a route b {| by z |} }",
            "{| by y |}",
            false,
        ),
    ] {
        let committed = db.execute_with(update, &QueryOptions::new()).unwrap();
        assert_eq!(records(&db), expected, "{update}");
        assert_eq!(committed.warnings.len(), warns.into(), "{update}");
        assert_answers(&db, &[("a route ?x", "b")]);
    }
    db.execute("CLEAR DEFAULT ; INSERT DATA { a route b }")
        .unwrap();
    assert_eq!(records(&db), "");
}

#[test]
fn sparql_removes_only_the_same_terms_and_expands_prefixes() {
    let db = Database::temporary().unwrap();
    let run = |update: &str| {
        let update = format!("PREFIX : <http://example.org/> {update}");
        db.execute_with(&update, &QueryOptions::new().language(Language::Sparql))
            .unwrap()
    };
    run("INSERT DATA { <a> <route> <b> {| :dist 5 |} }");
    assert_eq!(records(&db), "{| <http://example.org/dist> 5 |}");
    assert_eq!(
        run("DELETE DATA { <a> <route> <b> {| :dist 5.0 |} }").records_removed,
        0
    );
    assert_eq!(
        run("DELETE DATA { <a> <route> <b> {| :dist 5 |} }").records_removed,
        1
    );
}

#[test]
fn a_template_adds_and_removes_a_record_for_each_solution() {
    let db = graph("a leg x, a leg y, x miles 5, y miles 5, y by OS");
    for (update, expected) in [
        (
            "INSERT { a route b {| dist ?d ; by ?c |} } WHERE { ?leg miles ?d OPTIONAL { ?leg by ?c } FILTER (?leg = y) } ;
             INSERT { a route b {| dist ?d ; by ?c |} } WHERE { ?leg miles ?d }",
            "{| dist 5 ; by OS |} {| dist 5 |} {| dist 5 |}",
        ),
        (
            "DELETE { a route b {| dist ?unbound |} } INSERT { a route b {| dist ?unbound |} } WHERE { a leg x }",
            "{| dist 5 ; by OS |} {| dist 5 |} {| dist 5 |}",
        ),
        (
            "DELETE { a route b {| dist ?d |} } INSERT { a route b {| dist ?more |} }
             WHERE { a route b {| dist ?d |} FILTER NOT EXISTS { a leg z } BIND (?d + 1 AS ?more) }",
            "{| dist 6 |} {| dist 6 |} {| dist 6 |}",
        ),
        ("INSERT DATA { a route b {| by OS |}, b {| dist 1 ; by LH |} }; DELETE WHERE { ?a route ?b {| dist ?d |} }", "{| by OS |}"),
    ] {
        db.execute(update).unwrap();
        assert_eq!(records(&db), expected, "{update}");
    }
}

#[test]
fn a_mapping_says_that_it_leaves_records_behind() {
    let source = graph("a leg b");
    let mapping = Mapping::parse("(leg => route);").unwrap();
    for (update, warnings) in [
        ("INSERT DATA { }", 0),
        ("INSERT DATA { a leg b {| dist 5 |} }", 1),
    ] {
        source.execute(update).unwrap();
        let target = Database::temporary().unwrap();
        let applied = mapping
            .apply(&source.snapshot(), &target, &LoadOptions::new())
            .unwrap();
        assert_eq!((applied.edges, applied.warnings.len()), (1, warnings));
        assert_eq!(records(&target), "");
    }
}

#[test]
fn a_template_deletes_the_record_that_its_solution_matched() {
    let [near, far] = ["{| km 100 ; by x |}", "{| km 900 ; by x |}"];
    let template = "DELETE { ?a route ?b {| by ?s |} }";
    for (clause, left) in [
        ("?a route ?b {| km ?km ; by ?s |} FILTER (?km > 500)", near),
        ("?a route{| km > 500 |} ?b {| by ?s |}", near),
        ("?b ^route ?a {| km 900 ; by ?s |}", near),
        ("?b route|^route ?a {| km 900 ; by ?s |}", near),
        ("?a ?label ?b {| km 900 ; by ?s |}", near),
        (
            "?a route ?b OPTIONAL { ?a route ?b {| km 900 ; by ?s |} }",
            near,
        ),
        (
            "?c route ?d {| km 900 ; by ?s |} BIND (?c AS ?a) BIND (?d AS ?b)",
            near,
        ),
        (
            "SELECT ?a ?b ?s { ?a route ?b {| km ?km ; by ?s |} } ORDER BY DESC(?km) LIMIT 1",
            near,
        ),
        (
            "{ SELECT ?b ?s { ?c route|road ?b {| km ?km ; by ?s |} } ORDER BY DESC(?km) LIMIT 1 } ?a route ?b",
            near,
        ),
        (
            "SELECT ?a ?b ?s { ?a route ?b {| km ?km ; by ?s |} FILTER (?km > 500) }",
            near,
        ),
        // Two solutions with one record delete no second.
        ("?a route ?b {| km 100 ; by ?s |} VALUES ?n { 1 2 }", far),
        // Of two matched records, the template shares its variable with the later.
        (
            "?a route ?b {| km ?less ; by ?t |} {| km ?more ; by ?s |} FILTER (?less < ?more)",
            near,
        ),
    ] {
        for typed in [true, false] {
            let db = Database::temporary().unwrap();
            db.execute(&format!("INSERT DATA {{ a route b {near} {far} }}"))
                .unwrap();
            let update = format!("{template} WHERE {{ {clause} }}");
            db.execute_with(&update, &QueryOptions::new().typed(typed))
                .unwrap();
            assert_eq!(records(&db), left, "{update}");
        }
    }
}

/// The messages of the warnings about `update`.
fn warnings(db: &Database, update: &str) -> Vec<String> {
    let committed = db.execute_with(update, &QueryOptions::new()).unwrap();
    let warnings = committed.warnings.iter();
    Vec::from_iter(warnings.map(|warning| warning.message().to_owned()))
}

#[test]
fn a_pattern_deletes_an_edge_with_its_last_record_and_data_warns_that_it_stays() {
    let stays = "the edge `b paid a` stays, though its last record is gone";
    for (update, ring, warning) in [
        ("DELETE WHERE { ?a paid ?b {| id 3 |} }", "", None),
        ("DELETE WHERE { ?a paid ?b {| id 1 |} }", "a, b", None),
        ("DELETE WHERE { a paid b {| id ?any |} }", "", None),
        ("DELETE { b paid a {| id 3 |} } WHERE { }", "", None),
        ("DELETE DATA { b paid a {| id 3 |} }", "a, b", Some(stays)),
        ("DELETE DATA { a paid b {| id 1 |} }", "a, b", None),
        (
            "DELETE DATA { b paid a {| id 3 |} }; INSERT DATA { b paid a {| id 4 |} }",
            "a, b",
            None,
        ),
        (
            "DELETE DATA { b paid a {| id 3 |} }; DELETE WHERE { b paid a {| |} }",
            "",
            None,
        ),
    ] {
        let db = Database::temporary().unwrap();
        db.execute("INSERT DATA { a paid b {| id 1 |} {| id 2 |} . b paid a {| id 3 |} }")
            .unwrap();
        assert_eq!(warnings(&db, update), Vec::from_iter(warning), "{update}");
        assert_answers(&db, &[("?x paid+ ?x", ring)]);
    }
}

#[test]
fn a_change_that_drops_properties_names_them() {
    let lost = |names| {
        vec![format!(
            "the deleted record also had {names}, which the new record lacks"
        )]
    };
    let matched = "WHERE { a paid b {| status ?s ; amount ?n |} }";
    for (update, expected) in [
        (
            format!("DELETE {{ a paid b {{| status ?s |}} }} INSERT {{ a paid b {{| status 'done' |}} }} {matched}"),
            lost("`amount` and `note`"),
        ),
        (
            format!("DELETE {{ a paid b {{| |}} }} INSERT {{ a paid b {{| status 'done' ; amount ?n |}} }} {matched}"),
            lost("`note`"),
        ),
        (
            format!("DELETE {matched}; INSERT DATA {{ a paid b {{| status 'done' |}} }}"),
            lost("`note`"),
        ),
        (
            format!("DELETE {{ a paid b {{| status ?s |}} }} INSERT {{ a paid b {{| amount ?n ; note ?unbound |}} }} {matched}"),
            [vec!["no pattern binds `?unbound`".to_owned()], lost("`note`")].concat(),
        ),
        (
            "DELETE { a paid b {| amount ?n |} } INSERT { a paid b {| amount ?more ; status ?s ; note ?t |} }
             WHERE { a paid b {| status ?s ; amount ?n ; note ?t |} BIND (?n / 0 AS ?more) }".to_owned(),
            lost("`amount`"),
        ),
        // What the `DELETE` names is dropped on purpose, and another edge is another matter.
        (
            "DELETE WHERE { a paid b {| status ?s ; amount ?n ; note ?t |} }; INSERT DATA { a paid b {| status 'done' |} }".to_owned(),
            Vec::new(),
        ),
        (
            format!("DELETE {matched}; INSERT DATA {{ a paid c {{| status 'open' |}} }}"),
            Vec::new(),
        ),
    ] {
        let db = Database::temporary().unwrap();
        db.execute("INSERT DATA { a paid b {| amount 10 ; status 'open' ; note 'first' |} }").unwrap();
        assert_eq!(warnings(&db, &update), expected, "{update}");
    }
}

#[test]
fn a_record_that_stays_for_want_of_a_value_is_reported() {
    let db = Database::temporary().unwrap();
    db.execute("INSERT DATA { a paid b {| id 1 ; memo 'rent' |} {| id 2 |} }")
        .unwrap();
    let set_memo = |id| {
        format!(
            "DELETE {{ a paid b {{| id {id} ; memo ?old |}} }} INSERT {{ a paid b {{| id {id} ; memo 'new' |}} }}
             WHERE {{ OPTIONAL {{ a paid b {{| id {id} ; memo ?old |}} }} }}"
        )
    };
    let stays =
        "a record of `a paid b` is not deleted, because this template has no value for `memo`";
    // The first has a memo, the second has none, and the third is new.
    for (id, expected) in [(1, vec![]), (2, vec![stays]), (3, vec![])] {
        assert_eq!(warnings(&db, &set_memo(id)), expected, "{id}");
    }
}

#[test]
fn a_record_that_stays_is_reported_wherever_it_comes_and_only_if_it_stays() {
    let delete = |rows: &str| {
        format!("DELETE {{ x r ?t {{| k 1 ; m ?m |}} }} WHERE {{ VALUES (?t ?m) {{ {rows} }} }}")
    };
    let stays = "a record of `x r z` is not deleted, because this template has no value for `m`";
    for (update, expected) in [
        (delete("(y UNDEF) (y 2) (z UNDEF)"), vec![stays]),
        (delete("(z UNDEF)") + "; DELETE DATA { x r z }", vec![]),
        (
            delete("(z UNDEF)") + "; DELETE DATA { x r z {| k 5 |} }",
            vec![stays],
        ),
    ] {
        let db = Database::temporary().unwrap();
        db.execute("INSERT DATA { x r y {| k 1 ; m 2 |} . x r z {| k 1 ; m 2 |} {| k 5 |} }")
            .unwrap();
        assert_eq!(warnings(&db, &update), expected, "{update}");
    }
}

#[test]
fn an_optional_property_that_is_carried_over_gets_no_warning() {
    let matched = "WHERE { a paid b {| id ?i |} OPTIONAL { a paid b {| id ?i ; memo ?m |} } OPTIONAL { a paid ?n {| id 3 |} } }";
    for templates in [
        "DELETE { a paid b {| id ?i |} } INSERT { a paid b {| id ?i ; seen true ; memo ?m |} }",
        "DELETE { a paid b {| id ?i |} } INSERT { a paid b {| id ?i ; memo ?m |} . a log c {| id ?i ; memo ?n |} }",
        "DELETE { a paid b {| id ?i ; memo ?m |} . a paid b {| id ?i |} }",
    ] {
        let db = Database::temporary().unwrap();
        db.execute("INSERT DATA { a paid b {| id 1 ; memo 'rent' |} {| id 2 |} }")
            .unwrap();
        let update = format!("{templates} {matched}");
        assert_eq!(warnings(&db, &update), [""; 0], "{update}");
    }
}

#[test]
fn a_local_name_means_one_property_in_a_pattern_and_in_a_template() {
    let db = Database::temporary().unwrap();
    db.execute("INSERT DATA { a route b {| <http://x.org/km> 5 |} {| <http://x.org/km> 7 |} }")
        .unwrap();
    db.execute("DELETE { a route b {| km 5 |} } INSERT { a route b {| km 6 |} } WHERE { a route b {| km 5 |} }").unwrap();
    assert_eq!(
        records(&db),
        "{| <http://x.org/km> 7 |} {| <http://x.org/km> 6 |}"
    );
}

#[test]
fn a_subquery_gives_an_update_the_rows_that_it_gives_a_query() {
    let matches = "SELECT ?a ?b { ?a route ?b {| by x |} }";
    for (subquery, left) in [
        (matches.to_owned(), "b"),
        (format!("{matches} ORDER BY ?b OFFSET 1 LIMIT 1"), "b"),
        (format!("{matches} ORDER BY ?b LIMIT 2"), "b"),
        (format!("{matches} ORDER BY ?b LIMIT 1"), "b, c"),
    ] {
        let db = Database::temporary().unwrap();
        db.execute("INSERT DATA { a route b {| km 1 ; by x |} {| km 9 ; by x |}, c {| by x |} }")
            .unwrap();
        let rows = db.count(&subquery).unwrap();
        let update = format!(
            "DELETE {{ ?a route ?b {{| by x |}} }} INSERT {{ ?a was ?b {{| n 1 |}} }} WHERE {{ {subquery} }}"
        );
        let committed = db.execute(&update).unwrap();
        assert_eq!(
            [committed.records_added, committed.records_removed],
            [rows; 2],
            "{subquery}"
        );
        assert_answers(&db, &[("a route ?x", left)]);
    }
}

#[test]
fn a_template_that_cannot_tell_which_record_was_chosen_fails() {
    let db = Database::temporary().unwrap();
    db.execute(
        "INSERT DATA { a route b {| km 100 ; by x |} {| km 900 ; by x |} {| km 5 ; by y |} }",
    )
    .unwrap();
    for clause in [
        "?a route{| km > 500 |} ?b",
        "?a route ?b FILTER EXISTS { ?a route ?b {| km 900 |} }",
        "SELECT ?a ?b { ?a route ?b {| km ?km |} } ORDER BY DESC(?km) LIMIT 2",
    ] {
        let update = format!("DELETE {{ ?a route ?b {{| by x |}} }} WHERE {{ {clause} }}");
        let error = db.execute(&update).unwrap_err().to_string();
        assert!(
            error.contains("records of `a route b` that differ in `km`"),
            "{error}"
        );
    }
    db.execute("DELETE { ?a route ?b {| by y |} } WHERE { ?a route{| km < 50 |} ?b }")
        .unwrap();
    assert_eq!(records(&db), "{| km 100 ; by x |} {| km 900 ; by x |}");
}
