//! Cypher's `=` and `<`, and the order of its `ORDER BY`.
//!
//! Values of two types are unequal, and neither is less: `1 = 'a'` is false, and `1 < 'a'` is null.
//! A null within a list or a map makes the answer null unless the other items settle it.

use std::cmp::Ordering;

use super::{Datum, Type};
use crate::compound::Compound;
use crate::order_bytes::push_ended;
use crate::scalar::Scalar;
use crate::{Comparison, Semantics};

/// Whether `comparison` holds. `None` is null.
pub fn compare(left: &Scalar, comparison: Comparison, right: &Scalar) -> Option<bool> {
    let own = Datum::of(left);
    let other = Datum::of(right);
    match comparison {
        // The store has such a literal in order among those that it can be compared with.
        _ if matches!((&own, &other), (Datum::Other(_), _) | (_, Datum::Other(_))) => {
            let strictly = crate::compare::compare(left, comparison, right, Semantics::Strict);
            match comparison {
                Comparison::Equal => strictly.or(Some(false)),
                Comparison::NotEqual => strictly.or(Some(true)),
                _ => strictly,
            }
        }
        Comparison::Equal => equals(&own, &other),
        Comparison::NotEqual => equals(&own, &other).map(|are_equal| !are_equal),
        _ => Some(order(&own, &other)?.is_some_and(|order| comparison.holds(order))),
    }
}

fn equals(left: &Datum, right: &Datum) -> Option<bool> {
    match (left, right) {
        (Datum::List(left), Datum::List(right))
        | (Datum::Map(left), Datum::Map(right))
        | (Datum::Path(left), Datum::Path(right)) => entries_equal(*left, *right),
        (Datum::Relationship(left), Datum::Relationship(right)) => Some(left == right),
        (Datum::Node(left), Datum::Node(right)) | (Datum::Other(left), Datum::Other(right)) => {
            Some(left == right)
        }
        (Datum::Duration(left), Datum::Duration(right)) => Some(left == right),
        _ => Some(order(left, right) == Some(Some(Ordering::Equal))),
    }
}

fn entries_equal(left: Compound, right: Compound) -> Option<bool> {
    let mut theirs = right.entries();
    let mut verdict = Some(true);
    for own in left.entries() {
        let Some(their) = theirs.next().filter(|their| their.key == own.key) else {
            return Some(false);
        };
        let both = own.value.as_ref().zip(their.value.as_ref());
        match both.and_then(|(own, their)| equals(&Datum::of(own), &Datum::of(their))) {
            Some(true) => {}
            Some(false) => return Some(false),
            None => verdict = None,
        }
    }
    match theirs.next() {
        Some(_) => Some(false),
        None => verdict,
    }
}

/// `None` if the two cannot be compared. `Some(None)` if one is NaN, of which no comparison holds.
fn order(left: &Datum, right: &Datum) -> Option<Option<Ordering>> {
    Some(Some(match (left, right) {
        (Datum::Integer(left), Datum::Integer(right)) => left.cmp(right),
        (Datum::String(left), Datum::String(right)) => left.cmp(right),
        (Datum::Boolean(left), Datum::Boolean(right)) => left.cmp(right),
        (Datum::Time(left), Datum::Time(right)) if left.kind() == right.kind() => {
            left.rank().cmp(&right.rank())
        }
        (Datum::List(left), Datum::List(right)) => return order_lists(*left, *right),
        _ => return Some(left.as_float()?.partial_cmp(&right.as_float()?)),
    }))
}

fn order_lists(left: Compound, right: Compound) -> Option<Option<Ordering>> {
    let mut theirs = right.items();
    for own in left.items() {
        let Some(their) = theirs.next() else {
            return Some(Some(Ordering::Greater));
        };
        match order(&Datum::of(&own?), &Datum::of(&their?))? {
            Some(Ordering::Equal) => {}
            decided => return Some(decided),
        }
    }
    Some(Some(match theirs.next() {
        Some(_) => Ordering::Less,
        None => Ordering::Equal,
    }))
}

/// Appends bytes that compare as values do in an `ORDER BY`, where null comes last. Those of one
/// value never begin with another's, and `1` has the same as `1.0`.
pub fn push_key(value: Option<&Scalar>, out: &mut Vec<u8>) {
    let Some(value) = value else {
        return out.push(u8::MAX);
    };
    let datum = Datum::of(value);
    out.push(match datum.own_type() {
        Type::Float => Type::Integer as u8,
        other => other as u8,
    });
    match datum {
        Datum::Boolean(truth) => out.push(truth.into()),
        Datum::Integer(integer) => push_number(integer as f64, integer, out),
        Datum::Float(float) => push_number(float, float as i128, out),
        Datum::String(text) => push_ended(text.as_bytes(), out),
        Datum::Other(term) => push_ended(term.text().as_bytes(), out),
        Datum::Node(node) => push_ended(&node.encode(), out),
        Datum::Time(time) => {
            let rank = time.rank();
            out.push(time.kind() as u8);
            push_integer(rank.nanoseconds, out);
            push_integer(rank.offset.into(), out);
            push_ended(rank.zone.as_bytes(), out);
        }
        Datum::Duration(duration) => {
            for part in duration.rank() {
                push_integer(part, out);
            }
        }
        Datum::List(whole)
        | Datum::Map(whole)
        | Datum::Relationship(whole)
        | Datum::Path(whole) => {
            for entry in whole.telling_entries() {
                out.push(1);
                push_ended(entry.key.as_bytes(), out);
                push_key(entry.value.as_ref(), out);
            }
            out.push(0);
        }
    }
}

/// Beyond 2⁵³ several integers have one `nearest` float, and are told apart by the `whole`.
fn push_number(nearest: f64, whole: i128, out: &mut Vec<u8>) {
    // Adding zero turns -0.0 into 0.0, and NaN without its sign is greater than infinity.
    let nearest = if nearest.is_nan() {
        f64::NAN.abs()
    } else {
        nearest + 0.0
    };
    let bits = nearest.to_bits();
    let ordered = if nearest < 0.0 { !bits } else { bits | 1 << 63 };
    out.extend(ordered.to_be_bytes());
    if nearest.abs() >= (1u64 << 53) as f64 {
        push_integer(whole, out);
    }
}

fn push_integer(integer: i128, out: &mut Vec<u8>) {
    out.extend((integer ^ i128::MIN).to_be_bytes());
}
