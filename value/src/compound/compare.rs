//! How compounds compare: entry by entry, each by its [`Value`]. A null equals a null, so that
//! equality is an equivalence and can be hashed.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use super::{Compound, Entry, Shape};
use crate::scalar::Scalar;
use crate::value::Value;

impl Compound<'_> {
    /// The first entries that differ decide, and otherwise the shorter is less. `None` if neither
    /// of those entries is less than the other, as with `[1]` and `["a"]`.
    pub fn order(self, other: Compound) -> Option<Ordering> {
        if self.shape != other.shape {
            return None;
        }
        if self.text == other.text {
            return Some(Ordering::Equal);
        }
        let mut theirs = other.telling_entries();
        for own in self.telling_entries() {
            let Some(their) = theirs.next() else {
                return Some(Ordering::Greater);
            };
            match self.order_entries(&own, &their)? {
                Ordering::Equal => {}
                // Relationships are the same or not.
                _ if self.shape == Shape::Relationship => return None,
                order => return Some(order),
            }
        }
        Some(match theirs.next() {
            Some(_) => Ordering::Less,
            None => Ordering::Equal,
        })
    }

    fn order_entries(self, own: &Entry, their: &Entry) -> Option<Ordering> {
        if own.key != their.key {
            return Some(own.key.cmp(&their.key));
        }
        match (self.value_of(own), self.value_of(their)) {
            (Some(own), Some(their)) => own.order(&their),
            (None, None) => Some(Ordering::Equal),
            _ => None,
        }
    }

    /// The ends of a relationship count as they are spelled: `1` and `1.0` are two nodes.
    fn value_of<'e>(self, entry: &'e Entry) -> Option<Value<'e>> {
        let term = entry.value.as_ref().and_then(Scalar::as_term)?;
        Some(match self.shape {
            Shape::Relationship => Value::Term(term),
            Shape::List | Shape::Map | Shape::Path | Shape::Node => Value::of(term),
        })
    }
}

impl PartialEq for Compound<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.order(*other) == Some(Ordering::Equal)
    }
}

impl Eq for Compound<'_> {}

impl Hash for Compound<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.shape.hash(state);
        for entry in self.telling_entries() {
            entry.key.hash(state);
            self.value_of(&entry).hash(state);
        }
    }
}
