//! The expressions that evaluate another many times, or run a pattern: loops and subqueries.

use parking_lot::Mutex;
use wendb_query::algebra::{Loop, Quantifier};
use wendb_value::compound::{Compound, ListWriter, check_nestable};
use wendb_value::encoding::Parts;
use wendb_value::numeric::{Numeric, NumericType};
use wendb_value::scalar::Scalar;

use super::{Evaluator, Operands};
use crate::execute::batch::Batch;
use crate::execute::{Execution, Given, Sink};
use crate::optimise::{Expression, Kind, Node, Slot};
use crate::traverse::UNBOUND;
use crate::{Result, Term};

/// `item`, borrowing nothing. An integer takes no allocation that way.
fn kept(item: Scalar) -> Scalar<'static> {
    let is_plain = |term: &Parts| NumericType::of_literal(*term) == Some(NumericType::Integer);
    let integer = item
        .as_term()
        .filter(is_plain)
        .and_then(|term| term.text().parse().ok());
    integer.map_or_else(
        || item.into_owned(),
        |integer| Numeric::Integer(integer).into(),
    )
}

impl Evaluator<'_> {
    pub fn owned(&self, expression: &Expression, row: u32) -> Result<Option<Scalar<'static>>> {
        Ok(self.value(expression, row)?.map(Scalar::into_owned))
    }

    /// The value of a loop of this `kind`, over the list that the first of `arguments` gives.
    pub(super) fn looped(
        &self,
        kind: Loop,
        arguments: &[Expression],
        row: u32,
    ) -> Result<Option<Scalar<'static>>> {
        let whole = self.operand(&arguments[0], row)?;
        let Some(list) = whole
            .as_ref()
            .and_then(Scalar::as_term)
            .and_then(Compound::list)
        else {
            return Ok(None);
        };
        let mut waiting = Operands::new(self.control);
        waiting.add_bytes(list.text.len())?;
        let initial = if kind == Loop::Reduce {
            self.owned(&arguments[1], row)?
        } else {
            None
        };

        let item = self.locals.borrow().len();
        let mut items = list.items();
        let mut advance = || -> Result<bool> {
            self.count_work(1)?;
            let next = items.next();
            Ok(next
                .map(|next| self.locals.borrow_mut()[item] = next.map(kept))
                .is_some())
        };
        self.locals.borrow_mut().push(None);
        let value = match kind {
            Loop::Map => {
                let mut mapped = ListWriter::default();
                while advance()? {
                    if self.truth(&arguments[1], row)? == Some(true) {
                        let value = self.operand(&arguments[2], row)?;
                        value.iter().try_for_each(check_nestable)?;
                        mapped.push(value.as_ref());
                        waiting.pay(list.text.len() + mapped.bytes())?;
                    }
                }
                Some(mapped.finish().into())
            }
            Loop::Quantified(quantifier) => {
                let mut tally = Tally::default();
                while tally.settled(quantifier).is_none() && advance()? {
                    tally.add(self.truth(&arguments[1], row)?);
                }
                tally.at_end(quantifier).map(Scalar::from)
            }
            Loop::Reduce => {
                self.locals.borrow_mut().push(initial);
                while advance()? {
                    let total = self.operand(&arguments[2], row)?.map(Scalar::into_owned);
                    self.locals.borrow_mut()[item + 1] = total;
                }
                self.locals.borrow_mut().pop().flatten()
            }
        };
        self.locals.borrow_mut().truncate(item);
        Ok(value)
    }

    /// The id of the node that `expression` gives, where that is at hand.
    pub fn node_of(&self, expression: &Expression, row: u32) -> Option<u32> {
        let cell = match expression.kind {
            Kind::Coalesce => return self.node_of(expression.arguments.first()?, row),
            Kind::Slot(slot) => self.batch.cell(slot, row),
            Kind::Given(place) => *self.execution.given.nodes.get(place)?,
            _ => return None,
        };
        (cell < self.execution.cells.nodes).then_some(cell)
    }

    /// What `pattern` has in the slot `result`, when it is given the values of `arguments`.
    pub(super) fn subquery(
        &self,
        pattern: &Node,
        result: Slot,
        arguments: &[Expression],
        row: u32,
    ) -> Result<Option<Scalar<'_>>> {
        let mut values = Vec::new();
        for argument in arguments {
            values.push(
                self.operand(argument, row)?
                    .map_or(Term::Unbound, Scalar::into_term),
            );
        }
        let nodes = Vec::from_iter(
            arguments
                .iter()
                .map(|argument| self.node_of(argument, row).unwrap_or(UNBOUND)),
        );
        let given = Given {
            rows: &[values],
            nodes: &nodes,
        };
        let inner = Execution {
            given,
            ..self.execution.clone()
        };

        let found = Mutex::new(UNBOUND);
        let keep = |batch: Batch| {
            *found.lock() = batch.cell(result, 0);
            Ok(())
        };
        inner.solve(
            pattern,
            self.control,
            Sink {
                consumer: Some(&keep),
                ..Sink::default()
            },
        )?;
        self.execution.cells.value(&self.terms, found.into_inner())
    }
}

/// Of how many items a condition has been true, false and null.
#[derive(Default)]
struct Tally {
    holding: u64,
    failing: u64,
    unknown: u64,
}

impl Tally {
    fn add(&mut self, truth: Option<bool>) {
        *match truth {
            Some(true) => &mut self.holding,
            Some(false) => &mut self.failing,
            None => &mut self.unknown,
        } += 1;
    }

    /// The answer, if no further item can change it.
    fn settled(&self, quantifier: Quantifier) -> Option<bool> {
        match quantifier {
            Quantifier::All => (self.failing > 0).then_some(false),
            Quantifier::Any => (self.holding > 0).then_some(true),
            Quantifier::None => (self.holding > 0).then_some(false),
            Quantifier::Single => (self.holding > 1).then_some(false),
        }
    }

    fn at_end(&self, quantifier: Quantifier) -> Option<bool> {
        let unsettled = match quantifier {
            Quantifier::All | Quantifier::None => true,
            Quantifier::Any | Quantifier::Single => self.holding == 1,
        };
        self.settled(quantifier)
            .or((self.unknown == 0).then_some(unsettled))
    }
}
