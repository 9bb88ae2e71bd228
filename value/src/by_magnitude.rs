//! A table in memory for finding the numbers, times and Booleans that equal a given one.

use smallvec::SmallVec;

use crate::Semantics;
use crate::encoding::Parts;
use crate::magnitude::{magnitude_of, scale};
use crate::numeric::NumericType;
use crate::zones::zones;

/// Terms that can equal others, as `1` equals `1.0`. Each is known by a number of the caller's.
#[derive(Default)]
pub struct ByMagnitude {
    /// By scale, each term's number after its amount, in order.
    scales: [Vec<(u64, u32)>; scale::DURATION as usize + 1],
    /// The numeric literals that have no magnitude, such as NaN.
    unmeasured: Vec<u32>,
}

impl ByMagnitude {
    /// Whether `term` belongs in such a table. Any other equals only itself.
    pub fn takes(term: Parts) -> bool {
        magnitude_of(term).is_some() || NumericType::of_literal(term).is_some()
    }

    /// Adds `term`, if it [belongs](Self::takes).
    pub fn add(&mut self, term: Parts, number: u32) {
        match magnitude_of(term) {
            Some(found) => self.scales[usize::from(found.scale)].push((found.amount, number)),
            None if NumericType::of_literal(term).is_some() => self.unmeasured.push(number),
            None => {}
        }
    }

    /// Makes it ready to be searched.
    pub fn sorted(mut self) -> ByMagnitude {
        // Most are in a few sorted runs already, which a stable sort finds.
        self.scales.iter_mut().for_each(|entries| entries.sort());
        self
    }

    /// The terms that may equal `term`, for the caller to compare.
    pub fn candidates(&self, term: Parts, semantics: Semantics) -> SmallVec<[u32; 8]> {
        let mut found = SmallVec::from_slice(&self.unmeasured);
        let zones = magnitude_of(term).and_then(|magnitude| zones(magnitude, semantics));
        let Some(zones) = zones else {
            found.extend(self.scales.iter().flatten().map(|entry| entry.1));
            return found;
        };
        for zone in zones {
            let entries = &self.scales[usize::from(zone.scale)];
            let first = entries.partition_point(|entry| entry.0 < *zone.near.start());
            let from_first = entries[first..].iter();
            let near = from_first.take_while(|entry| zone.near.contains(&entry.0));
            found.extend(near.map(|entry| entry.1));
        }
        found
    }
}
