//! An embedded, persistent graph database for path queries, whose planner knows the graph's types.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let file = folder.path().join("friends.tsv");
//! std::fs::write(&file, "alice\tknows\tbob\nbob\tknows\tcarol\n")?;
//! let db = wendb::Database::temporary()?;
//! db.load([&file])?;
//!
//! for row in db.query("alice knows+ ?friend")? {
//!     println!("{}", row?[0]);
//! }
//! assert_eq!(db.count("knows+")?, 3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Database`] is loaded from files or written in [`Transaction`]s, and hands out [`Snapshot`]s, which answer statements with
//! [`Rows`]. The statement language is described in the project's `docs/language.md`.

mod complete;
mod database;
mod describe;
mod document;
mod error;
mod eval;
mod evidence;
mod export;
mod graph;
mod load;
mod mapping;
mod neighbours;
mod options;
mod plan;
mod prepared;
mod rows;
mod schema;
mod select;
mod snapshot;
mod stats;
mod task;
mod term;
#[cfg(test)]
mod tests;
pub mod text;
mod transaction;
mod update;
mod upkeep;

pub use complete::Completions;
pub use database::Database;
pub use describe::{Description, Neighbourhood};
pub use error::{Diagnostic, Error, ErrorKind, Result};
pub use evidence::{AnswerGraph, StructuralGraph};
pub use export::{ExportFormat, Exported};
pub use load::{Column, FileReport, Format, LoadOptions, LoadReport, Progress};
pub use mapping::{Applied, Lacking, Mapping, MappingClass, MatchedStep};
pub use neighbours::Direction;
pub use options::{Cancel, Durability, Options, QueryOptions};
pub use plan::Explanation;
pub use prepared::Prepared;
pub use rows::{Row, Rows};
pub use schema::{
    Check, DiagramFormat, Misfit, OnViolation, OutputSchema, Schema, SchemaReport, Validation,
    ValidationCost, ValidationOptions, Violation,
};
pub use select::WalkEdges;
pub use snapshot::{Counted, Snapshot};
pub use stats::{LabelStats, Stats, TypeStats};
pub use term::{Literal, Term};
pub use transaction::{Committed, Transaction};

/// The version of the storage format that this release writes.
pub const FORMAT_VERSION: u32 = wendb_storage::FORMAT_VERSION;

/// Runs the Rust examples in the project's README and manual as tests.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/embedding.md")]
struct Manual;
