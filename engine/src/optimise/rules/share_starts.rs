//! Gives a `PATH` with two free ends the nodes where it can start as seeds.
//!
//! Seeds come in batches, and idle threads take those. By itself it would search on one thread.

use crate::Result;
use crate::optimise::context::{Demand, Seeds};
use crate::optimise::planner::Planner;
use crate::optimise::{Node, NodeSet, Operator};
use crate::traverse::paths::has_pin;

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    planner.compile(root)?;
    root.rewrite_with_seeds(&Seeds::start(), &mut |node, seeds| {
        let Operator::NamedPath(scan) = &node.operator else {
            return Ok(false);
        };
        let plan = &scan.ends.compiled().plan;
        match scan.ends.ends.each_ref().map(|end| end.slot()) {
            [Some(source), Some(_)] if seeds.is_start && !has_pin(plan) && !plan.is_refuted() => {
                let starts =
                    NodeSet::new(source, plan.possible_ends(false)?, "where a path can start");
                *node = Node::join([Node::leaf(Operator::Nodes(starts.into())), node.take()]);
                Ok(true)
            }
            _ => Ok(false),
        }
    })
}
