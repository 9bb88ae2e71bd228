//! Hands a path that is joined with nothing to the kernels whole.
//!
//! They then choose its direction, share work between its sources, use every core, and can count
//! its pairs without making them. Every bare path runs this way.

use wendb_query::algebra::Form;

use super::count_matches::counts_degrees;
use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::cost::Size;
use crate::optimise::planner::Planner;
use crate::optimise::{End, Node, Operator, Search, Slot};
use crate::traverse::evidence;
use crate::traverse::plan::{Plan, Request, Shape};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    let changed = root.rewrite_upward(&mut |node| {
        if counts_degrees(node) {
            Ok(false)
        } else if node.operator.is_blocking() || matches!(node.operator, Operator::Compute(_)) {
            replace(&mut node.inputs[0], planner)
        } else {
            Ok(false)
        }
    })?;
    Ok(replace(root, planner)? || changed)
}

/// Makes `node` a search if it is a path. It must have no seeds.
pub fn replace(node: &mut Node, planner: &mut Planner) -> Result<bool> {
    let Operator::Path(path) = &mut node.operator else {
        return Ok(false);
    };
    if path.label.is_some() {
        return Ok(false);
    }
    let query = planner.query;
    let mut request = Request::pairs(path.path.clone(), &query.context.prefixes);
    request.shape = match path.ends.clone() {
        [End::Slot(_), End::Slot(_)] if path.is_unary() => Shape::Loops,
        [End::Slot(_), End::Slot(_)] => Shape::Pairs,
        [End::Constant(source), End::Slot(_)] => Shape::From(source),
        [End::Slot(_), End::Constant(target)] => Shape::To(target),
        [End::Constant(source), End::Constant(target)] => Shape::Between(source, target),
    };
    let plan = if let Form::Evidence(kind) = query.form {
        request.evidence = Some(kind);
        request.cost = query.cost.clone();
        evidence::plan(planner.graph, planner.text, request, planner.is_typed)?
    } else {
        Plan::new(planner.graph, planner.text, request, planner.is_typed)?
    };

    let mut slots: Vec<Slot> = path.slots().collect();
    slots.dedup();
    // No other operator goes by the size of a bare path, so it is spared the estimate.
    let mut size = None;
    if !query.is_bare_path {
        path.classes = None;
        path.compile(planner)?;
        size = Some(Size::of_path(path));
    }
    node.operator = Operator::Search(Box::new(Search { plan, slots, size }));
    Ok(true)
}
