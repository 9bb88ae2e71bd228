//! Writing a whole graph, so that loading it gives the same one.

mod graphml;
mod node_link;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "parquet")]
mod partitioned;
pub mod plain;
mod rdf_xml;
mod xml;

use std::io::{BufWriter, Write};

use foldhash::HashMap;
use oxrdf::{BlankNode, Literal, NamedNode, NamedNodeRef, NamedOrBlankNode, TripleRef};
use oxrdfio::{JsonLdProfileSet, RdfFormat, RdfSerializer, WriterQuadSerializer};
use wendb_storage::Record;
use wendb_value::encoding::Parts;
use wendb_value::iri::{NAMES, iri_of, iri_of_datatype};
use wendb_value::speller::{push_portable, unprefixed};

use self::plain::Inventory;
use self::rdf_xml::RdfXmlWriter;
use crate::catalog::graph::Graph;
use crate::{Error, Result};

/// The edges of this many sources are gathered together, so that each source's stay together.
const WINDOW_NODES: u32 = 1 << 16;

/// The first columns of the TSV.
pub const EDGE_HEADINGS: [&str; 3] = ["?source", "?label", "?target"];

/// What the TSV has, in the first column of properties, for a record without any.
pub const EMPTY_RECORD: &str = "{||}";

/// In Parquet that is partitioned by label, what the name of each folder begins with.
pub const FOLDER_PREFIX: &str = "label=";

/// How to write a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// A header of `?source ?label ?target`, then terms as they are written in a statement. If
    /// edges have records, there is a further column for each property and a row for each record.
    Tsv,
    /// N-Triples. A name that is not an IRI goes in the namespace `urn:wendb:name:`.
    NTriples,
    /// Turtle, likewise, with the database's prefixes.
    Turtle,
    /// RDF/XML, likewise. A label that does not end in a name of XML, such as `7`, and most control
    /// characters are [`Unrepresentable`](crate::ErrorKind::Unrepresentable).
    RdfXml,
    /// GraphML. An edge to a literal is an attribute of its node, and a record is one parallel edge.
    GraphMl,
    /// Node-link JSON, as NetworkX reads it, with the same attributes and edges.
    NodeLink,
    /// Parquet, with a row for each edge or record. It needs the crate's feature `parquet`.
    Parquet,
    /// JSON-LD in its expanded form, with names as in N-Triples.
    JsonLd,
}

/// What an export wrote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exported {
    /// The number of edges.
    pub edges: u64,
    /// The nodes without edges, if the format cannot hold them, as RDF cannot.
    pub nodes_left_out: u64,
    /// The records of properties that the format cannot hold. RDF holds none, and GraphML and
    /// node-link JSON none on an edge to a literal.
    pub records_left_out: u64,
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
        Parts::Typed { text, datatype } => {
            let datatype = NamedNode::new_unchecked(iri_of_datatype(&datatype.iri()));
            Literal::new_typed_literal(text, datatype).into()
        }
    }
}

/// An end of an edge, after a number that tells it from the other blank nodes if it is one.
type End<'a> = (u32, Parts<'a>);

/// Writes the TSV.
pub(crate) struct TermWriter<W: Write> {
    out: BufWriter<W>,
    line: String,
    /// The place of each property among the columns after the target.
    columns: HashMap<String, usize>,
}

impl<W: Write> TermWriter<W> {
    fn new(mut out: BufWriter<W>, properties: Vec<String>) -> Result<Self> {
        let mut line = EDGE_HEADINGS.join("\t");
        for name in &properties {
            line.extend(["\t?", &unprefixed(name)]);
        }
        writeln!(out, "{line}").map_err(Error::output)?;
        let columns = properties.into_iter().zip(0..).collect();
        Ok(TermWriter { out, line, columns })
    }

    fn row(
        &mut self,
        source: Parts,
        label: &str,
        target: Option<Parts>,
        record: Option<&Record>,
    ) -> Result<()> {
        let line = &mut self.line;
        line.clear();
        push_portable(line, source);
        line.extend(["\t", label, "\t"]);
        if let Some(target) = target {
            push_portable(line, target);
        }
        let mut values = vec![None; self.columns.len()];
        for (name, value) in record.into_iter().flatten() {
            values[self.columns[name]] = Some(Parts::decode(value)?);
        }
        for (column, value) in values.into_iter().enumerate() {
            line.push('\t');
            match value {
                Some(value) => push_portable(line, value),
                None if column == 0 && record.is_some_and(Vec::is_empty) => {
                    line.push_str(EMPTY_RECORD)
                }
                None => {}
            }
        }
        writeln!(self.out, "{line}").map_err(Error::output)
    }
}

