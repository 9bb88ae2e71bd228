//! `PATH`, its functions, and `previous`.

use std::time::Duration;

use wendb::{Database, Error, ErrorKind, Language, QueryOptions, Term, TermKind};

use crate::{answer, assert_answers, database, edges_read, graph};

fn links(rows: impl IntoIterator<Item = String>) -> Database {
    let rows: String = rows.into_iter().map(|row| row + "\n").collect();
    database("link.csv", format!("source,target,qty\n{rows}"))
}

/// Two ways from each node `v0`, `v1` and so on to the next, whose products are 3 and 2.
fn diamonds(count: usize) -> Database {
    links((0..count).map(|n| format!("v{n},l{n},1\nv{n},r{n},2\nl{n},v{0},3\nr{n},v{0},1", n + 1)))
}

fn clique(nodes: usize) -> Database {
    let pairs = (0..nodes).flat_map(|a| (0..nodes).map(move |b| (a, b)));
    links(
        pairs
            .filter(|(a, b)| a != b)
            .map(|(a, b)| format!("v{a},v{b},{}", 1 + (a + b) % 3)),
    )
}

fn trips() -> Database {
    let db = Database::temporary().unwrap();
    db.execute(
        r#"PREFIX ex: <http://example.org/> INSERT DATA {
            a road b {| km 0.1 ; ex:toll 4 |} . b road c {| km 0.2 |} . a road c {| km 0.3 |} .
            a road c {| km 0.3 |} . d ferry c . a name "Aach" }"#,
    )
    .unwrap();
    db
}

fn failure(db: &Database, statement: &str, options: &QueryOptions) -> Error {
    let rows = db.query_with(statement, options);
    rows.and_then(|mut rows| rows.try_for_each(|row| row.map(drop)))
        .expect_err(statement)
}

#[test]
fn a_path_is_a_value() {
    let db = trips();
    let way = "PATH ?p { a road{2}/^ferry d }";
    let of = |expression: &str| {
        answer(
            &db,
            &format!("PREFIX ex: <http://example.org/> SELECT ({expression} AS ?v) {{ {way} }}"),
        )
    };
    assert_eq!(of("?p"), "a -road-> b -road-> c <-ferry- d");
    // `COALESCE` keeps the search from giving the part itself.
    for path in ["?p", "COALESCE(?p)"] {
        assert_eq!(of(&format!("LENGTH({path})")), "3");
        assert_eq!(of(&format!("NODES({path})")), "LIST(a, b, c, d)");
        assert_eq!(of(&format!("LABELS({path})")), "LIST(road, road, ferry)");
        assert_eq!(of(&format!("ALONG({path}, km)")), "LIST(0.1, 0.2, UNDEF)");
        for toll in ["toll", "ex:toll", "<http://example.org/toll>", "\"toll\""] {
            assert_eq!(
                of(&format!("ALONG({path}, {toll})")),
                "LIST(4, UNDEF, UNDEF)"
            );
        }
    }
    assert_eq!(of("GET(GET(RELATIONSHIPS(?p), -1), \"source\")"), "d");
    assert_eq!(of("STR(?p)"), "\"a -road-> b -road-> c <-ferry- d\"");
    assert_eq!(of("LENGTH(GET(LIST(?p), 0))"), "3");

    let path = db
        .query(&format!("SELECT ?p {{ {way} }}"))
        .unwrap()
        .next()
        .unwrap()
        .unwrap()[0]
        .clone();
    assert_eq!(path.kind(), TermKind::Path);
    assert_eq!(
        path.entries().unwrap()[0],
        ("length".to_owned(), Term::integer(3))
    );
    let shown = db.snapshot().spell_captioned(&path).unwrap();
    assert_eq!(shown, "a \"Aach\" -road-> b -road-> c <-ferry- d");
    let stored = db.execute(&format!("INSERT {{ a way ?p }} WHERE {{ {way} }}"));
    assert!(
        stored
            .unwrap_err()
            .to_string()
            .contains("a path cannot be stored")
    );
}

