//! Loading files, Arrow streams and iterables.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};

use parking_lot::Mutex;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator};
use wendb::{Cancel, LoadOptions, LoadReport, Loading, OnViolation, Record, Term};

use crate::arrow_in::Table;
use crate::connection::Connection;
use crate::errors::{OrRaise, closed, exception, plain};
use crate::interrupt::INTERVAL;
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
pub fn options(keywords: &Bound<PyDict>) -> PyResult<LoadOptions> {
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

/// Why a load of items stopped.
enum Failure {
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

/// Adds each of `items`. The thread that loads asks the calling one for them, since an iterable such
/// as a cursor of `sqlite3` may be read only by the thread that made it.
fn load_items(
    py: Python,
    connection: &Arc<Connection>,
    options: LoadOptions,
    mut items: Bound<PyIterator>,
    mut tick: impl FnMut() -> PyResult<()>,
) -> PyResult<LoadReport> {
    let (sender, batches) = mpsc::sync_channel::<PyResult<Vec<Item>>>(2);
    let fill = move |loading: &mut Loading, cancel: &Cancel| {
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
    };
    let mut sender = Some(sender);
    let feed_then_tick = || {
        while let Some(to_loader) = &sender {
            let batch = items
                .by_ref()
                .take(ITEMS_AT_ONCE)
                .map(|given| connection.check_open(py).and_then(|()| item(&given?)))
                .collect::<PyResult<Vec<_>>>();
            let batch =
                batch.and_then(|batch| py.check_signals().and_then(|()| tick()).map(|()| batch));
            let is_last = !batch
                .as_ref()
                .is_ok_and(|batch| batch.len() == ITEMS_AT_ONCE);
            if py.detach(|| to_loader.send(batch).is_err()) || is_last {
                sender = None;
            }
        }
        tick()
    };
    match connection.call(py)?.writing(py)?.run(
        py,
        move |db, cancel| {
            db.load_from(&options.cancel_with(cancel), |loading| {
                fill(loading, cancel)
            })
        },
        feed_then_tick,
    )? {
        Ok(report) => Ok(report),
        Err(Failure::Library(error)) => Err(exception(py, &error, None)),
        Err(Failure::Python(raised)) => Err(raised),
        Err(Failure::Cancelled) => Err(closed(py)),
    }
}

/// Loads `source`, which is of this `form`: `files`, `table` or `items`. `progress` is called now
/// and then with the edges and bytes so far, the bytes in all, and whether writing has begun.
pub fn load(
    connection: &Arc<Connection>,
    form: &str,
    source: &Bound<PyAny>,
    options: LoadOptions,
    progress: &Bound<PyAny>,
) -> PyResult<LoadReport> {
    let py = source.py();
    connection.check_open(py)?;
    let latest = Arc::new(Mutex::new(wendb::Progress::default()));
    let written = latest.clone();
    let options = options.progress(move |now| *written.lock() = now);
    let tick = || {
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
    let writing = || connection.call(py)?.writing(py);
    let report = match form {
        "files" => {
            let files: Vec<PathBuf> = source.extract()?;
            writing()?.run(
                py,
                |db, cancel| db.load_with(&files, &options.cancel_with(cancel)),
                tick,
            )?
        }
        "table" if let Ok(table) = source.cast::<TextTable>() => {
            let table = table.get();
            let parts = std::iter::once(Ok(table.as_part()));
            writing()?.run(
                py,
                |db, cancel| db.load_table(&table.columns, parts, &options.cancel_with(cancel)),
                tick,
            )?
        }
        "table" => {
            let table = Table::of(source)?;
            let columns = table.columns.clone();
            writing()?.run(
                py,
                |db, cancel| {
                    db.load_table(&columns, table.into_parts(), &options.cancel_with(cancel))
                },
                tick,
            )?
        }
        _ => return load_items(py, connection, options, source.try_iter()?, tick),
    };
    report.or_raise(py, None)
}
