//! The database's folder: its marker file, its format version and the lock between processes.
//!
//! RocksDB's read-only open beside a live writer is undefined, so the marker file is also a lock
//! of our own: shared by readers, exclusive for a writer. Nothing in a folder is touched before
//! its marker has been read.
//!
//! The marker's second line is a seal: the number of commits when a writer last closed. RocksDB
//! takes some damage to its manifest for the end of that file, and would open an older state.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::{Error, Fault, Result};

/// The version of the byte layouts that this build writes and reads.
pub const FORMAT_VERSION: u32 = 1;

pub const STAGING: &str = "staging";
const MARKER: &str = "WENDB";
const MARKER_TEXT: &str = "wendb format ";
const OPENING_BYTES: usize = 64 << 10;
const SEAL_TEXT: &str = "commits ";

/// How long an open waits for another process to get out of the way.
pub const LOCK_WAIT: Duration = Duration::from_secs(2);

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
    marker: File,
    sealed: u64,
}

impl Folder {
    pub fn open(path: &Path, access: Access, wait: Duration) -> Result<Folder> {
        let marker = path.join(MARKER);
        let refuse = |why: &str| {
            Err(Error::new(
                Fault::NoDatabase,
                format_args!("{} {why}", path.display()),
            ))
        };
        if !marker.is_file() {
            let occupied = match fs::read_dir(path) {
                Ok(mut entries) => entries.next().is_some(),
                Err(error) if error.kind() == ErrorKind::NotFound && access == Access::Create => {
                    false
                }
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    return refuse("does not exist");
                }
                Err(error) if error.kind() == ErrorKind::NotADirectory => {
                    return refuse("is not a folder, so it is not a wendb database");
                }
                Err(error) => return Err(Error::io("read", path, error)),
            };
            // Another process may have created the database since the first look.
            if (occupied || access != Access::Create) && !marker.is_file() {
                return refuse(&format!("is not a wendb database: it has no {MARKER} file"));
            }
            fs::create_dir_all(path).map_err(|error| Error::io("create", path, error))?;
        }

