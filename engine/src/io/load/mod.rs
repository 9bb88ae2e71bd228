//! A load as the database sees it. The readers of `wendb_formats` put all of the input into one
//! batch before anything is written, so that a load is all or nothing.

mod naming;
mod notes;
mod options;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use roaring::RoaringBitmap;
pub use wendb_formats::read::{
    Column, Edges, FileReport, Format, Frame, Progress, TableColumn, TableFields, TablePart,
    file_iri, read_text,
};
use wendb_formats::read::{EdgeSink, Loader, LoneNodes, Meter, expand, total_bytes};
use wendb_storage::{BatchWriter, Draft, Edits, Loaded, is_database};
use wendb_value::prefixes::Prefixes;

pub use self::naming::{Original, name_classes, name_classes_like};
use self::notes::Notes;
pub use self::options::{LoadOptions, LoadReport};
use crate::catalog::classes::HINTS;
use crate::catalog::graph::Graph;
use crate::catalog::keys::enforce_keys;
use crate::catalog::schema::declared::{Change, Enforced, enforce};
use crate::{Error, ErrorKind, Result};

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

pub(crate) fn load_files(
    db: &dyn Destination,
    paths: &[PathBuf],
    options: &LoadOptions,
) -> Result<LoadReport> {
    let (files, warnings) = expand(paths, is_database)?;
    let read = |loader: &mut Loader| loader.files(&files);
    let mut report = load(db, options, total_bytes(&files), |_| Ok(()), read)?;
    report.warnings.splice(..0, warnings);
    Ok(report)
}

pub(crate) fn load_edges(
    db: &dyn Destination,
    options: &LoadOptions,
    fill: impl FnOnce(&mut Edges) -> Result<()>,
) -> Result<LoadReport> {
    let read = |loader: &mut Loader| fill(&mut loader.edges[0]).map(|()| Vec::new());
    load(db, options, None, |_| Ok(()), read)
}

pub(crate) fn load_frame(
    db: &dyn Destination,
    frame: Frame,
    options: &LoadOptions,
) -> Result<LoadReport> {
    let read = |loader: &mut Loader| loader.frame(frame).map(|report| vec![report]);
    load(db, options, None, |_| Ok(()), read)
}

/// Fills the empty `db` with the edges that `make` gives, whose blank nodes have scopes up to
/// `blank_scopes`.
pub(crate) fn load_made(
    db: &dyn Destination,
    options: &LoadOptions,
    prefixes: Prefixes,
    blank_scopes: u64,
    make: impl FnOnce(&mut [Edges]) -> Result<()>,
) -> Result<LoadReport> {
    let prepare = |notes: &mut Notes| {
        if notes.before.store.live_nodes() > 0 {
            let message = format!("{} already holds a graph", db.path().display());
            return Err(Error::input(message).help("name a new folder for the target"));
        }
        notes.prefixes = prefixes;
        notes.blank_scopes = blank_scopes;
        Ok(())
    };
    let read = |loader: &mut Loader| make(&mut loader.edges).map(|()| Vec::new());
    load(db, options, None, prepare, read)
}

/// Takes the turn to write, lets `prepare` see the graph, has `read` give the edges, and commits
/// them.
fn load(
    db: &dyn Destination,
    options: &LoadOptions,
    total_bytes: Option<u64>,
    prepare: impl FnOnce(&mut Notes) -> Result<()>,
    read: impl FnOnce(&mut Loader) -> Result<Vec<FileReport>>,
) -> Result<LoadReport> {
    let meter = Meter::new(&options.read, &options.cancel, total_bytes);
    let (mut draft, before) = db.begin()?;
    let batch = draft.batch(options.cancel.flag().clone())?;
    let mut notes = Notes::of(&before)?;
    prepare(&mut notes)?;
    let sinks = (0..before.settings.threads).map(|_| Box::new(BatchSink(batch.writer())) as _);
    let mut loader = Loader::new(&mut notes, sinks, &meter);
    let files = read(&mut loader)?;
    if options.read.dry_run {
        return Ok(LoadReport::of_files(files));
    }
    let on_progress = meter.begin_writing(loader.edge_count());
    let lone_nodes = loader.finish()?;
    notes.write_to(&mut draft);

    let loaded = draft.load(batch.reporting_to(on_progress), HINTS)?;
    let pinned = pin(&mut draft, lone_nodes, before.settings.memory)?;
    let touched = match &loaded {
        Loaded::Rebuilt => None,
        Loaded::Extended(touched) => Some(touched),
    };
    enforce_keys(&draft, &before, touched)?;
    let change = match (loaded, &options.schema) {
        (_, Some(schema)) => Change::Schema(schema),
        (Loaded::Rebuilt, None) => Change::Rebuilt,
        (Loaded::Extended(touched), None) => Change::Touched(touched | pinned),
    };
    let Enforced { warnings, checks } = enforce(
        &mut draft,
        &before,
        change,
        options.on_violation,
        &options.cancel,
    )?;
    let after = draft.snapshot()?;
    let edges_added = after.edge_count() - before.store.edge_count();
    let nodes_added = after.live_nodes() - before.store.live_nodes();
    let records_added = after.record_count() - before.store.record_count();
    let first_records = after.recorded_edge_count() - before.store.recorded_edge_count();
    // Holding the old version would keep a rebuild from deleting it.
    drop((before, after));
    meter.check_cancelled()?;
    db.commit(draft)?;
    Ok(LoadReport {
        files,
        edges_added,
        nodes_added,
        records_added,
        parallel_records: records_added - first_records,
        nodes_checked: checks,
        warnings,
    })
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
