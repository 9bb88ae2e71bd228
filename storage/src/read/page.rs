//! The neighbours of a run of nodes, decoded.

use std::ops::Range;
use std::sync::Arc;

use super::cache::Decoded;
use crate::PAGE_NODES;
use crate::format::edges::EdgeBlock;

/// A page with this many sources gets an offset for every node instead of a list to search.
const DENSE_SOURCES: usize = 32;

const DENSE_OFFSETS: usize = PAGE_NODES as usize + 1;

/// The neighbours of [`PAGE_NODES`] consecutive nodes. A node's slot is its place in the page.
#[derive(Clone, Default)]
pub struct Page {
    /// The slots that have neighbours; empty in a dense page.
    slots: Arc<[u16]>,
    offsets: Arc<[u32]>,
    targets: Arc<[u32]>,
}

impl Page {
    /// Whether a slot's neighbours are found without a search.
    #[inline]
    pub fn is_dense(&self) -> bool {
        self.offsets.len() == DENSE_OFFSETS
    }

    /// The neighbours of one slot, ascending.
    #[inline(always)]
    pub fn neighbours(&self, slot: u32) -> &[u32] {
        if self.is_dense() {
            return self.rows(slot as usize..slot as usize + 1);
        }
        if self.slots.is_empty() {
            &[]
        } else {
            self.search(slot)
        }
    }

    #[inline(never)]
    fn search(&self, slot: u32) -> &[u32] {
        self.slots
            .binary_search(&(slot as u16))
            .map_or(&[], |row| self.rows(row..row + 1))
    }

    /// The neighbours of all slots, one after another. An edge's *position* is its index here.
    #[inline]
    pub fn targets(&self) -> &[u32] {
        &self.targets
    }

    /// The positions of one slot's edges.
    #[inline]
    pub fn positions(&self, slot: u32) -> Range<usize> {
        let row = if self.is_dense() {
            Ok(slot as usize)
        } else {
            self.slots.binary_search(&(slot as u16))
        };
        row.map_or(0..0, |row| {
            self.offsets[row] as usize..self.offsets[row + 1] as usize
        })
    }

    /// The neighbours of a run of slots, one after another.
    #[inline]
    pub fn neighbours_of_run(&self, slots: Range<u32>) -> &[u32] {
        if self.is_dense() {
            self.rows(slots.start as usize..slots.end as usize)
        } else if self.slots.is_empty() {
            &[]
        } else {
            let row = |slot| self.slots.partition_point(|&other| u32::from(other) < slot);
            self.rows(row(slots.start)..row(slots.end))
        }
    }

    /// Each slot that has neighbours, with them.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &[u32])> {
        (0..self.offsets.len().saturating_sub(1))
            .map(|row| {
                (
                    self.slots.get(row).map_or(row as u32, |&slot| slot.into()),
                    self.rows(row..row + 1),
                )
            })
            .filter(|(_, neighbours)| !neighbours.is_empty())
    }

    /// How many slots have neighbours.
    pub(super) fn row_count(&self) -> usize {
        let ends = self.offsets.iter().skip(1);
        self.offsets
            .iter()
            .zip(ends)
            .filter(|(start, end)| start != end)
            .count()
    }

    #[inline]
    fn rows(&self, rows: Range<usize>) -> &[u32] {
        &self.targets[self.offsets[rows.start] as usize..self.offsets[rows.end] as usize]
    }

    /// Gathers page `index` from the consecutive blocks that hold it.
    pub(super) fn gather(index: u32, blocks: &[EdgeBlock]) -> Page {
        let nodes = index * PAGE_NODES..(index + 1) * PAGE_NODES;
        let rows_in = |block: &EdgeBlock| block.rows_of(nodes.clone());
        let edges_in = |block: &EdgeBlock| {
            let rows = rows_in(block);
            block.offsets[rows.start] as usize..block.offsets[rows.end] as usize
        };
        let mut targets =
            Vec::with_capacity(blocks.iter().map(|block| edges_in(block).len()).sum());
        let (mut slots, mut offsets) = (Vec::new(), Vec::new());
        for block in blocks {
            let edges = edges_in(block);
            for row in rows_in(block) {
                let slot = (block.sources[row] % PAGE_NODES) as u16;
                if slots.last() != Some(&slot) {
                    slots.push(slot);
                    offsets
                        .push((targets.len() + block.offsets[row] as usize - edges.start) as u32);
                }
            }
            targets.extend_from_slice(&block.targets[edges]);
        }
        if slots.len() >= DENSE_SOURCES {
            let mut dense = Vec::with_capacity(DENSE_OFFSETS);
            slots
                .drain(..)
                .zip(offsets)
                .for_each(|(slot, offset)| dense.resize(usize::from(slot) + 1, offset));
            dense.resize(DENSE_OFFSETS, targets.len() as u32);
            offsets = dense;
        } else {
            offsets.push(targets.len() as u32);
        }
        Page {
            slots: slots.into(),
            offsets: offsets.into(),
            targets: targets.into(),
        }
    }
}

impl Decoded for Page {
    fn bytes(&self) -> usize {
        size_of_val(&*self.slots) + size_of_val(&*self.offsets) + size_of_val(&*self.targets)
    }
}
