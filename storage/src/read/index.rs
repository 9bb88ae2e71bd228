//! Finding records through the index of a [unique key](crate::UniqueKey).

use super::Snapshot;
use crate::format::edges::{source, target};
use crate::format::unique::{IndexEntry, IndexedValue, indexed_properties};
use crate::format::{catalog, keys};
use crate::{Error, Record, Result};

/// The records of an edge are searched this many at a time.
const SEARCHED_RECORDS: usize = 16;

/// A record that the index has led to.
pub struct FoundRecord {
    /// Its edge's source and target.
    pub ends: [u32; 2],
    /// Its place among the records of that edge.
    pub place: u32,
    /// Its properties.
    pub record: Record,
}

impl Snapshot {
    /// Whether the values of this property of `label` are in the index.
    pub fn is_indexed(&self, label: u32, property: u32) -> bool {
        let name = &self.labels()[label as usize].name;
        indexed_properties(self.keys(), name, self.label_records(label)).contains(&property)
    }

    /// The source and the target of each edge that has a record with the fingerprint of `value`.
    pub fn edges_with(&self, value: IndexedValue) -> Result<Vec<[u32; 2]>> {
        let entries = self.entries(value)?.into_iter();
        Ok(entries.map(|(ends, _)| ends).collect())
    }

    /// The records that have the fingerprint of `value`, by the [function](crate::Hints::fingerprint)
    /// that the graph was written with. Their values need not be equal.
    pub fn records_with(
        &self,
        value: IndexedValue,
        fingerprint: fn(&[u8]) -> u64,
    ) -> Result<Vec<FoundRecord>> {
        let mut found = Vec::new();
        for (ends, entry) in self.entries(value)? {
            let name = self.label_records(value.label).name(value.property)?;
            let has_it = |record: &Record| {
                let mut properties = record.iter();
                properties.any(|(own, term)| own == name && fingerprint(term) == value.fingerprint)
            };
            let records = self.records_of(ends[0], value.label, ends[1])?;
            let wanted = found.len() + entry.records as usize;
            let mut end = records.count().min(entry.last_place as usize + 1);
            let mut step = SEARCHED_RECORDS;
            while found.len() < wanted {
                if end == 0 {
                    return Err(Error::corrupt(
                        "a key's index names a record that does not exist",
                    ));
                }
                let start = end.saturating_sub(step);
                let placed = records.read(start..end)?.into_iter().zip(start as u32..);
                for (record, place) in placed.filter(|(record, _)| has_it(record)) {
                    found.push(FoundRecord {
                        ends,
                        place,
                        record,
                    });
                }
                end = start;
                step *= 2;
            }
        }
        Ok(found)
    }

    fn entries(&self, value: IndexedValue) -> Result<Vec<([u32; 2], IndexEntry)>> {
        let prefix = value.prefix(self.generation());
        let mut entries = Vec::new();
        self.view()
            .scan(prefix.bytes(), prefix.len(), |key, entry| {
                let edge = u64::from_be_bytes(keys::fixed(key)?);
                if source(edge).max(target(edge)) >= self.node_count() {
                    return Err(Error::corrupt(
                        "a key's index names a node that does not exist",
                    ));
                }
                entries.push(([source(edge), target(edge)], catalog::decode(entry)?));
                Ok(true)
            })?;
        Ok(entries)
    }

    /// Reads all of the index, and returns the values whose fingerprint several records have.
    pub fn shared_values(&self) -> Result<Vec<IndexedValue>> {
        let prefix = self.generation().index();
        let mut shared = Vec::new();
        let mut last = None;
        self.view()
            .scan(prefix.bytes(), prefix.len(), |key, entry| {
                let (value, _) = IndexedValue::decode(key)?;
                let entry: IndexEntry = catalog::decode(entry)?;
                let is_shared = last.replace(value) == Some(value) || entry.records > 1;
                if is_shared && shared.last() != Some(&value) {
                    shared.push(value);
                }
                Ok(true)
            })?;
        Ok(shared)
    }
}
