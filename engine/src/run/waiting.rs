//! Waiting for a query's threads, while the caller's [own check](QueryOptions::while_waiting) runs
//! now and then.

use std::time::Duration;

use crossbeam::channel::{self, Receiver, RecvTimeoutError};

use crate::traverse::control::cancelled;
use crate::traverse::{Control, STACK_BYTES};
use crate::{Error, ErrorKind, QueryOptions, Result};

const INTERVAL: Duration = Duration::from_millis(50);

/// Says whether to go on waiting.
pub type Patience = Option<fn() -> bool>;

/// The next message, or `None` once there can be no more.
pub fn receive<T>(messages: &Receiver<T>, patience: Patience) -> Result<Option<T>> {
    let Some(goes_on) = patience else {
        return Ok(messages.recv().ok());
    };
    loop {
        match messages.recv_timeout(INTERVAL) {
            Err(RecvTimeoutError::Timeout) if goes_on() => {}
            Err(RecvTimeoutError::Timeout) => return Err(cancelled()),
            outcome => return Ok(outcome.ok()),
        }
    }
}

pub fn no_thread(error: std::io::Error) -> Error {
    Error::new(
        ErrorKind::Io,
        format_args!("cannot start a thread: {error}"),
    )
}

/// Does `work`, which answers to `control`. If the caller has a check, that takes another thread.
pub fn wait_for<T: Send>(
    options: &QueryOptions,
    control: &Control,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    if options.patience.is_none() {
        return work();
    }
    std::thread::scope(|scope| {
        let (alive, ended) = channel::bounded::<()>(0);
        let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
        let thread = builder.spawn_scoped(scope, move || {
            let _alive = alive;
            work()
        });
        let thread = thread.map_err(no_thread)?;
        let waited = receive(&ended, options.patience).inspect_err(|_| control.stop());
        let outcome = thread
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        waited.and(outcome)
    })
}
