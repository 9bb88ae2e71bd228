//! Column blocks: the values of one property, for each record of a [record block](super::records).
//!
//! Every value is a *stem*, perhaps followed by a number. The decimals `19.5` and `-3.0` share the
//! stem "the bytes that begin a decimal, then a number with one digit after the point", and are
//! stored as 195 and -30. Any other value is a stem by itself, so text that repeats is stored once.
//! A number is split off only if spelling it again gives the same bytes, which rules out `007`.
//!
//! A block holds:
//!
//! 1. the number of records and of stems (varints);
//! 2. for each stem, in order of first use: its shape (0 for no value, 1 for text, or 2 plus the
//!    digits after the point), the bytes shared with the stem before, and the rest;
//! 3. each record's stem (packed), unless there is one stem or one for each record;
//! 4. if there are numbers: the least (zigzag), and then how far above it each one is, as the low
//!    32 bits (packed), a byte that says whether high bits follow, and those (packed).

use std::ops::Range;

use foldhash::HashMap;

use super::bytes::{Reader, put_packed, put_slice, put_varint, put_wide_varint};
use super::properties::MAX_EDGE_BYTES;
use crate::{Error, Result};

/// Numbers are below this, so that the difference of two fits 64 bits.
const NUMBER_LIMIT: i64 = 10i64.pow(18);

/// The most digits after the point. Up to here a power of ten is exact as an `f64`.
const MAX_SCALE: u8 = 22;

/// Up to this, a whole number is exact as an `f64`.
const EXACT_DIGITS: u64 = 1 << f64::MANTISSA_DIGITS;

/// What follows a stem's bytes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Shape {
    /// The record lacks the property.
    Absent,
    Text,
    /// A number with `scale` digits after the point.
    Number {
        scale: u8,
    },
}

impl Shape {
    fn code(self) -> u32 {
        match self {
            Shape::Absent => 0,
            Shape::Text => 1,
            Shape::Number { scale } => 2 + u32::from(scale),
        }
    }

    fn of(code: u32) -> Result<Shape> {
        match code {
            0 => Ok(Shape::Absent),
            1 => Ok(Shape::Text),
            _ if code - 2 <= MAX_SCALE.into() => Ok(Shape::Number {
                scale: (code - 2) as u8,
            }),
            _ => Err(damaged()),
        }
    }

    fn is_number(self) -> bool {
        matches!(self, Shape::Number { .. })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Stem<'a> {
    bytes: &'a [u8],
    shape: Shape,
}

const ABSENT: Stem = Stem {
    bytes: &[],
    shape: Shape::Absent,
};

/// The stem and the digits of `value`, if all of it after its last byte outside ASCII is a number
/// that [`spell`] gives back.
fn split_number(value: &[u8]) -> Option<(Stem<'_>, i64)> {
    let last_other = value
        .iter()
        .rposition(|byte| !matches!(byte, b'0'..=b'9' | b'.' | b'-'));
    if last_other.is_some_and(|at| value[at].is_ascii()) {
        return None;
    }
    let (bytes, text) = value.split_at(last_other.map_or(0, |at| at + 1));
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    let point = unsigned.iter().position(|&byte| byte == b'.');
    let whole = &unsigned[..point.unwrap_or(unsigned.len())];
    let fraction = point.map_or(&[][..], |at| &unsigned[at + 1..]);
    if matches!(whole, [] | [b'0', _, ..]) || (point.is_some() && fraction.is_empty()) {
        return None;
    }
    let scale = u8::try_from(fraction.len())
        .ok()
        .filter(|&scale| scale <= MAX_SCALE)?;
    let mut digits = 0;
    for &digit in whole.iter().chain(fraction) {
        if !digit.is_ascii_digit() || digits >= NUMBER_LIMIT / 10 {
            return None;
        }
        digits = digits * 10 + i64::from(digit - b'0');
    }
    let stem = Stem {
        bytes,
        shape: Shape::Number { scale },
    };
    match unsigned.len() < text.len() {
        true if digits == 0 => None,
        true => Some((stem, -digits)),
        false => Some((stem, digits)),
    }
}

/// Appends `digits` with a point before the last `scale` of them.
fn spell(digits: i64, scale: u8, out: &mut Vec<u8>) {
    let start = out.len();
    let mut rest = digits.unsigned_abs();
    let mut written = 0;
    while rest > 0 || written <= scale {
        if written == scale && scale > 0 {
            out.push(b'.');
        }
        out.push(b'0' + (rest % 10) as u8);
        rest /= 10;
        written += 1;
    }
    if digits < 0 {
        out.push(b'-');
    }
    out[start..].reverse();
}

/// Gathers one column of a block.
#[derive(Default)]
pub struct ColumnEncoder<'a> {
    stems: Vec<Stem<'a>>,
    stem_numbers: HashMap<Stem<'a>, u32>,
    /// The stem of each record so far.
    codes: Vec<u32>,
    /// The digits of those that have a number.
    digits: Vec<i64>,
}

