//! A set of nodes that the planner has worked out, for a plan to start from or to check rows by.

use std::ops::Range;

use roaring::RoaringBitmap;
use wendb_typing::ClassSet;

use super::expression::Expression;
use super::plan::{Node, Operator};
use super::slots::Slot;
use crate::Result;

use crate::traverse::nodes::runs;

/// A set of at most this many ranges of ids is searched as a list of those.
const MOST_RANGES: usize = 32;

pub struct NodeSet {
    pub slot: Slot,
    pub nodes: RoaringBitmap,
    /// For `explain`, where the set comes from, such as "by the order of values".
    pub reason: String,
    /// The conditions that the set stands for. They are only shown.
    pub conditions: Vec<Expression>,
    /// If the set is all the nodes of some classes, those.
    pub classes: Option<ClassSet>,
    ranges: Option<Vec<Range<u32>>>,
}

impl NodeSet {
    pub fn new(slot: Slot, nodes: RoaringBitmap, reason: impl Into<String>) -> NodeSet {
        let ranges: Vec<_> = runs(&nodes).take(MOST_RANGES + 1).collect();
        NodeSet {
            slot,
            nodes,
            reason: reason.into(),
            conditions: Vec::new(),
            classes: None,
            ranges: (ranges.len() <= MOST_RANGES).then_some(ranges),
        }
    }

    #[inline]
    pub fn contains(&self, cell: u32) -> bool {
        match self.ranges.as_deref() {
            Some([only]) => only.contains(&cell),
            Some(ranges) => {
                let place = ranges.partition_point(|range| range.end <= cell);
                ranges.get(place).is_some_and(|range| range.start <= cell)
            }
            None => self.nodes.contains(cell),
        }
    }
}

impl From<NodeSet> for Node {
    fn from(set: NodeSet) -> Node {
        Node::leaf(Operator::Nodes(Box::new(set)))
    }
}

impl Node {
    /// Nodes of which every solution has one in `slot`: for `?a age ?n`, the targets of `age`.
    /// `None` if a solution may have none there, or a term that is no node. Paths must be compiled.
    pub fn nodes_in(&self, slot: Slot) -> Result<Option<RoaringBitmap>> {
        let of_inputs = || -> Result<Vec<Option<RoaringBitmap>>> {
            let inputs = self.inputs.iter();
            inputs.map(|input| input.nodes_in(slot)).collect()
        };
        Ok(match &self.operator {
            Operator::Nodes(set) if set.slot == slot => Some(set.nodes.clone()),
            Operator::Path(path) if path.compiled().absent_matches.is_none() => {
                match path.ends.iter().position(|end| end.slot() == Some(slot)) {
                    Some(end) => Some(path.compiled().plan.possible_ends(end == 1)?),
                    None => None,
                }
            }
            Operator::Join => of_inputs()?.into_iter().flatten().reduce(|a, b| a & b),
            Operator::Union => {
                let branches: Option<Vec<_>> = of_inputs()?.into_iter().collect();
                branches.and_then(|branches| branches.into_iter().reduce(|a, b| a | b))
            }
            Operator::Filter(_)
            | Operator::TextSearch { .. }
            | Operator::InOrder(_)
            | Operator::Extend { .. }
            | Operator::Unwind(_)
            | Operator::LeftJoin(_)
            | Operator::Minus { .. }
                if !self.operator.is_volatile() =>
            {
                self.inputs[0].nodes_in(slot)?
            }
            _ => None,
        })
    }
}
