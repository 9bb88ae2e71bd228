//! The words that have a meaning of their own in some places only. Those that a name can never be
//! written as are the [`keywords`](wendb_value::spelling::keywords).

/// Words that have a meaning of their own only in a statement with braces. They need no angle
/// brackets elsewhere. The words of functions are [apart](crate::syntax::function_words).
#[rustfmt::skip]
pub const CLAUSE_WORDS: [&str; 31] = [
    "where", "distinct", "reduced", "filter", "exists", "optional", "union", "minus", "bind",
    "values", "undef", "ordered", "group", "having", "order", "by", "asc", "desc", "limit",
    "offset", "as", "regex", "bound", "sum", "avg", "min", "max", "sample", "group_concat",
    "separator", "data",
];

/// Words that begin a statement only where it could not be a path between two nodes.
pub const CONTEXTUAL_WORDS: [&str; 3] = ["describe", "clear", "drop"];

/// Words that have a meaning of their own between `PATH ?p` and its brace.
pub const PATH_MODE_WORDS: [&str; 5] = ["all", "shortest", "simple", "trail", "by"];
