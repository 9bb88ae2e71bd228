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
use crate::disk::turns::{Turns, let_others_go_first};
use crate::disk::writer::Writer;
use crate::read::cache::Cache;
use crate::view::View;
use crate::write::Permit;
use crate::{Access, Draft, Error, Fault, Hold, Patience, Result, Snapshot};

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
    /// How long becoming the writer waits for another one.
    pub wait: Duration,
}

/// An open database.
pub struct Store {
    pub(crate) settings: Settings,
    path: PathBuf,
    current: RwLock<Snapshot>,
    role: Role,
    /// Held by the thread that writes. Says whether that has a draft.
    drafting: ReentrantMutex<Cell<bool>>,
}

enum Role {
    Reader {
        follower: Mutex<Box<Follower>>,
    },
    Writer {
        writer: Arc<Writer>,
    },
    /// A reader that is also the writer while it writes.
    TurnTaker {
        follower: Mutex<Box<Follower>>,
        turns: Turns,
        access: Access,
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

    /// Opens the database in the folder `path` without waiting for anybody. Unless `access` is
    /// [`Access::Read`], the store is the writer during each draft, and for up to `linger` after it.
    pub fn taking_turns(
        path: &Path,
        access: Access,
        settings: Settings,
        linger: Duration,
    ) -> Result<Store> {
        if access == Access::Create {
            create_if_absent(path, settings)?;
        }
        let store = Self::open(path, Access::Read, settings)?;
        let role = match store.role {
            Role::Reader { follower } if access != Access::Read => Role::TurnTaker {
                follower,
                turns: Turns::new(linger),
                access,
            },
            role => role,
        };
        Ok(Store { role, ..store })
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
                Role::Writer { writer },
            )
        };
        Ok(Store {
            settings,
            path: folder.shown.clone(),
            current: RwLock::new(snapshot),
            role,
            drafting: ReentrantMutex::default(),
        })
    }

    /// The latest version of the graph that this store knows of. It reads nothing.
    pub fn snapshot(&self) -> Snapshot {
        self.current.read().clone()
    }

    /// The latest committed version. A reader first takes in what other processes have committed.
    pub fn refresh(&self) -> Result<Snapshot> {
        match &self.role {
            Role::Writer { .. } => Ok(self.snapshot()),
            Role::Reader { follower } => self.follow(&mut follower.lock()),
            Role::TurnTaker {
                follower, turns, ..
            } => {
                // A turn's first draft waits for this lock, so no commit of ours can overtake us.
                let mut follower = follower.lock();
                match turns.is_ours() {
                    true => Ok(self.snapshot()),
                    false => self.follow(&mut follower),
                }
            }
        }
    }

    /// Moves `follower` and the current version on to the latest commit.
    fn follow(&self, follower: &mut Follower) -> Result<Snapshot> {
        let current = self.snapshot();
        if follower.is_surely_up_to_date() {
            return Ok(current);
        }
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

    /// Begins a write, after waiting for any other thread's to end. A store that takes turns also
    /// waits for other processes, and moves on to their latest commit.
    pub fn draft(&self) -> Result<Draft<'_>> {
        let drafting = self.drafting.lock();
        if drafting.get() {
            return Err(Error::new(
                Fault::Locked,
                "this thread has a write open on the database already",
            ));
        }
        let permit = self.permit()?;
        permit.writer.check_can_write()?;
        drafting.set(true);
        Ok(Draft::new(self, permit, drafting))
    }

    fn permit(&self) -> Result<Permit> {
        if let Role::Writer { writer } = &self.role {
            return Ok(Permit::lasting(writer, &self.snapshot()));
        }
        let hold = self.hold_turn(Patience::of(self.settings.wait))?;
        let (Some(hold), Role::TurnTaker { follower, .. }) = (hold, &self.role) else {
            return Err(Error::new(
                Fault::ReadOnly,
                "the database was opened read-only",
            ));
        };
        let mut follower = follower.lock();
        hold.writer().rocks.folder.check_is_same(&follower.folder)?;
        // Our own commits pile up in memory, until a new follower finds them in the tables.
        if !follower.has_latest_tables()? {
            self.follow_anew(&mut follower)?;
        }
        Ok(Permit::for_turn(hold, &self.snapshot()))
    }

    /// Moves the current version on to the latest commit, in the tables as they are now.
    fn follow_anew(&self, follower: &mut Follower) -> Result<()> {
        let current = self.snapshot();
        let fresh = Follower::open(&follower.folder, self.settings, current.cache())?;
        self.publish(current.followed_by(fresh.view())?);
        *follower = fresh;
        Ok(())
    }

    /// Waits until it is this store's turn to write, so that a [draft](Self::draft) need not.
    /// `None` for a store that does not take turns.
    pub fn hold_turn(&self, patience: Patience) -> Result<Option<Hold>> {
        let Role::TurnTaker {
            follower,
            turns,
            access,
        } = &self.role
        else {
            return Ok(None);
        };
        let hold = turns.hold(|| {
            let folder = Arc::new(self.lock_folder(follower, *access, patience)?);
            let cache = self.snapshot().cache().clone();
            let writer = Arc::new(Writer::open(&folder, self.settings, &cache)?);
            let mut follower = follower.lock();
            // The follower moves to a database that takes the place of its own, as one may just have.
            folder.check_is_same(&follower.folder)?;
            self.follow_anew(&mut follower)?;
            writer.tidy(self.snapshot().generation())?;
            Ok(writer)
        });
        hold.map(Some)
    }

    /// Takes the writer's lock on the database that `follower` reads.
    fn lock_folder(
        &self,
        follower: &Mutex<Box<Follower>>,
        access: Access,
        patience: Patience,
    ) -> Result<Folder> {
        let lock = || {
            self.refresh()?;
            let followed = follower.lock().folder.clone();
            let_others_go_first(&followed.root);
            followed.open_for_writing(patience)
        };
        // Another process's first load removes the database again if it fails.
        let may_create = || access == Access::Create && self.snapshot().head().commits == 0;
        match lock() {
            Err(error) if error.fault() == Fault::NoDatabase && may_create() => {
                create_if_absent(&self.path, self.settings)?;
                lock()
            }
            locked => locked,
        }
    }

    /// Has every turn end with its last write from now on, so that none is left to a thread.
    pub fn stop_lingering(&self) {
        if let Role::TurnTaker { turns, .. } = &self.role {
            turns.stop_lingering();
        }
    }

    /// `None` unless the store is the writer for as long as it is open.
    pub(crate) fn writer(&self) -> Option<&Writer> {
        match &self.role {
            Role::Writer { writer } => Some(writer),
            Role::Reader { .. } | Role::TurnTaker { .. } => None,
        }
    }

    /// Whether other processes can commit while it is open.
    pub fn follows_others(&self) -> bool {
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

/// Makes a database at `path`, unless there is one or another process is making it. It never waits.
fn create_if_absent(path: &Path, settings: Settings) -> Result<()> {
    if is_database(path) {
        return Ok(());
    }
    let wait = Duration::ZERO;
    match Store::open(path, Access::Create, Settings { wait, ..settings }) {
        Err(error) if error.fault() != Fault::Locked => Err(error),
        _ => Ok(()),
    }
}
