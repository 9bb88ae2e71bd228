//! The records of one label's edges in one direction, page by page and parallel to its [`Page`]s.
//!
//! An edge's *position* is its index among the edges of its page, and a record's *number* is its
//! index among the records of its page. To visit the distances of the routes from a slot:
//!
//! ```text
//! for position in page.positions(slot)
//!     for record in record_page.of_edge(position)
//!         visit(page.targets()[position], numbers[record])
//! ```
//!
//! Each property is a table of its own in the cache, so one that nobody asks for is never read.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::cache::{Decoded, Slots};
use super::entries::SideTable;
use super::{Page, Snapshot};
use crate::format::columns::ColumnBlock;
use crate::format::edges::pair;
use crate::format::journal::List;
use crate::format::keys::BlockKey;
use crate::format::records::{RecordBlock, RecordedEdge, missing, page_bound};
use crate::{Error, PAGE_NODES, Result};

/// What a column needs to know of a record block.
struct BlockSummary {
    key: BlockKey,
    records: usize,
    properties: Vec<u32>,
}

/// Which records belong to each edge of a page.
#[derive(Clone, Default)]
pub struct RecordPage {
    /// Where each edge's records begin, and where the last one's end. It is empty if every edge has
    /// one record, or none has any.
    offsets: Arc<[u32]>,
    count: usize,
    blocks: Arc<[BlockSummary]>,
}

impl RecordPage {
    /// The numbers of the records of the edge at `position`, in order of arrival.
    #[inline]
    pub fn of_edge(&self, position: usize) -> Range<usize> {
        if !self.offsets.is_empty() {
            self.offsets[position] as usize..self.offsets[position + 1] as usize
        } else if self.count > 0 {
            position..position + 1
        } else {
            0..0
        }
    }

    /// Whether it has edges, each with one record, whose number is then the edge's position.
    #[inline]
    pub fn is_one_each(&self) -> bool {
        self.offsets.is_empty() && self.count > 0
    }

    /// How many records it has.
    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    fn read(graph: &Snapshot, list: List, index: u32) -> Result<RecordPage> {
        let (label, backward) = list;
        let counts = graph.label_records(label);
        let label_edges = graph.labels()[label as usize].edges;
        let all_have_some = counts.edges == label_edges;
        let all_have_one = all_have_some && counts.records == label_edges;

        let mut blocks = Vec::new();
        let mut recorded = Vec::new();
        graph.for_each_record_block(list, index, |key, block| {
            if !all_have_one {
                recorded.extend(block.edges(graph.node_count())?);
            }
            blocks.push(BlockSummary {
                key,
                records: block.records,
                properties: block.properties,
            });
            Ok(())
        })?;
        // A long edge has come once for each of its pieces.
        recorded.dedup_by(|later: &mut RecordedEdge, first| {
            let is_same = later.edge == first.edge;
            if is_same {
                first.records = first.records.saturating_add(later.records);
            }
            is_same
        });
        let count = blocks.iter().map(|block| block.records).sum();

        let adjacency = graph.adjacency(label, backward)?;
        let page = adjacency.page(index)?;
        let edges_with_records = if all_have_one { count } else { recorded.len() };
        let edges = page.targets().len();
        if all_have_some && edges_with_records != edges {
            return Err(missing());
        }
        let offsets = if count == 0 || (count == edges && edges_with_records == edges) {
            Vec::new()
        } else {
            offsets_in(page, index, recorded)?
        };
        Ok(RecordPage {
            offsets: offsets.into(),
            count,
            blocks: blocks.into(),
        })
    }
}

/// Where the records of each edge of `page` begin, given the edges that have some.
fn offsets_in(page: &Page, index: u32, recorded: Vec<RecordedEdge>) -> Result<Vec<u32>> {
    let mut recorded = recorded.into_iter().peekable();
    let mut offsets = Vec::with_capacity(page.targets().len() + 1);
    let mut end = 0u32;
    offsets.push(end);
    for (slot, targets) in page.iter() {
        for &target in targets {
            let edge = pair(index * PAGE_NODES + slot, target);
            let own = recorded.next_if(|next| next.edge == edge);
            end = end.saturating_add(own.map_or(0, |own| own.records));
            offsets.push(end);
        }
    }
    match recorded.next() {
        Some(_) => Err(without_edge()),
        None => Ok(offsets),
    }
}

pub(super) fn without_edge() -> Error {
    Error::corrupt("a record belongs to an edge that does not exist")
}

impl Decoded for RecordPage {
    fn bytes(&self) -> usize {
        let properties = self
            .blocks
            .iter()
            .map(|block| size_of_val(&*block.properties));
        size_of_val(&*self.offsets) + size_of_val(&*self.blocks) + properties.sum::<usize>()
    }
}

/// The values of one property for the records of a page.
#[derive(Clone, Default)]
pub struct ColumnPage {
    /// The number of each block's first record.
    starts: Arc<[usize]>,
    blocks: Arc<[ColumnBlock]>,
}

impl ColumnPage {
    /// The value of `record` as it was written, or `None` if it lacks the property. Numbers are
    /// stored as such, and are spelled out in `buffer`.
    #[inline]
    pub fn value<'a>(&'a self, record: usize, buffer: &'a mut Vec<u8>) -> Option<&'a [u8]> {
        let block = self.starts.partition_point(|&start| start <= record) - 1;
        self.blocks[block].value(record - self.starts[block], buffer)
    }

