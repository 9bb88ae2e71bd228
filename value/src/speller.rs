//! Writing terms as they are written in a statement, so that output can be pasted back.
//!
//! In a statement a bare word is first of all the name spelled exactly so. A short form such as
//! `4.5` or `foaf:name` is therefore used only if the graph has no name that would capture it.

use std::cmp::Reverse;

use crate::compound::path::Path;
use crate::compound::{Compound, Shape};
use crate::encoding::{Datatype, Parts};
use crate::spelling::{
    bare_literal, is_bare, is_document_label, push_name, push_quoted_name, push_string,
};

/// How a statement writes a null in a list, as in `LIST(1, UNDEF)`.
pub const NULL: &str = "UNDEF";

/// Whether `term` is a literal that can be written without quotation marks, as `42` can.
pub fn has_bare_form(term: Parts) -> bool {
    let Parts::Typed { text, datatype } = term else {
        return false;
    };
    bare_literal(text).is_some_and(|kind| datatype == Datatype::Xsd(kind.datatype()))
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
        _ if let Some(compound) = readable_compound(term) => {
            push_compound(out, compound, &push_portable)
        }
        other => Speller::default().push(out, other),
    }
}

fn readable_compound(term: Parts) -> Option<Compound> {
    Compound::of(term).filter(|compound| compound.is_readable())
}

/// Appends `LIST(1, 2)` or `MAP("a", 1)`, with each term in it as `push` writes it. A bare `42`
/// is always a number there, so the name `42` needs its brackets. A path is `a -label-> b`, which
/// only people read.
fn push_compound(out: &mut String, compound: Compound, push: &dyn Fn(&mut String, Parts)) {
    if let Some(path) = Path::of(compound.parts()) {
        return path.spell(out, &mut |out, node| push(out, node), push);
    }
    out.extend([compound.shape.keyword(), "("]);
    for (place, entry) in compound.entries().enumerate() {
        if place > 0 {
            out.push_str(", ");
        }
        if compound.shape != Shape::List {
            push_string(out, &entry.key);
            out.push_str(", ");
        }
        match entry.value.as_ref().and_then(|value| value.as_term()) {
            None => out.push_str(NULL),
            Some(Parts::Name(name))
                if name.eq_ignore_ascii_case(NULL) || bare_literal(name).is_some() =>
            {
                push_quoted_name(out, name)
            }
            Some(item) => push(out, item),
        }
    }
    out.push(')');
}

/// Spells the terms of one graph. The default knows no graph, and so no prefixes.
#[derive(Default)]
pub struct Speller {
    /// Each usable prefix with its colon, and its namespace; the longest namespace first.
    prefixes: Vec<(String, String)>,
    /// If the graph has names that could be taken for numbers or Booleans, whether it has this one.
    lookalikes: Option<Box<NameTest>>,
}

/// Whether a graph has a name.
pub type NameTest = dyn Fn(&str) -> bool + Send + Sync;

impl Speller {
    /// `prefixes` are those that no name of the graph begins with, each with its colon and its
    /// namespace. `lookalikes` is needed only if a name is spelled like a number or a Boolean.
    pub fn new(mut prefixes: Vec<(String, String)>, lookalikes: Option<Box<NameTest>>) -> Speller {
        prefixes.sort_by_key(|(prefix, namespace)| (Reverse(namespace.len()), prefix == ":"));
        Speller {
            prefixes,
            lookalikes,
        }
    }

    /// A label by itself.
    pub fn name(&self, name: &str) -> String {
        if is_document_label(name) {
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

    /// Appends `term`.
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
            _ if let Some(compound) = readable_compound(term) => {
                push_compound(out, compound, &|out, item| self.push(out, item))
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
        self.lookalikes.as_ref().is_some_and(|has| has(text))
    }
}
