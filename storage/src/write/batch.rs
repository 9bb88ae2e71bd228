//! Gathering edges for a load, on several threads and within a memory budget.
//!
//! Each writer numbers terms in a dictionary of its own. When that outgrows the writer's share of
//! the budget, it is sorted and spooled as a run, and the writer starts afresh.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use parking_lot::Mutex;

use super::spool::{Segment, Spool, Stream};
use crate::{Error, Fault, MAX_TERM_BYTES, Result};

/// Keeps offsets into a run's terms within 32 bits.
const MAX_RUN_BYTES: usize = 1 << 30;

/// What a term costs beside its text: its header, its share of a growing table, and its sort key.
const TERM_OVERHEAD: usize = 48;

/// A sorted dictionary, and edges whose ends are places in it.
pub(super) struct Run {
    pub terms: Vec<Segment>,
    pub edges: Vec<(String, Vec<Segment>)>,
}

/// Edges on their way into a graph. Duplicates are allowed.
pub struct Batch {
    pub(super) spool: Spool,
    pub(super) runs: Mutex<Vec<Run>>,
    run_bytes: usize,
}

impl Batch {
    pub(super) fn new(spool: Spool, settings: crate::Settings) -> Batch {
        let run_bytes = (settings.memory / settings.threads / 4 * 3).min(MAX_RUN_BYTES);
        Batch { spool, runs: Mutex::default(), run_bytes }
    }

    /// A way in for one thread. The budget allows as many at a time as the store has threads.
    pub fn writer(&self) -> BatchWriter<'_> {
        BatchWriter {
            batch: self,
            hasher: RandomState::default(),
            table: HashTable::new(),
            arena: Vec::new(),
            label_ids: HashMap::default(),
            edges: Vec::new(),
            last_label: 0,
            bytes: 0,
        }
    }

    /// How many edges the finished writers were given.
    pub(super) fn edge_count(&self) -> u64 {
        let runs = self.runs.lock();
        let segments = runs.iter().flat_map(|run| &run.edges).flat_map(|(_, segments)| segments);
        segments.map(|segment| segment.length as u64 / 8).sum()
    }
}

/// One thread's way into a [`Batch`]. What it was given counts only once it is finished.
///
/// A term is any bytes that do not begin with `0xFF`.
pub struct BatchWriter<'a> {
    batch: &'a Batch,
    hasher: RandomState,
    /// Each term's hash and its offset in the arena.
    table: HashTable<(u32, u32)>,
    /// For each term: its number, its length (both `u32`) and its bytes.
    arena: Vec<u8>,
    label_ids: HashMap<String, usize>,
    edges: Vec<(String, Vec<[u32; 2]>)>,
    last_label: usize,
    bytes: usize,
}

#[inline]
fn entry_at(arena: &[u8], offset: u32) -> (u32, &[u8]) {
    let (header, rest) = arena[offset as usize..].split_first_chunk::<8>().expect("offsets point at headers");
    let header = u64::from_ne_bytes(*header);
    (header as u32, &rest[..(header >> 32) as usize])
}

/// The table takes its bucket from the low bits of a hash and its tag from the high ones.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

fn check_length(length: usize) -> Result<()> {
    if length > MAX_TERM_BYTES {
        let message = format!("a name or literal of {length} bytes is over the limit of {MAX_TERM_BYTES}");
        return Err(Error::new(Fault::Limit, message));
    }
    Ok(())
}

