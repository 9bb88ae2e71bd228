//! The languages, and what depends on which one a text is in once it has been parsed.

use wendb_value::Semantics;
use wendb_value::spelling::{push_name, push_quoted_name};

/// The language that a statement is written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// wendb's own: rows are distinct, names need no brackets, and `$x` is a parameter.
    #[default]
    Native,
    /// SPARQL 1.1, to the letter.
    Sparql,
    /// openCypher, which sees the graph as nodes with labels and properties.
    Cypher,
}

impl Language {
    /// How its comparisons and functions take terms.
    pub fn semantics(self) -> Semantics {
        match self {
            Language::Native => Semantics::Lenient,
            Language::Sparql => Semantics::Strict,
            Language::Cypher => Semantics::Cypher,
        }
    }

    /// How it writes `name` without a prefix.
    pub fn spell_name(self, name: &str) -> String {
        let mut spelled = String::new();
        match self {
            Language::Native => push_name(&mut spelled, name),
            Language::Sparql => push_quoted_name(&mut spelled, name),
            Language::Cypher => wendb_value::cypher::spell::push_name(&mut spelled, name),
        }
        spelled
    }

    /// Whether it writes names and labels with no brackets, such as `knows`, `@id` and `text()`.
    pub fn has_bare_names(self) -> bool {
        match self {
            Language::Native => true,
            Language::Sparql | Language::Cypher => false,
        }
    }

    /// How it writes a step along an edge of any label.
    pub fn any_step(self) -> &'static str {
        match self {
            Language::Native => "_",
            Language::Sparql => "!()",
            Language::Cypher => "-->",
        }
    }
}
