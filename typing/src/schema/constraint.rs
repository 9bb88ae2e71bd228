//! Constraints on a node's own term: ShEx's node kinds, datatypes, facets and value sets.

use std::sync::LazyLock;

use oxsdatatypes::{Date, DateTime, Duration, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time};
use regex::Regex;
use wendb_value::Comparison;
use wendb_value::number::Number;

use super::ValueKind;

pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
pub const LANG_STRING: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString";

/// XML Schema's integer types, with the least and the greatest of each.
const INTEGERS: [(&str, i128, i128); 13] = [
    ("integer", i128::MIN, i128::MAX),
    ("nonPositiveInteger", i128::MIN, 0),
    ("negativeInteger", i128::MIN, -1),
    ("nonNegativeInteger", 0, i128::MAX),
    ("positiveInteger", 1, i128::MAX),
    ("long", i64::MIN as i128, i64::MAX as i128),
    ("int", i32::MIN as i128, i32::MAX as i128),
    ("short", -32768, 32767),
    ("byte", -128, 127),
    ("unsignedLong", 0, u64::MAX as i128),
    ("unsignedInt", 0, u32::MAX as i128),
    ("unsignedShort", 0, 65535),
    ("unsignedByte", 0, 255),
];

/// A node's term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term<'a> {
    /// An IRI or a plain name.
    Name(&'a str),
    /// A blank node, by the label that its file gave it.
    Blank(&'a str),
    /// A string and its language.
    Tagged(&'a str, &'a str),
    /// A lexical form, and an XML Schema datatype by its local name.
    Xsd(&'a str, &'a str),
    /// A lexical form and another datatype.
    Typed(&'a str, &'a str),
}

impl<'a> Term<'a> {
    fn text(self) -> &'a str {
        match self {
            Term::Name(text)
            | Term::Blank(text)
            | Term::Tagged(text, _)
            | Term::Xsd(text, _)
            | Term::Typed(text, _) => text,
        }
    }

    fn is_literal(self) -> bool {
        !matches!(self, Term::Name(_) | Term::Blank(_))
    }

    fn has_datatype(self, iri: &str) -> bool {
        match self {
            Term::Tagged(..) => iri == LANG_STRING,
            Term::Xsd(_, local) => iri.strip_prefix(XSD) == Some(local),
            Term::Typed(_, own) => own == iri,
            _ => false,
        }
    }

    /// Whether its lexical form is one of its datatype, as far as we know the datatype.
    fn is_well_formed(self) -> bool {
        static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$")
                .expect("it is well formed")
        });
        let Term::Xsd(text, datatype) = self else {
            return true;
        };
        match datatype {
            "decimal" => NUMBER.is_match(text) && !text.contains(['e', 'E']),
            "float" | "double" => NUMBER.is_match(text) || ["INF", "-INF", "NaN"].contains(&text),
            "boolean" => ["true", "false", "1", "0"].contains(&text),
            "dateTime" => text.parse::<DateTime>().is_ok(),
            "dateTimeStamp" => text
                .parse::<DateTime>()
                .is_ok_and(|time| time.timezone().is_some()),
            "date" => text.parse::<Date>().is_ok(),
            "time" => text.parse::<Time>().is_ok(),
            "duration" => text.parse::<Duration>().is_ok(),
            "gYear" => text.parse::<GYear>().is_ok(),
            "gYearMonth" => text.parse::<GYearMonth>().is_ok(),
            "gMonth" => text.parse::<GMonth>().is_ok(),
            "gMonthDay" => text.parse::<GMonthDay>().is_ok(),
            "gDay" => text.parse::<GDay>().is_ok(),
            _ => INTEGERS
                .iter()
                .find(|(name, ..)| *name == datatype)
                .is_none_or(|&(_, least, most)| {
                    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
                    let value = text.parse().unwrap_or(if text.starts_with('-') {
                        i128::MIN
                    } else {
                        i128::MAX
                    });
                    !digits.is_empty()
                        && digits.bytes().all(|byte| byte.is_ascii_digit())
                        && (least..=most).contains(&value)
                }),
        }
    }
}

/// The kind of the literals of a datatype.
pub fn kind_of(datatype: &str) -> ValueKind {
    match datatype.strip_prefix(XSD) {
        Some("string") => ValueKind::String,
        Some("decimal" | "float" | "double") => ValueKind::Decimal,
        Some("boolean") => ValueKind::Boolean,
        Some("date" | "dateTime" | "dateTimeStamp") => ValueKind::Date,
        Some(local) if INTEGERS.iter().any(|(name, ..)| *name == local) => ValueKind::Integer,
        _ if datatype == LANG_STRING => ValueKind::String,
        _ => ValueKind::Literal,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Iri,
    Blank,
    Literal,
    NonLiteral,
}

/// What a member of a value set looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aspect {
    Iri,
    Text,
    Language,
}

