//! Writing a whole graph, so that loading it gives the same one.

mod graph;
mod graphml;
mod node_link;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "parquet")]
mod partitioned;
pub(crate) mod plain;
mod rdf_xml;
mod xml;

use std::io::{BufWriter, Write};
use std::ops::Deref;

use foldhash::HashMap;
use oxrdf::{BlankNode, Literal, NamedNode, NamedNodeRef, NamedOrBlankNode, TripleRef};
use oxrdfio::{JsonLdProfileSet, RdfFormat, RdfSerializer, WriterQuadSerializer};
use wendb_value::encoding::Parts;
use wendb_value::iri::{NAMES, iri_of, iri_of_datatype};
use wendb_value::speller::{push_portable, unprefixed};

pub use self::graph::{Edge, End, Graph, Label, Record};
use self::plain::Inventory;
use self::rdf_xml::RdfXmlWriter;
use crate::{Error, Result};

/// The first columns of the TSV.
pub(crate) const EDGE_HEADINGS: [&str; 3] = ["?source", "?label", "?target"];

/// What the TSV has, in the first column of properties, for a record without any.
pub(crate) const EMPTY_RECORD: &str = "{||}";

/// In Parquet that is partitioned by label, what the name of each folder begins with.
pub(crate) const FOLDER_PREFIX: &str = "label=";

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
    /// characters are [`Unrepresentable`](wendb_value::ErrorKind::Unrepresentable).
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

