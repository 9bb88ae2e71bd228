//! The places in a statement's text that a repair can change, and that completion reads.

use super::tree::{Link, PathPattern};

/// The names that `patterns` give to their paths, nodes and relationships.
pub(super) fn variables_of(patterns: &[PathPattern]) -> impl Iterator<Item = &str> {
    patterns.iter().flat_map(|pattern| {
        let repeated = pattern.links.iter().flat_map(|link| match link {
            Link::One(_) => &[][..],
            Link::Repeated(repetition) => &repetition.nodes,
        });
        let fillers = pattern
            .links
            .iter()
            .flat_map(Link::relationships)
            .map(|it| &it.filler);
        let elements = pattern.nodes.iter().chain(repeated).chain(fillers);
        elements
            .flat_map(|element| &element.variable)
            .chain(&pattern.variable)
            .map(|name| &name.text[..])
    })
}
