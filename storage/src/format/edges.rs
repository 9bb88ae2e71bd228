//! Edge blocks: a sorted run of one label's edges in one direction, as compressed sparse rows.
//!
//! A block holds the number of rows and of edges (varints), then four packed arrays:
//!
//! 1. each row's source, less the source before it and one (the first as it is);
//! 2. each row's length, less one;
//! 3. each row's first target, as a zigzag step from the first target of the row before;
//! 4. the other targets, each less the one before it and one.
//!
//! A row that does not fit continues in the next block.

use std::mem::replace;
use std::ops::Range;

use super::bytes::{Reader, put_packed, put_varint, unzigzag, zigzag};
use super::keys::{self, Prefix};
use crate::view::{Cursor, View};
use crate::{Error, PAGE_NODES, Result};

/// The most edges in a block, which bounds the cost of changing one.
pub const BLOCK_EDGES: usize = 2048;

/// A block with this many edges ends where its page does, so that reading a page of a dense label
/// decodes nothing else. Sparse labels share a block between pages instead of paying a key each.
const PAGE_BREAK_EDGES: usize = 256;

/// An edge as one number that sorts by source, then target.
pub fn pair(source: u32, target: u32) -> u64 {
    u64::from(source) << 32 | u64::from(target)
}

pub fn source(pair: u64) -> u32 {
    (pair >> 32) as u32
}

pub fn target(pair: u64) -> u32 {
    pair as u32
}

/// A decoded block. Row `i` is `targets[offsets[i]..offsets[i + 1]]`.
pub struct EdgeBlock {
    pub sources: Vec<u32>,
    pub offsets: Vec<u32>,
    pub targets: Vec<u32>,
}

impl EdgeBlock {
    /// Decodes a block of a graph with `nodes` nodes.
    pub fn decode(block: &[u8], nodes: u32) -> Result<EdgeBlock> {
        let mut reader = Reader(block);
        let (rows, edges) = (reader.varint()? as usize, reader.varint()? as usize);
        if rows > edges || edges > BLOCK_EDGES {
            return Err(Error::corrupt("an edge block has an impossible size"));
        }
        let mut sources = reader.packed(rows)?;
        let (lengths, firsts, gaps) = (
            reader.packed(rows)?,
            reader.packed(rows)?,
            reader.packed(edges - rows)?,
        );
        if lengths.iter().map(|&more| u64::from(more)).sum::<u64>() != gaps.len() as u64 {
            return Err(Error::corrupt("the rows of an edge block do not add up"));
        }

        // Sums are taken in 64 bits, so that a damaged gap cannot wrap round to a valid id.
        let (mut next_source, mut highest, mut first) = (0, 0, 0);
        let (mut offsets, mut targets) = (Vec::with_capacity(rows + 1), Vec::with_capacity(edges));
        offsets.push(0);
        for (row, source) in sources.iter_mut().enumerate() {
            next_source += u64::from(*source) + 1;
            *source = (next_source - 1) as u32;
            first = unzigzag(first, firsts[row]);
            let mut target = u64::from(first);
            let row_gaps = &gaps[targets.len() - row..][..lengths[row] as usize];
            targets.push(first);
            targets.extend(row_gaps.iter().map(|&gap| {
                target += u64::from(gap) + 1;
                target as u32
            }));
            highest = highest.max(target + 1);
            offsets.push(targets.len() as u32);
        }
        if highest.max(next_source) > u64::from(nodes) {
            return Err(Error::corrupt(
                "an edge block names a node that does not exist",
            ));
        }
        Ok(EdgeBlock {
            sources,
            offsets,
            targets,
        })
    }

    /// The rows of ascending, distinct `pairs`.
    pub fn of(pairs: &[u64]) -> EdgeBlock {
        let mut rows = EdgeBlock {
            sources: Vec::new(),
            offsets: vec![0],
            targets: Vec::with_capacity(pairs.len()),
        };
        for row in pairs.chunk_by(|a, b| source(*a) == source(*b)) {
            rows.sources.push(source(row[0]));
            rows.targets.extend(row.iter().map(|&pair| target(pair)));
            rows.offsets.push(rows.targets.len() as u32);
        }
        rows
    }

    /// The rows whose sources are among `nodes`.
    pub fn rows_of(&self, nodes: Range<u32>) -> Range<usize> {
        let first_from = |node| self.sources.partition_point(|&source| source < node);
        first_from(nodes.start)..first_from(nodes.end)
    }

