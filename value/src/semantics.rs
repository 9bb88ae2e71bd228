//! The ways to take terms in a comparison, an order or a function.
//!
//! | | Lenient | Strict |
//! |---|---|---|
//! | The name `42` plus 1 | 43 | No value: a name is an IRI |
//! | `"0.1"^^xsd:float = 0.1e0` | True: numbers count as they are written | False: the float is rounded |
//! | `REGEX("a42", 42)` | True | No value: the pattern is no string |
//!
//! Cypher takes terms much as SPARQL does, with [comparisons and an order](crate::cypher::compare) of
//! its own.
//!
//! Lowering chooses one for each comparison, sort key, aggregate and call. So nothing after it
//! needs to know which language a statement was written in.

/// How terms are taken. Another way would have to answer each question below.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Semantics {
    /// For graphs from edge lists and tables, where a name is often meant as a value.
    Lenient,
    /// As SPARQL 1.1 and XPath define it.
    Strict,
    /// As openCypher defines it.
    Cypher,
}

impl Semantics {
    /// Whether a name counts as its text, or as the number, date or Boolean that it spells.
    #[inline]
    pub fn reads_names(self) -> bool {
        match self {
            Semantics::Lenient => true,
            Semantics::Strict | Semantics::Cypher => false,
        }
    }

    /// Whether a literal's datatype binds it: a float is rounded to 32 bits, `"300"^^xsd:byte` is
    /// no number, and a date is not its first instant. If not, only its text counts.
    #[inline]
    pub fn heeds_datatypes(self) -> bool {
        match self {
            Semantics::Lenient => false,
            Semantics::Strict | Semantics::Cypher => true,
        }
    }

    /// Whether a function takes only the arguments that its standard allows. If not, a tagged
    /// string will do for a plain one, and any constant for a regular expression.
    #[inline]
    pub fn checks_arguments(self) -> bool {
        match self {
            Semantics::Lenient => false,
            Semantics::Strict | Semantics::Cypher => true,
        }
    }
}
