//! Turns the conditions on one variable into a set of nodes, which a join can start from.
//!
//! In `?s taxid ?i FILTER (?i >= 9600 && ?i < 9700)`, two binary searches find the targets of `taxid`
//! that pass, and only their edges are read. If all of them pass, the condition is dropped. A
//! condition that the order of values cannot answer, such as `CONTAINS`, is tested on the label's
//! distinct targets, after a text search if it looks for some text.

use roaring::RoaringBitmap;
use wendb_value::needle::Needle;
use wendb_value::value_test::ValueTest;

use super::order_joins::least_rows;
use crate::Result;
use crate::catalog::values::Selection;
use crate::optimise::context::{Demand, Seeds};
use crate::optimise::planner::Planner;
use crate::optimise::{Expression, Node, NodeSet, Operator, Slot, SlotSet};

/// A pattern that is expected to meet fewer than one in this many of the nodes is left alone: its
/// few rows are tested sooner than the nodes are searched. A closure may meet any number.
const FEW_OF_THE_NODES: f64 = 4096.0;
/// Fewer terms than this are tested sooner than a needle is compiled.
const SEARCHED_NODES: u64 = 64;
/// Testing the distinct nodes pays by itself if the pattern has this many rows for each.
const ROWS_PER_NODE: f64 = 2.0;

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_with_seeds(&Seeds::start(), &mut |node, seeds| {
        let Operator::Filter(conditions) = &mut node.operator else {
            return Ok(false);
        };
        let pattern = &mut node.inputs[0];
        let is_made_here = match &pattern.operator {
            Operator::Nodes(set) => set.classes.is_none(),
            operator => matches!(operator, Operator::TextSearch { .. }),
        };
        if is_made_here {
            return Ok(false);
        }
        let tested: SlotSet = conditions
            .iter()
            .filter_map(Expression::only_slot)
            .collect();
        let tested = tested.minus(&seeds.certain);
        if tested.is_empty() {
            return Ok(false);
        }
        planner.compile(pattern)?;
        let rows = least_rows(pattern, &seeds.possible);
        let is_predictable = seeds.is_start && !has_closure(pattern);
        let conditions_before = conditions.len();
        let mut sets = Vec::new();
        for slot in tested.iter() {
            if let Some(among) = pattern.nodes_in(slot)?
                && !(is_predictable && rows * FEW_OF_THE_NODES < among.len() as f64)
            {
                let own = conditions.extract_if(.., |each| each.only_slot() == Some(slot));
                let mut own: Vec<Expression> = own.collect();
                sets.extend(passing_nodes(slot, among, &mut own, rows, planner)?);
                conditions.extend(own);
            }
        }
        let changed = conditions.len() < conditions_before;
        if !sets.is_empty() {
            sets.push(pattern.take());
            *pattern = Node::join(sets);
        }
        if conditions.is_empty() {
            node.unwrap_input();
        }
        Ok(changed)
    })
}

fn has_closure(pattern: &Node) -> bool {
    let nodes = pattern.with_descendants().into_iter();
    let mut paths = nodes.flat_map(|node| node.operator.paths());
    paths.any(|path| path.compiled().counts.has_loop)
}

/// The nodes `among` that pass `conditions`, if it pays to join a pattern of this many `rows` with
/// them. The conditions that need no more testing are taken out.
fn passing_nodes(
    slot: Slot,
    among: RoaringBitmap,
    conditions: &mut Vec<Expression>,
    rows: f64,
    planner: &Planner,
) -> Result<Option<Node>> {
    let tests = conditions.iter().filter_map(Expression::value_test);
    let test = ValueTest::All(tests.collect());
    let all = among.len();
    let set = match Selection::of(planner.graph, &test, Some(&among))? {
        Some(selection) => {
            let mut set = NodeSet::new(slot, selection.possible, "by the order of values");
            if selection.unsettled.is_empty() {
                let is_settled = |each: &mut Expression| each.value_test().is_some();
                set.conditions = conditions.extract_if(.., is_settled).collect();
            }
            set
        }
        None => NodeSet::new(slot, among, "each that the pattern can have"),
    };
    let left = set.nodes.len();
    let needle = match left >= SEARCHED_NODES {
        true => conditions
            .iter()
            .find_map(|each| Needle::new(&each.needle()?)),
        false => None,
    };
    let has_repeats = !conditions.is_empty() && rows >= ROWS_PER_NODE * all as f64;
    if left == all && needle.is_none() && !has_repeats {
        return Ok(None);
    }
    let mut node = Node::from(set);
    if let Some(needle) = needle {
        let needle = Box::new(needle);
        node.wrap(Operator::TextSearch { slot, needle });
    }
    node.filter(std::mem::take(conditions));
    Ok(Some(node))
}
