//! The kernels as the rest of the engine sees them.
//!
//! A caller makes one [`Run`] for a path, and one [`Searcher`] for each thread that follows it.
//! Which kernel answers a call, and the scratch space that it keeps, stay in this folder.

use std::sync::Arc;

use wendb_query::automaton::Hop;
use wendb_storage::Adjacency;

use super::nodes::{Nodes, Space};
use super::plan::Program;
use super::sweep::Sweep;
use super::worker::{Counter, Run, Worker};
use crate::Result;

/// One thread's searches along one path. Each method takes a [`Program`] of that path, which
/// says in which direction to go.
pub struct Searcher<'a>(Worker<'a>);

/// What [`Searcher::reach_each`] found for some consecutive sources.
pub struct Reached<'a> {
    /// Which of the sources these are.
    pub sources: std::ops::Range<usize>,
    /// Each is a lane, which counts from `sources.start`, and a node that its source leads to.
    pub answers: &'a [(usize, u32)],
}

impl<'a> Searcher<'a> {
    pub fn new(run: &'a Run<'a>) -> Self {
        Searcher(Worker::new(run, run.plan.graph.settings.threads))
    }

    /// What sets of nodes are allocated from.
    pub fn space(&self) -> &'a Space {
        &self.0.run.space
    }

    /// Every node where a match can start, and maybe more.
    pub fn possible_starts(&mut self, program: &Program) -> Result<Nodes> {
        self.0.possible_starts(program)
    }

    /// Where the path leads from `start`: all of those nodes, or at least `want` of them.
    pub fn reach(&mut self, program: &Program, start: u32, want: usize) -> Result<Nodes> {
        self.0.reach(program, start, want)
    }

    /// Where the path leads from any of `starts`: all of those nodes, or at least `want` of them.
    pub fn sweep(&mut self, program: &Program, starts: Nodes, want: usize) -> Result<Nodes> {
        self.0.sweep(program, starts, want)
    }

    /// Whether the path leads from `source` to `target`.
    pub fn connects(&mut self, program: &Program, source: u32, target: u32) -> Result<bool> {
        self.0.connects(program, source, target)
    }

    /// Searches from each of `sources` by itself, many at a time, and hands the answers to `found`.
    ///
    /// A search that reaches far is given up, and has no answers. Their places in `sources` are
    /// returned, for the caller to pass to [`reach`](Self::reach) or [`connects`](Self::connects).
    pub fn reach_each(
        &mut self,
        program: &Program,
        sources: &[u32],
        mut found: impl FnMut(Reached) -> Result<()>,
    ) -> Result<Vec<usize>> {
        let mut given_up = Vec::new();
        let mut answers = Vec::new();
        self.0.with_batch(program, |worker, batch| {
            let mut start = 0;
            while start < sources.len() {
                let end = sources.len().min(start + batch.next_size());
                let most_nodes = worker.run.tuning.heavy_nodes;
                batch.run(worker, program, &sources[start..end], most_nodes)?;
                given_up.extend((start..end).filter(|place| batch.is_heavy(place - start)));
                answers.clear();
                answers.extend(batch.answers.iter().map(|pair| (pair.lane(), pair.node())));
                found(Reached {
                    sources: start..end,
                    answers: &answers,
                })?;
                start = end;
            }
            Ok(())
        })?;
        Ok(given_up)
    }

    /// Hands `found` the place of each of `sources` with where the path leads from it, in
    /// ascending lists. The plan must be [in a forest](super::plan::Plan::is_in_forest).
    pub fn search_forest(
        &mut self,
        program: &Program,
        sources: &[u32],
        found: impl FnMut(usize, &[u32]) -> Result<()>,
    ) -> Result<()> {
        self.0.search_forest(program, sources, found)
    }

    /// Where the rest of the path leads, if one of the positions `steps` has just led to `node`.
    /// `program` must be the whole path, forward.
    pub fn continue_from(
        &mut self,
        program: &Program,
        steps: &[usize],
        node: u32,
    ) -> Result<Nodes> {
        let path = &self.0.run.plan.path;
        let positions = &path.automata[path.root()].positions;
        let here = Nodes::List(vec![node]);
        let mut sweep = Sweep::new(program, usize::MAX);
        for &step in steps {
            for &next in &positions[step].follow {
                sweep.seed(next as usize, &here)?;
            }
            if positions[step].last {
                sweep.accept(&here, self.space())?;
            }
        }
        sweep.finish(&mut self.0)
    }

    /// The worker to hand to a [`PathFinder`](super::paths::PathFinder).
    pub fn worker(&mut self) -> &mut Worker<'a> {
        &mut self.0
    }

    /// Whether `node` passes `condition`, which is the test at `position` of `program`.
    pub fn passes(
        &mut self,
        program: &Program,
        position: usize,
        condition: usize,
        node: u32,
    ) -> Result<bool> {
        self.0.passes(&program.states[position], condition, node)
    }

    /// Whether the edge between `ends` by `hop` passes the record test with this number, if any.
    pub fn passes_record_test(
        &self,
        test: Option<usize>,
        ends: [u32; 2],
        hop: Hop,
    ) -> Result<bool> {
        if test.is_none() {
            return Ok(true);
        }
        let list = self.0.run.list(hop, test)?;
        Ok(list.neighbours(ends[0])?.binary_search(&ends[1]).is_ok())
    }

    /// The edges of one hop, for a caller that reads them itself. It reports what it has read with
    /// [`count_edges`](Self::count_edges) and [`tick`](Self::tick).
    #[inline]
    pub fn list(&mut self, hop: Hop) -> Result<&Arc<Adjacency>> {
        self.0.list(hop)
    }

    /// Counts edges that the caller has read as read by the path's first step.
    #[inline]
    pub fn count_edges(&mut self, edges: usize) {
        if let Some(counter) = self.0.counters.first_mut() {
            counter.edges += edges as u64;
        }
    }

    /// Accounts for `work` units of a few nanoseconds each, and fails if the query is to stop.
    #[inline]
    pub fn tick(&mut self, work: usize) -> Result<()> {
        self.0.tick(work)
    }

    /// Lets go of the cache's tables, before a time in which it is not used.
    pub fn release(&mut self) {
        self.0.release();
    }

    /// The work done so far, by the plan's counter numbers.
    pub fn counters(&self) -> &[Counter] {
        &self.0.counters
    }

    pub fn edges_read(&self) -> u64 {
        self.counters().iter().map(|counter| counter.edges).sum()
    }
}
