//! Moving sets of classes through automata.

use std::sync::Arc;

use foldhash::HashMap;
use wendb_query::automaton::{Action, Automaton, Compiled, Hop, Operator};

use super::{Precision, TypedAutomaton, TypedPosition, Verdict};
use crate::{ClassGraph, ClassSet};

/// Under [`Precision::Quick`], more classes than this go through an intersection together.
const SEPARATE_CLASSES: usize = 8;

pub(super) struct Flow<'a> {
    pub path: &'a Compiled,
    pub graph: &'a ClassGraph,
    pub precision: Precision,
    /// For the conditions judged so far.
    pub verdicts: Vec<Verdict>,
    operator_images: HashMap<(usize, bool, ClassSet), ClassSet>,
    /// Positions that operators may still visit. Operators nested under stars could otherwise take
    /// exponential time; once this is spent they are taken to lead anywhere.
    fuel: usize,
}

impl<'a> Flow<'a> {
    pub fn new(path: &'a Compiled, graph: &'a ClassGraph, precision: Precision) -> Self {
        let fuel = if precision == Precision::Quick {
            5_000
        } else {
            2_000_000
        };
        Flow {
            path,
            graph,
            precision,
            verdicts: Vec::new(),
            operator_images: HashMap::default(),
            fuel,
        }
    }

    fn apply(&mut self, action: &Action, reversed: bool, from: &ClassSet) -> ClassSet {
        match action {
            _ if from.is_empty() => from.clone(),
            Action::Step(hops) => self.graph.image(hops, reversed, from),
            Action::Test(condition) => from.and(&self.verdicts[*condition].may),
            Action::Operator(operator) => self.operator_image(*operator, reversed, from),
        }
    }

    /// Fills in `reach` and `yields`.
    fn forward(&mut self, automaton: &Automaton, from: &ClassSet) -> Vec<TypedPosition> {
        let none = self.graph.none();
        let blank = TypedPosition {
            reach: none.clone(),
            live: none.clone(),
            yields: none.clone(),
            wanted: none,
            hops: None,
        };
        let mut typed = vec![blank; automaton.positions.len()];
        let mut stale = vec![false; typed.len()];
        for &first in &automaton.first {
            stale[first as usize] = typed[first as usize].reach.absorb(from);
        }
        let mut index = 0;
        while let Some(position) = automaton.positions.get(index) {
            let mut next_index = index + 1;
            if std::mem::take(&mut stale[index]) {
                let image = self.apply(&position.action, false, &typed[index].reach);
                if typed[index].yields.absorb(&image) {
                    for &next in &position.follow {
                        if typed[next as usize].reach.absorb(&image) {
                            stale[next as usize] = true;
                            next_index = next_index.min(next as usize);
                        }
                    }
                }
            }
            index = next_index;
        }
        typed
    }

    /// For each position, the least set of classes that `before` gives when it is handed the
    /// position and what may follow it: those sets of the next positions, and `to` after a last
    /// one.
    pub fn backward(
        &mut self,
        automaton: &Automaton,
        to: &ClassSet,
        mut before: impl FnMut(&mut Self, usize, &ClassSet) -> ClassSet,
    ) -> Vec<[ClassSet; 2]> {
        let mut sets = vec![[self.graph.none(), self.graph.none()]; automaton.positions.len()];
        let loops = automaton
            .positions
            .iter()
            .zip(0..)
            .any(|(position, index)| position.follow.iter().any(|&next| next <= index));
        loop {
            let mut changed = false;
            for (index, position) in automaton.positions.iter().enumerate().rev() {
                let mut after = if position.last {
                    to.clone()
                } else {
                    self.graph.none()
                };
                position
                    .follow
                    .iter()
                    .for_each(|&next| _ = after.absorb(&sets[next as usize][0]));
                if sets[index][1].absorb(&after) {
                    let found = before(self, index, &after);
                    changed |= sets[index][0].absorb(&found);
                }
            }
            if !(changed && loops) {
                return sets;
            }
        }
    }

    /// The classes before the first positions, given what [`backward`](Self::backward) found.
    pub fn entries(
        &self,
        automaton: &Automaton,
        sets: &[[ClassSet; 2]],
        to: &ClassSet,
    ) -> ClassSet {
        let at_once = if automaton.nullable {
            to.clone()
        } else {
            self.graph.none()
        };
        automaton.first.iter().fold(at_once, |entries, &first| {
            entries.or(&sets[first as usize][0])
        })
    }

    fn exits(&self, automaton: &Automaton, typed: &[TypedPosition], from: &ClassSet) -> ClassSet {
        let at_once = if automaton.nullable {
            from.clone()
        } else {
            self.graph.none()
        };
        let last = automaton
            .positions
            .iter()
            .zip(typed)
            .filter(|(position, _)| position.last);
        last.fold(at_once, |exits, (_, classes)| exits.or(&classes.yields))
    }

