//! Reading one node's edges without a statement.

use crate::{Direction, Record, Result, Snapshot, Term};

impl Snapshot {
    /// Whether `node` is in the graph.
    pub fn contains_node(&self, node: impl Into<Term>) -> Result<bool> {
        self.0.contains_node(&node.into())
    }

    /// Whether the graph has this edge. Here and below, `label` is a whole name or IRI.
    pub fn contains_edge(
        &self,
        source: impl Into<Term>,
        label: &str,
        target: impl Into<Term>,
    ) -> Result<bool> {
        self.0.contains_edge(&source.into(), label, &target.into())
    }

    /// How many edges with `label` a node has.
    pub fn degree(&self, node: impl Into<Term>, label: &str, direction: Direction) -> Result<u64> {
        self.0.degree(&node.into(), label, direction)
    }

    /// The nodes at the other end of a node's edges with `label`, in no particular order.
    pub fn neighbours(
        &self,
        node: impl Into<Term>,
        label: &str,
        direction: Direction,
    ) -> Result<Vec<Term>> {
        self.0.neighbours(&node.into(), label, direction)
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
