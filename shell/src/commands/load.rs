//! `load`.

use std::path::Path;
use std::time::Instant;

use wendb::{Database, Options};

use crate::arguments::{Files, Load};
use crate::failure::{Outcome, say, warn};
use crate::interrupt::cancellable;
use crate::progress::Meter;
use crate::render::{counted, elapsed, grouped};

pub fn create_or_extend(load: &Load, options: &Options) -> Outcome {
    with_database(&load.db, options, |db| load_files(db, &load.files))
}

/// Runs `fill` on the database at `path`. If that is made for it and it fails, it is removed again.
pub fn with_database<T>(
    path: &Path,
    options: &Options,
    fill: impl FnOnce(&Database) -> Outcome<T>,
) -> Outcome<T> {
    let db = options.create(path)?;
    let outcome = fill(&db);
    if outcome.is_err() {
        db.discard_if_unused();
    }
    outcome
}

/// Loads `files` and says how each was read.
pub fn load_files(db: &Database, files: &Files) -> Outcome {
    let schema = files
        .schema
        .as_deref()
        .map(super::schema::read)
        .transpose()?;
    let options = schema
        .iter()
        .fold(files.reading.options(), |options, (schema, _)| {
            options.schema(schema)
        });
    let (began, meter) = (Instant::now(), Meter::start("reading"));
    let options = options
        .on_violation(files.on_violation.into())
        .skip_bad(files.skip_bad)
        .progress(meter.listener());
    let report = cancellable(|cancel| db.load_with(&files.paths, &options.cancel_with(cancel)))?;
    for file in &report.files {
        say(format!(
            "{}: {}; {}",
            file.path.display(),
            file.description,
            counted(file.edges, "edge")
        ));
        file.notes
            .iter()
            .for_each(|note| say(format!("  note: {note}")));
        for row in &file.bad_rows {
            say(format!(
                "  skipped {}:{}: {}",
                file.path.display(),
                row.line().unwrap_or(0),
                row.message()
            ));
        }
        if let unlisted @ 1.. = file.skipped - file.bad_rows.len() as u64 {
            say(format!("  skipped {} more", counted(unlisted, "row")));
        }
    }
    report.warnings.iter().for_each(warn);
    if let skipped @ 1.. = report.files.iter().map(|file| file.skipped).sum() {
        say(format!("skipped {}", counted(skipped, "bad row")));
    }
    if report.records_added > 0 {
        say(format!(
            "appended {} of properties, {} of them to edges that already had one",
            counted(report.records_added, "record"),
            grouped(report.parallel_records)
        ));
    }
    say(format!(
        "added {} and {} in {}",
        counted(report.edges_added, "edge"),
        counted(report.nodes_added, "node"),
        elapsed(began.elapsed())
    ));
    Ok(())
}
