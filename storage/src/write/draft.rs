//! A write in progress.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use parking_lot::ReentrantMutexGuard;
use roaring::RoaringBitmap;

use super::edits::{REWRITTEN_BYTES, RecordChange};
use super::record_parts::Place;
use super::spool::{Spool, TermCursor};
use super::{Applied, Batch, Edits, Permit, bulk, edit, facts, merge, reclassify};
use crate::format::bitmaps;
use crate::format::catalog::{self, Class, Head};
use crate::format::edges::BLOCK_EDGES;
use crate::format::journal::{self, ChangedPages};
use crate::format::keys::{self, Generation};
use crate::format::records::unpack;
use crate::format::unique::{self, UniqueKey};
use crate::view::View;
use crate::{Error, FORMAT_VERSION, IndexedValue, Result, Snapshot, Store};

/// A batch of at least this fraction of the graph rebuilds it, which also renews its classes.
const REBUILD_FRACTION: u64 = 8;

/// Up to this many edges, a graph that has doubled since its classes were inferred is due a
/// rebuild. Beyond it that would stall a small commit for too long.
const RECLASSIFIED_EDGES: u64 = 1 << 20;

/// So few removed nodes, or labels without edges, are never worth a rebuild.
const DEAD_NODES: u64 = 1024;
const DEAD_LABELS: u64 = 256;

/// A draft's state, to go back to.
pub struct Checkpoint {
    view: View,
    head: Head,
    base: Snapshot,
    changed: ChangedPages,
    rebuilt: bool,
}

