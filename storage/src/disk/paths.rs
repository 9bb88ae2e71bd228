//! Making folders that survive a loss of power, and naming them to RocksDB.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::{Error, Fault, Result};

/// Where Linux shows the files that a process has open, each under its number.
const OPEN_FILES: &str = "/proc/self/fd";

/// Makes the names in a folder durable.
pub fn sync_folder(path: &Path) -> io::Result<()> {
    if cfg!(unix) {
        File::open(path)?.sync_all()
    } else {
        Ok(())
    }
}

/// Creates the absolute `path` and its missing parents, each durably, and returns the folders that
/// were missing, outermost first.
pub fn create_folders(path: &Path) -> io::Result<Vec<PathBuf>> {
    let missing = path.ancestors().take_while(|folder| !folder.exists());
    let mut missing: Vec<PathBuf> = missing.map(Path::to_owned).collect();
    missing.reverse();
    for folder in &missing {
        match fs::create_dir(folder) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
            _ => sync_folder(folder.parent().unwrap_or(folder))?,
        }
    }
    Ok(missing)
}

/// Undoes [`create_folders`], as far as the folders are still empty.
pub fn remove_empty_folders(created: &[PathBuf]) {
    let _ = created.iter().rev().try_for_each(fs::remove_dir);
}

/// Fails if a folder at the absolute `path` could not be [`Resolved`].
pub fn check_nameable(path: &Path) -> Result<()> {
    if path.to_str().is_some() || Path::new(OPEN_FILES).is_dir() {
        return Ok(());
    }
    Err(not_utf8(path))
}

fn not_utf8(path: &Path) -> Error {
    let message = format!(
        "the path {} is not UTF-8, which a database's must be here",
        path.display()
    );
    Error::new(Fault::NoDatabase, message)
}

/// A UTF-8 path that leads to one folder for as long as it is held.
///
/// RocksDB keeps the path that it was given, and deletes there the files that it does not know. If
/// the path came to mean another database, both would be ruined. So on Linux the folder is held
/// open and named as `/proc/self/fd/7`, which survives a change of directory or a rename, and works
/// for a name that is not UTF-8. Elsewhere this is the folder's canonical path.
pub struct Resolved {
    path: PathBuf,
    _held_open: Option<File>,
}

impl Resolved {
    pub fn new(folder: &Path) -> Result<Resolved> {
        let unreadable = |error| Error::io("read", folder, error);
        #[cfg(target_os = "linux")]
        {
            let held_open = File::open(folder).map_err(unreadable)?;
            if let Some(path) = path_by_number(&held_open) {
                return Ok(Resolved {
                    path,
                    _held_open: Some(held_open),
                });
            }
        }
        let path = fs::canonicalize(folder).map_err(unreadable)?;
        if path.to_str().is_none() {
            return Err(not_utf8(&path));
        }
        Ok(Resolved {
            path,
            _held_open: None,
        })
    }
}

/// The path that leads to the `open` file by its number, unless `/proc` is not mounted.
#[cfg(target_os = "linux")]
fn path_by_number(open: &File) -> Option<PathBuf> {
    use std::os::fd::AsRawFd;
    let path = Path::new(OPEN_FILES).join(open.as_raw_fd().to_string());
    leads_to(&path, open).unwrap_or(false).then_some(path)
}

/// A path to a folder, such as `/proc/self/fd/8`, that can be made to lead to no folder at all.
#[cfg(target_os = "linux")]
pub struct Revocable {
    path: PathBuf,
    held_open: std::os::fd::OwnedFd,
    /// What takes the folder's number. Were the number just closed, another folder could get it.
    dead_end: io::PipeReader,
}

#[cfg(target_os = "linux")]
impl Revocable {
    /// `None` if the system has no such paths.
    pub fn new(folder: &Path) -> io::Result<Option<Revocable>> {
        let held_open = File::open(folder)?;
        let Some(path) = path_by_number(&held_open) else {
            return Ok(None);
        };
        let (dead_end, _) = io::pipe()?;
        Ok(Some(Revocable {
            path,
            held_open: held_open.into(),
            dead_end,
        }))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn revoke(&mut self) -> io::Result<()> {
        use rustix::io::{DupFlags, dup3};
        Ok(dup3(
            &self.dead_end,
            &mut self.held_open,
            DupFlags::CLOEXEC,
        )?)
    }
}

/// Only Linux has such paths.
#[cfg(not(target_os = "linux"))]
pub enum Revocable {}

#[cfg(not(target_os = "linux"))]
impl Revocable {
    pub fn new(_: &Path) -> io::Result<Option<Revocable>> {
        Ok(None)
    }

    pub fn path(&self) -> &Path {
        match *self {}
    }

    pub fn revoke(&mut self) -> io::Result<()> {
        match *self {}
    }
}

/// `message`, with each [`Resolved`] path in it replaced by one that people know.
pub fn with_real_paths(message: &str) -> String {
    let marker = format!("{OPEN_FILES}/");
    let mut pieces = message.split(&marker);
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let digits = piece
            .find(|c: char| !c.is_ascii_digit())
            .unwrap_or(piece.len());
        let (number, rest) = piece.split_at(digits);
        let alias = Path::new(OPEN_FILES).join(number);
        text += &fs::read_link(&alias).unwrap_or(alias).to_string_lossy();
        text += rest;
    }
    text
}

impl std::ops::Deref for Resolved {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.path
    }
}

/// Whether `path` still leads to the file or folder that is `open`.
pub fn leads_to(path: &Path, open: &File) -> io::Result<bool> {
    let named = match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(false),
        named => named?,
    };
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        let open = open.metadata()?;
        Ok((named.dev(), named.ino()) == (open.dev(), open.ino()))
    }
    #[cfg(not(unix))]
    Ok(named.created().ok() == open.metadata()?.created().ok())
}
