//! A statement's answer as a picture, which says so if it is not the whole answer.

use std::collections::HashSet;

use serde_json::Value;
use wendb::workbench::Drawn;
use wendb::{AnswerGraph, ErrorKind, QueryOptions, Snapshot, Term, TermKind};

use super::answers::TABLE_ROWS;
use crate::render::counted;
use crate::serve::reply::Refusal;
use crate::serve::work::{Output, Work};

/// A picture has at most so many edges, unless the request has a lower limit.
const DRAWN_EDGES: u64 = 2000;

/// A picture of rows has at most so many nodes, from the first [`TABLE_ROWS`] rows.
const DRAWN_NODES: usize = 300;

const NO_NODES: &str = "This answer has no node of the graph to draw. The Table shows it.";

pub fn picture(work: &Work, output: &mut Output) -> Result<(), Refusal> {
    let snapshot = work.snapshot()?;
    let text = work.query()?;
    let asked = work.options.row_limit().unwrap_or(DRAWN_EDGES);
    let options = work.options.clone().limit(asked.min(DRAWN_EDGES));
    let picture = match Drawn::of(text, &options)? {
        Drawn::Graph => data(&snapshot.picture_graph(text, &options)?, None),
        Drawn::Matches(filt) => match snapshot.picture_graph(&filt, &options) {
            // `FILT` refuses some operators, such as `&`.
            Err(error) if error.kind() == ErrorKind::Input => of_rows(&snapshot, text, &options),
            graph => data(&graph?, None),
        },
        Drawn::Nodes => of_rows(&snapshot, text, &options),
        Drawn::Nothing => data(&snapshot.graph_among(&[], &options)?, Some(NO_NODES.into())),
    };
    output.json(&picture?)
}

/// What `picture.js` draws. A `notice` takes the place of the graph's own.
fn data(graph: &AnswerGraph, notice: Option<String>) -> Result<Value, Refusal> {
    let mut data: Value =
        serde_json::from_str(&graph.picture_data()?).map_err(std::io::Error::from)?;
    if let Some(notice) = notice {
        data["notice"] = notice.into();
    }
    Ok(data)
}

/// `term`, or the name of each node that Cypher shows within it.
fn with_shown_nodes(term: Term) -> Vec<Term> {
    let part = |wanted| {
        term.entries()
            .into_iter()
            .flatten()
            .find_map(|(key, part)| (key == wanted).then_some(part))
    };
    let is_shown = |item: &Term| matches!(item.kind(), TermKind::Node | TermKind::Path);
    let parts = match term.kind() {
        TermKind::Node => return Vec::from_iter(part("id")),
        TermKind::Path => part("nodes").and_then(|nodes| nodes.items()),
        TermKind::List => term.items(),
        _ => return vec![term],
    };
    parts
        .into_iter()
        .flatten()
        .filter(is_shown)
        .flat_map(with_shown_nodes)
        .collect()
}

/// The nodes in the first rows of the statement `text`, and the edges among them.
fn of_rows(snapshot: &Snapshot, text: &str, options: &QueryOptions) -> Result<Value, Refusal> {
    let mut nodes = HashSet::<Term>::new();
    let mut rows = 0;
    let mut has_all_rows = true;
    for row in snapshot.query_with(text, &options.clone().limit(TABLE_ROWS + 1))? {
        let terms = row?.into_terms().into_iter().flat_map(with_shown_nodes);
        let new: HashSet<_> = terms
            .filter(|term| matches!(term, Term::Name(_) | Term::Blank(_)) && !nodes.contains(term))
            .collect();
        has_all_rows = rows < TABLE_ROWS && nodes.len() + new.len() <= DRAWN_NODES;
        if !has_all_rows {
            break;
        }
        nodes.extend(new);
        rows += 1;
    }
    let graph = snapshot.graph_among(&Vec::from_iter(nodes), options)?;
    let among = &graph.parts()[0];
    let notice = if among.ends.is_empty() && rows > 0 {
        Some(NO_NODES.to_owned())
    } else if has_all_rows && graph.is_whole() {
        None
    } else {
        Some(format!(
            "Only part of the answer is shown: the nodes of {} {}, and {} {} among them.",
            if has_all_rows { "its" } else { "its first" },
            counted(rows, "row"),
            if graph.is_whole() { "the" } else { "the first" },
            counted(among.edges.len() as u64, "edge"),
        ))
    };
    data(&graph, notice)
}
