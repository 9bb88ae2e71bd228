//! Running a [`QueryPlan`].
//!
//! Rows move between [`operators`] in [batches](batch) of columns. A cell is a node's id or the
//! number of a [computed value](cells), so a term is decoded only where an expression reads it or
//! its row leaves. Operators that stream are the stages of a [`pipeline`]. One that must see all
//! its input, such as a sort, runs that input as a pipeline of its own, and may [`spill`].

mod batch;
mod calculator;
mod cells;
mod deliver;
mod evaluate;
mod operators;
mod outlet;
mod parcels;
mod pipeline;
mod row_set;
mod seen;
mod spill;
mod terms;
mod work;

use std::sync::Arc;

use parking_lot::Mutex;
use wendb_value::scalar::Scalar;

use self::batch::Batch;
pub use self::calculator::Calculator;
use self::cells::Cells;
use self::operators::{search, slice};
use self::outlet::Then;
use self::pipeline::Pipeline;
use self::spill::Spill;
pub use self::terms::TermReader;
use self::terms::UncachedTerms;
use self::work::Stopwatch;
pub use self::work::Work;
use crate::Result;
use crate::catalog::property_graph::elements::Pending;
use crate::optimise::{Node, Operator, QueryPlan, Slot};
use crate::traverse::{self, Control, Counter, Limits, Receiver, Tuning, with_room_for};

/// What to do with the rows of a run.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub limits: &'a Limits,
    pub control: &'a Arc<Control>,
    /// Takes the rows, up to the limit. With none, all of them are counted.
    pub receiver: Option<Receiver<'a>>,
    /// The node for each of the plan's open parameters.
    pub parameters: &'a [u32],
    /// The rows for an [`Operator::Given`].
    pub given: &'a [Vec<crate::Term>],
    /// Whether the rows are kept until the run ends, which is expected at once.
    pub is_trial: bool,
    /// Whether to time each operator, and to run even those that a count does not need.
    pub is_analyzed: bool,
}

/// What a finished run did.
pub struct Outcome {
    /// For a yes or no, one or zero.
    pub rows: u64,
    /// By the number of each node.
    pub work: Vec<Work>,
    /// If the plan is one search, the work at each step of its path.
    pub counters: Vec<Counter>,
    /// How many bytes of computed values went to a scratch file.
    pub spilled_values: u64,
}

impl Outcome {
    pub fn edges_read(&self) -> u64 {
        self.work.iter().map(|work| work.edges.get()).sum()
    }
}

/// Runs `plan`.
pub fn run(plan: &QueryPlan, request: Request) -> Result<Outcome> {
    request.control.check()?;
    let resources = Resources::new(plan, request.limits, request.control)?;
    let execution = Execution {
        parameters: request.parameters,
        given: Given {
            rows: request.given,
            nodes: &[],
        },
        is_trial: request.is_trial,
        is_analyzed: request.is_analyzed,
        ..resources.execution(plan, request.limits)
    };
    let rows = with_room_for(plan.parts, || deliver::run(&execution, request))?;
    Ok(Outcome {
        rows,
        spilled_values: resources.cells.spilled_bytes(),
        work: resources.work,
        counters: resources.counters.into_inner(),
    })
}

/// What one run owns.
struct Resources<'a> {
    tuning: Tuning,
    cells: Cells<'a>,
    uncached: Arc<UncachedTerms>,
    work: Vec<Work>,
    /// Those of the last search.
    counters: Mutex<Vec<Counter>>,
}

impl<'a> Resources<'a> {
    fn new(plan: &'a QueryPlan, limits: &Limits, control: &Arc<Control>) -> Result<Self> {
        let tuning = traverse::tuning(&plan.graph, limits);
        Ok(Resources {
            tuning,
            cells: Cells::new(plan, control, tuning.spill_bytes)?,
            uncached: Arc::default(),
            work: (0..plan.nodes).map(|_| Work::default()).collect(),
            counters: Mutex::default(),
        })
    }

    fn execution<'e>(&'e self, plan: &'e QueryPlan, limits: &'e Limits) -> Execution<'e> {
        Execution {
            plan,
            limits,
            parameters: &[],
            given: Given {
                rows: &[],
                nodes: &[],
            },
            pending: None,
            tuning: self.tuning,
            is_trial: false,
            is_analyzed: false,
            cells: &self.cells,
            uncached: &self.uncached,
            work: &self.work,
            counters: &self.counters,
        }
    }
}

