//! The product of a program and the graph, with its vertices numbered as they are met. A match of
//! the path is a walk in this product.
//!
//! A vertex is a node together with the way it was arrived at. States with the same future are one
//! way of arriving, so `(a|b/c)*` has two and `a*` has one.

use std::ops::Range;

use smallvec::SmallVec;
use wendb_query::automaton::{Action, Hop, Positions};
use wendb_storage::PAGE_NODES;

use super::control::Lease;
use super::gather::for_each_row;
use super::plan::Program;
use super::worker::Worker;
use crate::Result;

const UNSEEN: u32 = u32::MAX;

/// Vertices are expanded this many at a time.
pub const WINDOW: usize = 64;

/// One way of arriving at a node.
#[derive(PartialEq)]
pub struct Arrival {
    pub follow: Positions,
    /// Whether a vertex that is arrived at so is an answer. Exactly one arrival is, so that no node
    /// is an answer twice.
    pub accepts: bool,
    /// Whether a match can end here. If that is so of several arrivals, each has an edge to one
    /// extra arrival at the same node, which alone accepts.
    pub ends: bool,
}

/// An edge of the product, with what it stands for. Witnesses need that; counting does not.
#[derive(Clone, Copy)]
pub struct Move {
    pub from: u32,
    pub to: u32,
    pub by: Means,
}

/// How a [`Move`] is made.
#[derive(Clone, Copy)]
pub enum Means {
    /// Along one edge of the graph, by the step of this state.
    Edge(Hop, u32),
    /// By passing the test of this state.
    Test(u32),
    /// By ending the match, which leads to the arrival that accepts.
    End,
}

/// Whether a [`Move`] goes along an edge of the graph or stays at its node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MoveKind {
    Step,
    Stay,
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
    items: Vec<(u32, u32)>,
    /// What the user of the product keeps for each vertex, to be counted against the budget.
    bytes_per_vertex: usize,
    lease: Lease,
}

