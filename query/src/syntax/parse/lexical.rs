//! The words of wendb's languages, shared by the statement and schema parsers.
//!
//! There is no separate lexer, because `<` opens a name in one place and compares in another.
//! Every parser here skips the blanks and comments before its token and none after it.

use std::cell::Cell;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_while_m_n, take_while1};
use nom::character::complete::{char, digit1};
use nom::combinator::{map_opt, opt, value};
use nom::sequence::preceded;
use nom::{Err, Parser};

use super::compound::opening;
pub use super::error::Failure;
use super::error::Problem;
use crate::algebra::{Constant, Name, Suffix};
use crate::limits;
use wendb_value::Span;
use wendb_value::spelling::is_word_char;

/// The rest of the input and what was read, or a failure.
pub type Parsed<'a, T> = nom::IResult<&'a str, T, Failure<'a>>;

/// `input` without its leading blanks and `#` comments.
#[inline]
pub fn skip(input: &str) -> &str {
    // This runs before each word that is tried, and nearly always finds one space or none.
    let rest = input.strip_prefix(' ').unwrap_or(input);
    match rest.as_bytes().first() {
        Some(first) if first.is_ascii_graphic() && *first != b'#' => rest,
        _ => skip_any(rest),
    }
}

fn skip_any(mut input: &str) -> &str {
    loop {
        input = input.trim_start();
        match input.strip_prefix('#') {
            Some(comment) => input = comment.trim_start_matches(|c| c != '\n' && c != '\r'),
            None => return input,
        }
    }
}

/// Fails, saying what should stand next in `input`.
pub fn expected<'a, T>(input: &'a str, what: &'static str) -> Parsed<'a, T> {
    Err(Err::Error(Failure {
        at: skip(input),
        problem: Problem::Expected(what),
    }))
}

/// Fails at the next token of `input`, with a remedy.
pub fn invalid<'a, T>(input: &'a str, message: &'static str, help: &'static str) -> Parsed<'a, T> {
    Err(Err::Failure(Failure {
        at: skip(input),
        problem: Problem::Invalid(message, help),
    }))
}

/// Refuses the word that comes next by its name, with a remedy.
pub fn unsupported<'a, T>(input: &'a str, help: &'static str) -> Parsed<'a, T> {
    Err(Err::Failure(Failure {
        at: skip(input),
        problem: Problem::Unsupported(help),
    }))
}

/// The input after `sign`, if that comes next.
pub fn sign<'a>(input: &'a str, sign: &str) -> Option<&'a str> {
    skip(input).strip_prefix(sign)
}

/// Reads `closer`, or fails saying `what` could have stood here.
pub fn require<'a>(input: &'a str, closer: &str, what: &'static str) -> Parsed<'a, ()> {
    sign(input, closer).map_or_else(|| expected(input, what), |rest| Ok((rest, ())))
}

/// A bare word.
pub fn word(input: &str) -> Parsed<'_, &str> {
    let input = skip(input);
    let (_, run) = take_while1(is_word_char).parse(input)?;
    if run.starts_with('.') {
        return expected(input, "a name");
    }
    let word = run.trim_end_matches('.');
    Ok((&input[word.len()..], word))
}

/// The input after `keyword`, if that comes next in any letter case.
pub fn keyword<'a>(input: &'a str, keyword: &str) -> Option<&'a str> {
    let head = skip(input).get(..keyword.len())?;
    if !head.eq_ignore_ascii_case(keyword) {
        return None;
    }
    word(input)
        .ok()
        .filter(|(_, word)| word.len() == keyword.len())
        .map(|(rest, _)| rest)
}

/// `*`, `+`, `?` or a counter in braces, as its bounds. A `?` that begins a variable is not one.
pub fn repetition(input: &str) -> Parsed<'_, Option<(u32, Option<u32>)>> {
    let start = skip(input);
    let mut chars = start.chars();
    let bounds = match chars.next() {
        Some('*') => (0, None),
        Some('+') => (1, None),
        Some('?') if !chars.as_str().starts_with(is_variable_char) => (0, Some(1)),
        Some('{') => return counter(start).map(|(rest, bounds)| (rest, Some(bounds))),
        _ => return Ok((input, None)),
    };
    Ok((chars.as_str(), Some(bounds)))
}

fn counter(start: &str) -> Parsed<'_, (u32, Option<u32>)> {
    let (rest, min) = number(&start[1..])?;
    let (rest, max) = match sign(rest, ",") {
        Some(rest) => number(rest)?,
        None => (rest, min),
    };
    if min.is_none() && max.is_none() {
        return expected(rest, "a number, as in `{2}`, `{1,3}`, `{2,}` or `{,3}`");
    }
    let (rest, ()) = require(rest, "}", "`}` to close the counter")?;
    let min = min.unwrap_or(0);
    if max.is_some_and(|max| max < min) {
        return invalid(
            start,
            "this counter's lower bound is above its upper bound",
            "put the smaller number first",
        );
    }
    Ok((rest, (min, max)))
}

