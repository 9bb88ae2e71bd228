//! `validate`.

use std::io::{BufWriter, Write};

use serde_json::json;
use wendb::Snapshot;
use wendb::text::visible;

use crate::arguments::{ReportFormat, Validate};
use crate::failure::{Failure, Outcome, Source};
use crate::render::{compact, counted};

/// Returns whether the data conforms.
pub fn run(db: &Snapshot, arguments: &Validate, out: &mut dyn Write) -> Outcome<bool> {
    let (schema, source) = match &arguments.schema {
        Some(file) => super::schema::read(file)?,
        None => {
            let schema = db
                .schema()?
                .ok_or_else(|| Failure::Message("the database has no declared schema; name a schema file".into()))?;
            (schema.clone(), Source::typed(schema.text()))
        }
    };
    let validation = db.validate(&schema).map_err(source.blame())?;
    let (violations, out) =
        (validation.violations().take(arguments.limit.unwrap_or(usize::MAX)), &mut BufWriter::new(out));
    let write = || -> Outcome {
        if arguments.format == ReportFormat::Json {
            write!(out, "{{\"valid\":{},\"violations\":[", validation.is_valid())?;
            for (index, violation) in violations.enumerate() {
                let found = violation?;
                // As in query results, a name or an IRI is given as it is.
                let node = if let wendb::Term::Name(name) = &found.node { name } else { &found.spelling };
                write!(
                    out,
                    "{}\n{}",
                    if index > 0 { "," } else { "" },
                    compact(&json!({"node": node, "type": found.nearest_type, "reason": found.reason}))
                )?;
            }
            writeln!(out, "]}}")?;
        } else {
            for violation in violations {
                writeln!(out, "{}", visible(&violation?.to_string()))?;
            }
            match validation.violation_count() {
                0 => writeln!(out, "valid")?,
                count => writeln!(out, "not valid: {} without a type", counted(count, "node"))?,
            }
        }
        Ok(out.flush()?)
    };
    // The verdict stands even if the reader stopped listening.
    write().or_else(|failure| if failure.is_closed_pipe() { Ok(()) } else { Err(failure) })?;
    Ok(validation.is_valid())
}
