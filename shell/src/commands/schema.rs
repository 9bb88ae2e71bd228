//! `schema` and `generate`.

use std::io::Write;
use std::path::Path;

use serde_json::json;
use wendb::text::visible;
use wendb::{
    Diagnostic, DiagramFormat, Misfit, Options, OutputSchema, Schema, Snapshot, ValidationCost,
};

use crate::arguments::{self, Generate, ReportFormat, SchemaFormat};
use crate::failure::{Failure, Outcome, Source, say, warn};
use crate::render::{counted, write_json};

/// More findings of one kind than this are counted instead of listed.
const LISTED: usize = 20;

pub fn read(file: &Path) -> Outcome<(Schema, Source)> {
    let source = Source::read(file)?;
    // A pipe can be read only once.
    let schema = if file.is_file() {
        Schema::read(file)
    } else {
        Schema::parse(&source.text)
    };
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
        say(format!(
            "stored a schema of {}",
            counted(schema.type_names().len() as u64, "type")
        ));
    } else if !arguments.key.is_empty() {
        let db = options.create(db)?;
        for key in &arguments.key {
            db.add_key(&key.owner, &key.property)?.iter().for_each(warn);
            say(visible(&format!(
                "stored the key {}.{}",
                key.owner, key.property
            )));
        }
    } else if let Some(key) = &arguments.drop_key {
        say(
            match options.open(db)?.drop_key(&key.owner, &key.property)? {
                true => "dropped the key",
                false => "there was no such key to drop",
            },
        );
    } else if arguments.keys {
        list_keys(
            &options.open_read_only(db)?.snapshot(),
            arguments.format,
            out,
        )?;
    } else if arguments.drop {
        say(if options.open(db)?.drop_schema()? {
            "dropped the schema"
        } else {
            "there was no schema to drop"
        });
    } else {
        show(
            &options.open_read_only(db)?.snapshot(),
            arguments.inferred,
            arguments.format,
            out,
        )?;
    }
    Ok(true)
}

fn list_keys(db: &Snapshot, format: SchemaFormat, out: &mut dyn Write) -> Outcome {
    let keys = db.keys();
    if let SchemaFormat::Json = format {
        let described = keys
            .iter()
            .map(|key| json!({"owner": key.owner, "property": key.property}));
        return write_json(out, &json!({"keys": Vec::from_iter(described)}));
    }
    Ok(keys.iter().try_for_each(|key| writeln!(out, "{key}"))?)
}

pub fn show(db: &Snapshot, inferred: bool, format: SchemaFormat, out: &mut dyn Write) -> Outcome {
    let schema = db
        .schema()?
        .filter(|_| !inferred)
        .map_or_else(|| db.inferred_schema(), Ok)?;
    write_schema(&schema, format, out)
}

fn write_schema(schema: &Schema, format: SchemaFormat, out: &mut dyn Write) -> Outcome {
    let text = match format {
        SchemaFormat::Text => schema.text().to_owned(),
        SchemaFormat::Shex => schema.to_shex(),
        SchemaFormat::Dot => schema.diagram(DiagramFormat::Dot),
        SchemaFormat::Mermaid => schema.diagram(DiagramFormat::Mermaid),
        SchemaFormat::Json => {
            return write_json(
                out,
                &json!({"types": schema.type_names(), "text": schema.text()}),
            );
        }
    };
    // Escapes mean the same inside a quoted name, and nothing in a comment.
    Ok(text.lines().try_for_each(|line| {
        writeln!(
            out,
            "{}",
            line.split('\t').map(visible).collect::<Vec<_>>().join("\t")
        )
    })?)
}

