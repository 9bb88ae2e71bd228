//! The functions on strings.

use std::fmt::Write;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use sha2::Digest;
use smallvec::SmallVec;

use super::Function;
use crate::encoding::Parts;
use crate::numeric::Numeric;
use crate::scalar::Scalar;
use crate::value::Value;
use crate::{Error, ErrorKind, MAX_TERM_BYTES, Result, Semantics, Term};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');

/// A string, with its language tag if it has one.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub text: &'a str,
    pub tag: Option<&'a str>,
}

impl<'a> Text<'a> {
    /// The string that `value` is. If `semantics` reads names, a name is one too.
    pub fn of(value: &'a Scalar, semantics: Semantics) -> Option<Text<'a>> {
        let (text, tag) = match value.as_term()? {
            Parts::Name(text) if semantics.reads_names() => (text, None),
            Parts::String(text) => (text, None),
            Parts::Tagged { text, language } => (text, Some(language)),
            _ => return None,
        };
        Some(Text { text, tag })
    }

    /// The text of an argument that SPARQL wants without a language tag.
    pub fn plain(value: &'a Scalar, semantics: Semantics) -> Option<&'a str> {
        let string = Text::of(value, semantics)?;
        (string.tag.is_none() || !semantics.checks_arguments()).then_some(string.text)
    }

    /// Another string in the same language.
    pub fn with_text(self, text: impl Into<String>) -> Scalar<'static> {
        Scalar::from(match self.tag {
            Some(tag) => Term::in_language(text, tag),
            None => Term::string(text),
        })
    }

    fn untagged(self) -> Text<'a> {
        Text { tag: None, ..self }
    }
}

pub fn hex_digest<Hash: Digest>(text: &str) -> String {
    let mut hex = String::new();
    for byte in Hash::digest(text.as_bytes()) {
        _ = write!(hex, "{byte:02x}");
    }
    hex
}

pub fn apply(
    function: Function,
    arguments: &[Scalar],
    semantics: Semantics,
) -> Option<Scalar<'static>> {
    let (first, others) = arguments.split_first()?;
    let string = Text::of(first, semantics)?;
    match (function, others) {
        (Function::StrLen, []) => Some(Numeric::from(string.text.chars().count() as i64).into()),
        (Function::UCase, []) => Some(string.with_text(string.text.to_uppercase())),
        (Function::LCase, []) => Some(string.with_text(string.text.to_lowercase())),
        (Function::EncodeForUri, []) => {
            let encoded = utf8_percent_encode(string.text, RESERVED);
            Some(string.untagged().with_text(encoded.to_string()))
        }
        (Function::SubStr, _) => substring(string, others, semantics),
        (Function::LangMatches, [range]) => {
            Text::plain(first, semantics).and(Text::plain(range, semantics))?;
            search(function, string, Text::of(range, semantics)?)
        }
        (_, [part]) => search(function, string, Text::of(part, semantics)?),
        _ => None,
    }
}

/// Fails if a string of this many `bytes` is longer than a term may be. Only `CONCAT` and `REPLACE`
/// can make one many times as long as their arguments.
pub fn check_length(bytes: usize) -> Result<()> {
    if bytes <= MAX_TERM_BYTES {
        return Ok(());
    }
    let message = format!("this makes a string of more than {MAX_TERM_BYTES} bytes");
    let help = "no name or literal may be longer; cut its parts with `SUBSTR`";
    Err(Error::new(ErrorKind::Limit, message).help(help))
}

/// The result has a language tag only if all of the parts have the same one.
pub fn concatenation(
    arguments: &[Scalar],
    semantics: Semantics,
) -> Result<Option<Scalar<'static>>> {
    let parts = arguments
        .iter()
        .map(|argument| Text::of(argument, semantics));
    let Some(parts) = parts.collect::<Option<SmallVec<[Text; 4]>>>() else {
        return Ok(None);
    };
    let bytes = parts.iter().map(|part| part.text.len()).sum();
    check_length(bytes)?;
    let mut text = String::with_capacity(bytes);
    text.extend(parts.iter().map(|part| part.text));
    let tag = parts.first().and_then(|first| first.tag);
    let tag = tag.filter(|_| parts.iter().all(|part| part.tag == tag));
    Ok(Some(Text { text: "", tag }.with_text(text)))
}

pub fn digest(function: Function, text: &str) -> Option<Scalar<'static>> {
    let hex = match function {
        Function::Md5 => hex_digest::<md5::Md5>(text),
        Function::Sha1 => hex_digest::<sha1::Sha1>(text),
        Function::Sha256 => hex_digest::<sha2::Sha256>(text),
        Function::Sha384 => hex_digest::<sha2::Sha384>(text),
        Function::Sha512 => hex_digest::<sha2::Sha512>(text),
        _ => return None,
    };
    Some(Term::string(hex).into())
}

/// A bound of `SUBSTR`. Leniently, it is whatever compares as a number.
fn position(bound: &Scalar, semantics: Semantics) -> Option<f64> {
    match bound.as_term() {
        Some(term) if !semantics.checks_arguments() => {
            let is_number = matches!(Value::of(term), Value::Number(_));
            term.text().trim().parse().ok().filter(|_| is_number)
        }
        _ => Numeric::of(bound, semantics).map(Numeric::to_f64),
    }
}

/// `bounds` are the start, where the first character is 1, and perhaps the length.
fn substring(string: Text, bounds: &[Scalar], semantics: Semantics) -> Option<Scalar<'static>> {
    let whole = |bound| Some((position(bound, semantics)? + 0.5).floor());
    let start = whole(bounds.first()?)?;
    let length = bounds.get(1).map_or(Some(f64::INFINITY), whole)?;
    let numbered = string.text.chars().zip(1u32..);
    let kept = numbered.filter(|&(_, place)| (start..start + length).contains(&place.into()));
    Some(string.with_text(kept.map(|(c, _)| c).collect::<String>()))
}

/// Whether `tag` is `range` or a variety of it, as `en-GB` is of `en`.
fn language_matches(tag: &str, range: &str) -> bool {
    if range == "*" {
        return !tag.is_empty();
    }
    tag.split_at_checked(range.len())
        .is_some_and(|(head, rest)| {
            head.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-'))
        })
}

/// The functions that look for `part` in `string`. It must have the same language tag, or none.
fn search(function: Function, string: Text, part: Text) -> Option<Scalar<'static>> {
    if part.tag.is_some() && part.tag != string.tag {
        return None;
    }
    match function {
        Function::StrStarts => Some(string.text.starts_with(part.text).into()),
        Function::StrEnds => Some(string.text.ends_with(part.text).into()),
        Function::LangMatches => Some(language_matches(string.text, part.text).into()),
        Function::Contains => Some(string.text.contains(part.text).into()),
        Function::StrBefore | Function::StrAfter => Some(match string.text.split_once(part.text) {
            Some((before, _)) if function == Function::StrBefore => string.with_text(before),
            Some((_, after)) => string.with_text(after),
            None => string.untagged().with_text(""),
        }),
        _ => None,
    }
}
