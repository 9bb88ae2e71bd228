//! Sets of rows of one width, numbered in order of arrival.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::traverse::control::{Control, Lease};
use crate::{Error, ErrorKind, Result};

/// The rows are kept one after another, and the hash table holds only their numbers.
pub struct RowSet {
    width: usize,
    cells: Vec<u32>,
    numbers: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
    lease: Lease,
}

/// Where a row is in a [`RowSet`].
#[derive(Clone, Copy)]
pub struct Inserted {
    pub number: u32,
    pub is_new: bool,
}

/// The error for more rows than a `u32` can number.
pub fn too_many_rows() -> Error {
    Error::new(
        ErrorKind::Limit,
        "the query holds more than four billion rows at once",
    )
    .help("narrow its pattern, or add a `LIMIT`")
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

    pub fn row(&self, number: u32) -> &[u32] {
        &self.cells[number as usize * self.width..][..self.width]
    }

    pub fn clear(&mut self) {
        self.cells.clear();
        self.numbers.clear();
    }

    /// The number of `row`, if it is here.
    #[inline]
    pub fn find(&self, row: &[u32]) -> Option<u32> {
        let is_row = |&number: &u32| self.row(number).iter().eq(row);
        self.numbers
            .find(self.hasher.hash_one(row), is_row)
            .copied()
    }

    #[inline]
    pub fn insert(&mut self, row: &[u32]) -> Result<Inserted> {
        if self.numbers.len() == self.numbers.capacity() {
            self.make_room()?;
        }
        let next = self.numbers.len() as u32;
        let stored = |&number: &u32| &self.cells[number as usize * self.width..][..self.width];
        let entry = self.numbers.entry(
            self.hasher.hash_one(row),
            |number| stored(number).iter().eq(row),
            |number| self.hasher.hash_one(stored(number)),
        );
        let (number, is_new) = match entry {
            Entry::Occupied(known) => (*known.get(), false),
            Entry::Vacant(vacant) => {
                vacant.insert(next);
                self.cells.extend_from_slice(row);
                (next, true)
            }
        };
        Ok(Inserted { number, is_new })
    }

    /// Takes from the budget what the table is about to double to.
    #[cold]
    fn make_room(&mut self) -> Result<()> {
        let rows = 2 * self.numbers.len();
        u32::try_from(rows).map_err(|_| too_many_rows())?;
        self.lease.resize(rows * (10 + 8 * self.width))
    }
}
