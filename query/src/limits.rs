//! Bounds on a statement. They keep parsing, planning and the stack small whatever the input.

/// The longest statement, in bytes.
pub const STATEMENT_BYTES: usize = 1 << 20;

/// How deeply brackets and operators may nest.
pub const NESTING: usize = 100;

/// The most steps and tests in one statement, after small counters are unrolled.
pub const POSITIONS: usize = 4096;

/// The most labels that all the steps of one statement stand for together.
pub const HOPS: usize = 1 << 24;

/// The most patterns, columns and keys in one query, or in one operation of an update.
pub const PARTS: usize = 256;

/// How many operators may be applied to one another: a sum of 500 terms is as deep as that.
/// Patterns count too, so each `OPTIONAL`, `BIND` and subquery adds to it.
pub const DEPTH: usize = 500;

/// The most bytes that prefixes, a base and lists with `;` and `,` may add to a statement.
pub const EXPANDED_BYTES: usize = 64 << 20;

/// Runs one level of a recursion on a statement, on a further piece of stack if the caller's is
/// nearly full. The limits above bound the levels, but an unoptimised build takes several kilobytes
/// for each, and the caller's thread may be a small one.
pub(crate) fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 2 << 20, level)
}
