//! Drops a `Distinct` whose input has no repeats.
//!
//! A path gives each pair once, so `SELECT * { ?a p ?b . ?b q ?c }` needs no table of the rows
//! that it has given, and streams in constant memory.

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator};

pub fn apply(root: &mut Node, _: &Demand, _: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        let Operator::Distinct(slots) = &node.operator else {
            return Ok(false);
        };
        let is_redundant = node.inputs[0].key().is_some_and(|key| key.is_subset(slots));
        if is_redundant {
            node.unwrap_input();
        }
        Ok(is_redundant)
    })
}
