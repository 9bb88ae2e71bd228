//! Running the steps. A thread takes a chunk of rows through all the later steps, depth first, and
//! leaves chunks on the way for any thread that has nothing to do.

use std::cell::RefCell;
use std::sync::Arc;

use crossbeam::channel::{self, Sender};

use super::Join;
use super::follow::Follower;
use super::formula::Solution;
use super::row_set::RowSet;
use super::step::{Action, Slot, Step};
use crate::catalog::document::Order;
use crate::traverse::Run;
use crate::traverse::{Control, STACK_BYTES, Tuning, UNBOUND};
use crate::{ErrorKind, Result};

/// The most rows in a chunk. A step's first chunks are smaller, so that a limit is met early.
const CHUNK_ROWS: usize = 4096;
const FIRST_ROWS: usize = 16;

/// [`Action::Thin`] forgets the rows that it has seen when it has this many cells of them.
const THINNED_CELLS: usize = 1 << 15;

/// With more steps than this, the caller's stack is not trusted to hold them.
const SHALLOW_STEPS: usize = 24;

/// About how many nanoseconds a row takes.
const ROW_COST: f64 = 20.0;

/// Takes some rows, one after another.
pub type Then<'a> = &'a mut dyn FnMut(&[u32]) -> Result<()>;

/// Takes the solutions, from any thread.
pub type Consumer<'a> = &'a (dyn Fn(&[u32]) -> Result<()> + Sync);

/// What one step did.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub taken: u64,
    pub given: u64,
    pub edges: u64,
}

/// Where a step puts its rows.
pub struct Out<'a> {
    pub width: usize,
    rows: Vec<u32>,
    capacity: usize,
    given: u64,
    /// `None` if they are only counted.
    then: Option<Then<'a>>,
    control: &'a Control,
}

impl Out<'_> {
    #[inline]
    pub fn keep(&mut self, row: &[u32]) -> Result<()> {
        self.extend(row, 0, &row[..1])
    }

    /// Gives a copy of `row` for each of `cells`, with that in `slot`.
    #[inline]
    pub fn extend(&mut self, row: &[u32], slot: Slot, cells: &[u32]) -> Result<()> {
        self.given += cells.len() as u64;
        for &cell in if self.then.is_some() { cells } else { &[] } {
            let start = self.rows.len();
            self.rows.extend(row.iter().copied());
            self.rows[start + slot] = cell;
            if self.rows.len() >= self.capacity {
                self.flush()?;
            }
        }
        Ok(())
    }

    /// Gives `row` with these cells in these slots, unless it has others there.
    pub fn join(
        &mut self,
        row: &[u32],
        cells: impl IntoIterator<Item = (Slot, u32)>,
    ) -> Result<()> {
        let mut joined = smallvec::SmallVec::<[u32; 16]>::from_slice(row);
        for (slot, cell) in cells.into_iter().filter(|&(_, cell)| cell != UNBOUND) {
            if ![UNBOUND, cell].contains(&std::mem::replace(&mut joined[slot], cell)) {
                return Ok(());
            }
        }
        self.keep(&joined)
    }

    /// Takes `rows` without seeing them, if they are only counted.
    pub fn count(&mut self, rows: u64) -> bool {
        self.given += if self.then.is_none() { rows } else { 0 };
        self.then.is_none()
    }

    #[cold]
    fn flush(&mut self) -> Result<()> {
        self.control.check()?;
        if let Some(then) = self.then.as_mut().filter(|_| !self.rows.is_empty()) {
            then(&self.rows)?;
        }
        if self.rows.len() >= self.capacity {
            self.capacity = (2 * self.capacity).min(CHUNK_ROWS * self.width);
        }
        self.rows.clear();
        Ok(())
    }
}

/// What a thread keeps for one step between chunks.
#[derive(Default)]
struct Scratch {
    rows: Vec<u32>,
    capacity: usize,
    seen: Option<RowSet>,
    work: Work,
}

/// A chunk that waits for a step. The queue closes when the last of them is done.
struct Task {
    step: usize,
    rows: Vec<u32>,
    queue: Sender<Task>,
}

struct Thread<'a> {
    join: &'a Join,
    control: &'a Arc<Control>,
    consumer: Option<Consumer<'a>>,
    /// By link and by step. No step runs inside itself.
    followers: Vec<RefCell<Follower<'a>>>,
    scratch: Vec<RefCell<Scratch>>,
    order: RefCell<Order<'a>>,
}

