//! Tests each condition of a join as soon as its variables have their values.
//!
//! In `?a age ?n . ?a knows+ ?b FILTER (?n > 60)`, only the old are then searched from.

use super::push_filters::is_settled_by;
use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Expression, Node, Operator, SlotSet};

pub fn apply(root: &mut Node, _: &Demand, _: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        let Operator::Filter(conditions) = &mut node.operator else {
            return Ok(false);
        };
        let join = &mut node.inputs[0];
        if !matches!(join.operator, Operator::Join) {
            return Ok(false);
        }
        let possible: Vec<SlotSet> = join.inputs.iter().map(Node::possible).collect();
        let mut changed = false;
        let mut certain = SlotSet::default();
        let mut done = Vec::new();
        for (place, input) in std::mem::take(&mut join.inputs).into_iter().enumerate() {
            certain = certain.or(&input.certain());
            done.push(input);
            let later = &possible[place + 1..];
            if later.is_empty() {
                break;
            }
            let added = SlotSet::union_of(later.iter().cloned());
            let is_ready = |condition: &mut Expression| is_settled_by(condition, &certain, &added);
            let ready: Vec<_> = conditions.extract_if(.., is_ready).collect();
            if !ready.is_empty() {
                let mut prefix = Node::join(std::mem::take(&mut done));
                prefix.filter(ready);
                done.push(prefix);
                changed = true;
            }
        }
        *join = Node::join(done);
        if conditions.is_empty() {
            node.unwrap_input();
        }
        Ok(changed)
    })
}
