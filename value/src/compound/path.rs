//! A path as a value: its nodes in order, and the relationship between each and the next.
//!
//! A relationship keeps the source and the target that it is stored with. So a step goes against
//! its relationship if that does not begin at the node before.

use super::{Compound, Entry, PROPERTIES, Shape, map_of};
use crate::Term;
use crate::encoding::Parts;
use crate::numeric::Numeric;
use crate::prefixes::local_name;
use crate::scalar::Scalar;

const LENGTH: &str = "length";
const NODES: &str = "nodes";
const RELATIONSHIPS: &str = "relationships";

/// The path of this many steps that has these two lists.
pub fn path_of(length: usize, nodes: Term, relationships: Term) -> Term {
    let length = Numeric::Integer(length as i128).into();
    let values = [
        (LENGTH, length),
        (NODES, nodes.into()),
        (RELATIONSHIPS, relationships.into()),
    ];
    let entries = values.map(|(key, value)| Entry {
        key: key.into(),
        value: Some(value),
    });
    map_of(Shape::Path, entries.into())
}

/// Where the property `key` comes among those that `ALONG(?p, wanted)` may read, if it is one: first
/// the very name, and then the IRIs that end in it.
pub fn preference(key: &str, wanted: &str) -> Option<u8> {
    match key == wanted {
        true => Some(0),
        false => (local_name(key) == wanted).then_some(1),
    }
}

fn entry<'a>(map: Compound<'a>, key: &str) -> Option<Scalar<'a>> {
    map.entries().find(|entry| entry.key == key)?.value
}

/// A compound within another always borrows its text.
fn inner(value: Option<Scalar<'_>>) -> Option<Compound<'_>> {
    match value? {
        Scalar::Borrowed(term) => Compound::of(term),
        _ => None,
    }
}

/// A borrowed path.
#[derive(Clone, Copy)]
pub struct Path<'a> {
    /// The list of its nodes.
    pub nodes: Compound<'a>,
    /// The list of its relationships, which is one shorter.
    pub relationships: Compound<'a>,
}

impl<'a> Path<'a> {
    /// `term`, if it is a path.
    pub fn of(term: Parts<'a>) -> Option<Path<'a>> {
        let whole = Compound::of(term).filter(|whole| whole.shape == Shape::Path)?;
        Some(Path {
            nodes: inner(entry(whole, NODES))?,
            relationships: inner(entry(whole, RELATIONSHIPS))?,
        })
    }

    /// How many steps it has.
    pub fn length(self) -> usize {
        self.relationships.entries().count()
    }

    /// The label of each step.
    pub fn labels(self) -> impl Iterator<Item = Option<Scalar<'a>>> {
        let relationships = self.relationships.items();
        relationships.map(|relationship| entry(inner(relationship)?, "label"))
    }

    /// The value of `property` at each step, or a null where there is none.
    pub fn along(self, property: &str) -> impl Iterator<Item = Option<Scalar<'a>>> {
        self.relationships.items().map(move |relationship| {
            let properties = inner(entry(inner(relationship)?, PROPERTIES))?.entries();
            let found =
                properties.filter_map(|it| Some((preference(&it.key, property)?, it.value)));
            found.min_by_key(|(preference, _)| *preference)?.1
        })
    }

    /// Appends `Vienna -on-> Danube <-flowsInto- Inn`, with each node and label as it is pushed.
    pub fn spell(
        self,
        out: &mut String,
        push_node: &mut dyn FnMut(&mut String, Parts),
        push_label: &dyn Fn(&mut String, Parts),
    ) {
        let mut relationships = self.relationships.items().filter_map(inner);
        for node in self.nodes.items().flatten() {
            node.with_term(|node| push_node(out, node));
            let Some(step) = relationships.next() else {
                continue;
            };
            let is_forward = entry(step, "source").is_some_and(|it| it.as_term() == node.as_term());
            let [open, close] = arrow(!is_forward);
            out.push_str(open);
            if let Some(label) = entry(step, "label") {
                label.with_term(|label| push_label(out, label));
            }
            out.push_str(close);
        }
    }
}

/// What stands before and after the label of a step.
pub fn arrow(is_backward: bool) -> [&'static str; 2] {
    match is_backward {
        true => [" <-", "- "],
        false => [" -", "-> "],
    }
}
