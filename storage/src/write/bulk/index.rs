//! Writing the [index of the keys](crate::format::unique) for a new generation.

use super::Build;
use super::sorter::Sorter;
use crate::disk::new_table::{FinishedTable, NewTable};
use crate::format::catalog;
use crate::format::edges::pair;
use crate::format::records::unpack;
use crate::format::unique::{IndexEntry, IndexedValue, indexed_properties};
use crate::{Hints, LabelRecords, Result, UniqueKey};

impl Build<'_> {
    /// `counts` are those of each label that has records, in order of label.
    pub(super) fn write_index(
        &self,
        mut table: NewTable,
        keys: &[UniqueKey],
        counts: &[(u32, LabelRecords)],
        hints: Hints,
    ) -> Result<Option<FinishedTable>> {
        for &(label, ref counts) in counts {
            let name = &self.merged.labels[label as usize].0;
            for property in indexed_properties(keys, name, counts) {
                let sorted = self.sort_values(name, counts.name(property)?, hints)?;
                let put = |table: &mut NewTable, (key, entry): (u128, IndexEntry)| {
                    let value = IndexedValue {
                        label,
                        property,
                        fingerprint: (key >> u64::BITS) as u64,
                    };
                    let edge = (key as u64).to_be_bytes();
                    table.put(
                        value.prefix(self.generation).with(&edge),
                        &catalog::encode(&entry),
                    )
                };
                let mut pending: Option<(u128, IndexEntry)> = None;
                sorted.drain(|key, place| {
                    let finished = pending.take_if(|(earlier, _)| *earlier != key);
                    finished.map_or(Ok(()), |finished| put(&mut table, finished))?;
                    let (_, entry) = pending.get_or_insert((key, IndexEntry::default()));
                    entry.add(catalog::decode(place)?);
                    Ok(())
                })?;
                pending.map_or(Ok(()), |last| put(&mut table, last))?;
            }
        }
        table.finish()
    }

    /// The place of each record of `label` that has `property`, under its value's fingerprint
    /// followed by its edge.
    fn sort_values(&self, label: &str, property: &str, hints: Hints) -> Result<Sorter<'_, u128>> {
        let spool = &self.merged.spool;
        // A record's place shows only once the records are in order of edge.
        let mut by_edge = Sorter::new(spool, self.sort_bytes / 2);
        for part in &self.merged.records[label] {
            let own_number = part.names.iter().position(|name| name == property);
            part.for_each(spool, |[source, target], record| {
                let value = unpack(record).find(|it| Some(it.0 as usize) == own_number);
                let fingerprint = value.map(|(_, term)| (hints.fingerprint)(term).to_be_bytes());
                by_edge.push(pair(source, target), fingerprint.as_slice().as_flattened())
            })?;
        }
        let mut by_value = Sorter::new(spool, self.sort_bytes / 2);
        let mut last_edge = None;
        let mut place = 0u32;
        by_edge.drain(|edge: u64, fingerprint| {
            place = if last_edge.replace(edge) == Some(edge) {
                place + 1
            } else {
                0
            };
            let Ok(fingerprint) = fingerprint.try_into().map(u64::from_be_bytes) else {
                return Ok(());
            };
            let key = u128::from(fingerprint) << u64::BITS | u128::from(edge);
            by_value.push(key, &catalog::encode(&place))
        })?;
        Ok(by_value)
    }
}
