//! The edges of several lists as one list, which is what a wildcard reads.
//!
//! Among thousands of labels most are sparse, so that one block holds a label's edges for many
//! pages. Reading one page of the union then decodes the edges of many others too. Those are not
//! thrown away: a union is read a *span* of pages at a time, with about two blocks of each member.

use std::ops::Range;

use roaring::{MultiOps, RoaringBitmap};

use super::selection::EdgeFilter;
use super::{Page, Snapshot};
use crate::format::edges::{self, EdgeBlock, pair};
use crate::format::journal::List;
use crate::{PAGE_NODES, Result};

/// A span has about this many edges for each member.
const SPAN_EDGES_PER_LIST: u64 = 512;

/// Whatever the number of members, a span is planned to have at most this many edges, and at most
/// one for every [`BUDGET_BYTES_PER_EDGE`] of the cache's budget.
const MAX_SPAN_EDGES: u64 = 1 << 20;
const BUDGET_BYTES_PER_EDGE: u64 = 64;

/// The nodes that have a neighbour in one of `lists`.
pub(super) fn sources(graph: &Snapshot, lists: &[List]) -> Result<RoaringBitmap> {
    let members = lists.iter().map(|&list| graph.sources(list));
    let members = members.collect::<Result<Vec<_>>>()?;
    let mut sources = members.iter().map(|member| &**member).union();
    sources.optimize();
    Ok(sources)
}

/// The span that holds page `index`, which must have one of the union's `sources`.
///
/// Spans have equal numbers of sources rather than of pages, since edges often crowd into a few
/// pages.
pub(super) fn span_of(
    graph: &Snapshot,
    lists: &[List],
    sources: &RoaringBitmap,
    index: u32,
) -> Range<u32> {
    let labels = graph.labels();
    let edges: u64 = lists
        .iter()
        .map(|&(label, _)| labels[label as usize].edges)
        .sum();
    let span_edges = (SPAN_EDGES_PER_LIST * lists.len() as u64)
        .min(MAX_SPAN_EDGES)
        .min(graph.cache().budget() as u64 / BUDGET_BYTES_PER_EDGE);
    let span_sources = (span_edges * sources.len() / edges.max(1)).max(1);

    let sources_before = sources.range_cardinality(..index * PAGE_NODES);
    let first_rank = sources_before / span_sources * span_sources;
    let last_rank = (first_rank + span_sources).min(sources.len()) - 1;
    let page_at = |rank: u64| {
        let source = sources.select(rank as u32);
        source.map_or(index, |source| source / PAGE_NODES)
    };
    page_at(first_rank)..page_at(last_rank) + 1
}

/// Each of the pages of `span`, of all of `lists` together. It reads the members' blocks, and
/// leaves their own pages out of the cache.
pub(super) fn read_span(graph: &Snapshot, lists: &[List], span: Range<u32>) -> Result<Vec<Page>> {
    let nodes = span.start * PAGE_NODES..span.end * PAGE_NODES;
    let mut by_page = vec![Vec::new(); span.len()];
    let all_lists = graph.generation().lists();
    let mut cursor = graph.view().cursor(all_lists.bytes());
    for &(label, backward) in lists {
        let sources = graph.sources((label, backward))?;
        let expected_rows = sources.range_cardinality(nodes.clone());
        if expected_rows == 0 {
            continue;
        }
        let mut rows = 0;
        let mut previous_source = None;
        let gather = |block: EdgeBlock| {
            for row in block.rows_of(nodes.clone()) {
                let source = block.sources[row];
                // A long row goes on in the next block.
                rows += u64::from(previous_source.replace(source) != Some(source));
                let pairs = &mut by_page[(source / PAGE_NODES - span.start) as usize];
                pairs.extend(block.row(row).iter().map(|&target| pair(source, target)));
            }
        };
        let list = graph.generation().edge_blocks(label, backward);
        edges::scan_rows(&mut cursor, &list, graph.node_count(), &nodes, gather)?;
        if rows != expected_rows {
            return Err(edges::missing());
        }
    }
    let pages = span
        .zip(by_page)
        .map(|(index, pairs)| page_of(index, pairs));
    Ok(pages.collect())
}

/// Page `index` of all of `lists` together, less the edges that `filter` leaves out. A filter goes
/// by the positions of edges, so this reads the members' own pages.
pub(super) fn read_filtered(
    graph: &Snapshot,
    lists: &[List],
    filter: &dyn EdgeFilter,
    index: u32,
) -> Result<Page> {
    let mut pairs = Vec::new();
    for &(label, backward) in lists {
        let list = graph.adjacency(label, backward)?;
        let page = list.page(index)?;
        if page.targets().is_empty() {
            continue;
        }
        let mut chosen = filter
            .choose(graph, (label, backward), index, page)?
            .into_iter();
        for (slot, neighbours) in page.iter() {
            let kept = neighbours.iter().filter(|_| chosen.next() == Some(true));
            pairs.extend(kept.map(|&target| pair(index * PAGE_NODES + slot, target)));
        }
    }
    Ok(page_of(index, pairs))
}

/// Page `index`, from its edges in any order and with any repeats.
fn page_of(index: u32, mut pairs: Vec<u64>) -> Page {
    if pairs.is_empty() {
        return Page::default();
    }
    pairs.sort_unstable();
    pairs.dedup();
    Page::gather(index, &[EdgeBlock::of(&pairs)])
}
