//! A database's folder: finding it, creating it, taking the writer's lock, and listing its files.
//! Nothing in a folder is touched before its marker has been read.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::marker::{self, Contents, Marker, Seal};
use super::paths::{self, Resolved, sync_folder};
use super::scratch::{self, Scratch};
use super::waiting::Patience;
use crate::{Error, Fault, Result};

/// The folder in which loads keep their tables until RocksDB takes them in.
const STAGING: &str = "staging";

/// How often a folder may vanish under an open before that is taken to be lasting, as it is behind
/// a dangling symbolic link.
const MAX_VANISHINGS: usize = 100;

/// The file in which RocksDB names its current manifest.
pub const CURRENT: &str = "CURRENT";

/// How a store is opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// An existing database, beside other readers and a writer.
    Read,
    /// An existing database, as its only writer.
    Write,
    /// As `Write`, but an absent or empty folder becomes a new database.
    Create,
}

/// An open database folder. If it was opened for writing, it is locked until this is dropped.
pub(crate) struct Folder {
    /// The path as it was given, made absolute. It is for people.
    pub shown: PathBuf,
    /// The path by which files are opened.
    pub root: Resolved,
    marker: Marker,
    /// If this open made the database, the folders that it made for it.
    created: Option<Vec<PathBuf>>,
    discarded: AtomicBool,
    /// A temporary database's folder, which is deleted last.
    temporary: Option<tempfile::TempDir>,
}

/// The files of a folder that RocksDB reads.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Listing {
    /// A manifest says which tables make up the database. There are two while one replaces another.
    pub manifests: Vec<Growing>,
    /// A log holds the commits that are in no table yet. The oldest comes first.
    pub logs: Vec<Growing>,
    pub tables: Vec<NumberedFile>,
    pub has_current: bool,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct NumberedFile {
    pub number: u64,
    pub name: String,
}

/// A file that is only ever added to, so that its length tells whether it has changed.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Growing {
    pub file: NumberedFile,
    pub bytes: u64,
}

impl Listing {
    pub fn of(folder: &Path) -> io::Result<Listing> {
        let mut listing = Listing::default();
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let Ok(name) = entry.file_name().into_string() else {
                continue;
            };
            listing.has_current |= name == CURRENT;
            let numbered = |digits: Option<&str>| {
                Some(NumberedFile {
                    number: digits?.parse().ok()?,
                    name: name.clone(),
                })
            };
            listing.tables.extend(numbered(name.strip_suffix(".sst")));
            let growing = [
                (&mut listing.logs, numbered(name.strip_suffix(".log"))),
                (
                    &mut listing.manifests,
                    numbered(name.strip_prefix("MANIFEST-")),
                ),
            ];
            for (files, file) in growing {
                let Some(file) = file else { continue };
                match fs::metadata(entry.path()) {
                    Ok(metadata) => files.push(Growing {
                        file,
                        bytes: metadata.len(),
                    }),
                    // A writer has just deleted it.
                    Err(error) if error.kind() == ErrorKind::NotFound => {}
                    Err(error) => return Err(error),
                }
            }
        }
        listing.manifests.sort();
        listing.logs.sort();
        listing.tables.sort();
        Ok(listing)
    }

    /// Whether this differs from `other` by nothing but the lengths of its logs.
    pub fn has_files_of(&self, other: &Listing) -> bool {
        let logs =
            |listing: &Listing| Vec::from_iter(listing.logs.iter().map(|log| log.file.number));
        self.manifests == other.manifests
            && self.tables == other.tables
            && self.has_current == other.has_current
            && logs(self) == logs(other)
    }

    /// Whether RocksDB has yet to write anything that could hold data.
    pub fn is_blank(&self) -> bool {
        !self.has_current && self.tables.is_empty() && self.logs.is_empty()
    }
}

impl Folder {
    /// Opens the folder `path`. A writer waits up to `wait` for another to close it.
    pub fn open(path: &Path, access: Access, wait: Duration) -> Result<Folder> {
        let shown =
            std::path::absolute(path).map_err(|_| not_a_database(path, "does not exist"))?;
        let began = Instant::now();
        let mut created = Vec::new();
        let mut vanishings = 0;
        let mut is_worth_retrying = || {
            vanishings += 1;
            vanishings < MAX_VANISHINGS
        };
        // A first load that fails removes its database again, and can do so at any point of this.
        // Then it is all tried anew.
        loop {
            if !marker::is_database(&shown) {
                check_is_vacant(path, &shown, access)?;
                paths::check_nameable(&shown)?;
                let made = paths::create_folders(&shown);
                match made {
                    Err(error) if error.kind() == ErrorKind::NotFound && is_worth_retrying() => {
                        continue;
                    }
                    made => created.extend(made.map_err(|error| Error::io("create", path, error))?),
                }
            }
            let mut options = File::options();
            options
                .read(true)
                .write(access != Access::Read)
                .create(access == Access::Create);
            let opened = Resolved::new(&shown).and_then(|root| {
                let marker = Marker::open(&root, &options);
                Ok((
                    marker.map_err(|error| Error::io("open", &path.join(marker::NAME), error))?,
                    root,
                ))
            });
            let (marker, root) = match opened {
                Err(error) if error.is_not_found() && is_worth_retrying() => continue,
                opened => opened?,
            };
            let mut folder = Folder::new(shown.clone(), root, marker);
            if access == Access::Read {
                return Ok(folder);
            }
            folder.marker.lock(path, began, Patience::of(wait))?;
            if folder.is_at_its_path()? {
                folder.initialise_if_blank(created)?;
                return Ok(folder);
            }
        }
    }

