//! Closures of a label that forms a forest.
//!
//! In a forest at most one way leads from a node to another, upward or downward. So a search along
//! `parent+` never meets a node twice, and needs no set of the nodes that it has visited. It hands
//! on each list of neighbours as it is stored.

use super::gather::for_each_row;
use super::plan::Program;
use super::worker::Worker;
use crate::Result;

/// This many nodes go on together, so that their cache misses overlap.
const STEP_NODES: usize = 256;

/// A node that is still to be searched from.
#[derive(Clone, Copy)]
struct Pending {
    /// The place of the source that led to it.
    lane: u32,
    node: u32,
}

impl Worker<'_> {
    /// Hands `found` the place of each of `sources` with where `program` leads from it, in
    /// ascending lists. The plan must be [a closure in a forest](super::plan::Plan::is_in_forest).
    pub fn search_forest(
        &mut self,
        program: &Program,
        sources: &[u32],
        mut found: impl FnMut(usize, &[u32]) -> Result<()>,
    ) -> Result<()> {
        if program.nullable {
            for (lane, source) in sources.chunks(1).enumerate() {
                found(lane, source)?;
            }
        }
        let state = &program.states[0];
        let lanes = sources.iter().enumerate().rev();
        let mut stack: Vec<Pending> = lanes
            .map(|(lane, &node)| Pending {
                lane: lane as u32,
                node,
            })
            .collect();
        let mut lease = self.run.space.control.lease(0)?;
        let mut leased = stack.capacity().max(STEP_NODES);
        let mut step = Vec::new();
        while !stack.is_empty() {
            step.clear();
            step.extend(stack.drain(stack.len().saturating_sub(STEP_NODES)..));
            self.keep_admitted(state, &mut step, |pending| pending.node)?;
            let list = self.list(state.hops()[0])?;
            let mut edges = 0;
            let go_on = |Pending { lane, .. }, row: &[u32]| {
                edges += row.len();
                found(lane as usize, row)?;
                let inner = row.iter().filter(|&&node| list.may_have_neighbours(node));
                stack.extend(inner.map(|&node| Pending { lane, node }));
                Ok(())
            };
            let done = for_each_row(list, &step, |pending| pending.node, go_on);
            let counter = &mut self.counters[state.counter];
            counter.entered += step.len() as u64;
            counter.edges += edges as u64;
            counter.passed += edges as u64;
            done?;
            if stack.capacity() > leased {
                leased = stack.capacity();
                lease.resize(leased * size_of::<Pending>())?;
            }
            self.tick(step.len() + edges)?;
        }
        Ok(())
    }
}
