//! Writing a constant list out after an `IN`.
//!
//! Once `$names` has its value, `?x IN $names` becomes `?x IN (ann, bob)`. The typer and the
//! optimiser then do for it all that they do for constants that are written out.

use wendb_value::Term;

use super::{Constant, Expression, Pattern};
use crate::limits::with_stack;

impl Pattern {
    /// Turns each [`Expression::InList`] of a constant list into an [`Expression::In`].
    pub fn spell_out_members(&mut self) {
        for expression in self.expressions_mut() {
            in_expression(expression);
        }
        for input in self.inputs_mut() {
            with_stack(|| input.spell_out_members());
        }
    }
}

fn in_expression(expression: &mut Expression) {
    for argument in expression.arguments_mut() {
        with_stack(|| in_expression(argument));
    }
    match expression {
        Expression::Exists(pattern) | Expression::Subquery(pattern, ..) => {
            pattern.spell_out_members()
        }
        Expression::InList(sides, equality) => {
            if let [value, Expression::Constant(list)] = &mut **sides
                && let Some(members) = members_of(list)
            {
                let value = std::mem::replace(value, Expression::no_value());
                *expression = Expression::In(Box::new(value), members, *equality);
            }
        }
        _ => {}
    }
}

fn members_of(list: &Constant) -> Option<Vec<Expression>> {
    if let Constant::Compound { shape, items, .. } = list {
        let values = items.iter().map(|item| item.value.clone());
        let members =
            values.map(|value| value.map_or_else(Expression::no_value, Expression::Constant));
        return (*shape == wendb_value::compound::Shape::List).then(|| members.collect());
    }
    // A parameter's value is a literal of the datatype of lists.
    let member = |item: Term| match item {
        Term::Unbound => Expression::no_value(),
        item => Expression::Constant(Constant::of_term(item.parts(), list.span())),
    };
    let items = list.term(|_| None).ok()?.items()?;
    Some(items.into_iter().map(member).collect())
}
