//! Rewriting the blocks that some changes fall in.

use crate::Result;
use crate::format::edges::{BLOCK_EDGES, BlockCutter, EdgeBlock, pair, source};
use crate::format::keys::{self, Prefix};
use crate::format::terms::{self, Order, TermCutter};
use crate::view::View;

/// Keys and their values.
type Blocks = Vec<(Vec<u8>, Vec<u8>)>;

/// The capacity that cuts `size` into equal parts of at most `limit`. Filling all parts but the
/// last would split the first again at the very next addition.
fn even_share(size: usize, limit: usize) -> usize {
    size.div_ceil(size.div_ceil(limit).max(1))
}

/// The blocks that merge `entries`, which are new and ascend by both term and id, into one side of
/// the dictionary, with their keys.
pub fn add_terms(
    view: &View,
    prefix: &Prefix,
    order: Order,
    mut entries: &[(&[u8], u32)],
) -> Result<Blocks> {
    let (mut blocks, mut cursor, mut block) = (Vec::new(), view.cursor(prefix.bytes()), Vec::new());
    while let Some(&(term, id)) = entries.first() {
        // New ids are the greatest, so by id they all go at the end of the last block.
        let (by_term, mut bound) = (order == Order::ByTerm, order.last_bound().to_vec());
        block.clear();
        cursor.scan(
            &if by_term {
                prefix.with(term)
            } else {
                prefix.with(&id.to_be_bytes())
            },
            |key, value| {
                key.clone_into(&mut bound);
                block.extend_from_slice(value);
                Ok(false)
            },
        )?;
        let (added, rest) = entries.split_at(
            entries
                .partition_point(|entry| !by_term || *entry.0 <= *bound)
                .max(1),
        );
        let size = block.len() + added.iter().map(|(term, _)| term.len() + 8).sum::<usize>();
        let mut cutter = TermCutter::new(
            prefix.clone(),
            order,
            even_share(size, 2 * order.block_bytes()),
            |key, block| {
                blocks.push((key, block.to_vec()));
                Ok(())
            },
        );
        let mut added = added.iter().peekable();
        terms::decode(&block, |term, id| {
            while let Some(&(term, id)) = added.next_if(|entry| by_term && entry.0 < term) {
                cutter.push(term, id)?;
            }
            cutter.push(term, id).map(|()| true)
        })?;
        added.try_for_each(|&(term, id)| cutter.push(term, id))?;
        cutter.finish(&bound)?;
        entries = rest;
    }
    Ok(blocks)
}

/// What [`change_edges`] found to do in one list.
#[derive(Default)]
pub struct Changed {
    /// The edges that were not yet as they should be, ascending, each with whether it is now
    /// present.
    pub edges: Vec<(u64, bool)>,
    /// The blocks that replace or join the list's own, with their keys.
    pub blocks: Blocks,
}

/// Makes each of the ascending, distinct `edges` of a list present or absent.
pub fn change_edges(
    view: &View,
    prefix: &Prefix,
    nodes: u32,
    mut edges: &[(u64, bool)],
) -> Result<Changed> {
    let (mut changed, mut cursor) = (Changed::default(), view.cursor(prefix.bytes()));
    let (mut old, mut new) = (Vec::new(), Vec::new());
    while let Some((first, _)) = edges.first() {
        old.clear();
        new.clear();
        let mut bound = u64::MAX;
        cursor.scan(&prefix.with(&first.to_be_bytes()), |key, block| {
            bound = u64::from_be_bytes(keys::fixed(key)?);
            EdgeBlock::decode(block, nodes)?
                .pairs_by_row()
                .for_each(|row| old.extend(row));
            Ok(false)
        })?;
        let (offered, rest) = edges.split_at(edges.partition_point(|&(edge, _)| edge <= bound));
        let (mut left, before) = (&old[..], changed.edges.len());
        for &(edge, present) in offered {
            let (lower, rest) = left.split_at(left.partition_point(|&other| other < edge));
            let was_present = rest.first() == Some(&edge);
            new.extend_from_slice(lower);
            new.extend(present.then_some(edge));
            changed
                .edges
                .extend((present != was_present).then_some((edge, present)));
            left = &rest[usize::from(was_present)..];
        }
        if changed.edges.len() > before {
            new.extend_from_slice(left);
            let cutter =
                BlockCutter::new(even_share(new.len(), BLOCK_EDGES), |bound: u64, block| {
                    changed
                        .blocks
                        .push((prefix.with(&bound.to_be_bytes()), block));
                    Ok(())
                });
            cutter.cut_all(&new, bound)?;
        }
        edges = rest;
    }
    Ok(changed)
}

/// Whether a list has an edge from `node`.
pub fn has_row(view: &View, prefix: &Prefix, nodes: u32, node: u32) -> Result<bool> {
    let mut found = false;
    view.scan(
        &prefix.with(&pair(node, 0).to_be_bytes()),
        prefix.len(),
        |bound, block| {
            found = EdgeBlock::decode(block, nodes)?
                .sources
                .binary_search(&node)
                .is_ok();
            Ok(!found && source(u64::from_be_bytes(keys::fixed(bound)?)) == node)
        },
    )?;
    Ok(found)
}
