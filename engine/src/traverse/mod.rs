//! The kernels: searches that follow one path through the graph.
//!
//! A [`Plan`] is a path that is ready to run. [`run`] answers a statement that is only that path,
//! and a [`Searcher`] follows it from nodes that a join supplies. `ARCHITECTURE.md` tells which
//! kernel runs when.

mod batch;
mod condense;
mod conditions;
pub mod control;
pub mod document_walk;
pub mod evidence;
mod expand;
mod forest;
pub mod gather;
mod lanes;
pub mod nodes;
mod operators;
mod ordered;
pub mod output;
mod pairs;
pub mod paths;
pub mod plan;
mod product;
mod pruning;
mod searcher;
mod stack;
mod sweep;
mod tuning;
mod vector;
mod walk;
mod worker;

use std::sync::Arc;

pub use self::condense::if_it_fits;
pub use self::control::{Control, Limits};
use self::nodes::Nodes;
use self::output::Output;
pub use self::output::{Batch, Receiver};
use self::plan::{Plan, Shape};
pub use self::searcher::Searcher;
pub use self::stack::{STACK_BYTES, with_room_for, with_room_for_text};
pub use self::tuning::Tuning;
pub use self::worker::{Counter, Run, Worker};
use crate::catalog::absent::matches_itself;
use crate::catalog::graph::Graph;
use crate::catalog::names::Bound;
use crate::{ErrorKind, Result};

/// In a row, no value.
pub const UNBOUND: u32 = u32::MAX;

/// What a finished run did.
pub struct Outcome {
    /// For a yes or no, one or zero.
    pub rows: u64,
    /// By the plan's counter numbers.
    pub counters: Vec<Counter>,
}

impl Outcome {
    pub fn edges_read(&self) -> u64 {
        self.counters.iter().map(|counter| counter.edges).sum()
    }
}

/// Starts the clock for a query on `graph`.
pub fn control(graph: &Graph, limits: &Limits) -> Arc<Control> {
    let share = graph.settings.memory / 2;
    Control::new(limits, limits.memory.map_or(share, |most| most.min(share)))
}

#[cfg_attr(not(test), allow(unused_variables))]
pub fn tuning(graph: &Graph, limits: &Limits) -> Tuning {
    #[cfg(test)]
    if let Some(tuning) = limits.tuning {
        return tuning;
    }
    Tuning::for_graph(graph.store.node_count())
}

/// The work of following `plan` from its constant end, or else from everywhere, with no shortcut,
/// and how many nodes it reaches.
pub fn trace(plan: &Plan, control: &Arc<Control>) -> Result<Outcome> {
    let run = Run::new(
        plan,
        control.clone(),
        Tuning::for_graph(plan.graph.store.node_count()),
    );
    let starts = match plan.ends().into_iter().flatten().next() {
        Some(start) => Nodes::List(start.node.into_iter().collect()),
        None => run.space.nodes_of(run.space.all_bits()?),
    };
    let mut worker = Worker::new(&run, plan.graph.settings.threads);
    let rows = worker
        .sweep(plan.program(plan.path.root(), false), starts, usize::MAX)?
        .len();
    Ok(Outcome {
        rows,
        counters: worker.counters,
    })
}

/// Runs `plan`, handing its rows to `receiver` up to the limit, or counting all of them if there is
/// none.
pub fn run(
    plan: &Plan,
    limits: &Limits,
    control: &Arc<Control>,
    receiver: Option<Receiver>,
) -> Result<Outcome> {
    run_with(plan, limits, control, receiver, answer)
}

/// [`run`], with another way to find the rows.
fn run_with(
    plan: &Plan,
    limits: &Limits,
    control: &Arc<Control>,
    receiver: Option<Receiver>,
    answer: impl FnOnce(&mut Worker, &Output) -> Result<()>,
) -> Result<Outcome> {
    control.check()?;
    let run = Run::new(plan, control.clone(), tuning(&plan.graph, limits));
    let mut worker = Worker::new(&run, plan.graph.settings.threads);
    let output = Output::new(receiver, control, receiver.and(limits.rows));
    match answer(&mut worker, &output) {
        Err(error) if error.kind() != ErrorKind::Cancelled || output.remaining() > 0 => Err(error),
        _ => Ok(Outcome {
            rows: output.rows(),
            counters: worker.counters,
        }),
    }
}

fn answer(worker: &mut Worker, output: &Output) -> Result<()> {
    let plan = worker.run.plan;
    let program = || plan.program(plan.path.root(), false);
    let want = usize::try_from(output.remaining()).unwrap_or(usize::MAX);
    match &plan.shape {
        _ if want == 0 => Ok(()),
        Shape::From(Bound { term, node: None }) | Shape::To(Bound { term, node: None }) => {
            let cells = matches_itself(&plan.path, &plan.constants, term)
                .then_some(worker.run.space.nodes)
                .into_iter()
                .collect();
            output.send(
                Batch {
                    cells,
                    terms: Arc::new(vec![term.clone()]),
                },
                1,
            )
        }
        Shape::Between(source, target) => {
            let connected = match (source.node, target.node) {
                (Some(source), Some(target)) => {
                    !plan.is_refuted() && worker.connects(program(), source, target)?
                }
                _ => {
                    source.term == target.term
                        && matches_itself(&plan.path, &plan.constants, &source.term)
                }
            };
            output.add_count(connected.into());
            Ok(())
        }
        _ if plan.is_refuted() => Ok(()),
        Shape::From(Bound {
            node: Some(start), ..
        })
        | Shape::To(Bound {
            node: Some(start), ..
        }) => output.column(&worker.reach(program(), *start, want)?),
        Shape::Loops => {
            // Under a limit, a few candidates are tried first, and more each time that is not
            // enough.
            let space = &worker.run.space;
            let mut step = want.saturating_mul(4);
            let mut candidates = worker.possible_starts(program())?.into_bits(space)?;
            let mut done = 0;
            while done < space.nodes {
                let end = u32::try_from(step).map_or(space.nodes, |step| {
                    done.saturating_add(step).min(space.nodes)
                });
                let mut some = candidates.duplicate()?;
                some.remove_range(end..space.nodes);
                candidates.remove_range(done..end);
                output.column(&worker.sweep(program(), space.nodes_of(some), usize::MAX)?)?;
                (done, step) = (end, step.saturating_mul(8));
            }
            Ok(())
        }
        Shape::Pairs if output.is_counting() && plan.stored_count().is_some() => {
            output.add_count(plan.stored_count().unwrap_or_default());
            Ok(())
        }
        Shape::Pairs => worker.pairs(plan.path.root(), output),
    }
}
