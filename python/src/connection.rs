//! An open database, and everything that keeps it open.
//!
//! The folder is free only once nothing holds the library's database, so `close` must reach every
//! holder. There are two kinds:
//!
//! - What Python keeps between calls, such as a snapshot or unread rows, is in a [`Slot`]. Closing
//!   empties it, and a later use is an exception.
//! - What a running method holds must not outlive its [`Call`]. Closing cancels each call, and waits
//!   for it to end.

use std::sync::{Arc, Weak};
use std::thread::{self, ThreadId};

use foldhash::HashMap;
use parking_lot::{Condvar, Mutex};
use pyo3::prelude::*;
use wendb::{Cancel, Database, Language, Options, Prepared, QueryOptions, TurnHold};

use crate::errors::{OrRaise, closed};
use crate::folder::{Folder, Turn};
use crate::fork::{is_forked, refuse_in_a_fork};
use crate::interrupt::{INTERVAL, goes_on, take_pending, with_ticks};

/// This many parsed statements are kept for each connection.
const KEPT_STATEMENTS: usize = 256;

/// Something of the library's, until its database is closed. It is never locked for long.
pub struct Slot<T: Send>(Mutex<Option<T>>);

trait Closes: Send + Sync {
    fn close(&self);
}

impl<T: Send> Closes for Slot<T> {
    fn close(&self) {
        drop(self.take());
    }
}

impl<T: Send> Slot<T> {
    pub fn take(&self) -> Option<T> {
        self.0.lock().take()
    }

    /// What `work` gives, or `None` if the database is closed. It must not wait for anything.
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> Option<R> {
        self.0.lock().as_mut().map(work)
    }
}

impl<T: Send + Clone> Slot<T> {
    pub fn get(&self, py: Python) -> PyResult<T> {
        refuse_in_a_fork(py)?;
        self.with(|held| held.clone()).ok_or_else(|| closed(py))
    }
}

impl<T: Send> Drop for Slot<T> {
    fn drop(&mut self) {
        if is_forked() {
            std::mem::forget(self.0.get_mut().take());
        }
    }
}

/// What `close` knows of a [`Call`].
struct Running {
    cancel: Cancel,
    /// The Python thread that will end it. `None` if a thread of ours will.
    thread: Option<ThreadId>,
}

#[derive(Default)]
struct Calls {
    running: HashMap<u64, Running>,
    next_number: u64,
}

pub struct Connection {
    db: Slot<Arc<Database>>,
    folder: Arc<Folder>,
    pub options: Options,
    /// Triggered as `close` begins. It stops the searches that go on between calls.
    pub closing: Cancel,
    slots: Mutex<Vec<Weak<dyn Closes>>>,
    /// Held while the slots are emptied, so that a second `close` does not return before that is done.
    emptying: Mutex<()>,
    calls: Mutex<Calls>,
    call_ended: Condvar,
    /// Those in the native language, those in SPARQL, and those in Cypher.
    statements: Mutex<[HashMap<String, Prepared>; 3]>,
}

impl Connection {
    pub fn new(db: Arc<Database>, folder: Arc<Folder>, options: Options) -> Connection {
        Connection {
            db: Slot(Mutex::new(Some(db))),
            folder,
            options,
            closing: Cancel::new(),
            slots: Mutex::default(),
            emptying: Mutex::default(),
            calls: Mutex::default(),
            call_ended: Condvar::new(),
            statements: Mutex::default(),
        }
    }

