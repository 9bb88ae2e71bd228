//! Telling the first of equal rows from the rest, on all threads and within the memory budget.
//!
//! While there is room, the rows so far are kept in a set, and a new row goes on at once. When the
//! set is full, it still drops the rows that it has. All others are *deferred*: they are sorted,
//! on disk if need be, and the first of each kind goes on when the input has ended.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::batch::{Batch, Key};
use super::cells::Cells;
use super::outlet::{Collector, Then};
use super::row_set::RowSet;
use super::spill::{Sorter, Spill, take};
use crate::Result;
use crate::optimise::Slot;
use crate::traverse::control::Lease;

/// Threads share this many sets, each with a lock and a part of the rows.
const SHARDS: usize = 16;

/// For fewer rows than this, one hash table is quicker to set up than shards or bits.
const MANY_ROWS: f64 = 512.0;

/// The words in one page of [`SeenNodes`].
const PAGE_WORDS: usize = 256;

pub struct SeenRows<'a> {
    slots: Vec<Slot>,
    cells: &'a Cells<'a>,
    spill: Spill<'a>,
    /// For rows of one cell, those that are nodes.
    nodes: Option<SeenNodes>,
    shards: Vec<Mutex<RowSet>>,
    shard_bytes: AtomicUsize,
    /// Once set, no row is added to a shard. It is read under the shard's lock, so a row that one
    /// thread has deferred is never added by another.
    is_full: AtomicBool,
    /// Whether rows must go on in the order in which they came. They then come on one thread.
    keeps_order: bool,
    /// Each record is a row's key and, if order is kept, its number among the deferred rows.
    deferred: Sorter<'a>,
    deferred_rows: AtomicU64,
}

/// A bit for each node, in pages that are made when they are first needed.
struct SeenNodes {
    pages: Vec<OnceLock<Box<[AtomicU64; PAGE_WORDS]>>>,
    _lease: Lease,
}

impl SeenNodes {
    /// Says whether `node` was new.
    #[inline]
    fn insert(&self, node: u32) -> bool {
        let word = node as usize / 64;
        let new_page = || Box::new([const { AtomicU64::new(0) }; PAGE_WORDS]);
        let word = &self.pages[word / PAGE_WORDS].get_or_init(new_page)[word % PAGE_WORDS];
        let bit = 1 << (node % 64);
        word.load(Relaxed) & bit == 0 && word.fetch_or(bit, Relaxed) & bit == 0
    }
}

impl<'a> SeenRows<'a> {
    /// For about `estimate` rows, which are equal if they agree in `slots`.
    pub fn new(
        slots: Vec<Slot>,
        estimate: f64,
        keeps_order: bool,
        cells: &'a Cells<'a>,
        spill: Spill<'a>,
    ) -> Result<Self> {
        let control = &spill.control;
        let is_large = (estimate >= MANY_ROWS || spill.forced_bytes.is_some()) && !keeps_order;
        let bit_bytes = cells.nodes as usize / 8;
        let mut nodes = None;
        if is_large && slots.len() == 1 && bit_bytes <= control.budget() / 16 {
            let pages = (cells.nodes as usize).div_ceil(64 * PAGE_WORDS);
            nodes = Some(SeenNodes {
                pages: (0..pages).map(|_| OnceLock::new()).collect(),
                _lease: control.lease(bit_bytes)?,
            });
        }
        let shards = if is_large { SHARDS } else { 1 };
        let shards = (0..shards).map(|_| RowSet::new(slots.len(), control).map(Mutex::new));
        Ok(SeenRows {
            shards: shards.collect::<Result<_>>()?,
            slots,
            cells,
            nodes,
            shard_bytes: 0.into(),
            is_full: false.into(),
            keeps_order,
            deferred: Sorter::new(spill.clone()),
            deferred_rows: 0.into(),
            spill,
        })
    }

