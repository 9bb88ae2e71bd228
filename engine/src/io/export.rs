//! Writing a whole graph, so that loading it gives the same one.

use std::io::{BufWriter, Write};

use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, Literal, NamedNode, NamedNodeRef, NamedOrBlankNode, TripleRef};
use oxrdfio::{RdfFormat, RdfSerializer, WriterQuadSerializer};

use crate::catalog::graph::Graph;
use crate::term::encoding::Parts;
use crate::term::iri::{NAMES, iri_of, wrap};
use crate::term::spelling::{push_portable, unprefixed};
use crate::{Error, Result};

/// The edges of this many sources are gathered together, so that each source's stay together.
const WINDOW_NODES: u32 = 1 << 16;

/// How to write a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// A header of `?source ?label ?target`, then terms as they are written in a statement.
    Tsv,
    /// N-Triples. A name that is not an IRI goes in the namespace `urn:wendb:name:`.
    NTriples,
    /// Turtle, likewise, with the database's prefixes.
    Turtle,
}

/// What an export wrote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exported {
    /// The number of edges.
    pub edges: u64,
    /// The nodes without edges, if the format cannot hold them. Only TSV can.
    pub nodes_left_out: u64,
}

fn named(name: &str) -> NamedNode {
    NamedNode::new_unchecked(iri_of(name))
}

/// Not every stored label of a blank node is one in RDF, so they are numbered.
fn rdf_term(node: u32, term: Parts) -> oxrdf::Term {
    match term {
        Parts::Name(name) => named(name).into(),
        Parts::Blank(_) => BlankNode::new_unchecked(format!("n{node}")).into(),
        Parts::String(text) => Literal::new_simple_literal(text).into(),
        Parts::Tagged { text, language } => {
            Literal::new_language_tagged_literal_unchecked(text, language).into()
        }
        // RDF keeps this datatype for strings that have a language.
        Parts::Typed { text, datatype } if datatype.iri() == rdf::LANG_STRING.as_str() => {
            Literal::new_typed_literal(text, NamedNode::new_unchecked(wrap(&datatype.iri()))).into()
        }
        Parts::Typed { text, datatype } => {
            Literal::new_typed_literal(text, named(&datatype.iri())).into()
        }
    }
}

/// An end of an edge, after a number that tells it from the other blank nodes if it is one.
type End<'a> = (u32, Parts<'a>);

/// Writes edges in one of the formats.
pub(crate) enum EdgeWriter<W: Write> {
    Terms(BufWriter<W>, String),
    Rdf(Box<WriterQuadSerializer<BufWriter<W>>>),
}

impl<W: Write> EdgeWriter<W> {
    pub fn new(graph: &Graph, format: ExportFormat, out: W) -> Result<Self> {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        let mut serializer = RdfSerializer::from_format(match format {
            ExportFormat::Tsv => {
                out.write_all(b"?source\t?label\t?target\n")
                    .map_err(Error::output)?;
                return Ok(EdgeWriter::Terms(out, String::new()));
            }
            ExportFormat::NTriples => RdfFormat::NTriples,
            ExportFormat::Turtle => RdfFormat::Turtle,
        });
        for (prefix, namespace) in [("name", NAMES)].into_iter().chain(graph.prefixes.iter()) {
            // Only these are sure to be prefixes in Turtle.
            if prefix.bytes().all(|byte| byte.is_ascii_alphanumeric())
                && !prefix.starts_with(|c: char| c.is_ascii_digit())
            {
                serializer = serializer
                    .clone()
                    .with_prefix(prefix, namespace)
                    .unwrap_or(serializer);
            }
        }
        Ok(EdgeWriter::Rdf(serializer.for_writer(out).into()))
    }

    /// The label `name` as [`edge`](Self::edge) wants it.
    pub fn label(&self, name: &str) -> String {
        if let EdgeWriter::Rdf(_) = self {
            iri_of(name).into_owned()
        } else {
            unprefixed(name)
        }
    }

    pub fn edge(&mut self, (from, source): End, label: &str, (to, target): End) -> Result<()> {
        let EdgeWriter::Rdf(serializer) = self else {
            return self.row(source, label, Some(target));
        };
        let subject = NamedOrBlankNode::try_from(rdf_term(from, source))
            .map_err(|_| Error::input("a literal is the source of an edge"))?;
        serializer
            .serialize_triple(TripleRef::new(
                &subject,
                NamedNodeRef::new_unchecked(label),
                &rdf_term(to, target),
            ))
            .map_err(Error::output)
    }

    /// Writes nothing in RDF.
    fn row(&mut self, source: Parts, label: &str, target: Option<Parts>) -> Result<()> {
        let EdgeWriter::Terms(out, line) = self else {
            return Ok(());
        };
        line.clear();
        push_portable(line, source);
        line.extend(["\t", label, "\t"]);
        target
            .into_iter()
            .for_each(|target| push_portable(line, target));
        writeln!(out, "{line}").map_err(Error::output)
    }

    pub fn finish(self) -> Result<()> {
        match self {
            EdgeWriter::Terms(out, _) => Ok(out),
            EdgeWriter::Rdf(serializer) => serializer.finish(),
        }
        .and_then(|mut out| out.flush())
        .map_err(Error::output)
    }
}

/// Writes every edge to `out`. Loading the result gives the same graph, but for the labels of
/// blank nodes.
pub fn export(graph: &Graph, format: ExportFormat, out: impl Write) -> Result<Exported> {
    let store = &graph.store;
    let mut writer = EdgeWriter::new(graph, format, out)?;
    let lone = lone_nodes(graph)?;
    let labels: Vec<_> = store
        .labels()
        .iter()
        .map(|label| writer.label(&label.name))
        .collect();
    lone.iter()
        .try_for_each(|node| writer.row(Parts::decode(store.terms()?.get(node)?)?, "", None))?;
    for_each_edge(graph, |source, label, target| {
        writer.edge(source, &labels[label], target)
    })?;
    writer.finish()?;
    Ok(Exported {
        edges: store.edge_count(),
        nodes_left_out: if format == ExportFormat::Tsv {
            0
        } else {
            lone.len()
        },
    })
}

/// Visits the edges in order of source, then of label.
fn for_each_edge(
    graph: &Graph,
    mut visit: impl FnMut(End, usize, End) -> Result<()>,
) -> Result<()> {
    let store = &graph.store;
    let mut rows = Vec::new();
    for start in (0..store.node_count()).step_by(WINDOW_NODES as usize) {
        for label in 0..store.labels().len() as u32 {
            let list = store.adjacency(label, false)?;
            rows.extend(
                list.sources()
                    .range(start..start + WINDOW_NODES)
                    .map(|source| (source, label)),
            );
        }
        rows.sort_unstable();
        for (source, label) in rows.drain(..) {
            // Asking anew lets the cache evict what has been written.
            let list = store.adjacency(label, false)?;
            let terms = store.terms()?;
            let term = |node| Parts::decode(terms.get(node)?).map(|term| (node, term));
            let from = term(source)?;
            list.neighbours(source)?
                .iter()
                .try_for_each(|&target| visit(from, label as usize, term(target)?))?;
        }
    }
    Ok(())
}

fn lone_nodes(graph: &Graph) -> Result<roaring::RoaringBitmap> {
    let store = &graph.store;
    let mut lone = store.pinned()?;
    for label in 0..if lone.is_empty() {
        0
    } else {
        store.labels().len() as u32
    } {
        for backward in [false, true] {
            lone -= store.adjacency(label, backward)?.sources();
        }
    }
    Ok(lone)
}
