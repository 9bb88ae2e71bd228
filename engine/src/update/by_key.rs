//! Finding a node or a relationship by its key within a transaction, and writing a node by it.
//!
//! A program does this once for each row that it writes, so it seldom flushes. It probes the flushed
//! graph, and corrects what it finds by the edits that still wait.

use wendb_storage::UniqueKey;
use wendb_value::compare::twin;
use wendb_value::encoding::Parts;
use wendb_value::unique::{are_one, fingerprint};
use wendb_value::xsd::RDF_TYPE;

use super::Changes;
use super::properties::assignments;
use crate::catalog::graph::Graph;
use crate::catalog::keys::{
    NodeKey, TYPE_LABELS, fingerprints, indexed_readings, relationships_with,
};
use crate::{Element, Error, Record, Relationship, Result, Term};

/// A node by its encoded term, with its id if the flushed graph has it.
struct FoundNode {
    term: Vec<u8>,
    id: Option<u32>,
}

/// Whether a look-up for `wanted` finds `held`. Beyond what a key takes for one value, the string
/// `"7"` finds the name `7`, as it does in a statement.
fn finds(wanted: Parts, held: Parts) -> bool {
    are_one(wanted, held) || twin(wanted) == Some(held)
}

fn no_key(owner: &str, properties: &[&str]) -> Error {
    let owner = Term::name(owner);
    let names = Vec::from_iter(
        properties
            .iter()
            .map(|&name| format!("`{}`", Term::name(name))),
    );
    let error = match names.is_empty() {
        true => Error::input(format_args!("no value is given for a key of `{owner}`")),
        false => Error::input(format_args!(
            "`{owner}` has no key on {}",
            names.join(" or ")
        )),
    };
    error.help("give a value for one of its keys, or add one with `add_key`")
}

