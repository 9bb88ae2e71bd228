//! The edges of many labels as one list, made for a query that keeps asking single nodes for all of
//! them. Without it, `_` over a thousand labels costs a thousand look-ups at every node.

use std::sync::Arc;

use super::control::Lease;
use super::worker::Worker;
use crate::plan::Program;
use crate::{Error, Result};

/// A step with fewer labels than this is never merged.
pub const MERGED_LABELS: usize = 4;

pub struct MergedList {
    offsets: Vec<u32>,
    targets: Vec<u32>,
    _lease: Lease,
}

impl MergedList {
    /// A neighbour by several labels is listed once for each.
    #[inline]
    pub fn neighbours(&self, node: u32) -> &[u32] {
        &self.targets[self.offsets[node as usize] as usize..self.offsets[node as usize + 1] as usize]
    }
}

impl Worker<'_> {
    /// The merged list of a step, once the look-ups made there have cost more than merging would.
    /// Otherwise, how many more nodes may enter before asking again.
    pub fn merged_list(&mut self, program: &Program, state: usize) -> Result<Result<Arc<MergedList>, u64>> {
        let (run, hops, counter) = (self.run, program.states[state].hops(), program.states[state].counter);
        let (nodes, edges) = (run.space.nodes as usize, run.plan.edges(hops));
        let due = (edges + nodes as u64 / 4) * run.tuning.merge_lookups / hops.len() as u64;
        if self.counters[counter].entered < due {
            return Ok(Err(due - self.counters[counter].entered));
        }
        let mut shared = run.merged.lock();
        if let Some(known) = shared.get(&(program.number, state)) {
            return Ok(known.clone().ok_or(u64::MAX));
        }
        // It is only a shortcut, so the query goes on without it if it does not fit.
        let lease =
            u32::try_from(edges).ok().and_then(|edges| run.space.control.lease(4 * (nodes + 2 + edges as usize)).ok());
        let merged = lease.map(|lease| {
            let mut for_each_row = |visit: &mut dyn FnMut(usize, &[u32])| {
                hops.iter().try_for_each(|hop| {
                    run.plan.graph.store.for_each_row(hop.label(), hop.is_backward(), |node, row| {
                        visit(node as usize, row);
                        self.tick(row.len())
                    })
                })
            };
            let (mut offsets, mut targets) = (vec![0u32; nodes + 2], vec![0; edges as usize]);
            for_each_row(&mut |node, row| offsets[node + 2] += row.len() as u32)?;
            (1..offsets.len()).for_each(|node| offsets[node] += offsets[node - 1]);
            targets.resize(offsets[nodes + 1] as usize, 0);
            for_each_row(&mut |node, row| {
                targets[offsets[node + 1] as usize..][..row.len()].copy_from_slice(row);
                offsets[node + 1] += row.len() as u32;
            })?;
            self.counters[counter].edges += 2 * edges;
            Ok::<_, Error>(Arc::new(MergedList { offsets, targets, _lease: lease }))
        });
        Ok(shared.entry((program.number, state)).or_insert(merged.transpose()?).clone().ok_or(u64::MAX))
    }
}
