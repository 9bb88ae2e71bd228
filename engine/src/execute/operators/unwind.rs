//! `UNWIND`: a row for each item of a list.

use wendb_value::compound::Compound;
use wendb_value::numeric::Numeric;
use wendb_value::scalar::Scalar;

use super::filter;
use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::outlet::{BATCH_ROWS, Emitter, Outlet};
use crate::execute::pipeline::Runner;
use crate::optimise::{Slot, Unwind};
use crate::traverse::UNBOUND;

pub fn expand<'a>(
    runner: &Runner<'_, 'a>,
    unwind: &'a Unwind,
    batch: &Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let execution = runner.pipeline.execution;
    let control = outlet.control;
    let live = outlet.live;
    // A seed may have bound a slot already. `None` if it has another value there.
    let joined = |slot: Slot, row: u32, value: Option<&Scalar>| -> Result<Option<u32>> {
        let given = batch.cell(slot, row);
        let Some(value) = value.filter(|_| given != UNBOUND || live.contains(slot)) else {
            return Ok(Some(given));
        };
        let cell = execution.cell_for(slot, value)?;
        Ok((given == UNBOUND || given == cell).then_some(cell))
    };
    let evaluator = filter::evaluator(runner, &unwind.list, batch)?;
    let mut emitter = Emitter::new(outlet, batch, &[unwind.item, unwind.position]);
    let mut lease = control.lease(0)?;
    evaluator.for_each_row(&unwind.list, |row| {
        let value = evaluator.value(&unwind.list, row)?;
        let Some(list) = value
            .as_ref()
            .and_then(Scalar::as_term)
            .and_then(Compound::list)
        else {
            return Ok(());
        };
        if let Some(Scalar::Owned(_)) = value {
            lease.resize(list.text.len())?;
        }
        for (place, item) in list.items().enumerate() {
            if (place + 1).is_multiple_of(BATCH_ROWS) {
                control.check()?;
            }
            let position = Numeric::Integer(place as i128).into();
            if let Some(position) = joined(unwind.position, row, Some(&position))?
                && let Some(item) = joined(unwind.item, row, item.as_ref())?
            {
                emitter.push(row, &[item, position])?;
            }
        }
        Ok(())
    })?;
    drop(evaluator);
    emitter.finish()
}