impl Changes<'_> {
    /// The node of the type `owner`, or else the relationship of that label, that has this `value`.
    pub fn find(&mut self, owner: &str, property: &str, value: &Term) -> Result<Option<Element>> {
        let key = self
            .key(owner, property)?
            .ok_or_else(|| no_key(owner, &[property]))?;
        let value = value.checked()?;
        self.flush_deletions_of([property])?;
        Ok(match self.find_node(key, value)? {
            Some(node) => Some(Element::Node(Term::from_parts(Parts::decode(&node.term)?))),
            None => self
                .find_relationship(owner, property, value)?
                .map(Element::from),
        })
    }

    /// Sets `properties` on the node of `node_type` that has the first key among them, which is made
    /// if there is none.
    pub fn upsert(&mut self, node_type: &str, properties: &Record) -> Result<Term> {
        let mut assignments = assignments(properties)?;
        self.make_room()?;
        self.flush_deletions_of(assignments.iter().map(|it| it.label))?;
        let given = || {
            properties
                .iter()
                .filter(|(_, value)| **value != Term::Unbound)
        };
        let mut keyed = None;
        for (property, value) in given() {
            if let Some(key) = self.key(node_type, property)? {
                keyed = Some((key, property, value));
                break;
            }
        }
        let no_key = || no_key(node_type, &Vec::from_iter(given().map(|(name, _)| name)));
        let (key, property, value) = keyed.ok_or_else(no_key)?;
        let node = match self.find_node(key, value.parts())? {
            Some(found) => {
                assignments.retain(|assignment| assignment.label != property);
                found
            }
            None => self.new_node(node_type, value)?,
        };
        self.assign(&node.term, node.id, &assignments)?;
        Ok(Term::from_parts(Parts::decode(&node.term)?))
    }

    /// The place of a key among those of the graph.
    fn key(&mut self, owner: &str, property: &str) -> Result<Option<usize>> {
        let is_it = |key: &UniqueKey| key.owner == owner && key.property == property;
        Ok(self.flushed()?.store.keys().iter().position(is_it))
    }

    /// Makes a node of `node_type`, and names it after the `value` of its key as a load would.
    fn new_node(&mut self, node_type: &str, value: &Term) -> Result<FoundNode> {
        let graph = self.flushed()?;
        let store = &graph.store;
        let type_label = NodeKey::type_label(store, graph.find_node(node_type.as_bytes())?)?;
        if store.label_id(node_type).is_some() && type_label.is_none() {
            let message = format!(
                "`{}` is a label of relationships, and not a type of nodes",
                Term::name(node_type)
            );
            return Err(
                Error::input(message).help("`find` the relationship, and `set` or `insert` it")
            );
        }
        let name = self.unused_name(node_type, value)?.into_bytes();
        let label =
            type_label.unwrap_or_else(|| store.label_id(RDF_TYPE).map_or("type", |_| RDF_TYPE));
        self.set_encoded_edge(&name, label, node_type.as_bytes(), true)?;
        Ok(FoundNode {
            term: name,
            id: None,
        })
    }

    /// The name for a new node of `node_type` whose key has this `value`.
    pub(super) fn unused_name(&mut self, node_type: &str, value: &Term) -> Result<String> {
        let graph = self.flushed()?;
        let wanted = format!("{node_type}:{}", value.text());
        let mut name = wanted.clone();
        // A node that has had this value before may still have the name.
        for suffix in 2u64.. {
            if !self.edits.mention(name.as_bytes()) && graph.find_node(name.as_bytes())?.is_none() {
                break;
            }
            name = format!("{wanted}-{suffix}");
        }
        Ok(name)
    }

    /// `key` is the key's place among those of the graph.
    fn find_node(&mut self, key: usize, value: Parts) -> Result<Option<FoundNode>> {
        let graph = self.flushed()?;
        let store = &graph.store;
        let names = &store.keys()[key];
        let key = graph.node_keys()?[key];
        for fingerprint_wanted in fingerprints(value) {
            for [term, held] in
                self.edits
                    .edges_to(&names.property, fingerprint_wanted, fingerprint)
            {
                let node = FoundNode {
                    id: graph.find_node(&term)?,
                    term,
                };
                if finds(value, Parts::decode(&held)?)
                    && self.has_type(&graph, key, &names.owner, &node)?
                {
                    return Ok(Some(node));
                }
            }
        }
        // The search by value is slower, and most values are spelled as they are stored.
        for by_value in [false, true] {
            let holders = match by_value {
                false => key.holders_as_spelled(&graph, value)?,
                true => key.holders_by_value(&graph, value)?,
            };
            for holder in holders {
                let terms = store.terms()?;
                let held = terms.get(holder.value)?;
                let node = FoundNode {
                    term: terms.get(holder.node)?.to_vec(),
                    id: Some(holder.node),
                };
                if self.edits.presence(&node.term, &names.property, held) != Some(false)
                    && finds(value, Parts::decode(held)?)
                    && self.has_type(&graph, key, &names.owner, &node)?
                {
                    return Ok(Some(node));
                }
            }
        }
        Ok(None)
    }

    fn has_type(
        &self,
        graph: &Graph,
        key: NodeKey,
        node_type: &str,
        node: &FoundNode,
    ) -> Result<bool> {
        for label in TYPE_LABELS {
            let has_it = match (
                self.edits.presence(&node.term, label, node_type.as_bytes()),
                node.id,
            ) {
                (Some(is_present), _) => is_present,
                (None, Some(id)) => key.has_type_by(&graph.store, id, label)?,
                (None, None) => false,
            };
            if has_it {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn find_relationship(
        &mut self,
        label: &str,
        property: &str,
        value: Parts,
    ) -> Result<Option<Relationship>> {
        let wanted = fingerprints(value);
        if wanted
            .iter()
            .any(|&it| self.edits.may_write_value(label, property, it, fingerprint))
        {
            self.flush()?;
        }
        let graph = self.flushed()?;
        let Some(label_id) = graph.store.label_id(label) else {
            return Ok(None);
        };
        let Some(property_id) = graph.store.label_records(label_id).property(property) else {
            return Ok(None);
        };
        for indexed in indexed_readings(label_id, property_id, value) {
            for found in relationships_with(&graph, indexed)? {
                if !found
                    .properties()
                    .get(property)
                    .is_some_and(|held| finds(value, held.parts()))
                {
                    continue;
                }
                if self.may_be_outdated(&found) {
                    self.flush()?;
                    return self.find_relationship(label, property, value);
                }
                let edge = found.edge.key();
                self.numbering.watch(&edge);
                if self.numbering.place(&edge, found.number).is_some() {
                    return self.check_budget(0).map(|()| Some(found));
                }
            }
        }
        Ok(None)
    }
}
