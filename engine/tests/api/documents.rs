//! XML, JSON, DTDs and ordered patterns, with Milo and Suciu's examples.

use wendb::{Database, ErrorKind, LoadOptions, OnViolation, QueryOptions, Schema};

use crate::{answer, assert_answers, database, sample, try_load};

fn papers(authors: &str) -> Schema {
    Schema::parse(&format!(
        "type DOCUMENT ordered {{ out: paper @PAPER* }}
    type PAPER ordered {{ out: title @TITLE, author @AUTHOR{authors} }}
    type AUTHOR ordered {{ out: name @NAME, email @EMAIL }}
    type NAME ordered {{ out: firstname @FIRSTNAME, lastname @LASTNAME }}
    type TITLE = string  type FIRSTNAME = string  type LASTNAME = string  type EMAIL = string  root DOCUMENT"
    ))
    .unwrap()
}

#[test]
fn two_authors_need_a_schema_that_allows_two() {
    let query = "SELECT ?x { ?root paper ?x . ?x ORDERED { author/name/_* \"Vianu\", author/name/_* \"Abiteboul\" } }";
    let check = papers("*").check(query).unwrap();
    assert_eq!(
        (check.satisfiable, check.exact, check.types),
        (true, true, vec![vec!["PAPER".to_owned()]])
    );
    assert!(!papers("").check(query).unwrap().satisfiable);
    assert!(
        !papers("*")
            .check("ASK { ?p ORDERED { author ?a, title ?t } }")
            .unwrap()
            .satisfiable
    );
    let report = papers("*").examine();
    assert!(report.ordered && report.tagged && report.tree);
}

#[test]
fn the_feedback_query_drops_needless_wildcards() {
    let check = papers("*")
        .check(
            "SELECT ?e { ?root paper/author ?a . ?a ORDERED { _*/name/_* \"Gray\", _*/email ?e } }",
        )
        .unwrap();
    assert_eq!(
        check.feedback.unwrap(),
        "SELECT ?e { ?root paper/author ?a . ?a ORDERED { name/(firstname|lastname) \"Gray\", email ?e } }"
    );
}

/// The edges that A_O and the naive walk read in each of `instances`.
fn walked(schema: &str, pattern: &str, instances: &[&str]) -> Vec<[u64; 2]> {
    let schema = Schema::parse(&format!(
        "{schema} type Leaf ordered {{ out: () }} type File ordered {{ out: r @Root }} root File"
    ))
    .unwrap();
    let db = Database::temporary().unwrap();
    for (number, xml) in instances.iter().enumerate() {
        try_load(
            &db,
            &format!("d{number}.xml"),
            format!("<r>{xml}</r>"),
            &LoadOptions::new().schema(&schema),
        )
        .unwrap();
    }
    let edges = |number| {
        db.snapshot()
            .walk_edges(
                &format!("SELECT * {{ <d{number}.xml:1> ORDERED {{ {pattern} }} }}"),
                &QueryOptions::new(),
            )
            .unwrap()
            .unwrap()
    };
    (0..instances.len())
        .map(edges)
        .map(|edges| [edges.adaptive, edges.naive])
        .collect()
}

#[test]
fn downward_pruning_stops_at_the_b_edge() {
    let schema = "type Root ordered { in: r out: a @A | b @B }  type A ordered { out: c @Leaf | d @Leaf }  type B ordered { out: d @Leaf }";
    assert_eq!(
        walked(
            schema,
            "_/c ?x",
            &["<a><c/></a>", "<a><d/></a>", "<b><d/></b>"]
        ),
        [[2, 2], [2, 2], [1, 2]]
    );
}

#[test]
fn sideways_pruning_learns_from_the_first_child() {
    let schema =
        "type Root ordered { in: r out: (a @E, c @H, (c @D | c @H)) | (a @F, (c @D | c @H), c @H) }
    type E ordered { out: e @Leaf, b @Leaf }  type F ordered { out: f @Leaf, b @Leaf }
    type D ordered { out: d @Leaf }  type H ordered { out: h @Leaf }";
    let instances = [
        ('e', 'h', 'd'),
        ('e', 'h', 'h'),
        ('f', 'd', 'h'),
        ('f', 'h', 'h'),
    ]
    .map(|(a, b, c)| format!("<a><{a}/><b/></a><c><{b}/></c><c><{c}/></c>"));
    assert_eq!(
        walked(
            schema,
            "a/b ?x, c/d ?y",
            &instances.each_ref().map(String::as_str)
        ),
        [[6, 7], [6, 7], [5, 7], [5, 7]]
    );
}

