//! The terms of wendb, with their datatypes, their order and their functions. This crate knows no
//! statement and no graph, and every other crate builds on it.
//!
//! A *term* is what a node is: the name `ann`, the blank node `_:b1`, or a literal such as `"Ann"`
//! or `42`. One term has several forms, each for one job:
//!
//! | Form | Is |
//! |---|---|
//! | [`Term`] | Owned. It is what programs hand in and get back |
//! | [`Parts`](encoding::Parts) | Borrowed, usually from the bytes that the store keeps |
//! | [`Scalar`](scalar::Scalar) | Either of those, or a computed number that has no text yet |
//! | [`Value`](value::Value) | What it is worth in a comparison, where `1` and `1.0` are one |
//!
//! A function on terms can fail at a place in a statement. So the [`Error`] that all crates share
//! is defined here too, with [`Span`] and [`Cancel`].

// What terms are.
pub mod compound;
pub mod encoding;
mod kind;
mod sort;
mod term;
pub mod xsd;

// How they are written.
pub mod iri;
pub mod prefixes;
pub mod speller;
pub mod spelling;

// What they are worth.
pub mod cypher;
pub mod durations;
pub mod functions;
pub mod number;
pub mod numeric;
pub mod scalar;
mod semantics;
mod temporal;
pub mod value;

// How they compare and sort.
pub mod compare;
pub mod magnitude;
pub mod order;
pub mod order_bytes;
pub mod unique;

// How those that pass a test are found without reading all.
pub mod by_magnitude;
pub mod key_ranges;
pub mod members;
pub mod needle;
pub mod value_test;
pub mod zones;

// How work fails.
mod cancel;
mod error;
mod span;

pub use cancel::Cancel;
pub use compare::Comparison;
pub use error::{Diagnostic, Error, ErrorKind, Result};
pub use kind::TermKind;
pub use semantics::Semantics;
pub use sort::{Sort, Sorts};
pub use span::Span;
pub use term::{Literal, Term};

/// The longest term or label, in bytes. A stored page of them then fits 32-bit offsets.
pub const MAX_TERM_BYTES: usize = 4_000_000;