/// Writes the TSV.
struct TermWriter<W: Write> {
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
fn property_names(graph: &dyn Graph) -> Vec<String> {
    let mut seen = foldhash::HashSet::default();
    let names = graph
        .property_names()
        .into_iter()
        .filter(|&name| seen.insert(name));
    let mut names: Vec<_> = names.map(str::to_owned).collect();
    if names.is_empty() && graph.record_count() > 0 {
        // Empty records need a column to stand in.
        names.push("record".into());
    }
    names
}

/// The prefixes to declare, each with its namespace: ours, and those of `graph` that are sure to be
/// prefixes in Turtle.
fn rdf_prefixes(graph: &dyn Graph) -> impl Iterator<Item = (&str, &str)> {
    let all = [("name", NAMES)].into_iter().chain(graph.prefixes().iter());
    all.filter(|(prefix, _)| {
        prefix.bytes().all(|byte| byte.is_ascii_alphanumeric())
            && !prefix.starts_with(|c: char| c.is_ascii_digit())
    })
}

/// Whether `graph` has a label that `format` cannot hold.
pub fn has_unrepresentable_label(
    graph: &impl Deref<Target = impl Graph>,
    format: ExportFormat,
) -> bool {
    let is_unfit =
        |label: &Label| label.edges > 0 && !rdf_xml::can_be_predicate(&iri_of(label.name));
    format == ExportFormat::RdfXml && graph.labels().iter().any(is_unfit)
}

/// Writes edges one by one, in a format that has terms.
pub struct EdgeWriter<W: Write>(Syntax<W>);

enum Syntax<W: Write> {
    Terms(TermWriter<W>),
    Rdf(Box<WriterQuadSerializer<BufWriter<W>>>),
    RdfXml(RdfXmlWriter<BufWriter<W>>),
}

impl<W: Write> EdgeWriter<W> {
    /// With `has_records`, edges may come with records of `graph`.
    pub fn new(
        graph: &impl Deref<Target = impl Graph>,
        format: ExportFormat,
        has_records: bool,
        out: W,
    ) -> Result<Self> {
        let graph: &dyn Graph = &**graph;
        let out = BufWriter::with_capacity(1 << 16, out);
        let serializer = match format {
            ExportFormat::Tsv => {
                let properties = if has_records {
                    property_names(graph)
                } else {
                    Vec::new()
                };
                return TermWriter::new(out, properties)
                    .map(Syntax::Terms)
                    .map(EdgeWriter);
            }
            ExportFormat::RdfXml => {
                return RdfXmlWriter::new(out, rdf_prefixes(graph))
                    .map(Syntax::RdfXml)
                    .map(EdgeWriter);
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
        Ok(EdgeWriter(Syntax::Rdf(serializer.for_writer(out).into())))
    }

    /// The label `name` as [`edge`](Self::edge) wants it.
    pub fn label(&self, name: &str) -> String {
        match self.0 {
            Syntax::Terms(_) => unprefixed(name),
            Syntax::Rdf(_) | Syntax::RdfXml(_) => iri_of(name).into_owned(),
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
        match &mut self.0 {
            Syntax::Terms(terms) if records.is_empty() => {
                terms.row(source, label, Some(target), None)
            }
            Syntax::Terms(terms) => {
                let write = |record| terms.row(source, label, Some(target), Some(record));
                records.iter().try_for_each(write)
            }
            Syntax::Rdf(serializer) => {
                as_triple(&mut |triple| serializer.serialize_triple(triple).map_err(Error::output))
            }
            Syntax::RdfXml(writer) => as_triple(&mut |triple| writer.triple(triple)),
        }
    }

    /// Writes the end of the file.
    pub fn finish(self) -> Result<()> {
        match self.0 {
            Syntax::Terms(terms) => Ok(terms.out),
            Syntax::Rdf(serializer) => serializer.finish(),
            Syntax::RdfXml(writer) => writer.finish(),
        }
        .and_then(|mut out| out.flush())
        .map_err(Error::output)
    }
}

/// Writes every edge to `out`. Loading the result gives the same graph, but for the labels of
/// blank nodes.
pub fn export(
    graph: &impl Deref<Target = impl Graph>,
    format: ExportFormat,
    out: impl Write,
) -> Result<Exported> {
    let write = match format {
        ExportFormat::GraphMl => graphml::write,
        ExportFormat::NodeLink => node_link::write,
        #[cfg(feature = "parquet")]
        ExportFormat::Parquet => parquet::write,
        #[cfg(not(feature = "parquet"))]
        ExportFormat::Parquet => return Err(crate::without_feature("Parquet", "parquet")),
        _ => return export_terms(&**graph, EdgeWriter::new(graph, format, true, out)?),
    };
    let inventory = Inventory::of(&**graph)?;
    let mut out = BufWriter::with_capacity(1 << 16, out);
    write(&**graph, &inventory, &mut out)?;
    out.flush().map_err(Error::output)?;
    Ok(Exported {
        edges: graph.edge_count(),
        nodes_left_out: 0,
        records_left_out: match format {
            ExportFormat::Parquet => 0,
            _ => inventory.records_on_values,
        },
    })
}

/// Writes Parquet into the empty `folder`, with a folder in it for each label.
pub fn export_partitioned(
    graph: &impl Deref<Target = impl Graph>,
    folder: &std::path::Path,
) -> Result<Exported> {
    #[cfg(feature = "parquet")]
    return partitioned::write(&**graph, folder);
    #[cfg(not(feature = "parquet"))]
    {
        let _ = (graph, folder);
        Err(crate::without_feature("Parquet", "parquet"))
    }
}

/// [`export`] in a format that has terms.
fn export_terms(graph: &dyn Graph, mut writer: EdgeWriter<impl Write>) -> Result<Exported> {
    let holds_all = matches!(writer.0, Syntax::Terms(_));
    let lone = graph.lone_nodes()?;
    let labels = Vec::from_iter(graph.labels().iter().map(|label| writer.label(label.name)));
    if let Syntax::Terms(terms) = &mut writer.0 {
        for node in &lone {
            terms.row(Parts::decode(&graph.encoded_term(node)?)?, "", None, None)?;
        }
    }
    graph.for_each_edge(None, &mut |edge| {
        let records = match holds_all {
            true => graph.records(edge)?,
            false => Vec::new(),
        };
        writer.edge(
            edge.source,
            &labels[edge.label as usize],
            edge.target,
            &records,
        )
    })?;
    writer.finish()?;
    Ok(Exported {
        edges: graph.edge_count(),
        nodes_left_out: if holds_all { 0 } else { lone.len() },
        records_left_out: if holds_all { 0 } else { graph.record_count() },
    })
}
