//! Sorting one label's edges in one direction, and writing them as blocks with their label index.

use roaring::RoaringBitmap;

use super::Build;
use crate::disk::new_table::NewTable;
use crate::format::bitmaps;
use crate::format::catalog::Quotient;
use crate::format::edges::{BLOCK_EDGES, BlockCutter, pair, source, target};
use crate::write::merge::edge_count;
use crate::write::reclassify::{LinkCounter, count_ends};
use crate::write::spool::{Segment, byte_count};
use crate::{PAGE_NODES, Result};

/// Sorting takes an edge twice over.
const SORT_BYTES_PER_EDGE: usize = 16;

impl Build<'_> {
    /// Returns the list's part of the label's quotient: its ends, and its links if it is forward.
    pub(super) fn write_list(
        &self,
        table: &mut NewTable,
        links: &mut LinkCounter,
        label: u32,
        backward: bool,
    ) -> Result<Quotient> {
        let segments = &self.merged.labels[label as usize].1;
        let prefix = self.generation.edge_blocks(label, backward);
        let mut cutter = BlockCutter::new(BLOCK_EDGES, |bound: u64, block| {
            table.put(prefix.with(&bound.to_be_bytes()), &block)
        });
        let mut sources = RoaringBitmap::new();
        for pass in self.passes(segments, backward)? {
            let mut edges = Vec::with_capacity(pass.edges);
            self.merged.spool.for_each_edge(segments, |from, to| {
                let (from, to) = if backward { (to, from) } else { (from, to) };

                if pass.pages.contains(&(from / PAGE_NODES)) {
                    edges.push(pair(from, to));
                }
            })?;
            let mut edges = sort(edges, pass.pages);
            edges.dedup();
            let rows = edges.chunk_by(|a, b| source(*a) == source(*b));
            sources
                .append(rows.map(|row| source(row[0])))
                .expect("passes ascend");
            for edges in edges.chunks(256) {
                if !backward {
                    // Looked up together, the targets' classes miss the cache together.
                    let mut classes = [0; 256];
                    classes
                        .iter_mut()
                        .zip(edges)
                        .for_each(|(class, &edge)| *class = self.class_of[target(edge) as usize]);
                    edges.iter().zip(classes).for_each(|(&edge, to)| {
                        links.count(self.class_of[source(edge) as usize], to)
                    });
                }
                edges.iter().try_for_each(|&edge| cutter.push(edge))?;
            }
        }
        cutter.finish(u64::MAX)?;
        for (key, chunk) in bitmaps::chunks(&self.generation.sources(label, backward), &sources) {
            table.put(key, &bitmaps::encode(chunk))?;
        }
        let mut quotient = Quotient::default();
        links.drain_into(&mut quotient);
        count_ends(
            &mut quotient,
            backward,
            sources.iter().map(|node| self.class_of[node as usize]),
        );
        Ok(quotient)
    }

    /// About how many bytes of the spool are read to write all lists.
    pub(super) fn list_bytes(&self) -> usize {
        let capacity = (self.sort_bytes / SORT_BYTES_PER_EDGE).max(1);
        let bytes_of = |(_, segments): &(String, Vec<Segment>)| {
            let passes = edge_count(segments).div_ceil(capacity);
            // A list of several passes is read once more, to plan them.
            2 * byte_count(segments) * (passes + usize::from(passes > 1))
        };
        self.merged.labels.iter().map(bytes_of).sum()
    }

    /// Splits a list into runs of source pages that can each be sorted within the budget.
    fn passes(&self, segments: &[Segment], backward: bool) -> Result<Vec<Pass>> {
        let pages = (self.id_of.len() as u32).div_ceil(PAGE_NODES);
        let (edges, capacity) = (edge_count(segments), self.sort_bytes / SORT_BYTES_PER_EDGE);
        if edges <= capacity {
            return Ok(vec![Pass {
                pages: 0..pages,
                edges,
            }]);
        }
        let mut sizes = vec![0; pages as usize];
        self.merged.spool.for_each_edge(segments, |from, to| {
            sizes[(if backward { to } else { from } / PAGE_NODES) as usize] += 1;
        })?;
        let mut passes: Vec<Pass> = Vec::new();
        for (page, size) in (0..).zip(sizes) {
            match passes.last_mut() {
                Some(pass) if pass.edges + size <= capacity || pass.edges == 0 || size == 0 => {
                    pass.pages.end = page + 1;
                    pass.edges += size;
                }
                _ => passes.push(Pass {
                    pages: page..page + 1,
                    edges: size,
                }),
            }
        }
        Ok(passes)
    }
}

struct Pass {
    pages: std::ops::Range<u32>,
    edges: usize,
}

/// Sorts edges whose sources lie in `pages`: into pages by counting, then each page in cache.
fn sort(mut edges: Vec<u64>, pages: std::ops::Range<u32>) -> Vec<u64> {
    if edges.len() < 8 * pages.len() || pages.len() == 1 {
        edges.sort_unstable();
        return edges;
    }
    let bucket = |edge: u64| (source(edge) / PAGE_NODES - pages.start) as usize;
    let mut next = vec![0; pages.len() + 1];
    edges.iter().for_each(|&edge| next[bucket(edge) + 1] += 1);
    (1..next.len()).for_each(|index| next[index] += next[index - 1]);
    let mut sorted = vec![0; edges.len()];
    for edge in edges {
        sorted[next[bucket(edge)]] = edge;
        next[bucket(edge)] += 1;
    }
    let mut start = 0;
    for end in next {
        sorted[start..end].sort_unstable();
        start = end;
    }
    sorted
}
