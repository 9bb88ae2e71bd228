//! Has a path keep only the nodes of some classes, as it finds them.
//!
//! In `?s parent+ ?f . ?s a Species`, the path then gives only species, and skips the rest of each
//! list of children. It also pays for classes that the statement only implies. In
//! `?p cites ?x . ?x editor ?e`, only books have editors. If most of what is cited is not a book,
//! telling that from its id is cheaper than looking for its editors.

use crate::Result;
use crate::optimise::context::{Demand, Seeds};
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator, PathScan, SlotSet};

/// An implied class is checked if at most this share of a path's matches can pass.
const MOST_PASSING: f64 = 0.75;

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    if !planner.is_typed {
        return Ok(false);
    }
    planner.compile(root)?;
    root.rewrite_with_seeds(&Seeds::start(), &mut |node, seeds| {
        if !matches!(node.operator, Operator::Join) {
            return Ok(false);
        }
        let mut changed = false;
        let mut bound = seeds.certain.clone();
        let mut place = 0;
        while let Some(input) = node.inputs.get(place) {
            let new = input.certain().minus(&bound);
            bound = bound.or(&new);
            let mut later = node.inputs.split_off(place + 1);
            if let Some(path) = checkable(&mut node.inputs[place]) {
                changed |= check_ends(path, &new, &mut later, planner)?;
            }
            node.inputs.append(&mut later);
            place += 1;
        }
        *node = Node::join(std::mem::take(&mut node.inputs));
        Ok(changed)
    })
}

/// The path that can check the nodes that `node` binds.
fn checkable(node: &mut Node) -> Option<&mut PathScan> {
    let path = match &mut node.operator {
        Operator::Path(path) => path,
        Operator::Intersect { paths, .. } => &mut paths[0],
        _ => return None,
    };
    (path.label.is_none() && path.compiled().absent_matches.is_none()).then_some(path)
}

/// Limits those ends of `path` that are `new`, and takes the sets that it checks out of `later`.
fn check_ends(
    path: &mut PathScan,
    new: &SlotSet,
    later: &mut Vec<Node>,
    planner: &Planner,
) -> Result<bool> {
    let mut changed = false;
    for end in 0..2 {
        let Some(slot) = path.ends[end].slot().filter(|&slot| new.contains(slot)) else {
            continue;
        };
        let is_for_slot = |input: &Node| input.as_classes().is_some_and(|set| set.0 == slot);
        let set = later
            .iter()
            .position(is_for_slot)
            .map(|place| later.remove(place));
        let is_read = || later.iter().any(|input| input.mentioned().contains(slot));
        let is_selective = path.compiled().counts.shares[end] <= MOST_PASSING;
        let pays = || is_selective && path.within[end].is_none() && is_read();
        let classes = match set.as_ref().and_then(Node::as_classes) {
            Some((_, classes)) => Some(classes.clone()),
            None => path.classes_at(end).filter(|_| pays()).cloned(),
        };
        if let Some(classes) = classes {
            path.keep_within(end, &classes, planner.graph)?;
            changed = true;
        }
    }
    Ok(changed)
}
