//! One node at a glance.

use crate::catalog::names::Names;
use crate::{Direction, Error, Result, Snapshot};

/// A node's types and edges. Nodes and labels are written as in a statement.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Description {
    /// The node.
    pub node: String,
    /// Its declared types, or else its inferred one.
    pub types: Vec<String>,
    /// Its outgoing edges by label, then its incoming ones.
    pub edges: Vec<Neighbourhood>,
}

/// A node's edges with one label in one direction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Neighbourhood {
    /// Their label.
    pub label: String,
    /// Their direction.
    pub direction: Direction,
    /// How many there are.
    pub count: u64,
    /// Some of the nodes at their other ends.
    pub sample: Vec<String>,
}

impl Snapshot {
    /// Describes the node that `text` names as a statement would, after any `PREFIX` lines, with up
    /// to `sample` neighbours for each label. It is an error if there is no such node.
    pub fn describe(&self, text: &str, sample: usize) -> Result<Description> {
        let graph = &self.0;
        let (prefixes, constant) = wendb_query::parse_node(text)?;
        let mut names = Names::new(graph, &prefixes);
        let Some(node) = names.node(&constant)?.node else {
            return Err(Error::of(names.suspects[0].warning(graph)?));
        };
        let mut types = Vec::new();
        for (of, name) in graph
            .declared()?
            .iter()
            .flat_map(|declared| declared.schema.type_names())
            .enumerate()
        {
            types.extend(graph.members(of)?.contains(node).then(|| name.to_owned()));
        }
        if types.is_empty() {
            types.push(
                graph.store.classes()[usize::from(graph.store.class_map()?.of(node)?)]
                    .name
                    .clone(),
            );
        }
        let mut edges = Vec::new();
        for direction in [Direction::Outgoing, Direction::Incoming] {
            for (label, id) in graph.store.labels().iter().zip(0..) {
                let list = graph
                    .store
                    .adjacency(id, direction == Direction::Incoming)?;
                if let others @ [_, ..] = list.neighbours(node)? {
                    let sample = others
                        .iter()
                        .take(sample)
                        .map(|&other| graph.spell(other))
                        .collect::<Result<_>>()?;
                    edges.push(Neighbourhood {
                        label: graph.speller()?.name(&label.name),
                        direction,
                        count: others.len() as u64,
                        sample,
                    });
                }
            }
        }
        Ok(Description {
            node: graph.spell(node)?,
            types,
            edges,
        })
    }
}
