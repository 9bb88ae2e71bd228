//! An answer, which can be read any number of times.
//!
//! `query` reads its first [`Block`] at once. If that is all, the answer is simply kept. Otherwise the
//! first reader goes on with the search that is running, and a later one runs the statement again on
//! the same snapshot.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyTuple};
use wendb::{Diagnostic, Effects, Snapshot};

use crate::arrow_out::{Columns, Layout, MOST_KEYS, USUAL_DIGITS};
use crate::block::Block;
use crate::connection::{Connection, Slot};
use crate::cursor::{Cursor, Place, Search};
use crate::errors::{OrRaise, closed, warn};
use crate::fork::refuse_in_a_fork;
use crate::reports;
use crate::request::Request;

/// The rows of an answer: tuples when iterated, or typed columns for a data frame.
#[pyclass(frozen, module = "wendb")]
pub struct Rows {
    connection: Arc<Connection>,
    request: Request,
    columns: Vec<String>,
    is_graph: bool,
    effects: Option<Effects>,
    first: Arc<Block>,
    /// Kept only if the statement may have to run again.
    snapshot: Option<Arc<Slot<Snapshot>>>,
    /// The search after the first block, until a reader takes it.
    rest: Mutex<Option<Search>>,
}

/// All that a statement of Cypher gave when it wrote. It does not keep the database open.
pub struct Written {
    columns: Vec<String>,
    rows: Block,
    effects: Option<Effects>,
    warnings: Vec<Diagnostic>,
}

impl Written {
    pub fn read(mut rows: wendb::Rows, is_exact: bool) -> wendb::Result<Written> {
        Ok(Written {
            columns: rows.columns().to_vec(),
            rows: Block::read(&mut rows, is_exact)?,
            effects: rows.effects(),
            warnings: rows.warnings()?,
        })
    }
}

fn start(
    request: &Request,
    connection: &Connection,
    snapshot: &Snapshot,
) -> wendb::Result<wendb::Rows> {
    match request.parameters.is_empty() {
        true => snapshot.query_with(&request.text, &request.options),
        false => request
            .bound(connection)?
            .query_with(snapshot, &request.options),
    }
}

/// What there is to say of an answer: unknown names, and why it is empty.
fn remarks(
    rows: &wendb::Rows,
    first: &Block,
    request: &Request,
    snapshot: &Snapshot,
) -> wendb::Result<(Vec<Diagnostic>, Option<Diagnostic>)> {
    let is_empty = first.rows == 0 && request.options.row_limit() != Some(0);
    match (
        request.parameters.is_empty(),
        is_empty && !rows.is_boolean(),
    ) {
        (true, true) => Ok((
            rows.warnings()?,
            snapshot.why_no_rows(&request.text, &request.options)?,
        )),
        (true, false) => Ok((rows.warnings()?, None)),
        // Asking plans the statement anew, which would cost more than running it did.
        (false, _) if !is_empty => Ok((Vec::new(), None)),
        (false, _) => Ok((rows.warnings()?, rows.why_empty()?)),
    }
}

impl Rows {
    /// The caller must have begun a call on `connection`.
    pub fn run(
        py: Python,
        connection: &Arc<Connection>,
        snapshot: impl FnOnce() -> Snapshot + Send,
        mut request: Request,
    ) -> PyResult<Rows> {
        request.options = request.options.cancel_with(&connection.closing);
        let outcome = py.detach(|| {
            let snapshot = snapshot();
            let mut rows = start(&request, connection, &snapshot)?;
            let first = Block::read(&mut rows, request.is_exact)?;
            let remarks = remarks(&rows, &first, &request, &snapshot)?;
            let (columns, is_graph) = (rows.columns().to_vec(), rows.is_graph());
            let snapshot = (is_graph || !first.is_last).then(|| connection.keep(snapshot));
            let rest = (!first.is_last).then(|| connection.keep(rows));
            Ok((columns, is_graph, first, snapshot, rest, remarks))
        });
        let text = Some(&request.text[..]);
        let (columns, is_graph, first, snapshot, rest, (warnings, why_empty)) =
            outcome.or_raise(py, text)?;
        warn(py, "Warning", &warnings, text)?;
        warn(py, "EmptyAnswerWarning", &why_empty, text)?;
        Ok(Rows {
            connection: connection.clone(),
            request,
            columns,
            is_graph,
            effects: None,
            first: first.into(),
            snapshot,
            rest: Mutex::new(rest),
        })
    }

