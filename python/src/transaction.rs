//! A transaction for Python's threads. The library's borrows its database and stays on one thread,
//! so it lives on a thread of its own and is sent jobs. Edits are sent in batches.

use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::thread::JoinHandle;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use wendb::{Cancel, Language, Record, Term, Transaction};

use crate::connection::{Connection, Slot};
use crate::errors::{OrRaise, plain, warn};
use crate::fork::{is_forked, refuse_in_a_fork};
use crate::reader::Reader;
use crate::reports::{self, Report};
use crate::request::Request;
use crate::{interrupt, loading, values};

const EDITS_AT_ONCE: usize = 4096;

enum Edit {
    Insert(Term, String, Term, Option<Record>),
    Remove(Term, String, Term, Option<Record>),
    AddNode(Term),
    RemoveNode(Term),
}

impl Edit {
    fn apply(self, transaction: &mut Transaction) -> wendb::Result<()> {
        match self {
            Edit::Insert(source, label, target, None) => transaction.insert(source, &label, target),
            Edit::Insert(source, label, target, Some(record)) => {
                transaction.insert_record(source, &label, target, &record)
            }
            Edit::Remove(source, label, target, None) => transaction.remove(source, &label, target),
            Edit::Remove(source, label, target, Some(record)) => {
                transaction.remove_record(source, &label, target, &record)
            }
            Edit::AddNode(node) => transaction.add_node(node),
            Edit::RemoveNode(node) => transaction.remove_node(node),
        }
    }
}

/// It finds the transaction, or the error that ended it, and may take that.
type Job = Box<dyn FnOnce(&mut Option<wendb::Result<Transaction>>) + Send>;

struct Worker {
    /// `None` once the commit has been sent.
    jobs: Option<Sender<Job>>,
    thread: Option<JoinHandle<()>>,
    edits: Vec<Edit>,
}

impl Drop for Worker {
    /// Rolls back whatever is not committed.
    fn drop(&mut self) {
        self.jobs = None;
        self.thread.take().map(JoinHandle::join);
    }
}

#[pyclass(frozen, module = "wendb._wendb")]
pub struct Writer {
    connection: Arc<Connection>,
    worker: Arc<Slot<Worker>>,
}

fn ended(py: Python) -> PyErr {
    let message = "the transaction has ended, or its database is closed; \
        changes that were not committed before that are not stored";
    plain(py, "ClosedError", message)
}

impl Writer {
    /// Applies the edits so far, and gives `work` the transaction. If an edit fails, the transaction
    /// is rolled back, since the call that made it has long returned.
    ///
    /// Work that `is_last` may take the transaction. From then on edits are refused, since one that
    /// another thread made during the commit would be lost.
    fn run<T: Send + 'static>(
        &self,
        py: Python,
        is_last: bool,
        work: impl FnOnce(&mut Option<wendb::Result<Transaction>>, &Cancel) -> Option<wendb::Result<T>>
        + Send
        + 'static,
    ) -> PyResult<wendb::Result<T>> {
        refuse_in_a_fork(py)?;
        let call = self.connection.call(py).map_err(|_| ended(py))?;
        let (sender, outcome) = mpsc::channel();
        let theirs = call.cancel.clone();
        self.worker.with(|worker| {
            let edits = std::mem::take(&mut worker.edits);
            let job: Job = Box::new(move |state| {
                if let Some(Ok(transaction)) = state
                    && let Err(error) = edits
                        .into_iter()
                        .try_for_each(|edit| edit.apply(transaction))
                {
                    *state = Some(Err(error));
                }
                _ = sender.send(work(state, &theirs));
            });
            if let Some(jobs) = &worker.jobs {
                _ = jobs.send(job);
            }
            worker.jobs.take_if(|_| is_last);
        });
        interrupt::wait(py, outcome, &call.cancel, || Ok(()))?
            .flatten()
            .ok_or_else(|| ended(py))
    }

    /// [`run`](Self::run) for `work` that leaves the transaction open.
    fn within<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Transaction, &Cancel) -> wendb::Result<T> + Send + 'static,
    ) -> PyResult<wendb::Result<T>> {
        self.run(py, false, |state, cancel| {
            Some(
                state
                    .as_mut()?
                    .as_mut()
                    .map_err(|error| error.clone())
                    .and_then(|it| work(it, cancel)),
            )
        })
    }

    fn push(&self, py: Python, edit: Edit) -> PyResult<()> {
        refuse_in_a_fork(py)?;
        let waiting = self.worker.with(|worker| {
            worker.jobs.is_some().then(|| {
                worker.edits.push(edit);
                worker.edits.len()
            })
        });
        match waiting.flatten().ok_or_else(|| ended(py))? < EDITS_AT_ONCE {
            true => Ok(()),
            false => self.within(py, |_, _| Ok(()))?.or_raise(py, None),
        }
    }
}

