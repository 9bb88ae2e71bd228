//! Offers Milo and Suciu's walk A_O for a pattern that is a tree of paths into a document.
//!
//! In `library.xml library/book ?b . ?b ORDERED { author ?a, title ?t }`, every path leads down
//! from the root or from the end of another. One pass over the document in order can then find
//! all solutions. The join stays in the plan, since the walk is not always quicker.

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{End, Node, Operator, PathScan};
use crate::traverse::document_walk::{DocumentWalk, Limb};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    let is_pattern = !planner.query.is_bare_path;
    if !planner.is_typed || !is_pattern || planner.graph.documents()?.is_empty() {
        return Ok(false);
    }
    let Some(node) = unfiltered_pattern(root) else {
        return Ok(false);
    };
    let mut definitions = Vec::new();
    if !collect_definitions(node, &mut definitions) {
        return Ok(false);
    }
    let Some((start, limbs)) = tree(&definitions, planner)? else {
        return Ok(false);
    };
    planner.walk = DocumentWalk::new(planner.graph, start, limbs)?;
    if planner.walk.is_some() {
        node.wrap(Operator::Walk);
    }
    Ok(planner.walk.is_some())
}

/// What stands below the statement's modifiers, unless a filter could steer a join of it.
fn unfiltered_pattern(mut node: &mut Node) -> Option<&mut Node> {
    let mut is_filtered = false;
    while node.inputs.len() == 1 && !matches!(node.operator, Operator::InOrder(_)) {
        is_filtered = match node.operator {
            Operator::Filter(_) => true,
            Operator::Group { .. } => false,
            _ => is_filtered,
        };
        node = &mut node.inputs[0];
    }
    (!is_filtered).then_some(node)
}

/// Finds the *definitions* in `node`, which are its single paths and the paths of each `ORDERED`.
/// Says whether it consists of nothing else.
fn collect_definitions<'n>(node: &'n Node, definitions: &mut Vec<&'n [PathScan]>) -> bool {
    match &node.operator {
        Operator::Path(_) | Operator::InOrder(_) => {
            definitions.push(node.operator.paths());
            true
        }
        Operator::Join => node
            .inputs
            .iter()
            .all(|input| collect_definitions(input, definitions)),
        _ => false,
    }
}

/// The root and the limbs, if the paths form a tree in which no variable has two definitions.
fn tree(definitions: &[&[PathScan]], planner: &Planner) -> Result<Option<(u32, Vec<Limb>)>> {
    let starting_at = |is_start: &dyn Fn(&End) -> bool| {
        let mut definitions = definitions.iter().copied();
        definitions.find(|paths| is_start(&paths[0].ends[0]))
    };
    let constant = |end: &End| match end {
        End::Constant(constant) => planner.names.find_node(constant).map(Some),
        End::Slot(_) => Ok(None),
    };
    let Some(first) = starting_at(&|end| end.slot().is_none()) else {
        return Ok(None);
    };
    let Some(start) = constant(&first[0].ends[0])?.and_then(|bound| bound.node) else {
        return Ok(None);
    };
    let mut limbs: Vec<Limb> = Vec::new();
    let mut pending = vec![(0, first)];
    while let Some((source, paths)) = pending.pop() {
        for path in paths {
            let target = &path.ends[1];
            let column = target.slot();
            let is_join = column.is_some() && limbs.iter().any(|limb| limb.column == column);
            if is_join || path.label.is_some() {
                return Ok(None);
            }
            limbs.push(Limb {
                source,
                plan: planner.untyped_pairs(path.path.clone())?,
                constant: constant(target)?,
                column,
                is_ordered: path.is_ordered,
            });
            let below = starting_at(&|end| column.is_some() && end == target);
            pending.extend(below.map(|paths| (limbs.len(), paths)));
        }
    }
    let is_whole = limbs.len() == definitions.iter().map(|paths| paths.len()).sum();
    Ok(is_whole.then_some((start, limbs)))
}
