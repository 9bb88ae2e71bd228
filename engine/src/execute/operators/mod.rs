//! The operators, a file for each kind.

mod aggregate;
mod column;
pub mod construct;
mod count_matches;
pub mod describe;
mod distinct;
mod edges;
pub mod equal;
mod extend;
mod filter;
pub mod first_match;
mod given;
mod group;
mod groups;
mod in_order;
mod intersect;
mod minus;
pub mod named_path;
mod nested;
mod nodes;
mod ordered_scan;
pub mod path;
mod path_parts;
mod records;
pub mod search;
pub mod slice;
mod sort;
pub mod table;
mod text_search;
mod top_k;
mod unwind;
pub mod walk;

use std::sync::Arc;

use self::first_match::Settled;
use self::table::Table;
use super::Execution;
use super::batch::Batch;
use super::outlet::{Outlet, Then};
use super::pipeline::Runner;
use crate::Result;
use crate::optimise::{Node, Operator};
use crate::traverse::Control;

/// Does the stage `node` on one batch. For a stage that has its first input as the stages before
/// it, that is a batch of the input's rows. For any other, it is a batch of seeds.
pub fn apply<'a>(
    runner: &Runner<'_, 'a>,
    node: &'a Node,
    batch: Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    match &node.operator {
        Operator::Empty => Ok(()),
        Operator::Compute(_) => unreachable!("it is done as the rows are delivered"),
        Operator::Path(path) if path.label.is_some() => edges::join(runner, path, &batch, outlet),
        Operator::Path(path) => match path.column_of {
            Some(from) => column::join(&mut runner.cursor(path), from, batch, outlet),
            None => runner.cursor(path).join(&batch, outlet),
        },
        Operator::CountMatches { path, from, slot } => {
            count_matches::count(&mut runner.cursor(path), *from, *slot, batch, outlet)
        }
        Operator::Records(scan) => records::join(runner, scan, &batch, outlet),
        Operator::NamedPath(scan) => {
            named_path::join(runner, scan, &batch, Settled::AllAtOnce, outlet)
        }
        Operator::Intersect { slot, paths } => {
            intersect::join(runner, *slot, paths, &batch, outlet)
        }
        Operator::Nodes(set) => nodes::join(set, batch, outlet),
        Operator::Equal(equality) => equal::join(runner, node, equality, &batch, outlet),
        Operator::TextSearch { slot, needle } => {
            text_search::keep(runner, *slot, needle, batch, outlet)
        }
        Operator::OrderedScan(scan) => ordered_scan::run(runner, &node.inputs[0], scan, outlet),
        Operator::InOrder(paths) => in_order::keep(runner, paths, batch, outlet),
        Operator::Filter(conditions) => filter::keep(runner, conditions, batch, outlet),
        Operator::Extend { slot, expression } => {
            extend::bind(runner, *slot, expression, batch, outlet)
        }
        Operator::Unwind(unwind) => unwind::expand(runner, unwind, &batch, outlet),
        Operator::Correlate { from, to } => extend::correlate(from, *to, batch, outlet),
        Operator::Parameter { slot, number } => {
            let cells = vec![runner.pipeline.execution.parameters[*number]; batch.rows];
            extend::join_column(*slot, cells, batch, outlet)
        }
        Operator::Distinct(slots) => distinct::keep_first(runner, node, slots, batch, outlet),
        Operator::Reduced => distinct::reduce(runner, node, batch, outlet),
        Operator::Join => runner.run_nested(node, batch, &mut |rows| outlet.send(rows)),
        Operator::Union => nested::union(runner, &node.inputs, &batch, outlet),
        Operator::LeftJoin(conditions) => {
            nested::left_join(runner, node, conditions, batch, outlet)
        }
        Operator::Minus { shared, hidden } => {
            minus::keep(runner, node, shared, hidden, batch, outlet)
        }
        Operator::Scope(hidden) => nested::scope(runner, &node.inputs[0], hidden, &batch, outlet),
        Operator::Group { .. } | Operator::Sort(_) if runner.pipeline.shared(node).is_source => {
            let control = outlet.control;
            let then = &mut |rows| outlet.send(rows);
            let run = || stream(runner.pipeline.execution, node, control, then);
            runner.stopwatch.charge(None, run)
        }
        Operator::Values { .. }
        | Operator::Given(_)
        | Operator::Search(_)
        | Operator::Group { .. }
        | Operator::Sort(_)
        | Operator::TopK { .. }
        | Operator::Slice { .. }
        | Operator::HashJoin
        | Operator::Walk => {
            let pipeline = runner.pipeline;
            let fill = || fill_table(pipeline.execution, node, &pipeline.control);
            let table = &pipeline.shared(node).table;
            let table = runner.stopwatch.charge(None, || table.get_or_init(fill));
            table.as_ref().map_err(Clone::clone)?.join(&batch, outlet)
        }
    }
}

/// Gives `then` the solutions of `node`, which groups or sorts. They need not fit in memory.
fn stream(execution: &Execution, node: &Node, control: &Arc<Control>, then: Then) -> Result<()> {
    match &node.operator {
        Operator::Group { keys, aggregates } => {
            group::run(execution, node, keys, aggregates, control, then)
        }
        Operator::Sort(keys) => sort::run(execution, node, keys, control, then),
        _ => unreachable!("no other operator spills its solutions"),
    }
}

/// All the solutions of `node`, which is computed once and then joined with each batch of seeds.
fn fill_table(execution: &Execution, node: &Node, control: &Arc<Control>) -> Result<Table> {
    match &node.operator {
        Operator::Values { slots, rows } => Table::of_rows(slots, rows, control),
        Operator::Given(rows) => given::table(execution, rows, &node.live, control),
        Operator::Group { .. } | Operator::Sort(_) => {
            Table::collect(execution, node, control, |sink| {
                let then = &mut |rows| sink.consumer.map_or(Ok(()), |consume| consume(rows));
                stream(execution, node, control, then).map(|()| 0)
            })
        }
        Operator::TopK { .. } => top_k::table(execution, node, control),
        Operator::Slice { .. } => Table::collect(execution, node, control, |sink| {
            slice::run(execution, node, control, sink)
        }),
        // A search has no input, and gives its solutions itself.
        _ => Table::collect(execution, node, control, |sink| {
            execution.solve(node.inputs.first().unwrap_or(node), control, sink)
        }),
    }
}
