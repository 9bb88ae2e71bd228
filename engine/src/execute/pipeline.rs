//! Running the operators that stream.
//!
//! A *pipeline* is a part of the plan laid out as *stages*, each of which hands its batches to the
//! next. A thread takes a batch through all the later stages, depth first, so no stage holds more
//! than one batch and a join is never built whole. On the way it leaves batches in a queue for any
//! thread that has nothing to do.

use std::cell::{Cell, RefCell, RefMut};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crossbeam::channel::{self, Receiver, Sender};
use once_cell::sync::OnceCell;

use super::batch::Batch;
use super::operators::first_match::{self, Settled};
use super::operators::named_path;
use super::operators::path::PathCursor;
use super::operators::table::Table;
use super::operators::{self, walk};
use super::outlet::{FIRST_ROWS, Outlet, Then};
use super::row_set::RowSet;
use super::seen::SeenRows;
use super::work::{Stopwatch, Tally};
use super::{Execution, Sink};
use crate::catalog::document::Order;
use crate::optimise::{Node, Operator, PathScan, cost};
use crate::traverse::{Control, Run, STACK_BYTES};
use crate::{ErrorKind, Result};

/// The rows in the first batches of a trial, whose reader gains nothing from early ones.
const TRIAL_ROWS: usize = 256;

/// About how many nanoseconds a row takes.
const ROW_COST: f64 = 20.0;

/// A thread that has waited this long for a batch lets go of the cache's tables.
const IDLE: Duration = Duration::from_millis(10);

/// What the threads of one pipeline share.
pub struct Pipeline<'a> {
    pub execution: &'a Execution<'a>,
    pub control: Arc<Control>,
    sink: Sink<'a>,
    /// By node.
    shared: Vec<SharedState<'a>>,
    /// By path.
    runs: Vec<OnceLock<Run<'a>>>,
    /// How many rows have reached the sink.
    rows: Tally,
}

/// What the threads keep together for one node.
#[derive(Default)]
pub struct SharedState<'a> {
    /// Whether its only seed is the pipeline's first, so that its solutions need not be kept.
    pub is_source: bool,
    pub table: OnceLock<Result<Table>>,
    /// The solutions of the right side of a `MINUS`, where no seed can narrow them.
    pub subtracted: OnceCell<Vec<Table>>,
    pub seen: OnceCell<Box<SeenRows<'a>>>,
    pub equal: OnceLock<Box<[operators::equal::Side; 2]>>,
}

/// What one thread keeps for one node between batches. No node runs inside itself.
struct OwnState {
    capacity: Cell<usize>,
    seen: RefCell<Option<RowSet>>,
}

/// One thread's part in a pipeline.
pub struct Runner<'r, 'a> {
    pub pipeline: &'r Pipeline<'a>,
    pub stopwatch: Stopwatch<'a>,
    /// By node.
    own: Vec<OwnState>,
    /// By path.
    cursors: Vec<RefCell<Option<PathCursor<'r>>>>,
    pub document_order: RefCell<Order<'a>>,
}

/// A batch that waits for a stage. The queue closes when the last of them is done.
struct Job {
    stage: usize,
    batch: Batch,
    queue: Sender<Job>,
}

impl<'a> Pipeline<'a> {
    /// Gives `sink` the solutions of `node`, and returns their number.
    pub fn run(
        execution: &'a Execution<'a>,
        node: &'a Node,
        control: &Arc<Control>,
        sink: Sink<'a>,
    ) -> Result<u64> {
        let plan = execution.plan;
        let mut pipeline = Pipeline {
            execution,
            control: control.child(),
            sink,
            shared: (0..plan.nodes).map(|_| SharedState::default()).collect(),
            runs: (0..plan.paths).map(|_| OnceLock::new()).collect(),
            rows: Tally::default(),
        };
        pipeline.mark_sources(node);
        let stages = pipeline.stages(node)?;
        let is_large = cost::effort(node) * ROW_COST >= execution.tuning.parallel_cost as f64;
        let threads = plan.graph.settings.threads;
        let runner = Runner::new(&pipeline);
        // A subquery runs for each row of a pipeline that has its threads already.
        let is_outermost = execution.given.nodes.is_empty();
        if is_large
            && is_outermost
            && threads > 1
            && !stages.iter().any(|stage| pipeline.keeps_order(stage))
        {
            pipeline.run_on(threads, &stages)?;
        } else {
            runner.onward(&stages, 0, Batch::unbound(1), None)?;
        }
        runner.release();
        pipeline.finish_stages(&stages, |place, batch| {
            runner.onward(&stages, place, batch, None)
        })?;
        Ok(pipeline.rows.get())
    }

