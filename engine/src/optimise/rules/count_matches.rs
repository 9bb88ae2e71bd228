//! Counts the matches of a path from each row, in place of making a row for each.
//!
//! In `SELECT ?g (COUNT(*) AS ?n) { ?g a Genus . ?s parent ?g } GROUP BY ?g`, nothing reads `?s`.
//! So each genus needs only the length of its list of children, which the group then adds up. With
//! `?s a Species` too, it needs the length of the part that lies in that range of ids.

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Aggregate, Argument, Node, NodeSet, Operator, PathScan, Slot, SlotSet};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        if !only_counts(node) {
            return Ok(false);
        }
        planner.compile(node)?;
        let read = node.operator.reads();
        let input = &mut node.inputs[0];
        let is_turned = start_at_key(input, &read, planner)?;
        let Some(weight) = count_last_path(input, &SlotSet::default(), &read, planner) else {
            return Ok(is_turned);
        };
        if let Operator::Group { aggregates, .. } = &mut node.operator {
            for aggregate in aggregates {
                aggregate.argument = Argument::Weight(weight);
            }
        }
        Ok(true)
    })
}

fn only_counts(node: &Node) -> bool {
    matches!(&node.operator, Operator::Group { aggregates, .. }
        if !aggregates.is_empty() && aggregates.iter().all(Aggregate::counts_rows))
}

/// The end of `path` that is `read`, if the path is one edge and its other end is not.
fn key_end(path: &PathScan, read: &SlotSet) -> Option<usize> {
    let is_read = |end: usize| path.ends[end].slot().map(|slot| read.contains(slot));
    let is_key = |&end: &usize| is_read(end) == Some(true) && is_read(1 - end) == Some(false);
    (0..2).find(is_key).filter(|_| path.hop.is_some())
}

/// Whether `group` only asks for the degree of each node, which is better left to this rule.
pub fn counts_degrees(group: &Node) -> bool {
    only_counts(group)
        && matches!(&group.inputs[0].operator, Operator::Path(path)
            if key_end(path, &group.operator.reads()).is_some())
}

/// Makes `input` start from the end that is `read`, if it is one edge and has few enough of those.
fn start_at_key(input: &mut Node, read: &SlotSet, planner: &Planner) -> Result<bool> {
    let graph = planner.graph;
    let Some((path, classes)) = input.as_path_between_classes() else {
        return Ok(false);
    };
    let Some(key) = key_end(path, read).filter(|&key| classes[key].is_none()) else {
        return Ok(false);
    };
    let (Some(hop), Some(slot)) = (path.hop_from(key), path.ends[key].slot()) else {
        return Ok(false);
    };
    let label = &graph.store.labels()[hop.label() as usize];
    let keys = u64::from(label.ends[usize::from(hop.is_backward())]);
    let counted = classes[1 - key].cloned();
    if counted
        .as_ref()
        .is_some_and(|counted| graph.nodes_in(counted) < keys)
    {
        return Ok(false);
    }
    let list = graph.store.adjacency(hop.label(), hop.is_backward())?;
    let keys = Node::from(NodeSet::new(
        slot,
        list.sources().clone(),
        "by the label's index",
    ));
    let mut inputs = Node::join([keys, input.take()]).inputs;
    inputs.retain(|each| each.as_classes().is_none());
    if let (Some(counted), Operator::Path(path)) = (counted, &mut inputs[1].operator) {
        path.keep_within(1 - key, &counted, graph)?;
    }
    *input = Node::join(inputs);
    Ok(true)
}

/// Makes the last path in `node` count, whose one end is bound before it and whose other end is
/// not read. The seeds bind `bound`, and the rest of the plan reads `read`. Returns the slot that
/// takes the counts.
fn count_last_path(
    node: &mut Node,
    bound: &SlotSet,
    read: &SlotSet,
    planner: &mut Planner,
) -> Option<Slot> {
    let candidates = match &node.operator {
        operator if operator.is_volatile() => return None,
        Operator::Path(_) => return count_path(node, bound, read, planner),
        Operator::Join => node.inputs.len(),
        Operator::Filter(_) | Operator::LeftJoin(_) | Operator::Minus { .. } => 1,
        _ => return None,
    };
    let read = read.or(&node.operator.reads());
    let mentioned: Vec<SlotSet> = node.inputs.iter().map(Node::mentioned).collect();
    if node.inputs.iter().any(Node::has_volatile) {
        return None;
    }
    (0..candidates).rev().find_map(|place| {
        let before = SlotSet::union_of(node.inputs[..place].iter().map(Node::certain));
        let others = mentioned
            .iter()
            .enumerate()
            .filter(|other| other.0 != place);
        let read = others.fold(read.clone(), |read, other| read.or(other.1));
        count_last_path(&mut node.inputs[place], &bound.or(&before), &read, planner)
    })
}

fn count_path(
    node: &mut Node,
    bound: &SlotSet,
    read: &SlotSet,
    planner: &mut Planner,
) -> Option<Slot> {
    let Operator::Path(path) = &node.operator else {
        return None;
    };
    let is_bound = |end: usize| {
        path.ends[end]
            .slot()
            .is_none_or(|slot| bound.contains(slot))
    };
    let is_unread = |end: usize| {
        path.ends[end]
            .slot()
            .is_some_and(|slot| !read.contains(slot))
    };
    let from = (0..2).find(|&from| is_bound(from) && is_unread(1 - from))?;
    if path.label.is_some() || path.compiled().absent_matches.is_some() {
        return None;
    }
    let slot = planner.new_slot("(matches)");
    if let Operator::Path(path) = node.take().operator {
        *node = Node::leaf(Operator::CountMatches { path, from, slot });
    }
    Some(slot)
}
