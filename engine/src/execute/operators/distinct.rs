//! Dropping rows that repeat: all of them for `DISTINCT`, or as many as is cheap.

use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::outlet::Outlet;
use crate::execute::pipeline::Runner;
use crate::execute::row_set::RowSet;
use crate::execute::seen::SeenRows;
use crate::optimise::{Node, Slot, SlotSet};

/// [`reduce`] forgets the rows that it has seen when it has this many cells of them.
const REMEMBERED_CELLS: usize = 1 << 15;

/// Keeps the first row for each list of values of `slots`, over all threads. Past the memory
/// budget, some of those wait for the pipeline to [finish](SeenRows::finish) the stage.
pub fn keep_first(
    runner: &Runner,
    node: &Node,
    slots: &SlotSet,
    batch: Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let execution = runner.pipeline.execution;
    let seen = runner.pipeline.shared(node).seen.get_or_try_init(|| {
        let slots = slots.iter().collect();
        let estimate = node.inputs[0].estimate;
        let spill = execution.spill(node, outlet.control);
        let keeps_order = runner.pipeline.keeps_order(node);
        SeenRows::new(slots, estimate, keeps_order, execution.cells, spill).map(Box::new)
    })?;
    let rows = seen.first_rows(&batch)?;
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
    let seen = match &mut *seen {
        Some(seen) => seen,
        none => none.insert(RowSet::new(slots.len(), outlet.control)?),
    };
    let mut next = seen.len() as u32;
    let mut rows = Vec::with_capacity(batch.rows);
    for (number, row) in seen.insert_each(&batch, &slots)?.into_iter().zip(0..) {
        if number == next {
            rows.push(row);
            next += 1;
        }
    }
    outlet.send_selected(batch, &rows)
}
