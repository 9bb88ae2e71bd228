//! One version of the graph.

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;
use roaring::RoaringBitmap;

use super::cache::{Cache, CacheUsage, Entry};
use super::entries::{Entries, SideTable};
use super::{Adjacency, ClassMap, Terms, adjacency, dictionary, whole_records};
use crate::format::bitmaps;
use crate::format::catalog::{self, Class, Head, Label, Quotient, Share};
use crate::format::journal::{self, ChangedPages, List};
use crate::format::keys::{self, Generation};
use crate::format::unique::{self, UniqueKey};
use crate::view::View;
use crate::{Error, FORMAT_VERSION, LabelRecords, MAX_CLASSES, MAX_NODES, PAGE_NODES, Result};

const RECENT_TERMS: usize = 1024;
const RECENT_TERM_BYTES: usize = 256;

/// One version of the graph, which no later write changes. Cheap to clone.
///
/// Opening one reads the head and the labels. Everything else is read when it is first needed,
/// into the store's cache, where versions share the pages in which they do not differ.
#[derive(Clone)]
pub struct Snapshot(Arc<Inner>);

struct Inner {
    view: View,
    head: Head,
    labels: Vec<Label>,
    label_ids: HashMap<String, u32>,
    /// By label, for those that have records.
    records: HashMap<u32, LabelRecords>,
    keys: Vec<UniqueKey>,
    removed: RoaringBitmap,
    /// Terms that were looked up lately. A look-up in RocksDB would be most of a small query.
    recent_nodes: Mutex<HashMap<Vec<u8>, Option<u32>>>,
    entries: Entries,
}

impl Snapshot {
    /// The version in `view`, with nothing in the cache yet.
    pub(crate) fn open(view: View, cache: &Arc<Cache>) -> Result<Snapshot> {
        Self::read(view, |_, _, labels| Ok(Entries::new(cache, labels)))
    }

    /// The version in `view`, which differs from this one by `changed`.
    pub(crate) fn with_changes(&self, view: View, changed: &ChangedPages) -> Result<Snapshot> {
        Self::read(view, |_, head, labels| {
            Ok(self.entries_after(Some(changed), head, labels))
        })
    }

    /// The later version in `view`, which another process committed.
    pub(crate) fn followed_by(&self, view: View) -> Result<Snapshot> {
        Self::read(view, |view, head, labels| {
            let changed = journal::between(self.view(), self.head().commits, view, head.commits)?;
            Ok(self.entries_after(changed.as_ref(), head, labels))
        })
    }

    /// Cache entries for a later version, which share what they can with this one's.
    fn entries_after(&self, changed: Option<&ChangedPages>, head: &Head, labels: usize) -> Entries {
        match changed {
            Some(changed) if head.generation == self.head().generation => {
                self.0
                    .entries
                    .after(changed, self.node_count()..head.nodes, labels)
            }
            _ => Entries::new(self.cache(), labels),
        }
    }

    /// The same version, read through `view` from now on. This cannot fail, because it reads
    /// nothing.
    pub(crate) fn moved_to(self, view: View) -> Snapshot {
        let inner = Arc::into_inner(self.0).expect("only a snapshot that nobody has seen is moved");
        Snapshot(Arc::new(Inner { view, ..inner }))
    }

    /// Reads the head and the labels. `entries` is given those, the labels by their number.
    fn read(
        view: View,
        entries: impl FnOnce(&View, &Head, usize) -> Result<Entries>,
    ) -> Result<Snapshot> {
        let head: Head = view
            .get(keys::HEAD)?
            .map_or(Ok(Head::default()), |bytes| catalog::decode(&bytes))?;
        let is_known_format = (1..=FORMAT_VERSION).contains(&head.format);
        if head.classes.len() > MAX_CLASSES || head.nodes > MAX_NODES || !is_known_format {
            return Err(Error::corrupt("its head is out of range"));
        }
        let (prefix, mut labels) = (Generation(head.generation).labels(), Vec::<Label>::new());
        view.scan(prefix.bytes(), prefix.len(), |key, record| {
            if u32::from_be_bytes(keys::fixed(key)?) as usize != labels.len() {
                return Err(Error::corrupt("a label is missing"));
            }
            labels.push(catalog::decode(record)?);
            Ok(true)
        })?;
        let label_ids = labels
            .iter()
            .zip(0..)
            .map(|(label, id)| (label.name.clone(), id))
            .collect();
        let removed = if head.removed > 0 {
            bitmaps::read(&view, &Generation(head.generation).removed(), head.nodes)?
        } else {
            RoaringBitmap::new()
        };
        let records = whole_records::read_counts(&view, &head)?;
        let entries = entries(&view, &head, labels.len())?;
        Ok(Snapshot(Arc::new(Inner {
            keys: unique::read_keys(&view)?,
            view,
            head,
            labels,
            label_ids,
            records,
            removed,
            recent_nodes: Mutex::default(),
            entries,
        })))
    }

    pub(crate) fn head(&self) -> &Head {
        &self.0.head
    }

