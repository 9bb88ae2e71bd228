//! Declared schemas, with the examples of Colazzo and Sartiani and of Milo and Suciu.

use wendb::{Database, DiagramFormat, ErrorKind, LoadOptions, OnViolation, QueryOptions, Schema};

use crate::{assert_answers, database, edges_read, graph, try_load};

/// Example 2.7.
const PAPERS: &str = "
    type Paper { in: () out: (journal | partOf), creator+ }
    type Journal { in: journal* out: () }
    type Conference { in: partOf* out: series }
    type Series { in: series* out: () }
    type Person { in: creator* out: () }";

/// Example 4.16.
const EITHER: &str =
    "type A { in: () out: a | b } type B { in: a* out: c } type C { in: b* out: d }
    type D { in: c* out: () } type E { in: d* out: () }";

fn schema(text: &str) -> Schema {
    Schema::parse(text).unwrap_or_else(|error| panic!("{error}"))
}

fn types(text: &str, statement: &str) -> String {
    schema(text)
        .check(statement)
        .unwrap()
        .types
        .iter()
        .map(|row| row.join(" "))
        .collect::<Vec<_>>()
        .join(", ")
}

#[test]
fn the_examples_are_conflict_free_well_formed_and_empty_as_they_should_be() {
    for (example, text, expected) in [
        ("2.7", PAPERS, (true, Some(true), Some(false))),
        ("4.16", EITHER, (true, Some(true), Some(false))),
        (
            "2.8",
            "type X { in: () out: a, b, c, c } type Y { in: a, b, c out: () }",
            (false, Some(false), Some(true)),
        ),
        (
            "2.9",
            "type X { in: () out: a, b, c{4} } type Y { in: a, b, c out: () } type Z { in: c, c out: () }",
            (false, Some(false), Some(false)),
        ),
        (
            "2.11",
            "type X { in: () out: a, b, (c{4})* } type Y { in: (a, b, c)* out: () } type Z { in: c, c out: () }",
            (false, Some(false), Some(false)),
        ),
        (
            "2.12",
            "type X { in: a | b out: a, b }",
            (true, Some(false), Some(true)),
        ),
        (
            "2.12 mended",
            "type X { in: a* | b* out: a, b }",
            (true, Some(true), Some(false)),
        ),
        (
            "2.14",
            "type X { in: a, b, c out: a, (b | c) }",
            (true, Some(false), Some(true)),
        ),
        (
            "a star whose type cannot exist",
            "type X { in: a out: a, a } type Y { in: a*, b out: b, b }",
            (false, Some(false), Some(true)),
        ),
        (
            "ranges that overlap",
            "type X { in: a{3,5} out: a{1,3} }",
            (true, Some(false), Some(false)),
        ),
        (
            "ranges that do not",
            "type X { in: a{4,5} out: a{1,3} }",
            (true, Some(false), Some(true)),
        ),
        (
            "demanded types",
            "type X { in: a out: a @Y } type Y { in: a out: a @Y }",
            (true, Some(false), Some(false)),
        ),
        (
            "beyond counting",
            "type X { in: (a, b)+ out: (a, a, b)+ }",
            (false, Some(false), None),
        ),
    ] {
        let report = schema(text).examine();
        assert_eq!(
            (report.conflict_free, report.well_formed, report.empty),
            expected,
            "{example}"
        );
    }
}

#[test]
fn findings_name_the_types_and_labels_at_fault() {
    // Example 2.13: nothing emits `liked`.
    let text = "type User { in: friend* out: friend*, post*, commented* } type Post { in: post, commented*, liked* out: () }";
    let report = schema(text).examine();
    assert_eq!(
        (
            &report.dangling[..],
            &text[report.dangling_labels[0].span().unwrap()]
        ),
        (&["liked".to_owned()][..], "liked")
    );
    assert_eq!(
        report.dangling_labels[0].message(),
        "`liked` arrives at Post, but no type can emit it"
    );

    let overlapping = schema(PAPERS).examine().overlapping;
    assert_eq!(
        overlapping,
        [
            ["Journal", "Series"],
            ["Journal", "Person"],
            ["Series", "Person"]
        ]
    );

    let report = schema(
        "type X { in: a | b out: a, b } type Y { in: c, c out: (c, d)* } type Z { in: d* out: () }",
    )
    .examine();
    let messages = |findings: &[wendb::Diagnostic]| {
        findings
            .iter()
            .map(ToString::to_string)
            .collect::<Vec<_>>()
            .join("\n")
    };
    assert_eq!(
        messages(&report.conflicts),
        "`(c, d)*` repeats more than one label in `out:` of Y\n`c` occurs more than once in `in:` of Y"
    );
    assert!(messages(&report.unstarred).contains("`a` is not under a star in `in:` of X"));
    assert_eq!(
        messages(&report.uninhabited),
        "no node can be of type X: the numbers of `a`, `b` edges emitted and received cannot agree"
    );
}

