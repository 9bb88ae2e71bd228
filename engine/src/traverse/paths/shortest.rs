//! One shortest match for each pair, by going through the [`Product`] breadth first.
//! A test adds nothing to the length of a match.

use std::collections::hash_map::Entry;
use std::ops::Range;

use foldhash::HashMap;
use wendb_query::automaton::Hop;

use super::costs::{PricedEdges, Pricing};
use super::walk::{Link, Visit, Walk};
use crate::Result;
use crate::traverse::plan::Program;
use crate::traverse::product::{Means, Move, MoveKind, Product, WINDOW};
use crate::traverse::worker::Worker;

/// How the search first came to a vertex of the product.
#[derive(Clone, Copy)]
struct Origin {
    vertex: u32,
    by: Means,
}

/// A breadth-first search. The product numbers its vertices as they are met, so they are the queue.
pub struct Search<'p> {
    product: Product<'p>,
    program: &'p Program,
    pricing: Pricing<'p>,
    /// By vertex. That of the first, where the search starts, means nothing.
    origins: Vec<Origin>,
    moves: Vec<Move>,
    /// By state and hop, the edges of a step with a test, to tell which record has passed it.
    tested: HashMap<(u32, Hop), PricedEdges<'p>>,
}

impl<'p> Search<'p> {
    pub fn new(worker: &Worker, program: &'p Program, pricing: &Pricing<'p>) -> Result<Self> {
        Ok(Search {
            product: Product::new(worker, program, false, size_of::<Origin>())?,
            program,
            pricing: pricing.clone(),
            origins: Vec::new(),
            moves: Vec::new(),
            tested: HashMap::default(),
        })
    }

    /// Visits a match from `start` to each node, or if it `is_closed` only one back to `start`. It
    /// need not visit those of more than `most_steps`.
    pub fn run(
        &mut self,
        worker: &mut Worker,
        start: u32,
        is_closed: bool,
        most_steps: u32,
        visit: Visit,
    ) -> Result<()> {
        self.product.clear();
        let first = self.product.start(start)?;
        self.origins.clear();
        self.origins.push(Origin {
            vertex: first,
            by: Means::End,
        });
        // The vertices before `settled` have been reported and have tried their tests, and those
        // before `expanded` have taken their steps too.
        let mut settled = 0;
        let mut expanded = 0;
        let mut length_ends_at = 0;
        let mut length = 0;
        while expanded < self.origins.len() {
            // A test adds nothing to the length, so whatever it leads to must be queued before
            // anything that is a step further.
            while settled < self.origins.len() {
                let window = settled..self.origins.len().min(settled + WINDOW);
                for vertex in window.clone() {
                    let node = self.product.node(vertex as u32);
                    if self.product.arrival(vertex as u32).accepts && (!is_closed || node == start)
                    {
                        let ends = match self.program.is_backward() {
                            true => [node, start],
                            false => [start, node],
                        };
                        visit(ends, &mut || self.walk_to(vertex as u32))?;
                        if is_closed {
                            return Ok(());
                        }
                    }
                }
                settled = window.end;
                self.follow(worker, window, MoveKind::Stay)?;
            }
            // One window keeps to one length, for the same reason.
            if expanded == length_ends_at {
                if length == most_steps {
                    break;
                }
                length += 1;
                length_ends_at = self.origins.len();
            }
            let window = expanded..length_ends_at.min(expanded + WINDOW);
            expanded = window.end;
            self.follow(worker, window, MoveKind::Step)?;
        }
        Ok(())
    }

    /// Lets go of the cache's tables.
    pub fn release(&mut self) {
        self.tested.clear();
    }

    /// Makes the moves of one kind from `vertices`, and notes the origin of each new vertex.
    fn follow(
        &mut self,
        worker: &mut Worker,
        vertices: Range<usize>,
        kind: MoveKind,
    ) -> Result<()> {
        self.moves.clear();
        self.product
            .moves(worker, vertices, kind, &mut self.moves)?;
        for made in &self.moves {
            if made.to as usize == self.origins.len() {
                self.origins.push(Origin {
                    vertex: made.from,
                    by: made.by,
                });
            }
        }
        self.product.account(size_of_val(&*self.moves))
    }

    /// The match that ends at `vertex`, from source to target whichever way the search went.
    fn walk_to(&mut self, end: u32) -> Result<Walk> {
        let mut links = Vec::new();
        let mut vertex = end;
        while vertex != 0 {
            let origin = self.origins[vertex as usize];
            if let Means::Edge(hop, state) = origin.by {
                let [from, to] = [origin.vertex, vertex].map(|end| self.product.node(end));
                let place = self.place(state, hop, [from, to])?;
                links.push(Link {
                    hop,
                    from,
                    to,
                    place,
                });
            }
            vertex = origin.vertex;
        }
        links.reverse();
        let source = self.product.node(0);
        let walk = Walk {
            source,
            links,
            cost: 0,
        };
        Ok(match self.program.is_backward() {
            true => walk.reversed(),
            false => walk,
        })
    }

    /// The place of a record of the edge between `ends` that passes the test of `state`.
    fn place(&mut self, state: u32, hop: Hop, ends: [u32; 2]) -> Result<u32> {
        let step = &self.program.states[state as usize];
        if self.pricing.plan.record_test(step.hops()[0]).is_none() {
            return Ok(0);
        }
        let edges = match self.tested.entry((state, hop)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(vacant) => vacant.insert(self.pricing.open(step, hop)?),
        };
        edges.cheapest_place(ends)
    }
}
