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

use parking_lot::Mutex;
use wendb_storage::{BatchWriter, Hints, Loaded};

pub use self::naming::name_classes;
pub use self::options::{Column, FileReport, Format, LoadOptions, LoadReport};
pub use self::text::read_text;
use self::text::{Chunk, Text};
use crate::graph::notes;
use crate::schema::declared::{Change, Enforced, enforce};
use crate::term::prefixes::Prefixes;
use crate::term::{RDF_TYPE, encoding};
use crate::{Database, Error, ErrorKind, Result};

pub(crate) const HINTS: Hints = Hints { sort: encoding::sort_of, is_type_label };

fn is_type_label(label: &str) -> bool {
    label == RDF_TYPE || label == "type"
}

/// One thread's way into the batch.
struct Edges<'a> {
    writer: BatchWriter<'a>,
    count: u64,
}

impl Edges<'_> {
    #[inline]
    fn add(&mut self, source: &[u8], label: &str, target: &[u8]) -> Result<()> {
        self.count += 1;
        Ok(self.writer.edge(source, label, target)?)
    }
}

struct Loader<'a> {
    options: &'a LoadOptions,
    /// One for each thread.
    edges: Vec<Edges<'a>>,
    prefixes: Prefixes,
    blank_scopes: u64,
}

pub(crate) fn load(db: &Database, files: &[PathBuf], options: &LoadOptions) -> Result<LoadReport> {
    let (mut draft, before) = db.begin()?;
    let batch = draft.batch(options.cancel.0.clone())?;
    let scopes = before.store.note(notes::BLANK_SCOPES)?.and_then(|text| String::from_utf8(text).ok()?.parse().ok());
    let mut loader = Loader {
        options,
        edges: (0..before.settings.threads).map(|_| Edges { writer: batch.writer(), count: 0 }).collect(),
        prefixes: before.prefixes.clone(),
        blank_scopes: scopes.unwrap_or(0),
    };
    let files = files.iter().map(|file| loader.file(file)).collect::<Result<Vec<_>>>()?;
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
        (after.edge_count() - before.store.edge_count(), (after.node_count() - before.store.node_count()).into());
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

    fn next_scope(&mut self) -> u64 {
        self.blank_scopes += 1;
        self.blank_scopes
    }

    fn file(&mut self, path: &Path) -> Result<FileReport> {
        let (mut text, mut report) = (Text::open(path, self.options.encoding.as_deref())?, FileReport::new(path));
        match self.options.format.unwrap_or_else(|| detect(&text)) {
            Format::Table if let Some(header) = terms::header(&text) => self.terms(&mut text, &header, &mut report)?,
            Format::Table => self.table(&mut text, &mut report)?,
            Format::NTriples => self.ntriples(&mut text, &mut report)?,
            Format::Turtle => self.turtle(&mut text, &mut report)?,
        }
        report.edges = self.edges.iter_mut().map(|edges| std::mem::take(&mut edges.count)).sum();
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
