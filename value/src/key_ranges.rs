//! Sets of the keys by which the store sorts terms.
//!
//! A term's key is its [magnitude](crate::magnitude) if it has one, and otherwise its encoding. So
//! the strings that begin with `ab` are one range of keys, and so are the numbers below 7.

use std::ops::{Range, RangeInclusive};

use smallvec::SmallVec;

use crate::magnitude::Magnitude;

/// One key.
pub type KeyBytes = SmallVec<[u8; 24]>;
/// The keys from one up to another.
pub type KeyRange = Range<KeyBytes>;

/// Ranges of keys that are in order, and neither empty nor overlapping.
#[derive(Clone, Debug, Default)]
pub struct KeyRanges(Vec<KeyRange>);

/// The least key after `key`.
pub fn just_after(key: &[u8]) -> KeyBytes {
    key.iter().copied().chain([0]).collect()
}

/// The keys that begin with `prefix`, which is the beginning of an encoded term. With an empty one
/// those are the names.
pub fn beginning_with(prefix: &[u8]) -> KeyRange {
    let mut end = KeyBytes::from_slice(prefix);
    match end.last_mut() {
        Some(last) => *last += 1,
        None => end.push(crate::encoding::AFTER_NAMES),
    }
    prefix.into()..end
}

/// The keys of these `amounts` on `scale`.
pub fn on_scale(scale: u8, amounts: RangeInclusive<u64>) -> KeyRange {
    let key = |&amount: &u64| Magnitude { scale, amount }.key();
    key(amounts.start())[..].into()..just_after(&key(amounts.end()))
}

impl KeyRanges {
    /// Its ranges, from the least.
    pub fn ranges(&self) -> &[KeyRange] {
        &self.0
    }

    /// The keys that are in both.
    pub fn and(&self, other: &KeyRanges) -> KeyRanges {
        let mut both = Vec::new();
        for own in &self.0 {
            let first = other.0.partition_point(|theirs| theirs.end <= own.start);
            let meeting = other.0[first..].iter();
            for theirs in meeting.take_while(|theirs| theirs.start < own.end) {
                let start = (&own.start).max(&theirs.start);
                let end = (&own.end).min(&theirs.end);
                both.push(start.clone()..end.clone());
            }
        }
        KeyRanges(both)
    }
}

impl IntoIterator for KeyRanges {
    type Item = KeyRange;
    type IntoIter = std::vec::IntoIter<KeyRange>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

/// The keys that are in any of the ranges.
impl FromIterator<KeyRange> for KeyRanges {
    fn from_iter<I: IntoIterator<Item = KeyRange>>(ranges: I) -> KeyRanges {
        let ranges = ranges.into_iter();
        let mut ranges: Vec<KeyRange> = ranges.filter(|range| !range.is_empty()).collect();
        ranges.sort_unstable_by(|a, b| a.start.cmp(&b.start));
        let mut merged: Vec<KeyRange> = Vec::with_capacity(ranges.len());
        for range in ranges {
            match merged.last_mut() {
                Some(last) if range.end <= last.end => {}
                Some(last) if range.start <= last.end => last.end = range.end,
                _ => merged.push(range),
            }
        }
        KeyRanges(merged)
    }
}
