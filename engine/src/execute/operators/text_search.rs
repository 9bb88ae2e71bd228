//! Keeping the rows whose term contains a [`Needle`], without decoding any term.

use wendb_storage::PAGE_NODES;
use wendb_value::needle::Needle;

use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::outlet::Outlet;
use crate::execute::pipeline::Runner;
use crate::optimise::Slot;

/// Every row has a node in `slot`. Consecutive nodes have their terms side by side in memory, and
/// are searched as one text.
pub fn keep(
    runner: &Runner,
    slot: Slot,
    needle: &Needle,
    batch: Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let terms = runner.pipeline.execution.plan.graph.store.terms()?;
    let follows = |&a: &u32, &b: &u32| b == a + 1 && !b.is_multiple_of(PAGE_NODES);
    let mut rows = Vec::new();
    let mut first_row = 0;
    for nodes in batch.column(slot).chunk_by(follows) {
        let (offsets, bytes) = terms.consecutive(nodes[0]..=nodes[nodes.len() - 1])?;
        needle.search(offsets, bytes, |place| {
            rows.push((first_row + place) as u32)
        });
        first_row += nodes.len();
    }
    outlet.send_selected(batch, &rows)
}
