//! The command line of `map`.

use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::{ReportFormat, Running, Statement};
use crate::render::Format;

#[derive(Subcommand)]
pub enum Map {
    /// Writes the mapping's target as a new database, all or nothing
    #[command(after_help = "Example:\n  wendb map apply authors.map papers.db authors.db")]
    Apply {
        /// A .map file
        mapping: PathBuf,
        /// The source database's folder
        db: PathBuf,
        /// A folder that is absent or empty
        new_db: PathBuf,
        /// Stores this schema in the target, and writes nothing if the target breaks it
        #[arg(long, value_name = "FILE")]
        schema: Option<PathBuf>,
    },
    /// Gives the certain answers of a statement about the mapping's target
    #[command(
        after_help = "Example:\n  wendb map query authors.map papers.db 'ann makes/inConf ?x'"
    )]
    Query {
        /// A .map file
        mapping: PathBuf,
        /// The source database's folder
        db: PathBuf,
        #[command(flatten)]
        statement: Statement,
        /// How to write the rows [default: table on a terminal, else tsv]
        #[arg(long, ignore_case = true)]
        format: Option<Format>,
        /// Shows the plan and the work of each step instead of the rows
        #[arg(long)]
        analyze: bool,
        #[command(flatten)]
        running: Running,
    },
    /// Prints a path over the target as one over the source; the mapping must be full
    #[command(after_help = "Example:\n  wendb map rewrite authors.map '(makes/^makes)+'")]
    Rewrite {
        /// A .map file
        mapping: PathBuf,
        #[command(flatten)]
        path: Statement,
    },
    /// Prints the mapping that does one and then another; the first must be full
    #[command(after_help = "Example:\n  wendb map compose authors.map coauthors.map > both.map")]
    Compose {
        /// A .map file
        first: PathBuf,
        /// A .map file whose source is the target of the first
        second: PathBuf,
    },
    /// Tells whether a database is a solution for another; exits 1 if it is not
    #[command(after_help = "Example:\n  wendb map check authors.map papers.db authors.db")]
    Check {
        /// A .map file
        mapping: PathBuf,
        /// The source database's folder
        db: PathBuf,
        /// The target database's folder
        target_db: PathBuf,
        /// How to write the report
        #[arg(long, default_value = "table", ignore_case = true)]
        format: ReportFormat,
    },
    /// Tells whether a mapping is full, semifull or general, and which rules can never fire on a
    /// source
    #[command(after_help = "Example:\n  wendb map classify authors.map papers.db")]
    Classify(Typed),
    /// Prints a schema for a full mapping's target, or holds it against a required one; exits 1 if
    /// it may not conform
    #[command(
        after_help = "Examples:\n  wendb map schema authors.map papers.db\n  wendb map schema authors.map --schema papers.schema --target authors.schema"
    )]
    Schema {
        #[command(flatten)]
        typed: Typed,
        /// The schema that the target must conform to
        #[arg(long, value_name = "FILE")]
        target: Option<PathBuf>,
    },
}

/// A mapping, and where the types of its source come from.
#[derive(Args)]
pub struct Typed {
    /// A .map file
    pub mapping: PathBuf,
    /// The source database's folder
    pub db: Option<PathBuf>,
    /// The source's schema, in place of a database
    #[arg(long, value_name = "FILE", conflicts_with = "db")]
    pub schema: Option<PathBuf>,
    /// How to write the report
    #[arg(long, default_value = "table", ignore_case = true)]
    pub format: ReportFormat,
}
