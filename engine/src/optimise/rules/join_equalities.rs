//! Turns `FILTER (?a = ?b)` into an input of the join that it filters.
//!
//! In `?x name ?a . ?y title ?b FILTER (?a = ?b)`, the two paths share no variable, so every name
//! would be tried with every title. As an input, the equality leads from `?a` to the nodes that
//! equal it, and the second path is followed back from those. `SAMETERM` goes the same way.

use wendb_value::Comparison;
use wendb_value::functions::Function;

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Equality, Expression, Kind, Node, Operator, Slot};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        let Operator::Filter(conditions) = &mut node.operator else {
            return Ok(false);
        };
        let pattern = &mut node.inputs[0];
        let mut inputs = Vec::new();
        for condition in std::mem::take(conditions) {
            match equality(&condition, pattern, planner)? {
                Some(equality) => inputs.push(Node::leaf(Operator::Equal(Box::new(equality)))),
                None => conditions.push(condition),
            }
        }
        if inputs.is_empty() {
            return Ok(false);
        }
        inputs.insert(0, pattern.take());
        *pattern = Node::join(inputs);
        if conditions.is_empty() {
            node.unwrap_input();
        }
        Ok(true)
    })
}

/// What `condition` equates, if that is two variables in which `pattern` always has nodes.
fn equality(
    condition: &Expression,
    pattern: &mut Node,
    planner: &mut Planner,
) -> Result<Option<Equality>> {
    let semantics = match &condition.kind {
        Kind::Compare(Comparison::Equal, semantics) => *semantics,
        Kind::Call(Function::SameTerm | Function::Same, call) => call.semantics,
        _ => return Ok(None),
    };
    let sides: Vec<Slot> = condition
        .arguments
        .iter()
        .filter_map(Expression::slot)
        .collect();
    let slots = match sides[..] {
        [left, right] if left != right => [left, right],
        _ => return Ok(None),
    };
    planner.compile(pattern)?;
    let left = pattern.nodes_in(slots[0])?;
    let right = pattern.nodes_in(slots[1])?;
    Ok(left.zip(right).map(|among| Equality {
        slots,
        among: among.into(),
        is_look_up: false,
        is_same_term: matches!(condition.kind, Kind::Call(..)),
        semantics,
    }))
}
