//! Expressions: functions by their names, and aggregates as variables of their group.

use std::ops::RangeInclusive;

use wendb_value::compound::Shape;
use wendb_value::encoding::Parts;
use wendb_value::functions::{CastType, Function, NAMED_FUNCTIONS, NATIVE_FUNCTIONS};
use wendb_value::spelling::visible;
use wendb_value::xsd::XSD;
use wendb_value::{Semantics, Span};

use super::{Lowered, Lowering, compound, extend};
use crate::algebra::{Aggregate, Constant, Equality, Expression, Name, Pattern, Role, Variable};
use crate::syntax::statement::{self as tree, ExpressionKind, Operator};
use crate::{Language, SyntaxError, limits};

/// The words of all the functions of `language`, in capitals.
pub fn function_words(language: Language) -> impl Iterator<Item = &'static str> {
    let others = ["BOUND", "IF", "COALESCE", "URI", "ISURI"];
    let native = ["LIST", "MAP", "POWER", "COLLECT"].into_iter();
    named_functions(language)
        .map(|&(_, word, _)| word)
        .chain(others)
        .chain(native.filter(move |_| language == Language::Native))
}

fn named_functions(
    language: Language,
) -> impl Iterator<Item = &'static (Function, &'static str, RangeInclusive<usize>)> {
    let native = NATIVE_FUNCTIONS.iter();
    NAMED_FUNCTIONS
        .iter()
        .chain(native.filter(move |_| language == Language::Native))
}

/// What an expression's variables and aggregates refer to.
#[derive(Default)]
pub(super) struct Scope {
    /// The aggregates that have been met so far; `None` where there can be none.
    pub aggregates: Option<Vec<Aggregate>>,
    /// The variables that have been met outside any aggregate, with their places.
    pub variables: Vec<(Variable, Span)>,
    /// If `BNODE("label")` has been met: a variable with a new blank node for each solution. The
    /// function takes it as a further argument, and so gives one node for each solution and label.
    seed: Option<Variable>,
}

impl Scope {
    /// For expressions on single solutions.
    pub fn of_solutions() -> Scope {
        Scope::default()
    }

    /// For the expressions of `SELECT`, `HAVING` and `ORDER BY`, which may be on groups.
    pub fn of_results() -> Scope {
        Scope {
            aggregates: Some(Vec::new()),
            ..Scope::default()
        }
    }

    /// `input` with the variable that the expressions met since the last call need, if they do.
    pub fn seeded(&mut self, input: Pattern) -> Pattern {
        let Some(seed) = self.seed.take() else {
            return input;
        };
        let span = input.span;
        extend(input, seed, new_blank_node(span), span)
    }
}

fn new_blank_node(span: Span) -> Expression {
    Expression::Call(Function::BNode, Vec::new(), Semantics::Strict, span)
}

fn check_arity(name: &Name, given: usize, allowed: RangeInclusive<usize>) -> Lowered<()> {
    if allowed.contains(&given) {
        return Ok(());
    }
    let takes = match allowed.into_inner() {
        (1, 1) => "1 argument".to_owned(),
        (fewest, most) if fewest == most => format!("{most} arguments"),
        (fewest, most) => format!("{fewest} or {most} arguments"),
    };
    let message = format!("`{name}` takes {takes}, and is given {given}");
    Err(SyntaxError::new(name.span, message))
}

fn unknown_function(name: &Name, language: Language) -> SyntaxError {
    let message = format!("there is no function `{}`", visible(&name.to_string()));
    let written = name.text.to_ascii_uppercase();
    let nearest = function_words(language)
        .map(|word| (strsim::damerau_levenshtein(word, &written), word))
        .min()
        .filter(|(distance, word)| distance * 3 <= word.len());
    let help = match nearest {
        _ if function_words(Language::Native).any(|word| word == written) && !name.quoted => {
            "only the native language has it".to_owned()
        }
        Some((_, word)) => format!("did you mean `{word}`?"),
        None if language == Language::Native => {
            "the functions are those of SPARQL 1.1, casts such as `xsd:integer`, and those of lists, such as `SIZE` and `LIST_SUM`".to_owned()
        }
        None => "the functions are those of SPARQL 1.1, and casts such as `xsd:integer`".to_owned(),
    };
    SyntaxError::new(name.span, message).help(help)
}

