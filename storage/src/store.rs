//! An open database.

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{ReentrantMutex, RwLock};

use crate::disk::folder::{Folder, LOCK_WAIT, STAGING};
use crate::format::keys::Generation;
use crate::read::cache::Cache;
use crate::view::{Rocks, View};
use crate::{Access, Draft, Error, Fault, Result, Snapshot};

/// What a store may use of the machine.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Bytes that a load may use. A snapshot's cache gets half as much.
    pub memory: usize,
    /// Threads that a load may use.
    pub threads: usize,
    /// Whether a commit waits for the disk.
    pub sync: bool,
}

/// An open database.
pub struct Store {
    pub(crate) rocks: Arc<Rocks>,
    pub(crate) settings: Settings,
    pub(crate) current: RwLock<Snapshot>,
    /// Says whether the thread that holds it has a draft.
    writer: ReentrantMutex<Cell<bool>>,
}

impl Store {
    /// Opens the database in the folder `path`.
    pub fn open(path: &Path, access: Access, settings: Settings) -> Result<Store> {
        if access == Access::Read && path.join(STAGING).exists() {
            // A load was killed here, or is running. A reader tidies up only if it can at once.
            let _ = Folder::open(path, Access::Write, Duration::ZERO)
                .and_then(|folder| Self::start(Rocks::open(folder, true, None)?, settings));
        }
        Self::start(
            Rocks::open(
                Folder::open(path, access, LOCK_WAIT)?,
                access != Access::Read,
                None,
            )?,
            settings,
        )
    }

    /// A new database that is deleted when the store and its snapshots are dropped.
    pub fn temporary(settings: Settings) -> Result<Store> {
        let home = tempfile::Builder::new().prefix("wendb-").tempdir();
        let home =
            home.map_err(|error| Error::io("create a folder in", &std::env::temp_dir(), error))?;
        Self::start(
            Rocks::open(
                Folder::open(home.path(), Access::Create, LOCK_WAIT)?,
                true,
                Some(home),
            )?,
            settings,
        )
    }

    fn start(rocks: Rocks, settings: Settings) -> Result<Store> {
        let rocks = Arc::new(rocks);
        let current = RwLock::new(Snapshot::open(
            View::new(&rocks),
            &Cache::new(settings.memory / 2),
        )?);
        let store = Store {
            rocks,
            settings,
            current,
            writer: ReentrantMutex::default(),
        };
        if store.rocks.writable {
            store.tidy()?;
        }
        Ok(store)
    }

    /// The latest committed version of the graph.
    pub fn snapshot(&self) -> Snapshot {
        self.current.read().clone()
    }

    /// Begins a write, after waiting for any other to end.
    pub fn draft(&self) -> Result<Draft<'_>> {
        if !self.rocks.writable {
            return Err(Error::new(
                Fault::ReadOnly,
                "the database was opened read-only",
            ));
        }
        let writer = self.writer.lock();
        if writer.replace(true) {
            return Err(Error::new(
                Fault::Locked,
                "this thread has a write open on the database already",
            ));
        }
        Ok(Draft::new(self, writer))
    }

    /// The database's folder.
    pub fn path(&self) -> &Path {
        &self.rocks.folder.path
    }

    /// What the store may use of the machine.
    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// Deletes what the head does not point to: the generation that a rebuild replaced, and
    /// whatever an abandoned or killed one left. The caller is the only writer.
    pub(crate) fn tidy(&self) -> Result<()> {
        let live = Generation(self.snapshot().head().generation);
        for (from, to) in [(Generation(1), live), (live.next(), Generation(u32::MAX))] {
            let (from, to, db) = (from.start(), to.start(), &self.rocks.db);
            let mut keys = db.raw_iterator();
            keys.seek(from);
            keys.status()
                .map_err(|error| self.rocks.folder.explain_read(error))?;
            let occupied = keys.key().is_some_and(|key| key < &to[..]);
            drop(keys);
            if occupied {
                let mut batch = rocksdb::WriteBatch::default();
                batch.delete_range(from, to);
                db.write(batch)?;
                db.compact_range(Some(from), Some(to));
            }
        }
        // This goes last, because it is what tells a reader that there is something to tidy.
        let staging = self.rocks.folder.staging();
        if staging.exists() {
            std::fs::remove_dir_all(&staging)
                .map_err(|error| Error::io("delete", &staging, error))?;
        }
        Ok(())
    }
}
