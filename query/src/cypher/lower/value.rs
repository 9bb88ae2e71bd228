//! An expression of the algebra, with what is known of its values.

use wendb_value::compound::{self, Shape};
use wendb_value::cypher::{self, Datum, Type};
use wendb_value::functions::Function;
use wendb_value::scalar::Scalar;
use wendb_value::{Result, Semantics, Sort, Sorts, Span, Term};

use crate::algebra::{Constant, Expression, Variable};

/// What is known of a value before the statement runs. It may always be null.
#[derive(Clone, Copy, PartialEq)]
pub struct Known {
    /// Its type, if the text tells. The graph never does, so that a mistake is one on every graph.
    pub own: Option<Type>,
    /// If it is a list, the type of its items.
    pub item: Option<Type>,
    /// Whether it may be or hold a node or a relationship.
    pub has_elements: bool,
    /// Whether no two spellings of one value can occur, such as `1.5` and `1.50`.
    pub is_canonical: bool,
    /// Whether the graph shows it to be a string.
    pub is_stored_string: bool,
}

impl Known {
    pub const ANY: Known = Known {
        own: None,
        item: None,
        has_elements: true,
        is_canonical: false,
        is_stored_string: false,
    };

    /// The value of a property.
    pub const STORED: Known = Known {
        has_elements: false,
        ..Known::ANY
    };

    pub fn of(own: Type) -> Known {
        let is_container = matches!(own, Type::List | Type::Map);
        Known {
            own: Some(own),
            item: None,
            has_elements: is_container
                || matches!(own, Type::Node | Type::Relationship | Type::Path),
            is_canonical: !is_container,
            is_stored_string: false,
        }
    }

    /// The value of a property that has these `sorts`.
    pub fn stored(sorts: Sorts) -> Known {
        let plain =
            Sort::String.bit() | Sort::Integer.bit() | Sort::Boolean.bit() | Sort::Date.bit();
        Known {
            is_canonical: sorts & !plain == 0,
            is_stored_string: sorts == Sort::String.bit(),
            ..Known::STORED
        }
    }

    pub fn list_of(item: Known) -> Known {
        Known {
            own: Some(Type::List),
            item: item.own,
            is_stored_string: false,
            ..item
        }
    }

    pub fn of_item(self) -> Known {
        match self.item {
            Some(item) if !matches!(item, Type::List | Type::Map) => Known {
                is_canonical: self.is_canonical,
                ..Known::of(item)
            },
            item => Known {
                own: item,
                item: None,
                ..self
            },
        }
    }

    /// What holds of a value that is one of `all`.
    pub fn any_of(all: impl IntoIterator<Item = Known>) -> Known {
        let either = |a: Known, b: Known| Known {
            own: a.own.filter(|_| a.own == b.own),
            item: a.item.filter(|_| a.item == b.item),
            has_elements: a.has_elements || b.has_elements,
            is_canonical: a.is_canonical && b.is_canonical,
            is_stored_string: false,
        };
        all.into_iter().reduce(either).unwrap_or(Known {
            is_canonical: true,
            ..Known::STORED
        })
    }
}

#[derive(Clone)]
pub struct Value {
    pub expression: Expression,
    pub known: Known,
}

impl Value {
    pub fn new(expression: Expression, known: Known) -> Value {
        Value { expression, known }
    }

    pub fn of_type(expression: Expression, own: Type) -> Value {
        Value::new(expression, Known::of(own))
    }

    pub fn null() -> Value {
        Value::new(Expression::no_value(), Known::any_of([]))
    }

    pub fn constant(term: &Term, span: Span) -> Value {
        if *term == Term::Unbound {
            return Value::null();
        }
        let datum = Datum::of_term(term.parts());
        let mut known = Known::of(datum.own_type());
        if let Datum::List(whole) | Datum::Map(whole) = datum {
            let type_of = |item: Scalar| Known::of(Datum::of(&item).own_type());
            let items = Known::any_of(whole.items().flatten().map(type_of));
            known.item = items.own.filter(|_| whole.shape == Shape::List);
            known.has_elements = items.has_elements;
        }
        Value::new(
            Expression::Constant(Constant::of_term(term.parts(), span)),
            known,
        )
    }

    /// A list, or a map whose keys and values come by turns.
    pub fn compound(shape: Shape, parts: Vec<Value>, span: Span) -> Result<Value> {
        if let Some(terms) = parts
            .iter()
            .map(Value::as_constant)
            .collect::<Option<Vec<_>>>()
        {
            let values = Vec::from_iter(terms.into_iter().map(Scalar::unless_unbound));
            let whole = compound::of_values(shape, &values).map_err(|error| error.at(span))?;
            return Ok(Value::constant(&whole.unwrap_or(Term::Unbound), span));
        }
        let items = Known::any_of(parts.iter().map(|part| part.known));
        let known = match shape {
            Shape::List => Known::list_of(items),
            _ => Known {
                own: Some(Type::Map),
                item: None,
                ..items
            },
        };
        Ok(Value::new(
            Expression::Compound(
                shape,
                parts.into_iter().map(|part| part.expression).collect(),
                span,
            ),
            known,
        ))
    }

    pub fn as_variable(&self) -> Option<&Variable> {
        match &self.expression {
            Expression::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    /// [`Term::Unbound`] if it is always null.
    pub fn as_constant(&self) -> Option<Term> {
        match &self.expression {
            Expression::Constant(constant) => constant.term(|_| None).ok(),
            Expression::Coalesce(choices) if choices.is_empty() => Some(Term::Unbound),
            _ => None,
        }
    }

    /// Whether it is as cheap to evaluate again as to keep.
    pub fn is_simple(&self) -> bool {
        matches!(
            self.expression,
            Expression::Variable(_)
                | Expression::Constant(_)
                | Expression::Given(_)
                | Expression::Local(_)
        )
    }
}

pub fn call(function: Function, arguments: Vec<Expression>, span: Span) -> Expression {
    Expression::Call(function, arguments, Semantics::Cypher, span)
}

pub fn cypher_call(
    function: cypher::Function,
    arguments: Vec<Expression>,
    span: Span,
) -> Expression {
    call(Function::Cypher(function), arguments, span)
}

pub fn literal(term: impl Into<Term>) -> Expression {
    Expression::Constant(Constant::of_term(term.into().parts(), Span::default()))
}

pub fn not(condition: Expression) -> Expression {
    let span = condition.span().unwrap_or_default();
    call(Function::Not, vec![condition], span)
}

/// Whether two variables that patterns have bound hold the same.
pub fn same(left: &Variable, right: &Variable, span: Span) -> Expression {
    call(
        Function::Same,
        [left, right]
            .map(|side| Expression::Variable(side.clone()))
            .into(),
        span,
    )
}

/// All of `conditions` as one, if there are any.
pub fn all_of(mut conditions: Vec<Expression>) -> Option<Expression> {
    match conditions.len() {
        0 | 1 => conditions.pop(),
        _ => Some(Expression::And(conditions)),
    }
}

/// `expression`, with a term in place of null that is no node and equals no property.
pub fn never_null(expression: Expression) -> Expression {
    Expression::Coalesce(vec![
        expression,
        literal(Term::map([("null", Term::Unbound)])),
    ])
}
