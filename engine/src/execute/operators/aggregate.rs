//! The aggregates. Each keeps a column of states, one for each group.

use std::cmp::Ordering;
use std::sync::Arc;

use rust_decimal::Decimal;
use wendb_query::algebra::AggregateFunction;
use wendb_value::Semantics;
use wendb_value::compound::{ListWriter, check_nestable};
use wendb_value::cypher::{self, Datum, fault};
use wendb_value::durations::DurationSum;
use wendb_value::encoding::Parts;
use wendb_value::numeric::Numeric;
use wendb_value::order::SortKey;
use wendb_value::scalar::Scalar;

use crate::execute::batch::Batch;
use crate::execute::evaluate::Evaluator;
use crate::execute::spill::{push_sized, take, take_sized};
use crate::optimise::{Aggregate, Argument, Expression};
use crate::traverse::control::Lease;
use crate::traverse::{Control, UNBOUND, paths};
use crate::{Result, Term};

/// One aggregate over the groups of some rows. `DISTINCT` is applied before the rows come here.
pub struct Accumulator<'a> {
    pub aggregate: &'a Aggregate,
    /// By group, how many values it has taken.
    counts: Vec<u64>,
    /// By group. `COUNT` needs none.
    states: Vec<State>,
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
    Durations(Box<DurationSum>),
    /// Cypher keeps the days of a duration apart from its hours.
    Periods(Box<Term>),
    /// The least, the greatest or the first.
    Chosen(Box<(SortKey, Term)>),
    Text(String),
    List(ListWriter),
}

impl State {
    /// The state of a group with this one value.
    fn of(aggregate: &Aggregate, value: Option<Scalar>) -> State {
        use AggregateFunction::{Average, Collect, GroupConcat, Sum};
        let semantics = aggregate.semantics;
        match (&aggregate.function, value) {
            (Sum | Average | GroupConcat(_), None) if semantics != Semantics::Cypher => {
                State::Failed
            }
            (_, None) => State::Empty,
            (Sum | Average, Some(value)) => match Numeric::of(&value, semantics) {
                Some(number) => State::Sum(number),
                None if semantics == Semantics::Cypher => match Datum::of(&value) {
                    Datum::Duration(_) => State::Periods(Box::new(value.into_term())),
                    _ => State::Failed,
                },
                None => State::of_durations(value.as_term().and_then(DurationSum::of)),
            },
            (GroupConcat(_), Some(value)) => State::Text(value.text().into_owned()),
            (Collect, Some(value)) => {
                let mut list = ListWriter::default();
                list.push(Some(&value));
                State::List(list)
            }
            (_, Some(value)) => State::Chosen(Box::new((
                SortKey::of(&value, semantics),
                value.into_term(),
            ))),
        }
    }

    fn of_durations(sum: Option<DurationSum>) -> State {
        sum.map_or(State::Failed, |sum| State::Durations(Box::new(sum)))
    }

    /// The state of its values followed by those of `later`.
    fn then(self, later: State, function: &AggregateFunction) -> State {
        match (self, later, function) {
            (State::Empty, only, _) | (only, State::Empty, _) => only,
            (State::Sum(a), State::Sum(b), _) => a.checked_add(b).map_or(State::Failed, State::Sum),
            (State::Durations(a), State::Durations(b), _) => State::of_durations(a.checked_add(*b)),
            (State::Periods(a), State::Periods(b), _) => {
                let sum = in_cypher(cypher::Function::Add, (*a).into(), (*b).into());
                sum.map_or(State::Failed, |sum| {
                    State::Periods(Box::new(sum.into_term()))
                })
            }
            (State::Chosen(a), State::Chosen(b), _) => {
                State::Chosen(if replaces(function, &b.0, &a.0) { b } else { a })
            }
            (State::Text(a), State::Text(b), AggregateFunction::GroupConcat(separator)) => {
                State::Text(a + separator + &b)
            }
            (State::List(mut a), State::List(b), _) => {
                a.append(&b);
                State::List(a)
            }
            _ => State::Failed,
        }
    }

    fn held_bytes(&self) -> usize {
        match self {
            State::Chosen(chosen) => size_of::<Term>() + 2 * chosen.0.bytes(),
            State::Text(text) => text.capacity(),
            State::List(list) => list.bytes(),
            State::Durations(_) | State::Periods(_) => 2 * size_of::<Term>(),
            State::Empty | State::Failed | State::Sum(_) => 0,
        }
    }

