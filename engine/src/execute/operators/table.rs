//! Rows that are kept whole, and the hash join of seeds with them.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::Result;
use crate::execute::batch::{Batch, Key};
use crate::execute::outlet::Outlet;
use crate::execute::row_set::{RowSet, too_many_rows};
use crate::execute::{Execution, Sink};
use crate::optimise::{Node, Slot};
use crate::traverse::control::Lease;
use crate::traverse::{Control, UNBOUND};

/// Ends a chain of rows in an [`Index`].
const NO_ROW: u32 = u32::MAX;

/// A join looks at the clock after trying this many rows.
const CHECKED_ROWS: usize = 1 << 16;

pub struct Table {
    pub rows: Batch,
    /// The slots that every row binds. Only those can be a key.
    always_bound: Vec<Slot>,
    /// One for each set of slots that a seed has been found to bind.
    indexes: Mutex<Vec<Arc<Index>>>,
    lease: Lease,
}

/// The rows of a table by their cells in some slots.
struct Index {
    slots: Vec<Slot>,
    keys: RowSet,
    /// By key, its first row.
    first: Vec<u32>,
    /// By row, the next one with the same key.
    next: Vec<u32>,
    _lease: Lease,
}

impl Table {
    pub fn new(rows: Batch, control: &Arc<Control>) -> Result<Table> {
        let is_whole = |&slot: &Slot| !rows.column(slot).contains(&UNBOUND);
        Ok(Table {
            always_bound: rows.slots().filter(is_whole).collect(),
            indexes: Mutex::default(),
            lease: control.lease(rows.bytes())?,
            rows,
        })
    }

    /// Each of `rows` has a cell for each of `slots`.
    pub fn of_rows(
        slots: &[Slot],
        rows: &[impl AsRef<[u32]>],
        control: &Arc<Control>,
    ) -> Result<Table> {
        let mut batch = Batch::unbound(rows.len());
        for (place, &slot) in slots.iter().enumerate() {
            batch.set_column(slot, rows.iter().map(|row| row.as_ref()[place]).collect());
        }
        Table::new(batch, control)
    }

    /// The rows that `solve` gives its sink, on the account of `node`.
    pub fn collect(
        execution: &Execution,
        node: &Node,
        control: &Arc<Control>,
        solve: impl FnOnce(Sink) -> Result<u64>,
    ) -> Result<Table> {
        let collected = Mutex::new((Batch::default(), control.lease(0)?));
        let append = |batch: Batch| {
            let (rows, lease) = &mut *collected.lock();
            rows.append(&batch);
            if rows.rows >= NO_ROW as usize {
                return Err(too_many_rows());
            }
            lease.resize(rows.bytes())
        };
        solve(Sink {
            consumer: Some(&append),
            work: Some(execution.work(node)),
            wanted: None,
            keeps_order: node.needs_items_in_order(),
        })?;
        let (rows, lease) = collected.into_inner();
        drop(lease);
        Table::new(rows, control)
    }

    /// Gives each seed merged with each row that it is compatible with, in the table's order.
    pub fn join(&self, seeds: &Batch, outlet: &mut Outlet) -> Result<()> {
        let is_shared = |&slot: &Slot| !seeds.column(slot).is_empty();
        let shared: Vec<Slot> = self.rows.slots().filter(is_shared).collect();
        let mut pairs = Pairs::default();
        let mut index: Option<Arc<Index>> = None;
        let mut key_slots = Vec::new();
        let mut key = Key::new();
        let mut tried = 0;
        for seed in seeds.all_rows() {
            self.slots_bound_in(seeds, seed, &mut key_slots);
            let mut offer = |row: u32| {
                tried += 1;
                if seeds.is_compatible(seed, &self.rows, row, &shared) {
                    pairs.seeds.push(seed);
                    pairs.rows.push(row);
                }
                if pairs.rows.len() >= outlet.capacity.get() || tried % CHECKED_ROWS == 0 {
                    pairs.send(seeds, &self.rows, outlet)?;
                }
                Result::<()>::Ok(())
            };
            if key_slots.is_empty() {
                self.rows.all_rows().try_for_each(offer)?;
                continue;
            }
            let index = self.switch_index(&mut index, &key_slots)?;
            seeds.read_key(&key_slots, seed, &mut key);
            let mut row = index
                .keys
                .find(&key)
                .map_or(NO_ROW, |key| index.first[key as usize]);
            while row != NO_ROW {
                offer(row)?;
                row = index.next[row as usize];
            }
        }
        pairs.send(seeds, &self.rows, outlet)
    }

