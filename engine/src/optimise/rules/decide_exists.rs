//! Decides an `EXISTS`, `NOT EXISTS` or `MINUS` by the class of one node.
//!
//! The nodes of a class usually have the same labels. So `drop_guaranteed` leaves nothing of
//! `NOT EXISTS { ?s commonName ?c }` but a set of classes. If the rest of the pattern has a set of
//! classes for `?s` too, the filter goes and only makes that set smaller.

use wendb_typing::ClassSet;

use crate::Result;
use crate::catalog::graph::Graph;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Expression, Kind, Node, Operator, Slot};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    if !planner.is_typed {
        return Ok(false);
    }
    root.rewrite_upward(&mut |node| {
        let mut changed = minus_as_filter(node);
        match &mut node.operator {
            Operator::Filter(conditions) | Operator::LeftJoin(conditions) => {
                conditions
                    .iter_mut()
                    .for_each(|each| changed |= decide(each));
            }
            Operator::Extend { expression, .. } => changed |= decide(expression),
            _ => {}
        }
        if changed {
            move_into_join(node, planner.graph)?;
        }
        Ok(changed)
    })
}

fn minus_as_filter(node: &mut Node) -> bool {
    if let (Operator::Minus { shared, .. }, [left, right]) = (&node.operator, &node.inputs[..])
        && let Some((slot, classes)) = right.as_classes()
        && shared.contains(slot)
        && left.certain().contains(slot)
    {
        let arguments = vec![Expression::leaf(Kind::InClasses(slot, classes.clone()))];
        node.unwrap_input();
        node.wrap(Operator::Filter(vec![Expression {
            kind: Kind::Not,
            arguments,
        }]));
        return true;
    }
    false
}

/// Replaces each `EXISTS` in `expression` that only asks for the class of a tested node.
fn decide(expression: &mut Expression) -> bool {
    if let Kind::Exists(test) = &expression.kind
        && let Some((slot, classes)) = test.pattern.as_classes()
        && test.correlated.contains(slot)
    {
        expression.kind = Kind::InClasses(slot, classes.clone());
        return true;
    }
    let mut changed = false;
    for argument in &mut expression.arguments {
        changed |= decide(argument);
    }
    changed
}

/// Makes each condition of a filter that only tests a class a part of the join below.
fn move_into_join(node: &mut Node, graph: &Graph) -> Result<()> {
    let (Operator::Filter(conditions), [input]) = (&mut node.operator, &mut node.inputs[..]) else {
        return Ok(());
    };
    let all = graph.class_graph()?.all();
    let mut sets = Vec::new();
    for condition in std::mem::take(conditions) {
        // A term that is no node is in no class, and would pass a negated test.
        let is_node = |test: &(Slot, ClassSet)| input.classes_that_matter(test.0).is_some();
        match passing_classes(&condition, all).filter(is_node) {
            Some((slot, classes)) => sets.push(Node::of_classes(graph, slot, classes)?),
            None => conditions.push(condition),
        }
    }
    if !sets.is_empty() {
        *input = Node::join([input.take()].into_iter().chain(sets));
        input.merge_class_sets(graph)?;
    }
    if conditions.is_empty() {
        node.unwrap_input();
    }
    Ok(())
}

fn passing_classes(condition: &Expression, all: &ClassSet) -> Option<(Slot, ClassSet)> {
    match &condition.kind {
        Kind::InClasses(slot, classes) => Some((*slot, classes.clone())),
        Kind::Not => {
            let (slot, failing) = passing_classes(&condition.arguments[0], all)?;
            Some((slot, all.minus(&failing)))
        }
        _ => None,
    }
}
