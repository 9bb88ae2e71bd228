//! SPARQL's functions on terms. A name counts as its text, because an edge list has nothing else.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use regex::{Captures, Regex, RegexBuilder};
use wendb_query::syntax::pattern::Function;
use wendb_storage::MAX_TERM_BYTES;

use crate::Term;
use crate::term::XSD;
use crate::term::encoding::{Datatype, Parts, Sort};
use crate::term::value::{Number, Value};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');

/// The value of an expression.
pub enum Datum<'a> {
    Borrowed(Parts<'a>),
    Made(Term),
}

impl From<bool> for Datum<'_> {
    fn from(truth: bool) -> Self {
        Datum::Borrowed(Parts::Typed {
            text: if truth { "true" } else { "false" },
            datatype: Datatype::Xsd("boolean"),
        })
    }
}

impl Datum<'_> {
    pub fn parts(&self) -> Parts<'_> {
        match self {
            Datum::Borrowed(parts) => *parts,
            Datum::Made(term) => term.parts(),
        }
    }

    /// SPARQL's effective Boolean value.
    pub fn truth(&self) -> Option<bool> {
        match Value::of(self.parts()) {
            Value::Boolean(truth) => Some(truth),
            Value::Number(number) => Some(Some(number) != Number::parse("0")),
            Value::Term(Parts::String(text) | Parts::Tagged { text, .. }) => Some(!text.is_empty()),
            Value::Term(term) => {
                matches!(term.sort(), Sort::Integer | Sort::Decimal | Sort::Boolean)
                    .then_some(false)
            }
            Value::Moment(_) | Value::Duration(_) => None,
        }
    }
}

/// Fails with the cause.
pub fn regex(pattern: &str, flags: &str) -> Result<Regex, String> {
    if let Some(flag) = flags.chars().find(|&flag| !"imsxq".contains(flag)) {
        return Err(format!("`{flag}` is not a flag"));
    }
    let mut builder = RegexBuilder::new(&if flags.contains('q') {
        regex::escape(pattern)
    } else {
        pattern.to_owned()
    });
    builder
        .case_insensitive(flags.contains('i'))
        .multi_line(flags.contains('m'))
        .dot_matches_new_line(flags.contains('s'))
        .ignore_whitespace(flags.contains('x'));
    builder.build().map_err(|error| {
        error
            .to_string()
            .lines()
            .last()
            .unwrap_or("")
            .trim_start_matches("error: ")
            .to_owned()
    })
}

/// The text and the language of a string or a name.
fn string(term: Parts<'_>) -> Option<(&str, Option<&str>)> {
    match term {
        Parts::Name(text) | Parts::String(text) => Some((text, None)),
        Parts::Tagged { text, language } => Some((text, Some(language))),
        _ => None,
    }
}

/// A string that is longer than a term may be is no value.
fn made(text: impl Into<String>, language: Option<&str>) -> Option<Datum<'static>> {
    let text = Some(text.into()).filter(|text| text.len() <= MAX_TERM_BYTES)?;
    Some(Datum::Made(match language {
        Some(language) => Term::in_language(text, language),
        None => Term::string(text),
    }))
}

fn whole(term: Parts) -> Option<f64> {
    matches!(Value::of(term), Value::Number(_))
        .then(|| term.text().trim().parse::<f64>().ok())?
        .map(|number| (number + 0.5).floor())
}

