//! Glushkov automata: one state per position, that is, per step or test in the path.
//!
//! What is not regular (a nested test, `&`, `except`, `~`, a large counter) stands in one position
//! and refers to automata of its own. A [`Compiled`] path holds them all.

pub(crate) mod lower;

use std::sync::Arc;

use smallvec::SmallVec;
use wendb_value::{Comparison, Span};

use crate::algebra::RecordTest;

/// A label and the direction to walk it in. Hops are numbered densely, to index tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hop(u32);

impl Hop {
    /// Along `label`, or against it.
    pub fn new(label: u32, backward: bool) -> Self {
        Hop(label << 1 | u32::from(backward))
    }

    /// The label's number.
    pub fn label(self) -> u32 {
        self.0 >> 1
    }

    /// Whether it goes from target to source.
    pub fn is_backward(self) -> bool {
        self.0 & 1 == 1
    }

    /// The same label the other way.
    pub fn reversed(self) -> Self {
        Hop(self.0 ^ 1)
    }

    /// Its place among all hops.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What happens at a position.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// Walk one edge by any of these hops, which are sorted and distinct.
    Step(Arc<[Hop]>),
    /// Stay, if this one of [`Compiled::conditions`] holds.
    Test(usize),
    /// Move by this one of [`Compiled::operators`].
    Operator(usize),
}

/// Positions by their index in an automaton.
pub type Positions = SmallVec<[u32; 4]>;

/// One state of an [`Automaton`].
#[derive(Clone, Debug)]
pub struct Position {
    /// What it does.
    pub action: Action,
    /// For a step that takes only some edges of its hops, its place in [`Compiled::record_tests`].
    pub record_test: Option<usize>,
    /// The positions that may come next.
    pub follow: Positions,
    /// Whether a match may end after it.
    pub last: bool,
    /// Set on the optional copies of a step in an unrolled counter, to the index of the first.
    /// Whatever can be matched from a later copy can be matched from an earlier one, so a node
    /// tried at one copy need not be tried at the next. Never set under a star.
    pub copy_of: Option<u32>,
    /// The text it came from.
    pub span: Span,
}

/// An automaton without empty moves. Positions are in the order of the text, so `follow` points
/// backward only to close a loop, and a loop is a contiguous run of positions.
#[derive(Clone, Debug, Default)]
pub struct Automaton {
    /// The states.
    pub positions: Vec<Position>,
    /// The positions that may come first.
    pub first: Positions,
    /// Whether it matches without doing anything.
    pub nullable: bool,
}

impl Automaton {
    /// Matches at length zero only.
    pub fn identity() -> Self {
        Automaton {
            nullable: true,
            ..Self::default()
        }
    }

    /// Does one thing.
    pub fn single(action: Action, span: Span) -> Self {
        let position = Position {
            action,
            record_test: None,
            follow: Positions::new(),
            last: true,
            copy_of: None,
            span,
        };
        Automaton {
            positions: vec![position],
            first: Positions::from_slice(&[0]),
            nullable: false,
        }
    }

    /// Adds the positions of `other`, and returns its first positions under their new indexes.
    fn absorb(&mut self, other: Automaton) -> Positions {
        let shift = self.positions.len() as u32;
        self.positions
            .extend(other.positions.into_iter().map(|mut position| {
                position.follow.iter_mut().for_each(|next| *next += shift);
                position.copy_of = position.copy_of.map(|first| first + shift);
                position
            }));
        other.first.iter().map(|first| first + shift).collect()
    }

    /// This, then `next`.
    pub fn then(mut self, next: Automaton) -> Self {
        let (own, optional) = (self.positions.len(), next.nullable);
        let entries = self.absorb(next);
        for position in self.positions[..own]
            .iter_mut()
            .filter(|position| position.last)
        {
            position.follow.extend_from_slice(&entries);
            position.last = optional;
        }
        if self.nullable {
            self.first.extend_from_slice(&entries);
        }
        self.nullable &= optional;
        self
    }

    /// This or `other`.
    pub fn or(mut self, other: Automaton) -> Self {
        self.nullable |= other.nullable;
        let entries = self.absorb(other);
        self.first.extend_from_slice(&entries);
        self
    }

