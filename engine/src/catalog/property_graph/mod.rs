//! The stored graph as Cypher sees it: nodes with labels and properties, and relationships.
//!
//! [`wendb_query::cypher::Vocabulary`] says which edge is which. This file has the names, [`elements`]
//! reads single nodes and relationships, and [`procedures`] lists what there is.

mod cycles;
pub mod elements;
mod procedures;
mod vocabulary;

use foldhash::HashMap;
use once_cell::sync::OnceCell;
use roaring::RoaringBitmap;
use wendb_query::algebra::Name;
use wendb_value::cypher::spell;
use wendb_value::encoding::{Parts, is_literal};
use wendb_value::prefixes::local_name;
use wendb_value::{Sort, Sorts, Span};

use super::graph::Graph;
use super::keys::TYPE_LABELS;
use super::names::Scope;
use crate::{Error, Result};

/// What is worked out once for a version of the graph, when a statement first needs it.
#[derive(Default)]
pub struct PropertyGraph {
    nodes: OnceCell<RoaringBitmap>,
    /// The node labels that are IRIs, by their local names.
    node_labels: OnceCell<HashMap<String, Vec<String>>>,
    /// By class, the labels that lead from some of its nodes to a literal.
    keys: OnceCell<Vec<Vec<u32>>>,
}

/// Whether a row shows `name` by its local name. A plain name with a colon, such as `a:b`, stays whole.
fn is_iri(name: &str) -> bool {
    name.contains("://") || name.starts_with("urn:")
}

