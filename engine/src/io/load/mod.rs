//! A load as the database sees it. The readers of `wendb_formats` put all of the input into one
//! batch before anything is written, so that a load is all or nothing.

mod merge;
mod naming;
mod notes;
mod options;
mod stored;

use std::path::Path;
use std::sync::Arc;

use roaring::RoaringBitmap;
pub use wendb_formats::read::{
    Column, Edges, FileReport, Format, Frame, LoadPlan, Progress, TableColumn, TableFields,
    TablePart, TableValue, file_iri, read_text,
};
use wendb_formats::read::{EdgeSink, Loader, LoneNodes, Meter, expand, total_bytes};
use wendb_storage::{BatchWriter, Draft, Edits, Loaded, is_database};
use wendb_value::prefixes::Prefixes;

use self::merge::Merge;
pub use self::naming::{Original, name_classes, name_classes_like};
use self::notes::Notes;
pub use self::options::{LoadOptions, LoadReport};
use crate::catalog::classes::HINTS;
use crate::catalog::graph::{self, Graph};
use crate::catalog::keys::enforce_keys;
use crate::catalog::numbering::Numbering;
use crate::catalog::schema::declared::{Change, Enforced, enforce};
use crate::{Diagnostic, Error, ErrorKind, Result};

/// The database that a load writes to.
pub trait Destination {
    /// Waits for the turn to write. Returns the draft, and the version that it starts from.
    fn begin(&self) -> Result<(Draft<'_>, Arc<Graph>)>;
    fn commit(&self, draft: Draft) -> Result<()>;
    /// The latest committed version.
    fn current(&self) -> Arc<Graph>;
    /// Its folder, for messages.
    fn path(&self) -> &Path;
}

/// One thread's way into the batch. It shares no cache line with another thread's.
#[repr(align(128))]
struct BatchSink<'a>(BatchWriter<'a>);

impl EdgeSink for BatchSink<'_> {
    fn edge(&mut self, source: &[u8], label: &str, target: &[u8]) -> Result<()> {
        Ok(self.0.edge(source, label, target)?)
    }

    fn record(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        record: &[(&str, &[u8])],
    ) -> Result<()> {
        Ok(self.0.record(source, label, target, record)?)
    }

    fn begin_part(&mut self, number: u64) -> Result<()> {
        Ok(self.0.begin_part(number)?)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(self.0.finish()?)
    }
}

type Read<'a> = Box<dyn FnOnce(&mut Loader) -> Result<Vec<FileReport>> + 'a>;

/// What a load reads.
pub struct Source<'a> {
    total_bytes: Option<u64>,
    /// Those that came of finding the files.
    warnings: Vec<Diagnostic>,
    /// For edges that were made from another graph, that one's prefixes and scopes of blank nodes.
    inherited: Option<(Prefixes, u64)>,
    read: Read<'a>,
}

impl<'a> Source<'a> {
    fn new(read: impl FnOnce(&mut Loader) -> Result<Vec<FileReport>> + 'a) -> Self {
        Source {
            total_bytes: None,
            warnings: Vec::new(),
            inherited: None,
            read: Box::new(read),
        }
    }

