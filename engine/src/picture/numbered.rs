//! An answer graph with its nodes numbered and all its text spelled, ready to be drawn.

use foldhash::HashMap;
use wendb_value::compound::Compound;
use wendb_value::speller::{Speller, has_bare_form};
use wendb_value::spelling::visible;

use super::{AnswerGraph, StructuralGraph};
use crate::catalog::graph::Graph;
use crate::{Record, Result, Term};

/// A longer text is cut in a drawing.
const SHOWN_CHARS: usize = 200;

/// Further records of one edge are counted instead of shown.
const SHOWN_RECORDS: usize = 5;

pub struct Node {
    /// How it is written in a statement.
    pub spelling: String,
    /// What people call it, if that is something else.
    pub caption: Option<String>,
    pub type_name: String,
    pub is_value: bool,
}

/// An edge between numbered nodes.
pub struct Arrow {
    pub source: usize,
    pub target: usize,
    pub label: String,
    /// A line for each of its records.
    pub records: Vec<String>,
}

/// What one start has, as places among the nodes and arrows.
pub struct Part {
    pub start: Option<usize>,
    pub ends: Vec<usize>,
    pub arrows: Vec<usize>,
}

/// One or more structural graphs, in which a node or an edge that they share stands once.
#[derive(Default)]
pub struct Numbered {
    pub nodes: Vec<Node>,
    pub arrows: Vec<Arrow>,
    pub parts: Vec<Part>,
}

pub fn shortened(mut text: String) -> String {
    if let Some((cut, _)) = text.char_indices().nth(SHOWN_CHARS) {
        text.replace_range(cut.., "…");
    }
    text
}

/// Such as `km 106 ; service "express"`.
fn record_line(record: &Record, speller: &Speller) -> String {
    let mut line = String::new();
    for (name, value) in record.iter() {
        line.extend([
            if line.is_empty() { "" } else { " ; " },
            &speller.name(name),
            " ",
        ]);
        match value.parts() {
            number if has_bare_form(number) => line.push_str(number.text()),
            other => speller.push(&mut line, other),
        }
    }
    shortened(line)
}

/// The lines under an edge's label. An edge whose one record is empty looks like one without.
fn record_lines(records: &[Record], speller: &Speller) -> Vec<String> {
    let mut lines = Vec::new();
    for record in records.iter().take(SHOWN_RECORDS) {
        match record_line(record, speller) {
            line if !line.is_empty() => lines.push(line),
            _ if records.len() > 1 => lines.push("no properties".into()),
            _ => {}
        }
    }
    if records.len() > SHOWN_RECORDS {
        lines.push(format!("and {} more", records.len() - SHOWN_RECORDS));
    }
    lines
}

fn describe(graph: &Graph, term: &Term) -> Result<Node> {
    let mut spelling = String::new();
    graph.speller()?.push(&mut spelling, term.parts());
    let stored = graph.store.node(&term.parts().encode())?;
    let is_value = matches!(term, Term::Literal(_));
    let caption = match stored {
        _ if Compound::of(term.parts()).is_some() => Some(spelling.clone()),
        _ if is_value => Some(term.text().to_owned()),
        Some(node) => graph.caption(node)?,
        None => None,
    };
    let type_name = match graph.class_of(stored)?.iter().next() {
        Some(class) => visible(&graph.store.classes()[class].name),
        None => "new".to_owned(),
    };
    Ok(Node {
        spelling,
        caption: caption.map(|caption| visible(&shortened(caption))),
        type_name,
        is_value,
    })
}

impl AnswerGraph {
    /// Numbers the nodes and edges of `parts`, in order of appearance.
    pub(super) fn numbered(&self, parts: &[StructuralGraph]) -> Result<Numbered> {
        let graph = &self.graph;
        let speller = graph.speller()?;
        let mut numbered = Numbered::default();
        let mut node_numbers = HashMap::<&Term, usize>::default();
        let mut arrow_numbers = HashMap::default();
        for part in parts {
            let on_edges = part
                .edges
                .iter()
                .flat_map(|(source, _, target)| [source, target]);
            for term in part.start.iter().chain(on_edges).chain(&part.ends) {
                if !node_numbers.contains_key(term) {
                    node_numbers.insert(term, numbered.nodes.len());
                    numbered.nodes.push(describe(graph, term)?);
                }
            }
            let mut arrows = Vec::new();
            for (edge, records) in part.edges.iter().zip(&part.records) {
                let (source, label, target) = edge;
                arrows.push(*arrow_numbers.entry(edge).or_insert_with(|| {
                    numbered.arrows.push(Arrow {
                        source: node_numbers[source],
                        target: node_numbers[target],
                        label: speller.name(label),
                        records: record_lines(records, speller),
                    });
                    numbered.arrows.len() - 1
                }));
            }
            numbered.parts.push(Part {
                start: part.start.as_ref().map(|start| node_numbers[start]),
                ends: part.ends.iter().map(|end| node_numbers[end]).collect(),
                arrows,
            });
        }
        Ok(numbered)
    }

    /// What a drawing with so many `edges` says if it is not the whole answer.
    pub(super) fn notice(&self, edges: usize) -> Option<String> {
        (!self.is_whole)
            .then(|| format!("Only part of the answer is shown: its first {edges} edges."))
    }
}
