//! When two values count as one under a unique key.
//!
//! They do if they are leniently `=`, as `7` and `7.0` are. And a name that spells no number or
//! date is one with the string of its text, since a table stores `open` as a string and an edge list
//! as a name.

use crate::encoding::Parts;
use crate::order_bytes::push_key;
use crate::value::Value;
use crate::{Comparison, Semantics};

fn name_as_string(term: Parts) -> Parts {
    match term {
        Parts::Name(text) if matches!(Value::of(term), Value::Term(_)) => Parts::String(text),
        other => other,
    }
}

/// Whether a key takes two values for one.
pub fn are_one(left: Parts, right: Parts) -> bool {
    let [left, right] = [left, right].map(name_as_string);
    left == right || Value::of(left).compares(Comparison::Equal, &Value::of(right))
}

/// A hash of an encoded term that is the same for two which [are one](are_one). Indexes store it, so
/// it never changes.
pub fn fingerprint(term: &[u8]) -> u64 {
    let value = Parts::decode(term)
        .ok()
        .map(|term| name_as_string(term).into());
    let mut key = Vec::with_capacity(term.len() + 8);
    push_key(value.as_ref(), Semantics::Lenient, &mut key);
    fnv_1a(&key)
}

/// The 64-bit FNV-1a hash, which is the same on every machine.
pub fn fnv_1a<'a>(bytes: impl IntoIterator<Item = &'a u8>) -> u64 {
    bytes
        .into_iter()
        .fold(0xCBF2_9CE4_8422_2325, |hash, &byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3)
        })
}
