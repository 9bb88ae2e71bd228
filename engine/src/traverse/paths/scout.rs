//! What the searches for several paths have in common: going on within bounds, and reporting.

use super::Found;
use super::costs::{Arithmetic, Cost, check_sum};
use super::frontier::Distance;
use super::guide::Guide;
use super::progress::Progress;
use super::tally::Tallies;
use super::unfolding::{Onward, Position, Unfolding};
use super::walk::Walk;
use crate::Result;
use crate::traverse::worker::Worker;

/// After this much work, the caller gets a chance to pass on what has been found.
const PAUSE_WORK: i64 = 1 << 16;

/// Sums of doubles that are this few representable numbers apart count as equal, as `0.1 + 0.2`
/// and `0.3` do. That is about twelve significant digits.
const ROUNDING: Cost = 1 << 12;

/// Where the paths from a start are to end.
#[derive(Clone, PartialEq)]
pub enum Goal {
    Any,
    Node(u32),
    /// One of these, which are in order.
    Among(Vec<u32>),
}

impl Goal {
    pub fn nodes(&self) -> Option<&[u32]> {
        match self {
            Goal::Any => None,
            Goal::Node(node) => Some(std::slice::from_ref(node)),
            Goal::Among(nodes) => Some(nodes),
        }
    }
}

/// What "shortest" means, and how far a path may go.
#[derive(Clone, Copy)]
pub struct Measure {
    pub arithmetic: Arithmetic,
    pub has_costs: bool,
    pub bound: Distance,
}

impl Measure {
    /// Whether a path of distance `own` is not among the shortest, if there is one of `other`.
    #[inline]
    pub fn is_beaten(self, own: Distance, other: Distance) -> bool {
        match self.arithmetic {
            _ if !self.has_costs => own.length > other.length,
            Arithmetic::Integers => own.cost > other.cost,
            Arithmetic::Doubles => own.cost > other.cost.saturating_add(ROUNDING),
        }
    }
}

/// A way to go on that may still lead to the goal.
#[derive(Clone, Copy)]
pub struct Stride {
    pub onward: Onward,
    /// That of the path with it.
    pub distance: Distance,
    /// The least that any match has which begins so.
    pub estimate: Distance,
}

/// One search, from one start.
pub struct Scout<'s, 'p> {
    pub worker: &'s mut Worker<'p>,
    pub unfolding: &'s mut Unfolding<'p>,
    pub guide: &'s mut Guide<'p>,
    pub measure: Measure,
    pub start: u32,
    pub goal: &'s Goal,
    /// If paths are added up instead of being visited.
    pub tallies: Option<&'s mut Tallies<'p>>,
    pub progress: &'s mut Progress,
    pub visit: &'s mut dyn FnMut(Found) -> Result<()>,
}

impl Scout<'_, '_> {
    pub fn begin(&mut self) -> Result<Position> {
        self.unfolding.start(self.worker, self.start)
    }

    #[inline(always)]
    pub fn arrive(&mut self, stride: Stride) -> Result<Position> {
        self.unfolding.arrive(self.worker, stride.onward)
    }

    /// Whether a path that has come to `position` is a match that counts.
    #[inline]
    pub fn is_end(&self, position: Position) -> bool {
        let place = self.unfolding.place(position);
        let is_goal = |nodes: &[u32]| nodes.binary_search(&place.node).is_ok();
        place.accepts && self.goal.nodes().is_none_or(is_goal)
    }

    /// Whether `node` is the one goal.
    #[inline]
    pub fn is_only_goal(&self, node: u32) -> bool {
        matches!(self.goal, Goal::Node(goal) if *goal == node)
    }

    /// Appends the ways to go on from `position`, which a path has reached at this `distance`.
    /// Returns the work that this was.
    #[inline]
    pub fn look_ahead(
        &mut self,
        position: Position,
        distance: Distance,
        strides: &mut Vec<Stride>,
    ) -> Result<i64> {
        let Measure {
            arithmetic, bound, ..
        } = self.measure;
        let guide = &*self.guide;
        let tried =
            self.unfolding
                .for_each_onward(self.worker, position, |onward, made, outlooks| {
                    let Some(rest) = guide.rest(outlooks.get(onward.outlook), made.link.to) else {
                        return;
                    };
                    let step = Distance {
                        cost: made.cost,
                        length: 1,
                    };
                    let distance = distance.then(step, arithmetic);
                    let estimate = distance.then(rest, arithmetic);
                    if rest.length <= outlooks.most_steps(onward.outlook)
                        && !estimate.exceeds(bound)
                    {
                        strides.push(Stride {
                            onward,
                            distance,
                            estimate,
                        });
                    }
                })?;
        let work = 8 + 2 * tried;
        self.tick(work)?;
        Ok(work as i64)
    }

    /// Lets the guide do this much more `work`. Estimates may then be greater than before.
    #[inline]
    pub fn fund_guide(&mut self, work: i64) -> Result<()> {
        self.guide.fund(self.worker, work)
    }

    #[inline]
    pub fn tick(&mut self, work: usize) -> Result<()> {
        self.worker.tick(work)?;
        if self.worker.work < self.progress.next_pause {
            return Ok(());
        }
        self.progress.next_pause = self.worker.work + PAUSE_WORK;
        self.worker
            .run
            .space
            .control
            .advise(self.progress.advice(self.worker.work));
        (self.visit)(Found::Nothing)
    }

    /// The source and the target of a path from the start to `node`.
    fn ends(&self, node: u32) -> [u32; 2] {
        match self.unfolding.program.is_backward() {
            true => [node, self.start],
            false => [self.start, node],
        }
    }

    /// Takes the path that makes these `moves` from the start, at this `cost`.
    #[inline]
    pub fn report(&mut self, moves: &[u32], cost: Cost) -> Result<()> {
        self.progress.paths += 1;
        self.tick(8 + moves.len())?;
        let unfolding = &*self.unfolding;
        let links = || moves.iter().map(|&by| unfolding.link(by));
        let source = self.start;
        let end = links().next_back().map_or(source, |link| link.to);
        if let Some(tallies) = &mut self.tallies {
            return tallies.add_path(end, moves.iter().map(|&by| &unfolding.moves[by as usize]));
        }
        check_sum(cost)?;
        let trace = &mut || {
            let walk = Walk {
                source,
                links: links().collect(),
                cost,
            };
            Ok(if unfolding.program.is_backward() {
                walk.reversed()
            } else {
                walk
            })
        };
        let ends = self.ends(end);
        (self.visit)(Found::Path(ends, trace))
    }

    /// Hands on the tallies, once all paths from the start are in them.
    pub fn finish(mut self) -> Result<()> {
        let Some(tallies) = self.tallies.take() else {
            return Ok(());
        };
        for (node, tally) in tallies.take() {
            let ends = self.ends(node);
            (self.visit)(Found::Tally(ends, &tally))?;
        }
        Ok(())
    }
}
