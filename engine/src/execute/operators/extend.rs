//! `BIND`, and handing a tested row's value to an `EXISTS`.

use super::filter;
use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::outlet::Outlet;
use crate::execute::pipeline::Runner;
use crate::optimise::{Expression, Slot};
use crate::traverse::UNBOUND;

pub fn bind<'a>(
    runner: &Runner<'_, 'a>,
    slot: Slot,
    expression: &'a Expression,
    batch: Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let execution = runner.pipeline.execution;
    if !outlet.live.contains(slot) && batch.column(slot).is_empty() {
        return outlet.send(batch);
    }
    let computed = &execution.plan.computed;
    // A computed cell may stand for a node without being its id, so only the others are copied.
    if let Some(source) = expression
        .slot()
        .filter(|&slot| !computed.all.contains(slot) || computed.looked_up.contains(slot))
    {
        let cells = batch.column(source).to_vec();
        return join_column(slot, cells, batch, outlet);
    }
    let evaluator = filter::evaluator(runner, expression, &batch)?;
    let inputs: Vec<Slot> = expression.reads().iter().collect();
    let is_volatile = expression.is_volatile();
    let mut cells: Vec<u32> = Vec::with_capacity(batch.rows);
    evaluator.for_each_row(expression, |row| {
        let cell = match cells.last() {
            Some(&last) if !is_volatile && batch.repeats(&inputs, row) => last,
            _ if computed.looked_up.contains(slot)
                && let Some(node) = evaluator.node_of(expression, row) =>
            {
                node
            }
            _ => match evaluator.value(expression, row)? {
                Some(value) => execution.cell_for(slot, &value)?,
                None => UNBOUND,
            },
        };
        cells.push(cell);
        Ok(())
    })?;
    drop(evaluator);
    join_column(slot, cells, batch, outlet)
}

pub fn correlate(from: &[Slot], to: Slot, batch: Batch, outlet: &mut Outlet) -> Result<()> {
    let first_bound = |row| {
        let mut cells = from.iter().map(|&slot| batch.cell(slot, row));
        cells.find(|&cell| cell != UNBOUND).unwrap_or(UNBOUND)
    };
    let cells = batch.all_rows().map(first_bound).collect();
    join_column(to, cells, batch, outlet)
}

/// Gives each row its one of `cells` in `slot`. A seed may have bound that already, and a row in
/// which the two differ is dropped.
pub fn join_column(
    slot: Slot,
    cells: Vec<u32>,
    mut batch: Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    if batch.column(slot).is_empty() {
        batch.set_column(slot, cells);
        return outlet.send(batch);
    }
    let mut added = Batch::unbound(batch.rows);
    added.set_column(slot, cells);
    let mut rows: Vec<u32> = batch.all_rows().collect();
    rows.retain(|&row| batch.is_compatible(row, &added, row, &[slot]));
    let mut joined = batch.select(&rows, outlet.live);
    joined.fill_from(&added, &rows, outlet.live);
    outlet.send(joined)
}
