//! What a load is told, and what it tells.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::table::headings::ColumnRole;
use crate::{Cancel, Diagnostic, Error, OnViolation, Schema};

/// The kinds of file that can be loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Rows of fields: TSV, CSV and the like, and Parquet.
    Table,
    /// N-Triples.
    NTriples,
    /// Turtle.
    Turtle,
    /// N-Quads. Here and below, named graphs are merged.
    NQuads,
    /// TriG.
    TriG,
    /// RDF/XML.
    RdfXml,
    /// JSON-LD whose contexts are in the file.
    JsonLd,
    /// An XML document.
    Xml,
    /// A JSON document.
    Json,
    /// A JSON value on each line.
    JsonLines,
    /// GraphML.
    GraphMl,
    /// Gephi's GEXF.
    Gexf,
    /// The JSON of NetworkX and D3, with a list of `nodes` and one of `links` or `edges`.
    NodeLink,
    /// The Graph Modelling Language.
    Gml,
    /// Graphviz's DOT.
    Dot,
    /// A sparse or dense matrix in Matrix Market's format.
    MatrixMarket,
    /// An ontology in OBO's flat format.
    Obo,
}

/// Reads a file extension or a format's name, in any letter case.
impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name.to_ascii_lowercase().as_str() {
            "table" | "tsv" | "csv" | "tab" | "psv" | "edges" | "edgelist" | "parquet"
            | "konect" => Ok(Format::Table),
            "nt" | "ntriples" | "n-triples" => Ok(Format::NTriples),
            "ttl" | "turtle" => Ok(Format::Turtle),
            "nq" | "nquads" | "n-quads" => Ok(Format::NQuads),
            "trig" => Ok(Format::TriG),
            "xml" => Ok(Format::Xml),
            "json" => Ok(Format::Json),
            "jsonl" | "ndjson" | "json-lines" => Ok(Format::JsonLines),
            "rdf" | "rdfxml" | "rdf-xml" | "owl" => Ok(Format::RdfXml),
            "jsonld" | "json-ld" => Ok(Format::JsonLd),
            "graphml" => Ok(Format::GraphMl),
            "gexf" => Ok(Format::Gexf),
            "node-link" | "nodelink" => Ok(Format::NodeLink),
            "gml" => Ok(Format::Gml),
            "dot" | "gv" => Ok(Format::Dot),
            "mtx" | "matrix-market" => Ok(Format::MatrixMarket),
            "obo" => Ok(Format::Obo),
            _ => Err(Error::input(format_args!("`{name}` is not a format")).help(
                "the formats are table, nt, nq, ttl, trig, rdf, jsonld, xml, json, jsonl, parquet, \
                 graphml, gexf, node-link, gml, dot, mtx and obo",
            )),
        }
    }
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

/// How far a load has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The edges read so far, duplicates included.
    pub edges: u64,
    /// The bytes taken from the files so far, before they are decompressed.
    pub bytes: u64,
    /// The size of the files, unless one is a pipe.
    pub total_bytes: Option<u64>,
    /// Whether all are read, and are now being sorted and written. That takes nearly as long again.
    pub writing: bool,
    /// An estimate for the rest of the load, with the writing. While a pipe is read there is one
    /// only if the [number of edges](LoadOptions::expect_edges) was given.
    pub time_left: Option<std::time::Duration>,
}

#[derive(Clone, Default)]
pub(super) struct Listener(pub Option<std::sync::Arc<dyn Fn(Progress) + Send + Sync>>);

impl std::fmt::Debug for Listener {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.is_some().fmt(f)
    }
}

/// A column that the user says holds nodes, and the table that those are in.
#[derive(Clone, Debug)]
pub(super) struct GivenLink {
    pub column: String,
    pub table: Option<String>,
}

/// How to read files. Whatever is not set is worked out from each file.
#[derive(Clone, Debug, Default)]
pub struct LoadOptions {
    pub(super) format: Option<Format>,
    pub(super) encoding: Option<String>,
    pub(super) delimiter: Option<char>,
    pub(super) header: Option<bool>,
    pub(super) columns: Option<Vec<ColumnRole>>,
    pub(super) quote: Option<Option<char>>,
    pub(super) array_delimiter: Option<char>,
    pub(super) ids: Vec<String>,
    pub(super) links: Vec<GivenLink>,
    pub(super) dry_run: bool,
    pub(super) label: Option<String>,
    pub(super) base: Option<String>,
    pub(super) skip_bad: bool,
    pub(super) schema: Option<Schema>,
    pub(super) on_violation: OnViolation,
    pub(super) progress: Listener,
    pub(super) expected_edges: Option<u64>,
    pub(crate) cancel: Cancel,
}

impl LoadOptions {
    /// Works everything out from the files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads every file as `format`, whatever its extension.
    pub fn format(self, format: Format) -> Self {
        LoadOptions {
            format: Some(format),
            ..self
        }
    }

