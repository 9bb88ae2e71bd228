//! A table in memory for finding the numbers, times, Booleans and lists that equal a given one.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use smallvec::SmallVec;

use crate::Semantics;
use crate::compound::Compound;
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
    /// Each compound's number after the hash of its value, in order.
    compounds: Vec<(u64, u32)>,
    hasher: RandomState,
}

impl ByMagnitude {
    /// Whether `term` belongs in such a table. Any other equals only itself.
    pub fn takes(term: Parts) -> bool {
        magnitude_of(term).is_some()
            || NumericType::of_literal(term).is_some()
            || Compound::of(term).is_some()
    }

    /// Adds `term`, if it [belongs](Self::takes).
    pub fn add(&mut self, term: Parts, number: u32) {
        if let Some(compound) = Compound::of(term) {
            return self
                .compounds
                .push((self.hasher.hash_one(compound), number));
        }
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
        self.compounds.sort_unstable();
        self
    }

    /// The terms that may equal `term`, for the caller to compare.
    pub fn candidates(&self, term: Parts, semantics: Semantics) -> SmallVec<[u32; 8]> {
        if let Some(compound) = Compound::of(term) {
            let hash = self.hasher.hash_one(compound);
            let first = self.compounds.partition_point(|entry| entry.0 < hash);
            let from_first = self.compounds[first..].iter();
            let alike = from_first.take_while(|entry| entry.0 == hash);
            return alike.map(|entry| entry.1).collect();
        }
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
