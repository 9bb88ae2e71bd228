//! Applying edits to records, by rewriting only the record blocks and columns that they fall in.
//!
//! Each direction is given the same changes in the same order, so both come to hold the same
//! records. The label's counts are kept on the forward pass.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::edits::{RecordChange, RecordEdit};
use super::{Applied, Hints};
use crate::format::catalog::{self, Head};
use crate::format::edges::{pair, source};
use crate::format::journal::{ChangedPages, List};
use crate::format::keys::Generation;
use crate::format::records::{
    EncodedRecords, PackedRecords, RecordCutter, pack, page_bound, unpack,
};
use crate::read::whole_records::{StoredRecords, records_from};
use crate::view::View;
use crate::{Error, LabelRecords, PAGE_NODES, Property, Record, Result};

/// A change whose record has been packed, in order of property.
type PackedChange = RecordChange<Vec<u8>>;

/// Changes the records of one label.
pub struct RecordEditor<'a> {
    pub label: u32,
    pub counts: LabelRecords,
    pub hints: Hints,
    pub view: &'a mut View,
    pub head: &'a mut Head,
    pub changed_pages: &'a mut ChangedPages,
    pub applied: &'a mut Applied,
}

impl RecordEditor<'_> {
    /// Applies `edits` to the label `name`. `id_of` gives the node of each of their terms.
    pub fn apply(mut self, name: &str, edits: &[RecordEdit], id_of: &[Option<u32>]) -> Result<()> {
        let adds = |edit: &RecordEdit| matches!(edit.change, RecordChange::Add(_));
        if self.counts.records == 0 && !edits.iter().any(adds) {
            return Ok(());
        }
        let changes = self.pack_all(edits, id_of);
        self.counts.check_limits(name)?;
        let records_before = self.counts.records;
        for backward in [false, true] {
            let turn = if backward { u32::BITS } else { 0 };
            let turned = changes
                .iter()
                .map(|(edge, change)| (edge.rotate_left(turn), change));
            let mut sorted: Vec<_> = turned.collect();
            sorted.sort_by_key(|&(edge, _)| edge);
            self.change_list((self.label, backward), &sorted)?;
        }
        self.counts.check_limits(name)?;

        self.head.records = self.head.records - records_before + self.counts.records;
        let prefix = Generation(self.head.generation).label_records();
        let counts = (self.counts.records > 0).then(|| catalog::encode(&self.counts));
        self.view
            .set(prefix.with(&self.label.to_be_bytes()), counts);
        Ok(())
    }

    /// The changes that can have an effect, each with its edge. New properties get their numbers.
    fn pack_all(
        &mut self,
        edits: &[RecordEdit],
        id_of: &[Option<u32>],
    ) -> Vec<(u64, PackedChange)> {
        let mut numbering = Numbering::of(&mut self.counts);
        let mut changes = Vec::new();
        for RecordEdit { ends, change } in edits {
            let [Some(source), Some(target)] = ends.map(|term| id_of[term as usize]) else {
                continue;
            };
            let packed = match change {
                RecordChange::Add(record) => {
                    record.iter().for_each(|(name, _)| numbering.admit(name));
                    numbering.pack(record).map(RecordChange::Add)
                }
                RecordChange::Remove(record) => numbering.pack(record).map(RecordChange::Remove),
                RecordChange::Clear => Some(RecordChange::Clear),
            };
            changes.extend(packed.map(|change| (pair(source, target), change)));
        }
        changes
    }

    /// `changes` ascend by edge.
    fn change_list(&mut self, list: List, mut changes: &[(u64, &PackedChange)]) -> Result<()> {
        while let Some(&(first, _)) = changes.first() {
            let stored = records_from(self.view, self.head, list, first)?;
            let stored = stored.unwrap_or_else(|| StoredRecords {
                bound: page_bound(first),
                properties: Vec::new(),
                records: PackedRecords::default(),
            });
            let count = changes.partition_point(|&(edge, _)| edge <= stored.bound);
            let (own, rest) = changes.split_at(count);
            if let Some(records) = self.merge(list, &stored.records, own)? {
                self.replace(list, &stored, &records)?;
                let pages = self.changed_pages.lists.entry(list).or_default();
                pages.insert(source(first) / PAGE_NODES);
            }
            changes = rest;
        }
        Ok(())
    }

    /// The records of a block after `changes`, or `None` if those have no effect.
    fn merge(
        &mut self,
        (_, backward): List,
        old: &PackedRecords,
        changes: &[(u64, &PackedChange)],
    ) -> Result<Option<PackedRecords>> {
        let mut old = old.iter().peekable();
        let mut new = PackedRecords::default();
        let mut added: Vec<&[u8]> = Vec::new();
        let mut removed: Vec<&[u8]> = Vec::new();
        for of_edge in changes.chunk_by(|a, b| a.0 == b.0) {
            let edge = of_edge[0].0;
            while let Some((other, record)) = old.next_if(|&(other, _)| other < edge) {
                new.push(other, record);
            }
            let mut records = VecDeque::new();
            while let Some((_, record)) = old.next_if(|&(other, _)| other == edge) {
                records.push_back(record);
            }
            let had_some = !records.is_empty();
            for (_, change) in of_edge {
                match change {
                    RecordChange::Add(record) => {
                        records.push_back(record);
                        added.push(record);
                    }
                    RecordChange::Remove(record) => {
                        let is_alike = |other: &&[u8]| self.are_alike(other, record);
                        let same = records.iter().position(|other| other == record);
                        let place = same.or_else(|| records.iter().position(is_alike));
                        removed.extend(place.and_then(|place| records.remove(place)));
                    }
                    RecordChange::Clear => removed.extend(records.drain(..)),
                }
            }
            if !backward {
                self.counts.edges += u64::from(!records.is_empty());
                lower(&mut self.counts.edges, had_some.into())?;
            }
            records.iter().for_each(|record| new.push(edge, record));
        }
        old.for_each(|(edge, record)| new.push(edge, record));
        if !backward {
            self.count(&added, &removed)?;
        }
        Ok((!added.is_empty() || !removed.is_empty()).then_some(new))
    }

    /// Whether two packed records have the same properties, with values that are equal or twins.
    fn are_alike(&self, one: &[u8], other: &[u8]) -> bool {
        let mut others = unpack(other);
        let has_each = unpack(one).all(|(property, value)| {
            others.next().is_some_and(|(theirs, their_value)| {
                theirs == property
                    && (value == their_value || (self.hints.is_twin)(value, their_value))
            })
        });
        has_each && others.next().is_none()
    }

    fn count(&mut self, added: &[&[u8]], removed: &[&[u8]]) -> Result<()> {
        for (property, value) in added.iter().flat_map(|record| unpack(record)) {
            self.counts.properties[property as usize].count(value, self.hints);
        }
        for (property, value) in removed.iter().flat_map(|record| unpack(record)) {
            let property = self.counts.properties.get_mut(property as usize);
            let uncounted = property.and_then(|property| property.uncount(value, self.hints));
            uncounted.ok_or_else(miscounted)?;
        }
        self.counts.records += added.len() as u64;
        self.applied.records_added += added.len() as u64;
        self.applied.records_removed += removed.len() as u64;
        lower(&mut self.counts.records, removed.len() as u64)
    }

    /// Stores `records` in place of the block `old`.
    fn replace(&mut self, list: List, old: &StoredRecords, records: &PackedRecords) -> Result<()> {
        let (label, backward) = list;
        let generation = Generation(self.head.generation);
        let block_key = |bound: u64| {
            generation
                .record_blocks(label, backward)
                .with(&bound.to_be_bytes())
        };
        let column_key = |property, bound: u64| {
            generation
                .column_blocks(label, backward, property)
                .with(&bound.to_be_bytes())
        };
        self.view.set(block_key(old.bound), None);
        for &property in &old.properties {
            self.view.set(column_key(property, old.bound), None);
        }
        let cutter = RecordCutter::new(|encoded: EncodedRecords| {
            self.view.put(block_key(encoded.bound), encoded.block);
            for (property, block) in encoded.columns {
                self.view.put(column_key(property, encoded.bound), block);
            }
            Ok(())
        });
        cutter.cut_evenly(records, old.bound)
    }
}

