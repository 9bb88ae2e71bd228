//! Types for wendb's queries.
//!
//! A [`ClassGraph`] says which labels may and must connect which classes of nodes. [`infer`] runs a
//! path's automata against it, and [`Reasons`] words what that found. This crate reads no storage.

mod class_graph;
mod class_set;
mod inference;

pub use class_graph::ClassGraph;
pub use class_set::ClassSet;
pub use inference::{Facts, Precision, Reason, Reasons, TypedAutomaton, TypedPosition, Typing, Verdict, infer, quote};
