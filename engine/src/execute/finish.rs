//! From solutions to rows: projecting, grouping, sorting and cutting.

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;
use wendb_query::syntax::pattern::{Form, Selection, distinct};

use super::Join;
use super::cells::Cells;
use super::compile::Compiler;
use super::construct::{Builder, Template};
use super::formula::{Formula, Solution};
use super::pipeline::Work;
use super::row_set::RowSet;
use super::step::Action;
use crate::term::order::SortKey;
use crate::traverse::control::cancelled;
use crate::traverse::output::Output;
use crate::traverse::{Batch, Control, Limits, Receiver, UNBOUND};
use crate::{ErrorKind, Result, Term, traverse};

/// Rows that are ready are sent this many at a time.
const BATCH_ROWS: usize = 4096;

/// Takes distinct solutions, one after another, each as its wanted cells and then one more.
type Solutions<'a> = &'a (dyn Fn(&[u32]) -> Result<()> + Sync);

/// What to make of the solutions. Its numbers are places in a row of the table that is sorted: a
/// solution, or else a group's key and then its counts.
pub struct Finish {
    /// Places in a solution: those of the key, and of what each count counts.
    keys: Vec<usize>,
    counts: Vec<(Option<usize>, bool)>,
    /// Whether the one count is simply the number of solutions.
    counts_all: bool,
    order: Vec<(Formula, bool)>,
    columns: Vec<usize>,
    template: Option<Template>,
}

impl Finish {
    /// The variables that are needed of a solution.
    pub fn wanted(selection: &Selection) -> Vec<&str> {
        let Selection {
            counts,
            group_by,
            order_by,
            pattern,
            form,
            limit,
            offset,
            ..
        } = selection;
        let is_cut = matches!(form, Form::Construct(_)) && (limit.is_some() || *offset > 0);
        let all = (is_cut || counts.iter().any(|count| !count.distinct))
            .then(|| pattern.possible())
            .into_iter()
            .flatten();
        if selection.is_grouped() {
            distinct(
                group_by
                    .iter()
                    .chain(counts.iter().flat_map(|count| &count.of))
                    .map(String::as_str)
                    .chain(all),
            )
        } else {
            distinct(
                selection
                    .outputs()
                    .into_iter()
                    .chain(order_by.iter().flat_map(|(key, _)| key.mentions()))
                    .chain(all),
            )
        }
    }

    pub fn new(compiler: &mut Compiler, selection: &Selection, wanted: &[&str]) -> Result<Finish> {
        let place = |names: &[&str], name: &str| names.iter().position(|&other| other == name);
        let grouped: Vec<&str> = selection
            .group_by
            .iter()
            .chain(selection.counts.iter().map(|count| &count.name))
            .map(String::as_str)
            .collect();
        let table = if selection.is_grouped() {
            &grouped
        } else {
            wanted
        };
        let mut order = Vec::new();
        for (key, descending) in &selection.order_by {
            order.push((
                Formula::new(compiler, key, &|name| place(table, name), &mut |_, _| {
                    unreachable!("the parser refuses EXISTS in a sort key")
                })?,
                *descending,
            ));
        }
        let counts_all = matches!(&selection.counts[..], [only] if selection.group_by.is_empty() && only.of.as_deref().is_none_or(|of| selection.pattern.certain().contains(&of)));
        let template = if let Form::Construct(edges) = &selection.form {
            Some(Template::new(compiler, edges, wanted)?)
        } else {
            None
        };
        Ok(Finish {
            keys: selection
                .group_by
                .iter()
                .filter_map(|name| place(wanted, name))
                .collect(),
            counts: selection
                .counts
                .iter()
                .map(|count| {
                    (
                        count.of.as_deref().and_then(|of| place(wanted, of)),
                        count.distinct,
                    )
                })
                .collect(),
            columns: if template.is_some() {
                (0..wanted.len()).collect()
            } else {
                selection
                    .outputs()
                    .into_iter()
                    .filter_map(|name| place(table, name))
                    .collect()
            },
            counts_all,
            order,
            template,
        })
    }
}

/// The last stage: `OFFSET`, `LIMIT` and the template.
struct Delivery<'a> {
    output: &'a Output<'a>,
    width: usize,
    /// How many rows are yet to be skipped, and to be kept.
    left: Mutex<(u64, u64)>,
    builder: Option<Mutex<Builder<'a>>>,
}

