//! Help for programs that read statements from people and show them text.

// What is hidden here is for the `wendb` command. It was public once, so it must keep compiling.

use std::path::Path;

#[doc(hidden)]
pub use wendb_query::cypher::tokens as cypher;
#[doc(hidden)]
pub use wendb_query::syntax::tokens::{TokenKind, on_one_line, tokens};
#[doc(hidden)]
pub use wendb_query::{Completeness, completeness as completeness_in};
#[doc(hidden)]
pub use wendb_value::cypher::spell as cypher_spelling;
#[doc(hidden)]
pub use wendb_value::spelling::is_invisible;
pub use wendb_value::spelling::visible;

use crate::{Diagnostic, Language, Result};

/// Tells a shell whether to read another line.
#[doc(hidden)]
pub fn completeness(text: &str) -> Completeness {
    completeness_in(text, Language::Native)
}

/// [`tokens`] in any language.
#[doc(hidden)]
pub fn tokens_in(text: &str, language: Language) -> Vec<(std::ops::Range<usize>, TokenKind)> {
    match language {
        Language::Cypher => cypher::classified(text).collect(),
        _ => tokens(text).collect(),
    }
}

/// Reads a text file in any encoding that loading accepts, with `\n` for every kind of line ending.
pub fn read(path: impl AsRef<Path>) -> Result<String> {
    crate::io::load::read_text(path.as_ref())
}

/// Whether a statement writes, and so is for [`Database::execute`](crate::Database::execute).
pub fn is_update(statement: &str) -> bool {
    is_update_in(statement, Language::Native)
}

/// [`is_update`] for a statement in any language.
pub fn is_update_in(statement: &str, language: Language) -> bool {
    wendb_query::is_update(statement, language)
}

/// The value that Cypher means by `text`, for a [parameter](crate::QueryOptions::parameter).
///
/// ```
/// assert_eq!(wendb::text::cypher_value("'Ann'")?, wendb::Term::string("Ann"));
/// # Ok::<(), wendb::Error>(())
/// ```
pub fn cypher_value(text: &str) -> Result<crate::Term> {
    wendb_query::cypher::parse_value(text)
}

/// Whether a statement of Cypher is about a constraint or an index. Such a one runs on a database, and
/// not within a transaction.
#[doc(hidden)]
pub fn is_cypher_command(statement: &str) -> bool {
    wendb_query::cypher::Statement::parse(statement).is_ok_and(|it| it.command().is_some())
}

/// For a native statement that is also valid SPARQL, a note if a count, a sum or a slice could
/// differ there. SPARQL keeps the repeated solutions that the native language drops.
#[doc(hidden)]
pub fn sparql_note(statement: &str) -> Option<Diagnostic> {
    let place = wendb_query::syntax::where_languages_differ(statement)?;
    let message = "repeated solutions count once here; `--language sparql` counts each of them";
    Some(Diagnostic::new(message).at(place))
}

/// The `file:` IRI of a file, which is the [base](crate::QueryOptions::base) of what it holds.
#[doc(hidden)]
pub fn file_iri(path: impl AsRef<Path>) -> String {
    crate::io::load::file_iri(path.as_ref())
}

/// The one of `known` that `word` is most likely a misspelling of.
#[doc(hidden)]
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let mut nearest = crate::catalog::warnings::Nearest::new(word);
    known
        .into_iter()
        .for_each(|candidate| nearest.offer(candidate, || candidate));
    nearest.best()
}
