//! `query` and `explain`.

use std::io::Write;

use wendb::{Database, DiagramFormat, ExportFormat, OnViolation, QueryOptions, Snapshot};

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
    // An unknown label that empties the answer has been pointed at already.
    if let Some(reason) = rows.why_empty()?.filter(|reason| {
        warnings
            .iter()
            .all(|warning| warning.span() != reason.span())
    }) {
        source.note(&reason);
    }
    // A warning clears the line.
    let _again = (!warnings.is_empty()).then(Meter::query);
    render::write_rows(&mut rows, format, fit, out)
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
            let graph = db
                .answer_graph(&source.text, &options)
                .map_err(source.blame())?;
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
    Ok(Some(Written {
        rows: None,
        cut: false,
    }))
}

pub fn explain(
    db: &Snapshot,
    source: &Source,
    options: &QueryOptions,
    analyze: bool,
    out: &mut dyn Write,
) -> Outcome {
    let _meter = Meter::query();
    let explanation = if analyze {
        db.analyze(&source.text, options)
    } else {
        db.explain(&source.text, options)
    };
    let explanation = explanation.map_err(source.blame())?;
    source.warn(explanation.warnings());
    Ok(write!(out, "{explanation}")?)
}

pub fn update(db: &Database, source: &Source, on_violation: OnViolation) -> Outcome {
    let mut transaction = db.transaction()?;
    transaction.on_violation(on_violation);
    transaction.execute(&source.text).map_err(source.blame())?;
    let committed = transaction.commit()?;
    committed.warnings.iter().for_each(warn);
    say(format!(
        "added {}, removed {}",
        counted(committed.edges_added, "edge"),
        counted(committed.edges_removed, "edge")
    ));
    Ok(())
}
