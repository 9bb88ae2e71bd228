//! Whether the clauses of a `FOREACH` depend on each other.
//!
//! If not, each can run for all items at once, which saves a flush for each item.

use super::Statement;
use super::tree::{Assignment, Clause, ClauseKind, Kind, Link};

/// Whether what `clause` writes for one item of a `FOREACH` can matter to another clause of its `body`.
pub fn can_affect_others(clause: &Clause, body: &[Clause], statement: &Statement) -> bool {
    let others = body.iter().filter(|other| !std::ptr::eq(*other, clause));
    let text = statement.text();
    let reads_unnamed = |other: &Clause| {
        other.has_subquery
            || statement
                .tokens_in(*other.place)
                .array_windows()
                .any(|[first, next]| {
                    (first.name(text).is_some() && next.is(text, "["))
                        || (first.is(text, ".") && next.is(text, "*"))
                        || ["properties", "keys", "labels"]
                            .iter()
                            .any(|it| first.is(text, it))
                })
    };
    let mut named = others
        .clone()
        .flat_map(|other| statement.names_in(*other.place));
    others.clone().any(reads_unnamed)
        || clause
            .written_names()
            .is_none_or(|written| named.any(|name| written.iter().any(|own| own == name)))
}

impl Clause {
    /// The labels and types that it creates, and the keys and labels that it sets. `None` if those do not
    /// tell all that it can change or, for a `MERGE`, find.
    fn written_names(&self) -> Option<Vec<String>> {
        let (patterns, assignments) = match &self.kind {
            ClauseKind::Create(patterns) => (&patterns[..], Vec::new()),
            ClauseKind::Merge(it) => (
                std::slice::from_ref(&it.pattern),
                it.on_create.iter().chain(&it.on_match).collect(),
            ),
            ClauseKind::Set(assignments) => (&[][..], assignments.iter().collect()),
            _ => return None,
        };
        let mut names = Vec::new();
        for pattern in patterns {
            let fillers = pattern
                .links
                .iter()
                .flat_map(Link::relationships)
                .map(|it| &it.filler);
            for element in pattern.nodes.iter().chain(fillers) {
                match &element.labels {
                    Some(labels) => {
                        names.extend(labels.words().into_iter().map(|word| word.text.clone()))
                    }
                    None if element.properties.is_some() || pattern.links.is_empty() => {
                        return None;
                    }
                    None => {}
                }
            }
        }
        for assignment in assignments {
            match assignment {
                Assignment::Property { key, .. } if let Kind::Literal(key) = &key.kind => {
                    names.push(key.text().to_owned())
                }
                Assignment::Labels { labels, .. } => {
                    names.extend(labels.iter().map(|word| word.text.clone()))
                }
                _ => return None,
            }
        }
        Some(names)
    }
}
