//! Comparing terms: numbers and dates by value, the rest by spelling.
//!
//! Edge lists have only names, so a name spelled as a plain number (`42`, `-4.50`, but not `007` or
//! `1e5`) or as an ISO date compares as one.

use std::cmp::Ordering;

use oxsdatatypes::{Date, DateTime, Decimal, TimezoneOffset};
pub use wendb_query::syntax::number::Number;
use wendb_query::syntax::spelling::{BareLiteral, bare_literal};
use wendb_query::syntax::tree::Comparison;

use super::encoding::{Parts, Sort};

/// A value's place in the one order that `ORDER BY` puts them all in.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Sortable<'a> {
    Blank(&'a str),
    Name(&'a str),
    Boolean(bool),
    Number(Number),
    Time(i64, [u8; 4], Decimal),
    Literal(&'a str, Vec<u8>),
}

/// What a term is worth in a comparison. Equality is an equivalence, so values can be hashed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value<'a> {
    Number(Number),
    /// A date stands for its first instant.
    Time(DateTime),
    Boolean(bool),
    /// Equal only to the same term.
    Term(Parts<'a>),
}

fn time(text: &str) -> Option<DateTime> {
    text.parse()
        .ok()
        .or_else(|| text.parse::<Date>().ok()?.try_into().ok())
}

impl<'a> Value<'a> {
    pub fn of(term: Parts<'a>) -> Value<'a> {
        let value = match (term, term.sort()) {
            (Parts::Name(name), _)
                if name.starts_with(|c: char| c.is_ascii_digit() || c == '-') =>
            {
                match bare_literal(name) {
                    Some(BareLiteral::Integer | BareLiteral::Decimal) => {
                        let padded = matches!(
                            name.trim_start_matches('-').as_bytes(),
                            [b'0', b'0'..=b'9', ..]
                        );
                        Number::parse(name).filter(|_| !padded).map(Value::Number)
                    }
                    _ => time(name).map(Value::Time),
                }
            }
            (Parts::Name("true"), _)
            | (
                Parts::Typed {
                    text: "true" | "1", ..
                },
                Sort::Boolean,
            ) => Some(Value::Boolean(true)),
            (Parts::Name("false"), _)
            | (
                Parts::Typed {
                    text: "false" | "0",
                    ..
                },
                Sort::Boolean,
            ) => Some(Value::Boolean(false)),
            (Parts::Typed { text, .. }, Sort::Integer | Sort::Decimal) => {
                Number::parse(text.trim()).map(Value::Number)
            }
            (Parts::Typed { text, .. }, Sort::Date) => time(text.trim()).map(Value::Time),
            _ => None,
        };
        value.unwrap_or(Value::Term(term))
    }

    /// `None` for values of different kinds, which are neither less nor greater, only unequal.
    pub fn order(&self, other: &Value) -> Option<Ordering> {
        match (self, other) {
            (Value::Number(a), Value::Number(b)) => Some(a.cmp(b)),
            (Value::Time(a), Value::Time(b)) => a.partial_cmp(b),
            (Value::Boolean(a), Value::Boolean(b)) => Some(a.cmp(b)),
            (Value::Term(a), Value::Term(b)) => match (a, b) {
                (Parts::Name(a), Parts::Name(b)) | (Parts::String(a), Parts::String(b)) => {
                    Some(a.cmp(b))
                }
                (
                    Parts::Tagged { text: a, language },
                    Parts::Tagged {
                        text: b,
                        language: other,
                    },
                ) if language == other => Some(a.cmp(b)),
                _ => (a == b).then_some(Ordering::Equal),
            },
            _ => None,
        }
    }

    /// A time without a zone is taken to be in UTC.
    pub fn sortable(self) -> Sortable<'a> {
        match self {
            Value::Number(number) => Sortable::Number(number),
            Value::Boolean(truth) => Sortable::Boolean(truth),
            Value::Time(time) => {
                let time = time.adjust(Some(TimezoneOffset::UTC)).unwrap_or(time);
                Sortable::Time(
                    time.year(),
                    [time.month(), time.day(), time.hour(), time.minute()],
                    time.second(),
                )
            }
            Value::Term(Parts::Blank(label)) => Sortable::Blank(label),
            Value::Term(Parts::Name(name)) => Sortable::Name(name),
            Value::Term(Parts::String(text)) => Sortable::Literal(text, Vec::new()),
            Value::Term(term) => Sortable::Literal(term.text(), term.encode()),
        }
    }

    pub fn compares(&self, comparison: Comparison, other: &Value) -> bool {
        self.order(other)
            .map_or(comparison == Comparison::NotEqual, |order| {
                comparison.holds(order)
            })
    }

    /// The bits of the sorts whose terms can be less than, equal to or greater than this.
    pub fn comparable_sorts(&self) -> u32 {
        match self {
            Value::Number(_) => Sort::Name.bit() | Sort::Integer.bit() | Sort::Decimal.bit(),
            Value::Time(_) => Sort::Name.bit() | Sort::Date.bit(),
            Value::Boolean(_) => Sort::Name.bit() | Sort::Boolean.bit(),
            Value::Term(term) => term.sort().bit(),
        }
    }
}
