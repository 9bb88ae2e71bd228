//! The thread on which a transaction lives. The library's borrows its database and stays on one
//! thread, while any of Python's may use it. So it is sent jobs, and edits are sent in batches.

use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::thread::{self, JoinHandle, ThreadId};

use parking_lot::Mutex;
use pyo3::prelude::*;
use wendb::{Cancel, Committed, Record, Term, Transaction};

use crate::connection::{Connection, Slot};
use crate::errors::{OrRaise, plain};
use crate::fork::{is_forked, refuse_in_a_fork};
use crate::interrupt;

pub const EDITS_AT_ONCE: usize = 4096;

/// A change whose caller does not wait for it.
pub enum Edit {
    Insert(Term, String, Term, Option<Record>),
    Remove(Term, String, Term, Option<Record>),
    AddNode(Term),
    RemoveNode(Term),
    SetOnNode(Term, Record),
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
            Edit::SetOnNode(node, properties) => transaction.set(node, &properties),
        }
    }
}

/// The transaction, or the error that ended it, or `None` once it has been taken for the commit.
type State<'db> = Option<wendb::Result<Transaction<'db>>>;

type Job = Box<dyn FnOnce(&mut State) + Send>;

struct Queue {
    /// `None` once the commit has been sent.
    jobs: Option<Sender<Job>>,
    thread: Option<JoinHandle<()>>,
    edits: Vec<Edit>,
}

impl Drop for Queue {
    /// Rolls back whatever is not committed.
    fn drop(&mut self) {
        self.jobs = None;
        self.thread.take().map(JoinHandle::join);
    }
}

pub struct Worker {
    pub connection: Arc<Connection>,
    queue: Arc<Slot<Queue>>,
    /// The threads that run Python code for a job which they wait for. If that code sent another
    /// job, the two would wait for each other.
    feeders: Mutex<Vec<ThreadId>>,
}

fn ended(py: Python) -> PyErr {
    let message = "the transaction has ended, or its database is closed; \
        changes that were not committed before that are not stored";
    plain(py, "ClosedError", message)
}

/// The transaction in `state`, or the error that ended it.
fn open<'a, 'db>(state: &'a mut State<'db>) -> Option<wendb::Result<&'a mut Transaction<'db>>> {
    Some(state.as_mut()?.as_mut().map_err(|error| error.clone()))
}

impl Worker {
    /// Begins a transaction, once it is this thread's turn to write.
    pub fn start(py: Python, connection: &Arc<Connection>) -> PyResult<Worker> {
        let closing = connection.closing.clone();
        let writing = connection.call(py)?.writing(py)?;
        let (jobs, received) = mpsc::channel::<Job>();
        let thread = thread::Builder::new()
            .name("wendb-write".into())
            .stack_size(8 << 20)
            .spawn(move || {
                let mut state = Some(writing.db().transaction());
                std::iter::from_fn(|| {
                    interrupt::receive_soon(&received).or_else(|| received.recv().ok())
                })
                .take_while(|_| !closing.is_cancelled())
                .for_each(|job| job(&mut state));
            })?;
        let queue = connection.keep(Queue {
            jobs: Some(jobs),
            thread: Some(thread),
            edits: Vec::new(),
        });
        Ok(Worker {
            connection: connection.clone(),
            queue,
            feeders: Mutex::default(),
        })
    }

    /// Applies the edits so far, and gives `work` the transaction. If an edit fails, the transaction
    /// is rolled back, since the call that made it has long returned.
    ///
    /// Work that `is_last` may take the transaction. From then on edits are refused, since one that
    /// another thread made during the commit would be lost.
    fn run<T: Send + 'static>(
        &self,
        py: Python,
        is_last: bool,
        work: impl FnOnce(&mut State, &Cancel) -> Option<T> + Send + 'static,
        tick: impl FnMut() -> PyResult<()>,
    ) -> PyResult<T> {
        self.check_can_be_used(py)?;
        let call = self.connection.call(py).map_err(|_| ended(py))?;
        let (sender, outcome) = mpsc::channel();
        let theirs = call.cancel.clone();
        self.queue.with(|queue| {
            let edits = std::mem::take(&mut queue.edits);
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
            if let Some(jobs) = &queue.jobs {
                _ = jobs.send(job);
            }
            queue.jobs.take_if(|_| is_last);
        });
        self.feeders.lock().push(thread::current().id());
        let outcome = interrupt::wait(py, outcome, &call.cancel, tick);
        let own = thread::current().id();
        self.feeders.lock().retain(|&feeder| feeder != own);
        outcome?.flatten().ok_or_else(|| ended(py))
    }

    /// Waits for `work`, which leaves the transaction open, and calls `tick` now and then.
    pub fn with_ticks<T: Send + 'static, E: From<wendb::Error> + Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Transaction, &Cancel) -> Result<T, E> + Send + 'static,
        tick: impl FnMut() -> PyResult<()>,
    ) -> PyResult<Result<T, E>> {
        let work = |state: &mut State, cancel: &Cancel| {
            let transaction = open(state)?.map_err(E::from);
            Some(transaction.and_then(|transaction| work(transaction, cancel)))
        };
        self.run(py, false, work, tick)
    }

    /// Waits for `work`, which leaves the transaction open, and raises its error.
    pub fn within<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Transaction) -> wendb::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.with_ticks(py, |transaction, _| work(transaction), || Ok(()))?
            .or_raise(py, None)
    }

    pub fn push(&self, py: Python, edit: Edit) -> PyResult<()> {
        self.check_can_be_used(py)?;
        let waiting = self.queue.with(|queue| {
            queue.jobs.is_some().then(|| {
                queue.edits.push(edit);
                queue.edits.len()
            })
        });
        match waiting.flatten().ok_or_else(|| ended(py))? < EDITS_AT_ONCE {
            true => Ok(()),
            false => self.within(py, |_| Ok(())),
        }
    }

    pub fn commit(&self, py: Python) -> PyResult<Committed> {
        let commit =
            |state: &mut State, _: &Cancel| Some(state.take()?.and_then(Transaction::commit));
        self.run(py, true, commit, || Ok(()))?.or_raise(py, None)
    }

    /// Ends the transaction, without what has not been committed.
    pub fn end(&self, py: Python) -> PyResult<()> {
        if !is_forked() {
            self.check_can_be_used(py)?;
            py.detach(|| drop(self.queue.take()));
        }
        Ok(())
    }

    fn check_can_be_used(&self, py: Python) -> PyResult<()> {
        refuse_in_a_fork(py)?;
        let feeders = self.feeders.lock();
        if feeders.is_empty() || !feeders.contains(&thread::current().id()) {
            return Ok(());
        }
        drop(feeders);
        let message = "a transaction cannot be used by the iterable that it is loading; \
            make a list of the items first";
        Err(plain(py, "InputError", message))
    }
}
