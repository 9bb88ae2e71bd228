//! The aggregates. Each keeps a column of states, one for each group.

use std::cmp::Ordering;
use std::sync::Arc;

use foldhash::HashMap;
use wendb_query::Language;
use wendb_query::algebra::AggregateFunction;

use super::sort::VALUE_BYTES;
use crate::execute::batch::{Batch, Key};
use crate::execute::cells::Cells;
use crate::execute::evaluate::Evaluator;
use crate::execute::row_set::RowSet;
use crate::optimise::{Aggregate, Argument, Expression, Slot};
use crate::term::numeric::Numeric;
use crate::term::order::SortKey;
use crate::term::scalar::Scalar;
use crate::traverse::control::Lease;
use crate::traverse::{Control, UNBOUND};
use crate::{Result, Term};

/// One aggregate over the groups of some rows.
pub struct Accumulator<'a> {
    pub aggregate: &'a Aggregate,
    /// By group, how many values it has taken.
    counts: Vec<u64>,
    /// By group. `COUNT` needs none.
    states: Vec<State>,
    /// Under `DISTINCT`, each group's number with each value that it has taken.
    seen: Option<RowSet>,
    /// What the states hold besides themselves.
    held_bytes: usize,
    lease: Lease,
}

/// What a group's values come to so far.
#[derive(Default)]
enum State {
    #[default]
    Empty,
    /// It met a value that it cannot take, and so has none itself.
    Failed,
    Sum(Numeric),
    /// The least, the greatest or the first.
    Chosen(Box<(SortKey, Term)>),
    Text(String),
}

impl State {
    /// The state of a group with this one value.
    fn of(function: &AggregateFunction, value: Option<Scalar>, language: Language) -> State {
        use AggregateFunction::{Average, GroupConcat, Sum};
        match (function, value) {
            (Sum | Average | GroupConcat(_), None) => State::Failed,
            (_, None) => State::Empty,
            (Sum | Average, Some(value)) => {
                Numeric::of(&value, language).map_or(State::Failed, State::Sum)
            }
            (GroupConcat(_), Some(value)) => State::Text(value.text().into_owned()),
            (_, Some(value)) => {
                State::Chosen(Box::new((SortKey::of(&value, language), value.into_term())))
            }
        }
    }

    /// The state of its values followed by those of `later`.
    fn then(self, later: State, function: &AggregateFunction) -> State {
        match (self, later, function) {
            (State::Empty, only, _) | (only, State::Empty, _) => only,
            (State::Sum(a), State::Sum(b), _) => a.add(b).map_or(State::Failed, State::Sum),
            (State::Chosen(a), State::Chosen(b), _) => {
                State::Chosen(if replaces(function, &b.0, &a.0) { b } else { a })
            }
            (State::Text(a), State::Text(b), AggregateFunction::GroupConcat(separator)) => {
                State::Text(a + separator + &b)
            }
            _ => State::Failed,
        }
    }

    fn held_bytes(&self) -> usize {
        match self {
            State::Chosen(chosen) => VALUE_BYTES + 2 * chosen.0.bytes(),
            State::Text(text) => text.capacity(),
            State::Empty | State::Failed | State::Sum(_) => 0,
        }
    }

    /// The aggregate's value, for a group of this many.
    fn into_value(self, function: &AggregateFunction, count: u64) -> Option<Term> {
        use AggregateFunction::{Average, GroupConcat, Sum};
        match (self, function) {
            (State::Empty, Sum | Average) => Some(Term::integer(0)),
            (State::Empty, GroupConcat(_)) => Some(Term::string("")),
            (State::Empty | State::Failed, _) => None,
            (State::Sum(sum), Average) => {
                let mean = sum.divide(Numeric::from(i64::try_from(count).ok()?))?;
                Some(Scalar::from(mean).into_term())
            }
            (State::Sum(sum), _) => Some(Scalar::from(sum).into_term()),
            (State::Chosen(chosen), _) => Some(chosen.1),
            (State::Text(text), _) => Some(Term::string(text)),
        }
    }
}

/// Whether `function` prefers `offered` to the value that it has `chosen`.
fn replaces(function: &AggregateFunction, offered: &SortKey, chosen: &SortKey) -> bool {
    matches!(
        (function, offered.cmp(chosen)),
        (AggregateFunction::Min, Ordering::Less) | (AggregateFunction::Max, Ordering::Greater)
    )
}

impl<'a> Accumulator<'a> {
    pub fn new(aggregate: &'a Aggregate, control: &Arc<Control>) -> Result<Self> {
        let width = match &aggregate.argument {
            Argument::Row(slots) => 1 + slots.len(),
            Argument::Value(_) => 2,
        };
        let seen = aggregate.distinct.then(|| RowSet::new(width, control));
        Ok(Accumulator {
            aggregate,
            counts: Vec::new(),
            states: Vec::new(),
            seen: seen.transpose()?,
            held_bytes: 0,
            lease: control.lease(0)?,
        })
    }

