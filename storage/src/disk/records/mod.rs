//! The framing that RocksDB's logs and manifests share.
//!
//! Such a file is a run of 32 KiB blocks. A record is cut into fragments that each lie within a
//! block: a CRC-32C (4 bytes), a length (2), a kind (1), and the payload.
//!
//! We read these files ourselves because none of RocksDB's recovery modes tells the two ways in
//! which one can be wrong apart. An unreadable record at the very end is a write that a crash cut
//! short, or that is still going on, and nobody was told that it succeeded. An unreadable record
//! with a readable one after it is damage.

pub mod fuzzing;
mod rest;

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

pub use self::rest::Rest;
use super::batch;

const BLOCK_BYTES: u64 = 32 << 10;
const HEADER_BYTES: usize = 7;

/// What a file of records is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Log,
    Manifest,
}

impl Role {
    /// Whether RocksDB could have written `record` to such a file.
    fn may_hold(self, record: &[u8]) -> bool {
        match self {
            Role::Log => batch::length(record) == Some(record.len()),
            Role::Manifest => !record.is_empty(),
        }
    }
}

/// Which part of its record a fragment is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Whole = 1,
    First = 2,
    Middle = 3,
    Last = 4,
}

impl Kind {
    fn begins_a_record(self) -> bool {
        matches!(self, Kind::Whole | Kind::First)
    }

    fn ends_a_record(self) -> bool {
        matches!(self, Kind::Whole | Kind::Last)
    }
}

struct Header {
    crc: u32,
    length: u16,
    kind: Kind,
}

impl Header {
    /// The header that `bytes` begin with, if they can be one.
    fn read(bytes: &[u8]) -> Option<Header> {
        let [c0, c1, c2, c3, low, high, kind] = *bytes.first_chunk::<HEADER_BYTES>()?;
        let kinds = [Kind::Whole, Kind::First, Kind::Middle, Kind::Last];
        Some(Header {
            crc: u32::from_le_bytes([c0, c1, c2, c3]),
            length: u16::from_le_bytes([low, high]),
            kind: kinds.into_iter().find(|&known| known as u8 == kind)?,
        })
    }

    fn is_that_of(&self, payload: &[u8]) -> bool {
        masked_crc(&[&[self.kind as u8], payload]) == self.crc
    }
}

struct Record {
    payload: Vec<u8>,
    /// The offset in the file just after it.
    end: u64,
}

struct Fragment<'a> {
    kind: Kind,
    payload: &'a [u8],
    /// The offset in the file just after it.
    end: u64,
}

/// Whether a fragment is taken only as it stands, or also with one bit of its length turned back.
/// The checksum does not cover the length, but shows which one is right.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lengths {
    AsWritten,
    Mended,
}

/// A file of records, being read from the front. It may grow meanwhile.
pub struct Records<F = File> {
    file: F,
    role: Role,
    /// How much of the file is looked at.
    length: u64,
    /// The end of the last record that was read.
    offset: u64,
    block: Vec<u8>,
    block_start: Option<u64>,
}

impl Records {
    pub fn open(path: &Path, role: Role) -> io::Result<Records> {
        Records::new(File::open(path)?, role)
    }
}

impl<F: Read + Seek> Records<F> {
    fn new(mut file: F, role: Role) -> io::Result<Self> {
        let length = file.seek(SeekFrom::End(0))?;
        Ok(Records {
            file,
            role,
            length,
            offset: 0,
            block: Vec::new(),
            block_start: None,
        })
    }

    /// Takes in what has been added to the file since it was opened.
    pub fn extend(&mut self) -> io::Result<()> {
        self.length = self.file.seek(SeekFrom::End(0))?;
        self.block_start = None;
        Ok(())
    }

    /// How many bytes from the start are whole records.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The next record, or `None` if there is no readable one here. [`rest`](Self::rest) says why.
    pub fn next(&mut self) -> io::Result<Option<Vec<u8>>> {
        self.next_with(Lengths::AsWritten)
    }

    /// As [`next`](Self::next), but it also reads a record that has a flipped bit in its length.
    pub fn next_mended(&mut self) -> io::Result<Option<Vec<u8>>> {
        self.next_with(Lengths::Mended)
    }

    /// Goes on from the `resume` of [`Rest::Damaged`].
    pub fn skip_to(&mut self, resume: u64) {
        self.offset = resume;
    }

    fn next_with(&mut self, lengths: Lengths) -> io::Result<Option<Vec<u8>>> {
        let Some(record) = self.record_at(self.offset, lengths)? else {
            return Ok(None);
        };
        self.offset = record.end;
        Ok(Some(record.payload))
    }

    /// The record that begins at `start`.
    fn record_at(&mut self, start: u64, lengths: Lengths) -> io::Result<Option<Record>> {
        let mut payload = Vec::new();
        let mut end = start;
        while let Some(fragment) = self.fragment_at(past_padding(end), lengths)? {
            if fragment.kind.begins_a_record() != (end == start) {
                break;
            }
            payload.extend_from_slice(fragment.payload);
            end = fragment.end;
            if fragment.kind.ends_a_record() {
                // A part of a torn record can have the checksum of the whole, but is no batch.
                let is_real = lengths == Lengths::AsWritten || self.role.may_hold(&payload);
                return Ok(is_real.then_some(Record { payload, end }));
            }
        }
        Ok(None)
    }

    fn fragment_at(&mut self, at: u64, lengths: Lengths) -> io::Result<Option<Fragment<'_>>> {
        let bytes = self.rest_of_block(at)?;
        let Some(header) = Header::read(bytes) else {
            return Ok(None);
        };
        let after = &bytes[HEADER_BYTES..];
        let bits_to_try = if lengths == Lengths::Mended {
            u16::BITS
        } else {
            0
        };
        let flips = std::iter::once(0).chain((0..bits_to_try).map(|bit| 1 << bit));
        let mut payloads = flips.filter_map(|flip| after.get(..usize::from(header.length ^ flip)));
        let payload = payloads.find(|payload| header.is_that_of(payload));
        Ok(payload.map(|payload| Fragment {
            kind: header.kind,
            payload,
            end: at + (HEADER_BYTES + payload.len()) as u64,
        }))
    }

    fn rest_of_block(&mut self, at: u64) -> io::Result<&[u8]> {
        if at >= self.length {
            return Ok(&[]);
        }
        let start = at - at % BLOCK_BYTES;
        if self.block_start != Some(start) {
            self.block_start = None;
            self.block.clear();
            self.block.reserve(BLOCK_BYTES as usize);
            self.file.seek(SeekFrom::Start(start))?;
            let bytes = BLOCK_BYTES.min(self.length - start);
            (&mut self.file).take(bytes).read_to_end(&mut self.block)?;
            self.block_start = Some(start);
        }
        Ok(self.block.get((at - start) as usize..).unwrap_or_default())
    }
}

/// A block's last bytes are padding if no header fits in them.
fn past_padding(at: u64) -> u64 {
    let left = BLOCK_BYTES - at % BLOCK_BYTES;
    if left < HEADER_BYTES as u64 {
        at + left
    } else {
        at
    }
}

/// The CRC-32C of `parts` one after another, disguised in the way that RocksDB stores it.
pub fn masked_crc(parts: &[&[u8]]) -> u32 {
    let crc = parts
        .iter()
        .fold(0, |crc, part| crc32c::crc32c_append(crc, part));
    crc.rotate_right(15).wrapping_add(0xA282_EAD8)
}
