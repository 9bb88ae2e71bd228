//! Operators and literals.

use wendb_value::compound::Shape;
use wendb_value::cypher::{Function, Type, fault, spell};
use wendb_value::functions::{self, Call, Environment};
use wendb_value::scalar::Scalar;
use wendb_value::{Comparison, Diagnostic, Error, ErrorKind, Result, Semantics, Span, Term};

use super::value::{Value, call, cypher_call, literal, not, same};
use super::{Known, Lowering};
use crate::algebra::{Equality, Expression};
use crate::cypher::tree::{self, Kind, SubqueryKind, TextTest, Word};
use crate::limits::with_stack;

/// A call on constants is made at once unless its value would have more bytes than this.
const FOLDED_BYTES: usize = 1 << 12;

impl Lowering<'_> {
    pub(super) fn expression(&mut self, expression: &tree::Expression) -> Result<Value> {
        match self.grouped_value(expression)? {
            Some(value) => Ok(value),
            None => with_stack(|| self.by_kind(&expression.kind, *expression.place)),
        }
    }

    pub(super) fn expressions(&mut self, all: &[tree::Expression]) -> Result<Vec<Value>> {
        all.iter().map(|each| self.expression(each)).collect()
    }

    /// An expression that must be true, false or null.
    pub(super) fn condition(&mut self, condition: &tree::Expression) -> Result<Expression> {
        let span = *condition.place;
        let value = match &condition.kind {
            Kind::Pattern(pattern) => return self.pattern_condition(pattern),
            _ => self.expression(condition)?,
        };
        self.expect(&value, &[Type::Boolean], span)?;
        Ok(match value.known.own {
            Some(_) => value.expression,
            None => {
                self.apply(Function::AsBoolean, vec![value], Known::ANY, span)?
                    .expression
            }
        })
    }

    fn conditions(&mut self, all: &[tree::Expression]) -> Result<Vec<Expression>> {
        all.iter().map(|each| self.condition(each)).collect()
    }

    /// An expression that must be a list or null.
    pub(super) fn list(&mut self, list: &tree::Expression) -> Result<Value> {
        let value = self.expression(list)?;
        self.expect(&value, &[Type::List], *list.place)?;
        self.as_list(value, Function::AsList, *list.place)
    }

    /// An expression whose items are gone through. If it is no list, it is its own one item.
    pub(super) fn listed(&mut self, list: &tree::Expression) -> Result<Value> {
        let value = self.expression(list)?;
        self.as_list(value, Function::Listed, *list.place)
    }

    fn as_list(&mut self, value: Value, making: Function, span: Span) -> Result<Value> {
        match value.known {
            Known {
                own: Some(Type::List),
                ..
            } => Ok(value),
            known => self.apply(
                making,
                vec![value],
                Known {
                    own: Some(Type::List),
                    item: None,
                    ..known
                },
                span,
            ),
        }
    }

    /// The value of an expression that must read nothing.
    pub(super) fn constant(&mut self, expression: &tree::Expression) -> Result<Term> {
        let scope = std::mem::take(&mut self.scope);
        self.needs_constant = true;
        let value = self.expression(expression);
        self.needs_constant = false;
        self.scope = scope;
        let is_own = |error: &Error| !fault::UNDEFINED_VARIABLE.is_kind_of(error);
        match value.map(|value| value.as_constant()) {
            Ok(Some(term)) => Ok(term),
            Err(error) if is_own(&error) => Err(error),
            _ => Err(fault::NOT_CONSTANT
                .error("this must be a value that depends on no variable")
                .at(*expression.place)),
        }
    }

    fn by_kind(&mut self, kind: &Kind, span: Span) -> Result<Value> {
        let truth = |expression| Value::of_type(expression, Type::Boolean);
        Ok(match kind {
            Kind::Literal(term) => Value::constant(term, span),
            Kind::Parameter(name) => Value::constant(self.parameter(name, span)?, span),
            Kind::Variable(name) => self.variable(name, span)?,
            Kind::List(items) => Value::compound(Shape::List, self.expressions(items)?, span)?,
            Kind::Map(entries) => self.map(entries, span)?,
            Kind::MapProjection {
                of,
                has_all,
                entries,
            } => self.map_projection(of, *has_all, entries, span)?,
            Kind::Property(element, key) => {
                let element = self.expression(element)?;
                self.property(element, key, span)?
            }
            Kind::HasLabels(element, labels) => {
                let element = self.expression(element)?;
                self.expect(&element, &[Type::Node, Type::Relationship], span)?;
                truth(self.has_labels(&element, labels)?)
            }
            Kind::Operator(Function::Xor, sides) => {
                truth(cypher_call(Function::Xor, self.conditions(sides)?, span))
            }
            Kind::Operator(function, operands) => self.operator(*function, operands, span)?,
            Kind::And(parts) => truth(Expression::And(self.conditions(parts)?)),
            Kind::Or(parts) => truth(Expression::Or(self.conditions(parts)?)),
            Kind::Not(inner) => truth(call(
                functions::Function::Not,
                vec![self.condition(inner)?],
                span,
            )),
            Kind::Compare(comparison, sides) => {
                let is_null_written = sides[1].kind == Kind::Literal(Term::Unbound);
                let sides = [self.expression(&sides[0])?, self.expression(&sides[1])?];
                if is_null_written {
                    let warning = Diagnostic::new("a comparison with null is never true").at(span);
                    self.context
                        .warnings
                        .push(warning.with_help(Some("write `IS NULL` or `IS NOT NULL`".into())));
                }
                truth(self.compare(*comparison, sides, span))
            }
            Kind::Text(test, sides) => truth(self.text_test(*test, sides, span)?),
            Kind::In(sides) => {
                let (item, list) = (self.expression(&sides[0])?, self.expression(&sides[1])?);
                self.expect(&list, &[Type::List], *sides[1].place)?;
                // A property that has several values on some nodes is no list on those that have one.
                let is_property =
                    matches!(sides[1].kind, Kind::Property(..)) && !list.known.has_elements;
                let making = if is_property {
                    Function::Listed
                } else {
                    Function::AsList
                };
                let list = self.as_list(list, making, *sides[1].place)?;
                let sides = [item.expression, list.expression];
                truth(Expression::InList(
                    Box::new(sides),
                    Equality::Plain(Semantics::Cypher),
                ))
            }
            Kind::IsNull(inner) => {
                let value = self.expression(inner)?;
                truth(not(self.has_value(value)))
            }
            Kind::Call {
                name,
                is_distinct,
                arguments,
            } => self.call(name, *is_distinct, arguments, span)?,
            Kind::Case(case) => self.case(case, span)?,
            Kind::Comprehension(iteration, value) => {
                self.comprehension(iteration, value.as_deref(), span)?
            }
            Kind::Quantified(quantifier, iteration) => {
                truth(self.quantified(*quantifier, iteration, span)?)
            }
            Kind::Reduce(reduce) => self.reduce(reduce, span)?,
            Kind::Pattern(_) => {
                let error =
                    fault::UNEXPECTED_SYNTAX.error("a pattern is a condition, and no value");
                return Err(error
                    .at(span)
                    .help("write `EXISTS { … }` or `COUNT { … }` around it"));
            }
            Kind::Subquery(SubqueryKind::Exists, body) => truth(self.exists(body)?),
            Kind::Subquery(kind, body) => self.subquery(*kind, body)?,
        })
    }

    fn parameter(&self, name: &str, span: Span) -> Result<&Term> {
        self.run.parameters.get(name).ok_or_else(|| {
            let error = fault::MISSING_PARAMETER
                .error(format_args!("`${}` has no value", spell::name(name)));
            error
                .at(span)
                .help("give it one with `--param NAME=VALUE`, or in a program beside the statement")
        })
    }

    pub(super) fn variable(&self, name: &str, span: Span) -> Result<Value> {
        if let Some(value) = self.scope.get(name) {
            return Ok(value.clone());
        }
        let shown = spell::name(name);
        if self
            .grouping
            .as_ref()
            .is_some_and(|grouping| grouping.scope.contains_key(name))
        {
            let message =
                format!("`{shown}` stands beside an aggregate, and is no key of the group");
            let error = fault::AMBIGUOUS_AGGREGATION.error(message);
            return Err(error
                .at(span)
                .help("make it a column of its own, or group in a `WITH` before"));
        }
        let known = self
            .scope
            .keys()
            .filter(|name| !super::is_made_up(name))
            .take(8);
        let help = match Vec::from_iter(known.map(|name| spell::name(name))).join("`, `") {
            known if known.is_empty() => {
                "there is no variable here; a string is written in 'quotation marks'".to_owned()
            }
            known => format!("here there is `{known}`; a `WITH` keeps only what it lists"),
        };
        Err(fault::UNDEFINED_VARIABLE
            .error(format_args!("`{shown}` is not defined"))
            .at(span)
            .help(help))
    }

    fn map(&mut self, entries: &[(Word, tree::Expression)], span: Span) -> Result<Value> {
        let mut parts = Vec::new();
        for (key, value) in entries {
            parts.extend([
                Value::constant(&Term::string(&key.text), *key.place),
                self.expression(value)?,
            ]);
        }
        Value::compound(Shape::Map, parts, span)
    }

    fn map_projection(
        &mut self,
        of: &tree::Expression,
        has_all: bool,
        entries: &[(Word, tree::Expression)],
        span: Span,
    ) -> Result<Value> {
        let element = self.expression(of)?;
        self.expect(&element, &[Type::Node, Type::Relationship, Type::Map], span)?;
        let listed = self.map(entries, span)?;
        let may_be_map = !matches!(element.known.own, Some(Type::Node | Type::Relationship));
        let known = Known {
            has_elements: listed.known.has_elements || may_be_map,
            ..Known::of(Type::Map)
        };
        let whole = if has_all {
            let all = cypher_call(Function::Properties, vec![element.expression], span);
            cypher_call(Function::Overlay, vec![all, listed.expression], span)
        } else {
            Expression::If(Box::new([
                self.has_value(element),
                listed.expression,
                Expression::no_value(),
            ]))
        };
        Ok(Value::new(whole, known))
    }

    fn operator(
        &mut self,
        function: Function,
        operands: &[tree::Expression],
        span: Span,
    ) -> Result<Value> {
        use Type::{Duration, Float, Integer, List, String, Time};
        let values = self.expressions(operands)?;
        let types = Vec::from_iter(values.iter().map(|value| value.known.own));
        let either = Known::any_of(values.iter().map(|value| value.known));
        let known = match (function, &types[..]) {
            (Function::Index, [Some(List), _]) => values[0].known.of_item(),
            (Function::Index, _) => Known {
                has_elements: values[0].known.has_elements,
                ..Known::ANY
            },
            (Function::Slice, _) => Known {
                own: Some(List),
                ..values[0].known
            },
            (Function::Add, [Some(List), Some(List)]) => either,
            (Function::Add, [Some(List), _] | [_, Some(List)]) => Known {
                own: Some(List),
                item: None,
                ..either
            },
            (Function::Add, [Some(String), Some(String)]) => Known::of(String),
            (Function::Add, [None, _] | [_, None]) => Known {
                own: None,
                item: None,
                ..either
            },
            (Function::Power, _) => Known::of(Float),
            _ if types.iter().all(|&own| own == Some(Integer)) => Known::of(Integer),
            _ => Known::any_of([]),
        };
        if !matches!(function, Function::Add | Function::Index | Function::Slice) {
            for (value, operand) in values.iter().zip(operands) {
                if !matches!(value.known.own, Some(Time | Duration)) {
                    self.expect(value, &[Integer, Float], *operand.place)?;
                }
            }
        }
        self.apply(function, values, known, span)
    }

    /// A call of `function`. If all the `arguments` are constants it is made now, so that
    /// `date('2020-01-31')` is a constant to the planner too.
    pub(super) fn apply(
        &mut self,
        function: Function,
        arguments: Vec<Value>,
        known: Known,
        span: Span,
    ) -> Result<Value> {
        let needs_graph = function.reads_graph() && arguments[0].known.has_elements;
        match needs_graph {
            true => Ok(unfolded(
                functions::Function::Cypher(function),
                arguments,
                known,
                span,
            )),
            false => self.fold(
                functions::Function::Cypher(function),
                arguments,
                known,
                span,
            ),
        }
    }

    pub(super) fn fold(
        &mut self,
        function: functions::Function,
        arguments: Vec<Value>,
        known: Known,
        span: Span,
    ) -> Result<Value> {
        self.volatile_calls += usize::from(function.is_volatile());
        let is_constant = |value: &Value| matches!(value.expression, Expression::Constant(_));
        if !arguments.iter().all(is_constant) || (function.is_volatile() && !self.needs_constant) {
            return Ok(unfolded(function, arguments, known, span));
        }

        let terms = Vec::from_iter(
            arguments
                .iter()
                .filter_map(Value::as_constant)
                .map(Scalar::from),
        );
        let call = Call::new(
            function,
            Semantics::Cypher,
            &[],
            span,
            &Environment::new(None),
        )?;
        let watch = &mut |bytes| match bytes <= FOLDED_BYTES {
            true => Ok(()),
            false => Err(Error::new(
                ErrorKind::Limit,
                "this value is too large to be written out",
            )),
        };
        match call.apply(&terms, watch) {
            Ok(value) => Ok(Value::constant(
                &value.map_or(Term::Unbound, Scalar::into_term),
                span,
            )),
            Err(error) if self.needs_constant => Err(error),
            // It is an error only if some row comes here.
            Err(_) => Ok(unfolded(function, arguments, known, span)),
        }
    }

    pub(super) fn compare(
        &self,
        comparison: Comparison,
        sides: [Value; 2],
        span: Span,
    ) -> Expression {
        let as_node = |side: &Value| {
            let variable = side
                .as_variable()
                .filter(|&it| self.frame.certain.contains(it));
            variable
                .filter(|_| side.known.own == Some(Type::Node))
                .cloned()
        };
        match (comparison, sides.each_ref().map(as_node)) {
            (Comparison::Equal, [Some(left), Some(right)]) => same(&left, &right, span),
            (Comparison::NotEqual, [Some(left), Some(right)]) => not(same(&left, &right, span)),
            _ => call(
                functions::Function::Compare(comparison),
                sides.map(|side| side.expression).into(),
                span,
            ),
        }
    }

    /// Whether `value` is not null.
    pub(super) fn has_value(&self, value: Value) -> Expression {
        match value.expression {
            Expression::Variable(variable) => Expression::Bound(self.witness_of(variable)),
            other => Expression::Coalesce(vec![
                cypher_call(Function::IsValue, vec![other], Span::default()),
                literal(false),
            ]),
        }
    }

    /// These are SPARQL's own functions, which the order of values and the text search know.
    fn text_test(
        &mut self,
        test: TextTest,
        sides: &[tree::Expression; 2],
        span: Span,
    ) -> Result<Expression> {
        let text = self.expression(&sides[0])?;
        let mut part = self.expression(&sides[1])?;
        let function = match test {
            TextTest::StartsWith => functions::Function::StrStarts,
            TextTest::EndsWith => functions::Function::StrEnds,
            TextTest::Contains => functions::Function::Contains,
            TextTest::Matches => {
                let [open, close] =
                    ["^(?:", ")$"].map(|text| Value::constant(&Term::string(text), span));
                part = self.fold(
                    functions::Function::Concat,
                    vec![open, part, close],
                    Known::of(Type::String),
                    span,
                )?;
                functions::Function::Regex
            }
        };
        Ok(call(function, vec![text.expression, part.expression], span))
    }
}

fn unfolded(
    function: functions::Function,
    arguments: Vec<Value>,
    known: Known,
    span: Span,
) -> Value {
    Value::new(
        call(
            function,
            arguments
                .into_iter()
                .map(|value| value.expression)
                .collect(),
            span,
        ),
        known,
    )
}
