//! The product of a deterministic program and the graph, as far as searches have come.
//!
//! A *place* is a node with an [outlook](super::outlooks), and a *move* is a link that leaves a
//! place. A place's moves are read once, however many paths come by it. Each path from a start is
//! one sequence of moves, and each such sequence is one path.

use std::ops::Range;

use foldhash::HashMap;
use wendb_storage::PAGE_NODES;

use super::costs::{Cost, Pricing};
use super::links::{Exit, Forks};
use super::outlooks::{DEAD, Outlooks};
use super::previous::{Comparer, Standing};
use super::walk::Link;
use crate::Result;
use crate::traverse::control::Lease;
use crate::traverse::plan::{Plan, Program};
use crate::traverse::worker::Worker;

/// In place of the number of a move or a place.
const NONE: u32 = u32::MAX;

/// Before a new search, it is emptied if it has more than this share of the query's memory.
const KEPT_SHARE: usize = 8;

/// About what the tables of one [`Exit`] hold for it alone.
const EXIT_BYTES: usize = 512;

/// All that decides how a path can go on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    place: u32,
    /// The move that led there, if steps read the step before.
    last: u32,
}

/// A way to go on from a position.
#[derive(Clone, Copy)]
pub struct Onward {
    /// The number of the move.
    pub by: u32,
    /// Where that leads, before the tests there.
    pub outlook: u32,
}

pub struct Place {
    pub node: u32,
    /// A small number for its node, which the places at one node share.
    pub spot: u32,
    pub accepts: bool,
    outlook: u32,
    /// `None` until they are read.
    moves: Option<Range<u32>>,
}

pub struct Move {
    pub link: Link,
    pub cost: Cost,
    /// The number of its record in its page, or [`NONE`].
    record: u32,
    fork: u32,
    /// The outlook with which it was last made, and the place that it then led to.
    last_outlook: u32,
    last_place: u32,
}

impl Move {
    /// The page and the number of its record, unless its edge has none.
    #[inline]
    pub fn record(&self) -> Option<(u32, usize)> {
        (self.record != NONE).then_some((self.link.from / PAGE_NODES, self.record as usize))
    }
}

pub struct Unfolding<'p> {
    plan: &'p Plan,
    pub program: &'p Program,
    pricing: Option<Pricing<'p>>,
    pub outlooks: Outlooks<'p>,
    forks: Forks,
    comparer: Comparer<'p>,
    /// By settled outlook.
    exits: HashMap<u32, Vec<Exit<'p>>>,
    exit_bytes: usize,
    /// The cache's epoch when those were opened.
    epoch: u64,
    places: Vec<Place>,
    /// By node and outlook.
    place_numbers: HashMap<(u32, u32), u32>,
    /// By node.
    spots: HashMap<u32, u32>,
    pub moves: Vec<Move>,
    lease: Lease,
}

impl<'p> Unfolding<'p> {
    /// Without a `pricing`, every move is free.
    pub fn new(
        worker: &Worker<'p>,
        program: &'p Program,
        pricing: Option<Pricing<'p>>,
    ) -> Result<Self> {
        let plan = worker.run.plan;
        Ok(Unfolding {
            plan,
            program,
            pricing,
            outlooks: Outlooks::new(program),
            forks: Forks::new(plan),
            comparer: Comparer::new(plan),
            exits: HashMap::default(),
            exit_bytes: 0,
            epoch: worker.epoch,
            places: Vec::new(),
            place_numbers: HashMap::default(),
            spots: HashMap::default(),
            moves: Vec::new(),
            lease: worker.run.space.control.lease(0)?,
        })
    }

    /// Forgets its places and moves, if they take much room. No search may be under way.
    pub fn make_room(&mut self) {
        let bytes = size_of_val(&*self.moves) + 2 * size_of_val(&*self.places);
        if bytes > self.lease.control().budget() / KEPT_SHARE {
            self.places.clear();
            self.place_numbers.clear();
            self.spots.clear();
            self.moves.clear();
            self.comparer.clear();
        }
    }

    /// Lets go of the cache's tables.
    pub fn release(&mut self) {
        self.exits.clear();
        self.exit_bytes = 0;
        self.comparer.release();
    }

    /// Where a path is that begins at `node`, and has no step yet.
    pub fn start(&mut self, worker: &mut Worker, node: u32) -> Result<Position> {
        let outlook = self.outlooks.at_start();
        let place = self.place_number(worker, node, outlook)?;
        Ok(Position { place, last: NONE })
    }

    #[inline(always)]
    pub fn place(&self, position: Position) -> &Place {
        &self.places[position.place as usize]
    }

    #[inline(always)]
    pub fn link(&self, by: u32) -> Link {
        self.moves[by as usize].link
    }

    /// Where `onward` leads.
    #[inline]
    pub fn arrive(&mut self, worker: &mut Worker, onward: Onward) -> Result<Position> {
        let made = &self.moves[onward.by as usize];
        let mut place = made.last_place;
        if made.last_outlook != onward.outlook {
            place = self.place_number(worker, made.link.to, onward.outlook)?;
            let made = &mut self.moves[onward.by as usize];
            (made.last_outlook, made.last_place) = (onward.outlook, place);
        }
        let last = if self.plan.look_back.is_empty() {
            NONE
        } else {
            onward.by
        };
        Ok(Position { place, last })
    }