    /// The rows of `batch` that are known to be the first of their kind, in order.
    pub fn first_rows(&self, batch: &Batch) -> Result<Vec<u32>> {
        let mut is_first = vec![false; batch.rows];
        let mut others = Vec::new();
        match &self.nodes {
            Some(nodes) if !batch.column(self.slots[0]).is_empty() => {
                for (&cell, row) in batch.column(self.slots[0]).iter().zip(0..) {
                    match cell < self.cells.nodes {
                        true => is_first[row as usize] = nodes.insert(cell),
                        false => others.push(row),
                    }
                }
            }
            _ => others.extend(batch.all_rows()),
        }
        let mut deferred = Vec::new();
        for (shard, rows) in self.shards.iter().zip(self.by_shard(batch, others)) {
            if !rows.is_empty() {
                self.offer(
                    &mut shard.lock(),
                    batch,
                    &rows,
                    &mut is_first,
                    &mut deferred,
                )?;
            }
        }
        if !deferred.is_empty() {
            self.defer(batch, &deferred)?;
        }
        Ok(batch.rows_where(|row| is_first[row as usize]))
    }

    fn by_shard(&self, batch: &Batch, rows: Vec<u32>) -> Vec<Vec<u32>> {
        if self.shards.len() == 1 || rows.is_empty() {
            return vec![rows];
        }
        let mut parts = vec![Vec::new(); SHARDS];
        for row in rows {
            let cells = self.slots.iter().map(|&slot| batch.cell(slot, row));
            let mixed = cells.fold(0, |all: u32, cell| (all ^ cell).wrapping_mul(0x9E37_79B1));
            parts[(mixed >> (u32::BITS - SHARDS.ilog2())) as usize].push(row);
        }
        parts
    }

    fn offer(
        &self,
        shard: &mut RowSet,
        batch: &Batch,
        rows: &[u32],
        is_first: &mut [bool],
        deferred: &mut Vec<u32>,
    ) -> Result<()> {
        let before = shard.bytes();
        let has_spilled_cells = self.cells.has_spilled();
        let mut key = Key::new();
        for &row in rows {
            batch.read_key(&self.slots, row, &mut key);
            if has_spilled_cells && key.iter().any(|&cell| self.cells.is_spilled(cell)) {
                deferred.push(row);
                // No later row may overtake this one.
                self.is_full.fetch_or(self.keeps_order, Relaxed);
            } else if !self.is_full.load(Relaxed) {
                is_first[row as usize] = shard.insert(&key)?.is_new;
            } else if shard.find(&key).is_none() {
                deferred.push(row);
            }
        }
        let grown = shard.bytes() - before;
        if grown > 0 && (self.spill).is_due(self.shard_bytes.fetch_add(grown, Relaxed) + grown) {
            self.is_full.store(true, Relaxed);
        }
        Ok(())
    }

    fn defer(&self, batch: &Batch, rows: &[u32]) -> Result<()> {
        let first = self.deferred_rows.fetch_add(rows.len() as u64, Relaxed);
        let mut key = Key::new();
        let mut record = Vec::new();
        self.deferred.add(|writer| {
            for (&row, number) in rows.iter().zip(first..) {
                batch.read_key(&self.slots, row, &mut key);
                record.clear();
                self.cells.push_key(&key, &mut record)?;
                if self.keeps_order {
                    record.extend(number.to_be_bytes());
                }
                writer.push(&record)?;
            }
            Ok(())
        })
    }

    /// Gives `then` the first of each kind among the deferred rows, once the input has ended.
    pub fn finish(&self, then: Then) -> Result<()> {
        if self.deferred.is_unused() {
            return Ok(());
        }
        for shard in &self.shards {
            *shard.lock() = RowSet::new(self.slots.len(), &self.spill.control)?;
        }
        let mut collector = Collector::new(&self.slots, then);
        let mut send =
            |mut key: &[u8]| collector.push(self.cells.take_key(&mut key, self.slots.len())?);
        if self.keeps_order {
            let by_arrival = Sorter::new(self.spill.clone());
            by_arrival.add(|writer| {
                self.drain_firsts(|key, number| writer.push(&[number, key].concat()))
            })?;
            by_arrival.drain(|mut record| {
                take::<8>(&mut record);
                send(record)
            })?;
        } else {
            self.drain_firsts(|key, _| send(key))?;
        }
        collector.finish()
    }

    /// Visits the first deferred row with each key, as that key and what follows it.
    fn drain_firsts(&self, mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
        let number_bytes = if self.keeps_order {
            size_of::<u64>()
        } else {
            0
        };
        let mut last: Option<Vec<u8>> = None;
        self.deferred.drain(|record| {
            let (key, number) = record.split_at(record.len() - number_bytes);
            if last.as_deref() == Some(key) {
                return Ok(());
            }
            key.clone_into(last.get_or_insert_default());
            visit(key, number)
        })
    }
}
