//! Lists and maps in the native language, and the arithmetic that SPARQL lacks.

use std::time::Duration;

use wendb::{Database, ErrorKind, Language, Prepared, QueryOptions, Schema, Term, TermKind};

use crate::{answer, assert_answers, edges_read, graph};

fn players() -> Database {
    let db = Database::temporary().unwrap();
    db.execute(
        r#"INSERT DATA {
            ann scores LIST(3, 1, 3) ; tags LIST("a", "b") ; friends LIST(bob, cid) ; age 30 .
            bob scores LIST(3.0, 1, 3) ; tags LIST() ; age 40 .
            cid scores LIST(10, UNDEF) ; age 50 .
            ann paid bob {| parts LIST(5, 7) |} }"#,
    )
    .unwrap();
    db
}

/// Each expression with its value, or `-` for none.
#[track_caller]
fn assert_values(cases: &[(&str, &str)]) {
    let db = Database::temporary().unwrap();
    for (expression, expected) in cases {
        let found = answer(
            &db,
            &format!("SELECT (COALESCE({expression}, <->) AS ?v) {{}}"),
        );
        assert_eq!(found, *expected, "{expression}");
    }
}

fn failure(db: &Database, statement: &str, options: &QueryOptions) -> wendb::Error {
    let read = |mut rows: wendb::Rows| rows.try_for_each(|row| row.map(drop));
    db.query_with(statement, options)
        .and_then(read)
        .unwrap_err()
}

fn column(rows: wendb::Rows) -> Vec<Term> {
    rows.map(|row| row.unwrap().into_terms().remove(0))
        .collect()
}

#[test]
fn a_list_stands_wherever_a_literal_may() {
    assert_answers(
        &players(),
        &[
            ("ann scores ?l", "LIST(3, 1, 3)"),
            ("?p scores LIST(3, 1, 3)", "ann"),
            ("LIST(10, UNDEF) ^scores ?p", "cid"),
            ("?p [scores = LIST(3, 1, 3)]/age ?n", "ann 30, bob 40"),
            ("?p paid{| parts = LIST(5.0, 7) |} ?q", "ann bob"),
            ("SELECT ?p { ?p paid ?q {| parts LIST(5, 7) |} }", "ann"),
            (
                "SELECT ?p { VALUES ?l { LIST() LIST(1) } ?p tags ?l }",
                "bob",
            ),
        ],
    );
}

#[test]
fn a_list_is_written_so_that_it_reads_back() {
    let db = graph("1 knows 2");
    let names = ["1", "UNDEF", "true", "New York"].map(Term::name);
    let inner = Term::map([("b", Term::Unbound), ("a\"", Term::list([1.5]))]);
    let whole = Term::list([Term::list(names), Term::integer(1), inner]);
    for statement in [
        format!("SELECT ({whole} AS ?v) {{}}"),
        format!("SELECT ?v {{ VALUES ?v {{ {whole} }} }}"),
    ] {
        let found = column(db.query(&statement).unwrap());
        assert_eq!(found, std::slice::from_ref(&whole), "{statement}");
    }
    assert_eq!(whole.kind(), TermKind::List);
}

#[test]
fn lists_compare_sort_and_group_by_their_items() {
    assert_answers(
        &players(),
        &[
            (
                "SELECT ?p { ?p scores ?l FILTER (?l = LIST(3, 1.0, 3)) }",
                "ann, bob",
            ),
            ("SELECT ?p { ?p scores ?l FILTER (?l > LIST(4)) }", "cid"),
            (
                "SELECT ?p ?q { ?p scores ?a . ?q scores ?b FILTER (?a = ?b && ?p < ?q) }",
                "ann bob",
            ),
            (
                "SELECT ?p { ?p scores ?l } ORDER BY DESC(?l) LIMIT 1",
                "cid",
            ),
            (
                "SELECT ?p { ?p scores ?l FILTER (?l IN (1, 2, 3, 4, LIST(1e1, UNDEF))) }",
                "cid",
            ),
            (
                "SELECT ?k (COUNT(*) AS ?n) { ?p age ?a } GROUP BY (LIST(?a > 30) AS ?k)",
                "LIST(false) 1, LIST(true) 2",
            ),
        ],
    );
    assert_values(&[
        ("LIST(1) = LIST(1.0)", "true"),
        ("LIST(1) < LIST(1, 0)", "true"),
        ("LIST(2) < LIST(10)", "true"),
        ("LIST(1) < LIST('a')", "-"),
        ("LIST(1) = 1", "false"),
        ("MAP('a', 1, 'b', 2) = MAP('b', 2.0, 'a', 1)", "true"),
    ]);
}

