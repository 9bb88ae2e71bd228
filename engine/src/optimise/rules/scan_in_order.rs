//! Finds the first rows of an `ORDER BY`, or a `MIN` or `MAX`, by going through the values in order.
//!
//! In `?s a Species ; taxid ?i` with `ORDER BY DESC(?i) LIMIT 20`, the pattern is run from the
//! greatest targets of `taxid` until it has twenty rows. That pays unless the pattern has few rows,
//! or keeps few of the values, since it is then quicker to make all its rows in the usual way.

use wendb_query::algebra::AggregateFunction;
use wendb_value::Semantics;

use crate::Result;
use crate::catalog::values::InValueOrder;
use crate::optimise::context::Demand;
use crate::optimise::cost::Size;
use crate::optimise::planner::Planner;
use crate::optimise::{Aggregate, Argument, Node, Operator, OrderedScan, Slot, SlotSet};

/// A scan is chosen if it is expected to take this many times fewer nodes than the pattern has rows.
const LEAST_SAVING: f64 = 2.0;
/// The rows may all lie at the far end, and every node is then taken. So there must be at most this
/// many nodes for each row.
const MOST_NODES_PER_ROW: f64 = 64.0;

/// What an operator wants of its input, as in an [`OrderedScan`].
struct Wish {
    slot: Slot,
    passes: Vec<bool>,
    wanted: usize,
    distinct: Option<SlotSet>,
    semantics: Semantics,
}

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        let Some(wish) = wish_of(&node.operator) else {
            return Ok(false);
        };
        let pattern = &mut node.inputs[0];
        planner.compile(pattern)?;
        let Some(among) = pattern.nodes_in(wish.slot)? else {
            return Ok(false);
        };
        let rows = Size::of(pattern).rows;
        let nodes = among.len() as f64;
        let taken = wish.wanted as f64 * nodes / rows;
        let pays = taken * LEAST_SAVING < rows && nodes < rows * MOST_NODES_PER_ROW;
        if !pays || !InValueOrder::is_possible(&planner.graph.store, &among, wish.semantics)? {
            return Ok(false);
        }
        pattern.wrap(Operator::OrderedScan(Box::new(OrderedScan {
            slot: wish.slot,
            among,
            passes: wish.passes,
            wanted: wish.wanted,
            distinct: wish.distinct,
        })));
        Ok(true)
    })
}

fn wish_of(operator: &Operator) -> Option<Wish> {
    match operator {
        Operator::TopK {
            keys,
            limit,
            distinct,
        } => Some(Wish {
            slot: keys[0].expression.slot()?,
            passes: vec![keys[0].descending],
            wanted: *limit,
            distinct: distinct.clone(),
            semantics: keys[0].semantics,
        }),
        Operator::Group { keys, aggregates } if keys.is_empty() => {
            let extremes: Vec<_> = aggregates.iter().map(extreme).collect::<Option<_>>()?;
            let slot = extremes.first()?.0;
            let semantics = aggregates[0].semantics;
            let is_one_order = aggregates.iter().all(|each| each.semantics == semantics);
            let mut passes = vec![false, true];
            passes.retain(|&is_greatest| extremes.contains(&(slot, is_greatest)));
            extremes
                .iter()
                .all(|other| is_one_order && other.0 == slot)
                .then_some(Wish {
                    slot,
                    passes,
                    wanted: 1,
                    distinct: None,
                    semantics,
                })
        }
        _ => None,
    }
}

/// For the `MIN` or `MAX` of a variable, its slot and whether it is the `MAX`.
fn extreme(aggregate: &Aggregate) -> Option<(Slot, bool)> {
    let Argument::Value(value) = &aggregate.argument else {
        return None;
    };
    match aggregate.function {
        AggregateFunction::Min => Some((value.slot()?, false)),
        AggregateFunction::Max => Some((value.slot()?, true)),
        _ => None,
    }
}
