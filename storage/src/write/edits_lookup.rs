//! Finding the edges that [`Edits`] add by one of their ends, before they are applied.

use foldhash::HashMap;

use super::Edits;

/// The edges of one label under a number that is made from each. It is brought up to date only when
/// it is asked, so edits that nobody looks into pay nothing for it.
#[derive(Default)]
pub(super) struct Lookup {
    /// By number, the last edge that has it. Edges are known by their places among the label's.
    last: HashMap<u64, u32>,
    /// For each edge so far, the one before it that has its number.
    earlier: Vec<Option<u32>>,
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
