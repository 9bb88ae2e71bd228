//! Types for wendb: schemas, validation, and the typing of queries. This crate reads no storage.
//!
//! - A [`Schema`] constrains each type's incoming edges, outgoing edges and value.
//! - [`Normalised`] spells out its alternatives, to [`examine`] it, to [`generate`] a graph for
//!   it, or to make its [`ClassGraph`].
//! - [`validate`] types the nodes of a graph behind the [`Data`] trait.
//! - [`infer`] runs a path's automata against a class graph, whether that comes from a schema or
//!   from the stored data. [`Reasons`] words what it found, and [`feedback`] reduces the path by
//!   it.
//! - [`pattern`] types the algebra of a whole statement, by the classes of a [`Catalog`].
//! - [`output`] derives a schema for what a `CONSTRUCT` or a mapping makes.

mod analysis;
mod catalog;
mod class_graph;
mod class_set;
mod generation;

pub mod ordered;
pub mod output;
mod path;
pub mod pattern;
mod schema;
mod validation;

pub use analysis::{Cost, Examination, Finding, Normalised, Traits, examine};
pub use catalog::{Catalog, Classes, ConstantType, Place, TypeTest, namesakes};
pub use class_graph::ClassGraph;
pub use class_set::ClassSet;
pub use generation::{Generated, GeneratedNode, generate, generate_in_copies};
pub use path::{
    Facts, Labels, Precision, Reason, Reasons, TypedAutomaton, TypedPosition, Typing, Verdict,
    describe, edge_test, feedback, infer, quote, type_pairs,
};
pub use schema::{
    Bounds, Constraint, Content, Inheritance, Language, Restriction, Rule, Schema, Shape, Strata,
    Type, ValueKind, dtd, is_wildcard, parse_schema, shex,
};
pub use validation::{
    Data, Edges, Node, NodeTyping, Reader, Validator, Violation, choose_single_types, validate,
    validate_from,
};
