//! The grammar, by recursive descent. It never goes back: where two readings begin alike, it looks
//! at what follows the closing bracket.

mod clause;
mod command;
mod expression;
mod pattern;
mod primary;

use wendb_value::cypher::fault;
use wendb_value::spelling::visible;
use wendb_value::{Error, ErrorKind, Result, Span};

pub use self::command::Command;
use super::tokens::{Token, TokenKind};
use super::tree::{Expression, Place, Union, Word};
use crate::limits::{self, with_stack};

/// What a statement is.
#[derive(Clone, Debug)]
pub enum Body {
    Clauses(Union),
    Command(Command),
}

/// What SQL and other dialects have within a clause, and what to write instead.
const FROM_ELSEWHERE: [(&str, &str); 5] = [
    (
        "GROUP BY",
        "leave it out: the columns beside an aggregate are the groups",
    ),
    (
        "HAVING",
        "aggregate in a `WITH`, and put a `WHERE` after that",
    ),
    ("LIKE", "use `STARTS WITH`, `ENDS WITH`, `CONTAINS` or `=~`"),
    (
        "NULLS",
        "null comes after all values; sort by `x IS NULL` first to move it",
    ),
    (
        "::",
        "there are no tests of types; `toIntegerOrNull(x) = x` tells an integer",
    ),
];

struct Parser<'a> {
    text: &'a str,
    tokens: &'a [Token],
    /// The number of the token that comes next.
    next: usize,
    /// For each token that opens a bracket, the number of the one that closes it. Else its own.
    partners: Vec<usize>,
    /// How many brackets and operators enclose the next token.
    depth: usize,
    /// How many aggregates and subqueries have been read. An aggregate in a subquery does not count.
    aggregates: usize,
    subqueries: usize,
    /// How many comparisons like `a < b < c`.
    chains: usize,
    /// The `|` before the value of a comprehension, which the labels before it must not take.
    closing_bar: Option<usize>,
}

/// Parses the statement `text`, which has these `tokens` and may end in `;`.
pub fn statement(text: &str, tokens: &[Token]) -> Result<Body> {
    let mut parser = Parser::new(text, tokens);
    let body = match parser.command()? {
        Some(body) => body,
        None => Body::Clauses(parser.union()?),
    };
    let semicolons = std::iter::from_fn(|| parser.take(";").then_some(())).count();
    if semicolons > 0 && parser.peek().is_some() {
        let error = fault::UNEXPECTED_SYNTAX.error("only one statement can be run here");
        return Err(error
            .at(parser.here())
            .help("run them one by one, or as a script with `-f`"));
    }
    parser.finish(body, "a clause")
}

