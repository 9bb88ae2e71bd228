//! The answer to `FILT`, `FULL`, `PATHS` or `CONSTRUCT` as a graph instead of rows.

mod among;
#[cfg(feature = "pictures")]
mod diagram;
#[cfg(feature = "pictures")]
mod numbered;
#[cfg(feature = "pictures")]
mod page;
mod reading;
#[cfg(feature = "pictures")]
mod shared;

use std::io::Write;
use std::sync::Arc;

use self::reading::{Found, Outcome, SharedEdges, has_stored_edges};
use crate::catalog::graph::Graph;

pub use self::among::graph_among;
#[cfg(feature = "pictures")]
pub use self::page::PICTURE_FILES;
#[cfg(feature = "pictures")]
pub use self::shared::picture_graph;
use crate::io::export::{EdgeWriter, has_unrepresentable_label};
use crate::run::task::Task;
use crate::{Diagnostic, ExportFormat, QueryOptions, Record, Result, Term, traverse};

/// About how much an edge takes as terms, apart from their text.
const EDGE_BYTES: usize = 256;

/// The same for one property of a record.
const PROPERTY_BYTES: usize = 128;

/// The edges that a statement finds from one start node.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StructuralGraph {
    /// The start; `None` for the one graph of a `CONSTRUCT`.
    pub start: Option<Term>,
    /// The nodes that the path relates it to.
    pub ends: Vec<Term>,
    /// Each as a source, a label and a target.
    pub edges: Vec<(Term, String, Term)>,
    /// For each of those edges, all the records that it has in the database. The edges that a
    /// `CONSTRUCT` makes have none.
    pub records: Vec<Vec<Record>>,
}

/// An answer as graphs, which can be [drawn](Self::diagram) or made into a [page](Self::page).
#[derive(Clone)]
#[cfg_attr(not(feature = "pictures"), allow(dead_code))]
pub struct AnswerGraph {
    graph: Arc<Graph>,
    statement: String,
    parts: Vec<StructuralGraph>,
    is_whole: bool,
    warnings: Vec<Diagnostic>,
}

impl AnswerGraph {
    /// One graph for each start node.
    pub fn parts(&self) -> &[StructuralGraph] {
        &self.parts
    }

    /// False if the limit left edges out.
    pub fn is_whole(&self) -> bool {
        self.is_whole
    }

    /// Names in the statement that match nothing, and why it is empty if the types show that.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl std::fmt::Debug for AnswerGraph {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("AnswerGraph")
            .field("parts", &self.parts)
            .finish_non_exhaustive()
    }
}

/// See [`Snapshot::answer_graph`](crate::Snapshot::answer_graph).
pub fn answer_graph(
    graph: &Arc<Graph>,
    statement: &str,
    options: &QueryOptions,
) -> Result<AnswerGraph> {
    let mut parts = vec![StructuralGraph::default()];
    let mut lease = traverse::control(graph, &options.limits).lease(0)?;
    let mut bytes = 0;
    let task = Task::parse(graph, statement, options)?;
    let outcome = reading::read(graph, task, options, SharedEdges::Repeated, &mut |found| {
        let last = parts.len() - 1;
        match found {
            Found::Start(start) => parts.push(StructuralGraph {
                start: Some(start),
                ..StructuralGraph::default()
            }),
            Found::End(end) => parts[last].ends.push(end),
            Found::Edge {
                source,
                label,
                target,
                records,
            } => {
                bytes += source.text().len() + label.len() + target.text().len();
                for (name, value) in records.iter().flatten() {
                    bytes += PROPERTY_BYTES + name.len() + value.len();
                }
                bytes += size_of::<Record>() * records.len();
                let records = records.into_iter().map(Record::decode);
                parts[last].records.push(records.collect::<Result<_>>()?);
                parts[last].edges.push((source, label, target));
            }
        }
        bytes += EDGE_BYTES;
        lease.resize(bytes)
    })?;
    parts.retain(|part| part.start.is_some() || !part.edges.is_empty());
    Ok(AnswerGraph {
        graph: graph.clone(),
        statement: statement.trim().to_owned(),
        parts,
        is_whole: outcome.is_whole,
        warnings: outcome.warnings,
    })
}

/// See [`Snapshot::export_answer`](crate::Snapshot::export_answer).
pub fn export_answer(
    graph: &Arc<Graph>,
    statement: &str,
    options: &QueryOptions,
    format: ExportFormat,
    out: impl Write,
) -> Result<Vec<Diagnostic>> {
    if has_unrepresentable_label(&**graph, format) {
        // If the answer has that label, a trial run fails before anything is written.
        write_answer(graph, statement, options, format, std::io::sink())?;
    }
    write_answer(graph, statement, options, format, out)
}

fn write_answer(
    graph: &Arc<Graph>,
    statement: &str,
    options: &QueryOptions,
    format: ExportFormat,
    out: impl Write,
) -> Result<Vec<Diagnostic>> {
    let task = Task::parse(graph, statement, options)?;
    let mut writer = EdgeWriter::new(&**graph, format, has_stored_edges(&task, options), out)?;
    let mut has_records = false;
    let mut blanks = foldhash::HashMap::default();
    let Outcome { mut warnings, .. } =
        reading::read(graph, task, options, SharedEdges::Merged, &mut |found| {
            let Found::Edge {
                source,
                label,
                target,
                records,
            } = found
            else {
                return Ok(());
            };
            // The writer labels a blank node by a number.
            let [source, target] = [&source, &target].map(|end| {
                let next = blanks.len() as u32;
                let number = match end {
                    Term::Blank(label) => *blanks.entry(label.clone()).or_insert(next),
                    _ => 0,
                };
                (number, end.parts())
            });
            has_records |= !records.is_empty();
            writer.edge(source, &writer.label(&label), target, &records)
        })?;
    if has_records && format != ExportFormat::Tsv {
        let warning =
            Diagnostic::new("RDF cannot hold the properties of edges, so they were left out");
        warnings.push(warning.with_help(Some("`--format edges` keeps them".into())));
    }
    writer.finish().map(|()| warnings)
}
