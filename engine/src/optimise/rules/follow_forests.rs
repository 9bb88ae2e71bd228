//! Follows a closure without a set of visited nodes, if its label forms a forest.
//!
//! Each taxon has one `parent` and none is its own ancestor, so `?s parent+ ?f` cannot reach a node
//! twice, from either end.

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    planner.compile(root)?;
    root.rewrite_upward(&mut |node| match &mut node.operator {
        Operator::Path(path) => path.compiled_mut().plan.look_for_forest(),
        _ => Ok(false),
    })
}
