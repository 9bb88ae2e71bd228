//! An answer graph for a picture, in which the starts share their edges.

use std::sync::Arc;
use std::time::Instant;

use foldhash::HashSet;

use super::{AnswerGraph, StructuralGraph, answer_graph};
use crate::catalog::graph::Graph;
use crate::{ErrorKind, QueryOptions, Result, Term};

/// Each start keeps its own list of edges, so the lists may be longer than the limit. These
/// multiples of the limit are tried in turn, until the picture is full.
const ALLOWANCES: [u64; 2] = [8, 64];

/// See [`Snapshot::picture_graph`](crate::Snapshot::picture_graph).
pub fn picture_graph(
    graph: &Arc<Graph>,
    statement: &str,
    options: &QueryOptions,
) -> Result<AnswerGraph> {
    let began = Instant::now();
    let mut answer = answer_graph(graph, statement, options)?;
    let Some(most_edges) = options.limits.rows else {
        return Ok(answer);
    };
    for allowance in ALLOWANCES {
        if answer.keep_distinct_edges(most_edges) == 0 || answer.is_whole {
            break;
        }
        let mut wider = options.clone().limit(most_edges.saturating_mul(allowance));
        let timeout = options.limits.timeout;
        wider.limits.timeout = timeout.map(|time| time.saturating_sub(began.elapsed()));
        match answer_graph(graph, statement, &wider) {
            Ok(larger) => answer = larger,
            // The part that is in hand says that it is a part.
            Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Timeout) => {
                break;
            }
            Err(error) => return Err(error),
        }
    }
    answer.keep_distinct_edges(most_edges);
    Ok(answer)
}

impl AnswerGraph {
    /// Cuts it after `most` different edges, and returns how many more there is room for. A start
    /// without edges takes the room of one.
    fn keep_distinct_edges(&mut self, most: u64) -> u64 {
        let mut room = most;
        let mut seen = HashSet::default();
        for (number, part) in self.parts.iter().enumerate() {
            let mut kept_edges = 0;
            for edge in &part.edges {
                if seen.insert(edge) {
                    if room == 0 {
                        break;
                    }
                    room -= 1;
                }
                kept_edges += 1;
            }
            if part.edges.is_empty() && room > 0 {
                room -= 1;
            } else if part.edges.is_empty() || kept_edges < part.edges.len() {
                drop(seen);
                self.parts[number].truncate(kept_edges);
                self.parts.truncate(number + usize::from(kept_edges > 0));
                self.is_whole = false;
                return 0;
            }
        }
        room
    }
}

impl StructuralGraph {
    /// Keeps its first `edges`, and the ends that lie on those.
    fn truncate(&mut self, edges: usize) {
        self.edges.truncate(edges);
        self.records.truncate(edges);
        let shown: HashSet<&Term> = self
            .edges
            .iter()
            .flat_map(|(source, _, target)| [source, target])
            .collect();
        self.ends.retain(|end| shown.contains(end));
    }
}