    /// Visits each way to go on from `position`. Returns how many moves it tried.
    #[inline]
    pub fn for_each_onward(
        &mut self,
        worker: &mut Worker,
        position: Position,
        mut visit: impl FnMut(Onward, &Move, &Outlooks),
    ) -> Result<usize> {
        let Position { place, last } = position;
        if last != NONE && self.program.is_backward() {
            return self.for_each_earlier(worker, last, visit);
        }
        let moves = self.moves_of(worker, place)?;
        for by in moves.clone() {
            let made = &self.moves[by as usize];
            let outlook = match last {
                NONE => self.forks.widest(made.fork),
                _ => {
                    let outcome = self
                        .comparer
                        .outcome([last, by], |by| self.moves[by as usize].link)?;
                    self.forks.outlook(made.fork, outcome)
                }
            };
            if outlook != DEAD {
                visit(Onward { by, outlook }, made, &self.outlooks);
            }
        }
        Ok(moves.len())
    }

    /// Going backward, the test of the `last` move is still owed, since it reads the link that the
    /// search takes next. So that link decides which states have taken the last.
    fn for_each_earlier(
        &mut self,
        worker: &mut Worker,
        last: u32,
        mut visit: impl FnMut(Onward, &Move, &Outlooks),
    ) -> Result<usize> {
        let (node, fork) = (self.link(last).to, self.moves[last as usize].fork);
        let mut tried = 0;
        for outcome in 0..self.plan.look_back.outcomes() {
            let owed = self.forks.outlook(fork, outcome);
            if owed == DEAD {
                continue;
            }
            let place = self.place_number(worker, node, owed)?;
            for by in self.moves_of(worker, place)? {
                tried += 1;
                if self
                    .comparer
                    .outcome([by, last], |by| self.moves[by as usize].link)?
                    == outcome
                {
                    let made = &self.moves[by as usize];
                    let outlook = self.forks.widest(made.fork);
                    visit(Onward { by, outlook }, made, &self.outlooks);
                }
            }
        }
        Ok(tried)
    }

    /// The standing of `position`, and a name for the positions that differ from it only in that.
    pub fn standing(&self, position: Position) -> Option<([u32; 2], Standing)> {
        let last = self.moves.get(position.last as usize)?;
        let standing = self
            .comparer
            .standing(position.last, self.program.is_backward())?;
        Some(([position.place, last.fork], standing))
    }

    fn place_number(&mut self, worker: &mut Worker, node: u32, outlook: u32) -> Result<u32> {
        if let Some(&known) = self.place_numbers.get(&(node, outlook)) {
            return Ok(known);
        }
        let settled = self.outlooks.settle(worker, outlook, node)?;
        let spots = self.spots.len() as u32;
        self.places.push(Place {
            node,
            spot: *self.spots.entry(node).or_insert(spots),
            accepts: self.outlooks.get(settled).accepts,
            outlook: settled,
            moves: None,
        });
        let number = self.places.len() as u32 - 1;
        self.place_numbers.insert((node, outlook), number);
        worker.tick(16)?;
        Ok(number)
    }

    #[inline(always)]
    fn moves_of(&mut self, worker: &mut Worker, place: u32) -> Result<Range<u32>> {
        match &self.places[place as usize].moves {
            Some(moves) => Ok(moves.clone()),
            None => self.read_moves(worker, place),
        }
    }

    #[inline(never)]
    fn read_moves(&mut self, worker: &mut Worker, place: u32) -> Result<Range<u32>> {
        if std::mem::replace(&mut self.epoch, worker.epoch) != worker.epoch {
            self.release();
        }
        let Place { node, outlook, .. } = self.places[place as usize];
        let exits = match self.exits.get_mut(&outlook) {
            Some(exits) => exits,
            None => {
                let states = &self.outlooks.get(outlook).next;
                let exits = Exit::all(self.plan, self.program, self.pricing.as_ref(), states)?;
                self.exit_bytes += exits.len() * EXIT_BYTES;
                self.exits.entry(outlook).or_insert(exits)
            }
        };
        let first = self.moves.len();
        for exit in exits {
            let before = self.moves.len();
            let read = exit.for_each(node, &mut self.outlooks, &mut self.forks, |read| {
                self.moves.push(Move {
                    link: read.link,
                    cost: read.cost,
                    record: read.record.map_or(NONE, |record| record as u32),
                    fork: read.fork,
                    last_outlook: DEAD,
                    last_place: NONE,
                });
                self.comparer
                    .add(read.link.hop, node / PAGE_NODES, read.record)
            })?;
            let counter = &mut worker.counters[exit.counter];
            counter.entered += 1;
            counter.edges += read as u64;
            counter.passed += (self.moves.len() - before) as u64;
            worker.tick(4 + 4 * read)?;
        }
        self.pay()?;
        let moves = first as u32..self.moves.len() as u32;
        self.places[place as usize].moves = Some(moves.clone());
        Ok(moves)
    }

    fn pay(&mut self) -> Result<()> {
        // The numbers of moves must fit in 32 bits whatever the budget.
        if self.moves.len() >= NONE as usize / 2 {
            return self.lease.resize(usize::MAX / 4);
        }
        let tables = 16 * (self.place_numbers.capacity() + self.spots.capacity());
        let lists =
            self.moves.capacity() * size_of::<Move>() + self.places.capacity() * size_of::<Place>();
        self.lease
            .resize(tables + lists + self.comparer.bytes() + self.outlooks.bytes + self.exit_bytes)
    }
}
