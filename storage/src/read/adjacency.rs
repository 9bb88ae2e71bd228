//! One label's edges in one direction.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use roaring::RoaringBitmap;

use super::cache::{Entry, Inheritance, Slots};
use super::selection::EdgeFilter;
use super::{Page, Snapshot, union};
use crate::format::bitmaps;
use crate::format::edges::{self, pair};
use crate::format::journal::List;
use crate::{Error, PAGE_NODES, Result};

/// Where an [`Adjacency`] gets its pages.
enum Origin {
    /// The stored blocks of one list.
    Blocks(List),
    /// The stored blocks of several lists.
    Union(Arc<[List]>),
    /// The edges of other lists that pass a filter. Those lists are asked for anew for each page,
    /// so that they can be evicted.
    Selection(Arc<[List]>, Arc<dyn EdgeFilter>),
}

/// The part of an [`Adjacency`] that the cache keeps, and that snapshots share.
#[derive(Clone)]
struct Table {
    pages: Slots<Page>,
    sources: Arc<RoaringBitmap>,
    activity: Arc<Activity>,
}

/// What the readers of a table tell each other.
#[derive(Default)]
struct Activity {
    /// See [`Adjacency::mark_swept`].
    is_swept: AtomicBool,
    /// Held while several pages of a union are read at once, so that no other thread repeats that.
    reading_span: Mutex<()>,
}

/// The edges of one label in one direction, or of several as one, decoded page by page as they are
/// asked for.
pub struct Adjacency {
    pages: Slots<Page>,
    empty: Page,
    sources: Arc<RoaringBitmap>,
    activity: Arc<Activity>,
    origin: Origin,
    graph: Snapshot,
}

impl Adjacency {
    pub(super) fn stored(graph: &Snapshot, entry: &Entry, list: List) -> Result<Self> {
        Self::open(graph, entry, Origin::Blocks(list), || {
            read_sources(graph, list)
        })
    }

    pub(super) fn union(
        graph: &Snapshot,
        entry: &Entry,
        lists: &Arc<[List]>,
        filter: Option<Arc<dyn EdgeFilter>>,
    ) -> Result<Self> {
        let origin = match filter {
            Some(filter) => Origin::Selection(lists.clone(), filter),
            None => Origin::Union(lists.clone()),
        };
        Self::open(graph, entry, origin, || union::sources(graph, lists))
    }

    fn open(
        graph: &Snapshot,
        entry: &Entry,
        origin: Origin,
        read_sources: impl FnOnce() -> Result<RoaringBitmap>,
    ) -> Result<Self> {
        let table = entry.table(|account, earlier: Option<Inheritance<Table>>| {
            let sources = Arc::new(read_sources()?);
            let span = match sources.min().zip(sources.max()) {
                Some((min, max)) => min / PAGE_NODES..max / PAGE_NODES + 1,
                None => 0..0,
            };
            let activity = earlier
                .as_ref()
                .map_or_else(Arc::default, |earlier| earlier.table.activity.clone());
            let earlier = earlier.map(|Inheritance { table, stale }| Inheritance {
                table: table.pages,
                stale,
            });
            let (pages, page_bytes) = Slots::new(span, account, earlier);
            let bytes = size_of::<Self>() + page_bytes + sources.serialized_size();
            let table = Table {
                pages,
                sources,
                activity,
            };
            Ok((table, bytes))
        })?;
        Ok(Adjacency {
            pages: table.pages,
            empty: Page::default(),
            sources: table.sources,
            activity: table.activity,
            origin,
            graph: graph.clone(),
        })
    }

    /// Whether it is a [`Selection`](crate::Selection), so that some of its
    /// [`sources`](Self::sources) may have no neighbour.
    pub fn is_filtered(&self) -> bool {
        matches!(self.origin, Origin::Selection(..))
    }

    /// The label index: the nodes that have a neighbour here.
    pub fn sources(&self) -> &RoaringBitmap {
        &self.sources
    }

    /// The pages outside of which no node has a neighbour.
    pub fn pages(&self) -> Range<u32> {
        self.pages.pages()
    }

    /// Whether asking for page `index` would have to read it.
    #[inline]
    pub fn is_unread(&self, index: u32) -> bool {
        let slot = self.pages.slot(index);
        slot.is_some_and(|slot| slot.get().is_none())
    }

    /// Notes that a search has spread over much of this list, and says whether one had before,
    /// since the list came into the cache.
    pub fn mark_swept(&self) -> bool {
        self.activity.is_swept.swap(true, Ordering::Relaxed)
    }

    /// The neighbours of `node`, ascending.
    #[inline(always)]
    pub fn neighbours(&self, node: u32) -> Result<&[u32]> {
        Ok(self.page(node / PAGE_NODES)?.neighbours(node % PAGE_NODES))
    }

