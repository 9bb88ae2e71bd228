//! The algebra that every statement is lowered to, whichever language it was written in.
//!
//! It is plain data with source spans. It holds no database handle, so its names are not looked
//! up yet, and it does not say which language it came from. The typer, the optimiser and the naive
//! evaluator of the tests all start from here.
//!
//! A [`Pattern`] stands for a *bag* of solutions, as in section 18 of SPARQL 1.1, and a *solution*
//! gives terms to some variables. Only [`Operator::Path`] and [`Operator::Distinct`] make sets, so
//! the languages differ in how they are lowered, not in what an operator means. Take
//! `SELECT ?c { AUS route/country ?c }`:
//!
//! ```text
//! native                              sparql
//!
//! Distinct                            Project ?c
//!   Project ?c                          Join
//!     Path AUS route/country ?c           Path AUS route ?hidden
//!                                         Path ?hidden country ?c
//! ```

mod binding;
mod constant;
mod expression;
mod members;
mod named_path;
mod parameters;
mod path;
mod pattern;
mod print;
mod record;
mod scope;
mod statement;
mod variable;
mod visit;

pub use constant::{Constant, Item, Name, Suffix};
pub use expression::{
    Aggregate, AggregateFunction, Equality, Expression, Loop, Quantifier, SortKey,
};
pub use named_path::{NamedPath, PathMode};
pub use parameters::Slot;
pub use path::{Leaf, Path, PathKind, PreviousComparison, RecordTest, Side, Test, TestKind};
pub use pattern::{Given, LookUp, Operator, PathPattern, Pattern, RowCount, Table, TermPattern};
pub use record::{Property, RecordPattern};
pub use scope::without_repeats;
pub use statement::{
    Action, Context, EdgeTemplate, Evidence, Form, Operation, Query, TemplateTerm, Update,
};
pub use variable::{Role, Variable, Variables};
pub use visit::Written;