/// A text that an aspect of a term must be, or begin with.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub aspect: Aspect,
    pub text: String,
    pub is_stem: bool,
}

impl Pattern {
    fn matches(&self, term: Term) -> bool {
        let own = match (self.aspect, term) {
            (Aspect::Iri, Term::Name(text)) | (Aspect::Language, Term::Tagged(_, text)) => text,
            (Aspect::Text, _) if term.is_literal() => term.text(),
            _ => return false,
        };
        let goes_on = |rest: &str| {
            self.is_stem
                && (self.aspect != Aspect::Language
                    || self.text.is_empty()
                    || rest.starts_with('-'))
        };
        own.strip_prefix(&self.text)
            .is_some_and(|rest| rest.is_empty() || goes_on(rest))
    }
}

#[derive(Clone, Debug)]
pub enum Member {
    /// A lexical form, and a language or else a datatype.
    Literal(String, Result<String, String>),
    /// What fits the first, or anything, but for the others.
    Range(Option<Pattern>, Vec<Pattern>),
}

#[derive(Clone, Debug)]
pub enum Facet {
    Kind(Kind),
    Datatype(String),
    Values(Vec<Member>),
    Length(Comparison, u64),
    Pattern(Regex),
    Bound(Comparison, Number),
    /// At most so many digits: after the point, or in all.
    Digits(bool, u64),
}

/// What a node's term must be: each facet, with how it is written.
#[derive(Clone, Debug, Default)]
pub struct Constraint(pub(super) Vec<(Facet, String)>);

impl Constraint {
    /// The first part that `term` fails, as it is written.
    pub fn fault(&self, term: Term) -> Option<&str> {
        self.0
            .iter()
            .find(|(facet, _)| !facet.admits(term))
            .map(|(_, text)| text.as_str())
    }

    /// Whether every term fits that, by `can_be`, is a name, a blank node or a literal.
    pub(crate) fn admits_all(&self, can_be: [bool; 3]) -> bool {
        let samples = [Term::Name(""), Term::Blank(""), Term::Xsd("", "string")]
            .into_iter()
            .zip(can_be)
            .filter(|&(_, can)| can);
        self.0.iter().all(|(facet, _)| {
            matches!(facet, Facet::Kind(_)) && samples.clone().all(|(term, _)| facet.admits(term))
        })
    }

    /// The kind of literal that it demands, if it does.
    pub(super) fn value_kind(&self) -> Option<ValueKind> {
        self.0.iter().find_map(|(facet, _)| match facet {
            Facet::Datatype(datatype) => Some(kind_of(datatype)),
            Facet::Bound(..) | Facet::Digits(..) => Some(ValueKind::Decimal),
            Facet::Kind(Kind::Literal) => Some(ValueKind::Literal),
            Facet::Values(members)
                if members
                    .iter()
                    .all(|member| matches!(member, Member::Literal(..))) =>
            {
                Some(ValueKind::Literal)
            }
            _ => None,
        })
    }
}

impl Facet {
    fn admits(&self, term: Term) -> bool {
        let number = |exact: bool| match term {
            Term::Xsd(text, "float" | "double") if !exact && term.is_well_formed() => {
                Number::parse(text)
            }
            Term::Xsd(text, datatype)
                if (datatype == "decimal"
                    || INTEGERS.iter().any(|(name, ..)| *name == datatype))
                    && term.is_well_formed() =>
            {
                Number::parse(text)
            }
            _ => None,
        };
        match self {
            Facet::Kind(Kind::Iri) => matches!(term, Term::Name(_)),
            Facet::Kind(Kind::Blank) => matches!(term, Term::Blank(_)),
            Facet::Kind(kind) => term.is_literal() == (*kind == Kind::Literal),
            Facet::Datatype(datatype) => term.has_datatype(datatype) && term.is_well_formed(),
            Facet::Length(comparison, length) => {
                comparison.holds((term.text().chars().count() as u64).cmp(length))
            }
            Facet::Pattern(regex) => regex.is_match(term.text()),
            Facet::Bound(comparison, bound) => {
                number(false).is_some_and(|number| comparison.holds(number.cmp(bound)))
            }
            Facet::Digits(fraction, most) => {
                number(true).is_some_and(|number| number.digits()[usize::from(*fraction)] <= *most)
            }
            Facet::Values(members) => members.iter().any(|member| match member {
                Member::Literal(text, Ok(language)) => term == Term::Tagged(text, language),
                Member::Literal(text, Err(datatype)) => {
                    term.text() == text && term.has_datatype(datatype)
                }
                Member::Range(base, excluded) => {
                    base.as_ref().is_none_or(|base| base.matches(term))
                        && !excluded.iter().any(|pattern| pattern.matches(term))
                }
            }),
        }
    }
}
