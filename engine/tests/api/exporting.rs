//! Loading an export gives the same graph.

use std::collections::BTreeSet;

use wendb::{Database, ErrorKind, ExportFormat, LoadOptions, QueryOptions, Term};

use crate::{assert_answers, database};

const FORMATS: &[(ExportFormat, &str)] = &[
    (ExportFormat::Tsv, "g.tsv"),
    (ExportFormat::NTriples, "g.nt"),
    (ExportFormat::Turtle, "g.ttl"),
    (ExportFormat::GraphMl, "g.graphml"),
    (ExportFormat::NodeLink, "g.json"),
    #[cfg(feature = "parquet")]
    (ExportFormat::Parquet, "g.parquet"),
];

const PIECES: &[&str] = &[
    "a",
    "B",
    "007",
    "4.5",
    "true",
    "count",
    "_",
    "_:",
    ":",
    ".",
    "..",
    "/",
    "#",
    "?",
    "%",
    "%41",
    " ",
    "\t",
    "\n",
    "\r",
    "\0",
    "\\",
    "\"",
    "'",
    "<",
    ">",
    "é",
    "\u{feff}",
    "\u{1F600}",
    "\u{85}",
    "http://e/",
    "rdf:",
    "urn:wendb:name:",
    "-",
    "e",
    "+",
    "http://www.w3.org/2001/XMLSchema#",
    "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "langString",
    "type",
    "integer",
];

/// Up to four of the pieces that a format is most likely to misread.
pub fn odd_text(random: &mut fastrand::Rng) -> String {
    (0..random.usize(0..5))
        .map(|_| PIECES[random.usize(..PIECES.len())])
        .collect()
}

fn edges(db: &Database) -> BTreeSet<(String, Vec<Term>)> {
    let snapshot = db.snapshot();
    let with = |label: String| {
        let rows = wendb::Prepared::new("$p")
            .unwrap()
            .bind("p", &label)
            .unwrap()
            .query(&snapshot)
            .unwrap();
        rows.map(move |row| (label.clone(), row.unwrap().into_terms()))
    };
    snapshot
        .stats()
        .unwrap()
        .labels
        .into_iter()
        .map(|label| label.name)
        .flat_map(with)
        .collect()
}

pub fn copy(db: &Database, (format, name): (ExportFormat, &str)) -> Database {
    let mut text = Vec::new();
    db.snapshot().export(format, &mut text).unwrap();
    database(name, text)
}

#[test]
fn any_names_and_literals_come_back_from_every_format() {
    let mut random = fastrand::Rng::with_seed(6);
    let mut text = || odd_text(&mut random);
    let xsd = |local| format!("http://www.w3.org/2001/XMLSchema#{local}");
    let made = (0..20_000).map(|n| {
        let target = match n % 6 {
            0 => Term::string(text()),
            1 => Term::in_language(text(), "en-GB"),
            2 => Term::typed(text(), text()),
            3 => Term::typed(
                text(),
                xsd(["integer", "decimal", "double", "boolean"][n / 6 % 4]),
            ),
            _ => Term::name(text()),
        };
        (
            Term::name(text()),
            if n % 40 == 0 { text() } else { "p".into() },
            target,
        )
    });
    let db = database(
        "prefixes.ttl",
        "@prefix e: <http://e/> . @prefix : <http://e/a> .",
    );
    db.load_edges(made, &LoadOptions::new()).unwrap();
    for &format in FORMATS.iter().chain(&[(ExportFormat::JsonLd, "g.jsonld")]) {
        let (before, after) = (edges(&db), edges(&copy(&db, format)));
        let differing: Vec<_> = before.symmetric_difference(&after).take(6).collect();
        assert!(differing.is_empty(), "{format:?}: {differing:?}");
    }
}

