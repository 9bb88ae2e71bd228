//! Reading one node or relationship: the functions of Cypher that need the graph.
//!
//! A node is only its name in a row, and its labels and properties are looked up. A relationship carries
//! its properties with it.

use std::collections::BTreeMap;

use foldhash::HashMap;
use wendb_value::compound::{self, Compound, Entry, Shape};
use wendb_value::cypher::{
    self, Datum, Function, entry, fault, list_of, map_of, plain, replace_within,
};
use wendb_value::encoding::{Parts, is_literal};
use wendb_value::functions::Watch;
use wendb_value::scalar::Scalar;

use super::cycles::is_on_cycle;
use super::vocabulary::word_for_key;
use crate::catalog::graph::Graph;
use crate::{Error, Record, Relationship, Result, Term};

/// What a statement has written, and the graph that it reads does not have yet.
#[derive(Default)]
pub struct Pending {
    pub nodes: HashMap<Term, PendingNode>,
    /// The properties that each has now, or `None` if it has been deleted.
    pub relationships: HashMap<Relationship, Option<Record>>,
}

#[derive(Default)]
pub struct PendingNode {
    pub is_new: bool,
    /// By whole name, whether it has the node label now.
    pub labels: BTreeMap<String, bool>,
    /// By whole name. [`Term::Unbound`] if it has been removed.
    pub properties: BTreeMap<String, Term>,
}

/// The elements of a graph.
#[derive(Clone, Copy)]
pub struct Elements<'a> {
    pub graph: &'a Graph,
    pub pending: Option<&'a Pending>,
    /// An id that the node which is asked about may have. That saves looking it up.
    pub hint: Option<u32>,
}

/// A node that has been found.
struct Node<'a> {
    id: Option<u32>,
    pending: Option<&'a PendingNode>,
}

/// A node as a row shows it. `properties` is a map.
pub fn shown_node(id: Term, labels: Vec<String>, properties: Term) -> Term {
    let labels = Term::list(labels.into_iter().map(Term::string));
    let entries = [("id", id), ("labels", labels), ("properties", properties)];
    compound::map_of(
        Shape::Node,
        entries
            .map(|(key, value)| Entry {
                key: key.into(),
                value: Some(value.into()),
            })
            .into(),
    )
}

pub fn deleted(what: &str) -> Error {
    fault::DELETED_ENTITY
        .error(format_args!("this {what} has been deleted"))
        .help("read what is needed in a `WITH` before the `DELETE`")
}

/// `relationship` with another value under each of some keys.
pub fn with_entries(
    relationship: Compound,
    changed: Vec<(&str, Option<Scalar>)>,
) -> Scalar<'static> {
    let changed = changed.into_iter().map(|(key, value)| Entry {
        key: key.into(),
        value,
    });
    compound::map_of(
        Shape::Relationship,
        relationship.entries().chain(changed).collect(),
    )
    .into()
}

fn strings(
    texts: impl IntoIterator<Item = impl Into<String>>,
    watch: Watch,
) -> Result<Scalar<'static>> {
    list_of(
        texts
            .into_iter()
            .map(|text| Some(Term::string(text).into())),
        watch,
    )
}

