//! Reads a single-valued label as a column.
//!
//! If no species has two names, then `?s name ?n` cannot multiply the rows that bind `?s`. It adds
//! one column to them, and the other columns are not copied.

use crate::Result;
use crate::optimise::context::{Demand, Seeds};
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_with_seeds(&Seeds::start(), &mut |node, seeds| {
        let Operator::Path(path) = &mut node.operator else {
            return Ok(false);
        };
        for from in 0..2 {
            if path.ends[from]
                .slot()
                .is_some_and(|near| seeds.certain.contains(near))
                && !path.is_unary()
                && let Some(hop) = path.hop_from(from)
                && planner.graph.is_single_valued(hop, path.classes_at(from))?
            {
                path.column_of = Some(from);
                return Ok(true);
            }
        }
        Ok(false)
    })
}