#[test]
fn unwind_and_collect_undo_each_other() {
    assert_answers(
        &players(),
        &[
            ("SELECT ?x { ann scores ?l UNWIND (?l AS ?x) }", "1, 3"),
            (
                "SELECT ?i ?x { ann scores ?l UNWIND (?l AS ?x AT ?i) }",
                "0 3, 1 1, 2 3",
            ),
            (
                "SELECT (SUM(?x) AS ?s) { ann scores ?l . UNWIND (?l AS ?x) }",
                "7",
            ),
            (
                "SELECT (COUNT(*) AS ?n) (COUNT(?x) AS ?m) { cid scores ?l UNWIND (?l AS ?x) }",
                "2 1",
            ),
            (
                "SELECT ?n { ann friends ?l UNWIND (?l AS ?f) ?f age ?n }",
                "40, 50",
            ),
            ("SELECT ?x { ann age ?l UNWIND (?l AS ?x) }", ""),
            (
                "SELECT ?p (COLLECT(?x * 2) AS ?d) { ?p scores ?l UNWIND (?l AS ?x) } GROUP BY ?p",
                "ann LIST(6, 2, 6), bob LIST(6.0, 2, 6), cid LIST(20)",
            ),
            (
                "SELECT COLLECT(DISTINCT ?x) { UNWIND (LIST(3, 1, 3) AS ?x) }",
                "LIST(3, 1)",
            ),
            ("SELECT COLLECT(?x) { nobody age ?x }", "LIST()"),
            (
                "SELECT COLLECT(?p) { SELECT ?p { ?p age ?n } ORDER BY DESC(?n) }",
                "LIST(cid, bob, ann)",
            ),
            ("SELECT ?p { ?p scores ?l FILTER (1 IN ?l) }", "ann, bob"),
            // Whether 7 is the null in `cid`'s list is not known.
            (
                "SELECT ?p { ?p scores ?l FILTER (7 NOT IN ?l) }",
                "ann, bob",
            ),
        ],
    );
}

