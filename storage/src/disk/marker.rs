//! The marker file, which makes a folder a database. It reads:
//!
//! ```text
//! wendb format 3
//! commits 00000000000000000042
//! ```
//!
//! The second line is the *seal*: the number of commits when a writer last closed. A database that
//! opens with fewer has lost some. The file is also the lock that a writer holds.

use std::fs::{File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::paths::leads_to;
use super::waiting::{Patience, Sign};
use crate::{Error, Fault, Result};

/// The version of the byte layouts that a new database gets. Every earlier one can be read.
pub const FORMAT_VERSION: u32 = 3;

pub const NAME: &str = "WENDB";
const FORMAT_HEADING: &str = "wendb format ";
const SEAL_HEADING: &str = "commits ";

/// How often a waiting writer tries the lock.
const LOCK_POLL: Duration = Duration::from_millis(2);

/// Whether the folder `path` has a database's marker.
pub fn is_database(path: &Path) -> bool {
    path.join(NAME).is_file()
}

/// What a marker says.
pub enum Contents {
    /// Nothing: it has only just been created.
    Empty,
    Sealed(Seal),
    Unreadable,
}

/// The two numbers in a marker.
#[derive(Clone, Copy)]
pub struct Seal {
    pub format: u32,
    pub commits: u64,
}

impl Seal {
    /// That of a new database.
    pub const NEW: Seal = Seal {
        format: FORMAT_VERSION,
        commits: 0,
    };
}

/// An open marker.
pub struct Marker {
    file: Mutex<File>,
    folder: PathBuf,
}

impl Marker {
    pub fn open(folder: &Path, options: &std::fs::OpenOptions) -> io::Result<Marker> {
        Ok(Marker {
            file: Mutex::new(options.open(folder.join(NAME))?),
            folder: folder.to_owned(),
        })
    }

    /// Takes the writer's lock, or fails if another has it for longer than `patience`, counted from
    /// `began`. Messages call the folder `shown`.
    pub fn lock(&self, shown: &Path, began: Instant, patience: Patience) -> Result<()> {
        let Patience { wait, goes_on } = patience;
        let mut sign = None;
        loop {
            match self.file.lock().try_lock() {
                Ok(()) => return Ok(()),
                Err(TryLockError::Error(error)) => return Err(Error::io("lock", shown, error)),
                Err(TryLockError::WouldBlock) => {}
            }
            if began.elapsed() >= wait {
                let message = format!(
                    "{} is locked by another writer, which did not finish within {wait:?}",
                    shown.display()
                );
                return Err(Error::new(Fault::Locked, message));
            }
            if !goes_on() {
                let message = "the wait for another writer was cancelled";
                return Err(Error::new(Fault::Cancelled, message));
            }
            if sign.is_none() {
                sign = Sign::put_up(&self.folder);
            }
            std::thread::sleep(LOCK_POLL);
        }
    }

    /// Whether this is still the marker of `folder`, and has not been deleted, moved or replaced.
    pub fn is_in(&self, folder: &Path) -> io::Result<bool> {
        leads_to(&folder.join(NAME), &self.file.lock())
    }

    /// Fails for a format that this build does not know. Messages call the folder `shown`.
    pub fn read(&self, shown: &Path) -> Result<Contents> {
        let mut bytes = Vec::new();
        let file = &mut *self.file.lock();
        let read = file
            .rewind()
            .and_then(|()| file.take(256).read_to_end(&mut bytes));
        if read.map_err(|error| Error::io("read", &shown.join(NAME), error))? == 0 {
            return Ok(Contents::Empty);
        }
        let text = String::from_utf8_lossy(&bytes);
        let mut lines = text.lines();
        let mut number = |heading| lines.next()?.strip_prefix(heading)?.parse::<u64>().ok();
        match (number(FORMAT_HEADING), number(SEAL_HEADING)) {
            (Some(version), _) if !(1..=u64::from(FORMAT_VERSION)).contains(&version) => {
                let message = format!(
                    "{} has format version {version} in its {NAME} file, and this wendb reads \
                     versions 1 to {FORMAT_VERSION}; upgrade wendb",
                    shown.display()
                );
                Err(Error::new(Fault::NoDatabase, message))
            }
            (Some(version), Some(commits)) => Ok(Contents::Sealed(Seal {
                format: version as u32,
                commits,
            })),
            _ => Ok(Contents::Unreadable),
        }
    }

    /// Rewrites the marker in place. It keeps its length and fits one sector, so it cannot be torn.
    pub fn seal(&self, Seal { format, commits }: Seal) -> io::Result<()> {
        let text = format!("{FORMAT_HEADING}{format}\n{SEAL_HEADING}{commits:020}\n");
        let mut file = self.file.lock();
        file.rewind()?;
        file.write_all(text.as_bytes())?;
        file.sync_data()
    }
}

impl Drop for Marker {
    fn drop(&mut self) {
        // A forked child has the file open too, so to close it would leave the lock with the child.
        let _ = self.file.get_mut().unlock();
    }
}