        let io = |error| Error::io("open", &marker, error);
        let writing = access != Access::Read;
        let mut options = File::options();
        let file = options
            .read(true)
            .write(writing)
            .create(access == Access::Create)
            .open(&marker)
            .map_err(io)?;
        lock(&file, path, writing, wait)?;
        let mut text = Vec::new();
        (&file).take(256).read_to_end(&mut text).map_err(io)?;
        let (text, mut folder) = (
            String::from_utf8_lossy(&text),
            Folder {
                path: path.to_owned(),
                marker: file,
                sealed: 0,
            },
        );
        if text.is_empty() && folder.is_blank()? {
            if !writing {
                return refuse("is a database whose creation was cut short; load into it again");
            }
            folder
                .seal(0)
                .and_then(|()| sync_folder(path))
                .and_then(|()| sync_folder(&path.join("..")))
                .map_err(io)?;
            return Ok(folder);
        }
        let mut lines = text.lines();
        let mut number = |heading| lines.next()?.strip_prefix(heading)?.parse::<u64>().ok();
        match (number(MARKER_TEXT), number(SEAL_TEXT)) {
            (Some(version), _) if version != FORMAT_VERSION.into() => refuse(&format!(
                "has format version {version} in its {MARKER} file, and this wendb reads version {FORMAT_VERSION}; upgrade wendb"
            )),
            (Some(_), Some(0)) if !writing && folder.is_blank()? => {
                refuse("is a database whose creation was cut short; load into it again")
            }
            (Some(_), Some(sealed)) => {
                folder.sealed = sealed;
                Ok(folder)
            }
            _ => Err(Error::corrupt(format_args!(
                "{} is unreadable",
                marker.display()
            ))),
        }
    }

    /// Rewrites the marker in place. It keeps its length and fits one sector.
    pub fn seal(&self, commits: u64) -> std::io::Result<()> {
        let mut marker = &self.marker;
        marker.rewind()?;
        marker.write_all(
            format!("{MARKER_TEXT}{FORMAT_VERSION}\n{SEAL_TEXT}{commits:020}\n").as_bytes(),
        )?;
        marker.sync_data()
    }

    pub fn check_seal(&self, commits: u64) -> Result<()> {
        if commits >= self.sealed {
            return Ok(());
        }
        Err(Error::corrupt(format_args!(
            "{} leads to {commits} commits, and {MARKER} says that there were {}",
            self.manifest(),
            self.sealed
        )))
    }

    /// The path of RocksDB's current manifest, or of the file that should name it.
    fn manifest(&self) -> String {
        let name = fs::read_to_string(self.path.join("CURRENT"))
            .ok()
            .filter(|name| self.path.join(name.trim_end()).is_file());
        self.path
            .join(name.as_deref().map_or("CURRENT", str::trim_end))
            .display()
            .to_string()
    }

    /// A failure to open RocksDB, with the file at fault where RocksDB names none.
    pub fn explain(&self, error: rocksdb::Error) -> Error {
        match error.kind() {
            rocksdb::ErrorKind::IOError if !error.as_ref().contains("No such file") => error.into(),
            // A missing table is reported under the older extension that RocksDB tries last.
            _ if error.as_ref().contains(".sst") || error.as_ref().contains(".ldb") => {
                Error::corrupt(error.as_ref().replace(".ldb", ".sst"))
            }
            _ => self.blame_table(&error).unwrap_or_else(|| {
                Error::corrupt(format_args!(
                    "{} or a log after it is unreadable ({error})",
                    self.manifest()
                ))
            }),
        }
    }

    /// A failure to read, which may be that of a table that had yet to be opened.
    #[cold]
    pub fn explain_read(&self, error: rocksdb::Error) -> Error {
        self.blame_table(&error).unwrap_or_else(|| error.into())
    }

    /// RocksDB parses a table's properties before it checks their sum, and names no file if that fails. The
    /// binding can open a single table only to ingest it, so each is offered to a scratch database, with a
    /// missing file after it so that nothing is copied. The table at fault gives the same error.
    fn blame_table(&self, error: &rocksdb::Error) -> Option<Error> {
        if error.kind() != rocksdb::ErrorKind::Corruption || error.as_ref().contains(".sst") {
            return None;
        }
        let scratch = tempfile::tempdir()
            .ok()
            .filter(|scratch| check_room(scratch.path()).is_ok())?;
        let (probe, missing) = (
            rocksdb::DB::open_default(&scratch).ok()?,
            scratch.path().join("missing"),
        );
        let files = fs::read_dir(&self.path)
            .ok()?
            .flatten()
            .map(|entry| entry.path());
        files
            .filter(|file| file.extension().is_some_and(|extension| extension == "sst"))
            .find_map(|table| {
                let same = probe.ingest_external_file(vec![&table, &missing]).err()?;
                let named =
                    || Error::corrupt(format_args!("{} is unreadable ({same})", table.display()));
                error
                    .as_ref()
                    .contains(same.as_ref().trim_end())
                    .then(named)
            })
    }

    /// Whether RocksDB has yet to write anything that could hold data.
    pub fn is_blank(&self) -> Result<bool> {
        let entries =
            fs::read_dir(&self.path).map_err(|error| Error::io("read", &self.path, error))?;
        Ok(!entries.flatten().any(|entry| {
            let name = entry.file_name().to_string_lossy().into_owned();
            name == "CURRENT" || name.ends_with(".sst") || name.ends_with(".log")
        }))
    }

    /// Where a bulk load keeps its files until they are ingested.
    pub fn staging(&self) -> PathBuf {
        self.path.join(STAGING)
    }
}

/// Fails if the files that RocksDB writes when it opens would not fit in `folder`.
pub fn check_room(folder: &Path) -> Result<()> {
    let probe =
        tempfile::tempfile_in(folder).and_then(|mut probe| probe.write_all(&[0xA5; OPENING_BYTES]));
    probe.map_err(|error| Error::io("write in", folder, error))
}

/// Makes the names in a folder durable.
pub fn sync_folder(path: &Path) -> std::io::Result<()> {
    if cfg!(unix) {
        File::open(path)?.sync_all()
    } else {
        Ok(())
    }
}

fn lock(file: &File, path: &Path, exclusive: bool, wait: Duration) -> Result<()> {
    let deadline = Instant::now() + wait;
    loop {
        match if exclusive {
            file.try_lock()
        } else {
            file.try_lock_shared()
        } {
            Ok(()) => return Ok(()),
            Err(TryLockError::Error(error)) => return Err(Error::io("lock", path, error)),
            Err(TryLockError::WouldBlock) if Instant::now() < deadline => {
                std::thread::sleep(Duration::from_millis(20))
            }
            Err(TryLockError::WouldBlock) => {
                let state = if exclusive {
                    "open elsewhere, and a writer needs it alone"
                } else {
                    "being written elsewhere"
                };
                return Err(Error::new(
                    Fault::Locked,
                    format_args!("{} is {state}", path.display()),
                ));
            }
        }
    }
}

/// Whether the folder `path` has a database's marker.
pub fn is_database(path: &Path) -> bool {
    path.join(MARKER).is_file()
}
