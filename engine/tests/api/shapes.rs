//! Validation as Boneva et al. define it, and ShExC.

use wendb::{Database, ErrorKind, LoadOptions, Schema, ValidationCost, ValidationOptions};

use crate::{answer, database, graph, sample};

/// The verdicts with several types for a node, and with one.
fn verdicts(db: &Database, schema: &str) -> [bool; 2] {
    let schema = Schema::parse(schema).unwrap();
    [false, true].map(|single| {
        db.snapshot()
            .validate_with(&schema, &ValidationOptions::new().single_type(single))
            .unwrap()
            .is_valid()
    })
}

#[test]
fn a_graph_can_need_two_types_for_one_node() {
    let schema = "type t0 { out: a @t1 }  type t1 { out: b @t2, c @t3 }  type t2 { out: b @t2?, c @t3 }  type t3 { out: () }";
    assert_eq!(
        verdicts(&graph("n0 a n1, n1 b n1, n1 c n2"), schema),
        [true, false]
    );
    assert_eq!(
        verdicts(&graph("n0 a n1, n1 b n2, n1 c n3, n2 c n3"), schema),
        [true, true]
    );
    assert_eq!(verdicts(&graph("n0 a n1, n1 c n2"), schema), [false, false]);
}

#[test]
fn single_types_are_three_colourings() {
    let schema =
        "type R { out: e @G*, e @B* }  type G { out: e @R*, e @B* }  type B { out: e @R*, e @G* }";
    let wheel = |spokes: u32| {
        graph(
            &(0..spokes)
                .map(|n| format!("hub e n{n}, n{n} e n{}", (n + 1) % spokes))
                .collect::<Vec<_>>()
                .join(","),
        )
    };
    assert_eq!(
        [3, 4, 11, 12].map(|spokes| verdicts(&wheel(spokes), schema)),
        [[true, false], [true, true], [true, false], [true, true]]
    );
}

#[test]
fn edges_are_shared_out_among_repeated_labels() {
    let schema = |content: &str| {
        format!(
            "type Top {{ out: {content} }}  type X {{ out: x, y? }}  type Y {{ out: y, x? }}  type End {{ out: () }}"
        )
    };
    let db =
        graph("top a both, top a one, top a other, both x end, both y end, one x end, other x end");
    for (content, valid) in [
        ("a @X{2}, a @Y", true),
        ("a @X, a @Y{2}", false),
        ("(a @X, a @X?)+, a @Y", true),
        ("(a @X, a @Y)*", false),
        ("(a?)+", true),
        ("(a, a)*", false),
    ] {
        assert_eq!(verdicts(&db, &schema(content))[0], valid, "{content}");
    }
    let cost = |content| Schema::parse(&schema(content)).unwrap().examine().cost;
    assert_eq!(
        ["a @X*", "a @X{2}, a @Y", "(a @X, a @Y | a @X)*"].map(cost),
        [
            ValidationCost::Linear,
            ValidationCost::Polynomial,
            ValidationCost::Exponential
        ]
    );
}

#[test]
fn recursion_through_a_million_nodes_needs_no_stack_and_a_focus_reads_only_what_it_must() {
    let (db, schema) = (
        Database::temporary().unwrap(),
        Schema::parse_shex("<L> CLOSED { <next> @<L> ? }").unwrap(),
    );
    db.load_edges(
        (0..1_000_000).map(|node| (format!("n{node}"), "next", format!("n{}", node + 1))),
        &LoadOptions::new(),
    )
    .unwrap();
    let from = |node| {
        db.snapshot()
            .validate_with(&schema, &ValidationOptions::new().node(node, Some("L")))
            .unwrap()
    };
    assert!(from("n0").is_valid());
    assert!((10..40).contains(&from("n999990").nodes_checked()));
    db.execute("INSERT DATA { n1000000 stray x }").unwrap();
    let reason = from("n0").violations().next().unwrap().unwrap().reason;
    assert!(
        reason.contains("n1000000") && reason.contains("stray"),
        "{reason}"
    );
    assert_eq!(
        db.snapshot().validate(&schema).unwrap().violation_count(),
        1_000_001
    );
}

#[test]
fn a_stored_shex_schema_types_nodes_guards_writes_and_names_the_constraint() {
    let db = database(
        "p.ttl",
        "@prefix : <http://e/> . :ann :name \"Ann\"; :age 31; :knows :bob . :bob :name \"Bob\"; :age 12 .",
    );
    let schema = "PREFIX : <http://e/> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
    :Person { :name xsd:string MINLENGTH 2; :age xsd:integer ?; :knows @:Person * }  :Adult @:Person AND { :age MININCLUSIVE 18 }";
    db.set_schema(
        &Schema::parse_shex(schema).unwrap(),
        wendb::OnViolation::Refuse,
    )
    .unwrap();
    assert_eq!(
        [
            answer(&db, "?x [is Person] ?x"),
            answer(&db, "?x [is :Adult] ?x")
        ],
        [":ann, :bob", ":ann"]
    );
    assert!(
        !db.snapshot()
            .check("[is Person]/name/knows")
            .unwrap()
            .satisfiable
    );
    let error = db.execute("INSERT DATA { :cy :name \"C\" }").unwrap_err();
    assert!(
        error.kind() == ErrorKind::Violation
            && [":cy", "Person", "MINLENGTH 2"]
                .iter()
                .all(|part| error.to_string().contains(part)),
        "{error}"
    );
    let map = ValidationOptions::new().shape_map("{FOCUS :name _}@:Adult");
    let failed = db
        .snapshot()
        .validate_with(&db.snapshot().schema().unwrap().unwrap(), &map)
        .unwrap();
    assert_eq!(
        failed
            .violations()
            .map(|violation| violation.unwrap().spelling)
            .collect::<Vec<_>>(),
        [":bob"]
    );
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    for (text, name) in [
        ("<S> { <p> . %<x>{ code %} }", "semantic action"),
        ("<S> EXTERNAL", "EXTERNAL"),
        ("<S> NOT { <p> @<S> }", "NOT"),
        (
            "IMPORT <http://example.org/s> <S> { }",
            "nothing is fetched",
        ),
    ] {
        let error = Schema::read(&sample("s.shex", text).path).unwrap_err();
        assert!(
            error.to_string().contains(name) && error.diagnostic().line() == Some(1),
            "{error}"
        );
    }
}

#[test]
fn an_edge_is_extra_only_if_it_fits_no_constraint() {
    let db = graph("s p a, s p b");
    for (shape, valid) in [
        ("<p> .", false),
        ("<p> IRI", false),
        ("<p> [<a>]", true),
        ("<p> [<a>] ; <p> . {0}", false),
        ("<p> [<a>] ; <p> .", true),
    ] {
        assert_eq!(
            db.snapshot()
                .validate(&Schema::parse_shex(&format!("<S> EXTRA <p> {{ {shape} }}")).unwrap())
                .unwrap()
                .is_valid(),
            valid,
            "{shape}"
        );
    }
}