#[test]
fn paths_join_and_tie() {
    let count = |pattern| format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}");
    assert_answers(
        &trips(),
        &[
            (&count("PATH ?p TRAIL { a road+ c }"), "3"),
            (&count("PATH ?p ALL SHORTEST { a road+ c }"), "2"),
            (&count("PATH ?p ALL SHORTEST BY km { a road+ c }"), "3"),
            (
                &count("PATH ?p TRAIL { a road+ c } PATH ?p TRAIL { ?x road{2} ?y }"),
                "1",
            ),
            (
                &count("PATH ?p TRAIL { a road+ c } PATH ?q TRAIL { a road c } FILTER (?p != ?q)"),
                "4",
            ),
            (&count("PATH ?p TRAIL { nowhere road* ?x }"), "1"),
            (
                &count("PATH ?p TRAIL { [ name \"Aach\" ] [road]/road+ c }"),
                "3",
            ),
            (&count("PATH ?p TRAIL { c ^road+ [ name \"Aach\" ] }"), "3"),
            ("SELECT ?p { PATH ?p { nowhere road* ?x } }", "nowhere"),
            (
                "SELECT ?x ?p { VALUES ?x { b d } OPTIONAL { PATH ?p { a road+ ?x } } }",
                "b a -road-> b, d ",
            ),
            (
                "SELECT ?x { ?x road [] FILTER EXISTS { PATH ?p TRAIL { ?x road+ c } FILTER (LENGTH(?p) = 2) } }",
                "a",
            ),
        ],
    );
}

#[test]
fn many_goals_of_one_start_share_a_search() {
    let db = diamonds(12);
    let goals = "VALUES ?x { v1 v2 v3 v4 v5 v6 v7 v8 v9 v10 }";
    for (mode, paths) in [
        ("", "10"),
        ("SHORTEST 2", "20"),
        ("ALL SHORTEST", "2046"),
        ("TRAIL", "2046"),
    ] {
        for ends in ["v0 link+ ?x", "?x ^link+ v0"] {
            let pattern = format!("{goals} PATH ?p {mode} {{ {ends} }} FILTER (LENGTH(?p) > 0)");
            assert_eq!(
                answer(&db, &format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}")),
                paths,
                "{pattern}"
            );
        }
    }
}

#[test]
fn paths_without_a_cycle_are_counted_and_not_listed() {
    let columns = "(COUNT(*) AS ?n) (SUM(LIST_PRODUCT(ALONG(?p, qty))) AS ?sum)";
    let expected = format!("{} {}", 1u64 << 40, 5u128.pow(40));
    let db = diamonds(40);
    // A cycle that is on no match does not matter.
    db.execute("INSERT DATA { v3 link x . x link y . y link x }")
        .unwrap();
    for mode in ["SIMPLE", "TRAIL", "ALL SHORTEST"] {
        for path in ["link+", "(link|link/link)+"] {
            let statement = format!("SELECT {columns} {{ PATH ?p {mode} {{ v0 {path} v40 }} }}");
            assert_eq!(answer(&db, &statement), expected, "{statement}");
        }
    }
    // Here each pair's count fits, and only their sum does not.
    for ends in ["v0 link+ v130", "v0 link{1,252} ?x"] {
        let statement = format!("SELECT (COUNT(*) AS ?n) {{ PATH ?p TRAIL {{ {ends} }} }}");
        let error = failure(&diamonds(130), &statement, &QueryOptions::new());
        assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
        assert!(error.to_string().contains("too large"), "{error}");
    }
}

#[test]
fn a_limit_or_a_bound_ends_a_search_that_would_not() {
    let db = clique(30);
    db.execute(
        "INSERT DATA { out link v0 {| qty 1 |} . out link side {| qty 1 |} . side exit there }",
    )
    .unwrap();
    let rows = |statement: &str| answer(&db, statement).split(", ").count();
    assert_eq!(
        rows("SELECT ?p { PATH ?p TRAIL { v0 link+ v1 } } LIMIT 1"),
        1
    );
    let count = |pattern| format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}");
    assert_answers(
        &db,
        &[
            (
                &count("{ SELECT ?p { PATH ?p SIMPLE { ?a link+ ?b } } LIMIT 50 }"),
                "50",
            ),
            (
                &count("PATH ?p SIMPLE { v0 link+ v1 } FILTER (LENGTH(?p) <= 3)"),
                "785",
            ),
            (
                &count("PATH ?p SIMPLE { v0 link+ ?x } FILTER (LIST_SUM(ALONG(?p, qty)) < 2)"),
                "9",
            ),
            // The clique is a dead end.
            (
                "SELECT ?p { PATH ?p TRAIL { out link+/exit ?x } }",
                "out -link-> side -exit-> there",
            ),
            (
                "SELECT ?p { PATH ?p SHORTEST 3 { v0 (link|^link)+ out } }",
                "v0 <-link- out",
            ),
        ],
    );
}

