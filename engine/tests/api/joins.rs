//! `SELECT` and `ASK`, their typing, and answers as graphs.

use wendb::{
    Database, DiagramFormat, ErrorKind, ExportFormat, Prepared, QueryOptions, Schema, Term,
};

use crate::{answer, assert_answers, database, edges_read, graph};

fn people() -> Database {
    database(
        "g.ttl",
        r#"@prefix : <http://e/> .
:ann :name "Ann"@en ; :age 31 ; :knows :bob, :cy . :bob :name "Bob" ; :age 9 ; :knows :cy .
:cy :name "Zoë Cy" ; :age 100.5 . :dee :knows [ :name "Eve" ] ."#,
    )
}

fn in_order(db: &Database, statement: &str) -> String {
    db.query(statement)
        .unwrap()
        .map(|row| {
            row.unwrap()
                .iter()
                .map(|term| term.text().replace("http://e/", ""))
                .collect::<Vec<_>>()
                .join(" ")
        })
        .collect::<Vec<_>>()
        .join(", ")
}

#[test]
fn abbreviations_and_blank_nodes_read_as_in_sparql() {
    assert_answers(
        &people(),
        &[
            (
                "select * where { ?p :knows :bob, :cy ; :age ?age ; . }",
                ":ann 31",
            ),
            ("SELECT * { ?p :knows [ :name 'Eve' ] }", ":dee"),
            (
                "SELECT * { [ :age 9 ] :knows _:x . _:x :name ?n }",
                "\"Zoë Cy\"",
            ),
            ("SELECT * { ?p :knows [] ; :age [] }", ":ann, :bob"),
            ("SELECT * { ?p :knows[:age < 10] ?q }", ":ann :bob"),
            ("SELECT ?l { :cy ?l ?o FILTER (?l != age) }", ":name"),
            (
                "SELECT * { ?p :age ?a } VALUES (?p ?a) { (:bob UNDEF) (UNDEF 31) (:cy 1) }",
                ":ann 31, :bob 9",
            ),
            ("ASK { ?p :name \"\"\"Bob\"\"\" }", "true"),
        ],
    );
}

#[test]
fn functions_follow_sparql_and_a_type_error_fails_the_filter() {
    let db = people();
    for (condition, expected) in [
        ("?a > 30 && ?a<100", ":ann"),
        ("?a IN (9.0, 31)", ":ann, :bob"),
        ("?a NOT IN (9)", ":ann, :cy"),
        ("!(?n > 5)", ""),
        ("?n > 5 || ?a = 9", ":bob"),
        ("REGEX(?n, '^zoË', 'i')", ":cy"),
        ("regex(str(?p), ?n, 'i')", ":ann, :bob"),
        ("STRLEN(?n) = 6", ":cy"),
        ("SUBSTR(?n, 3, 1) = 'ë'", ":cy"),
        ("UCASE(?n) = 'ANN'@en", ":ann"),
        ("langMatches(LANG(?n), 'EN')", ":ann"),
        ("DATATYPE(?a) = xsd:decimal", ":cy"),
        ("CONTAINS(LCASE(?n), 'b') && STRENDS(STR(?p), 'ob')", ":bob"),
        (
            "CONCAT(STRAFTER(?n, ' '), STRBEFORE(?n, 'o')) = 'CyZ'",
            ":cy",
        ),
        ("REPLACE(?n, '(.)o(.)', '$2o$1') = 'boB'", ":bob"),
        ("ENCODE_FOR_URI(?n) = 'Zo%C3%AB%20Cy'", ":cy"),
        ("IF(isNumeric(?a), COALESCE(?none, ?a) = 9, false)", ":bob"),
        ("sameTerm(?a, 9.0)", ""),
        (
            "isIRI(?p) && isLiteral(?n) && !isBlank(?p) && STRSTARTS(?n, 'A')",
            ":ann",
        ),
        ("NOT EXISTS { ?p :knows ?q }", ":cy"),
    ] {
        assert_eq!(
            answer(
                &db,
                &format!("SELECT ?p {{ ?p :name ?n ; :age ?a FILTER ({condition}) }}")
            ),
            expected,
            "{condition}"
        );
    }
    assert_eq!(
        db.query("ASK { FILTER REGEX('a', '(') }")
            .unwrap_err()
            .kind(),
        ErrorKind::Input
    );
}

