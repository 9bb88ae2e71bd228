//! From the root's solutions to the rows that leave.

use super::batch::Batch;
use super::operators::{construct, describe, search};
use super::parcels::Parcels;
use super::{Consumer, Execution, Request, Sink};
use crate::optimise::{Operator, Output, Slot};
use crate::traverse::control::cancelled;
use crate::traverse::{self, UNBOUND};
use crate::{ErrorKind, Result};

/// Runs the plan, and returns how many rows it gave or counted.
pub fn run(execution: &Execution, request: Request) -> Result<u64> {
    let plan = execution.plan;
    let limit = request.receiver.and(request.limits.rows);
    if let Some(search) = plan.search() {
        let needs_no_change = match &plan.output {
            Output::Rows(slots) => *slots == search.slots && !slots.is_empty(),
            output => matches!(output, Output::Evidence),
        };
        if needs_no_change {
            let control = request.control;
            return search::run_kernels(
                execution,
                &plan.root,
                search,
                control,
                request.receiver,
                limit,
            );
        }
    }

    let limit = if let Output::Boolean = plan.output {
        Some(1)
    } else {
        limit
    };
    let rows = traverse::output::Output::new(request.receiver, request.control, limit);
    if rows.remaining() == 0 {
        return Ok(0);
    }
    let (solved, computed) = match &plan.root.operator {
        Operator::Compute(columns) => (&plan.root.inputs[0], &columns[..]),
        _ => (&plan.root, &[][..]),
    };
    let solve = |consumer: Option<Consumer>, wanted: Option<u64>| {
        let sink = Sink {
            consumer,
            work: None,
            wanted,
            keeps_order: plan.query.context.keeps_order,
        };
        execution.solve(solved, request.control, sink)
    };
    let send_edges = |edges| Parcels::new(execution, &rows, request.control, 3)?.send_rows(edges);
    let done = match &plan.output {
        Output::Boolean | Output::Evidence => {
            let stop_at_first = |_| {
                rows.add_count(1);
                Err(cancelled())
            };
            solve(Some(&stop_at_first), limit).map(drop)
        }
        Output::Rows(slots) if rows.is_counting() || slots.is_empty() => {
            solve(None, None).map(|count| rows.add_count(count))
        }
        Output::Rows(slots) => {
            let send = |batch: Batch| {
                let mut parcels = Parcels::new(execution, &rows, request.control, slots.len())?;
                match computed {
                    [] => parcels.send_rows(row_by_row(&batch, slots)),
                    _ => parcels.send_computed(&batch, slots, computed),
                }
            };
            solve(Some(&send), limit).map(drop)
        }
        Output::Construct(template) => {
            let builder = construct::Builder::new(execution, template, request.control)?;
            let send = |batch| builder.build(&batch, &mut |edges| send_edges(edges));
            solve(Some(&send), None).map(drop)
        }
        Output::Describe { slots, constants } => {
            let describer = describe::Describer::new(execution, request.control)?;
            let describe_row =
                |batch: Batch| describer.describe(row_by_row(&batch, slots), &send_edges);
            describer
                .describe(constants.clone(), &send_edges)
                .and_then(|()| match slots.is_empty() {
                    true => Ok(()),
                    false => solve(Some(&describe_row), None).map(drop),
                })
        }
    };
    match done {
        Err(error) if error.kind() != ErrorKind::Cancelled || rows.remaining() > 0 => Err(error),
        _ => Ok(rows.rows()),
    }
}

/// The cells of `batch` in `slots`, one row after another.
fn row_by_row(batch: &Batch, slots: &[Slot]) -> Vec<u32> {
    let mut cells = vec![UNBOUND; batch.rows * slots.len()];
    for (place, &slot) in slots.iter().enumerate() {
        let places = cells.iter_mut().skip(place).step_by(slots.len());
        for (cell, &value) in places.zip(batch.column(slot)) {
            *cell = value;
        }
    }
    cells
}
