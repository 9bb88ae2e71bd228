//! Sorting byte strings by a number, within a memory budget. Those with equal numbers keep their
//! order.
//!
//! Items gather in memory. Whenever they fill the budget they are sorted and written to the spool
//! as a *run*, and at the end the runs are merged.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::Result;
use crate::write::spool::{Segment, Spool, Stream, TermCursor};

/// Keeps offsets within 32 bits.
const MAX_RUN_BYTES: usize = 1 << 30;

/// The number that an item is sorted by. In a run, its bytes stand before the item's.
pub trait Key: Copy + Ord {
    /// Writes the high bytes first, which neighbours in a run share and the spool then leaves out.
    fn write(self, to: &mut Vec<u8>);

    /// The key that `spooled` begins with.
    fn read(spooled: &[u8]) -> Option<Self>;
}

impl Key for u64 {
    fn write(self, to: &mut Vec<u8>) {
        to.extend_from_slice(&self.to_be_bytes());
    }

    fn read(spooled: &[u8]) -> Option<Self> {
        spooled.first_chunk().copied().map(Self::from_be_bytes)
    }
}

impl Key for u128 {
    fn write(self, to: &mut Vec<u8>) {
        to.extend_from_slice(&self.to_be_bytes());
    }

    fn read(spooled: &[u8]) -> Option<Self> {
        spooled.first_chunk().copied().map(Self::from_be_bytes)
    }
}

/// An item in memory, with the place of its bytes.
#[derive(Clone, Copy)]
struct Entry<K> {
    key: K,
    offset: u32,
    length: u32,
}

impl<K> Entry<K> {
    /// Grows from each item to the next. An empty one has the offset of the one after it, and the
    /// lesser length.
    fn arrival(&self) -> u64 {
        u64::from(self.offset) << 32 | u64::from(self.length)
    }
}

pub struct Sorter<'a, K> {
    spool: &'a Spool,
    run_bytes: usize,
    entries: Vec<Entry<K>>,
    bytes: Vec<u8>,
    runs: Vec<Vec<Segment>>,
}

impl<'a, K: Key> Sorter<'a, K> {
    pub fn new(spool: &'a Spool, budget: usize) -> Self {
        Sorter {
            spool,
            // A list that doubles may take twice what it holds.
            run_bytes: (budget / 2).min(MAX_RUN_BYTES),
            entries: Vec::new(),
            bytes: Vec::new(),
            runs: Vec::new(),
        }
    }

    #[inline]
    pub fn push(&mut self, key: K, item: &[u8]) -> Result<()> {
        self.entries.push(Entry {
            key,
            offset: self.bytes.len() as u32,
            length: item.len() as u32,
        });
        self.bytes.extend_from_slice(item);
        if self.bytes.len() + size_of_val(&*self.entries) >= self.run_bytes {
            self.spill()?;
        }
        Ok(())
    }

    /// Visits the items that are in memory, in order, and forgets them.
    fn drain_memory(&mut self, mut visit: impl FnMut(K, &[u8]) -> Result<()>) -> Result<()> {
        self.entries
            .sort_unstable_by_key(|entry| (entry.key, entry.arrival()));
        for window in self.entries.chunks(64) {
            // Touched together, the items miss the processor's cache together.
            let first_bytes = window
                .iter()
                .filter_map(|entry| self.bytes.get(entry.offset as usize));
            std::hint::black_box(first_bytes.fold(0, |touched, byte| touched ^ byte));
            for entry in window {
                let item = &self.bytes[entry.offset as usize..][..entry.length as usize];
                visit(entry.key, item)?;
            }
        }
        self.entries.clear();
        self.bytes.clear();
        Ok(())
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        let spool = self.spool;
        let mut run = Stream::default();
        let mut spooled = Vec::new();
        self.drain_memory(|key, item| {
            spooled.clear();
            key.write(&mut spooled);
            spooled.extend_from_slice(item);
            run.push_term(spool, &spooled)
        })?;
        self.runs.push(run.finish(spool)?);
        Ok(())
    }

    /// Writes what is in memory as a run, and gives the memory back.
    pub fn free_memory(&mut self) -> Result<()> {
        if !self.entries.is_empty() {
            self.spill()?;
        }
        self.entries = Vec::new();
        self.bytes = Vec::new();
        Ok(())
    }

    /// Visits all items, in order.
    pub fn drain(mut self, mut visit: impl FnMut(K, &[u8]) -> Result<()>) -> Result<()> {
        if self.runs.is_empty() {
            return self.drain_memory(visit);
        }
        self.free_memory()?;
        let cursors = self.runs.iter().map(|run| TermCursor::new(self.spool, run));
        let mut cursors: Vec<_> = cursors.collect();
        // The next key of each run that has one. Among equal keys the earlier run comes first.
        let mut heads = BinaryHeap::new();
        for (run, cursor) in cursors.iter_mut().enumerate() {
            heads.extend(next_key::<K>(cursor)?.map(|key| Reverse((key, run))));
        }
        while let Some(Reverse((key, run))) = heads.pop() {
            visit(key, &cursors[run].term()[size_of::<K>()..])?;
            heads.extend(next_key(&mut cursors[run])?.map(|key| Reverse((key, run))));
        }
        Ok(())
    }
}

fn next_key<K: Key>(run: &mut TermCursor) -> Result<Option<K>> {
    Ok(if run.advance()? {
        K::read(run.term())
    } else {
        None
    })
}
