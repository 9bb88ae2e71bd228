//! The records of one edge while they are changed. Those of a long edge are read a piece at a time,
//! and only where a change falls.

use std::collections::{BTreeMap, VecDeque};

use super::Hints;
use super::edits::RecordChange;
use crate::Result;
use crate::format::keys::BlockKey;
use crate::format::records::{missing, pack, unpack};
use crate::read::record_list::{Piece, RecordList};
use crate::view::View;

/// A change whose records have been packed, in order of property.
pub type PackedChange = RecordChange<Vec<u8>>;

/// What changes have done to the records of one block. A changed record has gone, and another has come.
#[derive(Default)]
pub struct Effects {
    pub come: Vec<PlacedRecord>,
    pub gone: Vec<PlacedRecord>,
    /// How many of each were changed records.
    pub changed: u64,
    /// For each removal by value that found its record, its ticket and that record's place.
    pub found_places: Vec<(usize, u32)>,
}

pub struct PlacedRecord {
    pub edge: u64,
    pub place: u32,
    pub packed: Vec<u8>,
}

/// Some consecutive records of the edge: a piece, or all of them.
pub struct Stretch {
    pub key: BlockKey,
    /// The properties that had a column, once it has been read.
    pub properties: Vec<u32>,
    /// Empty while it is unread.
    pub records: VecDeque<Vec<u8>>,
    unread: usize,
    pub is_changed: bool,
}

impl Stretch {
    pub fn len(&self) -> usize {
        self.records.len() + self.unread
    }
}

pub struct EdgeEditor<'a> {
    pub view: &'a View,
    pub list: RecordList,
    pub hints: Hints,
    pub edge: u64,
    /// At least one.
    pub stretches: Vec<Stretch>,
    /// How many records they have together.
    pub count: usize,
    pub effects: &'a mut Effects,
}

/// The one stretch of an `edge` that is not long.
pub fn whole(edge: u64, records: VecDeque<Vec<u8>>) -> Vec<Stretch> {
    vec![Stretch {
        key: BlockKey::of_block(edge),
        properties: Vec::new(),
        records,
        unread: 0,
        is_changed: false,
    }]
}

/// The stretches of a long edge.
pub fn unread(pieces: &[Piece]) -> Vec<Stretch> {
    let stretch = |piece: &Piece| Stretch {
        key: piece.key,
        properties: Vec::new(),
        records: VecDeque::new(),
        unread: piece.records,
        is_changed: false,
    };
    pieces.iter().map(stretch).collect()
}

impl EdgeEditor<'_> {
    pub fn apply(&mut self, change: &PackedChange) -> Result<()> {
        match change {
            RecordChange::Add(record) => self.add(record.clone()),
            RecordChange::AddFirst if self.count == 0 => self.add(Vec::new()),
            RecordChange::AddFirst => Ok(()),
            RecordChange::Amend { place, set, unset } => self.amend(*place, set, unset),
            RecordChange::RemoveAt(place) => self.remove(*place),
            RecordChange::Remove { record, ticket } => {
                let is_twin = self.hints.is_twin;
                let place = match self.first_place(|other| other == record)? {
                    Some(place) => Some(place),
                    None => self.first_place(|other| are_alike(other, record, is_twin))?,
                };
                let found = place.map(|place| (*ticket, place));
                self.effects.found_places.extend(found);
                place.map_or(Ok(()), |place| self.remove(place))
            }
            RecordChange::Clear => self.clear(),
        }
    }

    fn add(&mut self, record: Vec<u8>) -> Result<()> {
        let added = self.placed(self.count as u32, record.clone());
        self.count += 1;
        self.effects.come.push(added);
        self.change(self.stretches.len() - 1)?.push_back(record);
        Ok(())
    }

    fn remove(&mut self, place: u32) -> Result<()> {
        if let Some((stretch, index)) = self.locate(place)
            && let Some(record) = self.change(stretch)?.remove(index)
        {
            let removed = self.placed(place, record);
            self.effects.gone.push(removed);
            self.count -= 1;
        }
        Ok(())
    }

    fn clear(&mut self) -> Result<()> {
        for stretch in 0..self.stretches.len() {
            if self.stretches[stretch].len() > 0 {
                for record in std::mem::take(self.change(stretch)?) {
                    let removed = self.placed(0, record);
                    self.effects.gone.push(removed);
                }
            }
        }
        self.count = 0;
        Ok(())
    }

    fn amend(&mut self, place: u32, set: &[u8], unset: &[u8]) -> Result<()> {
        let Some((stretch, index)) = self.locate(place) else {
            // An edge without records counts as having one that is empty.
            return match place == 0 && !set.is_empty() {
                true => self.add(set.to_vec()),
                false => Ok(()),
            };
        };
        let old = &self.read(stretch)?[index];
        let mut values: BTreeMap<u32, &[u8]> = unpack(old).chain(unpack(set)).collect();
        for (property, _) in unpack(unset) {
            values.remove(&property);
        }
        let mut new = Vec::new();
        for (property, value) in values {
            pack(&mut new, property, value);
        }
        if new != *old {
            let old = std::mem::replace(&mut self.change(stretch)?[index], new.clone());
            let [old, new] = [old, new].map(|record| self.placed(place, record));
            self.effects.gone.push(old);
            self.effects.come.push(new);
            self.effects.changed += 1;
        }
        Ok(())
    }

    fn placed(&self, place: u32, packed: Vec<u8>) -> PlacedRecord {
        PlacedRecord {
            edge: self.edge,
            place,
            packed,
        }
    }

    /// The stretch that has the record at `place`, and that record's index in it.
    fn locate(&self, place: u32) -> Option<(usize, usize)> {
        let mut index = place as usize;
        for (number, stretch) in self.stretches.iter().enumerate() {
            match index.checked_sub(stretch.len()) {
                Some(later) => index = later,
                None => return Some((number, index)),
            }
        }
        None
    }

    fn first_place(&mut self, is_wanted: impl Fn(&[u8]) -> bool) -> Result<Option<u32>> {
        let mut start = 0;
        for stretch in 0..self.stretches.len() {
            let records = self.read(stretch)?;
            if let Some(index) = records.iter().position(|record| is_wanted(record)) {
                return Ok(Some((start + index) as u32));
            }
            start += records.len();
        }
        Ok(None)
    }

    fn read(&mut self, stretch: usize) -> Result<&mut VecDeque<Vec<u8>>> {
        let stretch = &mut self.stretches[stretch];
        if stretch.unread > 0 {
            let stored = self.list.read(self.view, stretch.key)?;
            stretch.records = stored.records.iter().map(|(_, it)| it.to_vec()).collect();
            stretch.properties = stored.properties;
            if stretch.records.len() != std::mem::take(&mut stretch.unread) {
                return Err(missing());
            }
        }
        Ok(&mut stretch.records)
    }

    fn change(&mut self, stretch: usize) -> Result<&mut VecDeque<Vec<u8>>> {
        self.stretches[stretch].is_changed = true;
        self.read(stretch)
    }
}

/// Whether two packed records have the same properties, with values that are equal or twins.
fn are_alike(one: &[u8], other: &[u8], is_twin: fn(&[u8], &[u8]) -> bool) -> bool {
    let mut others = unpack(other);
    let has_each = unpack(one).all(|(property, value)| {
        others.next().is_some_and(|(theirs, their_value)| {
            theirs == property && (value == their_value || is_twin(value, their_value))
        })
    });
    has_each && others.next().is_none()
}