    /// The rows of a statement of Cypher that has written.
    pub fn after_writing(
        py: Python,
        connection: &Arc<Connection>,
        request: Request,
        written: wendb::Result<Written>,
    ) -> PyResult<Rows> {
        let written = written.or_raise(py, Some(&request.text))?;
        warn(py, "Warning", &written.warnings, Some(&request.text))?;
        Ok(Rows {
            connection: connection.clone(),
            request,
            columns: written.columns,
            is_graph: false,
            effects: written.effects,
            first: written.rows.into(),
            snapshot: None,
            rest: Mutex::default(),
        })
    }

    /// The start of a new reading.
    fn beginning(&self, py: Python) -> PyResult<Place> {
        refuse_in_a_fork(py)?;
        let mut place = Place {
            block: self.first.clone(),
            next: 0,
            search: self.rest.lock().take(),
            failure: None,
        };
        if let (Some(snapshot), None, false) = (&self.snapshot, &place.search, self.first.is_last) {
            let _call = self.connection.call(py)?;
            let snapshot = snapshot.get(py)?;
            let rows = py.detach(|| start(&self.request, &self.connection, &snapshot));
            let rows = rows.or_raise(py, Some(&self.request.text))?;
            place.search = Some(self.connection.keep(rows));
            place.block = Arc::default();
        }
        Ok(place)
    }

    /// What `convert` makes of the answer graph, or of the `most_edges` that a picture draws of it.
    fn with_answer_graph<T>(
        &self,
        py: Python,
        most_edges: Option<u64>,
        convert: impl FnOnce(&wendb::AnswerGraph) -> PyResult<T>,
    ) -> PyResult<T> {
        let call = self.connection.call(py)?;
        let snapshot = self.snapshot.as_ref().ok_or_else(|| closed(py))?.get(py)?;
        let text = self.request.spelled_out(py)?;
        let limit = most_edges
            .into_iter()
            .chain(self.request.options.row_limit())
            .min();
        let options = limit
            .into_iter()
            .fold(self.request.options.clone(), wendb::QueryOptions::limit);
        let graph = call.interruptible(py, |cancel| {
            let options = options.cancel_with(cancel);
            match most_edges {
                Some(_) => snapshot.picture_graph(&text, &options),
                None => snapshot.answer_graph(&text, &options),
            }
        })?;
        let graph = graph.or_raise(py, Some(&text))?;
        convert(&graph)
    }
}

/// Calls the function `name` of `wendb._results` with `rows`.
fn convert<'py>(rows: &Bound<'py, Rows>, name: &str) -> PyResult<Bound<'py, PyAny>> {
    rows.py()
        .import("wendb._results")?
        .call_method1(name, (rows,))
}

/// The same for a function that makes a table, and takes the keyword `decimals`.
fn convert_table<'py>(
    rows: &Bound<'py, Rows>,
    name: &str,
    decimals: Option<&str>,
) -> PyResult<Bound<'py, PyAny>> {
    rows.py()
        .import("wendb._results")?
        .call_method1(name, (rows, decimals))
}

/// The warning that decimals in `column` have lost digits.
fn rounding(column: &str) -> Diagnostic {
    let message = format!(
        "decimals in the column `{column}` have more digits than a float holds, and were rounded"
    );
    let help = "give `to_arrow`, `to_pandas` or `to_polars` the keyword `decimals=\"exact\"` to keep \
        the digits, or `decimals=\"float\"` to round without this warning";
    Diagnostic::new(message).with_help(Some(help.into()))
}

#[pymethods]
impl Rows {
    /// The names of the columns.
    #[getter]
    fn columns(&self) -> Vec<String> {
        self.columns.clone()
    }

    /// Whether the rows are the edges of an answer graph.
    #[getter]
    fn is_graph(&self) -> bool {
        self.is_graph
    }

