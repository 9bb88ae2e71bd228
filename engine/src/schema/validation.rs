//! Holding a graph against a schema.

use std::fmt::{self, Display, Formatter};
use std::sync::Arc;

use roaring::RoaringBitmap;
use wendb_typing::{Data, NodeTyping, Reader, Validator};

use super::Schema;
use super::data::StoredData;
use super::vocabulary::Vocabulary;
use crate::graph::Graph;
use crate::term::encoding::Parts;
use crate::{Cancel, Result, Term};

/// A node that has none of a schema's types.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The node.
    pub node: Term,
    /// How the node is written in a statement.
    pub spelling: String,
    /// The type that it comes nearest to.
    pub nearest_type: String,
    /// What is missing or surplus for that type.
    pub reason: String,
}

impl Display for Violation {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{} (nearest type {}): {}", self.spelling, self.nearest_type, self.reason)
    }
}

/// The outcome of validating a graph.
pub struct Validation {
    pub(super) graph: Arc<Graph>,
    /// The schema over the graph's label numbers.
    bound: wendb_typing::Schema,
    pub(super) typing: NodeTyping,
    /// By type, the nodes that had it before, if only what changed was validated.
    pub(super) before: Vec<RoaringBitmap>,
    cancel: Cancel,
}

impl Validation {
    /// With `change`, the nodes whose edges changed and the typing from before.
    pub(crate) fn run(
        graph: Arc<Graph>,
        schema: &Schema,
        change: Option<(Vec<u32>, Vec<RoaringBitmap>)>,
        cancel: &Cancel,
    ) -> Result<Validation> {
        let (vocabulary, numbers) = Vocabulary::new(schema, Some(&graph))?;
        let (bound, (changed, before)) = (vocabulary.bind(schema, &numbers), change.unzip());
        let (validator, before) = (Validator::new(&bound), before.unwrap_or_default());
        let data = StoredData { graph: &graph, before: &before, needs_values: validator.needs_values(), cancel };
        let typing = wendb_typing::validate(&validator, &data, changed, graph.settings.threads)?;
        drop(validator);
        Ok(Validation { graph, bound, typing, before, cancel: cancel.clone() })
    }

    /// By type, the nodes that have it.
    pub(crate) fn members(&self) -> Vec<RoaringBitmap> {
        let (typing, seen) = (&self.typing, self.typing.nodes());
        let mut members = vec![RoaringBitmap::new(); self.bound.types.len()];
        if !self.before.is_empty() {
            let stale = seen.iter().collect::<RoaringBitmap>() | self.graph.store.removed();
            members = self.before.iter().map(|before| before - &stale).collect();
        }
        for run in seen.chunk_by(|&a, &b| a + 1 == b && typing.set_of(a) == typing.set_of(b)) {
            let types = typing.set_of(run[0]).into_iter().flat_map(|set| typing.sets[set].iter());
            types.for_each(|of| _ = members[of].insert_range(run[0]..=run[run.len() - 1]));
        }
        members
    }

    /// Whether every node has a type.
    pub fn is_valid(&self) -> bool {
        self.typing.untyped.is_empty()
    }

    /// How many nodes have no type.
    pub fn violation_count(&self) -> u64 {
        self.typing.untyped.len() as u64
    }

    /// Each node that has no type. Those at fault by themselves come before those that only have
    /// such a neighbour. Reasons are worked out as they are asked for.
    pub fn violations(&self) -> impl Iterator<Item = Result<Violation>> {
        self.describe(&self.typing.untyped)
    }

    pub(super) fn describe(&self, nodes: &[u32]) -> impl Iterator<Item = Result<Violation>> {
        let validator = Validator::new(&self.bound);
        let batches = nodes.chunk_by(|a, b| a < b).flat_map(|ascending| ascending.chunks(256));
        batches.flat_map(move |nodes| {
            let data =
                StoredData { graph: &self.graph, before: &self.before, needs_values: true, cancel: &self.cancel };
            let mut violations = Vec::new();
            let visited = data.reader().visit(nodes, |node, value, edges| {
                let has_type = |node, of| self.typing.has_type(&data, node, of);
                let found =
                    validator.violation(value, edges, has_type, |node| self.graph.spell(node).unwrap_or_default());
                violations.push(Ok(Violation {
                    node: Term::from_parts(Parts::decode(self.graph.store.terms()?.get(node)?)?),
                    spelling: self.graph.spell(node)?,
                    nearest_type: self.bound.type_name(found.nearest).to_owned(),
                    reason: found.reason,
                }));
                Ok(())
            });
            violations.into_iter().chain(visited.err().map(Err))
        })
    }
}

impl fmt::Debug for Validation {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.debug_struct("Validation").field("violations", &self.violation_count()).finish_non_exhaustive()
    }
}
