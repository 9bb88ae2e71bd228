//! The operators of the algebra as they are planned and run: their rows, their work and their
//! limits.

use std::time::Duration;

use wendb::{Database, ErrorKind, Language, LoadOptions, Mapping, Options, QueryOptions, Term};

use crate::{answer, assert_answers, database, edges_read, graph};

fn shop() -> Database {
    database(
        "shop.ttl",
        r#"@prefix : <http://e/> .
:tea :kind :drink ; :price 3 ; :tag "hot" . :juice :kind :drink ; :price 3 .
:milk :kind :drink ; :price 1.5 . :bun :kind :food ; :price 2 ; :tag "sweet" .
:pie :kind :food ; :price "ask" ; :from [ :city "Linz" ; :next [ :city "Graz" ] ; :owner :ann ] .
:ann :likes :tea ."#,
    )
}

/// Node `n` has the `value` n, and leads on to the `next`.
fn numbered(nodes: u32, options: Options) -> Database {
    let db = options.threads(2).temporary().unwrap();
    let edges = (0..nodes).flat_map(|n| {
        let next = Term::name(format!("n{}", (n + 1) % nodes));
        [("value", Term::integer(n)), ("next", next)]
            .map(|(label, target)| (format!("n{n}"), label, target))
    });
    db.load_edges(edges, &LoadOptions::new()).unwrap();
    db
}

fn failure(db: &Database, statement: &str, options: &QueryOptions) -> ErrorKind {
    let read = |mut rows: wendb::Rows| rows.try_for_each(|row| row.map(drop));
    db.query_with(statement, options)
        .and_then(read)
        .expect_err(statement)
        .kind()
}

#[test]
fn aggregates_follow_sparql() {
    assert_answers(
        &shop(),
        &[
            (
                "SELECT (SUM(?p) AS ?s) (AVG(?p) AS ?a) (SUM(DISTINCT ?p) AS ?d) { ?x :kind :drink ; :price ?p }",
                "7.5 2.5 4.5",
            ),
            // One value that is no number spoils its own group's sum, and no other.
            (
                "SELECT ?k (SUM(?p) AS ?s) { ?x :kind ?k ; :price ?p } GROUP BY ?k",
                ":drink 7.5, :food ",
            ),
            (
                "SELECT (MIN(?p) AS ?a) (MAX(?p * 2) AS ?b) { ?x :price ?p }",
                "1.5 6",
            ),
            (
                "SELECT ?k (COUNT(?t) AS ?n) (SAMPLE(?t) AS ?s) { ?x :kind ?k OPTIONAL { ?x :tag ?t } } GROUP BY ?k",
                r#":drink 1 "hot", :food 1 "sweet""#,
            ),
            (
                "SELECT (GROUP_CONCAT(?t; SEPARATOR = '+') AS ?all) { SELECT ?t { ?x :tag ?t } ORDER BY DESC(?t) }",
                r#""sweet+hot""#,
            ),
            (
                "SELECT (COUNT(*) AS ?n) (SUM(?p) AS ?s) (MAX(?p) AS ?m) { :ann :price ?p }",
                "0 0 ",
            ),
            (
                "SELECT ?p (COUNT(*) AS ?n) { :ann :price ?p } GROUP BY ?p",
                "",
            ),
            (
                "SELECT ?cheap (COUNT(DISTINCT ?p) AS ?n) { [] :price ?p } GROUP BY (?p < 3 AS ?cheap) HAVING (BOUND(?cheap))",
                "false 1, true 2",
            ),
        ],
    );
}

#[test]
fn a_computed_value_joins_with_the_node_that_it_is() {
    assert_answers(
        &shop(),
        &[
            (
                "SELECT ?x { BIND (1 + 2 AS ?p) ?x :price ?p }",
                ":juice, :tea",
            ),
            (
                "SELECT ?x { ?x :price ?p { BIND (1 + 1 AS ?q) BIND (?q AS ?p) } }",
                ":bun",
            ),
            (
                "SELECT ?x { ?x :price ?p { SELECT (COUNT(*) AS ?p) { ?y :kind :food } } }",
                ":bun",
            ),
            (
                "SELECT ?p { { :bun :price ?p } UNION { BIND (1 + 1 AS ?p) } }",
                "2",
            ),
            (
                "SELECT ?n { VALUES ?m { 1 4 } BIND (?m + 1 AS ?n) FILTER EXISTS { ?x :price ?n } }",
                "2",
            ),
            // It is drawn once, and then joined with each row.
            (
                "COUNT SELECT ?u { ?x :kind ?k { BIND (UUID() AS ?u) } }",
                "1",
            ),
            ("COUNT SELECT ?u { ?x :kind ?k BIND (UUID() AS ?u) }", "5"),
        ],
    );
}