impl Join {
    /// Gives `consumer` the solutions, or with none only counts them. Returns how that ended, and the work
    /// of each step, the last of which is the number of solutions.
    pub(super) fn solve(
        &self,
        control: &Arc<Control>,
        tuning: Tuning,
        consumer: Option<Consumer>,
    ) -> (Result<()>, Vec<Work>) {
        let mut total = vec![Work::default(); self.titles.len() + 1];
        if self.is_refuted() {
            return (Ok(()), total);
        }
        let runs: Vec<_> = self
            .links
            .iter()
            .map(|link| Run::new(&link.plan, control.clone(), tuning))
            .collect();
        let threads = if self.effort * ROW_COST >= tuning.parallel_cost as f64 {
            self.graph.settings.threads
        } else {
            1
        };
        let (queue, tasks) = channel::bounded(threads);
        let _ = queue.clone().send(Task {
            step: 0,
            rows: self.start.clone(),
            queue,
        });
        let serve = || {
            let followers = self
                .links
                .iter()
                .zip(&runs)
                .map(|(link, run)| Follower::new(link, run, &self.cells).into())
                .collect();
            let thread = Thread {
                join: self,
                control,
                consumer,
                followers,
                order: Order::new(&self.graph).into(),
                scratch: (0..=self.titles.len())
                    .map(|_| RefCell::default())
                    .collect(),
            };
            let mut result = Ok(());
            for Task { step, rows, queue } in &tasks {
                result = result
                    .and_then(|()| thread.onward(step, &rows, Some(&queue).filter(|_| threads > 1)))
                    .inspect_err(|_| control.stop());
            }
            (
                result,
                thread
                    .scratch
                    .into_iter()
                    .map(|scratch| scratch.into_inner().work)
                    .collect::<Vec<_>>(),
            )
        };
        let mut shares = std::thread::scope(|scope| {
            let is_deep = self.titles.len() > SHALLOW_STEPS;
            let spawn = |_| {
                std::thread::Builder::new()
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, serve)
                    .ok()
            };
            let helpers: Vec<_> = (usize::from(!is_deep)..threads).filter_map(spawn).collect();
            let own = (!is_deep || helpers.is_empty()).then(serve);
            own.into_iter()
                .chain(helpers.into_iter().map(|helper| {
                    helper
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                }))
                .collect::<Vec<_>>()
        });
        for (all, own) in shares.iter().flat_map(|(_, work)| work.iter().enumerate()) {
            total[all] = Work {
                taken: total[all].taken + own.taken,
                given: total[all].given + own.given,
                edges: total[all].edges + own.edges,
            };
        }
        // The thread that failed stopped the others, and its error is the one to report.
        shares.sort_by_key(|(result, _)| {
            result
                .as_ref()
                .is_err_and(|error| error.kind() == ErrorKind::Cancelled)
        });
        (shares.into_iter().try_for_each(|(result, _)| result), total)
    }
}

