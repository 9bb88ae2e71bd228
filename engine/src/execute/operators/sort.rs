//! `ORDER BY` over all rows.
//!
//! Each key is evaluated once for each distinct input, and from then on stands as its rank among
//! the values. The rows themselves are thus sorted by small integers.

use std::sync::Arc;

use super::table::Table;
use crate::Result;
use crate::execute::batch::{Batch, Key};
use crate::execute::evaluate::Evaluator;
use crate::execute::row_set::RowSet;
use crate::execute::{Execution, Sink};
use crate::optimise::{Node, Slot, SortKey};
use crate::traverse::Control;

/// About what it takes to keep the value of a key, besides the value itself.
pub const VALUE_BYTES: usize = 64;

pub fn table(
    execution: &Execution,
    node: &Node,
    keys: &[SortKey],
    control: &Arc<Control>,
) -> Result<Table> {
    let solve = |sink: Sink| execution.solve(&node.inputs[0], control, sink);
    let unsorted = Table::collect(execution, node, control, solve)?;
    execution.timed(node, || {
        let rows = &unsorted.rows;
        let _lease =
            control.lease(size_of::<u32>() * rows.rows * (keys.len() + 3) + rows.bytes())?;
        let mut ranks = Vec::new();
        for key in keys {
            ranks.push(ranks_by(execution, key, rows, control)?);
        }
        // Ties go by the rows' cells, so that pages of one answer do not overlap.
        let mut columns: Vec<&[u32]> = ranks.iter().map(Vec::as_slice).collect();
        columns.extend(node.inputs[0].live.iter().map(|slot| rows.column(slot)));
        columns.retain(|column| !column.is_empty());
        let order = sorted_rows(&columns, rows.rows, control)?;
        Table::new(rows.gather(&order, &node.inputs[0].live), control)
    })
}

/// The numbers of the rows, in order of their cells in `columns`.
fn sorted_rows(columns: &[&[u32]], rows: usize, control: &Control) -> Result<Vec<u32>> {
    let Some((first, rest)) = columns.split_first() else {
        return Ok((0..rows as u32).collect());
    };
    let mut order: Vec<(u32, u32)> = first.iter().copied().zip(0..).collect();
    order.sort_unstable();
    for tied in order
        .chunk_by_mut(|a, b| a.0 == b.0)
        .filter(|tied| tied.len() > 1)
    {
        control.check()?;
        let cells = |row: u32| rest.iter().map(move |column| column[row as usize]);
        tied.sort_unstable_by(|a, b| cells(a.1).cmp(cells(b.1)));
    }
    Ok(order.into_iter().map(|(_, row)| row).collect())
}

/// For each row, a number that is smaller if `key` puts the row earlier.
fn ranks_by(
    execution: &Execution,
    key: &SortKey,
    rows: &Batch,
    control: &Arc<Control>,
) -> Result<Vec<u32>> {
    let evaluator = Evaluator::new(execution, control, rows, Vec::new())?;
    let slots: Vec<Slot> = key.expression.reads().iter().collect();
    let is_volatile = key.expression.is_volatile();
    let mut inputs = RowSet::new(slots.len(), control)?;
    let mut input = Key::new();
    let mut lease = control.lease(0)?;
    let mut bytes = 0;
    let mut values = Vec::new();
    let mut value_of_row = Vec::with_capacity(rows.rows);
    evaluator.for_each_row(&key.expression, |row| {
        rows.read_key(&slots, row, &mut input);
        let number = if is_volatile {
            row
        } else {
            inputs.insert(&input)?.number
        };
        if number as usize == values.len() {
            let value = evaluator.sort_key(&key.expression, row)?;
            bytes += VALUE_BYTES + value.as_ref().map_or(0, |value| value.bytes());
            lease.resize(bytes)?;
            values.push((value, number));
        }
        value_of_row.push(number);
        Ok(())
    })?;
    drop(inputs);
    values.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    control.check()?;
    let mut rank_of_value = vec![0; values.len()];
    for (equal, rank) in values.chunk_by(|a, b| a.0 == b.0).zip(0u32..) {
        for &(_, number) in equal {
            rank_of_value[number as usize] = if key.descending { !rank } else { rank };
        }
    }
    for number in &mut value_of_row {
        *number = rank_of_value[*number as usize];
    }
    Ok(value_of_row)
}
