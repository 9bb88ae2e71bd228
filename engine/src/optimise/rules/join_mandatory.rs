//! Turns an `OPTIONAL` that always matches into a join.
//!
//! If every river has a length, `?r a River OPTIONAL { ?r lengthKm ?km }` leaves no row unextended.
//! As a join it can be ordered with the other patterns, and a filter on `?km` can steer it.

use wendb_typing::{ClassGraph, ClassSet};

use crate::Result;
use crate::optimise::context::{Demand, Seeds};
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator, PathScan, Slot, SlotSet};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    let is_optional = |node: &&Node| matches!(node.operator, Operator::LeftJoin(_));
    if !planner.is_typed || !root.with_descendants().iter().any(is_optional) {
        return Ok(false);
    }
    let graph = planner.graph.class_graph()?;
    // In an `EXISTS`, these have values that the pattern does not show.
    let mut correlated = SlotSet::default();
    root.rewrite_with_seeds(&Seeds::start(), &mut |_, seeds| {
        correlated = correlated.or(&seeds.correlated);
        Ok(false)
    })?;
    root.rewrite_upward(&mut |node| {
        let (Operator::LeftJoin(conditions), [left, right]) = (&node.operator, &node.inputs[..])
        else {
            return Ok(false);
        };
        if !conditions.is_empty() || !always_extends(left, right, &correlated, graph) {
            return Ok(false);
        }
        *node = Node::join(std::mem::take(&mut node.inputs));
        Ok(true)
    })
}

/// Whether `right` is a tree of edges that lead from nodes of `left` to new variables, and each
/// node on the way is sure to have the next edge.
fn always_extends(left: &Node, right: &Node, correlated: &SlotSet, graph: &ClassGraph) -> bool {
    let mut edges: Vec<&PathScan> = Vec::new();
    for input in right.joined() {
        match &input.operator {
            Operator::Path(path) if path.hop.is_some() => edges.push(path),
            _ => return false,
        }
    }
    let mut taken = left.possible().or(correlated);
    let given = right.possible().and(&left.certain());
    let mut known: Vec<(Slot, ClassSet)> = given
        .iter()
        .filter_map(|slot| Some((slot, left.classes_that_matter(slot)?)))
        .collect();
    while let Some((slot, classes)) = known.pop() {
        for edge in edges.extract_if(.., |edge| edge.end_of(slot).is_some()) {
            let from = usize::from(edge.ends[0].slot() != Some(slot));
            let far = edge.ends[1 - from]
                .slot()
                .filter(|&far| !taken.contains(far));
            let Some((hop, far)) = edge.hop_from(from).zip(far) else {
                return false;
            };
            if !classes.is_subset(graph.mandatory(hop)) {
                return false;
            }
            taken.insert(far);
            known.push((far, graph.image(&[hop], false, &classes)));
        }
    }
    edges.is_empty()
}
