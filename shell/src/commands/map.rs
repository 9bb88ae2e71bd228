//! `map`.

use std::io::Write;
use std::path::Path;
use std::time::Instant;

use serde_json::json;
use wendb::text::visible;
use wendb::{Cancel, Diagnostic, Lacking, LoadOptions, Mapping, MappingClass, Options, Snapshot};

use super::{load, query, schema};
use crate::arguments::ReportFormat;
use crate::arguments::map::{Map, Typed};
use crate::failure::{Failure, Outcome, Source, say};
use crate::interrupt::cancellable;
use crate::progress::Meter;
use crate::render::{Fit, Format, counted, elapsed, write_json};

pub fn read(file: &Path) -> Outcome<(Mapping, Source)> {
    let source = Source::read(file)?;
    Ok((
        Mapping::parse(&source.text).map_err(source.blame())?,
        source,
    ))
}

/// Reads a mapping, and warns of what can never fire on `db`.
pub fn read_for(file: &Path, db: &Snapshot) -> Outcome<(Mapping, Source)> {
    let (mapping, source) = read(file)?;
    source.warn(&mapping.warnings(db).map_err(source.blame())?);
    Ok((mapping, source))
}

/// Returns false for a "no".
pub fn run(command: Map, options: &Options, out: &mut dyn Write) -> Outcome<bool> {
    let open = |db: &Path| Outcome::Ok(options.open_read_only(db)?.snapshot());
    match command {
        Map::Apply {
            mapping,
            db,
            new_db,
            schema,
        } => apply(&mapping, &open(&db)?, &new_db, schema.as_deref(), options)?,
        Map::Query {
            mapping,
            db,
            statement,
            format,
            analyze,
            running,
        } => {
            let options = running.options(&statement);
            let (db, statement) = (open(&db)?, statement.source()?);
            let options = options.through(&read_for(&mapping, &db)?.0);
            if analyze {
                super::explain::report(&db, &statement, &options, true, ReportFormat::Table, out)?;
            } else {
                query::answer(
                    &db,
                    &statement,
                    &options,
                    (format.unwrap_or_else(Format::for_stdout), Fit::for_stdout()),
                    out,
                )?;
            }
        }
        Map::Rewrite { mapping, path } => {
            let path = path.source()?;
            let rewritten = read(&mapping)?
                .0
                .rewrite(&path.text)
                .map_err(path.blame())?;
            if rewritten.contains("[not ()]") {
                say(
                    "note: `[not ()]` matches nothing; it stands where the mapping makes no such edge",
                );
            }
            writeln!(out, "{}", visible(&rewritten))?;
        }
        Map::Compose { first, second } => {
            let (first, (second, source)) = (read(&first)?.0, read(&second)?);
            let composed = first.compose(&second).map_err(source.blame())?;
            if composed.text().contains("[not ()]") {
                say(
                    "note: `[not ()]` matches nothing; it stands where the first mapping makes no such edge",
                );
            }
            composed
                .text()
                .lines()
                .try_for_each(|line| writeln!(out, "{}", visible(line)))?;
        }
        Map::Check {
            mapping,
            db,
            target_db,
            format,
        } => {
            let (db, target) = (open(&db)?, open(&target_db)?);
            let (mapping, source) = read_for(&mapping, &db)?;
            let lacking = {
                let _meter = Meter::query();
                mapping
                    .check(&db, &target, &Cancel::new())
                    .map_err(source.blame())?
            };
            report_solution(lacking.as_ref(), format, out)?;
            return Ok(lacking.is_none());
        }
        Map::Classify(typed) => classify(&typed, options, out)?,
        Map::Schema { typed, target } => {
            let (mapping, source, _) = examine(&typed, options)?;
            let output = match (&typed.db, &typed.schema) {
                (Some(db), _) => mapping.output_schema(&open(db)?),
                (_, Some(file)) => mapping.output_schema_under(&schema::read(file)?.0),
                _ => {
                    return Err(Failure::Message(
                        "name the source database, or its schema with `--schema`".into(),
                    ));
                }
            };
            return schema::report_output(
                &output.map_err(source.blame())?,
                target.as_deref(),
                typed.format,
                out,
            );
        }
    }
    Ok(true)
}

