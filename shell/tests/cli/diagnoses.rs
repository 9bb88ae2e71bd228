//! Verdicts and messages that tell a person what is wrong, and what to do about it.

use serde_json::json;

use crate::Place;

const FORUM: &str = "ann\ttype\tPerson\nann\tknows\tbob\nbob\ttype\tPerson\n\
    post1\ttype\tPost\npost1\thasCreator\tann\n";

#[test]
fn check_lists_repairs_and_query_prints_the_first() {
    let place = Place::with_graph(FORUM);
    let statement = "ann hasCreator ?m";
    let report = place.run(&["check", "db", statement, "--format", "json"]);
    assert_eq!(report.json()["repairs"][0], "ann ^hasCreator ?m");
    for ran in [
        place.ok(&["query", "db", statement]),
        place.pipe(&["db"], statement),
    ] {
        let help = "help: did you mean `ann ^hasCreator ?m`?";
        assert!(ran.err.contains(help) && ran.rows().is_empty(), "{ran:?}");
    }
    assert_eq!(place.ok(&["query", "db", "ann ^hasCreator ?m"]).err, "");
}

#[test]
fn a_test_on_the_wrong_end_of_a_step_is_moved() {
    let place = Place::with_graph("p1\tby\tann\np1\tby\tbob\np1\tpartOf\tbook\n");
    let ran = place.ok(&["query", "db", "ann (^by[partOf]/by)+ ?x"]);
    assert!(ran.err.contains("ann (^by/[partOf]/by)+ ?x"), "{ran:?}");
}

#[test]
fn validate_prints_the_typing() {
    let place = Place::with_graph("post1\thasCreator\tann\n");
    place.write("s.schema", "type Post { out: hasCreator }  type Any { }");
    let command = ["validate", "db", "s.schema", "--typing"];
    let text = place.ok(&command).out;
    assert!(
        text.contains("post1\tPost, Any\n") && text.contains("ann\tAny\n"),
        "{text}"
    );
    let report = place.ok(&[&command[..], &["--format", "json"]].concat());
    let typing = report.json()["typing"].as_array().unwrap().clone();
    assert!(typing.contains(&json!({"node": "post1", "types": ["Post", "Any"]})));
}

#[test]
fn an_overlap_that_cannot_happen_is_not_reported_as_one() {
    let place = Place::new();
    for (second, overlapping) in [("a, a", json!([])), ("a, b", json!([["A", "B"]]))] {
        let schema = format!(
            "type A {{ in: (a, b)* out: () }}  type B {{ in: {second} out: () }}
            type S {{ in: () out: a+, b* }}"
        );
        place.write("s.schema", schema);
        let ran = place.run(&["schema", "--check", "s.schema", "--format", "json"]);
        assert_eq!(ran.json()["overlapping"], overlapping, "{second}");
    }
}

#[test]
fn check_knows_what_no_graph_can_have() {
    let place = Place::new();
    place.write(
        "empty.schema",
        "type S { in: () out: a, b, b }  type T { in: a, b out: () }",
    );
    place.write(
        "endless.dtd",
        "<!ELEMENT r (a|b)> <!ELEMENT a (a)> <!ELEMENT b EMPTY>",
    );
    for (schema, statement, status) in [
        ("empty.schema", "a", 1),
        ("endless.dtd", "ASK { ?x ORDERED { a ?y } }", 1),
        ("endless.dtd", "ASK { ?x ORDERED { b ?y } }", 0),
    ] {
        let ran = place.run(&["check", "--schema", schema, statement]);
        assert_eq!(ran.status, status, "{ran:?}");
    }
}

#[test]
fn the_feedback_spells_out_a_repetition_that_has_one_way() {
    let place = Place::new();
    place.write(
        "s.dtd",
        "<!ELEMENT shelf (book*)> <!ELEMENT book (title, author*)> <!ELEMENT author (name)>
        <!ELEMENT title (#PCDATA)> <!ELEMENT name (#PCDATA)>",
    );
    let ran = place.ok(&["check", "--schema", "s.dtd", "shelf/_*/name"]);
    assert!(
        ran.out.contains("feedback: shelf/book/author/name\n"),
        "{ran:?}"
    );
}

#[test]
fn a_mapping_says_when_it_has_no_solution_or_only_nulls() {
    let place = Place::with_graph("p1\tby\tann\np1\tpartOf\tbook\n");
    place.write("same.map", "(by => ());");
    let ran = place.run(&["map", "query", "same.map", "db", "()"]);
    assert!(
        ran.status == 2 && ran.err.contains("no solution"),
        "{ran:?}"
    );

    place.write("nulls.map", "(^by/partOf => wrote/shownAt);");
    let ran = place.ok(&["map", "query", "nulls.map", "db", "wrote"]);
    assert!(ran.rows().is_empty() && ran.err.contains("null"), "{ran:?}");
}

#[test]
fn a_documents_types_are_named_by_their_tags_and_counted() {
    let place = Place::new();
    place.write(
        "d.xml",
        "<map><sea><name>Red</name></sea><sea><name>Dead</name></sea>\
        <lake><name>Como</name></lake></map>",
    );
    place.ok(&["load", "db", "d.xml"]);
    let schema = place.ok(&["schema", "db"]).out;
    for expected in [
        "# 2 nodes\ntype Sea {",
        "# 1 node\ntype Lake {",
        "type Document {",
    ] {
        assert!(schema.contains(expected), "{schema}");
    }
}

#[test]
fn a_dtd_finds_a_module_by_an_xml_catalog() {
    let place = Place::new();
    place.write(
        "main.dtd",
        r#"<!ENTITY % m PUBLIC "-//Us//Parts//EN" "http://dtd.invalid/m.mod"> %m; <!ELEMENT r (p)>"#,
    );
    place.write("kept.mod", "<!ELEMENT p EMPTY>");
    place.write(
        "first.xml",
        r#"<catalog><nextCatalog catalog="second.xml"/></catalog>"#,
    );
    for entry in [
        r#"<public publicId="-//Us//Parts//EN" uri="kept.mod"/>"#,
        r#"<system systemId="http://dtd.invalid/m.mod" uri="kept.mod"/>"#,
        r#"<nextCatalog catalog="./first.xml"/>"#,
    ] {
        place.write("second.xml", format!("<catalog>{entry}</catalog>"));
        let mut command = place.command(&["check", "--schema", "main.dtd", "r/p"]);
        let ran = command
            .env("XML_CATALOG_FILES", "first.xml")
            .output()
            .unwrap();
        assert_eq!(ran.status.success(), entry.contains("kept"), "{ran:?}");
    }
}