impl Graph {
    fn own_scope(&self) -> Scope<'_> {
        Scope {
            declared: &[],
            remembered: &self.prefixes,
        }
    }

    /// The label for a relationship's type or a node's key that is written `word`.
    pub fn label_for(&self, word: &str) -> Result<Option<u32>> {
        match self.store.label_id(word) {
            // In the native language `a` stands for `rdf:type`.
            exact if exact.is_some() || word == "a" => Ok(exact),
            // `rdf:type` is no key, and so no rival for one that has its local name.
            _ if let [first, second] = *self.labels_with_local_name(word)
                && self.is_type_label(first) != self.is_type_label(second) =>
            {
                Ok(Some(if self.is_type_label(first) {
                    second
                } else {
                    first
                }))
            }
            _ => self
                .own_scope()
                .stored_label(self, &Name::bare(word, Span::default()))
                .map_err(Error::without_span),
        }
    }

    /// The whole name of that label, which the graph need not have.
    pub fn whole_label(&self, word: &str) -> Result<String> {
        Ok(match self.label_for(word)? {
            Some(label) => self.store.labels()[label as usize].name.clone(),
            None => self.expanded(word),
        })
    }

    fn expanded(&self, word: &str) -> String {
        self.own_scope()
            .expand(&Name::bare(word, Span::default()))
            .unwrap_or_else(|| word.to_owned())
    }

    /// The shortest word for the label called `whole`.
    pub fn word_for_label<'n>(&self, whole: &'n str) -> &'n str {
        let local = local_name(whole);
        let is_clear = || {
            self.store.label_id(local).is_none() && self.labels_with_local_name(local).len() <= 1
        };
        if is_iri(whole) && !local.is_empty() && is_clear() {
            local
        } else {
            whole
        }
    }

    /// `type` and `rdf:type`, as far as the graph has them.
    pub fn type_labels(&self) -> impl Iterator<Item = u32> {
        TYPE_LABELS
            .into_iter()
            .filter_map(|name| self.store.label_id(name))
    }

    /// Those of them that lead to the type called `whole`.
    pub fn labels_to_type(&self, whole: &str) -> Result<Vec<u32>> {
        let mut labels = Vec::new();
        if let Some(node) = self.store.node(whole.as_bytes())? {
            for label in self.type_labels() {
                labels.extend(
                    self.store
                        .adjacency(label, true)?
                        .sources()
                        .contains(node)
                        .then_some(label),
                );
            }
        }
        Ok(labels)
    }

    /// The whole names of all node labels.
    fn types(&self) -> Result<Vec<String>> {
        let mut nodes = RoaringBitmap::new();
        for label in self.type_labels() {
            nodes |= self.store.adjacency(label, true)?.sources();
        }
        let terms = self.store.terms()?;
        let mut names = Vec::new();
        for node in nodes {
            if let Parts::Name(name) = Parts::decode(terms.get(node)?)? {
                names.push(name.to_owned());
            }
        }
        Ok(names)
    }

    fn types_with_local_name(&self, local: &str) -> Result<&[String]> {
        let index = self.property_graph.node_labels.get_or_try_init(|| {
            let mut index = HashMap::<_, Vec<_>>::default();
            for name in self.types()?.into_iter().filter(|name| is_iri(name)) {
                index
                    .entry(local_name(&name).to_owned())
                    .or_default()
                    .push(name);
            }
            Result::<_>::Ok(index)
        })?;
        Ok(index.get(local).map_or(&[], Vec::as_slice))
    }

    /// The whole name of the node label that is written `word`, which no node need have.
    pub fn whole_type(&self, word: &str) -> Result<String> {
        if !self.labels_to_type(word)?.is_empty() {
            return Ok(word.to_owned());
        }
        match self.types_with_local_name(word)? {
            [] => Ok(self.expanded(word)),
            [only] => Ok(only.clone()),
            several => {
                let choices =
                    Vec::from_iter(several.iter().map(|name| spell::name(name))).join(", ");
                let error = Error::input(format_args!(
                    "`{word}` is the local name of {} node labels",
                    several.len()
                ));
                Err(error.help(format_args!("write one of {choices}")))
            }
        }
    }

    /// The shortest word for the node label called `whole`.
    pub fn word_for_type<'n>(&self, whole: &'n str) -> Result<&'n str> {
        let local = local_name(whole);
        let is_clear = is_iri(whole)
            && !local.is_empty()
            && self.types_with_local_name(local)?.len() <= 1
            && self.labels_to_type(local)?.is_empty();
        Ok(if is_clear { local } else { whole })
    }

    /// The sorts that the targets of `label` may have.
    pub fn target_sorts(&self, label: u32) -> Result<Sorts> {
        let counts = self.label_counts(label)?;
        Ok(counts.ends[1]
            .classes
            .iter()
            .fold(0, |sorts, class| sorts | self.store.classes()[class].sorts))
    }

    /// The labels that can be keys of `node`.
    fn keys_of_class_of(&self, node: u32) -> Result<&[u32]> {
        let by_class = self.property_graph.keys.get_or_try_init(|| {
            let mut by_class = vec![Vec::new(); self.store.classes().len()];
            self.store.for_each_quotient(|label, quotient| {
                for (from, to) in quotient.links.into_keys() {
                    let keys: &mut Vec<u32> = &mut by_class[usize::from(from)];
                    if self.store.classes()[usize::from(to)].sorts & Sort::LITERALS != 0
                        && keys.last() != Some(&label)
                    {
                        keys.push(label);
                    }
                }
            })?;
            Result::<_>::Ok(by_class)
        })?;
        Ok(&by_class[usize::from(self.store.class_map()?.of(node)?)])
    }

    /// Every node that Cypher has: no literal, and no name that is only the type of others.
    pub fn cypher_nodes(&self) -> Result<&RoaringBitmap> {
        self.property_graph.nodes.get_or_try_init(|| {
            let mut nodes = RoaringBitmap::new();
            let mut unsure = self.store.pinned()?;
            for label in 0..self.store.labels().len() as u32 {
                nodes |= self.store.adjacency(label, false)?.sources();
                let sorts = self.target_sorts(label)?;
                if !self.is_type_label(label) && sorts & !Sort::LITERALS != 0 {
                    let targets = if sorts & Sort::LITERALS == 0 {
                        &mut nodes
                    } else {
                        &mut unsure
                    };
                    *targets |= self.store.adjacency(label, true)?.sources();
                }
            }
            let terms = self.store.terms()?;
            for node in &unsure - &nodes {
                nodes.extend((!is_literal(terms.get(node)?)).then_some(node));
            }
            Ok(nodes)
        })
    }
}