    /// This, or nothing.
    pub fn optional(self) -> Self {
        Automaton {
            nullable: true,
            ..self
        }
    }

    /// This, once or more.
    pub fn plus(mut self) -> Self {
        for position in &mut self.positions {
            position.copy_of = None;
            if position.last {
                position.follow.extend_from_slice(&self.first);
                position.follow.sort_unstable();
                position.follow.dedup();
            }
        }
        self
    }

    /// This, from `min` to `max` times, as `max` copies.
    pub fn unrolled(self, min: u32, max: u32) -> Self {
        let size = self.positions.len();
        let tail = (min..max).fold(Self::identity(), |tail, _| {
            self.clone().then(tail).optional()
        });
        let mut whole = (0..min)
            .fold(Self::identity(), |head, _| head.then(self.clone()))
            .then(tail);
        if max > min.max(1) {
            let first = (min.max(1) - 1) as usize * size;
            for (offset, position) in whole.positions[first..].iter_mut().enumerate() {
                position
                    .copy_of
                    .get_or_insert((first + offset % size) as u32);
            }
        }
        whole
    }
}

/// A property of a node. Numbers refer to the lists of [`Compiled`], or to the resolver's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Condition {
    /// A match of this automaton starts here.
    Exists(usize),
    /// A match of this automaton starts and ends here.
    Loop(usize),
    /// This condition does not hold.
    Not(usize),
    /// All of these conditions hold.
    All(Vec<usize>),
    /// One of these conditions holds.
    Any(Vec<usize>),
    /// The node has this type of the resolver's.
    Type(usize),
    /// The node compares so with this constant of the resolver's.
    Value(Comparison, usize),
    /// The node is a string that spells a number or a date, which compares so with this constant.
    Spelled(Comparison, usize),
    /// Some end of one automaton is equal (or unequal) to some end of the other.
    Join {
        /// The two automata.
        sides: [usize; 2],
        /// `=` rather than `!=`.
        equal: bool,
    },
}

/// A relation that is computed from automata, by their indexes, instead of being part of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// Pairs of both.
    Intersection(usize, usize),
    /// Pairs of the first that are not in the second.
    Difference(usize, usize),
    /// Pairs of the graph's nodes that are not in it.
    Complement(usize),
    /// From so many to so many matches in a row, for a counter too large to unroll.
    Repeat(usize, u32, u32),
    /// A path whose steps read the step before. By themselves the automaton's steps take each edge
    /// that could pass as a first step, and so it relates more pairs than this does.
    Chained {
        /// It goes from source to target, with every counter unrolled and no operator.
        body: usize,
        /// Whether the relation is the inverse of that.
        is_inverted: bool,
    },
}

/// A path as automata. Each automaton, condition and operator is used by exactly one other (or by
/// the unrolled copies of one position), and comes before it in its list.
#[derive(Clone, Debug, Default)]
pub struct Compiled {
    /// The last one is the whole path.
    pub automata: Vec<Automaton>,
    /// What [`Action::Test`] refers to.
    pub conditions: Vec<Condition>,
    /// What [`Action::Operator`] refers to.
    pub operators: Vec<Operator>,
    /// What [`Position::record_test`] refers to.
    pub record_tests: Vec<StepTest>,
}

/// The test of a step such as `route{| dist < 500 |}`.
#[derive(Clone, Debug)]
pub struct StepTest {
    /// As it was written.
    pub test: RecordTest,
    /// The hops of the step, less those whose label has no record that could pass.
    pub hops: Arc<[Hop]>,
    /// If that leaves none, the resolver's reason.
    pub refutation: Option<String>,
}

impl Compiled {
    /// The index of the automaton for the whole path.
    pub fn root(&self) -> usize {
        self.automata.len() - 1
    }

    /// Turns `p` into `p & ()`, which relates to itself each node that `p` leads back to.
    pub fn close_loop(&mut self, span: Span) {
        self.conditions.push(Condition::Loop(self.root()));
        self.automata.push(Automaton::single(
            Action::Test(self.conditions.len() - 1),
            span,
        ));
    }
}
