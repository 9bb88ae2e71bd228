//! Running a plan. `ARCHITECTURE.md` tells which strategy runs when.

mod absent;
mod batch;
mod condense;
mod conditions;
mod control;
mod expand;
mod gather;
mod lanes;

mod nodes;
mod operators;
mod output;
mod pairs;
mod product;
mod pruning;
mod sweep;
mod tuning;
mod vector;
mod walk;
mod worker;

use std::sync::Arc;

pub use self::absent::matches_itself;
pub use self::control::Control;
use self::nodes::Nodes;
use self::output::Output;
pub use self::output::Receiver;
pub use self::tuning::Tuning;
pub use self::worker::Counter;
use self::worker::{Run, Worker};
use crate::plan::{Bound, Plan, Shape};
use crate::{ErrorKind, QueryOptions, Result};

/// In a row, the statement's constant where that is not a node of the graph.
pub const ABSENT: u32 = u32::MAX;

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

/// Starts the clock for running `plan`.
pub fn control(plan: &Plan, options: &QueryOptions) -> Arc<Control> {
    Control::new(options, plan.graph.settings.memory / 2)
}

/// Runs `plan`, handing its rows to `receiver` up to the limit, or counting all of them if there is none.
pub fn run(plan: &Plan, options: &QueryOptions, control: &Arc<Control>, receiver: Option<Receiver>) -> Result<Outcome> {
    control.check()?;
    let tuning = Tuning::for_graph(plan.graph.store.node_count());
    #[cfg(test)]
    let tuning = options.tuning.unwrap_or(tuning);
    let run = Run::new(plan, control.clone(), tuning);
    let mut worker = Worker::new(&run, plan.graph.settings.threads);
    let output = Output::new(receiver, control, receiver.and(options.limit));
    match answer(&mut worker, &output) {
        Err(error) if error.kind() != ErrorKind::Cancelled || output.remaining() > 0 => Err(error),
        _ => Ok(Outcome { rows: output.rows(), counters: worker.counters }),
    }
}

fn answer(worker: &mut Worker, output: &Output) -> Result<()> {
    let plan = worker.run.plan;
    let program = || plan.program(plan.path.root(), false);
    let want = usize::try_from(output.remaining()).unwrap_or(usize::MAX);
    match &plan.shape {
        _ if want == 0 => Ok(()),
        Shape::From(Bound { term, node: None }) | Shape::To(Bound { term, node: None }) => output.column(&Nodes::List(
            matches_itself(&plan.path, &plan.constants, term).then_some(ABSENT).into_iter().collect(),
        )),
        Shape::Between(source, target) => {
            let connected = match (source.node, target.node) {
                (Some(source), Some(target)) => !plan.is_refuted() && worker.connects(program(), source, target)?,
                _ => source.term == target.term && matches_itself(&plan.path, &plan.constants, &source.term),
            };
            output.add_count(connected.into());
            Ok(())
        }
        _ if plan.is_refuted() => Ok(()),
        Shape::From(Bound { node: Some(start), .. }) | Shape::To(Bound { node: Some(start), .. }) => {
            output.column(&worker.reach(program(), *start, want)?)
        }
        Shape::Loops => {
            // Under a limit, a few candidates are tried first, and more each time that is not enough.
            let (space, mut step) = (&worker.run.space, want.saturating_mul(4));
            let mut candidates = worker.possible_starts(program())?.into_bits(space)?;
            let mut done = 0;
            while done < space.nodes {
                let end = u32::try_from(step).map_or(space.nodes, |step| done.saturating_add(step).min(space.nodes));
                let mut some = candidates.duplicate()?;
                some.remove_range(end..space.nodes);
                candidates.remove_range(done..end);
                output.column(&worker.sweep(program(), space.nodes_of(some), usize::MAX)?)?;
                (done, step) = (end, step.saturating_mul(8));
            }
            Ok(())
        }
        Shape::Pairs => worker.pairs(plan.path.root(), output),
    }
}
