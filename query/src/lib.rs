//! The languages of wendb. This crate does no I/O and knows no graph.
//!
//! [`parse_query`] and [`parse_update`] turn a statement of either language into the [`algebra`],
//! which keeps the user's spans. Given a [`Resolver`] for the names in it, a path is
//! [`lower`]ed to [`automaton`]s, which the planner types and the evaluator runs.

pub mod algebra;
pub mod automaton;
pub mod cypher;
pub mod limits;
pub mod mapping;
pub mod syntax;

pub use automaton::lower::{Operand, Resolver, ends_in_text, is_step, lower, step_hops};
pub use syntax::Language;
pub use syntax::lower::{parse_query, parse_update};
pub use syntax::parse::statement::{Completeness, Dialect, completeness, is_update, parse_node};
pub use syntax::parse::{SyntaxError, lexical, parse_mapping};
