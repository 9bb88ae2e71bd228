//! `load`.

use std::io::Write;
use std::path::Path;
use std::time::Instant;

use wendb::text::visible;
use wendb::{Database, FileReport, LoadOptions, LoadPlan, Options};

use crate::arguments::{Files, Load};
use crate::failure::{Outcome, say, warn};
use crate::interrupt::cancellable;
use crate::progress::Meter;
use crate::render::{counted, elapsed, grouped};

pub fn create_or_extend(load: &Load, options: &Options) -> Outcome {
    if load.files.dry_run {
        // How a table is read may depend on what the database has.
        let db = match Database::exists(&load.db) {
            true => options.open_read_only(&load.db)?,
            false => options.temporary()?,
        };
        return load_files(&db, &load.files);
    }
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

/// The lines that say how `file` was read.
fn account(file: &FileReport) -> Vec<String> {
    let path = file.path.display();
    let mut lines = vec![format!(
        "{path}: {}; {}",
        file.description,
        counted(file.edges, "edge")
    )];
    lines.extend(file.notes.iter().map(|note| format!("  note: {note}")));
    for row in &file.bad_rows {
        lines.push(format!(
            "  skipped {path}:{}: {}",
            row.line().unwrap_or(0),
            row.message()
        ));
    }
    if let unlisted @ 1.. = file.skipped - file.bad_rows.len() as u64 {
        lines.push(format!("  skipped {} more", counted(unlisted, "row")));
    }
    lines.extend(file.first_edges.iter().map(|edge| format!("    {edge}")));
    lines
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
    let options = files
        .expect_edges
        .into_iter()
        .fold(options, LoadOptions::expect_edges);
    let plan = files.plan.as_ref().map(LoadPlan::read).transpose()?;
    let options = plan.into_iter().fold(options, LoadOptions::plan);
    let options = files
        .write_plan
        .iter()
        .fold(options, LoadOptions::write_plan);
    let (began, meter) = (Instant::now(), Meter::start("reading"));
    let options = options
        .on_violation(files.on_violation.into())
        .skip_bad(files.skip_bad)
        .merge(files.merge)
        .dry_run(files.dry_run)
        .progress(meter.listener());
    let report = cancellable(|cancel| db.load_with(&files.paths, &options.cancel_with(cancel)))?;
    for line in report.files.iter().flat_map(account) {
        match files.dry_run {
            // That account is then the result, and not a remark beside one.
            true => writeln!(std::io::stdout(), "{}", visible(&line))?,
            false => say(line),
        }
    }
    report.warnings.iter().for_each(warn);
    if let skipped @ 1.. = report.files.iter().map(|file| file.skipped).sum() {
        say(format!("skipped {}", counted(skipped, "bad row")));
    }
    if files.dry_run {
        say("nothing was written");
        return Ok(());
    }
    let read: u64 = report.files.iter().map(|file| file.edges).sum();
    if let repeats @ 1.. = read.saturating_sub(report.edges_added + report.parallel_records) {
        say(format!(
            "{} of the edges that were read were in the graph by then",
            grouped(repeats)
        ));
    }
    if report.edges_removed + report.records_removed > 0 {
        let [edges, records] = [
            counted(report.edges_removed, "edge"),
            counted(report.records_removed, "record"),
        ];
        say(format!(
            "removed {edges} and {records} that the rows replace"
        ));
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
