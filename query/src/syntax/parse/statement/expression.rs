//! Expressions, from the loosest operator to the tightest.

use wendb_value::spelling::bare_literal;

use super::Parser;
use super::terms::{bracketed_iri, number};
use crate::algebra::{AggregateFunction, Constant, Name, Suffix};
use crate::limits;
use crate::syntax::parse::compound::opening;
use crate::syntax::parse::lexical::{
    Parsed, expected, invalid, over_limit, require, sign, skip, word,
};
use crate::syntax::parse::path::comparison;
use crate::syntax::statement::{Aggregate, Expression, ExpressionKind, Operator};

const OPERAND: &str = "a `?variable`, a value or a function";

const AGGREGATES: [(&str, AggregateFunction); 8] = [
    ("count", AggregateFunction::Count),
    ("sum", AggregateFunction::Sum),
    ("avg", AggregateFunction::Average),
    ("min", AggregateFunction::Min),
    ("max", AggregateFunction::Max),
    ("collect", AggregateFunction::Collect),
    ("sample", AggregateFunction::Sample),
    (
        "group_concat",
        AggregateFunction::GroupConcat(String::new()),
    ),
];

type Operand<'a> = fn(&mut Parser, &'a str) -> Parsed<'a, Expression>;

/// Whether the native word that comes next is arithmetic, although a name may hold minus signs.
/// `5-3`, `-x` and `2-1-?x` are. `first-name`, `2020-01-31` and the number `-3` are not.
fn is_arithmetic_word(input: &str) -> bool {
    let Ok((rest, word)) = word(input) else {
        return false;
    };
    let Some((left, right)) = word.split_once('-') else {
        return false;
    };
    let begins_with_number = number(left).is_some_and(|(text, _)| text == left);
    let goes_on = rest.starts_with('(') || word.ends_with('-') && rest.starts_with(['?', '$']);
    (left.is_empty() || begins_with_number)
        && bare_literal(word).is_none()
        && (!right.contains('-') || goes_on)
}

