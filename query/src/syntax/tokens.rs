//! A rough division of any text into tokens, for highlighting and completion. It never fails, and
//! the parser does not use it.

use std::ops::Range;

use wendb_value::spelling::{bare_literal, is_keyword, is_word_char};

use crate::syntax::words::{CLAUSE_WORDS, CONTEXTUAL_WORDS, PATH_MODE_WORDS};

/// What a token looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TokenKind {
    /// A word of the language.
    Keyword,
    /// A label, node or type, bare or in angle brackets.
    Name,
    /// `?x` or `$x`.
    Variable,
    /// A string, number or Boolean.
    Literal,
    /// One character of an operator or a bracket.
    Sign,
    /// From `#` to the end of the line.
    Comment,
}

/// The length of what begins with a one-byte mark and runs to `close` or to the end of the line.
fn delimited(text: &str, close: char) -> usize {
    let mut escaped = false;
    let end = text[1..].find(|c| {
        !std::mem::replace(&mut escaped, false) && {
            escaped = c == '\\';
            c == close || c == '\n'
        }
    });
    end.map_or(text.len(), |end| end + 2)
}

/// The length of a string in three quotation marks, which may span lines.
fn long_string(text: &str) -> Option<usize> {
    let marks = ["\"\"\"", "'''"];
    let mark = marks.into_iter().find(|mark| text.starts_with(mark))?;
    let mut chars = text.char_indices().skip(mark.len());
    while let Some((at, c)) = chars.next() {
        if c == '\\' {
            chars.next();
        } else if text[at..].starts_with(mark) {
            return Some(at + mark.len());
        }
    }
    Some(text.len())
}

fn is_among(word: &str, words: &[&str]) -> bool {
    words.iter().any(|known| word.eq_ignore_ascii_case(known))
}

/// What the words so far say about those to come.
#[derive(Default)]
struct Words {
    /// Whether the statement is one with clauses, such as a `SELECT` or an `INSERT`.
    has_clauses: bool,
}

impl Words {
    fn kind(&mut self, word: &str, after: &str) -> TokenKind {
        // In capitals these are hardly names.
        let is_capitals = !word.contains(|c: char| c.is_lowercase() || c == ':');
        let is_contextual = is_capitals && is_among(word, &CONTEXTUAL_WORDS);
        self.has_clauses |=
            is_contextual || is_among(word, &["select", "ask", "construct", "insert", "delete"]);
        let is_function = is_capitals && word.len() > 1 && after.starts_with('(');
        let is_of_path = is_capitals && (word == "PATH" || is_among(word, &PATH_MODE_WORDS));
        let is_clause = is_function || is_of_path || is_contextual || is_among(word, &CLAUSE_WORDS);
        if bare_literal(word).is_some() {
            TokenKind::Literal
        } else if is_keyword(word) || (self.has_clauses && is_clause) {
            TokenKind::Keyword
        } else {
            TokenKind::Name
        }
    }
}

/// The tokens of `text`, without the blanks between them.
pub fn tokens(text: &str) -> impl Iterator<Item = (Range<usize>, TokenKind)> {
    let mut rest = text;
    let mut words = Words::default();
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let first = rest.chars().next()?;
        let after = &rest[first.len_utf8()..];
        let run = |fits: fn(char) -> bool| rest.len() - after.trim_start_matches(fits).len();
        let (length, kind) = match first {
            '#' => (run(|c| c != '\n'), TokenKind::Comment),
            '"' | '\'' => {
                let length = long_string(rest).unwrap_or_else(|| delimited(rest, first));
                (length, TokenKind::Literal)
            }
            '<' if !after.starts_with([' ', '=', '?']) => (delimited(rest, '>'), TokenKind::Name),
            '?' | '$' if after.starts_with(|c: char| c == '_' || c.is_alphanumeric()) => (
                run(|c| c == '_' || c.is_alphanumeric()),
                TokenKind::Variable,
            ),
            '@' if after.starts_with(is_word_char) => (run(is_word_char), TokenKind::Name),
            _ if first != '.' && is_word_char(first) => {
                let (word, after) = rest.split_at(run(is_word_char));
                (word.len(), words.kind(word, after))
            }
            _ => (first.len_utf8(), TokenKind::Sign),
        };
        let start = text.len() - rest.len();
        rest = &rest[length..];
        Some((start..start + length, kind))
    })
}

/// `statement` without its comments and line breaks, which means the same.
pub fn on_one_line(statement: &str) -> String {
    let kept = tokens(statement).filter(|(_, kind)| *kind != TokenKind::Comment);
    joined(statement, kept.map(|(token, _)| token))
}

/// These `tokens` of `statement`, with one space wherever something stood between two.
pub fn joined(statement: &str, tokens: impl Iterator<Item = Range<usize>>) -> String {
    let mut line = String::new();
    let mut done = 0;
    for token in tokens {
        if token.start > done && !line.is_empty() {
            line.push(' ');
        }
        done = token.end;
        line.push_str(&statement[token]);
    }
    line
}