impl<'a> Elements<'a> {
    /// The value of a `function` that [reads the graph](Function::reads_graph).
    pub fn apply(
        self,
        function: Function,
        arguments: &[Scalar],
        watch: Watch,
    ) -> Result<Option<Scalar<'static>>> {
        use Function::*;
        let key = arguments.get(1).map(Datum::of);
        Ok(Some(match (function, Datum::of(&arguments[0]), key) {
            (Shown, ..) => replace_within(&arguments[0], &mut |value| self.shown(value, watch))?,
            (NameOf, ..) => Term::string(self.graph.word_for_label(&arguments[0].text())).into(),
            (OnCycle, Datum::Node(node), Some(Datum::Integer(most))) => {
                let labels = Vec::from_iter(
                    arguments[2..]
                        .iter()
                        .filter_map(|it| self.graph.store.label_id(&it.text())),
                );
                let Some(start) = self.id_of(node)? else {
                    return Ok(None);
                };
                is_on_cycle(self.graph, start, &labels, most as u32, watch)?.into()
            }
            (Property | Index, Datum::Node(node), Some(Datum::String(key))) => {
                return self.property(node, key);
            }
            (Labels, Datum::Node(node), _) => {
                strings(self.label_words(&self.existing(node)?)?, watch)?
            }
            (HasLabel, Datum::Node(node), None) => {
                (!self.labels(&self.existing(node)?)?.is_empty()).into()
            }
            (HasLabel, Datum::Node(node), Some(Datum::String(word))) => {
                self.has_label(node, word)?.into()
            }
            (Type | HasLabel, Datum::Relationship(relationship), word) => {
                let whole = entry(relationship, "label")
                    .map(Scalar::into_term)
                    .unwrap_or(Term::Unbound);
                match word {
                    Some(Datum::String(word)) => {
                        (self.graph.whole_label(word)? == whole.text()).into()
                    }
                    _ if function == HasLabel => true.into(),
                    _ => Term::string(self.graph.word_for_label(whole.text())).into(),
                }
            }
            (Property | Index | Keys | Properties, Datum::Node(_) | Datum::Relationship(_), _) => {
                let all = self.properties(&arguments[0], watch)?;
                return cypher::apply(function, &[&[all], &arguments[1..]].concat(), watch);
            }
            // A node of `db.schema.visualization()` is in no graph, and carries all that it has.
            (_, Datum::Other(term), _) if let Some(shown) = Compound::of(term) => {
                let part = entry(
                    shown,
                    if function == Labels {
                        "labels"
                    } else {
                        "properties"
                    },
                );
                let (Some(part), false) = (part.clone(), function == Labels) else {
                    return Ok(part.map(Scalar::into_owned));
                };
                return cypher::apply(function, &[&[part], &arguments[1..]].concat(), watch);
            }
            _ => return cypher::apply(function, arguments, watch),
        }))
    }

    pub fn id_of(self, node: Parts) -> Result<Option<u32>> {
        let encoded = node.encode();
        match self.hint {
            Some(id) if self.graph.store.terms()?.get(id)? == encoded => Ok(Some(id)),
            _ => self.graph.find_node(&encoded),
        }
    }

    /// `None` if it has been deleted.
    fn node(self, node: Parts) -> Result<Option<Node<'a>>> {
        let pending = self
            .pending
            .and_then(|pending| pending.nodes.get(&Term::from_parts(node)));
        if pending.is_some_and(|pending| pending.is_new) {
            return Ok(Some(Node { id: None, pending }));
        }
        Ok(self.id_of(node)?.map(|id| Node {
            id: Some(id),
            pending,
        }))
    }

    fn existing(self, node: Parts) -> Result<Node<'a>> {
        self.node(node)?.ok_or_else(|| deleted("node"))
    }

    /// The value that the edges of `label` give the node `id`.
    fn stored_value(self, id: u32, label: u32) -> Result<Option<Scalar<'static>>> {
        let store = &self.graph.store;
        let terms = store.terms()?;
        let mut values = Vec::new();
        for &target in store.adjacency(label, false)?.neighbours(id)? {
            let term = terms.get(target)?;
            if is_literal(term) {
                values.push(plain(&Parts::decode(term)?.into())?);
            }
        }
        if values.len() <= 1 {
            return Ok(values.pop());
        }
        // Ids change when the graph is rebuilt, and the list must not.
        values.sort_by_cached_key(|value| wendb_value::order::SortKey::in_cypher(Some(value)));
        list_of(values.into_iter().map(Some), &mut |_| Ok(())).map(Some)
    }

    pub fn property(self, node: Parts, word: &str) -> Result<Option<Scalar<'static>>> {
        let node = self.existing(node)?;
        if let Some(pending) = node.pending
            && let Some(value) = pending.properties.get(&self.graph.whole_label(word)?)
        {
            return Ok(Scalar::unless_unbound(value.clone()));
        }
        let stored = node.id.zip(self.graph.label_for(word)?);
        stored.map_or(Ok(None), |(id, label)| self.stored_value(id, label))
    }

    /// The map of all the properties of a node or a relationship.
    pub fn properties(self, element: &Scalar, watch: Watch) -> Result<Scalar<'static>> {
        match Datum::of(element) {
            Datum::Node(node) => self.node_properties(&self.existing(node)?, watch),
            _ => self.record(element)?.ok_or_else(|| deleted("relationship")),
        }
    }

    fn node_properties(self, node: &Node, watch: Watch) -> Result<Scalar<'static>> {
        let mut all = BTreeMap::new();
        if let Some(id) = node.id {
            for &label in self.graph.keys_of_class_of(id)? {
                all.insert(
                    &self.graph.store.labels()[label as usize].name,
                    self.stored_value(id, label)?,
                );
            }
        }
        let pending = node.pending.iter().flat_map(|pending| &pending.properties);
        all.extend(pending.map(|(name, value)| (name, Scalar::unless_unbound(value.clone()))));
        all.retain(|_, value| value.is_some());
        watch(
            all.values()
                .flatten()
                .filter_map(Scalar::as_term)
                .map(|term| term.text().len())
                .sum(),
        )?;
        Ok(map_of(all.into_iter().map(|(name, value)| {
            (self.graph.word_for_label(name).into(), value)
        })))
    }

    /// The map of the properties of `relationship`. `None` if it has been deleted.
    fn record(self, relationship: &Scalar) -> Result<Option<Scalar<'static>>> {
        let changes = self
            .pending
            .map(|pending| &pending.relationships)
            .filter(|changes| !changes.is_empty());
        let changed = changes.and_then(|changes| {
            changes.get(&Relationship::of_term(&relationship.clone().into_term())?)
        });
        let carried = match changed {
            Some(record) => record
                .as_ref()
                .map(|record| Term::map(record.iter()).into()),
            None => relationship
                .as_compound()
                .and_then(|whole| entry(whole, "properties")),
        };
        let Some(map) = carried.as_ref().and_then(Scalar::as_compound) else {
            return Ok(None);
        };
        let mut entries = Vec::new();
        for Entry { key, value } in map.entries() {
            entries.push((
                word_for_key(&key).to_owned().into(),
                value.as_ref().map(plain).transpose()?,
            ));
        }
        Ok(Some(map_of(entries)))
    }

    /// The whole names of its node labels.
    fn labels(self, node: &Node) -> Result<Vec<String>> {
        let store = &self.graph.store;
        let terms = store.terms()?;
        let mut labels = BTreeMap::new();
        for (label, id) in self.graph.type_labels().zip(node.id.into_iter().cycle()) {
            for &target in store.adjacency(label, false)?.neighbours(id)? {
                if let Parts::Name(name) = Parts::decode(terms.get(target)?)? {
                    labels.insert(name, true);
                }
            }
        }
        labels.extend(
            node.pending
                .iter()
                .flat_map(|pending| &pending.labels)
                .map(|(name, &has)| (&name[..], has)),
        );
        Ok(labels
            .into_iter()
            .filter(|label| label.1)
            .map(|label| label.0.to_owned())
            .collect())
    }

    fn label_words(self, node: &Node) -> Result<Vec<String>> {
        self.labels(node)?
            .iter()
            .map(|whole| Ok(self.graph.word_for_type(whole)?.to_owned()))
            .collect()
    }

    pub fn has_label(self, node: Parts, word: &str) -> Result<bool> {
        let expanded = self.graph.expanded(word);
        for whole in self.labels(&self.existing(node)?)? {
            if whole == word || whole == expanded || self.graph.word_for_type(&whole)? == word {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `value` as a row shows it, if it is a node or a relationship. A deleted one has nothing to show.
    fn shown(self, value: &Scalar, watch: Watch) -> Result<Option<Scalar<'static>>> {
        Ok(match Datum::of(value) {
            Datum::Node(name) => {
                let node = self.node(name)?.unwrap_or(Node {
                    id: None,
                    pending: None,
                });
                let properties = self.node_properties(&node, watch)?.into_term();
                Some(
                    shown_node(Term::from_parts(name), self.label_words(&node)?, properties).into(),
                )
            }
            Datum::Relationship(whole) => {
                let label = entry(whole, "label")
                    .map(|label| Term::name(self.graph.word_for_label(&label.text())).into());
                let properties = self.record(value)?.unwrap_or_else(|| map_of([]));
                Some(with_entries(
                    whole,
                    vec![("label", label), ("properties", Some(properties))],
                ))
            }
            _ => None,
        })
    }
}
