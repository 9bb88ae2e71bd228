//! Moves `DISTINCT` out of a group's aggregates, if they all have it on the same variable.
//!
//! `COUNT(DISTINCT ?x)` becomes a plain count over a `Distinct`. Later rules can often drop that,
//! or fuse the paths below it.

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Argument, Node, Operator};

pub fn apply(root: &mut Node, _: &Demand, _: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        let Operator::Group { keys, aggregates } = &mut node.operator else {
            return Ok(false);
        };
        let mut arguments = aggregates
            .iter()
            .map(|aggregate| match &aggregate.argument {
                Argument::Value(value) if aggregate.distinct => value.slot(),
                _ => None,
            });
        let Some(slot) = arguments.next().flatten() else {
            return Ok(false);
        };
        if !arguments.all(|other| other == Some(slot)) {
            return Ok(false);
        }
        for aggregate in aggregates {
            aggregate.distinct = false;
        }
        let slots = keys.iter().copied().chain([slot]).collect();
        node.inputs[0].wrap(Operator::Distinct(slots));
        Ok(true)
    })
}
