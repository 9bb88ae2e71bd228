//! Keeping a forked child out of the library.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use pyo3::prelude::*;

use crate::errors::plain;

static HAS_OPENED: AtomicBool = AtomicBool::new(false);

/// Set in the child of a process that had opened a database. RocksDB's threads do not survive a
/// fork, and its locks may be held for ever, so the child must not enter it at all.
static IS_FORKED: AtomicBool = AtomicBool::new(false);

pub fn is_forked() -> bool {
    IS_FORKED.load(Relaxed)
}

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
    match is_forked() {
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
