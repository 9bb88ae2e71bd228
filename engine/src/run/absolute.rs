//! Rows in which every name is an absolute IRI, for programs that take nothing else.

use std::sync::Arc;

use foldhash::HashMap;
use wendb_value::encoding::Parts;
use wendb_value::iri::{iri_of, iri_of_datatype};

use crate::traverse::{Batch, UNBOUND};
use crate::{Result, Term};

/// `term` as RDF has it.
fn in_rdf(term: Parts) -> Term {
    match term {
        Parts::Name(name) => Term::name(iri_of(name)),
        Parts::Typed { text, datatype } => Term::typed(text, iri_of_datatype(&datatype.iri())),
        other => Term::from_parts(other),
    }
}

/// The rows of `cells`, with each term as RDF has it. None of them is then a node: all are among
/// the batch's own terms, whose cells begin at `node_count`.
pub fn with_absolute_iris<'t>(
    cells: &[u32],
    node_count: u32,
    term_of: impl Fn(u32) -> Result<Option<Parts<'t>>>,
) -> Result<Batch> {
    let mut terms = Vec::new();
    let mut new_cells = HashMap::default();
    let mut cells = cells.to_vec();
    for cell in &mut cells {
        if let Some(&known) = new_cells.get(cell) {
            *cell = known;
        } else if let Some(term) = term_of(*cell)? {
            let new_cell = node_count + terms.len() as u32;
            terms.push(in_rdf(term));
            new_cells.insert(*cell, new_cell);
            *cell = new_cell;
        } else {
            *cell = UNBOUND;
        }
    }
    let terms = Arc::new(terms);
    Ok(Batch { cells, terms })
}
