//! Deleting nodes and relationships.
//!
//! A clause first notes all that it deletes, so its expressions can still read that. A node that has
//! relationships left is an error only once the statement ends, since a later clause may delete those.

use foldhash::{HashMap, HashSet};
use wendb_value::Span;
use wendb_value::cypher::{Datum, fault};
use wendb_value::encoding::is_literal;

use super::Writer;
use super::set::wrong_element;
use crate::catalog::edge::Edge;
use crate::{Relationship, Result, Term};

#[derive(Default)]
pub struct Deletions {
    /// What the clause at hand deletes. Each node has the clause's place, unless it is detached.
    relationships: Vec<Relationship>,
    nodes: Vec<(Term, Option<Span>)>,
    /// Every node that the statement has deleted.
    deleted: HashSet<Term>,
    /// Those of them that had relationships then.
    connected: HashMap<Term, Span>,
}

/// One edge of a node.
struct Incident {
    edge: Edge,
    /// How many relationships it stands for. With none, it is a property or a label of the node.
    relationships: u64,
}

impl Deletions {
    pub fn add(&mut self, element: Term, detaches: bool, span: Span) -> Result<()> {
        match Datum::of_term(element.parts()) {
            _ if element == Term::Unbound => {}
            Datum::Node(_) => self.nodes.push((element, (!detaches).then_some(span))),
            Datum::Relationship(_) => self.relationships.extend(Relationship::of_term(&element)),
            Datum::Path(_) => {
                let lists = element
                    .entries()
                    .unwrap_or_default()
                    .into_iter()
                    .filter_map(|(_, part)| part.items());
                lists
                    .flatten()
                    .try_for_each(|part| self.add(part, detaches, span))?;
            }
            other => return Err(wrong_element("a node, a relationship or a path", &other)),
        }
        Ok(())
    }

    pub fn has_node(&self, node: &Term) -> bool {
        !self.deleted.is_empty() && self.deleted.contains(node)
    }
}

impl Writer<'_, '_> {
    pub(super) fn carry_out_deletions(&mut self) -> Result<()> {
        let relationships = std::mem::take(&mut self.deletions.relationships);
        let nodes = std::mem::take(&mut self.deletions.nodes);
        if relationships.is_empty() && nodes.is_empty() {
            return Ok(());
        }
        self.flush()?;
        for relationship in relationships {
            self.control.check_user()?;
            if self
                .changes
                .numbering
                .place(&relationship.edge.key(), relationship.number)
                .is_some()
            {
                self.changes.delete(&relationship)?;
                self.keep_ends(&relationship.edge)?;
                self.effects.relationships_deleted += 1;
                self.is_flushed = false;
            }
            self.pending.relationships.insert(relationship, None);
        }
        self.flush()?;

        let mut detached = HashSet::default();
        for (node, span) in nodes {
            self.control.check_user()?;
            self.effects.nodes_deleted += u64::from(self.deletions.deleted.insert(node.clone()));
            if detached.contains(&node) {
                continue;
            }
            for Incident {
                edge,
                relationships,
            } in self.incidents(&node)?
            {
                if let Some(span) = span.filter(|_| relationships > 0) {
                    self.deletions.connected.insert(node.clone(), span);
                } else if !detached.contains(&edge.source) && !detached.contains(&edge.target)
                    || relationships == 0
                {
                    self.changes
                        .set_edge(&edge.source, &edge.label, &edge.target, false)?;
                    self.effects.relationships_deleted += relationships;
                    if relationships > 0 {
                        self.keep_ends(&edge)?;
                    }
                }
            }
            self.changes.pin(&node.parts().encode(), false)?;
            detached.extend(span.is_none().then_some(node));
            self.is_flushed = false;
        }
        // The places of new relationships are counted in a graph that has no deletion waiting.
        self.flush()
    }

    /// Has the ends of `edge` stay without it, unless they are deleted or a label keeps them.
    fn keep_ends(&mut self, edge: &Edge) -> Result<()> {
        for end in [&edge.source, &edge.target] {
            let mut has_label = false;
            if let Some(id) = self.elements().id_of(end.parts())? {
                for label in self.graph.type_labels() {
                    has_label |= self
                        .graph
                        .store
                        .adjacency(label, false)?
                        .sources()
                        .contains(id);
                }
            }
            if !has_label && !self.deletions.has_node(end) {
                self.keep(end)?;
            }
        }
        Ok(())
    }

    /// The edges of `node`. Those that make it the label of other nodes are theirs, and not among them.
    fn incidents(&self, node: &Term) -> Result<Vec<Incident>> {
        let store = &self.graph.store;
        let terms = store.terms()?;
        let mut incidents = Vec::new();
        let Some(id) = self.elements().id_of(node.parts())? else {
            return Ok(incidents);
        };
        for (stored, label) in store.labels().iter().zip(0..) {
            let is_type = self.graph.is_type_label(label);
            let (outgoing, incoming) = (
                store.adjacency(label, false)?,
                store.adjacency(label, true)?,
            );
            let targets = outgoing.neighbours(id)?.iter().map(|&target| [id, target]);
            let sources = incoming
                .neighbours(id)?
                .iter()
                .filter(|&&source| source != id && !is_type);
            for [source, target] in targets.chain(sources.map(|&source| [source, id])) {
                let records = store.label_records(label);
                let relationships = match is_type || is_literal(terms.get(target)?) {
                    true => 0,
                    false if records.records == records.edges => 1,
                    false => store.records_of(source, label, target)?.count().max(1) as u64,
                };
                let edge = Edge {
                    source: self.graph.term(source)?,
                    label: stored.name.clone(),
                    target: self.graph.term(target)?,
                };
                incidents.push(Incident {
                    edge,
                    relationships,
                });
            }
        }
        Ok(incidents)
    }

    /// Fails if a node was deleted without its relationships.
    pub(super) fn check_detached(&mut self) -> Result<()> {
        for (node, span) in std::mem::take(&mut self.deletions.connected) {
            self.flush()?;
            if self
                .incidents(&node)?
                .iter()
                .any(|incident| incident.relationships > 0)
            {
                let error = fault::CONNECTED_NODE
                    .error(format_args!("the node `{node}` still has relationships"));
                return Err(error.at(span).help("`DETACH DELETE` deletes them with it"));
            }
        }
        Ok(())
    }
}
