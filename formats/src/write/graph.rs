//! What a writer reads.

use roaring::RoaringBitmap;
use wendb_value::encoding::Parts;
use wendb_value::prefixes::Prefixes;

use crate::Result;

/// The properties of one parallel edge: names, each with an encoded value.
pub type Record = Vec<(String, Vec<u8>)>;

/// A node, after a number that tells it from the others.
pub type End<'a> = (u32, Parts<'a>);

/// An edge of a [`Graph`].
#[derive(Clone, Copy)]
pub struct Edge<'a> {
    /// Where it starts.
    pub source: End<'a>,
    /// Its label's place among the graph's [labels](Graph::labels).
    pub label: u32,
    /// Where it ends.
    pub target: End<'a>,
}

/// A label of a [`Graph`].
pub struct Label<'a> {
    /// What it is called.
    pub name: &'a str,
    /// How many edges have it, which may be none.
    pub edges: u64,
}

/// A graph that is being written out.
pub trait Graph {
    /// The prefixes to declare.
    fn prefixes(&self) -> &Prefixes;

    /// All its labels.
    fn labels(&self) -> Vec<Label<'_>>;

    /// The properties of each label's records, label after label.
    fn property_names(&self) -> Vec<&str>;

    /// How many edges it has.
    fn edge_count(&self) -> u64;

    /// How many records those have.
    fn record_count(&self) -> u64;

    /// The numbers of the nodes that have no edge.
    fn lone_nodes(&self) -> Result<RoaringBitmap>;

    /// The encoded term of the node with this number.
    fn encoded_term(&self, node: u32) -> Result<Vec<u8>>;

    /// Visits the edges with the label `only`, or else all, in order of source and then of label.
    fn for_each_edge(
        &self,
        only: Option<u32>,
        visit: &mut dyn FnMut(Edge) -> Result<()>,
    ) -> Result<()>;

    /// The records of one edge.
    fn records(&self, edge: Edge) -> Result<Vec<Record>>;
}
