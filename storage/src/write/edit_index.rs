//! Keeping the [index of a key](crate::format::unique) in step with the records of its label.

use super::edge_editor::{Effects, PlacedRecord};
use crate::format::catalog;
use crate::format::keys::{self, Generation};
use crate::format::records::unpack;
use crate::format::unique::{IndexEntry, IndexedValue};
use crate::view::View;
use crate::{Error, Result};

pub struct IndexEditor<'a> {
    pub generation: Generation,
    pub label: u32,
    /// The properties that are indexed.
    pub properties: &'a [u32],
    pub fingerprint: fn(&[u8]) -> u64,
}

/// One record's part in the index.
#[derive(PartialEq)]
struct Posting {
    value: IndexedValue,
    edge: u64,
    place: u32,
}

impl IndexEditor<'_> {
    /// Returns the values that a record has come to have while another had their fingerprint.
    pub fn apply(&self, effects: &Effects, view: &mut View) -> Result<Vec<IndexedValue>> {
        let come = self.postings(&effects.come);
        let gone = self.postings(&effects.gone);
        // Most changes to a record leave its key alone.
        if come == gone && effects.changed as usize == effects.come.len() {
            return Ok(Vec::new());
        }
        let mut shared = Vec::new();
        for posting in &come {
            if self.add(posting, view)? {
                shared.push(posting.value);
            }
        }
        gone.iter()
            .try_for_each(|posting| self.remove(posting, view))?;
        Ok(shared)
    }

    fn postings(&self, records: &[PlacedRecord]) -> Vec<Posting> {
        let mut postings = Vec::new();
        for &PlacedRecord {
            edge,
            place,
            ref packed,
        } in records
        {
            for (property, term) in unpack(packed).filter(|it| self.properties.contains(&it.0)) {
                let value = IndexedValue {
                    label: self.label,
                    property,
                    fingerprint: (self.fingerprint)(term),
                };
                postings.push(Posting { value, edge, place });
            }
        }
        postings
    }

    /// Says whether another record has the fingerprint.
    fn add(&self, posting: &Posting, view: &mut View) -> Result<bool> {
        let prefix = posting.value.prefix(self.generation);
        let key = prefix.with(&posting.edge.to_be_bytes());
        let mut first = None;
        view.scan(prefix.bytes(), prefix.len(), |edge, _| {
            first = Some(u64::from_be_bytes(keys::fixed(edge)?));
            Ok(false)
        })?;
        let mut entry = match first {
            Some(_) => IndexEntry::read(view, &key)?,
            None => IndexEntry::default(),
        };
        entry.add(posting.place);
        view.put(key, catalog::encode(&entry));
        Ok(first.is_some())
    }

    fn remove(&self, posting: &Posting, view: &mut View) -> Result<()> {
        let prefix = posting.value.prefix(self.generation);
        let key = prefix.with(&posting.edge.to_be_bytes());
        let mut entry = IndexEntry::read(view, &key)?;
        let left = entry.records.checked_sub(1);
        entry.records = left.ok_or_else(|| Error::corrupt("a key's index lacks a record"))?;
        view.set(key, (entry.records > 0).then(|| catalog::encode(&entry)));
        Ok(())
    }
}
