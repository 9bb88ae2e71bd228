//! The path language of wendb. This crate does no I/O and knows no graph.
//!
//! Text is [`parse`]d into a [`tree`] that keeps the user's spellings and spans. Given a
//! [`Resolver`] for the names in it, a path is [`lower`]ed to [`automaton`]s, which the planner
//! types and the evaluator runs.

pub mod automaton;
pub mod limits;
mod lower;
pub mod mapping;
pub mod number;
mod parameters;
mod parse;
pub mod pattern;
mod print;
pub mod spelling;
pub mod tokens;
pub mod tree;
mod visit;

pub use lower::{Operand, Resolver, ends_in_text, is_step, lower, step_hops};
pub use parameters::Slot;
pub use parse::{
    Completeness, SyntaxError, completeness, is_update, lexical, parse, parse_mapping, parse_update,
};
pub use visit::Leaf;
