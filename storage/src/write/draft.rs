//! A write in progress.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use parking_lot::MutexGuard;
use roaring::RoaringBitmap;

use super::spool::Spool;
use super::{Batch, bulk, extend, merge, reclassify};
use crate::format::bitmaps;
use crate::format::catalog::{self, Class, Head};
use crate::format::keys::{self, Generation};
use crate::view::View;
use crate::{Result, Snapshot, Store};

/// A batch of at least this fraction of the graph rebuilds it, which also renews its classes.
const REBUILD_FRACTION: u64 = 8;

/// What the layer above knows about terms and labels, for inferring classes.
#[derive(Clone, Copy)]
pub struct Hints {
    /// A term's sort, below 32. Nodes of different sorts are kept in different classes.
    pub sort: fn(&[u8]) -> u8,
    /// Whether edges with this label lead to the type of their source.
    pub is_type_label: fn(&str) -> bool,
}

/// What taking in a batch did.
pub enum Loaded {
    /// The graph was written anew: node, label and class numbers have changed, and marks are gone.
    Rebuilt,
    /// Existing numbers stand. These nodes have gained an edge.
    Extended(RoaringBitmap),
}

/// Changes that no reader sees until [`commit`](Draft::commit). Dropping a draft discards them.
pub struct Draft<'a> {
    store: &'a Store,
    view: View,
    head: Head,
    /// Whether a generation was written, so that it or the one before must be deleted in the end.
    rebuilt: bool,
    _writer: MutexGuard<'a, ()>,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(store: &'a Store, writer: MutexGuard<'a, ()>) -> Self {
        let current = store.snapshot();
        Draft { store, view: current.view().clone(), head: current.head().clone(), rebuilt: false, _writer: writer }
    }

    /// The graph as it would be after a commit.
    pub fn snapshot(&self) -> Result<Snapshot> {
        Snapshot::open(self.view.clone(), self.store.settings.memory / 2)
    }

    /// An empty batch. Setting `cancel` makes filling it and loading it fail soon after.
    pub fn batch(&self, cancel: Arc<AtomicBool>) -> Result<Batch> {
        Ok(Batch::new(Spool::new(self.store.path(), cancel)?, self.store.settings))
    }

    /// Adds the edges of `batch` to the graph. After an error the draft must be dropped.
    pub fn load(&mut self, batch: Batch, hints: Hints) -> Result<Loaded> {
        let settings = self.store.settings;
        let before = Snapshot::open(self.view.clone(), settings.memory / 2)?;
        let (old, new) = (before.edge_count(), batch.edge_count());
        // Extending holds the batch and each block that it changes in memory.
        let extending_bytes = new * 256 + (new * (16 << 10)).min(old * 8);
        if new == 0 || (new * REBUILD_FRACTION < old && extending_bytes < settings.memory as u64 / 2) {
            let merged = merge::merge(batch, settings.threads, hints.sort)?;
            let touched = extend::extend(&before, &merged, &mut self.view, &mut self.head)?;
            self.put_head();
            return Ok(Loaded::Extended(touched));
        }

        copy_edges(before, &batch)?;
        let merged = merge::merge(batch, settings.threads, hints.sort)?;
        // Should an earlier clean-up have failed, its leftovers must not become part of the graph.
        if !self.rebuilt {
            self.store.tidy()?;
        }
        self.rebuilt = true;
        let generation = Generation(self.head.generation).next();
        self.view.changes_mut().retain(|key, _| key[..] < Generation(1).start()[..]);
        self.head = bulk::build(self.store, generation, merged, hints, &mut self.view)?;
        self.view.refresh();
        self.put_head();
        Ok(Loaded::Rebuilt)
    }

    /// Gives each class the name at its number.
    pub fn name_classes(&mut self, names: Vec<String>) {
        self.head.classes.iter_mut().zip(names).for_each(|(class, name)| class.name = name);
        self.put_head();
    }

    /// Replaces the partition: node `n` joins `classes[class_of[n]]`. Sizes, sorts and the quotient
    /// graph are counted anew, which reads every edge.
    pub fn reclassify(&mut self, classes: Vec<Class>, class_of: &[u8], hints: Hints) -> Result<()> {
        let graph = self.snapshot()?;
        self.head.classes = reclassify::reclassify(&graph, classes, class_of, hints, &mut self.view)?;
        self.put_head();
        Ok(())
    }

    /// Stores `value` under `name` for the layer above, or deletes what is there.
    pub fn set_note(&mut self, name: &str, value: Option<Vec<u8>>) {
        self.view.changes_mut().insert(keys::note(name), value);
    }

    /// Changes the nodes that have `mark` from `old`, which must be those stored, to `new`.
    pub fn set_marked(&mut self, mark: u32, old: &RoaringBitmap, new: &RoaringBitmap) -> Result<()> {
        let prefix = Generation(self.head.generation).mark(mark);
        for (key, flipped) in bitmaps::chunks(&prefix, &(old ^ new)) {
            let chunk =
                self.view.get(&key)?.map_or(Ok(RoaringBitmap::new()), |bytes| bitmaps::decode(&bytes))? ^ flipped;
            self.view.changes_mut().insert(key, (!chunk.is_empty()).then(|| bitmaps::encode(chunk)));
        }
        Ok(())
    }

    /// Takes every mark off every node.
    pub fn clear_marks(&mut self) -> Result<()> {
        let (prefix, mut stored) = (Generation(self.head.generation).marks(), Vec::new());
        self.view.scan(prefix.bytes(), prefix.len(), |key, _| {
            stored.push((prefix.with(key), None));
            Ok(true)
        })?;
        self.view.changes_mut().extend(stored);
        Ok(())
    }

    /// Publishes the changes in one synced write, and returns the new version. Other writers wait
    /// until the draft is dropped, which also deletes what a rebuild replaced.
    pub fn commit(&mut self) -> Result<Snapshot> {
        let mut batch = rocksdb::WriteBatch::default();
        for (key, value) in self.view.changes() {
            match value {
                Some(value) => batch.put(key, value),
                None => batch.delete(key),
            }
        }
        let mut options = rocksdb::WriteOptions::default();
        options.set_sync(true);
        // If the write fails it may yet be in the log, so neither generation can be deleted.
        let rebuilt = std::mem::take(&mut self.rebuilt);
        self.store.rocks.db.write_opt(batch, &options)?;
        self.view = View::new(&self.store.rocks);
        let snapshot = self.snapshot()?;
        *self.store.current.write() = snapshot.clone();
        self.rebuilt = rebuilt;
        Ok(snapshot)
    }

    fn put_head(&mut self) {
        self.view.put(keys::HEAD.to_vec(), catalog::encode(&self.head));
    }
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        if self.rebuilt {
            // A failure only leaves unreachable keys, which the next rebuild or open deletes.
            let _ = self.store.tidy();
        }
    }
}

/// Adds every edge of `graph` to `batch`.
fn copy_edges(graph: Snapshot, batch: &Batch) -> Result<()> {
    let mut writer = batch.writer();
    let (mut terms, mut epoch) = (graph.terms()?, graph.cache_epoch());
    for (label, id) in graph.labels().iter().zip(0..) {
        graph.for_each_row(id, false, |source, targets| {
            if epoch != graph.cache_epoch() {
                (terms, epoch) = (graph.terms()?, graph.cache_epoch());
            }
            targets.iter().try_for_each(|&target| writer.edge(terms.get(source)?, &label.name, terms.get(target)?))
        })?;
    }
    writer.finish()
}