impl Thread<'_> {
    /// Takes `rows` through the outermost steps from `place` on.
    fn onward(&self, place: usize, rows: &[u32], queue: Option<&Sender<Task>>) -> Result<()> {
        let (steps, width) = (&self.join.steps, self.join.start.len());
        let solved =
            |count: u64| self.scratch[self.join.titles.len()].borrow_mut().work.given += count;
        match steps.get(place) {
            None => {
                solved((rows.len() / width) as u64);
                self.consumer.map_or(Ok(()), |consumer| consumer(rows))
            }
            Some(last) if place + 1 == steps.len() && self.consumer.is_none() => {
                self.step(last, rows, None).map(solved)
            }
            Some(step) => {
                let mut then = |rows: &[u32]| {
                    let spare = queue.filter(|queue| {
                        !queue.is_full()
                            && rows.len() >= FIRST_ROWS * width
                            && place + 1 < steps.len()
                    });
                    let left = spare.is_some_and(|queue| {
                        queue
                            .try_send(Task {
                                step: place + 1,
                                rows: rows.to_vec(),
                                queue: queue.clone(),
                            })
                            .is_ok()
                    });
                    if left {
                        Ok(())
                    } else {
                        self.onward(place + 1, rows, queue)
                    }
                };
                self.step(step, rows, Some(&mut then)).map(drop)
            }
        }
    }

    fn through(&self, steps: &[Step], rows: &[u32], then: Then) -> Result<()> {
        let Some((step, rest)) = steps.split_first() else {
            return then(rows);
        };
        self.step(step, rows, Some(&mut |rows| self.through(rest, rows, then)))
            .map(drop)
    }

    /// Returns how many rows the step gave.
    fn step(&self, step: &Step, rows: &[u32], then: Option<Then>) -> Result<u64> {
        let (scratch, width) = (
            &mut *self.scratch[step.number].borrow_mut(),
            self.join.start.len(),
        );
        let capacity = scratch.capacity.max(FIRST_ROWS * width);
        let mut out = Out {
            width,
            rows: std::mem::take(&mut scratch.rows),
            capacity,
            given: 0,
            then: then.map(|then| then as Then),
            control: self.control,
        };
        let done = self
            .act(&step.action, rows, &mut scratch.seen, &mut out)
            .and_then(|()| out.flush());
        let edges = step
            .action
            .links()
            .into_iter()
            .map(|link| self.followers[link].borrow().edges_read())
            .sum();
        scratch.work = Work {
            taken: scratch.work.taken + (rows.len() / width) as u64,
            given: scratch.work.given + out.given,
            edges,
        };
        (scratch.rows, scratch.capacity) = (out.rows, out.capacity);
        done.map(|()| out.given)
    }

    fn act(
        &self,
        action: &Action,
        all: &[u32],
        seen: &mut Option<RowSet>,
        out: &mut Out,
    ) -> Result<()> {
        let (join, width) = (self.join, out.width);
        let mut rows = all.chunks_exact(width);
        match action {
            Action::Follow { link, shared_by } => {
                self.followers[*link]
                    .borrow_mut()
                    .follow(all, shared_by.as_deref(), out)
            }
            Action::Intersect(slot, links) => super::follow::intersect(
                &mut links
                    .iter()
                    .map(|&link| self.followers[link].borrow_mut())
                    .collect::<Vec<_>>(),
                *slot,
                all,
                out,
            ),
            Action::InOrder(links) => super::in_order::keep(
                &mut links
                    .iter()
                    .map(|&link| self.followers[link].borrow_mut())
                    .collect::<Vec<_>>(),
                &self.order,
                all,
                out,
            ),
            Action::Classes(slot, classes) => {
                let map = join.graph.store.class_map()?;
                rows.try_for_each(|row| {
                    if row[*slot] >= join.cells.nodes
                        || classes.contains(map.of(row[*slot])?.into())
                    {
                        out.keep(row)
                    } else {
                        Ok(())
                    }
                })
            }
            Action::Values(slots, values) => rows.try_for_each(|row| {
                // The values are sorted, and those that begin unbound come last.
                let first = slots
                    .first()
                    .map(|&slot| row[slot])
                    .filter(|&cell| cell != UNBOUND);
                let with = |cell: u32| {
                    &values[values.partition_point(|values| values[0] < cell)
                        ..values.partition_point(|values| values[0] <= cell)]
                };
                let fitting = first.map_or([values, &[][..]], |cell| [with(cell), with(UNBOUND)]);
                fitting.into_iter().flatten().try_for_each(|values| {
                    out.join(row, slots.iter().copied().zip(values.iter().copied()))
                })
            }),
            Action::Filter(formula) => {
                let terms = join.graph.store.terms()?;
                rows.try_for_each(|row| {
                    if (Solution {
                        row,
                        cells: &join.cells,
                        terms: &terms,
                    })
                    .truth(formula)?
                        == Some(true)
                    {
                        out.keep(row)
                    } else {
                        Ok(())
                    }
                })
            }
            Action::Thin(slots) => {
                let (seen, mut key) = (
                    match seen {
                        Some(seen) => seen,
                        none => none.insert(RowSet::new(slots.len(), self.control)?),
                    },
                    Vec::new(),
                );
                if seen.len() * slots.len() > THINNED_CELLS {
                    seen.clear();
                }
                rows.try_for_each(|row| {
                    key.clear();
                    key.extend(slots.iter().map(|&slot| row[slot]));
                    if seen.insert(&key)?.1 {
                        out.keep(row)
                    } else {
                        Ok(())
                    }
                })
            }
            Action::Merge(pairs) => rows.try_for_each(|row| {
                out.join(row, pairs.iter().map(|&(own, outer)| (outer, row[own])))
            }),
            Action::Union(branches) => branches.iter().try_for_each(|steps| {
                self.through(steps, all, &mut |rows| {
                    rows.chunks_exact(width).try_for_each(|row| out.keep(row))
                })
            }),
            Action::Optional(tag, steps) | Action::Exists(tag, steps) => {
                let (mut tagged, mut matched, extends) = (
                    all.to_vec(),
                    vec![false; rows.len()],
                    matches!(action, Action::Optional(..)),
                );
                tagged
                    .chunks_exact_mut(width)
                    .zip(0..)
                    .for_each(|(row, place)| row[*tag] = place);
                self.through(steps, &tagged, &mut |rows| {
                    rows.chunks_exact(width).try_for_each(|row| {
                        matched[row[*tag] as usize] = true;
                        if extends { out.keep(row) } else { Ok(()) }
                    })
                })?;
                rows.zip(matched)
                    .filter(|&(_, matched)| !(extends && matched))
                    .try_for_each(|(row, matched)| {
                        out.extend(row, *tag, &[if matched { 0 } else { UNBOUND }])
                    })
            }
        }
    }
}
