//! The grammar of paths and tests, from the loosest operator to the tightest.
//!
//! Inside a test, `(` may open a test or the first step of a path. It is read once, as a test; if
//! that proves to be a plain path, it is handed down as the `head` of the path that continues it.

use wendb_value::Comparison;
use wendb_value::spelling::is_keyword;

use super::lexical::{
    Parsed, Source, expected, invalid, is_variable_char, keyword, repetition, require, sign, skip,
    too_deep, word,
};
use crate::algebra::{Constant, Path, PathKind, Side, Test, TestKind};
use crate::limits;

const STEP: &str = "a label, `_`, `^`, `(` or `[`";

/// The number of operators on the longest branch. Postfix and left-associative operators deepen
/// the tree without deepening the parser, so the tree is measured as they are applied.
fn height(path: &Path) -> usize {
    match &path.kind {
        PathKind::Label(_) | PathKind::Any | PathKind::AnyBut(_) | PathKind::Identity => 0,
        PathKind::Inverse(inner)
        | PathKind::Complement(inner)
        | PathKind::Repeat(inner, ..)
        | PathKind::Tested(inner, _) => 1 + height(inner),
        PathKind::Sequence(parts) | PathKind::Union(parts) => {
            1 + parts.iter().map(height).max().unwrap_or(0)
        }
        PathKind::Intersection(left, right) | PathKind::Difference(left, right) => {
            1 + height(left).max(height(right))
        }
        PathKind::Test(test) => test_height(test),
    }
}

fn test_height(test: &Test) -> usize {
    let side = |side: &Side| {
        if let Side::Path(path) = side {
            height(path)
        } else {
            0
        }
    };
    1 + match &test.kind {
        TestKind::Exists(path) => height(path),
        TestKind::Not(inner) => test_height(inner),
        TestKind::And(parts) | TestKind::Or(parts) => {
            parts.iter().map(test_height).max().unwrap_or(0)
        }
        TestKind::Is(_) => 0,
        TestKind::Compare(left, _, right) => side(left).max(side(right)),
    }
}

fn joined(mut parts: Vec<Path>, kind: fn(Vec<Path>) -> PathKind) -> Path {
    match parts.len() {
        1 => parts.remove(0),
        count => Path {
            span: parts[0].span.to(parts[count - 1].span),
            kind: kind(parts),
        },
    }
}

pub(super) fn comparison(input: &str) -> Option<(&str, Comparison)> {
    use Comparison::*;
    [
        ("!=", NotEqual),
        ("<=", LessOrEqual),
        (">=", GreaterOrEqual),
        ("=", Equal),
        ("<", Less),
        (">", Greater),
    ]
    .into_iter()
    .find_map(|(text, operator)| Some((sign(input, text)?, operator)))
}

/// Whether `input` begins with a name in angle brackets, and not with the comparison `<`.
fn begins_quoted_name(input: &str) -> bool {
    let first_word = input.split([' ', '\n', ']']).next().unwrap_or(input);
    first_word.starts_with('<') && first_word.contains('>')
}

impl Source {
    /// Whether the `[` that comes next opens a blank node, as in `[]` and `[ name ?n ]`, and not a
    /// test, as in `[name]`. It does if a label is followed by the target of a triple.
    fn opens_blank_node(&self, mut input: &str) -> bool {
        for _ in 0..limits::NESTING {
            let Some(inside) = sign(input, "[") else {
                break;
            };
            if inside.trim_start().starts_with([']', '?']) {
                return true;
            }
            match self.label(inside, "") {
                Ok((rest, name)) if name.quoted || !is_keyword(&name.text) => input = skip(rest),
                _ => return false,
            }
            if !input.starts_with('[') {
                let after_mark = input.strip_prefix('?');
                return begins_quoted_name(input)
                    || input.starts_with(['"', '\'', '$', '('])
                    || after_mark.is_some_and(|name| name.starts_with(is_variable_char))
                    || word(input).is_ok_and(|(_, word)| !is_keyword(word));
            }
        }
        false
    }