#[test]
fn a_subquery_is_cut_before_it_is_joined_and_hides_its_variables() {
    assert_answers(
        &shop(),
        &[
            (
                "SELECT ?x { ?x :kind :food { SELECT ?x { ?x :price ?p } ORDER BY ?p LIMIT 2 } }",
                ":bun",
            ),
            (
                "SELECT ?x ?p { ?x :tag ?p { SELECT ?x { ?x :price ?p FILTER (?p = 3) } } }",
                r#":tea "hot""#,
            ),
            (
                "COUNT SELECT * { ?x :kind :food MINUS { ?y :kind :food } }",
                "2",
            ),
            ("SELECT * { ?x :kind :food MINUS { ?x :tag ?t } }", ":pie"),
        ],
    );
}

#[test]
fn describe_follows_blank_nodes_and_stops_at_names() {
    let db = shop();
    assert_eq!(
        answer(&db, "DESCRIBE ?x { ?x :likes :tea }"),
        ":ann :likes :tea"
    );
    let pie = answer(&db, "DESCRIBE :pie");
    assert_eq!(pie.split(", ").count(), 7, "{pie}");
    assert!(pie.contains("Graz") && !pie.contains(":likes"), "{pie}");
}

#[test]
fn a_bare_number_is_the_literal_where_only_a_literal_can_match() {
    let db = Database::temporary().unwrap();
    let edges = [
        ("2", "runways", Term::integer(3)),
        ("3", "runways", Term::integer(2)),
        ("2", "route", Term::name("3")),
        ("2", "note", Term::name("3")),
        ("3", "note", Term::integer(3)),
    ];
    db.load_edges(edges, &LoadOptions::new()).unwrap();
    assert_answers(
        &db,
        &[
            ("?a runways 3", "2"),
            ("3 ^runways ?a", "2"),
            ("?a route/runways 2", "2"),
            ("2 runways 3", "true"),
            ("?a runways <3>", ""),
            ("?a route 3", "2"),
            ("SELECT ?a { VALUES ?n { 2 } ?a runways ?n }", "3"),
            ("SELECT ?b { VALUES ?a { 2 } ?a route ?b }", "3"),
            (
                "CONSTRUCT { ?a runways 2 } { ?a route 3 }",
                r#"2 runways "2"^^xsd:integer"#,
            ),
        ],
    );
    assert_eq!(db.query("?a runways 3").unwrap().warnings().unwrap(), []);
    let warnings = db.query("?a note 3").unwrap().warnings().unwrap();
    assert_eq!(
        warnings[0].help(),
        Some(r#"write `<3>` for the node, or `"3"^^xsd:integer` for the number"#)
    );
}

#[test]
fn threads_merge_their_groups_and_their_best_rows() {
    let db = numbered(40_000, Options::new());
    let sums = "SELECT ?k (SUM(?v) AS ?s) (COUNT(*) AS ?n) (MAX(?v) AS ?m) { ?a next ?b . ?b value ?v } GROUP BY (?v < 10000 AS ?k)";
    assert_answers(
        &db,
        &[
            (
                sums,
                "false 749985000 30000 39999, true 49995000 10000 9999",
            ),
            (
                "SELECT ?a { ?a next ?b . ?b value ?v } ORDER BY DESC(?v) OFFSET 1 LIMIT 2",
                "n39996, n39997",
            ),
            (
                "SELECT ?k { ?a next/value ?v BIND (FLOOR(?v / 1000) AS ?k) } ORDER BY ?v LIMIT 3",
                "0.0, 1.0, 2.0",
            ),
        ],
    );
    // A page is the same whether it is found among the best rows or cut from the whole order.
    let tied = "SELECT ?a { ?a next ?b . ?b value ?v } ORDER BY (?v < 20000)";
    let read = |statement: &str| {
        db.query(statement)
            .unwrap()
            .map(Result::unwrap)
            .collect::<Vec<_>>()
    };
    assert_eq!(read(&format!("{tied} OFFSET 5 LIMIT 5")), read(tied)[5..10]);
}

#[test]
fn a_limit_an_ask_and_an_exists_stop_early() {
    let db = numbered(40_000, Options::new());
    for statement in [
        "SELECT * { { SELECT ?a { ?a next ?b } LIMIT 3 } ?a value ?v }",
        "SELECT * { n1 value ?v FILTER EXISTS { ?a next ?b FILTER (?a != ?b) } }",
        "SELECT * { ?a next{3} ?b FILTER (?a IN (n1, n2)) }",
        "ASK { n1 next ?b . ?c value ?v FILTER (?c != ?b) }",
    ] {
        assert!(db.count(statement).unwrap() > 0, "{statement}");
        let edges = edges_read(&db, statement, false);
        assert!(edges < 10_000, "{statement}: {edges}");
    }
}

#[test]
fn what_outgrows_the_budget_and_cannot_spill_is_an_error() {
    let db = numbered(3_000, Options::new().memory(16 << 20));
    let pairs = "?a value ?x . ?b value ?y";
    for statement in [
        format!("SELECT (GROUP_CONCAT(?a) AS ?all) {{ {pairs} }}"),
        format!("SELECT * {{ ?a next ?c {{ SELECT * {{ {pairs} }} OFFSET 1 }} }}"),
        format!("CONSTRUCT {{ ?a with ?b }} {{ {pairs} }}"),
    ] {
        assert_eq!(
            failure(&db, &statement, &QueryOptions::new()),
            ErrorKind::Limit,
            "{statement}"
        );
    }
    assert_eq!(
        db.count(&format!("SELECT * {{ {pairs} }}")).unwrap(),
        9_000_000
    );
    let some = "?a value ?x . ?b value ?y FILTER (?x < 200)";
    assert_answers(
        &db,
        &[(
            &format!("SELECT ?x ?y {{ {some} }} ORDER BY DESC(?x) ?y LIMIT 1"),
            "199 0",
        )],
    );
    let computed = format!("SELECT * {{ {some} BIND (CONCAT(?a, '-', ?b) AS ?both) }}");
    assert_eq!(
        db.query(&computed).unwrap().map(Result::unwrap).count(),
        600_000
    );
}

#[test]
fn a_timeout_ends_a_join_that_gives_no_row() {
    let db = numbered(3_000, Options::new());
    let options = QueryOptions::new().timeout(Duration::from_millis(50));
    let triples = "?a value ?x . ?b value ?y . ?c value ?z . ?d value ?w";
    for statement in [
        format!("SELECT * {{ {triples} FILTER (?x + ?y + ?z + ?w < 0) }}"),
        format!("SELECT (COUNT(*) AS ?n) {{ {triples} }}"),
        format!("SELECT * {{ {triples} }} ORDER BY ?x LIMIT 1"),
        format!("SELECT * {{ {triples} }} OFFSET 999999999999"),
    ] {
        assert_eq!(
            failure(&db, &statement, &options),
            ErrorKind::Timeout,
            "{statement}"
        );
    }
}

#[test]
fn the_deepest_statements_fit_the_stack_of_an_ordinary_thread() {
    let db = graph("a p a, a q b");
    let each =
        |count: usize, part: &dyn Fn(usize) -> String| (0..count).map(part).collect::<String>();
    let nested = |open: &str, close: &str| {
        format!(
            "SELECT ?x {{ {} ?x p ?x {} }}",
            open.repeat(45),
            close.repeat(45)
        )
    };
    let statements = [
        format!(
            "SELECT ?x {{ ?x p ?x {} }}",
            each(120, &|n| format!("OPTIONAL {{ ?x q ?y{n} }} "))
        ),
        format!(
            "SELECT ?x {{ ?x p ?x {} }}",
            each(120, &|n| format!("MINUS {{ ?y{n} q ?x }} "))
        ),
        format!(
            "SELECT ?x {{ ?x p ?x {} }}",
            each(240, &|n| format!("BIND ({n} AS ?y{n}) "))
        ),
        format!(
            "SELECT ?x {{ ?x p ?y0 . {} }}",
            each(120, &|n| format!(
                "?y{n} p ?y{} FILTER (ISIRI(?y{n})) ",
                n + 1
            ))
        ),
        format!(
            "SELECT ?x {{ ?x p ?x FILTER (0{} > 0) }}",
            " + 1".repeat(480)
        ),
        nested("?x p ?x FILTER EXISTS {", "}"),
        nested("{ SELECT ?x {", "} ORDER BY ?x LIMIT 1 }"),
    ];
    let check = || {
        for statement in &statements {
            assert_eq!(answer(&db, statement), "a", "{statement}");
            assert_eq!(db.count(statement).unwrap(), 1);
            let report = db
                .snapshot()
                .analyze(statement, &QueryOptions::new())
                .unwrap();
            assert!(report.to_string().contains("1 rows"));
        }
    };
    std::thread::scope(|scope| {
        let ordinary = std::thread::Builder::new().stack_size(2 << 20);
        ordinary.spawn_scoped(scope, check).unwrap();
    });
}

#[test]
fn analyze_gives_each_operator_its_rows() {
    let statement =
        "SELECT ?k (COUNT(*) AS ?n) { ?x :kind ?k ; :price ?p FILTER (?p > 1.7) } GROUP BY ?k";
    let report = shop()
        .snapshot()
        .analyze(statement, &QueryOptions::new())
        .unwrap()
        .to_string();
    for (operator, rows) in [
        ("Group ?k", 2),
        ("Nodes ?p > 1.7", 2),
        ("Path ?x :price", 3),
    ] {
        let line = report.lines().find(|line| line.contains(operator));
        let line = line.unwrap_or_else(|| panic!("{report}"));
        assert!(
            line.contains("about") && line.contains(&format!("gave {rows} rows in ")),
            "{report}"
        );
    }
}

#[test]
fn analyze_keeps_the_work_of_a_search_that_was_stopped() {
    let statement = "CONSTRUCT { ?p of ?x } { ?p ^:kind ?x }";
    let report = shop()
        .snapshot()
        .analyze(statement, &QueryOptions::new().limit(1))
        .unwrap()
        .to_string();
    assert!(
        report.contains("Construct") && report.contains("ran        1 rows"),
        "{report}"
    );
    assert!(!report.contains(" 0 edges read"), "{report}");
}

#[test]
fn a_mapping_takes_the_operators_that_more_edges_cannot_undo() {
    let db = graph("a p x, a p y, b p x, a q b");
    let through = |mapping: &str, language| {
        QueryOptions::new()
            .language(language)
            .through(&Mapping::parse(mapping).unwrap())
    };
    let rows = |statement: &str, options: &QueryOptions| {
        let rows = db.query_with(statement, options).unwrap();
        let mut texts: Vec<_> = rows.map(|row| row.unwrap()[0].text().to_owned()).collect();
        texts.sort();
        texts.join(" ")
    };
    let full = through("(p => has); (q => knows);", Language::Sparql);
    assert_eq!(rows("SELECT ?s { ?s <has> ?o }", &full), "a a b");
    assert_eq!(rows("SELECT ?o { <a> !<has> ?o }", &full), "b");
    let computed = "SELECT (UCASE(STR(?s)) AS ?u) { { SELECT DISTINCT ?s { ?s <has> ?o } } }";
    assert_eq!(rows(computed, &full), "A B");

    // A solution may have one null for each edge or one for all, so no multiplicity is certain.
    let with_nulls = through("(p => via/has);", Language::Sparql);
    assert_eq!(rows("SELECT ?s { ?s <via>/<has> ?o }", &with_nulls), "a b");
    assert_eq!(rows("SELECT ?n { ?s <via> ?n }", &with_nulls), "");

    for (statement, refused) in [
        (
            "SELECT * { ?s <has> ?o MINUS { ?s <knows> ?k } }",
            "`MINUS`",
        ),
        ("SELECT (MAX(?o) AS ?m) { ?s <has> ?o }", "`MAX(…)`"),
        (
            "SELECT * { { SELECT ?s { ?s <has> ?o } LIMIT 1 } }",
            "`LIMIT`",
        ),
        ("DESCRIBE <a>", "`DESCRIBE`"),
    ] {
        let error = db.query_with(statement, &full).unwrap_err().to_string();
        assert!(error.contains(refused), "{statement}: {error}");
    }
}

#[test]
fn a_random_filter_inside_exists_is_drawn_for_each_row_where_it_is_written() {
    let db = numbered(400, Options::new());
    // The test reads only `?a`, which is one node. Drawn once, it would keep all rows or none.
    let statement = "SELECT ?b { VALUES ?a { n0 } ?a next+ ?b
        FILTER EXISTS { ?a value [] FILTER (RAND() < 0.5) } }";
    for typed in [true, false] {
        let options = QueryOptions::new().typed(typed);
        let kept = db.snapshot().count_with(statement, &options).unwrap().rows;
        assert!((100..300).contains(&kept), "{kept}");
    }
}

