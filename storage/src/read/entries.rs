//! Which of the cache's tables belong to one version of the graph.

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;
use roaring::RoaringBitmap;

use super::cache::{Cache, Entry};
use crate::PAGE_NODES;
use crate::format::bitmaps::CHUNK_NODES;
use crate::format::journal::{ChangedPages, List};

/// One of the tables that lie beside a list. A column is known by the number of its property.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum SideTable {
    /// The nodes that have a neighbour, for a union that has no use for the list's own pages.
    Sources,
    Records,
    Column(u32),
    Numbers(u32),
}

/// A snapshot's entries in the cache: one for each table that it can be asked for.
pub(super) struct Entries {
    pub cache: Arc<Cache>,
    /// By label, forward and then backward.
    pub lists: Vec<[Arc<Entry>; 2]>,
    pub terms: Arc<Entry>,
    pub order: Arc<Entry>,
    pub classes: Arc<Entry>,
    /// The unions of lists that have been asked for.
    unions: Mutex<HashMap<Arc<[List]>, Arc<Entry>>>,
    /// The tables beside lists that have been asked for.
    side_tables: Mutex<HashMap<(List, SideTable), Arc<Entry>>>,
}

impl Entries {
    /// For a graph with `labels` labels, of which nothing is in the cache.
    pub fn new(cache: &Arc<Cache>, labels: usize) -> Entries {
        Entries {
            cache: cache.clone(),
            lists: (0..labels)
                .map(|_| [cache.entry(), cache.entry()])
                .collect(),
            terms: cache.entry(),
            order: cache.entry(),
            classes: cache.entry(),
            unions: Mutex::default(),
            side_tables: Mutex::default(),
        }
    }

    /// For a later version with `labels` labels, which differs from this one by `changed` and by
    /// the nodes `added`.
    pub fn after(
        &self,
        changed: &ChangedPages,
        added: std::ops::Range<u32>,
        labels: usize,
    ) -> Entries {
        let carried = |entry: &Arc<Entry>, stale: Option<&RoaringBitmap>| match stale {
            Some(stale) => entry.successor(stale),
            None => entry.clone(),
        };
        let list = |label: usize, backward: bool| match self.lists.get(label) {
            Some(entries) => carried(
                &entries[usize::from(backward)],
                changed.lists.get(&(label as u32, backward)),
            ),
            None => self.cache.entry(),
        };
        // New nodes get the next ids, so of the pages by node only the last one changes.
        let last_page = |page_nodes: u32| {
            (!added.is_empty()).then(|| RoaringBitmap::from([added.start / page_nodes]))
        };
        let classes = if changed.reclassified {
            self.cache.entry()
        } else {
            carried(&self.classes, last_page(CHUNK_NODES).as_ref())
        };

        let mut side_tables = HashMap::default();
        for (&(list, table), entry) in self.side_tables.lock().iter() {
            if entry.is_warm() {
                side_tables.insert((list, table), carried(entry, changed.lists.get(&list)));
            }
        }

        let mut unions = HashMap::default();
        for (members, entry) in self
            .unions
            .lock()
            .iter()
            .filter(|(_, entry)| entry.is_warm())
        {
            let stale = members
                .iter()
                .filter_map(|member| changed.lists.get(member).cloned());
            let stale = stale.reduce(|all, pages| all | pages);
            unions.insert(members.clone(), carried(entry, stale.as_ref()));
        }
        Entries {
            cache: self.cache.clone(),
            lists: (0..labels)
                .map(|label| [list(label, false), list(label, true)])
                .collect(),
            terms: carried(&self.terms, last_page(PAGE_NODES).as_ref()),
            order: carried(&self.order, last_page(PAGE_NODES).as_ref()),
            classes,
            unions: Mutex::new(unions),
            side_tables: Mutex::new(side_tables),
        }
    }

    pub fn side_table(&self, list: List, table: SideTable) -> Arc<Entry> {
        let mut side_tables = self.side_tables.lock();
        let entry = side_tables.entry((list, table));
        entry.or_insert_with(|| self.cache.entry()).clone()
    }

    pub fn union(&self, members: &Arc<[List]>) -> Arc<Entry> {
        let mut unions = self.unions.lock();
        // Before the map grows, it forgets the unions that have been evicted.
        if unions.len() == unions.capacity() && !unions.contains_key(members) {
            unions.retain(|_, entry| entry.is_warm());
        }
        unions
            .entry(members.clone())
            .or_insert_with(|| self.cache.entry())
            .clone()
    }
}