    /// The aggregate's value, for a group of this many.
    fn into_value(self, aggregate: &Aggregate, count: u64) -> Option<Scalar<'static>> {
        use AggregateFunction::{Average, Collect, GroupConcat, Sum};
        let is_cypher = aggregate.semantics == Semantics::Cypher;
        Some(match (self, &aggregate.function) {
            (State::Empty, Average) if is_cypher => return None,
            (State::Sum(sum), Average) if is_cypher => {
                Numeric::Double(sum.to_f64() / count as f64).into()
            }
            (State::Periods(sum), Average) => in_cypher(
                cypher::Function::Divide,
                (*sum).into(),
                Numeric::Integer(count.into()).into(),
            )?,
            (State::Periods(sum), _) => (*sum).into(),
            (State::Empty, Sum | Average) => Numeric::Integer(0).into(),
            (State::Empty, GroupConcat(_)) => Term::string("").into(),
            (State::Empty, Collect) => ListWriter::default().finish().into(),
            (State::List(list), _) => list.finish().into(),
            (State::Empty | State::Failed, _) => return None,
            (State::Sum(sum), Average) => sum.divide(Numeric::Integer(count.into()))?.into(),
            (State::Sum(sum), _) => sum.into(),
            (State::Durations(sum), Average) => sum.mean(count)?.literal()?,
            (State::Durations(sum), _) => sum.literal()?,
            (State::Chosen(chosen), _) => chosen.1.into(),
            (State::Text(text), _) => Term::string(text).into(),
        })
    }

    /// Appends it to a record that is spilled: a letter for its kind, and then its bytes.
    fn push(&self, record: &mut Vec<u8>) {
        let mut push = |kind: u8, bytes: &[u8]| {
            record.push(kind);
            push_sized(record, bytes);
        };
        match self {
            State::Empty => push(b'e', &[]),
            State::Failed => push(b'x', &[]),
            State::Sum(Numeric::Integer(sum)) => push(b'i', &sum.to_be_bytes()),
            State::Sum(Numeric::Decimal(sum)) => push(b'm', &sum.serialize()),
            State::Sum(Numeric::Float(sum)) => push(b'f', &sum.to_be_bytes()),
            State::Sum(Numeric::Double(sum)) => push(b'd', &sum.to_be_bytes()),
            State::Durations(sum) => push(b'p', &sum.to_bytes()),
            State::Chosen(chosen) => push(b'c', &chosen.1.parts().encode()),
            State::Periods(sum) => push(b'c', &sum.parts().encode()),
            State::Text(text) => push(b't', text.as_bytes()),
            State::List(list) => push(b'l', list.items_text().as_bytes()),
        }
    }

    /// Takes what [`push`](Self::push) wrote.
    fn take(record: &mut &[u8], aggregate: &Aggregate) -> Result<State> {
        let [kind] = take(record);
        let bytes = &mut take_sized(record);
        Ok(match kind {
            b'e' => State::Empty,
            b'i' => State::Sum(Numeric::Integer(i128::from_be_bytes(take(bytes)))),
            b'm' => State::Sum(Numeric::Decimal(Decimal::deserialize(take(bytes)))),
            b'f' => State::Sum(Numeric::Float(f32::from_be_bytes(take(bytes)))),
            b'd' => State::Sum(Numeric::Double(f64::from_be_bytes(take(bytes)))),
            b'p' => State::of_durations(Some(DurationSum::from_bytes(take(bytes)))),
            b'c' => State::of(aggregate, Some(Parts::decode(bytes)?.into())),
            b'l' => State::List(ListWriter::resume(&String::from_utf8_lossy(bytes))),
            b't' => State::Text(String::from_utf8_lossy(bytes).into_owned()),
            _ => State::Failed,
        })
    }
}

