//! The W3C's suites: Turtle and N-Triples through the loader and back out through the export, and
//! SPARQL's property paths.

use std::collections::BTreeSet;

use oxrdf::Graph;
use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdfio::{RdfFormat, RdfParser};
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};
use wendb::{Database, ErrorKind, ExportFormat, LoadOptions};

use crate::Place;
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

/// The solutions as a set, or the yes or no.
fn results(format: QueryResultsFormat, text: &[u8]) -> Result<BTreeSet<BTreeSet<String>>, bool> {
    match QueryResultsParser::from_format(format)
        .for_slice(text)
        .unwrap()
    {
        SliceQueryResultsParserOutput::Boolean(truth) => Err(truth),
        SliceQueryResultsParserOutput::Solutions(rows) => Ok(rows
            .map(|row| {
                row.unwrap()
                    .iter()
                    .map(|(variable, value)| format!("{variable}={value}"))
                    .collect()
            })
            .collect()),
    }
}

/// All but the four that use named graphs, which a database does not have.
#[test]
#[ignore = "needs WENDB_SUITES"]
fn property_paths() {
    let (manifest, folder) = (
        Database::temporary().unwrap(),
        outside("suites/w3c-property-path"),
    );
    manifest
        .load_with(
            [format!("{folder}/manifest.ttl")],
            &LoadOptions::new().base("file:///"),
        )
        .unwrap();
    let tests = "SELECT ?query ?data ?result { ?test ^(mf:entries/rdf:rest*/rdf:first) [] ; mf:result ?result ; mf:action ?action .
?action qt:query ?query ; qt:data ?data FILTER NOT EXISTS { ?action qt:graphData [] } }";
    let checked = manifest
        .query(tests)
        .unwrap()
        .map(Result::unwrap)
        .inspect(|test| {
            let ([query, data, result], place) = (
                [0, 1, 2].map(|column| test[column].text().replace("file://", &folder)),
                Place::new(),
            );
            place.ok(&["load", "db", &data]);
            for mode in [&[][..], &["--untyped"]] {
                let ran =
                    place.ok(&[&["query", "db", "-f", &query, "--format", "json"], mode].concat());
                assert_eq!(
                    results(QueryResultsFormat::Json, ran.out.as_bytes()),
                    results(QueryResultsFormat::Xml, &std::fs::read(&result).unwrap()),
                    "{query}"
                );
            }
        });
    assert_eq!(checked.count(), 29);
}