impl BatchWriter<'_> {
    /// Adds an edge.
    #[inline]
    pub fn edge(&mut self, source: &[u8], label: &str, target: &[u8]) -> Result<()> {
        if self.edges.get(self.last_label).is_none_or(|(name, _)| name != label) {
            self.switch_label(label)?;
        }
        let ends = [self.number(source)?, self.number(target)?];
        self.edges[self.last_label].1.push(ends);
        self.bytes += size_of_val(&ends);
        if self.bytes >= self.batch.run_bytes { self.spill() } else { Ok(()) }
    }

    /// Hands the rest to the batch.
    pub fn finish(mut self) -> Result<()> {
        if self.table.is_empty() { Ok(()) } else { self.spill() }
    }

    fn switch_label(&mut self, label: &str) -> Result<()> {
        self.last_label = self.label_ids.get(label).copied().unwrap_or(self.edges.len());
        if self.last_label == self.edges.len() {
            check_length(label.len())?;
            self.label_ids.insert(label.to_owned(), self.last_label);
            self.edges.push((label.to_owned(), Vec::new()));
            self.bytes += 2 * (label.len() + TERM_OVERHEAD);
        }
        Ok(())
    }

    #[inline]
    fn number(&mut self, term: &[u8]) -> Result<u32> {
        let (hash, next, arena) = (self.hasher.hash_one(term) as u32, self.table.len() as u32, &mut self.arena);
        let same = |&(other, offset): &(u32, u32)| other == hash && entry_at(arena, offset).1 == term;
        match self.table.entry(spread(hash), same, |&(hash, _)| spread(hash)) {
            Entry::Occupied(known) => Ok(entry_at(arena, known.get().1).0),
            Entry::Vacant(vacant) => {
                check_length(term.len())?;
                vacant.insert((hash, arena.len() as u32));
                arena.extend_from_slice(&((term.len() as u64) << 32 | u64::from(next)).to_ne_bytes());
                arena.extend_from_slice(term);
                self.bytes += term.len() + TERM_OVERHEAD;
                Ok(next)
            }
        }
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        let BatchWriter { batch, arena, edges, table, .. } = std::mem::replace(self, self.batch.writer());
        let (spool, count) = (&batch.spool, table.len());
        drop(table);

        let (mut terms, mut place_of) = (Stream::default(), vec![0; count]);
        for (place, (_, offset)) in sorted_offsets(&arena, count).into_iter().enumerate() {
            let (number, term) = entry_at(&arena, offset);
            place_of[number as usize] = place as u32;
            terms.push_term(spool, term)?;
        }
        let mut run = Run { terms: terms.finish(spool)?, edges: Vec::new() };
        for (label, edges) in edges {
            let mut stream = Stream::default();
            edges.into_iter().try_for_each(|ends| stream.push_ids(spool, ends.map(|end| place_of[end as usize])))?;
            run.edges.push((label, stream.finish(spool)?));
        }
        batch.runs.lock().push(run);
        Ok(())
    }
}

/// The offsets of the arena's `count` terms, in order of term.
///
/// Sorts by seven bytes at a time, copied beside the offset, so that comparisons touch no other
/// memory even when terms share long prefixes, as IRIs do. The eighth byte of the key is how much
/// of the term is left, which puts a term before its own extensions.
fn sorted_offsets(arena: &[u8], count: usize) -> Vec<(u64, u32)> {
    let mut entries = Vec::with_capacity(count);
    let mut offset = 0;
    while entries.len() < count {
        entries.push((0, offset));
        offset += 8 + entry_at(arena, offset).1.len() as u32;
    }
    let mut ties = vec![(0..count, 0)];
    while let Some((range, depth)) = ties.pop() {
        let mut start = range.start;
        let group = &mut entries[range];
        for (key, offset) in group.iter_mut() {
            let rest = &entry_at(arena, *offset).1[depth..];
            *key = match rest.first_chunk() {
                Some(&bytes) => u64::from_be_bytes(bytes) | 0xFF,
                None => rest
                    .iter()
                    .zip((1..8).rev())
                    .fold(rest.len() as u64, |key, (&byte, at)| key | u64::from(byte) << (8 * at)),
            };
        }
        group.sort_unstable_by_key(|&(key, _)| key);
        for tie in group.chunk_by(|a, b| a.0 == b.0) {
            if tie.len() > 1 {
                ties.push((start..start + tie.len(), depth + 7));
            }
            start += tie.len();
        }
    }
    entries
}
