//! What the readers are told.

use std::path::PathBuf;
use std::str::FromStr;

use super::{ColumnRole, Format, Listener, LoadPlan};
use crate::Error;

/// How to read files. Whatever is not set is worked out from each file. Users set these through
/// `wendb::LoadOptions`, which says more of each.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// The format of every file.
    pub format: Option<Format>,
    /// The label of their encoding.
    pub encoding: Option<String>,
    /// What stands between a table's fields.
    pub delimiter: Option<char>,
    /// Whether a table's first row names its columns.
    pub header: Option<bool>,
    /// What each column of an edge list holds.
    pub columns: Option<Vec<ColumnRole>>,
    /// The quotation mark, or `Some(None)` if no field is quoted.
    pub quote: Option<Option<char>>,
    /// What stands between the values of a list.
    pub array_delimiter: Option<char>,
    /// The columns that name nodes.
    pub ids: Vec<String>,
    /// The columns that refer to nodes.
    pub links: Vec<GivenLink>,
    /// What stands for no value.
    pub nulls: Vec<String>,
    /// How to read the tables, where the fields above do not say.
    pub plan: Option<LoadPlan>,
    /// Where to write how they were read.
    pub write_plan: Option<PathBuf>,
    /// Whether a row replaces what the graph has of its node or its relationship.
    pub merge: bool,
    /// Whether edges are shown in the report instead of being added.
    pub dry_run: bool,
    /// The label of edges that have none.
    pub label: Option<String>,
    /// What relative IRIs are resolved against.
    pub base: Option<String>,
    /// Whether a bad row is left out instead of failing the load.
    pub skip_bad: bool,
    /// Who is told how far the load has come.
    pub progress: Option<Listener>,
    /// About how many edges there will be.
    pub expected_edges: Option<u64>,
}

/// A column that the user says holds nodes.
#[derive(Clone, Debug)]
pub struct GivenLink {
    /// Its heading or its number.
    pub column: String,
    /// The table that those nodes are in.
    pub table: Option<String>,
}

/// What a column of an edge list holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Column {
    /// Where each edge starts.
    Source,
    /// Its label.
    Label,
    /// Where it ends.
    Target,
    /// Nothing to load.
    Skip,
}

/// Reads `source`, `label`, `target` or `skip`; their first letters and `-` will do.
impl FromStr for Column {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name.trim().to_ascii_lowercase().as_str() {
            "source" | "s" => Ok(Column::Source),
            "label" | "l" => Ok(Column::Label),
            "target" | "t" => Ok(Column::Target),
            "skip" | "-" => Ok(Column::Skip),
            _ => Err(
                Error::input(format_args!("`{name}` is not a kind of column"))
                    .help("write source, label, target or skip"),
            ),
        }
    }
}
