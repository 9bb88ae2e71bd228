//! What a load is told, and what it tells.

use std::path::PathBuf;
use std::sync::Arc;

use wendb_formats::read::{
    Column, ColumnRole, FileReport, Format, GivenLink, Listener, LoadPlan, Progress, ReadOptions,
};

use crate::{Cancel, Diagnostic, OnViolation, Schema};

/// How to read files. Whatever is not set is worked out from each file.
#[derive(Clone, Debug, Default)]
pub struct LoadOptions {
    pub(crate) read: ReadOptions,
    pub(crate) schema: Option<Schema>,
    pub(super) on_violation: OnViolation,
    pub(crate) cancel: Cancel,
}

impl LoadOptions {
    /// Works everything out from the files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads every file as `format`, whatever its extension.
    pub fn format(mut self, format: Format) -> Self {
        self.read.format = Some(format);
        self
    }

    /// The files' encoding, by a label of the WHATWG Encoding Standard, such as `shift_jis`.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.read.encoding = Some(label.into());
        self
    }

    /// The ASCII character between a table's fields. A space stands for any run of blanks.
    pub fn delimiter(mut self, delimiter: char) -> Self {
        self.read.delimiter = Some(delimiter);
        self
    }

    /// Whether a table's first row names its columns.
    pub fn header(mut self, header: bool) -> Self {
        self.read.header = Some(header);
        self
    }

    /// What each column of an edge list holds, from the left. Any further ones are skipped.
    pub fn columns(mut self, columns: impl IntoIterator<Item = Column>) -> Self {
        self.read.columns = Some(columns.into_iter().map(ColumnRole::Fixed).collect());
        self
    }

    /// [`columns`](Self::columns) by words. A word that is not a [`Column`] names a property of the
    /// edges, and may give its type, as in `["source", "target", "skip", "km:int"]`.
    pub fn named_columns(mut self, words: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let roles = words.into_iter().map(|word| ColumnRole::of(word.as_ref()));
        self.read.columns = Some(roles.collect());
        self
    }

    /// The ASCII character that puts a table's field in quotes. With `None`, no field is quoted.
    pub fn quote(mut self, mark: Option<char>) -> Self {
        self.read.quote = Some(mark);
        self
    }

    /// The character between the values of a list in one field. The default is `;`.
    pub fn array_delimiter(mut self, delimiter: char) -> Self {
        self.read.array_delimiter = Some(delimiter);
        self
    }

    /// Reads each table that has `column` as nodes, named by that column. It is a heading, a number
    /// from 1, or `TABLE.COLUMN` for one table only. This can be called for several columns.
    pub fn id(mut self, column: impl Into<String>) -> Self {
        self.read.ids.push(column.into());
        self
    }

    /// Makes the values of `column`, which is named as for [`id`](Self::id), edges to the nodes of
    /// `table`, or else of their own table. A table is named by its file, without the extension.
    /// In a load that has no table of nodes, `table` only goes before each value, as in `user:1`.
    pub fn link(mut self, column: impl Into<String>, table: Option<&str>) -> Self {
        self.read.links.push(GivenLink {
            column: column.into(),
            table: table.map(str::to_owned),
        });
        self
    }

    /// Makes `text` stand for no value in every column of a table. This can be called for several.
    pub fn null(mut self, text: impl Into<String>) -> Self {
        self.read.nulls.push(text.into());
        self
    }

    /// Reads the tables as `plan` says, and works out only what it and these options leave open.
    ///
    /// ```
    /// use wendb::{LoadOptions, LoadPlan};
    ///
    /// # let db = wendb::Database::temporary()?;
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let file = folder.path().join("people.csv");
    /// std::fs::write(&file, "id,name,born\nann,Ann,04/03/1980\n").unwrap();
    /// let plan = LoadPlan::parse(r#"tables.people.columns.born = { format = "31/12/2024" }"#)?;
    /// db.load_with([file], &LoadOptions::new().plan(plan))?;
    /// assert_eq!(db.count("?x [born = 1980-03-04] ?x")?, 1);
    /// # Ok::<(), wendb::Error>(())
    /// ```
    pub fn plan(mut self, plan: LoadPlan) -> Self {
        self.read.plan = Some(plan);
        self
    }

    /// Writes how each table was read to the file at `path`, as a [`LoadPlan`] with comments. That is
    /// done even if the load fails, so that its question can be answered there.
    pub fn write_plan(mut self, path: impl Into<PathBuf>) -> Self {
        self.read.write_plan = Some(path.into());
        self
    }

    /// Whether a row replaces the properties that its node has under the table's columns, and a
    /// relationship the one that has its [key](crate::Database::add_key). Without a key, a record is
    /// not added if its edge has an equal one. So loading the same files again changes nothing.
    pub fn merge(mut self, merge: bool) -> Self {
        self.read.merge = merge;
        self
    }

    /// Whether to read the files and write nothing. The report then has each file's
    /// [first edges](FileReport::first_edges).
    pub fn dry_run(mut self, dry_run: bool) -> Self {
        self.read.dry_run = dry_run;
        self
    }

    /// The label for edge lists that have no column of labels. The default is the file's name.
    /// If the load has only one table and its rows are nodes, this is their type.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.read.label = Some(label.into());
        self
    }

    /// The IRI that relative ones in RDF are resolved against. The default is the file's own.
    pub fn base(mut self, iri: impl Into<String>) -> Self {
        self.read.base = Some(iri.into());
        self
    }

    /// Whether to leave out the bad rows of tables and JSON Lines, and the bad statements of
    /// N-Triples and Turtle, instead of failing.
    pub fn skip_bad(mut self, skip_bad: bool) -> Self {
        self.read.skip_bad = skip_bad;
        self
    }

    /// Stores `schema` with the load, in place of any other. The whole graph is validated.
    pub fn schema(mut self, schema: &Schema) -> Self {
        self.schema = Some(schema.clone());
        self
    }

    /// What to do if the load would leave a node without a type in the schema.
    pub fn on_violation(mut self, on_violation: OnViolation) -> Self {
        self.on_violation = on_violation;
        self
    }

    /// Calls `listener` now and then, from any of the load's threads.
    pub fn progress(mut self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.read.progress = Some(Listener(Arc::new(listener)));
        self
    }

    /// About how many edges there will be, so that [`Progress`] can tell the time left of an input
    /// whose size is not known. It changes nothing else.
    pub fn expect_edges(mut self, edges: u64) -> Self {
        self.read.expected_edges = Some(edges);
        self
    }

    /// Lets `cancel` stop the load, which then adds nothing.
    pub fn cancel_with(mut self, cancel: &Cancel) -> Self {
        self.cancel = cancel.clone();
        self
    }
}

/// What a load did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LoadReport {
    /// How each file was read.
    pub files: Vec<FileReport>,
    /// The edges that the graph did not have before.
    pub edges_added: u64,
    /// How many more nodes the graph has than before.
    pub nodes_added: u64,
    /// The records of properties that were appended to edges.
    pub records_added: u64,
    /// How many of those went to an edge that had a record already, from this load or before it.
    pub parallel_records: u64,
    /// The edges that a [merge](LoadOptions::merge) has replaced.
    pub edges_removed: u64,
    /// The records that it has replaced.
    pub records_removed: u64,
    /// How many times a node was checked against the schema.
    pub nodes_checked: u64,
    /// What the user should know about the load as a whole.
    pub warnings: Vec<Diagnostic>,
}

impl LoadReport {
    /// That of a load that added nothing.
    pub(super) fn of_files(files: Vec<FileReport>) -> Self {
        LoadReport {
            files,
            edges_added: 0,
            nodes_added: 0,
            records_added: 0,
            parallel_records: 0,
            edges_removed: 0,
            records_removed: 0,
            nodes_checked: 0,
            warnings: Vec::new(),
        }
    }
}
