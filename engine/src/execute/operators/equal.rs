//! Joining a batch with `?a = ?b`: binding one side to the nodes that equal the other.

use std::sync::{Arc, OnceLock};

use wendb_value::Comparison;
use wendb_value::compare::{compare, equals_only_itself};
use wendb_value::encoding::{Parts, is_plain};

use crate::Result;
use crate::catalog::graph::Graph;
use crate::catalog::values::EqualValues;
use crate::execute::batch::Batch;
use crate::execute::cells::Cells;
use crate::execute::evaluate::WINDOW_ROWS;
use crate::execute::outlet::{Emitter, Outlet};
use crate::execute::pipeline::Runner;
use crate::execute::terms::TermReader;
use crate::optimise::{Equality, Node};
use crate::traverse::UNBOUND;
use crate::traverse::control::{Control, Lease};

/// What the threads share for finding the nodes of one side.
#[derive(Default)]
pub struct Side {
    values: EqualValues,
    lease: OnceLock<Lease>,
}

struct Matcher<'m> {
    graph: &'m Graph,
    cells: &'m Cells<'m>,
    control: &'m Arc<Control>,
    equality: &'m Equality,
    sides: &'m [Side; 2],
    terms: TermReader,
}

pub fn join(
    runner: &Runner,
    node: &Node,
    equality: &Equality,
    batch: &Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let pipeline = runner.pipeline;
    let plan = pipeline.execution.plan;
    let matcher = Matcher {
        graph: &plan.graph,
        cells: pipeline.execution.cells,
        control: &pipeline.control,
        equality,
        sides: pipeline.shared(node).equal.get_or_init(Box::default),
        terms: pipeline.execution.terms()?,
    };
    let is_node = |cell: u32| cell < plan.constants.nodes;
    let mut emitter = Emitter::new(outlet, batch, &equality.slots);
    let mut equals = Vec::new();
    let mut join_from = |row: u32, near: usize, node: u32, emitter: &mut Emitter| {
        matcher.find(node, 1 - near, &mut equals)?;
        equals.iter().try_for_each(|&other| {
            let pair = if near == 0 {
                [node, other]
            } else {
                [other, node]
            };
            emitter.push(row, &pair)
        })
    };
    for row in batch.all_rows() {
        if (row as usize).is_multiple_of(WINDOW_ROWS) && !equality.is_same_term {
            let window = row as usize..batch.rows.min(row as usize + WINDOW_ROWS);
            for slot in equality.slots {
                let cells = batch.column(slot).get(window.clone());
                matcher.terms.touch(cells.unwrap_or_default());
            }
        }
        match equality.slots.map(|slot| batch.cell(slot, row)) {
            [UNBOUND, UNBOUND] => {
                for node in &equality.among[0] {
                    pipeline.control.check()?;
                    join_from(row, 0, node, &mut emitter)?;
                }
            }
            [node, UNBOUND] if is_node(node) || equality.is_look_up => {
                join_from(row, 0, node, &mut emitter)?
            }
            [UNBOUND, node] if is_node(node) => join_from(row, 1, node, &mut emitter)?,
            [a, b]
                if (is_node(a) || equality.is_look_up)
                    && is_node(b)
                    && matcher.are_equal(a, b)? =>
            {
                emitter.push(row, &[a, b])?;
            }
            _ => {}
        }
    }
    emitter.finish()
}

impl Matcher<'_> {
    fn term(&self, node: u32) -> Result<Parts<'_>> {
        Ok(self.cells.term(&self.terms, node)?.expect("it is bound"))
    }

    fn are_equal(&self, a: u32, b: u32) -> Result<bool> {
        if self.equality.is_same_term {
            return Ok(a == b);
        }
        let left = self.term(a)?.into();
        let right = self.term(b)?.into();
        Ok(compare(&left, Comparison::Equal, &right, self.equality.semantics) == Some(true))
    }

    /// Replaces `equals` by the nodes that equal `node`, at least those that side `far` can have.
    fn find(&self, node: u32, far: usize, equals: &mut Vec<u32>) -> Result<()> {
        equals.clear();
        if self.equality.is_same_term
            || (node < self.cells.nodes && is_plain(self.terms.get(node)?))
            || equals_only_itself(self.term(node)?, self.equality.semantics)
        {
            equals.extend((node < self.cells.nodes).then_some(node));
            return Ok(());
        }
        let side = &self.sides[far];
        let among = &self.equality.among[far];
        let pay = || {
            let bytes = among.len() as usize * EqualValues::BYTES_PER_NODE;
            _ = side.lease.set(self.control.lease(bytes)?);
            Ok(())
        };
        let near = (node, self.term(node)?);
        let candidates =
            side.values
                .candidates(self.graph, self.equality.semantics, among, near, pay)?;
        for other in candidates {
            if other < self.cells.nodes && self.are_equal(node, other)? {
                equals.push(other);
            }
        }
        Ok(())
    }
}