/// What the layer above knows about terms and labels, for inferring classes and giving out ids.
#[derive(Clone, Copy)]
pub struct Hints {
    /// A term's sort, below 32. Nodes of different sorts are kept in different classes.
    pub sort: fn(&[u8]) -> u8,
    /// Whether edges with this label lead to the type of their source.
    pub is_type_label: fn(&str) -> bool,
    /// Whether edges with this label lead from an element of a document to its text or attributes.
    /// In a graph that has such, elements are kept apart by the other label that leads to them.
    pub is_attribute_label: fn(&str) -> bool,
    /// Whether a property's value can be a path's cost. They are [counted](crate::Property::costs).
    pub is_cost: fn(&[u8]) -> bool,
    /// Whether two values of a property stand for each other, in a record that is to be removed.
    pub is_twin: fn(&[u8], &[u8]) -> bool,
    /// What the index of a [key](UniqueKey) knows a value by. It is the same for equal values.
    pub fingerprint: fn(&[u8]) -> u64,
    /// What numbers, dates and the like are sorted by, in place of their bytes.
    pub measure: crate::Measure,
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
    /// Whether the graph has been written anew, in tables that only the commit will point to.
    rebuilt: bool,
    /// The values of keys that edits have given to a second record, and perhaps others.
    shared_values: BTreeSet<IndexedValue>,
    /// It is dropped after `view`, whose lease keeps the writer open.
    permit: Permit,
    turn: ReentrantMutexGuard<'a, Cell<bool>>,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(
        store: &'a Store,
        permit: Permit,
        turn: ReentrantMutexGuard<'a, Cell<bool>>,
    ) -> Self {
        let current = store.snapshot();
        Draft {
            store,
            view: current.view().clone().with_lease(permit.live.clone()),
            head: current.head().clone(),
            base: current,
            changed: ChangedPages::default(),
            rebuilt: false,
            shared_values: BTreeSet::new(),
            permit,
            turn,
        }
    }

    /// The graph as it would be after a commit.
    pub fn snapshot(&self) -> Result<Snapshot> {
        let view = self.permit.for_snapshot(&self.view);
        self.base.with_changes(view, &self.changed)
    }

    /// An empty batch. Setting `cancel` makes filling it and loading it fail soon after.
    pub fn batch(&self, cancel: Arc<AtomicBool>) -> Result<Batch> {
        Ok(Batch::new(
            Spool::new(&self.permit.writer.rocks.folder.root, cancel)?,
            self.store.settings,
            self.base.cache(),
        ))
    }

    /// Adds the edges of `batch` to the graph. After an error the draft must be dropped or
    /// [restored](Self::restore).
    pub fn load(&mut self, batch: Batch, hints: Hints) -> Result<Loaded> {
        let settings = self.store.settings;
        let before = self.snapshot()?;
        let (old, new) = (before.edge_count(), batch.edge_count());
        // Extending holds the batch and each block that it changes in memory.
        let edge_bytes = new * 256 + (new * REWRITTEN_BYTES as u64).min(old * 8);
        // It takes stored records to be about as large as the new ones.
        let rewritten_records = before.record_count().min(new * BLOCK_EDGES as u64);
        let record_bytes = batch.record_bytes() * (16 + 2 * rewritten_records / new.max(1));
        let extending_bytes = edge_bytes + record_bytes;
        let is_small = new * REBUILD_FRACTION < old && extending_bytes < settings.memory as u64 / 2;
        if (new == 0 || is_small) && !self.needs_migration() {
            let edits = edits_of(merge::merge(batch, settings.threads, hints.sort)?)?;
            return Ok(Loaded::Extended(self.apply(&edits, hints)?.touched));
        }
        drop(before);
        self.rebuild(batch, hints).map(|()| Loaded::Rebuilt)
    }

    /// Applies `edits`. After an error the draft must be dropped or [restored](Self::restore).
    pub fn apply(&mut self, edits: &Edits, hints: Hints) -> Result<Applied> {
        let before = self.snapshot()?;
        // Generation 0 is not a graph's, so the first edges of a database begin one.
        if self.head.generation == 0 {
            let lease = self.permit.writer.new_generation();
            self.head.generation = lease.generation.0;
            self.view = self.view.clone().with_lease(lease);
        }
        let mut applied = edit::apply(
            &before,
            edits,
            (hints, self.store.settings.threads),
            &mut self.view,
            &mut self.head,
            &mut self.changed,
        )?;
        self.shared_values
            .extend(std::mem::take(&mut applied.shared_values));
        self.head.admit_sorts(self.head.node_sorts());
        self.put_head();
        self.store_late_order(before.node_count(), hints)?;
        Ok(applied)
    }

    /// Sorts each chunk of ids that the nodes from `first_added` on have filled.
    fn store_late_order(&mut self, first_added: u32, hints: Hints) -> Result<()> {
        if first_added / bitmaps::CHUNK_NODES < self.head.nodes / bitmaps::CHUNK_NODES
            && let Some(order) = self.snapshot()?.value_order(hints.measure)?
        {
            order.store_full_chunks(first_added, &mut self.view)?;
        }
        Ok(())
    }

    /// Whether `graph`, which is this draft's, should be rebuilt before it is committed.
    /// `has_grown` says whether the draft added edges.
    pub fn is_due_a_rebuild(&self, graph: &Snapshot, has_grown: bool) -> bool {
        let edges = graph.edge_count();
        let has_outgrown_classes =
            has_grown && (2 * self.head.classified_edges + 1..=RECLASSIFIED_EDGES).contains(&edges);
        // Removed nodes and unused labels keep their room until a rebuild. Waiting until they are a
        // match for the live graph spreads its cost over as many removals.
        let size = graph.live_nodes() + edges / 8;
        let has_dead_nodes = u64::from(self.head.removed) > size.max(DEAD_NODES);
        let unused_labels = graph
            .labels()
            .iter()
            .filter(|label| label.edges == 0)
            .count() as u64;
        let used_labels = graph.labels().len() as u64 - unused_labels;
        let has_dead_labels = unused_labels > (used_labels + size / 256).max(DEAD_LABELS);
        has_outgrown_classes || has_dead_nodes || has_dead_labels || self.needs_migration()
    }

    /// Whether the graph is in format 1. It can be edited and read, but must be
    /// [rebuilt](Self::rebuild) before it is committed.
    pub fn needs_migration(&self) -> bool {
        self.head.format == 1
    }

    /// The present state.
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            view: self.view.clone(),
            head: self.head.clone(),
            base: self.base.clone(),
            changed: self.changed.clone(),
            rebuilt: self.rebuilt,
        }
    }

    /// Goes back to a state since the last commit.
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        self.view = checkpoint.view;
        self.head = checkpoint.head;
        self.base = checkpoint.base;
        self.changed = checkpoint.changed;
        self.rebuilt = checkpoint.rebuilt;
    }

    /// Whether there is anything to commit.
    pub fn is_changed(&self) -> bool {
        !self.view.changes().is_empty()
    }

    /// The memory that the uncommitted changes take.
    pub fn bytes(&self) -> usize {
        self.view.changes().bytes()
    }

    /// Writes the graph anew with the edges of `batch` added: with fresh classes and ids, and
    /// without marks, removed nodes and unused labels.
    pub fn rebuild(&mut self, batch: Batch, hints: Hints) -> Result<()> {
        self.permit.writer.check_can_change_tables()?;
        let settings = self.store.settings;

        let keys = unique::read_keys(&self.view)?;
        let pinned = copy_graph(self.snapshot()?, &batch)?;
        // The rest of a rebuild needs the memory, and every cached page is about to be out of date.
        self.base.cache().clear();
        let merged = merge::merge(batch, settings.threads, hints.sort)?;
        self.rebuilt = true;
        // If the rebuild fails or is not committed, dropping the lease deletes what it wrote.
        let lease = self.permit.writer.new_generation();
        self.view
            .changes_mut()
            .retain(|key| Generation::of(key) == Generation(0));
        let built = bulk::build(
            &self.permit.writer,
            settings,
            lease.generation,
            merged,
            &keys,
            hints,
            &mut self.view,
        )?;
        self.head = Head {
            commits: self.head.commits,
            // Earlier releases can open a graph of format 2, so it stays that as long as it can.
            format: match self.head.format {
                2 => built.format,
                _ => FORMAT_VERSION,
            },
            ..built
        };
        self.view = self
            .permit
            .view_with_tables(self.store, lease)?
            .with_changes(self.view.changes().clone());
        self.put_head();
        self.base = self.snapshot()?;
        self.changed = ChangedPages::default();
        let classes = self.base.class_map()?;
        facts::count_types(&self.base, hints, |node| classes.of(node), &mut self.view)?;
        facts::find_forests(&self.base, &mut self.view)?;
        if pinned.is_empty() {
            Ok(())
        } else {
            self.apply(&pinned, hints).map(drop)
        }
    }

    /// Whether the graph has been written anew since the draft began.
    pub fn is_rebuilt(&self) -> bool {
        self.rebuilt
    }

    /// Notes that it has something which a release of format 2 could not read.
    pub fn need_format_3(&mut self) {
        self.head.need_format_3();
        self.put_head();
    }

    /// Whether the graph has a unique key.
    pub fn has_keys(&self) -> Result<bool> {
        Ok(!unique::read_keys(&self.view)?.is_empty())
    }

    /// Replaces the unique keys. If that adds or drops the index of some records, it rebuilds.
    pub fn set_keys(
        &mut self,
        keys: &[UniqueKey],
        cancel: Arc<AtomicBool>,
        hints: Hints,
    ) -> Result<()> {
        let graph = self.snapshot()?;
        let is_indexed = |key: &UniqueKey| {
            let counts = graph.label_id(&key.owner).map(|id| graph.label_records(id));
            counts.is_some_and(|counts| counts.property(&key.property).is_some())
        };
        let indexed =
            |keys: &[UniqueKey]| Vec::from_iter(keys.iter().filter(|key| is_indexed(key)).cloned());
        let changes_index = indexed(keys) != indexed(graph.keys());
        drop(graph);
        self.set_note(unique::NOTE, Some(catalog::encode(&keys)));
        self.need_format_3();
        if changes_index || self.needs_migration() {
            self.rebuild(self.batch(cancel)?, hints)?;
        }
        Ok(())
    }

    /// The values of keys whose fingerprint several records may have come to share in this draft.
    pub fn shared_values(&self) -> Result<Vec<IndexedValue>> {
        match self.rebuilt {
            true => self.snapshot()?.shared_values(),
            false => Ok(self.shared_values.iter().copied().collect()),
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
        self.view.set(keys::note(name), value);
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
    /// until the draft is dropped. What a rebuild replaced is deleted with its last snapshot.
    pub fn commit(&mut self) -> Result<Snapshot> {
        assert!(
            !self.needs_migration(),
            "format 1 is rebuilt before a commit"
        );
        self.head.commits += 1;
        self.put_head();
        journal::record(&mut self.view, self.head.commits, &self.changed);
        // Everything that can fail comes before the write. A failure after it would leave the
        // store's current version behind the disk's.
        let committed = self.snapshot()?;
        let lease = self.view.lease().clone();
        let replaced = self.permit.live.clone();
        // If the write fails it may yet be in the log, and then neither generation can be deleted.
        lease.keep(true);
        self.permit.writer.write(
            self.view.changes(),
            self.head.format,
            self.store.settings.sync || self.rebuilt,
        )?;
        replaced.keep(replaced.generation == lease.generation);

        self.view = self.permit.view_after_commit(&self.view);
        self.base = committed.moved_to(self.permit.for_snapshot(&self.view));
        self.changed = ChangedPages::default();
        self.store.publish(self.base.clone());
        Ok(self.base.clone())
    }

    fn put_head(&mut self) {
        self.view
            .put(keys::HEAD.to_vec(), catalog::encode(&self.head));
    }
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        self.turn.set(false);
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
    for (label, parts) in &merged.records {
        for part in parts {
            part.for_each(&merged.spool, |ends, packed| {
                let name = |number: u32| part.names[number as usize].clone();
                let record = unpack(packed).map(|(number, value)| (name(number), value.to_vec()));
                edits.change_records(label, ends, RecordChange::Add(record.collect()));
                Ok(())
            })?;
        }
    }
    Ok(edits)
}

/// Adds every edge, record and pinned node of `graph` to `batch`, and returns the edits that pin those
/// again.
fn copy_graph(graph: Snapshot, batch: &Batch) -> Result<Edits> {
    let mut writer = batch.writer();
    writer.move_to(Place::Stored)?;
    let (mut terms, mut epoch) = (graph.terms()?, graph.cache_epoch());
    for (label, id) in graph.labels().iter().zip(0..) {
        for (_, property) in graph.label_records(id).in_use() {
            writer.declare_property(&label.name, &property.name)?;
        }
        let mut copied = 0;
        let mut last = None;
        graph.for_each_record(id, |source, target, record| {
            copied += u64::from(last.replace([source, target]) != Some([source, target]));
            if epoch != graph.cache_epoch() {
                (terms, epoch) = (graph.terms()?, graph.cache_epoch());
            }
            let (source, target) = (terms.get(source)?, terms.get(target)?);
            match record {
                Some(properties) => writer.record(source, &label.name, target, properties),
                None => writer.edge(source, &label.name, target),
            }
        })?;
        // The old generation is about to be deleted, so this is the last chance to notice.
        if copied != label.edges {
            return Err(Error::corrupt(format_args!(
                "`{}` should have {} edges, and {copied} are readable",
                label.name, label.edges
            )));
        }
    }
    let mut pins = Edits::default();
    for node in graph.pinned()? {
        writer.node(terms.get(node)?)?;
        pins.pin(terms.get(node)?, true)?;
    }
    writer.finish().map(|()| pins)
}
