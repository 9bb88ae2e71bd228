//! Filling in the template of a `CONSTRUCT`.

use std::sync::Arc;

use parking_lot::Mutex;
use wendb_value::encoding::Parts;
use wendb_value::speller::push_portable;

use crate::execute::Execution;
use crate::execute::batch::Batch;
use crate::execute::outlet::BATCH_ROWS;
use crate::execute::row_set::RowSet;
use crate::execute::terms::TermReader;
use crate::optimise::{NodeMaker, Slot, Template, TemplatePart};
use crate::traverse::{Control, UNBOUND};
use crate::{Result, Term};

/// Makes the distinct edges of one run.
pub struct Builder<'a> {
    execution: &'a Execution<'a>,
    template: &'a Template,
    control: &'a Control,
    made: Mutex<Made>,
}

struct Made {
    edges: RowSet,
    solutions: u64,
}

/// One row, and how many came before it.
struct Solution<'s> {
    batch: &'s Batch,
    row: u32,
    number: u64,
    terms: &'s TermReader,
}

impl<'a> Builder<'a> {
    pub fn new(
        execution: &'a Execution<'a>,
        template: &'a Template,
        control: &'a Arc<Control>,
    ) -> Result<Self> {
        let made = Made {
            edges: RowSet::new(3, control)?,
            solutions: 0,
        };
        Ok(Builder {
            execution,
            template,
            control,
            made: Mutex::new(made),
        })
    }

    /// Gives `send` the new edges for the solutions in `batch`, as three cells each.
    pub fn build(&self, batch: &Batch, send: &mut dyn FnMut(Vec<u32>) -> Result<()>) -> Result<()> {
        let terms = self.execution.terms()?;
        let made = &mut *self.made.lock();
        let mut edges = Vec::new();
        for row in batch.all_rows() {
            self.control.check()?;
            let solution = Solution {
                batch,
                row,
                number: made.solutions,
                terms: &terms,
            };
            made.solutions += 1;
            for parts in &self.template.edges {
                if let Some(edge) = self.edge(parts, &solution)?
                    && made.edges.insert(&edge)?.is_new
                {
                    edges.extend(edge);
                }
            }
            if edges.len() >= 3 * BATCH_ROWS {
                send(std::mem::take(&mut edges))?;
            }
        }
        send(edges)
    }

    /// As in SPARQL, there is no edge with an unbound end, a literal for its source, or a label
    /// that is no name.
    fn edge(&self, parts: &[TemplatePart; 3], solution: &Solution) -> Result<Option<[u32; 3]>> {
        let mut edge = [UNBOUND; 3];
        for (cell, part) in edge.iter_mut().zip(parts) {
            *cell = match part {
                TemplatePart::Constant(cell) => *cell,
                TemplatePart::Slot(slot) => solution.batch.cell(*slot, solution.row),
                TemplatePart::New(maker, arguments) => {
                    match self.new_node(*maker, arguments, solution)? {
                        Some(node) => self.execution.cells.intern(node.parts())?,
                        None => UNBOUND,
                    }
                }
            };
        }
        let term = |cell| self.execution.cells.term(solution.terms, cell);
        let is_edge = edge[2] != UNBOUND
            && matches!(term(edge[0])?, Some(Parts::Name(_) | Parts::Blank(_)))
            && matches!(term(edge[1])?, Some(Parts::Name(_)));
        Ok(is_edge.then_some(edge))
    }

    /// `None` if an argument is unbound.
    fn new_node(
        &self,
        maker: usize,
        arguments: &[Slot],
        solution: &Solution,
    ) -> Result<Option<Term>> {
        let NodeMaker::Skolem { name, .. } = &self.template.makers[maker] else {
            return Ok(Some(Term::Blank(format!("c{maker}-{}", solution.number))));
        };
        let mut text = format!("{name}(");
        for (place, &slot) in arguments.iter().enumerate() {
            let cell = solution.batch.cell(slot, solution.row);
            let Some(argument) = self.execution.cells.term(solution.terms, cell)? else {
                return Ok(None);
            };
            text.push_str(if place > 0 { "," } else { "" });
            push_portable(&mut text, argument);
        }
        Ok(Some(Term::Name(text + ")")))
    }
}
