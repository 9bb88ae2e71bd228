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
mod plan;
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

use wendb_value::Diagnostic;
use wendb_value::prefixes::Prefixes;

use self::edges::{AtLine, LISTED_ROWS, Nowhere};
pub use self::edges::{EdgeSink, Edges, LoneNodes};
pub use self::format::Format;
pub use self::frame::{Frame, TableColumn, TableFields, TablePart};
pub use self::input::{expand, total_bytes};
pub use self::meter::{Listener, Meter, Progress};
pub use self::options::{Column, GivenLink, ReadOptions};
use self::parallel::on_threads;
pub use self::plan::{ColumnRole, LoadPlan};
pub use self::rdf::file_iri;
pub use self::report::FileReport;
use self::source::Source;
pub use self::table::StoredGraph;
use self::table::{Briefing, Planner, shared_header};
pub use self::table_value::TableValue;
pub use self::text::read_text;
use crate::{Error, Result};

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
    planner: Planner<'a>,
}

impl<'a> Loader<'a> {
    /// It reads on a thread for each of `sinks`, of which there must be one at least.
    pub fn new(
        host: &'a mut dyn Host,
        sinks: impl Iterator<Item = Box<dyn EdgeSink + 'a>>,
        stored: &'a dyn StoredGraph,
        meter: &'a Meter<'a>,
    ) -> Result<Self> {
        let past = stored.remembered()?.map(|text| LoadPlan::parse(&text));
        let briefing = Briefing {
            meter,
            stored,
            past: past
                .transpose()
                .map_err(Error::without_span)?
                .unwrap_or_default(),
            present: LoadPlan::default(),
            is_alone: true,
            budget: host.budget(),
        };
        Ok(Loader {
            edges: sinks.map(|sink| Edges::new(sink, meter)).collect(),
            host,
            options: meter.options,
            meter,
            export_scopes: Default::default(),
            chunks: 0,
            planner: Planner::new(briefing),
        })
    }

    /// One for a dry run. It has one thread, so that the first edges that it sees are a file's first.
    pub fn rehearsing(
        host: &'a mut dyn Host,
        stored: &'a dyn StoredGraph,
        meter: &'a Meter<'a>,
    ) -> Result<Self> {
        Loader::new(host, std::iter::once(Box::new(Nowhere) as _), stored, meter)
    }

    /// Reads the `files` that [`expand`] has given.
    pub fn files(&mut self, files: &[PathBuf]) -> Result<Vec<FileReport>> {
        let whole = |path: &PathBuf| path.canonicalize().ok();
        if let Some(plan) = self.options.write_plan.as_ref().and_then(whole)
            && files.iter().any(|file| whole(file).as_ref() == Some(&plan))
        {
            let error =
                Error::input("the plan would be written over this file, which is to be loaded");
            return Err(error
                .help("give `--write-plan` a name of its own, such as plan.toml")
                .in_file(&plan, None));
        }
        self.planner.begin(files)?;
        let read =
            |path: &PathBuf| self.read(Source::open(path, self.options, self.meter.bytes.clone())?);
        let reports = files.iter().map(read).collect::<Result<Vec<_>>>();
        if reports.is_err() && self.options.write_plan.is_some() {
            self.planner.look_at_the_rest();
        }
        self.finish_tables(reports)
    }

    /// Reads a table that is in memory.
    pub fn frame(&mut self, mut frame: Frame) -> Result<FileReport> {
        frame.recognise_export(self.options);
        self.planner.begin(std::slice::from_ref(&frame.path))?;
        let report = self.read(Source::Frame(frame));
        self.finish_tables(report)
    }

    /// Writes the plan if that is asked for, even if the `outcome` of reading is an error.
    fn finish_tables<T>(&self, outcome: Result<T>) -> Result<T> {
        if let Some(path) = &self.options.write_plan {
            std::fs::write(path, self.planner.written.to_string())
                .map_err(|error| Error::output(error).in_file(path, None))?;
        }
        outcome.and_then(|read| self.planner.overview.finish().map(|()| read))
    }

    /// What the user should know of the load as a whole.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let unused = |name| {
            Diagnostic::new(format_args!(
                "the plan has a table `{name}`, and this load has none"
            ))
        };
        self.planner
            .unused_plans()
            .into_iter()
            .map(unused)
            .collect()
    }

    /// What the database should remember of its tables from now on, if this load has read any.
    pub fn remembered(&self) -> Option<String> {
        let Briefing { past, present, .. } = &self.planner.briefing;
        let mut all = past.clone();
        present
            .tables
            .iter()
            .for_each(|table| all.remember(table.clone()));
        (!present.tables.is_empty()).then(|| all.settings_only())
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
