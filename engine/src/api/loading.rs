//! The ways to load a database or a transaction: from files, from a table in memory, and edge by edge.

use std::path::Path;

use wendb_value::encoding::encode_ends;

use crate::io::load::{self, Edges, Frame, Source};
use crate::{
    Database, LoadOptions, LoadReport, Record, Result, TableColumn, TablePart, Term, Transaction,
};

/// Takes the edges of a load, for [`Database::load_from`].
pub struct Loading<'l, 'a>(&'l mut Edges<'a>);

impl Loading<'_, '_> {
    /// Adds an edge.
    pub fn edge(&mut self, source: &Term, label: &str, target: &Term) -> Result<()> {
        let [source, target] = encode_ends(source, target)?;
        self.0.add(&source, label, &target)
    }

    /// Adds an edge, and `record` after the records that it has.
    pub fn record(
        &mut self,
        source: &Term,
        label: &str,
        target: &Term,
        record: &Record,
    ) -> Result<()> {
        let [source, target] = encode_ends(source, target)?;
        let values = record
            .iter()
            .map(|(_, value)| Ok(value.checked()?.encode()));
        let values = values.collect::<Result<Vec<_>>>()?;
        let record = record
            .iter()
            .zip(&values)
            .map(|((name, _), value)| (name, &value[..]));
        self.0
            .add_record(&source, label, &target, &Vec::from_iter(record))
    }

    /// Adds an edge from `node` to itself, even if that is a literal.
    pub(crate) fn mark(&mut self, node: &Term, label: &str) -> Result<()> {
        let node = node.checked()?.encode();
        self.0.add(&node, label, &node)
    }

    /// Puts a node in the graph, even if it gets no edge.
    pub fn node(&mut self, node: &Term) -> Result<()> {
        self.0.add_node(&node.checked()?.encode())
    }
}

impl std::fmt::Debug for Loading<'_, '_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Loading").finish_non_exhaustive()
    }
}

impl Database {
    /// Adds the edges in `files`: all of them, or on any error none. A folder stands for the data
    /// files under it, and `-` for standard input.
    pub fn load<P: AsRef<Path>>(&self, files: impl IntoIterator<Item = P>) -> Result<LoadReport> {
        self.load_with(files, &LoadOptions::new())
    }

    /// [`load`](Self::load) with options.
    pub fn load_with<P: AsRef<Path>>(
        &self,
        files: impl IntoIterator<Item = P>,
        options: &LoadOptions,
    ) -> Result<LoadReport> {
        load::load(self, Source::files(files)?, options)
    }

    /// Adds any number of edges, all or none, within the memory budget. For many edges this is far
    /// faster than a [`Transaction`](crate::Transaction). A `&str` or `String` is taken as a name.
    pub fn load_edges<S: Into<Term>, L: AsRef<str>, T: Into<Term>>(
        &self,
        edges: impl IntoIterator<Item = (S, L, T)>,
        options: &LoadOptions,
    ) -> Result<LoadReport> {
        self.load_from(options, |loading| {
            let mut edges = edges.into_iter();
            edges.try_for_each(|(source, label, target)| {
                loading.edge(&source.into(), label.as_ref(), &target.into())
            })
        })
    }

    /// [`load_edges`](Self::load_edges) for edges with records, and for a source that can fail. If
    /// `fill` fails, nothing is added.
    ///
    /// ```
    /// use wendb::{LoadOptions, Record};
    ///
    /// # let db = wendb::Database::temporary()?;
    /// db.load_from(&LoadOptions::new(), |loading| {
    ///     loading.record(&"Basel".into(), "rail", &"Bern".into(), &Record::new().with("km", 106))
    /// })?;
    /// assert_eq!(db.count("rail{| km > 100 |}")?, 1);
    /// # Ok::<(), wendb::Error>(())
    /// ```
    pub fn load_from<E: From<crate::Error>>(
        &self,
        options: &LoadOptions,
        fill: impl FnOnce(&mut Loading) -> Result<(), E>,
    ) -> Result<LoadReport, E> {
        load_from(fill, |source| load::load(self, source, options))
    }

    /// Loads a table that is in memory as it would be loaded from a file, all or nothing. Its rows
    /// are edges or nodes, by its `columns` and by `options`. An error from `parts` fails the load.
    pub fn load_table(
        &self,
        columns: &[TableColumn],
        parts: impl Iterator<Item = Result<Box<dyn TablePart>, String>> + Send + 'static,
        options: &LoadOptions,
    ) -> Result<LoadReport> {
        load::load(
            self,
            Source::frame(Frame::in_memory(columns, parts)),
            options,
        )
    }
}

/// A load within a transaction sees the transaction's earlier changes, and is committed with them. One
/// that fails leaves the transaction as it was. The keys and the schema are checked at the commit,
/// by the transaction's [`on_violation`](Self::on_violation).
impl Transaction<'_> {
    /// As [`Database::load`].
    pub fn load<P: AsRef<Path>>(
        &mut self,
        files: impl IntoIterator<Item = P>,
    ) -> Result<LoadReport> {
        self.load_with(files, &LoadOptions::new())
    }

    /// As [`Database::load_with`].
    pub fn load_with<P: AsRef<Path>>(
        &mut self,
        files: impl IntoIterator<Item = P>,
        options: &LoadOptions,
    ) -> Result<LoadReport> {
        self.changes.load(Source::files(files)?, options)
    }

    /// As [`Database::load_from`].
    pub fn load_from<E: From<crate::Error>>(
        &mut self,
        options: &LoadOptions,
        fill: impl FnOnce(&mut Loading) -> Result<(), E>,
    ) -> Result<LoadReport, E> {
        load_from(fill, |source| self.changes.load(source, options))
    }

    /// As [`Database::load_table`].
    pub fn load_table(
        &mut self,
        columns: &[TableColumn],
        parts: impl Iterator<Item = Result<Box<dyn TablePart>, String>> + Send + 'static,
        options: &LoadOptions,
    ) -> Result<LoadReport> {
        let source = Source::frame(Frame::in_memory(columns, parts));
        self.changes.load(source, options)
    }
}

/// Has `load` read the edges that `fill` gives. If `fill` fails, so does this, with its error.
fn load_from<E: From<crate::Error>>(
    fill: impl FnOnce(&mut Loading) -> Result<(), E>,
    load: impl FnOnce(Source) -> Result<LoadReport>,
) -> Result<LoadReport, E> {
    let mut failure = None;
    let report = load(Source::edges(|edges| {
        failure = fill(&mut Loading(edges)).err();
        // This error only stops the load. The caller gets its own.
        failure
            .as_ref()
            .map_or(Ok(()), |_| Err(crate::traverse::control::cancelled()))
    }));
    failure.map_or_else(|| Ok(report?), Err)
}
