//! Many small searches at once.
//!
//! The sources of a batch share no work, but they advance together, a state at a time, as a column
//! of (lane, node) pairs. That spreads the cost of interpreting the program, and lets their cache
//! misses overlap. A source that reaches too far is dropped as heavy, for the caller to deal with.

use foldhash::HashMap;
use wendb_query::automaton::{Action, Operator};

use super::gather::for_each_row;
use super::plan::Program;
use super::worker::Worker;
use crate::Result;

/// The most sources in a batch.
pub const BATCH_LANES: usize = 256;

/// A batch is sized to meet about this many pairs, so that its table stays in the cache.
const BATCH_PAIRS: usize = 4096;

/// A lane and a node in one word. The lane, in the high bits, is the place in its batch of the
/// source that reached the node.
#[derive(Clone, Copy)]
pub struct Pair(u64);

impl Pair {
    #[inline]
    fn new(lane: usize, node: u32) -> Pair {
        Pair((lane as u64) << 32 | u64::from(node))
    }

    #[inline]
    pub fn lane(self) -> usize {
        (self.0 >> 32) as usize % BATCH_LANES
    }

    #[inline]
    pub fn node(self) -> u32 {
        self.0 as u32
    }
}

/// Sets of pairs, in one table that is emptied in constant time. A slot holds, from the top, the
/// stamp of the batch that wrote it, the number of a set, and a pair.
#[derive(Default)]
struct PairSets {
    slots: Vec<u64>,
    len: usize,
    stamp: u64,
}

const SET_SHIFT: u32 = 40;
const STAMP_SHIFT: u32 = 53;

/// The set of answers. The others are numbered by state.
const ANSWERS: usize = wendb_query::limits::POSITIONS;

impl PairSets {
    fn clear(&mut self) {
        self.stamp = self.stamp.wrapping_add(1 << STAMP_SHIFT);
        if self.stamp == 0 || self.slots.len() > 64 * BATCH_PAIRS.max(self.len) {
            (self.slots, self.stamp) = (Vec::new(), 1 << STAMP_SHIFT);
        }
        self.len = 0;
    }

    #[inline]
    fn key(&self, set: usize, pair: Pair) -> u64 {
        self.stamp | (set as u64) << SET_SHIFT | pair.0
    }

    /// The slot that holds `key`, or the empty one where it belongs.
    #[inline]
    fn find(slots: &[u64], stamp: u64, key: u64) -> usize {
        let mut index = (key.wrapping_mul(0x9E37_79B9_7F4A_7C15)
            >> (64 - slots.len().trailing_zeros())) as usize;
        while slots[index] >= stamp && slots[index] != key {
            index = (index + 1) & (slots.len() - 1);
        }
        index
    }

    #[cold]
    fn grow(&mut self, more: usize) {
        let size = (8 * (self.len + more)).next_power_of_two().max(1024);
        for key in std::mem::replace(&mut self.slots, vec![0; size])
            .into_iter()
            .filter(|&key| key >= self.stamp)
        {
            let index = Self::find(&self.slots, self.stamp, key);
            self.slots[index] = key;
        }
    }

    /// Adds `nodes` in `lane` to `set`, and appends those that were new to `new`.
    #[inline]
    fn admit(&mut self, set: usize, lane: usize, nodes: &[u32], new: &mut Vec<Pair>) {
        if 4 * (self.len + nodes.len()) >= self.slots.len() {
            self.grow(nodes.len());
        }
        let base = self.key(set, Pair::new(lane, 0));
        let stamp = self.stamp;
        let start = new.len();
        new.extend(nodes.iter().map(|&node| Pair::new(lane, node)));
        let slots = &mut self.slots[..];
        let offered = &mut new[start..];
        let mut kept = 0;
        for &node in nodes {
            let key = base | u64::from(node);
            let slot = &mut slots[Self::find(slots, stamp, key)];
            offered[kept] = Pair::new(lane, node);
            kept += usize::from(std::mem::replace(slot, key) != key);
        }
        new.truncate(start + kept);
        self.len += kept;
    }

    #[inline]
    fn contains(&self, set: usize, pair: Pair) -> bool {
        let key = self.key(set, pair);
        self.len > 0 && self.slots[Self::find(&self.slots, self.stamp, key)] == key
    }
}

/// One program's batches on one thread.
#[derive(Default)]
pub struct Batch {
    sets: PairSets,
    /// By state.
    pending: Vec<Vec<Pair>>,
    spare: [Vec<Pair>; 2],
    /// By lane, how many pairs it has met.
    spent: Vec<usize>,
    patience: usize,
    /// The total length of the neighbour lists that the last batch came to.
    breadth: usize,
    /// For each intersection in the program, the order of its sides and how broad each has been.
    orders: HashMap<usize, ([usize; 2], [usize; 2])>,
    /// The distinct answers of the last batch, for the lanes that are not heavy.
    pub answers: Vec<Pair>,
}

