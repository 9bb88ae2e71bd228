//! Takes out what the typer found to have no solution.
//!
//! If no `River` has a `mayor`, then in `?r flowsInto ?s OPTIONAL { ?r mayor ?m }` the `OPTIONAL`
//! goes, and no edge is read for it.

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        let Some(span) = node.refuted else {
            return Ok(prune(node));
        };
        planner.refuted.retain(|&inner| !span.covers(inner));
        planner.refuted.push(span);
        *node = Node::leaf(Operator::Empty);
        Ok(true)
    })
}

/// Simplifies `node` if one of its inputs is empty.
fn prune(node: &mut Node) -> bool {
    let is_empty = |input: &Node| matches!(input.operator, Operator::Empty);
    let Some(empty) = node.inputs.iter().position(is_empty) else {
        return false;
    };
    match node.operator {
        Operator::LeftJoin(_) | Operator::Minus { .. } if empty == 1 => node.unwrap_input(),
        Operator::Union if !node.inputs.iter().all(is_empty) => {
            node.inputs.retain(|branch| !is_empty(branch));
            if node.inputs.len() == 1 {
                node.unwrap_input();
            }
        }
        // With no key, a group of nothing still has a row.
        Operator::Group { .. } => return false,
        _ => *node = node.inputs.swap_remove(empty),
    }
    true
}
