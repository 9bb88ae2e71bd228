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
//! A [`Database`] is loaded from files or written in [`Transaction`]s, and hands out [`Snapshot`]s,
//! which answer statements with [`Rows`]. The statement language is described in the project's
//! `docs/language.md`.

mod api;
mod catalog;
mod check;
mod exchange;
mod execute;
mod explain;
mod io;
mod optimise;
#[cfg(test)]
mod tests;
mod traverse;

#[doc(hidden)]
pub use api::answer_graph::PICTURE_FILES;
pub use api::answer_graph::{AnswerGraph, StructuralGraph};
pub use api::complete::Completions;
pub use api::database::Database;
pub use api::describe::{Description, Neighbourhood};
#[doc(hidden)]
pub use api::distributed;
pub use api::loading::Loading;
pub use api::neighbours::Direction;
pub use api::options::{Durability, Options, QueryOptions};
pub use api::prepared::Prepared;
pub use api::record::Record;
pub use api::rows::{Row, RowTexts, Rows};
pub use api::snapshot::{Counted, Snapshot};
pub use api::text;
pub use api::transaction::{Committed, Transaction};
pub use api::upkeep::Repaired;
#[doc(hidden)]
pub use api::workbench;
pub use catalog::schema::{
    DiagramFormat, OnViolation, Schema, SchemaReport, Validation, ValidationCost,
    ValidationOptions, Violation,
};
pub use catalog::stats::{LabelStats, PropertyStats, Stats, TypeLink, TypeStats};
pub use check::Check;
pub use check::output::{Misfit, OutputSchema};
pub use exchange::{Applied, Lacking, Mapping, MappingClass, MatchedStep};
pub use explain::{Explanation, OperatorWork, PlannedOperator, ReportSection};
pub use io::export::{ExportFormat, Exported};
pub use io::load::{
    Column, FileReport, Format, LoadOptions, LoadReport, Progress, TableColumn, TableFields,
    TablePart,
};
pub use traverse::document_walk::WalkEdges;
pub use wendb_query::Language;
pub use wendb_value::{Cancel, Diagnostic, Error, ErrorKind, Literal, Result, Term, TermKind};

/// The version of the storage format that this release writes.
pub const FORMAT_VERSION: u32 = wendb_storage::FORMAT_VERSION;

/// Runs the Rust examples in the project's README and manual as tests.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/embedding.md")]
struct Manual;
