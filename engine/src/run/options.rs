//! Settings for running a statement.

use std::sync::Arc;
use std::time::Duration;

use wendb_query::cypher::Parameters;
use wendb_query::{Dialect, Language};
use wendb_storage::Settings;

use crate::Term;
use crate::io::load::Destination;
use crate::traverse::Limits;
use crate::{Cancel, Mapping, Result};

/// A mapping whose target a statement asks about.
#[derive(Clone)]
pub struct Through {
    pub mapping: Mapping,
    /// Makes the temporary database that a mapping with nulls needs.
    pub create: fn(Settings) -> Result<Box<dyn Destination>>,
}

impl std::fmt::Debug for Through {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.mapping.fmt(f)
    }
}

/// How to run a statement.
#[derive(Clone, Debug, Default)]
pub struct QueryOptions {
    pub(crate) untyped: bool,
    pub(crate) limits: Limits,
    pub(crate) through: Option<Through>,
    /// The rules to plan with, in place of all of them.
    #[cfg(test)]
    pub(crate) rules: Option<Vec<crate::optimise::rules::Rule>>,
    pub(crate) language: Language,
    pub(crate) base: Option<String>,
    pub(crate) parameters: Arc<Parameters>,
    pub(crate) patience: super::waiting::Patience,
}

impl QueryOptions {
    /// In the native language, typed, with no limit and no timeout.
    pub fn new() -> Self {
        Self::default()
    }

    /// The language that statements are written in.
    ///
    /// ```
    /// use wendb::{Language, QueryOptions};
    ///
    /// # let db = wendb::Database::temporary()?;
    /// db.execute("INSERT DATA { ann uses Firefox . bob uses Firefox }")?;
    /// let browsers = "SELECT ?browser { ?person <uses> ?browser }";
    /// let sparql = QueryOptions::new().language(Language::Sparql);
    /// assert_eq!(db.snapshot().query(browsers)?.count(), 1);
    /// assert_eq!(db.snapshot().query_with(browsers, &sparql)?.count(), 2);
    /// # Ok::<(), wendb::Error>(())
    /// ```
    pub fn language(self, language: Language) -> Self {
        QueryOptions { language, ..self }
    }

    /// The [language](Self::language) that is chosen.
    #[doc(hidden)]
    pub fn chosen_language(&self) -> Language {
        self.language
    }

    /// The IRI that a statement's relative IRIs are resolved against, unless it has a `BASE`.
    /// Without one, `<alice>` is the plain name.
    pub fn base(self, iri: impl Into<String>) -> Self {
        QueryOptions {
            base: Some(iri.into()),
            ..self
        }
    }

    /// The value of `$name` in a statement of Cypher. A `&str` or `String` is a string there, and
    /// [`Term::Unbound`] is null. A node is passed as a row has given it.
    ///
    /// The other languages take their parameters through [`Prepared`](crate::Prepared).
    pub fn parameter(mut self, name: &str, value: impl Into<Term>) -> Self {
        let name = name.strip_prefix('$').unwrap_or(name).to_owned();
        Arc::make_mut(&mut self.parameters).insert(name, value.into());
        self
    }

    pub(crate) fn dialect(&self) -> Dialect<'_> {
        Dialect {
            language: self.language,
            base: self.base.as_deref(),
            parameters: Some(&self.parameters),
        }
    }

    /// Whether the planner and the evaluator use the graph's classes. The answer is the same.
    pub fn typed(self, typed: bool) -> Self {
        QueryOptions {
            untyped: !typed,
            ..self
        }
    }

    /// Stops the search once it has this many rows. Which rows those are is not defined.
    pub fn limit(mut self, rows: u64) -> Self {
        self.limits.rows = Some(rows);
        self
    }

    /// The [limit](Self::limit), if one is set.
    #[doc(hidden)]
    pub fn row_limit(&self) -> Option<u64> {
        self.limits.rows
    }

    /// Makes [`count_with`](crate::Snapshot::count_with) do the sort of an `ORDER BY`, which a
    /// count does not need. This is for timing a statement without its output.
    #[doc(hidden)]
    pub fn sort_when_counting(mut self) -> Self {
        self.limits.sorts_counted_rows = true;
        self
    }

    /// Fails with [`Timeout`](crate::ErrorKind::Timeout) if the last row has not been taken by
    /// then.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = Some(timeout);
        self
    }

    /// The most bytes that the query may use, in place of half of the database's budget. A program
    /// that runs many queries at once can divide that half among them.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.limits.memory = Some(bytes);
        self
    }

    /// Calls `goes_on` some twenty times a second on the thread that waits for
    /// [`Rows`](crate::Rows), and cancels the query if it gives false. This is for a program that
    /// can notice an interrupt only on that thread, as Python's interpreter does.
    pub fn while_waiting(mut self, goes_on: fn() -> bool) -> Self {
        self.patience = Some(goes_on);
        self
    }

    /// Lets `cancel` stop the query.
    pub fn cancel_with(mut self, cancel: &Cancel) -> Self {
        self.limits.cancel = Some(cancel.clone());
        self
    }
}