/// The columns that the records of `graph` need, in order of label and then of arrival.
fn property_names(graph: &Graph) -> Vec<String> {
    let store = &graph.store;
    let mut seen = foldhash::HashSet::default();
    let mut names = Vec::new();
    for label in 0..store.labels().len() as u32 {
        for (_, property) in store.label_records(label).in_use() {
            if seen.insert(&property.name) {
                names.push(property.name.clone());
            }
        }
    }
    if names.is_empty() && store.record_count() > 0 {
        // Empty records need a column to stand in.
        names.push("record".into());
    }
    names
}

/// The prefixes to declare, each with its namespace: ours, and those of `graph` that are sure to be
/// prefixes in Turtle.
fn rdf_prefixes(graph: &Graph) -> impl Iterator<Item = (&str, &str)> {
    let all = [("name", NAMES)].into_iter().chain(graph.prefixes.iter());
    all.filter(|(prefix, _)| {
        prefix.bytes().all(|byte| byte.is_ascii_alphanumeric())
            && !prefix.starts_with(|c: char| c.is_ascii_digit())
    })
}

/// Whether `graph` has a label that `format` cannot hold.
pub(crate) fn has_unrepresentable_label(graph: &Graph, format: ExportFormat) -> bool {
    let mut in_use = graph.store.labels().iter().filter(|label| label.edges > 0);
    format == ExportFormat::RdfXml
        && in_use.any(|label| !rdf_xml::can_be_predicate(&iri_of(&label.name)))
}

/// Writes edges in one of the formats.
pub(crate) enum EdgeWriter<W: Write> {
    Terms(TermWriter<W>),
    Rdf(Box<WriterQuadSerializer<BufWriter<W>>>),
    RdfXml(RdfXmlWriter<BufWriter<W>>),
}

impl<W: Write> EdgeWriter<W> {
    /// With `has_records`, edges may come with records of `graph`.
    pub fn new(graph: &Graph, format: ExportFormat, has_records: bool, out: W) -> Result<Self> {
        let out = BufWriter::with_capacity(1 << 16, out);
        let serializer = match format {
            ExportFormat::Tsv => {
                let properties = if has_records {
                    property_names(graph)
                } else {
                    Vec::new()
                };
                return TermWriter::new(out, properties).map(EdgeWriter::Terms);
            }
            ExportFormat::RdfXml => {
                return RdfXmlWriter::new(out, rdf_prefixes(graph)).map(EdgeWriter::RdfXml);
            }
            ExportFormat::NTriples => RdfSerializer::from_format(RdfFormat::NTriples),
            ExportFormat::Turtle => {
                let mut serializer = RdfSerializer::from_format(RdfFormat::Turtle);
                for (prefix, namespace) in rdf_prefixes(graph) {
                    let extended = serializer.clone().with_prefix(prefix, namespace);
                    serializer = extended.unwrap_or(serializer);
                }
                serializer
            }
            // It gets no prefixes. With one called `geo`, the IRI `geo:48,16` would be misread.
            ExportFormat::JsonLd => RdfSerializer::from_format(RdfFormat::JsonLd {
                profile: JsonLdProfileSet::empty(),
            }),
            ExportFormat::GraphMl | ExportFormat::NodeLink | ExportFormat::Parquet => {
                let error = Error::input("only a whole graph can be written in this format");
                return Err(error.help("write the answer as TSV, load that, and export it"));
            }
        };
        Ok(EdgeWriter::Rdf(serializer.for_writer(out).into()))
    }

    /// The label `name` as [`edge`](Self::edge) wants it.
    pub fn label(&self, name: &str) -> String {
        match self {
            EdgeWriter::Terms(_) => unprefixed(name),
            EdgeWriter::Rdf(_) | EdgeWriter::RdfXml(_) => iri_of(name).into_owned(),
        }
    }

