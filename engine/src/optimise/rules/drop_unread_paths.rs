//! Makes a `PATH` a plain path, if only its ends are read.
//!
//! `SELECT ?part { PATH ?p TRAIL { bike has+ ?part } }` then visits each part once, however many
//! paths lead there.

use wendb_query::algebra::{Path, PathKind, PathMode};

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{NamedPathScan, Node, Operator, PathScan};

pub fn apply(root: &mut Node, demand: &Demand, _: &mut Planner) -> Result<bool> {
    root.rewrite_with_demand(demand, &mut |node, demand| {
        let is_unread = |scan: &NamedPathScan| {
            let is_one_each = scan.question.mode == PathMode::AnyShortest;
            !demand.slots.contains(scan.slot) && (is_one_each || !demand.counts_repeats)
        };
        match std::mem::replace(&mut node.operator, Operator::Empty) {
            Operator::NamedPath(scan) if is_unread(&scan) && relates_all_pairs(&scan) => {
                let is_named = false;
                node.operator = Operator::Path(Box::new(PathScan {
                    is_named,
                    ..scan.ends
                }));
                Ok(true)
            }
            other => {
                node.operator = other;
                Ok(false)
            }
        }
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
            (mode, PathKind::Repeat(step, 0 | 1, _)) if !path.looks_back() => match mode {
                // The shortest way back by `(p|^p)+` takes one relationship twice.
                PathMode::Trail => is_one_way(step),
                _ => step.is_one_step(),
            },
            _ => false,
        }
}

fn is_one_way(step: &Path) -> bool {
    match &step.kind {
        PathKind::Inverse(inner) | PathKind::Tested(inner, _) => is_one_way(inner),
        other => matches!(other, PathKind::Label(_) | PathKind::Any),
    }
}
