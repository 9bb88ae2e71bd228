//! From text to a [`Query`].

mod error;
mod expression;
mod group;
pub mod lexical;
mod mapping;
mod path;
mod selection;
pub(crate) mod statement;
mod update;

use nom::Parser;
use nom::branch::alt;

use self::error::Failure;
pub use self::error::SyntaxError;
use self::lexical::{Parsed, Source, expected, invalid, keyword, sign, skip, unsupported};
pub use self::mapping::parse_mapping;
use crate::limits;
use crate::syntax::pattern::Selection;
use crate::syntax::tree::{End, Evidence, Path, Query, Span, Statement};

/// Parses one statement, which may end in `;`.
pub fn parse(text: &str) -> Result<Query, SyntaxError> {
    whole(text, |text| {
        Source::new(text).with_parameters().statement(text)
    })
}

fn whole<T>(text: &str, parser: fn(&str) -> Parsed<T>) -> Result<T, SyntaxError> {
    if text.len() > limits::STATEMENT_BYTES {
        let message = format!(
            "the statement is longer than {} bytes",
            limits::STATEMENT_BYTES
        );
        return Err(SyntaxError::limit(Span::default(), message));
    }
    parser(text)
        .map(|(_, parsed)| parsed)
        .map_err(|error| Failure::of(error).explain(text))
}

fn finish<'a, T>(input: &'a str, value: T, what: &'static str) -> Parsed<'a, T> {
    let rest = sign(input, ";").unwrap_or(input);
    if skip(rest).is_empty() {
        Ok(("", value))
    } else {
        expected(rest, what)
    }
}

impl Source {
    fn statement<'a>(&self, input: &'a str) -> Parsed<'a, Query> {
        let (input, prefixes) = self.prefixes(input)?;
        if self.is_update(input) {
            return invalid(
                input,
                "this statement writes, and only one that reads can stand here",
                "a name spelled like a keyword goes in <angle brackets>",
            );
        }
        let counted = keyword(input, "count");
        let input = counted.unwrap_or(input);
        if ["select", "ask", "construct"]
            .iter()
            .any(|form| keyword(input, form).is_some())
        {
            self.in_pattern.set(true);
            let (rest, selection) = self.selection(
                input,
                Selection {
                    prefixes,
                    count: counted.is_some(),
                    ..Selection::default()
                },
            )?;
            return Ok((rest, Query::Selection(selection)));
        }
        if keyword(input, "base").is_some() {
            return unsupported(
                input,
                "write IRIs in full, or with a `PREFIX`; a name spelled so goes in <angle brackets>",
            );
        }
        let shown = [Evidence::Paths, Evidence::Filt, Evidence::Full]
            .into_iter()
            .find_map(|kind| Some((keyword(input, kind.keyword())?, kind)));
        let (input, evidence) = shown.map_or((input, None), |(rest, kind)| (rest, Some(kind)));
        if skip(input).is_empty() {
            return expected(input, "a statement, such as `alice knows+ ?x`");
        }
        let bare_path = |input| {
            let (rest, path) = self.path(input, None)?;
            finish(
                rest,
                (None, path),
                "an operator or the end of the statement",
            )
        };
        let parsed = alt((|input| self.three_parts(input), bare_path)).parse(input);
        if parsed.is_err() && keyword(input, "describe").is_some() {
            return unsupported(
                input,
                "write `SELECT * { NODE ?label ?target }`, or `.describe NODE` in the shell",
            );
        }
        let (rest, (ends, path)) = parsed?;
        Ok((
            rest,
            Query::Path(Statement {
                prefixes,
                count: counted.is_some(),
                evidence,
                ends,
                path,
            }),
        ))
    }

    fn three_parts<'a>(&self, input: &'a str) -> Parsed<'a, (Option<(End, End)>, Path)> {
        let (rest, source) = self.end(input, "a node or a `?variable`")?;
        let (rest, path) = self.path(rest, None)?;
        let (rest, target) = self.end(
            rest,
            "an operator, or the path's target (a node or a `?variable`)",
        )?;
        finish(
            rest,
            (Some((source, target)), path),
            "the end of the statement",
        )
    }

    fn end<'a>(&self, input: &'a str, what: &'static str) -> Parsed<'a, End> {
        if sign(input, "?").is_none() {
            return self
                .constant(input, what)
                .map(|(rest, constant)| (rest, End::Constant(constant)));
        }
        self.variable(input)
            .map(|(rest, name)| (rest, End::Variable(name)))
            .or_else(|_| expected(input, what))
    }
}
