//! One shortest match for each pair, by going through the [`Product`] breadth first.
//! A test adds nothing to the length of a match.

use std::ops::Range;

use wendb_query::automaton::Hop;

use super::Goal;
use super::walk::{Visit, Walk};
use crate::Result;
use crate::traverse::plan::Program;
use crate::traverse::product::{Move, MoveKind, Product, WINDOW};
use crate::traverse::worker::Worker;

/// How the search first came to a vertex of the product.
#[derive(Clone, Copy)]
struct Origin {
    vertex: u32,
    /// `None` if it stayed at the node, by passing a test.
    hop: Option<Hop>,
}

/// A breadth-first search. The product numbers its vertices as they are met, so they are the queue.
pub struct Search<'p> {
    product: Product<'p>,
    is_backward: bool,
    goal: Goal,
    /// By vertex. That of the first, where the search starts, means nothing.
    origins: Vec<Origin>,
    moves: Vec<Move>,
}

impl<'p> Search<'p> {
    pub fn new(worker: &Worker, program: &'p Program, goal: Goal) -> Result<Self> {
        Ok(Search {
            product: Product::new(worker, program, false, size_of::<Origin>())?,
            is_backward: program.is_backward(),
            goal,
            origins: Vec::new(),
            moves: Vec::new(),
        })
    }

    pub fn run(&mut self, worker: &mut Worker, start: u32, visit: Visit) -> Result<()> {
        self.product.clear();
        let first = self.product.start(start)?;
        self.origins.clear();
        self.origins.push(Origin {
            vertex: first,
            hop: None,
        });
        // The vertices before `settled` have been reported and have tried their tests, and those
        // before `expanded` have taken their steps too.
        let mut settled = 0;
        let mut expanded = 0;
        let mut length_ends_at = 0;
        while expanded < self.origins.len() {
            // A test adds nothing to the length, so whatever it leads to must be queued before
            // anything that is a step further.
            while settled < self.origins.len() {
                let window = settled..self.origins.len().min(settled + WINDOW);
                for vertex in window.clone() {
                    let node = self.product.node(vertex as u32);
                    if self.product.arrival(vertex as u32).accepts && self.goal.accepts(start, node)
                    {
                        visit(&mut || Ok(self.walk_to(vertex as u32)))?;
                        if !matches!(self.goal, Goal::Any) {
                            return Ok(());
                        }
                    }
                }
                settled = window.end;
                self.follow(worker, window, MoveKind::Stay)?;
            }
            // One window keeps to one length, for the same reason.
            if expanded == length_ends_at {
                length_ends_at = self.origins.len();
            }
            let window = expanded..length_ends_at.min(expanded + WINDOW);
            expanded = window.end;
            self.follow(worker, window, MoveKind::Step)?;
        }
        Ok(())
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
                    hop: made.by.hop(),
                });
            }
        }
        self.product.account(size_of_val(&*self.moves))
    }

    /// The match that ends at `vertex`, from source to target whichever way the search went.
    fn walk_to(&self, end: u32) -> Walk {
        let mut steps = Vec::new();
        let mut vertex = end;
        while vertex != 0 {
            let origin = self.origins[vertex as usize];
            steps.extend(origin.hop.map(|hop| match self.is_backward {
                true => (hop.reversed(), self.product.node(origin.vertex)),
                false => (hop, self.product.node(vertex)),
            }));
            vertex = origin.vertex;
        }
        if !self.is_backward {
            steps.reverse();
        }
        let source = self.product.node(if self.is_backward { end } else { 0 });
        Walk {
            source,
            steps,
            cost: None,
        }
    }
}
