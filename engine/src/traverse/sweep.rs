//! Product search from a set of nodes, a whole frontier at a time.
//!
//! Where a walk keeps a word of states for each node, a sweep keeps a set of nodes for each state.
//! Large sets are bits, so that one word moves 64 nodes and adjacency is read in order. It takes
//! any number of states.

use wendb_query::automaton::Action;

use super::expand::FirstUses;
use super::nodes::{Nodes, Space, Visited};
use super::plan::Program;
use super::worker::Worker;
use crate::Result;

/// A walk this short settles most questions about two nodes before a search from both is set up.
const TRIAL_WALK_NODES: usize = 128;

#[derive(Default)]
struct Sets {
    /// Nodes at which the state is yet to be tried.
    pending: Nodes,
    /// Nodes at which it was tried, kept only where they can be offered twice.
    tried: Visited,
    /// Nodes that it has led to.
    reached: Visited,
}

pub struct Sweep<'p> {
    program: &'p Program,
    sets: Vec<Sets>,
    answers: Visited,
    want: usize,
    /// An upper bound on the number of answers, to count them only when it could matter.
    offered_answers: u64,
    /// A sweep for every answer finishes each state, or loop, before the next, and then frees its
    /// sets. One that may stop early goes round all the states instead, to reach answers sooner.
    in_order: bool,
    cursor: usize,
    next_loop: usize,
    first_uses: FirstUses,
}

impl<'p> Sweep<'p> {
    pub fn new(program: &'p Program, want: usize) -> Self {
        let sets = program.states.iter().map(|_| Sets::default()).collect();
        let in_order = want == usize::MAX;
        Sweep {
            program,
            sets,
            answers: Visited::default(),
            want,
            offered_answers: 0,
            in_order,
            cursor: 0,
            next_loop: 0,
            first_uses: FirstUses::default(),
        }
    }

    /// Adds `nodes` to those at which `state` is yet to be tried.
    pub fn seed(&mut self, state: usize, nodes: &Nodes) -> Result<()> {
        self.sets[state].pending.append(nodes)
    }

    /// Adds `nodes` to those where matches start.
    pub fn start(&mut self, nodes: &Nodes, space: &Space) -> Result<()> {
        self.program
            .first
            .iter()
            .try_for_each(|&first| self.seed(first as usize, nodes))?;
        if self.program.nullable {
            self.accept(nodes, space)
        } else {
            Ok(())
        }
    }

    pub fn accept(&mut self, nodes: &Nodes, space: &Space) -> Result<()> {
        if !self.in_order {
            self.offered_answers += nodes.len();
        }
        self.answers.add(nodes, space)
    }

    /// Runs until there are enough answers or no more, and returns them.
    pub fn finish(mut self, worker: &mut Worker) -> Result<Nodes> {
        while !self.has_enough()
            && let Some(state) = self.next_state()
        {
            let new = self.advance(worker, state)?;
            worker.recycle(new);
        }
        Ok(self.answers.into_nodes(&worker.run.space))
    }

    fn has_enough(&mut self) -> bool {
        if self.offered_answers >= self.want as u64 {
            self.offered_answers = self.answers.len();
        }
        self.offered_answers >= self.want as u64
    }

    #[inline]
    fn next_state(&mut self) -> Option<usize> {
        let count = self.sets.len();
        loop {
            let round = match self.program.loops.get(self.next_loop) {
                _ if !self.in_order => 0..count,
                Some(round) if round.start <= self.cursor => round.clone(),
                _ => self.cursor..count.min(self.cursor + 1),
            };
            let mut turns =
                (self.cursor + 1..round.end).chain(round.start..round.end.min(self.cursor + 1));
            if let Some(state) = turns.find(|&state| !self.sets[state].pending.is_empty()) {
                self.cursor = state;
                return Some(state);
            }
            if round.end >= count {
                return None;
            }
            self.next_loop += usize::from(self.program.loops.get(self.next_loop) == Some(&round));
            for state in round.clone() {
                self.sets[state].reached = Visited::default();
                if self.program.states[state].copy_of.is_none() {
                    self.sets[state].tried = Visited::default();
                }
            }
            self.cursor = round.end;
        }
    }

