//! Drops a `Distinct` whose input has no repeats because its labels are single-valued.
//!
//! If no two taxa share a `taxid` and each has one `name`, then in
//! `SELECT DISTINCT ?id ?d { ?s taxid ?id ; division ?d ; name ?n }` the `?id` determines `?s`, and
//! that determines `?n`. So two solutions that differ at all differ in what is selected.

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator, SlotSet};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        if let Operator::Distinct(slots) = &node.operator
            && let Some(key) = node.inputs[0].key()
            && key.is_subset(&determined_by(slots, &node.inputs[0], planner)?)
        {
            node.unwrap_input();
            return Ok(true);
        }
        Ok(false)
    })
}

/// The slots on which two solutions of `node` agree if they agree on `slots`.
fn determined_by(slots: &SlotSet, node: &Node, planner: &Planner) -> Result<SlotSet> {
    let leaves = node.required_leaves();
    let mut known = slots.clone();
    loop {
        let before = known.len();
        for path in leaves.iter().flat_map(|leaf| leaf.operator.paths()) {
            for from in 0..2 {
                if path.ends[from]
                    .slot()
                    .is_none_or(|near| known.contains(near))
                    && let Some(far) = path.ends[1 - from]
                        .slot()
                        .filter(|&far| !known.contains(far))
                    && let Some(hop) = path.hop_from(from)
                    && planner.graph.is_single_valued(hop, path.classes_at(from))?
                {
                    known.insert(far);
                }
            }
        }
        if known.len() == before {
            return Ok(known);
        }
    }
}