/// The only answers of interest, sorted, and where each lane's begin.
struct Candidates<'a> {
    pairs: &'a [Pair],
    starts: Vec<usize>,
}

impl Candidates<'_> {
    #[inline]
    fn of(&self, lane: usize) -> &[Pair] {
        &self.pairs[self.starts[lane]..self.starts[lane + 1]]
    }
}

impl Batch {
    pub fn is_heavy(&self, lane: usize) -> bool {
        self.spent[lane] > self.patience
    }

    /// How many sources the next batch should have.
    pub fn next_size(&self) -> usize {
        let met: usize = self
            .spent
            .iter()
            .map(|&spent| spent.min(self.patience))
            .sum();
        if self.spent.is_empty() {
            16
        } else {
            (BATCH_PAIRS * self.spent.len() / met.max(1)).clamp(8, BATCH_LANES)
        }
    }

    /// Searches from at most [`BATCH_LANES`] sources. One that meets more than `patience` pairs is
    /// heavy.
    pub fn run(
        &mut self,
        worker: &mut Worker,
        program: &Program,
        sources: &[u32],
        patience: usize,
    ) -> Result<()> {
        self.search(worker, program, sources, patience, None)
    }

    /// With `candidates`, some other answers may be left out.
    fn search(
        &mut self,
        worker: &mut Worker,
        program: &Program,
        sources: &[u32],
        patience: usize,
        candidates: Option<&Candidates>,
    ) -> Result<()> {
        self.sets.clear();
        self.answers.clear();
        self.spent.clear();
        self.spent.resize(sources.len(), 0);
        (self.patience, self.breadth) = (patience, 0);
        self.pending.resize(program.states.len(), Vec::new());
        self.pending.iter_mut().for_each(Vec::clear);
        let [mut frontier, mut new] = std::mem::take(&mut self.spare);

        let family = |index: usize| {
            program.states[index]
                .copy_of
                .map_or(index, |first| first as usize)
        };
        let mut finals = (0..program.states.len())
            .filter(|&index| program.states[index].last)
            .map(family);
        // If one set of reached pairs holds every answer, none can be found twice.
        let answers_distinct = !program.nullable
            && finals
                .next()
                .is_none_or(|first| finals.all(|other| other == first));
        new.clear();
        let lanes = (0..sources.len())
            .filter(|&lane| candidates.is_none_or(|candidates| !candidates.of(lane).is_empty()));
        new.extend(lanes.map(|lane| Pair::new(lane, sources[lane])));
        let mut follow = &program.first;
        let mut last = program.nullable;
        let mut index = 0;
        loop {
            follow
                .iter()
                .for_each(|&next| self.pending[next as usize].extend_from_slice(&new));
            if last && answers_distinct {
                self.answers.extend_from_slice(&new);
            } else if last {
                new.iter().for_each(|pair| {
                    self.sets
                        .admit(ANSWERS, pair.lane(), &[pair.node()], &mut self.answers)
                });
            }
            // The lowest state goes first, so a counter's earlier copies run before its later ones.
            let lowest = follow
                .iter()
                .fold(index, |lowest, &next| lowest.min(next as usize));
            let Some(next) =
                (lowest..self.pending.len()).find(|&state| !self.pending[state].is_empty())
            else {
                break;
            };
            index = next;
            frontier.clear();
            new.clear();
            std::mem::swap(&mut frontier, &mut self.pending[index]);
            self.advance(
                worker,
                (program, index, family(index)),
                &mut frontier,
                &mut new,
                candidates,
            )?;
            (follow, last) = (&program.states[index].follow, program.states[index].last);
        }
        if self.spent.iter().any(|&spent| spent > patience) {
            self.answers
                .retain(|pair| self.spent[pair.lane()] <= patience);
        }
        self.spare = [frontier, new];
        Ok(())
    }

