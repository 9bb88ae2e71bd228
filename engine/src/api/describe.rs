//! One node at a glance.

use crate::catalog::names::Names;
use crate::{Direction, Error, Result, Snapshot, Term};

/// A node's types and edges. Nodes and labels are written as in a statement.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Description {
    /// The node.
    pub node: String,
    /// Its [caption](Snapshot::caption).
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

impl Snapshot {
    /// How `term` is written in a statement on this graph, with the graph's prefixes.
    pub fn spell(&self, term: &Term) -> Result<String> {
        let mut spelling = String::new();
        if *term != Term::Unbound {
            self.0.speller()?.push(&mut spelling, term.parts());
        }
        Ok(spelling)
    }

    /// What people call `node`: the value of its `name`, `label`, `title` or a like property, if it
    /// has one.
    ///
    /// ```
    /// # let db = wendb::Database::temporary()?;
    /// db.execute(r#"INSERT DATA { p7 name "Ann" }"#)?;
    /// assert_eq!(db.snapshot().caption(&"p7".into())?.as_deref(), Some("Ann"));
    /// # Ok::<(), wendb::Error>(())
    /// ```
    pub fn caption(&self, node: &Term) -> Result<Option<String>> {
        let graph = &self.0;
        let is_node = matches!(node, Term::Name(_) | Term::Blank(_));
        if !is_node || graph.caption_labels().is_empty() {
            return Ok(None);
        }
        let found = graph.store.node(&node.parts().encode())?;
        found.map_or(Ok(None), |node| graph.caption(node))
    }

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
            types,
            edges,
        })
    }
}
