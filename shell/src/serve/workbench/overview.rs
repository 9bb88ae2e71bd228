//! What the workbench shows before anything is asked: the graph's types, and examples.

use serde_json::json;

use super::examples::examples;
use crate::serve::reply::Refusal;
use crate::serve::work::{Output, Work};

/// Of the links between types, only so many of the largest are sent.
const MOST_LINKS: usize = 5000;

pub fn overview(work: &Work, output: &mut Output) -> Result<(), Refusal> {
    let snapshot = work.snapshot()?;
    let stats = snapshot.stats()?;
    let mut links = snapshot.type_links()?;
    links.truncate(MOST_LINKS);
    let examples = examples(&snapshot, &stats, &links, &work.options)?;
    let examples = examples
        .iter()
        .map(|example| json!({"title": example.title, "query": example.statement}));
    let types = stats
        .types
        .iter()
        .map(|of| json!({"name": of.name, "nodes": of.nodes, "isValue": of.is_value}));
    let links = links.iter().map(|link| {
        json!({"source": link.source, "label": link.label, "target": link.target, "edges": link.edges})
    });
    output.json(&json!({
        "name": work.server.name,
        "isWritable": work.server.writing.is_some(),
        "nodes": stats.nodes,
        "edges": stats.edges,
        "types": Vec::from_iter(types),
        "links": Vec::from_iter(links),
        "examples": Vec::from_iter(examples),
    }))
}
