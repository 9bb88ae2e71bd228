//! Some rows, as a column of cells for each slot.

use smallvec::SmallVec;

use crate::optimise::{Slot, SlotSet};
use crate::traverse::UNBOUND;

/// The cells of one row in some slots.
pub type Key = SmallVec<[u32; 8]>;

/// A few thousand rows on their way between operators, or all the rows of a table.
#[derive(Clone, Default)]
pub struct Batch {
    pub rows: usize,
    /// By slot. A column is empty if no row binds its slot, or if nothing will read it.
    columns: Vec<Vec<u32>>,
    /// In the right side of an `OPTIONAL` or the like, the seed that each row extends. Else empty.
    pub origins: Vec<u32>,
}

impl Batch {
    /// This many rows that bind nothing.
    pub fn unbound(rows: usize) -> Batch {
        Batch {
            rows,
            ..Batch::default()
        }
    }

    /// The cells of `slot`, which are none if no row binds it.
    #[inline]
    pub fn column(&self, slot: Slot) -> &[u32] {
        self.columns.get(slot).map_or(&[], Vec::as_slice)
    }

    #[inline]
    pub fn cell(&self, slot: Slot, row: u32) -> u32 {
        let cell = self.column(slot).get(row as usize);
        cell.copied().unwrap_or(UNBOUND)
    }

    /// Puts the cells of `row` in `slots` into `key`, in place of what it had.
    #[inline]
    pub fn read_key(&self, slots: &[Slot], row: u32, key: &mut Key) {
        key.clear();
        for &slot in slots {
            key.push(self.cell(slot, row));
        }
    }

    /// Whether `row` has the same cells in `slots` as the row before it.
    #[inline]
    pub fn repeats(&self, slots: &[Slot], row: u32) -> bool {
        let is_same = |&slot: &Slot| self.cell(slot, row) == self.cell(slot, row - 1);
        row > 0 && slots.iter().all(is_same)
    }

    pub fn set_column(&mut self, slot: Slot, cells: Vec<u32>) {
        if self.columns.len() <= slot {
            self.columns.resize(slot + 1, Vec::new());
        }
        self.columns[slot] = cells;
    }

    /// The slots that have a column.
    pub fn slots(&self) -> impl Iterator<Item = Slot> + '_ {
        (0..self.columns.len()).filter(|&slot| !self.columns[slot].is_empty())
    }

    /// The number of each row.
    pub fn all_rows(&self) -> std::ops::Range<u32> {
        0..self.rows as u32
    }

    /// The number of each row that `passes`. It takes no branch on the outcome.
    #[inline]
    pub fn rows_where(&self, mut passes: impl FnMut(u32) -> bool) -> Vec<u32> {
        let mut rows = vec![0; self.rows];
        let mut count = 0;
        for row in self.all_rows() {
            rows[count] = row;
            count += usize::from(passes(row));
        }
        rows.truncate(count);
        rows
    }

    /// Drops the columns that are not `kept`.
    pub fn keep_columns(&mut self, kept: &SlotSet) {
        for (slot, column) in self.columns.iter_mut().enumerate() {
            if !kept.contains(slot) {
                *column = Vec::new();
            }
        }
    }

    /// A copy of each of `rows`, with only the columns that are `kept`.
    pub fn gather(&self, rows: &[u32], kept: &SlotSet) -> Batch {
        let pick = |column: &Vec<u32>| match column.is_empty() {
            true => Vec::new(),
            false => rows.iter().map(|&row| column[row as usize]).collect(),
        };
        let columns = self.columns.iter().enumerate();
        Batch {
            rows: rows.len(),
            columns: columns
                .map(|(slot, column)| {
                    if kept.contains(slot) {
                        pick(column)
                    } else {
                        Vec::new()
                    }
                })
                .collect(),
            origins: pick(&self.origins),
        }
    }

    /// These `rows` only, which are in order and do not repeat.
    pub fn select(self, rows: &[u32], kept: &SlotSet) -> Batch {
        if rows.len() == self.rows {
            self
        } else {
            self.gather(rows, kept)
        }
    }

    /// Fills in what each row leaves unbound from the matching one of `rows` in `other`.
    pub fn fill_from(&mut self, other: &Batch, rows: &[u32], kept: &SlotSet) {
        for slot in other.slots().filter(|&slot| kept.contains(slot)) {
            let offered = other.column(slot);
            let offered = rows.iter().map(|&row| offered[row as usize]);
            if self.column(slot).is_empty() {
                self.set_column(slot, offered.collect());
                continue;
            }
            for (cell, offered) in self.columns[slot].iter_mut().zip(offered) {
                if *cell == UNBOUND {
                    *cell = offered;
                }
            }
        }
    }

    /// Whether `row` and `other_row` of `other` agree wherever both bind one of `slots`.
    #[inline]
    pub fn is_compatible(&self, row: u32, other: &Batch, other_row: u32, slots: &[Slot]) -> bool {
        slots.iter().all(|&slot| {
            let own = self.cell(slot, row);
            let theirs = other.cell(slot, other_row);
            own == theirs || own == UNBOUND || theirs == UNBOUND
        })
    }

    /// Adds the rows of `other`. Neither may have origins.
    pub fn append(&mut self, other: &Batch) {
        let rows = self.rows + other.rows;
        if self.columns.len() < other.columns.len() {
            self.columns.resize(other.columns.len(), Vec::new());
        }
        for (slot, column) in self.columns.iter_mut().enumerate() {
            if !column.is_empty() || !other.column(slot).is_empty() {
                column.resize(self.rows, UNBOUND);
                column.extend_from_slice(other.column(slot));
                column.resize(rows, UNBOUND);
            }
        }
        self.rows = rows;
    }

    /// The memory that its columns take.
    pub fn bytes(&self) -> usize {
        let cells = self.columns.iter().map(Vec::capacity);
        size_of::<u32>() * cells.sum::<usize>()
    }
}
