//! Ctrl-C cancels the work in hand instead of killing the process.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, Once, PoisonError};

use wendb::Cancel;

/// The status of a process that an interrupt ended.
const INTERRUPTED: i32 = 130;

static CURRENT: Mutex<Option<Cancel>> = Mutex::new(None);
static SURVIVES: AtomicBool = AtomicBool::new(false);

fn set(cancel: Option<Cancel>) {
    *CURRENT.lock().unwrap_or_else(PoisonError::into_inner) = cancel;
}

fn install() {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        // Without a handler, Ctrl-C ends the process, which loses nothing either.
        let _ =
            ctrlc::set_handler(
                || match &*CURRENT.lock().unwrap_or_else(PoisonError::into_inner) {
                    Some(cancel) if !cancel.is_cancelled() => cancel.cancel(),
                    _ if SURVIVES.load(Relaxed) => {}
                    _ => std::process::exit(INTERRUPTED),
                },
            );
    });
}

/// From now on Ctrl-C never ends the process. Otherwise it does if there is nothing left to cancel.
pub fn survive() {
    SURVIVES.store(true, Relaxed);
    install();
}

/// Runs `work` with a handle that Ctrl-C triggers.
pub fn cancellable<T>(work: impl FnOnce(&Cancel) -> T) -> T {
    install();
    let cancel = Cancel::new();
    set(Some(cancel.clone()));
    let result = work(&cancel);
    set(None);
    result
}

/// As [`cancellable`], but `kill` triggers the handle too, so that `work` can tidy up. It is for
/// the last thing that the process does.
pub fn until_terminated<T>(work: impl FnOnce(&Cancel) -> T) -> T {
    cancellable(|cancel| {
        #[cfg(unix)]
        if let Ok(mut signals) = signal_hook::iterator::Signals::new([signal_hook::consts::SIGTERM])
        {
            let cancel = cancel.clone();
            std::thread::spawn(move || signals.forever().for_each(|_| cancel.cancel()));
        }
        work(cancel)
    })
}