fn number(input: &str) -> Parsed<'_, Option<u32>> {
    match opt(digit1).parse(skip(input))? {
        (_, None) => Ok((input, None)),
        (rest, Some(digits)) => match digits.parse() {
            Ok(number) => Ok((rest, Some(number))),
            Err(_) => invalid(
                input,
                "this counter is too large",
                "the largest is 4294967295; `{m,}` has no bound",
            ),
        },
    }
}

pub(super) fn is_variable_char(c: char) -> bool {
    c == '_' || c.is_alphanumeric()
}

fn escape(input: &str) -> Parsed<'_, char> {
    let code = |digits| {
        map_opt(
            take_while_m_n(digits, digits, |c: char| c.is_ascii_hexdigit()),
            |hex| u32::from_str_radix(hex, 16).ok().and_then(char::from_u32),
        )
    };
    alt((
        value('\n', char('n')),
        value('\r', char('r')),
        value('\t', char('t')),
        value('\u{8}', char('b')),
        value('\u{c}', char('f')),
        nom::character::complete::one_of("\\\"'<>"),
        preceded(char('u'), code(4)),
        preceded(char('U'), code(8)),
    ))
    .parse(input)
}

/// The text from the opening mark at `start` up to `close`, which is as long. Only a string in
/// three marks may span lines.
pub(super) fn delimited<'a>(start: &'a str, close: &str) -> Parsed<'a, String> {
    let (mut text, mut rest) = (String::new(), &start[close.len()..]);
    loop {
        let stops = |&(at, c): &(usize, char)| {
            c == '\\' || (c == '\n' && close.len() == 1) || rest[at..].starts_with(close)
        };
        let stop = rest
            .char_indices()
            .find(stops)
            .map_or(rest.len(), |(at, _)| at);
        text.push_str(&rest[..stop]);
        rest = &rest[stop..];
        if let Some(after) = rest.strip_prefix(close) {
            return Ok((after, text));
        }
        let Some(escaped) = rest.strip_prefix('\\') else {
            return match close {
                _ if close.len() > 1 => expected(rest, "three quotation marks to close the string"),
                ">" => invalid(
                    start,
                    "this name is not closed",
                    "end it with `>` on the same line",
                ),
                _ => invalid(
                    start,
                    "this string is not closed",
                    "close it on the same line; a line break is `\\n`",
                ),
            };
        };
        let Ok((after, c)) = escape(escaped) else {
            return invalid(
                rest,
                "unknown escape",
                "write `\\\\` for a backslash; others are `\\n`, `\\t` and `\\u00E9`",
            );
        };
        text.push(c);
        rest = after;
    }
}

/// A source text being parsed. It turns positions into spans and counts nesting.
pub struct Source {
    length: usize,
    depth: Cell<usize>,
    parts: Cell<usize>,
    pub(super) in_pattern: Cell<bool>,
    /// Whether `$x` may stand for a name.
    parameters: bool,
}

impl Source {
    /// For parsing `text`.
    pub fn new(text: &str) -> Self {
        Source {
            length: text.len(),
            depth: Cell::new(0),
            parts: Cell::new(0),
            in_pattern: Cell::new(false),
            parameters: false,
        }
    }

    pub(super) fn with_parameters(self) -> Self {
        Source {
            parameters: true,
            ..self
        }
    }

    /// From the next token of `before` up to where `after` begins.
    pub fn span(&self, before: &str, after: &str) -> Span {
        Span {
            start: self.length - skip(before).len(),
            end: self.length - after.len(),
        }
    }