#[test]
fn durations_add_up_and_have_a_mean() {
    let db = database(
        "trips.csv",
        "from,to,left,came\n\
         a,b,2024-01-01T10:00:00,2024-01-01T11:00:00\n\
         b,c,2024-01-01T10:00:00,2024-01-01T13:00:00\n",
    );
    let of_trips = "SELECT (SUM(?c - ?l) AS ?s) (AVG(?c - ?l) AS ?mean)
        { ?a trips ?b {| left ?l ; came ?c |} } HAVING (?s = 'PT4H'^^xsd:duration)";
    assert_eq!(
        answer(&db, of_trips),
        r#""PT4H"^^xsd:dayTimeDuration "PT2H"^^xsd:dayTimeDuration"#
    );
    for (values, sum, mean) in [
        ("P1M P2M", "P3M", "P2M"),
        ("P1M -PT1H PT4H", "P1MT3H", ""),
        ("P2M PT1S", "P2MT1S", "P1MT0.5S"),
        ("P1M -PT1H", "", ""),
    ] {
        let typed = values
            .split(' ')
            .map(|text| format!("'{text}'^^xsd:duration "));
        let statement = format!(
            "SELECT (STR(SUM(?d)) AS ?s) (STR(AVG(?d)) AS ?m) {{ VALUES ?d {{ {} }} }}",
            String::from_iter(typed)
        );
        let found = answer(&db, &statement).replace('"', "");
        assert_eq!(found, format!("{sum} {mean}"), "{values}");
    }
    let mixed = "SELECT SUM(?d) { VALUES ?d { 1 'PT1S'^^xsd:duration } }";
    assert_eq!(answer(&db, mixed), "");
}

