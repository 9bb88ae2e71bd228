//! `MINUS`. A right solution removes a row if they are compatible and have a variable in common.
//!
//! A row is usually a seed of the right side, which is then searched only from its nodes. But in
//! `MINUS { { ?a p ?x } UNION { ?b q ?x } }` the right side need bind neither `?a` nor `?b`, so it
//! is not shown them. Its solutions are then found once, and each row is looked up among them.

use foldhash::HashMap;

use super::nested::{matched_seeds, seeds};
use super::table::Table;
use crate::Result;
use crate::execute::batch::{Batch, Key};
use crate::execute::outlet::Outlet;
use crate::execute::pipeline::Runner;
use crate::execute::row_set::RowSet;
use crate::optimise::{Node, Slot, SlotSet};
use crate::traverse::UNBOUND;

/// The right side always binds the `shared` slots but for the `hidden` ones, which are compared
/// afterwards.
pub fn keep<'a>(
    runner: &Runner<'_, 'a>,
    node: &'a Node,
    shared: &SlotSet,
    hidden: &SlotSet,
    batch: Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let right = &node.inputs[1];
    let shown = right.mentioned().minus(hidden);
    let binds = |batch: &Batch, row: u32, slot: Slot| batch.cell(slot, row) != UNBOUND;
    let binds_any = |row: u32, slots: &SlotSet| slots.iter().any(|slot| binds(&batch, row, slot));
    let at_risk = batch.all_rows().filter(|&row| binds_any(row, shared));
    let (anchored, loose): (Vec<u32>, Vec<u32>) = at_risk.partition(|&row| binds_any(row, &shown));

    let compared: Vec<Slot> = hidden.iter().collect();
    let seeds = seeds(&batch, anchored, &shown);
    let removes = |found: &Batch, row: u32, origin: u32| {
        let is_common = |slot: Slot| {
            binds(&batch, origin, slot) && (!hidden.contains(slot) || binds(found, row, slot))
        };
        found.is_compatible(row, &batch, origin, &compared) && shared.iter().any(is_common)
    };
    let mut is_removed = matched_seeds(runner, right, seeds, batch.rows, removes)?;
    if !loose.is_empty() {
        let tables = &runner.pipeline.shared(node).subtracted;
        for table in tables.get_or_try_init(|| solutions_by_slots(runner, right, &compared))? {
            table.for_each_match(&batch, &loose, |row| is_removed[row as usize] = true)?;
        }
    }
    let kept = batch.rows_where(|row| !is_removed[row as usize]);
    outlet.send_selected(batch, &kept)
}

/// The distinct solutions of `right` in `slots`, as a table for each set of those that one binds.
fn solutions_by_slots<'a>(
    runner: &Runner<'_, 'a>,
    right: &'a Node,
    slots: &[Slot],
) -> Result<Vec<Table>> {
    let control = &runner.pipeline.control;
    let mut distinct = RowSet::new(slots.len(), control)?;
    runner.run_nested(right, Batch::unbound(1), &mut |found| {
        distinct.insert_each(&found, slots).map(drop)
    })?;
    let _lease = control.lease(size_of::<&[u32]>() * distinct.len())?;
    let mut by_slots = HashMap::<Key, Vec<&[u32]>>::default();
    for row in (0..distinct.len() as u32).map(|number| distinct.row(number)) {
        let is_bound = row.iter().map(|&cell| u32::from(cell != UNBOUND));
        by_slots.entry(is_bound.collect()).or_default().push(row);
    }
    let parts = by_slots.into_values();
    parts
        .map(|rows| Table::of_rows(slots, &rows, control))
        .collect()
}
