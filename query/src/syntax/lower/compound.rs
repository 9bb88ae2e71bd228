//! `LIST(…)` and `MAP(…)` in an expression.

use wendb_value::Span;
use wendb_value::compound::Shape;
use wendb_value::speller::NULL;

use super::Lowered;
use crate::SyntaxError;
use crate::algebra::{Constant, Expression, Item, Suffix};

/// The list or map of `arguments`. One of constants is a constant itself.
pub(super) fn lower(
    shape: Shape,
    mut arguments: Vec<Expression>,
    span: Span,
) -> Lowered<Expression> {
    if shape != Shape::List && !arguments.len().is_multiple_of(2) {
        let message = format!("`{}` takes a value after each key", shape.keyword());
        return Err(
            SyntaxError::new(span, message).help("write it as in `MAP(\"a\", 1, \"b\", 2)`")
        );
    }
    for argument in &mut arguments {
        match argument {
            Expression::Constant(Constant::Name(name))
                if !name.quoted && name.text.eq_ignore_ascii_case(NULL) =>
            {
                *argument = Expression::no_value();
            }
            // An item is a value and no node, so `3` is a number whatever names the graph has.
            Expression::Constant(Constant::NameOrLiteral(word, kind)) => {
                let literal = Constant::typed(&word.text, kind.datatype(), word.span);
                *argument = Expression::Constant(literal);
            }
            _ => {}
        }
    }
    let width = if shape == Shape::List { 1 } else { 2 };
    Ok(match arguments.chunks(width).map(constant_item).collect() {
        Some(items) => Expression::Constant(Constant::Compound { shape, items, span }),
        None => Expression::Compound(shape, arguments, span),
    })
}

/// `written` is a value, or a key and a value.
fn constant_item(written: &[Expression]) -> Option<Item> {
    let key = match written {
        [_] => String::new(),
        [
            Expression::Constant(Constant::Literal {
                text,
                suffix: Suffix::None,
                ..
            }),
            _,
        ] => text.clone(),
        _ => return None,
    };
    let value = match written.last()? {
        Expression::Constant(constant) => Some(constant.clone()),
        other if *other == Expression::no_value() => None,
        _ => return None,
    };
    Some(Item { key, value })
}
