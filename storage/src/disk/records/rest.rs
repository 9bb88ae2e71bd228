//! Telling a torn record from a damaged one, by whether a readable record comes after it.
//!
//! Records hold users' text, and text can spell a record, checksum and all. So the search for a
//! later record starts where the unreadable one *ends*. Its headers say where that is, and in a log
//! so does its [batch]. Only if both are destroyed is every offset tried.

use std::io::{self, Read, Seek};

use super::{BLOCK_BYTES, HEADER_BYTES, Header, Kind, Lengths, Records, Role, past_padding};
use crate::disk::batch;

/// What comes after the last readable record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rest {
    Nothing,
    /// A record that was not finished.
    Torn,
    /// A record that was finished and is now unreadable. The next readable one is at this offset.
    Damaged {
        resume: u64,
    },
}

impl<F: Read + Seek> Records<F> {
    /// Looks at what is left, once there is no next record.
    pub fn rest(&mut self) -> io::Result<Rest> {
        let mut at = past_padding(self.offset);
        if at >= self.length {
            return Ok(Rest::Nothing);
        }
        if let Some(record) = self.record_at(at, Lengths::Mended)? {
            return Ok(Rest::Damaged { resume: record.end });
        }
        while let Some(end) = self.end_of_unreadable(at)? {
            at = past_padding(end);
            if self.has_record_at(at)? {
                return Ok(Rest::Damaged { resume: at });
            }
        }
        while at < self.length {
            at = match self.fragment_at(at, Lengths::AsWritten)? {
                Some(fragment) if !fragment.kind.begins_a_record() => past_padding(fragment.end),
                _ => at + 1,
            };
            if self.has_record_at(at)? {
                return Ok(Rest::Damaged { resume: at });
            }
        }
        Ok(Rest::Torn)
    }

    /// Where the unreadable record at `start` ends, or would have. `None` if there is no telling.
    fn end_of_unreadable(&mut self, start: u64) -> io::Result<Option<u64>> {
        let batch = match self.role {
            Role::Log => Some(self.payloads_from(start)?),
            Role::Manifest => None,
        };
        // Zeros read as a batch of no operations, so that is not believed.
        let length = batch.as_deref().and_then(batch::length);
        let length = length.filter(|&length| length > batch::HEADER_BYTES);
        let by_batch = length.map(|length| end_of_record(start, length as u64));
        if let Some(end) = by_batch
            && self.checksum_agrees(start, end)?
        {
            return Ok(by_batch);
        }
        let by_headers = self.end_by_headers(start)?;
        for end in [by_headers, by_batch].into_iter().flatten() {
            if end == self.length || self.has_record_at(past_padding(end))? {
                return Ok(Some(end));
            }
        }
        // Garbage can look like a header, and to believe its length could hide later records.
        let is_credible = match &batch {
            Some(batch) => batch::may_begin_with(batch),
            None => !self.ends_in_a_record_after(start)?,
        };
        Ok(by_headers.filter(|_| is_credible).or(by_batch))
    }

    /// Whether the last fragment of a record from `start` to `end` would have the right checksum.
    fn checksum_agrees(&mut self, start: u64, end: u64) -> io::Result<bool> {
        let last = start.max(end_of_block(end - 1) - BLOCK_BYTES);
        let bytes = self.rest_of_block(last)?;
        let payload = bytes.get(HEADER_BYTES..(end - last) as usize);
        Ok(match (Header::read(bytes), payload) {
            (Some(header), Some(payload)) => header.is_that_of(payload),
            _ => false,
        })
    }

    /// Whether the file's last bytes are a readable record that begins after `start`.
    fn ends_in_a_record_after(&mut self, start: u64) -> io::Result<bool> {
        let length = self.length;
        for at in start.max(length.saturating_sub(BLOCK_BYTES)) + 1..length {
            let fragment = self.fragment_at(at, Lengths::AsWritten)?;
            if fragment.is_some_and(|it| it.kind == Kind::Whole && it.end == length) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// How far the record at `start` goes by its headers, as long as those are possible ones.
    fn end_by_headers(&mut self, start: u64) -> io::Result<Option<u64>> {
        let mut at = start;
        while let Some(header) = Header::read(self.rest_of_block(at)?) {
            let end = at + HEADER_BYTES as u64 + u64::from(header.length);
            let is_in_order = header.kind.begins_a_record() == (at == start);
            if !is_in_order || end > end_of_block(at) {
                break;
            }
            if header.kind.ends_a_record() {
                return Ok(Some(end));
            }
            if end < end_of_block(at) {
                break;
            }
            at = end;
        }
        Ok((at > start).then_some(at))
    }

    /// All that can be part of the record at `start`, whatever its headers say, and without them.
    fn payloads_from(&mut self, start: u64) -> io::Result<Vec<u8>> {
        let mut payload = Vec::new();
        let mut at = start;
        while at < self.length && (at == start || !self.has_record_at(at)?) {
            payload.extend(self.rest_of_block(at)?.iter().skip(HEADER_BYTES));
            at = end_of_block(at);
        }
        Ok(payload)
    }

    /// Whether a record begins at `at` with a readable fragment, such as RocksDB would write there.
    fn has_record_at(&mut self, at: u64) -> io::Result<bool> {
        let role = self.role;
        let fragment = self.fragment_at(at, Lengths::AsWritten)?;
        Ok(fragment.is_some_and(|fragment| match fragment.kind {
            Kind::Whole => role.may_hold(fragment.payload),
            Kind::First => fragment.end == end_of_block(at),
            Kind::Middle | Kind::Last => false,
        }))
    }
}

/// Where a record of `length` bytes ends in the file, if it begins at `start`.
fn end_of_record(start: u64, mut length: u64) -> u64 {
    let mut at = start + HEADER_BYTES as u64;
    let mut limit = end_of_block(start);
    while at + length > limit {
        length -= limit - at;
        at = limit + HEADER_BYTES as u64;
        limit += BLOCK_BYTES;
    }
    at + length
}

fn end_of_block(at: u64) -> u64 {
    at - at % BLOCK_BYTES + BLOCK_BYTES
}
