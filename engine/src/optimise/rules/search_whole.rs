//! Hands a path that is joined with nothing to the kernels whole.
//!
//! They then choose its direction, share work between its sources, use every core, and can count
//! its pairs without making them. Every bare path runs this way.

use wendb_query::algebra::Form;
use wendb_query::syntax::tree;

use super::count_matches::counts_degrees;
use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::cost::Size;
use crate::optimise::planner::Planner;
use crate::optimise::{End, Node, Operator, Search, Slot};
use crate::traverse::evidence;
use crate::traverse::plan::Plan;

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
    let [source, target] = path.ends.each_ref().map(|end| match end {
        End::Slot(slot) => tree::End::Variable(planner.variables[*slot].clone()),
        End::Constant(constant) => tree::End::Constant(constant.clone()),
    });
    // Two variables from different scopes can have one name.
    let target = match target {
        tree::End::Variable(name) if source.variable() == Some(&name) && !path.is_unary() => {
            tree::End::Variable(name + "'")
        }
        target => target,
    };
    let mut statement = planner.statement(path.path.clone());
    statement.ends = Some((source, target));
    let plan = if let Form::Evidence(kind) = query.form {
        statement.evidence = Some(kind);
        statement.cost = query.cost.clone();
        evidence::plan(planner.graph, planner.text, statement, planner.is_typed)?
    } else {
        Plan::new(planner.graph, planner.text, statement, planner.is_typed)?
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