/// The numbers of a label's properties. A new property takes over the number of one that no record
/// has any more, so that properties can come and go for ever.
struct Numbering<'a> {
    properties: &'a mut Vec<Property>,
    numbers: HashMap<String, u32>,
    /// The least comes last.
    unused: Vec<u32>,
}

impl<'a> Numbering<'a> {
    fn of(counts: &'a mut LabelRecords) -> Self {
        let in_use = counts
            .in_use()
            .map(|(number, property)| (property.name.clone(), number));
        let numbers = in_use.collect();
        let all = (0..counts.properties.len() as u32).rev();
        let unused = all.filter(|&number| counts.properties[number as usize].records() == 0);
        Numbering {
            numbers,
            unused: unused.collect(),
            properties: &mut counts.properties,
        }
    }

    fn admit(&mut self, name: &str) {
        if self.numbers.contains_key(name) {
            return;
        }
        let number = self.unused.pop().unwrap_or_else(|| {
            self.properties.push(Property::default());
            self.properties.len() as u32 - 1
        });
        self.properties[number as usize] = Property::named(name);
        self.numbers.insert(name.to_owned(), number);
    }

    /// `None` if it has a property that the label lacks.
    fn pack(&self, record: &Record) -> Option<Vec<u8>> {
        let numbered = record
            .iter()
            .map(|(name, value)| Some((*self.numbers.get(name)?, value)));
        let mut numbered: Vec<_> = numbered.collect::<Option<_>>()?;
        numbered.sort_unstable_by_key(|&(number, _)| number);
        let mut packed = Vec::new();
        for (number, value) in numbered {
            pack(&mut packed, number, value);
        }
        Some(packed)
    }
}

fn lower(count: &mut u64, by: u64) -> Result<()> {
    *count = count.checked_sub(by).ok_or_else(miscounted)?;
    Ok(())
}

fn miscounted() -> Error {
    Error::corrupt("its counts do not match its records")
}
