//! Cypher, as a third way into the algebra.
//!
//! A [`Statement`] is parsed once. It is lowered each time that it runs, because what
//! `n.name` is depends on the graph: one step along `name` if no node has two, and else a list. A
//! [`Vocabulary`] tells that. The values of its parameters go in then too.
//!
//! A statement that reads becomes one [`Query`](crate::algebra::Query). One that writes becomes
//! [`Stages`], between which the engine keeps a table of rows.

mod foreach;
mod lower;
mod parse;
pub mod sites;
mod stages;
pub mod tokens;
mod tree;
mod vocabulary;

use std::collections::BTreeMap;

use wendb_value::cypher::fault;
use wendb_value::{Error, ErrorKind, Result, Span, Term};

pub use self::lower::{AGGREGATES, PROCEDURES, Procedure};
use self::parse::Body;
pub use self::parse::Command;
pub use self::stages::{Change, Merge, Operand, Run, Stage, Stages, Write};
use self::tokens::{Token, TokenKind, significant_tokens};
pub use self::vocabulary::{Label, Listing, NodeLabel, RecordKey, Vocabulary};
use crate::{Completeness, limits};

/// The values of a statement's parameters, by their names without `$`. [`Term::Unbound`] is null.
pub type Parameters = BTreeMap<String, Term>;

/// The words that a statement can begin with.
const FIRST_WORDS: [&str; 8] = [
    "MATCH", "OPTIONAL", "CREATE", "MERGE", "UNWIND", "WITH", "RETURN", "CALL",
];

/// A statement that has been parsed.
#[derive(Clone, Debug)]
pub struct Statement {
    text: String,
    tokens: Vec<Token>,
    body: Body,
}

impl Statement {
    /// Parses `text`, which may end in `;`.
    pub fn parse(text: &str) -> Result<Statement> {
        if text.len() > limits::STATEMENT_BYTES {
            let message = format!(
                "the statement has more than {} bytes",
                limits::STATEMENT_BYTES
            );
            return Err(Error::new(ErrorKind::Limit, message).help("pass long lists as parameters"));
        }
        let tokens = Vec::from_iter(significant_tokens(text));
        let body = parse::statement(text, &tokens).map_err(|error| {
            let first = tokens.first().filter(|first| {
                ["SELECT", "PREFIX", "ASK"]
                    .iter()
                    .any(|it| first.is(text, it))
            });
            first.map_or(error, |first| {
                let error = fault::UNEXPECTED_SYNTAX
                    .error("this is not Cypher")
                    .at(first.span);
                error.help("run it with `--language native` or `--language sparql`")
            })
        })?;
        Ok(Statement {
            text: text.to_owned(),
            tokens,
            body,
        })
    }

    /// As it was written.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether it can change the database.
    pub fn writes(&self) -> bool {
        match &self.body {
            Body::Clauses(union) => union.writes(),
            Body::Command(_) => true,
        }
    }

    /// What it is, if it has no clauses.
    pub fn command(&self) -> Option<&Command> {
        match &self.body {
            Body::Command(command) => Some(command),
            Body::Clauses(_) => None,
        }
    }

    /// The name of the parameter at each place where it has one.
    pub fn parameters(&self) -> impl Iterator<Item = &str> {
        self.tokens.iter().filter_map(|token| match &token.kind {
            TokenKind::Parameter(name) => Some(&name[..]),
            _ => None,
        })
    }

    fn tokens_in(&self, span: Span) -> &[Token] {
        let place = |offset: usize| {
            self.tokens
                .partition_point(|token| token.span.start < offset)
        };
        &self.tokens[place(span.start)..place(span.end).max(place(span.start))]
    }

    /// Every name within `span`. The variables that it reads are among them, and to tell them from
    /// keys and labels would not be worth a walk over the tree.
    fn names_in(&self, span: Span) -> impl Iterator<Item = &str> {
        self.tokens_in(span)
            .iter()
            .filter_map(|token| token.name(&self.text))
    }

    /// Whether `span` has a call like `rand()`.
    fn is_random(&self, span: Span) -> bool {
        self.tokens_in(span).array_windows().any(|[name, next]| {
            next.is(&self.text, "(")
                && ["rand", "randomUUID"]
                    .iter()
                    .any(|it| name.is(&self.text, it))
        })
    }

    /// The text from `offset` on.
    fn rest(&self, offset: usize) -> Span {
        Span {
            start: offset,
            end: self.text.len(),
        }
    }
}

/// The value that `text` is, such as `'Ann'`, `[1, 2]` or `date('2020-01-31')`.
pub fn parse_value(text: &str) -> Result<Term> {
    let tokens = Vec::from_iter(significant_tokens(text));
    let expression = parse::expression(text, &tokens)?;
    let statement = Statement {
        text: text.to_owned(),
        tokens,
        body: Body::Command(Command::Index),
    };
    lower::constant(&Run::new(&statement, &Parameters::new())?, &expression)
}

/// Where `text` shows itself to be Cypher, if it does.
pub(crate) fn telling_keyword(text: &str) -> Option<Span> {
    let mut tokens = significant_tokens(text);
    let first = tokens
        .next()
        .filter(|first| FIRST_WORDS.iter().any(|word| first.is(text, word)))?;
    let has_pattern = !first.is(text, "OPTIONAL") && tokens.next()?.is(text, "(");
    (has_pattern || Statement::parse(text).is_ok()).then_some(first.span)
}

/// Tells a shell whether to read another line.
pub(crate) fn completeness(text: &str) -> Completeness {
    let text = &text[tokens::statements(text).last().map_or(0, |last| last.start)..];
    let Some(last) = significant_tokens(text).last() else {
        return Completeness::Blank;
    };
    let error = Statement::parse(text).err();
    let stops_at_end = |error: &Error| {
        error
            .diagnostic()
            .span()
            .is_some_and(|span| span.start == last.span.end)
    };
    match error {
        _ if last.is(text, ";") => Completeness::Finished,
        _ if matches!(last.kind, TokenKind::Unfinished) => Completeness::Unfinished,
        Some(error) if stops_at_end(&error) => Completeness::Unfinished,
        Some(_) => Completeness::Finished,
        // After any clause there may be another, and only `RETURN` suggests that there is not.
        None if significant_tokens(text).any(|token| token.is(text, "RETURN")) => {
            Completeness::Extensible
        }
        None => Completeness::Unfinished,
    }
}