#[pymethods]
impl Writer {
    #[new]
    fn new(py: Python, reader: &Reader, on_violation: &Bound<PyAny>) -> PyResult<Writer> {
        let action = loading::on_violation(on_violation)?;
        let closing = reader.connection.closing.clone();
        let writing = reader.connection.call(py)?.writing(py)?;
        let (jobs, received) = mpsc::channel::<Job>();
        let thread = std::thread::Builder::new()
            .name("wendb-write".into())
            .stack_size(8 << 20)
            .spawn(move || {
                let mut state = Some(writing.db().transaction());
                received
                    .into_iter()
                    .take_while(|_| !closing.is_cancelled())
                    .for_each(|job| job(&mut state));
            })?;
        let worker = reader.connection.keep(Worker {
            jobs: Some(jobs),
            thread: Some(thread),
            edits: Vec::new(),
        });
        let writer = Writer {
            connection: reader.connection.clone(),
            worker,
        };
        let begun = writer.within(py, move |transaction, _| {
            transaction.on_violation(action);
            Ok(())
        });
        begun?.or_raise(py, None).map(|()| writer)
    }

    fn edge(
        &self,
        is_present: bool,
        source: &Bound<PyAny>,
        label: String,
        target: &Bound<PyAny>,
        properties: &Bound<PyDict>,
    ) -> PyResult<()> {
        let py = source.py();
        let (source, target) = (values::term(source)?, values::term(target)?);
        if let Term::Literal(_) = source {
            let message = format!(
                "the literal {source} cannot be the source of an edge; pass a name as a str"
            );
            return Err(plain(py, "InputError", &message));
        }
        let record = values::record(Some(properties))?;
        if is_present {
            return self.push(py, Edit::Insert(source, label, target, record));
        }
        // With `at=NaT`, one record is meant. To take that for the edge would remove all the others too.
        let means_a_record = properties.iter().any(|(_, value)| !value.is_none());
        let record = record.or_else(|| means_a_record.then(Record::new));
        self.push(py, Edit::Remove(source, label, target, record))
    }

    fn node(&self, is_present: bool, node: &Bound<PyAny>) -> PyResult<()> {
        let edit = if is_present {
            Edit::AddNode
        } else {
            Edit::RemoveNode
        };
        self.push(node.py(), edit(values::term(node)?))
    }

    fn execute(&self, py: Python, update: &str, keywords: &Bound<PyDict>) -> PyResult<()> {
        let request = Request::new(update, Language::Native, Some(keywords))?;
        let text = request.spelled_out(py)?;
        let theirs = text.clone();
        let warnings = self.within(py, move |transaction, cancel| {
            transaction.execute_with(&theirs, &request.options.cancel_with(cancel))
        })?;
        warn(
            py,
            "Warning",
            &warnings.or_raise(py, Some(&text))?,
            Some(&text),
        )
    }

    fn snapshot(&self, py: Python) -> PyResult<Reader> {
        let connection = self.connection.clone();
        let snapshot = self
            .within(py, move |transaction, _| {
                Ok(connection.keep(transaction.snapshot()?))
            })?
            .or_raise(py, None)?;
        Ok(Reader {
            connection: self.connection.clone(),
            fixed: Some(snapshot),
        })
    }

    fn commit<'py>(&self, py: Python<'py>) -> Report<'py> {
        let done = self
            .run(py, true, |state, _| {
                Some(state.take()?.and_then(Transaction::commit))
            })?
            .or_raise(py, None)?;
        warn(py, "Warning", &done.warnings, None)?;
        reports::committed(py, &done)
    }

    /// Ends it, without what has not been committed.
    fn end(&self, py: Python) {
        if !is_forked() {
            py.detach(|| drop(self.worker.take()));
        }
    }
}
