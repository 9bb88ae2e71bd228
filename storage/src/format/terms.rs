//! Dictionary blocks. Both directions of the dictionary use one layout: a run of entries, each
//!
//! - the number of leading bytes that the term shares with the one before (varint),
//! - the rest of the term (length and bytes),
//! - its id, as a zigzag step from the id before plus one (varint).
//!
//! Blocks by id are in order of id and stay within a page. Blocks by term are in order of term.

use wendb_value::MAX_TERM_BYTES;

use super::bytes::{Reader, put_slice, put_varint, shared_prefix, unzigzag, zigzag};
use super::keys::{LAST_TERM, Prefix};
use crate::{Error, PAGE_NODES, Result};

/// The order of a dictionary's entries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    ById,
    ByTerm,
}

impl Order {
    /// A block ends once it is this long. A look-up by term scans a block, so those are short.
    pub fn block_bytes(self) -> usize {
        match self {
            Order::ById => 16 << 10,
            Order::ByTerm => 1 << 10,
        }
    }

    pub fn last_bound(self) -> &'static [u8] {
        match self {
            Order::ById => &[0xFF; 4],
            Order::ByTerm => LAST_TERM,
        }
    }
}

/// Calls `visit` with each term and id of a block, until it returns false.
pub fn decode(block: &[u8], mut visit: impl FnMut(&[u8], u32) -> Result<bool>) -> Result<()> {
    let (mut reader, mut term, mut next_id) = (Reader(block), Vec::new(), 0);
    while !reader.is_empty() {
        let (shared, rest) = (reader.varint()? as usize, reader.slice()?);
        if shared > term.len() || shared + rest.len() > MAX_TERM_BYTES {
            return Err(Error::corrupt(
                "a dictionary block holds an impossible term",
            ));
        }
        term.truncate(shared);
        term.extend_from_slice(rest);
        let id = unzigzag(next_id, reader.varint()?);
        next_id = id.wrapping_add(1);
        if !visit(&term, id)? {
            break;
        }
    }
    Ok(())
}

/// Cuts ordered entries into blocks, and hands each to `sink` with its key.
pub struct TermCutter<F> {
    prefix: Prefix,
    order: Order,
    capacity: usize,
    block: Vec<u8>,
    previous: Vec<u8>,
    next_id: u32,
    sink: F,
}

impl<F: FnMut(Vec<u8>, &[u8]) -> Result<()>> TermCutter<F> {
    /// A block ends once it has `capacity` bytes.
    pub fn new(prefix: Prefix, order: Order, capacity: usize, sink: F) -> Self {
        TermCutter {
            prefix,
            order,
            capacity,
            block: Vec::new(),
            previous: Vec::new(),
            next_id: 0,
            sink,
        }
    }

    pub fn push(&mut self, term: &[u8], id: u32) -> Result<()> {
        let new_page = self.order == Order::ById && id.is_multiple_of(PAGE_NODES);
        let mut shared = shared_prefix(&self.previous, term);
        if !self.block.is_empty() && (new_page || self.block.len() >= self.capacity) {
            let key = match self.order {
                Order::ById => self.prefix.with(&(id - 1).to_be_bytes()),
                // The shortest bound between the two terms keeps long terms out of the keys.
                Order::ByTerm if shared + 1 < term.len() => self.prefix.with(&term[..=shared]),
                Order::ByTerm => self.prefix.with(&self.previous),
            };
            (self.sink)(key, &self.block)?;
            self.block.clear();
            (shared, self.next_id) = (0, 0);
        }
        put_varint(&mut self.block, shared as u32);
        put_slice(&mut self.block, &term[shared..]);
        put_varint(&mut self.block, zigzag(self.next_id, id));
        self.previous.truncate(shared);
        self.previous.extend_from_slice(&term[shared..]);
        self.next_id = id + 1;
        Ok(())
    }

    /// Writes what is left under `bound`.
    pub fn finish(mut self, bound: &[u8]) -> Result<()> {
        (self.sink)(self.prefix.with(bound), &self.block)
    }
}
