//! What a reader tells of its file.

use std::path::{Path, PathBuf};

use wendb_value::Diagnostic;

/// How one file was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FileReport {
    /// The file.
    pub path: PathBuf,
    /// Its format and layout, in words.
    pub description: String,
    /// The edges in it, duplicates included.
    pub edges: u64,
    /// The names of the properties that its edges had.
    pub properties: Vec<String>,
    /// What was worked out or left out. Those that begin with `close call: ` may well be wrong.
    pub notes: Vec<String>,
    /// How many bad rows were skipped.
    pub skipped: u64,
    /// The first thousand of them, each with its line and cause.
    pub bad_rows: Vec<Diagnostic>,
    /// In a dry run, its first few edges, written as in a statement.
    pub first_edges: Vec<String>,
}

impl FileReport {
    pub(super) fn new(path: &Path) -> Self {
        FileReport {
            path: path.to_owned(),
            description: String::new(),
            edges: 0,
            properties: Vec::new(),
            notes: Vec::new(),
            skipped: 0,
            bad_rows: Vec::new(),
            first_edges: Vec::new(),
        }
    }

    /// Notes a decision that may well be wrong.
    pub(super) fn close_call(&mut self, note: impl std::fmt::Display) {
        self.notes.push(format!("close call: {note}"));
    }
}
