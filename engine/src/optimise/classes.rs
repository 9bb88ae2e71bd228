//! What the rules that use classes share.
//!
//! A path's [`classes`](PathScan::classes) and an [`Operator::Nodes`] say different things. The
//! first says that other matches *may* be dropped, because something else in the statement would
//! drop them. The second *does* drop the other nodes. So a rule that takes out a pattern because the
//! classes imply it must leave a `Nodes` in its place.

use wendb_query::automaton::Hop;
use wendb_typing::ClassSet;

use super::node_set::NodeSet;
use super::path::PathScan;
use super::plan::{Node, Operator};
use super::slots::Slot;
use crate::Result;
use crate::catalog::class_range::ClassRange;
use crate::catalog::graph::Graph;

impl PathScan {
    /// The hop that leads away from end `from`, if the path is written as one label.
    pub fn hop_from(&self, from: usize) -> Option<Hop> {
        self.hop
            .map(|hop| if from == 0 { hop } else { hop.reversed() })
    }

    /// The end that is `slot`; the source if both are.
    pub fn end_of(&self, slot: Slot) -> Option<usize> {
        self.ends.iter().position(|end| end.slot() == Some(slot))
    }

    /// The classes that matter at one end, in a typed plan.
    pub fn classes_at(&self, end: usize) -> Option<&ClassSet> {
        self.classes.as_ref().map(|classes| &classes[end])
    }

    /// Makes it drop the matches whose node at `end` is in none of `classes`.
    pub fn keep_within(&mut self, end: usize, classes: &ClassSet, graph: &Graph) -> Result<()> {
        let classes = match &self.within[end] {
            Some(range) => range.classes.and(classes),
            None => classes.clone(),
        };
        self.within[end] = Some(ClassRange::new(graph, classes)?);
        Ok(())
    }
}

impl Node {
    /// Binds `slot` to each node of `classes`.
    pub fn of_classes(graph: &Graph, slot: Slot, classes: ClassSet) -> Result<Node> {
        let range = ClassRange::new(graph, classes)?;
        let mut set = NodeSet::new(slot, range.nodes(graph)?, "by class");
        set.classes = Some(range.classes);
        Ok(set.into())
    }

    /// The slot and the classes, if it is made by [`of_classes`](Self::of_classes).
    pub fn as_classes(&self) -> Option<(Slot, &ClassSet)> {
        match &self.operator {
            Operator::Nodes(set) => Some(set.slot).zip(set.classes.as_ref()),
            _ => None,
        }
    }

    /// If it is one path, joined at most with a set of classes for each end, those.
    pub fn as_path_between_classes(&self) -> Option<(&PathScan, [Option<&ClassSet>; 2])> {
        let inputs = self.joined();
        let path = inputs.iter().find_map(|input| match &input.operator {
            Operator::Path(path) => Some(path),
            _ => None,
        })?;
        let classes = path.ends.each_ref().map(|end| {
            let mut sets = inputs.iter().filter_map(Node::as_classes);
            sets.find(|set| Some(set.0) == end.slot()).map(|set| set.1)
        });
        let is_all = !path.is_unary() && inputs.len() == 1 + classes.iter().flatten().count();
        is_all.then_some((path, classes))
    }

    /// Its inputs if it is a join, and else itself.
    pub fn joined(&self) -> &[Node] {
        match self.operator {
            Operator::Join => &self.inputs,
            _ => std::slice::from_ref(self),
        }
    }

    /// The leaves that every one of its solutions extends a solution of.
    pub fn required_leaves(&self) -> Vec<&Node> {
        match self.operator {
            Operator::Join => self.inputs.iter().flat_map(Node::required_leaves).collect(),
            Operator::Filter(_)
            | Operator::InOrder(_)
            | Operator::Extend { .. }
            | Operator::Unwind(_)
            | Operator::LeftJoin(_)
            | Operator::Minus { .. }
            | Operator::Sort(_) => self.inputs[0].required_leaves(),
            Operator::Path(_) | Operator::Nodes(_) => vec![self],
            _ => Vec::new(),
        }
    }

    /// Classes such that only those solutions matter in which `slot` is a node of one of them.
    pub fn classes_that_matter(&self, slot: Slot) -> Option<ClassSet> {
        let of_leaf = |leaf: &Node| match &leaf.operator {
            // With no classes, it matches only a term that is no node.
            Operator::Path(path) => {
                let classes = path.classes_at(path.end_of(slot)?);
                classes.filter(|classes| !classes.is_empty()).cloned()
            }
            _ => leaf
                .as_classes()
                .filter(|own| own.0 == slot)
                .map(|own| own.1.clone()),
        };
        let each = self.required_leaves().into_iter().filter_map(of_leaf);
        each.reduce(|all, more| all.and(&more))
    }

    /// In a join, makes one of the sets of classes for each slot, and drops a set that an edge of
    /// the join implies. Says whether it did either.
    pub fn merge_class_sets(&mut self, graph: &Graph) -> Result<bool> {
        let is_set = |input: &Node| input.as_classes().is_some();
        if !matches!(self.operator, Operator::Join) || !self.inputs.iter().any(is_set) {
            return Ok(false);
        }
        let before = self.inputs.len();
        let mut kept: Vec<Node> = Vec::with_capacity(before);
        for input in std::mem::take(&mut self.inputs) {
            let merged = input.as_classes().and_then(|(slot, classes)| {
                kept.iter().enumerate().find_map(|(place, earlier)| {
                    let (_, known) = earlier.as_classes().filter(|known| known.0 == slot)?;
                    Some((place, slot, known.and(classes)))
                })
            });
            match merged {
                Some((place, slot, both)) => kept[place] = Node::of_classes(graph, slot, both)?,
                None => kept.push(input),
            }
        }
        let class_graph = graph.class_graph()?;
        for place in (0..kept.len()).rev() {
            let Some((slot, classes)) = kept[place].as_classes() else {
                continue;
            };
            let implies_it = |path: &PathScan| {
                let hop = path.end_of(slot).and_then(|end| path.hop_from(end));
                hop.is_some_and(|hop| class_graph.domain(hop).is_subset(classes))
            };
            let is_implied =
                |other: &Node| matches!(&other.operator, Operator::Path(path) if implies_it(path));
            if kept.iter().any(is_implied) {
                kept.remove(place);
            }
        }
        let changed = kept.len() < before;
        *self = Node::join(kept);
        Ok(changed)
    }
}
