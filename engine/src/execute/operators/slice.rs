//! `OFFSET` and `LIMIT`. The input stops as soon as the last wanted row is out.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::execute::batch::Batch;
use crate::execute::{Execution, Sink};
use crate::optimise::{Node, Operator};
use crate::traverse::Control;
use crate::traverse::control::cancelled;
use crate::{ErrorKind, Result};

/// How many rows are yet to be skipped, and to be kept.
struct Remaining {
    to_skip: u64,
    to_keep: u64,
    /// Whether the sink has failed. That is not the slice's own way of stopping.
    has_failed: bool,
}

impl Remaining {
    /// Which of the next `rows` to keep.
    fn cut(&mut self, rows: u64) -> std::ops::Range<u64> {
        let skipped = rows.min(self.to_skip);
        let kept = (rows - skipped).min(self.to_keep);
        self.to_skip -= skipped;
        self.to_keep -= kept;
        skipped..skipped + kept
    }
}

/// Gives `sink` the solutions of `node`, which is a slice, and returns their number.
pub fn run(execution: &Execution, node: &Node, control: &Arc<Control>, sink: Sink) -> Result<u64> {
    let Operator::Slice { offset, limit } = node.operator else {
        unreachable!("only a slice is run as one");
    };
    let input = &node.inputs[0];
    let Some(limit) = limit.or(sink.consumer.map(|_| u64::MAX)) else {
        return Ok(execution
            .solve(input, control, sink)?
            .saturating_sub(offset));
    };
    if limit == 0 {
        return Ok(0);
    }
    let remaining = Mutex::new(Remaining {
        to_skip: offset,
        to_keep: limit,
        has_failed: false,
    });
    // The lock is held while the rows are passed on, so that the stop comes after all of them.
    let cut = |batch: Batch| {
        let mut remaining = remaining.lock();
        let kept = remaining.cut(batch.rows as u64);
        if let Some(consume) = sink.consumer.filter(|_| !kept.is_empty()) {
            let rows: Vec<u32> = kept.map(|row| row as u32).collect();
            consume(batch.select(&rows, &input.live))
                .inspect_err(|_| remaining.has_failed = true)?;
        }
        if remaining.to_keep == 0 {
            Err(cancelled())
        } else {
            Ok(())
        }
    };
    let wanted = sink.wanted.map_or(limit, |wanted| wanted.min(limit));
    let cutting = Sink {
        consumer: Some(&cut),
        wanted: wanted.checked_add(offset).filter(|&rows| rows < u64::MAX),
        ..sink
    };
    let done = execution.solve(input, control, cutting);
    let remaining = remaining.into_inner();
    let is_full = remaining.to_keep == 0 && !remaining.has_failed;
    match done {
        Err(error) if error.kind() != ErrorKind::Cancelled || !is_full => Err(error),
        _ => Ok(limit - remaining.to_keep),
    }
}