impl Lowering {
    pub(super) fn expressions(
        &mut self,
        expressions: Vec<tree::Expression>,
        scope: &mut Scope,
    ) -> Lowered<Vec<Expression>> {
        let mut lowered = Vec::with_capacity(expressions.len());
        for expression in expressions {
            lowered.push(limits::with_stack(|| self.expression(expression, scope))?);
        }
        Ok(lowered)
    }

    pub(super) fn expression(
        &mut self,
        expression: tree::Expression,
        scope: &mut Scope,
    ) -> Lowered<Expression> {
        let span = expression.span;
        match expression.kind {
            ExpressionKind::Variable(name) => {
                let variable = self.variable(&name);
                scope.variables.push((variable.clone(), span));
                Ok(Expression::Variable(variable))
            }
            ExpressionKind::Constant(constant) => Ok(Expression::Constant(constant)),
            ExpressionKind::Exists(group) => Ok(Expression::Exists(Box::new(self.group(group)?))),
            ExpressionKind::Operation(operator, operands) => Ok(operation(
                operator,
                self.expressions(operands, scope)?,
                self.semantics(),
                span,
            )),
            ExpressionKind::Call(name, arguments) => {
                let arguments = self.expressions(arguments, scope)?;
                self.call(&name, arguments, span, scope)
            }
            ExpressionKind::Aggregate(aggregate) => {
                let result = self.aggregate(*aggregate, None, span, scope)?;
                Ok(Expression::Variable(result))
            }
        }
    }

    /// Notes an aggregate in `scope`, and returns the variable that takes its value. That is `name`
    /// if one is given, and otherwise the variable of an equal aggregate or a hidden one.
    pub(super) fn aggregate(
        &mut self,
        aggregate: tree::Aggregate,
        name: Option<Variable>,
        span: Span,
        scope: &mut Scope,
    ) -> Lowered<Variable> {
        let function = aggregate.function;
        let Some(known) = &mut scope.aggregates else {
            let message = format!("`{}` cannot stand here", function.keyword());
            let help = "an aggregate belongs in `SELECT`, `HAVING` or `ORDER BY`, and not in \
                        another; to go on from its value, use a subquery";
            return Err(SyntaxError::new(span, message).help(help));
        };
        let mut inner = Scope::of_solutions();
        let argument = aggregate
            .argument
            .map(|argument| self.expression(argument, &mut inner));
        let mut argument = argument.transpose()?;
        if let (Some(seed), Some(argument)) = (inner.seed, &mut argument) {
            replace_seed(argument, &seed);
        }
        // Native solutions are distinct in any case.
        let distinct = aggregate.distinct && (argument.is_some() || self.is_sparql());
        let equal = known.iter().find(|other| {
            other.function == function && other.argument == argument && other.distinct == distinct
        });
        if let (Some(equal), None) = (equal, &name) {
            return Ok(equal.variable.clone());
        }
        if known.len() == limits::PARTS {
            let message = format!("the statement has more than {} aggregates", limits::PARTS);
            return Err(SyntaxError::limit(span, message));
        }
        let variable =
            name.unwrap_or_else(|| self.hidden(Role::Computed, &function.keyword().to_lowercase()));
        known.push(Aggregate {
            variable: variable.clone(),
            function,
            argument,
            distinct,
            semantics: self.semantics(),
            span,
        });
        Ok(variable)
    }

    fn call(
        &mut self,
        name: &Name,
        mut arguments: Vec<Expression>,
        span: Span,
        scope: &mut Scope,
    ) -> Lowered<Expression> {
        if name.quoted || name.text.contains(':') {
            return self.call_by_iri(name, arguments, span);
        }
        let word = name.text.to_ascii_uppercase();
        let mut shapes = Shape::WRITTEN.into_iter().filter(|_| !self.is_sparql());
        if let Some(shape) = shapes.find(|shape| shape.keyword() == word) {
            return compound::lower(shape, arguments, span);
        }
        let word = match word.as_str() {
            "POWER" => "POW",
            "COALESCE" => return Ok(Expression::Coalesce(arguments)),
            "BOUND" => return self.bound(name, arguments, span),
            "IF" => {
                check_arity(name, arguments.len(), 3..=3)?;
                let branches = arguments.try_into().expect("the arity is checked");
                return Ok(Expression::If(branches));
            }
            "URI" => "IRI",
            "ISURI" => "ISIRI",
            other => other,
        };
        let found = named_functions(self.language).find(|&&(_, known, _)| known == word);
        let (function, _, arity) = found
            .cloned()
            .ok_or_else(|| unknown_function(name, self.language))?;
        check_arity(name, arguments.len(), arity)?;
        // The `qty` of `ALONG(?p, qty)` is no node, and must not be looked up as one.
        if function == Function::Along
            && let Expression::Constant(property) = &mut arguments[1]
            && let Constant::Name(name) | Constant::NameOrLiteral(name, _) = &*property
        {
            *property = Constant::of_term(Parts::String(&name.text), name.span);
        }
        if function == Function::BNode && !arguments.is_empty() {
            let seed = scope
                .seed
                .get_or_insert_with(|| self.hidden(Role::Computed, "solution"));
            arguments.insert(0, Expression::Variable(seed.clone()));
        }
        Ok(Expression::Call(
            function,
            arguments,
            self.semantics(),
            span,
        ))
    }