/// The rows that a run is given. A subquery has one, of its arguments.
#[derive(Clone, Copy)]
struct Given<'a> {
    rows: &'a [Vec<crate::Term>],
    /// For each argument of a subquery, its id if it is a node.
    nodes: &'a [u32],
}

/// What all the operators of one run share. A subquery runs with a copy that is given another row.
#[derive(Clone)]
struct Execution<'a> {
    plan: &'a QueryPlan,
    limits: &'a Limits,
    parameters: &'a [u32],
    given: Given<'a>,
    /// What the statement has written, and the plan's graph does not have.
    pending: Option<&'a Pending>,
    tuning: Tuning,
    is_trial: bool,
    is_analyzed: bool,
    cells: &'a Cells<'a>,
    uncached: &'a Arc<UncachedTerms>,
    work: &'a [Work],
    counters: &'a Mutex<Vec<Counter>>,
}

/// Takes batches, from any thread.
type Consumer<'a> = &'a (dyn Fn(Batch) -> Result<()> + Sync);

/// Where the solutions of a node go.
#[derive(Clone, Copy, Default)]
struct Sink<'a> {
    /// With none, they are only counted.
    consumer: Option<Consumer<'a>>,
    /// What the consumer's time is charged to.
    work: Option<&'a Work>,
    /// How many the consumer will take at most, if that is known. A search then does less.
    wanted: Option<u64>,
    /// Whether the rows must come in the order in which one thread would find them.
    keeps_order: bool,
}

impl<'a> Execution<'a> {
    /// Gives `sink` the solutions of `node`, with no seeds, and returns their number.
    fn solve(&self, node: &Node, control: &Arc<Control>, sink: Sink) -> Result<u64> {
        match &node.operator {
            Operator::Search(search) => search::run(self, node, search, control, sink),
            Operator::Slice { .. } => {
                let rows = slice::run(self, node, control, sink)?;
                self.work(node).given.add(rows);
                Ok(rows)
            }
            Operator::Sort(_)
                if sink.consumer.is_none()
                    && !self.is_analyzed
                    && !self.limits.sorts_counted_rows =>
            {
                self.solve(&node.inputs[0], control, sink)
            }
            _ => Pipeline::run(self, node, control, sink),
        }
    }

    /// Gives `consumer` the solutions of the input of `node`, on whose account it works.
    fn consume_input(&self, node: &Node, control: &Arc<Control>, consumer: Consumer) -> Result<()> {
        let sink = Sink {
            consumer: Some(consumer),
            work: Some(self.work(node)),
            wanted: None,
            keeps_order: node.needs_items_in_order(),
        };
        self.solve(&node.inputs[0], control, sink).map(drop)
    }

    fn work(&self, node: &Node) -> &Work {
        &self.work[node.number]
    }

    fn stopwatch<'w>(&self) -> Stopwatch<'w> {
        Stopwatch::new(self.is_analyzed)
    }

    /// Does `action`, and charges its time to `node`.
    fn timed<T>(&self, node: &Node, action: impl FnOnce() -> T) -> T {
        self.stopwatch().charge(Some(self.work(node)), action)
    }

    /// [`timed`](Self::timed) for an `action` that sends rows to `then`, whose time is its own.
    fn timed_apart_from<T>(&self, node: &Node, then: Then, action: impl FnOnce(Then) -> T) -> T {
        let stopwatch = self.stopwatch();
        let untimed = &mut |batch| stopwatch.charge(None, || then(batch));
        stopwatch.charge(Some(self.work(node)), || action(untimed))
    }

    /// When and how `node` spills.
    fn spill(&self, node: &Node, control: &Arc<Control>) -> Spill<'_> {
        Spill {
            control: control.clone(),
            work: self.work(node),
            forced_bytes: self.tuning.spill_bytes,
            threads: self.plan.graph.settings.threads,
        }
    }

    /// The terms of nodes, for one batch.
    fn terms(&self) -> Result<TermReader> {
        TermReader::new(&self.plan.graph.store, self.uncached)
    }

    /// The cell for a value that is computed for `slot`.
    fn cell_for(&self, slot: Slot, value: &Scalar) -> Result<u32> {
        match self.plan.computed.looked_up.contains(slot) {
            true => value.with_term(|term| self.cells.look_up(term)),
            false => self.cells.store(value),
        }
    }
}
