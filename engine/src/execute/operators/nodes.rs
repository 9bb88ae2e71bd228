//! Joining a batch with a [`NodeSet`].

use roaring::RoaringBitmap;

use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::outlet::{BATCH_ROWS, Emitter, Outlet};
use crate::optimise::NodeSet;
use crate::traverse::UNBOUND;
use crate::traverse::nodes::runs;

/// Keeps the seeds that have one of the nodes, and gives each that has none yet all of them.
pub fn join(set: &NodeSet, batch: Batch, outlet: &mut Outlet) -> Result<()> {
    let is_open = |&row: &u32| batch.cell(set.slot, row) == UNBOUND;
    let open: Vec<u32> = batch.all_rows().filter(is_open).collect();
    if !open.is_empty() {
        bind(set, &batch, &open, outlet)?;
    }
    let cells = batch.column(set.slot).iter().zip(0..);
    let members = cells.filter(|&(&cell, _)| set.contains(cell));
    let rows: Vec<u32> = members.map(|(_, row)| row).collect();
    outlet.send_selected(batch, &rows)
}

fn bind(set: &NodeSet, batch: &Batch, rows: &[u32], outlet: &mut Outlet) -> Result<()> {
    let mut emitter = Emitter::new(outlet, batch, &[set.slot]);
    for &row in rows {
        if !emitter.count(set.nodes.len() as usize) {
            for_each_chunk(&set.nodes, |nodes| emitter.extend(row, nodes))?;
        }
    }
    emitter.finish()
}

/// Visits the nodes of `set` in order, up to a batch of them at a time.
///
/// The `next_many` of roaring 0.12 would do this, but it skips any run of 65,536 that is aligned.
fn for_each_chunk(set: &RoaringBitmap, mut visit: impl FnMut(&[u32]) -> Result<()>) -> Result<()> {
    let mut chunk = Vec::with_capacity(BATCH_ROWS.min(set.len() as usize));
    for mut run in runs(set) {
        while !run.is_empty() {
            let taken = run.len().min(BATCH_ROWS - chunk.len()) as u32;
            chunk.extend(run.start..run.start + taken);
            run.start += taken;
            if chunk.len() == BATCH_ROWS {
                visit(&chunk)?;
                chunk.clear();
            }
        }
    }
    visit(&chunk)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_hold_every_node_of_runs_and_of_scattered_sets() {
        let mut set: RoaringBitmap = (300_000..400_000).step_by(3).chain([5, 900_000]).collect();
        set.insert_range(60_000..270_000);
        set.optimize();
        let mut nodes = Vec::new();
        let gather = |chunk: &[u32]| {
            nodes.extend_from_slice(chunk);
            Ok(())
        };
        for_each_chunk(&set, gather).unwrap();
        assert_eq!(nodes, set.iter().collect::<Vec<_>>());
    }
}