    pub fn files(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self> {
        let paths = Vec::from_iter(paths.into_iter().map(|path| path.as_ref().to_owned()));
        let (files, warnings) = expand(&paths, is_database)?;
        Ok(Source {
            total_bytes: total_bytes(&files),
            warnings,
            ..Source::new(move |loader| loader.files(&files))
        })
    }

    fn read_by(self, loader: &mut Loader) -> Result<LoadReport> {
        let mut report = LoadReport::of_files((self.read)(loader)?);
        report.warnings = self.warnings;
        report.warnings.extend(loader.warnings());
        Ok(report)
    }

    pub fn edges(fill: impl FnOnce(&mut Edges) -> Result<()> + 'a) -> Self {
        Source::new(|loader| fill(&mut loader.edges[0]).map(|()| Vec::new()))
    }

    pub fn frame(frame: Frame) -> Self {
        Source::new(|loader| loader.frame(frame).map(|report| vec![report]))
    }

    /// The edges that `make` gives, for an empty database. Their blank nodes have scopes up to
    /// `blank_scopes`.
    pub fn made(
        prefixes: Prefixes,
        blank_scopes: u64,
        make: impl FnOnce(&mut [Edges]) -> Result<()> + 'a,
    ) -> Self {
        Source {
            inherited: Some((prefixes, blank_scopes)),
            ..Source::new(|loader| make(&mut loader.edges).map(|()| Vec::new()))
        }
    }
}

/// Takes the turn to write, and commits the edges of `source`.
pub fn load(db: &dyn Destination, source: Source, options: &LoadOptions) -> Result<LoadReport> {
    if options.read.dry_run {
        return rehearse(&db.current(), source, options);
    }
    let (mut draft, before) = db.begin()?;
    if source.inherited.is_some() && before.store.live_nodes() > 0 {
        let message = format!("{} already holds a graph", db.path().display());
        return Err(Error::input(message).help("name a new folder for the target"));
    }
    let Filled {
        mut report,
        touched,
    } = fill(
        &mut draft,
        &before,
        &mut before.numbering.clone(),
        source,
        options,
    )?;
    enforce_keys(&draft, &before, Some(&touched))?;
    let change = Change::of(&draft, options.schema.as_ref(), touched);
    let Enforced { warnings, checks } = enforce(
        &mut draft,
        &before,
        change,
        options.on_violation,
        &options.cancel,
    )?;
    report.warnings.extend(warnings);
    report.nodes_checked = checks;
    // Holding the old version would keep a rebuild from deleting it.
    drop(before);
    Meter::new(&options.read, &options.cancel, None).check_cancelled()?;
    db.commit(draft).map(|()| report)
}

/// What [`fill`] did.
pub struct Filled {
    pub report: LoadReport,
    /// Unless the draft has been rebuilt, the nodes that are new or have gained or lost an edge.
    pub touched: RoaringBitmap,
}

/// Reads `source` as if it were to be added to `graph`, and writes nothing.
pub fn rehearse(graph: &Graph, source: Source, options: &LoadOptions) -> Result<LoadReport> {
    let meter = Meter::new(&options.read, &options.cancel, source.total_bytes);
    let mut notes = Notes::of(graph)?;
    source.read_by(&mut Loader::rehearsing(&mut notes, graph, &meter)?)
}

/// Adds the edges of `source` to `draft`, whose graph is `before`, and tells `numbering` of the
/// relationships that a merge removes. It holds them to neither the keys nor the schema. After an error
/// the draft must be dropped or restored.
pub fn fill(
    draft: &mut Draft,
    before: &Graph,
    numbering: &mut Numbering,
    mut source: Source,
    options: &LoadOptions,
) -> Result<Filled> {
    let meter = Meter::new(&options.read, &options.cancel, source.total_bytes);
    let batch = draft.batch(options.cancel.flag().clone())?;
    let mut notes = Notes::of(before)?;
    if let Some(inherited) = source.inherited.take() {
        (notes.prefixes, notes.blank_scopes) = inherited;
    }
    let merge = Merge::new(before);
    let sinks = (0..before.settings.threads).map(|_| match Box::new(BatchSink(batch.writer())) {
        sink if options.read.merge => merge.before(sink),
        sink => sink,
    });
    let mut loader = Loader::new(&mut notes, sinks, before, &meter)?;
    let mut report = source.read_by(&mut loader)?;
    if let Some(tables) = loader.remembered() {
        draft.set_note(graph::notes::TABLES, Some(tables.into()));
    }
    let on_progress = meter.begin_writing(loader.edge_count());
    let lone_nodes = loader.finish()?;
    notes.write_to(draft);

    report.warnings.extend(merge.warning());
    let removals = merge.removals(numbering)?;
    drop(merge);
    let mut touched = RoaringBitmap::new();
    if !removals.is_empty() {
        let removed = draft.apply(&removals, HINTS)?;
        (report.edges_removed, report.records_removed) = (removed.removed, removed.records_removed);
        touched = removed.touched;
    }
    drop(removals);
    let left = Size::of(&draft.snapshot()?);
    let loaded = draft.load(batch.reporting_to(on_progress), HINTS)?;
    touched |= pin(draft, lone_nodes, before.settings.memory)?;
    if let Loaded::Extended(extended) = loaded {
        touched |= extended;
    }
    let after = draft.snapshot()?;
    report.edges_added = after.edge_count() - left.edges;
    report.nodes_added = after.live_nodes().saturating_sub(before.store.live_nodes());
    report.records_added = after.record_count() - left.records;
    report.parallel_records =
        report.records_added - (after.recorded_edge_count() - left.recorded_edges);
    meter.check_cancelled()?;
    Ok(Filled { report, touched })
}

/// The counts of a version of the graph, which do not keep that from being deleted.
struct Size {
    edges: u64,
    records: u64,
    recorded_edges: u64,
}

impl Size {
    fn of(graph: &wendb_storage::Snapshot) -> Size {
        Size {
            edges: graph.edge_count(),
            records: graph.record_count(),
            recorded_edges: graph.recorded_edge_count(),
        }
    }
}

/// Keeps those of `nodes` in the graph that have got no edge, and returns them.
fn pin(draft: &mut Draft, nodes: Vec<LoneNodes>, memory: usize) -> Result<RoaringBitmap> {
    let graph = draft.snapshot()?;
    let mut edits = Edits::default();
    let mut keep = |node: &[u8]| {
        if graph.node(node)?.is_none() {
            edits.pin(node, true)?;
        }
        if edits.bytes() > memory / 2 {
            let error = Error::new(
                ErrorKind::Limit,
                "the nodes without edges need more than half of the memory budget",
            );
            return Err(error.help("give them a label, or raise the budget"));
        }
        Ok(())
    };
    nodes
        .into_iter()
        .try_for_each(|nodes| nodes.for_each(&mut keep))?;
    Ok(if edits.is_empty() {
        RoaringBitmap::new()
    } else {
        draft.apply(&edits, HINTS)?.touched
    })
}
