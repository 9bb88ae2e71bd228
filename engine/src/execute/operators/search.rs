//! A path with no seeds, which the kernels run whole on their own threads.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::outlet::BATCH_ROWS;
use crate::execute::{Execution, Sink};
use crate::optimise::{Node, Search};
use crate::traverse::{self, Control, Limits, Receiver, evidence};

/// Gives `sink` the solutions of `search`, and returns their number.
pub fn run(
    execution: &Execution,
    node: &Node,
    search: &Search,
    control: &Arc<Control>,
    sink: Sink,
) -> Result<u64> {
    let control = &control.child();
    let Some(consume) = sink.consumer.filter(|_| !search.slots.is_empty()) else {
        let rows = run_kernels(execution, node, search, control, None, None)?;
        // Between two constants there are no columns, and at most one row.
        if let Some(consume) = sink.consumer.filter(|_| rows > 0) {
            consume(Batch::unbound(1))?;
        }
        return Ok(rows);
    };
    let pass_on = |found: traverse::Batch| {
        for rows in found.cells.chunks(BATCH_ROWS * search.slots.len()) {
            let batch = columns_of(execution, search, rows, &found)?;
            execution.stopwatch().charge(sink.work, || consume(batch))?;
        }
        Ok(())
    };
    let failure = Mutex::new(None);
    let receive = |found| match pass_on(found) {
        Ok(()) => true,
        Err(error) => {
            failure.lock().get_or_insert(error);
            false
        }
    };
    let rows = run_kernels(
        execution,
        node,
        search,
        control,
        Some(&receive),
        sink.wanted,
    );
    failure.into_inner().map_or(rows, Err)
}

/// Hands the kernels' own rows to `receiver` up to `limit`, or counts all of them if there is none.
pub fn run_kernels(
    execution: &Execution,
    node: &Node,
    search: &Search,
    control: &Arc<Control>,
    receiver: Option<Receiver>,
    limit: Option<u64>,
) -> Result<u64> {
    let mut limits: Limits = execution.limits.clone();
    limits.rows = limit;
    let run = match search.plan.request.evidence {
        Some(_) => evidence::run,
        None => traverse::run,
    };
    let outcome = execution.timed(node, || run(&search.plan, &limits, control, receiver))?;
    let work = execution.work(node);
    work.taken.add(1);
    work.given.add(outcome.rows);
    work.edges.add(outcome.edges_read());
    *execution.counters.lock() = outcome.counters;
    Ok(outcome.rows)
}

/// `rows` are some of the cells of `found`, one row after another.
fn columns_of(
    execution: &Execution,
    search: &Search,
    rows: &[u32],
    found: &traverse::Batch,
) -> Result<Batch> {
    let width = search.slots.len();
    let mut batch = Batch::unbound(rows.len() / width);
    for (place, &slot) in search.slots.iter().enumerate() {
        // The only row that has a term of its own is that of a constant which is not in the graph.
        let cells = match found.terms.first() {
            Some(absent) => vec![execution.cells.intern(absent.parts())?; batch.rows],
            None => rows.iter().skip(place).step_by(width).copied().collect(),
        };
        batch.set_column(slot, cells);
    }
    Ok(batch)
}
