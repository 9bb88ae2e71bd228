//! The product of a program and the graph, with its vertices numbered as they are met.
//!
//! A vertex is a node together with the way it was arrived at. States with the same future are one
//! way of arriving, so `(a|b/c)*` has two and `a*` has one.

use wendb_query::automaton::{Action, Positions};
use wendb_storage::PAGE_NODES;

use super::control::Lease;
use super::merged::MERGED_LABELS;
use super::worker::Worker;
use crate::Result;
use crate::plan::Program;

const UNSEEN: u32 = u32::MAX;

/// One way of arriving at a node.
#[derive(PartialEq)]
pub struct Arrival {
    pub follow: Positions,
    /// Whether a vertex that is arrived at so is an answer. Exactly one arrival is, so that no node
    /// is an answer twice.
    pub accepts: bool,
    /// Whether it leads to the accepting arrival at the same node.
    pub ends: bool,
}

pub struct Product<'p> {
    program: &'p Program,
    pub arrivals: Vec<Arrival>,
    /// The arrival that matches start with, which is the first, and the one after each state.
    after: Vec<usize>,
    /// Each vertex's arrival and node.
    pub vertices: Vec<(u16, u32)>,
    /// For each arrival and page, where the numbers of its vertices begin in `numbers`.
    pages: Vec<Vec<u32>>,
    numbers: Vec<u32>,
    /// What the user of the product keeps for each vertex, to be counted against the budget.
    bytes_per_vertex: usize,
    lease: Lease,
}

impl<'p> Product<'p> {
    /// With `own_start`, no state shares its arrival with the start.
    pub fn new(worker: &Worker, program: &'p Program, own_start: bool, bytes_per_vertex: usize) -> Result<Self> {
        let mut arrivals = vec![Arrival { follow: program.first.clone(), accepts: program.nullable, ends: false }];
        let after = program.states.iter().map(|state| {
            let arrival = Arrival { follow: state.follow.clone(), accepts: state.last, ends: false };
            (usize::from(own_start)..arrivals.len()).find(|&other| arrivals[other] == arrival).unwrap_or_else(|| {
                arrivals.push(arrival);
                arrivals.len() - 1
            })
        });
        let after = after.collect();
        if arrivals.iter().filter(|arrival| arrival.accepts).count() > 1 {
            arrivals.iter_mut().for_each(|arrival| arrival.ends = std::mem::take(&mut arrival.accepts));
            arrivals.push(Arrival { follow: Positions::new(), accepts: true, ends: false });
        }
        let (space, pages) = (&worker.run.space, worker.run.space.nodes.div_ceil(PAGE_NODES) as usize);
        let lease = space.control.lease(4 * pages * arrivals.len())?;
        let pages = vec![vec![UNSEEN; pages]; arrivals.len()];
        Ok(Product {
            program,
            arrivals,
            after,
            vertices: Vec::new(),
            pages,
            numbers: Vec::new(),
            bytes_per_vertex,
            lease,
        })
    }

    /// The vertex at which matches from `node` start.
    pub fn start(&mut self, node: u32) -> Result<u32> {
        self.vertex(0, node)
    }

    pub fn arrival(&self, vertex: u32) -> &Arrival {
        &self.arrivals[usize::from(self.vertices[vertex as usize].0)]
    }

    #[inline]
    fn vertex(&mut self, arrival: usize, node: u32) -> Result<u32> {
        let mut page = self.pages[arrival][(node / PAGE_NODES) as usize];
        if page == UNSEEN {
            page = self.add_page(arrival, node)?;
        }
        let number = &mut self.numbers[page as usize * PAGE_NODES as usize + (node % PAGE_NODES) as usize];
        if *number == UNSEEN {
            *number = self.vertices.len() as u32;
            self.vertices.push((arrival as u16, node));
        }
        Ok(*number)
    }

    #[cold]
    fn add_page(&mut self, arrival: usize, node: u32) -> Result<u32> {
        let page = (self.numbers.len() / PAGE_NODES as usize) as u32;
        self.pages[arrival][(node / PAGE_NODES) as usize] = page;
        self.numbers.resize(self.numbers.len() + PAGE_NODES as usize, UNSEEN);
        self.account(0)?;
        Ok(page)
    }

    /// Checks the budget, counting `more` bytes that the user of the product holds.
    pub fn account(&mut self, more: usize) -> Result<()> {
        // Vertex numbers must stay below `UNSEEN` whatever the budget.
        let numbers = if self.numbers.len() < UNSEEN as usize { 4 * self.numbers.capacity() } else { usize::MAX / 4 };
        self.lease.resize(numbers + (8 + self.bytes_per_vertex) * self.vertices.capacity() + more)
    }

    /// Forgets every vertex, at a cost in proportion to their number.
    pub fn clear(&mut self) {
        for (arrival, node) in self.vertices.drain(..) {
            let page = self.pages[usize::from(arrival)][(node / PAGE_NODES) as usize];
            self.numbers[page as usize * PAGE_NODES as usize + (node % PAGE_NODES) as usize] = UNSEEN;
        }
    }

    /// Appends the vertices that `vertex` leads to. One may be listed twice.
    pub fn successors(&mut self, worker: &mut Worker, vertex: u32, out: &mut Vec<u32>) -> Result<()> {
        let (program, (arrival, node), before) = (self.program, self.vertices[vertex as usize], out.len());
        for place in 0..self.arrivals[usize::from(arrival)].follow.len() {
            let index = self.arrivals[usize::from(arrival)].follow[place] as usize;
            let (state, start) = (&program.states[index], out.len());
            if !worker.admits(state, node)? {
                continue;
            }
            match &state.action {
                Action::Step(hops) => {
                    match (hops.len() >= MERGED_LABELS).then(|| worker.merged_list(program, index)).transpose()? {
                        Some(Ok(merged)) => out.extend_from_slice(merged.neighbours(node)),
                        _ => {
                            for &hop in hops.iter() {
                                out.extend_from_slice(worker.list(hop)?.neighbours(node)?);
                            }
                        }
                    }
                    worker.counters[state.counter].edges += (out.len() - start) as u64;
                }
                Action::Test(condition) => out.extend(worker.passes(state, *condition, node)?.then_some(node)),
                Action::Operator(operator) => {
                    worker.apply_at(*operator, program.is_backward(), node)?.for_each_slice(|nodes| {
                        out.extend_from_slice(nodes);
                        Ok(())
                    })?
                }
            }
            let counter = &mut worker.counters[state.counter];
            counter.entered += 1;
            counter.passed += (out.len() - start) as u64;
            let arrival = self.after[index];
            for target in &mut out[start..] {
                *target = self.vertex(arrival, *target)?;
            }
        }
        if self.arrivals[usize::from(arrival)].ends {
            out.push(self.vertex(self.arrivals.len() - 1, node)?);
        }
        worker.tick(8 + 2 * (out.len() - before))
    }
}