/// Parses `text` as one expression.
pub fn expression(text: &str, tokens: &[Token]) -> Result<Expression> {
    let mut parser = Parser::new(text, tokens);
    let expression = parser.expression()?;
    parser.finish(expression, "the end")
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, tokens: &'a [Token]) -> Self {
        let mut partners = Vec::from_iter(0..tokens.len());
        let mut open = Vec::new();
        for (number, token) in tokens.iter().enumerate() {
            if ["(", "[", "{"].iter().any(|sign| token.is(text, sign)) {
                open.push(number);
            } else if [")", "]", "}"].iter().any(|sign| token.is(text, sign))
                && let Some(opening) = open.pop()
            {
                partners[opening] = number;
            }
        }
        Parser {
            text,
            tokens,
            next: 0,
            partners,
            depth: 0,
            aggregates: 0,
            subqueries: 0,
            chains: 0,
            closing_bar: None,
        }
    }

    fn finish<T>(&self, whole: T, what_else: &str) -> Result<T> {
        match self.peek() {
            None => Ok(whole),
            Some(_) => Err(self.expected(what_else)),
        }
    }

    fn peek(&self) -> Option<&'a Token> {
        self.tokens.get(self.next)
    }

    /// Whether the token with this `number` is the sign or the keyword `wanted`.
    fn is_at(&self, number: usize, wanted: &str) -> bool {
        self.tokens
            .get(number)
            .is_some_and(|token| token.is(self.text, wanted))
    }

    fn is_name_at(&self, number: usize) -> bool {
        self.tokens
            .get(number)
            .is_some_and(|token| token.name(self.text).is_some())
    }

    /// Whether the signs or keywords in `wanted`, which has blanks between them, come next.
    fn sees(&self, wanted: &str) -> bool {
        wanted
            .split_ascii_whitespace()
            .zip(self.next..)
            .all(|(wanted, number)| self.is_at(number, wanted))
    }

    /// Passes over `wanted` if it [comes next](Self::sees), and says whether it did.
    fn take(&mut self, wanted: &str) -> bool {
        let is_there = self.sees(wanted);
        if is_there {
            self.next += wanted.split_ascii_whitespace().count();
        }
        is_there
    }

    fn require(&mut self, wanted: &str) -> Result<()> {
        match self.take(wanted) {
            true => Ok(()),
            false => Err(self.expected(&format!("`{wanted}`"))),
        }
    }

    /// Where the next token stands, or else the end.
    fn here(&self) -> Span {
        let end = self.tokens.last().map_or(0, |token| token.span.end);
        self.peek()
            .map_or(Span { start: end, end }, |token| token.span)
    }

    /// From `start` to the end of the last token that was read.
    fn since(&self, start: Span) -> Place {
        let end = self.tokens[..self.next]
            .last()
            .map_or(0, |token| token.span.end);
        Place(Span {
            start: start.start,
            end: end.max(start.start),
        })
    }

    fn expected(&self, what: &str) -> Error {
        let span = self.here();
        let message = match self.peek().map(|token| &token.kind) {
            Some(TokenKind::Invalid(error)) => return error.clone().at(span),
            Some(TokenKind::Unfinished) => "this is never closed".to_owned(),
            Some(_) => {
                let shown = String::from_iter(self.text[span.start..span.end].chars().take(40));
                format!("expected {what}, found `{}`", visible(&shown))
            }
            None => format!("expected {what}, but the text ends here"),
        };
        let error = fault::UNEXPECTED_SYNTAX.error(message).at(span);
        match FROM_ELSEWHERE.iter().find(|(words, _)| self.sees(words)) {
            Some((_, help)) => error.help(help),
            None => error,
        }
    }

    /// A name. `what` is what it is the name of.
    fn word(&mut self, what: &str) -> Result<Word> {
        let name = self.peek().and_then(|token| token.name(self.text));
        let text = name.ok_or_else(|| self.expected(what))?.to_owned();
        let place = Place(self.here());
        self.next += 1;
        Ok(Word { text, place })
    }

    /// A name with dots in it, such as `db.labels`.
    fn dotted_name(&mut self, what: &str) -> Result<Word> {
        let mut name = self.word(what)?;
        while self.take(".") {
            name.text = format!("{}.{}", name.text, self.word(what)?.text);
        }
        name.place = self.since(*name.place);
        Ok(name)
    }

    /// An integer, if one comes next.
    fn count(&mut self) -> Option<u64> {
        let TokenKind::Integer(count) = self.peek()?.kind else {
            return None;
        };
        self.next += 1;
        Some(count.try_into().unwrap_or(u64::MAX))
    }

    /// One `item` or more, with commas between them.
    fn separated<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.take(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of `item`s with commas between them, and then the sign `close`.
    fn until<T>(
        &mut self,
        close: &str,
        item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let items = if self.sees(close) {
            Vec::new()
        } else {
            self.separated(item)?
        };
        self.require(close)?;
        Ok(items)
    }

    /// Counts one more operator around what is read from here on.
    fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth <= limits::DEPTH {
            return Ok(());
        }
        let message = format!(
            "brackets and operators nest more than {} deep",
            limits::DEPTH
        );
        Err(Error::new(ErrorKind::Limit, message).at(self.here()))
    }

    /// Reads something within brackets, which count as much as a few operators do.
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.depth;
        self.depth += limits::DEPTH / limits::NESTING - 1;
        self.deepen()?;
        let inner = with_stack(|| read(self));
        self.depth = outer;
        inner
    }

    /// The error for something that other systems have, which begins at the next token.
    fn unsupported(&self, what: &str, help: &str) -> Error {
        fault::UNSUPPORTED
            .error(format_args!("{what} is not supported"))
            .at(self.here())
            .help(help)
    }
}
