//! Where a path leads whose steps read the step before, when only its ends are wanted.
//!
//! In `paid{| day > previous day |}+`, whatever can follow a payment can follow an earlier one to the
//! same account. So the search goes on from the earliest first, and passes over a later arrival. It
//! then reads each link about once. With any other comparison, it goes on from every link.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::{HashMap, HashSet};

use super::unfolding::{Position, Unfolding};
use crate::Result;
use crate::traverse::nodes::{Nodes, Visited};
use crate::traverse::plan::Program;
use crate::traverse::worker::Worker;

/// About what is kept for each position.
const POSITION_BYTES: usize = 64;

/// The positions to go on from, the best standing first.
#[derive(Default)]
struct Agenda {
    queue: BinaryHeap<Reverse<(u64, Position)>>,
    /// The least rank among positions that are otherwise alike.
    best_ranks: HashMap<([u32; 2], u8), u64>,
    /// The positions that have no standing.
    seen: HashSet<Position>,
}

impl Agenda {
    fn offer(&mut self, unfolding: &Unfolding, position: Position) {
        let rank = match unfolding.standing(position) {
            Some((kind, standing)) => {
                let key = (kind, standing.line);
                if self
                    .best_ranks
                    .get(&key)
                    .is_some_and(|&best| best <= standing.rank)
                {
                    return;
                }
                self.best_ranks.insert(key, standing.rank);
                standing.rank
            }
            None if self.seen.insert(position) => 0,
            None => return,
        };
        self.queue.push(Reverse((rank, position)));
    }

    fn next(&mut self, unfolding: &Unfolding) -> Option<Position> {
        loop {
            let Reverse((rank, position)) = self.queue.pop()?;
            let standing = unfolding.standing(position);
            if standing.is_none_or(|(kind, it)| self.best_ranks[&(kind, it.line)] == rank) {
                return Some(position);
            }
        }
    }

    fn bytes(&self) -> usize {
        POSITION_BYTES * (self.queue.len() + self.best_ranks.len() + self.seen.len())
    }
}

impl<'w> Worker<'w> {
    /// Where `program` leads from any of `starts`, with its comparisons with the step before.
    pub fn follow_chain(&mut self, program: &'w Program, starts: &Nodes) -> Result<Nodes> {
        let mut unfolding = match self.unfoldings.remove(&program.number) {
            Some(unfolding) => unfolding,
            None => Box::new(Unfolding::new(self, program, None)?),
        };
        unfolding.make_room();
        let space = &self.run.space;
        let mut lease = space.control.lease(0)?;
        let mut agenda = Agenda::default();
        starts.for_each_slice(|nodes| {
            for &node in nodes {
                let start = unfolding.start(self, node)?;
                agenda.offer(&unfolding, start);
            }
            lease.resize(agenda.bytes())
        })?;
        let mut ends = Vec::new();
        let mut onwards = Vec::new();
        while let Some(position) = agenda.next(&unfolding) {
            let place = unfolding.place(position);
            ends.extend(place.accepts.then_some(place.node));
            let tried = unfolding.for_each_onward(self, position, |it, _, _| onwards.push(it))?;
            self.tick(8 + tried + 8 * onwards.len())?;
            for onward in onwards.drain(..) {
                let next = unfolding.arrive(self, onward)?;
                agenda.offer(&unfolding, next);
            }
            lease.resize(agenda.bytes())?;
        }
        self.unfoldings.insert(program.number, unfolding);
        Visited::default().admit(Nodes::List(ends), space)
    }
}
