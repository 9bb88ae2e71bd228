//! One label's edges in one direction.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use roaring::{MultiOps, RoaringBitmap};

use super::cache::{Entry, Inheritance, Slots};
use super::selection::EdgeFilter;
use super::{Page, Snapshot};
use crate::format::bitmaps;
use crate::format::edges::{EdgeBlock, pair};
use crate::format::journal::List;
use crate::format::keys;
use crate::{Error, PAGE_NODES, Result};

impl Page {
    /// Page `index` of all of `lists` together, less the edges that `filter` leaves out.
    fn unite(
        index: u32,
        lists: &[List],
        filter: Option<&dyn EdgeFilter>,
        graph: &Snapshot,
    ) -> Result<Page> {
        let mut pairs = Vec::new();
        for &(label, backward) in lists {
            let list = graph.adjacency(label, backward)?;
            let page = list.page(index)?;
            let chosen = filter
                .filter(|_| !page.targets().is_empty())
                .map(|filter| filter.choose(graph, (label, backward), index, page))
                .transpose()?;
            let mut chosen = chosen.into_iter().flatten();
            for (slot, neighbours) in page.iter() {
                let kept = neighbours.iter().filter(|_| chosen.next().unwrap_or(true));
                pairs.extend(kept.map(|&target| pair(index * PAGE_NODES + slot, target)));
            }
        }
        if pairs.is_empty() {
            return Ok(Page::default());
        }
        pairs.sort_unstable();
        pairs.dedup();
        Ok(Page::gather(index, &[EdgeBlock::of(&pairs)]))
    }
}

/// Where an [`Adjacency`] gets its pages.
enum Origin {
    /// The stored blocks of one list.
    Blocks(List),
    /// Other lists. They are asked for anew for each page, so that they can be evicted.
    Union(Arc<[List]>, Option<Arc<dyn EdgeFilter>>),
}

/// The part of an [`Adjacency`] that the cache keeps, and that snapshots share.
#[derive(Clone)]
struct Table {
    pages: Slots<Page>,
    sources: Arc<RoaringBitmap>,
}

/// The edges of one label in one direction, or of several as one, decoded page by page as they are
/// asked for.
pub struct Adjacency {
    pages: Slots<Page>,
    empty: Page,
    sources: Arc<RoaringBitmap>,
    origin: Origin,
    graph: Snapshot,
}

impl Adjacency {
    pub(super) fn stored(graph: &Snapshot, entry: &Entry, list: List) -> Result<Self> {
        let (label, backward) = list;
        Self::open(graph, entry, Origin::Blocks(list), || {
            let index = graph.generation().sources(label, backward);
            let sources = bitmaps::read(graph.view(), &index, graph.node_count())?;
            let record = &graph.labels()[label as usize];
            if sources.len() != u64::from(record.ends[usize::from(backward)]) {
                return Err(Error::corrupt(format_args!(
                    "part of the index of `{}` is missing",
                    record.name
                )));
            }
            Ok(sources)
        })
    }

    pub(super) fn union(
        graph: &Snapshot,
        entry: &Entry,
        lists: &Arc<[List]>,
        filter: Option<Arc<dyn EdgeFilter>>,
    ) -> Result<Self> {
        Self::open(graph, entry, Origin::Union(lists.clone(), filter), || {
            let members = lists
                .iter()
                .map(|&(label, backward)| graph.adjacency(label, backward));
            let members = members.collect::<Result<Vec<_>>>()?;
            let mut sources = members.iter().map(|member| member.sources()).union();
            sources.optimize();
            Ok(sources)
        })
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
            let earlier = earlier.map(|Inheritance { table, stale }| Inheritance {
                table: table.pages,
                stale,
            });
            let (pages, page_bytes) = Slots::new(span, account, earlier);
            let bytes = size_of::<Self>() + page_bytes + sources.serialized_size();
            Ok((Table { pages, sources }, bytes))
        })?;
        Ok(Adjacency {
            pages: table.pages,
            empty: Page::default(),
            sources: table.sources,
            origin,
            graph: graph.clone(),
        })
    }

    /// Whether it is a [`Selection`](crate::Selection), so that some of its
    /// [`sources`](Self::sources) may have no neighbour.
    pub fn is_filtered(&self) -> bool {
        matches!(self.origin, Origin::Union(_, Some(_)))
    }

    /// The label index: the nodes that have a neighbour here.
    pub fn sources(&self) -> &RoaringBitmap {
        &self.sources
    }

    /// The pages outside of which no node has a neighbour.
    pub fn pages(&self) -> Range<u32> {
        self.pages.pages()
    }

    /// The neighbours of `node`, ascending.
    #[inline(always)]
    pub fn neighbours(&self, node: u32) -> Result<&[u32]> {
        Ok(self.page(node / PAGE_NODES)?.neighbours(node % PAGE_NODES))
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
        let (start, end) = (index * PAGE_NODES, (index + 1) * PAGE_NODES);
        let rows = self.sources.range_cardinality(start..end);
        if rows == 0 {
            return Ok(self.pages.fill(slot, Page::default()));
        }
        let graph = &self.graph;
        let prefix = match &self.origin {
            Origin::Blocks((label, backward)) => graph.generation().edge_blocks(*label, *backward),
            Origin::Union(lists, filter) => {
                let page = Page::unite(index, lists, filter.as_deref(), graph)?;
                return Ok(self.pages.fill(slot, page));
            }
        };
        let (mut blocks, mut bound) = (Vec::new(), 0);
        graph.view().scan(
            &prefix.with(&pair(start, 0).to_be_bytes()),
            prefix.len(),
            |key, block| {
                bound = u64::from_be_bytes(keys::fixed(key)?);
                blocks.push(EdgeBlock::decode(block, graph.node_count())?);
                Ok(bound < pair(end, 0) - 1)
            },
        )?;

        let page = Page::gather(index, &blocks);
        if bound < pair(end, 0) - 1 || page.row_count() as u64 != rows {
            return Err(Error::corrupt("a block of edges is missing"));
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
        Ok(self.pages.fill(slot, page))
    }
}
