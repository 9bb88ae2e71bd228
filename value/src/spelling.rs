//! How names and strings are written so that they parse back to themselves.

use std::fmt::Write;

/// Words that begin a statement.
const RESERVED: [&str; 9] = [
    "paths",
    "filt",
    "full",
    "select",
    "ask",
    "construct",
    "insert",
    "delete",
    "base",
];

const KEYWORDS: [&str; 7] = ["count", "prefix", "except", "not", "and", "or", "is"];

/// The words that have a meaning of their own, in lower case.
pub fn keywords() -> impl Iterator<Item = &'static str> {
    KEYWORDS.into_iter().chain(RESERVED)
}

/// Whether `word` has a meaning of its own somewhere in a statement.
pub fn is_keyword(word: &str) -> bool {
    word.len() <= "construct".len() && keywords().any(|keyword| keyword.eq_ignore_ascii_case(word))
}

/// Whether `c` would act on a terminal, or reorder the text around it, instead of being shown.
pub fn is_invisible(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}')
}

const ASCII_WORD: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte < 128 {
        table[byte as usize] =
            byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b':' | b'.' | b'%');
        byte += 1;
    }
    table
};

/// Whether `c` may stand in a bare word. A full stop may not be first or last.
pub fn is_word_char(c: char) -> bool {
    if c.is_ascii() {
        ASCII_WORD[c as usize]
    } else {
        !c.is_whitespace() && !is_invisible(c)
    }
}

/// A quick test for the commonest names that are [bare](is_bare) and have no prefix: ASCII letters,
/// digits, `_` and `-`, with something in them that no keyword has.
#[inline]
pub fn is_plainly_bare(name: &[u8]) -> bool {
    const OTHER: u8 = 1;
    const UNLIKE_KEYWORD: u8 = 2;
    const KINDS: [u8; 256] = {
        let mut table = [OTHER; 256];
        let mut byte = 0u8;
        while byte < 128 {
            table[byte as usize] = match byte {
                b'a'..=b'z' | b'A'..=b'Z' => 0,
                b'0'..=b'9' | b'_' | b'-' => UNLIKE_KEYWORD,
                _ => OTHER,
            };
            byte += 1;
        }
        table
    };
    name.iter()
        .fold(0, |kinds, &byte| kinds | KINDS[usize::from(byte)])
        == UNLIKE_KEYWORD
        && name != b"_"
}

/// Whether `name` can be written without angle brackets anywhere in a statement.
pub fn is_bare(name: &str) -> bool {
    let bytes = name.as_bytes();
    !matches!(
        bytes,
        [] | [b'_'] | [b'_', b':', ..] | [b'.', ..] | [.., b'.']
    ) && (bytes.iter().all(|&byte| ASCII_WORD[byte as usize]) || name.chars().all(is_word_char))
        && !is_keyword(name)
}

/// The label of the edge from an element to its text.
pub const TEXT: &str = "text()";

/// Whether `label` is `text()` or an attribute's, and needs no angle brackets as a label.
pub fn is_document_label(label: &str) -> bool {
    label == TEXT
        || label
            .strip_prefix('@')
            .is_some_and(|name| is_bare(name) || is_keyword(name))
}

/// Appends `name`, in angle brackets if it needs them.
pub fn push_name(out: &mut String, name: &str) {
    if is_bare(name) {
        out.push_str(name)
    } else {
        push_quoted_name(out, name)
    }
}

/// `name`, in angle brackets if it needs them.
pub fn name(name: &str) -> String {
    let mut out = String::new();
    push_name(&mut out, name);
    out
}

/// Appends `<name>`.
pub fn push_quoted_name(out: &mut String, name: &str) {
    push_delimited(out, name, '<', '>');
}

/// Appends `"text"`.
pub fn push_string(out: &mut String, text: &str) {
    push_delimited(out, text, '"', '"');
}

fn push_delimited(out: &mut String, text: &str, open: char, close: char) {
    out.push(open);
    if text
        .bytes()
        .all(|byte| matches!(byte, b' '..=b'~') && byte != b'\\' && byte != close as u8)
    {
        out.push_str(text);
    } else {
        for c in text.chars() {
            if c == '\\' || c == close {
                out.push('\\');
            }
            push_visible(out, c);
        }
    }
    out.push(close);
}

/// `text` with escapes in place of the characters that a terminal would act on.
pub fn visible(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    text.chars().for_each(|c| push_visible(&mut out, c));
    out
}

fn push_visible(out: &mut String, c: char) {
    match c {
        '\n' => out.push_str("\\n"),
        '\r' => out.push_str("\\r"),
        '\t' => out.push_str("\\t"),
        c if is_invisible(c) => _ = write!(out, "\\u{:04X}", u32::from(c)),
        c => out.push(c),
    }
}

/// The kinds of literal that can be written without quotation marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BareLiteral {
    /// `-42`
    Integer,
    /// `4.5`
    Decimal,
    /// `1e-3`
    Double,
    /// `true`
    Boolean,
}

impl BareLiteral {
    /// Its datatype, in the XML Schema namespace.
    pub fn datatype(self) -> &'static str {
        match self {
            BareLiteral::Integer => "integer",
            BareLiteral::Decimal => "decimal",
            BareLiteral::Double => "double",
            BareLiteral::Boolean => "boolean",
        }
    }
}

/// The kind of literal that a bare word spells, if any.
pub fn bare_literal(word: &str) -> Option<BareLiteral> {
    fn digits(text: &str) -> bool {
        !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
    }
    fn unsigned(text: &str) -> &str {
        text.strip_prefix('-').unwrap_or(text)
    }
    fn plain(text: &str) -> Option<BareLiteral> {
        match unsigned(text).split_once('.') {
            Some((whole, part)) => (digits(whole) && digits(part)).then_some(BareLiteral::Decimal),
            None => digits(unsigned(text)).then_some(BareLiteral::Integer),
        }
    }
    if word == "true" || word == "false" {
        return Some(BareLiteral::Boolean);
    }
    match word.split_once(['e', 'E']) {
        Some((mantissa, power)) => plain(mantissa)
            .filter(|_| digits(unsigned(power)))
            .map(|_| BareLiteral::Double),
        None => plain(word),
    }
}
