//! `validate`.

use std::io::{BufWriter, Write};

use serde_json::json;
use wendb::text::visible;
use wendb::{ErrorKind, Snapshot, ValidationOptions};

use crate::arguments::{ReportFormat, Validate};
use crate::failure::{Failure, Outcome, Source, warn};
use crate::render::{compact, counted};

/// Returns whether the data conforms.
pub fn run(db: &Snapshot, arguments: &Validate, out: &mut dyn Write) -> Outcome<bool> {
    let (schema, source) = match &arguments.schema {
        Some(file) => super::schema::read(file)?,
        None => {
            let schema = db.schema()?.ok_or_else(|| {
                Failure::Message("the database has no declared schema; name a schema file".into())
            })?;
            (schema.clone(), Source::typed(schema.text()))
        }
    };
    let options = arguments.node.iter().fold(
        ValidationOptions::new().single_type(arguments.single_type),
        |options, node| options.node(node, arguments.of.as_deref()),
    );
    let map = arguments
        .shape_map
        .as_deref()
        .map(Source::read)
        .transpose()?;
    let options = map.iter().try_fold(options, with_map)?;
    let validation = match db.validate_with(&schema, &options) {
        Err(error) if error.kind() == ErrorKind::Undecided => {
            writeln!(
                out,
                "{}",
                if arguments.format == ReportFormat::Json {
                    r#"{"valid":null,"violations":[]}"#
                } else {
                    "undecided"
                }
            )?;
            return Err(error.into());
        }
        other => other.map_err(map.as_ref().unwrap_or(&source).blame())?,
    };
    validation.warnings().iter().for_each(warn);
    let lack = if arguments.single_type {
        "a single type"
    } else if arguments.node.is_empty() && map.is_none() {
        "a type"
    } else {
        "the type"
    };
    let (violations, out) = (
        validation
            .violations()
            .take(arguments.limit.unwrap_or(usize::MAX)),
        &mut BufWriter::new(out),
    );
    let write = || -> Outcome {
        if arguments.format == ReportFormat::Json {
            write!(
                out,
                "{{\"valid\":{},\"violations\":[",
                validation.is_valid()
            )?;
            for (index, violation) in violations.enumerate() {
                let found = violation?;
                // As in query results, a name or an IRI is given as it is.
                let node = if let wendb::Term::Name(name) = &found.node {
                    name
                } else {
                    &found.spelling
                };
                write!(
                    out,
                    "{}\n{}",
                    if index > 0 { "," } else { "" },
                    compact(
                        &json!({"node": node, "type": found.nearest_type, "reason": found.reason})
                    )
                )?;
            }
            write!(out, "]")?;
            if arguments.typing {
                write!(out, ",\"typing\":[")?;
                for (index, typed) in validation.typing().enumerate() {
                    let (node, types) = typed?;
                    let entry = compact(&json!({"node": node, "types": types}));
                    write!(out, "{}\n{entry}", if index > 0 { "," } else { "" })?;
                }
                write!(out, "]")?;
            }
            writeln!(out, "}}")?;
        } else {
            for typed in validation.typing().take_while(|_| arguments.typing) {
                let (node, types) = typed?;
                writeln!(out, "{}\t{}", visible(&node), visible(&types.join(", ")))?;
            }
            for violation in violations {
                writeln!(out, "{}", visible(&violation?.to_string()))?;
            }
            match validation.violation_count() {
                0 => writeln!(out, "valid")?,
                count => writeln!(out, "not valid: {} without {lack}", counted(count, "node"))?,
            }
        }
        Ok(out.flush()?)
    };
    // The verdict stands even if the reader stopped listening.
    write().or_else(|failure| {
        if failure.is_closed_pipe() {
            Ok(())
        } else {
            Err(failure)
        }
    })?;
    Ok(validation.is_valid())
}

/// A shape map in JSON is a list of objects with a `node` and a `shape`.
fn with_map(options: ValidationOptions, map: &Source) -> Outcome<ValidationOptions> {
    if !map.text.trim_start().starts_with('[') {
        return Ok(options.shape_map(&map.text));
    }
    let mistake = |cause: &dyn std::fmt::Display| {
        Failure::Message(format!("{}: {cause}", map.file.as_deref().unwrap_or("")))
    };
    let entries: Vec<serde_json::Value> =
        serde_json::from_str(&map.text).map_err(|error| mistake(&error))?;
    if entries.is_empty() {
        return Err(mistake(&"the shape map is empty"));
    }
    entries.iter().try_fold(options, |options, entry| {
        let (node, shape) = entry["node"]
            .as_str()
            .zip(entry["shape"].as_str())
            .ok_or_else(|| mistake(&"each entry needs a `node` and a `shape`, as strings"))?;
        Ok(options.node(node, Some(shape)))
    })
}
