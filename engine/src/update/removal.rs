//! Which of an edge's records a `DELETE` means.
//!
//! A template means the record that its solution matched, if that has the values that it gives.
//!
//! Otherwise the values decide. Say that `a route b` has `{| dist 5 ; carrier "OS" |}` and
//! `{| dist "5"^^xsd:int |}`. Deleting `{| dist 5 |}` removes the second, whose values are equal
//! though they are spelled otherwise. In a template, deleting it once more removes the first, since
//! a pattern with that record matches it. `DELETE DATA` leaves that one, because it has a property
//! that the statement does not give.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use foldhash::HashMap;
use wendb_value::Semantics;
use wendb_value::compare::twin;
use wendb_value::iri::name_of;
use wendb_value::value::Value;

use super::template::{Solution, Template};
use crate::catalog::edge::Edge;
use crate::catalog::graph::Graph;
use crate::{Error, Record, Relationship, Result, Term};

/// Where a record to delete is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Block {
    /// In `DELETE DATA`, which gives whole records and leaves their edges.
    Data,
    /// In a template, which may give some of a record's properties. An edge goes with its last
    /// record.
    Template,
}

/// How well a stored record fits a written one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    /// It has the written values, and other properties too.
    Wider,
    /// It has the same properties, with values that are leniently `=`.
    EqualValues,
    Identical,
}

fn fit(stored: &Record, written: &Record, semantics: Semantics) -> Option<Fit> {
    let mut fit = Fit::Identical;
    for (name, value) in written.iter() {
        let own = stored.get(name)?;
        if own != value {
            let is_equal = Value::of(own.parts()) == Value::of(value.parts())
                || twin(own.parts()) == Some(value.parts());
            // The IRI of a plain name has become that name in `written`.
            let is_its_iri = matches!((own, value), (Term::Name(iri), Term::Name(name)) if name_of(iri) == *name);
            if !(is_its_iri || is_equal && !semantics.heeds_datatypes()) {
                return None;
            }
            fit = Fit::EqualValues;
        }
    }
    Some(if stored.len() > written.len() {
        Fit::Wider
    } else {
        fit
    })
}

/// A record that is to be removed.
pub struct Taken {
    pub record: Record,
    /// Its place among the records that its edge had before the operation.
    pub place: u32,
    /// Whether its edge has no other left.
    pub is_last: bool,
}

/// The records of one edge, as they were before the operation.
struct Candidates {
    records: Vec<Record>,
    is_taken: Vec<bool>,
    /// All before this place are taken.
    first_left: usize,
}

impl Candidates {
    fn read(graph: &Graph, edge: &Edge) -> Result<Candidates> {
        let records = graph.records(&edge.source, &edge.label, &edge.target)?;
        Ok(Candidates {
            is_taken: vec![false; records.len()],
            records,
            first_left: 0,
        })
    }

    /// The place of the first that is left of those which fit `written` best.
    fn best(&self, written: &Record, block: Block, semantics: Semantics) -> Option<usize> {
        let at_least = match block {
            Block::Data => Fit::EqualValues,
            Block::Template => Fit::Wider,
        };
        let mut best = None;
        let mut best_fit = None;
        let places = self.first_left..self.records.len();
        for place in places.filter(|&place| !self.is_taken[place]) {
            let fit = fit(&self.records[place], written, semantics).filter(|&fit| fit >= at_least);
            if fit > best_fit {
                best = Some(place);
                best_fit = fit;
            }
            if fit == Some(Fit::Identical) {
                break;
            }
        }
        best
    }

    /// Whether those that fit `written` have several values of `property`.
    fn differ_in(&self, property: &str, written: &Record, semantics: Semantics) -> bool {
        let fitting = self
            .records
            .iter()
            .filter(|record| fit(record, written, semantics).is_some());
        let mut values = fitting.map(|record| record.get(property));
        values
            .next()
            .is_some_and(|first| values.any(|other| other != first))
    }

