//! `SELECT`, `ASK` and `CONSTRUCT`.
//!
//! A pattern is compiled to [steps](step::Step) that chunks of rows flow through, each row a cell for
//! every variable. No step holds more than a chunk, so a join is never built whole. What comes out is
//! then grouped, sorted and cut.

mod cells;
mod compile;
mod construct;
mod explain;
mod finish;
mod follow;
mod formula;
mod functions;
mod fuse;
mod in_order;
mod link;
mod ordering;
mod pipeline;
mod row_set;
mod step;
mod walk;

use std::sync::Arc;

use wendb_query::syntax::pattern::Selection;

use self::cells::Cells;
use self::finish::Finish;
use self::link::Link;
use self::step::{Slot, Step};
use self::walk::TreeWalk;
pub use self::walk::WalkEdges;
use crate::catalog::graph::Graph;
use crate::catalog::warnings::Doubt;
use crate::{Diagnostic, Result};

/// A [`Selection`], ready to run on one version of the graph.
pub struct Join {
    pub graph: Arc<Graph>,
    pub text: String,
    pub selection: Selection,
    typed: bool,
    cells: Cells,
    /// The row that the steps start from: the constants, and no variable.
    start: Vec<u32>,
    links: Vec<Link>,
    steps: Vec<Step>,
    /// The steps at every depth, by number.
    titles: Vec<String>,
    /// The slots that are wanted of a solution.
    wanted: Vec<Slot>,
    /// Whether two solutions can agree on all of those.
    repeats: bool,
    /// About how many rows the steps make together.
    effort: f64,
    finish: Finish,
    /// Another way to the same solutions, for a pattern that has one.
    walk: Option<TreeWalk>,
    doubts: Vec<Doubt>,
}

impl Join {
    pub fn warnings(&self) -> Result<Vec<Diagnostic>> {
        let mut warnings =
            crate::catalog::warnings::warnings(&self.graph, &self.doubts, |_| false)?;
        for link in &self.links {
            warnings.extend(link.plan.warnings()?);
        }
        let known = self.selection.pattern.possible();
        let used = [self.selection.outputs(), self.selection.pattern.mentions()].concat();
        let counted = |name: &str| self.selection.counts.iter().any(|count| count.name == name);
        let local = |name: &str| {
            self.selection
                .pattern
                .with_nested()
                .iter()
                .any(|group| group.possible().contains(&name))
        };
        let lost = wendb_query::syntax::pattern::distinct(used)
            .into_iter()
            .filter(|name| !known.contains(name) && !counted(name) && !local(name));
        warnings
            .extend(lost.map(|name| Diagnostic::new(format_args!("no pattern binds `?{name}`"))));
        warnings.sort_by_key(|warning| warning.span().map(|span| span.start));
        warnings.dedup();
        Ok(warnings)
    }

    /// What its warnings are made of.
    pub fn doubts(&mut self) -> Vec<&mut Vec<Doubt>> {
        [&mut self.doubts]
            .into_iter()
            .chain(self.links.iter_mut().map(|link| &mut link.plan.doubts))
            .collect()
    }

    /// Whether the types alone show that the pattern has no solution.
    fn is_refuted(&self) -> bool {
        self.steps
            .iter()
            .flat_map(|step| step.action.links())
            .any(|link| self.links[link].plan.is_refuted())
    }

    pub fn why_empty(&self) -> Result<Option<Diagnostic>> {
        if !self.is_refuted() {
            return Ok(None);
        }
        let query = wendb_query::parse_query(&self.text, wendb_query::Language::Native)?;
        crate::check::why_empty(&self.graph, &self.text, &query)
    }
}
