//! Paths with both ends free.
//!
//! Most sources reach little, and those are searched in batches. Those that reach far are heavy.
//! They share a lane search while their searches overlap, and get a sweep each when they do not. To
//! count the pairs of very many heavy sources, the product is condensed instead.

use wendb_query::automaton::{Action, Automaton, Operator, Position};
use wendb_storage::PAGE_NODES;

use super::condense::if_it_fits;
use super::lanes::LaneSearch;
use super::nodes::{Bits, Nodes};
use super::output::{Output, Sink};
use super::plan::Program;
use super::sweep::Sweep;
use super::vector;
use super::vector::LANES;
use super::worker::{Tickets, Worker};
use crate::Result;

/// Sources that a thread takes at a time: a page, or an eighth of one when pages are few.
const FINE_WORDS: usize = 2;

/// With a limit of at most this many rows, nothing is done that delays the first of them.
const SMALL_LIMIT: u64 = 10_000;

/// About how many nanoseconds a light source takes.
const SOURCE_COST: u64 = 100;

impl Worker<'_> {
    /// Sends every pair that one of the plan's automata relates to `output`.
    pub fn pairs(&mut self, automaton: usize, output: &Output) -> Result<()> {
        let run = self.run;
        let path = &self.run.plan.path;
        // A complement is counted by what it leaves out.
        if let Automaton {
            positions,
            nullable: false,
            ..
        } = &path.automata[automaton]
            && let [
                Position {
                    action: Action::Operator(operator),
                    follow,
                    ..
                },
            ] = &positions[..]
            && let Operator::Complement(removed) = path.operators[*operator]
            && follow.is_empty()
            && output.is_counting()
        {
            let left_out = Output::new(None, &run.space.control, None);
            self.pairs(removed, &left_out)?;
            output.add_count(run.space.graph.live_nodes().pow(2) - left_out.rows());
            return Ok(());
        }
        let program = run.plan.cheaper_direction(automaton);
        let hurried = output.remaining() <= SMALL_LIMIT;
        let sources = self.sources(program, hurried)?.into_bits(&run.space)?;
        let cost = if hurried {
            0
        } else {
            sources.count() * SOURCE_COST
        };
        let mut heavy = self.search_each(program, &sources, output, cost, hurried)?;

        if heavy.len() >= run.tuning.condense_sources && output.is_counting() {
            output.add_count(self.count_condensed(program, &mut heavy)?);
        }
        let size = heavy
            .len()
            .div_ceil(self.threads)
            .clamp(run.tuning.lane_sources.clamp(1, LANES), LANES);
        let tickets = Tickets::new(&heavy, size);
        let cost = if heavy.len() > size { u64::MAX } else { 0 };
        self.in_parallel(cost, |worker| {
            let mut sink = output.sink(program.is_backward());
            let mut search = Heavy::new(program);
            while let Some(sources) = tickets.take() {
                search.run(worker, sources, &mut sink)?;
            }
            sink.finish()
        })?;
        Ok(())
    }

    /// The nodes to search from. If a rare step lies on every match, they are found by going
    /// backward from that step.
    fn sources(&mut self, program: &Program, hurried: bool) -> Result<Nodes> {
        let plan = self.run.plan;
        let space = &self.run.space;
        let starts = self.possible_starts(program)?;
        let rarity = self.run.tuning.rarity * if hurried { 64 } else { 1 };
        match plan.bottleneck(program) {
            Some((rare, size)) if size * rarity < starts.len() => {
                let backward = plan.reverse_of(program);
                let mirror = program.states.len() - 1 - rare;
                let mut sweep = Sweep::new(backward, usize::MAX);
                let mut seeds = space.no_bits()?;
                self.add_entrants(backward, &backward.states[mirror], &mut seeds)?;
                sweep.seed(mirror, &space.nodes_of(seeds))?;
                sweep.finish(self)?.retain(&starts, true, space)
            }
            _ => Ok(starts),
        }
    }

    /// Searches from each of `sources`, and returns the heavy ones that are still to be searched.
    fn search_each(
        &mut self,
        program: &Program,
        sources: &Bits,
        output: &Output,
        cost: u64,
        hurried: bool,
    ) -> Result<Vec<u32>> {
        let pages = sources.used_pages();
        let words = if pages.len() < 16 * self.threads {
            FINE_WORDS
        } else {
            PAGE_NODES as usize / 64
        };
        let parts: Vec<u32> = pages
            .iter()
            .flat_map(|page| (page * PAGE_NODES..(page + 1) * PAGE_NODES).step_by(64 * words))
            .collect();
        let tickets = Tickets::new(&parts, 1);
        // When counting, heavy sources are put aside to be counted by condensing. Once a thread has
        // spent as much as its share of condensing would cost, it puts all its remaining sources
        // aside too.
        let plan = self.run.plan;
        let keep_heavy = output.is_counting();
        let size = program
            .states
            .iter()
            .map(|state| plan.edges(state.hops()))
            .sum::<u64>()
            + sources.count();
        let condensable = keep_heavy && !program.loops.is_empty();
        let allowance = if condensable {
            size.saturating_mul(self.run.tuning.condense_work) / self.threads as u64
        } else {
            u64::MAX
        };

        let shares = self.in_parallel(cost, |worker| {
            let mut sink = output.sink(program.is_backward());
            let mut search = Heavy::new(program);
            let mut part = Vec::new();
            let mut heavy = Vec::new();
            let began = worker.work;
            // After a run of heavy sources, the next few are taken to be heavy without a try.
            let mut streak = 0usize;
            let mut skip = 0;
            while let Some(&[first]) = tickets.take() {
                part.clear();
                vector::list(
                    &sources.words()[first as usize / 64..][..words],
                    first,
                    &mut part,
                );
                if hurried {
                    part.iter()
                        .try_for_each(|&source| search.sweep(worker, source, &mut sink))?;
                    continue;
                }
                let patience = worker.run.tuning.heavy_nodes * if search.lanes_pay { 1 } else { 8 };
                worker.with_batch(program, |worker, batch| {
                    let mut rest = &part[..];
                    loop {
                        let skipped = if (worker.work - began) as u64 > allowance {
                            rest.len()
                        } else {
                            skip.min(rest.len())
                        };
                        heavy.extend_from_slice(rest.split_off(..skipped).unwrap_or_default());
                        skip = skip.saturating_sub(skipped);
                        let Some(sources) = rest
                            .split_off(..batch.next_size().min(rest.len()))
                            .filter(|some| !some.is_empty())
                        else {
                            return Ok(());
                        };
                        batch.run(worker, program, sources, patience)?;
                        sink.batch(sources, &batch.answers)?;
                        let before = heavy.len();
                        heavy.extend(
                            (0..sources.len())
                                .filter(|&lane| batch.is_heavy(lane))
                                .map(|lane| sources[lane]),
                        );
                        streak = if 4 * (heavy.len() - before) >= 3 * sources.len() {
                            streak + sources.len()
                        } else {
                            0
                        };
                        skip = (4 * streak.saturating_sub(8)).min(8192);
                    }
                })?;
                if !keep_heavy {
                    let whole = heavy.len() / LANES * LANES;
                    heavy[..whole]
                        .chunks(LANES)
                        .try_for_each(|sources| search.run(worker, sources, &mut sink))?;
                    heavy.drain(..whole);
                }
            }
            sink.finish()?;
            Ok(heavy)
        })?;
        Ok(shares.concat())
    }
}

