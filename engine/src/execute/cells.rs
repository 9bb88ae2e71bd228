//! What the cells of rows stand for: a node by its id, or any other term by a number past the ids.

use std::sync::Arc;

use foldhash::HashMap;
use wendb_storage::Terms;

use crate::catalog::names::Bound;
use crate::term::encoding::{Parts, term_of};
use crate::{Result, Term};

#[derive(Clone)]
pub struct Cells {
    /// The graph's number of ids.
    pub nodes: u32,
    /// The terms that are no nodes.
    pub others: Arc<Vec<Term>>,
    numbers: HashMap<Term, u32>,
    /// By label, its cell; empty unless the statement has a label variable.
    pub labels: Vec<u32>,
}

impl Cells {
    pub fn new(nodes: u32) -> Cells {
        Cells {
            nodes,
            others: Arc::default(),
            numbers: HashMap::default(),
            labels: Vec::new(),
        }
    }

    pub fn of(&mut self, constant: Bound) -> u32 {
        constant.node.unwrap_or_else(|| self.other(constant.term))
    }

    /// The cell for `term`, taken to be no node.
    pub fn other(&mut self, term: Term) -> u32 {
        *self.numbers.entry(term).or_insert_with_key(|term| {
            Arc::make_mut(&mut self.others).push(term.clone());
            self.nodes + self.others.len() as u32 - 1
        })
    }

    /// `None` for an unbound cell.
    #[inline]
    pub fn parts<'a>(&'a self, terms: &'a Terms, cell: u32) -> Result<Option<Parts<'a>>> {
        term_of(terms, self.nodes, &self.others, cell)
    }
}
