//! The answer to `FILT`, `FULL`, `PATHS` or `CONSTRUCT` as a graph instead of rows.

mod among;
mod diagram;
mod numbered;
mod page;
mod shared;

use std::io::Write;
use std::sync::Arc;

use foldhash::HashSet;
use wendb_query::algebra::Form;

use crate::catalog::graph::Graph;

pub use self::among::graph_among;
pub use self::page::PICTURE_FILES;
pub use self::shared::picture_graph;
use crate::io::export::{EdgeWriter, has_unrepresentable_label};
use crate::run::task::Task;
use crate::traverse::control::cancelled;
use crate::traverse::evidence::{self, Structure};
use crate::{Diagnostic, Error, ExportFormat, QueryOptions, Record, Result, Rows, Term, traverse};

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

/// What a statement's graph is read as.
enum Found {
    Start(Term),
    End(Term),
    Edge(Term, String, Term, Vec<wendb_storage::Record>),
}

/// Whether the edges of the answer are the database's own, and so may have records.
fn has_stored_edges(task: &Task, options: &QueryOptions) -> bool {
    let is_found = matches!(task.plan.query.form, Form::Evidence(_) | Form::Describe(_));
    is_found && options.through.is_none() && task.graph().store.record_count() > 0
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
    let (is_whole, warnings) = read_graph(graph, task, options, false, &mut |found| {
        let last = parts.len() - 1;
        match found {
            Found::Start(start) => parts.push(StructuralGraph {
                start: Some(start),
                ..StructuralGraph::default()
            }),
            Found::End(end) => parts[last].ends.push(end),
            Found::Edge(source, label, target, records) => {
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
        is_whole,
        warnings,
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
    if has_unrepresentable_label(graph, format) {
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
    let mut writer = EdgeWriter::new(graph, format, has_stored_edges(&task, options), out)?;
    let mut has_records = false;
    let mut blanks = foldhash::HashMap::default();
    let (_, mut warnings) = read_graph(graph, task, options, true, &mut |found| {
        let Found::Edge(source, label, target, records) = found else {
            return Ok(());
        };
        let [source, target] = [&source, &target].map(|end| {
            let next = blanks.len() as u32;
            (
                if let Term::Blank(label) = end {
                    *blanks.entry(label.clone()).or_insert(next)
                } else {
                    0
                },
                end.parts(),
            )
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

/// Says whether it read all of it. With `merged`, an edge comes once however many starts have
/// it.
fn read_graph(
    graph: &Arc<Graph>,
    task: Task,
    options: &QueryOptions,
    merged: bool,
    visit: &mut dyn FnMut(Found) -> Result<()>,
) -> Result<(bool, Vec<Diagnostic>)> {
    let is_stored = has_stored_edges(&task, options);
    let edge = |source: Term, label: String, target: Term| {
        let records = match is_stored {
            true => graph.stored_records(&source, &label, &target)?,
            false => Vec::new(),
        };
        Result::<_>::Ok(Found::Edge(source, label, target, records))
    };
    let mut left = options.limits.rows.unwrap_or(u64::MAX);
    let mut options = options.clone();
    options.limits.rows = None;
    let options = &options;
    let mut warnings = task.warnings()?;
    warnings.extend(task.why_empty()?.filter(|reason| {
        warnings
            .iter()
            .all(|warning| warning.span() != reason.span())
    }));
    let plan = match (&task.plan.query.form, task.plan.search()) {
        (Form::Evidence(_), Some(search)) if !task.is_count() => &search.plan,
        _ if task.is_graph() => {
            for (row, _) in Rows::start(task, options)?.zip(0..=left) {
                let (Ok([source, label, target]), 1..) =
                    (<[Term; 3]>::try_from(row?.into_terms()), left)
                else {
                    return Ok((false, warnings));
                };
                visit(edge(source, label.text().to_owned(), target)?)?;
                left -= 1;
            }
            return Ok((true, warnings));
        }
        _ => {
            return Err(Error::input("this statement's answer is rows, not a graph")
                .help("begin it with `FILT`, `FULL`, `PATHS` or `CONSTRUCT`"));
        }
    };
    let control = traverse::control(graph, &options.limits);
    let mut seen = HashSet::default();
    let mut current = None;
    let mut is_whole = true;
    let mut lease = control.lease(0)?;
    let mut take = |Structure { start, ends, edges }| {
        let edges: Vec<_> = {
            if !merged && current != Some(start) {
                seen.clear();
            }
            edges
                .into_iter()
                .filter(|&edge| seen.insert(edge))
                .collect()
        };
        lease.resize(32 * seen.len())?;
        // A start without edges takes room too.
        let cost = edges
            .len()
            .max(usize::from(!merged && current != Some(start))) as u64;
        is_whole = cost <= left;
        if current.replace(start) != Some(start) && left > 0 {
            visit(Found::Start(graph.term(start)?))?;
        }
        let kept = &edges[..edges.len().min(usize::try_from(left).unwrap_or(usize::MAX))];
        let shown: HashSet<_> = kept
            .iter()
            .filter(|_| !is_whole)
            .flat_map(|&[source, _, target]| [source, target])
            .collect();
        ends.into_iter()
            .filter(|end| !merged && (is_whole || shown.contains(end)))
            .try_for_each(|end| visit(Found::End(graph.term(end)?)))?;
        for &[source, label, target] in kept {
            visit(edge(
                graph.term(source)?,
                graph.store.labels()[label as usize].name.clone(),
                graph.term(target)?,
            )?)?;
        }
        left = left.saturating_sub(cost);
        if is_whole { Ok(()) } else { Err(cancelled()) }
    };
    let done = evidence::for_each_structure(plan, &options.limits, &control, &mut take);
    if is_whole {
        done?;
    }
    Ok((is_whole, warnings))
}
