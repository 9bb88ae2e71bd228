//! Every simple path or trail from one start, depth first.
//!
//! It holds one path at a time, and the ways to go on that it has not tried yet.

use std::cmp::Reverse;

use super::frontier::Distance;
use super::scout::{Goal, Scout, Stride};
use super::unfolding::Position;
use crate::Result;
use crate::traverse::control::Lease;

/// The guide gets one part in this many of the work. Its own work is the slower kind.
const GUIDE_SHARE: i64 = 4;

/// A node of the path that is held.
struct Stop {
    spot: u32,
    /// How many strides were waiting before its own were added.
    waiting: usize,
}

pub struct DepthFirst {
    waiting: Vec<Stride>,
    stops: Vec<Stop>,
    moves: Vec<u32>,
    /// By spot, how often the path has been there. All are zero between searches.
    visits: Vec<u32>,
    lease: Lease,
}

impl DepthFirst {
    pub fn new(lease: Lease) -> Self {
        DepthFirst {
            waiting: Vec::new(),
            stops: Vec::new(),
            moves: Vec::new(),
            visits: Vec::new(),
            lease,
        }
    }

    /// Reports each path that repeats no node if it `is_simple`, and else no relationship.
    pub fn run(&mut self, scout: &mut Scout, is_simple: bool) -> Result<()> {
        let start = scout.begin()?;
        if scout.is_end(start) {
            scout.report(&[], 0)?;
        }
        self.stop_at(scout, start, Distance::default())?;
        while let Some(stop) = self.stops.last() {
            let Some(&stride) = self.waiting[stop.waiting..].last() else {
                self.visits[stop.spot as usize] -= 1;
                self.stops.pop();
                self.moves.pop();
                continue;
            };
            self.waiting.pop();
            let position = scout.arrive(stride)?;
            let place = scout.unfolding.place(position);
            let node = place.node;
            let is_back = self.visits.get(place.spot as usize).is_some_and(|&n| n > 0);
            let is_allowed = match is_simple {
                true => !is_back || node == scout.start,
                // Only a relationship between two nodes of the path can be on it.
                false => !is_back || !self.has_used(scout, stride.onward.by)?,
            };
            if !is_allowed {
                continue;
            }
            self.moves.push(stride.onward.by);
            if scout.is_end(position) {
                scout.report(&self.moves, 0)?;
            }
            if is_simple && (is_back || scout.is_only_goal(node)) {
                self.moves.pop();
            } else {
                self.stop_at(scout, position, stride.distance)?;
            }
        }
        Ok(())
    }

    fn has_used(&self, scout: &mut Scout, by: u32) -> Result<bool> {
        scout.tick(self.moves.len())?;
        let stored = |by| scout.unfolding.link(by).as_stored();
        let relationship = stored(by);
        Ok(self.moves.iter().any(|&used| stored(used) == relationship))
    }

    #[inline]
    fn stop_at(&mut self, scout: &mut Scout, position: Position, distance: Distance) -> Result<()> {
        let spot = scout.unfolding.place(position).spot;
        if self.visits.len() <= spot as usize {
            self.visits.resize(spot as usize + 1, 0);
        }
        self.visits[spot as usize] += 1;
        let waiting = self.waiting.len();
        self.stops.push(Stop { spot, waiting });
        let work = scout.look_ahead(position, distance, &mut self.waiting)?;
        if !matches!(scout.goal, Goal::Any) && scout.measure.bound == Distance::ENDLESS {
            // Heading for the goal first finds some paths soon, which is all that a `LIMIT` needs.
            self.waiting[waiting..].sort_unstable_by_key(|stride| Reverse(stride.estimate));
        }
        scout.fund_guide(work / GUIDE_SHARE)?;
        let held = self.waiting.capacity() * size_of::<Stride>()
            + self.stops.capacity() * 2 * size_of::<Stop>();
        self.lease.resize(held)
    }
}
