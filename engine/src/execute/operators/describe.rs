//! `DESCRIBE`: the edges that leave some nodes, and those that leave the blank nodes so reached.

use std::sync::Arc;

use parking_lot::Mutex;
use wendb_value::encoding::Parts;

use crate::Result;
use crate::execute::Execution;
use crate::execute::outlet::BATCH_ROWS;
use crate::execute::row_set::RowSet;
use crate::traverse::Control;

/// Describes each node of one run once.
pub struct Describer<'a> {
    execution: &'a Execution<'a>,
    control: &'a Control,
    described: Mutex<RowSet>,
}

impl<'a> Describer<'a> {
    pub fn new(execution: &'a Execution<'a>, control: &'a Arc<Control>) -> Result<Self> {
        Ok(Describer {
            execution,
            control,
            described: Mutex::new(RowSet::new(1, control)?),
        })
    }

    /// Gives `send` the edges for those of `cells` that are nodes, as three cells each.
    pub fn describe(&self, cells: Vec<u32>, send: &dyn Fn(Vec<u32>) -> Result<()>) -> Result<()> {
        let mut pending = Vec::new();
        for node in cells
            .into_iter()
            .filter(|&cell| cell < self.execution.cells.nodes)
        {
            self.add_if_new(node, &mut pending)?;
        }
        while !pending.is_empty() {
            pending = self.describe_nodes(&pending, send)?;
        }
        Ok(())
    }

    fn add_if_new(&self, node: u32, pending: &mut Vec<u32>) -> Result<()> {
        if self.described.lock().insert(&[node])?.is_new {
            pending.push(node);
        }
        Ok(())
    }

    /// Sends the edges that leave `nodes`, and returns the new blank nodes that they lead to.
    fn describe_nodes(
        &self,
        nodes: &[u32],
        send: &dyn Fn(Vec<u32>) -> Result<()>,
    ) -> Result<Vec<u32>> {
        let plan = self.execution.plan;
        let store = &plan.graph.store;
        let terms = store.terms()?;
        let mut blanks = Vec::new();
        let mut edges = Vec::new();
        for (label, number) in store.labels().iter().zip(0..) {
            self.control.check()?;
            let list = store.adjacency(number, false)?;
            let mut sources = nodes
                .iter()
                .filter(|&&node| list.sources().contains(node))
                .peekable();
            if sources.peek().is_none() {
                continue;
            }
            let label = self.execution.cells.intern(Parts::Name(&label.name))?;
            for &source in sources {
                let targets = list.neighbours(source)?;
                self.execution
                    .work(&plan.root)
                    .edges
                    .add(targets.len() as u64);
                for &target in targets {
                    edges.extend([source, label, target]);
                    if let Parts::Blank(_) = Parts::decode(terms.get(target)?)? {
                        self.add_if_new(target, &mut blanks)?;
                    }
                    if edges.len() >= 3 * BATCH_ROWS {
                        send(std::mem::take(&mut edges))?;
                    }
                }
            }
        }
        send(edges)?;
        Ok(blanks)
    }
}
