//! `ORDER BY` over all rows.
//!
//! Each row becomes a record: the values of its keys, as bytes that compare as they do, and then
//! its cells. Ties thus go by the cells, so that pages of one answer do not overlap.

use std::sync::Arc;

use crate::Result;
use crate::execute::Execution;
use crate::execute::batch::Batch;
use crate::execute::evaluate::Evaluator;
use crate::execute::outlet::{Collector, Then};
use crate::execute::spill::Sorter;
use crate::optimise::{Node, Slot, SortKey};
use crate::term::order_bytes::push_key;
use crate::traverse::Control;

/// Gives `then` the solutions of `node`, in order of `keys`.
pub fn run(
    execution: &Execution,
    node: &Node,
    keys: &[SortKey],
    control: &Arc<Control>,
    then: Then,
) -> Result<()> {
    let slots: Vec<Slot> = node.inputs[0].live.iter().collect();
    let sorter = Sorter::new(execution.spill(node, control));
    execution.consume_input(node, control, &|batch| {
        let evaluator = Evaluator::new(execution, control, &batch, Vec::new())?;
        let columns = keys
            .iter()
            .map(|key| KeyColumn::of(key, &batch, &evaluator));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        let mut record = Vec::new();
        sorter.add(|writer| {
            batch.all_rows().try_for_each(|row| {
                record.clear();
                for column in &columns {
                    record.extend_from_slice(column.key(row));
                }
                for &slot in &slots {
                    record.extend(batch.cell(slot, row).to_be_bytes());
                }
                writer.push(&record)
            })
        })
    })?;
    execution.timed_apart_from(node, then, |then| {
        let mut collector = Collector::new(&slots, then);
        sorter.drain(|record| {
            let cells = &record[record.len() - size_of::<u32>() * slots.len()..];
            collector.push(cells.as_chunks().0.iter().copied().map(u32::from_be_bytes))
        })?;
        collector.finish()
    })
}

/// The bytes of one key in each row of a batch.
struct KeyColumn {
    bytes: Vec<u8>,
    /// By row. Rows in a run with one value share its bytes.
    places: Vec<std::ops::Range<usize>>,
}

impl KeyColumn {
    fn of(key: &SortKey, batch: &Batch, evaluator: &Evaluator) -> Result<KeyColumn> {
        let inputs: Vec<Slot> = key.expression.reads().iter().collect();
        let is_volatile = key.expression.is_volatile();
        let mut bytes = Vec::new();
        let mut places = Vec::with_capacity(batch.rows);
        let mut place = 0..0;
        evaluator.for_each_row(&key.expression, |row| {
            if is_volatile || !batch.repeats(&inputs, row) {
                let value = evaluator.value(&key.expression, row)?;
                push_key(value.as_ref(), evaluator.language, &mut bytes);
                place = place.end..bytes.len();
                if key.descending {
                    bytes[place.clone()]
                        .iter_mut()
                        .for_each(|byte| *byte = !*byte);
                }
            }
            places.push(place.clone());
            Ok(())
        })?;
        Ok(KeyColumn { bytes, places })
    }

    #[inline]
    fn key(&self, row: u32) -> &[u8] {
        &self.bytes[self.places[row as usize].clone()]
    }
}