    fn read(graph: &Snapshot, list: List, property: u32, index: u32) -> Result<ColumnPage> {
        let (label, backward) = list;
        let prefix = graph.generation().column_blocks(label, backward, property);
        let mut starts = Vec::new();
        let mut blocks = Vec::new();
        let mut start = 0;
        for summary in graph.records(label, backward)?.page(index)?.blocks.iter() {
            blocks.push(if summary.properties.binary_search(&property).is_ok() {
                let stored = graph.view().get(&summary.key.after(&prefix))?;
                ColumnBlock::decode(&stored.ok_or_else(missing)?, summary.records)?
            } else {
                ColumnBlock::absent(summary.records)
            });
            starts.push(start);
            start += summary.records;
        }
        Ok(ColumnPage {
            starts: starts.into(),
            blocks: blocks.into(),
        })
    }
}

impl Decoded for ColumnPage {
    fn bytes(&self) -> usize {
        size_of_val(&*self.starts) + self.blocks.iter().map(ColumnBlock::bytes).sum::<usize>()
    }
}

impl Decoded for Arc<[f64]> {
    fn bytes(&self) -> usize {
        size_of_val(&**self)
    }
}

/// A table in the cache with a page for each page of a list.
struct ListPages<T> {
    pages: Slots<T>,
    empty: T,
    list: List,
    graph: Snapshot,
}

impl<T: Decoded + Default + Send + Sync + 'static> ListPages<T> {
    fn open(graph: &Snapshot, list: List, table: SideTable) -> Result<Self> {
        let (label, backward) = list;
        let pages = graph.side_entry(list, table).table(|account, earlier| {
            let span = graph.adjacency(label, backward)?.pages();
            Ok(Slots::new(span, account, earlier))
        })?;
        Ok(ListPages {
            pages,
            empty: T::default(),
            list,
            graph: graph.clone(),
        })
    }

    #[inline(always)]
    fn page(&self, index: u32, read: impl FnOnce(&Snapshot, List) -> Result<T>) -> Result<&T> {
        match self.pages.slot(index) {
            Some(slot) => slot.get().map_or_else(|| self.fill(slot, read), Ok),
            None => Ok(&self.empty),
        }
    }

    #[cold]
    fn fill<'a>(
        &self,
        slot: &'a OnceLock<T>,
        read: impl FnOnce(&Snapshot, List) -> Result<T>,
    ) -> Result<&'a T> {
        Ok(self.pages.fill(slot, read(&self.graph, self.list)?))
    }
}

/// Which records belong to each edge of one label in one direction.
pub struct Records(ListPages<RecordPage>);

impl Records {
    /// The page of the nodes from `index * PAGE_NODES` on.
    #[inline]
    pub fn page(&self, index: u32) -> Result<&RecordPage> {
        self.0
            .page(index, |graph, list| RecordPage::read(graph, list, index))
    }
}

/// The values of one property of one label in one direction.
pub struct Column {
    pages: ListPages<ColumnPage>,
    property: u32,
}

impl Column {
    /// The page of the nodes from `index * PAGE_NODES` on.
    #[inline]
    pub fn page(&self, index: u32) -> Result<&ColumnPage> {
        let read = |graph: &Snapshot, list| ColumnPage::read(graph, list, self.property, index);
        self.pages.page(index, read)
    }
}

/// A [`Column`] as numbers.
pub struct Numbers {
    pages: ListPages<Arc<[f64]>>,
    property: u32,
    number: fn(&[u8]) -> Option<f64>,
}

impl Numbers {
    /// For each record of page `index`, the `f64` nearest to its value. That is NaN if it lacks the
    /// property or the value is no number.
    #[inline]
    pub fn page(&self, index: u32) -> Result<&[f64]> {
        let numbers = self.pages.page(index, |graph, list| {
            let mut numbers = Vec::new();
            for block in ColumnPage::read(graph, list, self.property, index)?
                .blocks
                .iter()
            {
                block.append_numbers(self.number, &mut numbers);
            }
            Ok(numbers.into())
        });
        Ok(numbers?)
    }
}

impl Snapshot {
    /// Which records belong to each edge of [`adjacency`](Self::adjacency).
    pub fn records(&self, label: u32, backward: bool) -> Result<Arc<Records>> {
        let pages = ListPages::open(self, (label, backward), SideTable::Records)?;
        Ok(Arc::new(Records(pages)))
    }

    /// The values that those records have for the property with this number.
    pub fn column(&self, label: u32, backward: bool, property: u32) -> Result<Arc<Column>> {
        let pages = ListPages::open(self, (label, backward), SideTable::Column(property))?;
        Ok(Arc::new(Column { pages, property }))
    }

    /// The same values as numbers. `number` reads one, and must be the same function at every call
    /// on a store. Of values that differ only in the plain decimal number after their last byte
    /// outside ASCII, it must take all for that number or none for any.
    pub fn numbers(
        &self,
        label: u32,
        backward: bool,
        property: u32,
        number: fn(&[u8]) -> Option<f64>,
    ) -> Result<Arc<Numbers>> {
        let pages = ListPages::open(self, (label, backward), SideTable::Numbers(property))?;
        Ok(Arc::new(Numbers {
            pages,
            property,
            number,
        }))
    }

    /// Visits the record blocks of page `index` of `list`, each with its key.
    pub(crate) fn for_each_record_block(
        &self,
        (label, backward): List,
        index: u32,
        mut visit: impl FnMut(BlockKey, RecordBlock) -> Result<()>,
    ) -> Result<()> {
        if self.label_records(label).records == 0 {
            return Ok(());
        }
        let prefix = self.generation().record_blocks(label, backward);
        let first = pair(index * PAGE_NODES, 0);
        let from = prefix.with(&first.to_be_bytes());
        self.view().scan(&from, prefix.len(), |key, block| {
            let key = BlockKey::decode(key)?;
            if key.bound <= page_bound(first) {
                visit(key, RecordBlock::decode(block)?)?;
            }
            Ok(key.bound < page_bound(first))
        })
    }
}
