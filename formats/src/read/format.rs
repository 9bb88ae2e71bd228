//! The formats: what each is called, and which reader reads it.

use std::str::FromStr;

use super::source::Source;
use super::{FileReport, Loader, detect, graph_file};
use crate::{Error, Result};

/// The kinds of file that can be loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Rows of fields: TSV, CSV and the like, and Parquet.
    Table,
    /// N-Triples.
    NTriples,
    /// Turtle.
    Turtle,
    /// N-Quads. Here and below, named graphs are merged.
    NQuads,
    /// TriG.
    TriG,
    /// RDF/XML.
    RdfXml,
    /// JSON-LD whose contexts are in the file.
    JsonLd,
    /// An XML document.
    Xml,
    /// A JSON document.
    Json,
    /// A JSON value on each line.
    JsonLines,
    /// GraphML.
    GraphMl,
    /// Gephi's GEXF.
    Gexf,
    /// The JSON of NetworkX and D3, with a list of `nodes` and one of `links` or `edges`. Also that
    /// of graphology, Cytoscape and Neo4j's APOC, and TinkerPop's GraphSON.
    NodeLink,
    /// The Graph Modelling Language.
    Gml,
    /// Graphviz's DOT.
    Dot,
    /// A sparse or dense matrix in Matrix Market's format.
    MatrixMarket,
    /// An ontology in OBO's flat format.
    Obo,
}

/// The extensions and the names of each format. A message lists the first of each row.
const NAMES: &[(Format, &[&str])] = &[
    (
        Format::Table,
        &[
            "table", "tsv", "csv", "tab", "psv", "edges", "edgelist", "konect",
        ],
    ),
    (Format::NTriples, &["nt", "ntriples", "n-triples"]),
    (Format::NQuads, &["nq", "nquads", "n-quads"]),
    (Format::Turtle, &["ttl", "turtle"]),
    (Format::TriG, &["trig"]),
    (Format::RdfXml, &["rdf", "rdfxml", "rdf-xml", "owl"]),
    (Format::JsonLd, &["jsonld", "json-ld"]),
    (Format::Xml, &["xml"]),
    (Format::Json, &["json"]),
    (Format::JsonLines, &["jsonl", "ndjson", "json-lines"]),
    (Format::Table, &["parquet"]),
    (Format::GraphMl, &["graphml"]),
    (Format::Gexf, &["gexf"]),
    (
        Format::NodeLink,
        &["node-link", "nodelink", "cyjs", "graphson"],
    ),
    (Format::Gml, &["gml"]),
    (Format::Dot, &["dot", "gv"]),
    (Format::MatrixMarket, &["mtx", "matrix-market"]),
    (Format::Obo, &["obo"]),
];

impl Loader<'_> {
    /// Has the reader of its format read `source`.
    pub(super) fn read_source(
        &mut self,
        source: &mut Source,
        report: &mut FileReport,
    ) -> Result<()> {
        let text = match source {
            Source::Text(text) => text,
            Source::Frame(frame) if frame.is_export => return self.exported(frame, report),
            Source::Frame(_) => return self.table(source, report),
        };
        let format = detect::format(text, self.options)?;
        if matches!(format, Format::Json | Format::JsonLines) {
            report
                .notes
                .extend(graph_file::note_on_tree(text, self.options));
        }
        match format {
            Format::Table => self.table(source, report),
            format @ (Format::NTriples | Format::NQuads) => self.rdf_lines(text, format, report),
            #[cfg(not(feature = "rdf-xml"))]
            Format::RdfXml => {
                Err(crate::without_feature("RDF/XML", "rdf-xml").in_file(&text.path, None))
            }
            #[cfg(feature = "rdf-xml")]
            Format::RdfXml => self.rdf(text, Format::RdfXml, report),
            format @ (Format::Turtle | Format::TriG | Format::JsonLd) => {
                self.rdf(text, format, report)
            }
            Format::Xml => self.xml(text, report),
            Format::Json => self.json(text, report),
            Format::JsonLines => self.json_lines(text, report),
            Format::GraphMl => self.graphml(text, report),
            Format::Gexf => self.gexf(text, report),
            Format::NodeLink => self.node_link(text, report),
            Format::Gml => self.gml(text, report),
            Format::Dot => self.dot(text, report),
            Format::MatrixMarket => self.matrix_market(text, report),
            Format::Obo => self.obo(text, report),
        }
    }
}

/// Reads a file extension or a format's name, in any letter case.
impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let lower = name.to_ascii_lowercase();
        if let Some((format, _)) = NAMES.iter().find(|(_, names)| names.contains(&&*lower)) {
            return Ok(*format);
        }
        let mut known: Vec<_> = NAMES.iter().map(|(_, names)| names[0]).collect();
        let last = known.pop().unwrap_or_default();
        Err(
            Error::input(format_args!("`{name}` is not a format")).help(format_args!(
                "the formats are {} and {last}",
                known.join(", ")
            )),
        )
    }
}
