//! What users type: the parsers, the trees that they build, and how a tree is written back.
//!
//! A tree keeps the user's spellings and spans, so that messages can point into the text.

pub mod number;
pub(crate) mod parameters;
pub(crate) mod parse;
pub mod pattern;
mod print;
pub mod spelling;
pub mod tokens;
pub mod tree;
pub(crate) mod visit;
