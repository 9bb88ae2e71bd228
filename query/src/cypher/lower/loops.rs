//! The expressions that have variables of their own: comprehensions, quantifiers and `reduce`. `CASE`
//! is here too, since it keeps its operand in one.

use wendb_value::compound::Shape;
use wendb_value::{Comparison, Result, Span};

use super::value::{Value, literal};
use super::{Known, Lowering};
use crate::algebra::{Expression, Loop, Quantifier};
use crate::cypher::tree::{self, Case, Iteration, Kind, Reduce};

impl Lowering<'_> {
    /// Lowers `body` within a loop that sets a local for each of `names`.
    pub(super) fn with_locals<T>(
        &mut self,
        names: &[(&str, Known)],
        body: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let scope = self.scope.clone();
        for &(name, known) in names {
            self.scope.insert(
                name.to_owned(),
                Value::new(Expression::Local(self.locals), known),
            );
            self.locals += 1;
        }
        let lowered = body(self);
        self.locals -= names.len();
        self.scope = scope;
        lowered
    }

    fn condition_of(&mut self, iteration: &Iteration) -> Result<Expression> {
        iteration
            .condition
            .as_ref()
            .map_or(Ok(literal(true)), |condition| self.condition(condition))
    }

    pub(super) fn comprehension(
        &mut self,
        iteration: &Iteration,
        value: Option<&tree::Expression>,
        span: Span,
    ) -> Result<Value> {
        let list = self.list(&iteration.list)?;
        self.with_locals(&[(&iteration.item.text, list.known.of_item())], |this| {
            let condition = this.condition_of(iteration)?;
            let value =
                this.expression(value.unwrap_or(&tree::Expression::variable(&iteration.item)))?;
            let parts = vec![list.expression, condition, value.expression];
            Ok(Value::new(
                Expression::Loop(Loop::Map, parts, span),
                Known::list_of(value.known),
            ))
        })
    }

    pub(super) fn quantified(
        &mut self,
        quantifier: Quantifier,
        iteration: &Iteration,
        span: Span,
    ) -> Result<Expression> {
        let list = self.list(&iteration.list)?;
        let condition = self
            .with_locals(&[(&iteration.item.text, list.known.of_item())], |this| {
                this.condition_of(iteration)
            })?;
        Ok(Expression::Loop(
            Loop::Quantified(quantifier),
            vec![list.expression, condition],
            span,
        ))
    }

    pub(super) fn reduce(&mut self, reduce: &Reduce, span: Span) -> Result<Value> {
        let list = self.list(&reduce.iteration.list)?;
        let initial = self.expression(&reduce.initial)?;
        let names = [
            (&reduce.iteration.item.text[..], list.known.of_item()),
            (&reduce.total.text[..], Known::ANY),
        ];
        let step = self.with_locals(&names, |this| this.expression(&reduce.step))?;
        let known = Known::any_of([initial.known, step.known]);
        Ok(Value::new(
            Expression::Loop(
                Loop::Reduce,
                vec![list.expression, initial.expression, step.expression],
                span,
            ),
            known,
        ))
    }

    /// What `body` makes of `value`, which is evaluated once however often it is used.
    pub(super) fn once(
        &mut self,
        value: Value,
        span: Span,
        body: impl FnOnce(&mut Self, Value) -> Result<Value>,
    ) -> Result<Value> {
        if value.is_simple() {
            return body(self, value);
        }
        let kept = Value::new(Expression::Local(self.locals), value.known);
        let result = self
            .with_locals(&[(" kept", value.known), (" total", Known::ANY)], |this| {
                body(this, kept)
            })?;
        let only = Expression::Compound(Shape::List, vec![value.expression], span);
        let parts = vec![only, Expression::no_value(), result.expression];
        Ok(Value::new(
            Expression::Loop(Loop::Reduce, parts, span),
            result.known,
        ))
    }

    pub(super) fn case(&mut self, case: &Case, span: Span) -> Result<Value> {
        let Some(operand) = &case.operand else {
            return self.branches(case, Self::condition);
        };
        // An aggregate cannot stand within a loop, and its value is a variable anyway.
        let is_grouping = self.grouping.is_some();
        let operand = self.expression(operand)?;
        let branches = |this: &mut Self, operand: Value| {
            this.branches(case, |this, values| {
                let Kind::List(values) = &values.kind else {
                    unreachable!("the parser lists them")
                };
                let values = this.expressions(values)?.into_iter();
                Ok(Expression::Or(
                    values
                        .map(|value| {
                            this.compare(Comparison::Equal, [operand.clone(), value], span)
                        })
                        .collect(),
                ))
            })
        };
        match is_grouping && operand.expression.with_nested().len() < 16 {
            true => branches(self, operand),
            false => self.once(operand, span, branches),
        }
    }

    fn branches(
        &mut self,
        case: &Case,
        mut test: impl FnMut(&mut Self, &tree::Expression) -> Result<Expression>,
    ) -> Result<Value> {
        let mut lowered = Vec::new();
        for [when, then] in &case.branches {
            lowered.push((test(self, when)?, self.expression(then)?));
        }
        let otherwise = case
            .otherwise
            .as_ref()
            .map(|value| self.expression(value))
            .transpose()?;
        let known = Known::any_of(
            lowered
                .iter()
                .map(|branch| &branch.1)
                .chain(&otherwise)
                .map(|value| value.known),
        );
        let branches = lowered
            .into_iter()
            .map(|(when, then)| (when, then.expression));
        Ok(Value::new(
            first_true(
                Vec::from_iter(branches),
                otherwise.unwrap_or_else(Value::null).expression,
            ),
            known,
        ))
    }
}

/// The value of the first of `branches` whose condition is true.
pub(super) fn first_true(
    branches: Vec<(Expression, Expression)>,
    otherwise: Expression,
) -> Expression {
    branches
        .into_iter()
        .rev()
        .fold(otherwise, |otherwise, (when, then)| {
            let is_true = Expression::Coalesce(vec![when, literal(false)]);
            Expression::If(Box::new([is_true, then, otherwise]))
        })
}
