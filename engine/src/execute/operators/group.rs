//! `GROUP BY`. Each thread groups the rows that it sees, and the groups are merged at the end.

use std::sync::Arc;

use parking_lot::Mutex;

use super::aggregate::Accumulator;
use super::table::Table;
use crate::execute::batch::{Batch, Key};
use crate::execute::evaluate::Evaluator;
use crate::execute::row_set::RowSet;
use crate::execute::{Execution, Sink};
use crate::optimise::{Aggregate, Argument, Node, Slot};
use crate::traverse::{Control, UNBOUND};
use crate::{Result, Term};

/// Loops over groups look at the clock after this many.
const CHECKED_GROUPS: u32 = 1 << 12;

/// The groups of some of the rows.
struct Groups<'a> {
    key_slots: &'a [Slot],
    keys: RowSet,
    accumulators: Vec<Accumulator<'a>>,
}

pub fn table(
    execution: &Execution,
    node: &Node,
    keys: &[Slot],
    aggregates: &[Aggregate],
    control: &Arc<Control>,
) -> Result<Table> {
    let counts_rows =
        |each: &Aggregate| matches!(each.argument, Argument::Row(_)) && !each.distinct;
    if keys.is_empty() && aggregates.iter().all(counts_rows) {
        let count = Term::integer(execution.solve(&node.inputs[0], control, Sink::default())?);
        let mut row = Batch::unbound(1);
        for aggregate in aggregates {
            row.set_column(
                aggregate.slot,
                vec![execution.cell_for(aggregate.slot, count.parts())?],
            );
        }
        return Table::new(row, control);
    }

    let new_groups = || Groups::new(keys, aggregates, control);
    let idle = Mutex::new(vec![new_groups()?]);
    let has_distinct = aggregates.iter().any(|aggregate| aggregate.distinct);
    execution.consume_input(node, control, &|batch| {
        // To take each value once, all threads must see the same groups.
        if has_distinct {
            return idle.lock()[0].add(execution, &batch, control);
        }
        let taken = idle.lock().pop();
        let mut groups = taken.map_or_else(new_groups, Ok)?;
        groups.add(execution, &batch, control)?;
        idle.lock().push(groups);
        Ok(())
    })?;
    execution.timed(node, || {
        let mut parts = idle.into_inner();
        parts.sort_by_key(|part| part.keys.len());
        let mut all = parts.pop().map_or_else(new_groups, Ok)?;
        for part in parts {
            all.absorb(part, control)?;
        }
        all.into_table(execution, control)
    })
}

impl<'a> Groups<'a> {
    fn new(
        key_slots: &'a [Slot],
        aggregates: &'a [Aggregate],
        control: &Arc<Control>,
    ) -> Result<Self> {
        let accumulators = aggregates
            .iter()
            .map(|aggregate| Accumulator::new(aggregate, control));
        let mut groups = Groups {
            key_slots,
            keys: RowSet::new(key_slots.len(), control)?,
            accumulators: accumulators.collect::<Result<_>>()?,
        };
        // With no key there is one group, even of no rows.
        if key_slots.is_empty() {
            groups.keys.insert(&[])?;
            groups.make_room()?;
        }
        Ok(groups)
    }

    fn make_room(&mut self) -> Result<()> {
        let mut accumulators = self.accumulators.iter_mut();
        accumulators.try_for_each(|accumulator| accumulator.grow_to(self.keys.len()))
    }

    fn add(&mut self, execution: &Execution, batch: &Batch, control: &Control) -> Result<()> {
        let mut group_of_row: Vec<u32> = Vec::with_capacity(batch.rows);
        let mut key = Key::new();
        for row in batch.all_rows() {
            // Rows that extend one seed come together, and often share a key.
            let is_repeated = |&slot: &Slot| batch.cell(slot, row) == batch.cell(slot, row - 1);
            group_of_row.push(match group_of_row.last() {
                Some(&last) if self.key_slots.iter().all(is_repeated) => last,
                _ => {
                    batch.read_key(self.key_slots, row, &mut key);
                    self.keys.insert(&key)?.number
                }
            });
        }
        self.make_room()?;
        let evaluator = Evaluator::new(execution, control, batch, Vec::new())?;
        for accumulator in &mut self.accumulators {
            accumulator.add(&execution.cells, &evaluator, batch, &group_of_row)?;
        }
        Ok(())
    }

    fn absorb(&mut self, other: Groups, control: &Control) -> Result<()> {
        let mut renumbered = Vec::with_capacity(other.keys.len());
        for group in 0..other.keys.len() as u32 {
            if group.is_multiple_of(CHECKED_GROUPS) {
                control.check()?;
            }
            renumbered.push(self.keys.insert(other.keys.row(group))?.number);
        }
        self.make_room()?;
        let mut pairs = self.accumulators.iter_mut().zip(other.accumulators);
        pairs.try_for_each(|(own, theirs)| own.absorb(theirs, &renumbered))
    }

    fn into_table(self, execution: &Execution, control: &Arc<Control>) -> Result<Table> {
        let mut rows = Batch::unbound(self.keys.len());
        for (place, &slot) in self.key_slots.iter().enumerate() {
            let cells = rows.all_rows().map(|group| self.keys.row(group)[place]);
            rows.set_column(slot, cells.collect());
        }
        for accumulator in self.accumulators {
            let slot = accumulator.aggregate.slot;
            let cells = accumulator.into_cells(|value| {
                control.check()?;
                value.map_or(Ok(UNBOUND), |value| execution.cell_for(slot, value.parts()))
            })?;
            rows.set_column(slot, cells);
        }
        Table::new(rows, control)
    }
}
