//! The graph among some nodes, which is how an answer of rows can be drawn.

use std::collections::BTreeMap;

use super::{AnswerGraph, StructuralGraph};
use crate::{QueryOptions, Record, Result, Snapshot, Term, traverse};

impl Snapshot {
    /// The edges that lead from one of `nodes` to another, as a graph whose ends are the nodes. The
    /// limit of `options` is on edges.
    pub fn graph_among(&self, nodes: &[Term], options: &QueryOptions) -> Result<AnswerGraph> {
        let store = &self.0.store;
        let control = traverse::control(&self.0, &options.limits);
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
                    let records = self.stored_records(source, &label.name, target)?;
                    let records = records.into_iter().map(Record::decode);
                    part.records.push(records.collect::<Result<_>>()?);
                    part.edges
                        .push((source.clone(), label.name.clone(), target.clone()));
                }
            }
        }
        Ok(AnswerGraph {
            snapshot: self.clone(),
            statement: String::new(),
            parts: vec![part],
            is_whole,
            warnings: Vec::new(),
        })
    }
}