impl<'a> ColumnEncoder<'a> {
    /// Gives `value` to `record`, which comes after all that have been given one.
    pub fn push(&mut self, record: usize, value: &'a [u8]) {
        self.skip_to(record);
        let stem = match split_number(value) {
            Some((stem, digits)) => {
                self.digits.push(digits);
                stem
            }
            None => Stem {
                bytes: value,
                shape: Shape::Text,
            },
        };
        let code = self.code(stem);
        self.codes.push(code);
    }

    fn skip_to(&mut self, record: usize) {
        if self.codes.len() < record {
            let absent = self.code(ABSENT);
            self.codes.resize(record, absent);
        }
    }

    fn code(&mut self, stem: Stem<'a>) -> u32 {
        match self.codes.last() {
            Some(&last) if self.stems[last as usize] == stem => last,
            _ => *self.stem_numbers.entry(stem).or_insert_with(|| {
                self.stems.push(stem);
                self.stems.len() as u32 - 1
            }),
        }
    }

    /// The block, for `records` records.
    pub fn finish(mut self, records: usize) -> Vec<u8> {
        self.skip_to(records);
        let mut block = Vec::new();
        put_varint(&mut block, records as u32);
        put_varint(&mut block, self.stems.len() as u32);
        let mut previous: &[u8] = &[];
        for stem in &self.stems {
            let shared = previous
                .iter()
                .zip(stem.bytes)
                .take_while(|(a, b)| a == b)
                .count();
            put_varint(&mut block, stem.shape.code());
            put_varint(&mut block, shared as u32);
            put_slice(&mut block, &stem.bytes[shared..]);
            previous = stem.bytes;
        }
        if self.stems.len() > 1 && self.stems.len() < records {
            put_packed(&mut block, &self.codes);
        }
        put_numbers(&mut block, &self.digits);
        block
    }
}

fn put_numbers(out: &mut Vec<u8>, numbers: &[i64]) {
    let Some(&least) = numbers.iter().min() else {
        return;
    };
    put_wide_varint(out, (least << 1 ^ least >> 63) as u64);
    let half = |shift: u32| -> Vec<u32> {
        let halves = numbers
            .iter()
            .map(|number| ((number - least) >> shift) as u32);
        halves.collect()
    };
    put_packed(out, &half(0));
    let high = half(32);
    let has_high = high.iter().any(|&bits| bits != 0);
    out.push(has_high.into());
    if has_high {
        put_packed(out, &high);
    }
}

fn read_numbers(reader: &mut Reader, count: usize) -> Result<Vec<i64>> {
    if count == 0 {
        return Ok(Vec::new());
    }
    let zigzag = reader.wide_varint()?;
    let least = (zigzag >> 1 ^ (zigzag & 1).wrapping_neg()) as i64;
    let low = reader.packed(count)?.into_iter();
    let mut numbers: Vec<i64> = low.map(|bits| least.wrapping_add(bits.into())).collect();
    if reader.take(1)?[0] != 0 {
        for (number, high) in numbers.iter_mut().zip(reader.packed(count)?) {
            *number = number.wrapping_add(i64::from(high) << 32);
        }
    }
    Ok(numbers)
}

/// A stem whose bytes are in a decoded block's `text`.
struct StoredStem {
    bytes: Range<u32>,
    shape: Shape,
}

/// A decoded column block.
pub struct ColumnBlock {
    records: usize,
    stems: Vec<StoredStem>,
    text: Vec<u8>,
    /// Each record's stem; empty if there is only one.
    codes: Vec<u32>,
    /// Each record's digits, or zero; empty if no stem takes a number.
    digits: Vec<i64>,
}

impl ColumnBlock {
    /// For `records` records, none of which has the property.
    pub fn absent(records: usize) -> ColumnBlock {
        ColumnBlock {
            records,
            stems: vec![StoredStem {
                bytes: 0..0,
                shape: Shape::Absent,
            }],
            text: Vec::new(),
            codes: Vec::new(),
            digits: Vec::new(),
        }
    }

