//! Changing the properties and the labels of what is there.

use wendb_query::cypher::Vocabulary;
use wendb_value::cypher::{Datum, fault, replace_within, spell};
use wendb_value::scalar::Scalar;

use super::{Writer, identity_of};
use crate::catalog::property_graph::elements::deleted;
use crate::{Error, Record, Relationship, Result, Term};

pub fn wrong_element(wanted: &str, given: &Datum) -> Error {
    fault::OPERAND_TYPE.error(format_args!(
        "{wanted} is needed here, and this is {}",
        given.noun()
    ))
}

/// The entries of a `map` of properties, of which a null has none. Fails unless all can be stored.
pub fn entries_of(map: &Term) -> Result<Vec<(String, Term)>> {
    let entries = match Datum::of_term(map.parts()) {
        _ if *map == Term::Unbound => Vec::new(),
        Datum::Map(_) => map.entries().unwrap_or_default(),
        other => return Err(wrong_element("a map", &other)),
    };
    for (key, value) in entries.iter().filter(|(_, value)| *value != Term::Unbound) {
        replace_within(&value.parts().into(), &mut |value| match Datum::of(value) {
            Datum::List(_) => Ok(None),
            datum @ (Datum::Map(_) | Datum::Node(_) | Datum::Relationship(_) | Datum::Path(_)) => {
                let error = fault::PROPERTY_TYPE.error(format_args!(
                    "the property `{}` cannot hold {}",
                    spell::name(key),
                    datum.noun()
                ));
                Err(error.help("a property is a number, a string, a Boolean, a time, a duration or a list of those"))
            }
            _ => Ok(Some(Scalar::Boolean(true))),
        })?;
    }
    Ok(entries)
}

impl Writer<'_, '_> {
    /// Has `node` stay in the graph even without an edge, as Cypher's nodes do.
    pub(super) fn keep(&mut self, node: &Term) -> Result<()> {
        self.changes.pin(&node.parts().encode(), true)
    }

    pub(super) fn set(&mut self, element: &Term, properties: &Term, replaces: bool) -> Result<()> {
        if *element == Term::Unbound {
            return Ok(());
        }
        let mut entries = entries_of(properties)?;
        let datum = Datum::of_term(element.parts());
        if !matches!(datum, Datum::Node(_) | Datum::Relationship(_)) {
            return Err(wrong_element("a node or a relationship", &datum));
        }
        if replaces {
            let old = self
                .elements()
                .properties(&element.parts().into(), &mut |_| Ok(()))?
                .into_term();
            let mut gone = old.entries().unwrap_or_default();
            gone.retain(|(key, _)| entries.iter().all(|(other, _)| other != key));
            // These go first, since a new key may be another spelling of one of them.
            entries.splice(..0, gone.into_iter().map(|(key, _)| (key, Term::Unbound)));
        }
        self.is_flushed = false;
        match datum {
            Datum::Node(_) => self.set_on_node(element, entries),
            _ => self.set_on_relationship(element, entries),
        }
    }

    pub(super) fn set_on_node(&mut self, node: &Term, entries: Vec<(String, Term)>) -> Result<()> {
        if self.deletions.has_node(node) {
            return Err(deleted("node"));
        }
        for (word, value) in entries {
            let label = self.graph.whole_label(&word)?;
            if value == Term::Unbound || self.is_watched(&word) {
                let old = self
                    .elements()
                    .property(node.parts(), &word)?
                    .map_or(Term::Unbound, Scalar::into_term);
                if old == Term::Unbound && value == Term::Unbound {
                    continue;
                }
                self.note_change(&word, identity_of(&old) != identity_of(&value));
            }
            let pending = self.pending.nodes.entry(node.clone()).or_default();
            let is_first = pending
                .properties
                .insert(label.clone(), value.clone())
                .is_none()
                && pending.is_new;
            if value == Term::Unbound {
                self.keep(node)?;
            }
            match is_first {
                true => self.changes.set_edge(node, &label, &value, true)?,
                false => self
                    .changes
                    .set_properties(node, &Record::new().with(label, value))?,
            }
            self.effects.properties_set += 1;
        }
        Ok(())
    }

    /// The whole name of the property that is written `word`, for a relationship of `label`.
    pub(super) fn whole_record_key(&self, label: &str, word: &str) -> Result<String> {
        Ok(self
            .graph
            .record_key(label, word)?
            .map_or_else(|| word.to_owned(), |key| key.name))
    }

    fn set_on_relationship(&mut self, element: &Term, entries: Vec<(String, Term)>) -> Result<()> {
        let relationship = Relationship::of_term(element).ok_or_else(|| deleted("relationship"))?;
        let known = self.pending.relationships.get(&relationship).cloned();
        let mut record = known
            .unwrap_or_else(|| Some(relationship.properties().clone()))
            .ok_or_else(|| deleted("relationship"))?;
        let mut amendment = Record::new();
        for (word, value) in entries {
            let name = self.whole_record_key(relationship.label(), &word)?;
            let old = record.get(&name).unwrap_or(&Term::Unbound);
            if value != Term::Unbound || *old != Term::Unbound {
                self.note_change(&word, identity_of(old) != identity_of(&value));
                record = record.with(&name, &value);
                amendment = amendment.with(name, value);
            }
        }
        self.changes.amend(&relationship, &amendment)?;
        self.effects.properties_set += amendment.len() as u64;
        let record = record
            .iter()
            .filter(|(_, value)| **value != Term::Unbound)
            .collect();
        self.pending
            .relationships
            .insert(relationship, Some(record));
        Ok(())
    }

    pub(super) fn set_labels(
        &mut self,
        node: &Term,
        words: &[String],
        are_added: bool,
    ) -> Result<()> {
        match Datum::of_term(node.parts()) {
            _ if *node == Term::Unbound => return Ok(()),
            Datum::Node(_) if self.deletions.has_node(node) => return Err(deleted("node")),
            Datum::Node(_) => {}
            other => return Err(wrong_element("a node", &other)),
        }
        for word in words {
            if self.elements().has_label(node.parts(), word)? == are_added {
                continue;
            }
            let (whole, label) = self.edge_to_type(word)?;
            if are_added {
                self.changes
                    .set_edge(node, &label, &Term::name(&whole), true)?;
                self.effects.labels_added += 1;
            } else {
                for label in crate::catalog::keys::TYPE_LABELS {
                    self.changes
                        .set_edge(node, label, &Term::name(&whole), false)?;
                }
                self.keep(node)?;
                self.effects.labels_removed += 1;
            }
            self.is_flushed = false;
            self.note_change(word, true);
            self.pending
                .nodes
                .entry(node.clone())
                .or_default()
                .labels
                .insert(whole, are_added);
        }
        Ok(())
    }

    /// The whole name of the node label `word`, and the label of an edge to it.
    fn edge_to_type(&mut self, word: &str) -> Result<(String, String)> {
        if let Some(known) = self.names.types.get(word) {
            return Ok(known.clone());
        }
        let whole = self.graph.whole_type(word)?;
        let label = self.graph.label_for_type(&whole)?.to_owned();
        Ok(self
            .names
            .types
            .entry(word.to_owned())
            .or_insert((whole, label))
            .clone())
    }
}
