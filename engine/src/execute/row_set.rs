//! Sets of rows of one width, numbered in order of arrival.

use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::batch::{Batch, Key};
use crate::optimise::Slot;
use crate::traverse::control::{Control, Lease};
use crate::{Error, ErrorKind, Result};

/// The cells in one page of the direct index.
const PAGE_CELLS: usize = 1024;

const NO_ROW: u32 = u32::MAX;

/// The rows are kept one after another, and the indexes hold only their numbers.
pub struct RowSet {
    width: usize,
    rows: usize,
    cells: Vec<u32>,
    /// By cell, the first row that begins with it. Such a row is not in the hash table, so keys
    /// that their first cell decides, as in `GROUP BY ?person ?name`, are never hashed.
    direct: Vec<Option<Box<[u32; PAGE_CELLS]>>>,
    /// The cells below this are in the direct index.
    direct_cells: u32,
    direct_pages: usize,
    numbers: HashTable<u32>,
    hasher: RandomState,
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

#[inline]
fn hash(hasher: &RandomState, row: &[u32]) -> u64 {
    let mut hasher = hasher.build_hasher();
    row.iter().for_each(|&cell| hasher.write_u32(cell));
    hasher.finish()
}

impl RowSet {
    pub fn new(width: usize, control: &Arc<Control>) -> Result<RowSet> {
        Ok(RowSet {
            width,
            rows: 0,
            cells: Vec::new(),
            direct: Vec::new(),
            direct_cells: 0,
            direct_pages: 0,
            numbers: HashTable::new(),
            hasher: Default::default(),
            lease: control.lease(0)?,
        })
    }

    /// Lets an empty set find rows by their first cell where that is below `cells`. This takes up
    /// to four bytes for each of those.
    pub fn indexing_directly(self, cells: u32) -> RowSet {
        RowSet {
            direct_cells: cells,
            ..self
        }
    }

    pub fn len(&self) -> usize {
        self.rows
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        let cells = self.cells.capacity() + self.direct_pages * PAGE_CELLS;
        size_of::<u32>() * cells + 6 * self.numbers.capacity()
    }

    #[inline]
    pub fn row(&self, number: u32) -> &[u32] {
        &self.cells[number as usize * self.width..][..self.width]
    }

    pub fn clear(&mut self) {
        self.rows = 0;
        self.cells.clear();
        self.direct.clear();
        self.direct_pages = 0;
        self.numbers.clear();
    }

    /// The first row that begins with `cell`, if the direct index has one.
    #[inline(always)]
    fn first_with(&self, cell: u32) -> Option<u32> {
        let page = self.direct.get(cell as usize / PAGE_CELLS)?.as_ref()?;
        Some(page[cell as usize % PAGE_CELLS]).filter(|&number| number != NO_ROW)
    }

    /// The number of `row`, if it is here.
    #[inline]
    pub fn find(&self, row: &[u32]) -> Option<u32> {
        let is_row = |&number: &u32| self.row(number).iter().eq(row);
        let first = row.first().and_then(|&cell| self.first_with(cell));
        let hashed = || self.numbers.find(hash(&self.hasher, row), is_row).copied();
        first.filter(is_row).or_else(hashed)
    }

    #[inline]
    pub fn insert(&mut self, row: &[u32]) -> Result<Inserted> {
        let known = |number| Inserted {
            number,
            is_new: false,
        };
        if let Some(&cell) = row.first().filter(|&&cell| cell < self.direct_cells) {
            match self.first_with(cell) {
                None => return self.insert_first(row),
                Some(number) if self.row(number).iter().eq(row) => return Ok(known(number)),
                Some(_) => {}
            }
        }
        if self.numbers.len() == self.numbers.capacity() {
            self.make_room()?;
        }
        let stored = |&number: &u32| &self.cells[number as usize * self.width..][..self.width];
        let entry = self.numbers.entry(
            hash(&self.hasher, row),
            |number| stored(number).iter().eq(row),
            |number| hash(&self.hasher, stored(number)),
        );
        match entry {
            Entry::Occupied(entry) => return Ok(known(*entry.get())),
            Entry::Vacant(entry) => entry.insert(self.rows as u32),
        };
        self.push(row)
    }

    /// Inserts the cells in `slots` of each row of `batch`, and returns their numbers.
    pub fn insert_each(&mut self, batch: &Batch, slots: &[Slot]) -> Result<Vec<u32>> {
        let mut numbers = vec![0; batch.rows];
        if let &[slot] = slots
            && !batch.column(slot).is_empty()
        {
            for (number, &cell) in numbers.iter_mut().zip(batch.column(slot)) {
                *number = match self.first_with(cell) {
                    Some(known) => known,
                    None => self.insert(&[cell])?.number,
                };
            }
            return Ok(numbers);
        }
        // Rows that extend one seed come together, and often share a key.
        for column in slots.iter().map(|&slot| batch.column(slot)) {
            for (differs, two) in numbers.iter_mut().skip(1).zip(column.windows(2)) {
                *differs |= two[0] ^ two[1];
            }
        }
        let mut key = Key::new();
        let mut last = 0;
        for (number, row) in numbers.iter_mut().zip(0..) {
            if *number != 0 || row == 0 {
                batch.read_key(slots, row, &mut key);
                last = self.insert(&key)?.number;
            }
            *number = last;
        }
        Ok(numbers)
    }

    /// Inserts a row whose first cell no other has.
    fn insert_first(&mut self, row: &[u32]) -> Result<Inserted> {
        let page = row[0] as usize / PAGE_CELLS;
        if self.direct.len() <= page {
            self.direct.resize(page + 1, None);
        }
        if self.direct[page].is_none() {
            self.direct_pages += 1;
            self.lease.resize(self.bytes())?;
        }
        let page = self.direct[page].get_or_insert_with(|| Box::new([NO_ROW; PAGE_CELLS]));
        page[row[0] as usize % PAGE_CELLS] = self.rows as u32;
        self.push(row)
    }

    #[inline]
    fn push(&mut self, row: &[u32]) -> Result<Inserted> {
        if self.cells.capacity() - self.cells.len() < row.len() {
            u32::try_from(2 * self.rows).map_err(|_| too_many_rows())?;
            self.cells.reserve(row.len());
            self.lease.resize(self.bytes())?;
        }
        self.cells.extend(row.iter().copied());
        self.rows += 1;
        Ok(Inserted {
            number: self.rows as u32 - 1,
            is_new: true,
        })
    }

    /// Takes from the budget what the hash table is about to grow by.
    #[cold]
    fn make_room(&mut self) -> Result<()> {
        self.lease.resize(self.bytes() + 6 * self.numbers.len())
    }
}
