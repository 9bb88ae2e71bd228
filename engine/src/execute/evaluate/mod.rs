//! Expressions over the rows of a batch. As in SPARQL, an error is no value, and fails a filter.

mod nested;

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;

use smallvec::SmallVec;
use wendb_query::algebra::Equality;
use wendb_storage::ClassMap;
use wendb_value::compare::{compare, twin};
use wendb_value::compound::{self, Compound};
use wendb_value::encoding::{Parts, is_plain, short_integer};
use wendb_value::functions::Function;
use wendb_value::members::Members;
use wendb_value::numeric::NumericType;
use wendb_value::order::SortKey;
use wendb_value::scalar::Scalar;
use wendb_value::{Comparison, Semantics};

use super::Execution;
use super::batch::Batch;
use super::terms::TermReader;
use crate::Result;
use crate::catalog::property_graph::elements::Elements;
use crate::optimise::{self, Expression, Kind, Slot};
use crate::traverse::control::Lease;
use crate::traverse::{Control, UNBOUND};

/// Rows are evaluated this many at a time, after their terms have been fetched together.
pub const WINDOW_ROWS: usize = 64;

/// One row can take any time, so the evaluator also checks whether to stop after this much *work*.
/// An operand is a unit of that, and so is each 64 bytes of its text.
const WORK_BETWEEN_CHECKS: usize = 1 << 14;

/// Operands are counted against the budget once one function holds this many bytes of them.
const LEASED_BYTES: usize = 1 << 12;

/// The truth of one `EXISTS` in each row.
pub struct Tested {
    /// The number of its pattern's root.
    pub pattern: usize,
    pub truths: Vec<bool>,
}

pub struct Evaluator<'a> {
    execution: &'a Execution<'a>,
    control: &'a Arc<Control>,
    batch: &'a Batch,
    tested: Vec<Tested>,
    terms: TermReader,
    classes: OnceCell<Result<Arc<ClassMap>>>,
    /// The work since the last check.
    work: Cell<usize>,
    /// The values of the loops that are under way.
    locals: RefCell<Vec<Option<Scalar<'static>>>>,
}

impl<'a> Evaluator<'a> {
    /// `tested` must have every `EXISTS` of the expressions that it will be given.
    pub fn new(
        execution: &'a Execution<'a>,
        control: &'a Arc<Control>,
        batch: &'a Batch,
        tested: Vec<Tested>,
    ) -> Result<Self> {
        Ok(Evaluator {
            execution,
            control,
            batch,
            tested,
            terms: execution.terms()?,
            classes: OnceCell::new(),
            work: Cell::new(0),
            locals: RefCell::default(),
        })
    }

    /// Visits each row, for the caller to evaluate `expression` on it.
    pub fn for_each_row(
        &self,
        expression: &Expression,
        mut visit: impl FnMut(u32) -> Result<()>,
    ) -> Result<()> {
        self.rows([expression]).try_for_each(|row| visit(row?))
    }

