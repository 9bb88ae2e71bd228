//! SPARQL's property paths. They are the native paths without tests, counters, `_`, `&`, `except`
//! and `~`, and with at most one `^` and one of `*`, `+` and `?` on a step.

use super::Parser;
use super::terms::number;
use crate::algebra::{Name, Path, PathKind};
use crate::syntax::parse::lexical::{Parsed, invalid, require, sign, skip};

const STEP: &str = "an IRI, `a`, `^`, `!` or `(`";

impl Parser {
    pub(super) fn property_path<'a>(&mut self, input: &'a str) -> Parsed<'a, Path> {
        self.joined(input, "|", PathKind::Union, |parser, input| {
            parser.joined(input, "/", PathKind::Sequence, Parser::directed_step)
        })
    }

    fn joined<'a>(
        &mut self,
        start: &'a str,
        separator: &str,
        kind: fn(Vec<Path>) -> PathKind,
        operand: fn(&mut Parser, &'a str) -> Parsed<'a, Path>,
    ) -> Parsed<'a, Path> {
        let (mut input, first) = operand(self, start)?;
        if sign(input, separator).is_none() {
            return Ok((input, first));
        }
        let mut parts = vec![first];
        while let Some(after) = sign(input, separator) {
            let (rest, part) = operand(self, after)?;
            parts.push(part);
            input = rest;
        }
        self.spanned(start, input, kind(parts))
    }

    fn spanned<'a>(&self, start: &str, rest: &'a str, kind: PathKind) -> Parsed<'a, Path> {
        let span = self.span(start, rest);
        Ok((rest, Path { kind, span }))
    }

    fn directed_step<'a>(&mut self, input: &'a str) -> Parsed<'a, Path> {
        let Some(after) = sign(input, "^") else {
            return self.repeated_step(input);
        };
        let (rest, step) = self.repeated_step(after)?;
        self.spanned(input, rest, PathKind::Inverse(Box::new(step)))
    }

    fn repeated_step<'a>(&mut self, input: &'a str) -> Parsed<'a, Path> {
        let (rest, step) = self.primary_step(input)?;
        let next = skip(rest);
        // The longest token wins: in `p ?x` and `p +1`, the sign belongs to the target.
        let (min, max) = match next.chars().next() {
            Some('*') => (0, None),
            Some('+') if number(next).is_none() => (1, None),
            Some('?') if self.try_variable(next).is_none() => (0, Some(1)),
            Some('{') if next.starts_with("{|") => {
                return invalid(
                    next,
                    "SPARQL's paths have no tests of properties",
                    "write `?a <route> ?b {| <dist> ?d |}` and a `FILTER`, or use the native language",
                );
            }
            Some('{') => {
                return invalid(
                    next,
                    "SPARQL's paths have no counters",
                    "write the steps out with `/` and `?`, or use the native language",
                );
            }
            _ => return Ok((rest, step)),
        };
        let repeated = PathKind::Repeat(Box::new(step), min, max);
        self.spanned(input, &next[1..], repeated)
    }

    fn primary_step<'a>(&mut self, input: &'a str) -> Parsed<'a, Path> {
        if let Some(inside) = sign(input, "(") {
            let (rest, path) = self.nested(input, |parser| parser.property_path(inside))?;
            let (rest, ()) = require(rest, ")", "an operator or `)`")?;
            return self.spanned(input, rest, path.kind);
        }
        if let Some(after) = sign(input, "!") {
            let (rest, members) = self.negated_set(after)?;
            return self.spanned(input, rest, PathKind::AnyBut(members));
        }
        let (rest, label) = self.label(input, STEP)?;
        self.spanned(input, rest, PathKind::Label(label))
    }

    /// The labels after a `!`, each with whether it is backward.
    fn negated_set<'a>(&mut self, input: &'a str) -> Parsed<'a, Vec<(Name, bool)>> {
        let Some(mut input) = sign(input, "(") else {
            let (rest, only) = self.negated_label(input)?;
            return Ok((rest, vec![only]));
        };
        let mut members = Vec::new();
        loop {
            if let Some(rest) = sign(input, ")") {
                return Ok((rest, members));
            }
            if !members.is_empty() {
                input = require(input, "|", "`|` or `)`")?.0;
            }
            let (rest, member) = self.negated_label(input)?;
            members.push(member);
            input = rest;
        }
    }

    fn negated_label<'a>(&mut self, input: &'a str) -> Parsed<'a, (Name, bool)> {
        let after_caret = sign(input, "^");
        let (rest, label) = self.label(after_caret.unwrap_or(input), "a label to leave out")?;
        Ok((rest, (label, after_caret.is_some())))
    }
}
