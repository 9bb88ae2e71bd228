//! Loading files. Every file is parsed into one batch before anything is written, so that a load
//! is all or nothing.

mod detect;
mod document;
mod edges;
mod frame;
mod graph_file;
mod input;
mod meter;
mod naming;
mod options;
mod parallel;
#[cfg(feature = "parquet")]
mod parquet;
mod plain_statement;
mod property;
mod rdf;
mod refusals;
mod runaway;
mod statements;
mod table;
mod terms;
mod text;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use oxrdfio::{JsonLdProfileSet, RdfFormat};
use roaring::RoaringBitmap;
use wendb_storage::{Draft, Edits, Loaded};

use self::document::OrderNotes;
pub(crate) use self::edges::Edges;
use self::edges::{AtLine, LISTED_ROWS, LoneNodes};
pub(crate) use self::frame::Frame;
pub use self::frame::{TableColumn, TableFields, TablePart};
use self::meter::Meter;
pub use self::naming::{Original, name_classes, name_classes_like};
pub use self::options::{Column, FileReport, Format, LoadOptions, LoadReport, Progress};
use self::parallel::on_threads;
pub(crate) use self::rdf::file_iri;
use self::table::{Overview, shared_header};
use self::text::Text;
pub use self::text::read_text;
use crate::catalog::classes::HINTS;
use crate::catalog::document::Documents;
use crate::catalog::graph::{Graph, notes};
use crate::catalog::schema::declared::{Change, Enforced, enforce};
use crate::{Error, ErrorKind, Result};
use wendb_value::prefixes::Prefixes;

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

struct Loader<'a> {
    options: &'a LoadOptions,
    meter: &'a Meter<'a>,
    /// One for each thread.
    edges: Vec<Edges<'a>>,
    prefixes: Prefixes,
    blank_scopes: u64,
    /// By its folder, the scope of each export that is partitioned by label.
    export_scopes: foldhash::HashMap<PathBuf, u64>,
    /// How many chunks of text the threads have been given, of all files.
    chunks: u64,
    overview: Overview,
    /// The graph before the load.
    before: &'a Graph,
    documents: Documents,
    order: OrderNotes,
}

pub(crate) fn load_files(
    db: &dyn Destination,
    files: &[PathBuf],
    options: &LoadOptions,
) -> Result<LoadReport> {
    let (mut files, warnings) = input::expand(files)?;
    files.sort_by_key(|file| shared_header::family(file).is_none());
    let meter = Meter::new(options, input::total_bytes(&files));
    let mut report = load(db, &meter, |loader| {
        loader.overview = Overview::of(&files, loader.before.settings.memory / 4, &meter)?;
        let reports = files
            .iter()
            .map(|file| loader.file(file))
            .collect::<Result<_>>()?;
        loader.overview.finish().map(|()| reports)
    })?;
    report.warnings.splice(..0, warnings);
    Ok(report)
}

pub(crate) fn load_edges(
    db: &dyn Destination,
    options: &LoadOptions,
    fill: impl FnOnce(&mut Edges) -> Result<()>,
) -> Result<LoadReport> {
    load(db, &Meter::new(options, None), |loader| {
        fill(&mut loader.edges[0]).map(|()| Vec::new())
    })
}

pub(crate) fn load_frame(
    db: &dyn Destination,
    frame: Frame,
    options: &LoadOptions,
) -> Result<LoadReport> {
    let meter = Meter::new(options, None);
    load(db, &meter, |loader| {
        let text = Text::of_frame(frame)?;
        loader.overview = Overview::of(std::slice::from_ref(&text.path), 0, &meter)?;
        let report = loader.read(text)?;
        loader.overview.finish().map(|()| vec![report])
    })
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
    load(db, &Meter::new(options, None), |loader| {
        if loader.before.store.live_nodes() > 0 {
            return Err(Error::input(format_args!(
                "{} already holds a graph",
                db.path().display()
            ))
            .help("name a new folder for the target"));
        }
        (loader.prefixes, loader.blank_scopes) = (prefixes, blank_scopes);
        make(&mut loader.edges).map(|()| Vec::new())
    })
}

