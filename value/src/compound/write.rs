//! Writing the one text that a compound has.

use std::fmt::Write;

use super::read::is_word_byte;
use super::{Entry, Shape};
use crate::Term;
use crate::encoding::{Datatype, Parts};
use crate::numeric::Numeric;
use crate::scalar::Scalar;
use crate::speller::has_bare_form;

/// A list that is made an item at a time.
#[derive(Clone, Debug)]
pub struct ListWriter {
    /// Without the closing bracket.
    text: String,
}

impl Default for ListWriter {
    fn default() -> Self {
        ListWriter { text: "[".into() }
    }
}

impl ListWriter {
    /// One with room for so many bytes of text.
    pub fn with_capacity(bytes: usize) -> ListWriter {
        let mut text = String::with_capacity(bytes);
        text.push('[');
        ListWriter { text }
    }

    /// Adds an item. `None` is a null.
    pub fn push(&mut self, item: Option<&Scalar>) {
        if self.text.len() > 1 {
            self.text.push_str(", ");
        }
        push_item(&mut self.text, item);
    }

    /// Adds an item by the [text](item_text) that it has in any list.
    pub fn push_text(&mut self, item: &str) {
        if self.text.len() > 1 {
            self.text.push_str(", ");
        }
        self.text.push_str(item);
    }

    /// Adds the items of `later`.
    pub fn append(&mut self, later: &ListWriter) {
        if self.text.len() > 1 && later.text.len() > 1 {
            self.text.push_str(", ");
        }
        self.text.push_str(later.items_text());
    }

    /// The text of its items so far, from which [`resume`](Self::resume) goes on.
    pub fn items_text(&self) -> &str {
        &self.text[1..]
    }

    /// Undoes [`items_text`](Self::items_text).
    pub fn resume(items_text: &str) -> ListWriter {
        let text = ["[", items_text].concat();
        ListWriter { text }
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        self.text.capacity()
    }

    /// The list.
    pub fn finish(mut self) -> Term {
        self.text.push(']');
        Term::compound(Shape::List, self.text)
    }
}

/// The map, relationship or path with these entries. Of two with one key, the later counts.
pub fn map_of(shape: Shape, mut entries: Vec<Entry>) -> Term {
    entries.reverse();
    entries.sort_by(|a, b| a.key.cmp(&b.key));
    entries.dedup_by(|a, b| a.key == b.key);
    let mut text = String::from("{");
    for (place, entry) in entries.iter().enumerate() {
        if place > 0 {
            text.push_str(", ");
        }
        push_string(&mut text, &entry.key);
        text.push_str(": ");
        push_item(&mut text, entry.value.as_ref());
    }
    text.push('}');
    Term::compound(shape, text)
}

/// The text of `item` within a list, for one that is put in many.
pub fn item_text(item: Option<&Scalar>) -> String {
    let mut text = String::new();
    push_item(&mut text, item);
    text
}

fn push_item(out: &mut String, item: Option<&Scalar>) {
    match item {
        None => out.push_str("null"),
        Some(Scalar::Number(Numeric::Integer(integer))) => _ = write!(out, "{integer}"),
        Some(item) => item.with_term(|term| push_term(out, term)),
    }
}

fn push_term(out: &mut String, term: Parts) {
    match term {
        Parts::Name(name) => push_delimited(out, name, b'<', b'>'),
        Parts::Blank(label) => {
            out.push_str("_:");
            push_word(out, label);
        }
        Parts::String(text) => push_string(out, text),
        Parts::Tagged { text, language } => {
            push_string(out, text);
            out.push('@');
            push_word(out, language);
        }
        Parts::Typed { text, datatype } => match datatype {
            Datatype::List | Datatype::Map => out.push_str(text),
            Datatype::Relationship => out.extend(["@", text]),
            Datatype::Path => out.extend(["~", text]),
            Datatype::Node => out.extend(["*", text]),
            Datatype::Xsd("string") => push_string(out, text),
            _ if has_bare_form(term) => out.push_str(text),
            _ => {
                push_string(out, text);
                out.push_str("^^");
                push_delimited(out, &datatype.iri(), b'<', b'>');
            }
        },
    }
}

/// A blank node's label or a language, in quotation marks if it is an odd one.
fn push_word(out: &mut String, word: &str) {
    match !word.is_empty() && word.bytes().all(is_word_byte) {
        true => out.push_str(word),
        false => push_string(out, word),
    }
}

fn push_string(out: &mut String, text: &str) {
    push_delimited(out, text, b'"', b'"');
}

/// It escapes what JSON must and no more. Statements escape whatever a terminal would act on, but
/// that set may grow, and stored text may not change.
fn push_delimited(out: &mut String, mut text: &str, open: u8, close: u8) {
    out.push(open.into());
    let needs_escape = |byte: u8| byte < b' ' || byte == b'\\' || byte == close;
    while let Some(place) = text.bytes().position(needs_escape) {
        out.push_str(&text[..place]);
        match text.as_bytes()[place] {
            b'\n' => out.push_str("\\n"),
            b'\r' => out.push_str("\\r"),
            b'\t' => out.push_str("\\t"),
            control @ ..b' ' => _ = write!(out, "\\u{control:04X}"),
            sign => out.extend(['\\', sign.into()]),
        }
        text = &text[place + 1..];
    }
    out.push_str(text);
    out.push(close.into());
}
