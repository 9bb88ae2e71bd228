//! An open RocksDB, and what its errors mean. Only the API that `rocksdb` 0.21 to 0.25 share is
//! used.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use rocksdb::{BlockBasedOptions, DB, DBCompressionType, LogLevel, Options};

use super::folder::Folder;
use super::handle::Handle;
use super::paths::Resolved;
use crate::format::catalog::{self, Head};
use crate::format::keys;
use crate::read::cache::{Cache, Reservation};
use crate::{Error, Fault, Result, Settings};

/// More than the files that RocksDB writes when it opens.
const OPENING_BYTES: usize = 64 << 10;

/// An open RocksDB. Fields drop in order: it closes, and then the folder's lock goes.
pub(crate) struct Rocks {
    pub db: Handle,
    pub folder: Arc<Folder>,
    /// Whether a table deletes a range of keys, as release 0.1 did. See
    /// [`Cursor`](crate::view::Cursor).
    pub has_range_deletions: bool,
    /// Whether this is a reader that could not keep every table open.
    opens_tables_late: bool,
    /// What its buffers, and a reader's copy of the logs, take of the budget.
    pub memory: Reservation,
}

/// RocksDB's own cache of uncompressed blocks. It serves look-ups and small writes.
fn block_cache_bytes(settings: Settings) -> usize {
    (settings.memory / 32).min(8 << 20)
}

/// What is left for the program itself: its code, its stacks and its allocator's spare pages.
fn program_bytes(settings: Settings) -> usize {
    (settings.memory / 8).min(32 << 20)
}

/// The options that readers and the writer share.
pub(super) fn options(settings: Settings) -> Options {
    // The table format and the compression are fixed, so that builds against the system's RocksDB
    // and against the bundled one open each other's files.
    let mut table = BlockBasedOptions::default();
    table.set_format_version(5);
    table.set_block_size(8 << 10);
    table.set_block_cache(&rocksdb::Cache::new_lru_cache(block_cache_bytes(settings)));
    let mut options = Options::default();
    options.set_block_based_table_factory(&table);
    options.set_compression_type(DBCompressionType::Lz4);
    // Debian builds RocksDB with assertions, and one aborts the process if a write to its LOG file
    // fails. So nothing is logged but the header at open, and there must be room for that.
    options.set_log_level(LogLevel::Header);
    options.set_keep_log_file_num(1);
    options.set_max_open_files(open_file_allowance() as i32);
    options.set_max_file_opening_threads(1);
    options.set_skip_stats_update_on_db_open(true);
    options.set_stats_dump_period_sec(0);
    options.set_stats_persist_period_sec(0);
    options
}

impl Rocks {
    pub(super) fn new(
        db: Handle,
        folder: &Arc<Folder>,
        settings: Settings,
        cache: &Arc<Cache>,
    ) -> Rocks {
        // Where RocksDB cannot say that there are none, it is safe to assume that there are.
        let totals = db.property_value("rocksdb.aggregated-table-properties");
        let has_none = totals
            .is_ok_and(|totals| totals.is_some_and(|text| text.contains("# range deletions=0;")));
        let memory = cache.reserve();
        memory.grow(block_cache_bytes(settings) + program_bytes(settings));
        Rocks {
            db,
            folder: folder.clone(),
            has_range_deletions: !has_none,
            opens_tables_late: false,
            memory,
        }
    }

    /// Opens for reading the `tables` tables that the manifest in `root` lists, and no log.
    ///
    /// Every table is opened at once and kept open, so the writer may delete any of them
    /// afterwards.
    pub(super) fn tables_only(
        root: &Path,
        tables: usize,
        folder: &Arc<Folder>,
        settings: Settings,
        cache: &Arc<Cache>,
    ) -> Result<Rocks> {
        let mut options = options(settings);
        let opens_tables_late = tables > open_file_allowance();
        if !opens_tables_late {
            options.set_max_open_files(-1);
        }
        // RocksDB has no setting for leaving the logs alone, so it is told that they are in a
        // folder that has none. The system's list of open files needs no room and no permission.
        let temporary;
        let mut without_logs = Path::new("/dev/fd");
        if !without_logs.is_dir() {
            temporary = temporary_folder()?;
            without_logs = temporary.path();
        }
        options.set_wal_dir(without_logs);
        let db = Handle::of_reader(root, |path| {
            DB::open_for_read_only(&options, path, false)
                .map_err(|error| explain_open(folder, error))
        })?;
        Ok(Rocks {
            opens_tables_late,
            ..Rocks::new(db, folder, settings, cache)
        })
    }

