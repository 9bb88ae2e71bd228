//! What can go wrong in the store.

use std::fmt::Display;
use std::path::Path;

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
    /// Another process is in the way.
    Locked,
    /// The graph would pass a limit.
    Limit,
    /// The caller asked to stop.
    Cancelled,
}

/// A fault and its message. It is one pointer wide, to keep `Result` cheap in inner loops.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.1)]
pub struct Error(Box<(Fault, String)>);

impl Error {
    #[cold]
    pub(crate) fn new(fault: Fault, message: impl Display) -> Self {
        Error(Box::new((fault, message.to_string())))
    }

    pub(crate) fn corrupt(what: impl Display) -> Self {
        Self::new(
            Fault::Corrupt,
            format_args!("the database is damaged: {what}"),
        )
    }

    pub(crate) fn io(doing: &str, path: &Path, error: std::io::Error) -> Self {
        Self::new(
            Fault::Io,
            format_args!("cannot {doing} {}: {error}", path.display()),
        )
    }

    /// Its kind.
    pub fn fault(&self) -> Fault {
        self.0.0
    }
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