    /// Runs `inner` one level deeper, so that no input can exhaust the stack.
    pub fn nested<'a, T>(
        &self,
        input: &'a str,
        inner: impl FnOnce() -> Parsed<'a, T>,
    ) -> Parsed<'a, T> {
        self.descend(input)?;
        let result = limits::with_stack(inner);
        self.ascend();
        result
    }

    /// Goes one level deeper at `input`, until [`ascend`](Self::ascend) is called.
    pub(super) fn descend<'a>(&self, input: &'a str) -> Parsed<'a, ()> {
        if self.depth.get() == limits::NESTING {
            return too_deep(input);
        }
        self.depth.update(|depth| depth + 1);
        Ok((input, ()))
    }

    pub(super) fn ascend(&self) {
        self.depth.update(|depth| depth - 1);
    }

    /// Counts one pattern, column or key, which begins `input`.
    pub(super) fn spend<'a>(&self, input: &'a str) -> Parsed<'a, ()> {
        self.parts.update(|parts| parts + 1);
        if self.parts.get() > limits::PARTS {
            return over_limit(input, limits::PARTS, "patterns, columns and keys");
        }
        Ok((input, ()))
    }

    /// Starts that count again, for the next operation of an update.
    pub(super) fn reset_parts(&self) {
        self.parts.set(0);
    }

    /// A bare or `<quoted>` name.
    pub fn name<'a>(&self, input: &'a str, what: &'static str) -> Parsed<'a, Name> {
        let start = skip(input);
        let quoted = start.starts_with('<');
        let (rest, text) = match word(start) {
            _ if quoted => delimited(start, ">")?,
            Ok((rest, word)) if word != "_" => (rest, word.to_owned()),
            _ if self.parameters
                && start
                    .strip_prefix('$')
                    .is_some_and(|name| name.starts_with(is_variable_char)) =>
            {
                let rest = start[1..].trim_start_matches(is_variable_char);
                (rest, start[..start.len() - rest.len()].to_owned())
            }
            _ => return expected(start, what),
        };
        Ok((
            rest,
            Name {
                text,
                quoted,
                span: self.span(start, rest),
            },
        ))
    }

    /// A name, or one of the labels that documents have: `@id` and `text()`.
    pub fn label<'a>(&self, input: &'a str, what: &'static str) -> Parsed<'a, Name> {
        let start = skip(input);
        let attribute = start
            .strip_prefix('@')
            .filter(|name| name.starts_with(is_word_char))
            .and_then(|name| word(name).ok())
            .map(|(rest, _)| rest);
        match attribute.or(start.strip_prefix(wendb_value::spelling::TEXT)) {
            Some(rest) => Ok((
                rest,
                Name::bare(&start[..start.len() - rest.len()], self.span(start, rest)),
            )),
            None => self.name(start, what),
        }
    }

    /// A name, a literal, or a list or a map of such.
    pub fn constant<'a>(&self, input: &'a str, what: &'static str) -> Parsed<'a, Constant> {
        match opening(input) {
            Some(opening) => self.nested(input, || self.compound(input, opening)),
            None => self.single_constant(input, what),
        }
    }

    /// The name that comes next, if it is spelled like `LIST` and a path in brackets follows it.
    /// At the start of a pattern, `list (a|b) ?x` is that and no list.
    pub(super) fn name_before_path<'a>(&self, input: &'a str) -> Option<(&'a str, Constant)> {
        self.path(opening(input)?.after_word, None).ok()?;
        self.single_constant(input, "").ok()
    }

    /// A name or a literal.
    pub(super) fn single_constant<'a>(
        &self,
        input: &'a str,
        what: &'static str,
    ) -> Parsed<'a, Constant> {
        let start = skip(input);
        let Some(mark) = ["\"\"\"", "'''", "\"", "'"]
            .into_iter()
            .find(|mark| start.starts_with(mark))
        else {
            return self
                .name(start, what)
                .map(|(rest, name)| (rest, Constant::of_word(name)));
        };
        let (rest, text) = delimited(start, mark)?;
        let (rest, suffix) = if let Some(language) = rest.strip_prefix('@') {
            let mut letters =
                take_while1::<_, _, Failure>(|c: char| c.is_ascii_alphanumeric() || c == '-');
            let (rest, language) = letters
                .parse(language)
                .or_else(|_| expected(language, "a language, as in `@fr`"))?;
            (rest, Suffix::Language(language.to_ascii_lowercase()))
        } else if let (rest, Some(_)) = opt(tag("^^")).parse(rest)? {
            let (rest, datatype) = self.name(rest, "a datatype, as in `^^xsd:int`")?;
            (rest, Suffix::Datatype(datatype))
        } else {
            (rest, Suffix::None)
        };
        Ok((
            rest,
            Constant::Literal {
                text,
                suffix,
                span: self.span(start, rest),
            },
        ))
    }

    /// The `PREFIX p: <namespace>` lines that come next.
    pub fn prefixes<'a>(&self, mut input: &'a str) -> Parsed<'a, Vec<(String, String)>> {
        let mut prefixes = Vec::new();
        while let Some(after) = keyword(input, "prefix") {
            let declared = word(after)
                .ok()
                .and_then(|(rest, word)| Some((rest, word.strip_suffix(':')?)));
            let Some((rest, prefix)) = declared.filter(|(_, prefix)| !prefix.contains(':')) else {
                return expected(after, "a prefix and its colon, as in `PREFIX foaf: <…>`");
            };
            if sign(rest, "<").is_none() {
                return expected(rest, "a namespace in angle brackets");
            }
            let (rest, namespace) = delimited(skip(rest), ">")?;
            prefixes.push((prefix.to_owned(), namespace));
            input = rest;
        }
        Ok((input, prefixes))
    }
}

/// Fails because the nesting limit is reached.
pub fn too_deep<T>(input: &str) -> Parsed<'_, T> {
    Err(Err::Failure(Failure {
        at: skip(input),
        problem: Problem::TooDeep,
    }))
}

/// Fails because the statement has more than `most` of `what`.
pub(super) fn over_limit<'a, T>(input: &'a str, most: usize, what: &'static str) -> Parsed<'a, T> {
    Err(Err::Failure(Failure {
        at: skip(input),
        problem: Problem::OverLimit(most, what),
    }))
}
