//! Keeping on disk what outgrows a query's memory.
//!
//! Sorting, grouping and `DISTINCT` all spill in one way. They write rows as *records*, which are
//! byte strings that compare as the rows should, and a [`Sorter`] gives those back in order. For
//! `GROUP BY ?a`, a record begins with the cell of `?a`, so the parts of a group come out together.

mod buffer;
mod merge;
mod scratch;
mod sorter;
mod values;

use std::sync::Arc;

pub use self::scratch::ScratchFile;
pub use self::sorter::Sorter;
pub use self::values::ValueLog;
use super::Work;
use crate::traverse::Control;

/// When one operator spills, and in what pieces.
#[derive(Clone)]
pub struct Spill<'a> {
    pub control: Arc<Control>,
    /// Takes the number of bytes that are written.
    pub work: &'a Work,
    /// See [`Tuning::spill_bytes`](crate::traverse::Tuning::spill_bytes).
    pub forced_bytes: Option<usize>,
    pub threads: usize,
}

impl Spill<'_> {
    /// Whether a table of this many `bytes` should stop growing.
    ///
    /// That is so once the query holds a quarter of its budget, which leaves room for tables that
    /// double, for searches, and for what the allocator keeps. A small table is never due, since
    /// spilling it would free little.
    pub fn is_due(&self, bytes: usize) -> bool {
        let budget = self.control.budget();
        match self.forced_bytes {
            Some(most) => bytes > most,
            None => bytes > budget / 32 / self.threads && self.control.used() > budget / 4,
        }
    }

    /// About how many bytes are written or read at once.
    fn block_bytes(&self) -> usize {
        let usual = (self.control.budget() / 1024).clamp(1 << 10, 256 << 10);
        self.forced_bytes.unwrap_or(usual)
    }

    /// The most runs that are merged at once. Each has a block of up to `block_bytes` in memory.
    fn fan_in(&self, block_bytes: usize) -> usize {
        match self.forced_bytes {
            Some(_) => 3,
            None => (self.control.budget() / 4 / block_bytes.max(1)).clamp(2, 96),
        }
    }
}

/// Takes the first `N` bytes of a record that was written with at least that many.
#[inline]
pub fn take<const N: usize>(record: &mut &[u8]) -> [u8; N] {
    let (first, rest) = record.split_first_chunk().expect("a record is whole");
    *record = rest;
    *first
}

/// Appends `bytes` after their length.
#[inline]
pub fn push_sized(out: &mut Vec<u8>, bytes: &[u8]) {
    match u8::try_from(bytes.len()) {
        Ok(length) if length < u8::MAX => out.push(length),
        _ => {
            out.push(u8::MAX);
            out.extend((bytes.len() as u64).to_be_bytes());
        }
    }
    out.extend_from_slice(bytes);
}

/// Takes the length that [`push_sized`] wrote.
#[inline]
pub fn take_size(record: &mut &[u8]) -> usize {
    match take(record) {
        [u8::MAX] => u64::from_be_bytes(take(record)) as usize,
        [length] => length.into(),
    }
}

/// Takes what [`push_sized`] wrote.
#[inline]
pub fn take_sized<'r>(record: &mut &'r [u8]) -> &'r [u8] {
    let length = take_size(record);
    let (bytes, rest) = record.split_at(length);
    *record = rest;
    bytes
}
