//! What users type: the parsers, the trees that they build, and how a tree is written back.
//!
//! A tree keeps the user's spellings and spans, so that messages can point into the text.

pub mod characters;
mod language;
pub(crate) mod parse;
mod print;
pub mod record;
pub(crate) mod statement;
pub mod tokens;
pub mod tree;
pub(crate) mod visit;
pub mod words;

pub use language::Language;
