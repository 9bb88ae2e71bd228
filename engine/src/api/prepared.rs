//! Running a prepared statement on a snapshot.

use crate::{Counted, Prepared, QueryOptions, Result, Rows, Snapshot};

impl Prepared {
    /// Runs it.
    pub fn query(&self, snapshot: &Snapshot) -> Result<Rows> {
        self.query_with(snapshot, &QueryOptions::new())
    }

    /// Runs it with options.
    pub fn query_with(&self, snapshot: &Snapshot, options: &QueryOptions) -> Result<Rows> {
        self.rows(&snapshot.0, &snapshot.1, options)
    }

    /// Counts its rows, as [`Snapshot::count_with`] does.
    pub fn count_with(&self, snapshot: &Snapshot, options: &QueryOptions) -> Result<Counted> {
        self.task(&snapshot.0, options)?.count(options)
    }
}
