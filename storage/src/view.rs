//! RocksDB, and one consistent view of its keys.
//!
//! Only the API that `rocksdb` 0.21 to 0.25 share is used.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::sync::Arc;

use rocksdb::{BlockBasedOptions, DB, DBCompressionType, LogLevel, Options, ReadOptions};

use crate::Result;
use crate::disk::folder::{Folder, check_room};
use crate::format::catalog::{self, Head};
use crate::format::keys::{self, Prefix};

/// An open RocksDB. Fields drop in order: it closes, then the lock goes, then a temporary folder.
pub(crate) struct Rocks {
    pub db: DB,
    pub options: Options,
    pub writable: bool,
    pub folder: Folder,
    _temporary: Option<tempfile::TempDir>,
}

impl Rocks {
    pub fn open(
        folder: Folder,
        writable: bool,
        temporary: Option<tempfile::TempDir>,
    ) -> Result<Rocks> {
        // The table format and the compression are fixed, so that builds against the system's
        // RocksDB and against the bundled one open each other's files.
        let mut table = BlockBasedOptions::default();
        table.set_format_version(5);
        table.set_block_size(8 << 10);
        let mut options = Options::default();
        options.set_block_based_table_factory(&table);
        options.set_compression_type(DBCompressionType::Lz4);
        options.create_if_missing(writable && folder.is_blank()?);
        // A log that a crash cut short loses its unfinished end. Damage anywhere else is an error.
        options.set_wal_recovery_mode(rocksdb::DBRecoveryMode::TolerateCorruptedTailRecords);
        // Debian builds RocksDB with assertions, and one aborts the process if a write to its LOG file
        // fails. So nothing is logged but the header at open, and there must be room for that.
        options.set_log_level(LogLevel::Header);
        if writable {
            check_room(&folder.path)?;
        }
        options.set_keep_log_file_num(1);

        options.set_max_open_files(open_file_allowance());
        options.set_max_file_opening_threads(1);
        options.set_skip_stats_update_on_db_open(true);
        options.set_stats_dump_period_sec(0);
        options.set_stats_persist_period_sec(0);
        let opened = if writable {
            DB::open(&options, &folder.path)
        } else {
            DB::open_for_read_only(&options, &folder.path, false)
        };
        let db = opened.map_err(|error| folder.explain(error))?;
        folder.check_seal(commits(&db, &folder)?)?;
        Ok(Rocks {
            db,
            options,
            writable,
            folder,
            _temporary: temporary,
        })
    }
}

fn commits(db: &DB, folder: &Folder) -> Result<u64> {
    let head = db
        .get(keys::HEAD)
        .map_err(|error| folder.explain_read(error))?;
    head.map_or(Ok(0), |bytes| Ok(catalog::decode::<Head>(&bytes)?.commits))
}

impl Drop for Rocks {
    fn drop(&mut self) {
        // Flushing spares the next open a replay of the log, and puts unsynced commits on disk.
        // If it fails the log is still there, and the old seal still true.
        if self.writable
            && self.db.flush().is_ok()
            && let Ok(commits) = commits(&self.db, &self.folder)
        {
            let _ = self.folder.seal(commits);
        }
    }
}

/// Half of the files that the process may open, leaving the rest to the program around us.
fn open_file_allowance() -> i32 {
    #[cfg(unix)]
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    #[cfg(not(unix))]
    let limit = None;
    (limit.unwrap_or(1024) / 2).clamp(32, 4096) as i32
}

type Frozen<'a> = rocksdb::Snapshot<'a>;

self_cell::self_cell!(
    struct Base {
        owner: Arc<Rocks>,
        #[covariant]
        dependent: Frozen,
    }
);

/// Writes that are not committed yet; `None` deletes.
pub(crate) type Changes = BTreeMap<Vec<u8>, Option<Vec<u8>>>;

/// A RocksDB snapshot with uncommitted changes laid over it. Cheap to clone.
#[derive(Clone)]
pub(crate) struct View {
    base: Arc<Base>,
    changes: Arc<Changes>,
}

impl View {
    pub fn new(rocks: &Arc<Rocks>) -> View {
        View {
            base: Arc::new(Base::new(rocks.clone(), |rocks| rocks.db.snapshot())),
            changes: Arc::default(),
        }
    }

    /// Moves the changes onto RocksDB's present state.
    pub fn refresh(&mut self) {
        self.base = View::new(self.base.borrow_owner()).base;
    }

    pub fn changes(&self) -> &Changes {
        &self.changes
    }

    pub fn changes_mut(&mut self) -> &mut Changes {
        Arc::make_mut(&mut self.changes)
    }

    pub fn put(&mut self, key: Vec<u8>, value: Vec<u8>) {
        self.changes_mut().insert(key, Some(value));
    }

    pub fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        match self.changes.get(key) {
            Some(changed) => Ok(changed.clone()),
            None => self
                .base
                .borrow_dependent()
                .get(key)
                .map_err(|error| self.base.borrow_owner().folder.explain_read(error)),
        }
    }

    /// Visits, in order, the entries at or after `from` that share its first `shared` bytes, with
    /// those bytes cut from the key, until `visit` returns false.
    pub fn scan(
        &self,
        from: &[u8],
        shared: usize,
        visit: impl FnMut(&[u8], &[u8]) -> Result<bool>,
    ) -> Result<()> {
        self.cursor(&from[..shared]).scan(from, visit)
    }

    /// For several scans of the keys that begin with `prefix`.
    pub fn cursor<'a>(&'a self, prefix: &'a [u8]) -> Cursor<'a> {
        let mut options = ReadOptions::default();
        options.set_iterate_range(rocksdb::PrefixRange(prefix));
        Cursor {
            stored: self.base.borrow_dependent().raw_iterator_opt(options),
            view: self,
            prefix,
        }
    }

    pub fn delete_all(&mut self, prefix: &Prefix) -> Result<()> {
        let mut keys = Vec::new();
        self.scan(prefix.bytes(), prefix.len(), |key, _| {
            keys.push((prefix.with(key), None));
            Ok(true)
        })?;
        self.changes_mut().extend(keys);
        Ok(())
    }
}

/// An iterator that is kept between scans, because making one costs more than a seek.
pub(crate) struct Cursor<'a> {
    stored: rocksdb::DBRawIterator<'a>,
    view: &'a View,
    prefix: &'a [u8],
}

impl Cursor<'_> {
    /// As [`View::scan`].
    pub fn scan(
        &mut self,
        from: &[u8],
        mut visit: impl FnMut(&[u8], &[u8]) -> Result<bool>,
    ) -> Result<()> {
        let (stored, prefix) = (&mut self.stored, self.prefix);
        stored.seek(from);
        let changed = self
            .view
            .changes
            .range::<[u8], _>((Bound::Included(from), Bound::Unbounded));
        let mut changed = changed
            .take_while(|(key, _)| key.starts_with(prefix))
            .peekable();
        loop {
            if !stored.valid() {
                stored
                    .status()
                    .map_err(|error| self.view.base.borrow_owner().folder.explain_read(error))?;
            }
            let change = changed
                .next_if(|(key, _)| stored.key().is_none_or(|stored| key.as_slice() <= stored));
            let (key, value) = match (change, stored.item()) {
                (Some((key, value)), _) => (key.as_slice(), value.as_deref()),
                (None, Some((key, value))) => (key, Some(value)),
                (None, None) => return Ok(()),
            };
            if let Some(value) = value
                && !visit(&key[prefix.len()..], value)?
            {
                return Ok(());
            }
            if stored.key() == Some(key) {
                stored.next();
            }
        }
    }
}
