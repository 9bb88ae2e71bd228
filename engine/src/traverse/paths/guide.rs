//! How far it is at least from a node to the end of a match.
//!
//! A search asks this to keep out of dead ends, and to give up a path that cannot end within its
//! bounds. The answer comes from a [`Frontier`] that grows from the goal. A node that the frontier has
//! not met is at least as far as the frontier's edge, so the answer is true at any stage. The frontier
//! therefore grows only in step with the search, and a search that ends at once pays nothing for it.

use super::cheapest;
use super::frontier::{Distance, Frontier, Vertex};
use super::outlooks::Outlook;
use super::scout::{Goal, Measure};
use crate::Result;
use crate::traverse::worker::Worker;

/// How much the frontier knows.
#[derive(Clone, Copy)]
enum Knowledge {
    /// Nothing, and it would learn nothing of use.
    None,
    /// Nothing yet. It is to begin at every node where a match can end.
    Waiting,
    /// What it has not met is at least this far.
    Within(Distance),
    Complete,
}

pub struct Guide<'p> {
    /// Its frontier at the goal is the guide's.
    pub search: cheapest::Search<'p>,
    measure: Measure,
    /// The end of the path where the goal is, and the goal.
    aim: Option<(usize, Goal)>,
    knowledge: Knowledge,
    /// The work that it may still do.
    funds: i64,
}

impl<'p> Guide<'p> {
    pub fn new(search: cheapest::Search<'p>, measure: Measure) -> Self {
        Guide {
            search,
            measure,
            aim: None,
            knowledge: Knowledge::None,
            funds: 0,
        }
    }

    #[inline(always)]
    fn end(&self) -> usize {
        self.aim.as_ref().map_or(1, |(end, _)| *end)
    }

    #[inline(always)]
    fn frontier(&self) -> &Frontier<'p> {
        &self.search.sides[self.end()]
    }

    /// Leads to `goal` at `end` from now on. If it did so before, it keeps what it knows.
    pub fn aim(&mut self, worker: &Worker, end: usize, goal: &Goal) {
        if self
            .aim
            .as_ref()
            .is_some_and(|aim| aim.0 == end && aim.1 == *goal)
        {
            return;
        }
        self.aim = Some((end, goal.clone()));
        self.funds = 0;
        let frontier = &mut self.search.sides[end];
        frontier.clear();
        let Some(nodes) = goal.nodes() else {
            // If a match can end after any step, there are no dead ends.
            let has_dead_ends = frontier.program.first.len() < frontier.program.states.len();
            self.knowledge = if has_dead_ends {
                Knowledge::Waiting
            } else {
                Knowledge::None
            };
            // To begin at every possible end may cost a pass over the nodes, which must be earned first.
            self.funds = -i64::from(worker.run.space.nodes);
            return;
        };
        for &node in nodes {
            frontier.also_start(node);
        }
        self.take_stock();
    }

    /// Searches from both `ends` until the two sides meet, and then leads to the target. Says
    /// whether they did.
    pub fn meet(&mut self, worker: &mut Worker, ends: [u32; 2]) -> Result<bool> {
        let mut has_met = false;
        self.search.two_sided(worker, ends, &mut |_, _| {
            has_met = true;
            Ok(())
        })?;
        self.aim = Some((1, Goal::Node(ends[1])));
        self.funds = 0;
        self.take_stock();
        Ok(has_met)
    }

    /// Says nothing from now on.
    pub fn forget(&mut self) {
        self.aim = None;
        self.knowledge = Knowledge::None;
    }

    fn take_stock(&mut self) {
        let frontier = &mut self.search.sides[self.end()];
        self.knowledge = match frontier.nearest() {
            Some((nearest, _)) => {
                Knowledge::Within(nearest.then(frontier.least_move(), self.measure.arithmetic))
            }
            None => Knowledge::Complete,
        };
    }

    /// Lets it do this much more `work`, in the worker's units.
    #[inline]
    pub fn fund(&mut self, worker: &mut Worker, work: i64) -> Result<()> {
        self.funds = self.funds.saturating_add(work);
        match self.knowledge {
            Knowledge::Waiting | Knowledge::Within(_) if self.funds > 0 => self.grow(worker),
            _ => Ok(()),
        }
    }

    fn grow(&mut self, worker: &mut Worker) -> Result<()> {
        let before = worker.work;
        let bound = self.measure.bound;
        let end = self.end();
        let frontier = &mut self.search.sides[end];
        if let Knowledge::Waiting = self.knowledge {
            worker
                .possible_starts(frontier.program)?
                .for_each_slice(|nodes| {
                    nodes.iter().for_each(|&node| _ = frontier.also_start(node));
                    worker.tick(4 * nodes.len())
                })?;
        }
        while worker.work - before < self.funds
            && let Some((nearest, _)) = frontier.nearest()
        {
            if nearest.cost > bound.cost
                || (!self.measure.has_costs && nearest.length > bound.length)
            {
                // No search asks about anything further, so no funds are to wake it again.
                self.funds = i64::MIN / 2;
                break;
            }
            frontier.expand(worker, |_, _| {})?;
        }
        self.funds -= worker.work - before;
        self.take_stock();
        Ok(())
    }

    /// The least that a match adds from `node`, which it has reached with this `outlook`. `None` if
    /// there is no such match.
    #[inline]
    pub fn rest(&self, outlook: &Outlook, node: u32) -> Option<Distance> {
        let mut least = match self.knowledge {
            Knowledge::None | Knowledge::Waiting => return Some(Distance::default()),
            Knowledge::Within(radius) => Some(radius),
            Knowledge::Complete => None,
        };
        // The frontier numbers the states from the other end.
        let frontier = self.frontier();
        let at_goal = frontier.first_layer();
        let layers = outlook.next.iter().map(|next| at_goal - 1 - next);
        for layer in layers.chain(outlook.accepts.then_some(at_goal)) {
            if let Some(distance) = frontier.distance(Vertex { layer, node }) {
                least = Some(least.map_or(distance, |least| least.min(distance)));
            }
        }
        // The cheapest way need not be the shortest.
        least.map(|least| Distance {
            length: if self.measure.has_costs {
                0
            } else {
                least.length
            },
            ..least
        })
    }
}