    /// What a statement of Cypher changed, as in `{"nodes_created": 2, …}`. `None` if it only read.
    #[getter]
    fn effects(&self) -> Option<BTreeMap<&'static str, u64>> {
        self.effects.map(|effects| effects.counts().into())
    }

    fn __iter__(&self, py: Python) -> PyResult<Cursor> {
        let place = self.beginning(py)?;
        Ok(Cursor::new(
            self.connection.clone(),
            place,
            self.request.is_exact,
        ))
    }

    /// Whether there is a row. For an `ASK`, that is its answer.
    fn __bool__(&self) -> bool {
        self.first.rows > 0
    }

    /// The rows as an Arrow stream, for pandas, Polars, DuckDB and others.
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The protocol lets a producer pass over the request.
        drop(requested_schema);
        // Scripts compute with such a stream, and a longer decimal, as a mean is, would overflow there.
        self._stream(py, false, USUAL_DIGITS, true, true)
    }

    /// The same in another layout. If it `warns`, it does so of each column that is rounded.
    fn _stream<'py>(
        &self,
        py: Python<'py>,
        as_views: bool,
        decimal_digits: u8,
        may_round: bool,
        warns: bool,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        let layout = Layout {
            as_views,
            decimal_digits,
            may_round,
            most_keys: MOST_KEYS,
        };
        let Place { block, search, .. } = self.beginning(py)?;
        let mut columns = Columns::new(self.columns.len(), &block, layout);
        if let Some(search) = search {
            let _call = self.connection.call(py)?;
            let mut rows = search.take().ok_or_else(|| closed(py))?;
            let text = Some(&self.request.text[..]);
            while py
                .detach(|| columns.read_batch(&mut rows))
                .or_raise(py, text)?
            {
                py.check_signals()?;
            }
        }
        let converted = py.detach(|| columns.convert(&self.columns));
        if warns {
            let warnings = Vec::from_iter(converted.rounded.iter().map(|name| rounding(name)));
            warn(py, "Warning", &warnings, None)?;
        }
        PyCapsule::new_with_value(py, converted.stream, c"arrow_array_stream")
    }

    /// The rows as a `pyarrow.Table`. Decimals are exact, unless `decimals` is "float".
    #[pyo3(signature = (*, decimals=None))]
    fn to_arrow<'py>(
        slf: &Bound<'py, Self>,
        decimals: Option<&str>,
    ) -> PyResult<Bound<'py, PyAny>> {
        convert_table(slf, "to_arrow", decimals)
    }

    /// The rows as a `pandas.DataFrame`. Decimals are floats, unless `decimals` is "exact".
    #[pyo3(signature = (*, decimals=None))]
    fn to_pandas<'py>(
        slf: &Bound<'py, Self>,
        decimals: Option<&str>,
    ) -> PyResult<Bound<'py, PyAny>> {
        convert_table(slf, "to_pandas", decimals)
    }

    /// The rows as a `polars.DataFrame`. Decimals are floats, unless `decimals` is "exact".
    #[pyo3(signature = (*, decimals=None))]
    fn to_polars<'py>(
        slf: &Bound<'py, Self>,
        decimals: Option<&str>,
    ) -> PyResult<Bound<'py, PyAny>> {
        convert_table(slf, "to_polars", decimals)
    }

    /// An answer graph, or the edges between the first two columns, as a `networkx.MultiDiGraph`.
    fn to_networkx<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        convert(slf, "to_networkx")
    }

    fn __repr__<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        convert(slf, "as_text")
    }

    fn _repr_html_<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        convert(slf, "as_html")
    }

    /// At most `most` of the first rows, and the number of all rows if that is known.
    fn _head<'py>(
        &self,
        py: Python<'py>,
        most: usize,
    ) -> PyResult<(Vec<Bound<'py, PyTuple>>, Option<usize>)> {
        let rows = (0..self.first.rows.min(most)).map(|row| self.first.tuple(py, row));
        Ok((
            rows.collect::<PyResult<_>>()?,
            self.first.is_last.then_some(self.first.rows),
        ))
    }

    /// The page that draws at most `most_edges` of an answer graph, and whether those are all.
    fn _page(&self, py: Python, most_edges: u64) -> PyResult<(String, bool)> {
        self.with_answer_graph(py, Some(most_edges), |graph| {
            Ok((graph.page().or_raise(py, None)?, graph.is_whole()))
        })
    }

    fn _edges<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyTuple>>> {
        self.with_answer_graph(py, None, |graph| reports::edges(py, graph))
    }
}