#[test]
fn a_path_that_is_in_its_own_way_is_given_up() {
    let db = clique(20);
    db.execute("INSERT DATA { s link v0 . v0 link t }").unwrap();
    let first = |pattern, rows| {
        format!(
            "SELECT (COUNT(*) AS ?n) (MAX(LENGTH(?p)) AS ?most) {{ SELECT ?p {{ {pattern} }} LIMIT {rows} }}"
        )
    };
    assert_answers(
        &db,
        &[
            (
                "SELECT ?p { PATH ?p SIMPLE { s link+ t } }",
                "s -link-> v0 -link-> t",
            ),
            (&first("PATH ?p TRAIL { v1 link+ v2 }", 100), "100 3"),
            (&first("PATH ?p SIMPLE { v1 link+ t }", 19), "19 3"),
            (
                "SELECT ?x { VALUES ?x { v2 v3 t } FILTER EXISTS { PATH ?p SIMPLE { ?x link{2,} v1 } } }",
                "v2, v3",
            ),
        ],
    );
    // A few targets are joined first, so that the search heads for them.
    db.execute("INSERT DATA { t link z }").unwrap();
    let to_two = "SELECT ?p { VALUES ?x { t z } PATH ?p SIMPLE { s link+ ?x } }";
    let rows = db.query_with(
        to_two,
        &QueryOptions::new().timeout(Duration::from_secs(20)),
    );
    assert_eq!(rows.unwrap().map(Result::unwrap).count(), 2);
    let free = links((0..400).map(|n| format!("v{},v{},0", n / 20, n % 20)));
    assert_eq!(
        answer(
            &free,
            &first("PATH ?p ALL SHORTEST BY qty { v0 link+ v1 }", 1)
        ),
        "1 1"
    );
    assert!(
        answer(
            &free,
            &first("PATH ?p ALL SHORTEST BY qty { v0 link+ v1 }", 50)
        )
        .starts_with("50 ")
    );
}

#[test]
fn a_search_that_explodes_says_what_would_finish() {
    let db = clique(30);
    let soon = QueryOptions::new().timeout(Duration::from_millis(100));
    for statement in [
        "SELECT ?way { PATH ?way SIMPLE { v0 link+ v1 } } ORDER BY ?way",
        "SELECT ?way { PATH ?way SIMPLE { v0 link+ v1 } }",
        "SELECT (COUNT(*) AS ?n) { PATH ?way TRAIL { v0 link+ ?x } }",
    ] {
        let error = failure(&db, statement, &soon);
        assert_eq!(error.kind(), ErrorKind::Timeout);
        let help = error.diagnostic().help().unwrap_or_default();
        assert!(
            help.contains("FILTER (LENGTH(?way) <= ") && help.contains("SHORTEST"),
            "{help}"
        );
    }
}

#[test]
fn a_search_that_explodes_does_not_fill_the_disk() {
    let small = QueryOptions::new().memory(1 << 22);
    let error = failure(
        &clique(30),
        "SELECT ?p { PATH ?p SIMPLE { v0 link+ ?x } }",
        &small,
    );
    assert!(error.to_string().contains("scratch files"), "{error}");
    assert!(error.diagnostic().help().unwrap().contains("LENGTH(?p)"));
}

#[test]
fn the_earliest_arrival_stands_for_the_later_ones() {
    let days =
        (0..2000).flat_map(|day| [format!("start,hub,{day}"), format!("hub,end{day},{day}")]);
    let db = links(days);
    let path = "link{| qty > previous qty |}+";
    assert_eq!(answer(&db, &format!("COUNT start {path} ?x")), "2000");
    assert_eq!(answer(&db, &format!("?x {path} end0")), "hub");
    assert_eq!(answer(&db, &format!("?x {path} end1")), "hub, start");
    assert_eq!(
        answer(&db, &format!("PATHS start {path} end1")),
        "start end1 2 \"start -link-> hub -link-> end1\""
    );
    assert_eq!(edges_read(&db, &format!("start {path} ?x"), true), 4000);
}

#[test]
fn the_step_before_compares_as_any_test_does() {
    let time = |text: &str| format!("\"2020-01-01T{text}\"^^xsd:dateTime");
    for (before, after, is_later) in [
        ("1", "1.5", true),
        ("9007199254740992", "9007199254740993", true),
        ("0.30000000000000000001", "0.3", false),
        ("\"a\"", "\"b\"", true),
        ("1", "\"b\"", false),
        (&time("10:00:00+02:00"), &time("09:00:00Z"), true),
        (&time("10:00:00.0000001"), &time("10:00:00.0000002"), true),
        (&time("10:00:00"), &time("11:00:00Z"), false),
    ] {
        let db = Database::temporary().unwrap();
        db.execute(&format!(
            "INSERT DATA {{ a in b {{| arrives {before} |}} . b out c {{| departs {after} |}} }}"
        ))
        .unwrap();
        let found = answer(&db, "a in/out{| departs > previous arrives |} c");
        assert_eq!(found, is_later.to_string(), "{before} {after}");
    }
}

