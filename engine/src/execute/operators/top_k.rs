//! `ORDER BY` with a `LIMIT`. Each thread keeps its best rows, and theirs are merged at the end.

use std::cmp::Ordering;
use std::sync::Arc;

use foldhash::HashSet;
use parking_lot::Mutex;
use wendb_value::order;

use super::table::Table;
use crate::Result;
use crate::execute::Execution;
use crate::execute::batch::{Batch, Key};
use crate::execute::cells::Cells;
use crate::execute::evaluate::Evaluator;
use crate::optimise::{Node, Operator, Slot, SortKey};
use crate::traverse::Control;
use crate::traverse::control::Lease;

/// Rows are cut down to the limit when there are twice as many, and at least this many more.
const SPARE_ROWS: usize = 64;

/// About what it takes to keep the value of a key, besides the value itself.
const VALUE_BYTES: usize = 64;

struct Ranking<'a> {
    cells: &'a Cells<'a>,
    keys: &'a [SortKey],
    limit: usize,
    /// The slots of a candidate's cells.
    slots: Vec<Slot>,
    /// The places among those in which rows must differ to count twice, under `DISTINCT`.
    distinct: Option<Vec<usize>>,
}

#[derive(Clone)]
struct Candidate {
    values: Vec<Option<order::SortKey>>,
    /// The first of those again if it is a short integer, such as a count, which compares quicker.
    first_number: Option<u64>,
    cells: Key,
}

/// One thread's best rows so far.
struct Best {
    candidates: Vec<Candidate>,
    /// The last of the best, once there are enough. No row after it can be among them.
    cutoff: Option<Candidate>,
    bytes: usize,
    lease: Lease,
}

/// The solutions of `node`, which is a top-k, in order.
pub fn table(execution: &Execution, node: &Node, control: &Arc<Control>) -> Result<Table> {
    let Operator::TopK {
        keys,
        limit,
        distinct,
    } = &node.operator
    else {
        unreachable!("only a top-k is run as one");
    };
    let slots: Vec<Slot> = node.inputs[0].live.iter().collect();
    let ranking = Ranking {
        cells: execution.cells,
        keys,
        limit: *limit,
        distinct: distinct.as_ref().map(|distinct| {
            let places = 0..slots.len();
            places
                .filter(|&place| distinct.contains(slots[place]))
                .collect()
        }),
        slots,
    };
    let idle: Mutex<Vec<Best>> = Mutex::default();
    execution.consume_input(node, control, &|batch| {
        let taken = idle.lock().pop();
        let mut best = taken.map_or_else(|| Best::new(control), Ok)?;
        let evaluator = Evaluator::new(execution, control, &batch, Vec::new())?;
        ranking.offer(&mut best, &batch, &evaluator)?;
        idle.lock().push(best);
        Ok(())
    })?;
    execution.timed(node, || {
        let parts = idle.into_inner().into_iter();
        let mut candidates = parts.flat_map(|best| best.candidates).collect();
        ranking.keep_best(&mut candidates);
        let rows: Vec<&Key> = candidates
            .iter()
            .map(|candidate| &candidate.cells)
            .collect();
        Table::of_rows(&ranking.slots, &rows, control)
    })
}

impl Best {
    fn new(control: &Arc<Control>) -> Result<Best> {
        Ok(Best {
            candidates: Vec::new(),
            cutoff: None,
            bytes: 0,
            lease: control.lease(0)?,
        })
    }
}

impl Candidate {
    fn bytes(&self) -> usize {
        let values = self.values.iter().flatten().map(order::SortKey::bytes);
        VALUE_BYTES * (1 + self.values.len()) + values.sum::<usize>()
    }
}

fn directed(key: &SortKey, order: Ordering) -> Ordering {
    if key.descending {
        order.reverse()
    } else {
        order
    }
}

impl Ranking<'_> {
    fn offer(&self, best: &mut Best, batch: &Batch, evaluator: &Evaluator) -> Result<()> {
        let first_key = &self.keys[0];
        evaluator.for_each_row(&first_key.expression, |row| {
            // Most rows are out by their first key alone.
            let first_number = evaluator.short_integer(&first_key.expression, row)?;
            let cutoff_number = best.cutoff.as_ref().and_then(|cutoff| cutoff.first_number);
            if let Some((own, cutoff)) = first_number.zip(cutoff_number)
                && directed(first_key, own.cmp(&cutoff)).is_gt()
            {
                return Ok(());
            }
            let first = evaluator.sort_key(first_key, row)?;
            let is_out =
                |cutoff: &Candidate| directed(first_key, first.cmp(&cutoff.values[0])).is_gt();
            if best.cutoff.as_ref().is_some_and(is_out) {
                return Ok(());
            }
            let mut candidate = Candidate {
                values: vec![first],
                first_number,
                cells: Key::new(),
            };
            for key in &self.keys[1..] {
                candidate.values.push(evaluator.sort_key(key, row)?);
            }
            batch.read_key(&self.slots, row, &mut candidate.cells);
            for &place in self.distinct.iter().flatten() {
                candidate.cells[place] = self.cells.comparable(candidate.cells[place])?;
            }
            best.bytes += candidate.bytes();
            best.lease.resize(best.bytes)?;
            best.candidates.push(candidate);
            if best.candidates.len() >= 2 * self.limit + SPARE_ROWS {
                self.keep_best(&mut best.candidates);
                best.cutoff = best.candidates.get(self.limit - 1).cloned();
                best.bytes = best.candidates.iter().map(Candidate::bytes).sum();
            }
            Ok(())
        })
    }

    /// Ties go by the rows' cells, as in a whole sort.
    fn compare(&self, a: &Candidate, b: &Candidate) -> Ordering {
        let values = self.keys.iter().zip(a.values.iter().zip(&b.values));
        let mut orders = values.map(|(key, (a, b))| directed(key, a.cmp(b)));
        orders
            .find(|order| order.is_ne())
            .unwrap_or_else(|| a.cells.cmp(&b.cells))
    }

    /// Sorts `candidates`, and cuts them down to the limit.
    fn keep_best(&self, candidates: &mut Vec<Candidate>) {
        candidates.sort_by(|a, b| self.compare(a, b));
        if let Some(places) = &self.distinct {
            let mut seen = HashSet::<Key>::default();
            let shown = |cells: &Key| places.iter().map(|&place| cells[place]).collect();
            candidates.retain(|candidate| seen.insert(shown(&candidate.cells)));
        }
        candidates.truncate(self.limit);
    }
}
