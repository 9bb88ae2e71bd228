//! One node's edges, by terms and whole names of labels.

use wendb_value::encoding::Parts;

use super::graph::Graph;
use crate::{Result, Term};

/// Which of a node's edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// Those that it is the source of.
    Outgoing,
    /// Those that it is the target of.
    Incoming,
}

impl Graph {
    fn node_id(&self, node: &Term) -> Result<Option<u32>> {
        Ok(self.store.node(&node.parts().encode())?)
    }

    /// What `read` makes of the sorted ids at the other end of a node's edges with `label`.
    fn with_row<T>(
        &self,
        node: &Term,
        label: &str,
        direction: Direction,
        read: impl FnOnce(&[u32]) -> Result<T>,
    ) -> Result<T> {
        let Some((label, node)) = self.store.label_id(label).zip(self.node_id(node)?) else {
            return read(&[]);
        };
        let edges = self
            .store
            .adjacency(label, direction == Direction::Incoming)?;
        read(edges.neighbours(node)?)
    }

    pub fn contains_node(&self, node: &Term) -> Result<bool> {
        Ok(self.node_id(node)?.is_some())
    }

    pub fn contains_edge(&self, source: &Term, label: &str, target: &Term) -> Result<bool> {
        let target = self.node_id(target)?;
        self.with_row(source, label, Direction::Outgoing, |row| {
            Ok(target.is_some_and(|target| row.binary_search(&target).is_ok()))
        })
    }

    pub fn degree(&self, node: &Term, label: &str, direction: Direction) -> Result<u64> {
        self.with_row(node, label, direction, |row| Ok(row.len() as u64))
    }

    pub fn neighbours(&self, node: &Term, label: &str, direction: Direction) -> Result<Vec<Term>> {
        let terms = self.store.terms()?;
        let term = |&other: &u32| Parts::decode(terms.get(other)?).map(Term::from_parts);
        self.with_row(node, label, direction, |row| row.iter().map(term).collect())
    }
}
