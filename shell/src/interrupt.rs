//! Ctrl-C cancels the work in hand instead of killing the process.

use std::sync::{Mutex, Once, PoisonError};

use wendb::Cancel;

/// The status of a process that an interrupt ended.
const INTERRUPTED: i32 = 130;

static CURRENT: Mutex<Option<Cancel>> = Mutex::new(None);

fn set(cancel: Option<Cancel>) {
    *CURRENT.lock().unwrap_or_else(PoisonError::into_inner) = cancel;
}

/// Runs `work` with a handle that Ctrl-C triggers.
pub fn cancellable<T>(work: impl FnOnce(&Cancel) -> T) -> T {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        // Without a handler, Ctrl-C ends the process, which loses nothing either.
        let _ = ctrlc::set_handler(|| match &*CURRENT.lock().unwrap_or_else(PoisonError::into_inner) {
            Some(cancel) if !cancel.is_cancelled() => cancel.cancel(),
            // With a terminal, the line editor sees Ctrl-C itself between statements.
            _ if crate::repl::is_interactive() => {}
            _ => std::process::exit(INTERRUPTED),
        });
    });
    let cancel = Cancel::new();
    set(Some(cancel.clone()));
    let result = work(&cancel);
    set(None);
    result
}
