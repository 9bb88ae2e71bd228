//! Reading, changing and deleting the relationships of a transaction by their identity.
//!
//! A flush costs as much as hundreds of edits, so a read flushes only if an edit that still waits
//! could change what it finds.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use wendb_storage::{Draft, Edits};
use wendb_value::encoding::encode_ends;

use super::Changes;
use crate::catalog::edge::{Edge, EdgeKey};
use crate::catalog::keys::TYPE_LABELS;
use crate::catalog::numbering::Numbering;
use crate::{Error, Record, Relationship, Relationships, Result, Term};

/// What the edits that wait for a flush do to existing relationships.
#[derive(Default)]
pub struct Waiting {
    /// The edges whose records they change or remove, each with the numbers of the changed ones.
    changed: HashMap<EdgeKey, HashSet<u64>>,
    /// The watched edges from which they remove records by value, each with the tickets of those
    /// removals. Which records they are shows only at the flush, and until then the numbering lags behind.
    unsettled: HashMap<EdgeKey, Vec<usize>>,
    /// The edges that go if they are left without records, and the labels of those.
    closing: HashMap<EdgeKey, Edge>,
    closing_labels: HashSet<String>,
}

impl Waiting {
    /// Notes that an edge has been inserted, so that it stays whatever was deleted before.
    pub fn keep_edge(&mut self, source: &[u8], label: &str, target: &[u8]) {
        if !self.closing.is_empty() {
            self.closing.remove(&EdgeKey::new(source, label, target));
        }
    }

    /// Brings `numbering` up to date, given the place that each removal by value has found.
    pub fn settle(&self, places: &BTreeMap<usize, u32>, numbering: &mut Numbering) {
        for (edge, tickets) in &self.unsettled {
            for &place in tickets.iter().filter_map(|ticket| places.get(ticket)) {
                numbering.remove(edge, place);
            }
        }
    }

    /// The edits that remove those closing edges which have no record in `draft`.
    pub fn emptied_edges(&self, draft: &Draft) -> Result<Edits> {
        let mut removals = Edits::default();
        if self.closing.is_empty() {
            return Ok(removals);
        }
        let store = draft.snapshot()?;
        for edge in self.closing.values() {
            if edge
                .records(&store)?
                .is_some_and(|records| records.count() == 0)
            {
                let [source, target] = encode_ends(&edge.source, &edge.target)?;
                removals.edge(&source, &edge.label, &target, false)?;
            }
        }
        Ok(removals)
    }
}