/// `regex` is that of `REGEX` or `REPLACE`, if it is compiled already.
pub fn apply(
    function: Function,
    arguments: &[Parts],
    regex: Option<&Regex>,
) -> Option<Datum<'static>> {
    let literal = |term: Parts| !matches!(term, Parts::Name(_) | Parts::Blank(_));
    Some(match (function, arguments) {
        (Function::SameTerm, [left, right]) => (left == right).into(),
        (Function::IsIri, [term]) => matches!(term, Parts::Name(_)).into(),
        (Function::IsBlank, [term]) => matches!(term, Parts::Blank(_)).into(),
        (Function::IsLiteral, [term]) => literal(*term).into(),
        (Function::IsNumeric, [term]) => matches!(Value::of(*term), Value::Number(_)).into(),
        (Function::Str, [term]) if !matches!(term, Parts::Blank(_)) => made(term.text(), None)?,
        (Function::Lang, [term]) if literal(*term) => made(
            string(*term)
                .and_then(|(_, language)| language)
                .unwrap_or(""),
            None,
        )?,
        (Function::Datatype, [term]) => Datum::Made(Term::name(match term {
            Parts::String(_) => format!("{XSD}string"),
            Parts::Tagged { .. } => oxrdf::vocab::rdf::LANG_STRING.as_str().to_owned(),
            Parts::Typed { datatype, .. } => datatype.iri().into_owned(),
            _ => return None,
        })),
        (Function::Concat, _) => {
            let parts = arguments
                .iter()
                .map(|&part| string(part))
                .collect::<Option<Vec<_>>>()?;
            let language = parts
                .first()
                .and_then(|first| first.1)
                .filter(|&first| parts.iter().all(|part| part.1 == Some(first)));
            (parts.iter().map(|part| part.0.len()).sum::<usize>() <= MAX_TERM_BYTES)
                .then_some(())?;
            made(
                parts.iter().map(|part| part.0).collect::<String>(),
                language,
            )?
        }
        (_, [first, rest @ ..]) => on_string(function, string(*first)?, rest, regex)?,
        _ => return None,
    })
}

fn on_string(
    function: Function,
    (text, language): (&str, Option<&str>),
    rest: &[Parts],
    compiled: Option<&Regex>,
) -> Option<Datum<'static>> {
    let other = || {
        string(rest[0])
            .filter(|(_, other)| other.is_none() || *other == language)
            .map(|(other, _)| other)
    };
    let matcher = |flags: Option<&Parts>| match compiled {
        Some(compiled) => Some(std::borrow::Cow::Borrowed(compiled)),
        None => regex(string(rest[0])?.0, flags.map_or("", |flags| flags.text()))
            .ok()
            .map(std::borrow::Cow::Owned),
    };
    match function {
        Function::StrLen => Some(Datum::Made(Term::integer(text.chars().count() as u64))),
        Function::UCase => made(text.to_uppercase(), language),
        Function::LCase => made(text.to_lowercase(), language),
        Function::EncodeForUri => made(utf8_percent_encode(text, RESERVED).to_string(), None),
        Function::StrStarts => Some(text.starts_with(other()?).into()),
        Function::StrEnds => Some(text.ends_with(other()?).into()),
        Function::Contains => Some(text.contains(other()?).into()),
        Function::StrBefore | Function::StrAfter => match text.split_once(other()?) {
            Some((before, after)) => made(
                if function == Function::StrBefore {
                    before
                } else {
                    after
                },
                language,
            ),
            None => made("", None),
        },
        Function::LangMatches => {
            let (tag, range) = (text.to_ascii_lowercase(), other()?.to_ascii_lowercase());
            Some(
                if range == "*" {
                    !tag.is_empty()
                } else {
                    tag.strip_prefix(&range)
                        .is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
                }
                .into(),
            )
        }
        Function::SubStr => {
            let (start, length) = (
                whole(rest[0])?,
                rest.get(1)
                    .map_or(Some(f64::INFINITY), |&length| whole(length))?,
            );
            made(
                text.chars()
                    .zip(1u32..)
                    .filter(|&(_, place)| (start..start + length).contains(&place.into()))
                    .map(|(c, _)| c)
                    .collect::<String>(),
                language,
            )
        }
        Function::Regex => Some(matcher(rest.get(1))?.is_match(text).into()),
        Function::Replace => {
            let (with, mut length) = (string(rest[1])?.0, 0);
            let replaced = matcher(rest.get(2))?.replace_all(text, |found: &Captures| {
                let piece = if length > MAX_TERM_BYTES {
                    String::new()
                } else {
                    expand(with, found)
                };
                length += piece.len();
                piece
            });
            made(replaced, language)
        }
        _ => None,
    }
}

/// A replacement as XPath writes it: `$1` is a group, and `\` takes the next character as it is.
fn expand(with: &str, found: &Captures) -> String {
    let (mut out, mut chars) = (String::new(), with.chars().peekable());
    while let Some(c) = chars.next().filter(|_| out.len() <= MAX_TERM_BYTES) {
        match (c, chars.peek().and_then(|next| next.to_digit(10))) {
            ('\\', _) => out.extend(chars.next()),
            ('$', Some(group)) => {
                chars.next();
                out.extend(found.get(group as usize).map(|group| group.as_str()));
            }
            _ => out.push(c),
        }
    }
    out
}
