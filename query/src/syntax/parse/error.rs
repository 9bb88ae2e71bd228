//! What a parser reports: a [`Failure`] while it runs, a [`SyntaxError`] when it is done.

use wendb_value::spelling::{is_keyword, is_word_char, visible};
use wendb_value::{Diagnostic, ErrorKind, Span};

/// A mistake at a place in a source text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct SyntaxError {
    /// What is wrong.
    pub message: String,
    /// How to mend it, if that is known.
    pub help: Option<String>,
    /// The text to underline.
    pub span: Span,
    /// Whether the text is well formed but passes one of the [`limits`](crate::limits).
    pub limit: bool,
}

impl SyntaxError {
    /// An error without help.
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        SyntaxError {
            message: message.into(),
            help: None,
            span,
            limit: false,
        }
    }

    /// The same error with a remedy.
    pub fn help(self, help: impl Into<String>) -> Self {
        SyntaxError {
            help: Some(help.into()),
            ..self
        }
    }

    /// An error for passing a limit.
    pub fn limit(span: Span, message: impl Into<String>) -> Self {
        SyntaxError {
            limit: true,
            ..Self::new(span, message)
        }
    }
}

/// A parser's error. It is cheap to make, because backtracking makes many.
#[derive(Debug)]
pub struct Failure<'a> {
    /// The input from the failing place on.
    pub(super) at: &'a str,
    pub(super) problem: Problem,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Problem {
    Expected(&'static str),
    /// A message and its remedy.
    Invalid(&'static str, &'static str),
    /// Something that SPARQL has, with a remedy.
    Unsupported(&'static str),
    TooDeep,
    /// The most that a statement may have, and of what.
    OverLimit(usize, &'static str),
}

impl<'a> nom::error::ParseError<&'a str> for Failure<'a> {
    fn from_error_kind(at: &'a str, _: nom::error::ErrorKind) -> Self {
        Failure {
            at,
            problem: Problem::Expected("something else"),
        }
    }

    fn append(_: &'a str, _: nom::error::ErrorKind, other: Self) -> Self {
        other
    }

    /// The alternative that got further has the better message.
    fn or(self, other: Self) -> Self {
        if self.at.len() < other.at.len() {
            self
        } else {
            other
        }
    }
}

impl<'a> Failure<'a> {
    /// The failure inside any of nom's wrappers.
    pub fn of(error: nom::Err<Self>) -> Self {
        match error {
            nom::Err::Error(failure) | nom::Err::Failure(failure) => failure,
            nom::Err::Incomplete(_) => Failure {
                at: "",
                problem: Problem::Expected("more"),
            },
        }
    }

    /// Words the failure, given the whole text that it came from.
    pub fn explain(self, text: &str) -> SyntaxError {
        let token = match self.at.chars().next() {
            None => "",
            Some(c) if is_word_char(c) || c == '?' => {
                let rest = self.at[c.len_utf8()..].trim_start_matches(is_word_char);
                &self.at[..self.at.len() - rest.len()]
            }
            Some(c) => &self.at[..c.len_utf8()],
        };
        let start = if token.is_empty() {
            text.trim_end().len()
        } else {
            text.len() - self.at.len()
        };
        let span = Span {
            start,
            end: start + token.len(),
        };
        match self.problem {
            Problem::Expected(what) if token.is_empty() => {
                SyntaxError::new(span, format!("expected {what}, but the text ends here"))
            }
            Problem::Expected(what) => {
                let shown: String = token.chars().take(40).collect();
                let error = SyntaxError::new(
                    span,
                    format!("expected {what}, found `{}`", visible(&shown)),
                );
                if is_keyword(token) {
                    error.help(format!(
                        "`{token}` is a keyword; a name spelled so is written `<{token}>`"
                    ))
                } else {
                    error
                }
            }
            Problem::Invalid(message, help) => SyntaxError::new(span, message).help(help),
            Problem::Unsupported(help) if token == "<" => {
                SyntaxError::new(span, "a function named by an IRI is not supported").help(help)
            }
            Problem::Unsupported(help) => {
                SyntaxError::new(span, format!("`{}` is not supported", visible(token))).help(help)
            }
            Problem::OverLimit(most, what) => {
                SyntaxError::limit(span, format!("the statement has more than {most} {what}"))
            }
            Problem::TooDeep => SyntaxError::limit(
                span,
                format!(
                    "brackets and operators nest more than {} deep",
                    crate::limits::NESTING
                ),
            ),
        }
    }
}

impl From<SyntaxError> for Diagnostic {
    fn from(error: SyntaxError) -> Self {
        Diagnostic::new(error.message)
            .at(error.span)
            .with_help(error.help)
    }
}

impl From<SyntaxError> for wendb_value::Error {
    fn from(error: SyntaxError) -> Self {
        let kind = if error.limit {
            ErrorKind::Limit
        } else {
            ErrorKind::Input
        };
        Self::with_diagnostic(kind, error.into())
    }
}
