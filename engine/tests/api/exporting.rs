//! Loading an export gives the same graph.

use std::collections::BTreeSet;

use wendb::{Database, ExportFormat, LoadOptions, Term};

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
    for &format in FORMATS {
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