    fn new(shown: PathBuf, root: Resolved, marker: Marker) -> Folder {
        Folder {
            shown,
            root,
            marker,
            created: None,
            discarded: AtomicBool::new(false),
            temporary: None,
        }
    }

    /// This folder once more, even if it has been renamed, and without any lock that this has.
    pub fn open_for_reading(&self) -> Result<Folder> {
        self.open_again(File::options().read(true))
    }

    /// This folder once more, even if it has been renamed, with the writer's lock.
    pub fn open_for_writing(&self, patience: Patience) -> Result<Folder> {
        self.check_is_in_place()?;
        let mut folder = self.open_again(File::options().read(true).write(true))?;
        folder.marker.lock(&self.shown, Instant::now(), patience)?;
        self.check_is_in_place()?;
        folder.initialise_if_blank(Vec::new())?;
        Ok(folder)
    }

    fn open_again(&self, options: &fs::OpenOptions) -> Result<Folder> {
        let root = Resolved::new(&self.root)?;
        let marker = Marker::open(&root, options)
            .map_err(|error| Error::io("open", &self.shown.join(marker::NAME), error))?;
        Ok(Folder::new(self.shown.clone(), root, marker))
    }

    /// Has the `temporary` folder, which is this one, deleted when it is closed.
    pub fn owning(mut self, temporary: tempfile::TempDir) -> Folder {
        self.temporary = Some(temporary);
        self
    }

    fn initialise_if_blank(&mut self, created: Vec<PathBuf>) -> Result<()> {
        if !matches!(self.marker.read(&self.shown)?, Contents::Empty) || !self.list()?.is_blank() {
            return Ok(());
        }
        self.created = Some(created);
        let written = self
            .marker
            .seal(Seal::NEW)
            .and_then(|()| sync_folder(&self.root));
        let written = written.and_then(|()| sync_folder(&self.root.join("..")));
        written.map_err(|error| Error::io("write in", &self.shown, error))
    }

    /// Whether the path that was given still leads to this database.
    pub fn is_at_its_path(&self) -> Result<bool> {
        self.marker
            .is_in(&self.shown)
            .map_err(|error| Error::io("read", &self.shown, error))
    }

    /// Whether this database is still in the folder that was opened, and has not been deleted.
    pub fn is_in_place(&self) -> Result<bool> {
        self.marker
            .is_in(&self.root)
            .map_err(|error| Error::io("read", &self.shown, error))
    }

    /// Fails unless it [is in place](Self::is_in_place).
    pub fn check_is_in_place(&self) -> Result<()> {
        self.check_is_same(self)
    }

    /// Fails unless this database is the one that is in the folder `other`.
    pub fn check_is_same(&self, other: &Folder) -> Result<()> {
        let is_same = self.marker.is_in(&other.root);
        if is_same.map_err(|error| Error::io("read", &self.shown, error))? {
            return Ok(());
        }
        let why = "is gone: it was deleted or moved while it was open";
        Err(not_a_database(&self.shown, why))
    }

    pub fn list(&self) -> Result<Listing> {
        Listing::of(&self.root).map_err(|error| Error::io("read", &self.shown, error))
    }

    /// The format, and the number of commits when a writer last closed the database.
    pub fn last_seal(&self) -> Result<Seal> {
        match self.marker.read(&self.shown)? {
            Contents::Sealed(seal) => Ok(seal),
            Contents::Empty if self.list()?.is_blank() => Ok(Seal::NEW),
            Contents::Empty | Contents::Unreadable => Err(Error::corrupt(format_args!(
                "{} is unreadable",
                self.show(marker::NAME)
            ))),
        }
    }

    pub fn seal(&self, seal: Seal) -> io::Result<()> {
        self.marker.seal(seal)
    }

    /// How messages name the file `name`.
    pub fn show(&self, name: &str) -> String {
        self.shown.join(name).display().to_string()
    }

