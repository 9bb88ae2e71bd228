//! The one process that writes: opening RocksDB safely, committing, and deleting generations.

use std::collections::BTreeSet;
use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use parking_lot::{Mutex, RwLock};
use rocksdb::compaction_filter::Decision;
use rocksdb::{DB, Options, WriteBatch};

use super::folder::Folder;
use super::follower::Follower;
use super::handle::Handle;
use super::marker::Seal;
use super::new_table::FinishedTable;
use super::records::{Records, Role};
use super::rocks::{self, Rocks};
use crate::changes::Changes;
use crate::format::keys::Generation;
use crate::read::cache::Cache;
use crate::view::{View, read_options};
use crate::{Error, Fault, Result, Settings};

/// A reader that opens beside a writer reads all of the log. So the log is flushed once it has this
/// many bytes and commits. Large commits are left to fill a memtable, since they would each flush.
const LOG_BYTES: usize = 8 << 20;
const LOG_COMMITS: usize = 16;

/// The manifest is begun anew at this size, because every open reads all of it.
const MANIFEST_BYTES: usize = 256 << 10;

/// A memtable holds the commits that have not been flushed.
fn memtable_bytes(settings: Settings) -> usize {
    (settings.memory / 16).clamp(64 << 10, 64 << 20)
}

/// RocksDB open for writing, in a locked folder.
pub(crate) struct Writer {
    pub rocks: Arc<Rocks>,
    pub options: Options,
    settings: Settings,
    /// The generations whose keys RocksDB drops wherever a compaction meets them.
    doomed: Arc<RwLock<BTreeSet<Generation>>>,
    /// The highest generation that has been used. None is used twice while the writer is open.
    last_generation: AtomicU32,
    unflushed: Mutex<Unflushed>,
    /// What the marker says.
    seal: Mutex<Seal>,
    /// Why a write to the log failed, if one has.
    failure: Mutex<Option<String>>,
    has_failed_to_ingest: AtomicBool,
    discards_if_unused: AtomicBool,
}

#[derive(Default)]
struct Unflushed {
    commits: usize,
    bytes: usize,
}

impl Writer {
    pub fn open(folder: &Arc<Folder>, settings: Settings, cache: &Arc<Cache>) -> Result<Writer> {
        // Opening for writing deletes whatever RocksDB does not recover. So the database is first
        // read as it stands, which fails if that would be anything but an unfinished write.
        let found = Follower::open(folder, settings, cache)?;
        let expected_commits = found.commits();
        if let Some((manifest, whole_bytes)) = &found.torn_manifest {
            cut(folder, manifest, *whole_bytes)?;
        }
        drop(found);

        let doomed = Arc::<RwLock<BTreeSet<Generation>>>::default();
        let mut options = rocks::options(settings);
        options.create_if_missing(folder.list()?.is_blank());
        options.set_wal_recovery_mode(rocksdb::DBRecoveryMode::PointInTime);
        options.set_write_buffer_size(memtable_bytes(settings));
        options.set_max_manifest_file_size(MANIFEST_BYTES);
        // Readers keep every table open, so a large database should have larger ones, not more.
        options.set_target_file_size_multiplier(2);
        let to_drop = doomed.clone();
        options.set_compaction_filter("wendb.generations", move |_, key: &[u8], _: &[u8]| {
            if to_drop.read().contains(&Generation::of(key)) {
                Decision::Remove
            } else {
                Decision::Keep
            }
        });
        rocks::check_room(&folder.root)?;
        let db = DB::open(&options, &*folder.root)
            .map_err(|error| rocks::explain_open(folder, error))?;
        let rocks = Arc::new(Rocks::new(Handle::of_writer(db), folder, settings, cache));
        // One memtable fills while another is flushed.
        rocks.memory.grow(2 * memtable_bytes(settings));

        let commits = rocks.commits()?;
        if commits != expected_commits {
            return Err(Error::corrupt(format_args!(
                "the files of {} held {expected_commits} commits, and RocksDB recovered {commits}",
                folder.shown.display()
            )));
        }
        folder.clear_staging();
        let writer = Writer {
            rocks,
            options,
            settings,
            doomed,
            last_generation: AtomicU32::new(0),
            unflushed: Mutex::default(),
            seal: Mutex::new(folder.last_seal()?),
            failure: Mutex::default(),
            has_failed_to_ingest: AtomicBool::new(false),
            discards_if_unused: AtomicBool::new(false),
        };
        // A migration may have been killed between its commit and the marker.
        if let Some(head) = writer.rocks.head()? {
            writer.raise_format(head.format);
        }
        Ok(writer)
    }

