//! `load`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use wendb::{Database, LoadOptions, Options};

use crate::arguments::Load;
use crate::failure::{Outcome, say, warn};
use crate::interrupt::cancellable;
use crate::render::{counted, elapsed};

pub fn create_or_extend(load: &Load, options: &Options) -> Outcome {
    let schema = load.schema.as_deref().map(super::schema::read).transpose()?;
    let reading = schema.iter().fold(load.reading.options(), |options, (schema, _)| options.schema(schema));
    let existed = load.db.exists();
    let was_empty = !existed || load.db.read_dir().is_ok_and(|mut entries| entries.next().is_none());
    let db = options.create(&load.db)?;
    let outcome = load_files(&db, &load.files, reading.on_violation(load.on_violation.into()));
    if outcome.is_err() && was_empty && db.snapshot().stats().is_ok_and(|stats| stats.nodes == 0) {
        undo_creation(&load.db, existed);
    }
    outcome
}

/// "Nothing" includes the database that was made for the load. The caller still holds its lock. If
/// this fails, what is left is an empty database, so there is nothing to report.
fn undo_creation(db: &Path, keep_folder: bool) {
    db.read_dir().into_iter().flatten().flatten().for_each(|entry| _ = std::fs::remove_file(entry.path()));
    if !keep_folder {
        let _ = std::fs::remove_dir(db);
    }
}

/// Loads `files` and says how each was read.
pub fn load_files(db: &Database, files: &[PathBuf], options: LoadOptions) -> Outcome {
    let began = Instant::now();
    let report = cancellable(|cancel| db.load_with(files, &options.cancel_with(cancel)))?;
    for file in &report.files {
        say(format!("{}: {}; {}", file.path.display(), file.description, counted(file.edges, "edge")));
        file.notes.iter().for_each(|note| say(format!("  note: {note}")));
    }
    report.warnings.iter().for_each(warn);
    say(format!(
        "added {} and {} in {}",
        counted(report.edges_added, "edge"),
        counted(report.nodes_added, "node"),
        elapsed(began.elapsed())
    ));
    Ok(())
}
