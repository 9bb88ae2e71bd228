//! The operators that run a pattern for each batch: `UNION`, `OPTIONAL` and `EXISTS`.
//!
//! The batch goes into the pattern as its seeds, with only the columns that the pattern mentions.
//! Each row that comes out has the number of its seed as its [origin](Batch::origins).

use std::cell::Cell;

use super::filter;
use super::first_match::Settled;
use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::evaluate::Tested;
use crate::execute::outlet::Outlet;
use crate::execute::pipeline::Runner;
use crate::execute::row_set::RowSet;
use crate::optimise::{Exists, Expression, Node, Slot, SlotSet};
use crate::traverse::control::cancelled;

/// These `rows` of `batch` as seeds that show only the slots `shown`.
pub fn seeds(batch: &Batch, rows: Vec<u32>, shown: &SlotSet) -> Batch {
    let mut seeds = batch.gather(&rows, shown);
    seeds.origins = rows;
    seeds
}

/// These `rows` of `found`, each with what else its seed in `batch` binds.
fn with_seeds(batch: &Batch, found: &Batch, rows: &[u32], kept: &SlotSet) -> Batch {
    let origins: Vec<u32> = rows
        .iter()
        .map(|&row| found.origins[row as usize])
        .collect();
    let mut merged = batch.gather(&origins, kept);
    merged.fill_from(found, rows, kept);
    merged
}

pub fn union<'a>(
    runner: &Runner<'_, 'a>,
    branches: &'a [Node],
    batch: &Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    for branch in branches {
        runner.run_nested(branch, batch.clone(), &mut |rows| outlet.send(rows))?;
    }
    Ok(())
}

pub fn left_join<'a>(
    runner: &Runner<'_, 'a>,
    node: &'a Node,
    conditions: &'a [Expression],
    batch: Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let right = &node.inputs[1];
    let seeds = seeds(&batch, batch.all_rows().collect(), &right.mentioned());
    let mut is_matched = vec![false; batch.rows];
    runner.run_nested(right, seeds, &mut |mut found| {
        if !conditions.is_empty() {
            let origins = found.origins.clone();
            found.fill_from(&batch, &origins, &right.live);
            found = filter::passing(runner, conditions, found)?;
        }
        for &origin in &found.origins {
            is_matched[origin as usize] = true;
        }
        let rows: Vec<u32> = found.all_rows().collect();
        outlet.send(with_seeds(&batch, &found, &rows, outlet.live))
    })?;
    let unmatched = batch.rows_where(|row| !is_matched[row as usize]);
    outlet.send_selected(batch, &unmatched)
}

/// Joins `batch` with the solutions that `input` has when it is not shown the slots `hidden`.
pub fn scope<'a>(
    runner: &Runner<'_, 'a>,
    input: &'a Node,
    hidden: &SlotSet,
    batch: &Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let seeds = seeds(
        batch,
        batch.all_rows().collect(),
        &input.mentioned().minus(hidden),
    );
    let hidden: Vec<Slot> = hidden.iter().collect();
    runner.run_nested(input, seeds, &mut |found| {
        let fits =
            |&row: &u32| found.is_compatible(row, batch, found.origins[row as usize], &hidden);
        let rows: Vec<u32> = found.all_rows().filter(fits).collect();
        outlet.send(with_seeds(batch, &found, &rows, outlet.live))
    })
}

/// Decides `test` for each row of `batch`. Rows that agree on what it reads are tested once, unless
/// it calls a function such as `RAND`.
pub fn exists<'a>(runner: &Runner<'_, 'a>, test: &'a Exists, batch: &Batch) -> Result<Tested> {
    let slots: Vec<Slot> = test.correlated.iter().collect();
    let mut distinct = RowSet::new(slots.len(), &runner.pipeline.control)?;
    // Rows with one number share a test.
    let numbers = match test.pattern.has_volatile() {
        true => batch.all_rows().collect(),
        false => distinct.insert_each(batch, &slots)?,
    };
    let mut first_rows = Vec::with_capacity(distinct.len());
    for (&number, row) in numbers.iter().zip(0..) {
        if number as usize == first_rows.len() {
            first_rows.push(row);
        }
    }
    let seeds = seeds(batch, first_rows.clone(), &test.correlated);
    let is_matched = matched_seeds(runner, &test.pattern, seeds, batch.rows, |_, _, _| true)?;
    let truth = |&number: &u32| is_matched[first_rows[number as usize] as usize];
    Ok(Tested {
        pattern: test.pattern.number,
        truths: numbers.iter().map(truth).collect(),
    })
}

/// For each of this many `origins`, whether `pattern` gives a row for it that `counts`. That takes
/// the batch, the row and its origin. The pattern stops for each seed once it has one.
pub fn matched_seeds<'a>(
    runner: &Runner<'_, 'a>,
    pattern: &'a Node,
    seeds: Batch,
    origins: usize,
    counts: impl Fn(&Batch, u32, u32) -> bool,
) -> Result<Vec<bool>> {
    let mut is_matched = vec![false; origins];
    let mut unmatched = seeds.rows;
    if unmatched == 0 {
        return Ok(is_matched);
    }
    let is_settled = Cell::from_mut(&mut is_matched[..]).as_slice_of_cells();
    let settled = Some(Settled::Seeds(is_settled));
    let done = runner.run_until(settled, pattern, seeds, &mut |found| {
        for (&origin, row) in found.origins.iter().zip(0..) {
            if !is_settled[origin as usize].get() && counts(&found, row, origin) {
                is_settled[origin as usize].set(true);
                unmatched -= 1;
            }
        }
        if unmatched == 0 {
            Err(cancelled())
        } else {
            Ok(())
        }
    });
    if unmatched > 0 {
        done?;
    }
    Ok(is_matched)
}
