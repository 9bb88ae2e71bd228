//! Looking into [`Edits`] before they are applied: for the edges that they add, by one end, and for
//! what they do to records.

use foldhash::{HashMap, HashSet};

use super::Edits;
use super::edits::{RecordChange, RecordEdit};

/// The edges of one label under a number that is made from each. It is brought up to date only when
/// it is asked, so edits that nobody looks into pay nothing for it.
#[derive(Default)]
pub(super) struct Lookup {
    /// By number, the last edge that has it. Edges are known by their places among the label's.
    last: HashMap<u64, u32>,
    /// For each edge so far, the one before it that has its number.
    earlier: Vec<Option<u32>>,
}

/// What the first `seen` edits do to the records of one label. It too is brought up to date only when
/// it is asked.
#[derive(Default)]
pub(super) struct RecordSummary {
    seen: usize,
    /// The fingerprints of the values that they write for its property.
    written: HashSet<u64>,
    removes_unplaced: bool,
}

/// Which end the edges are found by.
#[derive(Clone, Copy)]
pub(super) enum By {
    Source,
    Target,
}

impl Edits {
    /// The targets of the edges from `source` with `label` that they make present.
    pub fn targets(&mut self, source: &[u8], label: &str) -> Vec<Vec<u8>> {
        let Some(source) = self.terms.get_index_of(source) else {
            return Vec::new();
        };
        let edges = self.look_up(label, By::Source, source as u64, |term, _| term.into());
        edges
            .into_iter()
            .map(|[_, target]| self.terms[target as usize].clone())
            .collect()
    }

    /// The source and the target of each edge with `label` that they make present, if `fingerprint`
    /// gives `wanted` for its target. That must be the same function at every call.
    pub fn edges_to(
        &mut self,
        label: &str,
        wanted: u64,
        fingerprint: fn(&[u8]) -> u64,
    ) -> Vec<[Vec<u8>; 2]> {
        let edges = self.look_up(label, By::Target, wanted, |_, term| fingerprint(term));
        let terms = |ends: [u32; 2]| ends.map(|term| self.terms[term as usize].clone());
        edges.into_iter().map(terms).collect()
    }

    /// Whether they give a record of `label` a value of `property` for which `fingerprint` gives
    /// `wanted`. That must be the same function at every call.
    pub fn may_write_value(
        &mut self,
        label: &str,
        property: &str,
        wanted: u64,
        fingerprint: fn(&[u8]) -> u64,
    ) -> bool {
        let summary = self.record_summary(label, property, fingerprint);
        summary.is_some_and(|summary| summary.written.contains(&wanted))
    }

    /// Whether they remove records of `label` other than by place: by value, or with their edge.
    pub fn remove_records_unplaced(&mut self, label: &str) -> bool {
        let summary = self.record_summary(label, "", |_| 0);
        summary.is_some_and(|summary| summary.removes_unplaced)
    }

    fn record_summary(
        &mut self,
        label: &str,
        property: &str,
        fingerprint: fn(&[u8]) -> u64,
    ) -> Option<&RecordSummary> {
        let edits = self.records.get(label)?;
        let summary = self
            .record_summaries
            .entry([label, property].map(str::to_owned))
            .or_default();
        for RecordEdit { change, .. } in &edits[summary.seen..] {
            match change {
                RecordChange::Add(set) | RecordChange::Amend { set, .. } => {
                    let values = set.iter().filter(|(name, _)| name == property);
                    summary
                        .written
                        .extend(values.map(|(_, value)| fingerprint(value)));
                }
                RecordChange::Remove { .. } | RecordChange::Clear => {
                    summary.removes_unplaced = true
                }
                RecordChange::RemoveAt(_) => {}
            }
        }
        summary.seen = edits.len();
        Some(summary)
    }

    /// Whether any of them mentions `term`.
    pub fn mention(&self, term: &[u8]) -> bool {
        self.terms.contains(term)
    }

    /// `number_of` makes an edge's number from the number and the bytes of the term at its end `by`.
    fn look_up(
        &mut self,
        label: &str,
        by: By,
        wanted: u64,
        number_of: impl Fn(u32, &[u8]) -> u64,
    ) -> Vec<[u32; 2]> {
        let Some(edges) = self.edges.get(label) else {
            return Vec::new();
        };
        let lookups = match self.lookups.get_mut(label) {
            Some(known) => known,
            None => self.lookups.entry(label.to_owned()).or_default(),
        };
        let lookup = &mut lookups[by as usize];
        for ends in edges[lookup.earlier.len()..].keys() {
            let term = ends[by as usize];
            let number = number_of(term, &self.terms[term as usize]);
            let earlier = lookup.last.insert(number, lookup.earlier.len() as u32);
            lookup.earlier.push(earlier);
        }
        let last = lookup.last.get(&wanted).copied();
        let places = std::iter::successors(last, |&place| lookup.earlier[place as usize]);
        let found = places.filter_map(|place| edges.get_index(place as usize));
        found
            .filter(|(_, present)| **present)
            .map(|(ends, _)| *ends)
            .collect()
    }
}