#[test]
fn rows_are_sorted_by_value_then_made_distinct_and_cut() {
    let db = people();
    for (statement, expected) in [
        ("SELECT ?a { ?p :age ?a } ORDER BY ?a", "9, 31, 100.5"),
        (
            "SELECT ?p { ?p :age ?a } ORDER BY DESC(?a) OFFSET 1 LIMIT 1",
            "ann",
        ),
        (
            "SELECT ?p { ?p :knows/:age ?a } ORDER BY ?a DESC(?p)",
            "ann, bob",
        ),
        (
            "SELECT ?p ?a { ?p :knows [] OPTIONAL { ?p :age ?a } } ORDER BY ?a",
            "dee , bob 9, ann 31",
        ),
        (
            "SELECT ?n { ?p :name ?n } ORDER BY DESC(STRLEN(?n)) STR(?n)",
            "Zoë Cy, Ann, Bob, Eve",
        ),
        (
            "SELECT ?p (COUNT(?q) AS ?n) { ?p :age [] OPTIONAL { ?p :knows ?q } } GROUP BY ?p ORDER BY DESC(?n)",
            "ann 2, bob 1, cy 0",
        ),
        (
            "SELECT ?q { [] :knows ?q } GROUP BY ?q ORDER BY DESC(COUNT(*)) LIMIT 1",
            "cy",
        ),
        ("SELECT COUNT(*) { ?p :age/:age ?a }", "0"),
        ("COUNT SELECT * { ?p :age ?a } LIMIT 2", "2"),
        ("SELECT * { ?p :age ?a } LIMIT 0", ""),
    ] {
        assert_eq!(in_order(&db, statement), expected, "{statement}");
    }
    let named = Prepared::new("SELECT ?p ?x { ?p :age ?a FILTER (?a < $most) }")
        .unwrap()
        .bind("most", 10)
        .unwrap();
    assert_eq!(
        named
            .query(&db.snapshot())
            .unwrap()
            .next()
            .unwrap()
            .unwrap()[..],
        [Term::name("http://e/bob"), Term::Unbound]
    );
}

#[test]
fn a_bound_variable_anchors_a_closure_and_a_cycle_is_intersected() {
    let chain: String = (0..3000)
        .map(|node| {
            format!(
                "n{node} next n{}, hub has n{node}, n{node} in hub, ",
                node + 1
            )
        })
        .collect();
    let db = graph(&format!(
        "{chain} n2990 mark red, n2995 mark red, hub mark n7"
    ));
    for (statement, rows, most_edges) in [
        ("SELECT * { ?a next+ ?b . ?a mark red }", 15, 100),
        ("SELECT * { ?a next+ ?b FILTER (?b = n3) }", 3, 100),
        (
            "SELECT ?b { ?a next+ ?b ; mark ?c FILTER (?c != n7) }",
            10,
            100,
        ),
        (
            "SELECT * { ?a in ?h . ?h has ?b . ?a next ?b }",
            2999,
            60_000,
        ),
        ("SELECT * { ?a next+ ?b . ?b in ?h } LIMIT 5", 5, 50_000),
        ("SELECT * { ?a mark ?c . ?c mark/mark/mark ?d }", 0, 10),
    ] {
        assert_eq!(db.count(statement).unwrap(), rows, "{statement}");
        assert!(
            edges_read(&db, statement, false) <= most_edges,
            "{statement}: {}",
            edges_read(&db, statement, false)
        );
    }
}

#[test]
fn an_empty_answer_is_explained_before_or_after_it_runs() {
    let db = graph(
        "paper1 creator person1, paper2 creator person2, paper1 cites paper2, person1 livesIn city1, person2 livesIn city2",
    );
    let clash = "SELECT * { ?p creator ?a . ?a cites ?q }";
    assert_eq!(
        db.query(clash)
            .unwrap()
            .why_empty()
            .unwrap()
            .unwrap()
            .message(),
        "`?a` can only be Person, but `cites` starts at Paper"
    );
    assert_eq!(edges_read(&db, clash, true), 0);
    for (statement, place) in [
        (
            "person1 livesIn/^livesIn/[. != person1]/^creator ?p",
            "at `[. != person1]`, which does not match at the one node reached",
        ),
        (
            "person1 livesIn city2",
            "at the end: the target is not the one node",
        ),
        (
            "SELECT * { ?p cites ?q . ?p creator ?a . ?q creator ?a }",
            "died out",
        ),
    ] {
        let report = db
            .snapshot()
            .analyze(statement, &QueryOptions::new())
            .unwrap()
            .to_string();
        assert!(
            report.contains("died out") && report.contains(place),
            "{report}"
        );
    }
}

