//! `query` and `explain`.

use std::io::Write;

use wendb::{Database, OnViolation, QueryOptions, Snapshot};

use crate::failure::{Outcome, Source, say, warn};
use crate::progress::Meter;
use crate::render::{self, Fit, Format, Written, counted};

pub fn answer(
    db: &Snapshot,
    source: &Source,
    options: &QueryOptions,
    (format, fit): (Format, Fit),
    out: &mut dyn Write,
) -> Outcome<Written> {
    let _meter = Meter::query();
    let mut rows = db.query_with(&source.text, options).map_err(source.blame())?;
    let warnings = rows.warnings()?;
    source.warn(&warnings);
    // An unknown label that empties the answer has been pointed at already.
    if let Some(reason) =
        rows.why_empty()?.filter(|reason| warnings.iter().all(|warning| warning.span() != reason.span()))
    {
        source.note(&reason);
    }
    // A warning clears the line.
    let _again = (!warnings.is_empty()).then(Meter::query);
    render::write_rows(&mut rows, format, fit, out)
}

pub fn explain(db: &Snapshot, source: &Source, options: &QueryOptions, analyze: bool, out: &mut dyn Write) -> Outcome {
    let _meter = Meter::query();
    let explanation = if analyze { db.analyze(&source.text, options) } else { db.explain(&source.text, options) };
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
