//! Sets of rows of one width, numbered in order of arrival.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::Result;
use crate::traverse::control::{Control, Lease};

pub struct RowSet {
    width: usize,
    cells: Vec<u32>,
    numbers: HashTable<usize>,
    hasher: foldhash::fast::RandomState,
    lease: Lease,
}

impl RowSet {
    pub fn new(width: usize, control: &Arc<Control>) -> Result<RowSet> {
        Ok(RowSet {
            width,
            cells: Vec::new(),
            numbers: HashTable::new(),
            hasher: Default::default(),
            lease: control.lease(0)?,
        })
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn row(&self, number: usize) -> &[u32] {
        &self.cells[number * self.width..][..self.width]
    }

    pub fn clear(&mut self) {
        self.cells.clear();
        self.numbers.clear();
    }

    /// The number of `row`, and whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[u32]) -> Result<(usize, bool)> {
        let RowSet {
            width,
            cells,
            numbers,
            hasher,
            lease,
        } = self;
        if numbers.len() == numbers.capacity() {
            lease.resize(2 * numbers.len() * (16 + 8 * *width))?;
        }
        let (stored, next) = (
            |&number: &usize| &cells[number * *width..][..*width],
            numbers.len(),
        );
        match numbers.entry(
            hasher.hash_one(row),
            |number| stored(number).iter().eq(row),
            |number| hasher.hash_one(stored(number)),
        ) {
            Entry::Occupied(known) => Ok((*known.get(), false)),
            Entry::Vacant(vacant) => {
                vacant.insert(next);
                cells.extend_from_slice(row);
                Ok((next, true))
            }
        }
    }
}
