//! Multi-source breadth-first search (Then et al., "The More the Merrier").
//!
//! Each source has a bit lane. A vertex of the product holds the lanes that have reached it and
//! those it has yet to pass on, so an edge that many of the searches need is read once for them
//! all.

use super::plan::Program;
use super::product::{Product, WINDOW};
use super::vector;
use super::vector::{LANES, Lanes};
use super::worker::Worker;
use crate::Result;

pub struct LaneSearch<'p> {
    product: Product<'p>,
    /// For each vertex, its seen and its pending lanes.
    table: Vec<[Lanes; 2]>,
    /// Over all searches so far, how many vertices were expanded, and for how many lanes together.
    expansions: u64,
    lane_expansions: u64,
}

impl<'p> LaneSearch<'p> {
    pub fn new(worker: &Worker, program: &'p Program) -> Result<Self> {
        let product = Product::new(worker, program, false, size_of::<[Lanes; 2]>() + 8)?;
        Ok(LaneSearch {
            product,
            table: Vec::new(),
            expansions: 0,
            lane_expansions: 0,
        })
    }

    /// How many lanes the average expansion has served.
    pub fn sharing(&self) -> u64 {
        self.lane_expansions / self.expansions.max(1)
    }

    /// Searches from at most [`LANES`] distinct sources, giving each the lane of its index.
    pub fn run(&mut self, worker: &mut Worker, sources: &[u32]) -> Result<()> {
        debug_assert!(sources.len() <= LANES);
        self.product.clear();
        self.table.clear();
        let mut queues = vec![Vec::new(); self.product.arrivals.len()];
        for (lane, &source) in sources.iter().enumerate() {
            let mut own = Lanes::default();
            own[lane / 64] = 1 << (lane % 64);
            queues[0].push(self.product.start(source)?);
            self.table.push([own, own]);
        }
        let mut lanes = Vec::new();
        let mut successors = Vec::new();
        let mut woken = Vec::new();
        // Earlier arrivals go first, so that lanes gather at a vertex before it is expanded.
        while let Some(queue) = queues.iter_mut().find(|queue| !queue.is_empty()) {
            for window in std::mem::take(queue).chunks(WINDOW) {
                self.product.successors(worker, window, &mut successors)?;
                if self.table.capacity() < self.product.vertices.len() {
                    self.product.account(0)?;
                }
                self.table
                    .resize(self.product.vertices.len(), Default::default());
                lanes.clear();
                lanes.extend(
                    window
                        .iter()
                        .map(|&vertex| std::mem::take(&mut self.table[vertex as usize][1])),
                );
                vector::spread(&lanes, &successors, &mut self.table, &mut woken);
                for next in woken.drain(..) {
                    let arrival = usize::from(self.product.vertices[next as usize].0);
                    if self.product.arrivals[arrival].ends
                        || !self.product.arrivals[arrival].follow.is_empty()
                    {
                        queues[arrival].push(next);
                    }
                }
                self.expansions += window.len() as u64;
                self.lane_expansions += vector::count(lanes.as_flattened());
            }
        }
        Ok(())
    }

    /// Each node that the last search reached as an answer, with the lanes that did.
    pub fn answers(&self) -> impl Iterator<Item = (u32, &Lanes)> {
        let cells = self.product.vertices.iter().zip(&self.table);
        cells
            .filter(|((arrival, _), _)| self.product.arrivals[usize::from(*arrival)].accepts)
            .map(|(&(_, node), [seen, _])| (node, seen))
    }
}
