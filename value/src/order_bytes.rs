//! [`SortKey`](crate::order::SortKey)s as bytes that compare as the keys do.
//!
//! No key's bytes begin with another's. So the keys of `ORDER BY ?a DESC(?b)` can be written one
//! after the other, with every bit of the second inverted.

use oxsdatatypes::Decimal;

use crate::Semantics;
use crate::compound::{Compound, Shape};
use crate::encoding::Parts;
use crate::order::value_in_order;
use crate::scalar::Scalar;
use crate::temporal::{average_seconds, seconds_on_time_line};
use crate::value::Value;

/// The first byte of a key.
enum Rank {
    Unbound,
    Blank,
    Name,
    Boolean,
    Number,
    Moment,
    Duration,
    Literal,
    Compound,
}

/// Appends the key of `value`. No value comes before every other, or in Cypher after.
pub fn push_key(value: Option<&Scalar>, semantics: Semantics, out: &mut Vec<u8>) {
    match value {
        _ if semantics == Semantics::Cypher => crate::cypher::compare::push_key(value, out),
        Some(value) => value.with_term(|term| push_term(term, semantics, out)),
        None => out.push(Rank::Unbound as u8),
    }
}

fn push_term(term: Parts, semantics: Semantics, out: &mut Vec<u8>) {
    match value_in_order(term, semantics) {
        Value::Boolean(truth) => out.extend([Rank::Boolean as u8, truth.into()]),
        Value::Number(number) => {
            out.push(Rank::Number as u8);
            number.push_ordered(out);
        }
        Value::Moment(moment) => {
            out.extend([Rank::Moment as u8, moment.moment_type as u8]);
            push_seconds(seconds_on_time_line(moment.instant), out);
        }
        Value::Duration(duration) => {
            out.push(Rank::Duration as u8);
            push_seconds(average_seconds(duration), out);
        }
        Value::Compound(compound) => push_compound(compound, semantics, out),
        Value::Term(Parts::Blank(label)) => push_text(Rank::Blank, label, out),
        Value::Term(Parts::Name(name)) => push_text(Rank::Name, name, out),
        Value::Term(literal) => {
            push_text(Rank::Literal, literal.text(), out);
            let is_plain = matches!(literal, Parts::String(_));
            push_ended(
                &if is_plain {
                    Vec::new()
                } else {
                    literal.encode()
                },
                out,
            );
        }
    }
}

/// Each entry has a 1 before it, and a 0 ends them all. So a list comes before those that it begins.
pub(crate) fn push_compound(compound: Compound, semantics: Semantics, out: &mut Vec<u8>) {
    out.extend([Rank::Compound as u8, compound.shape as u8]);
    for entry in compound.telling_entries() {
        out.push(1);
        if compound.shape != Shape::List {
            push_ended(entry.key.as_bytes(), out);
        }
        push_key(entry.value.as_ref(), semantics, out);
    }
    out.push(0);
}

fn push_text(rank: Rank, text: &str, out: &mut Vec<u8>) {
    out.push(rank as u8);
    push_ended(text.as_bytes(), out);
}

/// Neither text nor an encoded term has the byte `FF`, so adding one frees zero to end them.
pub(crate) fn push_ended(bytes: &[u8], out: &mut Vec<u8>) {
    out.extend(bytes.iter().map(|byte| byte.wrapping_add(1)));
    out.push(0);
}

fn push_seconds(seconds: Decimal, out: &mut Vec<u8>) {
    let mut bytes = seconds.to_be_bytes();
    bytes[0] ^= 0x80;
    out.extend(bytes);
}
