//! `query`.

use std::io::Write;

use wendb::{
    Database, Diagnostic, DiagramFormat, ExportFormat, Language, OnViolation, QueryOptions,
    Snapshot,
};

use crate::failure::{Outcome, Source, say, warn};
use crate::progress::Meter;
use crate::render::{self, Fit, Format, Written, counted};

/// A drawing has at most this many edges, unless a limit is given.
const DRAWN_EDGES: u64 = 5000;

pub fn answer(
    db: &Snapshot,
    source: &Source,
    options: &QueryOptions,
    (format, fit): (Format, Fit),
    out: &mut dyn Write,
) -> Outcome<Written> {
    let _meter = Meter::query();
    if let Some(written) = answer_as_graph(db, source, options, format, out)? {
        return Ok(written);
    }
    let mut rows = db
        .query_with(&source.text, options)
        .map_err(source.blame())?;
    let warnings = rows.warnings()?;
    source.warn(&warnings);
    let is_refuted = rows.why_empty()?.is_some();
    if is_refuted {
        say_why_no_rows(db, source, options, &warnings)?;
    }
    let is_noted = note_other_language(source, options);
    // A warning clears the line.
    let _again = (is_noted || !warnings.is_empty()).then(Meter::query);
    let written = render::write_rows(&mut rows, format, options.chosen_language(), fit, out)?;
    // "No" is an answer, and needs no excuse.
    if written.rows == Some(0) && !is_refuted && !rows.is_boolean() {
        say_why_no_rows(db, source, options, &warnings)?;
    }
    Ok(written)
}

fn say_why_no_rows(
    db: &Snapshot,
    source: &Source,
    options: &QueryOptions,
    warnings: &[Diagnostic],
) -> Outcome {
    let Some(reason) = db.why_no_rows(&source.text, options)? else {
        return Ok(());
    };
    // An unknown name that empties the answer has been pointed at already.
    let is_in_reason = |warning: &Diagnostic| {
        let spans = warning.span().zip(reason.span());
        spans.is_some_and(|(name, whole)| whole.start <= name.start && name.end <= whole.end)
    };
    match reason.help() {
        _ if !warnings.iter().any(is_in_reason) => source.note(&reason),
        Some(help) => say(format!("help: {help}")),
        None => {}
    }
    Ok(())
}

/// Says so, and returns true, if the same statement could give other numbers as SPARQL.
fn note_other_language(source: &Source, options: &QueryOptions) -> bool {
    if options.chosen_language() != Language::Native {
        return false;
    }
    let note = wendb::text::sparql_note(&source.text);
    note.inspect(|note| say(format!("note: {note}"))).is_some()
}

/// `None` if `format` is one for rows.
fn answer_as_graph(
    db: &Snapshot,
    source: &Source,
    options: &QueryOptions,
    format: Format,
    out: &mut dyn Write,
) -> Outcome<Option<Written>> {
    let export = |format, out| db.export_answer(&source.text, options, format, out);
    let warnings = match format {
        Format::Edges => export(ExportFormat::Tsv, out),
        Format::Nt => export(ExportFormat::NTriples, out),
        Format::Ttl => export(ExportFormat::Turtle, out),
        Format::Dot | Format::Mermaid | Format::Html => {
            let options = options
                .clone()
                .limit(options.row_limit().unwrap_or(DRAWN_EDGES));
            let graph = match format {
                Format::Html => db.picture_graph(&source.text, &options),
                _ => db.answer_graph(&source.text, &options),
            };
            let graph = graph.map_err(source.blame())?;
            let drawing = if format == Format::Html {
                graph.page()
            } else {
                graph.diagram(if format == Format::Dot {
                    DiagramFormat::Dot
                } else {
                    DiagramFormat::Mermaid
                })
            };
            out.write_all(drawing?.as_bytes())?;
            if !graph.is_whole() {
                say("warning: only part of the answer is drawn; `--limit` says how many edges");
            }
            Ok(graph.warnings().to_vec())
        }
        _ => return Ok(None),
    };
    source.warn(&warnings.map_err(source.blame())?);
    note_other_language(source, options);
    Ok(Some(Written {
        rows: None,
        cut: false,
    }))
}

pub fn update(
    db: &Database,
    source: &Source,
    options: &QueryOptions,
    on_violation: OnViolation,
) -> Outcome {
    let mut transaction = db.transaction()?;
    transaction.on_violation(on_violation);
    let warnings = transaction.execute_with(&source.text, options);
    source.warn(&warnings.map_err(source.blame())?);
    let committed = transaction.commit()?;
    committed.warnings.iter().for_each(warn);
    let changes = |edges, records| match records {
        0 => counted(edges, "edge"),
        _ => format!(
            "{} and {}",
            counted(edges, "edge"),
            counted(records, "record")
        ),
    };
    say(format!(
        "added {}, removed {}",
        changes(committed.edges_added, committed.records_added),
        changes(committed.edges_removed, committed.records_removed)
    ));
    Ok(())
}
