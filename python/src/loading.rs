//! Loading files, Arrow streams and iterables.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};

use parking_lot::Mutex;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator};
use wendb::{
    Cancel, Database, LoadOptions, LoadPlan, LoadReport, Loading, OnViolation, Record, TableColumn,
    TablePart, Term, Transaction,
};

use crate::arrow_in::Table;
use crate::connection::Connection;
use crate::errors::{OrRaise, closed, exception, plain, warn};
use crate::interrupt::INTERVAL;
use crate::reports::{self, Report};
use crate::schemas::Schema;
use crate::text_table::TextTable;
use crate::values;

/// This many items of an iterable are taken each time the GIL is held.
const ITEMS_AT_ONCE: usize = 4096;

pub fn on_violation(action: &Bound<PyAny>) -> PyResult<OnViolation> {
    match &action.extract::<String>()?[..] {
        "refuse" => Ok(OnViolation::Refuse),
        "warn" => Ok(OnViolation::Warn),
        _ => Err(plain(
            action.py(),
            "InputError",
            "`on_violation` is \"refuse\" or \"warn\"",
        )),
    }
}

/// The options that `keywords` give. `wendb._loading` has brought each to one form.
fn options(keywords: &Bound<PyDict>) -> PyResult<LoadOptions> {
    let py = keywords.py();
    let mut options = LoadOptions::new();
    for (name, value) in keywords {
        options = match &name.extract::<String>()?[..] {
            "input_format" => {
                options.format(value.extract::<String>()?.parse().or_raise(py, None)?)
            }
            "encoding" => options.encoding(value.extract::<String>()?),
            "delimiter" => options.delimiter(value.extract()?),
            "array_delimiter" => options.array_delimiter(value.extract()?),
            "quote" => options.quote(value.extract()?),
            "header" => options.header(value.extract()?),
            "columns" => options.named_columns(value.extract::<Vec<String>>()?),
            "id" => value
                .extract::<Vec<String>>()?
                .into_iter()
                .fold(options, LoadOptions::id),
            "link" => {
                let links = value
                    .extract::<Vec<(String, Option<String>)>>()?
                    .into_iter();
                links.fold(options, |options, (column, table)| {
                    options.link(column, table.as_deref())
                })
            }
            "label" => options.label(value.extract::<String>()?),
            "base" => options.base(value.extract::<String>()?),
            "null" => value
                .extract::<Vec<String>>()?
                .into_iter()
                .fold(options, LoadOptions::null),
            "plan" => options.plan(LoadPlan::read(value.extract::<PathBuf>()?).or_raise(py, None)?),
            "write_plan" => options.write_plan(value.extract::<PathBuf>()?),
            "merge" => options.merge(value.extract()?),
            "skip_bad" => options.skip_bad(value.extract()?),
            "dry_run" => options.dry_run(value.extract()?),
            "schema" => options.schema(&value.cast::<Schema>()?.get().0),
            "on_violation" => options.on_violation(on_violation(&value)?),
            other => {
                return Err(PyTypeError::new_err(format!(
                    "load() got an unexpected keyword argument '{other}'"
                )));
            }
        };
    }
    Ok(options)
}

/// Why a load stopped.
pub enum Failure {
    Library(wendb::Error),
    Python(PyErr),
    Cancelled,
}

impl From<wendb::Error> for Failure {
    fn from(error: wendb::Error) -> Self {
        Failure::Library(error)
    }
}

/// A node, or an edge from it with its label, target and record.
struct Item(Term, Option<(String, Term, Option<Record>)>);

fn item(given: &Bound<PyAny>) -> PyResult<Item> {
    let (source, label, target, properties): (
        Bound<PyAny>,
        Option<String>,
        Bound<PyAny>,
        Option<Bound<PyDict>>,
    ) = given.extract()?;
    let source = values::term(&source)?;
    let Some(label) = label else {
        return Ok(Item(source, None));
    };
    let record = values::record(properties.as_ref())?.or(properties.map(|_| Record::new()));
    Ok(Item(source, Some((label, values::term(&target)?, record))))
}

type Batch = PyResult<Vec<Item>>;

/// Adds the items that a [`Feeder`] sends.
fn add_items(
    batches: Receiver<Batch>,
    loading: &mut Loading,
    cancel: &Cancel,
) -> Result<(), Failure> {
    // The iterable may take any time over its next item, and `close` should not wait for that.
    while !cancel.is_cancelled() {
        let batch = match batches.recv_timeout(INTERVAL) {
            Ok(batch) => batch,
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        };
        for Item(source, edge) in batch.map_err(Failure::Python)? {
            match edge {
                None => loading.node(&source)?,
                Some((label, target, None)) => loading.edge(&source, &label, &target)?,
                Some((label, target, Some(record))) => {
                    loading.record(&source, &label, &target, &record)?
                }
            }
        }
    }
    Err(Failure::Cancelled)
}