fn examine(schema: &Schema, format: SchemaFormat, out: &mut dyn Write) -> Outcome<bool> {
    let report = schema.examine();
    let located = |findings: &[Diagnostic]| -> Vec<String> {
        let line = |finding: &Diagnostic| {
            finding.span().map_or(1, |span| {
                schema.text()[..span.start].matches('\n').count() + 1
            })
        };
        let listed = findings
            .iter()
            .take(LISTED)
            .map(|finding| format!("line {}: {}", line(finding), finding.message()));
        listed
            .chain(
                (findings.len() > LISTED).then(|| format!("and {} more", findings.len() - LISTED)),
            )
            .collect()
    };
    let faults = [
        &report.conflicts,
        &report.dangling_labels,
        &report.unstarred,
        &report.uninhabited,
    ]
    .map(|findings| located(findings));
    let cost = match report.cost {
        ValidationCost::Linear => ("linear", "one pass over each node's edges"),
        ValidationCost::Polynomial => (
            "polynomial",
            "a flow problem at a node that has a repeated label",
        ),
        _ => (
            "exponential",
            "a search at a node that has a repeated label, which may end as undecided",
        ),
    };
    match format {
        SchemaFormat::Shex | SchemaFormat::Dot | SchemaFormat::Mermaid => {
            write_schema(schema, format, out)?
        }
        SchemaFormat::Json => write_json(
            out,
            &json!({
                "conflict_free": report.conflict_free,
                "well_formed": report.well_formed,
                "empty": report.empty,
                "dangling": report.dangling,
                "overlapping": report.overlapping,
                "may_overlap": report.may_overlap,
                "findings": faults.concat(),
                "deterministic": report.deterministic, "single_occurrence": report.single_occurrence, "cost": cost.0,
                "ordered": report.ordered, "tagged": report.tagged, "tree": report.tree,
            }),
        )?,
        SchemaFormat::Text => {
            let answer = |answer: Option<bool>| {
                answer
                    .map_or("undecided", |yes| if yes { "yes" } else { "no" })
                    .to_owned()
            };
            let number = |count: usize| {
                if count == 0 {
                    "none".to_owned()
                } else {
                    count.to_string()
                }
            };
            let sure = report.overlapping.iter();
            let sure = sure.map(|[left, right]| format!("one node can be both {left} and {right}"));
            let unsure = report.may_overlap.iter();
            let unsure = unsure.map(|[left, right]| format!("{left} and {right} may overlap"));
            let overlaps = sure.chain(unsure).take(LISTED);
            let overlapping = match report.may_overlap.is_empty() {
                true => number(report.overlapping.len()),
                false => format!("{} for sure", number(report.overlapping.len())),
            };
            let [conflicts, dangling, unstarred, uninhabited] = faults;
            for (title, verdict, details) in [
                (
                    "conflict-free",
                    answer(Some(report.conflict_free)),
                    conflicts,
                ),
                ("dangling labels", number(report.dangling.len()), dangling),
                ("overlapping types", overlapping, overlaps.collect()),
                ("well-formed", answer(report.well_formed), unstarred),
                ("empty", answer(report.empty), uninhabited),
                (
                    "deterministic",
                    answer(Some(report.deterministic)),
                    Vec::new(),
                ),
                (
                    "single-occurrence",
                    answer(Some(report.single_occurrence)),
                    Vec::new(),
                ),
                ("validation", format!("{}: {}", cost.0, cost.1), Vec::new()),
                ("ordered", answer(Some(report.ordered)), Vec::new()),
                ("tagged", answer(Some(report.tagged)), Vec::new()),
                ("tree", answer(Some(report.tree)), Vec::new()),
            ] {
                writeln!(out, "{title:<18} {verdict}")?;
                details
                    .iter()
                    .try_for_each(|detail| writeln!(out, "  {}", visible(detail)))?;
            }
        }
    }
    Ok(report.empty != Some(true) && report.dangling.is_empty())
}

/// Prints the schema of a transformation's output or, given a `required` one, returns whether the
/// output conforms.
pub fn report_output(
    output: &OutputSchema,
    required: Option<&Path>,
    format: ReportFormat,
    out: &mut dyn Write,
) -> Outcome<bool> {
    let Some((required, source)) = required.map(read).transpose()? else {
        return write_schema(
            output.schema(),
            if format == ReportFormat::Json {
                SchemaFormat::Json
            } else {
                SchemaFormat::Text
            },
            out,
        )
        .map(|()| true);
    };
    let misfits = output.misfits(&required).map_err(source.blame())?;
    if format == ReportFormat::Json {
        let each: Vec<_> = misfits
            .iter()
            .map(|misfit| json!({"type": misfit.output_type, "nearest": misfit.nearest_type, "reason": misfit.reason}))
            .collect();
        write_json(
            out,
            &json!({"conforms": misfits.is_empty(), "misfits": each}),
        )?;
    } else {
        writeln!(
            out,
            "{}",
            if misfits.is_empty() {
                "conforms"
            } else {
                "may not conform"
            }
        )?;
        for Misfit {
            output_type,
            nearest_type,
            reason,
            ..
        } in &misfits
        {
            writeln!(
                out,
                "  {}",
                visible(&format!(
                    "{output_type} (nearest type {nearest_type}): {reason}"
                ))
            )?;
        }
    }
    Ok(misfits.is_empty())
}

pub fn generate(arguments: &Generate, out: &mut dyn Write) -> Outcome {
    let made = read(&arguments.schema)?
        .0
        .generate(arguments.edges, arguments.seed, out)
        .map_err(Failure::from)?;
    if made.abs_diff(arguments.edges) > arguments.edges / 10 {
        say(format!(
            "made {}, the nearest that the schema allows",
            counted(made, "edge")
        ));
    }
    Ok(())
}
