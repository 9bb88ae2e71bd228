//! Writing terms as they are written in a statement, so that output can be pasted back.
//!
//! In a statement a bare word is first of all the name spelled exactly so. A short form such as
//! `4.5` or `foaf:name` is therefore used only if the graph has no name that would capture it.

use wendb_query::syntax::spelling::{
    BareLiteral, bare_literal, is_bare, push_name, push_quoted_name, push_string,
};
use wendb_storage::Snapshot;

use super::encoding::{Datatype, Parts};
use super::prefixes::Prefixes;
use crate::Result;

/// The datatype, in the XML Schema namespace, of a literal written without quotation marks.
pub fn bare_datatype(kind: BareLiteral) -> &'static str {
    match kind {
        BareLiteral::Integer => "integer",
        BareLiteral::Decimal => "decimal",
        BareLiteral::Double => "double",
        BareLiteral::Boolean => "boolean",
    }
}

/// Whether `term` is a literal that can be written without quotation marks, as `42` can.
pub fn has_bare_form(term: Parts) -> bool {
    let Parts::Typed { text, datatype } = term else {
        return false;
    };
    bare_literal(text).is_some_and(|kind| datatype == Datatype::Xsd(bare_datatype(kind)))
}

/// `name`, written so that it means itself whatever names and prefixes there are.
pub fn unprefixed(name: &str) -> String {
    let mut out = String::new();
    if name.contains(':') || bare_literal(name).is_some() {
        push_quoted_name(&mut out, name)
    } else {
        push_name(&mut out, name)
    }
    out
}

/// Appends `term` so that it means itself in any database.
pub fn push_portable(out: &mut String, term: Parts) {
    match term {
        Parts::Name(name) => out.push_str(&unprefixed(name)),
        other => Speller::default().push(out, other),
    }
}

/// Spells the terms of one graph. The default knows no graph, and so no prefixes.
#[derive(Default)]
pub struct Speller {
    /// Each usable prefix with its colon, and its namespace; the longest namespace first.
    prefixes: Vec<(String, String)>,
    /// The graph, if it has names that could be taken for numbers or Booleans.
    lookalikes: Option<Snapshot>,
}

impl Speller {
    pub fn new(graph: &Snapshot, prefixes: &Prefixes) -> Result<Speller> {
        let first_from = |from: &str| {
            let mut first = None;
            graph.scan_terms(from.as_bytes(), |term, _| {
                first = Some(term.to_vec());
                false
            })?;
            Result::<_>::Ok(first)
        };
        let mut usable = Vec::new();
        for (prefix, namespace) in prefixes
            .iter()
            .map(|(prefix, namespace)| (format!("{prefix}:"), namespace))
        {
            let captured = first_from(&prefix)?
                .is_some_and(|term| term.starts_with(prefix.as_bytes()))
                || graph
                    .labels()
                    .iter()
                    .any(|label| label.name.starts_with(&prefix));
            if !captured && namespace.contains(':') {
                usable.push((prefix, namespace.to_owned()));
            }
        }
        usable
            .sort_by_key(|(prefix, namespace)| (std::cmp::Reverse(namespace.len()), prefix == ":"));
        let lookalikes = first_from("-")?.is_some_and(|term| term[0] <= b'9')
            || graph.node(b"true")?.is_some()
            || graph.node(b"false")?.is_some();
        Ok(Speller {
            prefixes: usable,
            lookalikes: lookalikes.then(|| graph.clone()),
        })
    }

    /// A label by itself.
    pub fn name(&self, name: &str) -> String {
        if wendb_query::syntax::spelling::is_document_label(name) {
            return name.to_owned();
        }
        let mut out = String::new();
        self.push_name(&mut out, name);
        out
    }

    #[inline]
    fn push_name(&self, out: &mut String, name: &str) {
        if name.as_bytes().contains(&b':') {
            for (prefix, local) in self
                .prefixes
                .iter()
                .filter_map(|(prefix, namespace)| Some((prefix, name.strip_prefix(namespace)?)))
            {
                let start = out.len();
                out.extend([prefix, local]);
                if is_bare(&out[start..]) {
                    return;
                }
                out.truncate(start);
            }
        }
        push_name(out, name);
    }

    #[inline]
    pub fn push(&self, out: &mut String, term: Parts) {
        match term {
            Parts::Name(name) => self.push_name(out, name),
            Parts::Blank(label) => out.extend(["_:", label]),
            Parts::String(text) => push_string(out, text),
            Parts::Tagged { text, language } => {
                push_string(out, text);
                out.extend(["@", language]);
            }
            Parts::Typed { text, .. } if has_bare_form(term) && !self.has_name(text) => {
                out.push_str(text)
            }
            Parts::Typed { text, datatype } => {
                push_string(out, text);
                out.push_str("^^");
                let (iri, start) = (datatype.iri(), out.len());
                self.push_name(out, &iri);
                // A bare datatype is read as prefixed, whatever names the graph has.
                if out[start..] == iri {
                    out.truncate(start);
                    push_quoted_name(out, &iri);
                }
            }
        }
    }

    /// Whether a name would capture the bare literal `text`.
    fn has_name(&self, text: &str) -> bool {
        // If the look-up fails, the long form is right in any case.
        let is_there = |graph: &Snapshot| !matches!(graph.node(text.as_bytes()), Ok(None));
        self.lookalikes.as_ref().is_some_and(is_there)
    }
}
