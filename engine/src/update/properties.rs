//! Replacing the properties of a node, which are its edges to literals.

use wendb_storage::Snapshot;
use wendb_value::MAX_TERM_BYTES;
use wendb_value::encoding::{encode_ends, is_literal};

use super::Changes;
use crate::{Error, ErrorKind, Record, Result, Term};

/// A property of a node with its new value, encoded. Without one it is removed.
pub(super) struct Assignment<'a> {
    pub label: &'a str,
    pub value: Option<Vec<u8>>,
}

/// Checks all of `properties` first, so that a bad value changes none.
pub(super) fn assignments(properties: &Record) -> Result<Vec<Assignment<'_>>> {
    let mut all = Vec::with_capacity(properties.len());
    for (label, value) in properties.iter() {
        let value = match value {
            Term::Unbound => None,
            Term::Literal(_) => Some(value.checked()?.encode()),
            node => {
                let message = format!("the value {node} of `{label}` is a node, and not a literal");
                return Err(
                    Error::input(message).help("make it a string, or `insert` an edge to it")
                );
            }
        };
        if label.len().max(value.as_ref().map_or(0, Vec::len)) > MAX_TERM_BYTES {
            let message =
                format!("a property's name or value is over the limit of {MAX_TERM_BYTES} bytes");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        all.push(Assignment { label, value });
    }
    Ok(all)
}

/// The terms at the other end of the edges with `label` from `node`.
pub(super) fn stored_targets(
    store: &Snapshot,
    node: Option<u32>,
    label: &str,
) -> Result<Vec<Vec<u8>>> {
    let Some((node, label)) = node.zip(store.label_id(label)) else {
        return Ok(Vec::new());
    };
    let terms = store.terms()?;
    let edges = store.adjacency(label, false)?;
    let targets = edges.neighbours(node)?.iter();
    targets
        .map(|&target| Ok(terms.get(target)?.to_vec()))
        .collect()
}

impl Changes<'_> {
    pub fn set_properties(&mut self, node: &Term, properties: &Record) -> Result<()> {
        let [node, _] = encode_ends(node, node)?;
        let assignments = assignments(properties)?;
        self.make_room()?;
        self.flush_deletions_of(assignments.iter().map(|it| it.label))?;
        let id = self.flushed()?.find_node(&node)?;
        self.assign(&node, id, &assignments)
    }

    /// `id` is that of `node` in the [flushed](Self::flushed) graph.
    pub(super) fn assign(
        &mut self,
        node: &[u8],
        id: Option<u32>,
        assignments: &[Assignment],
    ) -> Result<()> {
        let graph = self.flushed()?;
        // All that can fail is read before anything is changed.
        let stored = assignments
            .iter()
            .map(|it| stored_targets(&graph.store, id, it.label));
        let stored = stored.collect::<Result<Vec<_>>>()?;
        for (Assignment { label, value }, mut old) in assignments.iter().zip(stored) {
            old.retain(|target| self.edits.presence(node, label, target).is_none());
            old.extend(self.edits.targets(node, label));
            for target in old
                .iter()
                .filter(|it| is_literal(it) && Some(*it) != value.as_ref())
            {
                self.set_encoded_edge(node, label, target, false)?;
            }
            if let Some(value) = value.as_ref().filter(|value| !old.contains(value)) {
                self.set_encoded_edge(node, label, value, true)?;
            }
        }
        Ok(())
    }
}
