//! Reading a compound's text, an entry at a time.
//!
//! An item borrows from the text unless it has an escape. A compound within is not read, only
//! skipped, so nothing here recurses.

use std::borrow::Cow;

use super::{Compound, MAX_DEPTH, Shape};
use crate::Term;
use crate::encoding::{Datatype, Parts};
use crate::scalar::Scalar;
use crate::spelling::bare_literal;

/// An item of a list, or a key of a map with its value.
#[derive(Clone, Debug)]
pub struct Entry<'a> {
    /// Empty in a list.
    pub key: Cow<'a, str>,
    /// `None` is a null.
    pub value: Option<Scalar<'a>>,
}

/// The entries of a compound. It ends early at a fault in the text, and is then not
/// [complete](Self::is_complete).
#[derive(Clone, Debug)]
pub struct Reader<'a> {
    rest: &'a str,
    has_keys: bool,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    AtStart,
    AfterEntry,
    Complete,
    Failed,
}

/// Whether `byte` can be part of a number, a language or a blank node's label.
pub(super) fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'+' | b'.' | b'_')
}

impl<'a> Iterator for Reader<'a> {
    type Item = Entry<'a>;

    fn next(&mut self) -> Option<Entry<'a>> {
        let (open, close) = match self.has_keys {
            true => (b'{', b'}'),
            false => (b'[', b']'),
        };
        let state = self.state;
        if matches!(state, State::Complete | State::Failed) {
            return None;
        }
        self.state = State::Failed;
        if state == State::AtStart {
            self.take(open)?;
        }
        if self.take(close).is_some() {
            if self.rest.trim_ascii().is_empty() {
                self.state = State::Complete;
            }
            return None;
        }
        if state == State::AfterEntry {
            self.take(b',')?;
        }
        let entry = self.entry()?;
        self.state = State::AfterEntry;
        Some(entry)
    }
}

impl<'a> Reader<'a> {
    pub(super) fn new(compound: Compound<'a>) -> Self {
        Reader {
            rest: compound.text,
            has_keys: compound.shape != Shape::List,
            state: State::AtStart,
        }
    }

    /// Whether it has read the whole text, and found no fault.
    pub fn is_complete(&self) -> bool {
        self.state == State::Complete
    }

    /// Passes blanks, and then `sign` if that comes next.
    fn take(&mut self, sign: u8) -> Option<()> {
        self.rest = self.rest.trim_ascii_start();
        self.rest = self.rest.strip_prefix(char::from(sign))?;
        Some(())
    }