    /// `None` if it was taken before.
    fn take(&mut self, place: usize) -> Option<Taken> {
        if std::mem::replace(&mut self.is_taken[place], true) {
            return None;
        }
        while self.is_taken.get(self.first_left) == Some(&true) {
            self.first_left += 1;
        }
        Some(Taken {
            record: self.records[place].clone(),
            place: place as u32,
            is_last: self.first_left == self.records.len(),
        })
    }
}

/// To take the first that fits could remove a record that the `WHERE` clause has ruled out.
fn ambiguous(edge: &Edge, property: &str) -> Error {
    let property = Term::name(property);
    let error = Error::input(format_args!(
        "this template fits several records of `{edge}` that differ in `{property}`, and the \
         `WHERE` clause does not say which one it matched"
    ));
    error.help(format_args!(
        "bind the value with `{{| {property} ?value |}}`, select it in any subquery, and give it in \
         the template too"
    ))
}

/// The records that one operation has yet to remove.
pub struct Removable {
    /// The graph before the operation.
    pub graph: Arc<Graph>,
    pub semantics: Semantics,
    pub block: Block,
    /// The edges that have been asked about, if they had several records.
    parallel: HashMap<Edge, Candidates>,
    /// About how much memory `parallel` has come to take.
    pub bytes: usize,
}

impl Removable {
    pub fn new(graph: Arc<Graph>, semantics: Semantics, block: Block) -> Removable {
        Removable {
            graph,
            semantics,
            block,
            parallel: HashMap::default(),
            bytes: 0,
        }
    }

    /// The record that `template` means, which has made `written` on `edge` of `solution`.
    pub fn take(
        &mut self,
        edge: &Edge,
        written: &Record,
        template: &Template,
        solution: &mut Solution,
    ) -> Result<Option<Taken>> {
        let (block, semantics) = (self.block, self.semantics);
        let graph = self.graph.clone();
        let mut unshared = None;
        let stored = self.records(edge, &mut unshared)?;
        // To a pattern, an edge without records has one that is empty.
        if stored.records.is_empty() && written.is_empty() && block == Block::Template {
            return Ok(Some(Taken {
                record: Record::new(),
                place: 0,
                is_last: true,
            }));
        }
        let place_of = |matched: Relationship| {
            let place = graph.numbering.place(&edge.key(), matched.number)? as usize;
            let record = stored
                .records
                .get(place)
                .filter(|_| matched.edge == *edge)?;
            fit(record, written, semantics).map(|_| place)
        };
        let place = match solution.claim_record(template, place_of) {
            Some(place) => Some(place),
            None => {
                let mut properties = template.chosen_by.iter();
                match properties.find(|name| stored.differ_in(name, written, semantics)) {
                    Some(property) => {
                        return Err(ambiguous(edge, property).at(template.span));
                    }
                    None => stored.best(written, block, semantics),
                }
            }
        };
        Ok(place.and_then(|place| stored.take(place)))
    }

    /// Whether `edge` still has a record with the values of `written`.
    pub fn has(&mut self, edge: &Edge, written: &Record) -> Result<bool> {
        let (block, semantics) = (self.block, self.semantics);
        let mut unshared = None;
        let stored = self.records(edge, &mut unshared)?;
        Ok(stored.best(written, block, semantics).is_some())
    }

    /// The records of `edge`. Several are kept here for the next time, and fewer go into `unshared`.
    fn records<'a>(
        &'a mut self,
        edge: &Edge,
        unshared: &'a mut Option<Candidates>,
    ) -> Result<&'a mut Candidates> {
        let unknown = match self.parallel.entry(edge.clone()) {
            Entry::Occupied(known) => return Ok(known.into_mut()),
            Entry::Vacant(unknown) => unknown,
        };
        let read = Candidates::read(&self.graph, edge)?;
        // Taking an edge's only record twice does no harm, so that need not be remembered.
        if read.records.len() <= 1 {
            return Ok(unshared.insert(read));
        }
        let records = read.records.iter().map(Record::bytes);
        self.bytes += 2 * size_of::<Candidates>() + edge.bytes() + records.sum::<usize>();
        Ok(unknown.insert(read))
    }
}
