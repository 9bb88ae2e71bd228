//! One numbering for the labels of a graph, a schema and a statement.
//!
//! A schema's labels are looked up in the graph as a statement's are. Those that the graph does not
//! have are numbered after its own.

use foldhash::HashMap;
use wendb_query::algebra::Name;
use wendb_value::Span;
use wendb_value::prefixes::{Prefixes, local_name};
use wendb_value::spelling::{is_bare, is_document_label};
use wendb_value::xsd::RDF_TYPE;

use super::Schema;
use crate::Result;
use crate::catalog::graph::Graph;
use crate::catalog::names::Scope;

/// `spelling`, as a statement or schema has it, as a name.
pub fn written(spelling: &str) -> Name {
    let parsed = wendb_query::lexical::Source::new(spelling).label(spelling, "");
    let (text, quoted) = parsed.map_or_else(
        |_| (spelling.to_owned(), true),
        |(_, name)| (name.text, name.quoted),
    );
    Name {
        text,
        quoted,
        span: Span::default(),
    }
}

pub struct Vocabulary<'g> {
    graph: Option<&'g Graph>,
    /// How to write each label.
    pub spellings: Vec<Name>,
    /// The labels that the graph does not have, by name or IRI.
    others: HashMap<String, u32>,
}

impl<'g> Vocabulary<'g> {
    /// Returns the vocabulary, and the number in it of each of the schema's labels.
    pub fn new(schema: &Schema, graph: Option<&'g Graph>) -> Result<(Self, Vec<u32>)> {
        let mut vocabulary = Vocabulary {
            graph,
            spellings: Vec::new(),
            others: HashMap::default(),
        };
        if let Some(graph) = graph {
            let speller = graph.speller()?;
            vocabulary.spellings.extend(
                graph
                    .store
                    .labels()
                    .iter()
                    .map(|label| written(&speller.name(&label.name))),
            );
        }
        let model = schema.model();
        let none = Prefixes::default();
        let scope = Scope {
            declared: &model.prefixes,
            remembered: graph.map_or(&none, |graph| &graph.prefixes),
        };
        let numbers = model.labels.iter().map(|name| {
            if wendb_typing::is_wildcard(name) {
                vocabulary.spellings.push(name.clone());
                return Ok(vocabulary.spellings.len() as u32 - 1);
            }
            let by_base = || {
                graph?.store.label_id(&wendb_typing::shex::resolved(
                    model.base.as_deref(),
                    &name.text,
                )?)
            };
            Ok(vocabulary
                .in_graph(scope, name)?
                .or_else(by_base)
                .unwrap_or_else(|| vocabulary.add(scope, name)))
        });
        let numbers = numbers.collect::<Result<_>>()?;
        Ok((vocabulary, numbers))
    }

    /// The schema over this vocabulary's numbers.
    pub fn bind(&self, schema: &Schema, numbers: &[u32]) -> wendb_typing::Schema {
        schema.model().relabelled(numbers, self.spellings.clone())
    }

    fn in_graph(&self, scope: Scope, name: &Name) -> Result<Option<u32>> {
        self.graph
            .map_or(Ok(None), |graph| scope.stored_label(graph, name))
    }

    /// The number for a label that the graph does not have.
    pub fn add(&mut self, scope: Scope, name: &Name) -> u32 {
        *self
            .others
            .entry(scope.expand(name).unwrap_or_else(|| name.text.clone()))
            .or_insert_with(|| {
                self.spellings.push(Name {
                    quoted: name.quoted || !(is_bare(&name.text) || is_document_label(&name.text)),
                    ..name.clone()
                });
                self.spellings.len() as u32 - 1
            })
    }

    /// The label that a statement means by `name`.
    pub fn find(&self, scope: Scope, name: &Name) -> Result<Option<u32>> {
        if let Some(label) = self.in_graph(scope, name)? {
            return Ok(Some(label));
        }
        let exact = |name: &str| self.others.get(name).copied();
        let by_local_name = |local: &str| {
            let mut found: Vec<_> = self
                .others
                .iter()
                .filter(|(other, _)| local_name(other) == local)
                .map(|(_, &label)| label)
                .collect();
            found.sort_unstable();
            found
        };
        let found = scope.label(name, exact, by_local_name, |label| {
            self.spellings[label as usize].to_string()
        })?;
        // A schema's `knows` would stand for a graph's `foaf:knows`, so a statement may say either.
        let iri = scope.expand(name).unwrap_or_else(|| name.text.clone());
        let short = || {
            exact(local_name(&iri))
                .or_else(|| exact("a").filter(|_| iri == RDF_TYPE || iri == "type"))
        };
        Ok(found.or_else(|| short().filter(|&label| !self.spellings[label as usize].quoted)))
    }
}