#[test]
fn a_sum_through_a_path_has_a_note_with_the_statement_that_counts_each() {
    let db = Database::temporary().unwrap();
    db.execute(
        "INSERT DATA { o1 client ann ; total 10 ; tax 10 ; item tea . o2 client ann ; total 10 ; item tea .
                       o3 client ann ; total 5 ; item bun . tea price 3 . bun price 2 . ann name 'Ann' }",
    )
    .unwrap();
    let notes = |statement: &str| {
        let warnings = db.query(statement).unwrap().warnings().unwrap();
        assert_eq!(db.snapshot().check(statement).unwrap().warnings, warnings);
        warnings
    };
    for (statement, once, each) in [
        ("SELECT SUM(?t) { ann ^client/total ?t }", "15", "25"),
        (
            "SELECT AVG(?t) { ann ^client/total[. > 1] ?t # of ann\n ; name [] }",
            "7.5",
            "8.333333333333333333333333333",
        ),
        ("SELECT COUNT(*) { ?t ^(^client/total) ann }", "2", "3"),
        (
            "SELECT SUM(?p) { 'Ann' ^name/^client/item/price ?p }",
            "5",
            "8",
        ),
        (
            "SELECT SUM(?p) { ?via ^client/item ?i . ?i price ?p }",
            "5",
            "8",
        ),
        ("SELECT SUM(?t) { o1 total|tax ?t }", "10", "20"),
    ] {
        assert_eq!(answer(&db, statement), once, "{statement}");
        let [note] = &notes(statement)[..] else {
            panic!("{statement}")
        };
        assert!(note.is_note() && note.message().contains("counts equal values once"));
        let offered = note.help().unwrap().split('`').nth(1).unwrap();
        assert_eq!(answer(&db, offered), each, "{offered}");
        assert_eq!(notes(offered), []);
    }
    let shared_path = notes("SELECT SUM(?t) { ann ^client/total ?t # and again\n , ?u }");
    assert!(
        shared_path[0]
            .help()
            .unwrap()
            .ends_with("a pattern of its own")
    );
    for statement in [
        "SELECT SUM(DISTINCT ?t) { ann ^client/total ?t }",
        "SELECT MAX(?t) { ann ^client/total ?t }",
        // Each order has one item, so there is one way.
        "SELECT SUM(?p) { ?o item/price ?p }",
        "SELECT COUNT(*) { o1 (client|^client)+ ?x }",
        "COUNT ann ^client/total ?t",
    ] {
        assert_eq!(notes(statement), [], "{statement}");
    }
}
