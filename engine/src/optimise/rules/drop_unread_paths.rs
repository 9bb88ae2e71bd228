//! Makes a `PATH` a plain path, if only its ends are read.
//!
//! `SELECT ?part { PATH ?p TRAIL { bike has+ ?part } }` then visits each part once, however many
//! paths lead there.

use wendb_query::algebra::{Name, Path, PathKind, PathMode};
use wendb_value::functions::{Call, Environment, Function};
use wendb_value::{Semantics, Sort, cypher};

use crate::catalog::names::Bound;
use crate::optimise::context::Demand;
use crate::optimise::expression::{Expression, Kind};
use crate::optimise::planner::Planner;
use crate::optimise::{End, NamedPathScan, Node, Operator, PathScan};
use crate::{Result, Term};

pub fn apply(root: &mut Node, demand: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_with_demand(demand, &mut |node, demand| {
        let is_unread = |scan: &NamedPathScan| -> Result<bool> {
            Ok(!demand.slots.contains(scan.slot)
                && (!demand.counts_repeats || is_one_each(scan, planner)?))
        };
        let conditions = match &node.operator {
            Operator::NamedPath(scan) if !is_unread(scan)? => return Ok(false),
            Operator::NamedPath(scan) if relates_all_pairs(scan) => Vec::new(),
            Operator::NamedPath(scan) if let Some(condition) = two_way_trail(scan, planner)? => {
                vec![condition]
            }
            _ => return Ok(false),
        };
        if let Operator::NamedPath(scan) = std::mem::replace(&mut node.operator, Operator::Empty) {
            let is_named = false;
            node.operator = Operator::Path(Box::new(PathScan {
                is_named,
                ..scan.ends
            }));
        }
        node.filter(conditions);
        Ok(true)
    })
}

/// Whether no two ends have more than one path.
fn is_one_each(scan: &NamedPathScan, planner: &Planner) -> Result<bool> {
    let graph = planner.graph;
    Ok(match &scan.ends.path.kind {
        _ if scan.question.mode == PathMode::AnyShortest => true,
        PathKind::Repeat(step, ..) if let Some(hop) = planner.hop(step) => {
            let counts = graph.store.label_records(hop.label());
            counts.records == counts.edges && graph.is_forest(hop.label())?
        }
        _ => false,
    })
}

/// Whether every pair that the expression relates has a path of the mode. With a cost, one that is
/// not valid would be an error.
fn relates_all_pairs(scan: &NamedPathScan) -> bool {
    let path = &scan.ends.path;
    scan.ends.cost.is_none()
        && match (scan.question.mode, &path.kind) {
            (PathMode::AnyShortest | PathMode::AllShortest, _) => true,
            // A cycle can be cut out of a match of `p+`, but not of `(p/p)+` or `p{3,}`.
            (mode, PathKind::Repeat(step, least @ (0 | 1), _)) if !path.looks_back() => {
                match mode {
                    // The shortest way back by `(p|^p)+` takes one relationship twice.
                    PathMode::Trail if *least == 1 => is_one_way(step),
                    _ => step.is_one_step(),
                }
            }
            _ => false,
        }
}

fn is_one_way(step: &Path) -> bool {
    match &step.kind {
        PathKind::Inverse(inner) | PathKind::Tested(inner, _) => is_one_way(inner),
        other => *other == PathKind::Any || labels_of(step).is_some(),
    }
}

/// The labels of `step`, if it is like `p` or `p|q`.
fn labels_of(step: &Path) -> Option<Vec<&Name>> {
    match &step.kind {
        PathKind::Label(name) => Some(vec![name]),
        PathKind::Union(parts) => Some(
            parts
                .iter()
                .map(labels_of)
                .collect::<Option<Vec<_>>>()?
                .concat(),
        ),
        _ => None,
    }
}

/// For a trail like `(p|^p)+`, what a pair of the plain path must pass. Two nodes that differ have a
/// trail if they have a walk. A node has one back to itself only if it lies on a cycle.
fn two_way_trail(scan: &NamedPathScan, planner: &Planner) -> Result<Option<Expression>> {
    let (
        PathMode::Trail,
        PathKind::Repeat(step, 1, most),
        [End::Slot(source), End::Slot(target)],
        None,
    ) = (
        scan.question.mode,
        &scan.ends.path.kind,
        &scan.ends.ends,
        &scan.ends.cost,
    )
    else {
        return Ok(None);
    };
    let names = match &step.kind {
        PathKind::Union(ways)
            if let [forward, back] = &ways[..]
                && let PathKind::Inverse(back) = &back.kind =>
        {
            labels_of(forward).filter(|own| labels_of(back).as_ref() == Some(own))
        }
        _ => None,
    };
    let constant = |term| Expression::leaf(Kind::Constant(Bound { term, node: None }));
    let slot = |slot: &usize| Expression::leaf(Kind::Slot(*slot));
    let mut arguments = vec![
        slot(source),
        constant(Term::integer(most.unwrap_or(u32::MAX))),
    ];
    for name in names.iter().flatten() {
        match planner.names.find_label(name) {
            Ok(Some(label)) if planner.graph.target_sorts(label)? & Sort::LITERALS == 0 => {
                arguments.push(constant(Term::name(
                    &planner.graph.store.labels()[label as usize].name,
                )));
            }
            _ => return Ok(None),
        }
    }
    if names.is_none() {
        return Ok(None);
    }
    let call = |function, arguments: Vec<Expression>| -> Result<Expression> {
        let constants = vec![None; arguments.len()];
        let call = Call::new(
            function,
            Semantics::Cypher,
            &constants,
            scan.ends.path.span,
            &Environment::new(None),
        )?;
        Ok(Expression {
            kind: Kind::Call(function, Box::new(call)),
            arguments,
        })
    };
    let is_closed = call(Function::Same, vec![slot(source), slot(target)])?;
    let is_on_cycle = call(Function::Cypher(cypher::Function::OnCycle), arguments)?;
    Ok(Some(Expression {
        kind: Kind::If,
        arguments: vec![is_closed, is_on_cycle, constant(true.into())],
    }))
}
