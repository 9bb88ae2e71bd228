//! The wildcard label `_` in a schema's types.

use wendb::{DiagramFormat, OnViolation, Schema};

use crate::{database, graph};

const PAGES: &str = "type Page { out: title @Title, _ @Page* }  type Title { in: title+ out: () }";

#[test]
fn it_takes_the_labels_that_its_side_does_not_name() {
    let schema = Schema::parse(PAGES).unwrap();
    for (edges, is_valid) in [
        ("a title t, b title t, a cites b, b links a", true),
        ("a title t, a cites nowhere", false),
        // A second title is not left to the wildcard.
        ("a title t, b title t, a title b", false),
    ] {
        let validation = graph(edges).snapshot().validate(&schema).unwrap();
        assert_eq!(validation.is_valid(), is_valid, "{edges}");
    }
}

#[test]
fn a_label_that_the_schema_does_not_know_is_typed_by_it() {
    let schema = Schema::parse(PAGES).unwrap();
    let check = schema.check("cites/title").unwrap();
    assert_eq!(check.types, [["Page", "Title"]]);
    assert!(!schema.check("title/cites").unwrap().satisfiable);
}

#[test]
fn it_covers_the_labels_of_later_writes() {
    let db = graph("a title t, b title t");
    db.set_schema(&Schema::parse(PAGES).unwrap(), OnViolation::default())
        .unwrap();
    db.execute("INSERT DATA { a quotes b }").unwrap();
    assert!(db.execute("INSERT DATA { a praises nobody }").is_err());
}

#[test]
fn a_generated_graph_conforms() {
    let schema = Schema::parse(PAGES).unwrap();
    let mut edges = Vec::new();
    schema.generate(200, 1, &mut edges).unwrap();
    let db = database("pages.tsv", edges);
    assert!(db.snapshot().validate(&schema).unwrap().is_valid());
    assert!(schema.diagram(DiagramFormat::Dot).contains('_'));
}

#[test]
fn its_shex_accepts_what_the_schema_does() {
    let shex = Schema::parse(PAGES).unwrap().to_shex();
    let db = graph("a title t, b title t, a cites b");
    let validation = db.snapshot().validate(&Schema::parse_shex(&shex).unwrap());
    assert!(validation.unwrap().is_valid(), "{shex}");
}