impl Delivery<'_> {
    /// How many of the next `rows` to skip and to keep, and whether those are the last.
    fn cut(&self, rows: u64) -> (usize, usize, bool) {
        let left = &mut *self.left.lock();
        let skipped = rows.min(left.0);
        let kept = (rows - skipped).min(left.1);
        *left = (left.0 - skipped, left.1 - kept);
        (skipped as usize, kept as usize, left.1 == 0)
    }

    /// `rows` have a cell more than they are wide. Fails as cancelled once no more are wanted.
    fn give(&self, rows: &[u32], cells: &Cells) -> Result<()> {
        let (skipped, kept, is_last) = self.cut((rows.len() / (self.width + 1)) as u64);
        let rows = rows
            .chunks_exact(self.width + 1)
            .skip(skipped)
            .take(kept)
            .map(|row| &row[..self.width]);
        match &self.builder {
            Some(builder) => self.output.send(builder.lock().build(rows)?, 3)?,
            None if self.output.is_counting() || self.width == 0 => {
                self.output.add_count(kept as u64)
            }
            None => self.output.send(
                Batch {
                    cells: rows.flatten().copied().collect(),
                    terms: cells.others.clone(),
                },
                self.width,
            )?,
        }
        if is_last { Err(cancelled()) } else { Ok(()) }
    }
}

/// One run of a [`Join`].
struct Running<'a> {
    join: &'a Join,
    limits: &'a Limits,
    control: &'a Arc<Control>,
    work: Vec<Work>,
}

impl Join {
    /// Hands the rows to `receiver`, or counts them. Returns their number and the work of each step.
    pub fn run(
        &self,
        limits: &Limits,
        control: &Arc<Control>,
        receiver: Option<Receiver>,
    ) -> Result<(u64, Vec<Work>)> {
        control.check()?;
        let output = Output::new(receiver, control, receiver.and(limits.rows));
        let most = if self.wanted.is_empty() && self.finish.template.is_none() {
            1
        } else {
            u64::MAX
        };
        let builder = self
            .finish
            .template
            .as_ref()
            .map(|template| Builder::new(template, self, control).map(Mutex::new))
            .transpose()?;
        let left = Mutex::new((
            self.selection.offset,
            self.selection.limit.unwrap_or(u64::MAX).min(most),
        ));
        let delivery = Delivery {
            output: &output,
            width: self.finish.columns.len(),
            left,
            builder,
        };
        let mut running = Running {
            join: self,
            limits,
            control,
            work: vec![Work::default(); self.titles.len() + 1],
        };
        let is_full = || delivery.left.lock().1 == 0 || output.remaining() == 0;
        match if is_full() {
            Ok(())
        } else {
            running.deliver(&delivery)
        } {
            Err(error) if error.kind() != ErrorKind::Cancelled || !is_full() => Err(error),
            _ => Ok((output.rows(), running.work)),
        }
    }
}

