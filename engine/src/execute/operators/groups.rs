//! A table of groups in memory: their keys, and the state of each aggregate for each of them.

use std::sync::Arc;

use super::aggregate::Accumulator;
use crate::Result;
use crate::execute::Execution;
use crate::execute::batch::Batch;
use crate::execute::outlet::{BATCH_ROWS, Then};
use crate::execute::row_set::RowSet;
use crate::optimise::Slot;
use crate::traverse::{Control, UNBOUND};

/// The groups of some of the rows, numbered in order of arrival.
pub struct Groups<'a> {
    key_slots: &'a [Slot],
    pub keys: RowSet,
    pub accumulators: Vec<Accumulator<'a>>,
}

impl<'a> Groups<'a> {
    /// Keys that begin with a cell below `direct_cells` are found without hashing.
    pub fn new(
        key_slots: &'a [Slot],
        direct_cells: u32,
        accumulators: Vec<Accumulator<'a>>,
        control: &Arc<Control>,
    ) -> Result<Self> {
        let mut groups = Groups {
            key_slots,
            keys: RowSet::new(key_slots.len(), control)?.indexing_directly(direct_cells),
            accumulators,
        };
        // With no key there is one group, even of no rows.
        if key_slots.is_empty() {
            groups.group_of(&[])?;
        }
        Ok(groups)
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        let states = self.accumulators.iter().map(Accumulator::bytes);
        self.keys.bytes() + states.sum::<usize>()
    }

    fn make_room(&mut self) -> Result<()> {
        let mut accumulators = self.accumulators.iter_mut();
        accumulators.try_for_each(|accumulator| accumulator.grow_to(self.keys.len()))
    }

    /// The number of the group with `key`, which is added if it is new.
    pub fn group_of(&mut self, key: &[u32]) -> Result<u32> {
        let group = self.keys.insert(key)?.number;
        self.make_room().map(|()| group)
    }

    /// [`group_of`](Self::group_of) each row.
    pub fn group_each(&mut self, batch: &Batch) -> Result<Vec<u32>> {
        let groups = self.keys.insert_each(batch, self.key_slots)?;
        self.make_room().map(|()| groups)
    }

    pub fn absorb(&mut self, other: Groups, control: &Control) -> Result<()> {
        let mut renumbered = Vec::with_capacity(other.keys.len());
        for group in 0..other.keys.len() {
            if group.is_multiple_of(BATCH_ROWS) {
                control.check()?;
            }
            renumbered.push(self.keys.insert(other.keys.row(group as u32))?.number);
        }
        self.make_room()?;
        let mut pairs = self.accumulators.iter_mut().zip(other.accumulators);
        pairs.try_for_each(|(own, theirs)| own.absorb(theirs, &renumbered))
    }

    /// Gives `then` a row for each group.
    pub fn send(mut self, execution: &Execution, then: Then) -> Result<()> {
        for start in (0..self.keys.len()).step_by(BATCH_ROWS) {
            let groups = start as u32..self.keys.len().min(start + BATCH_ROWS) as u32;
            let mut batch = Batch::unbound(groups.len());
            for (place, &slot) in self.key_slots.iter().enumerate() {
                let cells = groups.clone().map(|group| self.keys.row(group)[place]);
                batch.set_column(slot, cells.collect());
            }
            for accumulator in &mut self.accumulators {
                let slot = accumulator.aggregate.slot;
                let cell = |group| match accumulator.take_value(group) {
                    Some(value) => execution.cell_for(slot, &value),
                    None => Ok(UNBOUND),
                };
                batch.set_column(slot, groups.clone().map(cell).collect::<Result<_>>()?);
            }
            then(batch)?;
        }
        Ok(())
    }
}