    /// Has the marker name `format`, once a commit in that format is on the disk. Were it done
    /// before, a migration that failed would lock the older release out of its own database.
    fn raise_format(&self, format: u32) {
        let mut seal = self.seal.lock();
        let raised = Seal { format, ..*seal };
        // The commit stands either way. A failure is made up for by the next commit, close or open.
        if seal.format < format && self.rocks.folder.seal(raised).is_ok() {
            *seal = raised;
        }
    }

    /// See [`Store::discard_if_unused`](crate::Store::discard_if_unused).
    pub fn discard_if_unused(&self) {
        self.discards_if_unused.store(true, Ordering::Relaxed);
    }

    /// Fails if nothing more may be written.
    pub fn check_can_write(&self) -> Result<()> {
        let folder = &self.rocks.folder;
        // After a failed write nobody knows whether the log has that commit, until it is read
        // again.
        if let Some(cause) = &*self.failure.lock() {
            let message = format!(
                "an earlier commit failed ({cause}); open the database again to write to it"
            );
            return Err(Error::new(Fault::Io, message));
        }
        // A commit to a deleted log would succeed, and be lost.
        folder.check_is_in_place()
    }

    /// Fails if tables may not be added or deleted.
    ///
    /// Before 8.9, RocksDB stays half stopped after it has recovered from a full disk. Commits work,
    /// but a flush does not wait, and an ingestion numbers its tables from 0, or aborts the process.
    pub fn check_can_change_tables(&self) -> Result<()> {
        self.check_can_write()?;
        let failures = self
            .rocks
            .db
            .property_int_value("rocksdb.background-errors")?;
        if failures.is_some_and(|count| count > 0)
            || self.has_failed_to_ingest.load(Ordering::Relaxed)
        {
            let message = format!(
                "an earlier write to the tables of {} failed, as on a full disk; open the database \
                 again to make this change",
                self.rocks.folder.shown.display()
            );
            return Err(Error::new(Fault::Io, message));
        }
        Ok(())
    }

    /// Writes `changes`, which leave the graph in `format`, as one record of the log. If `sync`, it
    /// returns when they are on the disk.
    pub fn write(&self, changes: &Changes, format: u32, sync: bool) -> Result<()> {
        self.check_can_write()?;
        let mut batch = WriteBatch::default();
        for (key, value) in changes.iter() {
            match value {
                Some(value) => batch.put(key, &**value),
                None => batch.delete(key),
            }
        }
        let bytes = batch.size_in_bytes();
        let sync = sync || self.seal.lock().format < format;
        if let Err(error) = self.append(batch, sync) {
            *self.failure.lock() = Some(error.to_string());
            let message = format!(
                "{error}; when the database is next opened, it has this commit whole or not at all"
            );
            return Err(Error::new(Fault::Io, message));
        }
        self.raise_format(format);
        self.keep_log_short(bytes);
        Ok(())
    }

    /// Readers see a commit as soon as all of it is in the log, so from then on it must be kept.
    ///
    /// After a full disk, RocksDB recovers by flushing its memtable and deleting the log. A write
    /// that is asked to sync reaches the memtable only if the sync succeeds, so it would be lost.
    /// Hence the sync is a step of its own. If the first step fails, no reader has a whole record.
    fn append(&self, batch: WriteBatch, sync: bool) -> std::result::Result<(), rocksdb::Error> {
        self.rocks.db.write(batch)?;
        if sync {
            self.rocks.db.flush_wal(true)?;
        }
        Ok(())
    }

