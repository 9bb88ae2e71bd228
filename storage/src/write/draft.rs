//! A write in progress.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use parking_lot::ReentrantMutexGuard;
use roaring::RoaringBitmap;

use super::spool::{Spool, TermCursor};
use super::{Applied, Batch, Edits, bulk, edit, merge, reclassify};
use crate::format::bitmaps;
use crate::format::catalog::{self, Class, Head};
use crate::format::journal::{self, ChangedPages};
use crate::format::keys::{self, Generation};
use crate::view::View;
use crate::{Result, Snapshot, Store};

/// A batch of at least this fraction of the graph rebuilds it, which also renews its classes.
const REBUILD_FRACTION: u64 = 8;

/// Up to this many edges, a graph that has doubled since its classes were inferred is due a rebuild.
/// Beyond it that would stall a small commit for too long.
const RECLASSIFIED_EDGES: u64 = 1 << 20;

/// A draft's state, to go back to.
pub struct Checkpoint {
    view: View,
    head: Head,
    changed: ChangedPages,
}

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
    /// The version that the draft began with, or that its last rebuild made.
    base: Snapshot,
    /// How the draft differs from `base`.
    changed: ChangedPages,
    /// Whether a generation was written, so that it or the one before must be deleted in the end.
    rebuilt: bool,
    writer: ReentrantMutexGuard<'a, Cell<bool>>,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(store: &'a Store, writer: ReentrantMutexGuard<'a, Cell<bool>>) -> Self {
        let current = store.snapshot();
        Draft {
            store,
            view: current.view().clone(),
            head: current.head().clone(),
            base: current,
            changed: ChangedPages::default(),
            rebuilt: false,
            writer,
        }
    }

    /// The graph as it would be after a commit.
    pub fn snapshot(&self) -> Result<Snapshot> {
        self.base.with_changes(self.view.clone(), &self.changed)
    }

    /// An empty batch. Setting `cancel` makes filling it and loading it fail soon after.
    pub fn batch(&self, cancel: Arc<AtomicBool>) -> Result<Batch> {
        Ok(Batch::new(
            Spool::new(self.store.path(), cancel)?,
            self.store.settings,
        ))
    }

    /// Adds the edges of `batch` to the graph. After an error the draft must be dropped.
    pub fn load(&mut self, batch: Batch, hints: Hints) -> Result<Loaded> {
        let settings = self.store.settings;
        let before = self.snapshot()?;
        let (old, new) = (before.edge_count(), batch.edge_count());
        // Extending holds the batch and each block that it changes in memory.
        let extending_bytes = new * 256 + (new * (16 << 10)).min(old * 8);
        if new == 0
            || (new * REBUILD_FRACTION < old && extending_bytes < settings.memory as u64 / 2)
        {
            let edits = edits_of(merge::merge(batch, settings.threads, hints.sort)?)?;
            return Ok(Loaded::Extended(self.apply(&edits, hints)?.touched));
        }
        drop(before);
        self.rebuild(batch, hints).map(|()| Loaded::Rebuilt)
    }

    /// Applies `edits`. After an error the draft must be dropped or [restored](Self::restore).
    pub fn apply(&mut self, edits: &Edits, hints: Hints) -> Result<Applied> {
        let applied = edit::apply(
            &self.snapshot()?,
            edits,
            (hints, self.store.settings.threads),
            &mut self.view,
            &mut self.head,
            &mut self.changed,
        )?;
        self.put_head();
        Ok(applied)
    }

    /// Whether a graph of `edges` edges has outgrown its classes, and is small enough to rebuild now.
    pub fn is_due_a_rebuild(&self, edges: u64) -> bool {
        (2 * self.head.classified_edges + 1..=RECLASSIFIED_EDGES).contains(&edges)
    }

    /// The present state.
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            view: self.view.clone(),
            head: self.head.clone(),
            changed: self.changed.clone(),
        }
    }

    /// Goes back to a state since the last rebuild.
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        self.view = checkpoint.view;
        self.head = checkpoint.head;
        self.changed = checkpoint.changed;
    }

    /// Whether there is anything to commit.
    pub fn is_changed(&self) -> bool {
        !self.view.changes().is_empty()
    }

    /// The memory that the uncommitted changes take.
    pub fn bytes(&self) -> usize {
        self.view
            .changes()
            .iter()
            .map(|(key, value)| 96 + key.len() + value.as_ref().map_or(0, Vec::len))
            .sum()
    }

    /// Writes the graph anew with the edges of `batch` added: with fresh classes and ids, and without
    /// marks, removed nodes and unused labels.
    pub fn rebuild(&mut self, batch: Batch, hints: Hints) -> Result<()> {
        let settings = self.store.settings;

        let pinned = copy_graph(self.snapshot()?, &batch)?;
        // The rest of a rebuild needs the memory, and every cached page is about to be out of date.
        self.base.cache().clear();
        let merged = merge::merge(batch, settings.threads, hints.sort)?;
        // Should an earlier clean-up have failed, its leftovers must not become part of the graph.
        if !self.rebuilt {
            self.store.tidy()?;
        }
        self.rebuilt = true;
        let generation = Generation(self.head.generation).next();
        let commits = self.head.commits;
        self.view
            .changes_mut()
            .retain(|key, _| key[..] < Generation(1).start()[..]);
        self.head = Head {
            commits,
            ..bulk::build(self.store, generation, merged, hints, &mut self.view)?
        };
        self.view.refresh();
        self.put_head();
        self.base = self.snapshot()?;
        self.changed = ChangedPages::default();
        if pinned.is_empty() {
            Ok(())
        } else {
            self.apply(&pinned, hints).map(drop)
        }
    }

    /// Gives each class the name at its number.
    pub fn name_classes(&mut self, names: Vec<String>) {
        self.head
            .classes
            .iter_mut()
            .zip(names)
            .for_each(|(class, name)| class.name = name);
        self.put_head();
    }

    /// Replaces the partition: node `n` joins `classes[class_of[n]]`. Sizes, sorts and the quotient
    /// graph are counted anew, which reads every edge.
    pub fn reclassify(&mut self, classes: Vec<Class>, class_of: &[u8], hints: Hints) -> Result<()> {
        let graph = self.snapshot()?;
        self.head.classes =
            reclassify::reclassify(&graph, classes, class_of, hints, &mut self.view)?;
        self.changed.reclassified = true;
        self.put_head();
        Ok(())
    }

    /// Stores `value` under `name` for the layer above, or deletes what is there.
    pub fn set_note(&mut self, name: &str, value: Option<Vec<u8>>) {
        self.view.changes_mut().insert(keys::note(name), value);
    }

    /// Changes the nodes that have `mark` from `old`, which must be those stored, to `new`.
    pub fn set_marked(
        &mut self,
        mark: u32,
        old: &RoaringBitmap,
        new: &RoaringBitmap,
    ) -> Result<()> {
        let prefix = Generation(self.head.generation).mark(mark);
        bitmaps::update(&mut self.view, &prefix, &(new - old), true)?;
        bitmaps::update(&mut self.view, &prefix, &(old - new), false).map(drop)
    }

    /// Takes every mark off every node.
    pub fn clear_marks(&mut self) -> Result<()> {
        self.view
            .delete_all(&Generation(self.head.generation).marks())
    }

    /// Publishes the changes in one write, and returns the new version. Other writers wait
    /// until the draft is dropped, which also deletes what a rebuild replaced.
    pub fn commit(&mut self) -> Result<Snapshot> {
        self.head.commits += 1;
        self.put_head();
        journal::record(&mut self.view, self.head.commits, &self.changed);
        // Everything that can fail comes before the write. A failure after it would leave the
        // store's current version behind the disk's.
        let committed = self.snapshot()?;
        let mut batch = rocksdb::WriteBatch::default();
        for (key, value) in self.view.changes() {
            match value {
                Some(value) => batch.put(key, value),
                None => batch.delete(key),
            }
        }
        let mut options = rocksdb::WriteOptions::default();
        options.set_sync(self.store.settings.sync || self.rebuilt);
        // If the write fails it may yet be in the log, so neither generation can be deleted.
        let rebuilt = std::mem::take(&mut self.rebuilt);
        self.store.rocks.db.write_opt(batch, &options)?;
        self.view = View::new(&self.store.rocks);
        let snapshot = committed.moved_to(self.view.clone());
        self.base = snapshot.clone();
        self.changed = ChangedPages::default();
        *self.store.current.write() = snapshot.clone();
        self.rebuilt = rebuilt;
        Ok(snapshot)
    }

    fn put_head(&mut self) {
        self.view
            .put(keys::HEAD.to_vec(), catalog::encode(&self.head));
    }
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        self.writer.set(false);
        if self.rebuilt {
            // A failure only leaves unreachable keys, which the next rebuild or open deletes.
            let _ = self.store.tidy();
        }
    }
}

