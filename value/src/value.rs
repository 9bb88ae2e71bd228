//! What a term is worth in a [lenient](Semantics) comparison:
//! numbers, times and durations count by value, and
//! the rest by spelling.
//!
//! Edge lists have only names, so a name spelled as a plain number (`42`, `-4.50`, but not `007` or
//! `1e5`) or as an ISO date counts as one.

use std::cmp::Ordering;

use oxsdatatypes::Duration;

use crate::compound::{Compound, Shape};
use crate::encoding::Parts;
use crate::number::Number;
use crate::numeric::NumericType;
use crate::scalar::read_boolean;
use crate::temporal::{Moment, MomentType, duration_of};
use crate::{Comparison, Semantics, Sort};

/// What a term is worth in a comparison. Equality is an equivalence, so values can be hashed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Value<'a> {
    Number(Number),
    /// A date is the `dateTime` of its first instant.
    Moment(Moment),
    Duration(Duration),
    Boolean(bool),
    Compound(Compound<'a>),
    /// Equal only to the same term.
    Term(Parts<'a>),
}

/// A date or a `dateTime`, whichever of the two datatypes it claims to be.
fn instant(text: &str) -> Option<Value<'static>> {
    let moment = Moment::read(text, "dateTime").or_else(|| Moment::read(text, "date"))?;
    Some(Value::Moment(Moment {
        moment_type: MomentType::DateTime,
        ..moment
    }))
}

fn of_name(name: &str) -> Option<Value<'static>> {
    if !name.starts_with(|c: char| c.is_ascii_digit() || c == '-') {
        return read_boolean(name).map(Value::Boolean);
    }
    match NumericType::of_name(name) {
        Some(_) => Number::parse(name).map(Value::Number),
        None => instant(name),
    }
}

impl<'a> Value<'a> {
    /// The number or date that `term` spells, if it is a string that spells one.
    pub fn spelled_by(term: Parts<'a>) -> Option<Self> {
        let Parts::String(text) = term else {
            return None;
        };
        Some(Value::of(Parts::Name(text.trim()))).filter(|value| !matches!(value, Value::Term(_)))
    }

    /// Whether some value of one side is `equal`, or else unequal, to some value of the other.
    pub fn meet([left, right]: &[foldhash::HashSet<Self>; 2], equal: bool) -> bool {
        if equal {
            !left.is_disjoint(right)
        } else {
            !left.is_empty() && !right.is_empty() && (left.len() > 1 || left != right)
        }
    }

    /// What `term` is worth.
    pub fn of(term: Parts<'a>) -> Value<'a> {
        if let Some(compound) = Compound::of(term) {
            return Value::Compound(compound);
        }
        let text = term.text();
        let value = match term.sort() {
            Sort::Name => of_name(text),
            Sort::Boolean => read_boolean(text).map(Value::Boolean),
            Sort::Integer | Sort::Decimal => Number::parse(text.trim()).map(Value::Number),
            Sort::Date => instant(text.trim()),
            Sort::OtherLiteral => Moment::of(term, Semantics::Lenient)
                .map(Value::Moment)
                .or_else(|| duration_of(term).map(Value::Duration)),
            _ => None,
        };
        value.unwrap_or(Value::Term(term))
    }

    /// `None` for values of different kinds, which are neither less nor greater, only unequal.
    pub fn order(&self, other: &Value) -> Option<Ordering> {
        match (self, other) {
            (Value::Number(a), Value::Number(b)) => Some(a.cmp(b)),
            (Value::Moment(a), Value::Moment(b)) => a.order(*b),
            (Value::Duration(a), Value::Duration(b)) if a == b => Some(Ordering::Equal),
            (Value::Duration(a), Value::Duration(b)) => {
                a.partial_cmp(b).filter(|order| order.is_ne())
            }
            (Value::Boolean(a), Value::Boolean(b)) => Some(a.cmp(b)),
            (Value::Compound(a), Value::Compound(b)) => a.order(*b),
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

    /// Whether it stands so to `other`. Values of different kinds are only unequal.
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
            Value::Moment(moment) if moment.has_date() => Sort::Name.bit() | Sort::Date.bit(),
            Value::Moment(_) | Value::Duration(_) => Sort::OtherLiteral.bit(),
            Value::Boolean(_) => Sort::Name.bit() | Sort::Boolean.bit(),
            Value::Compound(compound) if compound.shape == Shape::List => Sort::LISTS,
            Value::Compound(_) => Sort::OtherLiteral.bit(),
            Value::Term(term) => term.sort().bit(),
        }
    }
}

/// The `f64` nearest to an encoded term, if its [`Value`] is a number. This is how the store reads
/// a column of properties as numbers.
pub fn number_of(term: &[u8]) -> Option<f64> {
    let term = Parts::decode(term).ok()?;
    match Value::of(term) {
        Value::Number(_) => term.text().trim().parse().ok(),
        _ => None,
    }
}

/// Whether an encoded term is a finite number that is not negative.
pub fn is_cost(term: &[u8]) -> bool {
    // A load asks this of every value, and most numbers are a few digits.
    let is_plain = Parts::decode(term).is_ok_and(|term| {
        let digits = term.text().bytes().filter(u8::is_ascii_digit).count();
        let points = usize::from(term.text().contains('.'));
        (1..=18).contains(&digits)
            && digits + points == term.text().len()
            && matches!(term.sort(), Sort::Integer | Sort::Decimal)
    });
    is_plain || number_of(term).is_some_and(|number| number.is_finite() && number >= 0.0)
}
