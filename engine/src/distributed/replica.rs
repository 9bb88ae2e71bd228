//! A database of the edges that a [`Program`](super::Program) can use, for each worker to hold.
//!
//! The nodes that a search can start from are divided into *parts*, so that workers can share the
//! search. A node's part is the label of an edge from the node to itself. A path that begins with a
//! test of that label then starts only there, and runs in the ordinary kernels.

use std::hash::BuildHasher;
use std::sync::LazyLock;

use foldhash::HashSet;

use super::keys::term_of_key;
use crate::{Loading, Result};

const MOST_PARTS: usize = 64;

/// By part, its label.
pub(super) static OWN_LABELS: LazyLock<Vec<String>> = LazyLock::new(|| {
    (0..MOST_PARTS)
        .map(|part| format!("urn:wendb:part:{part}"))
        .collect()
});

/// Which nodes are given a part.
#[derive(Clone, Debug)]
pub enum Starts {
    /// Those that have an edge with one of these labels: outgoing, or incoming where it says so.
    Having(HashSet<(u32, bool)>),
    /// Every node.
    All,
}

/// An edge by the keys of its ends and the number of its label. With no label, it is only a node,
/// and is always given a part.
#[derive(Clone, Copy, Debug)]
pub struct ReplicaEdge<'a> {
    /// The source's key.
    pub source: &'a str,
    /// The label's place in the summary, and the target's key.
    pub rest: Option<(u32, &'a str)>,
}

/// Fills a replica.
#[derive(Debug)]
pub struct Replica<'a> {
    labels: &'a [String],
    starts: Starts,
    parts: usize,
}

impl<'a> Replica<'a> {
    /// The most parts that there can be.
    pub const MOST_PARTS: usize = MOST_PARTS;

    /// `labels` are the summary's.
    pub fn new(labels: &'a [String], starts: Starts, parts: usize) -> Self {
        Replica {
            labels,
            starts,
            parts: parts.clamp(1, MOST_PARTS),
        }
    }

    /// The test that holds at the nodes of `part`, as in `[<…>]`.
    pub fn test_of(part: usize) -> String {
        format!("[<{}>]", OWN_LABELS[part % MOST_PARTS])
    }

    /// Adds `edge` to the load.
    pub fn add(&self, edge: ReplicaEdge, loading: &mut Loading) -> Result<()> {
        let source = term_of_key(edge.source);
        let Some((label, target_key)) = edge.rest else {
            return loading.mark(&source, self.part_of(edge.source));
        };
        let target = term_of_key(target_key);
        loading.edge(&source, &self.labels[label as usize], &target)?;
        for (node, key, incoming) in [(&source, edge.source, false), (&target, target_key, true)] {
            if !matches!(&self.starts, Starts::Having(hops) if !hops.contains(&(label, incoming))) {
                loading.mark(node, self.part_of(key))?;
            }
        }
        Ok(())
    }

    fn part_of(&self, key: &str) -> &'static str {
        let hash = foldhash::quality::FixedState::default().hash_one(key);
        &OWN_LABELS[hash as usize % self.parts]
    }
}
