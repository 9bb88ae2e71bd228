//! Writing a whole graph, so that loading it gives the same one.

mod graph;
mod graphml;
mod node_link;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "parquet")]
mod partitioned;
pub(crate) mod plain;
mod rdf;
mod rdf_xml;
mod xml;

use std::io::{BufWriter, Write};

use foldhash::HashMap;
use wendb_value::encoding::Parts;
use wendb_value::iri::iri_of;
use wendb_value::speller::unprefixed;

pub use self::graph::{Edge, End, Graph, Label, Record};
use self::plain::{Inventory, push_exact_term};
use self::rdf::RdfWriter;
use crate::{Error, Result};

/// The first columns of the TSV.
pub(crate) const EDGE_HEADINGS: [&str; 3] = ["?source", "?label", "?target"];

/// What the TSV has, in the first column of properties, for a record without any.
pub(crate) const EMPTY_RECORD: &str = "{||}";

/// What stands for no value in the name of a partition's folder, such as `label=…`.
pub(crate) const NULL_PARTITION: &str = "__HIVE_DEFAULT_PARTITION__";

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
    /// GraphML. An edge to a literal is an attribute of its node, and a record is one parallel
    /// edge.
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
        push_exact_term(line, source);
        line.extend(["\t", label, "\t"]);
        if let Some(target) = target {
            push_exact_term(line, target);
        }
        let mut values = vec![None; self.columns.len()];
        for (name, value) in record.into_iter().flatten() {
            values[self.columns[name]] = Some(Parts::decode(value)?);
        }
        for (column, value) in values.into_iter().enumerate() {
            line.push('\t');
            match value {
                Some(value) => push_exact_term(line, value),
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

/// Whether `graph` has a label that `format` cannot hold.
pub fn has_unrepresentable_label(graph: &impl Graph, format: ExportFormat) -> bool {
    let is_unfit =
        |label: &Label| label.edges > 0 && !rdf_xml::can_be_predicate(&iri_of(label.name));
    format == ExportFormat::RdfXml && graph.labels().iter().any(is_unfit)
}

/// Writes edges one by one, in a format that has terms.
pub struct EdgeWriter<W: Write>(Syntax<W>);

enum Syntax<W: Write> {
    Terms(TermWriter<W>),
    Rdf(RdfWriter<BufWriter<W>>),
}

impl<W: Write> EdgeWriter<W> {
    /// With `has_records`, edges may come with records of `graph`.
    pub fn new(
        graph: &impl Graph,
        format: ExportFormat,
        has_records: bool,
        out: W,
    ) -> Result<Self> {
        let graph: &dyn Graph = graph;
        let out = BufWriter::with_capacity(1 << 16, out);
        Ok(EdgeWriter(match format {
            ExportFormat::Tsv if has_records => {
                Syntax::Terms(TermWriter::new(out, property_names(graph))?)
            }
            ExportFormat::Tsv => Syntax::Terms(TermWriter::new(out, Vec::new())?),
            _ => Syntax::Rdf(RdfWriter::new(graph, format, out)?),
        }))
    }

    /// The label `name` as [`edge`](Self::edge) wants it.
    pub fn label(&self, name: &str) -> String {
        match self.0 {
            Syntax::Terms(_) => unprefixed(name),
            Syntax::Rdf(_) => iri_of(name).into_owned(),
        }
    }

    /// Writes an edge: in TSV once for each of its `records`, if it has any, and in RDF without
    /// them.
    pub fn edge(
        &mut self,
        source: End,
        label: &str,
        target: End,
        records: &[Record],
    ) -> Result<()> {
        match &mut self.0 {
            Syntax::Rdf(rdf) => rdf.edge(source, label, target),
            Syntax::Terms(terms) if records.is_empty() => {
                terms.row(source.1, label, Some(target.1), None)
            }
            Syntax::Terms(terms) => {
                let write = |record| terms.row(source.1, label, Some(target.1), Some(record));
                records.iter().try_for_each(write)
            }
        }
    }

    /// Writes the end of the file.
    pub fn finish(self) -> Result<()> {
        match self.0 {
            Syntax::Terms(terms) => Ok(terms.out),
            Syntax::Rdf(rdf) => rdf.finish(),
        }
        .and_then(|mut out| out.flush())
        .map_err(Error::output)
    }
}

/// Writes every edge to `out`. Loading the result gives the same graph, but for the labels of
/// blank nodes.
pub fn export(graph: &impl Graph, format: ExportFormat, out: impl Write) -> Result<Exported> {
    let write = match format {
        ExportFormat::GraphMl => graphml::write,
        ExportFormat::NodeLink => node_link::write,
        #[cfg(feature = "parquet")]
        ExportFormat::Parquet => parquet::write,
        #[cfg(not(feature = "parquet"))]
        ExportFormat::Parquet => return Err(crate::without_feature("Parquet", "parquet")),
        _ => return export_terms(graph, EdgeWriter::new(graph, format, true, out)?),
    };
    let inventory = Inventory::of(graph)?;
    let mut out = BufWriter::with_capacity(1 << 16, out);
    write(graph, &inventory, &mut out)?;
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
pub fn export_partitioned(graph: &impl Graph, folder: &std::path::Path) -> Result<Exported> {
    #[cfg(feature = "parquet")]
    return partitioned::write(graph, folder);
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