fn apply(
    file: &Path,
    db: &Snapshot,
    new_db: &Path,
    schema: Option<&Path>,
    options: &Options,
) -> Outcome {
    let ((mapping, source), began) = (read_for(file, db)?, Instant::now());
    let schema = schema.map(schema::read).transpose()?;
    let applied = load::with_database(new_db, options, |target| {
        let meter = Meter::start("mapping");
        let loading = schema.iter().fold(
            LoadOptions::new().progress(meter.listener()),
            |loading, (schema, _)| loading.schema(schema),
        );
        cancellable(|cancel| mapping.apply(db, target, &loading.cancel_with(cancel)))
            .map_err(source.blame())
    })?;
    say(match mapping.class() {
        MappingClass::Full => "the mapping is full: this is its least solution".to_owned(),
        MappingClass::Semifull => {
            format!(
                "the mapping is semifull: blank nodes stand for {}",
                counted(applied.nulls, "null")
            )
        }
        MappingClass::General => {
            "the mapping is general: this is a pattern, whose labels are path expressions"
                .to_owned()
        }
    });
    say(format!(
        "wrote {} and {} in {}",
        counted(applied.edges, "edge"),
        counted(applied.nodes, "node"),
        elapsed(began.elapsed())
    ));
    Ok(())
}

/// Reads the mapping, and prints and returns its warnings.
fn examine(typed: &Typed, options: &Options) -> Outcome<(Mapping, Source, Vec<Diagnostic>)> {
    let (mapping, source) = read(&typed.mapping)?;
    let warnings = match (&typed.db, &typed.schema) {
        (Some(db), _) => mapping.warnings(&options.open_read_only(db)?.snapshot()),
        (_, Some(file)) => mapping.warnings_under(&schema::read(file)?.0),
        _ => Ok(Vec::new()),
    };
    let warnings = warnings.map_err(source.blame())?;
    source.warn(&warnings);
    Ok((mapping, source, warnings))
}

fn classify(typed: &Typed, options: &Options, out: &mut dyn Write) -> Outcome {
    let (mapping, _, warnings) = examine(typed, options)?;
    match typed.format {
        ReportFormat::Table => Ok(writeln!(out, "{}", mapping.class())?),
        ReportFormat::Json => write_json(
            out,
            &json!({"class": mapping.class().to_string(), "warnings": warnings.iter().map(Diagnostic::message).collect::<Vec<_>>()}),
        ),
    }
}

fn report_solution(
    lacking: Option<&Lacking>,
    format: ReportFormat,
    out: &mut dyn Write,
) -> Outcome {
    let steps = lacking.iter().flat_map(|lacking| {
        lacking
            .matching
            .iter()
            .enumerate()
            .map(|(place, step)| (step, place == lacking.missing))
    });
    if format == ReportFormat::Json {
        let steps = steps.map(|(step, missing)| json!({"from": step.spellings[0], "to": step.spellings[1], "source": step.source, "target": step.target, "missing": missing}));
        return write_json(
            out,
            &json!({"solution": lacking.is_none(), "matching": steps.collect::<Vec<_>>()}),
        );
    }
    writeln!(
        out,
        "{}",
        if lacking.is_none() {
            "a solution"
        } else {
            "not a solution: the source has this matching"
        }
    )?;
    let mut lack = None;
    for (step, missing) in steps {
        let [from, to] = &step.spellings;
        writeln!(
            out,
            "  {}",
            visible(&format!("{from} ({} => {}) {to}", step.source, step.target))
        )?;
        lack =
            lack.or(missing.then(|| format!("but the target lacks `{from} {} {to}`", step.target)));
    }
    Ok(lack
        .iter()
        .try_for_each(|line| writeln!(out, "{}", visible(line)))?)
}
