//! Answers as graphs instead of rows.

use std::io::Write;

use crate::{AnswerGraph, Diagnostic, ExportFormat, QueryOptions, Result, Snapshot, Term, picture};

impl Snapshot {
    /// Runs a `FILT`, `FULL`, `PATHS` or `CONSTRUCT`, and keeps its answer in memory. The limit is
    /// on edges, and keeps those nearest to their start.
    pub fn answer_graph(&self, statement: &str, options: &QueryOptions) -> Result<AnswerGraph> {
        picture::answer_graph(&self.0, statement, options)
    }

    /// Writes the distinct edges of such a statement's answer as [`export`](Self::export) would,
    /// and returns its [warnings](AnswerGraph::warnings), with one more if the format cannot hold
    /// their records.
    pub fn export_answer(
        &self,
        statement: &str,
        options: &QueryOptions,
        format: ExportFormat,
        out: impl Write,
    ) -> Result<Vec<Diagnostic>> {
        picture::export_answer(&self.0, statement, options, format, out)
    }

    /// The edges that lead from one of `nodes` to another, as a graph whose ends are the nodes. The
    /// limit of `options` is on edges.
    pub fn graph_among(&self, nodes: &[Term], options: &QueryOptions) -> Result<AnswerGraph> {
        picture::graph_among(&self.0, nodes, options)
    }

    /// [`answer_graph`](Self::answer_graph) for a [page](AnswerGraph::page), which draws an edge
    /// once however many starts have it. So here an edge counts against the limit only once.
    #[cfg(feature = "pictures")]
    #[doc(hidden)]
    pub fn picture_graph(&self, statement: &str, options: &QueryOptions) -> Result<AnswerGraph> {
        picture::picture_graph(&self.0, statement, options)
    }
}
