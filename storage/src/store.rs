//! An open database.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Mutex, ReentrantMutex, RwLock};

use crate::disk::folder::Folder;
use crate::disk::follower::{Follower, News};
use crate::disk::is_database;
use crate::disk::rocks::temporary_folder;
use crate::disk::writer::Writer;
use crate::read::cache::Cache;
use crate::view::View;
use crate::{Access, Draft, Error, Fault, Result, Snapshot};

/// What a store may use of the machine.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Bytes that a load may use. The cache of all snapshots and RocksDB's buffers share half as
    /// much.
    pub memory: usize,
    /// Threads that a load may use.
    pub threads: usize,
    /// Whether a commit waits for the disk.
    pub sync: bool,
    /// How long opening for writing waits for another writer to close.
    pub wait: Duration,
}

/// An open database.
pub struct Store {
    pub(crate) settings: Settings,
    path: PathBuf,
    current: RwLock<Snapshot>,
    role: Role,
}

enum Role {
    Reader {
        follower: Mutex<Box<Follower>>,
    },
    Writer {
        writer: Arc<Writer>,
        /// Held by the thread whose turn it is to write. Says whether that has a draft.
        turn: ReentrantMutex<Cell<bool>>,
    },
}

impl Store {
    /// Opens the database in the folder `path`.
    pub fn open(path: &Path, access: Access, settings: Settings) -> Result<Store> {
        let cache = Cache::new(settings.memory / 2);
        Self::start(
            Folder::open(path, access, settings.wait)?,
            access,
            settings,
            &cache,
        )
    }

    /// A new database that is deleted when the store and its snapshots are dropped.
    pub fn temporary(settings: Settings) -> Result<Store> {
        let home = temporary_folder()?;
        let folder = Folder::open(home.path(), Access::Create, settings.wait)?.owning(home);
        Self::start(
            folder,
            Access::Create,
            settings,
            &Cache::new(settings.memory / 2),
        )
    }

    pub(crate) fn start(
        folder: Folder,
        access: Access,
        settings: Settings,
        cache: &Arc<Cache>,
    ) -> Result<Store> {
        let folder = Arc::new(folder);
        let (snapshot, role) = if access == Access::Read {
            let follower = Follower::open(&folder, settings, cache)?;
            folder.sweep_staging();
            let snapshot = Snapshot::open(follower.view(), cache)?;
            (
                snapshot,
                Role::Reader {
                    follower: Mutex::new(follower.into()),
                },
            )
        } else {
            let writer = Arc::new(Writer::open(&folder, settings, cache)?);
            let snapshot = Snapshot::open(View::of(&writer.rocks), cache)?;
            let lease = writer.tidy(snapshot.generation())?;
            (
                snapshot.moved_to(writer.view(lease)),
                Role::Writer {
                    writer,
                    turn: ReentrantMutex::default(),
                },
            )
        };
        Ok(Store {
            settings,
            path: folder.shown.clone(),
            current: RwLock::new(snapshot),
            role,
        })
    }

    /// The latest version of the graph that this store knows of. It reads nothing.
    pub fn snapshot(&self) -> Snapshot {
        self.current.read().clone()
    }

    /// The latest committed version. A reader first takes in what other processes have committed.
    pub fn refresh(&self) -> Result<Snapshot> {
        let Role::Reader { follower } = &self.role else {
            return Ok(self.snapshot());
        };
        let follower = &mut **follower.lock();
        let current = self.snapshot();
        let cache = current.cache();
        let is_at_its_path = follower.folder.is_at_its_path()?;
        let latest = if !is_at_its_path && is_database(&self.path) {
            // Another database has taken its place, such as a restored backup.
            let folder = Arc::new(Folder::open(&self.path, Access::Read, self.settings.wait)?);
            let replacement = Follower::open(&folder, self.settings, cache)?;
            let latest = Snapshot::open(replacement.view(), cache)?;
            *follower = replacement;
            Ok(latest)
        } else if is_at_its_path || follower.folder.is_in_place()? {
            match follower.read_on()? {
                News::None => return Ok(current),
                News::Commits => {}
                News::Reopen => *follower = Follower::open(&follower.folder, self.settings, cache)?,
            }
            current.followed_by(follower.view())
        } else {
            // It has been deleted. Its files are still open, and nobody can commit to them.
            return Ok(current);
        };
        let latest = latest.inspect_err(|_| follower.forget_listing())?;
        self.publish(latest.clone());
        Ok(latest)
    }

    /// Makes `snapshot` the current version.
    pub(crate) fn publish(&self, snapshot: Snapshot) {
        let replaced = std::mem::replace(&mut *self.current.write(), snapshot);
        // This may delete a generation, which readers should not wait for.
        drop(replaced);
    }

    /// Begins a write, after waiting for any other thread's to end.
    pub fn draft(&self) -> Result<Draft<'_>> {
        let Role::Writer { writer, turn } = &self.role else {
            return Err(Error::new(
                Fault::ReadOnly,
                "the database was opened read-only",
            ));
        };
        let turn = turn.lock();
        writer.check_can_write()?;
        if turn.replace(true) {
            return Err(Error::new(
                Fault::Locked,
                "this thread has a write open on the database already",
            ));
        }
        Ok(Draft::new(self, writer, turn))
    }

    /// `None` for a reader.
    pub(crate) fn writer(&self) -> Option<&Writer> {
        match &self.role {
            Role::Writer { writer, .. } => Some(writer),
            Role::Reader { .. } => None,
        }
    }

    /// Whether it was opened with [`Access::Read`].
    pub fn is_read_only(&self) -> bool {
        self.writer().is_none()
    }

    /// If opening this store created the database, and nothing has been committed to it by the time
    /// that it is closed, it is then removed again, with the folders that were made for it.
    pub fn discard_if_unused(&self) {
        if let Some(writer) = self.writer() {
            writer.discard_if_unused();
        }
    }

    /// The database's folder, as an absolute path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What the store may use of the machine.
    pub fn settings(&self) -> Settings {
        self.settings
    }
}