fn load(
    db: &dyn Destination,
    meter: &Meter,
    read: impl FnOnce(&mut Loader) -> Result<Vec<FileReport>>,
) -> Result<LoadReport> {
    let (mut draft, before) = db.begin()?;
    let options = meter.options;
    let batch = draft.batch(options.cancel.flag().clone())?;
    let mut loader = Loader {
        options,
        meter,
        export_scopes: Default::default(),
        chunks: 0,
        overview: Overview::default(),
        before: &before,
        documents: before.documents()?.clone(),
        order: OrderNotes::default(),
        // With one thread, the first edges that it sees are the first in the file.
        edges: (0..if options.dry_run {
            1
        } else {
            before.settings.threads
        })
            .map(|_| Edges::new(batch.writer(), meter))
            .collect(),
        prefixes: before.prefixes.clone(),
        blank_scopes: before.blank_scopes()?,
    };
    let files = read(&mut loader)?;
    if options.dry_run {
        return Ok(LoadReport::of_files(files));
    }
    let on_progress = meter.begin_writing(loader.edge_count());
    let lone_nodes: Vec<_> = loader
        .edges
        .iter_mut()
        .map(|edges| std::mem::take(&mut edges.lone_nodes))
        .collect();
    draft.set_note(notes::PREFIXES, Some(loader.prefixes.encode()));
    draft.set_note(
        notes::BLANK_SCOPES,
        Some(loader.blank_scopes.to_string().into()),
    );
    if !loader.documents.is_empty() {
        draft.set_note(notes::DOCUMENTS, Some(loader.documents.encode()));
    }
    loader
        .order
        .notes
        .into_iter()
        .for_each(|(name, note)| draft.set_note(&name, Some(note)));
    on_threads(loader.edges, |edges| edges.writer.finish())
        .into_iter()
        .collect::<Result<(), _>>()?;

    let loaded = draft.load(batch.reporting_to(on_progress), HINTS)?;
    let pinned = pin(&mut draft, lone_nodes, before.settings.memory)?;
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

impl Loader<'_> {
    fn edge_count(&self) -> u64 {
        self.edges.iter().map(|edges| edges.count).sum()
    }

    fn next_scope(&mut self) -> u64 {
        self.blank_scopes += 1;
        self.blank_scopes
    }

    /// The scope for the blank nodes of `text`. The files of one partitioned export share theirs.
    fn scope_of(&mut self, text: &Text) -> u64 {
        let is_partition = |folder: &&Path| {
            let name = folder.file_name().unwrap_or_default().to_string_lossy();
            name.starts_with(super::export::FOLDER_PREFIX) && text.stored_columns().is_some()
        };
        let own = self.next_scope();
        match text
            .path
            .parent()
            .filter(is_partition)
            .and_then(Path::parent)
        {
            Some(export) => *self.export_scopes.entry(export.to_owned()).or_insert(own),
            None => own,
        }
    }

    fn file(&mut self, path: &Path) -> Result<FileReport> {
        let encoding = self.options.encoding.as_deref();
        self.read(Text::open(path, encoding, self.meter.bytes.clone())?)
    }

    fn read(&mut self, mut text: Text) -> Result<FileReport> {
        let path = &text.path.clone();
        let mut report = FileReport::new(path);
        let before = self.edge_count();
        let is_empty = text.is_all_read() && text.peek().text.trim().is_empty();
        match detect::format(&text, self.options)? {
            Format::GraphMl => self.graphml(&mut text, &mut report),
            Format::Gexf => self.gexf(&mut text, &mut report),
            Format::NodeLink => self.node_link(&mut text, &mut report),
            Format::Gml => self.gml(&mut text, &mut report),
            Format::Dot => self.dot(&mut text, &mut report),
            Format::MatrixMarket => self.matrix_market(&mut text, &mut report),
            Format::Obo => self.obo(&mut text, &mut report),
            Format::Table => self.table(&mut text, &mut report),
            Format::NTriples => self.rdf_lines(&mut text, RdfFormat::NTriples, &mut report),
            Format::NQuads => self.rdf_lines(&mut text, RdfFormat::NQuads, &mut report),
            Format::Turtle => self.rdf(&mut text, RdfFormat::Turtle, &mut report),
            Format::Xml => self.xml(&mut text, &mut report),
            Format::Json => self.json(&mut text, &mut report),
            Format::JsonLines => self.json_lines(&mut text, &mut report),
            Format::TriG => self.rdf(&mut text, RdfFormat::TriG, &mut report),
            Format::RdfXml => self.rdf(&mut text, RdfFormat::RdfXml, &mut report),
            Format::JsonLd => self.rdf(
                &mut text,
                RdfFormat::JsonLd {
                    profile: JsonLdProfileSet::empty(),
                },
                &mut report,
            ),
        }?;
        report.edges = self.edge_count() - before;
        if report.edges == 0 && !is_empty && shared_header::family(path).is_none() {
            report
                .notes
                .push("it is not empty, but no edge was found in it".into());
        }
        report.first_edges = self.edges[0]
            .shown
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default();
        let mut bad_rows: Vec<_> = self
            .edges
            .iter_mut()
            .flat_map(|edges| edges.bad_rows.drain(..))
            .collect();
        bad_rows.sort_by_key(|&(line, _)| line);
        let located = |(line, error): AtLine| error.in_file(path, Some(line)).diagnostic().clone();
        report.bad_rows = bad_rows
            .into_iter()
            .take(LISTED_ROWS)
            .map(located)
            .collect();
        report.skipped = self
            .edges
            .iter_mut()
            .map(|edges| std::mem::take(&mut edges.skipped))
            .sum();
        report
            .description
            .extend(text.compression().map(|kind| format!(", {kind}")));
        if let Some((encoding, guessed)) = text.encoding() {
            report.description += &format!(", {encoding}");
            if guessed {
                report.notes.push(format!(
                    "it is not UTF-8, so it was read as {encoding}; `--encoding` names another"
                ));
            }
        }
        Ok(report)
    }
}
