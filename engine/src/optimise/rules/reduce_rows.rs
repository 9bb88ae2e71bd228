//! Lets rows merge once nothing reads the variable that told them apart, if repeats do not count.
//!
//! In `SELECT DISTINCT ?b { ?a in ?c . ?a knows+ ?b FILTER (?c != x) }`, nothing reads `?a` after
//! the closure. One search from the set of all `?a` then does for them all. After any other input
//! that leaves a variable behind, a `Reduced` drops the repeats before they multiply.

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator};

pub fn apply(root: &mut Node, demand: &Demand, planner: &mut Planner) -> Result<bool> {
    planner.compile(root)?;
    root.rewrite_with_demand(demand, &mut |node, demand| {
        if demand.counts_repeats || !matches!(node.operator, Operator::Join) {
            return Ok(false);
        }
        let mut changed = false;
        let mut read_later = demand.slots.clone();
        for (after, input) in node.inputs.iter_mut().rev().enumerate() {
            let leaves_some = !input.possible().is_subset(&read_later);
            read_later = read_later.or(&input.mentioned());
            if !leaves_some {
                continue;
            }
            let is_checked =
                matches!(input.operator, Operator::Filter(_)) && !input.operator.is_volatile();
            let step = if is_checked {
                &mut input.inputs[0]
            } else {
                &mut *input
            };
            if let Operator::Path(path) = &mut step.operator
                && path.compiled().counts.has_loop
            {
                path.shares_searches = true;
                changed = true;
            }
            if after > 0 {
                input.wrap(Operator::Reduced);
                changed = true;
            }
        }
        Ok(changed)
    })
}
