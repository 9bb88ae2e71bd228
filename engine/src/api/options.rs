//! Settings for opening a database.

use std::path::Path;
use std::time::Duration;

use wendb_storage::{Access, Settings, Store};

use crate::{Database, Result};

const DEFAULT_WAIT: Duration = Duration::from_secs(5);

/// How to open a [`Database`].
///
/// ```
/// let db = wendb::Options::new().memory(1 << 30).threads(2).temporary()?;
/// # Ok::<(), wendb::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    memory: Option<usize>,
    threads: Option<usize>,
    durability: Durability,
    wait: Option<Duration>,
    /// Set for a database that takes turns.
    linger: Option<Duration>,
}

/// What a commit that has returned survives. Either way, a commit is there whole or not at all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Durability {
    /// A crash of the program or of the machine, and a loss of power. Each commit waits for the
    /// disk.
    #[default]
    Synced,
    /// A crash of the program. If the machine goes down, the last commits may be lost.
    Buffered,
}

impl Options {
    /// Half of the machine's memory and all of its cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// The memory budget in bytes. A load spills to disk beyond it. For reading, half is shared by
    /// the cache of all snapshots and the buffers of writes, and each query may use the other half.
    pub fn memory(self, bytes: usize) -> Self {
        Options {
            memory: Some(bytes),
            ..self
        }
    }

    /// The [memory budget](Self::memory) in bytes, whether it was set or is the default.
    #[doc(hidden)]
    pub fn memory_budget(&self) -> usize {
        self.settings().memory
    }

    /// The most threads that one load or query uses.
    pub fn threads(self, threads: usize) -> Self {
        Options {
            threads: Some(threads),
            ..self
        }
    }

    /// What a commit survives.
    pub fn durability(self, durability: Durability) -> Self {
        Options { durability, ..self }
    }

    /// How long opening for writing waits for another writer to close the database, before it fails
    /// with [`Locked`](crate::ErrorKind::Locked). The default is five seconds.
    pub fn wait(self, wait: Duration) -> Self {
        Options {
            wait: Some(wait),
            ..self
        }
    }

    /// Has [`create`](Self::create) and [`open`](Self::open) give a database that is the writer
    /// only while it writes. Opening it never waits. Each transaction or load [waits](Self::wait)
    /// instead, and starts from the latest commit of any process. Snapshots keep nobody out.
    ///
    /// To become the writer takes as long as several small commits. So the database stays the
    /// writer for `linger` after each write, but makes way as soon as another waits.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path();
    /// let linger = std::time::Duration::from_millis(500);
    /// let db = wendb::Options::new().take_turns(linger).create(path)?;
    /// db.execute("INSERT DATA { ann knows bob }")?;
    /// wendb::Database::open(path)?.execute("INSERT DATA { bob knows cy }")?;
    /// assert_eq!(db.count("knows")?, 2);
    /// # Ok::<(), wendb::Error>(())
    /// ```
    pub fn take_turns(self, linger: Duration) -> Self {
        Options {
            linger: Some(linger),
            ..self
        }
    }

    /// Opens the database in the folder `path` for reading and writing, creating it if the folder
    /// is absent or empty.
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Database> {
        self.open_for_writing(path.as_ref(), Access::Create)
    }

    /// Opens an existing database for reading and writing. Readers may have it open, but no other
    /// writer, unless one of the two [takes turns](Self::take_turns).
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Database> {
        self.open_for_writing(path.as_ref(), Access::Write)
    }

    fn open_for_writing(&self, path: &Path, access: Access) -> Result<Database> {
        Database::start(match self.linger {
            None => Store::open(path, access, self.settings())?,
            Some(linger) => Store::taking_turns(path, access, self.settings(), linger)?,
        })
    }

    /// Opens an existing database for reading, beside any other readers and a writer. It never
    /// waits.
    pub fn open_read_only(&self, path: impl AsRef<Path>) -> Result<Database> {
        Database::start(Store::open(path.as_ref(), Access::Read, self.settings())?)
    }

    /// Creates a database in the system's temporary folder, which is deleted when it is dropped.
    pub fn temporary(&self) -> Result<Database> {
        Database::start(Store::temporary(Settings {
            sync: false,
            ..self.settings()
        })?)
    }

    pub(crate) fn settings(&self) -> Settings {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        Settings {
            memory: self
                .memory
                .unwrap_or_else(|| machine_memory() / 2)
                .max(1 << 20),
            threads: self.threads.unwrap_or_else(cores).clamp(1, 1024),
            sync: self.durability == Durability::Synced,
            wait: self.wait_or_default(),
        }
    }

    pub(crate) fn wait_or_default(&self) -> Duration {
        self.wait.unwrap_or(DEFAULT_WAIT)
    }
}

/// The memory of the machine or its container, where Linux tells; otherwise 4 GiB.
fn machine_memory() -> usize {
    let first_number = |file| {
        std::fs::read_to_string(file)
            .ok()?
            .split_whitespace()
            .find_map(|word| word.parse::<usize>().ok())
    };
    let installed = first_number("/proc/meminfo").map(|kibibytes| kibibytes.saturating_mul(1024));
    let limits = [
        "/sys/fs/cgroup/memory.max",
        "/sys/fs/cgroup/memory/memory.limit_in_bytes",
    ]
    .map(first_number);
    limits
        .into_iter()
        .flatten()
        .fold(installed.unwrap_or(u32::MAX as usize), usize::min)
}