impl<'p> Product<'p> {
    /// With `own_start`, no state shares its arrival with the start.
    pub fn new(
        worker: &Worker,
        program: &'p Program,
        own_start: bool,
        bytes_per_vertex: usize,
    ) -> Result<Self> {
        let mut arrivals = vec![Arrival {
            follow: program.first.clone(),
            accepts: program.nullable,
            ends: false,
        }];
        let after = program.states.iter().map(|state| {
            let arrival = Arrival {
                follow: state.follow.clone(),
                accepts: state.last,
                ends: false,
            };
            (usize::from(own_start)..arrivals.len())
                .find(|&other| arrivals[other] == arrival)
                .unwrap_or_else(|| {
                    arrivals.push(arrival);
                    arrivals.len() - 1
                })
        });
        let after = after.collect();
        if arrivals.iter().filter(|arrival| arrival.accepts).count() > 1 {
            arrivals
                .iter_mut()
                .for_each(|arrival| arrival.ends = std::mem::take(&mut arrival.accepts));
            arrivals.push(Arrival {
                follow: Positions::new(),
                accepts: true,
                ends: false,
            });
        }
        let space = &worker.run.space;
        let pages = worker.run.space.nodes.div_ceil(PAGE_NODES) as usize;
        let lease = space.control.lease(4 * pages * arrivals.len())?;
        let pages = vec![vec![UNSEEN; pages]; arrivals.len()];
        Ok(Product {
            program,
            arrivals,
            after,
            vertices: Vec::new(),
            pages,
            numbers: Vec::new(),
            items: Vec::new(),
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

    pub fn node(&self, vertex: u32) -> u32 {
        self.vertices[vertex as usize].1
    }

    #[inline]
    fn vertex(&mut self, arrival: usize, node: u32) -> Result<u32> {
        let mut page = self.pages[arrival][(node / PAGE_NODES) as usize];
        if page == UNSEEN {
            page = self.add_page(arrival, node)?;
        }
        let number =
            &mut self.numbers[page as usize * PAGE_NODES as usize + (node % PAGE_NODES) as usize];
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
        self.numbers
            .resize(self.numbers.len() + PAGE_NODES as usize, UNSEEN);
        self.account(0)?;
        Ok(page)
    }

    /// Checks the budget, counting `more` bytes that the user of the product holds.
    pub fn account(&mut self, more: usize) -> Result<()> {
        // Vertex numbers must stay below `UNSEEN` whatever the budget.
        let numbers = if self.numbers.len() < UNSEEN as usize {
            4 * self.numbers.capacity()
        } else {
            usize::MAX / 4
        };
        let of_user = self.bytes_per_vertex * self.vertices.len() + more;
        self.lease
            .resize(numbers + 8 * self.vertices.capacity() + of_user)
    }

    /// Forgets every vertex, at a cost in proportion to their number.
    pub fn clear(&mut self) {
        for (arrival, node) in self.vertices.drain(..) {
            let page = self.pages[usize::from(arrival)][(node / PAGE_NODES) as usize];
            self.numbers[page as usize * PAGE_NODES as usize + (node % PAGE_NODES) as usize] =
                UNSEEN;
        }
    }

    /// Replaces `out` with the edges from `vertices`, each as its start's place among them and the
    /// vertex that it leads to, in order of place. An edge may be listed twice.
    pub fn successors(
        &mut self,
        worker: &mut Worker,
        vertices: &[u32],
        out: &mut Vec<(u32, u32)>,
    ) -> Result<()> {
        out.clear();
        let mut items = std::mem::take(&mut self.items);
        let mut arrivals: SmallVec<[u16; 8]> = SmallVec::new();
        for &vertex in vertices {
            let arrival = self.vertices[vertex as usize].0;
            arrivals.extend((!arrivals.contains(&arrival)).then_some(arrival));
        }
        for arrival in arrivals {
            let Arrival { follow, ends, .. } = &self.arrivals[usize::from(arrival)];
            for state in follow
                .clone()
                .into_iter()
                .map(Some)
                .chain(ends.then_some(None))
            {
                items.clear();
                let own = vertices
                    .iter()
                    .map(|&vertex| self.vertices[vertex as usize])
                    .zip(0..);
                items.extend(
                    own.filter(|&((other, _), _)| other == arrival)
                        .map(|((_, node), place)| (place, node)),
                );
                let start = out.len();
                match state {
                    Some(state) => self.step(worker, state as usize, &mut items, out)?,
                    None => out.extend_from_slice(&items),
                }
                self.number(
                    state.map_or(self.arrivals.len() - 1, |state| self.after[state as usize]),
                    &mut out[start..],
                )?;
            }
        }
        self.items = items;
        out.sort_by_key(|&(place, _)| place);
        worker.tick(8 * vertices.len() + 2 * out.len())
    }

    /// Appends to `out` the moves of one `kind` from `vertices`. New vertices are numbered in the
    /// order in which `out` first has them. The program must have no operator such as `&`.
    pub fn moves(
        &mut self,
        worker: &mut Worker,
        vertices: Range<usize>,
        kind: MoveKind,
        out: &mut Vec<Move>,
    ) -> Result<()> {
        let program = self.program;
        let mut arrivals: SmallVec<[u16; 8]> = self.vertices[vertices.clone()]
            .iter()
            .map(|&(arrival, _)| arrival)
            .collect();
        arrivals.sort_unstable();
        arrivals.dedup();
        // Each of these is a vertex, and its node or the node that it leads to.
        let mut items = std::mem::take(&mut self.items);
        let mut found = Vec::new();
        for arrival in arrivals {
            let gather = |product: &Self, items: &mut Vec<(u32, u32)>| {
                let own = vertices
                    .clone()
                    .filter(|&vertex| product.vertices[vertex].0 == arrival);
                items.clear();
                items.extend(own.map(|vertex| (vertex as u32, product.vertices[vertex].1)));
            };
            for index in self.arrivals[usize::from(arrival)].follow.clone() {
                let state = &program.states[index as usize];
                if matches!(state.action, Action::Step(_)) != (kind == MoveKind::Step) {
                    continue;
                }
                gather(self, &mut items);
                worker.keep_admitted(state, &mut items, |(_, node)| node)?;
                let before = out.len();
                let test = state
                    .hops()
                    .first()
                    .and_then(|&hop| worker.run.plan.record_test(hop));
                for hop in worker.run.plan.single_hops(state.hops()) {
                    let list = match test {
                        Some(_) => worker.run.list(hop, test)?,
                        None => worker.list(hop)?.clone(),
                    };
                    let lead_to = |(vertex, _): (u32, u32), nodes: &[u32]| {
                        found.extend(nodes.iter().map(|&node| (vertex, node)));
                        Ok(())
                    };
                    let edges = for_each_row(&list, &items, |(_, node)| node, lead_to)?;
                    worker.counters[state.counter].edges += edges as u64;
                    self.record(
                        self.after[index as usize],
                        &mut found,
                        Means::Edge(hop, index),
                        out,
                    )?;
                    worker.tick(8 * items.len() + 8 * edges)?;
                }
                if let Action::Test(condition) = state.action {
                    for &item in &items {
                        found.extend(worker.passes(state, condition, item.1)?.then_some(item));
                    }
                    self.record(
                        self.after[index as usize],
                        &mut found,
                        Means::Test(index),
                        out,
                    )?;
                }
                let counter = &mut worker.counters[state.counter];
                counter.entered += items.len() as u64;
                counter.passed += (out.len() - before) as u64;
            }
            if kind == MoveKind::Stay && self.arrivals[usize::from(arrival)].ends {
                gather(self, &mut found);
                self.record(self.arrivals.len() - 1, &mut found, Means::End, out)?;
            }
        }
        self.items = items;
        worker.tick(8 * vertices.len())
    }

    /// Empties `found` into `out`. Each is a vertex and the node that it leads to, at `arrival`.
    fn record(
        &mut self,
        arrival: usize,
        found: &mut Vec<(u32, u32)>,
        by: Means,
        out: &mut Vec<Move>,
    ) -> Result<()> {
        self.number(arrival, found)?;
        out.extend(found.drain(..).map(|(from, to)| Move { from, to, by }));
        Ok(())
    }

    /// Appends the nodes that a state leads to from the nodes of `items`, each under its item's
    /// place.
    fn step(
        &self,
        worker: &mut Worker,
        index: usize,
        items: &mut Vec<(u32, u32)>,
        out: &mut Vec<(u32, u32)>,
    ) -> Result<()> {
        let state = &self.program.states[index];
        let start = out.len();
        worker.keep_admitted(state, items, |(_, node)| node)?;
        let mut lead_to = |(place, _): (u32, u32), nodes: &[u32]| {
            out.extend(nodes.iter().map(|&node| (place, node)));
            Ok(())
        };
        for &hop in state.hops() {
            worker.counters[state.counter].edges +=
                for_each_row(worker.list(hop)?, items, |(_, node)| node, &mut lead_to)? as u64;
        }
        for &item in items.iter() {
            match state.action {
                Action::Test(condition) if worker.passes(state, condition, item.1)? => {
                    lead_to(item, &[item.1])?
                }
                Action::Operator(operator) => {
                    worker
                        .apply_at(operator, self.program.is_backward(), item.1)?
                        .for_each_slice(|nodes| lead_to(item, nodes))?;
                }
                Action::Test(_) => {}
                Action::Step(_) => break,
            }
        }
        let counter = &mut worker.counters[state.counter];
        counter.entered += items.len() as u64;
        counter.passed += (out.len() - start) as u64;
        Ok(())
    }

    /// Turns the nodes that `edges` lead to into their vertices at `arrival`.
    fn number(&mut self, arrival: usize, edges: &mut [(u32, u32)]) -> Result<()> {
        for window in edges.chunks_mut(128) {
            // As in `gather`, a first pass takes the cache misses together.
            let slot = |node: u32| {
                self.pages[arrival][(node / PAGE_NODES) as usize] as usize * PAGE_NODES as usize
                    + (node % PAGE_NODES) as usize
            };
            std::hint::black_box(window.iter().fold(0, |touched, &(_, node)| {
                touched ^ self.numbers.get(slot(node)).unwrap_or(&0)
            }));
            for (_, end) in window {
                *end = self.vertex(arrival, *end)?;
            }
        }
        Ok(())
    }
}
