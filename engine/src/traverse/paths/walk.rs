//! A path that has been found.

use wendb_query::automaton::Hop;
use wendb_value::compound::path::arrow;
use wendb_value::encoding::Parts;

use super::costs::Cost;
use crate::catalog::edge::Edge;
use crate::catalog::graph::Graph;
use crate::{Record, Relationship, Result};

/// One relationship, crossed in one direction.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Link {
    pub hop: Hop,
    pub from: u32,
    pub to: u32,
    /// Its place among the parallel relationships of its edge.
    pub place: u32,
}

impl Link {
    /// The same relationship, crossed the other way.
    pub fn reversed(self) -> Link {
        Link {
            hop: self.hop.reversed(),
            from: self.to,
            to: self.from,
            place: self.place,
        }
    }

    /// The same relationship, from its source to its target.
    pub fn as_stored(self) -> Link {
        match self.hop.is_backward() {
            true => self.reversed(),
            false => self,
        }
    }

    /// The relationship that it crosses, with its properties if they are wanted.
    pub fn relationship(self, graph: &Graph, wants_properties: bool) -> Result<Relationship> {
        let Link {
            hop,
            from,
            to,
            place,
        } = self.as_stored();
        let edge = Edge {
            source: graph.term(from)?,
            label: graph.store.labels()[hop.label() as usize].name.clone(),
            target: graph.term(to)?,
        };
        let stored = match wants_properties {
            true => graph
                .store
                .record_in_cache([from, to], hop.label(), place as usize)?,
            false => Vec::new(),
        };
        Ok(Relationship::new(
            &graph.numbering,
            edge,
            place,
            Record::decode(stored)?,
        ))
    }
}

/// A node, and the links that lead on from it.
pub struct Walk {
    pub source: u32,
    pub links: Vec<Link>,
    /// As the search has added it up.
    pub cost: Cost,
}

/// Gives a walk that has been found. That costs its length, so it is done only if it is needed.
pub type Trace<'a> = &'a mut dyn FnMut() -> Result<Walk>;

/// Takes the source and the target of a walk, and the way to get the rest of it.
pub type Visit<'a> = &'a mut dyn FnMut([u32; 2], Trace) -> Result<()>;

impl Walk {
    pub fn target(&self) -> u32 {
        self.links.last().map_or(self.source, |link| link.to)
    }

    /// From the source to the target.
    pub fn nodes(&self) -> impl Iterator<Item = u32> {
        let later = self.links.iter().map(|link| link.to);
        [self.source].into_iter().chain(later)
    }

    /// The same relationships, from its other end.
    pub fn reversed(mut self) -> Walk {
        self.source = self.target();
        self.links.reverse();
        for link in &mut self.links {
            *link = link.reversed();
        }
        self
    }

    /// As they are stored: source, label, target.
    pub fn edges(&self) -> impl Iterator<Item = [u32; 3]> {
        let stored = self.links.iter().map(|link| link.as_stored());
        stored.map(|link| [link.from, link.hop.label(), link.to])
    }

    /// Such as `Vienna -on-> Danube <-flowsInto- Inn`.
    pub fn spelled(&self, graph: &Graph) -> Result<String> {
        let speller = graph.speller()?;
        let terms = graph.store.terms()?;
        let mut text = String::with_capacity(24 * (1 + self.links.len()));
        speller.push(&mut text, Parts::decode(terms.get(self.source)?)?);
        for links in self.links.chunk_by(|a, b| a.hop == b.hop) {
            let hop = links[0].hop;
            let label = speller.name(&graph.store.labels()[hop.label() as usize].name);
            let [open, close] = arrow(hop.is_backward());
            for link in links {
                text.extend([open, &label, close]);
                speller.push(&mut text, Parts::decode(terms.get(link.to)?)?);
            }
        }
        Ok(text)
    }
}
