//! One consistent view of RocksDB's keys.

use std::sync::Arc;

use rocksdb::ReadOptions;

use crate::Result;
use crate::changes::Changes;
use crate::disk::rocks::Rocks;
use crate::disk::writer::Lease;
use crate::format::keys::Prefix;

type Frozen<'a> = rocksdb::Snapshot<'a>;

self_cell::self_cell!(
    struct Base {
        owner: Arc<Rocks>,
        #[covariant]
        dependent: Frozen,
    }
);

impl Base {
    fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        let value = self.borrow_dependent().get(key);
        value.map_err(|error| self.borrow_owner().explain_read(error))
    }
}

/// A RocksDB snapshot with two layers of changes laid over it. Cheap to clone.
#[derive(Clone)]
pub(crate) struct View {
    base: Option<Arc<Base>>,
    /// For a follower, the commits that are still in the writer's log.
    logged: Arc<Changes>,
    /// A draft's own, which lie on top.
    changes: Arc<Changes>,
    /// In the writer's process, this keeps the view's generation from being deleted.
    lease: Option<Arc<Lease>>,
}

impl View {
    /// A view without keys.
    pub fn empty() -> View {
        View {
            base: None,
            logged: Arc::default(),
            changes: Arc::default(),
            lease: None,
        }
    }

    /// The present state of `rocks`.
    pub fn of(rocks: &Arc<Rocks>) -> View {
        let base = Base::new(rocks.clone(), |rocks| rocks.db.snapshot());
        View {
            base: Some(Arc::new(base)),
            ..View::empty()
        }
    }

    pub fn with_changes(self, changes: Arc<Changes>) -> View {
        View { changes, ..self }
    }

    pub fn with_logged(self, logged: Arc<Changes>) -> View {
        View { logged, ..self }
    }

    /// The same keys and values, for a follower whose own changes have just been committed.
    pub fn with_changes_logged(mut self) -> View {
        let changes = Arc::unwrap_or_clone(std::mem::take(&mut self.changes));
        if let Some(base) = &self.base {
            base.borrow_owner().memory.grow(changes.bytes());
        }
        Arc::make_mut(&mut self.logged).extend(changes);
        self
    }

    pub fn without_lease(self) -> View {
        View {
            lease: None,
            ..self
        }
    }

    pub fn with_lease(self, lease: Arc<Lease>) -> View {
        View {
            lease: Some(lease),
            ..self
        }
    }

    /// The database's folder, unless the view is [empty](Self::empty).
    pub fn folder(&self) -> Option<&std::path::Path> {
        Some(&self.base.as_ref()?.borrow_owner().folder.root)
    }

    /// The lease of one of the writer's views.
    pub fn lease(&self) -> &Arc<Lease> {
        self.lease
            .as_ref()
            .expect("only a writer's views are asked")
    }

    pub fn changes(&self) -> &Arc<Changes> {
        &self.changes
    }

    pub fn changes_mut(&mut self) -> &mut Changes {
        Arc::make_mut(&mut self.changes)
    }

    pub fn put(&mut self, key: Vec<u8>, value: Vec<u8>) {
        self.set(key, Some(value));
    }

    /// Puts `value` at `key`, or deletes what is there.
    pub fn set(&mut self, key: Vec<u8>, value: Option<Vec<u8>>) {
        self.changes_mut().insert(key, value.map(Arc::new));
    }

    pub fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        let changed = self.changes.get(key).or_else(|| self.logged.get(key));
        match (changed, &self.base) {
            (Some(changed), _) => Ok(changed.as_deref().cloned()),
            (None, Some(base)) => base.get(key),
            (None, None) => Ok(None),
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
        let stored = self.base.as_deref().map(|base| {
            let mut options = read_options();
            options.set_iterate_range(rocksdb::PrefixRange(prefix));
            Stored {
                keys: base.borrow_dependent().raw_iterator_opt(options),
                base,
            }
        });
        Cursor {
            stored,
            logged: &self.logged,
            changes: &self.changes,
            prefix,
        }
    }

    pub fn delete_all(&mut self, prefix: &Prefix) -> Result<()> {
        let mut keys = Vec::new();
        self.scan(prefix.bytes(), prefix.len(), |key, _| {
            keys.push(prefix.with(key));
            Ok(true)
        })?;
        keys.into_iter().for_each(|key| self.set(key, None));
        Ok(())
    }
}

