//! Reading one node's edges without a statement.

use std::sync::Arc;

use wendb_storage::Adjacency;
use wendb_value::encoding::Parts;

use crate::{Direction, Record, Result, Snapshot, Term};

impl Snapshot {
    /// The list that holds the edges, and the node in it, if both exist.
    fn row(
        &self,
        node: &Term,
        label: &str,
        direction: Direction,
    ) -> Result<Option<(Arc<Adjacency>, u32)>> {
        let store = &self.0.store;
        let found = store
            .label_id(label)
            .zip(store.node(&node.parts().encode())?);
        Ok(found
            .map(|(label, node)| {
                store
                    .adjacency(label, direction == Direction::Incoming)
                    .map(|list| (list, node))
            })
            .transpose()?)
    }

    /// Whether `node` is in the graph.
    pub fn contains_node(&self, node: impl Into<Term>) -> Result<bool> {
        Ok(self.0.store.node(&node.into().parts().encode())?.is_some())
    }

    /// Whether the graph has this edge. Here and below, `label` is a whole name or IRI.
    pub fn contains_edge(
        &self,
        source: impl Into<Term>,
        label: &str,
        target: impl Into<Term>,
    ) -> Result<bool> {
        let found = self
            .row(&source.into(), label, Direction::Outgoing)?
            .zip(self.0.store.node(&target.into().parts().encode())?);
        found.map_or(Ok(false), |((list, source), target)| {
            Ok(list.neighbours(source)?.binary_search(&target).is_ok())
        })
    }

    /// How many edges with `label` a node has.
    pub fn degree(&self, node: impl Into<Term>, label: &str, direction: Direction) -> Result<u64> {
        self.row(&node.into(), label, direction)?
            .map_or(
                Ok(0),
                |(list, node)| Ok(list.neighbours(node)?.len() as u64),
            )
    }

    /// The nodes at the other end of a node's edges with `label`, in no particular order.
    pub fn neighbours(
        &self,
        node: impl Into<Term>,
        label: &str,
        direction: Direction,
    ) -> Result<Vec<Term>> {
        let Some((list, node)) = self.row(&node.into(), label, direction)? else {
            return Ok(Vec::new());
        };
        let terms = self.0.store.terms()?;
        list.neighbours(node)?
            .iter()
            .map(|&other| Parts::decode(terms.get(other)?).map(Term::from_parts))
            .collect()
    }

    /// The records of an edge, in order of arrival. There are none if there is no such edge.
    /// `label` is a whole name or IRI.
    pub fn records(
        &self,
        source: impl Into<Term>,
        label: &str,
        target: impl Into<Term>,
    ) -> Result<Vec<Record>> {
        self.0.records(&source.into(), label, &target.into())
    }
}
