//! `FILTER`.

use super::nested;
use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::evaluate::Evaluator;
use crate::execute::outlet::Outlet;
use crate::execute::pipeline::Runner;
use crate::optimise::{Expression, SlotSet};

pub fn keep<'a>(
    runner: &Runner<'_, 'a>,
    conditions: &'a [Expression],
    batch: Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    outlet.send(passing(runner, conditions, batch)?)
}

/// The rows of `batch` in which all `conditions` hold. Each sees only the rows that passed those
/// before it.
pub fn passing<'a>(
    runner: &Runner<'_, 'a>,
    conditions: &'a [Expression],
    mut batch: Batch,
) -> Result<Batch> {
    let all: SlotSet = batch.slots().collect();
    for condition in conditions {
        let rows = evaluator(runner, condition, &batch)?.rows_passing(condition)?;
        batch = batch.select(&rows, &all);
    }
    Ok(batch)
}

/// An evaluator for `expression` on `batch`, with each `EXISTS` in it decided.
pub fn evaluator<'e, 'a>(
    runner: &'e Runner<'_, 'a>,
    expression: &'a Expression,
    batch: &'e Batch,
) -> Result<Evaluator<'e>> {
    let mut tested = Vec::new();
    for test in expression
        .exists_tests()
        .into_iter()
        .filter(|test| test.result.is_none())
    {
        tested.push(nested::exists(runner, test, batch)?);
    }
    Evaluator::new(
        runner.pipeline.execution,
        &runner.pipeline.control,
        batch,
        tested,
    )
}
