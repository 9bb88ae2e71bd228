//! Programs: automata as the evaluator runs them, with the types applied.

use std::ops::Range;
use std::sync::Arc;

use wendb_query::automaton::{Action, Automaton, Hop, Positions};
use wendb_typing::{ClassGraph, ClassSet, TypedAutomaton, Verdict};

/// In a set of states as bits, the bit that says a match may end here.
pub const ACCEPT: u64 = 1 << 63;

/// A step over this many labels reads them as one list, its bundle. So does a step with a test of
/// properties, whose bundle has only the edges that pass.
const BUNDLED_HOPS: usize = 32;

/// Labels from this one on are not real. `FIRST_BUNDLE + n` stands for the bundle of the position
/// whose counter is `n`, and its backward hop for that bundle reversed.
const FIRST_BUNDLE: u32 = wendb_storage::MAX_LABELS as u32;

/// The counter of the position whose bundle `hop` stands for, if it stands for one.
#[inline]
pub fn bundle_counter(hop: Hop) -> Option<usize> {
    hop.label()
        .checked_sub(FIRST_BUNDLE)
        .map(|counter| counter as usize)
}

/// The classes on either side of a state that can lie on a match.
#[derive(Clone)]
pub struct Classes {
    pub before: ClassSet,
    pub after: ClassSet,
    /// Whether keeping other classes out of the state can save work. It cannot if they would find
    /// no edge to read anyway.
    pub filter: bool,
}

#[derive(Clone)]
pub struct State {
    pub action: Action,
    pub follow: Positions,
    pub last: bool,
    /// See [`Position::copy_of`](wendb_query::automaton::Position::copy_of).
    pub copy_of: Option<u32>,
    /// How many states lead to it.
    pub ways_in: u32,
    /// `None` when running untyped.
    pub classes: Option<Classes>,
    /// Where its work is counted. A program and its reverse share counters.
    pub counter: usize,
}

impl State {
    pub fn hops(&self) -> &[Hop] {
        if let Action::Step(hops) = &self.action {
            hops
        } else {
            &[]
        }
    }
}

/// What arriving at a node means: the states to try there, and the states that this makes it
/// needless to try there later.
#[derive(Clone, Copy)]
pub struct Entry {
    pub states: u64,
    pub covered: u64,
}

/// A program of fewer than 64 states, with sets of states as bits.
pub struct Masks {
    pub start: Entry,
    /// By the state that leads to the node.
    pub after: Vec<Entry>,
}

/// States keep their positions' indexes; a dead or decided one is just never entered.
pub struct Program {
    /// Twice its automaton's index, plus one if it runs backward.
    pub number: usize,
    pub states: Vec<State>,
    pub first: Positions,
    pub nullable: bool,
    /// The runs of states that can repeat, in order and disjoint.
    pub loops: Vec<Range<usize>>,
    pub masks: Option<Masks>,
}

/// One automaton's types, with what they refer to.
#[derive(Clone, Copy)]
pub struct Types<'a> {
    pub automaton: &'a TypedAutomaton,
    pub verdicts: &'a [Verdict],
    pub graph: &'a ClassGraph,
    /// Whether a test stays even where it always holds, because `FILT` shows why it does.
    pub keeps_tests: bool,
}

/// What the types make of a position.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pruning {
    Kept,
    /// No match passes through it.
    Dead,
    /// A test that holds wherever it is reached.
    Decided,
}

impl Types<'_> {
    pub fn fate(&self, index: usize, action: &Action) -> Pruning {
        let classes = &self.automaton.positions[index];
        match action {
            _ if classes.live.is_empty() => Pruning::Dead,
            Action::Test(_) if self.keeps_tests => Pruning::Kept,
            Action::Test(condition) if classes.reach.is_subset(&self.verdicts[*condition].must) => {
                Pruning::Decided
            }
            _ => Pruning::Kept,
        }
    }
}

fn filter_pays(graph: &ClassGraph, action: &Action, unwanted: &ClassSet) -> bool {
    match action {
        _ if unwanted.is_empty() => false,
        Action::Step(hops) => hops
            .iter()
            .any(|&hop| bundle_counter(hop).is_some() || graph.domain(hop).meets(unwanted)),
        // A test needs no filter before it, since it looks at the node's class itself.
        Action::Test(_) => false,
        Action::Operator(_) => true,
    }
}

impl Program {
    /// Its hop, if every match is one edge of that hop.
    pub fn only_hop(&self) -> Option<Hop> {
        let [only] = &self.states[..] else {
            return None;
        };
        let is_one_step =
            only.last && only.follow.is_empty() && !self.nullable && !self.first.is_empty();
        match only.hops() {
            [hop] if is_one_step => Some(*hop),
            _ => None,
        }
    }

