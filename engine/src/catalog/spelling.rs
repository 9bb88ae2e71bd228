//! Which short spellings of terms are safe in one graph.

use wendb_storage::Snapshot;
use wendb_value::prefixes::Prefixes;
use wendb_value::speller::{NameTest, Speller};

use crate::Result;

/// Writes the terms of `graph` as briefly as its names allow.
pub fn speller_of(graph: &Snapshot, prefixes: &Prefixes) -> Result<Speller> {
    let mut usable = Vec::new();
    for (prefix, namespace) in prefixes.iter() {
        let prefix = format!("{prefix}:");
        let begins_a_node = first_term_from(graph, &prefix)?
            .is_some_and(|term| term.starts_with(prefix.as_bytes()));
        let begins_a_label = graph
            .labels()
            .iter()
            .any(|label| label.name.starts_with(&prefix));
        if !begins_a_node && !begins_a_label && namespace.contains(':') {
            usable.push((prefix, namespace.to_owned()));
        }
    }
    // The characters that begin a number lie from `-` to `9`.
    let has_lookalikes = first_term_from(graph, "-")?.is_some_and(|term| term[0] <= b'9')
        || graph.node(b"true")?.is_some()
        || graph.node(b"false")?.is_some();
    Ok(Speller::new(
        usable,
        has_lookalikes.then(|| name_test(graph.clone())),
    ))
}

fn first_term_from(graph: &Snapshot, from: &str) -> Result<Option<Vec<u8>>> {
    let mut first = None;
    graph.scan_terms(from.as_bytes(), |term, _| {
        first = Some(term.to_vec());
        false
    })?;
    Ok(first)
}

fn name_test(graph: Snapshot) -> Box<NameTest> {
    // If the look-up fails, the long form is right in any case.
    Box::new(move |name| !matches!(graph.node(name.as_bytes()), Ok(None)))
}
