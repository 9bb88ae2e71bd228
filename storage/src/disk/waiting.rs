//! Waiting for the writer's lock, in a way that its holder can see.
//!
//! Whoever waits holds a shared lock on the folder itself, as a *sign*. That needs no file, and the
//! sign goes with a process that is killed. It only asks a writer that [takes turns](super::turns)
//! to make way: nothing but the marker's lock keeps two writers apart.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::Duration;

/// How long to wait for another writer.
#[derive(Clone, Copy)]
pub struct Patience<'a> {
    /// After this long the wait fails with [`Fault::Locked`](crate::Fault::Locked).
    pub wait: Duration,
    /// It is asked every few milliseconds. If it says no, the wait is cancelled.
    pub goes_on: &'a dyn Fn() -> bool,
}

impl Patience<'_> {
    /// A wait that nothing cancels.
    pub fn of(wait: Duration) -> Patience<'static> {
        Patience {
            wait,
            goes_on: &|| true,
        }
    }
}

/// Says that somebody is waiting, until it is dropped.
pub(super) struct Sign(File);

impl Sign {
    /// `None` if the folder cannot be locked just now.
    pub fn put_up(folder: &Path) -> Option<Sign> {
        let folder = File::open(folder).ok()?;
        folder.try_lock_shared().ok().map(|()| Sign(folder))
    }
}

impl Drop for Sign {
    fn drop(&mut self) {
        // To close it would not be enough if the process has forked meanwhile.
        let _ = self.0.unlock();
    }
}

/// Whether a [`Sign`] is up. It fails on a system that cannot lock folders.
pub(super) fn is_anyone_waiting(folder: &Path) -> io::Result<bool> {
    let folder = File::open(folder)?;
    match folder.try_lock() {
        Ok(()) => folder.unlock().map(|()| false),
        Err(TryLockError::WouldBlock) => Ok(true),
        Err(TryLockError::Error(error)) => Err(error),
    }
}
