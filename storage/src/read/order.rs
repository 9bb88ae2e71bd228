//! The nodes in [order of value](crate::format::order), as a few sorted runs.
//!
//! Say that a load left 200,000 nodes in two classes, and that commits have since added 64,000.
//! The runs are then each of the two classes, the late nodes up to id 262,143, and the two pages
//! after that. A class is sorted by its ids. A full chunk's order was stored by the commit that
//! filled it. A page is sorted when it is first asked for, and its order is kept in the cache.

use std::ops::Range;
use std::sync::Arc;

use super::cache::{Decoded, Entry, Inheritance, Slots};
use super::{Snapshot, Terms};
use crate::format::bitmaps::{self, CHUNK_NODES};
use crate::format::catalog;
use crate::format::order::{self, Key, LoadedRun, Measure};
use crate::view::View;
use crate::{Error, PAGE_NODES, Result};

/// A late run's nodes in order of key, each as its distance from the run's first id.
type Places = Arc<[u16]>;

impl Decoded for Places {
    fn bytes(&self) -> usize {
        size_of_val(&**self)
    }
}

#[derive(Clone)]
struct Table {
    loaded: Arc<[LoadedRun]>,
    /// By the last page of each late run.
    late: Slots<Places>,
}

/// All ids of one version of the graph, [removed](Snapshot::removed) ones too, in sorted runs.
pub struct ValueOrder {
    table: Table,
    terms: Arc<Terms>,
    measure: Measure,
    graph: Snapshot,
}

/// Consecutive ids that form one run. Nothing has been read of them yet.
pub struct Span<'a> {
    /// The ids.
    pub nodes: Range<u32>,
    loaded: Option<&'a LoadedRun>,
}

/// Some nodes in order of key. A *position* counts them from zero in that order.
#[derive(Clone)]
pub struct SortedRun<'a> {
    order: &'a ValueOrder,
    nodes: Range<u32>,
    /// `None` if the ids themselves are in order.
    places: Option<&'a [u16]>,
}

impl Span<'_> {
    /// Whether it may have a key from `low` up to, but not including, `high`.
    pub fn may_meet(&self, low: &[u8], high: &[u8]) -> bool {
        self.loaded.is_none_or(|run| run.may_meet(low, high))
    }

    /// Leaves out the ids beyond `nodes`, if the rest is then still known to be in order.
    pub fn narrow_to(&mut self, nodes: Range<u32>) {
        if self.loaded.is_some() {
            self.nodes = self.nodes.start.max(nodes.start)..self.nodes.end.min(nodes.end);
        }
    }
}

impl ValueOrder {
    pub(super) fn open(graph: &Snapshot, entry: &Entry, measure: Measure) -> Result<ValueOrder> {
        let table = entry.table(|account, earlier: Option<Inheritance<Table>>| {
            let loaded = read_loaded(graph)?;
            let first_late = loaded.last().map_or(0, |run| run.end);
            let pages = first_late / PAGE_NODES..graph.node_count().div_ceil(PAGE_NODES);
            let earlier = earlier.map(|Inheritance { table, stale }| Inheritance {
                table: table.late,
                stale,
            });
            let (late, late_bytes) = Slots::new(pages, account, earlier);
            let bytes = late_bytes + 2 * size_of_val(&*loaded);
            Ok((Table { loaded, late }, bytes))
        })?;
        Ok(ValueOrder {
            table,
            terms: graph.terms()?,
            measure,
            graph: graph.clone(),
        })
    }

