//! Comparisons with the values of records, in the native language.
//!
//! `{| status "open" |}` matches the name `open` as well as the string. So that
//! `{| status ?s |} FILTER (?s = "open")` means the same, its `=` is a
//! [`CompareProperty`](Function::CompareProperty).

use wendb_value::functions::Function;

use crate::algebra::{
    AggregateFunction, Constant, Equality, Expression, Operator, Pattern, Variable,
};
use crate::limits::with_stack;

/// Changes each comparison in `whole` that has the value of a record on one side.
pub(super) fn mark_comparisons(whole: &mut Pattern) {
    PropertyValues::default().after(whole);
}

/// The variables that may hold values of records, at one place in a statement.
#[derive(Clone, Default)]
struct PropertyValues(Vec<Variable>);

impl PropertyValues {
    /// Changes the comparisons in `pattern`, and returns those of its solutions. In an `EXISTS`,
    /// `self` are those of the tested row.
    fn after(&self, pattern: &mut Pattern) -> PropertyValues {
        let outer = match pattern.operator {
            Operator::Project { .. } => PropertyValues::default(),
            _ => self.clone(),
        };
        let mut values = outer.clone();
        for input in pattern.inputs_mut() {
            values.0.extend(with_stack(|| outer.after(input)).0);
        }
        let records = pattern.paths().iter().flat_map(|path| &path.record);
        let properties = records.flat_map(|record| &record.properties);
        let bound = properties.filter_map(|property| property.value.variable());
        values.0.extend(bound.map(Variable::clone));
        for expression in pattern.expressions_mut() {
            values.mark(expression);
        }
        values.0.extend(values.computed_by(&pattern.operator));
        let in_scope = pattern.possible();
        values.0.retain(|name| in_scope.contains(&name));
        values
    }

    /// The variables that `operator` may give one of these values.
    fn computed_by(&self, operator: &Operator) -> Vec<Variable> {
        use AggregateFunction::{Max, Min, Sample};
        match operator {
            Operator::Extend {
                variable,
                expression,
                ..
            } if self.may_give(expression) => {
                vec![variable.clone()]
            }
            Operator::Unwind { list, item, .. } if self.may_give(list) => vec![item.clone()],
            Operator::Group { aggregates, .. } => aggregates
                .iter()
                .filter(|each| matches!(each.function, Min | Max | Sample))
                .filter(|each| each.argument.as_ref().is_some_and(|it| self.may_give(it)))
                .map(|each| each.variable.clone())
                .collect(),
            _ => Vec::new(),
        }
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

    /// Whether comparing the two may compare a name with a string, of which one is a record's value.
    fn is_by_text(&self, left: &Expression, right: &Expression) -> bool {
        let is_bare_number =
            |side: &Expression| matches!(side, Expression::Constant(Constant::NameOrLiteral(..)));
        (self.may_give(left) || self.may_give(right))
            && !is_bare_number(left)
            && !is_bare_number(right)
    }

    fn mark(&self, expression: &mut Expression) {
        for argument in expression.arguments_mut() {
            with_stack(|| self.mark(argument));
        }
        match expression {
            Expression::Exists(pattern) => _ = self.after(pattern),
            Expression::Call(function, sides, ..) => {
                if let Function::Compare(comparison) = *function
                    && self.is_by_text(&sides[0], &sides[1])
                {
                    *function = Function::CompareProperty(comparison);
                }
            }
            Expression::In(value, members, equality)
                if members.iter().any(|member| self.is_by_text(value, member)) =>
            {
                *equality = Equality::OfProperties;
            }
            Expression::InList(sides, equality) if self.is_by_text(&sides[0], &sides[1]) => {
                *equality = Equality::OfProperties;
            }
            _ => {}
        }
    }
}
