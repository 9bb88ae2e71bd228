//! The one path that a depth-first search holds, with the ways to go on that it has not tried yet.

use foldhash::HashSet;

use super::frontier::Distance;
use super::scout::{Scout, Stride};
use super::unfolding::Position;
use super::walk::Link;
use crate::Result;
use crate::traverse::control::Lease;

/// A node of the path.
struct Stop {
    spot: u32,
    position: Position,
    distance: Distance,
    /// How many strides were waiting before its own were added.
    waiting: usize,
}

pub struct HeldPath {
    /// Whether it may repeat no node. Otherwise it may repeat no relationship.
    is_simple: bool,
    stops: Vec<Stop>,
    /// From each stop to the next.
    pub moves: Vec<u32>,
    waiting: Vec<Stride>,
    /// By spot, how often the path has been there.
    visits: Vec<u32>,
    lease: Lease,
}

impl HeldPath {
    pub fn new(is_simple: bool, lease: Lease) -> Self {
        HeldPath {
            is_simple,
            stops: Vec::new(),
            moves: Vec::new(),
            waiting: Vec::new(),
            visits: Vec::new(),
            lease,
        }
    }

    pub fn clear(&mut self) {
        self.keep_stops(0);
    }

    /// Goes back until it has this many stops.
    #[inline]
    fn keep_stops(&mut self, count: usize) {
        for stop in self.stops.drain(count..).rev() {
            self.visits[stop.spot as usize] -= 1;
            self.waiting.truncate(stop.waiting);
        }
        self.moves.truncate(count.saturating_sub(1));
    }

    /// Makes `position` its last stop, which it has reached at this `distance`. Returns the work.
    #[inline]
    pub fn stop_at(
        &mut self,
        scout: &mut Scout,
        position: Position,
        distance: Distance,
    ) -> Result<i64> {
        let spot = scout.unfolding.place(position).spot;
        if self.visits.len() <= spot as usize {
            self.visits.resize(spot as usize + 1, 0);
        }
        self.visits[spot as usize] += 1;
        let waiting = self.waiting.len();
        self.stops.push(Stop {
            spot,
            position,
            distance,
            waiting,
        });
        let work = scout.look_ahead(position, distance, &mut self.waiting)?;
        let strides = self.waiting.capacity() * size_of::<Stride>();
        self.lease
            .resize(strides + self.stops.capacity() * 2 * size_of::<Stop>())?;
        Ok(work)
    }

    /// Goes back to the last stop that has a way which it has not tried, and takes that off its list.
    #[inline]
    pub fn next_stride(&mut self) -> Option<Stride> {
        while self.stops.last()?.waiting == self.waiting.len() {
            self.keep_stops(self.stops.len() - 1);
        }
        self.waiting.pop()
    }

    #[inline]
    pub fn has_visited(&self, scout: &Scout, position: Position) -> bool {
        let spot = scout.unfolding.place(position).spot;
        self.visits
            .get(spot as usize)
            .is_some_and(|&visits| visits > 0)
    }

    /// Whether it may make the move `by`, which leads to one of its nodes. No other can be on it.
    pub fn may_come_back(&self, scout: &mut Scout, by: u32) -> Result<bool> {
        if self.is_simple {
            return Ok(scout.unfolding.link(by).to == scout.start);
        }
        scout.tick(self.moves.len())?;
        let stored = |by| scout.unfolding.link(by).as_stored();
        let relationship = stored(by);
        Ok(self.moves.iter().all(|&used| stored(used) != relationship))
    }

    /// Whether no match goes on from `position`, to which it has just made a move.
    #[inline]
    pub fn must_end_at(&self, scout: &Scout, position: Position) -> bool {
        let node = scout.unfolding.place(position).node;
        self.is_simple && (node == scout.start || scout.is_only_goal(node))
    }

    /// Goes back from where the path itself is in the way of every match, as when it has passed the
    /// only node that leads to the goal. The guide cannot know that. Says whether it found such a
    /// stop within this much `work`.
    pub fn leave_dead_end(&mut self, scout: &mut Scout, work: i64) -> Result<bool> {
        let deadline = scout.worker.work + work;
        // If a stop is shut in, so are all later ones.
        let (mut open, mut shut) = (0, self.stops.len());
        let mut tried = shut - 1;
        while open < shut {
            match self.may_find_end(scout, tried, deadline)? {
                true => open = tried + 1,
                false => shut = tried,
            }
            tried = (open + shut) / 2;
        }
        let is_found = shut < self.stops.len();
        self.keep_stops(shut);
        Ok(is_found)
    }

    /// Whether a match can be reached from the stop at `place` without what the path has used up to
    /// there. Once the worker's work is at the `deadline`, it is taken to.
    fn may_find_end(&self, scout: &mut Scout, place: usize, deadline: i64) -> Result<bool> {
        let used = self.moves[..place]
            .iter()
            .map(|&by| scout.unfolding.link(by));
        let used_nodes: HashSet<u32> = used.clone().map(|link| link.to).collect();
        let used_links: HashSet<Link> = used.map(Link::as_stored).collect();
        scout.tick(8 * place)?;
        let Stop {
            position, distance, ..
        } = self.stops[place];
        let mut lease = self.lease.control().lease(0)?;
        let mut seen = HashSet::default();
        let mut open = vec![position];
        let mut strides = Vec::new();
        while let Some(position) = open.pop() {
            scout.look_ahead(position, distance, &mut strides)?;
            for stride in strides.drain(..) {
                let link = scout.unfolding.link(stride.onward.by);
                let is_used = match self.is_simple {
                    true => used_nodes.contains(&link.to),
                    false => used_links.contains(&link.as_stored()),
                };
                if is_used {
                    continue;
                }
                let next = scout.arrive(stride)?;
                if scout.is_end(next) || scout.worker.work > deadline {
                    return Ok(true);
                }
                if !self.must_end_at(scout, next) && seen.insert(next) {
                    open.push(next);
                }
            }
            lease.resize(4 * seen.len() * size_of::<Position>())?;
        }
        Ok(false)
    }
}