    /// `counters` is the counter of the automaton's first position.
    pub fn forward(
        index: usize,
        automaton: &Automaton,
        types: Option<Types>,
        counters: usize,
    ) -> Program {
        let fate = |index: usize| {
            types.map_or(Pruning::Kept, |types| {
                types.fate(index, &automaton.positions[index].action)
            })
        };
        // The kept positions among `next`, looking through decided tests, and whether it can end.
        let resolve = |next: &Positions, mut last: bool| {
            if next
                .iter()
                .all(|&next| fate(next as usize) == Pruning::Kept)
            {
                return (next.clone(), last);
            }
            let mut kept = Positions::new();
            let mut open = next.clone();
            let mut seen = vec![false; automaton.positions.len()];
            while let Some(next) = open.pop() {
                match fate(next as usize) {
                    _ if std::mem::replace(&mut seen[next as usize], true) => {}
                    Pruning::Kept => kept.push(next),
                    Pruning::Dead => {}
                    Pruning::Decided => {
                        open.extend_from_slice(&automaton.positions[next as usize].follow);
                        last |= automaton.positions[next as usize].last;
                    }
                }
            }
            kept.sort_unstable();
            (kept, last)
        };
        let states = automaton
            .positions
            .iter()
            .enumerate()
            .map(|(index, position)| {
                let kept = fate(index) == Pruning::Kept;
                let (follow, last) = if kept {
                    resolve(&position.follow, position.last)
                } else {
                    (Positions::new(), false)
                };
                let typed = types.map(|types| (types.graph, &types.automaton.positions[index]));
                let action = typed
                    .and_then(|(_, typed)| typed.hops.clone())
                    .map_or_else(|| position.action.clone(), Action::Step);
                let fewest_bundled = position.record_test.map_or(BUNDLED_HOPS, |_| 1);
                let action = match action {
                    Action::Step(hops) if hops.len() >= fewest_bundled => Action::Step(
                        [Hop::new(FIRST_BUNDLE + (counters + index) as u32, false)].into(),
                    ),
                    other => other,
                };
                let classes = typed.map(|(graph, typed)| Classes {
                    filter: filter_pays(graph, &action, &typed.reach.minus(&typed.live)),
                    before: typed.live.clone(),
                    after: typed.wanted.clone(),
                });
                State {
                    action,
                    follow,
                    last,
                    copy_of: position.copy_of,
                    ways_in: 0,
                    classes,
                    counter: counters + index,
                }
            });
        let (first, nullable) = resolve(&automaton.first, automaton.nullable);
        Program::new(2 * index, states.collect(), first, nullable)
    }

    /// The same relation from its other end. State `i` becomes state `len - 1 - i`.
    pub fn reversed(&self, graph: Option<&ClassGraph>) -> Program {
        let mirror = |index: u32| self.states.len() as u32 - 1 - index;
        let mut states: Vec<State> = self
            .states
            .iter()
            .rev()
            .map(|state| {
                let action = match &state.action {
                    Action::Step(hops) => {
                        let mut hops: Vec<_> = hops.iter().map(|hop| hop.reversed()).collect();
                        hops.sort();
                        Action::Step(Arc::from(hops))
                    }
                    other => other.clone(),
                };
                let classes = state
                    .classes
                    .as_ref()
                    .zip(graph)
                    .map(|(classes, graph)| Classes {
                        filter: filter_pays(graph, &action, &graph.all().minus(&classes.after)),
                        before: classes.after.clone(),
                        after: classes.before.clone(),
                    });
                State {
                    action,
                    follow: Positions::new(),
                    last: false,
                    copy_of: None,
                    ways_in: 0,
                    classes,
                    counter: state.counter,
                }
            })
            .collect();
        self.first
            .iter()
            .for_each(|&first| states[mirror(first) as usize].last = true);
        let mut first = Positions::new();
        for (index, state) in self.states.iter().enumerate().rev() {
            state.follow.iter().for_each(|&next| {
                states[mirror(next) as usize]
                    .follow
                    .push(mirror(index as u32))
            });
            first.extend(state.last.then(|| mirror(index as u32)));
        }
        Program::new(self.number ^ 1, states, first, self.nullable)
    }

    fn new(number: usize, mut states: Vec<State>, first: Positions, nullable: bool) -> Program {
        for index in 0..states.len() {
            states[index]
                .follow
                .clone()
                .into_iter()
                .for_each(|next| states[next as usize].ways_in += 1);
        }
        let mut loops: Vec<Range<usize>> = Vec::new();
        for (index, state) in states.iter().enumerate() {
            if let Some(mut start) = state
                .follow
                .iter()
                .map(|&next| next as usize)
                .min()
                .filter(|&next| next <= index)
            {
                while let Some(inner) = loops.pop_if(|inner| inner.end > start) {
                    start = start.min(inner.start);
                }
                loops.push(start..index + 1);
            }
        }
        let masks = (states.len() < 64).then(|| {
            let entry = |next: &Positions, last: bool| {
                let bits = next
                    .iter()
                    .fold(if last { ACCEPT } else { 0 }, |bits, &next| {
                        bits | 1 << next
                    });
                let later_copies = |&next: &u32| {
                    let family = states[next as usize].copy_of;
                    let later = if family.is_some() {
                        next as usize..states.len()
                    } else {
                        0..0
                    };
                    later
                        .filter(|&other| states[other].copy_of == family)
                        .fold(0, |bits, other| bits | 1 << other)
                };
                Entry {
                    states: bits,
                    covered: next
                        .iter()
                        .map(later_copies)
                        .fold(bits, |all, more| all | more),
                }
            };
            Masks {
                start: entry(&first, nullable),
                after: states
                    .iter()
                    .map(|state| entry(&state.follow, state.last))
                    .collect(),
            }
        });
        Program {
            number,
            states,
            first,
            nullable,
            loops,
            masks,
        }
    }

    pub fn is_backward(&self) -> bool {
        self.number % 2 == 1
    }

    /// Whether every match passes through `state`.
    pub fn needs(&self, state: usize) -> bool {
        let mut open = self.first.clone();
        let mut seen = vec![false; self.states.len()];
        seen[state] = true;
        while let Some(next) = open.pop() {
            if !std::mem::replace(&mut seen[next as usize], true) {
                if self.states[next as usize].last {
                    return false;
                }
                open.extend_from_slice(&self.states[next as usize].follow);
            }
        }
        !self.nullable
    }
}
