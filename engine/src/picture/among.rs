//! The graph among some nodes, which is how an answer of rows can be drawn.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{AnswerGraph, StructuralGraph};
use crate::catalog::graph::Graph;
use crate::{QueryOptions, Result, Term, traverse};

/// See [`Snapshot::graph_among`](crate::Snapshot::graph_among).
pub fn graph_among(
    graph: &Arc<Graph>,
    nodes: &[Term],
    options: &QueryOptions,
) -> Result<AnswerGraph> {
    let store = &graph.store;
    let control = traverse::control(graph, &options.limits);
    let most = options.limits.rows.unwrap_or(u64::MAX);
    let mut stored = BTreeMap::new();
    for term in nodes.iter().filter(|term| **term != Term::Unbound) {
        stored.extend(store.node(&term.parts().encode())?.map(|node| (node, term)));
    }
    let mut part = StructuralGraph {
        ends: stored.values().map(|&term| term.clone()).collect(),
        ..StructuralGraph::default()
    };
    let mut is_whole = true;
    'labels: for (label, number) in store.labels().iter().zip(0..) {
        let list = store.adjacency(number, false)?;
        for (&node, &source) in &stored {
            control.check_user()?;
            let others = list.neighbours(node)?.iter();
            for &target in others.filter_map(|other| stored.get(other)) {
                is_whole = (part.edges.len() as u64) < most;
                if !is_whole {
                    break 'labels;
                }
                part.records
                    .push(graph.records(source, &label.name, target)?);
                part.edges
                    .push((source.clone(), label.name.clone(), target.clone()));
            }
        }
    }
    Ok(AnswerGraph {
        graph: graph.clone(),
        statement: String::new(),
        parts: vec![part],
        is_whole,
        warnings: Vec::new(),
    })
}