    pub(crate) fn view(&self) -> &View {
        &self.0.view
    }

    pub(crate) fn cache(&self) -> &Arc<Cache> {
        &self.0.entries.cache
    }

    /// The version of the layouts that this graph is stored in. A graph of format 1 lacks what
    /// later formats added, until a rebuild [migrates](crate::Draft::needs_migration) it.
    pub fn format(&self) -> u32 {
        self.0.head.format
    }

    /// How many commits have led to this version.
    pub fn commits(&self) -> u64 {
        self.0.head.commits
    }

    /// Whether `other` is a clone of this snapshot.
    pub fn is_same(&self, other: &Snapshot) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn generation(&self) -> Generation {
        Generation(self.0.head.generation)
    }

    /// The ids of nodes that are no longer in the graph. They have no edges, and no term finds
    /// them.
    pub fn removed(&self) -> &RoaringBitmap {
        &self.0.removed
    }

    /// The nodes that stay in the graph even without edges.
    pub fn pinned(&self) -> Result<RoaringBitmap> {
        bitmaps::read(&self.0.view, &self.generation().pinned(), self.node_count())
    }

    /// How many nodes are in the graph.
    pub fn live_nodes(&self) -> u64 {
        u64::from(self.node_count()) - self.0.removed.len()
    }

    /// Nodes, [removed](Self::removed) ones included, are numbered from zero up to this.
    #[inline]
    pub fn node_count(&self) -> u32 {
        self.0.head.nodes
    }

    /// The number of edges.
    pub fn edge_count(&self) -> u64 {
        self.0.labels.iter().map(|label| label.edges).sum()
    }

    /// The labels, by number.
    #[inline]
    pub fn labels(&self) -> &[Label] {
        &self.0.labels
    }

    /// The number of the label with exactly this name, if an edge has it.
    pub fn label_id(&self, name: &str) -> Option<u32> {
        self.any_label_id(name)
            .filter(|&label| self.0.labels[label as usize].edges > 0)
    }

    pub(crate) fn any_label_id(&self, name: &str) -> Option<u32> {
        self.0.label_ids.get(name).copied()
    }

    /// The properties of `label`, and counts of its records.
    pub fn label_records(&self, label: u32) -> &LabelRecords {
        static NONE: LabelRecords = LabelRecords {
            records: 0,
            edges: 0,
            properties: Vec::new(),
        };
        self.0.records.get(&label).unwrap_or(&NONE)
    }

    /// The unique keys, in the order in which they were added.
    pub fn keys(&self) -> &[UniqueKey] {
        &self.0.keys
    }

    /// The number of records.
    pub fn record_count(&self) -> u64 {
        self.0.head.records
    }

    /// The number of edges that have a record.
    pub fn recorded_edge_count(&self) -> u64 {
        self.0.records.values().map(|label| label.edges).sum()
    }

    pub(super) fn side_entry(&self, list: List, table: SideTable) -> Arc<Entry> {
        self.0.entries.side_table(list, table)
    }

    /// The classes, by number.
    pub fn classes(&self) -> &[Class] {
        &self.0.head.classes
    }

    /// Visits each label's part of the quotient graph, in order of label.
    pub fn for_each_quotient(&self, mut visit: impl FnMut(u32, Quotient)) -> Result<()> {
        let prefix = self.generation().quotients();
        let mut next = 0;
        let mut shares = Vec::new();
        let mut finish_before = |label: u32, shares: &mut Vec<_>| {
            for label in std::mem::replace(&mut next, label)..label {
                visit(label, self.checked_quotient(label, std::mem::take(shares))?);
            }
            Ok(())
        };
        self.view()
            .scan(prefix.bytes(), prefix.len(), |key, record| {
                let [a, b, c, d, high, low] = keys::fixed(key)?;
                let label = u32::from_be_bytes([a, b, c, d]);
                if label as usize >= self.labels().len() {
                    return Err(Error::corrupt(
                        "the quotient graph names a label that does not exist",
                    ));
                }
                finish_before(label, &mut shares)?;
                shares.push((u16::from_be_bytes([high, low]), catalog::decode(record)?));
                Ok(true)
            })?;
        finish_before(self.labels().len() as u32, &mut shares)
    }

    /// The quotient of `label` that its stored `shares` make up, unless they are damaged.
    pub(super) fn checked_quotient(
        &self,
        label: u32,
        shares: Vec<(u16, Share)>,
    ) -> Result<Quotient> {
        let named = shares
            .iter()
            .flat_map(|(class, share)| share.links.keys().chain([class]));
        if named
            .max()
            .is_some_and(|&class| usize::from(class) >= self.classes().len())
        {
            return Err(Error::corrupt(
                "the quotient graph names a class that does not exist",
            ));
        }
        let quotient = Quotient::of(shares);
        let mut counts = quotient.links.values();
        let edges = counts.try_fold(0u64, |sum, &count| sum.checked_add(count));
        if edges != Some(self.labels()[label as usize].edges) {
            return Err(Error::corrupt(
                "the quotient graph does not match the labels' counts",
            ));
        }
        Ok(quotient)
    }

