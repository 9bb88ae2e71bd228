//! Values that stand where a condition is wanted, in the native language.
//!
//! In `FILTER (?open)`, the name `true` passes. By the algebra's own rules a name is neither true
//! nor false, so the variable is put inside a lenient [`Truth`](Function::Truth).

use wendb_value::functions::Function;
use wendb_value::{Semantics, Span};

use crate::algebra::{Expression, Operator, Pattern};
use crate::limits::with_stack;

/// Changes each condition in `pattern` that may have another value than `true` or `false`.
pub(super) fn take_leniently(pattern: &mut Pattern) {
    let is_condition = matches!(
        pattern.operator,
        Operator::Filter { .. } | Operator::LeftJoin { .. }
    );
    for expression in pattern.expressions_mut() {
        in_expression(expression, is_condition);
    }
    for input in pattern.inputs_mut() {
        with_stack(|| take_leniently(input));
    }
}

fn in_expression(expression: &mut Expression, is_condition: bool) {
    let conditions_within = match expression {
        Expression::Exists(pattern) => return take_leniently(pattern),
        Expression::And(parts) | Expression::Or(parts) => parts.len(),
        Expression::If(_) | Expression::Call(Function::Not, ..) => 1,
        _ => 0,
    };
    for (place, argument) in expression.arguments_mut().into_iter().enumerate() {
        with_stack(|| in_expression(argument, place < conditions_within));
    }
    let is_value = match expression {
        Expression::Call(function, ..) => !function.is_test(),
        Expression::Variable(_)
        | Expression::Constant(_)
        | Expression::If(_)
        | Expression::Compound(..)
        | Expression::Coalesce(_) => true,
        _ => false,
    };
    if !(is_condition && is_value) {
        return;
    }
    let value = std::mem::replace(expression, Expression::And(Vec::new()));
    *expression = Expression::Call(
        Function::Truth,
        vec![value],
        Semantics::Lenient,
        Span::default(),
    );
}
