//! `explain`.

use std::io::Write;

use serde_json::{Value, json};
use wendb::{Explanation, PlannedOperator, QueryOptions, Snapshot};

use crate::arguments::ReportFormat;
use crate::failure::{Outcome, Source};
use crate::progress::Meter;
use crate::render::write_json;

/// With `analyze`, the statement is run too.
pub fn report(
    db: &Snapshot,
    source: &Source,
    options: &QueryOptions,
    analyze: bool,
    format: ReportFormat,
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
    match format {
        ReportFormat::Table => Ok(write!(out, "{explanation}")?),
        ReportFormat::Json => write_json(out, &as_json(&explanation)),
    }
}

pub fn as_json(explanation: &Explanation) -> Value {
    let sections = explanation.sections().iter();
    let sections = sections.map(|section| json!({"title": section.title, "lines": section.lines}));
    json!({
        "operators": Value::from_iter(explanation.operators().iter().map(operator_json)),
        "sections": Value::from_iter(sections),
    })
}

fn operator_json(operator: &PlannedOperator) -> Value {
    let work = operator.work.as_ref().map(|work| {
        json!({
            "rows": work.rows,
            "edges": work.edges,
            "spilled_bytes": work.spilled_bytes,
            "ms": work.time.as_secs_f64() * 1e3,
        })
    });
    json!({
        "parent": operator.parent,
        "in_exists": operator.is_in_exists,
        "title": operator.title,
        "types": operator.types,
        "estimate": operator.estimate,
        "work": work,
    })
}
