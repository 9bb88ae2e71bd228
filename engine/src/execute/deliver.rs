//! From the root's solutions to the rows that leave.

use std::sync::Arc;

use foldhash::HashMap;

use super::batch::Batch;
use super::evaluate::Evaluator;
use super::operators::{construct, describe, search};
use super::{Consumer, Execution, Request, Sink};
use crate::optimise::{Expression, Operator, Output, Slot};
use crate::traverse::control::cancelled;
use crate::traverse::{self, Control, UNBOUND};
use crate::{ErrorKind, Result, Term};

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
        };
        execution.solve(solved, request.control, sink)
    };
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
                let mut leaving = with_terms(execution, row_by_row(&batch, slots))?;
                if !computed.is_empty() {
                    let evaluator = Evaluator::new(execution, request.control, &batch, Vec::new())?;
                    let nodes = execution.cells.nodes;
                    let compute = || {
                        compute(
                            &evaluator,
                            computed,
                            slots,
                            nodes,
                            request.control,
                            &mut leaving,
                        )
                    };
                    execution.timed(&plan.root, compute)?;
                }
                rows.send(leaving, slots.len())
            };
            solve(Some(&send), limit).map(drop)
        }
        Output::Construct(template) => {
            let builder = construct::Builder::new(execution, template, request.control)?;
            let send =
                |batch| builder.build(&batch, &mut |edges| send_edges(execution, &rows, edges));
            solve(Some(&send), None).map(drop)
        }
        Output::Describe { slots, constants } => {
            let describer = describe::Describer::new(execution, request.control)?;
            let send = |edges| send_edges(execution, &rows, edges);
            let describe_row = |batch: Batch| describer.describe(row_by_row(&batch, slots), &send);
            describer
                .describe(constants.clone(), &send)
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

fn send_edges(
    execution: &Execution,
    rows: &traverse::output::Output,
    edges: Vec<u32>,
) -> Result<()> {
    rows.send(with_terms(execution, edges)?, 3)
}

/// Fills in the columns of `leaving` that are `computed`. It has `slots`, and the graph `nodes`
/// ids.
fn compute(
    evaluator: &Evaluator,
    computed: &[(Slot, Expression)],
    slots: &[Slot],
    nodes: u32,
    control: &Arc<Control>,
    leaving: &mut traverse::Batch,
) -> Result<()> {
    let terms = Arc::make_mut(&mut leaving.terms);
    let mut lease = control.lease(0)?;
    let mut bytes = 0;
    for (slot, expression) in computed {
        let Some(place) = slots.iter().position(|shown| shown == slot) else {
            continue;
        };
        evaluator.for_each_row(expression, |row| {
            if let Some(value) = evaluator.value(expression, row)? {
                leaving.cells[row as usize * slots.len() + place] = nodes + terms.len() as u32;
                let term = value.into_term();
                bytes += size_of::<Term>() + term.text().len();
                terms.push(term);
            }
            lease.resize(bytes)
        })?;
    }
    Ok(())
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

/// `cells` for a reader, who gets a copy of each term that is no node. Nodes are decoded there.
fn with_terms(execution: &Execution, mut cells: Vec<u32>) -> Result<traverse::Batch> {
    let nodes = execution.cells.nodes;
    let stored = execution.terms()?;
    let mut terms = Vec::new();
    let mut renumbered = HashMap::default();
    for cell in cells
        .iter_mut()
        .filter(|cell| (nodes..UNBOUND).contains(cell))
    {
        let next = nodes + terms.len() as u32;
        let own = *renumbered.entry(*cell).or_insert(next);
        if own == next {
            terms.extend(execution.cells.term(&stored, *cell)?.map(Term::from_parts));
        }
        *cell = own;
    }
    let terms = Arc::new(terms);
    Ok(traverse::Batch { cells, terms })
}
