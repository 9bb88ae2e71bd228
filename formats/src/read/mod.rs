//! Reading files. A [`Loader`] opens each as text or as a [`Frame`], tells its [`Format`], and
//! hands it to that format's reader, which is a method of the loader.

mod detect;
mod document;
mod edges;
mod encoding;
mod exported;
mod format;
mod frame;
mod graph_file;
mod input;
mod meter;
mod options;
mod parallel;
#[cfg(feature = "parquet")]
mod parquet;
mod property;
mod rdf;
mod refusals;
mod report;
mod source;
mod table;
mod table_value;
mod terms;
mod text;

use std::path::PathBuf;

use wendb_value::prefixes::Prefixes;

use self::edges::{AtLine, LISTED_ROWS};
pub use self::edges::{EdgeSink, Edges, LoneNodes};
pub use self::format::Format;
pub use self::frame::{Frame, TableColumn, TableFields, TablePart};
pub use self::input::{expand, total_bytes};
pub use self::meter::{Listener, Meter, Progress};
pub use self::options::{Column, GivenLink, ReadOptions};
use self::parallel::on_threads;
pub use self::rdf::file_iri;
pub use self::report::FileReport;
use self::source::Source;
pub use self::table::headings::ColumnRole;
use self::table::{Overview, shared_header};
pub use self::table_value::TableValue;
pub use self::text::read_text;
use crate::Result;

/// What a reader asks of the graph that it adds to, and what it leaves there beside edges.
pub trait Host {
    /// How many bytes a reader may keep until its file ends, for each thing that it keeps.
    fn budget(&self) -> usize;

    /// The graph's prefixes, to which a file adds its own.
    fn prefixes(&mut self) -> &mut Prefixes;

    /// A number that no blank node has yet. With 3, a file's `_:b` is stored as `_:f3-b`.
    fn next_blank_scope(&mut self) -> u64;

    /// Takes `name` for the root of a new document, unless it is in use.
    fn claim_document(&mut self, name: &str) -> Result<bool>;

    /// What stands for an edge to an encoded literal in [`keep_order`](Self::keep_order).
    fn fingerprint(&self, label: &str, literal: &[u8]) -> u64;

    /// Keeps where the `literals` of an element stand among its children: each is a fingerprint,
    /// and the number of the next element. Returns how many bytes all order takes so far.
    fn keep_order(&mut self, document: &str, element: u32, literals: &[(u64, u32)]) -> usize;
}

/// Reads the input of one load.
pub struct Loader<'a> {
    /// One for each thread.
    pub edges: Vec<Edges<'a>>,
    host: &'a mut dyn Host,
    options: &'a ReadOptions,
    meter: &'a Meter<'a>,
    /// By its folder, the scope of each export that is partitioned by label.
    export_scopes: foldhash::HashMap<PathBuf, u64>,
    /// How many chunks the threads have been given, of all files.
    chunks: u64,
    overview: Overview,
}

impl<'a> Loader<'a> {
    /// It reads on a thread for each of `sinks`, of which there must be one at least.
    pub fn new(
        host: &'a mut dyn Host,
        sinks: impl Iterator<Item = Box<dyn EdgeSink + 'a>>,
        meter: &'a Meter<'a>,
    ) -> Self {
        // With one thread, the first edges that a dry run sees are the first in the file.
        let sinks = sinks.take(if meter.options.dry_run { 1 } else { usize::MAX });
        Loader {
            edges: sinks.map(|sink| Edges::new(sink, meter)).collect(),
            host,
            options: meter.options,
            meter,
            export_scopes: Default::default(),
            chunks: 0,
            overview: Overview::default(),
        }
    }

    /// Reads the `files` that [`expand`] has given.
    pub fn files(&mut self, files: &[PathBuf]) -> Result<Vec<FileReport>> {
        self.overview = Overview::of(files, self.host.budget(), self.meter)?;
        let mut reports = Vec::new();
        for path in files {
            let source = Source::open(path, self.options, self.meter.bytes.clone())?;
            reports.push(self.read(source)?);
        }
        self.overview.finish().map(|()| reports)
    }

    /// Reads a table that is in memory.
    pub fn frame(&mut self, frame: Frame) -> Result<FileReport> {
        self.overview = Overview::of(std::slice::from_ref(&frame.path), 0, self.meter)?;
        let report = self.read(Source::Frame(frame))?;
        self.overview.finish().map(|()| report)
    }

    /// How many edges have been read, duplicates included.
    pub fn edge_count(&self) -> u64 {
        self.edges.iter().map(|edges| edges.count).sum()
    }

    /// Finishes every sink. Returns the nodes that are to be in the graph even without an edge.
    pub fn finish(self) -> Result<Vec<LoneNodes>> {
        let finish = |edges: Edges| edges.sink.finish().map(|()| edges.lone_nodes);
        on_threads(self.edges, finish).into_iter().collect()
    }

    fn read(&mut self, mut source: Source) -> Result<FileReport> {
        let mut report = FileReport::new(source.path());
        let before = self.edge_count();
        let is_empty = source.is_blank();
        self.read_source(&mut source, &mut report)?;
        report.edges = self.edge_count() - before;
        if report.edges == 0 && !is_empty && shared_header::family(source.path()).is_none() {
            let note = "it is not empty, but no edge was found in it";
            report.notes.push(note.into());
        }
        self.report_rows(&mut report);
        source.describe(&mut report);
        Ok(report)
    }

    /// Moves to `report` the edges that a dry run shows, and the rows that the threads skipped.
    fn report_rows(&mut self, report: &mut FileReport) {
        let mut bad_rows = Vec::new();
        for edges in &mut self.edges {
            if let Some(shown) = &mut edges.shown {
                report.first_edges.append(shown);
            }
            report.skipped += std::mem::take(&mut edges.skipped);
            bad_rows.append(&mut edges.bad_rows);
        }
        bad_rows.sort_by_key(|&(line, _)| line);
        bad_rows.truncate(LISTED_ROWS);
        let located =
            |(line, error): AtLine| error.in_file(&report.path, Some(line)).diagnostic().clone();
        report.bad_rows = bad_rows.into_iter().map(located).collect();
    }
}
