//! Help for programs that read statements from people and show them text.

use std::path::Path;

pub use wendb_query::syntax::tokens::{TokenKind, on_one_line};

use crate::{Diagnostic, Language, Result};

/// How much of a statement a text holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Completeness {
    /// Only blanks and comments.
    Blank,
    /// Only `PREFIX` and `BASE` lines.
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
    completeness_in(text, Language::Native)
}

/// [`completeness`] for a statement in either language.
pub fn completeness_in(text: &str, language: Language) -> Completeness {
    match wendb_query::completeness(text, language) {
        wendb_query::Completeness::Blank => Completeness::Blank,
        wendb_query::Completeness::Prefixes => Completeness::Prefixes,
        wendb_query::Completeness::Unfinished => Completeness::Unfinished,
        wendb_query::Completeness::Extensible => Completeness::Extensible,
        wendb_query::Completeness::Finished => Completeness::Finished,
    }
}

/// `text` with escapes in place of the characters that a terminal would act on.
pub fn visible(text: &str) -> String {
    wendb_value::spelling::visible(text)
}

/// Whether [`visible`] escapes `c`.
pub fn is_invisible(c: char) -> bool {
    wendb_value::spelling::is_invisible(c)
}

/// Reads a text file in any encoding that loading accepts, with `\n` for every kind of line ending.
pub fn read(path: impl AsRef<Path>) -> Result<String> {
    crate::io::load::read_text(path.as_ref())
}

/// Whether a statement writes, and so is for [`Database::execute`](crate::Database::execute).
pub fn is_update(statement: &str) -> bool {
    is_update_in(statement, Language::Native)
}

/// [`is_update`] for a statement in either language.
pub fn is_update_in(statement: &str, language: Language) -> bool {
    wendb_query::is_update(statement, language)
}

/// For a native statement that is also valid SPARQL, a note if a count, a sum or a slice could
/// differ there. SPARQL keeps the repeated solutions that the native language drops.
pub fn sparql_note(statement: &str) -> Option<Diagnostic> {
    let place = wendb_query::syntax::where_languages_differ(statement)?;
    let message = "repeated solutions count once here; `--language sparql` counts each of them";
    Some(Diagnostic::new(message).at(place))
}

/// The `file:` IRI of a file, which is the [base](crate::QueryOptions::base) of what it holds.
pub fn file_iri(path: impl AsRef<Path>) -> String {
    crate::io::load::file_iri(path.as_ref())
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
