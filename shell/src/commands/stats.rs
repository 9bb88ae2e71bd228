//! `stats`.

use std::io::Write;

use serde_json::json;
use wendb::{Database, LabelStats, PropertyStats, Stats};

use crate::arguments::ReportFormat;
use crate::failure::Outcome;
use crate::render::{Table, counted, grouped, write_json};

pub fn report(db: &Database, format: ReportFormat, out: &mut dyn Write) -> Outcome {
    let snapshot = db.snapshot();
    let stats = snapshot.stats()?;
    let files = db.path().read_dir().into_iter().flatten().flatten();
    let bytes: u64 = files
        .filter_map(|file| file.metadata().ok())
        .map(|file| file.len())
        .sum();
    if format == ReportFormat::Json {
        let labels = stats.labels.iter().map(label_json);
        let types = stats
            .types
            .iter()
            .map(|of| json!({"type": of.name, "nodes": of.nodes, "classes": of.classes}));
        let prefixes: serde_json::Map<_, _> = stats
            .prefixes
            .iter()
            .map(|(prefix, namespace)| (prefix.clone(), json!(namespace)))
            .collect();
        return write_json(
            out,
            &json!({
                "format_version": snapshot.format_version(),
                "bytes": bytes,
                "nodes": stats.nodes,
                "edges": stats.edges,
                "labels": labels.collect::<Vec<_>>(),
                "types": types.collect::<Vec<_>>(),
                "prefixes": prefixes,
            }),
        );
    }
    writeln!(
        out,
        "{}; {} on disk, format version {}",
        summary(&stats),
        counted(bytes, "byte"),
        snapshot.format_version()
    )?;
    let mut types = Table::new(&["type", "nodes", "classes"]).numbers_from(1);
    stats
        .types
        .iter()
        .for_each(|of| types.push([of.name.clone(), grouped(of.nodes), of.classes.to_string()]));
    write!(out, "{}", labels(&stats))?;
    if stats
        .labels
        .iter()
        .any(|label| !label.properties.is_empty())
    {
        write!(out, "{}", properties(&stats))?;
    }
    Ok(write!(out, "{types}")?)
}

fn label_json(label: &LabelStats) -> serde_json::Value {
    let property = |property: &PropertyStats| json!({"property": property.name, "kind": property.kind, "records": property.records});
    json!({
        "label": label.name,
        "edges": label.edges,
        "sources": label.sources,
        "targets": label.targets,
        "records": label.records,
        "properties": label.properties.iter().map(property).collect::<Vec<_>>(),
    })
}

fn properties(stats: &Stats) -> Table {
    let mut table = Table::new(&["label", "property", "kind", "records"]).numbers_from(3);
    for label in &stats.labels {
        for property in &label.properties {
            table.push([
                label.spelling.clone(),
                property.spelling.clone(),
                property.kind.clone(),
                grouped(property.records),
            ]);
        }
    }
    table
}

pub fn summary(stats: &Stats) -> String {
    let counts = [
        (stats.nodes, "node"),
        (stats.edges, "edge"),
        (stats.labels.len() as u64, "label"),
        (stats.types.len() as u64, "type"),
    ];
    counts.map(|(count, noun)| counted(count, noun)).join(", ")
}

pub fn labels(stats: &Stats) -> Table {
    let mut table = Table::new(&["label", "edges", "sources", "targets"]).numbers_from(1);
    for label in &stats.labels {
        table.push([
            label.spelling.clone(),
            grouped(label.edges),
            grouped(label.sources),
            grouped(label.targets),
        ]);
    }
    table
}
