//! The grammar of a step's test: what stands between `{|` and `|}` in `route{| dist < 500 |}`.

use wendb_value::Comparison;

use super::lexical::{Parsed, Source, expected, invalid, keyword, require, sign, skip};
use super::path::comparison;
use crate::algebra::{Constant, Name, Path, PathKind, PreviousComparison, RecordTest};
use crate::is_step;

const PROPERTY: &str = "a property, as in `{| dist < 500 |}`";
const WITH_OWN: &str = "a property of the step before is compared with one of this step";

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
        if let Some((rest, previous)) = self.previous_property(input) {
            let Some((after, operator)) = comparison(rest) else {
                return expected(rest, "a comparison, as in `previous day < day`");
            };
            let (rest, own) = match self.previous_property(after) {
                None if self.constant(after, "").is_ok_and(|(_, it)| is_name(&it)) => {
                    self.label(after, PROPERTY)?
                }
                _ => return invalid(after, WITH_OWN, "write it as in `{| day > previous day |}`"),
            };
            return Ok((rest, with_previous(own, operator.mirrored(), previous)));
        }
        let (rest, property) = self.label(input, PROPERTY)?;
        let Some((after, operator)) = comparison(rest) else {
            return Ok((rest, RecordTest::Has(property)));
        };
        if let Some((rest, previous)) = self.previous_property(after) {
            if skip(rest).starts_with(['+', '-', '*', '/']) {
                let help = "store the result as a property, such as `ready` for `arrives` plus the time to change, and compare with `previous ready`";
                return invalid(rest, "a step's test cannot compute", help);
            }
            return Ok((rest, with_previous(property, operator, previous)));
        }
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

    /// The `day` of `previous day`. With no property after it, `previous` is a name like any other.
    fn previous_property<'a>(&self, input: &'a str) -> Option<(&'a str, Name)> {
        let after = keyword(input, "previous")?;
        let is_connective = keyword(after, "and").or(keyword(after, "or")).is_some();
        // In `previous < 5`, no name in angle brackets begins.
        self.label(after, PROPERTY).ok().filter(|(rest, name)| {
            let is_whole = comparison(rest).is_some() || ends_operand(rest);
            !is_connective && (is_whole || !name.quoted)
        })
    }
}

fn ends_operand(input: &str) -> bool {
    skip(input).starts_with(['|', ')']) || keyword(input, "and").or(keyword(input, "or")).is_some()
}

fn is_name(constant: &Constant) -> bool {
    matches!(constant, Constant::Name(_))
}

fn with_previous(own: Name, comparison: Comparison, previous: Name) -> RecordTest {
    RecordTest::ComparePrevious(PreviousComparison {
        own,
        comparison,
        previous,
    })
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
