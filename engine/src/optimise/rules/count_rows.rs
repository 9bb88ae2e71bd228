//! Turns `COUNT(?x)` into `COUNT(*)` if every row binds `?x`.
//!
//! The column of `?x` is then never made, and with no `GROUP BY` the rows are only counted.

use wendb_query::algebra::AggregateFunction;

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Argument, Node, Operator, SlotSet};

pub fn apply(root: &mut Node, _: &Demand, _: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        let Operator::Group { aggregates, .. } = &mut node.operator else {
            return Ok(false);
        };
        let certain = node.inputs[0].certain();
        let mut changed = false;
        for aggregate in aggregates {
            if aggregate.function == AggregateFunction::Count
                && !aggregate.distinct
                && let Argument::Value(value) = &aggregate.argument
                && value.slot().is_some_and(|slot| certain.contains(slot))
            {
                aggregate.argument = Argument::Row(SlotSet::default());
                changed = true;
            }
        }
        Ok(changed)
    })
}
