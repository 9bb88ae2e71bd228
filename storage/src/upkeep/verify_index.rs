//! Checking the index of the keys against the records.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;

use crate::format::catalog;
use crate::format::edges::pair;
use crate::format::unique::{IndexEntry, IndexedValue, indexed_properties};
use crate::{Result, Snapshot};

impl Snapshot {
    /// Whether the index has an entry that leads to each record with a key, and no other.
    /// `fingerprint` is the [function](crate::Hints::fingerprint) that the graph was written with.
    pub fn has_sound_index(&self, fingerprint: fn(&[u8]) -> u64) -> Result<bool> {
        // Both sides sum a hash of each record's value and edge.
        let hasher = RandomState::default();
        let mut of_records = 0u64;
        let mut are_in_reach = true;
        for (name, label) in self.labels().iter().map(|it| &it.name).zip(0..) {
            let counts = self.label_records(label);
            for property in indexed_properties(self.keys(), name, counts) {
                if counts.property(counts.name(property)?) != Some(property) {
                    continue;
                }
                let mut last_edge = None;
                let mut place = 0;
                self.for_each_record(label, |source, target, record| {
                    let edge = pair(source, target);
                    place = if last_edge.replace(edge) == Some(edge) {
                        place + 1
                    } else {
                        0
                    };
                    let name = counts.name(property)?;
                    for (_, term) in record.unwrap_or_default().iter().filter(|it| it.0 == name) {
                        let value = IndexedValue {
                            label,
                            property,
                            fingerprint: fingerprint(term),
                        };
                        of_records = of_records.wrapping_add(hasher.hash_one((value, edge)));
                        are_in_reach &= self.entry(value, edge)?.last_place >= place;
                    }
                    Result::Ok(())
                })?;
            }
        }
        let mut of_index = 0u64;
        let prefix = self.generation().index();
        self.view()
            .scan(prefix.bytes(), prefix.len(), |key, entry| {
                let entry: IndexEntry = catalog::decode(entry)?;
                let hash = hasher.hash_one(IndexedValue::decode(key)?);
                of_index = of_index.wrapping_add(hash.wrapping_mul(entry.records.into()));
                Ok(true)
            })?;
        Ok(are_in_reach && of_records == of_index)
    }

    fn entry(&self, value: IndexedValue, edge: u64) -> Result<IndexEntry> {
        let key = value.prefix(self.generation()).with(&edge.to_be_bytes());
        IndexEntry::read(self.view(), &key)
    }
}