#[test]
fn functions_on_lists_and_maps() {
    assert_values(&[
        ("LIST(1 + 1, 1 / 0)", "LIST(2, UNDEF)"),
        ("MAP(CONCAT('a', 'b'), 1)", "MAP(\"ab\", 1)"),
        ("MAP(1 + 1, 1)", "-"),
        ("SIZE(LIST(1, UNDEF)) + SIZE(MAP('a', 1)) + SIZE('né')", "5"),
        ("LIST_SUM(LIST(1, 2.5))", "3.5"),
        ("LIST_SUM(LIST())", "0"),
        ("LIST_SUM(LIST(1, UNDEF))", "-"),
        (
            "STR(LIST_AVG(LIST('PT1H'^^xsd:duration, 'PT3H'^^xsd:duration)))",
            "\"PT2H\"",
        ),
        ("LIST_AVG(LIST(1, 2))", "1.5"),
        ("LIST_AVG(LIST())", "-"),
        ("LIST_PRODUCT(LIST(2, 3, 4))", "24"),
        ("LIST_PRODUCT(LIST())", "1"),
        ("LIST_MIN(LIST(10, UNDEF, 9))", "9"),
        ("LIST_MAX(LIST(10, UNDEF, 9))", "10"),
        ("LIST_MAX(LIST())", "-"),
        ("GET(LIST(4, 5, 6), 0)", "4"),
        ("GET(LIST(4, 5, 6), -1)", "6"),
        ("GET(LIST(4, 5, 6), 3)", "-"),
        ("GET(LIST(4, 5, 6), 4 / 2)", "6"),
        ("GET(LIST(4, 5, 6), 3 / 2)", "-"),
        ("GET(LIST(4, 5, 6), -4)", "-"),
        ("GET(MAP('a', LIST(1)), 'a')", "LIST(1)"),
        ("KEYS(MAP('b', 1, 'a', 2))", "LIST(\"a\", \"b\")"),
        ("LIST_SLICE(LIST(4, 5, 6), 1)", "LIST(5, 6)"),
        ("LIST_SLICE(LIST(4, 5, 6), -9, -1)", "LIST(4, 5)"),
        ("LIST_CONCAT(LIST(1), LIST(), LIST(2))", "LIST(1, 2)"),
        ("LIST_CONCAT(LIST(1), 2)", "-"),
        (
            "LIST_SORT(LIST('a', 10, UNDEF, 9))",
            "LIST(UNDEF, 9, 10, \"a\")",
        ),
        ("LIST_REVERSE(LIST(1, LIST(2, 3)))", "LIST(LIST(2, 3), 1)"),
        ("LIST_DISTINCT(LIST(3, 1, 3))", "LIST(3, 1)"),
        ("RANGE(1, 3)", "LIST(1, 2, 3)"),
        ("RANGE(5, 0, -2)", "LIST(5, 3, 1)"),
        ("RANGE(3, 1)", "LIST()"),
        ("RANGE(1, 3, 0)", "-"),
        ("SPLIT('a,,b', ',')", "LIST(\"a\", \"\", \"b\")"),
        ("SPLIT('né', '')", "LIST(\"n\", \"é\")"),
        ("LIST_JOIN(LIST('a', 1, b), '+')", "\"a+1+b\""),
        ("ISLIST(LIST()) && !ISLIST(MAP())", "true"),
    ]);
}

#[test]
fn remainders_powers_and_epochs() {
    assert_values(&[
        ("1 + 7 % 4 * 2", "7"),
        ("-7 % 4", "-3"),
        ("7.5 % 2", "1.5"),
        ("7 % 0", "-"),
        ("SQRT(9)", "3.0E0"),
        ("SQRT(-1)", "-"),
        ("CBRT(-8)", "-2.0E0"),
        ("ROOT(-1000, 3)", "-1.0E1"),
        ("POW(2, 100)", "1267650600228229401496703205376"),
        ("POW(1.1, 2)", "1.21"),
        ("POWER(2, -1)", "5.0E-1"),
        ("POW(10, 999999999999)", "-"),
        ("LN(EXP(0))", "0.0E0"),
        ("LN(0)", "-"),
        ("LOG(1000, 10) + LOG2(8) + LOG10(100)", "8.0E0"),
        ("STR(FROM_EPOCH(1700000000))", "\"2023-11-14T22:13:20Z\""),
        ("STR(FROM_EPOCH_MS(-1500))", "\"1969-12-31T23:59:58.5Z\""),
        ("FROM_EPOCH(1e300)", "-"),
        ("EPOCH('1970-01-02'^^xsd:date)", "86400"),
        (
            "EPOCH('1970-01-01T01:00:00.25+01:00'^^xsd:dateTime)",
            "0.25",
        ),
        ("EPOCH_MS(FROM_EPOCH_MS(1700000000123))", "1700000000123"),
    ]);
}

