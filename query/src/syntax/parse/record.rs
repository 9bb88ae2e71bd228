//! The grammar of a step's test: what stands between `{|` and `|}` in `route{| dist < 500 |}`.

use super::lexical::{Parsed, Source, expected, invalid, keyword, require, sign, skip};
use super::path::comparison;
use crate::algebra::{Path, PathKind, RecordTest};
use crate::is_step;

const PROPERTY: &str = "a property, as in `{| dist < 500 |}`";

impl Source {
    /// `step` with the test that begins `input`, at its `{|`.
    pub(super) fn tested_step<'a>(&self, input: &'a str, step: Path) -> Parsed<'a, Path> {
        if !is_step(&step) {
            return invalid(
                input,
                "a test of properties must follow a single step",
                "put it right after the label, as in `route{| dist < 500 |}+`",
            );
        }
        let (inside, ()) = require(input, "{|", "`{|`")?;
        let (rest, test) = self.nested(input, || self.record_test(inside))?;
        if skip(rest).starts_with('?') {
            return invalid(
                rest,
                "a step's test cannot bind a variable",
                "put the properties after the target: `SELECT * { ?a route ?b {| dist ?d |} }`",
            );
        }
        let (rest, ()) = require(rest, "|}", "a comparison, `and`, `or` or `|}`")?;
        let tested = Path {
            span: step.span.to(self.span(input, rest)),
            kind: PathKind::Tested(Box::new(step), Box::new(test)),
        };
        Ok((rest, tested))
    }

    fn record_test<'a>(&self, input: &'a str) -> Parsed<'a, RecordTest> {
        connected(input, "or", RecordTest::Or, |input| {
            connected(input, "and", RecordTest::And, |input| {
                self.simple_record_test(input)
            })
        })
    }

    fn simple_record_test<'a>(&self, input: &'a str) -> Parsed<'a, RecordTest> {
        if let Some(after) = keyword(input, "not") {
            let (rest, inner) = self.nested(input, || self.simple_record_test(after))?;
            return Ok((rest, RecordTest::Not(Box::new(inner))));
        }
        if let Some(inside) = sign(input, "(") {
            let (rest, inner) = self.nested(input, || self.record_test(inside))?;
            return Ok((
                require(rest, ")", "a comparison, `and`, `or` or `)`")?.0,
                inner,
            ));
        }
        if keyword(input, "and").or(keyword(input, "or")).is_some() {
            return expected(input, PROPERTY);
        }
        let (rest, property) = self.label(input, PROPERTY)?;
        let Some((after, operator)) = comparison(rest) else {
            return Ok((rest, RecordTest::Has(property)));
        };
        if sign(after, "?").is_some() {
            return invalid(
                after,
                "a step's test compares with a constant or a `$parameter`",
                "bind the property and use a filter: `?a route ?b {| dist ?d |} FILTER (?d < ?e)`",
            );
        }
        let (rest, value) = self.constant(after, "a name or literal to compare with")?;
        Ok((rest, RecordTest::Compare(property, operator, value)))
    }
}

/// One `operand`, or several with `connective` between them.
fn connected<'a>(
    input: &'a str,
    connective: &str,
    kind: fn(Vec<RecordTest>) -> RecordTest,
    operand: impl Fn(&'a str) -> Parsed<'a, RecordTest>,
) -> Parsed<'a, RecordTest> {
    let (mut rest, first) = operand(input)?;
    let mut parts = vec![first];
    while let Some(after) = keyword(rest, connective) {
        let part;
        (rest, part) = operand(after)?;
        parts.push(part);
    }
    match parts.len() {
        1 => Ok((rest, parts.remove(0))),
        _ => Ok((rest, kind(parts))),
    }
}
