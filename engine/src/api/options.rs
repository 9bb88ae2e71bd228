//! Settings for opening a database and for running a statement.

use std::path::Path;
use std::time::Duration;

use wendb_query::{Dialect, Language};
use wendb_storage::{Access, Settings, Store};

use crate::traverse::Limits;
use crate::{Cancel, Database, Mapping, Result};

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

    /// Opens the database in the folder `path` for reading and writing, creating it if the folder
    /// is absent or empty.
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Database> {
        Database::start(Store::open(path.as_ref(), Access::Create, self.settings())?)
    }

    /// Opens an existing database for reading and writing. Readers may have it open, but no other
    /// writer.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Database> {
        Database::start(Store::open(path.as_ref(), Access::Write, self.settings())?)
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
            wait: self.wait.unwrap_or(DEFAULT_WAIT),
        }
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

/// How to run a statement.
#[derive(Clone, Debug, Default)]
pub struct QueryOptions {
    pub(crate) untyped: bool,
    pub(crate) limits: Limits,
    pub(crate) mapping: Option<Mapping>,
    /// The rules to plan with, in place of all of them.
    #[cfg(test)]
    pub(crate) rules: Option<Vec<crate::optimise::rules::Rule>>,
    pub(crate) language: Language,
    pub(crate) base: Option<String>,
    pub(crate) patience: super::waiting::Patience,
}

impl QueryOptions {
    /// In the native language, typed, with no limit and no timeout.
    pub fn new() -> Self {
        Self::default()
    }

    /// The language that statements are written in.
    ///
    /// ```
    /// use wendb::{Language, QueryOptions};
    ///
    /// # let db = wendb::Database::temporary()?;
    /// db.execute("INSERT DATA { ann uses Firefox . bob uses Firefox }")?;
    /// let browsers = "SELECT ?browser { ?person <uses> ?browser }";
    /// let sparql = QueryOptions::new().language(Language::Sparql);
    /// assert_eq!(db.snapshot().query(browsers)?.count(), 1);
    /// assert_eq!(db.snapshot().query_with(browsers, &sparql)?.count(), 2);
    /// # Ok::<(), wendb::Error>(())
    /// ```
    pub fn language(self, language: Language) -> Self {
        QueryOptions { language, ..self }
    }

    /// The [language](Self::language) that is chosen.
    pub fn chosen_language(&self) -> Language {
        self.language
    }

    /// The IRI that a statement's relative IRIs are resolved against, unless it has a `BASE`.
    /// Without one, `<alice>` is the plain name.
    pub fn base(self, iri: impl Into<String>) -> Self {
        QueryOptions {
            base: Some(iri.into()),
            ..self
        }
    }

    pub(crate) fn dialect(&self) -> Dialect<'_> {
        Dialect {
            language: self.language,
            base: self.base.as_deref(),
        }
    }

    /// Whether the planner and the evaluator use the graph's classes. The answer is the same.
    pub fn typed(self, typed: bool) -> Self {
        QueryOptions {
            untyped: !typed,
            ..self
        }
    }

    /// Stops the search once it has this many rows. Which rows those are is not defined.
    pub fn limit(mut self, rows: u64) -> Self {
        self.limits.rows = Some(rows);
        self
    }

    /// The [limit](Self::limit), if one is set.
    pub fn row_limit(&self) -> Option<u64> {
        self.limits.rows
    }

    /// Makes [`count_with`](crate::Snapshot::count_with) do the sort of an `ORDER BY`, which a count
    /// does not need. This is for timing a statement without its output.
    pub fn sort_when_counting(mut self) -> Self {
        self.limits.sorts_counted_rows = true;
        self
    }

    /// Fails with [`Timeout`](crate::ErrorKind::Timeout) if the last row has not been taken by
    /// then.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = Some(timeout);
        self
    }

    /// The most bytes that the query may use, in place of half of the database's budget. A program
    /// that runs many queries at once can divide that half among them.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.limits.memory = Some(bytes);
        self
    }

    /// Asks about the target of `mapping`, whose source the graph is, and gives the certain
    /// answers: those that every solution has. Unless the mapping is full, the first statement
    /// writes a temporary database.
    pub fn through(self, mapping: &Mapping) -> Self {
        QueryOptions {
            mapping: Some(mapping.clone()),
            ..self
        }
    }

    /// Calls `goes_on` some twenty times a second on the thread that waits for [`Rows`](crate::Rows),
    /// and cancels the query if it gives false. This is for a program that can notice an interrupt
    /// only on that thread, as Python's interpreter does.
    pub fn while_waiting(mut self, goes_on: fn() -> bool) -> Self {
        self.patience = Some(goes_on);
        self
    }

    /// Lets `cancel` stop the query.
    pub fn cancel_with(mut self, cancel: &Cancel) -> Self {
        self.limits.cancel = Some(cancel.clone());
        self
    }
}