    pub fn shared(&self, node: &Node) -> &SharedState<'a> {
        &self.shared[node.number]
    }

    /// Whether the rows of `node` must go on in their order.
    pub fn keeps_order(&self, node: &Node) -> bool {
        self.sink.keeps_order || node.is_sorted()
    }

    fn mark_sources(&mut self, node: &Node) {
        self.shared[node.number].is_source = true;
        let first_inputs = match &node.operator {
            Operator::Union => node.inputs.len(),
            operator => usize::from(!operator.is_blocking()),
        };
        for input in node.inputs.iter().take(first_inputs) {
            self.mark_sources(input);
        }
    }

    /// Has each `Distinct` among `stages` give the rows that it has deferred, now that its input
    /// has ended. `then` takes them, with the place of the stage that they go to.
    fn finish_stages(
        &self,
        stages: &[&'a Node],
        mut then: impl FnMut(usize, Batch) -> Result<()>,
    ) -> Result<()> {
        for (place, node) in stages.iter().enumerate() {
            let Some(seen) = self.shared(node).seen.get() else {
                continue;
            };
            let send = &mut |batch: Batch| {
                self.execution.work(node).given.add(batch.rows as u64);
                then(place + 1, batch)
            };
            (self.execution).timed_apart_from(node, send, |send| seen.finish(send))?;
        }
        Ok(())
    }

    /// The operators that a seed of `node` goes through, in order.
    fn stages(&self, node: &'a Node) -> Result<Vec<&'a Node>> {
        let mut stages = Vec::new();
        self.add_stages(node, &mut stages)?;
        Ok(stages)
    }

    fn add_stages(&self, node: &'a Node, stages: &mut Vec<&'a Node>) -> Result<()> {
        match node.operator {
            Operator::Join => {
                let mut inputs = node.inputs.iter();
                return inputs.try_for_each(|input| self.add_stages(input, stages));
            }
            Operator::Walk => match walk::table(self.execution, node, &self.control)? {
                Some(table) => _ = self.shared(node).table.set(Ok(table)),
                None => return self.add_stages(&node.inputs[0], stages),
            },
            _ if node.operator.follows_first_input() => self.add_stages(&node.inputs[0], stages)?,
            _ => {}
        }
        stages.push(node);
        Ok(())
    }

    fn run_on(&self, threads: usize, stages: &[&'a Node]) -> Result<()> {
        let (queue, jobs) = channel::bounded(threads);
        let first = Job {
            stage: 0,
            batch: Batch::unbound(1),
            queue: queue.clone(),
        };
        queue.send(first).expect("the queue is open and empty");
        drop(queue);
        let serve = || self.serve(stages, &jobs);
        let mut results = std::thread::scope(|scope| {
            let spawn = |_| {
                let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
                builder.spawn_scoped(scope, serve).ok()
            };
            let helpers: Vec<_> = (1..threads).filter_map(spawn).collect();
            let mut results = vec![serve()];
            for helper in helpers {
                let ended = helper.join();
                results.push(ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            results
        });
        // The thread that failed stopped the others, and its error is the one to report.
        let was_stopped = |result: &Result<()>| {
            let error = result.as_ref().err();
            error.is_some_and(|error| error.kind() == ErrorKind::Cancelled)
        };
        results.sort_by_key(was_stopped);
        results.into_iter().collect()
    }

    /// Does jobs until there are no more. After an error it only empties the queue.
    fn serve(&self, stages: &[&'a Node], jobs: &Receiver<Job>) -> Result<()> {
        let runner = Runner::new(self);
        let mut result = Ok(());
        let after_release = |_| {
            runner.release();
            jobs.recv()
        };
        while let Ok(job) = jobs.recv_timeout(IDLE).or_else(after_release) {
            if result.is_ok() {
                result = runner.onward(stages, job.stage, job.batch, Some(&job.queue));
            }
            if result.is_err() {
                self.control.stop();
            }
        }
        result
    }
}

/// Whether one of `stages` must see each row exactly once, as a call of `RAND` must.
fn has_volatile(stages: &[&Node]) -> bool {
    stages.iter().any(|stage| stage.has_volatile())
}

impl<'r, 'a> Runner<'r, 'a> {
    fn new(pipeline: &'r Pipeline<'a>) -> Self {
        let plan = pipeline.execution.plan;
        let is_awaited_whole = pipeline.execution.is_trial && pipeline.sink.wanted.is_none();
        let first_rows = if is_awaited_whole {
            TRIAL_ROWS
        } else {
            FIRST_ROWS
        };
        let own = |_| OwnState {
            capacity: Cell::new(first_rows),
            seen: RefCell::default(),
        };
        Runner {
            pipeline,
            stopwatch: pipeline.execution.stopwatch(),
            own: (0..plan.nodes).map(own).collect(),
            cursors: (0..plan.paths).map(|_| RefCell::default()).collect(),
            document_order: RefCell::new(Order::new(&plan.graph)),
        }
    }

    /// This thread's way along `path`.
    pub fn cursor(&self, path: &'a PathScan) -> RefMut<'_, PathCursor<'r>> {
        let compiled = path.compiled();
        let Pipeline {
            execution,
            control,
            runs,
            ..
        } = self.pipeline;
        RefMut::map(self.cursors[compiled.number].borrow_mut(), |cursor| {
            cursor.get_or_insert_with(|| {
                let start = || Run::new(&compiled.plan, control.clone(), execution.tuning);
                PathCursor::new(path, runs[compiled.number].get_or_init(start))
            })
        })
    }

    /// Lets go of the cache's tables. No stage may be running on this thread.
    fn release(&self) {
        for cursor in &self.cursors {
            if let Some(cursor) = &mut *cursor.borrow_mut() {
                cursor.release();
            }
        }
    }

    /// The rows that this thread has seen at `node`.
    pub fn seen(&self, node: &Node) -> RefMut<'_, Option<RowSet>> {
        self.own[node.number].seen.borrow_mut()
    }

    /// Gives `then` the join of `seeds` with the solutions of `node`, on this thread.
    pub fn run_nested(&self, node: &'a Node, seeds: Batch, then: Then) -> Result<()> {
        self.run_until(None, node, seeds, then)
    }

    /// [`run_nested`](Self::run_nested), which may leave out the rows of seeds that are `settled`,
    /// and repeat the others.
    pub fn run_until(
        &self,
        settled: Option<Settled>,
        node: &'a Node,
        seeds: Batch,
        then: Then,
    ) -> Result<()> {
        let stages = self.pipeline.stages(node)?;
        let settled = settled.filter(|_| !has_volatile(&stages));
        self.through(&stages, seeds, settled, then)?;
        // A `Distinct` is only nested in a source, which has no further seeds.
        self.pipeline.finish_stages(&stages, |place, batch| {
            self.through(&stages[place..], batch, settled, then)
        })
    }

    fn through(
        &self,
        stages: &[&'a Node],
        mut batch: Batch,
        settled: Option<Settled>,
        then: Then,
    ) -> Result<()> {
        let [first, rest @ ..] = stages else {
            return then(batch);
        };
        if let Some(settled) = settled {
            let open = batch.rows_where(|row| !settled.has(&batch, row));
            if open.is_empty() {
                return Ok(());
            }
            let all = batch.slots().collect();
            batch = batch.select(&open, &all);
        }
        self.stage(first, batch, false, settled, &mut |batch| {
            self.through(rest, batch, settled, then)
        })
    }

    /// Takes `batch` through the stages from `place` on, and into the sink.
    fn onward(
        &self,
        stages: &[&'a Node],
        place: usize,
        batch: Batch,
        queue: Option<&Sender<Job>>,
    ) -> Result<()> {
        let sink = self.pipeline.sink;
        let Some(node) = stages.get(place) else {
            self.pipeline.rows.add(batch.rows as u64);
            return match sink.consumer {
                Some(consume) => self.stopwatch.charge(sink.work, || consume(batch)),
                None => Ok(()),
            };
        };
        let is_counting = place + 1 == stages.len() && sink.consumer.is_none();
        let is_probed = sink.wanted == Some(1) && batch.rows <= FIRST_ROWS && !has_volatile(stages);
        let settled = is_probed.then_some(Settled::AllAtOnce);
        self.stage(node, batch, is_counting, settled, &mut |mut batch| {
            let is_worth_sharing = batch.rows >= FIRST_ROWS && !is_counting;
            if let Some(queue) = queue.filter(|queue| is_worth_sharing && !queue.is_full()) {
                let job = Job {
                    stage: place + 1,
                    batch,
                    queue: queue.clone(),
                };
                match queue.try_send(job) {
                    Ok(()) => return Ok(()),
                    Err(refused) => batch = refused.into_inner().batch,
                }
            }
            self.onward(stages, place + 1, batch, queue)
        })
    }

    fn stage(
        &self,
        node: &'a Node,
        batch: Batch,
        is_counting: bool,
        settled: Option<Settled>,
        then: Then,
    ) -> Result<()> {
        let work = self.pipeline.execution.work(node);
        work.taken.add(batch.rows as u64);
        let mut outlet = Outlet {
            then,
            live: &node.live,
            is_counting,
            capacity: &self.own[node.number].capacity,
            given: &work.given,
            control: &self.pipeline.control,
        };
        let done = self
            .stopwatch
            .charge(Some(work), || match (&node.operator, settled) {
                (Operator::Path(path), Some(settled)) if path.label.is_none() => {
                    first_match::join(self, path, batch, settled, &mut outlet)
                }
                (Operator::NamedPath(scan), Some(settled)) => {
                    named_path::join(self, scan, &batch, settled, &mut outlet)
                }
                _ => operators::apply(self, node, batch, &mut outlet),
            });
        for path in node.operator.paths() {
            work.edges.add(self.cursor(path).take_edges_read());
        }
        done
    }
}
