//! Counting the matches of a path from each seed, without a row for any of them.

use super::path::{PathCursor, Side, end_cells};
use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::outlet::Outlet;
use crate::optimise::Slot;

/// Gives each seed that has matches from the end `from` of the path, with their number in `slot`.
/// That is a plain number and no cell, which only a group's `COUNT` reads.
pub fn count(
    cursor: &mut PathCursor,
    from: usize,
    slot: Slot,
    mut batch: Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let path = cursor.path;
    if path.compiled().plan.is_refuted() {
        return Ok(());
    }
    let near = end_cells(path, from, &batch);
    let nodes = cursor.searcher.space().nodes;
    let check = cursor.class_check(from)?;
    let mut rows = Vec::with_capacity(batch.rows);
    for (&cell, row) in near.iter().zip(0..) {
        if cell < nodes
            && check
                .as_ref()
                .map_or(Ok(true), |check| check.admits(cell))?
        {
            rows.push(row);
        }
    }

    let side = Side {
        batch: &batch,
        from,
        near: &near,
    };
    let check = cursor.class_check(1 - from)?;
    let passing = |nodes: &[u32]| match &check {
        Some(check) => check.count(nodes),
        None => Ok(nodes.len()),
    };
    let mut counts = vec![0; batch.rows];
    if let Some(hop) = path.only_hop(from) {
        cursor.along(hop, &side, &rows, |row, nodes| {
            counts[row as usize] = passing(nodes)? as u32;
            Ok(0)
        })?;
    } else {
        cursor.search_each(&side, &mut rows, |group, nodes| {
            let count = passing(nodes)? as u32;
            group.iter().for_each(|&row| counts[row as usize] += count);
            Ok(())
        })?;
    }
    let matched: Vec<u32> = batch.rows_where(|row| counts[row as usize] > 0);
    batch.set_column(slot, counts);
    outlet.send_selected(batch, &matched)
}
