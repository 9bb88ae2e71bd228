//! Chooses the order of each join's inputs.
//!
//! From a first input, it always goes on with the one that multiplies the rows least. Each input is
//! tried as the first, and the order that makes the fewest rows in all is kept.

use crate::Result;
use crate::optimise::context::{Demand, Seeds};
use crate::optimise::cost::Size;
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator, SlotSet};

/// How much worse than its size a closure with no bound end counts, so that it is the last resort.
const UNANCHORED: f64 = 1e6;

/// An input that binds a new slot counts as at least this, so that those that only check go first.
const LEAST_GROWTH: f64 = 0.51;

/// A search for whole paths counts as giving this many for each seed at least. So it comes after a
/// pattern that gives its other end a few nodes, without which it might never finish.
const LEAST_PATHS: f64 = 64.0;

/// With more inputs than this, only the smallest is tried as the first.
const FULLY_TRIED: usize = 16;

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    planner.compile(root)?;
    root.rewrite_with_seeds(&Seeds::start(), &mut |node, seeds| {
        if !matches!(node.operator, Operator::Join) {
            return Ok(false);
        }
        *node = Node::join(std::mem::take(&mut node.inputs));
        if !matches!(node.operator, Operator::Join) {
            return Ok(false);
        }
        let sizes: Vec<Size> = node.inputs.iter().map(Size::of).collect();
        let order = best_order(&sizes, &seeds.possible).inputs;
        node.inputs = order
            .iter()
            .map(|&input| node.inputs[input].take())
            .collect();
        Ok(!order.is_sorted())
    })
}

/// About how many rows `node` makes in all, for a seed that binds `bound`, if its inputs are put in
/// the best order.
pub fn least_rows(node: &Node, bound: &SlotSet) -> f64 {
    let sizes: Vec<Size> = match node.operator {
        Operator::Join => node.inputs.iter().map(Size::of).collect(),
        _ => vec![Size::of(node)],
    };
    best_order(&sizes, bound).rows
}

struct Order {
    inputs: Vec<usize>,
    /// About how many rows its inputs make together, for one seed.
    rows: f64,
}

fn best_order(sizes: &[Size], bound: &SlotSet) -> Order {
    let mut best = greedy_order(sizes, bound, None);
    if sizes.len() <= FULLY_TRIED {
        let tried = best.inputs.first().copied();
        for first in (0..sizes.len()).filter(|&first| Some(first) != tried) {
            let other = greedy_order(sizes, bound, Some(first));
            if other.rows < best.rows {
                best = other;
            }
        }
    }
    best
}

fn greedy_order(sizes: &[Size], bound: &SlotSet, mut first: Option<usize>) -> Order {
    let mut left: Vec<usize> = (0..sizes.len()).collect();
    let mut bound = bound.clone();
    let mut order = Order {
        inputs: Vec::new(),
        rows: 0.0,
    };
    let mut rows: f64 = 1.0;
    loop {
        let growths = left.iter().map(|&input| growth(&sizes[input], &bound));
        let least = growths.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        // What can only come after another input cannot be the first.
        first.take_if(|first| !is_ready(&sizes[*first], &bound));
        let Some(place) = first.take().or(least.map(|least| least.0)) else {
            return order;
        };
        let input = left.remove(place);
        rows = (rows * growth(&sizes[input], &bound)).min(1e100);
        order.rows += rows * sizes[input].work_per_row(&bound);
        bound.extend(sizes[input].slots());
        order.inputs.push(input);
    }
}

fn is_ready(size: &Size, bound: &SlotSet) -> bool {
    size.needed.is_none_or(|slot| bound.contains(slot))
}

fn growth(size: &Size, bound: &SlotSet) -> f64 {
    let growth = size.growth(bound);
    if !is_ready(size, bound) {
        f64::INFINITY
    } else if size.is_check(bound) {
        growth
    } else if size.is_unanchored(bound) {
        growth.max(1.0) * UNANCHORED
    } else if size.path_ends.is_some() {
        growth.max(LEAST_PATHS)
    } else {
        growth.max(LEAST_GROWTH)
    }
}