    fn entry(&mut self) -> Option<Entry<'a>> {
        let mut key = Cow::Borrowed("");
        if self.has_keys {
            key = self.delimited(b'"', b'"')?;
            self.take(b':')?;
        }
        self.rest = self.rest.trim_ascii_start();
        let value = match self.rest.as_bytes() {
            [b'"', ..] => self.literal()?,
            [b'<', ..] => term_of(self.delimited(b'<', b'>')?, |name| Parts::Name(name)),
            [b'[', ..] => self.inner(Shape::List)?,
            [b'{', ..] => self.inner(Shape::Map)?,
            [b'@', b'{', ..] => {
                self.take(b'@')?;
                self.inner(Shape::Relationship)?
            }
            [b'~', b'{', ..] => {
                self.take(b'~')?;
                self.inner(Shape::Path)?
            }
            [b'*', b'{', ..] => {
                self.take(b'*')?;
                self.inner(Shape::Node)?
            }
            [b'_', b':', ..] => {
                self.rest = &self.rest[2..];
                term_of(self.word_or_string()?, |label| Parts::Blank(label))
            }
            _ => match self.word()? {
                "null" => return Some(Entry { key, value: None }),
                word => bare(word)?.into(),
            },
        };
        let value = Some(value);
        Some(Entry { key, value })
    }

    fn word(&mut self) -> Option<&'a str> {
        let length = self.rest.bytes().take_while(|&b| is_word_byte(b)).count();
        let word;
        (word, self.rest) = self.rest.split_at(length);
        (length > 0).then_some(word)
    }

    fn word_or_string(&mut self) -> Option<Cow<'a, str>> {
        match self.word() {
            Some(word) => Some(word.into()),
            None => self.delimited(b'"', b'"'),
        }
    }

    fn delimited(&mut self, open: u8, close: u8) -> Option<Cow<'a, str>> {
        self.take(open)?;
        let end = closing(self.rest.as_bytes(), close)?;
        let inside = &self.rest[..end];
        self.rest = &self.rest[end + 1..];
        match inside.contains('\\') {
            true => unescaped(inside).map(Cow::Owned),
            false => Some(inside.into()),
        }
    }

    fn literal(&mut self) -> Option<Scalar<'a>> {
        let text = self.delimited(b'"', b'"')?;
        if let Some(rest) = self.rest.strip_prefix('@') {
            self.rest = rest;
            return Some(Term::in_language(text, &self.word_or_string()?).into());
        }
        let Some(rest) = self.rest.strip_prefix("^^") else {
            return Some(term_of(text, |text| Parts::String(text)));
        };
        self.rest = rest;
        Some(match (text, self.delimited(b'<', b'>')?) {
            (Cow::Borrowed(text), Cow::Borrowed(iri)) => match Datatype::of_single(iri) {
                Datatype::Xsd("string") => Parts::String(text).into(),
                datatype => Parts::Typed { text, datatype }.into(),
            },
            (text, iri) => Term::single(text.into_owned(), iri.into_owned()).into(),
        })
    }

    /// The compound that comes next, found by counting brackets.
    pub(super) fn inner(&mut self, shape: Shape) -> Option<Scalar<'a>> {
        let bytes = self.rest.as_bytes();
        let mut depth = 0;
        let mut place = 0;
        while place == 0 || depth > 0 {
            let byte = *bytes.get(place)?;
            place += 1;
            match byte {
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth -= 1,
                b'"' => place += closing(&bytes[place..], b'"')? + 1,
                b'<' => place += closing(&bytes[place..], b'>')? + 1,
                _ => {}
            }
            if depth >= MAX_DEPTH {
                return None;
            }
        }
        let text;
        (text, self.rest) = self.rest.split_at(place);
        Some(Compound { shape, text }.parts().into())
    }
}

fn term_of<'a>(text: Cow<'a, str>, parts: fn(&str) -> Parts) -> Scalar<'a> {
    match text {
        Cow::Borrowed(text) => parts(text).into(),
        Cow::Owned(text) => Term::from_parts(parts(&text)).into(),
    }
}

fn bare(text: &str) -> Option<Parts<'_>> {
    let local = match text.bytes().all(|byte| byte.is_ascii_digit()) {
        true => "integer",
        // JSON also allows `1e+3`.
        false if text.contains("e+") || text.contains("E+") => {
            bare_literal(&text.replacen('+', "", 1))?.datatype()
        }
        false => bare_literal(text)?.datatype(),
    };
    let datatype = Datatype::Xsd(local);
    Some(Parts::Typed { text, datatype })
}

/// The place of the first `close` that is not escaped.
fn closing(bytes: &[u8], close: u8) -> Option<usize> {
    let mut place = 0;
    loop {
        place += memchr::memchr2(close, b'\\', bytes.get(place..)?)?;
        if bytes[place] == close {
            return Some(place);
        }
        place += 2;
    }
}

/// Reads the escapes of JSON, and `\>`.
fn unescaped(mut text: &str) -> Option<String> {
    let mut out = String::with_capacity(text.len());
    while let Some((before, after)) = text.split_once('\\') {
        out.push_str(before);
        text = after.get(1..)?;
        out.push(match after.as_bytes()[0] {
            b'n' => '\n',
            b'r' => '\r',
            b't' => '\t',
            b'b' => '\u{8}',
            b'f' => '\u{c}',
            sign @ (b'\\' | b'"' | b'>' | b'/') => sign.into(),
            b'u' => {
                let first = code_unit(&mut text)?;
                match char::from_u32(first.into()) {
                    Some(whole) => whole,
                    None => {
                        text = text.strip_prefix("\\u")?;
                        let pair = [first, code_unit(&mut text)?];
                        char::decode_utf16(pair).next()?.ok()?
                    }
                }
            }
            _ => return None,
        });
    }
    out.push_str(text);
    Some(out)
}

/// Takes four hexadecimal digits from the start of `text`.
fn code_unit(text: &mut &str) -> Option<u16> {
    let digits;
    (digits, *text) = text.split_at_checked(4)?;
    let unit = u16::from_str_radix(digits, 16).ok();
    unit.filter(|_| !digits.starts_with('+'))
}