#[test]
fn a_mistake_in_a_schema_is_underlined() {
    for (text, underlined, message) in [
        ("type A { out: a @B }", "B", "no type `B`"),
        ("type A { } type A { }", "A", "declared twice"),
        ("type A { out: a b }", "b", "expected `,`"),
        ("type A { out: a out: b }", "out:", "given twice"),
        ("type A { in: out: b }", "out:", "expected a label"),
        ("type A = text", "text", "`string`"),
        ("", "", "`type`"),
    ] {
        let error = Schema::parse(text).unwrap_err();
        assert_eq!(
            &text[error.diagnostic().span().unwrap()],
            underlined,
            "{text}"
        );
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn paths_get_their_pairs_of_types() {
    for (text, statement, expected) in [
        (PAPERS, "partOf/series", "Paper Series"),
        (
            PAPERS,
            "[^creator/journal]/^creator/partOf/series",
            "Person Series",
        ),
        (PAPERS, "creator/series", ""),
        (PAPERS, "[journal]/partOf", ""),
        (PAPERS, "_{2}", "Paper Series"),
        (PAPERS, "[_]", "Paper Paper, Conference Conference"),
        (PAPERS, "[not _ and ^creator]", "Person Person"),
        (PAPERS, "_ & (partOf/series?)", "Paper Conference"),
        (PAPERS, "?x ^_/[is Conference] ?y", "Series Conference"),
        (
            PAPERS,
            "COUNT someone ^creator/_ ?y",
            "Journal, Conference, Person",
        ),
        (PAPERS, "?x creator/^creator ?x", "Paper"),
        (EITHER, "[b]/a/c", ""),
        (EITHER, "(a|b)/(c|d)", "A D, A E"),
    ] {
        assert_eq!(types(text, statement), expected, "{statement}");
    }
}

#[test]
fn a_node_with_two_demanded_types_can_be_left_by_either() {
    let text = "type S { in: () out: a @U } type T { in: () out: b @V } type U { out: () } type V { out: () }";
    assert_eq!(types(text, "a/^b"), "S T");
    let apart =
        "type S { in: () out: a @U } type T { in: () out: b @V } type U = string type V = integer";
    assert_eq!(
        (types(apart, "a/^b"), types(apart, "_")),
        (String::new(), "S U, T V".to_owned())
    );
}

#[test]
fn past_the_cap_on_normalisation_typing_stays_sound() {
    let choices: Vec<_> = (0..40).map(|n| format!("(a{n} | b{n})")).collect();
    let text = format!(
        "type X {{ in: () out: {} }} type Y {{ out: () }}",
        choices.join(", ")
    );
    assert_eq!(
        (types(&text, "[a0]/b0"), types(&text, "[a39]/b38")),
        (String::new(), "X Y".to_owned())
    );
    let check = schema(&text).check("[a39]/b39").unwrap();
    assert!(check.satisfiable && !check.exact);
    assert_eq!(schema(&text).examine().empty, Some(false));
}

#[test]
fn check_points_at_the_dead_step_and_gives_the_feedback_query() {
    let papers = schema(PAPERS);
    let check = papers.check("creator/series").unwrap();
    let reason = check.why_empty.unwrap();
    assert_eq!(
        (check.exact, reason.span(), reason.message()),
        (
            true,
            Some(8..14),
            "`creator` leads to Person, which has no `series` edge"
        )
    );
    let check = papers
        .check("(creator|partOf)/series | journal/creator")
        .unwrap();
    assert_eq!(
        (
            check.feedback.unwrap().as_str(),
            check.dead_branches[0].span()
        ),
        ("partOf/series", Some(34..41))
    );

    for (statement, feedback) in [
        ("_/_", "partOf/series"),
        ("?x _+/^series ?y", "?x (partOf/series|series)/^series ?y"),
        ("^journal/[creator]/!(creator|partOf)", "^journal/journal"),
        (
            "[journal or series/series]/^(^_)",
            "[journal]/(journal|creator)",
        ),
    ] {
        assert_eq!(papers.check(statement).unwrap().feedback.unwrap(), feedback);
    }
    let documents = schema(
        "type Author { in: () out: name @Name, email @Text } type Name { in: name out: first @Text, last @Text } type Text = string",
    );
    assert_eq!(
        documents.check("_*/email").unwrap().feedback.unwrap(),
        "email"
    );
    assert_eq!(
        documents.check("_*/name/_+").unwrap().feedback.unwrap(),
        "name/(first|last)"
    );
}

#[test]
fn a_violation_names_the_node_its_nearest_type_and_what_is_missing_or_surplus() {
    let db = graph(
        "ok creator ann, ok journal j, bare journal j, both creator ann, both journal j, both partOf c, c series s, c series t",
    );
    let validation = db.snapshot().validate(&schema(PAPERS)).unwrap();
    let mut found: Vec<_> = validation
        .violations()
        .map(|violation| violation.unwrap().to_string())
        .collect();
    found.sort();
    assert_eq!(
        found,
        [
            "bare (nearest type Paper): missing `creator`",
            "both (nearest type Paper): surplus `partOf`",
            "c (nearest type Conference): surplus `series` (has 2, may have 1)",
        ]
    );

    let db = database(
        "values.ttl",
        "<x:a> <x:age> 3 ; <x:next> <x:b> . <x:b> <x:age> 'old' .",
    );
    let validation = db
        .snapshot()
        .validate(&schema(
            "type P { out: age @N, next @P? } type N = decimal type S = string",
        ))
        .unwrap();
    let found: Vec<_> = validation
        .violations()
        .map(|violation| violation.unwrap().reason)
        .collect();
    assert_eq!(
        found,
        [
            "`x:age` leads to \"old\", which is not of type N",
            "`x:next` leads to x:b, which is not of type P"
        ]
    );
}

fn generated(text: &str, edges: u64) -> Database {
    let (db, mut tsv) = (Database::temporary().unwrap(), Vec::new());
    let made = schema(text).generate(edges, 7, &mut tsv).unwrap();
    let report = try_load(
        &db,
        "generated.tsv",
        tsv,
        &LoadOptions::new().schema(&schema(text)),
    )
    .unwrap();
    assert!(
        report.edges_added == made && made.abs_diff(edges) <= edges / 20,
        "{made} edges for {text}"
    );
    db
}

#[test]
fn a_generated_graph_conforms_and_has_its_size_and_hubs() {
    generated(
        "type X { in: () out: a, b, c{4} } type Y { in: a, b, c out: () } type Z { in: c, c out: () }",
        3000,
    );
    generated(
        "PREFIX p: <http://p/> type X { out: p:n @I, <a b> @B?, d @D+, s @S, x @F } type I = integer type B = boolean type D = date type S = string type F = decimal",
        3000,
    );
    let db = generated(PAPERS, 20_000);
    let degrees: Vec<u64> = (0..db.count("?x [^creator] ?x").unwrap().min(400))
        .map(|n| db.count(&format!("person{n} ^creator ?x")).unwrap())
        .collect();
    let mean = db.count("creator").unwrap() / db.count("?x [^creator] ?x").unwrap();
    assert!(degrees.iter().any(|&degree| degree < mean * 2 / 3));
    assert!(
        db.count("creator/^creator").unwrap() > 2 * mean * db.count("creator").unwrap(),
        "degrees are skewed"
    );
}

#[test]
fn a_write_that_breaks_the_schema_is_refused_whole_after_checking_few_nodes() {
    let db = generated(PAPERS, 20_000);
    let (edges, bad) = (
        db.count("_").unwrap(),
        "new\tcreator\tperson1\nnew\tjournal\tjournal1\nperson1\tseries\tseries1\n",
    );
    let error = try_load(&db, "bad.tsv", bad, &LoadOptions::new()).unwrap_err();
    assert_eq!(
        (error.kind(), db.count("_").unwrap()),
        (ErrorKind::Violation, edges)
    );
    assert!(
        error.diagnostic().details()[0]
            .starts_with("person1 (nearest type Person): surplus `series`"),
        "{error}"
    );

    let report = try_load(
        &db,
        "bad.tsv",
        bad,
        &LoadOptions::new().on_violation(OnViolation::Warn),
    )
    .unwrap();
    assert_eq!((report.warnings.len(), report.nodes_checked), (1, 4));
    assert_answers(
        &db,
        &[("new [is Paper]/creator[not is Person]/series ?x", "series1")],
    );
    assert!(db.snapshot().check("creator/series").unwrap().satisfiable);

    assert_eq!(
        db.set_schema(&schema(EITHER), OnViolation::Refuse)
            .unwrap_err()
            .kind(),
        ErrorKind::Violation
    );
    assert_eq!(db.snapshot().schema().unwrap().unwrap().text(), PAPERS);
    assert!(db.drop_schema().unwrap());
    assert_eq!(db.query("[is Paper]").unwrap_err().kind(), ErrorKind::Input);
}

#[test]
fn a_new_label_that_captures_a_schemas_name_has_everything_validated_again() {
    let triples: String = (0..50)
        .map(|n| format!("<x:a{n}> <x:knows> <x:b{n}> .\n"))
        .collect();
    let db = database("knows.nt", triples);
    db.set_schema(&schema("type Anyone { out: knows? }"), OnViolation::Refuse)
        .unwrap();
    let error = try_load(&db, "plain.tsv", "c\tknows\td\n", &LoadOptions::new()).unwrap_err();
    assert!(
        error.to_string().starts_with("50 nodes would have no type"),
        "{error}"
    );
}

#[test]
fn types_decide_tests_and_bound_distances_without_walking() {
    let db = generated(PAPERS, 20_000);
    assert_eq!(edges_read(&db, "?x [partOf/series or journal] ?x", true), 0);
    assert!(edges_read(&db, "?x [partOf/series or journal] ?x", false) > 0);

    // With one step left, only the label that leads to a series is of use.
    let (statement, options) = ("paper1 (_|^_){1,3}/series ?x", QueryOptions::new());

    assert!(edges_read(&db, statement, true) < edges_read(&db, statement, false));
    assert!(
        db.snapshot()
            .analyze(statement, &options)
            .unwrap()
            .to_string()
            .contains("edges read")
    );
}

#[test]
fn the_inferred_schema_has_readable_names_and_cardinalities() {
    let db =
        graph("post1 creator user1, post2 creator user1, post2 tag t, post2 tag u, user1 in:use x");
    assert_eq!(
        db.snapshot().inferred_schema().unwrap().text(),
        "# 2 nodes\ntype Post {\n  in:  ()\n  out: creator @User, tag @Tag*\n}\n\n\
         # 1 node\ntype User {\n  in:  creator+\n  out: <in:use> @Use\n}\n\n\
         # Values and enumerations: nodes that no edge leaves\n\n\
         # 2 nodes\ntype Tag {\n  in:  tag\n  out: ()\n}\n\n\
         # 1 node\ntype Use {\n  in:  <in:use>\n  out: ()\n}\n"
    );
}

#[test]
fn names_stay_text_in_a_diagram() {
    let schema = schema(r#"type <A"]; x> { in: () out: <<b\>&\\> } type B { out: () }"#);
    assert!(
        schema
            .diagram(DiagramFormat::Dot)
            .contains(r#"t0 [label="A&#34;&#93;&#59; x", shape=box];"#)
    );
    let mermaid = schema.diagram(DiagramFormat::Mermaid);
    assert!(
        mermaid.contains(r#"t0["A#34;#93;#59; x"]"#)
            && mermaid.contains("t0 -->|\"#60;#60;b#92;#62;#38;#92;#92;#62;\"| t1"),
        "{mermaid}"
    );
}