/// Reads an iterable for the thread that loads. It stays on the calling thread, since an iterable
/// such as a cursor of `sqlite3` may be read only by the thread that made it.
struct Feeder<'py> {
    items: Bound<'py, PyIterator>,
    to_loader: SyncSender<Batch>,
}

impl Feeder<'_> {
    /// Sends all the items, or the exception that stops them, and calls `tick` after each batch.
    fn feed(mut self, connection: &Connection, tick: impl Fn() -> PyResult<()>) {
        let py = self.items.py();
        let to_loader = &self.to_loader;
        loop {
            let batch = (&mut self.items)
                .take(ITEMS_AT_ONCE)
                .map(|given| connection.check_open(py).and_then(|()| item(&given?)))
                .collect::<Batch>();
            let batch =
                batch.and_then(|batch| py.check_signals().and_then(|()| tick()).map(|()| batch));
            let is_last = !batch
                .as_ref()
                .is_ok_and(|batch| batch.len() == ITEMS_AT_ONCE);
            if py.detach(|| to_loader.send(batch).is_err()) || is_last {
                return;
            }
        }
    }
}

type Parts = Box<dyn Iterator<Item = Result<Box<dyn TablePart>, String>> + Send>;

enum Source {
    Files(Vec<PathBuf>),
    Table(Vec<TableColumn>, Parts),
    Items(Receiver<Batch>),
}

/// A load, as it goes to the thread that runs it.
pub struct Load {
    source: Source,
    options: LoadOptions,
}

pub type Outcome = Result<LoadReport, Failure>;

impl Load {
    /// Runs it as a transaction of its own.
    pub fn run(self, db: &Database, cancel: &Cancel) -> Outcome {
        let options = &self.options.cancel_with(cancel);
        match self.source {
            Source::Files(files) => Ok(db.load_with(files, options)?),
            Source::Table(columns, parts) => Ok(db.load_table(&columns, parts, options)?),
            Source::Items(batches) => db.load_from(options, |it| add_items(batches, it, cancel)),
        }
    }

    pub fn run_in(self, tx: &mut Transaction, cancel: &Cancel) -> Outcome {
        let options = &self.options.cancel_with(cancel);
        match self.source {
            Source::Files(files) => Ok(tx.load_with(files, options)?),
            Source::Table(columns, parts) => Ok(tx.load_table(&columns, parts, options)?),
            Source::Items(batches) => tx.load_from(options, |it| add_items(batches, it, cancel)),
        }
    }
}

/// Loads `given`, which is of this `form`: `files`, `table` or `items`. `progress` is called now
/// and then with the edges and bytes so far, the bytes in all, and whether writing has begun.
///
/// `run` runs the load on another thread, and meanwhile calls its second argument now and then.
pub fn load<'py>(
    connection: &Connection,
    form: &str,
    given: &Bound<'py, PyAny>,
    keywords: &Bound<PyDict>,
    progress: &Bound<PyAny>,
    run: impl FnOnce(Load, &mut dyn FnMut() -> PyResult<()>) -> PyResult<Outcome>,
) -> Report<'py> {
    let py = given.py();
    let latest = Arc::new(Mutex::new(wendb::Progress::default()));
    let written = latest.clone();
    let options = options(keywords)?.progress(move |now| *written.lock() = now);
    connection.check_open(py)?;
    let show_progress = || {
        let now = *latest.lock();
        let seconds_left = now.time_left.map(|left| left.as_secs());
        progress
            .call1((
                now.edges,
                now.bytes,
                now.total_bytes,
                now.writing,
                seconds_left,
            ))
            .map(drop)
    };
    let mut feeder = None;
    let source = match form {
        "files" => Source::Files(given.extract()?),
        "table" if let Ok(table) = given.cast::<TextTable>() => {
            let whole = std::iter::once(Ok(table.get().as_part()));
            Source::Table(table.get().columns.clone(), Box::new(whole))
        }
        "table" => {
            let table = Table::of(given)?;
            Source::Table(table.columns.clone(), Box::new(table.into_parts()))
        }
        _ => {
            let (to_loader, batches) = mpsc::sync_channel(2);
            let items = given.try_iter()?;
            feeder = Some(Feeder { items, to_loader });
            Source::Items(batches)
        }
    };
    let mut tick = || {
        if let Some(feeder) = feeder.take() {
            feeder.feed(connection, show_progress);
        }
        show_progress()
    };
    let report = run(Load { source, options }, &mut tick)?.map_err(|failure| match failure {
        Failure::Library(error) => exception(py, &error, None),
        Failure::Python(raised) => raised,
        Failure::Cancelled => closed(py),
    })?;
    warn(py, "Warning", &report.warnings, None)?;
    reports::load(py, &report)
}
