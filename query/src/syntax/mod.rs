//! What users type: the parsers, the tree that they build, and its lowering to the algebra.

pub mod characters;
mod language;
pub(crate) mod lower;
pub(crate) mod parse;
mod path_statement;
mod repeats;
pub(crate) mod statement;
pub mod tokens;
pub mod words;

pub use language::Language;
pub use lower::function_words;
pub use path_statement::PathStatement;
pub use repeats::where_languages_differ;
