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