impl Changes<'_> {
    /// [`set_edge`](Self::set_edge) for a caller that has made room.
    pub(super) fn set_encoded_edge(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        present: bool,
    ) -> Result<()> {
        self.edits.edge(source, label, target, present)?;
        if present {
            self.waiting.keep_edge(source, label, target);
            return Ok(());
        }
        if !self.waiting.unsettled.is_empty() {
            self.waiting
                .unsettled
                .remove(&EdgeKey::new(source, label, target));
        }
        self.numbering.note_removal(source, label, target);
        Ok(())
    }

    /// Removes the first record of `edge` that has these values. The edge stays.
    pub fn remove_record(&mut self, edge: &Edge, record: &Record) -> Result<()> {
        let [source, target] = encode_ends(&edge.source, &edge.target)?;
        let key = EdgeKey::new(&source, &edge.label, &target);
        // Otherwise an earlier `delete` would take the edge, if this leaves it without records.
        if self.waiting.closing.contains_key(&key) {
            self.flush()?;
        }
        self.make_room()?;
        let ticket = record.with_encoded(|record| {
            self.edits
                .remove_record(&source, &edge.label, &target, record)
        })?;
        if self.numbering.watches(&key) {
            self.waiting
                .unsettled
                .entry(key.clone())
                .or_default()
                .push(ticket);
        }
        self.waiting.changed.entry(key).or_default();
        Ok(())
    }

    /// The relationships of `edge` as they are now.
    pub fn relationships(&mut self, edge: Edge) -> Result<Relationships> {
        let [source, target] = encode_ends(&edge.source, &edge.target)?;
        let key = EdgeKey::new(&source, &edge.label, &target);
        if self.edits.presence(&source, &edge.label, &target).is_some()
            || self.waiting.changed.contains_key(&key)
        {
            self.flush()?;
        }
        self.check_budget(0)?;
        self.numbering.watch(&key);
        Relationships::of(self.flushed()?, edge)
    }

    /// Whether an edit that still waits may have changed a relationship of the flushed graph, or
    /// removed it without telling the numbering.
    pub(super) fn may_be_outdated(&self, relationship: &Relationship) -> bool {
        let changed = self.waiting.changed.get(&relationship.edge.key());
        changed.is_some_and(|numbers| numbers.contains(&relationship.number))
            || self.edits.remove_records_unplaced(relationship.label())
    }

    /// Gives `relationship` these properties. One that is unbound is taken away.
    pub fn amend(&mut self, relationship: &Relationship, properties: &Record) -> Result<()> {
        let Relationship { edge, number, .. } = relationship;
        self.check_is_own(relationship)?;
        let [source, target] = encode_ends(&edge.source, &edge.target)?;
        let key = EdgeKey::new(&source, &edge.label, &target);
        let place = self.place(&key, *number)?.ok_or_else(|| {
            Error::input(format_args!(
                "the relationship `{relationship}` has been deleted"
            ))
        })?;
        let is_unset = |value: &Term| *value == Term::Unbound;
        let set: Record = properties
            .iter()
            .filter(|(_, value)| !is_unset(value))
            .collect();
        let unset = properties.iter().filter(|(_, value)| is_unset(value));
        let unset = Vec::from_iter(unset.map(|(name, _)| name));
        set.with_encoded(|set| {
            self.edits
                .amend_record([&source, &target], &edge.label, place, set, &unset)
        })?;
        self.waiting.changed.entry(key).or_default().insert(*number);
        Ok(())
    }

    /// Deletes `relationship`, if it is still there. With the last of an edge's goes the edge.
    pub fn delete(&mut self, relationship: &Relationship) -> Result<()> {
        self.check_is_own(relationship)?;
        let edge = &relationship.edge;
        if self.remove_numbered(edge, relationship.number)? {
            self.waiting.closing.insert(edge.key(), edge.clone());
            self.waiting.closing_labels.insert(edge.label.clone());
        }
        Ok(())
    }

    /// Flushes if a [`delete`](Self::delete) may have taken a node's type, or one of its `properties`.
    /// The edits do not show that, since only the flush finds out whether an edge goes.
    pub(super) fn flush_deletions_of<'a>(
        &mut self,
        properties: impl IntoIterator<Item = &'a str>,
    ) -> Result<()> {
        let closing = &self.waiting.closing_labels;
        let mut labels = properties.into_iter().chain(TYPE_LABELS);
        if labels.any(|label| closing.contains(label)) {
            self.flush()?;
        }
        Ok(())
    }

    /// Removes the record of `edge` that has this `number`, and says whether it was still there. The
    /// edge stays.
    pub(super) fn remove_numbered(&mut self, edge: &Edge, number: u64) -> Result<bool> {
        let [source, target] = encode_ends(&edge.source, &edge.target)?;
        let key = EdgeKey::new(&source, &edge.label, &target);
        let Some(place) = self.place(&key, number)? else {
            return Ok(false);
        };
        self.edits
            .remove_record_at(&source, &edge.label, &target, place)?;
        self.numbering.remove(&key, place);
        self.waiting.changed.entry(key).or_default();
        Ok(true)
    }

    /// Makes room for an edit to the record with this `number`, and says where that is by now.
    fn place(&mut self, edge: &EdgeKey, number: u64) -> Result<Option<u32>> {
        self.make_room()?;
        if !self.waiting.unsettled.is_empty() {
            self.flush()?;
        }
        Ok(self.numbering.place(edge, number))
    }

    fn check_is_own(&self, relationship: &Relationship) -> Result<()> {
        if relationship.version == self.numbering.version {
            return Ok(());
        }
        let message = format!("the relationship `{relationship}` was not read in this transaction");
        Err(Error::input(message).help(
            "its edge may have changed since; get it again from this transaction's `records`, `find` or `query`",
        ))
    }
}
