//! The restrictions that a ShEx shape inherits.
//!
//! Each holds for the edges that go to some of the shape's [parts](Inheritance::parts). Where two
//! parts have constraints on one label, an edge may go to either, and the ways of sharing the edges
//! out are tried in turn. Usually there is only one.

use wendb_query::automaton::Hop;

use super::matcher::Undecided;
use super::{Node, Validator};
use crate::schema::{Inheritance, Rule};

/// How many edges the search at one node may look at before it gives up.
const SEARCH_EDGES: usize = 2_000_000;

/// A restriction may refer to a shape that inherits it. It is taken to fail this deep.
const DEPTH: usize = 24;

/// One edge of the node.
struct Edge {
    hop: Hop,
    end: u32,
    /// The parts that can take it. `None` is leaving it out, which an incoming edge allows.
    takers: Vec<Option<usize>>,
}

/// The search at one node.
pub(super) struct Sharing<'a, 's, F> {
    validator: &'a Validator<'s>,
    has_type: &'a F,
    edges_left: usize,
    depth: usize,
}

impl<'a, 's, F: Fn(u32, usize) -> bool> Sharing<'a, 's, F> {
    pub fn new(validator: &'a Validator<'s>, has_type: &'a F) -> Self {
        Sharing {
            validator,
            has_type,
            edges_left: SEARCH_EDGES,
            depth: 0,
        }
    }

    /// Whether the edges of `node` can be shared out so that every part and restriction holds.
    pub fn is_possible(
        &mut self,
        inheritance: &Inheritance,
        node: &Node,
    ) -> Result<bool, Undecided> {
        let edges = self.edges_of(node, &inheritance.parts);
        // By edge, which of its takers has it. They count up like the digits of a number.
        let mut choices = vec![0; edges.len()];
        'ways: loop {
            if self.fits(inheritance, node, &edges, &choices)? {
                return Ok(true);
            }
            for (choice, edge) in choices.iter_mut().zip(&edges) {
                *choice += 1;
                if *choice < edge.takers.len() {
                    continue 'ways;
                }
                *choice = 0;
            }
            return Ok(false);
        }
    }

    fn edges_of(&self, node: &Node, parts: &[usize]) -> Vec<Edge> {
        let mut edges = Vec::new();
        for &(hop, ends) in node.edges {
            for &end in ends {
                let takes = |part: &&usize| {
                    let matcher = self.validator.matchers[**part].shape.iter();
                    let mut slots = matcher.flat_map(|matcher| matcher.slots(hop.index() as u32));
                    slots.any(|(other, _)| other.is_none_or(|other| (self.has_type)(end, other)))
                };
                let mut takers: Vec<_> = parts.iter().filter(takes).copied().map(Some).collect();
                takers.extend((hop.is_backward() && !takers.is_empty()).then_some(None));
                edges.push(Edge { hop, end, takers });
            }
        }
        edges
    }

    fn fits(
        &mut self,
        inheritance: &Inheritance,
        node: &Node,
        edges: &[Edge],
        choices: &[usize],
    ) -> Result<bool, Undecided> {
        // A restriction also sees the edges that no part can take.
        let given_to = |parts: &[usize], sees_others: bool| -> Vec<&Edge> {
            let is_seen = |&(edge, &choice): &(&Edge, &usize)| match edge.takers.get(choice) {
                Some(taker) => taker.is_some_and(|part| parts.contains(&part)),
                None => sees_others,
            };
            let seen = edges.iter().zip(choices).filter(is_seen);
            seen.map(|(edge, _)| edge).collect()
        };
        for &part in &inheritance.parts {
            if !self.holds_for(part, node, edges.len(), &given_to(&[part], false))? {
                return Ok(false);
            }
        }
        for restriction in &inheritance.restrictions {
            let seen = given_to(&restriction.parts, true);
            if !self.holds_for(restriction.of, node, edges.len(), &seen)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether `node` would have type `of` if it had only `edges`, out of so many in `all`.
    fn holds_for(
        &mut self,
        of: usize,
        node: &Node,
        all: usize,
        edges: &[&Edge],
    ) -> Result<bool, Undecided> {
        self.edges_left = self.edges_left.checked_sub(1 + all).ok_or(Undecided)?;
        let by_hop = edges.chunk_by(|a, b| a.hop == b.hop);
        let ends: Vec<(Hop, Vec<u32>)> = by_hop
            .map(|same| (same[0].hop, same.iter().map(|edge| edge.end).collect()))
            .collect();
        let edges: Vec<(Hop, &[u32])> = ends.iter().map(|(hop, ends)| (*hop, &ends[..])).collect();
        let narrowed = Node {
            edges: &edges,
            ..*node
        };
        self.holds(of, &narrowed)
    }

    fn holds(&mut self, of: usize, node: &Node) -> Result<bool, Undecided> {
        let validator = self.validator;
        if validator.strata.pure.contains(of) {
            return Ok((self.has_type)(node.id, of));
        }
        self.edges_left = self.edges_left.checked_sub(1).ok_or(Undecided)?;
        if self.depth == DEPTH {
            return Ok(false);
        }
        self.depth += 1;
        let holds = match &validator.schema.types[of].rule {
            Some(Rule::All(parts)) => !self.any_is(false, parts, node)?,
            Some(Rule::Any(parts)) => self.any_is(true, parts, node)?,
            Some(Rule::Not(part)) => !self.holds(*part, node)?,
            _ => {
                validator.fits_edges(of, node, None::<&F>)?
                    && validator.fits_edges(of, node, Some(self.has_type))?
                    && match validator.inheritance(of) {
                        Some(inheritance) => self.is_possible(inheritance, node)?,
                        None => true,
                    }
            }
        };
        self.depth -= 1;
        Ok(holds)
    }

    fn any_is(&mut self, wanted: bool, types: &[usize], node: &Node) -> Result<bool, Undecided> {
        for &of in types {
            if self.holds(of, node)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl<'s> Validator<'s> {
    pub(super) fn inheritance(&self, of: usize) -> Option<&'s Inheritance> {
        match &self.schema.types[of].rule {
            Some(Rule::Shape(shape)) => shape.inheritance.as_ref(),
            _ => None,
        }
    }

    /// Visits each node and type that the restrictions of `of` may ask about at `node`.
    pub(super) fn for_each_restricted(
        &self,
        of: usize,
        node: &Node,
        visit: &mut impl FnMut(u32, usize),
    ) {
        let restricting = |of| {
            self.inheritance(of)
                .into_iter()
                .flat_map(Inheritance::restricting)
        };
        let mut pending: Vec<usize> = restricting(of).collect();
        let mut seen = foldhash::HashSet::default();
        while let Some(of) = pending.pop() {
            if self.strata.pure.contains(of) {
                visit(node.id, of);
            } else if seen.insert(of) {
                pending.extend(self.schema.types[of].rule.iter().flat_map(Rule::parts));
                pending.extend(restricting(of));
                for (matcher, (hop, ends)) in (self.matchers[of].shape.iter())
                    .flat_map(|matcher| node.edges.iter().map(move |edge| (matcher, edge)))
                {
                    for other in matcher.slots(hop.index() as u32).filter_map(|slot| slot.0) {
                        ends.iter().for_each(|&end| visit(end, other));
                    }
                }
            }
        }
    }
}
