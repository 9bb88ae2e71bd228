//! Drops a pattern that the classes guarantee, if nothing reads what it leads to.
//!
//! If every species has exactly one name, `?s a Species ; name ?n` has a solution for each species,
//! and to count them no name is read. Where repeats do not count, one or more will do, and so will
//! any test that the classes decide.

use wendb_typing::ClassSet;

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator, PathScan, Slot};

pub fn apply(root: &mut Node, demand: &Demand, planner: &mut Planner) -> Result<bool> {
    let mut changed = false;
    // Dropping the end of a chain leaves the step before it unread in turn.
    while planner.is_typed && drop_ends(root, demand, planner)? {
        root.rewrite_upward(&mut |node| node.merge_class_sets(planner.graph))?;
        changed = true;
    }
    Ok(changed)
}

fn drop_ends(root: &mut Node, demand: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_with_demand(demand, &mut |node, demand| {
        let Operator::Path(path) = &mut node.operator else {
            return Ok(false);
        };
        let guaranteed = match path.is_unary() {
            true => decided_test(path, planner)?,
            false => unread_edge(path, demand, planner)?,
        };
        let Some((slot, classes)) = guaranteed else {
            return Ok(false);
        };
        *node = Node::of_classes(planner.graph, slot, classes)?;
        Ok(true)
    })
}

/// The end of `path` that is read, and the classes whose nodes are all such an end.
fn unread_edge(
    path: &PathScan,
    demand: &Demand,
    planner: &Planner,
) -> Result<Option<(Slot, ClassSet)>> {
    for from in 0..2 {
        if let [Some(near), Some(far)] = [from, 1 - from].map(|end| path.ends[end].slot())
            && !demand.slots.contains(far)
            && let Some((hop, classes)) = path.hop_from(from).zip(path.classes_at(from))
        {
            let mut sure = planner.graph.class_graph()?.mandatory(hop).clone();
            if demand.counts_repeats && !planner.graph.is_single_valued(hop, None)? {
                let counts = planner.graph.label_counts(hop.label())?;
                sure = sure.minus(&counts.start_of(hop).multi_valued);
            }
            if classes.is_subset(&sure) {
                return Ok(Some((near, sure)));
            }
        }
    }
    Ok(None)
}

/// The slot that `path` tests, and the classes that pass, if typing leaves nothing else of it.
fn decided_test(path: &mut PathScan, planner: &mut Planner) -> Result<Option<(Slot, ClassSet)>> {
    if path.classes.is_none() {
        return Ok(None);
    }
    path.compile(planner)?;
    let compiled = path.compiled();
    let program = compiled.program(0);
    let is_decided = program.nullable && program.first.is_empty();
    let ends = compiled.plan.typed_ends().filter(|_| is_decided);
    Ok(path.ends[0]
        .slot()
        .zip(ends.map(|[starts, ends]| starts.and(ends))))
}