    /// Counts a commit of `bytes`, and starts a flush in the background if one is due.
    fn keep_log_short(&self, bytes: usize) {
        let mut unflushed = self.unflushed.lock();
        unflushed.commits += 1;
        unflushed.bytes += bytes;
        let many_small = unflushed.commits >= LOG_COMMITS && unflushed.bytes >= LOG_BYTES;
        if many_small || unflushed.bytes >= memtable_bytes(self.settings) {
            *unflushed = Unflushed::default();
            let mut options = rocksdb::FlushOptions::default();
            options.set_wait(false);
            // The commit is safe in the log either way, and a failure shows at the next write.
            let _ = self.rocks.db.flush_opt(&options);
        }
    }

    /// Moves table files, whose keys no stored key is among, into the database all at once.
    pub fn ingest(&self, tables: &[FinishedTable]) -> Result<()> {
        self.check_can_change_tables()?;
        let mut options = rocksdb::IngestExternalFileOptions::default();
        options.set_move_files(true);
        // Snapshots need not be kept from seeing keys that no head points to. Hiding them would
        // give the tables a sequence number, which RocksDB then rewrites each of them to be rid of.
        options.set_snapshot_consistency(false);
        let newest_table = self
            .rocks
            .folder
            .list()?
            .tables
            .last()
            .map_or(0, |table| table.number);
        let paths = tables.iter().map(|table| &table.path).collect();
        let ingested = self.rocks.db.ingest_external_file_opts(&options, paths);
        if let Err(error) = ingested {
            self.has_failed_to_ingest.store(true, Ordering::Relaxed);
            self.withdraw_ingestion(newest_table);
            return Err(error.into());
        }

        // If RocksDB cannot read a table's first block, it files the table under the empty key and
        // reports success. Committing then would put a graph with a hole in place of a whole one.
        for key in tables.iter().flat_map(|table| &table.ends) {
            let found = self
                .rocks
                .db
                .get_pinned(key)
                .map_err(|error| self.rocks.explain_read(error));
            if !matches!(found, Ok(Some(_))) {
                self.rocks.db.delete_file_in_range([], [])?;
                found?;
                let message = format!(
                    "cannot read back a new table in {}",
                    self.rocks.folder.shown.display()
                );
                return Err(Error::new(Fault::Io, message));
            }
        }
        Ok(())
    }

    /// If RocksDB writes the manifest's record of an ingestion and then fails to sync it, it
    /// deletes the tables but leaves the record, and the database never opens again. So if the
    /// manifest now lists a missing table that came after number `newest_table`, its last record is
    /// cut off.
    fn withdraw_ingestion(&self, newest_table: u64) -> Option<()> {
        let folder = &self.rocks.folder;
        let manifest = folder.manifest()?;
        let error = Follower::open(folder, self.settings, &Cache::new(0)).err()?;
        if rocks::missing_table(&error.to_string())? <= newest_table {
            return None;
        }
        let mut records = Records::open(&folder.root.join(&manifest), Role::Manifest).ok()?;
        let mut last_start = 0;
        while let (start, Some(_)) = (records.offset(), records.next().ok()?) {
            last_start = start;
        }
        cut(folder, &manifest, last_start).ok()
    }

    /// RocksDB's present state, whose graph is in the generation of `lease`.
    pub fn view(&self, lease: Arc<Lease>) -> View {
        View::of(&self.rocks).with_lease(lease)
    }