    /// Keeps `held` until it is dropped or the database is closed.
    pub fn keep<T: Send + 'static>(&self, held: T) -> Arc<Slot<T>> {
        let slot = Arc::new(Slot(Mutex::new(Some(held))));
        let mut slots = self.slots.lock();
        if slots.len() == slots.capacity() {
            slots.retain(|other| other.strong_count() > 0);
        }
        slots.push(Arc::downgrade(&slot) as Weak<dyn Closes>);
        drop(slots);
        // `close` may have been through the list already.
        if self.closing.is_cancelled() {
            slot.close();
        }
        slot
    }

    /// Fails if the database is closed, or was inherited by a fork.
    pub fn check_open(&self, py: Python) -> PyResult<()> {
        refuse_in_a_fork(py)?;
        match self.closing.is_cancelled() {
            true => Err(closed(py)),
            false => Ok(()),
        }
    }

    /// Begins a call.
    pub fn call(self: &Arc<Self>, py: Python) -> PyResult<Call> {
        self.call_with(py, Cancel::new())
    }

    /// Begins a call that shares its `cancel` with one on another connection.
    pub fn call_with(self: &Arc<Self>, py: Python, cancel: Cancel) -> PyResult<Call> {
        refuse_in_a_fork(py)?;
        let mut calls = self.calls.lock();
        let number = calls.next_number;
        calls.next_number += 1;
        let running = Running {
            cancel: cancel.clone(),
            thread: Some(thread::current().id()),
        };
        calls.running.insert(number, running);
        drop(calls);
        let entry = Entry {
            connection: self.clone(),
            number,
        };
        // In this order, either `close` sees the call or the call sees that it is too late.
        self.check_open(py)?;
        Ok(Call {
            db: self.db.get(py)?,
            cancel,
            entry,
        })
    }

    /// Stops all that uses the database, and waits until it has let go.
    pub fn close(&self, py: Python) -> PyResult<()> {
        if is_forked() {
            return Ok(());
        }
        self.closing.cancel();
        for call in self.calls.lock().running.values() {
            call.cancel.cancel();
        }
        py.detach(|| {
            let _emptying = self.emptying.lock();
            let slots = std::mem::take(&mut *self.slots.lock());
            for slot in slots.iter().filter_map(Weak::upgrade) {
                slot.close();
            }
            self.db.close();
        });
        // A signal's handler may close in the midst of a call of its own thread. That call cannot
        // end before this returns, and lets go when it does.
        let own = Some(thread::current().id());
        let others_have_ended = || {
            let mut calls = self.calls.lock();
            if calls.running.values().all(|call| call.thread == own) {
                return true;
            }
            self.call_ended.wait_for(&mut calls, INTERVAL);
            false
        };
        while !py.detach(others_have_ended) {
            py.check_signals()?;
        }
        Ok(())
    }

    pub fn prepare(&self, text: &str, options: &QueryOptions) -> wendb::Result<Prepared> {
        let language = match options.chosen_language() {
            Language::Sparql => 1,
            Language::Cypher => 2,
            _ => 0,
        };
        if let Some(known) = self.statements.lock()[language].get(text) {
            return Ok(known.clone());
        }
        let prepared = Prepared::new_with(text, options)?;
        let kept = &mut self.statements.lock()[language];
        if kept.len() == KEPT_STATEMENTS {
            kept.clear();
        }
        kept.insert(text.to_owned(), prepared.clone());
        Ok(prepared)
    }
}

/// One use of the database, which `close` waits for. Declare it before whatever is taken from the
/// database, so that it is dropped last.
pub struct Call {
    pub db: Arc<Database>,
    /// Triggered by `close`, and by Ctrl-C.
    pub cancel: Cancel,
    /// Fields are dropped in order, so `close` hears of the end only after `db` is gone.
    entry: Entry,
}

/// A call's place among the running ones.
struct Entry {
    connection: Arc<Connection>,
    number: u64,
}

impl Drop for Entry {
    fn drop(&mut self) {
        self.connection.calls.lock().running.remove(&self.number);
        self.connection.call_ended.notify_all();
    }
}

impl Call {
    /// Does `work` so that Ctrl-C and `close` cancel it.
    pub fn interruptible<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&Cancel) -> T + Send,
    ) -> PyResult<T> {
        with_ticks(py, &self.cancel, work, || Ok(()))
    }

    /// Waits until no other thread writes, and then until no other process does.
    pub fn writing(self, py: Python) -> PyResult<Writing> {
        let Entry { connection, number } = &self.entry;
        let turn = connection.folder.turn(py, &self.cancel)?;
        let is_still_wanted = || goes_on() && !self.cancel.is_cancelled();
        let hold = py.detach(|| self.db.hold_turn(&connection.options, &is_still_wanted));
        if let Some(raised) = take_pending() {
            return Err(raised);
        }
        if self.cancel.is_cancelled() {
            return Err(closed(py));
        }
        let hold = hold.or_raise(py, None)?;
        if let Some(running) = connection.calls.lock().running.get_mut(number) {
            running.thread = None;
        }
        Ok(Writing {
            _hold: hold,
            _turn: turn,
            call: self,
        })
    }
}

/// A call that has the turn to write. Move it at once to a thread of ours. There it can end even
/// while the caller is held up in Python, as by an iterable that it is loading.
pub struct Writing {
    /// It goes before the thread's turn, so that another process can have one between two threads.
    _hold: Option<TurnHold>,
    _turn: Turn,
    call: Call,
}

impl Writing {
    pub fn db(&self) -> &Database {
        &self.call.db
    }

    /// Does `work` on a thread of its own, where the call then ends, and calls `tick` now and then.
    pub fn run<T: Send>(
        self,
        py: Python,
        work: impl FnOnce(&Database, &Cancel) -> T + Send,
        tick: impl FnMut() -> PyResult<()>,
    ) -> PyResult<T> {
        let cancel = self.call.cancel.clone();
        with_ticks(py, &cancel, move |cancel| work(self.db(), cancel), tick)
    }
}