impl Parser {
    /// Makes the expression that reaches from `start` to `rest`, unless it is too tall.
    fn made<'a>(
        &mut self,
        start: &'a str,
        rest: &'a str,
        kind: ExpressionKind,
    ) -> Parsed<'a, Expression> {
        let below = match &kind {
            ExpressionKind::Variable(_) | ExpressionKind::Constant(_) => None,
            ExpressionKind::Exists(_) => Some(self.tallest),
            ExpressionKind::Operation(_, operands) | ExpressionKind::Call(_, operands) => {
                operands.iter().map(|operand| operand.height).max()
            }
            ExpressionKind::Aggregate(aggregate) => {
                aggregate.argument.as_ref().map(|argument| argument.height)
            }
        };
        let height = below.map_or(0, |height| height + 1);
        if height > limits::DEPTH {
            return over_limit(start, limits::DEPTH, "operators applied to one another");
        }
        self.tallest = self.tallest.max(height);
        let span = self.span(start, rest);
        Ok((rest, Expression { kind, span, height }))
    }

    pub(super) fn expression<'a>(&mut self, input: &'a str) -> Parsed<'a, Expression> {
        self.nested(input, |parser| {
            parser.connected(input, "||", Operator::Or, |parser, input| {
                parser.connected(input, "&&", Operator::And, Parser::relation)
            })
        })
    }

    fn connected<'a>(
        &mut self,
        start: &'a str,
        connective: &str,
        operator: Operator,
        operand: Operand<'a>,
    ) -> Parsed<'a, Expression> {
        let (mut input, first) = operand(self, start)?;
        if sign(input, connective).is_none() {
            return Ok((input, first));
        }
        let mut operands = vec![first];
        while let Some(after) = sign(input, connective) {
            let (rest, next) = operand(self, after)?;
            operands.push(next);
            input = rest;
        }
        self.made(start, input, ExpressionKind::Operation(operator, operands))
    }

    fn relation<'a>(&mut self, input: &'a str) -> Parsed<'a, Expression> {
        let (rest, left) = self.sum(input)?;
        if self.is_sparql() && bracketed_iri(skip(rest)).is_some() {
            return invalid(
                rest,
                "SPARQL reads an IRI from this `<` to the next `>`",
                "if it compares, put a space after it",
            );
        }
        if let Some((rest, comparison)) = comparison(rest) {
            let (rest, right) = self.sum(rest)?;
            let compared =
                ExpressionKind::Operation(Operator::Compare(comparison), vec![left, right]);
            return self.made(input, rest, compared);
        }
        let after_not = self.keyword(rest, "not");
        let Some(after_in) = self.keyword(after_not.unwrap_or(rest), "in") else {
            return Ok((rest, left));
        };
        if !self.is_sparql() && sign(after_in, "(").is_none() {
            let (rest, list) = self.sum(after_in)?;
            if let ExpressionKind::Constant(constant) = &list.kind
                && matches!(
                    constant,
                    Constant::Name(_)
                        | Constant::NameOrLiteral(..)
                        | Constant::Literal {
                            suffix: Suffix::None,
                            ..
                        }
                )
            {
                return expected(after_in, "`(`, or a list");
            }
            let within = ExpressionKind::Operation(Operator::InList, vec![left, list]);
            return self.negated_if(after_not.is_some(), input, rest, within);
        }
        let (rest, mut operands) = self.arguments(after_in)?;
        operands.insert(0, left);
        let within = ExpressionKind::Operation(Operator::In, operands);
        self.negated_if(after_not.is_some(), input, rest, within)
    }

    fn negated_if<'a>(
        &mut self,
        negated: bool,
        start: &'a str,
        rest: &'a str,
        kind: ExpressionKind,
    ) -> Parsed<'a, Expression> {
        let (_, inner) = self.made(start, rest, kind)?;
        if !negated {
            return Ok((rest, inner));
        }
        let negation = ExpressionKind::Operation(Operator::Not, vec![inner]);
        self.made(start, rest, negation)
    }

    fn sum<'a>(&mut self, input: &'a str) -> Parsed<'a, Expression> {
        let operators = [("+", Operator::Add), ("-", Operator::Subtract)];
        self.left_to_right(input, &operators, |parser, input| {
            let operators = [
                ("*", Operator::Multiply),
                ("/", Operator::Divide),
                ("%", Operator::Remainder),
            ];
            // SPARQL has no `%`.
            let known = if parser.is_sparql() { 2 } else { 3 };
            parser.left_to_right(input, &operators[..known], Parser::unary)
        })
    }

    fn left_to_right<'a>(
        &mut self,
        start: &'a str,
        operators: &[(&str, Operator)],
        operand: Operand<'a>,
    ) -> Parsed<'a, Expression> {
        let (mut input, mut left) = operand(self, start)?;
        while let Some((after, operator)) = operators
            .iter()
            .find_map(|&(text, operator)| Some((sign(input, text)?, operator)))
        {
            let (rest, right) = operand(self, after)?;
            let applied = ExpressionKind::Operation(operator, vec![left, right]);
            (input, left) = self.made(start, rest, applied)?;
        }
        Ok((input, left))
    }

    fn unary<'a>(&mut self, input: &'a str) -> Parsed<'a, Expression> {
        let start = skip(input);
        let is_number = number(start).is_some();
        let operator = match start.chars().next() {
            Some('!') => Operator::Not,
            Some('+') if !is_number => Operator::Plus,
            Some('-') if !is_number && (self.is_sparql() || is_arithmetic_word(start)) => {
                Operator::Minus
            }
            _ => return self.primary(input),
        };
        // SPARQL allows one such sign, and the native language any number.
        let (rest, operand) = if self.is_sparql() {
            self.primary(&start[1..])?
        } else {
            self.nested(input, |parser| parser.unary(&start[1..]))?
        };
        self.made(
            input,
            rest,
            ExpressionKind::Operation(operator, vec![operand]),
        )
    }

    /// Expressions in parentheses, with `,` between them.
    fn arguments<'a>(&mut self, input: &'a str) -> Parsed<'a, Vec<Expression>> {
        let (mut input, ()) = require(input, "(", "`(`")?;
        let mut arguments = Vec::new();
        while sign(input, ")").is_none() {
            if !arguments.is_empty() {
                (input, ()) = require(input, ",", "an operator, `,` or `)`")?;
            }
            let (rest, argument) = self.expression(input)?;
            arguments.push(argument);
            input = rest;
        }
        Ok((&skip(input)[1..], arguments))
    }

    /// What follows `FILTER` or `HAVING`: a call, `EXISTS`, or an expression in parentheses.
    pub(super) fn constraint<'a>(&mut self, input: &'a str) -> Parsed<'a, Expression> {
        let (rest, condition) = self.primary(input)?;
        let needs_parentheses = match condition.kind {
            ExpressionKind::Variable(_) => true,
            ExpressionKind::Constant(_) => self.is_sparql(),
            _ => false,
        };
        if needs_parentheses && sign(input, "(").is_none() {
            return expected(input, "`(`, a function or `EXISTS`");
        }
        Ok((rest, condition))
    }

    /// A term, a call, `EXISTS`, or an expression in parentheses.
    pub(super) fn primary<'a>(&mut self, input: &'a str) -> Parsed<'a, Expression> {
        if let Some(inside) = sign(input, "(") {
            let (rest, inner) = self.expression(inside)?;
            return Ok((require(rest, ")", "an operator or `)`")?.0, inner));
        }
        if let Some((rest, variable)) = self.try_variable(input) {
            return self.made(input, rest, ExpressionKind::Variable(variable.name));
        }
        if self.begins_with_any(input, &["not", "exists"]) {
            return self.exists(input);
        }
        if let Some((inside, kind)) = self.inside_aggregate(input) {
            let (rest, aggregate) = self.aggregate(inside, kind)?;
            return self.made(input, rest, ExpressionKind::Aggregate(Box::new(aggregate)));
        }
        match self.operand(input)? {
            (rest, constant)
                if sign(rest, "(").is_some()
                    && let Some(function) = constant.word().cloned() =>
            {
                let (rest, arguments) = self.arguments(rest)?;
                self.made(input, rest, ExpressionKind::Call(function, arguments))
            }
            (rest, constant) => self.made(input, rest, ExpressionKind::Constant(constant)),
        }
    }

    /// A constant, or the name of a function.
    fn operand<'a>(&mut self, input: &'a str) -> Parsed<'a, Constant> {
        if self.is_sparql() {
            let start = skip(input);
            let rest = start.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
            let is_function =
                start.starts_with(|c: char| c.is_ascii_alphabetic()) && sign(rest, "(").is_some();
            if !is_function {
                return self.constant(input, OPERAND);
            }
            let function = Name::bare(&start[..start.len() - rest.len()], self.span(start, rest));
            return Ok((rest, Constant::Name(function)));
        }
        if let Some(found) = self.try_number(input).filter(|_| is_arithmetic_word(input)) {
            return Ok(found);
        }
        // Here a list is a call, whose items may be any expressions.
        if opening(input).is_some() {
            return self.source.single_constant(input, OPERAND);
        }
        let (rest, mut constant) = self.constant(input, OPERAND)?;
        if let Constant::Name(name) = &constant
            && !name.quoted
            && ["TRUE", "FALSE"].contains(&name.text.as_str())
        {
            constant = Constant::of_word(Name::bare(name.text.to_ascii_lowercase(), name.span));
        }
        Ok((rest, constant))
    }

    fn exists<'a>(&mut self, input: &'a str) -> Parsed<'a, Expression> {
        let after_not = self.keyword(input, "not");
        let (after, ()) = self.require_keyword(after_not.unwrap_or(input), "exists", "`EXISTS`")?;
        self.source.spend(input)?;
        let tallest_outside = std::mem::take(&mut self.tallest);
        let (rest, group) = self.group(after)?;
        let test = self.negated_if(
            after_not.is_some(),
            input,
            rest,
            ExpressionKind::Exists(group),
        );
        self.tallest = self.tallest.max(tallest_outside);
        test
    }

    /// The input after an aggregate's word and parenthesis, if those come next.
    pub(super) fn inside_aggregate<'a>(
        &self,
        input: &'a str,
    ) -> Option<(&'a str, AggregateFunction)> {
        AGGREGATES
            .into_iter()
            .filter(|(_, kind)| *kind != AggregateFunction::Collect || !self.is_sparql())
            .find_map(|(word, kind)| Some((sign(self.keyword(input, word)?, "(")?, kind)))
    }

    fn aggregate<'a>(
        &mut self,
        inside: &'a str,
        mut function: AggregateFunction,
    ) -> Parsed<'a, Aggregate> {
        let after_distinct = self.keyword(inside, "distinct");
        let start = after_distinct.unwrap_or(inside);
        let (mut rest, argument) = match sign(start, "*") {
            Some(rest) if function == AggregateFunction::Count => (rest, None),
            _ => self
                .expression(start)
                .map(|(rest, argument)| (rest, Some(argument)))?,
        };
        if let AggregateFunction::GroupConcat(separator) = &mut function {
            *separator = " ".to_owned();
            if let Some(after) = sign(rest, ";") {
                let (after, ()) = self.require_keyword(after, "separator", "`SEPARATOR`")?;
                (rest, *separator) = self.string(require(after, "=", "`=`")?.0)?;
            }
        }
        let aggregate = Aggregate {
            function,
            distinct: after_distinct.is_some(),
            argument,
        };
        Ok((require(rest, ")", "an operator or `)`")?.0, aggregate))
    }
}
