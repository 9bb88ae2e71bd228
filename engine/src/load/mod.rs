//! Loading files. Every file is parsed into one batch before anything is written, so that a load
//! is all or nothing.

mod dialect;
mod edge_list;
mod naming;
mod options;
mod rdf;
mod records;
mod table;
mod terms;
mod text;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;
use wendb_storage::{BatchWriter, Hints, Loaded};

pub use self::naming::name_classes;
pub use self::options::{Column, FileReport, Format, LoadOptions, LoadReport, Progress};
pub use self::text::read_text;
use self::text::{Chunk, Text};
use crate::graph::notes;
use crate::schema::declared::{Change, Enforced, enforce};
use crate::term::prefixes::Prefixes;
use crate::term::{RDF_TYPE, encoding};
use crate::{Database, Error, ErrorKind, Result, Term};

pub(crate) const HINTS: Hints = Hints { sort: encoding::sort_of, is_type_label };

fn is_type_label(label: &str) -> bool {
    label == RDF_TYPE || label == "type"
}

/// A thread reports its progress after this many edges.
const REPORTED_EDGES: u64 = 1 << 16;

/// One thread's way into the batch.
struct Edges<'a> {
    writer: BatchWriter<'a>,
    count: u64,
    options: &'a LoadOptions,
    /// The edges that all the threads have reported.
    reported: &'a AtomicU64,
}

impl Edges<'_> {
    #[inline]
    fn add(&mut self, source: &[u8], label: &str, target: &[u8]) -> Result<()> {
        self.writer.edge(source, label, target)?;
        self.count += 1;
        if self.count.is_multiple_of(REPORTED_EDGES) {
            let edges = self.reported.fetch_add(REPORTED_EDGES, Ordering::Relaxed) + REPORTED_EDGES;
            self.options.progress.0.iter().for_each(|listener| listener(Progress { edges, writing: false }));
            check_cancelled(self.options)?;
        }
        Ok(())
    }
}

struct Loader<'a> {
    options: &'a LoadOptions,
    /// One for each thread.
    edges: Vec<Edges<'a>>,
    prefixes: Prefixes,
    blank_scopes: u64,
}

pub(crate) fn load_files(db: &Database, files: &[PathBuf], options: &LoadOptions) -> Result<LoadReport> {
    load(db, options, |loader| files.iter().map(|file| loader.file(file)).collect())
}

pub(crate) fn load_edges(
    db: &Database,
    edges: impl Iterator<Item = (Term, impl AsRef<str>, Term)>,
    options: &LoadOptions,
) -> Result<LoadReport> {
    load(db, options, |loader| {
        for (source, label, target) in edges {
            let [source, target] = crate::transaction::encode_ends(&source, &target)?;
            loader.edges[0].add(&source, label.as_ref(), &target)?;
        }
        Ok(Vec::new())
    })
}

fn load(
    db: &Database,
    options: &LoadOptions,
    read: impl FnOnce(&mut Loader) -> Result<Vec<FileReport>>,
) -> Result<LoadReport> {
    let (mut draft, before) = db.begin()?;
    let batch = draft.batch(options.cancel.0.clone())?;
    let reported = AtomicU64::new(0);
    let mut loader = Loader {
        options,
        edges: (0..before.settings.threads)
            .map(|_| Edges { writer: batch.writer(), count: 0, options, reported: &reported })
            .collect(),
        prefixes: before.prefixes.clone(),
        blank_scopes: before.blank_scopes()?,
    };
    let files = read(&mut loader)?;
    options.progress.0.iter().for_each(|listener| listener(Progress { edges: loader.edge_count(), writing: true }));
    draft.set_note(notes::PREFIXES, Some(loader.prefixes.encode()));
    draft.set_note(notes::BLANK_SCOPES, Some(loader.blank_scopes.to_string().into()));
    on_threads(loader.edges, |edges| edges.writer.finish()).into_iter().collect::<Result<(), _>>()?;

    let change = match (draft.load(batch, HINTS)?, &options.schema) {
        (_, Some(schema)) => Change::Schema(schema),
        (Loaded::Rebuilt, None) => Change::Rebuilt,
        (Loaded::Extended(touched), None) => Change::Touched(touched),
    };
    let Enforced { warnings, checks } = enforce(&mut draft, &before, change, options.on_violation, &options.cancel)?;
    let after = draft.snapshot()?;
    let (edges_added, nodes_added) =
        (after.edge_count() - before.store.edge_count(), after.live_nodes() - before.store.live_nodes());
    // Holding the old version would keep a rebuild from deleting it.
    drop((before, after));
    check_cancelled(options)?;
    db.commit(draft)?;
    Ok(LoadReport { files, edges_added, nodes_added, nodes_checked: checks, warnings })
}

