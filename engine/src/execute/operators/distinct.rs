//! Dropping rows that repeat: all of them for `DISTINCT`, or as many as is cheap.

use std::sync::Arc;

use crate::Result;
use crate::execute::batch::{Batch, Key};
use crate::execute::outlet::Outlet;
use crate::execute::pipeline::Runner;
use crate::execute::row_set::RowSet;
use crate::optimise::{Node, Slot, SlotSet};
use crate::traverse::Control;

/// [`reduce`] forgets the rows that it has seen when it has this many cells of them.
const REMEMBERED_CELLS: usize = 1 << 15;

/// Keeps the first row for each list of values of `slots`, over all threads.
pub fn keep_first(
    runner: &Runner,
    node: &Node,
    slots: &SlotSet,
    batch: Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let slots: Vec<Slot> = slots.iter().collect();
    let mut seen = runner.pipeline.shared(node).seen.lock();
    let rows = new_rows(&mut seen, &slots, &batch, outlet.control)?;
    drop(seen);
    outlet.send_selected(batch, &rows)
}

/// Drops the rows that this thread has seen lately.
pub fn reduce(runner: &Runner, node: &Node, mut batch: Batch, outlet: &mut Outlet) -> Result<()> {
    let mut slots: Vec<Slot> = node.live.iter().collect();
    let mut seen = runner.seen(node);
    // Rows of different seeds are no repeats, and the next batch of seeds has the same numbers.
    let has_origins = !batch.origins.is_empty();
    if has_origins {
        let spare = runner.pipeline.execution.plan.variables.len();
        batch.set_column(spare, batch.origins.clone());
        slots.push(spare);
    }
    if let Some(seen) = &mut *seen
        && (has_origins || seen.len() * slots.len() > REMEMBERED_CELLS)
    {
        seen.clear();
    }
    let rows = new_rows(&mut seen, &slots, &batch, outlet.control)?;
    outlet.send_selected(batch, &rows)
}

/// The rows whose cells in `slots` are not yet `seen`, which they are from then on.
fn new_rows(
    seen: &mut Option<RowSet>,
    slots: &[Slot],
    batch: &Batch,
    control: &Arc<Control>,
) -> Result<Vec<u32>> {
    let seen = match seen {
        Some(seen) => seen,
        none => none.insert(RowSet::new(slots.len(), control)?),
    };
    let mut key = Key::new();
    let mut rows = Vec::with_capacity(batch.rows);
    for row in batch.all_rows() {
        batch.read_key(slots, row, &mut key);
        if seen.insert(&key)?.is_new {
            rows.push(row);
        }
    }
    Ok(rows)
}
