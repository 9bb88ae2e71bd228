//! What lowering asks about the graph. It is answered from stored counts, and reads no edge.

use std::collections::BTreeSet;

use wendb_query::algebra::Name;
use wendb_query::cypher::{Label, Listing, NodeLabel, Procedure, RecordKey, Vocabulary};
use wendb_value::cypher::spell;
use wendb_value::prefixes::local_name;
use wendb_value::xsd::RDF_TYPE;
use wendb_value::{Sort, Span};

use super::is_iri;
use crate::catalog::classes::is_type_label;
use crate::catalog::graph::Graph;
use crate::catalog::properties::find_property;
use crate::catalog::warnings::Nearest;
use crate::{Error, Result, Term};

impl Graph {
    fn facts_of(&self, label: u32) -> Result<Label> {
        let stored = &self.store.labels()[label as usize];
        let records = self.store.label_records(label);
        Ok(Label {
            name: stored.name.clone(),
            targets: self.target_sorts(label)?,
            is_single_valued: stored.edges == stored.ends[0].into(),
            has_parallel: records.records > records.edges,
            is_type: self.is_type_label(label),
        })
    }

    /// The label of the edge that gives a node the new node label called `whole`.
    pub fn label_for_type(&self, whole: &str) -> Result<&str> {
        let label = self
            .labels_to_type(whole)?
            .first()
            .copied()
            .or(self.store.label_id(RDF_TYPE));
        Ok(label.map_or("type", |label| &self.store.labels()[label as usize].name))
    }

    /// The words of one kind that mean something here, in alphabetical order.
    pub fn words(&self, listing: Listing) -> Result<BTreeSet<String>> {
        let mut words = BTreeSet::new();
        if listing == Listing::NodeLabels {
            for name in self.types()? {
                words.insert(self.word_for_type(&name)?.to_owned());
            }
            return Ok(words);
        }
        for (stored, label) in self.store.labels().iter().zip(0..) {
            let word = || self.word_for_label(&stored.name).to_owned();
            match listing {
                Listing::NodeKeys => {
                    words.extend((self.target_sorts(label)? & Sort::LITERALS != 0).then(word))
                }
                Listing::Types => words.extend(self.has_relationships(label)?.then(word)),
                _ => words.extend(
                    self.store
                        .label_records(label)
                        .in_use()
                        .map(|(_, it)| word_for_key(&it.name).to_owned()),
                ),
            }
        }
        Ok(words)
    }

    pub fn has_relationships(&self, label: u32) -> Result<bool> {
        Ok(!self.is_type_label(label) && self.target_sorts(label)? & !Sort::LITERALS != 0)
    }
}

/// The word for the property of a relationship that is called `whole`.
pub fn word_for_key(whole: &str) -> &str {
    Some(local_name(whole))
        .filter(|local| is_iri(whole) && !local.is_empty())
        .unwrap_or(whole)
}

impl Vocabulary for Graph {
    fn label(&self, word: &str) -> Result<Label> {
        match self.label_for(word)? {
            Some(label) => self.facts_of(label),
            None => Ok(Label {
                name: self.expanded(word),
                targets: 0,
                is_single_valued: true,
                has_parallel: false,
                is_type: is_type_label(word),
            }),
        }
    }

    fn relationship_labels(&self) -> Result<Vec<Label>> {
        let mut labels = Vec::new();
        for label in 0..self.store.labels().len() as u32 {
            if self.has_relationships(label)? {
                labels.push(self.facts_of(label)?);
            }
        }
        Ok(labels)
    }

    fn node_label(&self, word: &str) -> Result<NodeLabel> {
        let name = self.whole_type(word)?;
        let used = self.labels_to_type(&name)?;
        let mut labels = Vec::from_iter(
            used.iter()
                .map(|&label| self.store.labels()[label as usize].name.clone()),
        );
        if labels.is_empty() {
            labels.push(self.label_for_type(&name)?.to_owned());
        }
        Ok(NodeLabel {
            name,
            labels,
            is_used: !used.is_empty(),
        })
    }

    fn record_key(&self, label: &str, word: &str) -> Result<Option<RecordKey>> {
        let Some(label) = self.store.label_id(label) else {
            return Ok(None);
        };
        let records = self.store.label_records(label);
        let found = find_property(
            records,
            self.own_scope(),
            &Name::bare(word, Span::default()),
        )
        .map_err(Error::without_span)?;
        let found = found.map(|number| &records.properties[number as usize]);
        Ok(found
            .filter(|property| property.records() > 0)
            .map(|property| RecordKey {
                name: property.name.clone(),
                sorts: property.sorts(),
                is_everywhere: property.records() == records.records
                    && records.edges == self.store.labels()[label as usize].edges,
            }))
    }

    fn has_languages(&self) -> Result<bool> {
        Ok(self.language_tags()?.is_none_or(|tags| !tags.is_empty()))
    }

    fn suggestion(&self, word: &str, listing: Listing) -> Result<Option<String>> {
        let others = [
            (Listing::NodeLabels, "it is a label of nodes"),
            (Listing::Types, "it is a type of relationships"),
            (Listing::NodeKeys, "it is a property of nodes"),
            (
                Listing::RelationshipKeys,
                "it is a property of relationships",
            ),
        ];
        let mut nearest = Nearest::new(word);
        for known in self.words(listing)?.iter().filter(|known| *known != word) {
            nearest.offer(known, || spell::name(known));
        }
        let mut instead = None;
        for (other, help) in others.into_iter().filter(|other| other.0 != listing) {
            instead = instead.or(self.words(other)?.contains(word).then(|| help.to_owned()));
        }
        Ok(instead.or(nearest.suggestion()))
    }

    fn call(&self, procedure: Procedure) -> Result<Vec<Vec<Term>>> {
        super::procedures::rows(self, procedure)
    }
}