fn check_cancelled(options: &LoadOptions) -> Result<()> {
    if options.cancel.is_cancelled() { Err(Error::new(ErrorKind::Cancelled, "the load was cancelled")) } else { Ok(()) }
}

/// Runs `work` on each of `items` at once, the first on this thread.
fn on_threads<I: Send, T: Send>(items: impl IntoIterator<Item = I>, work: impl Fn(I) -> T + Sync) -> Vec<T> {
    let (mut items, work) = (items.into_iter(), &work);
    let results = crossbeam::scope(|scope| {
        let own = items.next();
        let others: Vec<_> = items.map(|item| scope.spawn(move |_| work(item))).collect();
        let joined =
            others.into_iter().map(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        own.map(work).into_iter().chain(joined).collect()
    });
    results.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// The format that a file's extension names or, failing that, that its first statement suggests.
fn detect(text: &Text) -> Format {
    let by_extension = text.path.extension().and_then(|extension| extension.to_str()?.parse().ok());
    by_extension.unwrap_or_else(|| {
        let first = wendb_query::lexical::skip(&text.peek().text).lines().next().unwrap_or("").trim_end();
        let directive =
            ["@prefix ", "@base ", "prefix ", "base "].iter().any(|word| first.to_ascii_lowercase().starts_with(word));
        let triple = (first.starts_with('<') || first.starts_with("_:")) && first.ends_with(['.', ';', ',']);
        if (directive && first.contains('<')) || triple { Format::Turtle } else { Format::Table }
    })
}

impl Loader<'_> {
    fn check_cancelled(&self) -> Result<()> {
        check_cancelled(self.options)
    }

    fn edge_count(&self) -> u64 {
        self.edges.iter().map(|edges| edges.count).sum()
    }

    fn next_scope(&mut self) -> u64 {
        self.blank_scopes += 1;
        self.blank_scopes
    }

    fn file(&mut self, path: &Path) -> Result<FileReport> {
        let (mut text, mut report) = (Text::open(path, self.options.encoding.as_deref())?, FileReport::new(path));
        let before = self.edge_count();
        match self.options.format.unwrap_or_else(|| detect(&text)) {
            Format::Table if let Some(header) = terms::header(&text) => self.terms(&mut text, &header, &mut report)?,
            Format::Table => self.table(&mut text, &mut report)?,
            Format::NTriples => self.ntriples(&mut text, &mut report)?,
            Format::Turtle => self.turtle(&mut text, &mut report)?,
        }
        report.edges = self.edge_count() - before;
        if let Some((encoding, guessed)) = text.encoding() {
            report.description += &format!(", {encoding}");
            if guessed {
                report.notes.push(format!("it is not UTF-8, so it was read as {encoding}; `--encoding` names another"));
            }
        }
        Ok(report)
    }

    /// Parses the rest of `text` on every thread, in chunks cut by `whole`. `parse` fails with a line.
    fn in_parallel(
        &mut self,
        text: &mut Text,
        whole: impl Fn(&str) -> usize + Sync,
        parse: impl Fn(&Chunk, &mut Edges) -> Result<(), (u64, Error)> + Sync,
    ) -> Result<()> {
        let (threads, path, options) =
            (if text.is_all_read() { 1 } else { self.edges.len() }, text.path.clone(), self.options);
        let source = Mutex::new(Some(text));
        let next_chunk = || {
            check_cancelled(options)?;
            source.lock().as_mut().map_or(Ok(None), |text| text.next_chunk(&whole))
        };
        let drain = |edges: &mut Edges| {
            while let Some(chunk) = next_chunk().map_err(|error| (u64::MAX, error))? {
                parse(&chunk, edges).map_err(|(line, error)| match error.kind() {
                    ErrorKind::Input | ErrorKind::Limit => (line, error.in_file(&path, Some(line))),
                    _ => (line, error),
                })?;
            }
            Ok(())
        };
        let results =
            on_threads(&mut self.edges[..threads], |edges| drain(edges).inspect_err(|_| *source.lock() = None));
        // Every chunk before a failing one was finished, so the first mistake in the file is here.
        results
            .into_iter()
            .filter_map(Result::err)
            .min_by_key(|&(line, _)| line)
            .map_or(Ok(()), |(_, error): (u64, Error)| Err(error))
    }
}
