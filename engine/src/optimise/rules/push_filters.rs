//! Moves each condition down to the join that binds its variables.
//!
//! In `?a age ?n OPTIONAL { ?a name ?m } FILTER (?n > 60)`, no name is then looked up for the
//! young. The condition of an `OPTIONAL` moves into its right side likewise.

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Expression, Node, Operator, SlotSet};

pub fn apply(root: &mut Node, _: &Demand, _: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        let conditions = match &mut node.operator {
            Operator::Filter(conditions) | Operator::LeftJoin(conditions) => {
                std::mem::take(conditions)
            }
            _ => return Ok(false),
        };
        Ok(match node.operator {
            Operator::Filter(_) => {
                node.unwrap_input();
                sink(node, conditions)
            }
            _ => sink_into_optional(node, conditions),
        })
    })
}

/// Whether `condition` is the same for a solution that binds `certain` as for its merge with one
/// that may bind `added`.
pub fn is_settled_by(condition: &Expression, certain: &SlotSet, added: &SlotSet) -> bool {
    !condition.is_volatile()
        && !condition.may_fail()
        && condition.reads().and(added).is_subset(certain)
}

/// Filters `node` by `conditions`, each as far down as it can go. Says whether any went below it.
fn sink(mut node: &mut Node, mut conditions: Vec<Expression>) -> bool {
    let mut moved = false;
    while !conditions.is_empty() {
        let added = match &node.operator {
            operator if operator.is_volatile() => break,
            Operator::Extend { .. } | Operator::Unwind(_) => node.operator.binds(),
            Operator::LeftJoin(_) => node.inputs[1].possible(),
            Operator::Minus { .. } | Operator::InOrder(_) | Operator::Filter(_) => {
                SlotSet::default()
            }
            _ => break,
        };
        let certain = node.inputs[0].certain();
        let can_move = |condition: &mut Expression| is_settled_by(condition, &certain, &added);
        let moving: Vec<_> = conditions.extract_if(.., can_move).collect();
        if let Operator::Filter(own) = &mut node.operator {
            // Those of a filter that is met on the way go on with the others.
            let waiting = std::mem::replace(&mut conditions, std::mem::take(own));
            conditions.extend(moving);
            node.unwrap_input();
            if !waiting.is_empty() {
                node.wrap(Operator::Filter(waiting));
                node = &mut node.inputs[0];
            }
            continue;
        }
        moved |= !moving.is_empty();
        let staying = std::mem::replace(&mut conditions, moving);
        if !staying.is_empty() {
            node.wrap(Operator::Filter(staying));
            node = &mut node.inputs[0];
        }
        node = &mut node.inputs[0];
    }
    node.filter(conditions);
    moved
}

fn sink_into_optional(node: &mut Node, mut conditions: Vec<Expression>) -> bool {
    if conditions.is_empty() {
        return false;
    }
    let added = node.inputs[0].possible();
    let certain = node.inputs[1].certain();
    let can_move = |condition: &mut Expression| is_settled_by(condition, &certain, &added);
    let moving: Vec<_> = conditions.extract_if(.., can_move).collect();
    let moved = !moving.is_empty();
    sink(&mut node.inputs[1], moving);
    node.operator = Operator::LeftJoin(conditions);
    moved
}
