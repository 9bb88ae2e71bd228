//! Unique keys, and the index that finds a record by one.
//!
//! For each key that names a label and one of its properties, the index has an entry for each edge
//! and [fingerprint](crate::Hints::fingerprint) of a value there. An entry cannot name a record,
//! because a record's place falls whenever an earlier one is removed. It says where to start looking
//! instead. The store only keeps the index: it is for the layer above to refuse a repeated value.

use bincode::{Decode, Encode};

use super::catalog;
use super::keys::{self, Generation};
use crate::view::View;
use crate::{LabelRecords, Result};

/// The name of the note that lists the keys.
pub const NOTE: &str = "keys";

/// A promise that no two nodes of a type, or records of a label, share a value of `property`.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct UniqueKey {
    /// The whole name of the type or the label.
    pub owner: String,
    /// The whole name of the property.
    pub property: String,
}

pub fn read_keys(view: &View) -> Result<Vec<UniqueKey>> {
    let note = view.get(&keys::note(NOTE))?;
    note.map_or(Ok(Vec::new()), |note| catalog::decode(&note))
}

/// The numbers of the properties of `label` that are indexed. `counts` are that label's.
pub fn indexed_properties(keys: &[UniqueKey], label: &str, counts: &LabelRecords) -> Vec<u32> {
    let is_key = |name: &str| {
        keys.iter()
            .any(|key| key.owner == label && key.property == name)
    };
    let numbered = (0..).zip(&counts.properties);
    let indexed = numbered.filter(|(_, property)| is_key(&property.name));
    indexed.map(|(number, _)| number).collect()
}

/// A value of one property of one label, as the index knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct IndexedValue {
    /// The label's number.
    pub label: u32,
    /// The property's number.
    pub property: u32,
    /// Equal values have the same, and unequal ones nearly never.
    pub fingerprint: u64,
}

impl IndexedValue {
    /// What the keys of its entries begin with. Each ends with its edge.
    pub(crate) fn prefix(self, generation: Generation) -> keys::Prefix {
        generation.indexed_value(self.label, self.property, self.fingerprint)
    }

    /// The value and the edge of an entry, from the `rest` of its key after the tag.
    pub(crate) fn decode(rest: &[u8]) -> Result<(IndexedValue, u64)> {
        let bytes: [u8; 22] = keys::fixed(rest)?;
        let number = |part: &[u8]| part.iter().fold(0, |high, &low| high << 8 | u64::from(low));
        let value = IndexedValue {
            label: number(&bytes[..4]) as u32,
            property: number(&bytes[4..6]) as u32,
            fingerprint: number(&bytes[6..14]),
        };
        Ok((value, number(&bytes[14..])))
    }
}

/// What the index says of the records of one edge that have one fingerprint.
#[derive(Clone, Copy, Default, Encode, Decode)]
pub struct IndexEntry {
    /// How many there are.
    pub records: u32,
    /// None of them has a later place than this.
    pub last_place: u32,
}

impl IndexEntry {
    /// The entry at `key`. One that is missing counts no record.
    pub(crate) fn read(view: &View, key: &[u8]) -> Result<IndexEntry> {
        let stored = view.get(key)?;
        stored.map_or(Ok(IndexEntry::default()), |entry| catalog::decode(&entry))
    }

    /// Counts the record at `place`.
    pub(crate) fn add(&mut self, place: u32) {
        self.records += 1;
        self.last_place = self.last_place.max(place);
    }
}
