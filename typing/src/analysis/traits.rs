//! The properties of a schema that decide what validating and typing against it cost.

use foldhash::HashMap;
use wendb_value::spelling::TEXT;

use crate::schema::{Content, Rule, Schema};
use crate::validation::Matcher;

/// What it takes to match one node's edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cost {
    /// One pass of the interval algorithm.
    Linear,
    /// A flow problem.
    Polynomial,
    /// A search.
    Exponential,
}

/// The notions of Boneva et al., then those of Milo and Suciu.
#[derive(Clone, Copy, Debug)]
pub struct Traits {
    /// No side of a type has one label with two types.
    pub deterministic: bool,
    /// No side of a type has the same label and type twice.
    pub single_occurrence: bool,
    /// The worst of its types.
    pub cost: Cost,
    /// Every type with children keeps their order, or has any number of one kind.
    pub ordered: bool,
    /// The labels of children and their types go one to one.
    pub tagged: bool,
    /// No node but a literal can be reached in two ways.
    pub tree: bool,
}

impl Schema {
    /// Its [`Traits`].
    pub fn traits(&self) -> Traits {
        let shapes = self.types.iter().filter_map(|of| {
            if let Some(Rule::Shape(shape)) = &of.rule {
                Some(&shape.content)
            } else {
                None
            }
        });
        let contents: Vec<&Content> = self
            .types
            .iter()
            .flat_map(|of| of.sides.iter().flatten())
            .chain(shapes)
            .collect();
        type Edge = (u32, Option<usize>);
        let no_pair = |bad: fn(&[Edge]) -> bool| {
            contents.iter().all(|content| {
                let mut edges = content.edges();
                edges.sort_unstable();
                !edges.windows(2).any(bad)
            })
        };

        let plain = self.plain();
        let outgoing = || {
            plain
                .types
                .iter()
                .flat_map(|of| &of.sides[0])
                .flat_map(Content::edges)
        };
        let mut types = HashMap::default();
        let mut tags = HashMap::default();
        let is_value =
            |other: Option<usize>| other.is_some_and(|other| plain.types[other].value.is_some());
        let mut children = outgoing().filter(|&(label, _)| {
            !plain.is_attribute(label) && plain.labels[label as usize].text != TEXT
        });
        let is_closed = plain.types.iter().all(|of| of.sides[0].is_some());
        let has_one_parent = |side: &Option<Content>| {
            side.as_ref().is_some_and(|side| {
                let mut merged = side.clone();
                merged.renumber(&mut |label, _| *label = 0);
                merged.count(0).max <= 1
            })
        };
        Traits {
            deterministic: no_pair(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1),
            single_occurrence: no_pair(|pair| pair[0] == pair[1]),
            cost: contents
                .iter()
                .map(|&content| Matcher::new(content.clone()).cost())
                .max()
                .unwrap_or(Cost::Linear),
            ordered: plain.types.iter().all(|of| {
                of.ordered
                    || of.sides[0]
                        .as_ref()
                        .is_some_and(|side| side.edges().is_empty() || side.is_homogeneous())
            }),
            tagged: is_closed
                && children.all(|(label, other)| {
                    other.is_some()
                        && *types.entry(label).or_insert(other) == other
                        && *tags.entry(other).or_insert(label) == label
                }),
            tree: match plain.root {
                Some(_) if plain.types.iter().any(|of| of.ordered) => {
                    is_closed
                        && outgoing()
                            .all(|(label, other)| !plain.is_attribute(label) || is_value(other))
                }
                _ => plain
                    .types
                    .iter()
                    .all(|of| of.value.is_some() || has_one_parent(&of.sides[1])),
            },
        }
    }
}
