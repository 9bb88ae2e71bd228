//! Sorting packed records by edge within a memory budget. Those of one edge keep their order.
//!
//! Records gather in memory. Whenever they fill the budget they are sorted and spooled as a run,
//! and at the end the runs are merged.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::Result;
use crate::write::spool::{Segment, Spool, Stream, TermCursor};

/// Keeps offsets within 32 bits.
const MAX_RUN_BYTES: usize = 1 << 30;

/// A spooled record begins with its edge.
const EDGE_BYTES: usize = size_of::<u64>();

/// A record in memory. Entries sort by edge and then by arrival: an empty record has the offset of
/// the one after it, and the lesser length.
#[derive(Clone, Copy)]
struct Entry {
    edge: u64,
    offset: u32,
    length: u32,
}

impl Entry {
    fn key(&self) -> u128 {
        u128::from(self.edge) << 64 | u128::from(self.offset) << 32 | u128::from(self.length)
    }
}

pub struct RecordSorter<'a> {
    spool: &'a Spool,
    run_bytes: usize,
    entries: Vec<Entry>,
    bytes: Vec<u8>,
    runs: Vec<Vec<Segment>>,
}

impl<'a> RecordSorter<'a> {
    pub fn new(spool: &'a Spool, budget: usize) -> Self {
        RecordSorter {
            spool,
            // A list that doubles may take twice what it holds.
            run_bytes: (budget / 2).min(MAX_RUN_BYTES),
            entries: Vec::new(),
            bytes: Vec::new(),
            runs: Vec::new(),
        }
    }

    #[inline]
    pub fn push(&mut self, edge: u64, record: &[u8]) -> Result<()> {
        self.entries.push(Entry {
            edge,
            offset: self.bytes.len() as u32,
            length: record.len() as u32,
        });
        self.bytes.extend_from_slice(record);
        if self.bytes.len() + size_of_val(&*self.entries) >= self.run_bytes {
            self.spill()?;
        }
        Ok(())
    }

    /// Visits the records that are in memory, in order, and forgets them.
    fn drain_memory(&mut self, mut visit: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        self.entries.sort_unstable_by_key(Entry::key);
        for window in self.entries.chunks(64) {
            // Touched together, the records miss the processor's cache together.
            let first_bytes = window
                .iter()
                .filter_map(|entry| self.bytes.get(entry.offset as usize));
            std::hint::black_box(first_bytes.fold(0, |touched, byte| touched ^ byte));
            for entry in window {
                visit(
                    entry.edge,
                    &self.bytes[entry.offset as usize..][..entry.length as usize],
                )?;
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
        self.drain_memory(|edge, record| {
            spooled.clear();
            spooled.extend_from_slice(&edge.to_ne_bytes());
            spooled.extend_from_slice(record);
            run.push_term(spool, &spooled)
        })?;
        self.runs.push(run.finish(spool)?);
        Ok(())
    }

    /// Visits all records, in order.
    pub fn drain(mut self, mut visit: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        if self.runs.is_empty() {
            return self.drain_memory(visit);
        }
        self.spill()?;
        drop(self.entries);
        drop(self.bytes);
        let cursors = self.runs.iter().map(|run| TermCursor::new(self.spool, run));
        let mut cursors: Vec<_> = cursors.collect();
        // The next edge of each run that has one. Among equal edges the earlier run comes first.
        let mut heads = BinaryHeap::new();
        for (run, cursor) in cursors.iter_mut().enumerate() {
            heads.extend(next_edge(cursor)?.map(|edge| Reverse((edge, run))));
        }
        while let Some(Reverse((edge, run))) = heads.pop() {
            visit(edge, &cursors[run].term()[EDGE_BYTES..])?;
            heads.extend(next_edge(&mut cursors[run])?.map(|edge| Reverse((edge, run))));
        }
        Ok(())
    }
}

fn next_edge(run: &mut TermCursor) -> Result<Option<u64>> {
    if !run.advance()? {
        return Ok(None);
    }
    Ok(run.term().first_chunk().copied().map(u64::from_ne_bytes))
}