#[test]
fn xml_is_read_in_its_encoding_with_entities_namespaces_and_references() {
    let file = sample("d.xml", b"<?xml version='1.0' encoding='ISO-8859-1'?><!DOCTYPE r SYSTEM 'd.dtd'>
    <r xmlns:n='http://n/'><p id='x' to='y x'>caf\xe9 &firm; &#8364;<n:b>bold</n:b><![CDATA[<raw>]]></p><p id='y' size='12'/></r>");
    let dtd = "<!ENTITY firm 'A &amp; B'><!ENTITY % key 'id ID #REQUIRED'><!ATTLIST p %key; to IDREFS #IMPLIED lang CDATA 'en'>";
    std::fs::write(file.path.with_file_name("d.dtd"), dtd).unwrap();
    let db = Database::temporary().unwrap();
    db.load([&file.path]).unwrap();
    assert_answers(
        &db,
        &[
            ("d.xml r/p/text() ?t", "\"<raw>\", \"café A & B €\""),
            ("d.xml r/p/n:b/text() ?t", "\"bold\""),
            ("d.xml r/p/@to/@id ?t", "\"x\", \"y\""),
            ("d.xml r/p[@size > 9]/@lang ?t", "\"en\""),
            (
                "SELECT ?t { ?p ORDERED { n:b ?b, text() ?t } }",
                "\"<raw>\"",
            ),
        ],
    );
}

#[test]
fn order_outlasts_writes_and_compaction() {
    let db = database("d.xml", "<r><z/><a/><z/><m/></r>");
    let after_a = "SELECT ?x { ?r ORDERED { a ?a, _ ?x } }";
    assert_eq!(answer(&db, after_a), "d.xml:4, d.xml:5");
    db.execute("DELETE DATA { d.xml:1 z d.xml:4 }; INSERT DATA { d.xml:1 b added }")
        .unwrap();
    try_load(
        &db,
        "more.tsv",
        (0..5000)
            .map(|node| format!("n{node}\tnext\tn{}\n", node + 1))
            .collect::<String>(),
        &LoadOptions::new(),
    )
    .unwrap();
    for _ in 0..2 {
        assert_eq!(answer(&db, after_a), "added, d.xml:5");
        db.compact().unwrap();
    }
}

#[test]
fn a_dtd_holds_a_document_to_its_order_and_attributes() {
    let dtd = Schema::parse_dtd(
        "<!ELEMENT r (a, b*)> <!ELEMENT a (#PCDATA)> <!ELEMENT b EMPTY> <!ATTLIST b kind (x|y) #REQUIRED>",
    )
    .unwrap();
    for (xml, valid) in [
        ("<a>t</a><b kind='x'/>", true),
        ("<b kind='x'/><a>t</a>", false),
        ("<a/><b/>", false),
        ("<a/><b kind='z'/>", false),
        ("<a/>text", false),
        ("<a/><b kind='y'>t</b>", false),
    ] {
        assert_eq!(
            database("d.xml", format!("<r>{xml}</r>"))
                .set_schema(&dtd, OnViolation::Refuse)
                .is_ok(),
            valid,
            "{xml}"
        );
    }
}

#[test]
fn json_keys_are_labels_and_arrays_keep_their_order() {
    let db = database(
        "d.json",
        r#"{"name": "x", "sizes": [9, 3, 5], "parts": [{"id": 1}, {"id": 2.5, "ok": true}], "none": null}"#,
    );
    assert_answers(
        &db,
        &[
            ("d.json parts[ok = true]/id ?x", "2.5"),
            ("SELECT ?x { d.json ORDERED { sizes 3, sizes ?x } }", "5"),
            ("COUNT d.json _ ?x", "6"),
        ],
    );
    let lines = database("d.jsonl", "{\"n\": 2}\n\n{\"n\": 1}\n");
    assert_eq!(
        answer(
            &lines,
            "SELECT ?a ?b { d.jsonl ORDERED { item/n ?a, item/n ?b } }"
        ),
        "2 1"
    );
}

#[test]
fn a_bad_or_runaway_document_is_refused_and_adds_nothing() {
    let laughs: String = (1..30)
        .map(|level| format!("<!ENTITY e{level} '&e{0};&e{0};'>", level - 1))
        .collect();
    for (name, text, kind, cause) in [
        (
            "d.xml",
            format!("<!DOCTYPE r [<!ENTITY e0 'laughter'>{laughs}]><r>&e29;</r>"),
            ErrorKind::Limit,
            "entit",
        ),
        (
            "d.xml",
            "<!DOCTYPE r [<!ENTITY a '&b;'><!ENTITY b '&a;'>]><r>&a;</r>".into(),
            ErrorKind::Limit,
            "entit",
        ),
        (
            "d.xml",
            "<!DOCTYPE r [<!ENTITY a SYSTEM 'd.xml'>]><r>&a;</r>".into(),
            ErrorKind::Input,
            "external",
        ),
        ("d.xml", "<r>&nbsp;</r>".into(), ErrorKind::Input, "nbsp"),
        ("d.xml", "<a>".repeat(20_000), ErrorKind::Limit, "deep"),
        (
            "d.xml",
            "<r>\n<a></b></r>".into(),
            ErrorKind::Input,
            "d.xml:2",
        ),
        ("d.xml", "<r><a>cut".into(), ErrorKind::Input, "end"),
        ("d.json", "[".repeat(20_000), ErrorKind::Limit, "deep"),
        (
            "d.json",
            "{\"a\": 1,\n\"b\": }".into(),
            ErrorKind::Input,
            "d.json:2",
        ),
        (
            "d.jsonl",
            "{\"a\": 1}\n{\"a\": \n".into(),
            ErrorKind::Input,
            "d.jsonl:2",
        ),
    ] {
        let db = Database::temporary().unwrap();
        let error = try_load(&db, name, &text, &LoadOptions::new()).unwrap_err();
        assert!(
            error.kind() == kind
                && error.to_string().contains(cause)
                && db.count("_").unwrap() == 0,
            "{:?}: {error}",
            error.kind()
        );
    }
}