    /// Each row, for the caller to evaluate `expressions` on it. A term is seldom in the
    /// processor's cache, so those of a window of rows are touched first, and their misses overlap.
    pub fn rows<'e>(
        &self,
        expressions: impl IntoIterator<Item = &'e Expression>,
    ) -> impl Iterator<Item = Result<u32>> {
        let decoded = decoded_slots(expressions.into_iter().collect());
        (0..self.batch.rows).map(move |row| {
            if row.is_multiple_of(WINDOW_ROWS) {
                self.begin_window(&decoded, row)?;
            }
            Ok(row as u32)
        })
    }

    fn begin_window(&self, decoded: &[Slot], start: usize) -> Result<()> {
        let window = start..self.batch.rows.min(start + WINDOW_ROWS);
        for &slot in decoded {
            let cells = self.batch.column(slot).get(window.clone());
            self.terms.touch(cells.unwrap_or_default());
        }
        self.check()
    }

    fn check(&self) -> Result<()> {
        self.work.set(0);
        self.control.check()
    }

    /// The value of an argument of a function or a comparison, which counts as work.
    #[inline]
    fn operand<'v>(&'v self, expression: &'v Expression, row: u32) -> Result<Option<Scalar<'v>>> {
        let value = self.value(expression, row)?;
        let term = value.as_ref().and_then(Scalar::as_term);
        let bytes = term.map_or(0, |term| term.text().len());
        self.count_work(1 + bytes / 64)?;
        Ok(value)
    }

    #[inline]
    fn count_work(&self, work: usize) -> Result<()> {
        self.work.set(self.work.get() + work);
        if self.work.get() > WORK_BETWEEN_CHECKS {
            self.check()?;
        }
        Ok(())
    }

    /// The rows in which `condition` is true.
    pub fn rows_passing(&self, condition: &Expression) -> Result<Vec<u32>> {
        if let Some(truths) = self.same_cells(condition) {
            return Ok(self.batch.rows_where(|row| truths[row as usize]));
        }
        if let Some(passing) = self.counts_passing(condition) {
            return Ok(passing);
        }
        let mut passing = Vec::with_capacity(self.batch.rows);
        self.for_each_row(condition, |row| {
            if self.truth(condition, row)? == Some(true) {
                passing.push(row);
            }
            Ok(())
        })?;
        Ok(passing)
    }

    /// The truth of `condition` in each row, if it only asks which cells are the same.
    fn same_cells(&self, condition: &Expression) -> Option<Vec<bool>> {
        let parts = &condition.arguments;
        match condition.kind {
            Kind::Call(Function::Same, _) => {
                let [left, right] =
                    [parts[0].slot()?, parts[1].slot()?].map(|slot| self.batch.column(slot));
                let truths =
                    Vec::from_iter(left.iter().zip(right).map(|(left, right)| left == right));
                (truths.len() == self.batch.rows).then_some(truths)
            }
            Kind::Not => Some(
                self.same_cells(&parts[0])?
                    .into_iter()
                    .map(|truth| !truth)
                    .collect(),
            ),
            Kind::And => parts[1..]
                .iter()
                .try_fold(self.same_cells(&parts[0])?, |all, part| {
                    Some(
                        all.into_iter()
                            .zip(self.same_cells(part)?)
                            .map(|(all, own)| all & own)
                            .collect(),
                    )
                }),
            _ => None,
        }
    }

    /// [`rows_passing`](Self::rows_passing) for a condition like `HAVING (COUNT(*) > 10)`, which
    /// compares a column of small integers with an integer.
    fn counts_passing(&self, condition: &Expression) -> Option<Vec<u32>> {
        let (Kind::Compare(comparison, _), [left, right]) =
            (&condition.kind, &condition.arguments[..])
        else {
            return None;
        };
        let Kind::Constant(constant) = &right.kind else {
            return None;
        };
        let term = constant.term.parts();
        let bound: i64 = match NumericType::of_literal(term)? {
            NumericType::Integer => term.text().parse().ok()?,
            _ => return None,
        };
        let cells = self.batch.column(left.slot()?).iter();
        let numbers = cells.map(|&cell| self.execution.cells.small_number(cell));
        let numbers: Vec<u32> = numbers.collect::<Option<_>>()?;
        let passes = |row: u32| comparison.holds(i64::from(numbers[row as usize]).cmp(&bound));
        (numbers.len() == self.batch.rows).then(|| self.batch.rows_where(passes))
    }

    /// The value of `expression`, if it is a variable that holds a short integer with no sign.
    #[inline]
    pub fn short_integer(&self, expression: &Expression, row: u32) -> Result<Option<u64>> {
        let Some(cell) = expression.slot().map(|slot| self.batch.cell(slot, row)) else {
            return Ok(None);
        };
        Ok(match cell < self.execution.cells.nodes {
            true => short_integer(self.terms.get(cell)?),
            false => self.execution.cells.small_number(cell).map(u64::from),
        })
    }

    /// Where `row` goes in an `ORDER BY` by `key`.
    pub fn sort_key(&self, key: &optimise::SortKey, row: u32) -> Result<Option<SortKey>> {
        let value = self.value(&key.expression, row)?;
        Ok(match key.semantics {
            Semantics::Cypher => Some(SortKey::in_cypher(value.as_ref())),
            semantics => value.map(|value| SortKey::of(&value, semantics)),
        })
    }

    pub fn value<'v>(&'v self, expression: &'v Expression, row: u32) -> Result<Option<Scalar<'v>>> {
        let arguments = &expression.arguments;
        Ok(match &expression.kind {
            Kind::Unbound => None,
            Kind::Constant(constant) => Some(constant.term.parts().into()),
            Kind::Slot(slot) => {
                let cell = self.batch.cell(*slot, row);
                self.execution.cells.value(&self.terms, cell)?
            }
            Kind::If => match self.truth(&arguments[0], row)? {
                Some(true) => self.value(&arguments[1], row)?,
                Some(false) => self.value(&arguments[2], row)?,
                None => None,
            },
            Kind::Coalesce => {
                let mut values = arguments.iter().map(|argument| self.value(argument, row));
                values.find_map(Result::transpose).transpose()?
            }
            Kind::Attempt => match self.value(&arguments[0], row) {
                Err(error)
                    if matches!(
                        error.kind(),
                        crate::ErrorKind::Input | crate::ErrorKind::Limit
                    ) =>
                {
                    Some(true.into())
                }
                outcome => outcome?,
            },
            Kind::Given(place) => {
                let term = self.execution.given.rows.first().map(|row| &row[*place]);
                term.filter(|term| **term != crate::Term::Unbound)
                    .map(|term| term.parts().into())
            }
            Kind::Local(number) => self.locals.borrow()[*number].clone(),
            Kind::Loop(kind, span) => self
                .looped(*kind, arguments, row)
                .map_err(|error| error.or_at(*span))?,
            Kind::Subquery(inner) => self.subquery(
                &inner.pattern,
                inner.result.expect("a subquery has one"),
                arguments,
                row,
            )?,
            // The cell of a record's place is no term.
            Kind::Call(Function::Same, _)
                if let Some((left, right)) = arguments[0].slot().zip(arguments[1].slot()) =>
            {
                Some((self.batch.cell(left, row) == self.batch.cell(right, row)).into())
            }
            Kind::Call(function, call) => {
                let mut values = SmallVec::<[Scalar; 3]>::new();
                let mut waiting = Operands::new(self.control);
                for argument in arguments {
                    let Some(value) = self.operand(argument, row)? else {
                        return Ok(None);
                    };
                    waiting.add(&value)?;
                    values.push(value);
                }
                let watch = &mut |held| waiting.watch(held);
                match function {
                    Function::Cypher(function) if function.reads_graph() => {
                        let Execution { plan, pending, .. } = *self.execution;
                        let elements = Elements {
                            graph: &plan.graph,
                            pending,
                            hint: self.node_of(&arguments[0], row),
                        };
                        elements
                            .apply(*function, &values, watch)
                            .map_err(|error| error.or_at(call.span))?
                    }
                    _ => call.apply(&values, watch)?,
                }
            }
            Kind::Compound(shape, span) => {
                let mut values = Vec::with_capacity(arguments.len());
                let mut waiting = Operands::new(self.control);
                for argument in arguments {
                    let value = self.operand(argument, row)?;
                    // Each is copied into the list, whoever holds it now.
                    let term = value.as_ref().and_then(Scalar::as_term);
                    waiting.add_bytes(term.map_or(0, |term| term.text().len()))?;
                    values.push(value);
                }
                let whole = compound::of_values(*shape, &values);
                whole.map_err(|error| error.at(*span))?.map(Scalar::from)
            }
            Kind::Bound
            | Kind::InClasses(..)
            | Kind::And
            | Kind::Or
            | Kind::Not
            | Kind::In(..)
            | Kind::InList(_)
            | Kind::Compare(..)
            | Kind::Exists(_) => self.truth(expression, row)?.map(Scalar::from),
        })
    }

    /// SPARQL's effective Boolean value.
    fn truth(&self, expression: &Expression, row: u32) -> Result<Option<bool>> {
        let arguments = &expression.arguments;
        let truths = || arguments.iter().map(|argument| self.truth(argument, row));
        Ok(match &expression.kind {
            Kind::And => any_is(false, truths())?,
            Kind::Or => any_is(true, truths())?,
            Kind::Not => self.truth(&arguments[0], row)?.map(|truth| !truth),
            Kind::Bound => Some(match arguments[0].slot() {
                Some(slot) => self.batch.cell(slot, row) != UNBOUND,
                None => self.value(&arguments[0], row)?.is_some(),
            }),
            Kind::Compare(comparison @ (Comparison::Equal | Comparison::NotEqual), _)
                if let Some(are_equal) = self.equal_by_ids(arguments, row)? =>
            {
                Some(are_equal == (*comparison == Comparison::Equal))
            }
            Kind::Compare(comparison, semantics) => {
                self.compares(arguments, *comparison, *semantics, row)?
            }
            Kind::In(equality, members) => {
                self.is_in(arguments, *equality, members.as_deref(), row)?
            }
            Kind::InList(equality) => self.is_in_list(arguments, *equality, row)?,
            Kind::InClasses(slot, _)
                if self.batch.cell(*slot, row) >= self.execution.cells.nodes =>
            {
                Some(false)
            }
            Kind::InClasses(slot, classes) => {
                let store = &self.execution.plan.graph.store;
                let map = self.classes.get_or_init(|| Ok(store.class_map()?));
                let class = map
                    .as_ref()
                    .map_err(Clone::clone)?
                    .of(self.batch.cell(*slot, row))?;
                Some(classes.contains(class.into()))
            }
            Kind::Exists(test) => {
                let mut tested = self.tested.iter();
                let own = tested.find(|tested| tested.pattern == test.pattern.number);
                own.map(|tested| tested.truths[row as usize])
            }
            Kind::Unbound
            | Kind::Constant(_)
            | Kind::Slot(_)
            | Kind::If
            | Kind::Coalesce
            | Kind::Attempt
            | Kind::Compound(..)
            | Kind::Given(_)
            | Kind::Local(_)
            | Kind::Loop(..)
            | Kind::Subquery(_)
            | Kind::Call(..) => {
                let value = self.value(expression, row)?;
                value.and_then(|value| value.truth(Semantics::Strict))
            }
        })
    }

    /// Whether the first of `arguments` equals one of the others, which may be in a `set` too.
    fn is_in(
        &self,
        arguments: &[Expression],
        equality: Equality,
        set: Option<&Members>,
        row: u32,
    ) -> Result<Option<bool>> {
        let Some(value) = self.operand(&arguments[0], row)? else {
            return Ok((arguments.len() == 1).then_some(false));
        };
        let twin = twin_under(equality, &value);
        if let Some(set) = set {
            if twin.is_some_and(|twin| set.has_exactly(twin)) {
                return Ok(Some(true));
            }
            if let Some(truth) = value.with_term(|term| set.contain(term)) {
                return Ok(Some(truth));
            }
        }
        let mut waiting = Operands::new(self.control);
        waiting.add(&value)?;
        let equals = |member| {
            Ok(is_member(
                &value,
                twin,
                self.operand(member, row)?,
                equality,
            ))
        };
        any_is(true, arguments[1..].iter().map(equals))
    }

    /// Whether the first of two `sides` equals an item of the second.
    fn is_in_list(
        &self,
        sides: &[Expression],
        equality: Equality,
        row: u32,
    ) -> Result<Option<bool>> {
        let Some(whole) = self.operand(&sides[1], row)? else {
            return Ok(None);
        };
        let Some(list) = whole.as_term().and_then(Compound::list) else {
            return Ok(None);
        };
        let mut waiting = Operands::new(self.control);
        waiting.add(&whole)?;
        let Some(value) = self.operand(&sides[0], row)? else {
            return Ok(list.entries().next().is_none().then_some(false));
        };
        let twin = twin_under(equality, &value);
        let equals = |item| {
            self.count_work(1)?;
            Ok(is_member(&value, twin, item, equality))
        };
        any_is(true, list.items().map(equals))
    }

    /// Whether two `sides` are equal, if both are variables whose nodes' ids decide that.
    #[inline]
    fn equal_by_ids(&self, sides: &[Expression], row: u32) -> Result<Option<bool>> {
        let Some((left, right)) = sides[0].slot().zip(sides[1].slot()) else {
            return Ok(None);
        };
        let left = self.batch.cell(left, row);
        let right = self.batch.cell(right, row);
        let are_plain = left.max(right) < self.execution.cells.nodes
            && is_plain(self.terms.get(left)?)
            && is_plain(self.terms.get(right)?);
        Ok(are_plain.then_some(left == right))
    }

    fn compares(
        &self,
        sides: &[Expression],
        comparison: Comparison,
        semantics: Semantics,
        row: u32,
    ) -> Result<Option<bool>> {
        let Some(left) = self.operand(&sides[0], row)? else {
            return Ok(None);
        };
        let mut waiting = Operands::new(self.control);
        waiting.add(&left)?;
        let right = self.operand(&sides[1], row)?;
        Ok(right.and_then(|right| compare(&left, comparison, &right, semantics)))
    }
}

