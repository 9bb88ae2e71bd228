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

mod advise;
mod api;
mod catalog;
mod check;
#[doc(hidden)]
pub mod distributed;
mod exchange;
mod execute;
mod explain;
mod io;
mod optimise;
mod picture;
mod run;
#[cfg(test)]
mod tests;
mod traverse;
mod update;
#[doc(hidden)]
pub mod workbench;

pub use advise::complete::Completions;
pub use advise::describe::{Description, Neighbourhood};
pub use api::database::Database;
#[doc(hidden)]
pub use api::database::TurnHold;
pub use api::loading::Loading;
pub use api::options::{Durability, Options};
pub use api::snapshot::Snapshot;
pub use api::text;
pub use api::transaction::Transaction;
pub use catalog::keys::Key;
pub use catalog::neighbours::Direction;
pub use catalog::record::Record;
pub use catalog::relationship::{Element, Relationship, Relationships};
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
    Column, FileReport, Format, LoadOptions, LoadPlan, LoadReport, Progress, TableColumn,
    TableFields, TablePart, TableValue,
};
#[cfg(feature = "pictures")]
#[doc(hidden)]
pub use picture::PICTURE_FILES;
pub use picture::{AnswerGraph, StructuralGraph};
pub use run::effects::Effects;
pub use run::options::QueryOptions;
pub use run::prepared::Prepared;
pub use run::rows::{Row, RowTexts, Rows};
pub use run::task::Counted;
pub use traverse::document_walk::WalkEdges;
pub use update::Committed;
pub use update::repair::Repaired;
pub use wendb_query::Language;
pub use wendb_value::{Cancel, Diagnostic, Error, ErrorKind, Literal, Result, Term, TermKind};

/// The version of the storage format that this release writes.
pub const FORMAT_VERSION: u32 = wendb_storage::FORMAT_VERSION;

/// Runs the Rust examples in the project's README and manual as tests.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/embedding.md")]
#[doc = include_str!("../../docs/changing.md")]
#[doc = include_str!("../../docs/lists.md")]
struct Manual;
