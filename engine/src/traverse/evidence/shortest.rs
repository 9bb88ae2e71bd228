//! One shortest match for each pair, by going through the [`Product`] breadth first.
//! A test adds nothing to the length of a match.

use std::ops::Range;

use wendb_query::automaton::Hop;

use super::{Goal, starts};
use crate::Result;
use crate::catalog::graph::Graph;
use crate::catalog::names::Bound;
use crate::traverse::plan::{Program, Shape};
use crate::traverse::product::{Move, MoveKind, Product, WINDOW};
use crate::traverse::worker::Worker;

/// A match.
pub struct Walk {
    pub source: u32,
    /// Each with the node that it leads to.
    pub steps: Vec<(Hop, u32)>,
}

impl Walk {
    pub fn target(&self) -> u32 {
        self.steps.last().map_or(self.source, |&(_, node)| node)
    }

    /// As they are stored: source, label, target.
    pub fn edges(&self) -> impl Iterator<Item = [u32; 3]> {
        let befores = [self.source]
            .into_iter()
            .chain(self.steps.iter().map(|&(_, node)| node));
        befores.zip(&self.steps).map(|(before, &(hop, after))| {
            if hop.is_backward() {
                [after, hop.label(), before]
            } else {
                [before, hop.label(), after]
            }
        })
    }

    /// Such as `Vienna -on-> Danube <-flowsInto- Inn`.
    pub fn spelled(&self, graph: &Graph) -> Result<String> {
        let mut text = graph.spell(self.source)?;
        for &(hop, node) in &self.steps {
            let (open, close) = if hop.is_backward() {
                (" <-", "- ")
            } else {
                (" -", "-> ")
            };
            text.extend([
                open,
                &graph
                    .speller()?
                    .name(&graph.store.labels()[hop.label() as usize].name),
                close,
                &graph.spell(node)?,
            ]);
        }
        Ok(text)
    }
}

/// How the search first came to a vertex of the product.
#[derive(Clone, Copy)]
struct Origin {
    vertex: u32,
    /// `None` if it stayed at the node, by passing a test.
    hop: Option<Hop>,
}

/// Takes a way to get the next match, which costs its length.
type Visit<'a> = &'a mut dyn FnMut(&dyn Fn() -> Walk) -> Result<()>;

/// Visits the matches. Those of one source come together.
pub fn for_each(worker: &mut Worker, visit: Visit) -> Result<()> {
    let plan = worker.run.plan;
    let root = plan.path.root();
    // One search from a given target finds the matches of all sources.
    if let Shape::To(Bound {
        node: Some(target), ..
    }) = plan.shape
        && !plan.is_refuted()
    {
        return Search::new(worker, plan.program(root, true), Goal::Any)?
            .run(worker, target, visit);
    }
    let mut search = Search::new(worker, plan.program(root, false), Goal::of(plan))?;
    starts(worker)?.for_each_slice(|sources| {
        sources
            .iter()
            .try_for_each(|&source| search.run(worker, source, visit))
    })
}

/// A breadth-first search. The product numbers its vertices as they are met, so they are the queue.
struct Search<'p> {
    product: Product<'p>,
    is_backward: bool,
    goal: Goal,
    /// By vertex. That of the first, where the search starts, means nothing.
    origins: Vec<Origin>,
    moves: Vec<Move>,
}

impl<'p> Search<'p> {
    fn new(worker: &Worker, program: &'p Program, goal: Goal) -> Result<Self> {
        Ok(Search {
            product: Product::new(worker, program, false, size_of::<Origin>())?,
            is_backward: program.is_backward(),
            goal,
            origins: Vec::new(),
            moves: Vec::new(),
        })
    }

    fn run(&mut self, worker: &mut Worker, start: u32, visit: Visit) -> Result<()> {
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
                        visit(&|| self.walk_to(vertex as u32))?;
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
        Walk { source, steps }
    }
}
