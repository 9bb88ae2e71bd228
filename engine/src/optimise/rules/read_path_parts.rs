//! Has a `PATH` give `LENGTH(?p)`, `NODES(?p)`, `LABELS(?p)` and `ALONG(?p, km)` itself.
//!
//! The whole path is a long text, with every property of every step. If only such parts are read,
//! it is never made.

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Expression, Kind, NamedPathScan, Node, PathPart};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        let mut changed = false;
        let Some(input) = node.inputs.first_mut() else {
            return Ok(false);
        };
        let scans = input.required_named_paths().into_iter();
        for scan in scans.filter(|scan| scan.question.tally.is_none()) {
            for expression in node.operator.expressions_mut() {
                changed |= read_parts(expression, scan, planner);
            }
        }
        Ok(changed)
    })
}

/// Replaces each part of the path of `scan` in `expression` by a slot. Says whether there was one.
fn read_parts(
    expression: &mut Expression,
    scan: &mut NamedPathScan,
    planner: &mut Planner,
) -> bool {
    let Some((_, part)) = expression
        .as_path_part()
        .filter(|(slot, _)| *slot == scan.slot)
    else {
        let mut changed = false;
        for argument in &mut expression.arguments {
            changed |= read_parts(argument, scan, planner);
        }
        return changed;
    };
    let known = scan.parts.iter().find(|(_, known)| *known == part);
    let slot = known.map(|(slot, _)| *slot).unwrap_or_else(|| {
        let slot = planner.new_slot(&match &part {
            PathPart::Along(property) => format!("({property})"),
            PathPart::Length => "(length)".to_owned(),
            PathPart::Nodes => "(nodes)".to_owned(),
            _ => "(labels)".to_owned(),
        });
        scan.parts.push((slot, part));
        slot
    });
    *expression = Expression::leaf(Kind::Slot(slot));
    true
}
