//! `ORDER BY` over all rows.
//!
//! Each row becomes a record: the values of its keys, as bytes that compare as they do, and then
//! its cells. Ties thus go by the cells, so that pages of one answer do not overlap.

use std::sync::Arc;

use wendb_value::order_bytes::push_key;

use crate::Result;
use crate::execute::Execution;
use crate::execute::batch::Batch;
use crate::execute::evaluate::Evaluator;
use crate::execute::outlet::{Collector, Then};
use crate::execute::spill::Sorter;
use crate::optimise::{Node, Slot, SortKey};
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
        let mut columns: Vec<KeyColumn> = keys.iter().map(KeyColumn::new).collect();
        let mut record = Vec::new();
        let mut lease = control.lease(0)?;
        sorter.add(|writer| {
            let mut rows = evaluator.rows(keys.iter().map(|key| &key.expression));
            rows.try_for_each(|row| {
                let row = row?;
                record.clear();
                for column in &mut columns {
                    record.extend_from_slice(column.key(&batch, row, &evaluator)?);
                    lease.resize(2 * record.len())?;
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

/// One key of the rows of a batch, which are taken in order.
struct KeyColumn<'a> {
    key: &'a SortKey,
    /// The slots that decide its value, unless it calls a function such as `RAND`.
    inputs: Option<Vec<Slot>>,
    /// Its bytes in the latest row.
    bytes: Vec<u8>,
}

impl<'a> KeyColumn<'a> {
    fn new(key: &'a SortKey) -> Self {
        let inputs = || key.expression.reads().iter().collect();
        KeyColumn {
            key,
            inputs: (!key.expression.is_volatile()).then(inputs),
            bytes: Vec::new(),
        }
    }

    #[inline]
    fn key(&mut self, batch: &Batch, row: u32, evaluator: &Evaluator) -> Result<&[u8]> {
        let inputs = self.inputs.as_ref();
        if !inputs.is_some_and(|inputs| batch.repeats(inputs, row)) {
            let value = evaluator.value(&self.key.expression, row)?;
            self.bytes.clear();
            push_key(value.as_ref(), self.key.semantics, &mut self.bytes);
            if self.key.descending {
                self.bytes.iter_mut().for_each(|byte| *byte = !*byte);
            }
        }
        Ok(&self.bytes)
    }
}
