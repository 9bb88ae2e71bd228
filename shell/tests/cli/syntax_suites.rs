//! The W3C's suites for Turtle and N-Triples, through the loader and back out through the export.

use oxrdf::Graph;
use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdfio::{RdfFormat, RdfParser};
use wendb::{Database, ErrorKind, ExportFormat, LoadOptions};

use crate::suites::outside;

fn canonical(ntriples: &[u8]) -> Graph {
    let quads = RdfParser::from_format(RdfFormat::NTriples).for_slice(ntriples);
    let mut graph: Graph = quads
        .map(|quad| oxrdf::Triple::from(quad.unwrap()))
        .collect();
    graph.canonicalize(CanonicalizationAlgorithm::Unstable);
    graph
}

/// Runs the suite in `folder`, and returns how many tests it has.
fn run(folder: &str, base: &str) -> usize {
    let manifest = Database::temporary().unwrap();
    manifest
        .load_with(
            [outside(&format!("{folder}/manifest.ttl"))],
            &LoadOptions::new().base(base),
        )
        .unwrap();
    let file = |iri: &str| outside(&format!("{folder}/{}", iri.strip_prefix(base).unwrap()));
    let tests = manifest
        .query("?action ^mf:action/a ?kind")
        .unwrap()
        .map(Result::unwrap);
    let checked = tests.inspect(|test| {
        let (action, kind, db) = (
            test[0].text(),
            test[1].text(),
            Database::temporary().unwrap(),
        );
        let loaded = db.load_with([file(action)], &LoadOptions::new().base(action));
        let expected = if kind.contains("Negative") {
            Err(ErrorKind::Input)
        } else {
            Ok(())
        };
        assert_eq!(
            loaded.as_ref().map(drop).map_err(wendb::Error::kind),
            expected,
            "{action}: {loaded:?}"
        );
        for result in manifest
            .query(&format!("<{action}> ^mf:action/mf:result ?x"))
            .unwrap()
        {
            let mut exported = Vec::new();
            db.snapshot()
                .export(ExportFormat::NTriples, &mut exported)
                .unwrap();
            assert_eq!(
                canonical(&exported),
                canonical(&std::fs::read(file(result.unwrap()[0].text())).unwrap()),
                "{action}"
            );
        }
    });
    checked.count()
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn turtle() {
    assert!(
        run(
            "suites/w3c-turtle",
            "https://w3c.github.io/rdf-tests/rdf/rdf11/rdf-turtle/"
        ) > 300
    );
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn ntriples() {
    assert!(
        run(
            "suites/w3c-ntriples",
            "https://w3c.github.io/rdf-tests/rdf/rdf11/rdf-n-triples/"
        ) > 60
    );
}
