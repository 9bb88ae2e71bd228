//! What lowering must know of the graph.
//!
//! | Stored | In Cypher |
//! |---|---|
//! | An edge to a literal | A property of its source. Several read as a list |
//! | A `type` or `rdf:type` edge to a name | A label of its source |
//! | Any other edge | A relationship for each of its records, or one if it has none |
//!
//! So a *label* here is what the rest of wendb calls one: the name on an edge. Cypher's is a *node
//! label*.

use wendb_value::{Result, Sort, Sorts, Term};

use super::Procedure;

/// The edges of one label. If the graph has none, there is nothing that does not hold of them.
#[derive(Clone, Debug)]
pub struct Label {
    /// Its whole name or IRI.
    pub name: String,
    /// The sorts that their targets may have.
    pub targets: Sorts,
    /// Whether no node has two.
    pub is_single_valued: bool,
    /// Whether one has several records.
    pub has_parallel: bool,
    /// Whether they lead to node labels.
    pub is_type: bool,
}

impl Label {
    /// Whether some may be properties.
    pub fn has_values(&self) -> bool {
        self.targets & Sort::LITERALS != 0
    }

    /// Whether some may lead to a name or a blank node.
    pub fn has_nodes(&self) -> bool {
        self.targets & !Sort::LITERALS != 0
    }
}

/// A label of nodes, such as `Person`.
#[derive(Clone, Debug)]
pub struct NodeLabel {
    /// The whole name or IRI of the type.
    pub name: String,
    /// The labels of the edges that lead to it. If there are none, the one that a new edge would get.
    pub labels: Vec<String>,
    /// Whether some node has it.
    pub is_used: bool,
}

/// A property of the relationships of one label.
#[derive(Clone, Debug)]
pub struct RecordKey {
    /// Its whole name or IRI.
    pub name: String,
    /// The sorts of its values.
    pub sorts: Sorts,
    /// Whether each of them has it.
    pub is_everywhere: bool,
}

/// The kinds of name that a graph has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Listing {
    NodeLabels,
    Types,
    NodeKeys,
    RelationshipKeys,
}

/// One version of a graph, as lowering asks about it. A `word` is as a statement has it, and may be
/// the local name of an IRI.
pub trait Vocabulary {
    /// The label for a relationship's type or a node's key.
    fn label(&self, word: &str) -> Result<Label>;

    /// Each label that has relationships.
    fn relationship_labels(&self) -> Result<Vec<Label>>;

    /// The node label that `word` means.
    fn node_label(&self, word: &str) -> Result<NodeLabel>;

    /// The property that `word` means on the relationships of `label`, if any has it.
    fn record_key(&self, label: &str, word: &str) -> Result<Option<RecordKey>>;

    /// Whether some string has a language.
    fn has_languages(&self) -> Result<bool>;

    /// "did you mean …?", if one of `listing` is spelled nearly like `word`.
    fn suggestion(&self, word: &str, listing: Listing) -> Result<Option<String>>;

    /// The rows of `procedure`.
    fn call(&self, procedure: Procedure) -> Result<Vec<Vec<Term>>>;
}

/// A graph with nothing in it.
pub(super) struct Empty;

impl Vocabulary for Empty {
    fn label(&self, word: &str) -> Result<Label> {
        Ok(Label {
            name: word.to_owned(),
            targets: 0,
            is_single_valued: true,
            has_parallel: false,
            is_type: false,
        })
    }

    fn relationship_labels(&self) -> Result<Vec<Label>> {
        Ok(Vec::new())
    }

    fn node_label(&self, word: &str) -> Result<NodeLabel> {
        Ok(NodeLabel {
            name: word.to_owned(),
            labels: vec!["type".to_owned()],
            is_used: false,
        })
    }

    fn record_key(&self, _: &str, _: &str) -> Result<Option<RecordKey>> {
        Ok(None)
    }

    fn has_languages(&self) -> Result<bool> {
        Ok(false)
    }

    fn suggestion(&self, _: &str, _: Listing) -> Result<Option<String>> {
        Ok(None)
    }

    fn call(&self, _: Procedure) -> Result<Vec<Vec<Term>>> {
        Ok(Vec::new())
    }
}