    /// The files' encoding, by a label of the WHATWG Encoding Standard, such as `shift_jis`.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        LoadOptions {
            encoding: Some(label.into()),
            ..self
        }
    }

    /// The ASCII character between a table's fields. A space stands for any run of blanks.
    pub fn delimiter(self, delimiter: char) -> Self {
        LoadOptions {
            delimiter: Some(delimiter),
            ..self
        }
    }

    /// Whether a table's first row names its columns.
    pub fn header(self, header: bool) -> Self {
        LoadOptions {
            header: Some(header),
            ..self
        }
    }

    /// What each column of an edge list holds, from the left. Any further ones are skipped.
    pub fn columns(self, columns: impl IntoIterator<Item = Column>) -> Self {
        LoadOptions {
            columns: Some(columns.into_iter().map(ColumnRole::Fixed).collect()),
            ..self
        }
    }

    /// [`columns`](Self::columns) by words. A word that is not a [`Column`] names a property of the
    /// edges, and may give its type, as in `["source", "target", "skip", "km:int"]`.
    pub fn named_columns(self, words: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let roles = words.into_iter().map(|word| ColumnRole::of(word.as_ref()));
        LoadOptions {
            columns: Some(roles.collect()),
            ..self
        }
    }

    /// The ASCII character that puts a table's field in quotes. With `None`, no field is quoted.
    pub fn quote(self, mark: Option<char>) -> Self {
        LoadOptions {
            quote: Some(mark),
            ..self
        }
    }

    /// The character between the values of a list in one field. The default is `;`.
    pub fn array_delimiter(self, delimiter: char) -> Self {
        LoadOptions {
            array_delimiter: Some(delimiter),
            ..self
        }
    }

    /// Reads each table that has `column` as nodes, named by that column. It is a heading, a number
    /// from 1, or `TABLE.COLUMN` for one table only. This can be called for several columns.
    pub fn id(mut self, column: impl Into<String>) -> Self {
        self.ids.push(column.into());
        self
    }

    /// Makes the values of `column`, which is named as for [`id`](Self::id), edges to the nodes of
    /// `table`, or else of their own table. A table is named by its file, without the extension.
    /// In a load that has no table of nodes, `table` only goes before each value, as in `user:1`.
    pub fn link(mut self, column: impl Into<String>, table: Option<&str>) -> Self {
        self.links.push(GivenLink {
            column: column.into(),
            table: table.map(str::to_owned),
        });
        self
    }

    /// Whether to read the files and write nothing. The report then has each file's
    /// [first edges](FileReport::first_edges).
    pub fn dry_run(self, dry_run: bool) -> Self {
        LoadOptions { dry_run, ..self }
    }

    /// The label for edge lists that have no column of labels. The default is the file's name.
    pub fn label(self, label: impl Into<String>) -> Self {
        LoadOptions {
            label: Some(label.into()),
            ..self
        }
    }

    /// The IRI that relative ones in RDF are resolved against. The default is the file's own.
    pub fn base(self, iri: impl Into<String>) -> Self {
        LoadOptions {
            base: Some(iri.into()),
            ..self
        }
    }

    /// Whether to leave out the bad rows of tables and JSON Lines, and the bad statements of
    /// N-Triples and Turtle, instead of failing.
    pub fn skip_bad(self, skip_bad: bool) -> Self {
        LoadOptions { skip_bad, ..self }
    }

    /// Stores `schema` with the load, in place of any other. The whole graph is validated.
    pub fn schema(self, schema: &Schema) -> Self {
        LoadOptions {
            schema: Some(schema.clone()),
            ..self
        }
    }

    /// What to do if the load would leave a node without a type in the schema.
    pub fn on_violation(self, on_violation: OnViolation) -> Self {
        LoadOptions {
            on_violation,
            ..self
        }
    }

    /// Calls `listener` now and then, from any of the load's threads.
    pub fn progress(self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        LoadOptions {
            progress: Listener(Some(std::sync::Arc::new(listener))),
            ..self
        }
    }

    /// About how many edges there will be, so that [`Progress`] can tell the time left of an input
    /// whose size is not known. It changes nothing else.
    pub fn expect_edges(self, edges: u64) -> Self {
        LoadOptions {
            expected_edges: Some(edges),
            ..self
        }
    }

    /// Lets `cancel` stop the load, which then adds nothing.
    pub fn cancel_with(self, cancel: &Cancel) -> Self {
        LoadOptions {
            cancel: cancel.clone(),
            ..self
        }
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
    /// The nodes that the graph did not have before.
    pub nodes_added: u64,
    /// The records of properties that were appended to edges.
    pub records_added: u64,
    /// How many of those went to an edge that had a record already, from this load or before it.
    pub parallel_records: u64,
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
            nodes_checked: 0,
            warnings: Vec::new(),
        }
    }
}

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
    /// What was guessed or left out.
    pub notes: Vec<String>,
    /// How many bad rows were [skipped](LoadOptions::skip_bad).
    pub skipped: u64,
    /// The first thousand of them, each with its line and cause.
    pub bad_rows: Vec<Diagnostic>,
    /// In a [dry run](LoadOptions::dry_run), its first few edges, written as in a statement.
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
}
