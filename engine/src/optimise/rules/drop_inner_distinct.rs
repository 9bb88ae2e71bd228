//! Drops a `Distinct` where repeats would not change the answer.
//!
//! That is so below another `Distinct`, in an `ASK` or an `EXISTS`, and below `MIN` and `MAX`. A
//! native subquery thus costs no more than its pattern, and joins with the patterns around it.

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator};

pub fn apply(root: &mut Node, demand: &Demand, _: &mut Planner) -> Result<bool> {
    root.rewrite_with_demand(demand, &mut |node, demand| {
        let mut changed = false;
        while matches!(node.operator, Operator::Distinct(_)) && !demand.counts_repeats {
            node.unwrap_input();
            changed = true;
        }
        Ok(changed)
    })
}
