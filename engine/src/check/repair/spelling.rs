//! Writing labels and nodes as the statement that is being repaired would.

use wendb_query::Language;
use wendb_query::algebra::Context;
use wendb_value::encoding::Parts;
use wendb_value::speller::push_portable;
use wendb_value::spelling::is_document_label;
use wendb_value::xsd::RDF_TYPE;

use crate::catalog::graph::Graph;
use crate::check::basis::WarningCatalog;
use crate::{Result, Term};

pub struct Speller {
    pub language: Language,
    /// Each prefix with its namespace: the statement's, and the database's that those do not hide.
    prefixes: Vec<(String, String)>,
    /// By number.
    pub labels: Vec<KnownLabel>,
}

/// A label of the graph or the schema.
pub struct KnownLabel {
    /// With its prefix expanded.
    pub whole: String,
    pub spelled: String,
    /// How many edges have it. Without a graph, one.
    pub edges: u64,
}

impl Speller {
    pub fn new(
        graph: Option<&Graph>,
        language: Language,
        context: &Context,
        catalog: &dyn WarningCatalog,
    ) -> Result<Speller> {
        let remembered = graph.into_iter().flat_map(|graph| graph.prefixes.iter());
        let remembered = remembered.map(|(prefix, iri)| (prefix.to_owned(), iri.to_owned()));
        let mut speller = Speller {
            language,
            prefixes: Vec::new(),
            labels: Vec::new(),
        };
        for (prefix, namespace) in context.prefixes.iter().rev().cloned().chain(remembered) {
            if speller.prefixes.iter().all(|known| known.0 != prefix) {
                speller.prefixes.push((prefix, namespace));
            }
        }
        for (number, name) in catalog.label_names()?.iter().enumerate() {
            let stored = graph.and_then(|graph| graph.store.labels().get(number));
            let whole = stored.map_or_else(|| catalog.whole_name(name), |it| it.name.clone());
            let spelled = match &whole[..] {
                RDF_TYPE => "a".to_owned(),
                _ if language.has_bare_names() && is_document_label(&whole) => whole.clone(),
                _ if language.has_bare_names() && graph.is_none() => name.to_string(),
                _ => speller.name(&whole),
            };
            speller.labels.push(KnownLabel {
                whole,
                spelled,
                edges: stored.map_or(1, |label| label.edges),
            });
        }
        Ok(speller)
    }

    /// A name or an IRI.
    pub fn name(&self, name: &str) -> String {
        let is_simple = |local: &str| {
            let is_allowed = |c: char| c.is_ascii_alphanumeric() || c == '_';
            !local.is_empty() && local.chars().all(is_allowed)
        };
        for (prefix, namespace) in &self.prefixes {
            if let Some(local) = name.strip_prefix(namespace).filter(|it| is_simple(it)) {
                return format!("{prefix}:{local}");
            }
        }
        self.language.spell_name(name)
    }

    pub fn term(&self, term: &Term) -> String {
        if let Parts::Name(name) = term.parts() {
            return self.name(name);
        }
        let mut spelled = String::new();
        push_portable(&mut spelled, term.parts());
        spelled
    }

    /// A step along an edge of any label.
    pub fn any_step(&self) -> &'static str {
        self.language.any_step()
    }
}
