//! Bit-parallel product search from one node.
//!
//! Each node met has one word: a bit for every state tried there, and one for "is an answer".
//! Arriving by a state offers the node all that may follow in one `and not`, so a node is read once
//! per state however many ways lead to it. A walk costs what it touches and reuses its memory,
//! which suits small searches. A large one hands over to a sweep.

use std::sync::Arc;

use wendb_query::automaton::Action;
use wendb_storage::Adjacency;

use super::nodes::Nodes;
use super::plan::{ACCEPT, Entry, Program};
use super::sweep::Sweep;
use super::worker::Worker;
use crate::Result;

/// Slots in use when a walk begins: a few kilobytes.
const FIRST_SLOTS: usize = 256;

#[derive(Clone, Copy, Default)]
struct Slot {
    /// The node in the low bits, and in the high bits the number of the walk that wrote it. A slot
    /// from an earlier walk counts as empty.
    key: u64,
    states: u64,
}

/// A hash table from nodes to states that is emptied in constant time.
#[derive(Default)]
struct Seen {
    slots: Vec<Slot>,
    /// How many of the slots are in use, a power of two.
    size: usize,
    len: usize,
    stamp: u64,
}

impl Seen {
    #[inline]
    fn clear(&mut self, size: usize) {
        if self.slots.len() < size {
            self.slots.resize(size, Slot::default());
        }
        self.stamp = self.stamp.wrapping_add(1 << 32);
        if self.stamp == 0 {
            self.slots.fill(Slot::default());
            self.stamp = 1 << 32;
        }
        (self.size, self.len) = (size, 0);
    }

    /// Keeps the table at most a quarter full, so that a probe rarely meets another node.
    #[inline]
    fn reserve(&mut self, more: usize) {
        if 4 * (self.len + more) > self.size {
            self.grow(more);
        }
    }

    #[cold]
    fn grow(&mut self, more: usize) {
        let live: Vec<Slot> = self.slots[..self.size]
            .iter()
            .copied()
            .filter(|slot| slot.key >= self.stamp)
            .collect();
        self.clear((8 * (live.len() + more)).next_power_of_two());
        live.into_iter()
            .for_each(|slot| *self.states(slot.key as u32) = slot.states);
    }

    /// The states of `node`, which is added if it is absent.
    #[inline]
    fn states(&mut self, node: u32) -> &mut u64 {
        let key = self.stamp | u64::from(node);
        let slots = &mut self.slots[..self.size];
        let mut index = (u64::from(node).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 36) as usize;
        loop {
            index &= slots.len() - 1;
            if slots[index].key < self.stamp {
                slots[index] = Slot { key, states: 0 };
                self.len += 1;
                break;
            }
            if slots[index].key == key {
                break;
            }
            index += 1;
        }
        &mut slots[index].states
    }
}

#[derive(Default)]
struct Frontier {
    seen: Seen,
    /// Nodes with the states still to try there. Those before `head` are done.
    queue: Vec<(u32, u64)>,
    head: usize,
    found: Vec<u32>,
}

impl Frontier {
    #[inline]
    fn offer(&mut self, nodes: &[u32], entry: Entry) {
        self.seen.reserve(nodes.len());
        for &node in nodes {
            let states = self.seen.states(node);
            let new = entry.states & !*states;
            *states |= entry.covered;
            if new & ACCEPT != 0 {
                self.found.push(node);
            }
            if new & !ACCEPT != 0 {
                self.queue.push((node, new & !ACCEPT));
            }
        }
    }
}

/// One program's walks on one thread.
#[derive(Default)]
pub struct Walker {
    frontier: Frontier,
    /// By state, a step's lists once they are opened.
    lists: Vec<Vec<Arc<Adjacency>>>,
    epoch: u64,
}

impl Walker {
    /// Lets go of tables that the cache may have evicted.
    pub fn release(&mut self) {
        self.lists.iter_mut().for_each(Vec::clear);
    }

    /// The answers of the last walk.
    #[inline]
    pub fn found(&self) -> &[u32] {
        &self.frontier.found
    }

    /// Keeps the `nodes` that are answers of the last walk if `keep`, or those that are not.
    #[inline]
    pub fn retain_found(&mut self, nodes: &mut Vec<u32>, keep: bool) {
        let Frontier { seen, found, .. } = &mut self.frontier;
        if nodes.len().min(found.len()) <= 4 {
            nodes.retain(|node| found.contains(node) == keep);
        } else {
            seen.reserve(nodes.len());
            nodes.retain(|&node| (*seen.states(node) & ACCEPT != 0) == keep);
        }
    }

