//! Numbers as bytes: LEB128 varints, and arrays packed to the bits that they need.

use bitpacking::{BitPacker, BitPacker4x};

use crate::{Error, Result};

const GROUP: usize = BitPacker4x::BLOCK_LEN;

#[inline]
pub fn put_varint(out: &mut Vec<u8>, value: u32) {
    put_wide_varint(out, value.into());
}

#[inline]
pub fn put_wide_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends a length and that many bytes.
#[inline]
pub fn put_slice(out: &mut Vec<u8>, bytes: &[u8]) {
    put_varint(out, bytes.len() as u32);
    out.extend_from_slice(bytes);
}

/// How many bytes `a` and `b` begin with alike.
#[inline]
pub fn shared_prefix(a: &[u8], b: &[u8]) -> usize {
    let mut shared = 0;
    for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        let difference = u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b);
        if difference != 0 {
            return shared + difference.trailing_zeros() as usize / 8;
        }
        shared += 8;
    }
    let rest = a[shared..].iter().zip(&b[shared..]);
    shared + rest.take_while(|(a, b)| a == b).count()
}

/// Appends each whole group of 128 values as a bit width and the packed bits, then the rest as
/// varints. The count is not written.
pub fn put_packed(out: &mut Vec<u8>, values: &[u32]) {
    let packer = BitPacker4x::new();
    let (groups, rest) = values.as_chunks::<GROUP>();
    for group in groups {
        let width = packer.num_bits(group);
        out.push(width);
        let start = out.len();
        out.resize(start + BitPacker4x::compressed_block_size(width), 0);
        packer.compress(group, &mut out[start..], width);
    }
    rest.iter().for_each(|&value| put_varint(out, value));
}

/// The step from `previous` to `next`, small when they are close in either order.
pub fn zigzag(previous: u32, next: u32) -> u32 {
    let step = next.wrapping_sub(previous) as i32;
    (step << 1 ^ step >> 31) as u32
}

/// Undoes [`zigzag`].
pub fn unzigzag(previous: u32, step: u32) -> u32 {
    previous.wrapping_add(step >> 1 ^ (step & 1).wrapping_neg())
}

/// Bytes being read from the front.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0
            .split_off(..count)
            .ok_or_else(|| Error::corrupt("a block ends too soon"))
    }

    #[inline]
    pub fn varint(&mut self) -> Result<u32> {
        let mut value = 0;
        for shift in [0, 7, 14, 21, 28] {
            let byte = self.take(1)?[0];
            value |= u32::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Error::corrupt("a number in a block is too long"))
    }

    /// A varint of up to 64 bits, as RocksDB writes offsets in a file.
    pub fn wide_varint(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.take(1)?[0];
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Error::corrupt("a number in a block is too long"))
    }

    #[inline]
    pub fn slice(&mut self) -> Result<&'a [u8]> {
        let length = self.varint()?;
        self.take(length as usize)
    }

    pub fn packed(&mut self, count: usize) -> Result<Vec<u32>> {
        let packer = BitPacker4x::new();
        let mut values = vec![0; count];
        let (groups, rest) = values.as_chunks_mut::<GROUP>();
        for group in groups {
            let width = self.take(1)?[0];
            if width > 32 {
                return Err(Error::corrupt("a block has an impossible bit width"));
            }
            packer.decompress(
                self.take(BitPacker4x::compressed_block_size(width))?,
                group,
                width,
            );
        }
        for value in rest {
            *value = self.varint()?;
        }
        Ok(values)
    }
}