    /// The targets of one row.
    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.targets[self.offsets[row] as usize..self.offsets[row + 1] as usize]
    }

    /// The edges of each row. Extending a list by whole rows is quicker than by
    /// [`pairs`](Self::pairs).
    pub fn pairs_by_row(&self) -> impl Iterator<Item = impl Iterator<Item = u64>> {
        self.sources
            .iter()
            .zip(self.offsets.windows(2))
            .map(|(&source, ends)| {
                self.targets[ends[0] as usize..ends[1] as usize]
                    .iter()
                    .map(move |&target| pair(source, target))
            })
    }

    pub fn pairs(&self) -> impl Iterator<Item = u64> {
        self.pairs_by_row().flatten()
    }
}

/// The block of ascending, distinct `pairs`.
pub fn encode(pairs: &[u64]) -> Vec<u8> {
    // Where a row ends cannot be predicted, so each edge is written both as a row's start and as a
    // gap.
    let (mut starts, mut gaps) = (vec![0; pairs.len() + 1], vec![0; pairs.len()]);
    let mut rows = usize::from(!pairs.is_empty());
    for (at, two) in (1..).zip(pairs.windows(2)) {
        (starts[rows], gaps[at - rows]) = (at as u32, (two[1] - two[0] - 1) as u32);
        rows += usize::from(source(two[0]) != source(two[1]));
    }
    starts[rows] = pairs.len() as u32;
    gaps.truncate(pairs.len() - rows);
    let heads = || starts[..rows].iter().map(|&start| pairs[start as usize]);
    let (mut next_source, mut first) = (0, 0);
    let sources: Vec<_> = heads()
        .map(|head| source(head) - replace(&mut next_source, source(head) + 1))
        .collect();
    let firsts = heads()
        .map(|head| zigzag(replace(&mut first, target(head)), target(head)))
        .collect();
    let lengths = starts[..=rows]
        .windows(2)
        .map(|two| two[1] - two[0] - 1)
        .collect();
    let mut block = Vec::with_capacity(pairs.len() * 3 + 8);
    put_varint(&mut block, sources.len() as u32);
    put_varint(&mut block, pairs.len() as u32);
    [sources, lengths, firsts, gaps]
        .iter()
        .for_each(|array| put_packed(&mut block, array));
    block
}

/// Cuts ascending, distinct edges into blocks, and hands each to `sink` with its bound.
pub struct BlockCutter<F> {
    pending: Vec<u64>,
    capacity: usize,
    sink: F,
}

impl<F: FnMut(u64, Vec<u8>) -> Result<()>> BlockCutter<F> {
    /// `capacity` is at most [`BLOCK_EDGES`].
    pub fn new(capacity: usize, sink: F) -> Self {
        BlockCutter {
            pending: Vec::new(),
            capacity,
            sink,
        }
    }

    #[inline]
    pub fn push(&mut self, edge: u64) -> Result<()> {
        if let Some(bound) = self.bound_between(&self.pending, edge) {
            (self.sink)(bound, encode(&self.pending))?;
            self.pending.clear();
        }
        self.pending.push(edge);
        Ok(())
    }

    /// The bound of `block`, if it must end before `next`.
    #[inline]
    fn bound_between(&self, block: &[u64], next: u64) -> Option<u64> {
        let last = *block.last()?;
        let new_page = source(next) / PAGE_NODES != source(last) / PAGE_NODES;
        let is_full = block.len()
            >= if new_page {
                PAGE_BREAK_EDGES.min(self.capacity)
            } else {
                self.capacity
            };
        is_full.then(|| {
            if source(next) == source(last) {
                last
            } else {
                pair(source(next), 0) - 1
            }
        })
    }

    /// As pushing each of `edges` into a new cutter and finishing under `bound`, a page at a time.
    pub fn cut_all(mut self, mut edges: &[u64], bound: u64) -> Result<()> {
        let mut length = 0;
        while length < edges.len() {
            if let Some(bound) = self.bound_between(&edges[..length], edges[length]) {
                (self.sink)(bound, encode(&edges[..length]))?;
                (edges, length) = (&edges[length..], 0);
            }
            let page = source(edges[length]) / PAGE_NODES;
            length = edges
                .partition_point(|&edge| source(edge) / PAGE_NODES <= page)
                .min(self.capacity);
        }
        (self.sink)(bound, encode(edges))
    }

    /// Writes what is left under `bound`.
    pub fn finish(mut self, bound: u64) -> Result<()> {
        (self.sink)(bound, encode(&self.pending))
    }
}