    /// Every run, in order of id.
    pub fn spans(&self) -> impl Iterator<Item = Span<'_>> {
        let mut loaded = self.table.loaded.iter();
        let mut start = 0;
        let all = self.graph.node_count();
        std::iter::from_fn(move || {
            let loaded = loaded.next();
            let end = match loaded {
                Some(run) => run.end,
                None if start == all => return None,
                None if end_of(start, CHUNK_NODES) <= all => end_of(start, CHUNK_NODES),
                None => end_of(start, PAGE_NODES).min(all),
            };
            let nodes = std::mem::replace(&mut start, end)..end;
            Some(Span { nodes, loaded })
        })
    }

    /// The nodes of `span`, in order.
    pub fn run(&self, span: &Span) -> Result<SortedRun<'_>> {
        let places = match span.loaded {
            Some(_) => None,
            None => Some(self.places(span.nodes.clone())?),
        };
        Ok(SortedRun {
            order: self,
            nodes: span.nodes.clone(),
            places,
        })
    }

    /// What `node` is sorted by.
    #[inline]
    pub fn key(&self, node: u32) -> Result<Key<'_>> {
        Ok(Key::of(self.terms.get(node)?, self.measure))
    }

    fn places(&self, nodes: Range<u32>) -> Result<&[u16]> {
        let late = &self.table.late;
        let slot = late.slot((nodes.end - 1) / PAGE_NODES);
        let slot = slot.expect("a late run ends in a late page");
        if let Some(places) = slot.get() {
            return Ok(places);
        }
        let places = if nodes.end.is_multiple_of(CHUNK_NODES) {
            let stored = self.graph.view().get(&self.places_key(&nodes))?;
            order::decode_places(&stored.unwrap_or_default(), nodes.len())?
        } else {
            self.sort(nodes)?
        };
        Ok(late.fill(slot, places.into()))
    }

    fn places_key(&self, nodes: &Range<u32>) -> Vec<u8> {
        bitmaps::chunk_key(&self.graph.generation().late_order(), nodes.start)
    }

    fn sort(&self, nodes: Range<u32>) -> Result<Vec<u16>> {
        let mut keyed = Vec::with_capacity(nodes.len());
        for node in nodes.clone() {
            keyed.push((self.key(node)?, (node - nodes.start) as u16));
        }
        keyed.sort();
        Ok(keyed.into_iter().map(|(_, place)| place).collect())
    }

    /// Puts into `view` the order of each chunk that the nodes from `first_added` on have filled.
    pub(crate) fn store_full_chunks(&self, first_added: u32, view: &mut View) -> Result<()> {
        for Span { nodes, loaded } in self.spans() {
            let is_full = loaded.is_none() && nodes.end.is_multiple_of(CHUNK_NODES);
            if is_full && nodes.end > first_added {
                let places = order::encode_places(&self.sort(nodes.clone())?);
                view.put(self.places_key(&nodes), places);
            }
        }
        Ok(())
    }
}

/// One past the last id of the aligned group of `size` ids that holds `node`.
fn end_of(node: u32, size: u32) -> u32 {
    (node / size + 1) * size
}

/// A graph that has only had small writes has no loaded run.
fn read_loaded(graph: &Snapshot) -> Result<Arc<[LoadedRun]>> {
    let runs: Vec<LoadedRun> = match graph.view().get(&graph.generation().loaded_runs())? {
        Some(bytes) => catalog::decode(&bytes)?,
        None => Vec::new(),
    };
    let ends = runs.iter().map(|run| run.end);
    if ends.chain([graph.node_count()]).is_sorted() {
        Ok(runs.into())
    } else {
        Err(Error::corrupt("the runs of values do not fit the nodes"))
    }
}

impl<'a> SortedRun<'a> {
    /// All of its positions.
    pub fn positions(&self) -> Range<u32> {
        0..self.nodes.len() as u32
    }

    /// The node at `position`.
    #[inline]
    pub fn node(&self, position: u32) -> u32 {
        let place = |places: &[u16]| places[position as usize].into();
        self.nodes.start + self.places.map_or(position, place)
    }

    /// The nodes at `positions` as a range of ids, if they are known to be one.
    pub fn consecutive(&self, positions: Range<u32>) -> Option<Range<u32>> {
        let start = self.nodes.start;
        self.places
            .is_none()
            .then_some(start + positions.start..start + positions.end)
    }

    /// The key at `position`.
    pub fn key(&self, position: u32) -> Result<Key<'a>> {
        self.order.key(self.node(position))
    }

    /// The first of `positions` whose key is at least `bound`, or their end.
    pub fn seek(&self, mut positions: Range<u32>, bound: &[u8]) -> Result<u32> {
        let is_before = |position| Ok(self.key(position)?.with_bytes(|key| key < bound));
        // Most bounds lie outside most runs. Trying the ends first then reads two pages at most.
        if positions.is_empty() || !is_before(positions.start)? {
            return Ok(positions.start);
        }
        if is_before(positions.end - 1)? {
            return Ok(positions.end);
        }
        while !positions.is_empty() {
            let middle = positions.start.midpoint(positions.end);
            match is_before(middle) {
                Ok(true) => positions.start = middle + 1,
                Ok(false) => positions.end = middle,
                Err::<_, Error>(error) => return Err(error),
            }
        }
        Ok(positions.start)
    }
}
