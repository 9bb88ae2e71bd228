//! Ctrl-C. Python handles a signal only on its main thread, and only when that thread asks. So a
//! thread that waits for the library asks some twenty times a second, and cancels the work if a
//! handler raises.

use std::cell::RefCell;
use std::sync::mpsc::{self, RecvTimeoutError, TryRecvError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use wendb::Cancel;

pub const INTERVAL: Duration = Duration::from_millis(50);

thread_local! {
    /// What a handler raised, until the library has returned.
    static PENDING: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// For [`wendb::QueryOptions::while_waiting`].
pub fn goes_on() -> bool {
    let raised = Python::try_attach(|py| py.check_signals().err()).flatten();
    raised.map(|raised| PENDING.set(Some(raised))).is_none()
}

pub fn take_pending() -> Option<PyErr> {
    PENDING.take()
}

/// The next of `messages`, if it comes before a sleeping thread could be woken. A loop of small calls
/// would otherwise spend most of its time in waking the two threads.
pub fn receive_soon<T>(messages: &mpsc::Receiver<T>) -> Option<T> {
    const WAKING: Duration = Duration::from_micros(50);
    let began = Instant::now();
    loop {
        match messages.try_recv() {
            Err(TryRecvError::Empty) if began.elapsed() < WAKING => std::thread::yield_now(),
            received => return received.ok(),
        }
    }
}

/// Waits without the GIL for the next of `messages`. If `tick` or a signal's handler raises, it
/// cancels the work, and raises that once the work has ended.
pub fn wait<T: Send>(
    py: Python,
    mut messages: mpsc::Receiver<T>,
    cancel: &Cancel,
    mut tick: impl FnMut() -> PyResult<()>,
) -> PyResult<Option<T>> {
    let mut raised = None;
    loop {
        if raised.is_none() {
            raised = tick().and_then(|()| py.check_signals()).err();
            raised.iter().for_each(|_| cancel.cancel());
        }
        let messages = &mut messages;
        match py.detach(move || {
            receive_soon(messages).map_or_else(|| messages.recv_timeout(INTERVAL), Ok)
        }) {
            Err(RecvTimeoutError::Timeout) => {}
            outcome => return raised.map_or(Ok(outcome.ok()), Err),
        }
    }
}

/// Does `work` on a thread of its own, and calls `tick` now and then.
pub fn with_ticks<T: Send>(
    py: Python,
    cancel: &Cancel,
    work: impl FnOnce(&Cancel) -> T + Send,
    tick: impl FnMut() -> PyResult<()>,
) -> PyResult<T> {
    std::thread::scope(|scope| {
        let (sender, outcome) = mpsc::channel();
        let builder = std::thread::Builder::new()
            .name("wendb".into())
            .stack_size(8 << 20);
        let thread = builder.spawn_scoped(scope, move || _ = sender.send(work(cancel)))?;
        let outcome = wait(py, outcome, cancel, tick);
        if let Err(panic) = py.detach(|| thread.join()) {
            std::panic::resume_unwind(panic);
        }
        Ok(outcome?.expect("work that does not panic sends its outcome"))
    })
}

/// Does `work`, which is on no connection, so that Ctrl-C cancels it.
pub fn interruptible<T: Send>(py: Python, work: impl FnOnce(&Cancel) -> T + Send) -> PyResult<T> {
    with_ticks(py, &Cancel::new(), work, || Ok(()))
}
