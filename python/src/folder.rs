//! What the connections to one folder share: the open database, and the *turn*, which is one
//! thread's right to write. The library would wait for that too, but deaf to Ctrl-C and to `close`.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::thread::{self, ThreadId};
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use pyo3::prelude::*;
use wendb::{Cancel, Database, Options};

use crate::errors::{closed, plain};
use crate::fork::is_forked;
use crate::interrupt::INTERVAL;

/// How long the process stays the database's writer after a write, unless another process waits.
const LINGER: Duration = Duration::from_millis(500);

/// The folders that are open for writing. A second `connect` shares the first one's, as happens when
/// a notebook's cell is run again.
static SHARED: Mutex<Vec<Weak<Folder>>> = Mutex::new(Vec::new());

/// The default is one that no other connection can share, as for a temporary or read-only database.
#[derive(Default)]
pub struct Folder {
    path: PathBuf,
    /// Locked while the database is opened, so that two threads do not both open it.
    db: Mutex<Weak<Database>>,
    holder: Mutex<Option<Holder>>,
    turn_ended: Condvar,
}

/// Who has the turn.
struct Holder {
    thread: ThreadId,
    /// Once this is triggered, the turn is about to end.
    cancel: Cancel,
}

/// `path` without links, even if its last parts are yet to be made.
fn real_path(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let through = |ancestor: &Path| {
        let rest = path.strip_prefix(ancestor).ok()?;
        Some(ancestor.canonicalize().ok()?.join(rest))
    };
    let real = path.ancestors().find_map(through);
    real.unwrap_or(path)
}

impl Folder {
    /// The one for every writer of this process at `path`.
    pub fn shared(path: &Path) -> Arc<Folder> {
        let path = real_path(path);
        let mut shared = SHARED.lock();
        shared.retain(|folder| folder.strong_count() > 0);
        let same = shared
            .iter()
            .filter_map(Weak::upgrade)
            .find(|folder| folder.path == path);
        same.unwrap_or_else(|| {
            let folder = Arc::new(Folder {
                path,
                ..Folder::default()
            });
            shared.push(Arc::downgrade(&folder));
            folder
        })
    }

    /// The database that is open here, or else the one that `options` open or make. `path` is the
    /// folder as the user wrote it.
    pub fn open(&self, path: &Path, options: &Options) -> wendb::Result<Arc<Database>> {
        let mut shared = self.db.lock();
        if let Some(db) = shared.upgrade().filter(|_| path.exists()) {
            return Ok(db);
        }
        let db = Arc::new(options.clone().take_turns(LINGER).create(path)?);
        *shared = Arc::downgrade(&db);
        Ok(db)
    }

    /// Waits for the turn, unless Ctrl-C or `cancel` comes first.
    pub fn turn(self: &Arc<Self>, py: Python, cancel: &Cancel) -> PyResult<Turn> {
        let thread = thread::current().id();
        let is_own = |holder: &Holder| holder.thread == thread && !holder.cancel.is_cancelled();
        if self.holder.lock().as_ref().is_some_and(is_own) {
            let message =
                "this thread has a transaction open on the database; write through that, or end it";
            return Err(plain(py, "LockedError", message));
        }
        let try_to_take = || {
            let mut holder = self.holder.lock();
            if holder.is_some() {
                self.turn_ended.wait_for(&mut holder, INTERVAL);
            }
            holder.is_none().then(|| {
                let cancel = cancel.clone();
                *holder = Some(Holder { thread, cancel });
                Turn(self.clone())
            })
        };
        loop {
            let turn = py.detach(try_to_take);
            if cancel.is_cancelled() {
                return Err(closed(py));
            }
            match turn {
                Some(turn) => return Ok(turn),
                None => py.check_signals()?,
            }
        }
    }
}

/// To be called as the interpreter exits. A connection may never be dropped, and the thread that
/// ends its lingering must not be in RocksDB while the process takes that apart.
#[pyfunction]
pub fn before_exit(py: Python) {
    if is_forked() {
        return;
    }
    py.detach(|| {
        let folders = Vec::from_iter(SHARED.lock().iter().filter_map(Weak::upgrade));
        for db in folders.iter().filter_map(|it| it.db.lock().upgrade()) {
            db.stop_lingering();
        }
    });
}

/// The right to write, until it is dropped.
pub struct Turn(Arc<Folder>);

impl Drop for Turn {
    fn drop(&mut self) {
        *self.0.holder.lock() = None;
        self.0.turn_ended.notify_all();
    }
}
