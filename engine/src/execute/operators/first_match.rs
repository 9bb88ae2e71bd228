//! Following a path only as far as it takes to find one solution, for `EXISTS`, `MINUS` and `ASK`.
//!
//! In `EXISTS { ?a knows+ ?b . ?b age ?n FILTER (?n > 30) }`, one of the first few `?b` usually
//! settles it. So each seed is first *probed* for a few nodes, and then for some more. Only a seed
//! that is still unsettled is searched in full. Rows are thus sent more than once, which changes
//! nothing where only the first counts.

use std::cell::Cell;

use super::path::end_cells;
use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::outlet::{Emitter, Outlet};
use crate::execute::pipeline::Runner;
use crate::optimise::PathScan;
use crate::traverse::UNBOUND;

/// How many nodes each probe asks for.
const PROBED_NODES: [usize; 3] = [2, 32, 512];

/// Which seeds need no further solution.
#[derive(Clone, Copy)]
pub enum Settled<'s> {
    /// By origin.
    Seeds(&'s [Cell<bool>]),
    /// The first solution of any seed ends the run.
    AllAtOnce,
}

impl Settled<'_> {
    #[inline]
    pub fn has(self, batch: &Batch, row: u32) -> bool {
        match self {
            Settled::Seeds(is_settled) => is_settled[batch.origins[row as usize] as usize].get(),
            Settled::AllAtOnce => false,
        }
    }
}

/// Gives at least as much of the join of `batch` with `path` as it takes to settle its seeds.
pub fn join<'a>(
    runner: &Runner<'_, 'a>,
    path: &'a PathScan,
    mut batch: Batch,
    settled: Settled,
    outlet: &mut Outlet,
) -> Result<()> {
    if let Some(from) = end_to_probe_from(runner, path, &batch) {
        let all = batch.slots().collect();
        for want in PROBED_NODES {
            let mut open = probe(runner, path, &batch, from, want, outlet)?;
            open.retain(|&row| !settled.has(&batch, row));
            if open.is_empty() {
                return Ok(());
            }
            batch = batch.select(&open, &all);
        }
    }
    runner.cursor(path).join(&batch, outlet)
}

/// The end that every row binds to a node, if none binds the other and the path can be probed.
fn end_to_probe_from(runner: &Runner, path: &PathScan, batch: &Batch) -> Option<usize> {
    let compiled = path.compiled();
    if compiled.absent_matches.is_some() || compiled.plan.is_refuted() {
        return None;
    }
    let nodes = runner.pipeline.execution.cells.nodes;
    let ends = [0, 1].map(|end| end_cells(path, end, batch));
    (0..2).find(|&from| {
        path.within[from].is_none()
            && ends[from].iter().all(|&cell| cell < nodes)
            && ends[1 - from].iter().all(|&cell| cell == UNBOUND)
    })
}

/// Sends each row with about `want` of the nodes that it leads to. Returns those that may have more.
fn probe<'a>(
    runner: &Runner<'_, 'a>,
    path: &'a PathScan,
    batch: &Batch,
    from: usize,
    want: usize,
    outlet: &mut Outlet,
) -> Result<Vec<u32>> {
    let check = runner.cursor(path).class_check(1 - from)?;
    let searcher = &mut runner.cursor(path).searcher;
    let starts = end_cells(path, from, batch);
    let emitter = Emitter::new(outlet, batch, path.ends[1 - from].slot().as_slice());
    let mut emitter = emitter.checking(check.as_ref());
    let mut open = Vec::new();
    if let Some(hop) = path.only_hop(from) {
        let list = searcher.list(hop)?;
        let mut edges = 0;
        for (&start, row) in starts.iter().zip(0..) {
            let neighbours = list.neighbours(start)?;
            if neighbours.len() > want {
                open.push(row);
            }
            edges += neighbours.len().min(want);
            emitter.extend(row, &neighbours[..neighbours.len().min(want)])?;
        }
        searcher.count_edges(edges);
        searcher.tick(batch.rows + edges)?;
    } else {
        let program = path.compiled().program(from);
        for (&start, row) in starts.iter().zip(0..) {
            let reached = searcher.reach(program, start, want)?;
            if reached.len() >= want as u64 {
                open.push(row);
            }
            reached.for_each_slice(|nodes| emitter.extend(row, nodes))?;
        }
    }
    emitter.finish().map(|()| open)
}