    /// The name of RocksDB's current manifest, if there is such a file.
    pub fn manifest(&self) -> Option<String> {
        let name = fs::read_to_string(self.root.join(CURRENT))
            .ok()?
            .trim_end()
            .to_owned();
        self.root.join(&name).is_file().then_some(name)
    }

    /// How messages name the current manifest, or else the file that should name it.
    pub fn show_manifest(&self) -> String {
        self.show(self.manifest().as_deref().unwrap_or(CURRENT))
    }

    /// A place for a load's tables. Dropping it deletes them.
    pub fn stage(&self) -> Result<Staged<'_>> {
        let staging = self.root.join(STAGING);
        let create = || fs::create_dir_all(&staging).and_then(|()| Scratch::new(&staging, ""));
        // A reader's sweep can take the folder while it is still empty.
        let scratch = (1..MAX_VANISHINGS).fold(create(), |made, _| made.or_else(|_| create()));
        let scratch = scratch.map_err(|error| Error::io("create", &staging, error))?;
        Ok(Staged {
            scratch: Some(scratch),
            folder: self,
        })
    }

    /// Deletes the tables that killed loads had staged. A load that is running is not disturbed.
    pub fn sweep_staging(&self) {
        let staging = self.root.join(STAGING);
        scratch::sweep(&staging, "");
        let _ = fs::remove_dir(staging);
    }

    /// Deletes all that is staged. Only the writer may, and only while it is not loading.
    pub fn clear_staging(&self) {
        let _ = fs::remove_dir_all(self.root.join(STAGING));
    }

    /// If this open made the database, has it removed when it is closed.
    pub fn discard_if_new(&self) {
        self.discarded.store(true, Ordering::Relaxed);
    }

    /// The order leaves a database without commits wherever it is cut short. The marker goes last,
    /// while its lock is still held, so a writer that waits for it finds the folder clear.
    fn remove_files(&self) -> io::Result<()> {
        let listing = Listing::of(&self.root)?;
        if !listing.tables.is_empty() {
            return Err(ErrorKind::DirectoryNotEmpty.into());
        }
        for log in &listing.logs {
            fs::remove_file(self.root.join(&log.file.name))?;
        }
        fs::remove_file(self.root.join(CURRENT))?;
        for entry in fs::read_dir(&*self.root)? {
            let name = entry?.file_name();
            let is_ours = ["MANIFEST-", "OPTIONS-", "IDENTITY", "LOCK", "LOG"]
                .iter()
                .any(|start| name.as_encoded_bytes().starts_with(start.as_bytes()));
            if is_ours {
                fs::remove_file(self.root.join(name))?;
            }
        }
        fs::remove_file(self.root.join(marker::NAME))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // If this fails, what is left is an empty database, so there is nothing to report.
        if self.discarded.load(Ordering::Relaxed)
            && let Some(created) = &self.created
            && self.is_at_its_path().is_ok_and(|in_place| in_place)
            && self.remove_files().is_ok()
        {
            paths::remove_empty_folders(created);
        }
    }
}

/// The folder that holds one load's tables.
pub(crate) struct Staged<'a> {
    scratch: Option<Scratch>,
    folder: &'a Folder,
}

impl Staged<'_> {
    pub fn table(&self, number: usize) -> PathBuf {
        let scratch = self.scratch.as_ref().expect("it is there until the drop");
        scratch.path().join(format!("{number}.sst"))
    }
}

impl Drop for Staged<'_> {
    fn drop(&mut self) {
        self.scratch = None;
        self.folder.clear_staging();
    }
}

fn not_a_database(path: &Path, why: &str) -> Error {
    Error::new(Fault::NoDatabase, format_args!("{} {why}", path.display()))
}

/// For a folder that had no marker: fails unless a database may be created in it, or has been
/// since. The user wrote `path`, and `absolute` is the same folder.
fn check_is_vacant(path: &Path, absolute: &Path, access: Access) -> Result<()> {
    let is_occupied = || match fs::read_dir(absolute) {
        Ok(mut entries) => Ok(entries.next().is_some()),
        Err(error) => match error.kind() {
            ErrorKind::NotFound if access == Access::Create => Ok(false),
            ErrorKind::NotFound => Err(not_a_database(path, "does not exist")),
            ErrorKind::NotADirectory => Err(not_a_database(
                path,
                "is not a folder, so it is not a wendb database",
            )),
            _ => Err(Error::io("read", path, error)),
        },
    };
    // Files without a marker may be those of a database that came and went between the two looks,
    // so they are believed only if they are still there at a second try.
    for _ in 0..2 {
        let is_free = !is_occupied()? && access == Access::Create;
        if is_free || marker::is_database(absolute) {
            return Ok(());
        }
    }
    Err(not_a_database(
        path,
        &format!("is not a wendb database: it has no {} file", marker::NAME),
    ))
}
