//! A *batch*, which is what one record of a log holds: a sequence number (8 bytes), a count (4),
//! and that many operations. So a batch shows where it ends, even without the record's header.

use crate::format::bytes::Reader;
use crate::{Error, Result};

pub const HEADER_BYTES: usize = 12;
const DELETE: u8 = 0x0;
pub const PUT: u8 = 0x1;
const DELETE_RANGE: u8 = 0xF;

/// RocksDB's sequence number counts the keys that were ever written, so it stays far below this.
const MAX_SEQUENCE: u64 = 1 << 48;

/// Reads the batch that `bytes` begin with, and returns its length. `visit` is given each key, with
/// its value unless it is deleted.
pub fn read(bytes: &[u8], mut visit: impl FnMut(&[u8], Option<&[u8]>)) -> Result<usize> {
    let mut reader = Reader(bytes);
    let header = reader.take(HEADER_BYTES)?;
    let count = u32::from_le_bytes([header[8], header[9], header[10], header[11]]);
    for _ in 0..count {
        match reader.take(1)?[0] {
            DELETE => visit(reader.slice()?, None),
            PUT => visit(reader.slice()?, Some(reader.slice()?)),
            // Release 0.1 deleted the range of a generation that nothing pointed to.
            DELETE_RANGE => _ = [reader.slice()?, reader.slice()?],
            _ => {
                return Err(Error::corrupt(
                    "a log holds an operation that wendb never writes",
                ));
            }
        }
    }
    Ok(bytes.len() - reader.0.len())
}

/// The length of the batch that `bytes` begin with, if all of it is there.
pub fn length(bytes: &[u8]) -> Option<usize> {
    read(bytes, |_, _| {}).ok()
}

/// Whether a batch could begin with `bytes`. Random ones pass once in 65,536 times.
pub fn may_begin_with(bytes: &[u8]) -> bool {
    let sequence = bytes.first_chunk().copied().map(u64::from_le_bytes);
    sequence.is_none_or(|sequence| sequence < MAX_SEQUENCE)
}