fn edits_of(merged: merge::Merged) -> Result<Edits> {
    let (mut edits, mut terms) = (
        Edits::default(),
        TermCursor::new(&merged.spool, &merged.terms),
    );
    // The terms are distinct, so each is numbered by its rank.
    while terms.advance()? {
        edits.term(terms.term())?;
    }
    for (label, segments) in &merged.labels {
        let edges = edits.edges.entry(label.clone()).or_default();
        merged.spool.for_each_edge(segments, |source, target| {
            _ = edges.insert([source, target], true)
        })?;
    }
    Ok(edits)
}

/// Adds every edge and pinned node of `graph` to `batch`, and returns the edits that pin those again.
fn copy_graph(graph: Snapshot, batch: &Batch) -> Result<Edits> {
    let mut writer = batch.writer();
    let (mut terms, mut epoch) = (graph.terms()?, graph.cache_epoch());
    for (label, id) in graph.labels().iter().zip(0..) {
        graph.for_each_row(id, false, |source, targets| {
            if epoch != graph.cache_epoch() {
                (terms, epoch) = (graph.terms()?, graph.cache_epoch());
            }
            targets.iter().try_for_each(|&target| {
                writer.edge(terms.get(source)?, &label.name, terms.get(target)?)
            })
        })?;
    }
    let mut pins = Edits::default();
    for node in graph.pinned()? {
        writer.node(terms.get(node)?)?;
        pins.pin(terms.get(node)?, true)?;
    }
    writer.finish().map(|()| pins)
}
