//! `GROUP BY`. Each thread groups the rows that it sees, and the groups are merged at the end.
//!
//! When memory runs short, a thread writes its groups out as records of a key and its aggregates'
//! states, and starts again with none. Sorting those brings the parts of each group together.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use wendb_query::algebra::AggregateFunction::{Average, Count, Sum};
use wendb_value::numeric::Numeric;

use super::aggregate::Accumulator;
use super::groups::Groups;
use crate::Result;
use crate::execute::batch::Batch;
use crate::execute::evaluate::Evaluator;
use crate::execute::outlet::{BATCH_ROWS, Then};
use crate::execute::seen::SeenRows;
use crate::execute::spill::{Sorter, Spill, take};
use crate::execute::{Execution, Sink};
use crate::optimise::{Aggregate, Argument, Expression, Kind, Node, Slot};
use crate::traverse::{Control, UNBOUND};

/// Where an aggregate keeps text, which may be long, memory is looked at after this many rows.
const TEXT_ROWS: usize = 128;

/// What the threads of one `GROUP BY` share.
struct Grouping<'a> {
    execution: &'a Execution<'a>,
    keys: &'a [Slot],
    aggregates: &'a [Aggregate],
    /// By aggregate; `None` for one without `DISTINCT`.
    distinct: Vec<Option<DistinctValues<'a>>>,
    spill: Spill<'a>,
    /// Each record is a key, the number of the table that had the group, and its states there.
    /// That number keeps the parts of a `GROUP_CONCAT` or a `COLLECT` in order.
    partial_groups: Sorter<'a>,
    spilled_tables: AtomicU64,
}

/// What an aggregate with `DISTINCT` has taken: each pair of a group's key and a value.
struct DistinctValues<'a> {
    seen: SeenRows<'a>,
    /// For an argument that is no variable, the spare slot that takes its value.
    computed: Option<Expression>,
}

/// Gives `then` the solutions of `node`: a row for each group.
pub fn run(
    execution: &Execution,
    node: &Node,
    keys: &[Slot],
    aggregates: &[Aggregate],
    control: &Arc<Control>,
    then: Then,
) -> Result<()> {
    if keys.is_empty() && aggregates.iter().all(Aggregate::counts_rows) {
        let count = execution.solve(&node.inputs[0], control, Sink::default())?;
        let count = Numeric::Integer(count.into()).into();
        let mut row = Batch::unbound(1);
        for Aggregate { slot, .. } in aggregates {
            row.set_column(*slot, vec![execution.cell_for(*slot, &count)?]);
        }
        return then(row);
    }

    let grouping = Grouping::new(execution, node, keys, aggregates, control)?;
    let idle = Mutex::new(vec![grouping.new_groups()?]);
    execution.consume_input(node, control, &|batch| {
        let taken = idle.lock().pop();
        let mut groups = taken.map_or_else(|| grouping.new_groups(), Ok)?;
        grouping.add(&mut groups, batch)?;
        idle.lock().push(groups);
        Ok(())
    })?;
    execution.timed_apart_from(node, then, |then| grouping.finish(idle.into_inner(), then))
}