/// The memory of the computed operands that wait while the others of a function are evaluated.
struct Operands<'a> {
    control: &'a Arc<Control>,
    bytes: usize,
    lease: Option<Lease>,
}

impl<'a> Operands<'a> {
    fn new(control: &'a Arc<Control>) -> Self {
        Operands {
            control,
            bytes: 0,
            lease: None,
        }
    }

    #[inline]
    fn add(&mut self, operand: &Scalar) -> Result<()> {
        let Scalar::Owned(term) = operand else {
            return Ok(());
        };
        self.add_bytes(term.text().len())
    }

    #[inline]
    fn add_bytes(&mut self, bytes: usize) -> Result<()> {
        self.bytes += bytes;
        self.pay(self.bytes)
    }

    /// For a function that is still at work, and holds this many bytes besides its operands.
    fn watch(&mut self, held: usize) -> Result<()> {
        self.control.check()?;
        self.pay(self.bytes + held)
    }

    #[inline]
    fn pay(&mut self, bytes: usize) -> Result<()> {
        match &mut self.lease {
            Some(lease) => lease.resize(bytes)?,
            None if bytes > LEASED_BYTES => self.lease = Some(self.control.lease(bytes)?),
            None => {}
        }
        Ok(())
    }
}

/// The other term that is taken for `value`, if `equality` takes any.
fn twin_under<'a>(equality: Equality, value: &'a Scalar) -> Option<Parts<'a>> {
    match equality {
        Equality::OfProperties => value.as_term().and_then(twin),
        _ => None,
    }
}

