//! The ShEx community's test suite.

use wendb::{Database, Schema, ValidationOptions};

use crate::suites::outside;

/// The features that wendb refuses, by the words that its errors have for them.
const REFUSED: [&str; 2] = ["EXTERNAL", "semantic action"];

/// Each test that is left out, after the feature that its schema is refused for.
const EXCLUDED: &str = include_str!("shex_excluded.txt");

const BASE: &str = "https://raw.githubusercontent.com/shexSpec/shexTest/master/";

fn file(iri: &str) -> String {
    outside(&format!(
        "suites/shextest/{}",
        iri.strip_prefix(BASE).unwrap()
    ))
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn validation() {
    let manifest = Database::temporary().unwrap();
    manifest
        .load([outside("suites/shextest/validation/manifest.ttl")])
        .unwrap();
    let tests = manifest
        .query(
            "SELECT ?name ?kind ?schema ?data ?focus ?shape ?map {
    ?test mf:name ?name; a ?kind; mf:action ?do . ?do sht:schema ?schema; sht:data ?data
    OPTIONAL { ?do sht:focus ?focus } OPTIONAL { ?do sht:shape ?shape } OPTIONAL { ?do sht:map ?map } } ORDER BY ?data",
        )
        .unwrap();
    let tests: Vec<_> = tests.map(|row| row.unwrap().into_terms()).collect();
    let (mut refused, mut wrong) = (Vec::new(), Vec::new());
    for same_data in tests.chunk_by(|a, b| a[3] == b[3]) {
        let db = Database::temporary().unwrap();
        db.load([file(same_data[0][3].text())]).unwrap();
        for test in same_data {
            let [name, kind, schema, _, focus, shape, map] = &test[..] else {
                unreachable!()
            };
            // The manifest's own scope is taken off a blank node, and its folder off a relative
            // IRI.
            let spell = |term: &wendb::Term| match term
                .text()
                .strip_prefix(&format!("{BASE}validation/"))
            {
                Some(relative) => relative.to_owned(),
                None => term.to_string().replace("_:f1-", "_:"),
            };
            let mut options = ValidationOptions::new();
            if map.text().is_empty() {
                options = options.node(
                    &spell(focus),
                    Some(spell(shape))
                        .filter(|_| !shape.text().is_empty())
                        .as_deref(),
                );
            } else {
                let entries: Vec<serde_json::Value> =
                    serde_json::from_slice(&std::fs::read(file(map.text())).unwrap()).unwrap();
                options = entries.iter().fold(options, |options, entry| {
                    options.node(entry["node"].as_str().unwrap(), entry["shape"].as_str())
                });
            }
            let outcome = Schema::read(file(schema.text()))
                .and_then(|schema| db.snapshot().validate_with(&schema, &options));
            match outcome.and_then(|validation| validation.violations().next().transpose()) {
                Ok(violation) if violation.is_none() == kind.text().ends_with("ValidationTest") => {
                }
                Ok(violation) => wrong.push(format!("{}: {violation:?}", name.text())),
                Err(error) => match REFUSED
                    .iter()
                    .find(|&word| error.diagnostic().message().contains(word))
                {
                    Some(word) => refused.push(format!("{word}: {}\n", name.text())),
                    None => wrong.push(format!("{}: {error}", name.text())),
                },
            }
        }
    }
    assert!(
        wrong.is_empty(),
        "{} wrong\n{}",
        wrong.len(),
        wrong.join("\n")
    );
    refused.sort();
    assert!(
        tests.len() == 1182 && refused.concat() == EXCLUDED,
        "of {} tests, these are refused:\n{}",
        tests.len(),
        refused.concat()
    );
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn bad_syntax_and_structure_are_refused() {
    let files = ["negativeSyntax", "negativeStructure"]
        .map(|folder| std::fs::read_dir(outside(&format!("suites/shextest/{folder}"))).unwrap());
    let files: Vec<_> = files
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
        .filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "shex")
        })
        .collect();
    let accepted: Vec<_> = files
        .iter()
        .filter(|file| Schema::read(file).is_ok())
        .collect();
    assert!(files.len() > 100 && accepted.is_empty(), "{accepted:#?}");
}