    /// Changes whenever the cache evicts a table. Whoever holds on to an [`Adjacency`], [`Terms`]
    /// or [`ClassMap`] should then drop it and ask again, or the memory budget does not hold.
    #[inline]
    pub fn cache_epoch(&self) -> u64 {
        self.cache().epoch()
    }

    /// What the cache holds, for this snapshot and all others of its store.
    pub fn cache_usage(&self) -> CacheUsage {
        self.cache().usage()
    }

    /// The edges with `label`, from source to target or, if `backward`, from target to source.
    pub fn adjacency(&self, label: u32, backward: bool) -> Result<Arc<Adjacency>> {
        let entries = self.0.entries.lists.get(label as usize);
        let entries = entries.ok_or_else(|| Error::corrupt("a label is missing"))?;
        Adjacency::stored(self, &entries[usize::from(backward)], (label, backward)).map(Arc::new)
    }

    /// The nodes that have a neighbour in `list`, without making a table for its pages.
    pub(super) fn sources(&self, list: List) -> Result<Arc<RoaringBitmap>> {
        self.side_entry(list, SideTable::Sources).table(|_, _| {
            let sources = adjacency::read_sources(self, list)?;
            let bytes = size_of::<RoaringBitmap>() + sources.serialized_size();
            Ok((Arc::new(sources), bytes))
        })
    }

    /// The edges of all of `lists`, each a label and whether it is backward, as one list. With it,
    /// a wildcard over a thousand labels costs one look-up at each node instead of a thousand.
    pub fn union(&self, lists: Arc<[(u32, bool)]>) -> Result<Arc<Adjacency>> {
        Adjacency::union(self, &self.0.entries.union(&lists), &lists, None).map(Arc::new)
    }

    /// Visits each node that has neighbours by `label` in the given direction, with them, in order.
    pub fn for_each_row<E: From<Error>>(
        &self,
        label: u32,
        backward: bool,
        mut visit: impl FnMut(u32, &[u32]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let pages = self.adjacency(label, backward)?.pages();
        for index in pages {
            // Asking anew for each page lets the cache evict what has been visited.
            let adjacency = self.adjacency(label, backward)?;
            for (slot, neighbours) in adjacency.page(index)?.iter() {
                visit(index * PAGE_NODES + slot, neighbours)?;
            }
        }
        Ok(())
    }

    /// The term of each node.
    pub fn terms(&self) -> Result<Arc<Terms>> {
        Terms::open(self, &self.0.entries.terms).map(Arc::new)
    }

    /// The nodes in order of value, by the `measure` that the graph was written with. `None` in
    /// format 1, which has no such order.
    pub fn value_order(&self, measure: crate::Measure) -> Result<Option<super::ValueOrder>> {
        let open = || super::ValueOrder::open(self, &self.0.entries.order, measure);
        self.has_value_order().then(open).transpose()
    }

    /// Whether there is a [`value_order`](Self::value_order).
    pub fn has_value_order(&self) -> bool {
        self.format() >= 2
    }

    /// The class of each node.
    pub fn class_map(&self) -> Result<Arc<ClassMap>> {
        ClassMap::open(self, &self.0.entries.classes).map(Arc::new)
    }

    /// The node with exactly this term.
    pub fn node(&self, term: &[u8]) -> Result<Option<u32>> {
        if let Some(&known) = self.0.recent_nodes.lock().get(term) {
            return Ok(known);
        }
        let node = self.any_ids(&[term])?[0].filter(|&node| !self.0.removed.contains(node));
        if term.len() <= RECENT_TERM_BYTES {
            let mut recent = self.0.recent_nodes.lock();
            if recent.len() == RECENT_TERMS {
                recent.clear();
            }
            recent.insert(term.to_vec(), node);
        }
        Ok(node)
    }

    /// The id of each of the ascending `terms` that has one, even if its node is removed.
    pub(crate) fn any_ids(&self, terms: &[&[u8]]) -> Result<Vec<Option<u32>>> {
        dictionary::find(&self.0.view, self.generation(), self.node_count(), terms)
    }

    /// Visits the terms at or after `from` in byte order, with their nodes, while `visit` says so.
    pub fn scan_terms(&self, from: &[u8], mut visit: impl FnMut(&[u8], u32) -> bool) -> Result<()> {
        dictionary::scan(
            &self.0.view,
            self.generation(),
            self.node_count(),
            from,
            |term, node| self.0.removed.contains(node) || visit(term, node),
        )
    }

    /// What the layer above stored under `name`.
    pub fn note(&self, name: &str) -> Result<Option<Vec<u8>>> {
        self.0.view.get(&keys::note(name))
    }

    /// The nodes that the layer above gave this mark.
    pub fn marked(&self, mark: u32) -> Result<RoaringBitmap> {
        bitmaps::read(
            &self.0.view,
            &self.generation().mark(mark),
            self.node_count(),
        )
    }
}