    /// False only if `node` has no neighbours. It reads no edge, and is false for most of the
    /// leaves of a tree, since those have classes and therefore pages of their own.
    #[inline]
    pub fn may_have_neighbours(&self, node: u32) -> bool {
        let slot = self.pages.slot(node / PAGE_NODES);
        slot.is_some_and(|slot| slot.get().is_none_or(|page| !page.targets().is_empty()))
    }

    /// The first neighbour of each of `nodes`, or `none` for a node without any.
    pub fn first_neighbours(&self, nodes: &[u32], none: u32) -> Result<Vec<u32>> {
        let mut found = vec![none; nodes.len()];
        for (cell, &node) in found.iter_mut().zip(nodes) {
            if let Some(&first) = self.neighbours(node)?.first() {
                *cell = first;
            }
        }
        Ok(found)
    }

    /// The page of the nodes from `index * PAGE_NODES` on.
    #[inline(always)]
    pub fn page(&self, index: u32) -> Result<&Page> {
        match self.pages.slot(index) {
            Some(slot) => slot.get().map_or_else(|| self.read(index, slot), Ok),
            None => Ok(&self.empty),
        }
    }

    #[cold]
    fn read<'a>(&self, index: u32, slot: &'a OnceLock<Page>) -> Result<&'a Page> {
        let rows = self.sources.range_cardinality(nodes_of(index));
        if rows == 0 {
            return Ok(self.pages.fill(slot, Page::default()));
        }
        let page = match &self.origin {
            Origin::Blocks(list) => self.read_stored(*list, index, rows)?,
            Origin::Union(lists) => {
                self.read_span(lists, index)?;
                return Ok(slot.get().expect("the span holds the page"));
            }
            Origin::Selection(lists, filter) => {
                union::read_filtered(&self.graph, lists, &**filter, index)?
            }
        };
        Ok(self.pages.fill(slot, page))
    }

    /// Fills the slots of page `index` of a union and of the pages around it.
    fn read_span(&self, lists: &[List], index: u32) -> Result<()> {
        let span = union::span_of(&self.graph, lists, &self.sources, index);
        // Two pages are no more than a page and the end of the one before.
        let _turn = (span.len() > 2).then(|| self.activity.reading_span.lock());
        if !self.is_unread(index) {
            return Ok(());
        }
        let first = (span.start..index).find(|&page| self.is_unread(page));
        let last = (index..span.end).rfind(|&page| self.is_unread(page));
        let unread = first.unwrap_or(index)..last.unwrap_or(index) + 1;
        let pages = union::read_span(&self.graph, lists, unread.clone())?;
        for (index, page) in unread.zip(pages) {
            if let Some(slot) = self.pages.slot(index) {
                self.pages.fill(slot, page);
            }
        }
        Ok(())
    }

    /// Page `index` of a stored list, which has that many `rows`.
    fn read_stored(&self, (label, backward): List, index: u32, rows: u64) -> Result<Page> {
        let graph = &self.graph;
        let list = graph.generation().edge_blocks(label, backward);
        let mut blocks = Vec::new();
        let bound = edges::scan_rows(
            &mut graph.view().cursor(list.bytes()),
            &list,
            graph.node_count(),
            &nodes_of(index),
            |block| blocks.push(block),
        )?;
        let page = Page::gather(index, &blocks);
        if page.row_count() as u64 != rows {
            return Err(edges::missing());
        }

        // A sparse label's block spans many pages. Keep all that lie wholly in what was decoded.
        let mut seen: Vec<u32> = Vec::new();
        for block in &blocks {
            seen.extend(
                block
                    .sources
                    .chunk_by(|a, b| a / PAGE_NODES == b / PAGE_NODES)
                    .map(|run| run[0] / PAGE_NODES),
            );
        }
        seen.dedup();
        for &other in seen
            .iter()
            .skip(1)
            .filter(|&&other| other != index && pair((other + 1) * PAGE_NODES, 0) - 1 <= bound)
        {
            if let Some(slot) = self.pages.slot(other).filter(|slot| slot.get().is_none()) {
                self.pages.fill(slot, Page::gather(other, &blocks));
            }
        }
        Ok(page)
    }
}

fn nodes_of(page: u32) -> Range<u32> {
    page * PAGE_NODES..(page + 1) * PAGE_NODES
}

/// The stored index of the nodes that have a neighbour in a list.
pub(super) fn read_sources(graph: &Snapshot, (label, backward): List) -> Result<RoaringBitmap> {
    let index = graph.generation().sources(label, backward);
    let sources = bitmaps::read(graph.view(), &index, graph.node_count())?;
    let record = graph.labels().get(label as usize);
    let record = record.ok_or_else(|| Error::corrupt("a label is missing"))?;
    if sources.len() != u64::from(record.ends[usize::from(backward)]) {
        return Err(Error::corrupt(format_args!(
            "part of the index of `{}` is missing",
            record.name
        )));
    }
    Ok(sources)
}