    /// Deletes what killed or failed writers left, and returns a lease on the `live` generation.
    pub fn tidy(self: &Arc<Self>, live: Generation) -> Result<Arc<Lease>> {
        self.last_generation.store(live.0, Ordering::Relaxed);
        let mut next = Generation(1);
        while let Some(stored) = self.first_stored_from(next)? {
            self.last_generation.fetch_max(stored.0, Ordering::Relaxed);
            if stored != live {
                self.delete(stored)?;
            }
            next = stored.next();
        }
        Ok(self.lease(live, true))
    }

    /// A generation that has no keys. It is deleted with the lease, unless that is
    /// [kept](Lease::keep).
    pub fn new_generation(self: &Arc<Self>) -> Arc<Lease> {
        let number = self.last_generation.fetch_add(1, Ordering::Relaxed) + 1;
        self.lease(Generation(number), false)
    }

    /// A lease on `generation`. Unless it `is_kept`, the generation is deleted with the lease.
    pub fn lease(self: &Arc<Self>, generation: Generation, is_kept: bool) -> Arc<Lease> {
        Arc::new(Lease {
            writer: self.clone(),
            generation,
            is_kept: AtomicBool::new(is_kept),
        })
    }

    /// The first generation from `from` on that has a key in some file.
    fn first_stored_from(&self, from: Generation) -> Result<Option<Generation>> {
        let mut keys = self.rocks.db.raw_iterator_opt(read_options());
        keys.seek(from.start());
        keys.status()
            .map_err(|error| self.rocks.explain_read(error))?;
        Ok(keys.key().map(Generation::of))
    }

    /// Frees the room of a generation that no view of this process reads any more.
    ///
    /// It is not done by deleting a range of keys, because any older snapshot would keep those.
    fn delete(&self, generation: Generation) -> Result<()> {
        if self.first_stored_from(generation)? != Some(generation) {
            return Ok(());
        }
        self.check_can_change_tables()?;
        let db = &self.rocks.db;
        // After this no head in a table points to the generation, whatever becomes of the log.
        db.flush()?;
        self.doomed.write().insert(generation);
        let (from, to) = (generation.start(), generation.next().start());
        db.delete_file_in_range(from, to)?;
        // What is left shares its tables with other keys.
        db.compact_range(Some(from), Some(to));
        Ok(())
    }
}

/// Shortens the file `name` to `bytes`.
fn cut(folder: &Folder, name: &str, bytes: u64) -> Result<()> {
    let file = File::options().write(true).open(folder.root.join(name));
    let cut = file.and_then(|file| file.set_len(bytes).and_then(|()| file.sync_all()));
    cut.map_err(|error| Error::io("write", &folder.shown.join(name), error))
}

impl Drop for Writer {
    fn drop(&mut self) {
        // Flushing spares the next open a replay of the log, and puts unsynced commits on disk.
        // If it fails the log is still there, and the old seal still true.
        if self.check_can_write().is_ok()
            && self.rocks.db.flush().is_ok()
            && let Ok(head) = self.rocks.head()
        {
            let seal = head.map_or(*self.seal.get_mut(), |head| Seal {
                format: head.format,
                commits: head.commits,
            });
            let _ = self.rocks.folder.seal(seal);
            if seal.commits == 0 && *self.discards_if_unused.get_mut() {
                self.rocks.folder.discard_if_new();
            }
        }
    }
}

/// Held by every view of a generation that reads through the writer, and by drafts. When the last is dropped, the
/// generation is deleted if it has been replaced, or was never committed.
pub(crate) struct Lease {
    writer: Arc<Writer>,
    pub generation: Generation,
    is_kept: AtomicBool,
}

impl Lease {
    /// Says whether the head on the disk may point to this generation.
    pub fn keep(&self, is_kept: bool) {
        self.is_kept.store(is_kept, Ordering::Relaxed);
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        // Generation 0 is that of a database without a graph, and holds the head and the notes.
        if !*self.is_kept.get_mut() && self.generation != Generation(0) {
            // A failure only leaves keys that nothing points to, which the next writer deletes.
            let _ = self.writer.delete(self.generation);
        }
    }
}
