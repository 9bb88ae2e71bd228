//! Searches for the simple paths or trails of `p{2,7}` as for those of `p{2,}` with at most 7 steps.
//!
//! A node is then read once, and not once for each number of steps that leads to it.

use wendb_query::algebra::PathKind;

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator};

pub fn apply(root: &mut Node, _: &Demand, _: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        let Operator::NamedPath(scan) = &mut node.operator else {
            return Ok(false);
        };
        let question = &mut scan.question;
        // To count paths without listing them, the bound must stay in the expression. Paths back
        // to their start are cycles, and are listed in any case.
        let lists_paths = question.tally.is_none() || question.is_closed;
        match &mut scan.ends.path.kind {
            PathKind::Repeat(step, least, most @ Some(_))
                if lists_paths
                    && !question.mode.prefers_short()
                    && step.is_one_step()
                    && Some(*least) < *most =>
            {
                question.most_steps = most.take();
                Ok(true)
            }
            _ => Ok(false),
        }
    })
}