#[test]
fn the_new_words_are_still_names() {
    let db = graph("path to trail, previous to simple, file to trail, file path usr");
    db.execute("INSERT DATA { a p b {| previous 1 ; kind previous |} }")
        .unwrap();
    assert_answers(
        &db,
        &[
            ("SELECT ?l { path ?l trail }", "to"),
            ("SELECT ?l { path ?l trail OPTIONAL { ?l to ?x } }", "to"),
            ("SELECT ?p { ?x to trail ; path ?p { ?x to ?y } }", "usr"),
            ("SELECT ?p { ?x to trail ; path{1,2} ?p }", "usr"),
            ("SELECT ?l ?x { path ?l ?x }", "to trail"),
            (
                "a p{| previous < 2 and kind = previous and previous |} ?x",
                "b",
            ),
            (
                "select ?p { path to ?x path ?p trail { path to ?x } }",
                "path -to-> trail",
            ),
        ],
    );
}

#[test]
fn mistakes_are_named() {
    let db = trips();
    for (pattern, message) in [
        ("PATH ?p ACYCLIC { a road+ c }", "ALL SHORTEST"),
        ("PATH ?p ANY SHORTEST { a road+ c }", "ALL SHORTEST"),
        ("PATH ?p SHORTEST { a road+ c }", "needs a number"),
        ("PATH ?p SHORTEST 0 { a road+ c }", "needs a number"),
        ("PATH { a road+ c }", "a variable for the path"),
        (
            "PATH ?p { a road b . b road c }",
            "one source, path and target",
        ),
        ("PATH ?p { a ?l c }", "cannot be a variable"),
        ("PATH ?p { a road c {| km ?km |} }", "cannot bind"),
        ("PATH ?p { a road+ & ferry c }", "cannot follow `&`"),
        ("PATH ?p { ?p road c }", "both a path and one of its ends"),
        (
            "a road{| km > previous km |}/(road & ferry) ?x",
            "cannot look back across",
        ),
        ("a road{| km > previous km + 1 |}+ ?x", "cannot compute"),
        ("PATH ?p BY km SHORTEST 3 { a road+ c }", "before `BY`"),
        ("PATH ?p BY ?km { a road+ c }", "the property to add up"),
        ("a road{| previous km > 5 |}+ ?x", "with one of this step"),
    ] {
        let error = failure(
            &db,
            &format!("SELECT * {{ {pattern} }}"),
            &QueryOptions::new(),
        );
        assert!(error.to_string().contains(message), "{pattern}: {error}");
    }
    let sparql = QueryOptions::new().language(Language::Sparql);
    assert_eq!(
        failure(&db, "SELECT * { PATH ?p { <a> <road> ?x } }", &sparql).kind(),
        ErrorKind::Input
    );
    let filt = failure(
        &db,
        "FILT a road{| km > previous km |}+ ?x",
        &QueryOptions::new(),
    );
    assert!(filt.to_string().contains("cannot show"), "{filt}");

    for (statement, message) in [
        (
            "SELECT ?p { PATH ?p BY kn { a road+ c } }",
            "the property `kn`",
        ),
        (
            "SELECT (ALONG(?p, kn) AS ?l) { PATH ?p { a road+ c } }",
            "the property `kn`",
        ),
        (
            "SELECT ?p { PATH ?p TRAIL BY km { a road+ c } }",
            "`BY` changes nothing",
        ),
        (
            "SELECT (SUM(ALONG(?p, km)) AS ?l) { PATH ?p { a road+ c } }",
            "gives each a list",
        ),
        (
            "SELECT (LIST_SUM(ALONG(?p, km)) AS ?l) { PATH ?p { a road+/^ferry d } }",
            "no `ferry` edge has a `km`",
        ),
        ("a road{| km > previous kn |}+ c", "the property `kn`"),
        ("SELECT ?p { PATH ?p { a raod+ c } }", "raod"),
    ] {
        let warnings = db.query(statement).unwrap().warnings().unwrap();
        assert!(
            warnings.iter().any(|it| it.message().contains(message)),
            "{statement}: {warnings:?}"
        );
    }
}

#[test]
fn completion_knows_the_parts_of_a_path() {
    let db = trips();
    for (text, expected) in [
        ("SELECT ?p { PA", "PATH"),
        ("SELECT ?p { PATH ?p TR", "TRAIL"),
        ("SELECT ?p { PATH ?p ALL SH", "SHORTEST"),
        ("SELECT ?p { PATH ?p SHORTEST 3 BY k", "km"),
        ("SELECT ?p { PATH ?p TRAIL { d ", "ferry"),
        ("SELECT ?p { PATH ?p { a road{| km > pre", "previous"),
        ("SELECT ?p { PATH ?p { a road{| km > previous k", "km"),
        ("SELECT (ALONG(?p, k", "km"),
    ] {
        assert_eq!(
            db.snapshot().complete(text).unwrap().candidates.join(" "),
            expected,
            "{text}"
        );
    }
}
