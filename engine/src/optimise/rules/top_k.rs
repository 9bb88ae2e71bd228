//! Keeps only the best rows of a sort that a `LIMIT` follows.
//!
//! `ORDER BY ?n LIMIT 10` then holds about ten rows for each thread, however many it sees.

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator};

/// For more rows than this, sorting all of them at once is faster.
const MOST_ROWS: u64 = 100_000;

/// The share of the memory budget that a row needs on each thread. A whole sort can spill, and
/// this cannot.
const ROW_BYTES: usize = 4 << 10;

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    let settings = planner.graph.settings;
    let most_rows = MOST_ROWS.min((settings.memory / settings.threads / ROW_BYTES) as u64);
    root.rewrite_upward(&mut |node| {
        let Operator::Slice {
            offset,
            limit: Some(limit),
        } = node.operator
        else {
            return Ok(false);
        };
        let wanted = offset.saturating_add(limit);
        let mut below = &mut node.inputs[0];
        let mut distinct = None;
        if let Operator::Distinct(slots) = &below.operator {
            distinct = Some(slots.clone());
            below = &mut below.inputs[0];
        }
        match &mut below.operator {
            Operator::Sort(keys) if (1..=most_rows).contains(&wanted) => {
                below.operator = Operator::TopK {
                    keys: std::mem::take(keys),
                    limit: wanted as usize,
                    distinct,
                };
                Ok(true)
            }
            _ => Ok(false),
        }
    })
}