    /// Tries one state at `frontier`, and appends to `new` what it had not led to before.
    fn advance(
        &mut self,
        worker: &mut Worker,
        (program, index, set): (&Program, usize, usize),
        frontier: &mut Vec<Pair>,
        new: &mut Vec<Pair>,
        candidates: Option<&Candidates>,
    ) -> Result<()> {
        let state = &program.states[index];
        let plan = worker.run.plan;
        worker.keep_admitted(state, frontier, Pair::node)?;
        worker.counters[state.counter].entered += frontier.len() as u64;
        match &state.action {
            Action::Step(hops) => {
                // Looking for duplicates can wait until the end of the path in two cases. A first
                // step cannot make a pair twice. And a step with one target for each node makes no
                // more pairs than it is given. In a forest there are no duplicates at all.
                let lone = hops.len() == 1 && state.copy_of.is_none();
                let repeats = program.loops.iter().any(|round| round.contains(&index));
                let unchecked = lone
                    && (state.ways_in == 0
                        || plan.is_in_forest
                        || (!repeats && !state.last && plan.edges(hops) == plan.holders(hops[0])));
                let candidates = candidates.filter(|_| state.follow.is_empty());
                let sets = &mut self.sets;
                let spent = &mut self.spent;
                let patience = self.patience;
                let mut unread = 0;
                let mut lead_to = |pair: Pair, nodes: &[u32]| {
                    let lane = pair.lane();
                    if let Some(wanted) = candidates
                        .map(|candidates| candidates.of(lane))
                        .filter(|wanted| 2 * wanted.len() < nodes.len())
                    {
                        spent[lane] += wanted.len();
                        unread += nodes
                            .len()
                            .saturating_sub(wanted.len() * (nodes.len().ilog2() as usize + 1));
                        wanted
                            .iter()
                            .filter(|pair| nodes.binary_search(&pair.node()).is_ok())
                            .for_each(|pair| sets.admit(set, lane, &[pair.node()], new));
                        return Ok(());
                    }
                    spent[lane] += nodes.len();
                    match unchecked {
                        _ if spent[lane] > patience => unread += nodes.len(),
                        // Most nodes are no candidates, and need not be remembered.
                        _ if let Some(candidates) = candidates => {
                            let wanted = candidates.of(lane);
                            for &node in nodes {
                                if wanted
                                    .binary_search_by_key(&node, |pair| pair.node())
                                    .is_ok()
                                {
                                    sets.admit(set, lane, &[node], new);
                                }
                            }
                        }
                        true => new.extend(nodes.iter().map(|&node| Pair::new(lane, node))),
                        false => sets.admit(set, lane, nodes, new),
                    }
                    Ok(())
                };
                let mut edges = 0;
                for (&hop, pairs) in hops
                    .iter()
                    .flat_map(|hop| frontier.chunks(1024).map(move |pairs| (hop, pairs)))
                {
                    edges += for_each_row(worker.list(hop)?, pairs, Pair::node, &mut lead_to)?;
                    worker.tick(pairs.len())?;
                }
                self.breadth += edges;
                worker.counters[state.counter].edges += (edges - unread) as u64;
            }
            Action::Test(condition) => {
                for pair in frontier.iter() {
                    if worker.passes(state, *condition, pair.node())? {
                        self.sets.admit(set, pair.lane(), &[pair.node()], new);
                    }
                }
            }
            Action::Operator(operator) => {
                frontier.chunks(BATCH_LANES).try_for_each(|pairs| {
                    self.apply(worker, (*operator, program.is_backward(), set), pairs, new)
                })?;
            }
        }
        worker.counters[state.counter].passed += new.len() as u64;
        worker.tick(16 + frontier.len() + new.len())
    }

