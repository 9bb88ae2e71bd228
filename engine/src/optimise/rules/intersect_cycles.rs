//! Closes a cycle by intersecting candidates, instead of making them all and checking each.
//!
//! In `?a knows ?b . ?b knows ?c . ?a knows ?c`, once `?a` and `?b` are bound, `?c` is in both of
//! their lists. The shorter list is looked up in the longer, so a hub costs a binary search.

use crate::Result;
use crate::optimise::context::{Demand, Seeds};
use crate::optimise::planner::Planner;
use crate::optimise::{End, Node, Operator, PathScan, Slot};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    planner.compile(root)?;
    root.rewrite_with_seeds(&Seeds::start(), &mut |node, seeds| {
        if !matches!(node.operator, Operator::Join) {
            return Ok(false);
        }
        let mut changed = false;
        let mut seeds = seeds.clone();
        let mut place = 0;
        while place < node.inputs.len() {
            if let Some(slot) = one_edge_to(&node.inputs[place], &seeds) {
                let leads_there = |input: &Node| one_edge_to(input, &seeds) == Some(slot);
                if node.inputs[place + 1..].iter().any(leads_there) {
                    let sides = node.inputs.extract_if(place.., |input| leads_there(input));
                    let paths = sides.filter_map(into_path).collect();
                    let intersection = Node::leaf(Operator::Intersect { slot, paths });
                    node.inputs.insert(place, intersection);
                    changed = true;
                }
            }
            seeds = seeds.after(&node.inputs[place]);
            place += 1;
        }
        *node = Node::join(std::mem::take(&mut node.inputs));
        Ok(changed)
    })
}

fn into_path(node: Node) -> Option<PathScan> {
    match node.operator {
        Operator::Path(path) => Some(*path),
        _ => None,
    }
}

/// The slot that `node` would bind, if it is one edge from a node that every seed has.
fn one_edge_to(node: &Node, seeds: &Seeds) -> Option<Slot> {
    let Operator::Path(path) = &node.operator else {
        return None;
    };
    let is_given = |end: &End| end.slot().is_none_or(|slot| seeds.certain.contains(slot));
    let from = path.ends.iter().position(is_given)?;
    let slot = path.ends[1 - from].slot()?;
    let is_plain = path.only_hop(from).is_some() && path.compiled().required_classes().is_none();
    (is_plain && !seeds.possible.contains(slot)).then_some(slot)
}
