//! Whether a trail leads from a node back to it, if relationships may be taken in either direction.
//!
//! To try all trails could take for ever. But a closed trail holds a cycle through its start. A search by
//! levels finds the shortest, where two branches that left the start by different edges meet.

use foldhash::HashMap;
use wendb_value::functions::Watch;

use crate::Result;
use crate::catalog::graph::Graph;

/// What a node that has been met takes.
const NODE_BYTES: usize = 32;

#[derive(Clone, Copy)]
struct Met {
    /// The neighbour of the start that it was reached through.
    branch: u32,
    steps: u32,
}

/// The trail goes along `labels`, and has at `most` so many steps.
pub fn is_on_cycle(
    graph: &Graph,
    start: u32,
    labels: &[u32],
    most: u32,
    watch: Watch,
) -> Result<bool> {
    let store = &graph.store;
    let mut met = HashMap::default();
    let mut lists = Vec::new();
    for (&label, is_backward) in labels
        .iter()
        .flat_map(|label| [(label, false), (label, true)])
    {
        let list = store.adjacency(label, is_backward)?;
        let records = store.label_records(label);
        for &next in list.neighbours(start)? {
            let [source, target] = if is_backward {
                [next, start]
            } else {
                [start, next]
            };
            let is_doubled = met
                .insert(
                    next,
                    Met {
                        branch: next,
                        steps: 1,
                    },
                )
                .is_some()
                || (records.records > records.edges
                    && store.records_of(source, label, target)?.count() > 1);
            if (next == start && most >= 1) || (is_doubled && most >= 2) {
                return Ok(true);
            }
        }
        lists.push(list);
    }

    let mut level = Vec::from_iter(met.keys().copied());
    while !level.is_empty() {
        for node in std::mem::take(&mut level) {
            let Met { branch, steps } = met[&node];
            if 2 * u64::from(steps) >= most.into() {
                return Ok(false);
            }
            watch(met.len() * NODE_BYTES)?;
            for list in &lists {
                for &next in list.neighbours(node)?.iter().filter(|&&next| next != start) {
                    let other = *met.entry(next).or_insert_with(|| {
                        level.push(next);
                        Met {
                            branch,
                            steps: steps + 1,
                        }
                    });
                    if other.branch != branch && steps + other.steps < most {
                        return Ok(true);
                    }
                }
            }
        }
    }
    Ok(false)
}
