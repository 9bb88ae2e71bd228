//! Constraints on a node's own term: ShEx's node kinds, datatypes, facets and value sets.

use regex::Regex;
use wendb_value::encoding::{Datatype, Parts};
use wendb_value::number::Number;
use wendb_value::xsd::{LANG_STRING, is_well_formed};
use wendb_value::{Comparison, Term};

use super::ValueKind;

/// The kind of the literals of a datatype.
pub fn kind_of(datatype: &str) -> ValueKind {
    match Datatype::of(datatype) {
        Datatype::Xsd("string") | Datatype::Other(LANG_STRING) => ValueKind::String,
        other => ValueKind::of(other.sort()).unwrap_or(ValueKind::Literal),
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
    fn matches(&self, term: Parts) -> bool {
        let own = match (self.aspect, term) {
            (Aspect::Iri, Parts::Name(name)) => name,
            (Aspect::Language, Parts::Tagged { language, .. }) => language,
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
    /// This very literal.
    Literal(Term),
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
    /// At most so many digits in all.
    TotalDigits(u64),
    /// At most so many digits after the point.
    FractionDigits(u64),
}

/// What a node's term must be: each facet, with how it is written.
#[derive(Clone, Debug, Default)]
pub struct Constraint(pub(super) Vec<(Facet, String)>);

impl Constraint {
    /// The first part that `term` fails, as it is written.
    pub fn fault(&self, term: Parts) -> Option<&str> {
        self.0
            .iter()
            .find(|(facet, _)| !facet.admits(term))
            .map(|(_, text)| text.as_str())
    }

    /// Whether every term fits that, by `can_be`, is a name, a blank node or a literal.
    pub(crate) fn admits_all(&self, can_be: [bool; 3]) -> bool {
        let samples = [Parts::Name(""), Parts::Blank(""), Parts::String("")]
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
            Facet::Bound(..) | Facet::TotalDigits(_) | Facet::FractionDigits(_) => {
                Some(ValueKind::Decimal)
            }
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
    fn admits(&self, term: Parts) -> bool {
        let number = || {
            let is_number = term.sort().is_number() && is_well_formed(term);
            is_number.then(|| Number::parse(term.text()))?
        };
        // Only integers and decimals have digits to count.
        let exact_number = || match term.datatype()? {
            Datatype::Xsd("float" | "double") => None,
            _ => number(),
        };
        match self {
            Facet::Kind(Kind::Iri) => matches!(term, Parts::Name(_)),
            Facet::Kind(Kind::Blank) => matches!(term, Parts::Blank(_)),
            Facet::Kind(kind) => term.is_literal() == (*kind == Kind::Literal),
            Facet::Datatype(datatype) => {
                term.datatype() == Some(Datatype::of(datatype)) && is_well_formed(term)
            }
            Facet::Length(comparison, length) => {
                comparison.holds((term.text().chars().count() as u64).cmp(length))
            }
            Facet::Pattern(regex) => regex.is_match(term.text()),
            Facet::Bound(comparison, bound) => {
                number().is_some_and(|number| comparison.holds(number.cmp(bound)))
            }
            Facet::TotalDigits(most) => {
                exact_number().is_some_and(|number| number.total_digits() <= *most)
            }
            Facet::FractionDigits(most) => {
                exact_number().is_some_and(|number| number.fraction_digits() <= *most)
            }
            Facet::Values(members) => members.iter().any(|member| match member {
                Member::Literal(literal) => term == literal.parts(),
                Member::Range(base, excluded) => {
                    base.as_ref().is_none_or(|base| base.matches(term))
                        && !excluded.iter().any(|pattern| pattern.matches(term))
                }
            }),
        }
    }
}
