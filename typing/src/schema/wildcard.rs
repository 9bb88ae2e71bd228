//! The wildcard label of a schema.
//!
//! In `type Page { out: title, _ @Page* }`, the `_` stands for every label that this side of the type
//! does not name. So a page has one title, and all its other edges lead to pages. Once the labels
//! of a graph are known, the wildcard becomes a choice among them.

use wendb_query::algebra::Name;

use super::{Content, Schema};

/// How it is written. A label that is spelled so is written `<_>`.
pub const WILDCARD: &str = "_";

/// Whether `label` is the wildcard.
pub fn is_wildcard(label: &Name) -> bool {
    label.text == WILDCARD && !label.quoted
}

impl Schema {
    /// Makes each wildcard a choice among the labels that its side does not name. The wildcard
    /// itself is among those, and then stands for the labels that are not numbered.
    pub(super) fn spell_out_wildcards(&mut self) {
        let Some(wildcard) = self.labels.iter().position(is_wildcard) else {
            return;
        };
        let labels = self.labels.len() as u32;
        for side in self
            .types
            .iter_mut()
            .flat_map(|of| of.sides.iter_mut().flatten())
        {
            let named: Vec<u32> = side.edges().into_iter().map(|edge| edge.0).collect();
            let is_free = |label: &u32| *label == wildcard as u32 || !named.contains(label);
            side.spell_out(
                wildcard as u32,
                &Vec::from_iter((0..labels).filter(is_free)),
            );
        }
    }
}

impl Content {
    fn spell_out(&mut self, wildcard: u32, free: &[u32]) {
        match self {
            &mut Content::Edge { label, other, span } if label == wildcard => {
                let edge = |&label: &u32| Content::Edge { label, other, span };
                *self = Content::One(free.iter().map(edge).collect());
            }
            Content::Edge { .. } => {}
            Content::All(parts) | Content::One(parts) => {
                parts
                    .iter_mut()
                    .for_each(|part| part.spell_out(wildcard, free));
            }
            Content::Repeat(part, _) => part.spell_out(wildcard, free),
        }
    }
}
