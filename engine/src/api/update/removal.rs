//! Which of an edge's records a `DELETE` means.
//!
//! Say that `a route b` has `{| dist 5 ; carrier "OS" |}` and `{| dist "5"^^xsd:int |}`. Deleting
//! `{| dist 5 |}` removes the second, whose values are equal though they are spelled otherwise. In
//! a template, deleting it once more removes the first, since a pattern with that record matches
//! it. `DELETE DATA` leaves that one, because it has a property that the statement does not give.

use std::collections::VecDeque;
use std::collections::hash_map::{Entry, HashMap};

use wendb_query::Language;

use super::template::Edge;
use crate::term::compare::twin;
use crate::term::value::Value;
use crate::{Record, Result, Snapshot};

/// How well a stored record fits a written one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    /// It has the written values, and other properties too.
    Wider,
    /// It has the same properties, with values that are `=` in the native language.
    EqualValues,
    Identical,
}

fn fit(stored: &Record, written: &Record, language: Language) -> Option<Fit> {
    let mut fit = Fit::Identical;
    for (name, value) in written.iter() {
        let own = stored.get(name)?;
        if own != value {
            let is_equal = Value::of(own.parts()) == Value::of(value.parts())
                || twin(own.parts()) == Some(value.parts());
            if !is_equal || language != Language::Native {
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

/// The records that one operation has yet to remove.
pub struct Removable {
    /// The graph before the operation.
    graph: Snapshot,
    language: Language,
    /// What is left of the records of the edges that have been asked about, if they had several.
    left: HashMap<Edge, VecDeque<Record>>,
    /// About how much memory `left` has come to take.
    pub bytes: usize,
}

impl Removable {
    pub fn new(graph: Snapshot, language: Language) -> Removable {
        Removable {
            graph,
            language,
            left: HashMap::new(),
            bytes: 0,
        }
    }

    /// The first of the records of `edge` that fit `written` best, if it fits `at_least` so well.
    pub fn take(&mut self, edge: &Edge, written: &Record, at_least: Fit) -> Result<Option<Record>> {
        let mut only;
        let records = match self.left.entry(edge.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => {
                let records = self
                    .graph
                    .records(&edge.source, &edge.label, &edge.target)?;
                // Taking an edge's only record twice does no harm, so that need not be remembered.
                if records.len() > 1 {
                    self.bytes += edge.bytes() + records.iter().map(Record::bytes).sum::<usize>();
                    unknown.insert(records.into())
                } else {
                    only = VecDeque::from(records);
                    &mut only
                }
            }
        };
        let mut best = None;
        let mut best_fit = None;
        for (place, stored) in records.iter().enumerate() {
            let fit = fit(stored, written, self.language).filter(|&fit| fit >= at_least);
            if fit > best_fit {
                best = Some(place);
                best_fit = fit;
            }
            if fit == Some(Fit::Identical) {
                break;
            }
        }
        Ok(best.and_then(|place| records.remove(place)))
    }
}
