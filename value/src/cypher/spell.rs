//! Writing values as Cypher does: `'text'`, `null`, `[1, 2.0]`, `(:A {n: 1})`, `[:T]` and
//! `<(:A)-[:T]->()>`. A time is written as a string is.

use std::fmt::Write;

use super::conversions::text_of;
use super::{Datum, entry};
use crate::TermKind;
use crate::compound::{Compound, Shape};
use crate::encoding::{Datatype, Parts};
use crate::scalar::Scalar;
use crate::spelling::is_invisible;

/// Appends `value`. `None` is null.
pub fn push_value(out: &mut String, value: Option<Parts>) {
    let Some(term) = value else {
        return out.push_str("null");
    };
    match Datum::of_term(term) {
        Datum::List(list) => push_entries(out, list, ['[', ']']),
        Datum::Map(map) => push_entries(out, map, ['{', '}']),
        Datum::Relationship(relationship) => push_element(out, relationship, ['[', ']']),
        Datum::Path(path) => push_path(out, path),
        Datum::Other(_) if let Some(node) = Compound::of(term) => {
            push_element(out, node, ['(', ')'])
        }
        Datum::Node(_) => out.push_str("()"),
        Datum::Float(f64::INFINITY) => out.push_str("Inf"),
        Datum::Float(f64::NEG_INFINITY) => out.push_str("-Inf"),
        bare @ (Datum::Boolean(_) | Datum::Integer(_) | Datum::Float(_)) => {
            out.extend(text_of(&bare))
        }
        quoted => push_string(out, &text_of(&quoted).unwrap_or_default()),
    }
}

/// How Cypher writes the term of this `kind` and `text` where strings have no quotation marks, as in a
/// spreadsheet. `None` if that is just `text`.
pub fn bare(kind: TermKind, text: &str) -> Option<String> {
    let shapes = [
        Shape::List,
        Shape::Map,
        Shape::Node,
        Shape::Relationship,
        Shape::Path,
    ];
    let datatype = match kind {
        TermKind::Double => Datatype::Xsd("double"),
        _ => shapes
            .into_iter()
            .find(|shape| shape.kind() == kind)?
            .datatype(),
    };
    Some(value(Parts::Typed { text, datatype }))
}

/// Appends a label, a type, a key or a variable, in backticks if it needs them.
pub fn push_name(out: &mut String, name: &str) {
    let is_word = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    match is_word {
        true => out.push_str(name),
        false => push_quoted(out, name, '`'),
    }
}

/// `name` as [`push_name`] writes it.
pub fn name(name: &str) -> String {
    let mut out = String::new();
    push_name(&mut out, name);
    out
}

/// `value` as [`push_value`] writes it.
pub fn value(value: Parts) -> String {
    let mut out = String::new();
    push_value(&mut out, Some(value));
    out
}

fn push_string(out: &mut String, text: &str) {
    push_quoted(out, text, '\'');
}

fn push_quoted(out: &mut String, text: &str, mark: char) {
    out.push(mark);
    for c in text.chars() {
        match (mark, c) {
            ('`', '`') => out.push_str("``"),
            ('\'', '\'' | '\\') => out.extend(['\\', c]),
            ('\'', '\n') => out.push_str("\\n"),
            ('\'', '\r') => out.push_str("\\r"),
            ('\'', '\t') => out.push_str("\\t"),
            _ if c.is_control() || is_invisible(c) => {
                for unit in c.encode_utf16(&mut [0; 2]) {
                    _ = write!(out, "\\u{unit:04X}");
                }
            }
            _ => out.push(c),
        }
    }
    out.push(mark);
}

fn push_item(out: &mut String, item: Option<&Scalar>) {
    push_value(out, item.and_then(Scalar::as_term));
}

fn push_entries(out: &mut String, whole: Compound, [open, close]: [char; 2]) {
    out.push(open);
    for (place, entry) in whole.entries().enumerate() {
        out.extend((place > 0).then_some(", "));
        if whole.shape != Shape::List {
            push_name(out, &entry.key);
            out.push_str(": ");
        }
        push_item(out, entry.value.as_ref());
    }
    out.push(close);
}

/// A node that is shown with its labels, or a relationship.
fn push_element(out: &mut String, element: Compound, [open, close]: [char; 2]) {
    out.push(open);
    let start = out.len();
    let labels = entry(element, "labels");
    let labels = labels
        .iter()
        .filter_map(Scalar::as_compound)
        .flat_map(Compound::items);
    for label in labels.chain([entry(element, "label")]).flatten() {
        out.push(':');
        push_name(out, &label.text());
    }
    if let Some(properties) = entry(element, "properties").filter(|map| map.text() != "{}") {
        out.extend((out.len() > start).then_some(' '));
        push_item(out, Some(&properties));
    }
    out.push(close);
}

fn push_path(out: &mut String, path: Compound) {
    let list = |key| entry(path, key);
    let (nodes, relationships) = (list("nodes"), list("relationships"));
    let mut steps = relationships
        .iter()
        .filter_map(Scalar::as_compound)
        .flat_map(Compound::items);
    out.push('<');
    for node in nodes
        .iter()
        .filter_map(Scalar::as_compound)
        .flat_map(Compound::items)
    {
        push_item(out, node.as_ref());
        let Some(step) = steps.next() else { break };
        let part = |whole: &Option<Scalar>, key| {
            Some(entry(whole.as_ref()?.as_compound()?, key)?.into_term())
        };
        let is_forward = part(&step, "source") == part(&node, "id");
        out.push_str(if is_forward { "-" } else { "<-" });
        push_item(out, step.as_ref());
        out.push_str(if is_forward { "->" } else { "-" });
    }
    out.push('>');
}
