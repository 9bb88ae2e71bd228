//! One reading of an answer. Threads may share it, and each row then goes to one of them.

use std::cell::RefCell;
use std::sync::Arc;

use parking_lot::ReentrantMutex;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::block::Block;
use crate::connection::{Connection, Slot};
use crate::errors::{OrRaise, closed, plain};
use crate::fork::refuse_in_a_fork;
use crate::interrupt::INTERVAL;

/// A search between calls. A reader takes it out of its slot, so that closing never waits for that lock.
pub type Search = Arc<Slot<wendb::Rows>>;

/// How far a reading has come.
pub struct Place {
    pub block: Arc<Block>,
    /// The row of `block` that is to be given next.
    pub next: usize,
    /// What gives the rows after `block`, if there may be any.
    pub search: Option<Search>,
    /// Why the search ended early. Every later reader is told, lest it take the rows for all.
    pub failure: Option<PyErr>,
}

#[pyclass(frozen, module = "wendb._wendb")]
pub struct Cursor {
    connection: Arc<Connection>,
    is_exact: bool,
    /// Reentrant, so that a signal's handler that reads on gets an error and not a deadlock.
    place: ReentrantMutex<RefCell<Place>>,
}

impl Cursor {
    pub fn new(connection: Arc<Connection>, place: Place, is_exact: bool) -> Cursor {
        Cursor {
            connection,
            is_exact,
            place: ReentrantMutex::new(RefCell::new(place)),
        }
    }

    /// Moves `place` on to the next block, and says whether there was one.
    fn read_block(&self, py: Python, place: &mut Place) -> PyResult<bool> {
        if let Some(failure) = &place.failure {
            return Err(failure.clone_ref(py));
        }
        let Some(search) = &mut place.search else {
            return Ok(false);
        };
        // `list(rows)` runs no Python code that would notice Ctrl-C.
        py.check_signals()?;
        let _call = self.connection.call(py)?;
        let mut rows = search.take().ok_or_else(|| closed(py))?;
        let block = py.detach(|| {
            let block = Block::read(&mut rows, self.is_exact);
            *search = self.connection.keep(rows);
            block
        });
        let block = block.or_raise(py, None);
        place.failure = block.as_ref().err().map(|error| error.clone_ref(py));
        place.block = block?.into();
        place.next = 0;
        if place.block.is_last {
            place.search = None;
        }
        Ok(true)
    }
}

#[pymethods]
impl Cursor {
    fn __iter__(slf: PyRef<Self>) -> PyRef<Self> {
        slf
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyTuple>>> {
        let locked = loop {
            if let Some(locked) = self.place.try_lock() {
                break locked;
            }
            // The thread that has the lock needs the GIL to finish.
            refuse_in_a_fork(py)?;
            py.detach(|| drop(self.place.try_lock_for(INTERVAL)));
            py.check_signals()?;
        };
        let mut place = locked.try_borrow_mut().map_err(|_| {
            let message = "this thread is already waiting for a row of this iterator; \
                call `iter` on the rows for one of your own";
            plain(py, "LockedError", message)
        })?;
        while place.next == place.block.rows {
            if !self.read_block(py, &mut place)? {
                return Ok(None);
            }
        }
        place.next += 1;
        place.block.tuple(py, place.next - 1).map(Some)
    }
}
