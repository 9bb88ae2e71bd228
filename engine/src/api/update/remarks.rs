//! Warnings about what an update did that its author may not have meant.
//!
//! A later operation can make up for an earlier one, so these wait for the end of the statement.

use foldhash::HashMap;
use wendb_query::syntax::tree::Span;

use super::template::Edge;
use crate::{Diagnostic, Term};

#[derive(Default)]
pub struct Remarks {
    /// The edges whose last record `DELETE DATA` has removed, each with the place that did so.
    bare: HashMap<Edge, Span>,
}

impl Remarks {
    pub fn left_bare(&mut self, edge: &Edge, span: Span) {
        self.bare.insert(edge.clone(), span);
    }

    /// The statement has gone on to insert or delete `edge` itself, or to give it a record.
    pub fn rewritten(&mut self, edge: &Edge) {
        if !self.bare.is_empty() {
            self.bare.remove(edge);
        }
    }

    pub fn into_warnings(self) -> Vec<Diagnostic> {
        Vec::from_iter(self.bare_edges())
    }

    fn bare_edges(&self) -> Option<Diagnostic> {
        let (edge, &span) = self.bare.iter().min_by_key(|&(_, span)| span)?;
        let edge = format!(
            "{} {} {}",
            edge.source,
            Term::name(&edge.label),
            edge.target
        );
        let message = match self.bare.len() - 1 {
            0 => format!("the edge `{edge}` stays, though its last record is gone"),
            more => {
                format!("`{edge}` and {more} more stay as edges, though their records are gone")
            }
        };
        let help =
            format!("paths still follow such an edge; remove it with `DELETE DATA {{ {edge} }}`");
        Some(Diagnostic::new(message).at(span).with_help(Some(help)))
    }
}
