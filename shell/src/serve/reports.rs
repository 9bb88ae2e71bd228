//! `/check` and `/explain`.

use std::io::Write;

use serde_json::json;

use super::protocol::prepare;
use super::reply::{Refusal, TEXT, diagnostic_json};
use super::work::{Output, Work};

/// What `wendb check --format json` prints, with the messages that the command would say beside it.
pub fn check(work: &Work, output: &mut Output) -> Result<(), Refusal> {
    prepare(work)?;
    let check = work
        .snapshot()?
        .check_with(work.query()?, &[], &work.options)?;
    let mut report = crate::commands::check::as_json(&check);
    let kinds = [
        ("empty", check.why_empty.as_slice()),
        ("dead", &check.dead_branches),
        ("warning", &check.warnings),
    ];
    let mut diagnostics = Vec::new();
    for (kind, found) in kinds {
        for mut diagnostic in found.iter().map(diagnostic_json) {
            diagnostic["kind"] = json!(kind);
            diagnostics.push(diagnostic);
        }
    }
    report["diagnostics"] = diagnostics.into();
    output.json(&report)
}

pub fn explain(work: &Work, output: &mut Output) -> Result<(), Refusal> {
    prepare(work)?;
    let snapshot = work.snapshot()?;
    let explanation = match work.parameters.flag("analyze")? {
        true => snapshot.analyze(work.query()?, &work.options)?,
        false => snapshot.explain(work.query()?, &work.options)?,
    };
    if work.parameters.all("format").any(|name| name == "json") {
        return output.json(&crate::commands::explain::as_json(&explanation));
    }
    output.begin(TEXT);
    Ok(write!(output, "{explanation}")?)
}