    /// Visits each of these `rows` of `batch` that agrees with some row here on the slots that both
    /// always bind, if there are any such slots.
    pub fn for_each_match(
        &self,
        batch: &Batch,
        rows: &[u32],
        mut visit: impl FnMut(u32),
    ) -> Result<()> {
        let mut index: Option<Arc<Index>> = None;
        let mut slots = Vec::new();
        let mut key = Key::new();
        for &row in rows {
            self.slots_bound_in(batch, row, &mut slots);
            if slots.is_empty() {
                continue;
            }
            batch.read_key(&slots, row, &mut key);
            if self
                .switch_index(&mut index, &slots)?
                .keys
                .find(&key)
                .is_some()
            {
                visit(row);
            }
        }
        Ok(())
    }

    /// Replaces `slots` with those that every row here binds, and `row` of `batch` too.
    #[inline]
    fn slots_bound_in(&self, batch: &Batch, row: u32, slots: &mut Vec<Slot>) {
        let is_bound = |&&slot: &&Slot| batch.cell(slot, row) != UNBOUND;
        slots.clear();
        slots.extend(self.always_bound.iter().filter(is_bound));
    }

    /// The index by `slots`, which is often the `last` one again.
    #[inline]
    fn switch_index<'i>(
        &self,
        last: &'i mut Option<Arc<Index>>,
        slots: &[Slot],
    ) -> Result<&'i Index> {
        last.take_if(|index| index.slots != slots);
        match last {
            Some(index) => Ok(index),
            none => Ok(none.insert(self.index(slots)?)),
        }
    }

    fn index(&self, slots: &[Slot]) -> Result<Arc<Index>> {
        let mut indexes = self.indexes.lock();
        if let Some(known) = indexes.iter().find(|index| index.slots == slots) {
            return Ok(known.clone());
        }
        let control = self.lease.control();
        let mut index = Index {
            _lease: control.lease(3 * size_of::<u32>() * self.rows.rows)?,
            slots: slots.to_vec(),
            keys: RowSet::new(slots.len(), control)?,
            first: Vec::new(),
            next: vec![NO_ROW; self.rows.rows],
        };
        let mut key = Key::new();
        for row in self.rows.all_rows().rev() {
            if (row as usize).is_multiple_of(CHECKED_ROWS) {
                control.check()?;
            }
            self.rows.read_key(slots, row, &mut key);
            let number = index.keys.insert(&key)?.number as usize;
            index.first.resize(index.keys.len(), NO_ROW);
            index.next[row as usize] = std::mem::replace(&mut index.first[number], row);
        }
        let index = Arc::new(index);
        indexes.push(index.clone());
        Ok(index)
    }
}

/// Seeds, each with the row of the table that it is to be merged with.
#[derive(Default)]
struct Pairs {
    seeds: Vec<u32>,
    rows: Vec<u32>,
}

impl Pairs {
    fn send(&mut self, seeds: &Batch, table: &Batch, outlet: &mut Outlet) -> Result<()> {
        let mut merged = seeds.gather(&self.seeds, outlet.live);
        merged.fill_from(table, &self.rows, outlet.live);
        self.seeds.clear();
        self.rows.clear();
        outlet.send(merged)
    }
}
