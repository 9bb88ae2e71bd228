//! The rows that the earlier stages of a statement that writes have left.

use std::sync::Arc;

use wendb_value::numeric::Numeric;

use super::table::Table;
use crate::execute::Execution;
use crate::execute::batch::Batch;
use crate::optimise::{GivenRows, SlotSet};
use crate::traverse::UNBOUND;
use crate::traverse::control::Control;
use crate::{Result, Term};

/// Only the columns that are `read` get cells.
pub fn table(
    execution: &Execution,
    given: &GivenRows,
    read: &SlotSet,
    control: &Arc<Control>,
) -> Result<Table> {
    let rows = execution.given.rows;
    let mut batch = Batch::unbound(rows.len());
    for &(slot, place) in given
        .columns
        .iter()
        .filter(|column| read.contains(column.0))
    {
        let cell = |row: &Vec<Term>| match &row[place] {
            Term::Unbound => Ok(UNBOUND),
            term => control
                .check()
                .and_then(|()| execution.cell_for(slot, &term.parts().into())),
        };
        batch.set_column(slot, rows.iter().map(cell).collect::<Result<_>>()?);
    }
    let position =
        |row: u32| execution.cell_for(given.position, &Numeric::Integer(row.into()).into());
    batch.set_column(
        given.position,
        batch.all_rows().map(position).collect::<Result<_>>()?,
    );
    Table::new(batch, control)
}
