//! Gathers as many patterns as possible into each join, so that they can be ordered together.
//!
//! In `?a p ?b OPTIONAL { ?b q ?c } ?a r x`, the last path is the selective one. It shares nothing
//! that the `OPTIONAL` may bind, so it can join before it. Filters, `BIND`, `UNWIND` and `MINUS` move up over
//! a join in the same way.

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator};

pub fn apply(root: &mut Node, _: &Demand, _: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| Ok(widen(node)))
}

fn widen(mut node: &mut Node) -> bool {
    let mut changed = false;
    while matches!(node.operator, Operator::Join) {
        *node = Node::join(std::mem::take(&mut node.inputs));
        let Some(place) = liftable_input(node) else {
            break;
        };
        // Join [.., Lifted(a, ..), ..] becomes Lifted(Join [.., a, ..], ..).
        let mut lifted = node.inputs[place].take();
        node.inputs[place] = lifted.inputs[0].take();
        lifted.inputs[0] = node.take();
        *node = lifted;
        node = &mut node.inputs[0];
        changed = true;
    }
    changed
}

/// An input of a join whose operator would do the same on top of the whole join.
fn liftable_input(join: &Node) -> Option<usize> {
    if !matches!(join.operator, Operator::Join) {
        return None;
    }
    (0..join.inputs.len()).find(|&place| {
        let input = &join.inputs[place];
        let can_move = matches!(
            input.operator,
            Operator::Filter(_)
                | Operator::InOrder(_)
                | Operator::Extend { .. }
                | Operator::Unwind(_)
                | Operator::LeftJoin(_)
                | Operator::Minus { .. }
        );
        if !can_move || input.operator.is_volatile() || input.is_list_table() {
            return false;
        }
        let at_risk = input.sensitive_to().or(&input.operator.binds());
        let mut others = (0..join.inputs.len()).filter(|&other| other != place);
        others.all(|other| join.inputs[other].possible().and(&at_risk).is_empty())
    })
}
