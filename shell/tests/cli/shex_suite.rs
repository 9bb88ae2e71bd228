//! The ShEx community's test suite.

use std::collections::BTreeMap;

use wendb::{Database, Schema, ValidationOptions};

use crate::suites::outside;

/// The tests that are left out are those whose schema is refused with one of these words, which name features that
/// wendb does not have; and here is how many each leaves out.
const REFUSED: [(&str, usize); 4] = [("ABSTRACT", 59), ("EXTENDS", 18), ("EXTERNAL", 4), ("semantic action", 18)];

const BASE: &str = "https://raw.githubusercontent.com/shexSpec/shexTest/master/";

fn file(iri: &str) -> String {
    outside(&format!("suites/shextest/{}", iri.strip_prefix(BASE).unwrap()))
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn validation() {
    let manifest = Database::temporary().unwrap();
    manifest.load([outside("suites/shextest/validation/manifest.ttl")]).unwrap();
    let tests = manifest
        .query(
            "SELECT ?name ?kind ?schema ?data ?focus ?shape ?map {
    ?test mf:name ?name; a ?kind; mf:action ?do . ?do sht:schema ?schema; sht:data ?data
    OPTIONAL { ?do sht:focus ?focus } OPTIONAL { ?do sht:shape ?shape } OPTIONAL { ?do sht:map ?map } } ORDER BY ?data",
        )
        .unwrap();
    let tests: Vec<_> = tests.map(|row| row.unwrap().into_terms()).collect();
    let (mut refused, mut wrong) = (BTreeMap::new(), Vec::new());
    for same_data in tests.chunk_by(|a, b| a[3] == b[3]) {
        let db = Database::temporary().unwrap();
        db.load([file(same_data[0][3].text())]).unwrap();
        for test in same_data {
            let [name, kind, schema, _, focus, shape, map] = &test[..] else { unreachable!() };
            // The manifest's own scope is taken off a blank node, and its folder off a relative IRI.
            let spell = |term: &wendb::Term| match term.text().strip_prefix(&format!("{BASE}validation/")) {
                Some(relative) => relative.to_owned(),
                None => term.to_string().replace("_:f1-", "_:"),
            };
            let mut options = ValidationOptions::new();
            if map.text().is_empty() {
                options =
                    options.node(&spell(focus), Some(spell(shape)).filter(|_| !shape.text().is_empty()).as_deref());
            } else {
                let entries: Vec<serde_json::Value> =
                    serde_json::from_slice(&std::fs::read(file(map.text())).unwrap()).unwrap();
                options = entries.iter().fold(options, |options, entry| {
                    options.node(entry["node"].as_str().unwrap(), entry["shape"].as_str())
                });
            }
            let outcome =
                Schema::read(file(schema.text())).and_then(|schema| db.snapshot().validate_with(&schema, &options));
            match outcome.and_then(|validation| validation.violations().next().transpose()) {
                Ok(violation) if violation.is_none() == kind.text().ends_with("ValidationTest") => {}
                Ok(violation) => wrong.push(format!("{}: {violation:?}", name.text())),
                Err(error) => match REFUSED.iter().find(|(word, _)| error.diagnostic().message().contains(word)) {
                    Some(&(word, _)) => *refused.entry(word).or_insert(0) += 1,
                    None => wrong.push(format!("{}: {error}", name.text())),
                },
            }
        }
    }
    assert!(wrong.is_empty(), "{} wrong, {refused:?} refused\n{}", wrong.len(), wrong.join("\n"));
    assert_eq!((tests.len(), refused), (1182, REFUSED.into()));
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
        .filter(|path| path.extension().is_some_and(|extension| extension == "shex"))
        .collect();
    let accepted: Vec<_> = files.iter().filter(|file| Schema::read(file).is_ok()).collect();
    assert!(files.len() > 100 && accepted.is_empty(), "{accepted:#?}");
}