    fn bound(
        &self,
        name: &Name,
        mut arguments: Vec<Expression>,
        span: Span,
    ) -> Lowered<Expression> {
        check_arity(name, arguments.len(), 1..=1)?;
        match arguments.remove(0) {
            Expression::Variable(variable) => Ok(Expression::Bound(variable)),
            _ if self.is_sparql() => Err(SyntaxError::new(span, "`BOUND` takes a variable")),
            // The native language asks of any expression whether it has a value. `ISBLANK` has
            // one exactly if its argument has.
            other => {
                let truth = |text| Expression::Constant(Constant::typed(text, "boolean", span));
                let probe =
                    Expression::Call(Function::IsBlank, vec![other], self.semantics(), span);
                let if_any = Expression::If(Box::new([probe, truth("true"), truth("true")]));
                Ok(Expression::Coalesce(vec![if_any, truth("false")]))
            }
        }
    }

    fn call_by_iri(
        &mut self,
        name: &Name,
        arguments: Vec<Expression>,
        span: Span,
    ) -> Lowered<Expression> {
        if let Some(target) = self.cast_type(name) {
            check_arity(name, arguments.len(), 1..=1)?;
            return Ok(Expression::Call(
                Function::Cast(target),
                arguments,
                self.semantics(),
                span,
            ));
        }
        let mut unknown = unknown_function(name, self.language);
        if !self.is_sparql() {
            return Err(unknown);
        }
        // To SPARQL this is a valid call of an extension, and one that is missing gives no value.
        unknown.message += ", so this call has no value";
        self.context.warnings.push(unknown.into());
        Ok(Expression::no_value())
    }

    fn cast_type(&self, name: &Name) -> Option<CastType> {
        if name.quoted {
            return CastType::named(name.text.strip_prefix(XSD)?);
        }
        let (prefix, local) = name.text.split_once(':')?;
        let mut declared = self.context.prefixes.iter();
        let is_xsd = match declared.rfind(|(known, _)| known == prefix) {
            Some((_, namespace)) => namespace == XSD,
            None => prefix == "xsd",
        };
        CastType::named(local).filter(|_| is_xsd)
    }
}

/// Makes each `BNODE("label")` with this seed a new node. An aggregate's argument is evaluated once
/// for each solution, so it needs no seed of the solution's own.
fn replace_seed(expression: &mut Expression, seed: &Variable) {
    match expression {
        Expression::Variable(name) if name == seed => *expression = new_blank_node(Span::default()),
        _ => {
            for argument in expression.arguments_mut() {
                replace_seed(argument, seed);
            }
        }
    }
}

fn operation(
    operator: Operator,
    mut operands: Vec<Expression>,
    semantics: Semantics,
    span: Span,
) -> Expression {
    let function = match operator {
        Operator::Or => return Expression::Or(operands),
        Operator::And => return Expression::And(operands),
        Operator::In => {
            return Expression::In(
                Box::new(operands.remove(0)),
                operands,
                Equality::Plain(semantics),
            );
        }
        Operator::InList => {
            let sides = operands
                .try_into()
                .expect("`IN` stands between two operands");
            return Expression::InList(sides, Equality::Plain(semantics));
        }
        Operator::Remainder => Function::Remainder,
        Operator::Not => Function::Not,
        Operator::Compare(comparison) => Function::Compare(comparison),
        Operator::Add => Function::Add,
        Operator::Subtract => Function::Subtract,
        Operator::Multiply => Function::Multiply,
        Operator::Divide => Function::Divide,
        Operator::Plus => Function::UnaryPlus,
        Operator::Minus => Function::UnaryMinus,
    };
    Expression::Call(function, operands, semantics, span)
}
