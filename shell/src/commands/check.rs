//! `check`.

use std::io::Write;

use serde_json::{Value, json};
use wendb::text::visible;
use wendb::{Check, Options};

use crate::arguments::{self, ReportFormat};
use crate::failure::{Failure, Outcome, Source, say};
use crate::render::{Table, write_json};

/// Returns whether the statement is satisfiable, or its output conforms.
pub fn run(arguments: &arguments::Check, options: &Options, out: &mut dyn Write) -> Outcome<bool> {
    let usage = || {
        Failure::Message(
            "write `wendb check DB STATEMENT` or `wendb check --schema FILE STATEMENT`".into(),
        )
    };
    if arguments.operands.len()
        != usize::from(arguments.schema.is_none()) + usize::from(arguments.file.is_none())
    {
        return Err(usage());
    }
    let source = arguments.file.as_deref().map_or_else(
        || {
            arguments
                .operands
                .last()
                .map(Source::typed)
                .ok_or_else(usage)
        },
        Source::read,
    )?;
    let dialect = arguments.dialect.options(arguments.file.as_deref());
    if arguments.output_schema || arguments.target.is_some() {
        let output = match &arguments.schema {
            Some(file) => super::schema::read(file)?
                .0
                .output_schema_with(&source.text, &dialect),
            None => options
                .open_read_only(&arguments.operands[0])?
                .snapshot()
                .output_schema_with(&source.text, &dialect),
        };
        return super::schema::report_output(
            &output.map_err(source.blame())?,
            arguments.target.as_deref(),
            arguments.format,
            out,
        );
    }
    let assumed: Vec<_> = arguments
        .assume
        .iter()
        .map(|(variable, name)| (variable.as_str(), name.as_str()))
        .collect();
    let check = match &arguments.schema {
        Some(file) => super::schema::read(file)?
            .0
            .check_with(&source.text, &assumed, &dialect),
        None => options
            .open_read_only(&arguments.operands[0])?
            .snapshot()
            .check_with(&source.text, &assumed, &dialect),
    };
    let check = check.map_err(source.blame())?;
    report(&check, &source, arguments.format, out)?;
    Ok(check.satisfiable)
}

pub fn as_json(check: &Check) -> Value {
    json!({
        "satisfiable": check.satisfiable,
        "exact": check.exact,
        "columns": check.columns,
        "types": check.types,
        "feedback": check.feedback,
        "reason": check.why_empty.as_ref().map(|reason| reason.message()),
        "repairs": check.repairs,
    })
}

pub fn report(
    check: &Check,
    source: &Source,
    format: ReportFormat,
    out: &mut dyn Write,
) -> Outcome {
    source.warn(&check.warnings);
    source.warn(&check.dead_branches);
    check
        .why_empty
        .iter()
        .for_each(|reason| source.note(reason));
    if format == ReportFormat::Json {
        return write_json(out, &as_json(check));
    }
    let is_faultless = check.why_empty.is_none() && check.dead_branches.is_empty();
    if let Some(repair) = check.repairs.first().filter(|_| is_faultless) {
        let repair = wendb::text::on_one_line(repair);
        say(format!(
            "note: it has no rows in this database; did you mean `{repair}`?"
        ));
    }
    match &check.why_empty {
        Some(reason) => {
            return Ok(writeln!(
                out,
                "unsatisfiable: {}",
                visible(reason.message())
            )?);
        }
        None if check.exact => writeln!(out, "satisfiable")?,
        None => writeln!(out, "satisfiable, as far as the types can tell")?,
    }
    if !check.columns.is_empty() {
        let mut table = Table::new(&check.columns);
        check.types.iter().for_each(|row| table.push(row));
        write!(out, "{table}")?;
    }
    Ok(check.feedback.iter().try_for_each(|feedback| {
        writeln!(
            out,
            "feedback: {}",
            feedback
                .lines()
                .map(|line| visible(&line.replace('\t', " ")))
                .collect::<Vec<_>>()
                .join("\n          ")
        )
    })?)
}
