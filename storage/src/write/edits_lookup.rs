//! Looking into [`Edits`] before they are applied: for the edges that they add, by one end, and for
//! what they do to records.

use foldhash::{HashMap, HashSet};

use super::Edits;
use super::edits::{RecordChange, RecordEdit};

/// About what a flush costs by itself, and for each edge, in steps of a look-up.
const STEPS_PER_FLUSH: usize = 1 << 16;
const STEPS_PER_EDGE: usize = 64;

/// The edges of one label under a number that is made from each. It is brought up to date only when
/// it is asked, so edits that nobody looks into pay nothing for it.
#[derive(Default)]
pub(super) struct Lookup {
    /// By number, the last edge that has it. Edges are known by their places among the label's.
    last: HashMap<u64, u32>,
    /// For each edge so far, the one before it that has its number.
    earlier: Vec<Option<u32>>,
}

/// What the first `seen` edits write to one property of a label's records. It too is brought up to date only when
/// it is asked.
#[derive(Default)]
pub(super) struct RecordSummary {
    seen: usize,
    /// The fingerprints of the values that they write for its property.
    written: HashSet<u64>,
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
        let Some(edits) = self.records.get(label) else {
            return false;
        };
        let summary = self
            .record_summaries
            .entry([label, property].map(str::to_owned))
            .or_default();
        for RecordEdit { change, .. } in &edits[summary.seen..] {
            if let RecordChange::Add(set) | RecordChange::Amend { set, .. } = change {
                let values = set.iter().filter(|(name, _)| name == property);
                summary
                    .written
                    .extend(values.map(|(_, value)| fingerprint(value)));
            }
        }
        summary.seen = edits.len();
        summary.written.contains(&wanted)
    }

    /// Whether they remove records of `label` other than by place: by value, or with their edge.
    pub fn remove_records_unplaced(&self, label: &str) -> bool {
        self.unplaced_removals.contains(label)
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
        let mut present = Vec::new();
        for (&ends, &is_present) in found {
            match is_present {
                true => present.push(ends),
                false => self.absent_edges_met += 1,
            }
        }
        present
    }

    /// Whether looking into them has come to cost more than applying them would. A counter that is set
    /// again and again leaves an absent edge each time, and every look-up passes all of those.
    pub fn are_slow_to_look_into(&self) -> bool {
        self.absent_edges_met > STEPS_PER_FLUSH + STEPS_PER_EDGE * self.edge_count
    }
}
