//! Lists and maps in each format of rows, and in drawings.

use serde_json::json;

use crate::Place;

const LIST: &str = r#"[3, "=<b>|\t", <ann>, null, []]"#;

/// `n` has [`LIST`], and so has the record of an edge.
fn place() -> Place {
    let place = Place::new();
    let literal = format!("{LIST:?}^^<urn:wendb:list>");
    let edges = format!("?source\t?label\t?target\t?via\nn\thas\t{literal}\nn\tto\tm\t{literal}\n");
    place.write("edges.tsv", edges);
    place.ok(&["load", "db", "edges.tsv"]);
    place
}

#[test]
fn json_has_arrays_and_objects_of_terms() {
    let place = place();
    let integer = "http://www.w3.org/2001/XMLSchema#integer";
    let array = json!([
        {"type": "literal", "value": "3", "datatype": integer},
        {"type": "literal", "value": "=<b>|\t"},
        {"type": "uri", "value": "ann"},
        null,
        []
    ]);
    let rows = |statement, format| {
        place
            .ok(&["query", "db", statement, "--format", format])
            .json()
    };
    assert_eq!(rows("n has ?x", "jsonl"), json!({"x": array}));
    assert_eq!(
        rows("n has ?x", "json")["results"]["bindings"],
        json!([{"x": array}])
    );
    let map = r#"SELECT ?x { BIND ('{"a": [<ann>], "b": null}'^^<urn:wendb:map> AS ?x) }"#;
    assert_eq!(
        rows(map, "jsonl"),
        json!({"x": {"a": [{"type": "uri", "value": "ann"}], "b": null}})
    );
}

#[test]
fn the_standards_formats_have_a_typed_literal() {
    let place = place();
    let statement = "SELECT ?x { <n> <has> ?x }";
    let rows = |format| {
        place.ok(&[
            "query",
            "db",
            statement,
            "--language=sparql",
            "--format",
            format,
        ])
    };
    assert_eq!(
        rows("json").json()["results"]["bindings"][0]["x"],
        json!({"type": "literal", "value": LIST, "datatype": "urn:wendb:list"})
    );
    assert_eq!(rows("tsv").rows(), [format!("{LIST:?}^^<urn:wendb:list>")]);
    let element =
        r#"<literal datatype="urn:wendb:list">[3, &quot;=&lt;b&gt;|\t&quot;, &lt;ann&gt;,"#;
    assert!(rows("xml").out.contains(element));
}

#[test]
fn tables_and_drawings_show_a_list_as_text() {
    let place = place();
    let shown = |statement, format| {
        place
            .ok(&["query", "db", statement, "--format", format])
            .out
    };
    assert!(shown("n has ?x", "table").contains(r#"│ LIST(3, "=<b>|\t", ann, UNDEF, LIST()) │"#));
    assert_eq!(
        shown("n has ?x", "csv"),
        format!("x\n\"{}\"\n", LIST.replace('"', "\"\""))
    );
    let escaped = r#"| LIST(3, "=&lt;b&gt;\|\\t", ann, UNDEF, LIST()) |"#;
    assert!(shown("n has ?x", "markdown").contains(escaped));
    let drawing = shown("FILT has|to", "dot");
    assert!(
        drawing.contains("label=\"LIST(3, ") && drawing.contains("via LIST(3, "),
        "{drawing}"
    );
    assert!(!shown("FILT has|to", "html").contains("=<b>"));
}

#[test]
fn a_list_in_tsv_can_be_pasted_into_a_statement() {
    let place = place();
    let ran = place.ok(&["query", "db", "n has ?x", "--format", "tsv"]);
    let statement = format!("?n has {}", ran.rows()[0]);
    assert_eq!(place.ok(&["query", "db", &statement]).rows(), ["n"]);
}