/// Whether `value`, or else its `twin`, equals one `member` of an `IN`.
fn is_member(
    value: &Scalar,
    twin: Option<Parts>,
    member: Option<Scalar>,
    equality: Equality,
) -> Option<bool> {
    let member = member?;
    if twin.is_some() && member.as_term() == twin {
        return Some(true);
    }
    compare(value, Comparison::Equal, &member, equality.semantics())
}

/// The slots whose terms the `pending` expressions look at, as opposed to only their cells.
fn decoded_slots(mut pending: Vec<&Expression>) -> Vec<Slot> {
    let mut slots = Vec::new();
    while let Some(part) = pending.pop() {
        match part.kind {
            Kind::Slot(slot) if !slots.contains(&slot) => slots.push(slot),
            Kind::Bound | Kind::Call(Function::Same, _) => {}
            _ => pending.extend(&part.arguments),
        }
    }
    slots
}

/// `decisive` if any of `truths` is. Otherwise its opposite, unless one of them has no value.
fn any_is(
    decisive: bool,
    truths: impl Iterator<Item = Result<Option<bool>>>,
) -> Result<Option<bool>> {
    let mut whole = Some(!decisive);
    for truth in truths {
        match truth? {
            Some(truth) if truth == decisive => return Ok(Some(decisive)),
            Some(_) => {}
            None => whole = None,
        }
    }
    Ok(whole)
}
