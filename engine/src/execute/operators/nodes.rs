//! Joining a batch with a [`NodeSet`].

use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::outlet::{BATCH_ROWS, Emitter, Outlet};
use crate::optimise::NodeSet;
use crate::traverse::UNBOUND;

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
    let mut buffer = vec![0; BATCH_ROWS.min(set.nodes.len() as usize)];
    for &row in rows {
        if emitter.count(set.nodes.len() as usize) {
            continue;
        }
        let mut left = set.nodes.iter();
        while let nodes @ [_, ..] = left.next_many(&mut buffer) {
            emitter.extend(row, nodes)?;
        }
    }
    emitter.finish()
}