/// The options that every RocksDB iterator must have.
///
/// Before 8.7, an iterator that fails to read the first block of its next table drops the error,
/// and carries on without that table's whole level (RocksDB's fix is #11782). The fault is in the
/// code that applies deletions of ranges, so that code is switched off.
pub(crate) fn read_options() -> ReadOptions {
    let mut options = ReadOptions::default();
    // Later bindings deprecate this, though later RocksDBs still honour it.
    #[allow(deprecated)]
    options.set_ignore_range_deletions(true);
    options
}

/// An iterator over the keys in RocksDB.
struct Stored<'a> {
    keys: rocksdb::DBRawIterator<'a>,
    base: &'a Base,
}

impl Stored<'_> {
    /// Finishes a move of the iterator: reports its error, and steps over deleted keys.
    ///
    /// Release 0.1 deleted ranges, which our [iterators](read_options) do not see. In a database
    /// that still has such a deletion, each key is also looked up by itself, which does see them.
    fn settle(&mut self) -> Result<()> {
        let rocks = self.base.borrow_owner();
        while let Some(key) = self.keys.key() {
            if !rocks.has_range_deletions || self.base.get(key)?.is_some() {
                return Ok(());
            }
            self.keys.next();
        }
        self.keys
            .status()
            .map_err(|error| rocks.explain_read(error))
    }
}

/// An iterator that is kept between scans, because making one costs more than a seek.
pub(crate) struct Cursor<'a> {
    stored: Option<Stored<'a>>,
    logged: &'a Changes,
    changes: &'a Changes,
    prefix: &'a [u8],
}

impl Cursor<'_> {
    /// What all of its keys begin with.
    pub fn prefix(&self) -> &[u8] {
        self.prefix
    }

    /// As [`View::scan`].
    pub fn scan(
        &mut self,
        from: &[u8],
        mut visit: impl FnMut(&[u8], &[u8]) -> Result<bool>,
    ) -> Result<()> {
        let prefix = self.prefix;
        if let Some(stored) = &mut self.stored {
            stored.keys.seek(from);
            stored.settle()?;
        }
        let mut changed = self
            .changes
            .iter_over(self.logged, from)
            .take_while(|(key, _)| key.starts_with(prefix))
            .peekable();
        loop {
            let next_stored = self.stored.as_ref().and_then(|stored| stored.keys.item());
            let stored_key = next_stored.map(|(key, _)| key);
            let change = changed
                .next_if(|(key, _)| stored_key.is_none_or(|stored| key.as_slice() <= stored));
            let (key, value) = match (change, next_stored) {
                (Some((key, value)), _) => (key.as_slice(), value.as_deref().map(Vec::as_slice)),
                (None, Some((key, value))) => (key, Some(value)),
                (None, None) => return Ok(()),
            };
            if let Some(value) = value
                && !visit(&key[prefix.len()..], value)?
            {
                return Ok(());
            }
            if stored_key == Some(key)
                && let Some(stored) = &mut self.stored
            {
                stored.keys.next();
                stored.settle()?;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use crate::format::keys;
    use crate::{Access, Settings, Store};

    const SETTINGS: Settings = Settings {
        memory: 1 << 24,
        threads: 1,
        sync: false,
        wait: Duration::ZERO,
    };

    #[test]
    fn keys_in_a_range_that_an_earlier_release_deleted_stay_deleted() {
        let folder = tempfile::tempdir().unwrap();

        let open = |access| Store::open(folder.path(), access, SETTINGS).unwrap();
        let store = open(Access::Create);
        let db = &store.writer().unwrap().rocks.db;
        for name in ["a", "b", "c", "d"] {
            db.put(keys::note(name), "").unwrap();
        }
        db.flush().unwrap();
        let mut batch = rocksdb::WriteBatch::default();
        batch.delete_range(keys::note("b"), keys::note("d"));
        db.write(batch).unwrap();
        drop(store);

        for access in [Access::Read, Access::Write] {
            let notes = keys::note("");
            let mut found = Vec::new();
            let note = |name: &[u8], _: &[u8]| {
                found.extend_from_slice(name);
                Ok(true)
            };
            open(access)
                .snapshot()
                .view()
                .scan(&notes, notes.len(), note)
                .unwrap();
            assert_eq!(found, b"ad");
        }
    }

    #[test]
    fn a_database_of_this_release_needs_no_second_look_at_each_key() {
        let folder = tempfile::tempdir().unwrap();

        for access in [Access::Create, Access::Write] {
            let store = Store::open(folder.path(), access, SETTINGS).unwrap();
            assert!(!store.writer().unwrap().rocks.has_range_deletions);
            store.draft().unwrap().commit().unwrap();
        }
    }
}