/// How one thread searches from heavy sources: in shared lanes, or with a sweep each.
struct Heavy<'p> {
    program: &'p Program,
    lanes: Option<LaneSearch<'p>>,
    lanes_pay: bool,
}

impl<'p> Heavy<'p> {
    fn new(program: &'p Program) -> Self {
        Heavy {
            program,
            lanes: None,
            lanes_pay: true,
        }
    }

    fn sweep(&self, worker: &mut Worker, source: u32, sink: &mut Sink) -> Result<()> {
        let targets = worker.reach(self.program, source, sink.want())?;
        sink.pairs_of(source, &targets)?;
        worker.recycle(targets);
        worker.tick(16)
    }

    fn run(&mut self, worker: &mut Worker, sources: &[u32], sink: &mut Sink) -> Result<()> {
        let tuning = &worker.run.tuning;
        if self.lanes_pay && sources.len() >= tuning.lane_sources {
            let search = self
                .lanes
                .take()
                .map_or_else(|| LaneSearch::new(worker, self.program), Ok);
            self.lanes = if_it_fits(
                search.and_then(|mut search| search.run(worker, sources).map(|()| search)),
            )?;
            self.lanes_pay = self
                .lanes
                .as_ref()
                .is_some_and(|search| search.sharing() >= tuning.lane_sharing);
            if let Some(search) = &self.lanes {
                return search
                    .answers()
                    .try_for_each(|(target, lanes)| sink.lanes(sources, lanes, target));
            }
        }
        self.lanes.take_if(|_| !self.lanes_pay);
        sources
            .iter()
            .try_for_each(|&source| self.sweep(worker, source, sink))
    }
}