    fn only_counts(&self) -> bool {
        self.aggregate.function == AggregateFunction::Count
    }

    pub fn grow_to(&mut self, groups: usize) -> Result<()> {
        self.counts.resize(groups, 0);
        if !self.only_counts() {
            self.states.resize_with(groups, State::default);
        }
        self.pay()
    }

    fn pay(&mut self) -> Result<()> {
        let states = self.states.capacity() * size_of::<State>();
        self.lease
            .resize(self.counts.capacity() * size_of::<u64>() + states + self.held_bytes)
    }

    /// Takes the rows of `batch`, each into its one of `groups`.
    pub fn add(
        &mut self,
        cells: &Cells,
        evaluator: &Evaluator,
        batch: &Batch,
        groups: &[u32],
    ) -> Result<()> {
        match &self.aggregate.argument {
            Argument::Row(slots) => {
                self.count(batch, groups, &slots.iter().collect::<Vec<_>>(), false)
            }
            Argument::Value(value) => match value.slot() {
                Some(slot) if self.only_counts() => self.count(batch, groups, &[slot], true),
                _ => self.add_values(cells, evaluator, batch, groups, value),
            },
        }
    }

    /// Counts rows by their cells in `slots`, without looking at a term.
    fn count(
        &mut self,
        batch: &Batch,
        groups: &[u32],
        slots: &[Slot],
        skips_unbound: bool,
    ) -> Result<()> {
        let mut key = Key::new();
        for (&group, row) in groups.iter().zip(0..) {
            let mut is_counted = !skips_unbound || batch.cell(slots[0], row) != UNBOUND;
            if let Some(seen) = self.seen.as_mut().filter(|_| is_counted) {
                batch.read_key(slots, row, &mut key);
                key.push(group);
                is_counted = seen.insert(&key)?.is_new;
            }
            self.counts[group as usize] += u64::from(is_counted);
        }
        Ok(())
    }

    fn add_values(
        &mut self,
        cells: &Cells,
        evaluator: &Evaluator,
        batch: &Batch,
        groups: &[u32],
        argument: &Expression,
    ) -> Result<()> {
        let function = &self.aggregate.function;
        evaluator.for_each_row(argument, |row| {
            let group = groups[row as usize];
            let value = evaluator.value(argument, row)?;
            if let (Some(seen), Some(value)) = (&mut self.seen, &value) {
                let cell = match argument.slot() {
                    Some(slot) => batch.cell(slot, row),
                    None => value.with_term(|term| cells.intern(term))?,
                };
                if !seen.insert(&[cell, group])?.is_new {
                    return Ok(());
                }
            }
            self.counts[group as usize] += u64::from(value.is_some());
            // A value that is not chosen need not be copied.
            let is_passed_over = match (self.states.get(group as usize), &value) {
                (None, _) => true,
                (Some(State::Chosen(chosen)), Some(value)) => {
                    !replaces(function, &SortKey::of(value, evaluator.language), &chosen.0)
                }
                _ => false,
            };
            match is_passed_over {
                true => Ok(()),
                false => self.combine(group, State::of(function, value, evaluator.language)),
            }
        })
    }

    fn combine(&mut self, group: u32, later: State) -> Result<()> {
        let state = &mut self.states[group as usize];
        let before = state.held_bytes();
        *state = std::mem::take(state).then(later, &self.aggregate.function);
        self.held_bytes = self.held_bytes + state.held_bytes() - before;
        if state.held_bytes() > before {
            self.pay()
        } else {
            Ok(())
        }
    }

    /// Takes the states of `other`, whose group number `n` is `groups[n]` here.
    pub fn absorb(&mut self, other: Accumulator, groups: &[u32]) -> Result<()> {
        for (&group, count) in groups.iter().zip(other.counts) {
            self.counts[group as usize] += count;
        }
        let mut states = groups.iter().zip(other.states);
        states.try_for_each(|(&group, state)| self.combine(group, state))
    }

    /// Each group's result, as the cell that `cell_of` gives for it.
    pub fn into_cells(
        self,
        mut cell_of: impl FnMut(Option<Term>) -> Result<u32>,
    ) -> Result<Vec<u32>> {
        if !self.only_counts() {
            let function = &self.aggregate.function;
            let states = self.states.into_iter().zip(self.counts);
            return states
                .map(|(state, count)| cell_of(state.into_value(function, count)))
                .collect();
        }
        // Many groups have the same count.
        let mut known = HashMap::default();
        let mut cells = Vec::with_capacity(self.counts.len());
        for count in self.counts {
            let cell = match known.get(&count) {
                Some(&cell) => cell,
                None => *known
                    .entry(count)
                    .or_insert(cell_of(Some(Term::integer(count)))?),
            };
            cells.push(cell);
        }
        Ok(cells)
    }
}
