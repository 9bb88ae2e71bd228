//! One node at a glance.

use crate::catalog::graph::Graph;
use crate::catalog::names::Names;
use crate::{Direction, Error, Result, Term};

/// A node's types and edges. Nodes and labels are written as in a statement.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Description {
    /// The node.
    pub node: String,
    /// Its [caption](crate::Snapshot::caption).
    pub caption: Option<String>,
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
    /// The same nodes as terms.
    pub terms: Vec<Term>,
}

/// See [`Snapshot::describe`](crate::Snapshot::describe).
pub fn describe(graph: &Graph, text: &str, sample: usize) -> Result<Description> {
    let (prefixes, constant) = wendb_query::parse_node(text)?;
    let mut names = Names::new(graph, &prefixes);
    let Some(node) = names.node(&constant)?.node else {
        return Err(Error::of(names.suspects[0].warning(graph)?));
    };
    let mut edges = Vec::new();
    for direction in [Direction::Outgoing, Direction::Incoming] {
        for (label, id) in graph.store.labels().iter().zip(0..) {
            let list = graph
                .store
                .adjacency(id, direction == Direction::Incoming)?;
            if let others @ [_, ..] = list.neighbours(node)? {
                let shown = || others.iter().take(sample).copied();
                edges.push(Neighbourhood {
                    label: graph.speller()?.name(&label.name),
                    direction,
                    count: others.len() as u64,
                    sample: shown()
                        .map(|other| graph.spell(other))
                        .collect::<Result<_>>()?,
                    terms: shown()
                        .map(|other| graph.term(other))
                        .collect::<Result<_>>()?,
                });
            }
        }
    }
    Ok(Description {
        node: graph.spell(node)?,
        caption: graph.caption(node)?,
        types: types_of(graph, node)?,
        edges,
    })
}

fn types_of(graph: &Graph, node: u32) -> Result<Vec<String>> {
    let mut types = Vec::new();
    if let Some(declared) = graph.declared()? {
        for (of, name) in declared.schema.type_names().into_iter().enumerate() {
            types.extend(graph.members(of)?.contains(node).then(|| name.to_owned()));
        }
    }
    if types.is_empty() {
        let class = graph.store.class_map()?.of(node)?;
        types.push(graph.store.classes()[usize::from(class)].name.clone());
    }
    Ok(types)
}
