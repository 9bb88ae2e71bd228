//! What users type: the parsers, the trees that they build, and how a tree is written back.
//!
//! A tree keeps the user's spellings and spans, so that messages can point into the text.

pub mod characters;
pub mod number;
pub(crate) mod parse;
mod print;
pub mod record;
pub mod spelling;
pub(crate) mod statement;
pub mod tokens;
pub mod tree;
pub(crate) mod visit;

/// The namespace of XML Schema's datatypes.
pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The namespace of RDF's own vocabulary.
pub const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

/// The language that a statement is written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// wendb's own: rows are distinct, names need no brackets, and `$x` is a parameter.
    #[default]
    Native,
    /// SPARQL 1.1, to the letter.
    Sparql,
}
