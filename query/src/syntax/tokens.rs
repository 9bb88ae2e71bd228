//! A rough division of any text into tokens, for highlighting and completion. It never fails, and
//! the parser does not use it.

use std::ops::Range;

use crate::syntax::spelling::{CLAUSE_WORDS, bare_literal, is_keyword, is_word_char};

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

/// The tokens of `text`, without the blanks between them.
pub fn tokens(text: &str) -> impl Iterator<Item = (Range<usize>, TokenKind)> {
    let (mut rest, mut in_selection) = (text, false);
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let first = rest.chars().next()?;
        let after = &rest[first.len_utf8()..];
        let run = |fits: fn(char) -> bool| rest.len() - after.trim_start_matches(fits).len();
        let (length, kind) = match first {
            '#' => (run(|c| c != '\n'), TokenKind::Comment),
            '"' | '\'' => (delimited(rest, first), TokenKind::Literal),
            '<' if !after.starts_with([' ', '=']) => (delimited(rest, '>'), TokenKind::Name),
            '?' | '$' if after.starts_with(|c: char| c == '_' || c.is_alphanumeric()) => (
                run(|c| c == '_' || c.is_alphanumeric()),
                TokenKind::Variable,
            ),
            '@' if after.starts_with(is_word_char) => (run(is_word_char), TokenKind::Name),
            _ if first != '.' && is_word_char(first) => match &rest[..run(is_word_char)] {
                word if is_keyword(word)
                    || (in_selection
                        && CLAUSE_WORDS
                            .iter()
                            .any(|known| word.eq_ignore_ascii_case(known))) =>
                {
                    in_selection |= ["select", "ask", "construct"]
                        .iter()
                        .any(|form| word.eq_ignore_ascii_case(form));
                    (word.len(), TokenKind::Keyword)
                }
                word if bare_literal(word).is_some() => (word.len(), TokenKind::Literal),
                word => (word.len(), TokenKind::Name),
            },
            _ => (first.len_utf8(), TokenKind::Sign),
        };
        let start = text.len() - rest.len();
        rest = &rest[length..];
        Some((start..start + length, kind))
    })
}
