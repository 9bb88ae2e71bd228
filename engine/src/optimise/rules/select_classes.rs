//! Turns `?x a C` into the nodes of some classes, if all of their nodes have that type.
//!
//! In `?s a Species ; name ?n`, the species are then a range of ids, and no `type` edge is read. If
//! a class that matters has nodes with the type and nodes without it, the pattern stays.

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{End, Node, Operator, PathScan, SlotSet};

pub fn apply(root: &mut Node, demand: &Demand, planner: &mut Planner) -> Result<bool> {
    let mut paths = root
        .with_descendants()
        .into_iter()
        .flat_map(|node| node.operator.paths());
    if !planner.is_typed || !paths.any(|path| may_select(path, planner)) {
        return Ok(false);
    }
    drop(paths);
    let mut fused = SlotSet::default();
    let changed = root.rewrite_with_demand(demand, &mut |node, demand| {
        if matches!(node.operator, Operator::Join) && !demand.counts_repeats {
            fused = fused.or(&better_fused(node).minus(&demand.slots));
        }
        let Operator::Path(path) = &node.operator else {
            return Ok(false);
        };
        if path.slots().any(|slot| fused.contains(slot)) {
            return Ok(false);
        }
        let selected = selected(path, planner)?;
        Ok(selected.map(|selected| *node = selected).is_some())
    })?;
    if changed {
        root.rewrite_upward(&mut |node| node.merge_class_sets(planner.graph))?;
    }
    Ok(changed)
}

fn may_select(path: &PathScan, planner: &Planner) -> bool {
    path.hop
        .is_some_and(|hop| planner.graph.is_type_label(hop.label()))
}

/// The slots that only one longer path has besides. If nothing reads them, `fuse_paths` makes one
/// search of `?a knows+ ?b . ?b a Person`, which is better than a search from each person.
fn better_fused(join: &Node) -> SlotSet {
    let mentioned: Vec<SlotSet> = join.inputs.iter().map(Node::mentioned).collect();
    let is_in_two = |&slot: &usize| mentioned.iter().filter(|own| own.contains(slot)).count() == 2;
    let paths = join.inputs.iter().flat_map(|input| input.operator.paths());
    let longer =
        paths.filter(|path| path.hop.is_none() && path.label.is_none() && !path.is_unary());
    longer.flat_map(PathScan::slots).filter(is_in_two).collect()
}

fn selected(path: &PathScan, planner: &Planner) -> Result<Option<Node>> {
    let (end, slot, constant) = match &path.ends {
        [End::Slot(slot), End::Constant(constant)] => (0, *slot, constant),
        [End::Constant(constant), End::Slot(slot)] => (1, *slot, constant),
        _ => return Ok(None),
    };
    if let Some(hop) = path.hop_from(end).filter(|_| may_select(path, planner))
        && let Some(classes) = path.classes_at(end)
        && let Some(node) = planner.names.find_node(constant)?.node
        && let Some(instances) = planner.graph.instances(hop, node)?
    {
        let classes = classes.and(&instances.verdict.may);
        if classes.is_subset(&instances.verdict.must) {
            return Node::of_classes(planner.graph, slot, classes).map(Some);
        }
    }
    Ok(None)
}
