//! Comparisons with the values of records, in the native language.
//!
//! `{| status "open" |}` matches the name `open` as well as the string. So that
//! `{| status ?s |} FILTER (?s = "open")` means the same, its `=` is a
//! [`CompareProperty`](Function::CompareProperty).

use std::collections::HashSet;

use crate::algebra::{Expression, Function, Operator, Pattern, TermPattern, Variable};
use crate::limits::with_stack;
use crate::syntax::spelling::bare_literal;
use crate::syntax::tree::{Comparison, Constant, Span};

/// Changes each comparison in `whole` that has the value of a record on one side.
pub(super) fn mark_comparisons(whole: &mut Pattern) {
    PropertyValues::of(whole).in_pattern(whole);
}

/// The variables that hold values of records. One that is also an end of a path holds nodes.
struct PropertyValues(HashSet<Variable>);

impl PropertyValues {
    fn of(whole: &Pattern) -> PropertyValues {
        let patterns = whole.with_nested();
        let paths = || patterns.iter().flat_map(|pattern| pattern.paths());
        let records = paths().filter_map(|path| path.record.as_ref());
        let properties = records.flat_map(|record| &record.properties);
        let values = properties.filter_map(|property| property.value.variable());
        let mut found = PropertyValues(values.map(str::to_owned).collect());
        let ends = paths().flat_map(|path| path.ends());
        for node in ends.filter_map(TermPattern::variable) {
            found.0.remove(node);
        }
        // Inputs come last in the list, and a `BIND` takes its value from its input.
        for pattern in patterns.iter().rev() {
            if let Operator::Extend {
                variable,
                expression,
                ..
            } = &pattern.operator
                && found.may_give(expression)
            {
                found.0.insert(variable.clone());
            }
        }
        found
    }

    /// Whether `expression` may give the value of a record as it is.
    fn may_give(&self, expression: &Expression) -> bool {
        match expression {
            Expression::Variable(name) => self.0.contains(name),
            Expression::Coalesce(choices) => choices.iter().any(|each| self.may_give(each)),
            Expression::If(parts) => parts[1..].iter().any(|each| self.may_give(each)),
            _ => false,
        }
    }

    fn is_by_text(&self, left: &Expression, right: &Expression) -> bool {
        let is_bare_number = |side: &Expression| {
            matches!(side, Expression::Constant(Constant::Name(name))
                if !name.quoted && bare_literal(&name.text).is_some())
        };
        (self.may_give(left) || self.may_give(right))
            && !is_bare_number(left)
            && !is_bare_number(right)
    }

    fn in_pattern(&self, pattern: &mut Pattern) {
        let span = pattern.span;
        for input in pattern.inputs_mut() {
            with_stack(|| self.in_pattern(input));
        }
        for expression in pattern.expressions_mut() {
            self.in_expression(expression, span);
        }
    }

    /// `span` is that of its pattern.
    fn in_expression(&self, expression: &mut Expression, span: Span) {
        for argument in expression.arguments_mut() {
            with_stack(|| self.in_expression(argument, span));
        }
        match expression {
            Expression::Exists(pattern) => self.in_pattern(pattern),
            Expression::Call(function, sides, _) => {
                if let Function::Compare(comparison) = *function
                    && self.is_by_text(&sides[0], &sides[1])
                {
                    *function = Function::CompareProperty(comparison);
                }
            }
            // `?s IN ("open", 7)` becomes `?s = "open" || ?s IN (7)`.
            Expression::In(value, members) if matches!(**value, Expression::Variable(_)) => {
                let texts = members.extract_if(.., |member| self.is_by_text(value, member));
                let equal = Function::CompareProperty(Comparison::Equal);
                let equals = |text| Expression::Call(equal, vec![(**value).clone(), text], span);
                let mut choices: Vec<Expression> = texts.map(equals).collect();
                if !choices.is_empty() {
                    choices.push(expression.clone());
                    *expression = Expression::Or(choices);
                }
            }
            _ => {}
        }
    }
}
