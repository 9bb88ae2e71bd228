//! Bounds on a statement. They keep parsing, planning and the stack small whatever the input.

/// The longest statement, in bytes.
pub const STATEMENT_BYTES: usize = 1 << 20;

/// How deeply brackets and operators may nest.
pub const NESTING: usize = 100;

/// The most steps and tests in one statement, after small counters are unrolled.
pub const POSITIONS: usize = 4096;

/// The most labels that all the steps of one statement stand for together.
pub const HOPS: usize = 1 << 24;

/// The most patterns, columns and keys in one `SELECT`, `ASK` or `CONSTRUCT` together.
pub const PARTS: usize = 256;
