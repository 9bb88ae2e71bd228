//! The library's reports as dictionaries, of which `wendb._reports` makes its classes.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use wendb::{AnswerGraph, Check, Committed, FileReport, LoadReport, Stats, Term, Validation};
use wendb_shell::rendered;

use crate::errors::OrRaise;
use crate::values;

/// A dictionary with these keys and values.
macro_rules! dict {
    ($py:expr, $($key:ident: $value:expr),* $(,)?) => {{
        let dict = PyDict::new($py);
        $(dict.set_item(stringify!($key), $value)?;)*
        PyResult::Ok(dict)
    }};
}
pub(crate) use dict;

pub type Report<'py> = PyResult<Bound<'py, PyDict>>;

fn file<'py>(py: Python<'py>, file: &FileReport) -> Report<'py> {
    let bad_rows = Vec::from_iter(file.bad_rows.iter().map(|row| (row.line(), row.message())));
    dict!(py, path: &file.path, description: &file.description, edges: file.edges, properties: &file.properties,
        notes: &file.notes, skipped: file.skipped, bad_rows: bad_rows, first_edges: &file.first_edges)
}

pub fn load<'py>(py: Python<'py>, report: &LoadReport) -> Report<'py> {
    let files = report
        .files
        .iter()
        .map(|own| file(py, own))
        .collect::<PyResult<Vec<_>>>()?;
    dict!(py, files: files, edges_added: report.edges_added, nodes_added: report.nodes_added, records_added: report.records_added,
        edges_removed: report.edges_removed, records_removed: report.records_removed)
}

pub fn committed<'py>(py: Python<'py>, done: &Committed) -> Report<'py> {
    dict!(py, edges_added: done.edges_added, edges_removed: done.edges_removed,
        records_added: done.records_added, records_removed: done.records_removed, records_changed: done.records_changed)
}

/// `check` is that of `text`.
pub fn check<'py>(py: Python<'py>, check: &Check, text: &str) -> Report<'py> {
    let warnings = check.warnings.iter().chain(&check.dead_branches);
    dict!(py, satisfiable: check.satisfiable, exact: check.exact, columns: &check.columns, types: &check.types,
        feedback: &check.feedback, reason: check.why_empty.as_ref().map(|reason| reason.message()), repairs: &check.repairs,
        warnings: Vec::from_iter(warnings.map(|warning| rendered(warning, Some(text)))))
}

pub fn validation<'py>(py: Python<'py>, validation: &Validation) -> Report<'py> {
    let violations = py.detach(|| validation.violations().collect::<wendb::Result<Vec<_>>>());
    let violations = violations.or_raise(py, None)?.into_iter();
    let violations = violations.map(|it| {
        (
            values::bare_text(&it.node).into_owned(),
            it.nearest_type,
            it.reason,
        )
    });
    dict!(py, valid: validation.is_valid(), violations: Vec::from_iter(violations))
}

pub fn stats<'py>(py: Python<'py>, stats: &Stats) -> Report<'py> {
    let labels = Vec::from_iter(stats.labels.iter().map(|label| (&label.name, label.edges)));
    let types = Vec::from_iter(stats.types.iter().map(|of| (&of.name, of.nodes)));
    dict!(py, nodes: stats.nodes, edges: stats.edges, labels: labels, types: types)
}

/// Each distinct edge of `graph` as its source, label and target, and a list of its records.
pub fn edges<'py>(py: Python<'py>, graph: &AnswerGraph) -> PyResult<Vec<Bound<'py, PyTuple>>> {
    let value = |term: &Term| values::plain_value(py, term);
    let mut seen = foldhash::HashSet::default();
    let mut edges = Vec::new();
    for part in graph.parts() {
        for (place, edge) in part
            .edges
            .iter()
            .enumerate()
            .filter(|(_, edge)| seen.insert(*edge))
        {
            let mut records = Vec::new();
            for record in part.records.get(place).into_iter().flatten() {
                let properties = PyDict::new(py);
                record
                    .iter()
                    .try_for_each(|(name, term)| properties.set_item(name, value(term)?))?;
                records.push(properties);
            }
            edges.push((value(&edge.0)?, &edge.1, value(&edge.2)?, records).into_pyobject(py)?);
        }
    }
    Ok(edges)
}
