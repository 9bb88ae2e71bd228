//! `schema` and `generate`.

use std::io::Write;
use std::path::Path;

use serde_json::json;
use wendb::text::visible;
use wendb::{Diagnostic, DiagramFormat, Options, Schema, Snapshot};

use crate::arguments::{self, Generate, SchemaFormat};
use crate::failure::{Failure, Outcome, Source, say, warn};
use crate::render::{counted, write_json};

/// More findings of one kind than this are counted instead of listed.
const LISTED: usize = 20;

pub fn read(file: &Path) -> Outcome<(Schema, Source)> {
    let source = Source::read(file)?;
    let is_own_language = !file
        .extension()
        .is_some_and(|extension| ["shex", "dtd"].iter().any(|other| extension.eq_ignore_ascii_case(other)));
    // A pipe can be read only once, so the text in hand is parsed where possible.
    let schema = if is_own_language { Schema::parse(&source.text) } else { Schema::read(file) };
    Ok((schema.map_err(source.blame())?, source))
}

/// Returns false for a "no" from `--check`.
pub fn run(arguments: &arguments::Schema, options: &Options, out: &mut dyn Write) -> Outcome<bool> {
    if let Some(file) = &arguments.check {
        return examine(&read(file)?.0, arguments.format, out);
    }
    let db = arguments.db.as_deref().unwrap_or(Path::new(""));
    if let Some(file) = &arguments.set {
        let (schema, source) = read(file)?;
        options
            .open(db)?
            .set_schema(&schema, arguments.on_violation.into())
            .map_err(source.blame())?
            .iter()
            .for_each(warn);
        say(format!("stored a schema of {}", counted(schema.type_names().len() as u64, "type")));
    } else if arguments.drop {
        say(if options.open(db)?.drop_schema()? { "dropped the schema" } else { "there was no schema to drop" });
    } else {
        show(&options.open_read_only(db)?.snapshot(), arguments.inferred, arguments.format, out)?;
    }
    Ok(true)
}

pub fn show(db: &Snapshot, inferred: bool, format: SchemaFormat, out: &mut dyn Write) -> Outcome {
    let schema = db.schema()?.filter(|_| !inferred).map_or_else(|| db.inferred_schema(), Ok)?;
    write_schema(&schema, format, out)
}

fn write_schema(schema: &Schema, format: SchemaFormat, out: &mut dyn Write) -> Outcome {
    let text = match format {
        SchemaFormat::Text => schema.text().to_owned(),
        SchemaFormat::Dot => schema.diagram(DiagramFormat::Dot),
        SchemaFormat::Mermaid => schema.diagram(DiagramFormat::Mermaid),
        SchemaFormat::Json => return write_json(out, &json!({"types": schema.type_names(), "text": schema.text()})),
    };
    // Escapes mean the same inside a quoted name, and nothing in a comment.
    Ok(text
        .lines()
        .try_for_each(|line| writeln!(out, "{}", line.split('\t').map(visible).collect::<Vec<_>>().join("\t")))?)
}

fn examine(schema: &Schema, format: SchemaFormat, out: &mut dyn Write) -> Outcome<bool> {
    let report = schema.examine();
    let located = |findings: &[Diagnostic]| -> Vec<String> {
        let line = |finding: &Diagnostic| {
            finding.span().map_or(1, |span| schema.text()[..span.start].matches('\n').count() + 1)
        };
        let listed =
            findings.iter().take(LISTED).map(|finding| format!("line {}: {}", line(finding), finding.message()));
        listed.chain((findings.len() > LISTED).then(|| format!("and {} more", findings.len() - LISTED))).collect()
    };
    let faults = [&report.conflicts, &report.dangling_labels, &report.unstarred, &report.uninhabited]
        .map(|findings| located(findings));
    match format {
        SchemaFormat::Dot | SchemaFormat::Mermaid => write_schema(schema, format, out)?,
        SchemaFormat::Json => write_json(
            out,
            &json!({
                "conflict_free": report.conflict_free,
                "well_formed": report.well_formed,
                "empty": report.empty,
                "dangling": report.dangling,
                "overlapping": report.overlapping,
                "findings": faults.concat(),
            }),
        )?,
        SchemaFormat::Text => {
            let answer =
                |answer: Option<bool>| answer.map_or("undecided", |yes| if yes { "yes" } else { "no" }).to_owned();
            let number = |count: usize| if count == 0 { "none".to_owned() } else { count.to_string() };
            let overlaps = report
                .overlapping
                .iter()
                .take(LISTED)
                .map(|[left, right]| format!("one node can be both {left} and {right}"));
            let [conflicts, dangling, unstarred, uninhabited] = faults;
            for (title, verdict, details) in [
                ("conflict-free", answer(Some(report.conflict_free)), conflicts),
                ("dangling labels", number(report.dangling.len()), dangling),
                ("overlapping types", number(report.overlapping.len()), overlaps.collect()),
                ("well-formed", answer(report.well_formed), unstarred),
                ("empty", answer(report.empty), uninhabited),
            ] {
                writeln!(out, "{title:<18} {verdict}")?;
                details.iter().try_for_each(|detail| writeln!(out, "  {}", visible(detail)))?;
            }
        }
    }
    Ok(report.empty != Some(true) && report.dangling.is_empty())
}

pub fn generate(arguments: &Generate, out: &mut dyn Write) -> Outcome {
    let made = read(&arguments.schema)?.0.generate(arguments.edges, arguments.seed, out).map_err(Failure::from)?;
    if made.abs_diff(arguments.edges) > arguments.edges / 10 {
        say(format!("made {}, the nearest that the schema allows", counted(made, "edge")));
    }
    Ok(())
}
