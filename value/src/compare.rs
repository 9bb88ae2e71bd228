//! `=`, `!=`, `<`, `<=`, `>` and `>=` in expressions.
//!
//! A [lenient](Semantics) comparison goes by [`Value`], as the tests in a path do. A strict one
//! differs in four ways:
//!
//! - A name is never a number or a date, and no name is less than another.
//! - A decimal beside a double is rounded to one, and NaN equals nothing.
//! - A date is not its first instant.
//! - Whether `"x"^^:unknown` equals another literal is not known, so `=` and `!=` have no value.

use std::cmp::Ordering;
use std::fmt::{self, Display, Formatter};

use crate::encoding::Parts;
use crate::number::Number;
use crate::numeric::{Numeric, NumericType};
use crate::scalar::{Scalar, read_boolean};
use crate::temporal::{Moment, duration_of};
use crate::value::Value;
use crate::{Semantics, Sort};

/// A comparison operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// `=`
    Equal,
    /// `!=`
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(self.sign())
    }
}

impl Comparison {
    /// The sign that it is written with.
    pub fn sign(self) -> &'static str {
        match self {
            Comparison::Equal => "=",
            Comparison::NotEqual => "!=",
            Comparison::Less => "<",
            Comparison::LessOrEqual => "<=",
            Comparison::Greater => ">",
            Comparison::GreaterOrEqual => ">=",
        }
    }

    /// The comparison that says the same with its sides swapped.
    pub fn mirrored(self) -> Comparison {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::LessOrEqual => Comparison::GreaterOrEqual,
            Comparison::Greater => Comparison::Less,
            Comparison::GreaterOrEqual => Comparison::LessOrEqual,
            Comparison::Equal | Comparison::NotEqual => self,
        }
    }

    /// Whether it holds of two values that are in this `order`.
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Comparison::Equal => order.is_eq(),
            Comparison::NotEqual => order.is_ne(),
            Comparison::Less => order.is_lt(),
            Comparison::LessOrEqual => order.is_le(),
            Comparison::Greater => order.is_gt(),
            Comparison::GreaterOrEqual => order.is_ge(),
        }
    }
}

/// How two terms stand to each other.
enum Relation {
    Ordered(Ordering),
    /// Equal or not, but neither is less, and to ask is an error.
    Unordered {
        equal: bool,
    },
    /// One of two numbers is NaN: only `!=` holds.
    NotANumber,
    /// Even equality has no answer.
    Unknown,
}

/// Whether `comparison` holds; `None` if it has no answer, as for `1 < "a"`.
pub fn compare(
    left: &Scalar,
    comparison: Comparison,
    right: &Scalar,
    semantics: Semantics,
) -> Option<bool> {
    let relation = match (left, right) {
        (Scalar::Number(Numeric::Integer(left)), Scalar::Number(Numeric::Integer(right))) => {
            Relation::Ordered(left.cmp(right))
        }
        _ if semantics == Semantics::Cypher => {
            return crate::cypher::compare::compare(left, comparison, right);
        }
        _ => left.with_term(|left| {
            right.with_term(|right| match semantics.heeds_datatypes() {
                true => relate_strictly(left, right),
                false => relate_leniently(left, right),
            })
        }),
    };
    match (relation, comparison) {
        (Relation::Ordered(order), _) => Some(comparison.holds(order)),
        (Relation::NotANumber, _) => Some(comparison == Comparison::NotEqual),
        (Relation::Unordered { equal }, Comparison::Equal) => Some(equal),
        (Relation::Unordered { equal }, Comparison::NotEqual) => Some(!equal),
        (Relation::Unordered { .. } | Relation::Unknown, _) => None,
    }
}

/// How a name and a plain string compare where one is the value of a record. `None` for any other
/// two terms.
///
/// A table stores `open` as a string and `insert` as a name, and the native language takes them for
/// one text. A name such as `42` equals `"42"`, but being a number it is before or after no text.
pub fn compare_texts(left: Parts, comparison: Comparison, right: Parts) -> Option<bool> {
    let ((Parts::Name(name), Parts::String(_)) | (Parts::String(_), Parts::Name(name))) =
        (left, right)
    else {
        return None;
    };
    let can_hold = matches!(comparison, Comparison::Equal | Comparison::NotEqual)
        || matches!(Value::of(Parts::Name(name)), Value::Term(_));
    Some(can_hold && comparison.holds(left.text().cmp(right.text())))
}

