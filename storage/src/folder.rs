//! The database's folder: its marker file, its format version and the lock between processes.
//!
//! RocksDB's read-only open beside a live writer is undefined, so the marker file is also a lock
//! of our own: shared by readers, exclusive for a writer. Nothing in a folder is touched before
//! its marker has been read.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::{Error, Fault, Result};

/// The version of the byte layouts that this build writes and reads.
pub const FORMAT_VERSION: u32 = 1;

const MARKER: &str = "WENDB";
const MARKER_TEXT: &str = "wendb format ";
const LOCK_WAIT: Duration = Duration::from_secs(2);

/// How a store is opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// An existing database, beside other readers.
    Read,
    /// An existing database, alone.
    Write,
    /// As `Write`, but an absent or empty folder becomes a new database.
    Create,
}

/// A locked database folder.
pub(crate) struct Folder {
    pub path: PathBuf,
    _lock: File,
}

impl Folder {
    pub fn open(path: &Path, access: Access) -> Result<Folder> {
        let marker = path.join(MARKER);
        let refuse = |why: &str| Err(Error::new(Fault::NoDatabase, format_args!("{} {why}", path.display())));
        if !marker.is_file() {
            let occupied = match fs::read_dir(path) {
                Ok(mut entries) => entries.next().is_some(),
                Err(error) if error.kind() == ErrorKind::NotFound && access == Access::Create => false,
                Err(error) if error.kind() == ErrorKind::NotFound => return refuse("does not exist"),
                Err(error) if error.kind() == ErrorKind::NotADirectory => {
                    return refuse("is not a folder, so it is not a wendb database");
                }
                Err(error) => return Err(Error::io("read", path, error)),
            };
            // Another process may have created the database since the first look.
            if (occupied || access != Access::Create) && !marker.is_file() {
                return refuse("is not a wendb database");
            }
            fs::create_dir_all(path).map_err(|error| Error::io("create", path, error))?;
        }

        let io = |error| Error::io("open", &marker, error);
        let writing = access != Access::Read;
        let mut options = File::options();
        let mut file = options.read(true).write(writing).create(access == Access::Create).open(&marker).map_err(io)?;
        lock(&file, path, writing)?;
        let mut text = Vec::new();
        (&file).take(64).read_to_end(&mut text).map_err(io)?;
        if text.is_empty() && access == Access::Create {
            writeln!(file, "{MARKER_TEXT}{FORMAT_VERSION}").and_then(|()| file.sync_all()).map_err(io)?;
        } else {
            let text = String::from_utf8_lossy(&text);
            match text.strip_prefix(MARKER_TEXT).and_then(|version| version.trim().parse::<u32>().ok()) {
                Some(FORMAT_VERSION) => {}
                Some(version) => {
                    return refuse(&format!(
                        "has format version {version}, and this wendb reads version {FORMAT_VERSION}; upgrade wendb"
                    ));
                }
                None => return Err(Error::corrupt(format_args!("{} names no format version", marker.display()))),
            }
        }
        Ok(Folder { path: path.to_owned(), _lock: file })
    }

    /// Whether RocksDB has yet to write anything that could hold data.
    pub fn is_blank(&self) -> Result<bool> {
        let entries = fs::read_dir(&self.path).map_err(|error| Error::io("read", &self.path, error))?;
        Ok(!entries.flatten().any(|entry| {
            let name = entry.file_name().to_string_lossy().into_owned();
            name == "CURRENT" || name.ends_with(".sst") || name.ends_with(".log")
        }))
    }

    /// Where a bulk load keeps its files until they are ingested.
    pub fn staging(&self) -> PathBuf {
        self.path.join("staging")
    }
}

fn lock(file: &File, path: &Path, exclusive: bool) -> Result<()> {
    let deadline = Instant::now() + LOCK_WAIT;
    loop {
        match if exclusive { file.try_lock() } else { file.try_lock_shared() } {
            Ok(()) => return Ok(()),
            Err(TryLockError::Error(error)) => return Err(Error::io("lock", path, error)),
            Err(TryLockError::WouldBlock) if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(20)),
            Err(TryLockError::WouldBlock) => {
                let state =
                    if exclusive { "open elsewhere, and a writer needs it alone" } else { "being written elsewhere" };
                return Err(Error::new(Fault::Locked, format_args!("{} is {state}", path.display())));
            }
        }
    }
}
