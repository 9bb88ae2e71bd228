//! Computed values that have no room in memory, one after another in a scratch file.

use once_cell::sync::OnceCell;
use parking_lot::Mutex;

use super::{ScratchFile, push_sized, take_size};
use crate::Result;

/// Values begin at multiples of this many bytes, and a value's *place* is which multiple.
const ALIGNMENT: usize = 16;

/// The first read of a value takes this many bytes, which is the whole of most.
const FIRST_BYTES: u64 = 128;

pub struct ValueLog {
    file: OnceCell<ScratchFile>,
    tail: Mutex<Tail>,
    /// The tail is written out when it has this many bytes.
    tail_bytes: usize,
}

/// The latest values, which are often read again at once.
#[derive(Default)]
struct Tail {
    /// How many bytes come before it.
    start: u64,
    bytes: Vec<u8>,
}

impl ValueLog {
    pub fn new(tail_bytes: usize) -> ValueLog {
        ValueLog {
            file: OnceCell::new(),
            tail: Mutex::default(),
            tail_bytes,
        }
    }

    /// How many bytes have gone to the file.
    pub fn written_bytes(&self) -> u64 {
        self.tail.lock().start
    }

    /// Returns the place of `value`.
    pub fn push(&self, value: &[u8]) -> Result<u64> {
        let tail = &mut *self.tail.lock();
        if tail.bytes.len() > self.tail_bytes {
            let file = self.file.get_or_try_init(ScratchFile::new)?;
            tail.start = file.append(&tail.bytes)?.end;
            tail.bytes.clear();
        }
        let start = tail.start + tail.bytes.len() as u64;
        push_sized(&mut tail.bytes, value);
        let padded = tail.bytes.len().next_multiple_of(ALIGNMENT);
        tail.bytes.resize(padded, 0);
        Ok(start / ALIGNMENT as u64)
    }

    pub fn get(&self, place: u64) -> Result<Vec<u8>> {
        let start = place * ALIGNMENT as u64;
        let tail = self.tail.lock();
        let Some(file) = self.file.get().filter(|_| start < tail.start) else {
            let mut rest = &tail.bytes[(start - tail.start) as usize..];
            return Ok(super::take_sized(&mut rest).to_vec());
        };
        let end = tail.start.min(start + FIRST_BYTES);
        drop(tail);
        let mut bytes = Vec::new();
        file.read(start..end, &mut bytes)?;
        let mut rest = &bytes[..];
        let length = take_size(&mut rest);
        if let Some(value) = rest.get(..length) {
            return Ok(value.to_vec());
        }
        let start = end - rest.len() as u64;
        file.read(start..start + length as u64, &mut bytes)?;
        Ok(bytes)
    }
}
