//! What the readers of tables may ask of the graph that they add to.

use wendb_formats::read::StoredGraph;
use wendb_value::encoding::Parts;

use crate::catalog::graph::{Graph, notes};
use crate::{Result, Term};

impl Graph {
    /// Up to `most` of the terms that the edges with `label` lead to from the name `node`.
    fn reached(&self, node: &str, label: &str, backward: bool, most: usize) -> Result<Vec<Term>> {
        let Some(label) = self.store.label_id(label) else {
            return Ok(Vec::new());
        };
        let Some(node) = self.find_node(&Parts::Name(node).encode())? else {
            return Ok(Vec::new());
        };
        let edges = self.store.adjacency(label, backward)?;
        edges
            .neighbours(node)?
            .iter()
            .take(most)
            .map(|&other| self.term(other))
            .collect()
    }
}

impl StoredGraph for Graph {
    fn remembered(&self) -> Result<Option<String>> {
        let note = self.store.note(notes::TABLES)?;
        Ok(note.map(|note| String::from_utf8_lossy(&note).into_owned()))
    }

    fn targets(&self, node: &str, label: &str) -> Result<Vec<Term>> {
        /// A node has few values for a column of its table.
        const MOST: usize = 64;
        self.reached(node, label, false, MOST)
    }

    fn instances(&self, node_type: &str, most: usize) -> Result<Vec<String>> {
        let nodes = self.reached(node_type, "type", true, most)?;
        Ok(nodes.iter().map(|node| node.text().to_owned()).collect())
    }

    fn some_edge(&self, label: &str) -> Result<Option<[Term; 2]>> {
        let Some(label) = self.store.label_id(label) else {
            return Ok(None);
        };
        let edges = self.store.adjacency(label, false)?;
        let ends = |source| Ok([self.term(source)?, self.term(edges.neighbours(source)?[0])?]);
        edges.sources().min().map(ends).transpose()
    }
}
