//! Where an operator puts its rows.

use std::cell::Cell;
use std::sync::Arc;

use smallvec::SmallVec;

use super::batch::Batch;
use super::work::Tally;
use crate::Result;
use crate::catalog::class_range::ClassCheck;
use crate::optimise::{Slot, SlotSet};
use crate::traverse::Control;

/// The rows in an operator's first batch. Its batches then double, so that a limit is met early.
pub const FIRST_ROWS: usize = 16;

/// The most rows in a batch.
pub const BATCH_ROWS: usize = 4096;

/// The most cells in one, which bounds the memory of a pipeline that is both long and wide.
const BATCH_CELLS: usize = 1 << 15;

/// What follows an operator.
pub type Then<'a> = &'a mut dyn FnMut(Batch) -> Result<()>;

/// The way from one operator to the next, in one thread.
pub struct Outlet<'a> {
    pub then: Then<'a>,
    /// The columns that are wanted.
    pub live: &'a SlotSet,
    /// Whether the rows will only be counted. A batch may then have any number and no column.
    pub is_counting: bool,
    /// How many rows the next batch should have.
    pub capacity: &'a Cell<usize>,
    pub given: &'a Tally,
    pub control: &'a Arc<Control>,
}

impl Outlet<'_> {
    /// Hands `batch` on. Fails if the query is to stop, even for an empty one.
    pub fn send(&mut self, mut batch: Batch) -> Result<()> {
        self.control.check()?;
        if batch.rows == 0 {
            return Ok(());
        }
        if batch.rows >= self.capacity.get() {
            let most = (BATCH_CELLS / self.live.len().max(1)).clamp(FIRST_ROWS, BATCH_ROWS);
            self.capacity.set(most.min(2 * self.capacity.get()));
        }
        self.given.add(batch.rows as u64);
        batch.keep_columns(self.live);
        (self.then)(batch)
    }

    /// Hands on these `rows` of `batch`, which are in order and do not repeat.
    pub fn send_selected(&mut self, batch: Batch, rows: &[u32]) -> Result<()> {
        self.send(batch.select(rows, self.live))
    }
}

/// Makes batches of rows that come one at a time, with a cell for each of some slots.
pub struct Collector<'a> {
    slots: &'a [Slot],
    columns: Vec<Vec<u32>>,
    rows: usize,
    then: Then<'a>,
}

impl<'a> Collector<'a> {
    pub fn new(slots: &'a [Slot], then: Then<'a>) -> Self {
        Collector {
            slots,
            columns: vec![Vec::new(); slots.len()],
            rows: 0,
            then,
        }
    }

    #[inline]
    pub fn push(&mut self, cells: impl IntoIterator<Item = u32>) -> Result<()> {
        for (column, cell) in self.columns.iter_mut().zip(cells) {
            column.push(cell);
        }
        self.rows += 1;
        if self.rows == BATCH_ROWS || self.rows * self.slots.len() >= BATCH_CELLS {
            self.flush()?;
        }
        Ok(())
    }

    /// Sends the rows that are left.
    pub fn finish(mut self) -> Result<()> {
        if self.rows == 0 { Ok(()) } else { self.flush() }
    }

    #[cold]
    fn flush(&mut self) -> Result<()> {
        let mut batch = Batch::unbound(std::mem::take(&mut self.rows));
        for (&slot, column) in self.slots.iter().zip(&mut self.columns) {
            batch.set_column(slot, column.clone());
            column.clear();
        }
        (self.then)(batch)
    }
}

/// Makes batches of rows that each extend one seed with cells for some slots.
///
/// It notes only the seed's number for each row. The seeds' own columns are copied a batch at a
/// time, and only those that are still wanted.
pub struct Emitter<'e, 'a> {
    outlet: &'e mut Outlet<'a>,
    seeds: &'e Batch,
    parents: Vec<u32>,
    added: SmallVec<[(Slot, Vec<u32>); 3]>,
    capacity: usize,
    counted: usize,
    check: Option<&'e ClassCheck<'e>>,
}