#[test]
fn blank_nodes_keep_their_shape_and_all_but_rdf_keep_a_node_without_edges() {
    let db = Database::temporary().unwrap();
    let mut transaction = db.transaction().unwrap();
    transaction
        .execute("INSERT DATA { _:a%1 p _:b . _:b p _:a%1 . _:c p _:c }")
        .unwrap();
    transaction.add_node("hermit").unwrap();
    transaction.commit().unwrap();
    for (format, kept) in FORMATS.iter().copied().zip([1, 0, 0, 1, 1, 1]) {
        assert_eq!(
            db.snapshot()
                .export(format.0, std::io::sink())
                .unwrap()
                .nodes_left_out,
            1 - kept
        );
        assert_answers(
            &copy(&db, format),
            &[
                ("COUNT ?x p ?x", "1"),
                ("COUNT p+", "5"),
                ("COUNT ()", &(3 + kept).to_string()),
            ],
        );
    }
}

const RDF_XML: (ExportFormat, &str) = (ExportFormat::RdfXml, "g.rdf");

#[test]
fn rdf_xml_keeps_blanks_and_any_class() {
    let db = database(
        "g.ttl",
        r#"@prefix xml: <http://e/> . @prefix name: <http://f/> . @prefix : <http://g/> .
           xml:a a xml:7 .
           xml:b name:p "a\rb\r\n\t<&>\"", "", "x"@de, 7 ; :größe <http://e/?a&b> ."#,
    );
    db.execute("INSERT DATA { ann <lives in> <New York> ; füße b ; naïf c }")
        .unwrap();
    let mut written = Vec::new();
    db.snapshot()
        .export(ExportFormat::RdfXml, &mut written)
        .unwrap();
    assert!(
        String::from_utf8(written)
            .unwrap()
            .contains(r#":f%C3%BC%C3%9F""#)
    );
    assert_eq!(edges(&copy(&db, RDF_XML)), edges(&db));
}

#[test]
fn rdf_xml_refuses_what_it_cannot_hold() {
    for (edge, cause) in [
        ("a <7> b", "<urn:wendb:name:7>"),
        ("a <http://e/p/> b", "<http://e/p/>"),
        ("a rdf:li b", "#li>"),
        ("a <http://www.w3.org/2000/xmlns/p> b", "xmlns/p>"),
        (r#"a p "\u0001""#, "U+0001"),
        (r#"a p "\uFFFF""#, "U+FFFF"),
    ] {
        let db = Database::temporary().unwrap();
        db.execute(&format!("INSERT DATA {{ {edge} }}")).unwrap();
        let error = db.snapshot().export(RDF_XML.0, Vec::new()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unrepresentable, "{edge}");
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn an_answer_with_a_label_that_rdf_xml_cannot_hold_is_not_begun() {
    let db = crate::graph("a p b, b 7 c");
    let export = |statement| {
        let mut text = Vec::new();
        let snapshot = db.snapshot();
        let outcome = snapshot.export_answer(statement, &QueryOptions::new(), RDF_XML.0, &mut text);
        outcome.map(drop).map_err(|_| text)
    };
    assert_eq!(export("FILT p/<7>"), Err(Vec::new()));
    assert_eq!(export("FILT p"), Ok(()));
}

#[test]
fn graphml_has_no_character_that_xml_forbids() {
    let db = Database::temporary().unwrap();
    let update = r#"INSERT DATA {
        <a\uFFFE> p "\u0001\uFFFE", "1"^^<t\uFFFF> ; <q\u0001> b {| k <v\uFFFF> |} }"#;
    db.execute(update).unwrap();
    let mut text = Vec::new();
    db.snapshot()
        .export(ExportFormat::GraphMl, &mut text)
        .unwrap();
    let text = String::from_utf8(text).unwrap();
    assert!(!text.contains(['\u{1}', '\u{fffe}', '\u{ffff}']), "{text}");
    let loaded = database("g.graphml", text);
    assert_eq!(edges(&loaded), edges(&db));
    let values = "SELECT ?v { ?a ?p ?b {| k ?v |} }";
    assert_answers(&loaded, &[(values, "v\u{ffff}")]);
}
