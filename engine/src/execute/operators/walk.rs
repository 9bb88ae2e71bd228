//! Finding a pattern's solutions by walking a document, in place of its join.

use std::sync::Arc;

use super::table::Table;
use crate::Result;
use crate::execute::Execution;
use crate::optimise::{Node, Slot};
use crate::traverse::{Control, if_it_fits};

/// The solutions of `node`, or `None` if the join below it should find them. The walk holds its
/// solutions until its end, so the join also takes over if they are too many.
pub fn table(execution: &Execution, node: &Node, control: &Arc<Control>) -> Result<Option<Table>> {
    let plan = execution.plan;
    let is_chosen = execution
        .tuning
        .walks
        .unwrap_or_else(|| plan.prefers_walk(node));
    let Some(walk) = plan.walk.as_ref().filter(|_| is_chosen) else {
        return Ok(None);
    };
    let walked = execution.timed(node, || if_it_fits(walk.run(control, true)))?;
    let Some(mut walked) = walked.flatten() else {
        return Ok(None);
    };
    execution.work(node).edges.add(walked.edges);

    // The join may have been fused, and then binds only some of the tree's variables.
    let possible = node.possible();
    let columns = walk
        .limbs
        .iter()
        .zip(1..)
        .filter_map(|(limb, end)| Some((limb.column?, end)));
    let (slots, ends): (Vec<Slot>, Vec<usize>) =
        columns.filter(|&(slot, _)| possible.contains(slot)).unzip();
    for solution in &mut walked.solutions {
        *solution = ends.iter().map(|&end| solution[end]).collect();
    }
    walked.solutions.sort_unstable();
    walked.solutions.dedup();
    Table::of_rows(&slots, &walked.solutions, control).map(Some)
}