impl<'e, 'a> Emitter<'e, 'a> {
    /// For rows that bind `slots` anew.
    pub fn new(outlet: &'e mut Outlet<'a>, seeds: &'e Batch, slots: &[Slot]) -> Self {
        Emitter {
            capacity: outlet.capacity.get(),
            outlet,
            seeds,
            parents: Vec::new(),
            added: slots.iter().map(|&slot| (slot, Vec::new())).collect(),
            counted: 0,
            check: None,
        }
    }

    /// Makes [`extend`](Self::extend) drop the nodes that `check` does not admit.
    pub fn checking(self, check: Option<&'e ClassCheck<'e>>) -> Self {
        Emitter { check, ..self }
    }

    /// Gives `seed` with a cell for each of the slots.
    #[inline]
    pub fn push(&mut self, seed: u32, cells: &[u32]) -> Result<()> {
        if self.outlet.is_counting {
            self.counted += 1;
            return Ok(());
        }
        self.parents.push(seed);
        for ((_, column), &cell) in self.added.iter_mut().zip(cells) {
            column.push(cell);
        }
        if self.parents.len() >= self.capacity {
            self.flush()?;
        }
        Ok(())
    }

    /// Gives `seed` once for each of `nodes`, with that in the one slot.
    #[inline]
    pub fn extend(&mut self, seed: u32, nodes: &[u32]) -> Result<()> {
        if self.check.is_some() {
            return self.extend_checked(seed, nodes);
        }
        self.extend_unchecked(seed, nodes)
    }

    /// As [`extend`](Self::extend), for ascending nodes. Returns how many it did not skip unseen.
    #[inline]
    pub fn extend_by_row(&mut self, seed: u32, nodes: &[u32]) -> Result<usize> {
        match self.check {
            Some(check) => check.for_each_part(nodes, |part| self.extend_unchecked(seed, part)),
            None => self.extend_unchecked(seed, nodes).map(|()| nodes.len()),
        }
    }

    #[inline]
    fn extend_unchecked(&mut self, seed: u32, nodes: &[u32]) -> Result<()> {
        if self.outlet.is_counting {
            self.counted += nodes.len();
            return Ok(());
        }
        if let [_] = nodes {
            return self.push(seed, nodes);
        }
        let mut left = nodes;
        while !left.is_empty() {
            let (some, rest) = left.split_at(left.len().min(self.capacity - self.parents.len()));
            self.parents.extend(std::iter::repeat_n(seed, some.len()));
            self.added[0].1.extend_from_slice(some);
            if self.parents.len() >= self.capacity {
                self.flush()?;
            }
            left = rest;
        }
        Ok(())
    }

    fn extend_checked(&mut self, seed: u32, nodes: &[u32]) -> Result<()> {
        for &node in nodes {
            if self
                .check
                .as_ref()
                .map_or(Ok(true), |check| check.admits(node))?
            {
                self.push(seed, &[node])?;
            }
        }
        Ok(())
    }

    /// Takes this many rows without seeing them, if that will do. Says whether it did.
    #[inline]
    pub fn count(&mut self, rows: usize) -> bool {
        let will_do = self.outlet.is_counting && self.check.is_none();
        if will_do {
            self.counted += rows;
        }
        will_do
    }

    /// Sends the rows that are left.
    pub fn finish(mut self) -> Result<()> {
        self.send_waiting()
    }

    /// Sends the rows so far, though they are fewer than a batch.
    pub fn send_waiting(&mut self) -> Result<()> {
        match self.outlet.is_counting {
            true => self
                .outlet
                .send(Batch::unbound(std::mem::take(&mut self.counted))),
            false => self.flush(),
        }
    }

    #[cold]
    fn flush(&mut self) -> Result<()> {
        let mut batch = self.seeds.gather(&self.parents, self.outlet.live);
        for (slot, column) in &mut self.added {
            if self.outlet.live.contains(*slot) {
                batch.set_column(*slot, column.clone());
            }
            column.clear();
        }
        self.parents.clear();
        self.outlet.send(batch)?;
        self.capacity = self.outlet.capacity.get();
        Ok(())
    }
}