#[test]
fn patterns_are_typed_as_a_whole() {
    let schema = Schema::parse(
        "type Paper { in: cites* out: cites*, creator+ } type Book { in: cites* out: editor+ }
type Person { in: creator+ out: () } type Team { in: editor+ out: () }",
    )
    .unwrap();
    let types = |statement, assumed: &[(&str, &str)]| {
        schema
            .check_assuming(statement, assumed)
            .unwrap()
            .types
            .iter()
            .map(|row| row.join(" "))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let cited = "SELECT ?x ?l ?y { ?p cites ?x . ?x ?l ?y }";
    assert_eq!(
        types(cited, &[]),
        "Book editor Team, Paper cites Book, Paper cites Paper, Paper creator Person"
    );
    assert_eq!(types(cited, &[("y", "Team")]), "Book editor Team");
    assert_eq!(
        types(cited, &[("x", "Paper"), ("l", "creator"), ("y", "Person")]),
        "Paper creator Person"
    );
    assert_eq!(types(cited, &[("x", "Book"), ("y", "Person")]), "");
    assert_eq!(
        types(
            "SELECT ?x ?e { [] cites ?x OPTIONAL { ?x editor ?e } }",
            &[]
        ),
        "Book (unbound), Book Team, Paper (unbound)"
    );
    assert_eq!(types("?x cites ?y", &[("y", "Book")]), "Paper Book");
    assert_eq!(
        schema
            .check_assuming(cited, &[("x", "Papr")])
            .unwrap_err()
            .diagnostic()
            .help(),
        Some("did you mean `Paper`?")
    );

    let check = schema
        .check("SELECT ?w { ?p cites ?x . ?x _ ?w ; editor [] }")
        .unwrap();
    assert_eq!(
        (check.exact, check.feedback.as_deref()),
        (
            true,
            Some("SELECT ?w { ?p cites ?x . ?x editor ?w ; editor [] }")
        )
    );
    assert!(
        !schema
            .check("SELECT * { ?p cites ?x FILTER (?p != ?x) }")
            .unwrap()
            .exact
    );

    // Each triple by itself fits every type, and only the cycle fits none.
    let ring = Schema::parse("type A { in: q* out: p* } type B { in: p* out: q* }").unwrap();
    let cycle = |length: usize| {
        ring.check(&format!(
            "ASK {{ {} }}",
            (0..length)
                .map(|at| format!("?v{at} p|q ?v{} . ", (at + 1) % length))
                .collect::<String>()
        ))
        .unwrap()
    };
    assert_eq!(
        [3, 4].map(|length| (cycle(length).satisfiable, cycle(length).exact)),
        [(false, true), (true, true)]
    );

    let wide = Schema::parse(
        &(0..40)
            .map(|of| format!("type T{of} {{ out: l{of}, p* }}"))
            .collect::<String>(),
    )
    .unwrap();
    let check = wide
        .check("SELECT * { ?a p ?b . ?b p ?c . ?c p ?d }")
        .unwrap();
    assert!(check.satisfiable && !check.exact && check.types[0].contains(&"(any)".to_owned()));
}

#[test]
fn each_start_has_its_own_structural_graph() {
    let db = graph("a knows e, e knows c, b co-author e, e co-author d");
    let path = "(knows/knows)|(co-author/co-author)";
    assert_eq!(
        answer(&db, &format!("FILT {path}")),
        "a a knows e, a e knows c, b b co-author e, b e co-author d"
    );
    assert_eq!(
        answer(&db, "FULL a knows[co-author/knows] ?x"),
        "a a knows e, a e co-author d"
    );
    assert_eq!(
        answer(&db, "PATHS a knows/^co-author ?x"),
        "a b 2 \"a -knows-> e <-co-author- b\""
    );
    let found = db
        .snapshot()
        .answer_graph(&format!("FILT ?x {path} d"), &QueryOptions::new())
        .unwrap();
    assert_eq!(
        (
            found.parts().len(),
            &found.parts()[0].start,
            &found.parts()[0].ends[..]
        ),
        (1, &Some("b".into()), &["d".into()][..])
    );
    for (statement, operator) in [
        ("FILT knows & knows", "`&`"),
        ("FULL [~knows]", "`~`"),
        ("PATHS _ except knows", "`except`"),
    ] {
        assert!(
            db.query(statement)
                .unwrap_err()
                .to_string()
                .contains(operator),
            "{statement}"
        );
    }
}

#[test]
fn an_answer_graph_loads_again_and_its_names_stay_text() {
    let (db, hostile) = (
        Database::temporary().unwrap(),
        "</script><b>\"]; x -> y\n&amp;",
    );
    db.load_edges(
        [
            ("a", hostile, Term::name(hostile)),
            (hostile, "p", Term::string("1")),
            ("42", hostile, Term::name(hostile)),
        ],
        &Default::default(),
    )
    .unwrap();
    for (format, name) in [
        (ExportFormat::Tsv, "g.tsv"),
        (ExportFormat::Turtle, "g.ttl"),
    ] {
        let mut text = Vec::new();
        db.snapshot()
            .export_answer("FILT _/_", &QueryOptions::new(), format, &mut text)
            .unwrap();
        assert_eq!(
            answer(&database(name, text), "SELECT * { ?s ?l ?o }"),
            answer(&db, "SELECT * { ?s ?l ?o }")
        );
    }
    let part = db
        .snapshot()
        .answer_graph("FILT _/_", &QueryOptions::new().limit(3))
        .unwrap();
    for drawing in [
        part.diagram(DiagramFormat::Dot),
        part.diagram(DiagramFormat::Mermaid),
        part.page(),
    ]
    .map(Result::unwrap)
    {
        assert!(
            drawing.contains("its first 3 edges")
                && !drawing.contains("\"]; x")
                && !drawing.contains("&amp;"),
            "{drawing}"
        );
    }
    assert!(
        !part.page().unwrap().contains("<b>")
            && !part
                .diagram(DiagramFormat::Mermaid)
                .unwrap()
                .contains("<b>")
    );
}