#[test]
fn lists_and_numbers_of_rows_are_parameters() {
    let db = players();
    let snapshot = db.snapshot();
    let run = |statement: &Prepared| column(statement.query(&snapshot).unwrap());
    let page = "SELECT ?p { ?p age ?n FILTER (?p IN $who) } ORDER BY ?n LIMIT $n OFFSET $skip";
    let page = Prepared::new(page).unwrap();
    let page = page.bind("who", Term::list(["cid", "ann", "eve"])).unwrap();
    for (rows, skip, expected) in [
        (1, 0, &["ann"][..]),
        (1, 1, &["cid"]),
        (5, 0, &["ann", "cid"]),
    ] {
        let bound = page.bind("n", rows).unwrap().bind("skip", skip).unwrap();
        assert_eq!(
            run(&bound),
            Vec::from_iter(expected.iter().copied().map(Term::name))
        );
    }
    let negative = page.bind("n", -1).unwrap().bind("skip", 0).unwrap();
    let error = negative.query(&snapshot).unwrap_err().to_string();
    assert!(error.contains("number of rows"), "{error}");

    let ages = Prepared::new("SELECT ?n { UNWIND ($who AS ?p) ?p age ?n }").unwrap();
    assert_eq!(
        run(&ages.bind("who", Term::list(["bob"])).unwrap()),
        [Term::integer(40)]
    );
    let holder = Prepared::new("?p scores LIST($first, 1, 3)").unwrap();
    assert_eq!(run(&holder.bind("first", 3).unwrap()), [Term::name("ann")]);
}

#[test]
fn a_list_of_names_is_where_a_search_starts() {
    let edges = Vec::from_iter((0..500).map(|n| format!("n{n} next n{}", n + 1)));
    let db = graph(&edges.join(","));
    for pattern in [
        "?a next ?b FILTER (?a IN LIST(n1, n2))",
        "?a next ?b FILTER (?a IN '[<n1>, <n2>]'^^<urn:wendb:list>)",
        "UNWIND (LIST(n1, n2) AS ?a) ?a next ?b",
    ] {
        let statement = format!("SELECT ?b {{ {pattern} }}");
        assert_eq!(answer(&db, &statement), "n2, n3");
        assert!(edges_read(&db, &statement, true) <= 4, "{statement}");
    }
}

#[test]
fn a_huge_list_is_stopped_by_the_budget_or_the_clock() {
    let db = Database::temporary().unwrap();
    let small = QueryOptions::new().memory(8 << 20);
    let brief = QueryOptions::new().timeout(Duration::from_millis(20));
    let endless = "SELECT (SIZE(RANGE(1, 1000000000000)) AS ?n) {}".to_owned();
    let collected = |side: u32| {
        format!(
            "SELECT COLLECT(LIST(?a, ?b, ?s)) {{ BIND (STR(RANGE(1, 200)) AS ?s)
                UNWIND (RANGE(1, {side}) AS ?a) UNWIND (RANGE(1, {side}) AS ?b) }}"
        )
    };
    for (statement, options, kind) in [
        (&endless, &small, ErrorKind::Limit),
        (&endless, &brief, ErrorKind::Timeout),
        (&collected(150), &small, ErrorKind::Limit),
        (&collected(9999), &brief, ErrorKind::Timeout),
    ] {
        let error = failure(&db, statement, options);
        assert_eq!(error.kind(), kind, "{error}");
    }
    let deep = |inside: &str| format!("{}{inside}{}", "LIST(".repeat(33), ")".repeat(33));
    for inside in ["1", "1 + 1"] {
        let error = failure(
            &db,
            &format!("SELECT ({} AS ?l) {{}}", deep(inside)),
            &small,
        );
        assert!(error.to_string().contains("32 deep"), "{error}");
    }
}

