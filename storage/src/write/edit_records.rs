//! Applying edits to records, by rewriting only the record blocks and columns that they fall in.
//!
//! Each direction is given the same changes in the same order, so both come to hold the same
//! records. The label's counts are kept on the forward pass.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::edge_editor::{self, EdgeEditor, Effects, PackedChange, Stretch};
use super::edit_index::IndexEditor;
use super::edits::{RecordChange, RecordEdit};
use super::{Applied, Hints};
use crate::format::catalog::{self, Head};
use crate::format::edges::{pair, source};
use crate::format::journal::ChangedPages;
use crate::format::keys::{BlockKey, Generation};
use crate::format::records::{EncodedRecords, PackedRecords, RecordCutter, pack, unpack};
use crate::format::unique::{UniqueKey, indexed_properties};
use crate::read::record_list::{Home, Piece, RecordList, StoredRecords};
use crate::view::View;
use crate::{Error, LabelRecords, PAGE_NODES, Property, Record, Result};

/// Changes with their edges, ascending by edge.
type Sorted<'a> = [(u64, &'a PackedChange)];

/// Changes the records of one label.
pub struct RecordEditor<'a> {
    pub label: u32,
    pub counts: LabelRecords,
    pub keys: &'a [UniqueKey],
    pub hints: Hints,
    pub view: &'a mut View,
    pub head: &'a mut Head,
    pub changed_pages: &'a mut ChangedPages,
    pub applied: &'a mut Applied,
}

