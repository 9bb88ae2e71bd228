//! What the steps of a path ask of the step before, as in `paid{| day > previous day |}+`.
//!
//! Two records in a row have an *outcome*: a bit for each such comparison in the path, which says
//! whether it holds of them. Given the outcome, a test is about one record again, like any other.

use wendb_query::algebra::PreviousComparison;
use wendb_query::automaton::StepTest;
use wendb_storage::Snapshot;

use crate::catalog::names::Scope;
use crate::catalog::record_filter::StepFilter;
use crate::{Error, ErrorKind, Result};

/// Each comparison doubles the number of outcomes.
const MOST_COMPARISONS: usize = 6;

#[derive(Default)]
pub struct LookBack {
    /// Each once, by its bit.
    pub comparisons: Vec<PreviousComparison>,
    /// Whether one of them stands under a `not`.
    pub is_negated: bool,
    /// By the number of each record test, and then by outcome. Empty if it has no `previous`.
    pub filters: Vec<Vec<StepFilter>>,
}

impl LookBack {
    pub fn new(steps: &[StepTest], store: &Snapshot, scope: Scope) -> Result<LookBack> {
        let mut all = LookBack::default();
        let written = steps.iter().flat_map(|it| it.test.previous_comparisons());
        for (comparison, is_negated) in written {
            all.is_negated |= is_negated;
            if all.bit_of(comparison).is_none() {
                all.comparisons.push(comparison.clone());
            }
            if all.comparisons.len() > MOST_COMPARISONS {
                let message = format!(
                    "a path can have at most {MOST_COMPARISONS} different comparisons with `previous`"
                );
                return Err(Error::new(ErrorKind::Limit, message).at(comparison.own.span));
            }
        }
        for step in steps {
            let mut filters = Vec::new();
            for outcome in (0..all.outcomes()).filter(|_| step.test.looks_back()) {
                let holds = |it: &_| all.bit_of(it).is_some_and(|bit| outcome >> bit & 1 == 1);
                let test = step.test.assuming(&holds);
                filters.push(StepFilter::new(&test, &step.hops, store, scope)?);
            }
            all.filters.push(filters);
        }
        Ok(all)
    }

    fn bit_of(&self, comparison: &PreviousComparison) -> Option<usize> {
        self.comparisons
            .iter()
            .position(|it| it.is_same(comparison))
    }

    /// Whether no step reads the one before.
    pub fn is_empty(&self) -> bool {
        self.comparisons.is_empty()
    }

    /// How many outcomes there are. This number itself stands for there being no step before.
    pub fn outcomes(&self) -> usize {
        match self.comparisons.len() {
            0 => 0,
            bits => 1 << bits,
        }
    }
}