    /// How many commits it holds.
    pub fn commits(&self) -> Result<u64> {
        Ok(self.head()?.map_or(0, |head| head.commits))
    }

    /// `None` before the first commit.
    pub fn head(&self) -> Result<Option<Head>> {
        let head = self
            .db
            .get(keys::HEAD)
            .map_err(|error| self.explain_read(error))?;
        head.map(|bytes| catalog::decode(&bytes)).transpose()
    }

    /// A failure to read, which may be that of a table that had yet to be opened.
    #[cold]
    pub fn explain_read(&self, error: rocksdb::Error) -> Error {
        if self.opens_tables_late && error.as_ref().contains("No such file") {
            let message = format!(
                "{} has more tables than this process may keep open, and one of them is gone \
                 ({error}); if a writer replaced it, try again, or raise the limit with `ulimit -n`",
                self.folder.shown.display()
            );
            return Error::new(Fault::Limit, message);
        }
        blame_table(&self.folder, &error).unwrap_or_else(|| error.into())
    }
}

/// A failure to open RocksDB, with the file at fault where RocksDB names none.
pub(super) fn explain_open(folder: &Folder, error: rocksdb::Error) -> Error {
    let text = error.as_ref();
    let is_refusal = text.contains("IO error") && !text.contains("No such file");
    if is_refusal {
        Error::new(Fault::Io, error)
    } else if text.contains(".sst") || text.contains(".ldb") {
        // A missing table is reported under the older extension that RocksDB tries last.
        Error::corrupt(text.replace(".ldb", ".sst"))
    } else {
        blame_table(folder, &error).unwrap_or_else(|| {
            Error::corrupt(format_args!(
                "{} is unreadable ({error})",
                folder.show_manifest()
            ))
        })
    }
}

/// The number of the table that an error's `message` says is missing.
pub fn missing_table(message: &str) -> Option<u64> {
    let (before, _) = message.split_once(".sst: No such file")?;
    before.rsplit(['/', '\\']).next()?.parse().ok()
}

/// RocksDB parses a table's properties before it checks their sum, and names no file if that fails.
/// The binding can open a single table only to ingest it, so each is offered to a scratch database,
/// with a missing file after it so that nothing is copied. The table at fault gives the same error.
fn blame_table(folder: &Folder, error: &rocksdb::Error) -> Option<Error> {
    if error.kind() != rocksdb::ErrorKind::Corruption || error.as_ref().contains(".sst") {
        return None;
    }
    let scratch = temporary_folder().ok()?;
    let root = Resolved::new(scratch.path()).ok()?;
    check_room(&root).ok()?;
    let probe = DB::open_default(&*root).ok()?;
    folder.list().ok()?.tables.iter().find_map(|table| {
        let files = vec![folder.root.join(&table.name), root.join("missing")];
        let same = probe.ingest_external_file(files).err()?;
        let named = || {
            Error::corrupt(format_args!(
                "{} is unreadable ({same})",
                folder.show(&table.name)
            ))
        };
        error
            .as_ref()
            .contains(same.as_ref().trim_end())
            .then(named)
    })
}

/// A folder among the system's temporary files, which is deleted when it is dropped.
pub fn temporary_folder() -> Result<tempfile::TempDir> {
    let folder = tempfile::Builder::new().prefix("wendb-").tempdir();
    folder.map_err(|error| Error::io("create a folder in", &std::env::temp_dir(), error))
}

/// Fails if the files that RocksDB writes when it opens would not fit in `folder`.
pub(super) fn check_room(folder: &Path) -> Result<()> {
    let probe =
        tempfile::tempfile_in(folder).and_then(|mut probe| probe.write_all(&[0xA5; OPENING_BYTES]));
    probe.map_err(|error| Error::io("write in", folder, error))
}

/// Half of the files that the process may open, leaving the rest to the program around us.
fn open_file_allowance() -> usize {
    #[cfg(unix)]
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    #[cfg(not(unix))]
    let limit = None;
    (limit.unwrap_or(1024) / 2).clamp(32, 4096) as usize
}