    /// Searches from `start` until it has `want` answers or all of them, and returns true. Returns
    /// false instead, with the rest still queued, rather than meet more than `patience` nodes.
    pub fn walk(
        &mut self,
        worker: &mut Worker,
        program: &Program,
        start: u32,
        want: usize,
        patience: usize,
    ) -> Result<bool> {
        let Some(masks) = &program.masks else {
            return Ok(false);
        };
        let frontier = &mut self.frontier;
        frontier.seen.clear(
            FIRST_SLOTS.max(
                (4 * frontier.seen.len)
                    .next_power_of_two()
                    .min(frontier.seen.size),
            ),
        );
        frontier.queue.clear();
        frontier.found.clear();
        frontier.head = 0;
        frontier.offer(&[start], masks.start);

        while let Some(&(node, mut states)) = self.frontier.queue.get(self.frontier.head) {
            if self.frontier.found.len() >= want {
                break;
            }
            if self.epoch != worker.epoch {
                self.epoch = worker.epoch;
                self.release();
            }
            let mut work = 4;
            while states != 0 {
                let index = states.trailing_zeros() as usize;
                states &= states - 1;
                let state = &program.states[index];
                let entry = masks.after[index];
                if !worker.admits(state, node)? {
                    continue;
                }
                let frontier = &mut self.frontier;
                // Offers the nodes that the state leads to, unless they are too many.
                let mut lead_to = |mut nodes: &[u32]| {
                    if nodes.len() > patience.saturating_sub(frontier.seen.len) {
                        let enough = want.saturating_add(frontier.seen.len);
                        if entry.states & ACCEPT == 0 || enough > patience {
                            return None;
                        }
                        nodes = &nodes[..enough.min(nodes.len())];
                    }
                    frontier.offer(nodes, entry);
                    Some(nodes.len())
                };
                let mut passed = 0;
                match &state.action {
                    Action::Step(hops) => {
                        let lists = &mut self.lists[index];
                        for &hop in &hops[lists.len()..] {
                            lists.push(worker.list(hop)?.clone());
                        }
                        for list in lists {
                            let Some(read) = lead_to(list.neighbours(node)?) else {
                                return Ok(false);
                            };
                            passed += read;
                        }
                        work += hops.len();
                        worker.counters[state.counter].edges += passed as u64;
                    }
                    Action::Test(condition) => {
                        if worker.passes(state, *condition, node)? {
                            frontier.offer(&[node], entry);
                            passed = 1;
                        }
                    }
                    Action::Operator(operator) => {
                        let targets = worker.apply_at(*operator, program.is_backward(), node)?;
                        match &targets {
                            Nodes::List(list) if list.len() <= patience => {
                                frontier.offer(list, entry)
                            }
                            _ => return Ok(false),
                        }
                        passed = targets.len() as usize;
                        worker.recycle(targets);
                        if frontier.seen.len > patience {
                            return Ok(false);
                        }
                    }
                }
                let counter = &mut worker.counters[state.counter];
                counter.entered += 1;
                counter.passed += passed as u64;
                work += passed;
            }
            self.frontier.head += 1;
            worker.tick(work)?;
        }
        Ok(true)
    }
}

impl Worker<'_> {
    /// Lends out the walker of `program`. A program never runs inside itself, so one is enough.
    #[inline]
    pub fn with_walker<T>(
        &mut self,
        program: &Program,
        use_it: impl FnOnce(&mut Self, &mut Walker) -> Result<T>,
    ) -> Result<T> {
        let new = || {
            Box::new(Walker {
                lists: vec![Vec::new(); program.states.len()],
                ..Walker::default()
            })
        };
        let mut walker = self.walkers[program.number].take().unwrap_or_else(new);
        let result = use_it(self, &mut walker);
        self.walkers[program.number] = Some(walker);
        result
    }

    /// Where `program` leads from `start`: all of those nodes, or at least `want` of them.
    pub fn reach(&mut self, program: &Program, start: u32, want: usize) -> Result<Nodes> {
        if program.masks.is_none() {
            return self.sweep(program, Nodes::List(vec![start]), want);
        }
        self.with_walker(program, |worker, walker| {
            if walker.walk(worker, program, start, want, worker.run.tuning.walk_nodes)? {
                return Ok(Nodes::List(std::mem::replace(
                    &mut walker.frontier.found,
                    worker.spare_list(),
                )));
            }
            let Frontier {
                queue, head, found, ..
            } = &mut walker.frontier;
            let mut sweep = Sweep::new(program, want);
            sweep.accept(&Nodes::List(std::mem::take(found)), &worker.run.space)?;
            for state in 0..program.states.len() {
                let waiting = queue[*head..]
                    .iter()
                    .filter(|(_, states)| states >> state & 1 == 1);
                sweep.seed(
                    state,
                    &Nodes::List(waiting.map(|&(node, _)| node).collect()),
                )?;
            }
            walker.release();
            sweep.finish(worker)
        })
    }
}