impl RecordEditor<'_> {
    /// Applies `edits` to the label `name`. `id_of` gives the node of each of their terms.
    pub fn apply(mut self, name: &str, edits: &[RecordEdit], id_of: &[Option<u32>]) -> Result<()> {
        let adds = |edit: &RecordEdit| {
            matches!(
                edit.change,
                RecordChange::Add(_) | RecordChange::AddFirst | RecordChange::Amend { .. }
            )
        };
        if self.counts.records == 0 && !edits.iter().any(adds) {
            return Ok(());
        }
        let changes = self.pack_all(edits, id_of);
        self.counts.check_limits(name)?;
        let indexed = indexed_properties(self.keys, name, &self.counts);
        let records_before = self.counts.records;
        for backward in [false, true] {
            let turn = if backward { u32::BITS } else { 0 };
            let turned = changes
                .iter()
                .map(|(edge, change)| (edge.rotate_left(turn), change));
            let mut sorted: Vec<_> = turned.collect();
            sorted.sort_by_key(|&(edge, _)| edge);
            let list = RecordList::new(self.head, (self.label, backward));
            self.change_list(list, &sorted, &indexed)?;
        }
        self.counts.check_limits(name)?;
        self.head.admit_sorts(self.counts.sorts());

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
        let mut numbering = PropertyNumbers::of(&mut self.counts);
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
                &RecordChange::Amend {
                    place,
                    ref set,
                    ref unset,
                } => {
                    set.iter().for_each(|(name, _)| numbering.admit(name));
                    let mut unset = unset.clone();
                    unset.retain(|(name, _)| numbering.numbers.contains_key(name));
                    let packed = numbering.pack(set).zip(numbering.pack(&unset));
                    packed.map(|(set, unset)| RecordChange::Amend { place, set, unset })
                }
                &RecordChange::Remove { ref record, ticket } => {
                    let packed = numbering.pack(record);
                    packed.map(|record| RecordChange::Remove { record, ticket })
                }
                RecordChange::AddFirst => Some(RecordChange::AddFirst),
                &RecordChange::RemoveAt(place) => Some(RecordChange::RemoveAt(place)),
                RecordChange::Clear => Some(RecordChange::Clear),
            };
            changes.extend(packed.map(|change| (pair(source, target), change)));
        }
        changes
    }

    /// `indexed` are the properties that have a key.
    fn change_list(
        &mut self,
        list: RecordList,
        mut changes: &Sorted,
        indexed: &[u32],
    ) -> Result<()> {
        while let Some(&(first, _)) = changes.first() {
            let mut effects = Effects::default();
            let home = list.home(self.view, first)?;
            let bound = match home {
                Home::Block(bound) | Home::NewBlock(bound) => bound,
                Home::Pieces(_) => first,
            };
            let (own, rest) = changes.split_at(changes.partition_point(|&(edge, _)| edge <= bound));
            let key = BlockKey::of_block(bound);
            let is_changed = match home {
                Home::Block(_) => {
                    let old = list.read(self.view, key)?;
                    self.change_block(list, key, &old, own, &mut effects)?
                }
                Home::NewBlock(_) => {
                    self.change_block(list, key, &StoredRecords::default(), own, &mut effects)?
                }
                Home::Pieces(pieces) => self.change_pieces(list, &pieces, own, &mut effects)?,
            };
            if is_changed {
                let pages = self.changed_pages.lists.entry((list.label, list.backward));
                pages.or_default().insert(source(first) / PAGE_NODES);
            }
            if !list.backward {
                self.index(indexed, &effects)?;
                self.count(effects)?;
            }
            changes = rest;
        }
        Ok(())
    }

    /// Makes `changes` to the block `old` at `key`, and says whether they had an effect.
    fn change_block(
        &mut self,
        list: RecordList,
        key: BlockKey,
        old: &StoredRecords,
        changes: &Sorted,
        effects: &mut Effects,
    ) -> Result<bool> {
        let mut unchanged = old.records.iter().peekable();
        let mut new = PackedRecords::default();
        let mut is_changed = false;
        for of_edge in changes.chunk_by(|a, b| a.0 == b.0) {
            let edge = of_edge[0].0;
            while let Some((other, record)) = unchanged.next_if(|&(other, _)| other < edge) {
                new.push(other, record);
            }
            let mut records = VecDeque::new();
            while let Some((_, record)) = unchanged.next_if(|&(other, _)| other == edge) {
                records.push_back(record.to_vec());
            }
            let whole = edge_editor::whole(edge, records);
            for stretch in self.change_edge(list, whole, of_edge, effects)? {
                is_changed |= stretch.is_changed;
                stretch
                    .records
                    .iter()
                    .for_each(|record| new.push(edge, record));
            }
        }
        if is_changed {
            unchanged.for_each(|(edge, record)| new.push(edge, record));
            self.replace(list, key, &old.properties)
                .cut_evenly(&new, key.bound)?;
        }
        Ok(is_changed)
    }

    /// Makes `changes` to one long edge, and says whether they had an effect.
    fn change_pieces(
        &mut self,
        list: RecordList,
        pieces: &[Piece],
        changes: &Sorted,
        effects: &mut Effects,
    ) -> Result<bool> {
        let stretches = self.change_edge(list, edge_editor::unread(pieces), changes, effects)?;
        for (stretch, number) in stretches.iter().zip(1..).filter(|(it, _)| it.is_changed) {
            let mut new = PackedRecords::default();
            for record in &stretch.records {
                new.push(stretch.key.bound, record);
            }
            let cutter = self.replace(list, stretch.key, &stretch.properties);
            cutter.cut_piece(new, stretch.key, number == pieces.len())?;
        }
        Ok(stretches.iter().any(|stretch| stretch.is_changed))
    }

    /// The `stretches` of one edge after its `changes`.
    fn change_edge(
        &mut self,
        list: RecordList,
        stretches: Vec<Stretch>,
        changes: &Sorted,
        effects: &mut Effects,
    ) -> Result<Vec<Stretch>> {
        let mut editor = EdgeEditor {
            view: self.view,
            list,
            hints: self.hints,
            edge: changes[0].0,
            count: stretches.iter().map(Stretch::len).sum(),
            stretches,
            effects,
        };
        let had_some = editor.count > 0;
        changes
            .iter()
            .try_for_each(|(_, change)| editor.apply(change))?;
        if !list.backward {
            self.counts.edges += u64::from(editor.count > 0);
            lower(&mut self.counts.edges, had_some.into())?;
        }
        Ok(editor.stretches)
    }

    /// Deletes the block at `key` with the columns of its `properties`. Returns a cutter that stores
    /// what takes its place.
    fn replace(
        &mut self,
        list: RecordList,
        key: BlockKey,
        properties: &[u32],
    ) -> RecordCutter<impl FnMut(EncodedRecords) -> Result<()>> {
        self.view.set(key.after(&list.blocks()), None);
        for &property in properties {
            self.view.set(key.after(&list.columns(property)), None);
        }
        RecordCutter::new(
            move |EncodedRecords {
                      key,
                      block,
                      columns,
                  }| {
                if key.piece.is_some() {
                    self.head.need_format_3();
                }
                self.view.put(key.after(&list.blocks()), block);
                for (property, block) in columns {
                    self.view.put(key.after(&list.columns(property)), block);
                }
                Ok(())
            },
        )
    }

    fn index(&mut self, properties: &[u32], effects: &Effects) -> Result<()> {
        let editor = IndexEditor {
            generation: Generation(self.head.generation),
            label: self.label,
            properties,
            fingerprint: self.hints.fingerprint,
        };
        let shared = editor.apply(effects, self.view)?;
        self.applied.shared_values.extend(shared);
        Ok(())
    }

    fn count(&mut self, effects: Effects) -> Result<()> {
        let Effects {
            come,
            gone,
            changed,
            found_places,
        } = effects;
        for (property, value) in come.iter().flat_map(|record| unpack(&record.packed)) {
            self.counts.properties[property as usize].count(value, self.hints);
        }
        for (property, value) in gone.iter().flat_map(|record| unpack(&record.packed)) {
            let property = self.counts.properties.get_mut(property as usize);
            let uncounted = property.and_then(|property| property.uncount(value, self.hints));
            uncounted.ok_or_else(miscounted)?;
        }
        self.applied.records_added += come.len() as u64 - changed;
        self.applied.records_removed += gone.len() as u64 - changed;
        self.applied.records_changed += changed;
        self.applied.found_places.extend(found_places);
        self.counts.records += come.len() as u64;
        lower(&mut self.counts.records, gone.len() as u64)
    }
}

/// The numbers of a label's properties. A new property takes over the number of one that no record
/// has any more, so that properties can come and go for ever.
struct PropertyNumbers<'a> {
    properties: &'a mut Vec<Property>,
    numbers: HashMap<String, u32>,
    /// The least comes last.
    unused: Vec<u32>,
}

impl<'a> PropertyNumbers<'a> {
    fn of(counts: &'a mut LabelRecords) -> Self {
        let in_use = counts
            .in_use()
            .map(|(number, property)| (property.name.clone(), number));
        let numbers = in_use.collect();
        let all = (0..counts.properties.len() as u32).rev();
        let unused = all.filter(|&number| counts.properties[number as usize].records() == 0);
        PropertyNumbers {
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