    /// Writes an edge: in TSV once for each of its `records`, if it has any, and in RDF without them.
    pub fn edge(
        &mut self,
        (from, source): End,
        label: &str,
        (to, target): End,
        records: &[Record],
    ) -> Result<()> {
        let as_triple = |write: &mut dyn FnMut(TripleRef) -> Result<()>| {
            let subject = NamedOrBlankNode::try_from(rdf_term(from, source))
                .map_err(|_| Error::input("a literal is the source of an edge"))?;
            let predicate = NamedNodeRef::new_unchecked(label);
            write(TripleRef::new(&subject, predicate, &rdf_term(to, target)))
        };
        match self {
            EdgeWriter::Terms(terms) if records.is_empty() => {
                terms.row(source, label, Some(target), None)
            }
            EdgeWriter::Terms(terms) => {
                let write = |record| terms.row(source, label, Some(target), Some(record));
                records.iter().try_for_each(write)
            }
            EdgeWriter::Rdf(serializer) => {
                as_triple(&mut |triple| serializer.serialize_triple(triple).map_err(Error::output))
            }
            EdgeWriter::RdfXml(writer) => as_triple(&mut |triple| writer.triple(triple)),
        }
    }

    pub fn finish(self) -> Result<()> {
        match self {
            EdgeWriter::Terms(terms) => Ok(terms.out),
            EdgeWriter::Rdf(serializer) => serializer.finish(),
            EdgeWriter::RdfXml(writer) => writer.finish(),
        }
        .and_then(|mut out| out.flush())
        .map_err(Error::output)
    }
}

/// Writes every edge to `out`. Loading the result gives the same graph, but for the labels of
/// blank nodes.
pub fn export(graph: &Graph, format: ExportFormat, out: impl Write) -> Result<Exported> {
    if let ExportFormat::Tsv
    | ExportFormat::NTriples
    | ExportFormat::Turtle
    | ExportFormat::RdfXml
    | ExportFormat::JsonLd = format
    {
        return export_terms(graph, format, out);
    }
    let inventory = Inventory::of(graph)?;
    let mut out = BufWriter::with_capacity(1 << 16, out);
    match format {
        ExportFormat::GraphMl => graphml::write(graph, &inventory, &mut out),
        ExportFormat::NodeLink => node_link::write(graph, &inventory, &mut out),
        #[cfg(feature = "parquet")]
        _ => parquet::write(graph, &inventory, &mut out),
        #[cfg(not(feature = "parquet"))]
        _ => Err(super::without_parquet()),
    }?;
    out.flush().map_err(Error::output)?;
    Ok(Exported {
        edges: graph.store.edge_count(),
        nodes_left_out: 0,
        records_left_out: if format == ExportFormat::Parquet {
            0
        } else {
            inventory.records_on_values
        },
    })
}

/// Writes Parquet into the empty `folder`, with a folder in it for each label.
pub fn export_partitioned(graph: &Graph, folder: &std::path::Path) -> Result<Exported> {
    #[cfg(feature = "parquet")]
    return partitioned::write(graph, folder);
    #[cfg(not(feature = "parquet"))]
    {
        let _ = (graph, folder);
        Err(super::without_parquet())
    }
}

/// [`export`] in a format that has terms.
fn export_terms(graph: &Graph, format: ExportFormat, out: impl Write) -> Result<Exported> {
    let store = &graph.store;
    let mut writer = EdgeWriter::new(graph, format, true, out)?;
    let holds_all = format == ExportFormat::Tsv;
    let lone = lone_nodes(graph)?;
    let labels: Vec<_> = store
        .labels()
        .iter()
        .map(|label| writer.label(&label.name))
        .collect();
    if let EdgeWriter::Terms(terms) = &mut writer {
        for node in &lone {
            terms.row(Parts::decode(store.terms()?.get(node)?)?, "", None, None)?;
        }
    }
    for_each_edge(graph, |source, label, target| {
        let records = match holds_all {
            true => plain::records(graph, &source, label, &target)?,
            false => Vec::new(),
        };
        writer.edge(source, &labels[label as usize], target, &records)
    })?;
    writer.finish()?;
    Ok(Exported {
        edges: store.edge_count(),
        nodes_left_out: if holds_all { 0 } else { lone.len() },
        records_left_out: if holds_all { 0 } else { store.record_count() },
    })
}

/// Visits the edges in order of source, then of label.
fn for_each_edge(graph: &Graph, mut visit: impl FnMut(End, u32, End) -> Result<()>) -> Result<()> {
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
                .try_for_each(|&target| visit(from, label, term(target)?))?;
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
