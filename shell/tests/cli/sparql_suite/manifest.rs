//! The lists of tests. They are read with a parser that is not the one under test.

use std::path::Path;

use oxrdf::vocab::rdf;
use oxrdf::{Graph, NamedNodeRef, NamedOrBlankNodeRef, TermRef, Triple};
use oxrdfio::{RdfFormat, RdfParser};

use crate::suites::outside;

const MF: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";
const QT: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#";
const UT: &str = "http://www.w3.org/2009/sparql/tests/test-update#";

/// One test, with the paths of its files.
pub struct Test {
    /// Its folder and its name there, as in `sparql11/bind/bind01`.
    pub name: String,
    /// The local name of its type, such as `QueryEvaluationTest`.
    pub kind: String,
    pub statement: String,
    pub data: Vec<String>,
    /// The expected answer, or the expected graph after an update.
    pub results: Vec<String>,
    pub has_named_graphs: bool,
    /// Whether a row may repeat any number of times, as under `REDUCED`.
    pub is_lax: bool,
}

pub fn read_graph(file: &str) -> Graph {
    let format = RdfFormat::from_extension(file.rsplit('.').next().unwrap()).unwrap();
    let parser = RdfParser::from_format(format).with_base_iri(wendb::text::file_iri(file));
    let quads = parser
        .unwrap()
        .for_reader(std::fs::File::open(file).unwrap());
    quads.map(|quad| Triple::from(quad.unwrap())).collect()
}

/// The values of a node's property.
pub fn values<'a>(graph: &'a Graph, node: TermRef, property: &str) -> Vec<TermRef<'a>> {
    let node: NamedOrBlankNodeRef = match node {
        TermRef::NamedNode(node) => node.into(),
        TermRef::BlankNode(node) => node.into(),
        _ => return Vec::new(),
    };
    let property = NamedNodeRef::new_unchecked(property);
    graph
        .objects_for_subject_predicate(node, property)
        .collect()
}

fn last_part(term: TermRef) -> String {
    let iri = term.to_string();
    let last = iri.trim_end_matches('>').rsplit(['/', '#']).next();
    last.unwrap().to_owned()
}

fn test(graph: &Graph, entry: TermRef, folder: &Path, folder_name: &str) -> Test {
    let one = |property: &str| values(graph, entry, &format!("{MF}{property}")).pop();
    let path = |file: TermRef| folder.join(last_part(file)).display().to_string();
    // Queries and updates have properties of one name in two namespaces.
    let files = |node: Option<TermRef>, property: &str| -> Vec<TermRef> {
        let of = |node| [QT, UT].map(|space| values(graph, node, &format!("{space}{property}")));
        node.into_iter().flat_map(of).flatten().collect()
    };
    let action = one("action");
    let result = one("result");
    let statement = [files(action, "query"), files(action, "request")]
        .concat()
        .pop();
    let results = match result {
        Some(file @ TermRef::NamedNode(_)) => vec![file],
        _ => files(result, "data"),
    };
    Test {
        name: format!("{folder_name}/{}", last_part(entry)),
        kind: last_part(values(graph, entry, rdf::TYPE.as_str())[0]),
        statement: path(statement.or(action).unwrap()),
        data: files(action, "data").into_iter().map(path).collect(),
        results: results.into_iter().map(path).collect(),
        has_named_graphs: [action, result]
            .into_iter()
            .any(|node| !files(node, "graphData").is_empty()),
        is_lax: one("resultCardinality").is_some(),
    }
}

fn tests_in(folder: &Path, folder_name: &str) -> Vec<Test> {
    let graph = read_graph(folder.join("manifest.ttl").to_str().unwrap());
    let entries = format!("{MF}entries");
    let mut lists = graph.triples_for_predicate(NamedNodeRef::new_unchecked(&entries));
    let mut list = lists.next().unwrap().object;
    let mut tests = Vec::new();
    while let Some(entry) = values(&graph, list, rdf::FIRST.as_str()).pop() {
        tests.push(test(&graph, entry, folder, folder_name));
        list = values(&graph, list, rdf::REST.as_str())[0];
    }
    tests
}

pub fn all_tests() -> Vec<Test> {
    let mut tests = Vec::new();
    for version in ["sparql10", "sparql11"] {
        let entries = std::fs::read_dir(outside(&format!("suites/w3c-sparql/{version}"))).unwrap();
        let mut folders: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
        folders.retain(|folder| folder.is_dir() && !folder.ends_with("protocol"));
        folders.sort();
        for folder in folders {
            let name = format!("{version}/{}", folder.file_name().unwrap().display());
            tests.extend(tests_in(&folder, &name));
        }
    }
    tests
}