/// Visits each block of `list`, in a graph with `nodes` nodes, without going through the cache.
pub fn for_each_block(
    view: &View,
    list: &Prefix,
    nodes: u32,
    mut visit: impl FnMut(EdgeBlock) -> Result<()>,
) -> Result<()> {
    view.scan(list.bytes(), list.len(), |_, block| {
        visit(EdgeBlock::decode(block, nodes)?).map(|()| true)
    })
}

/// Visits the blocks of `list` that hold the rows of `sources`, in a graph with `nodes` nodes.
/// Returns the bound of the last. The keys of `cursor` must include those of `list`.
pub fn scan_rows(
    cursor: &mut Cursor,
    list: &Prefix,
    nodes: u32,
    sources: &Range<u32>,
    mut visit: impl FnMut(EdgeBlock),
) -> Result<u64> {
    let rest_of_prefix = &list.bytes()[cursor.prefix().len()..];
    let last_edge = pair(sources.end, 0) - 1;
    let mut bound = 0;
    let start = list.with(&pair(sources.start, 0).to_be_bytes());
    cursor.scan(&start, |key, block| {
        let key = key.strip_prefix(rest_of_prefix).ok_or_else(missing)?;
        bound = u64::from_be_bytes(keys::fixed(key)?);
        visit(EdgeBlock::decode(block, nodes)?);
        Ok(bound < last_edge)
    })?;
    if bound < last_edge {
        return Err(missing());
    }
    Ok(bound)
}

pub fn missing() -> Error {
    Error::corrupt("a block of edges is missing")
}

/// Visits the neighbours of `node` in `list`. It reads only the blocks that they are in, where
/// the cache would read a whole page.
pub fn for_each_neighbour(
    view: &View,
    list: &Prefix,
    nodes: u32,
    node: u32,
    mut visit: impl FnMut(u32) -> Result<()>,
) -> Result<()> {
    let start = list.with(&pair(node, 0).to_be_bytes());
    view.scan(&start, list.len(), |bound, block| {
        let block = EdgeBlock::decode(block, nodes)?;
        if let Ok(row) = block.sources.binary_search(&node) {
            let mut neighbours = block.row(row).iter();
            neighbours.try_for_each(|&neighbour| visit(neighbour))?;
        }
        Ok(source(u64::from_be_bytes(keys::fixed(bound)?)) == node)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cutting_at_once_gives_the_blocks_of_cutting_edge_by_edge() {
        let mut random = fastrand::Rng::with_seed(2);
        for (nodes, capacity) in [
            (3, 7),
            (3000, 1),
            (3000, 700),
            (9000, BLOCK_EDGES),
            (200_000, BLOCK_EDGES),
        ] {
            let edges: std::collections::BTreeSet<_> = (0..5000)
                .map(|_| pair(random.u32(..nodes), random.u32(..99)))
                .collect();
            let (edges, mut singly, mut at_once) = (Vec::from_iter(edges), Vec::new(), Vec::new());
            let into = |blocks: &mut Vec<_>, block| {
                blocks.push(block);
                Ok(())
            };
            let mut cutter =
                BlockCutter::new(capacity, |bound, block| into(&mut singly, (bound, block)));
            edges
                .iter()
                .try_for_each(|&edge| cutter.push(edge))
                .and_then(|()| cutter.finish(u64::MAX))
                .unwrap();
            BlockCutter::new(capacity, |bound, block| into(&mut at_once, (bound, block)))
                .cut_all(&edges, u64::MAX)
                .unwrap();
            assert!(
                singly.len() > 1 && singly == at_once,
                "{nodes} nodes, {capacity} to a block"
            );
        }
    }

    #[test]
    fn blocks_decode_to_their_edges_and_damage_never_panics() {
        let mut random = fastrand::Rng::with_seed(1);
        for nodes in [1, 50, 5000, crate::MAX_NODES] {
            let mut edges: Vec<u64> = (0..2000)
                .map(|_| pair(random.u32(..nodes), random.u32(..nodes)))
                .collect();
            edges.sort_unstable();
            edges.dedup();
            let block = encode(&edges);
            assert_eq!(
                EdgeBlock::decode(&block, nodes)
                    .unwrap()
                    .pairs()
                    .collect::<Vec<_>>(),
                edges
            );
            assert!(EdgeBlock::decode(&block[..block.len() - 1], nodes).is_err());
            for _ in 0..500 {
                let mut damaged = block.clone();
                damaged[random.usize(..block.len())] = random.u8(..);
                if let Ok(rows) = EdgeBlock::decode(&damaged, nodes) {
                    assert!(
                        rows.pairs().is_sorted()
                            && rows.targets.iter().all(|&target| target < nodes)
                    );
                }
            }
        }
    }
}
