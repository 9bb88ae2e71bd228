//! Rewriting the blocks that some changes fall in.

use crate::Result;
use crate::format::edges::{BLOCK_EDGES, BlockCutter, Rows};
use crate::format::keys::{self, Prefix};
use crate::format::terms::{self, Order, TermCutter};
use crate::view::View;

/// The capacity that cuts `size` into equal parts of at most `limit`. Filling all parts but the
/// last would split the first again at the very next addition.
fn even_share(size: usize, limit: usize) -> usize {
    size.div_ceil(size.div_ceil(limit).max(1))
}

/// Merges `entries`, which are new and ascend by both term and id, into one side of the dictionary.
pub fn add_terms(view: &mut View, prefix: Prefix, order: Order, mut entries: &[(Vec<u8>, u32)]) -> Result<()> {
    let place =
        |(term, id): &(Vec<u8>, u32)| if order == Order::ById { id.to_be_bytes().to_vec() } else { term.clone() };
    while let Some(first) = entries.first() {
        let found = view.seek(&prefix.with(&place(first)), prefix.len())?;
        let (bound, block) = found.unwrap_or((order.last_bound().to_vec(), Vec::new()));
        let (added, rest) = entries.split_at(entries.partition_point(|entry| place(entry) <= bound).max(1));
        entries = rest;
        let mut all = added.to_vec();
        terms::decode(&block, |term, id| {
            all.push((term.to_vec(), id));
            Ok(true)
        })?;
        all.sort_by_cached_key(place);
        let size = block.len() + added.iter().map(|(term, _)| term.len() + 8).sum::<usize>();
        let mut cutter =
            TermCutter::new(prefix.clone(), order, even_share(size, 2 * order.block_bytes()), |key, block| {
                view.put(key, block.to_vec());
                Ok(())
            });
        all.iter().try_for_each(|(term, id)| cutter.push(term, *id))?;
        cutter.finish(&bound)?;
    }
    Ok(())
}

/// What [`change_edges`] found to do in one list.
#[derive(Default)]
pub struct Changed {
    /// The edges that were not yet as they should be, ascending, each with whether it is now present.
    pub edges: Vec<(u64, bool)>,
    /// The blocks that replace or join the list's own, with their keys.
    pub blocks: Vec<(Vec<u8>, Vec<u8>)>,
}

/// Makes each of the ascending, distinct `edges` of a list present or absent.
pub fn change_edges(view: &View, prefix: &Prefix, nodes: u32, mut edges: &[(u64, bool)]) -> Result<Changed> {
    let (mut changed, mut cursor) = (Changed::default(), view.cursor(prefix.bytes()));
    let (mut old, mut new) = (Vec::new(), Vec::new());
    while let Some((first, _)) = edges.first() {
        old.clear();
        new.clear();
        let mut bound = u64::MAX;
        cursor.scan(&prefix.with(&first.to_be_bytes()), |key, block| {
            bound = u64::from_be_bytes(keys::fixed(key)?);
            Rows::decode(block, nodes)?.pairs().for_each(|edge| old.push(edge));
            Ok(false)
        })?;
        let (offered, rest) = edges.split_at(edges.partition_point(|&(edge, _)| edge <= bound));
        let (mut left, before) = (&old[..], changed.edges.len());
        for &(edge, present) in offered {
            let (lower, rest) = left.split_at(left.partition_point(|&other| other < edge));
            let was_present = rest.first() == Some(&edge);
            new.extend_from_slice(lower);
            new.extend(present.then_some(edge));
            changed.edges.extend((present != was_present).then_some((edge, present)));
            left = &rest[usize::from(was_present)..];
        }
        if changed.edges.len() > before {
            new.extend_from_slice(left);
            let mut cutter = BlockCutter::new(even_share(new.len(), BLOCK_EDGES), |bound: u64, block| {
                changed.blocks.push((prefix.with(&bound.to_be_bytes()), block));
                Ok(())
            });
            new.iter().try_for_each(|&edge| cutter.push(edge))?;
            cutter.finish(bound)?;
        }
        edges = rest;
    }
    Ok(changed)
}

/// Whether a list has an edge from `source`.
pub fn has_row(view: &View, prefix: &Prefix, nodes: u32, source: u32) -> Result<bool> {
    let mut found = false;
    view.scan(&prefix.with(&crate::format::edges::pair(source, 0).to_be_bytes()), prefix.len(), |bound, block| {
        found = Rows::decode(block, nodes)?.sources.binary_search(&source).is_ok();
        Ok(!found && crate::format::edges::source(u64::from_be_bytes(keys::fixed(bound)?)) == source)
    })?;
    Ok(found)
}
