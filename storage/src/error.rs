//! What can go wrong in the store.

use std::fmt::Display;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use wendb_value::{Diagnostic, ErrorKind};

use crate::disk::paths::with_real_paths;

/// The result of a storage operation.
pub type Result<T> = std::result::Result<T, Error>;

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The path holds no database that this version can open.
    NoDatabase,
    /// A write to a store that was opened for reading.
    ReadOnly,
    /// The operating system refused.
    Io,
    /// Stored bytes are not what was written.
    Corrupt,
    /// Another writer is in the way.
    Locked,
    /// The graph would pass a limit.
    Limit,
    /// The caller asked to stop.
    Cancelled,
}

/// A fault and its message. It is one pointer wide, to keep `Result` cheap in inner loops.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.message)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    fault: Fault,
    message: String,
    is_not_found: bool,
}

impl Error {
    #[cold]
    pub(crate) fn new(fault: Fault, message: impl Display) -> Self {
        Error(Box::new(Details {
            fault,
            message: with_real_paths(&message.to_string()),
            is_not_found: false,
        }))
    }

    /// The error for a database in which `what` is wrong.
    pub fn corrupt(what: impl Display) -> Self {
        Self::new(
            Fault::Corrupt,
            format_args!("the database is damaged: {what}"),
        )
    }

    pub(crate) fn io(doing: &str, path: &Path, error: std::io::Error) -> Self {
        let mut own = Self::new(
            Fault::Io,
            format_args!("cannot {doing} {}: {error}", path.display()),
        );
        own.0.is_not_found = error.kind() == std::io::ErrorKind::NotFound;
        own
    }

    /// Whether the operating system found no such file or folder.
    pub(crate) fn is_not_found(&self) -> bool {
        self.0.is_not_found
    }

    /// Its kind.
    pub fn fault(&self) -> Fault {
        self.0.fault
    }
}

/// Fails if `cancel` has been set. `work` is what was being done, such as "the backup".
pub(crate) fn check_cancelled(cancel: &AtomicBool, work: &str) -> Result<()> {
    if cancel.load(Ordering::Relaxed) {
        return Err(Error::new(
            Fault::Cancelled,
            format_args!("{work} was cancelled"),
        ));
    }
    Ok(())
}

impl From<rocksdb::Error> for Error {
    fn from(error: rocksdb::Error) -> Self {
        match error.kind() {
            rocksdb::ErrorKind::Corruption => Self::corrupt(error),
            _ if error.as_ref().contains("No such file") => Self::corrupt(error),
            _ => Self::new(Fault::Io, error),
        }
    }
}

impl From<Error> for wendb_value::Error {
    #[cold]
    fn from(error: Error) -> Self {
        let (kind, help) = match error.fault() {
            Fault::NoDatabase => (ErrorKind::NoDatabase, None),
            Fault::ReadOnly => (ErrorKind::ReadOnly, None),
            Fault::Io => (ErrorKind::Io, None),
            Fault::Corrupt => (
                ErrorKind::Corrupt,
                Some("restore a backup, or salvage what is readable with `wendb repair DB COPY`"),
            ),
            Fault::Locked => (
                ErrorKind::Locked,
                Some("try again when that write has ended, or wait longer, as with `--wait 1min`"),
            ),
            Fault::Limit => (ErrorKind::Limit, None),
            Fault::Cancelled => (ErrorKind::Cancelled, None),
        };
        Self::with_diagnostic(
            kind,
            Diagnostic::new(error).with_help(help.map(str::to_owned)),
        )
    }
}