fn in_cypher(operator: cypher::Function, left: Scalar, right: Scalar) -> Option<Scalar<'static>> {
    cypher::apply(operator, &[left, right], &mut |_| Ok(())).ok()?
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
        Ok(Accumulator {
            aggregate,
            counts: Vec::new(),
            states: Vec::new(),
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

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        let states = self.states.capacity() * size_of::<State>();
        self.counts.capacity() * size_of::<u64>() + states + self.held_bytes
    }

    fn pay(&mut self) -> Result<()> {
        self.lease.resize(self.bytes())
    }

    /// Takes the value of `argument` in each row of `batch`, or with none the row itself, into its
    /// one of `groups`. Only what needs to see a term asks for an `evaluator` of the batch.
    pub fn add<'e>(
        &mut self,
        argument: Option<&Expression>,
        batch: &Batch,
        groups: &[u32],
        evaluator: impl FnOnce() -> Result<Evaluator<'e>>,
    ) -> Result<()> {
        if let Argument::Weight(slot) = self.aggregate.argument {
            for (&group, &weight) in groups.iter().zip(batch.column(slot)) {
                self.counts[group as usize] += u64::from(weight);
            }
            return Ok(());
        }
        let Some(argument) = argument else {
            for run in groups.chunk_by(|a, b| a == b) {
                self.counts[run[0] as usize] += run.len() as u64;
            }
            return Ok(());
        };
        let Some(slot) = argument.slot().filter(|_| self.only_counts()) else {
            return self.add_values(&evaluator()?, groups, argument);
        };
        for (&group, &cell) in groups.iter().zip(batch.column(slot)) {
            self.counts[group as usize] += u64::from(cell != UNBOUND);
        }
        Ok(())
    }

    fn add_values(
        &mut self,
        evaluator: &Evaluator,
        groups: &[u32],
        argument: &Expression,
    ) -> Result<()> {
        let function = &self.aggregate.function;
        evaluator.for_each_row(argument, |row| {
            let group = groups[row as usize];
            if let Some(State::Sum(Numeric::Integer(sum))) = self.states.get_mut(group as usize)
                && let Some(number) = evaluator.short_integer(argument, row)?
                && let Some(greater) = sum.checked_add(number.into())
            {
                *sum = greater;
                self.counts[group as usize] += 1;
                return Ok(());
            }
            let value = evaluator.value(argument, row)?;
            self.counts[group as usize] += u64::from(value.is_some());
            if let (AggregateFunction::Collect, Some(item)) = (function, &value) {
                check_nestable(item)?;
            }
            // A value that is not chosen need not be copied.
            let is_passed_over = match (self.states.get(group as usize), &value) {
                (None, _) => true,
                (Some(State::Chosen(chosen)), Some(value)) => !replaces(
                    function,
                    &SortKey::of(value, self.aggregate.semantics),
                    &chosen.0,
                ),
                _ => false,
            };
            match is_passed_over {
                true => Ok(()),
                false => self.combine(group, State::of(self.aggregate, value)),
            }
        })
    }

    fn combine(&mut self, group: u32, later: State) -> Result<()> {
        let state = &mut self.states[group as usize];
        let before = state.held_bytes();
        let are_numbers = matches!((&*state, &later), (State::Sum(_), State::Sum(_)));
        *state = std::mem::take(state).then(later, &self.aggregate.function);
        if self.aggregate.is_of_tallies && are_numbers && matches!(state, State::Failed) {
            return Err(paths::overflow());
        }
        if self.aggregate.semantics == Semantics::Cypher && matches!(state, State::Failed) {
            let error =
                fault::ARGUMENT_TYPE.error("`sum` and `avg` take only numbers, or only durations");
            return Err(error.help("`toFloat(x)` reads a number from a string"));
        }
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

    /// Appends what `group` has come to, for a record that is spilled.
    pub fn push_state(&self, group: u32, record: &mut Vec<u8>) {
        record.extend(self.counts[group as usize].to_be_bytes());
        if let Some(state) = self.states.get(group as usize) {
            state.push(record);
        }
    }

    /// Takes what [`push_state`](Self::push_state) wrote, as more values of `group`.
    pub fn take_state(&mut self, group: u32, record: &mut &[u8]) -> Result<()> {
        self.counts[group as usize] += u64::from_be_bytes(take(record));
        if self.only_counts() {
            return Ok(());
        }
        let later = State::take(record, self.aggregate)?;
        self.combine(group, later)
    }

    /// The result for `group`, which can be taken once.
    #[inline]
    pub fn take_value(&mut self, group: u32) -> Option<Scalar<'static>> {
        let count = self.counts[group as usize];
        match self.states.get_mut(group as usize) {
            Some(state) => std::mem::take(state).into_value(self.aggregate, count),
            None => Some(Numeric::Integer(count.into()).into()),
        }
    }
}
