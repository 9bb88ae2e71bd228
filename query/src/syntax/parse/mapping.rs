//! The grammar of `.map` files.

use nom::Parser;
use nom::branch::alt;
use wendb_value::Span;

use super::lexical::{Parsed, Source, expected, invalid, repetition, require, sign, skip};
use super::{Failure, SyntaxError};
use crate::algebra::{Leaf, Path, PathKind, Test, TestKind};
use crate::mapping::{Mapping, RULE_STEPS, RULE_WEIGHT, Rule, Step};

/// Parses the rules of a mapping, of which there must be one.
pub fn parse_mapping(text: &str) -> Result<Mapping, SyntaxError> {
    let (source, mut mapping, mut input) = (Source::new(text), Mapping::default(), text);
    let mistake = |error| Failure::of(error).explain(text);
    loop {
        let (start, prefixes) = source.prefixes(input).map_err(mistake)?;
        mapping.prefixes.extend(prefixes);
        if skip(start).is_empty() && !mapping.rules.is_empty() {
            return Ok(mapping);
        }
        let known = mapping.steps.len();
        let (rest, rule) = source.rule(start, &mut mapping.steps).map_err(mistake)?;
        let (span, steps) = (source.span(start, rest), &mut mapping.steps[known..]);
        if steps.len() > RULE_STEPS || steps.len() * (span.end - span.start) > RULE_WEIGHT {
            let message = format!(
                "a rule has at most {RULE_STEPS} steps, and its steps times its bytes are at most {RULE_WEIGHT}"
            );
            return Err(SyntaxError::limit(
                Span {
                    end: span.start + 1,
                    ..span
                },
                message,
            )
            .help("split it into several"));
        }
        for step in steps {
            check_target(&step.target)?;
            [&mut step.source, &mut step.target]
                .into_iter()
                .for_each(|path| expand(path, &mapping.prefixes));
        }
        mapping.rules.push((rule, span));
        input = if skip(rest).is_empty() {
            rest
        } else {
            require(rest, ";", "an operator, or `;` to end the rule")
                .map_err(mistake)?
                .0
        };
    }
}

fn expand(path: &mut Path, prefixes: &[(String, String)]) {
    path.for_each_leaf(&mut |leaf| {
        if let Leaf::Name(name) = leaf
            && let Some((prefix, local)) = name.text.split_once(':').filter(|_| !name.quoted)
            && let Some((_, namespace)) = prefixes.iter().rfind(|(known, _)| known == prefix)
        {
            (name.text, name.quoted) = (format!("{namespace}{local}"), true);
        }
    });
}

fn beyond(span: Span) -> SyntaxError {
    SyntaxError::new(span, "the target of a step can only ask that edges be there")
        .help("it may have labels, `()`, `^`, `/`, `|`, repetitions, and tests of those with `and` and `or`")
}

/// A target is a nested regular expression.
fn check_target(path: &Path) -> Result<(), SyntaxError> {
    fn check_test(test: &Test) -> Result<(), SyntaxError> {
        match &test.kind {
            TestKind::Exists(path) => check_target(path),
            TestKind::And(parts) | TestKind::Or(parts) => parts.iter().try_for_each(check_test),
            _ => Err(beyond(test.span)),
        }
    }
    match &path.kind {
        PathKind::Label(_) | PathKind::Identity => Ok(()),
        PathKind::Inverse(inner) | PathKind::Repeat(inner, ..) => check_target(inner),
        PathKind::Sequence(parts) | PathKind::Union(parts) => {
            parts.iter().try_for_each(check_target)
        }
        PathKind::Test(test) => check_test(test),
        _ => Err(beyond(path.span)),
    }
}

/// Operands with `separator` between them.
fn list<'a>(
    input: &'a str,
    separator: &str,
    kind: fn(Vec<Rule>) -> Rule,
    mut operand: impl FnMut(&'a str) -> Parsed<'a, Rule>,
) -> Parsed<'a, Rule> {
    let (mut input, mut parts) = operand(input).map(|(rest, first)| (rest, vec![first]))?;
    while let Some(after) = sign(input, separator) {
        let (rest, part) = operand(after)?;
        parts.push(part);
        input = rest;
    }
    Ok((
        input,
        if parts.len() == 1 {
            parts.remove(0)
        } else {
            kind(parts)
        },
    ))
}

impl Source {
    fn rule<'a>(&self, input: &'a str, steps: &mut Vec<Step>) -> Parsed<'a, Rule> {
        list(input, "|", Rule::Union, |input| {
            list(input, "/", Rule::Sequence, |input| {
                self.repeated(input, steps)
            })
        })
    }

    fn repeated<'a>(&self, input: &'a str, steps: &mut Vec<Step>) -> Parsed<'a, Rule> {
        let (mut input, mut rule) = self.bracketed(input, steps)?;
        while let (rest, Some((min, max))) = repetition(input)? {
            if sign(input, "{").is_some() {
                return invalid(
                    input,
                    "a rule has no counters",
                    "repeat steps with `*`, `+` or `?`, or write them out",
                );
            }
            rule = match rule {
                Rule::Repeat {
                    body,
                    optional,
                    many,
                } => Rule::Repeat {
                    body,
                    optional: optional || min == 0,
                    many: many || max.is_none(),
                },
                body => Rule::Repeat {
                    body: Box::new(body),
                    optional: min == 0,
                    many: max.is_none(),
                },
            };
            input = rest;
        }
        Ok((input, rule))
    }

    /// Only the `=>` tells a step from a rule in parentheses, so both are tried.
    fn bracketed<'a>(&self, input: &'a str, steps: &mut Vec<Step>) -> Parsed<'a, Rule> {
        let Some(inside) = sign(input, "(") else {
            return expected(input, "a step, such as `(^creator => makes)`");
        };
        let step = |inside| {
            let (rest, source) = self.path(inside, None)?;
            if source.looks_back() {
                let help = "a rule's path is joined to others, which would change the step before";
                return invalid(inside, "a mapping cannot use `previous`", help);
            }
            let (rest, target) = self.path(require(rest, "=>", "an operator or `=>`")?.0, None)?;
            let (rest, ()) = require(rest, ")", "an operator, or `)` to close the step")?;
            Ok((
                rest,
                Ok(Step {
                    source,
                    target,
                    span: self.span(input, rest),
                }),
            ))
        };
        let group = |inside| {
            let (rest, rule) = self.nested(input, || self.rule(inside, steps))?;
            Ok((require(rest, ")", "an operator or `)`")?.0, Err(rule)))
        };
        let (rest, read) = alt((group, step)).parse(inside)?;
        Ok((
            rest,
            read.map_or_else(
                |rule| rule,
                |step| {
                    steps.push(step);
                    Rule::Step(steps.len() - 1)
                },
            ),
        ))
    }
}
