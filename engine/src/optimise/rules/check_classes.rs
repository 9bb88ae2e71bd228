//! Drops rows by the class of a node, before later paths are searched from it.
//!
//! In `?p cites ?x . ?x editor ?e`, only books have editors. If most of what is cited is not a
//! book, looking up each one's class is cheaper than looking for its editors.

use crate::Result;
use crate::optimise::context::{Demand, Seeds};
use crate::optimise::planner::Planner;
use crate::optimise::{Expression, Kind, Node, Operator, PathScan, SlotSet};

/// A class is checked if at most this share of an end's nodes can pass.
const MOST_PASSING: f64 = 0.75;

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    planner.compile(root)?;
    root.rewrite_with_seeds(&Seeds::start(), &mut |node, seeds| {
        let (Operator::Join, [followed @ .., _]) = (&node.operator, &mut node.inputs[..]) else {
            return Ok(false);
        };
        let mut changed = false;
        let mut bound = seeds.certain.clone();
        for input in followed {
            let checks = match &input.operator {
                Operator::Path(path) => checks_after(path, &bound, planner),
                Operator::Intersect { paths, .. } => checks_after(&paths[0], &bound, planner),
                _ => Vec::new(),
            };
            changed |= !checks.is_empty();
            bound = bound.or(&input.certain());
            input.filter(checks);
        }
        Ok(changed)
    })
}

/// The checks that pay for the ends of `path` that are not `bound` before it.
fn checks_after(path: &PathScan, bound: &SlotSet, planner: &Planner) -> Vec<Expression> {
    let compiled = path.compiled();
    let checks_itself = compiled.required_classes().is_some();
    let Some(classes) = compiled.plan.typed_ends() else {
        return Vec::new();
    };
    if checks_itself || compiled.absent_matches.is_some() {
        return Vec::new();
    }
    let stored = planner.graph.store.classes();
    let mut checks = Vec::new();
    for (end, classes) in classes.into_iter().enumerate() {
        let passing: f64 = classes
            .iter()
            .map(|class| f64::from(stored[class].nodes))
            .sum();
        if let Some(slot) = path.ends[end].slot()
            && !bound.contains(slot)
            && passing < MOST_PASSING * compiled.counts.distinct[end]
        {
            checks.push(Expression::leaf(Kind::InClasses(slot, classes.clone())));
        }
    }
    checks
}