    /// Tries one state at its pending nodes, and returns the nodes it had not led to before.
    fn advance(&mut self, worker: &mut Worker, index: usize) -> Result<Nodes> {
        let program = self.program;
        let space = &worker.run.space;
        let state = &program.states[index];
        let mut frontier = std::mem::replace(
            &mut self.sets[index].pending,
            Nodes::List(worker.spare_list()),
        );
        // The copies of a step in `p{1,5}` share one set of reached nodes. That is right only if
        // earlier copies run first, since they have more rounds left.
        let shared = state
            .copy_of
            .filter(|_| self.in_order)
            .map(|first| first as usize);
        if shared.is_some() || state.ways_in > 1 {
            frontier = self.sets[shared.unwrap_or(index)]
                .tried
                .admit(frontier, space)?;
        }
        let frontier = worker.admitted(state, frontier)?;
        if frontier.is_empty() {
            return Ok(frontier);
        }
        worker.counters[state.counter].entered += frontier.len();

        let reached = &mut self.sets[index].reached;
        let new = match state.action {
            Action::Step(_) => worker.expand(state, frontier, reached, &mut self.first_uses)?,
            Action::Test(condition) => {
                reached.admit(worker.passing(state, condition, frontier)?, space)?
            }
            Action::Operator(operator) => reached.admit(
                worker.apply(operator, program.is_backward(), frontier)?,
                space,
            )?,
        };
        if !new.is_empty() {
            worker.counters[state.counter].passed += new.len();
            state
                .follow
                .iter()
                .try_for_each(|&next| self.seed(next as usize, &new))?;
            if state.last {
                self.accept(&new, space)?;
            }
        }
        worker.tick(
            16 + state.follow.len()
                + if matches!(new, Nodes::Dense(_)) {
                    space.words()
                } else {
                    0
                },
        )?;
        Ok(new)
    }
}

impl Worker<'_> {
    /// Where `program` leads from any of `starts`: all of those nodes, or at least `want` of them.
    pub fn sweep(&mut self, program: &Program, starts: Nodes, want: usize) -> Result<Nodes> {
        let mut sweep = Sweep::new(program, want);
        sweep.start(&starts, &self.run.space)?;
        self.recycle(starts);
        sweep.finish(self)
    }

    /// Whether `program` leads from `source` to `target`. Searches from both, always on the side
    /// with the smaller frontier, until the two meet or one runs out.
    pub fn connects(&mut self, program: &Program, source: u32, target: u32) -> Result<bool> {
        let patience = TRIAL_WALK_NODES.min(self.run.tuning.walk_nodes);
        let settled = self.with_walker(program, |worker, walker| {
            let complete = walker.walk(worker, program, source, usize::MAX, patience)?;
            let found = program.masks.is_some() && walker.found().contains(&target);
            Ok((complete || found).then_some(found))
        })?;
        if let Some(found) = settled {
            return Ok(found);
        }
        if program.nullable && source == target {
            return Ok(true);
        }

        let ends = [source, target];
        let last_state = program.states.len().saturating_sub(1);
        let mut sides =
            [program, self.run.plan.reverse_of(program)].map(|program| Sweep::new(program, 1));
        for (side, end) in sides.iter_mut().zip(ends) {
            side.start(&Nodes::List(vec![end]), &self.run.space)?;
        }
        // The work so far counts too, so that a long thin search does not starve the other side.
        let mut widths = [1, 1];
        let mut spent = [0, 0];
        loop {
            let near = usize::from(widths[1] + spent[1] / 8 < widths[0] + spent[0] / 8);
            let Some(index) = sides[near].next_state() else {
                return Ok(false);
            };
            let new = sides[near].advance(self, index)?;
            let state = &sides[near].program.states[index];
            let far = &sides[1 - near];
            if (state.last && new.contains(ends[1 - near]))
                || state
                    .follow
                    .iter()
                    .any(|&next| far.sets[last_state - next as usize].reached.meets(&new))
            {
                return Ok(true);
            }
            widths[near] = new.len();
            spent[near] += 1 + widths[near];
            self.recycle(new);
        }
    }
}
