//! The expressions of `FILTER` and `ORDER BY`.

use super::lexical::{
    Parsed, Source, expected, invalid, keyword, require, sign, skip, unsupported,
};
use super::path::comparison;
use crate::syntax::pattern::{Expression, Function};
use crate::syntax::spelling::bare_literal;
use crate::syntax::tree::{Constant, End};

/// Each function's name, and the fewest and the most arguments that it takes.
const FUNCTIONS: [(&str, Function, usize, usize); 26] = [
    ("bound", Function::Bound, 1, 1),
    ("if", Function::If, 3, 3),
    ("coalesce", Function::Coalesce, 0, usize::MAX),
    ("sameterm", Function::SameTerm, 2, 2),
    ("isiri", Function::IsIri, 1, 1),
    ("isuri", Function::IsIri, 1, 1),
    ("isblank", Function::IsBlank, 1, 1),
    ("isliteral", Function::IsLiteral, 1, 1),
    ("isnumeric", Function::IsNumeric, 1, 1),
    ("str", Function::Str, 1, 1),
    ("lang", Function::Lang, 1, 1),
    ("datatype", Function::Datatype, 1, 1),
    ("langmatches", Function::LangMatches, 2, 2),
    ("strlen", Function::StrLen, 1, 1),
    ("substr", Function::SubStr, 2, 3),
    ("ucase", Function::UCase, 1, 1),
    ("lcase", Function::LCase, 1, 1),
    ("strstarts", Function::StrStarts, 2, 2),
    ("strends", Function::StrEnds, 2, 2),
    ("contains", Function::Contains, 2, 2),
    ("strbefore", Function::StrBefore, 2, 2),
    ("strafter", Function::StrAfter, 2, 2),
    ("concat", Function::Concat, 0, usize::MAX),
    ("encode_for_uri", Function::EncodeForUri, 1, 1),
    ("regex", Function::Regex, 2, 3),
    ("replace", Function::Replace, 3, 4),
];

fn arithmetic<T>(input: &str) -> Parsed<'_, T> {
    invalid(
        input,
        "arithmetic is not supported",
        "compare with the result instead; a name with such signs goes in <angle brackets>",
    )
}

impl Source {
    fn call<'a>(
        &self,
        function: Function,
        arguments: Vec<Expression>,
        [start, rest]: [&'a str; 2],
    ) -> Parsed<'a, Expression> {
        Ok((
            rest,
            Expression::Call(function, arguments, self.span(start, rest)),
        ))
    }

    fn expression<'a>(&self, input: &'a str) -> Parsed<'a, Expression> {
        self.nested(input, || {
            self.chain(input, "||", Function::Or, |this, input| {
                this.chain(input, "&&", Function::And, Self::relation)
            })
        })
    }

    fn chain<'a>(
        &self,
        start: &'a str,
        connective: &str,
        function: Function,
        operand: fn(&Self, &'a str) -> Parsed<'a, Expression>,
    ) -> Parsed<'a, Expression> {
        let (mut input, mut parts) = (start, Vec::new());
        loop {
            let (rest, part) = operand(self, input)?;
            match sign(rest, connective) {
                None if parts.is_empty() => return Ok((rest, part)),
                None => {
                    return self.call(
                        function,
                        parts.into_iter().chain([part]).collect(),
                        [start, rest],
                    );
                }
                Some(after) => input = after,
            }
            parts.push(part);
        }
    }

    fn relation<'a>(&self, input: &'a str) -> Parsed<'a, Expression> {
        let (rest, left) = self.unary(input)?;
        if let Some((rest, operator)) = comparison(rest) {
            let (rest, right) = self.unary(rest)?;
            return self.call(
                Function::Compare(operator),
                vec![left, right],
                [input, rest],
            );
        }
        let negated = keyword(rest, "not");
        let Some(rest) = keyword(negated.unwrap_or(rest), "in") else {
            return Ok((rest, left));
        };
        let (rest, list) = self.arguments(rest)?;
        let (_, within) = self.call(
            Function::In,
            [left].into_iter().chain(list).collect(),
            [input, rest],
        )?;
        if negated.is_some() {
            self.call(Function::Not, vec![within], [input, rest])
        } else {
            Ok((rest, within))
        }
    }

    fn unary<'a>(&self, input: &'a str) -> Parsed<'a, Expression> {
        if let Some(after) = sign(input, "!") {
            let (rest, inner) = self.nested(input, || self.unary(after))?;
            return self.call(Function::Not, vec![inner], [input, rest]);
        }
        let (rest, value) = self.primary(input)?;
        if skip(rest).starts_with(['+', '-', '*', '/']) {
            arithmetic(rest)
        } else {
            Ok((rest, value))
        }
    }

    fn arguments<'a>(&self, input: &'a str) -> Parsed<'a, Vec<Expression>> {
        let (mut rest, mut arguments) = (require(input, "(", "`(`")?.0, Vec::new());
        while sign(rest, ")").is_none() {
            let (after, argument) = self.expression(if arguments.is_empty() {
                rest
            } else {
                require(rest, ",", "an operator, `,` or `)`")?.0
            })?;
            arguments.push(argument);
            rest = after;
        }
        Ok((&skip(rest)[1..], arguments))
    }

    /// A term, a call, `EXISTS`, or an expression in parentheses.
    pub(super) fn primary<'a>(&self, input: &'a str) -> Parsed<'a, Expression> {
        if let Some(inside) = sign(input, "(") {
            let (rest, inner) = self.expression(inside)?;
            return Ok((require(rest, ")", "an operator or `)`")?.0, inner));
        }
        let negated = keyword(input, "not");
        if let Some(after) = keyword(negated.unwrap_or(input), "exists") {
            self.spend(input)?;
            let (rest, group) = self.group(after)?;
            return if negated.is_some() {
                self.call(
                    Function::Not,
                    vec![Expression::Exists(group)],
                    [input, rest],
                )
            } else {
                Ok((rest, Expression::Exists(group)))
            };
        }
        if let Some(after) = negated {
            return expected(after, "`EXISTS`");
        }
        if sign(input, "+").is_some() {
            return arithmetic(input);
        }
        let (rest, mut end) = self.end(input, "a `?variable`, a value or a function")?;
        let End::Constant(Constant::Name(name)) = &mut end else {
            return Ok((rest, Expression::Term(end)));
        };
        if sign(rest, "(").is_none() {
            // A date has two minus signs, and a subtraction one.
            let subtracts = name.text.split_once('-').is_some_and(|(left, right)| {
                (left.is_empty() || bare_literal(left).is_some()) && !right.contains('-')
            });
            if !name.quoted && subtracts && bare_literal(&name.text).is_none() {
                return arithmetic(input);
            }
            if !name.quoted && ["TRUE", "FALSE"].contains(&name.text.as_str()) {
                name.text.make_ascii_lowercase();
            }
            return Ok((rest, Expression::Term(end)));
        }
        let Some(&(_, function, fewest, most)) = FUNCTIONS
            .iter()
            .find(|(known, ..)| name.text.eq_ignore_ascii_case(known))
        else {
            return unsupported(
                input,
                "the functions are those on strings, `REGEX`, `BOUND`, `IF`, `COALESCE` and the tests of a term's kind",
            );
        };
        let (rest, arguments) = self.arguments(rest)?;
        if !(fewest..=most).contains(&arguments.len()) {
            return invalid(
                input,
                "this function does not take this many arguments",
                "it takes what it does in SPARQL",
            );
        }
        self.call(function, arguments, [input, rest])
    }
}
