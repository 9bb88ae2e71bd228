//! The framing that RocksDB's logs and manifests share.
//!
//! Such a file is a run of 32 KiB blocks. A record is cut into fragments that each lie within a
//! block: a CRC-32C (4 bytes), a length (2), a kind (1), and the payload.
//!
//! We read these files ourselves because none of RocksDB's recovery modes tells the two ways in
//! which one can be wrong apart. An unreadable record at the very end is a write that a crash cut
//! short, or that is still going on, and nobody was told that it succeeded. An unreadable record
//! with a readable one after it is damage.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

const BLOCK_BYTES: u64 = 32 << 10;
const HEADER_BYTES: usize = 7;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Whole,
    First,
    Middle,
    Last,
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

/// A file of records, being read from the front. It may grow meanwhile.
pub struct Records {
    file: File,
    /// How much of the file is looked at.
    length: u64,
    /// The end of the last record that was read.
    offset: u64,
    block: Vec<u8>,
    block_start: Option<u64>,
}

impl Records {
    pub fn new(file: File) -> io::Result<Records> {
        let length = file.metadata()?.len();
        Ok(Records {
            file,
            length,
            offset: 0,
            block: Vec::new(),
            block_start: None,
        })
    }

    /// Takes in what has been added to the file since it was opened.
    pub fn extend(&mut self) -> io::Result<()> {
        self.length = self.file.metadata()?.len();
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

    /// Looks at what is left, once there is no next record.
    pub fn rest(&mut self) -> io::Result<Rest> {
        let start = past_padding(self.offset);
        if start >= self.length {
            return Ok(Rest::Nothing);
        }
        if let Some((_, end)) = self.record_at(start, Lengths::Mended)? {
            return Ok(Rest::Damaged { resume: end });
        }
        let mut at = start;
        while at < self.length {
            at = match self.fragment_at(at, Lengths::AsWritten)? {
                Some(Fragment {
                    kind: Kind::Whole | Kind::First,
                    ..
                }) if at > start => {
                    return Ok(Rest::Damaged { resume: at });
                }
                Some(fragment) => past_padding(fragment.end),
                None => at + 1,
            };
        }
        Ok(Rest::Torn)
    }

    fn next_with(&mut self, lengths: Lengths) -> io::Result<Option<Vec<u8>>> {
        let Some((record, end)) = self.record_at(self.offset, lengths)? else {
            return Ok(None);
        };
        self.offset = end;
        Ok(Some(record))
    }

    /// The record that begins at `at`, and where it ends.
    fn record_at(&mut self, mut at: u64, lengths: Lengths) -> io::Result<Option<(Vec<u8>, u64)>> {
        let mut record = Vec::new();
        let mut expected = [Kind::Whole, Kind::First];
        while let Some(fragment) = self.fragment_at(past_padding(at), lengths)? {
            if !expected.contains(&fragment.kind) {
                break;
            }
            record.extend_from_slice(fragment.payload);
            at = fragment.end;
            if matches!(fragment.kind, Kind::Whole | Kind::Last) {
                return Ok(Some((record, at)));
            }
            expected = [Kind::Middle, Kind::Last];
        }
        Ok(None)
    }

    fn fragment_at(&mut self, at: u64, lengths: Lengths) -> io::Result<Option<Fragment<'_>>> {
        let Some((header, after)) = self.rest_of_block(at)?.split_first_chunk::<HEADER_BYTES>()
        else {
            return Ok(None);
        };
        let [c0, c1, c2, c3, low, high, kind_byte] = *header;
        let kind = match kind_byte {
            1 => Kind::Whole,
            2 => Kind::First,
            3 => Kind::Middle,
            4 => Kind::Last,
            _ => return Ok(None),
        };
        let bits_to_try = if lengths == Lengths::Mended {
            u16::BITS
        } else {
            0
        };
        let flips = std::iter::once(0).chain((0..bits_to_try).map(|bit| 1 << bit));
        let mut payloads = flips
            .filter_map(|flip| after.get(..usize::from(u16::from_le_bytes([low, high]) ^ flip)));
        let payload = payloads.find(|payload| {
            masked_crc(&[&[kind_byte], payload]) == u32::from_le_bytes([c0, c1, c2, c3])
        });
        Ok(payload.map(|payload| Fragment {
            kind,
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
            (&self.file).take(bytes).read_to_end(&mut self.block)?;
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