    /// Decodes a block that must be of `records` records.
    pub fn decode(block: &[u8], records: usize) -> Result<ColumnBlock> {
        let mut reader = Reader(block);
        let stated_records = reader.varint()? as usize;
        let stem_count = reader.varint()? as usize;
        if stated_records != records || !(1..=records).contains(&stem_count) {
            return Err(damaged());
        }
        let mut column = ColumnBlock::absent(records);
        column.read_stems(&mut reader, stem_count)?;
        if stem_count > 1 {
            column.codes = if stem_count == records {
                (0..records as u32).collect()
            } else {
                reader.packed(records)?
            };
        }
        if column.codes.iter().any(|&code| code as usize >= stem_count) {
            return Err(damaged());
        }

        if column.stems.iter().all(|stem| stem.shape.is_number()) {
            column.digits = read_numbers(&mut reader, records)?;
        } else if column.stems.iter().any(|stem| stem.shape.is_number()) {
            let has_number = |&record: &usize| column.stem(record).shape.is_number();
            let numbered: Vec<usize> = (0..records).filter(has_number).collect();
            let numbers = read_numbers(&mut reader, numbered.len())?;
            column.digits = vec![0; records];
            for (record, digits) in numbered.into_iter().zip(numbers) {
                column.digits[record] = digits;
            }
        }
        if reader.is_empty() {
            Ok(column)
        } else {
            Err(damaged())
        }
    }

    fn read_stems(&mut self, reader: &mut Reader, count: usize) -> Result<()> {
        self.stems.clear();
        let mut previous = 0..0;
        for _ in 0..count {
            let shape = Shape::of(reader.varint()?)?;
            let shared = reader.varint()? as usize;
            let start = self.text.len();
            if shared > previous.len() || start > 2 * MAX_EDGE_BYTES {
                return Err(damaged());
            }
            self.text
                .extend_from_within(previous.start..previous.start + shared);
            self.text.extend_from_slice(reader.slice()?);
            previous = start..self.text.len();
            let bytes = start as u32..self.text.len() as u32;
            self.stems.push(StoredStem { bytes, shape });
        }
        self.text.shrink_to_fit();
        self.stems.shrink_to_fit();
        Ok(())
    }

    #[inline]
    fn code(&self, record: usize) -> usize {
        self.codes.get(record).map_or(0, |&code| code as usize)
    }

    #[inline]
    fn stem(&self, record: usize) -> &StoredStem {
        &self.stems[self.code(record)]
    }

    /// The value of `record`. One that ends in a number is spelled out in `buffer`.
    #[inline]
    pub fn value<'a>(&'a self, record: usize, buffer: &'a mut Vec<u8>) -> Option<&'a [u8]> {
        let stem = self.stem(record);
        let bytes = &self.text[stem.bytes.start as usize..stem.bytes.end as usize];
        match stem.shape {
            Shape::Absent => None,
            Shape::Text => Some(bytes),
            Shape::Number { scale } => {
                buffer.clear();
                buffer.extend_from_slice(bytes);
                spell(self.digits[record], scale, buffer);
                Some(buffer)
            }
        }
    }

    /// Appends what `number` makes of each record's value, or NaN. If it takes the first value of a
    /// stem for the number at its end, it is not asked about the others.
    pub fn append_numbers(&self, number: fn(&[u8]) -> Option<f64>, out: &mut Vec<f64>) {
        let mut buffer = Vec::new();
        let mut ask = |record| {
            self.value(record, &mut buffer)
                .and_then(number)
                .unwrap_or(f64::NAN)
        };
        let mut readings = vec![None; self.stems.len()];
        out.extend((0..self.records).map(|record| {
            let reading = readings[self.code(record)].get_or_insert_with(|| {
                let first = ask(record);
                match self.stem(record).shape {
                    Shape::Number { scale } if !first.is_nan() => {
                        Reading::DividedBy(10u128.pow(scale.into()) as f64)
                    }
                    _ => Reading::Always(first),
                }
            });
            match *reading {
                Reading::Always(number) => number,
                // Both operands are exact, so the quotient is the nearest `f64`.
                Reading::DividedBy(power) if self.digits[record].unsigned_abs() <= EXACT_DIGITS => {
                    self.digits[record] as f64 / power
                }
                Reading::DividedBy(_) => ask(record),
            }
        }));
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        let arrays = size_of_val(&*self.codes) + size_of_val(&*self.digits);
        size_of::<Self>() + size_of_val(&*self.stems) + self.text.len() + arrays
    }
}

/// How the values of one stem become an `f64`.
#[derive(Clone, Copy)]
enum Reading {
    Always(f64),
    DividedBy(f64),
}

fn damaged() -> Error {
    Error::corrupt("a block of property values is unreadable")
}

#[cfg(test)]
mod tests;
