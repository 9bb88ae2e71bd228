//! Help for programs that read statements from people and show them text.

use std::path::Path;

pub use wendb_query::syntax::tokens::TokenKind;

use crate::Result;

/// How much of a statement a text holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Completeness {
    /// Only blanks and comments.
    Blank,
    /// Only `PREFIX` lines.
    Prefixes,
    /// A beginning that more text could finish.
    Unfinished,
    /// A whole statement that a clause such as `LIMIT` could yet follow.
    Extensible,
    /// A whole statement, or a mistake that no more text can mend.
    Finished,
}

/// Tells a shell whether to read another line.
pub fn completeness(text: &str) -> Completeness {
    match wendb_query::completeness(text, wendb_query::Language::Native) {
        wendb_query::Completeness::Blank => Completeness::Blank,
        wendb_query::Completeness::Prefixes => Completeness::Prefixes,
        wendb_query::Completeness::Unfinished => Completeness::Unfinished,
        wendb_query::Completeness::Extensible => Completeness::Extensible,
        wendb_query::Completeness::Finished => Completeness::Finished,
    }
}

/// `text` with escapes in place of the characters that a terminal would act on.
pub fn visible(text: &str) -> String {
    wendb_query::syntax::spelling::visible(text)
}

/// Reads a text file in any encoding that loading accepts, with `\n` for every kind of line ending.
pub fn read(path: impl AsRef<Path>) -> Result<String> {
    crate::io::load::read_text(path.as_ref())
}

/// Whether a statement writes, and so is for [`Database::execute`](crate::Database::execute).
pub fn is_update(statement: &str) -> bool {
    wendb_query::is_update(statement, wendb_query::Language::Native)
}

/// Divides any text into tokens, for highlighting: the bytes of each, and what it looks like.
pub fn tokens(text: &str) -> impl Iterator<Item = (std::ops::Range<usize>, TokenKind)> {
    wendb_query::syntax::tokens::tokens(text)
}

/// The one of `known` that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let mut nearest = crate::catalog::warnings::Nearest::new(word);
    known
        .into_iter()
        .for_each(|candidate| nearest.offer(candidate, || candidate));
    nearest.best()
}