    pub fn type_automaton(
        &mut self,
        index: usize,
        given: ClassSet,
        to: &ClassSet,
    ) -> TypedAutomaton {
        let automaton = &self.path.automata[index];
        let mut positions = self.forward(automaton, &given);
        let sets = self.backward(automaton, to, |flow, index, after| {
            let classes = &positions[index];
            match &automaton.positions[index].action {
                // If wherever the step leads will do, so will any class that has it.
                Action::Step(hops) if hops.len() == 1 && classes.yields.is_subset(after) => {
                    classes.reach.and(flow.graph.domain(hops[0]))
                }
                action => flow
                    .apply(action, true, &after.and(&classes.yields))
                    .and(&classes.reach),
            }
        });
        let starts = self.entries(automaton, &sets, to).and(&given);
        let ends = self.exits(automaton, &positions, &given).and(to);
        let mut narrowed = Vec::new();
        for ((classes, [live, after]), position) in
            positions.iter_mut().zip(sets).zip(&automaton.positions)
        {
            (classes.live, classes.wanted) = (live, after.and(&classes.yields));
            if let Action::Step(hops) = &position.action {
                // The wildcards of a long path tend to stand between the same classes.
                let same = |(all, known): &&(&Arc<[Hop]>, TypedPosition)| {
                    known.live == classes.live && known.wanted == classes.wanted && *all == hops
                };
                let useful = hops
                    .iter()
                    .copied()
                    .filter(|&hop| self.graph.connects(hop, &classes.live, &classes.wanted));
                classes.hops = match narrowed.iter().rev().take(4).find(same) {
                    Some((_, known)) => known.hops.clone(),
                    None if hops.len() == 1 && !classes.live.is_empty() => Some(hops.clone()),
                    None => Some(useful.collect()),
                };
                narrowed.extend((hops.len() > 8).then(|| (hops, classes.clone())));
            }
        }
        TypedAutomaton {
            positions,
            given,
            starts,
            ends,
        }
    }

    /// Where a match of an automaton may lead from `from`, or, if `reversed`, from where to there.
    pub fn image(&mut self, index: usize, reversed: bool, from: &ClassSet) -> ClassSet {
        let automaton = &self.path.automata[index];
        if reversed {
            let sets = self.backward(automaton, from, |flow, index, after| {
                flow.apply(&automaton.positions[index].action, true, after)
            });
            self.entries(automaton, &sets, from)
        } else {
            let typed = self.forward(automaton, from);
            self.exits(automaton, &typed, from)
        }
    }

    /// [`image`](Self::image), paid for with fuel.
    pub fn metered_image(&mut self, index: usize, reversed: bool, from: &ClassSet) -> ClassSet {
        self.fuel = self
            .fuel
            .saturating_sub(1 + self.path.automata[index].positions.len());
        if self.fuel == 0 {
            self.graph.all().clone()
        } else {
            self.image(index, reversed, from)
        }
    }

    /// Where any number of matches in a row may lead.
    pub fn closure(&mut self, body: usize, reversed: bool, from: &ClassSet) -> ClassSet {
        self.within(body, reversed, from.clone(), u32::MAX)
    }

    fn within(
        &mut self,
        body: usize,
        reversed: bool,
        mut reached: ClassSet,
        matches: u32,
    ) -> ClassSet {
        for _ in 0..matches {
            let image = self.metered_image(body, reversed, &reached);
            if !reached.absorb(&image) {
                break;
            }
        }
        reached
    }

    fn operator_image(&mut self, operator: usize, reversed: bool, from: &ClassSet) -> ClassSet {
        let key = (operator, reversed, from.clone());
        if let Some(known) = self.operator_images.get(&key) {
            return known.clone();
        }
        let image = match self.path.operators[operator] {
            Operator::Intersection(..)
                if from.len() > 1
                    && (self.precision == Precision::Full || from.len() <= SEPARATE_CLASSES) =>
            {
                from.iter().fold(self.graph.none(), |image, class| {
                    image.or(&self.operator_image(operator, reversed, &self.graph.only(class)))
                })
            }
            Operator::Intersection(left, right) => self
                .metered_image(left, reversed, from)
                .and(&self.metered_image(right, reversed, from)),
            Operator::Difference(kept, _) => self.metered_image(kept, reversed, from),
            Operator::Chained { body, is_inverted } => {
                self.metered_image(body, reversed != is_inverted, from)
            }
            Operator::Complement(_) => self.graph.all().clone(),
            Operator::Repeat(body, min, max) => {
                let least = self.power(body, reversed, from.clone(), min);
                self.within(body, reversed, least, max - min)
            }
        };
        self.operator_images.insert(key, image.clone());
        image
    }

    /// Where exactly `matches` in a row may lead. The sets soon repeat, and whole periods are
    /// skipped.
    fn power(
        &mut self,
        body: usize,
        reversed: bool,
        mut set: ClassSet,
        mut matches: u32,
    ) -> ClassSet {
        let mut left_at = HashMap::default();
        while matches > 0 {
            if let Some(earlier) = left_at.insert(set.clone(), matches) {
                matches %= earlier - matches;
                left_at.clear();
                continue;
            }
            set = self.metered_image(body, reversed, &set);
            matches -= 1;
        }
        set
    }
}