impl<'a> Grouping<'a> {
    fn new(
        execution: &'a Execution<'a>,
        node: &Node,
        keys: &'a [Slot],
        aggregates: &'a [Aggregate],
        control: &Arc<Control>,
    ) -> Result<Self> {
        let spill = execution.spill(node, control);
        let input = &node.inputs[0];
        let distinct_values = |aggregate: &Aggregate, spare: Slot| {
            let mut slots = keys.to_vec();
            let mut computed = None;
            match &aggregate.argument {
                Argument::Row(row) => slots.extend(row.iter()),
                Argument::Weight(_) => unreachable!("only a plain count has weights"),
                Argument::Value(value) => {
                    slots.push(value.slot().unwrap_or(spare));
                    let spare = Expression::leaf(Kind::Slot(spare));
                    computed = value.slot().is_none().then_some(spare);
                }
            }
            slots.sort_unstable();
            slots.dedup();
            let cells = &execution.cells;
            let seen = SeenRows::new(
                slots,
                input.estimate,
                input.is_sorted() || node.needs_items_in_order(),
                cells,
                spill.clone(),
            );
            seen.map(|seen| DistinctValues { seen, computed })
        };
        let mut distinct = Vec::new();
        for (aggregate, spare) in aggregates.iter().zip(execution.plan.variables.len()..) {
            let values = aggregate
                .distinct
                .then(|| distinct_values(aggregate, spare));
            distinct.push(values.transpose()?);
        }
        Ok(Grouping {
            execution,
            keys,
            aggregates,
            distinct,
            partial_groups: Sorter::new(spill.clone()),
            spill,
            spilled_tables: 0.into(),
        })
    }