    /// Applies an operator at `pairs`. The two sides of `&` and `except` run as batches of their
    /// own.
    fn apply(
        &mut self,
        worker: &mut Worker,
        (operator, backward, set): (usize, bool, usize),
        pairs: &[Pair],
        new: &mut Vec<Pair>,
    ) -> Result<()> {
        let plan = worker.run.plan;
        let patience = self.patience;
        let sides = match plan.path.operators[operator] {
            Operator::Intersection(left, right) => {
                let (sides, breadths) = self
                    .orders
                    .entry(operator)
                    .or_insert_with(|| (plan.smaller_first(operator, [left, right]), [0; 2]));
                // Estimates know nothing of hubs, so the side that has turned out to reach fewer
                // nodes goes first.
                if breadths[0] > 2 * breadths[1] + BATCH_PAIRS {
                    sides.reverse();
                    *breadths = [0, breadths[0]];
                }
                Some((*sides, true))
            }
            Operator::Difference(kept, removed) => Some(([kept, removed], false)),
            Operator::Repeat(body, min, max) if min as usize <= patience => {
                return self.repeat(
                    worker,
                    plan.program(body, backward),
                    (min, max, set),
                    pairs,
                    new,
                );
            }
            Operator::Complement(_) | Operator::Repeat(..) | Operator::Chained { .. } => None,
        };
        let mut alone: Vec<Pair> = if sides.is_some() {
            Vec::new()
        } else {
            pairs.to_vec()
        };
        if let Some((sides, keep)) = sides {
            let [near, far] = sides.map(|side| plan.program(side, backward));
            let nodes = pairs.iter().map(|pair| pair.node()).collect::<Vec<_>>();
            worker.with_batch(near, |worker, first| {
                first.run(worker, near, &nodes, patience)?;
                first.answers.sort_unstable_by_key(|pair| pair.0);
                let mut starts = vec![0; nodes.len() + 1];
                first
                    .answers
                    .iter()
                    .for_each(|pair| starts[pair.lane() + 1] += 1);
                (1..starts.len()).for_each(|lane| starts[lane] += starts[lane - 1]);
                let candidates = Candidates {
                    pairs: &first.answers,
                    starts,
                };
                worker.with_batch(far, |worker, second| {
                    second.search(worker, far, &nodes, patience, Some(&candidates))?;
                    second.index_answers();
                    self.orders.entry(operator).and_modify(|(_, sums)| {
                        *sums = [sums[0] + first.breadth, sums[1] + second.breadth]
                    });
                    for (lane, outer) in pairs.iter().enumerate() {
                        if first.is_heavy(lane) || second.is_heavy(lane) {
                            alone.push(*outer);
                            continue;
                        }
                        for pair in candidates
                            .of(lane)
                            .iter()
                            .filter(|&&pair| second.sets.contains(ANSWERS, pair) == keep)
                        {
                            self.spent[outer.lane()] += 1;
                            self.sets.admit(set, outer.lane(), &[pair.node()], new);
                        }
                    }
                    Ok(())
                })
            })?;
        }
        for pair in alone {
            if !self.is_heavy(pair.lane()) {
                let targets = worker.apply_at(operator, backward, pair.node())?;
                self.spent[pair.lane()] += targets.len() as usize;
                if !self.is_heavy(pair.lane()) {
                    targets.for_each_slice(|nodes| {
                        self.sets.admit(set, pair.lane(), nodes, new);
                        Ok(())
                    })?;
                }
                worker.recycle(targets);
            }
        }
        Ok(())
    }

    /// Applies a large counter at `pairs`, with a batch of its `body` for each round.
    fn repeat(
        &mut self,
        worker: &mut Worker,
        body: &Program,
        (min, max, set): (u32, u32, usize),
        pairs: &[Pair],
        new: &mut Vec<Pair>,
    ) -> Result<()> {
        let mut frontier = pairs.to_vec();
        let mut next = Vec::new();
        let mut nodes = Vec::new();
        // After `min` rounds, only the first time that a pair is met matters: it has the most
        // rounds left then.
        let mut met = PairSets::default();
        let patience = self.patience;
        worker.with_batch(body, |worker, inner| {
            for round in 0..=max {
                if round <= min {
                    met.clear();
                }
                next.clear();
                frontier
                    .iter()
                    .filter(|pair| self.spent[pair.lane()] <= patience)
                    .for_each(|pair| met.admit(0, pair.lane(), &[pair.node()], &mut next));
                frontier.clear();
                if round >= min {
                    next.iter()
                        .for_each(|pair| self.sets.admit(set, pair.lane(), &[pair.node()], new));
                }
                for pairs in next.chunks(BATCH_LANES).filter(|_| round < max) {
                    nodes.clear();
                    nodes.extend(pairs.iter().map(|pair| pair.node()));
                    inner.run(worker, body, &nodes, patience)?;
                    pairs
                        .iter()
                        .zip(&inner.spent)
                        .for_each(|(pair, spent)| self.spent[pair.lane()] += spent.max(&1));
                    frontier.extend(
                        inner
                            .answers
                            .iter()
                            .map(|answer| Pair::new(pairs[answer.lane()].lane(), answer.node())),
                    );
                }
                if frontier.is_empty() {
                    break;
                }
            }
            Ok(())
        })
    }

    /// Puts all the answers in their set. That was skipped while they were known to be distinct.
    fn index_answers(&mut self) {
        self.spare[0].clear();
        self.answers.iter().for_each(|pair| {
            self.sets
                .admit(ANSWERS, pair.lane(), &[pair.node()], &mut self.spare[0])
        });
    }
}

impl Worker<'_> {
    /// Lends out the batch of `program`, as [`with_walker`](Self::with_walker) does its walker.
    pub fn with_batch<T>(
        &mut self,
        program: &Program,
        use_it: impl FnOnce(&mut Self, &mut Batch) -> Result<T>,
    ) -> Result<T> {
        let mut batch = self.batches.remove(&program.number).unwrap_or_default();
        let result = use_it(self, &mut batch);
        self.batches.insert(program.number, batch);
        result
    }
}
