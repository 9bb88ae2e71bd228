//! Changes that are held in memory until a draft applies them.

use foldhash::HashMap;

use super::batch::check_length;
use crate::Result;

/// Edges to add or remove, and nodes to pin or unpin. Of two changes to one thing, the later
/// stands.
///
/// A node is in the graph while it has an edge or is pinned.
#[derive(Default)]
pub struct Edits {
    pub(super) terms: HashMap<Vec<u8>, u32>,
    /// By label, whether each edge between two of `terms` is to be present.
    pub(super) edges: HashMap<String, HashMap<[u32; 2], bool>>,
    pub(super) pins: HashMap<u32, bool>,
    bytes: usize,
}

impl Edits {
    pub(super) fn term(&mut self, term: &[u8]) -> Result<u32> {
        if let Some(&known) = self.terms.get(term) {
            return Ok(known);
        }
        check_length(term.len())?;
        self.bytes += 2 * term.len() + 128;
        let next = self.terms.len() as u32;
        Ok(*self.terms.entry(term.to_vec()).or_insert(next))
    }

    /// Makes an edge present or absent.
    pub fn edge(&mut self, source: &[u8], label: &str, target: &[u8], present: bool) -> Result<()> {
        check_length(label.len())?;
        let ends = [self.term(source)?, self.term(target)?];
        self.bytes += 64;
        match self.edges.get_mut(label) {
            Some(edges) => _ = edges.insert(ends, present),
            None => {
                _ = self
                    .edges
                    .entry(label.to_owned())
                    .or_default()
                    .insert(ends, present)
            }
        }
        Ok(())
    }

    /// Keeps a node in the graph even without edges, or stops doing so.
    pub fn pin(&mut self, term: &[u8], pinned: bool) -> Result<()> {
        let term = self.term(term)?;
        self.pins.insert(term, pinned);
        Ok(())
    }

    /// About how much memory applying them takes, beside the blocks that they change.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }
}