    fn new_groups(&self) -> Result<Groups<'a>> {
        let control = &self.spill.control;
        let accumulator = |aggregate| Accumulator::new(aggregate, control);
        let accumulators = self.aggregates.iter().map(accumulator);
        let nodes = self.execution.cells.nodes;
        let index_bytes = size_of::<u32>() * nodes as usize * self.spill.threads;
        let direct_cells = if index_bytes <= control.budget() / 8 {
            nodes
        } else {
            0
        };
        let accumulators = accumulators.collect::<Result<_>>()?;
        Groups::new(self.keys, direct_cells, accumulators, control)
    }

    /// What aggregate number `index` evaluates on each row that it takes.
    fn argument(&self, index: usize) -> Option<&Expression> {
        let Argument::Value(value) = &self.aggregates[index].argument else {
            return None;
        };
        let distinct = self.distinct[index].as_ref();
        Some(
            distinct
                .and_then(|values| values.computed.as_ref())
                .unwrap_or(value),
        )
    }

    fn add(&self, groups: &mut Groups<'a>, batch: Batch) -> Result<()> {
        let keeps_text = |each: &Aggregate| !matches!(each.function, Count | Sum | Average);
        if batch.rows <= TEXT_ROWS || !self.aggregates.iter().any(keeps_text) {
            return self.add_at_once(groups, batch);
        }
        let all = batch.slots().collect();
        let rows: Vec<u32> = batch.all_rows().collect();
        let mut parts = rows.chunks(TEXT_ROWS);
        parts.try_for_each(|rows| self.add_at_once(groups, batch.gather(rows, &all)))
    }

    fn add_at_once(&self, groups: &mut Groups<'a>, mut batch: Batch) -> Result<()> {
        let group_of_row = groups.group_each(&batch)?;
        for (index, distinct) in self.distinct.iter().enumerate() {
            let Some(distinct) = distinct else {
                self.accumulate(groups, index, &batch, &group_of_row)?;
                continue;
            };
            if let Some(spare) = distinct.computed.as_ref().and_then(Expression::slot)
                && let Argument::Value(value) = &self.aggregates[index].argument
            {
                batch.set_column(spare, self.compute(value, &batch)?);
            }
            let rows = distinct.seen.first_rows(&batch)?;
            let groups_of_rows: Vec<u32> =
                rows.iter().map(|&row| group_of_row[row as usize]).collect();
            let firsts = batch.gather(&rows, &batch.slots().collect());
            self.accumulate(groups, index, &firsts, &groups_of_rows)?;
        }
        self.spill_if_due(groups)
    }

    /// The cell of the value of `expression` in each row.
    fn compute(&self, expression: &Expression, batch: &Batch) -> Result<Vec<u32>> {
        let evaluator = Evaluator::new(self.execution, &self.spill.control, batch, Vec::new())?;
        let mut cells = Vec::with_capacity(batch.rows);
        evaluator.for_each_row(expression, |row| {
            cells.push(match evaluator.value(expression, row)? {
                Some(value) => self.execution.cells.store(&value)?,
                None => UNBOUND,
            });
            Ok(())
        })?;
        Ok(cells)
    }

    /// Gives each row of `batch` to aggregate number `index`, for its one of `group_of_row`.
    fn accumulate(
        &self,
        groups: &mut Groups,
        index: usize,
        batch: &Batch,
        group_of_row: &[u32],
    ) -> Result<()> {
        let evaluator = || Evaluator::new(self.execution, &self.spill.control, batch, Vec::new());
        groups.accumulators[index].add(self.argument(index), batch, group_of_row, evaluator)
    }

    fn spill_if_due(&self, groups: &mut Groups<'a>) -> Result<()> {
        if self.spill.is_due(groups.bytes()) {
            self.write_out(std::mem::replace(groups, self.new_groups()?))?;
        }
        Ok(())
    }

    fn write_out(&self, groups: Groups) -> Result<()> {
        let table = self.spilled_tables.fetch_add(1, Relaxed) as u32;
        let mut record = Vec::new();
        self.partial_groups.add(|writer| {
            for group in 0..groups.keys.len() as u32 {
                record.clear();
                let key = groups.keys.row(group);
                self.execution.cells.push_key(key, &mut record)?;
                record.extend(table.to_be_bytes());
                for accumulator in &groups.accumulators {
                    accumulator.push_state(group, &mut record);
                }
                writer.push(&record)?;
            }
            Ok(())
        })
    }

    /// Merges the threads' `parts`, of which there is at least one, and sends the groups.
    fn finish(&self, mut parts: Vec<Groups<'a>>, then: Then) -> Result<()> {
        for (index, distinct) in self.distinct.iter().enumerate() {
            let Some(distinct) = distinct else { continue };
            distinct.seen.finish(&mut |batch| {
                let group_of_row = parts[0].group_each(&batch)?;
                self.accumulate(&mut parts[0], index, &batch, &group_of_row)?;
                self.spill_if_due(&mut parts[0])
            })?;
        }
        let is_computed = |&slot: &Slot| self.execution.plan.computed.all.contains(slot);
        let has_spilled_keys =
            self.execution.cells.has_spilled() && self.keys.iter().any(is_computed);
        let bytes = parts.iter().map(Groups::bytes).sum();
        if has_spilled_keys || !self.partial_groups.is_unused() || self.spill.is_due(bytes) {
            parts
                .into_iter()
                .try_for_each(|part| self.write_out(part))?;
            return self.merge_spilled(then);
        }
        parts.sort_by_key(|part| part.keys.len());
        let mut all = parts.pop().map_or_else(|| self.new_groups(), Ok)?;
        for part in parts {
            all.absorb(part, &self.spill.control)?;
        }
        all.send(self.execution, then)
    }

    /// Puts a batch of groups together at a time from their parts, and sends them.
    fn merge_spilled(&self, then: Then) -> Result<()> {
        let mut groups = self.new_groups()?;
        let mut last_key = Vec::new();
        let mut last_group = None;
        self.partial_groups.drain(|record| {
            let group = match last_group {
                Some(group) if record.starts_with(&last_key) => group,
                _ => {
                    let is_full = groups.keys.len() >= BATCH_ROWS
                        || groups.bytes() > self.spill.control.budget() / 16;
                    if is_full && last_group.is_some() {
                        let whole = std::mem::replace(&mut groups, self.new_groups()?);
                        whole.send(self.execution, then)?;
                    }
                    let mut rest = record;
                    let key = self.execution.cells.take_key(&mut rest, self.keys.len())?;
                    record[..record.len() - rest.len()].clone_into(&mut last_key);
                    *last_group.insert(groups.group_of(&key)?)
                }
            };
            let mut states = &record[last_key.len()..];
            take::<4>(&mut states);
            let mut accumulators = groups.accumulators.iter_mut();
            accumulators.try_for_each(|accumulator| accumulator.take_state(group, &mut states))
        })?;
        groups.send(self.execution, then)
    }
}