    pub(super) fn path<'a>(&self, input: &'a str, head: Option<Path>) -> Parsed<'a, Path> {
        self.separated(input, head, "|", PathKind::Union, Self::intersection)
    }

    fn separated<'a>(
        &self,
        input: &'a str,
        head: Option<Path>,
        separator: &str,
        kind: fn(Vec<Path>) -> PathKind,
        operand: fn(&Self, &'a str, Option<Path>) -> Parsed<'a, Path>,
    ) -> Parsed<'a, Path> {
        let (mut input, first) = operand(self, input, head)?;
        if sign(input, separator).is_none() {
            return Ok((input, first));
        }
        let mut parts = vec![first];
        while let Some(after) = sign(input, separator) {
            let (rest, part) = operand(self, after, None)?;
            parts.push(part);
            input = rest;
        }
        Ok((input, joined(parts, kind)))
    }

    fn intersection<'a>(&self, input: &'a str, head: Option<Path>) -> Parsed<'a, Path> {
        let sequence =
            |input, head| self.separated(input, head, "/", PathKind::Sequence, Self::step);
        let (mut input, mut left) = sequence(input, head)?;
        loop {
            let (after, kind): (_, fn(_, _) -> _) =
                match (sign(input, "&"), keyword(input, "except")) {
                    (Some(after), _) => (after, PathKind::Intersection),
                    (_, Some(after)) => (after, PathKind::Difference),
                    _ => return Ok((input, left)),
                };
            if height(&left) >= limits::NESTING {
                return too_deep(input);
            }
            let (rest, right) = sequence(after, None)?;
            left = Path {
                span: left.span.to(right.span),
                kind: kind(Box::new(left), Box::new(right)),
            };
            input = rest;
        }
    }

    fn step<'a>(&self, input: &'a str, head: Option<Path>) -> Parsed<'a, Path> {
        if let Some(head) = head {
            return self.postfixes(input, head);
        }
        let (after, kind): (_, fn(_) -> _) = match (sign(input, "^"), sign(input, "~")) {
            (Some(after), _) => (after, PathKind::Inverse),
            (_, Some(after)) => (after, PathKind::Complement),
            _ => {
                let (rest, atom) = self.atom(input)?;
                return self.postfixes(rest, atom);
            }
        };
        let (rest, inner) = self.nested(input, || self.step(after, None))?;
        Ok((
            rest,
            Path {
                kind: kind(Box::new(inner)),
                span: self.span(input, rest),
            },
        ))
    }

    fn postfixes<'a>(&self, mut input: &'a str, mut path: Path) -> Parsed<'a, Path> {
        loop {
            if sign(input, "{|").is_some() {
                (input, path) = self.tested_step(input, path)?;
                continue;
            }
            let (rest, bounds) = repetition(input)?;
            if bounds.is_none()
                && (sign(input, "[").is_none()
                    || (self.in_pattern.get() && self.opens_blank_node(input)))
            {
                return Ok((input, path));
            }
            if height(&path) >= limits::NESTING {
                return too_deep(input);
            }
            (input, path) = if let Some((min, max)) = bounds {
                let span = path.span.to(self.span(input, rest));
                (
                    rest,
                    Path {
                        kind: PathKind::Repeat(Box::new(path), min, max),
                        span,
                    },
                )
            } else {
                let (rest, test) = self.atom(input)?;
                (rest, joined(vec![path, test], PathKind::Sequence))
            };
        }
    }

    fn atom<'a>(&self, input: &'a str) -> Parsed<'a, Path> {
        let input = skip(input);
        let (rest, kind) = if let Some(inside) = input.strip_prefix('(') {
            match sign(inside, ")") {
                Some(rest) => (rest, PathKind::Identity),
                None => {
                    let (rest, path) = self.nested(input, || self.path(inside, None))?;
                    (require(rest, ")", "an operator or `)`")?.0, path.kind)
                }
            }
        } else if let Some(inside) = input.strip_prefix('[') {
            let (rest, test) = self.nested(input, || self.test(inside))?;
            (
                require(rest, "]", "an operator or `]`")?.0,
                PathKind::Test(Box::new(test)),
            )
        } else if let Some(after) = input.strip_prefix('!') {
            self.negated_set(after)?
        } else if let Ok((rest, "_")) = word(input) {
            (rest, PathKind::Any)
        } else if keyword(input, "except").is_some() {
            return expected(input, STEP);
        } else {
            let (rest, name) = self.label(input, STEP)?;
            (rest, PathKind::Label(name))
        };
        Ok((
            rest,
            Path {
                kind,
                span: self.span(input, rest),
            },
        ))
    }

    fn negated_set<'a>(&self, input: &'a str) -> Parsed<'a, PathKind> {
        let member = |input| {
            let backward = sign(input, "^");
            let (rest, name) = self.label(backward.unwrap_or(input), "a label to leave out")?;
            Ok((rest, (name, backward.is_some())))
        };
        let Some(mut input) = sign(input, "(") else {
            return member(input).map(|(rest, only)| (rest, PathKind::AnyBut(vec![only])));
        };
        let mut members = Vec::new();
        while sign(input, ")").is_none() {
            if !members.is_empty() {
                input = require(input, "|", "`|` or `)`")?.0;
            }
            let (rest, next) = member(input)?;
            members.push(next);
            input = rest;
        }
        Ok((&skip(input)[1..], PathKind::AnyBut(members)))
    }

    fn test<'a>(&self, input: &'a str) -> Parsed<'a, Test> {
        self.connected(input, "or", TestKind::Or, |this, input| {
            this.connected(input, "and", TestKind::And, Self::simple_test)
        })
    }

    fn connected<'a>(
        &self,
        start: &'a str,
        connective: &str,
        kind: fn(Vec<Test>) -> TestKind,
        operand: fn(&Self, &'a str) -> Parsed<'a, Test>,
    ) -> Parsed<'a, Test> {
        let (mut input, first) = operand(self, start)?;
        if keyword(input, connective).is_none() {
            return Ok((input, first));
        }
        let mut parts = vec![first];
        while let Some(after) = keyword(input, connective) {
            let (rest, part) = operand(self, after)?;
            parts.push(part);
            input = rest;
        }
        Ok((
            input,
            Test {
                kind: kind(parts),
                span: self.span(start, input),
            },
        ))
    }

    fn simple_test<'a>(&self, input: &'a str) -> Parsed<'a, Test> {
        let (rest, kind) = if let Some(after) = keyword(input, "not") {
            let (rest, inner) = self.nested(input, || self.simple_test(after))?;
            (rest, TestKind::Not(Box::new(inner)))
        } else if let Some(after) = keyword(input, "is") {
            let (rest, name) = self.name(after, "a type after `is`")?;
            (rest, TestKind::Is(name))
        } else if let Some(after) = sign(input, ".") {
            match comparison(after) {
                Some((rest, operator)) => self.compared(rest, Side::Here, operator)?,
                None => return expected(after, "`=`, `!=`, `<`, `<=`, `>` or `>=` after `.`"),
            }
        } else if let Some(inside) = sign(input, "(").filter(|inside| sign(inside, ")").is_none()) {
            let (rest, inner) = self.nested(input, || self.test(inside))?;
            let (rest, ()) = require(rest, ")", "an operator or `)`")?;
            match inner.kind {
                TestKind::Exists(path) => self.path_test(
                    rest,
                    Some(Path {
                        span: self.span(input, rest),
                        ..path
                    }),
                )?,
                kind => (rest, kind),
            }
        } else {
            self.path_test(input, None)?
        };
        Ok((
            rest,
            Test {
                kind,
                span: self.span(input, rest),
            },
        ))
    }

    fn path_test<'a>(&self, input: &'a str, head: Option<Path>) -> Parsed<'a, TestKind> {
        let (rest, path) = self.path(input, head)?;
        match comparison(rest) {
            Some((rest, operator)) => self.compared(rest, Side::Path(path), operator),
            None => Ok((rest, TestKind::Exists(path))),
        }
    }

    fn compared<'a>(
        &self,
        input: &'a str,
        left: Side,
        operator: Comparison,
    ) -> Parsed<'a, TestKind> {
        const VALUE: &str = "a name or literal to compare with";
        let ordering = !matches!(operator, Comparison::Equal | Comparison::NotEqual);
        let next = skip(input).chars().next();
        let (rest, right) = if matches!(next, Some('"' | '\'' | '=' | ']' | '?') | None)
            || super::compound::opening(input).is_some()
        {
            self.constant(input, VALUE)
                .map(|(rest, constant)| (rest, Side::Constant(constant)))?
        } else if let Some(rest) = sign(input, ".") {
            (rest, Side::Here)
        } else {
            match self.path(input, None)? {
                (
                    rest,
                    Path {
                        kind: PathKind::Label(name),
                        span,
                    },
                ) if name.span == span => (
                    rest,
                    if name.parameter().is_some() {
                        Side::Parameter
                    } else {
                        Side::Constant
                    }(Constant::of_word(name)),
                ),
                (rest, path) => (rest, Side::Path(path)),
            }
        };
        if ordering && !matches!(right, Side::Constant(_) | Side::Parameter(_)) {
            return invalid(
                input,
                "expected a name or literal to compare with",
                "two paths compare by `=` and `!=` only",
            );
        }
        Ok((rest, TestKind::Compare(left, operator, right)))
    }
}
