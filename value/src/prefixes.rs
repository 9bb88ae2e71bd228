//! The prefixes that a database remembers from the files loaded into it.

use std::collections::BTreeMap;

use crate::xsd::{RDF, XSD};

/// Known without being declared, unless a loaded file gave them another meaning.
const BUILT_IN: [(&str, &str); 4] = [
    ("rdf", RDF),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("xsd", XSD),
];

/// Stored as lines of a prefix, a space and a namespace. Neither can hold a space or a line break.
#[derive(Clone, Default)]
pub struct Prefixes(BTreeMap<String, String>);

impl Prefixes {
    /// Undoes [`encode`](Self::encode).
    pub fn decode(bytes: &[u8]) -> Prefixes {
        let text = String::from_utf8_lossy(bytes);
        Prefixes(
            text.lines()
                .filter_map(|line| line.split_once(' '))
                .map(|(prefix, namespace)| (prefix.into(), namespace.into()))
                .collect(),
        )
    }

    /// The bytes that a database keeps.
    pub fn encode(&self) -> Vec<u8> {
        self.0
            .iter()
            .flat_map(|(prefix, namespace)| format!("{prefix} {namespace}\n").into_bytes())
            .collect()
    }

    /// Remembers a prefix and returns its meaning. The first meaning stands, so that a later load
    /// never changes what a statement means.
    pub fn remember(&mut self, prefix: &str, namespace: &str) -> &str {
        self.0
            .entry(prefix.to_owned())
            .or_insert_with(|| namespace.to_owned())
    }

    /// The namespace of `prefix`, which has no colon.
    pub fn get(&self, prefix: &str) -> Option<&str> {
        let built_in = || {
            BUILT_IN
                .iter()
                .find(|(known, _)| *known == prefix)
                .map(|&(_, namespace)| namespace)
        };
        self.0.get(prefix).map(String::as_str).or_else(built_in)
    }

    /// Each prefix with its namespace, the built-in ones last.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        let built_in = BUILT_IN
            .into_iter()
            .filter(|(prefix, _)| !self.0.contains_key(*prefix));
        self.0
            .iter()
            .map(|(prefix, namespace)| (prefix.as_str(), namespace.as_str()))
            .chain(built_in)
    }
}

/// What follows the last `#`, `/` or `:` of an IRI, or all of a plain name.
pub fn local_name(name: &str) -> &str {
    if name.contains(':') {
        name.rsplit(['#', '/', ':']).next().unwrap_or(name)
    } else {
        name
    }
}
