//! Warnings about the names in an update's `WHERE` clauses that the graph does not have.
//!
//! `DELETE WHERE { u7 name ?old }; INSERT DATA { u7 name "Ann" }` is how a value is replaced, and is
//! no mistake if `u7` is new. So a name gets its warning only if it is unknown after the statement
//! as well.

use wendb_query::algebra::Query;

use crate::catalog::graph::Graph;
use crate::catalog::warnings::SuspectName;
use crate::check::suspect_names;
use crate::run::task::Task;
use crate::traverse::with_room_for;
use crate::{Diagnostic, Result};

/// A search for near spellings goes through many nodes, so a transaction makes only this many.
pub const SPELLING_SEARCHES: usize = 20;

/// Each `WHERE` clause that had suspect names, with those.
#[derive(Default)]
pub struct UnknownNames(Vec<(Query, Vec<SuspectName>)>);

impl UnknownNames {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Takes note of those in the `WHERE` clause that `task` runs.
    pub fn look_in(&mut self, task: &Task) -> Result<()> {
        let query = &task.plan.query;
        with_room_for(task.plan.parts, || {
            let suspects = suspect_names(task.graph(), query)?;
            if !suspects.is_empty() {
                self.0.push((query.clone(), suspects));
            }
            Ok(())
        })
    }

    /// The warnings about those that the graph `after` the statement lacks too.
    pub fn warnings(self, after: &Graph, searches_left: &mut usize) -> Result<Vec<Diagnostic>> {
        let mut warnings = Vec::new();
        for (query, suspects) in self.0 {
            // The statement may have made a local name ambiguous. The clause was right when it ran.
            let later = with_room_for(query.parts(), || suspect_names(after, &query));
            let later = Vec::from_iter(later.iter().flatten().map(SuspectName::quick_warning));
            for suspect in suspects {
                let quick = suspect.quick_warning();
                if !later.iter().any(|other| other.span() == quick.span()) {
                    continue;
                }
                warnings.push(match searches_left.checked_sub(1) {
                    Some(left) => {
                        *searches_left = left;
                        suspect.warning(after)?
                    }
                    None => quick,
                });
            }
        }
        Ok(warnings)
    }
}
