//! Records in memory, and sorting them there.
//!
//! Records are never moved. What is sorted is a small entry for each, which holds eight of its
//! bytes as a number. Entries that tie take their next eight bytes and are sorted again. So a
//! million IRIs that begin with `http://example.org/` are never compared byte by byte.

use super::{push_sized, take_sized};
use crate::Result;
use crate::traverse::Control;

/// Chunks double in size between these.
const CHUNK_BYTES: std::ops::Range<usize> = 1 << 9..1 << 16;

/// This many entries that tie are sorted by their whole records.
const FEW_ENTRIES: usize = 6;

/// The records of this many entries are fetched together, so that their cache misses overlap.
const WINDOW_ENTRIES: usize = 32;

/// Records in order of arrival.
#[derive(Default)]
pub struct Buffer {
    /// Each has whole records, every one after its length.
    chunks: Vec<Vec<u8>>,
    pub records: usize,
    chunk_bytes: usize,
}

#[derive(Clone, Copy)]
struct Entry {
    digits: u64,
    chunk: u32,
    offset: u32,
}

/// A buffer's records in ascending order.
pub struct Sorted {
    buffer: Buffer,
    entries: Vec<Entry>,
    taken: usize,
}

/// The eight bytes of `record` from `depth` on, with zeros past its end.
#[inline]
fn digits_at(record: &[u8], depth: usize) -> u64 {
    let rest = record.get(depth..).unwrap_or_default();
    if let Some(digits) = rest.first_chunk() {
        return u64::from_be_bytes(*digits);
    }
    let places = rest.iter().zip((0..8).rev());
    places.fold(0, |all, (&byte, place)| {
        all | u64::from(byte) << (8 * place)
    })
}

impl Buffer {
    /// The memory that it takes, with what sorting it will take.
    pub fn bytes(&self) -> usize {
        self.chunk_bytes + self.records * size_of::<Entry>()
    }

    /// Says whether that took a new chunk.
    #[inline]
    pub fn push(&mut self, record: &[u8]) -> bool {
        let needed = record.len() + 1 + size_of::<u64>();
        let room = self.chunks.last().map(|last| last.capacity() - last.len());
        let is_full = room.is_none_or(|room| room < needed);
        if is_full {
            let usual = self.chunk_bytes.clamp(CHUNK_BYTES.start, CHUNK_BYTES.end);
            self.chunks.push(Vec::with_capacity(usual.max(needed)));
            self.chunk_bytes += usual.max(needed);
        }
        let last = self.chunks.len() - 1;
        push_sized(&mut self.chunks[last], record);
        self.records += 1;
        is_full
    }

    /// Deals the records of `buffers` into this many `parts` of about one size.
    pub fn deal(buffers: Vec<Buffer>, parts: usize) -> Vec<Buffer> {
        let records: usize = buffers.iter().map(|buffer| buffer.records).sum();
        let chunks = buffers.into_iter().flat_map(|buffer| buffer.chunks);
        let mut chunks: Vec<Vec<u8>> = chunks.collect();
        let each = chunks.len().div_ceil(parts);
        let part = |_| Buffer {
            chunks: chunks.split_off(chunks.len().saturating_sub(each)),
            records: records / parts + records / parts / 8,
            chunk_bytes: 0,
        };
        (0..parts).map(part).collect()
    }

    #[inline]
    fn record(&self, entry: &Entry) -> &[u8] {
        take_sized(&mut &self.chunks[entry.chunk as usize][entry.offset as usize..])
    }

    fn entries(&self) -> Vec<Entry> {
        let mut entries = Vec::with_capacity(self.records);
        for (bytes, chunk) in self.chunks.iter().zip(0..) {
            let mut rest = &bytes[..];
            while !rest.is_empty() {
                entries.push(Entry {
                    offset: (bytes.len() - rest.len()) as u32,
                    digits: digits_at(take_sized(&mut rest), 0),
                    chunk,
                });
            }
        }
        entries
    }

    pub fn sort(self, control: &Control) -> Result<Sorted> {
        let mut entries = self.entries();
        // Entries that agree before a depth, and have their digits from there.
        let mut pending = vec![(&mut entries[..], 0)];
        while let Some((range, depth)) = pending.pop() {
            if range.len() > WINDOW_ENTRIES {
                control.check()?;
            }
            range.sort_unstable_by_key(|entry| entry.digits);
            let depth = depth + size_of::<u64>();
            for tied in range.chunk_by_mut(|a, b| a.digits == b.digits) {
                if tied.len() > FEW_ENTRIES && self.load_digits(tied, depth) {
                    pending.push((tied, depth));
                } else {
                    tied.sort_unstable_by(|a, b| self.record(a).cmp(self.record(b)));
                }
            }
        }
        Ok(Sorted {
            buffer: self,
            entries,
            taken: 0,
        })
    }

    /// Says whether any of the records reaches `depth`.
    fn load_digits(&self, entries: &mut [Entry], depth: usize) -> bool {
        let mut longest = 0;
        for entry in entries {
            let record = self.record(entry);
            longest = longest.max(record.len());
            entry.digits = digits_at(record, depth);
        }
        longest > depth
    }
}

impl Sorted {
    /// Replaces the contents of `block` with about `bytes` of the next records, or none at the end.
    pub fn next_block(&mut self, bytes: usize, block: &mut Vec<u8>) {
        block.clear();
        for window in self.entries[self.taken..].chunks(WINDOW_ENTRIES) {
            let mut records = [&[][..]; WINDOW_ENTRIES];
            for (record, entry) in records.iter_mut().zip(window) {
                *record = self.buffer.record(entry);
            }
            for record in &records[..window.len()] {
                push_sized(block, record);
                self.taken += 1;
                if block.len() >= bytes {
                    return;
                }
            }
        }
    }
}