impl Running<'_> {
    fn deliver(&mut self, delivery: &Delivery) -> Result<()> {
        let (join, finish) = (self.join, &self.join.finish);
        if !join.selection.is_grouped()
            && (finish.order.is_empty()
                || (delivery.output.is_counting()
                    && finish.columns.len() == join.wanted.len()
                    && finish.template.is_none()))
        {
            if delivery.output.is_counting()
                && delivery.builder.is_none()
                && delivery.left.lock().1 == u64::MAX
            {
                delivery
                    .output
                    .add_count(delivery.cut(self.solutions(None)?).1 as u64);
                return Ok(());
            }
            return self
                .solutions(Some(&|rows| delivery.give(rows, &join.cells)))
                .map(drop);
        }
        let (mut cells, lease) = (join.cells.clone(), Mutex::new(self.control.lease(0)?));
        let (table, width) = if join.selection.is_grouped() {
            (
                self.groups(&mut cells)?,
                finish.keys.len() + finish.counts.len(),
            )
        } else {
            let table = Mutex::new(Vec::new());
            self.solutions(Some(&|rows| {
                let table = &mut *table.lock();
                table.extend_from_slice(rows);
                lease.lock().resize(4 * table.capacity())
            }))?;
            (table.into_inner(), join.wanted.len() + 1)
        };
        let (mut seen, mut batch) = (RowSet::new(finish.columns.len(), self.control)?, Vec::new());
        for place in self.sorted(&table, width, &cells)? {
            let start = batch.len();
            batch.extend(
                finish
                    .columns
                    .iter()
                    .map(|column| table[place * width + column]),
            );
            if seen.insert(&batch[start..])?.1 {
                batch.push(0)
            } else {
                batch.truncate(start)
            }
            if batch.len() >= BATCH_ROWS * (delivery.width + 1) {
                delivery.give(&std::mem::take(&mut batch), &cells)?;
            }
        }
        delivery.give(&batch, &cells)
    }

    /// Gives `take` the distinct solutions, and returns their number.
    fn solutions(&mut self, take: Option<Solutions>) -> Result<u64> {
        let (join, tuning) = (self.join, traverse::tuning(&self.join.graph, self.limits));
        if let Some(count) = self.one_path(take)? {
            return Ok(count);
        }
        if tuning.walks.unwrap_or_else(|| join.prefers_walk())
            && let Some(count) = self.by_walk(take)?
        {
            return Ok(count);
        }
        let seen = join
            .repeats
            .then(|| RowSet::new(join.wanted.len(), self.control).map(Mutex::new))
            .transpose()?;
        let project = |rows: &[u32]| {
            let (mut kept, mut seen) = (Vec::new(), seen.as_ref().map(Mutex::lock));
            for row in rows.chunks_exact(join.start.len()) {
                let start = kept.len();
                kept.extend(join.wanted.iter().map(|&slot| row[slot]));
                if seen
                    .as_mut()
                    .map_or(Ok((0, true)), |seen| seen.insert(&kept[start..]))?
                    .1
                {
                    kept.push(0)
                } else {
                    kept.truncate(start)
                }
            }
            drop(seen);
            take.map_or(Ok(()), |take| take(&kept))
        };
        let done;
        (done, self.work) = join.solve(
            self.control,
            tuning,
            (take.is_some() || join.repeats).then_some(&project),
        );
        done.map(|()| {
            seen.map_or(self.work[join.titles.len()].given, |seen| {
                seen.into_inner().len() as u64
            })
        })
    }

    /// The walk holds its solutions until its end, so the steps take over if they are too many.
    fn by_walk(&mut self, take: Option<Solutions>) -> Result<Option<u64>> {
        let Some((mut solutions, edges)) =
            traverse::if_it_fits(self.join.walk(self.control, true))?.flatten()
        else {
            return Ok(None);
        };
        self.work[self.join.titles.len()].edges = edges;
        solutions.sort_unstable();
        solutions.dedup();
        for (take, some) in take
            .into_iter()
            .flat_map(|take| solutions.chunks(BATCH_ROWS).map(move |some| (take, some)))
        {
            take(
                &some
                    .iter()
                    .flat_map(|cells| cells.iter().copied().chain([0]))
                    .collect::<Vec<_>>(),
            )?;
        }
        Ok(Some(solutions.len() as u64))
    }

    /// If all that is wanted is every pair of one path, the path evaluator has better ways to find them.
    fn one_path(&mut self, take: Option<Solutions>) -> Result<Option<u64>> {
        let join = self.join;
        let mut steps = join
            .steps
            .iter()
            .filter(|step| !matches!(step.action, Action::Classes(..)));
        let (Some(step), None) = (steps.next(), steps.next()) else {
            return Ok(None);
        };
        let Action::Follow { link, .. } = step.action else {
            return Ok(None);
        };
        let (link, [source, target]) = (&join.links[link], join.links[link].ends);
        if link.label.is_some()
            || source == target
            || ![[source, target], [target, source]]
                .iter()
                .any(|ends| *ends == *join.wanted)
        {
            return Ok(None);
        }
        let (first, failure) = (usize::from(join.wanted[0] == target), Mutex::new(None));
        let receiver = |batch: Batch| {
            let rows: Vec<u32> = batch
                .cells
                .chunks_exact(2)
                .flat_map(|pair| [pair[first], pair[1 - first], 0])
                .collect();
            take.is_some_and(|take| {
                take(&rows)
                    .map_err(|error| failure.lock().get_or_insert(error).kind())
                    .is_ok()
            })
        };
        let outcome = traverse::run(
            &link.plan,
            &Limits {
                rows: None,
                ..self.limits.clone()
            },
            self.control,
            take.map(|_| &receiver as Receiver),
        );
        let outcome = failure.into_inner().map_or(outcome, Err)?;
        self.work[step.number] = Work {
            taken: 1,
            given: outcome.rows,
            edges: outcome.edges_read(),
        };
        Ok(Some(outcome.rows))
    }

    /// A row for each group: its key, then its counts.
    fn groups(&mut self, cells: &mut Cells) -> Result<Vec<u32>> {
        let (
            Finish {
                keys,
                counts,
                counts_all,
                ..
            },
            width,
        ) = (&self.join.finish, self.join.wanted.len() + 1);
        if *counts_all {
            return Ok(vec![cells.other(Term::integer(self.solutions(None)?))]);
        }
        let mut groups = RowSet::new(keys.len(), self.control)?;
        if keys.is_empty() {
            groups.insert(&[])?;
        }
        let totals = vec![0u64; groups.len() * counts.len()];
        let state = Mutex::new((groups, totals, RowSet::new(3, self.control)?));
        self.solutions(Some(&|rows| {
            let ((groups, totals, values), mut key) = (&mut *state.lock(), Vec::new());
            for row in rows.chunks_exact(width) {
                key.clear();
                key.extend(keys.iter().map(|&place| row[place]));
                let group = groups.insert(&key)?.0;
                totals.resize(groups.len() * counts.len(), 0);
                for (number, &(of, distinct)) in counts.iter().enumerate() {
                    let value = of.map_or(0, |place| row[place]);
                    let is_counted = value != UNBOUND
                        && (!distinct
                            || keys.len() + 2 == width && !keys.contains(&of.unwrap_or(0))
                            || values.insert(&[group as u32, number as u32, value])?.1);
                    totals[group * counts.len() + number] += u64::from(is_counted);
                }
            }
            Ok(())
        }))?;
        let ((groups, totals, _), mut numbers, mut table) =
            (state.into_inner(), HashMap::default(), Vec::new());
        for group in 0..groups.len() {
            table.extend_from_slice(groups.row(group));
            table.extend(
                totals[group * counts.len()..][..counts.len()]
                    .iter()
                    .map(|&total| {
                        *numbers
                            .entry(total)
                            .or_insert_with(|| cells.other(Term::integer(total)))
                    }),
            );
        }
        Ok(table)
    }

    /// The places of the rows of `table` in order. Each key is evaluated once for each distinct input,
    /// and then stands as its rank.
    fn sorted(&self, table: &[u32], width: usize, cells: &Cells) -> Result<Vec<usize>> {
        let (order, terms) = (&self.join.finish.order, self.join.graph.store.terms()?);
        let rows = table.len() / width;
        let (mut lease, mut ranks) = (
            self.control.lease(rows * (16 + 4 * order.len()))?,
            Vec::new(),
        );
        for (key, descending) in order {
            let (slots, mut values, mut numbers, mut input) =
                (key.slots(), Vec::new(), Vec::new(), Vec::new());
            let mut inputs = RowSet::new(slots.len(), self.control)?;
            for row in table.chunks_exact(width) {
                input.clear();
                input.extend(slots.iter().map(|&slot| row[slot]));
                let (number, is_new) = inputs.insert(&input)?;
                numbers.push(number as u32);
                if is_new {
                    values.push(
                        Solution {
                            row,
                            cells,
                            terms: &terms,
                        }
                        .value(key)?,
                    );
                }
                if numbers.len() % BATCH_ROWS == 0 {
                    self.control.check()?;
                    lease.resize(rows * (16 + 4 * order.len()) + 200 * values.len())?;
                }
            }
            let mut values: Vec<_> = values
                .iter()
                .map(|value| {
                    value
                        .as_ref()
                        .map(|value| SortKey::of_term(value.parts(), wendb_query::Language::Native))
                })
                .zip(0..)
                .collect();
            values.sort_unstable_by(|a, b| a.0.cmp(&b.0));
            let mut rank_of = vec![0u32; values.len()];
            for (same, rank) in values.chunk_by(|a, b| a.0 == b.0).zip(0u32..) {
                same.iter().for_each(|&(_, number): &(_, usize)| {
                    rank_of[number] = if *descending { !rank } else { rank }
                });
            }
            numbers
                .iter_mut()
                .for_each(|number| *number = rank_of[*number as usize]);
            ranks.push(numbers);
        }
        let mut places: Vec<usize> = (0..rows).collect();
        for ranks in ranks.iter().rev() {
            self.control.check()?;
            places.sort_by_key(|&place| ranks[place]);
        }
        Ok(places)
    }
}