/// The string with the text of a name, or the name with the text of a plain string.
pub fn twin(term: Parts) -> Option<Parts> {
    match term {
        Parts::Name(text) => Some(Parts::String(text)),
        Parts::String(text) => Some(Parts::Name(text)),
        _ => None,
    }
}

/// Whether one of two stored terms is the [`twin`] of the other.
pub fn is_twin(left: &[u8], right: &[u8]) -> bool {
    let both = Parts::decode(left).ok().zip(Parts::decode(right).ok());
    both.is_some_and(|(left, right)| twin(left) == Some(right))
}

/// Whether `= term` holds of `term` alone, so that it can be answered by looking `term` up.
/// It does not for `1`, which equals `1.0` and `01`.
pub fn equals_only_itself(term: Parts, semantics: Semantics) -> bool {
    match term {
        Parts::Name(_) if !semantics.reads_names() => true,
        Parts::Typed { .. } if semantics.heeds_datatypes() => false,
        _ => matches!(Value::of(term), Value::Term(_)),
    }
}

/// Whether the strict `=` has a value for `term` and any other such term, unless both are times.
pub fn is_equality_known(term: Parts) -> bool {
    !matches!(term, Parts::Typed { .. }) || has_value(term)
}

fn relate_leniently(left: Parts, right: Parts) -> Relation {
    let order = Value::of(left).order(&Value::of(right));
    order.map_or(Relation::Unordered { equal: false }, Relation::Ordered)
}

fn relate_strictly(left: Parts, right: Parts) -> Relation {
    let by_identity = Relation::Unordered {
        equal: left == right,
    };
    match (left, right) {
        (Parts::String(left), Parts::String(right)) => Relation::Ordered(left.cmp(right)),
        (Parts::Name(_) | Parts::Blank(_) | Parts::Tagged { .. }, _)
        | (_, Parts::Name(_) | Parts::Blank(_) | Parts::Tagged { .. }) => by_identity,
        _ => match relate_values(left, right) {
            Some(relation) => relation,
            None if left == right || (has_value(left) && has_value(right)) => by_identity,
            None => Relation::Unknown,
        },
    }
}

fn boolean_of(term: Parts) -> Option<bool> {
    read_boolean(term.text()).filter(|_| term.sort() == Sort::Boolean)
}

/// Whether a literal is valid for a datatype that is known here.
fn has_value(literal: Parts) -> bool {
    matches!(literal, Parts::String(_))
        || NumericType::of_literal(literal).is_some()
        || boolean_of(literal).is_some()
        || Moment::of(literal, Semantics::Strict).is_some()
        || duration_of(literal).is_some()
}

/// `None` unless both literals have values of one kind.
fn relate_values(left: Parts, right: Parts) -> Option<Relation> {
    if let Some(left_type) = NumericType::of_literal(left) {
        let right_type = NumericType::of_literal(right)?;
        let wider = left_type.max(right_type);
        let order = if wider <= NumericType::Decimal {
            // These compare exactly, however many digits they have.
            let left = Number::parse(left.text().trim())?;
            Some(left.cmp(&Number::parse(right.text().trim())?))
        } else {
            // Reading a decimal as one first would cut it to 28 digits, and so round it twice.
            let promoted = |own: NumericType, term: Parts| match own {
                NumericType::Integer | NumericType::Decimal => wider.read(term.text()),
                NumericType::Float | NumericType::Double => own.read(term.text()),
            };
            promoted(left_type, left)?.order(promoted(right_type, right)?)
        };
        return Some(order.map_or(Relation::NotANumber, Relation::Ordered));
    }
    if let Some(left) = boolean_of(left) {
        return Some(Relation::Ordered(left.cmp(&boolean_of(right)?)));
    }
    if let Some(left) = Moment::of(left, Semantics::Strict) {
        let right = Moment::of(right, Semantics::Strict)?;
        let relation = left
            .order(right)
            .map_or(Relation::Unknown, Relation::Ordered);
        return (left.moment_type == right.moment_type).then_some(relation);
    }
    let order = duration_of(left)?.partial_cmp(&duration_of(right)?);
    Some(order.map_or(Relation::Unordered { equal: false }, Relation::Ordered))
}