#[test]
fn only_lists_are_stored() {
    let db = players();
    for (update, cause) in [
        (
            "INSERT DATA { ann has MAP('a', 1) }",
            "a map cannot be stored",
        ),
        (
            "INSERT { ann has ?m } WHERE { BIND (LIST(MAP('a', 1)) AS ?m) }",
            "a map cannot be stored",
        ),
        (
            "INSERT DATA { ann has '[1,'^^<urn:wendb:list> }",
            "is not a list",
        ),
    ] {
        let error = db.execute(update).unwrap_err().to_string();
        assert!(error.contains(cause), "{update}: {error}");
    }
    db.execute("INSERT { ann all ?l } WHERE { SELECT (COLLECT(?n) AS ?l) { SELECT ?n { ?p age ?n } ORDER BY ?n } }")
        .unwrap();
    db.execute("INSERT DATA { ann all '[30,40 ,50]'^^<urn:wendb:list> }")
        .unwrap();
    assert_eq!(answer(&db, "ann all ?l"), "LIST(30, 40, 50)");
}

#[test]
fn the_new_words_are_still_names_and_sparql_has_none_of_them() {
    let db = graph("list knows unwind, unwind knows map, map collect 5%3");
    assert_answers(
        &db,
        &[
            ("list (knows) ?x", "unwind"),
            ("SELECT ?x { list(knows|collect) ?x }", "unwind"),
            ("SELECT ?x { unwind (knows) ?x }", "map"),
            (
                "SELECT ?x { ?x collect ?y FILTER (?y = 5%3 && ?x = map) }",
                "map",
            ),
            (
                "COUNT CONSTRUCT { List(?x) of ?x } WHERE { ?x knows map }",
                "1",
            ),
            ("COUNT CONSTRUCT { a has (list (b)) } WHERE {}", "7"),
        ],
    );
    let sparql = QueryOptions::new().language(Language::Sparql);
    for statement in [
        "SELECT (LIST(1) AS ?x) {}",
        "SELECT (SQRT(4) AS ?x) {}",
        "SELECT (7 % 2 AS ?x) {}",
        "SELECT (COLLECT(?s) AS ?x) { ?s ?p ?o }",
        "SELECT * { ?s ?p ?l UNWIND (?l AS ?x) }",
        "SELECT * { ?s ?p ?l FILTER (?s IN ?l) }",
        "SELECT * { ?s ?p ?o } LIMIT $n",
    ] {
        assert!(db.query_with(statement, &sparql).is_err(), "{statement}");
    }
}

#[test]
fn the_types_know_a_lists_kind() {
    let db = players();
    let snapshot = db.snapshot();
    let types = |statement: &str| snapshot.check(statement).unwrap().types.concat().join(" ");
    assert_eq!(
        types("SELECT ?x { ?p tags ?l UNWIND (?l AS ?x) }"),
        "(string)"
    );
    assert_eq!(
        types("SELECT ?x { ?p scores ?l UNWIND (?l AS ?x) }"),
        "(number)"
    );
    assert_eq!(
        types("SELECT COLLECT(?n) { ?p age ?n }"),
        "(list of numbers)"
    );
    for statement in [
        "SELECT ?x { ?p age ?l UNWIND (?l AS ?x) }",
        "SELECT ?x { ?p tags ?l UNWIND (?l AS ?x) FILTER (?x > 5) }",
    ] {
        assert!(
            !snapshot.check(statement).unwrap().satisfiable,
            "{statement}"
        );
    }

    let db = Database::temporary().unwrap();
    db.execute("INSERT DATA { ann scores LIST(1, 2) . bob scores LIST() . cid scores LIST(1.5) }")
        .unwrap();
    let inferred = db.snapshot().inferred_schema().unwrap().to_string();
    assert!(inferred.contains("= list of integer"), "{inferred}");
    let violations = |kind: &str| {
        let text = format!("type Player {{ out: scores @Scores ; in: () }} type Scores = {kind}");
        let validation = db
            .snapshot()
            .validate(&Schema::parse(&text).unwrap())
            .unwrap();
        validation.violations().count()
    };
    assert_eq!(violations("list"), 0);
    assert_eq!(violations("list of decimal"), 0);
    assert!(violations("list of integer") > 0);
    assert!(violations("list of string") > violations("list of integer"));
}
