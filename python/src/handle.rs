//! An open database, and everything that keeps it open.
//!
//! Snapshots, unread rows and transactions all hold the library's database. Each is kept in a
//! [`Slot`] that closing empties, so that `close` really lets go of the folder, and a later use is an
//! exception.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::time::Duration;

use foldhash::HashMap;
use parking_lot::Mutex;
use pyo3::prelude::*;
use wendb::{Database, Language, Options, Prepared, QueryOptions};

use crate::errors::{OrRaise, plain};
use crate::interrupt::interruptible;

/// This many parsed statements are kept for each connection.
const KEPT_STATEMENTS: usize = 256;

static HAS_OPENED: AtomicBool = AtomicBool::new(false);

/// Set in the child of a process that had opened a database. RocksDB's threads do not survive a
/// fork, and its locks may be held for ever, so the child must not enter it at all.
static IS_FORKED: AtomicBool = AtomicBool::new(false);

/// The databases that are open for writing. A second `connect` shares the first one's, as happens
/// when a notebook's cell is run again.
static WRITERS: Mutex<Vec<Weak<Database>>> = Mutex::new(Vec::new());

#[pyfunction]
pub fn after_fork() {
    if HAS_OPENED.load(Relaxed) && !IS_FORKED.swap(true, Relaxed) {
        #[cfg(target_env = "gnu")]
        skip_destructors_at_exit();
    }
}

/// At exit, RocksDB's static destructors wait for its threads, which a forked child does not have.
/// The handler that is added last runs first, so this one ends the process before them. Python has
/// shut down by then.
#[cfg(target_env = "gnu")]
#[allow(unsafe_code)]
fn skip_destructors_at_exit() {
    use std::ffi::{c_int, c_void};
    use std::ptr::null_mut;

    unsafe extern "C" {
        fn on_exit(handler: extern "C" fn(c_int, *mut c_void), argument: *mut c_void) -> c_int;
        fn fflush(stream: *mut c_void) -> c_int;
        fn _exit(status: c_int) -> !;
    }
    extern "C" fn leave(status: c_int, _: *mut c_void) {
        // SAFETY: a null stream means all streams, and `_exit` may be called from any handler.
        unsafe {
            fflush(null_mut());
            _exit(status)
        }
    }
    // SAFETY: `leave` has the type that glibc asks for, and Python never unloads an extension.
    unsafe { on_exit(leave, null_mut()) };
}

pub fn refuse_in_a_fork(py: Python) -> PyResult<()> {
    let message = "wendb cannot be used in a process that was forked after a database was opened; \
        use multiprocessing's start method \"spawn\" or \"forkserver\", and connect in the child";
    match IS_FORKED.load(Relaxed) {
        true => Err(plain(py, "ForkError", message)),
        false => Ok(()),
    }
}

/// To be called before a database is opened.
pub fn note_use(py: Python) -> PyResult<()> {
    refuse_in_a_fork(py)?;
    HAS_OPENED.store(true, Relaxed);
    Ok(())
}

/// Something of the library's, until its database is closed.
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

    /// What `work` gives, or `None` if the database is closed. Call it without the GIL.
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> Option<R> {
        self.0.lock().as_mut().map(work)
    }
}

impl<T: Send + Clone> Slot<T> {
    /// A slot of this kind is locked only to copy it, so this never waits long.
    pub fn get(&self, py: Python) -> PyResult<T> {
        refuse_in_a_fork(py)?;
        self.with(|held| held.clone()).ok_or_else(|| closed(py))
    }
}

impl<T: Send> Drop for Slot<T> {
    fn drop(&mut self) {
        if IS_FORKED.load(Relaxed) {
            std::mem::forget(self.0.get_mut().take());
        }
    }
}

pub fn closed(py: Python) -> PyErr {
    plain(py, "ClosedError", "the database is closed")
}

pub struct Connection {
    pub db: Slot<Arc<Database>>,
    pub options: Options,
    /// `None` once it is closed.
    dependants: Mutex<Option<Vec<Weak<dyn Closes>>>>,
    /// Those in the native language, and those in SPARQL.
    statements: Mutex<[HashMap<String, Prepared>; 2]>,
}

impl Connection {
    /// Keeps `held` until it is dropped or the database is closed.
    pub fn keep<T: Send + 'static>(&self, held: T) -> Arc<Slot<T>> {
        let slot = Arc::new(Slot(Mutex::new(Some(held))));
        let mut dependants = self.dependants.lock();
        match &mut *dependants {
            Some(dependants) => {
                if dependants.len() == dependants.capacity() {
                    dependants.retain(|other| other.strong_count() > 0);
                }
                dependants.push(Arc::downgrade(&slot) as Weak<dyn Closes>);
            }
            None => slot.close(),
        }
        slot
    }

    pub fn prepare(&self, text: &str, options: &QueryOptions) -> wendb::Result<Prepared> {
        let language = usize::from(options.chosen_language() == Language::Sparql);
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

#[pyclass(frozen, module = "wendb._wendb")]
pub struct Handle(pub Arc<Connection>);

fn shared_writer(path: &PathBuf, options: &Options) -> wendb::Result<Arc<Database>> {
    let real = |path: &std::path::Path| path.canonicalize().ok();
    let open = Vec::from_iter(WRITERS.lock().iter().filter_map(Weak::upgrade));
    if let Some(same) = open
        .into_iter()
        .find(|db| real(db.path()).is_some_and(|it| Some(it) == real(path)))
    {
        return Ok(same);
    }
    let db = Arc::new(options.create(path)?);
    let mut writers = WRITERS.lock();
    writers.retain(|writer| writer.strong_count() > 0);
    writers.push(Arc::downgrade(&db));
    Ok(db)
}

#[pymethods]
impl Handle {
    #[new]
    fn new(
        py: Python,
        path: Option<PathBuf>,
        read_only: bool,
        memory: Option<&str>,
        threads: Option<usize>,
        wait: Option<f64>,
    ) -> PyResult<Handle> {
        note_use(py)?;
        let memory = memory.map(wendb_shell::size).transpose();
        let memory = memory.map_err(|cause| plain(py, "InputError", &cause))?;
        let mut options = memory.into_iter().fold(Options::new(), Options::memory);
        options = threads.into_iter().fold(options, Options::threads);
        options = wait
            .map(|wait| seconds(py, wait))
            .transpose()?
            .into_iter()
            .fold(options, Options::wait);
        let db = interruptible(py, |_| match &path {
            None => options.temporary().map(Arc::new),
            Some(path) if read_only => options.open_read_only(path).map(Arc::new),
            Some(path) => shared_writer(path, &options),
        })?;
        Ok(Handle(Arc::new(Connection {
            db: Slot(Mutex::new(Some(db.or_raise(py, None)?))),
            options,
            dependants: Mutex::new(Some(Vec::new())),
            statements: Mutex::default(),
        })))
    }

    fn path(&self, py: Python) -> PyResult<PathBuf> {
        Ok(self.0.db.get(py)?.path().to_owned())
    }

    fn close(&self, py: Python) {
        if IS_FORKED.load(Relaxed) {
            return;
        }
        py.detach(|| {
            let dependants = self.0.dependants.lock().take().unwrap_or_default();
            dependants
                .iter()
                .filter_map(Weak::upgrade)
                .for_each(|slot| slot.close());
            self.0.db.close();
        });
    }
}

pub fn seconds(py: Python, seconds: f64) -> PyResult<Duration> {
    Duration::try_from_secs_f64(seconds).map_err(|_| {
        plain(
            py,
            "InputError",
            "a time must be some seconds, and not negative",
        )
    })
}
