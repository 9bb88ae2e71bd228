//! A pattern that binds a path: `PATH ?p TRAIL { bike has+ ?part }`.
//!
//! It has a solution for each path, where a plain path has one for each pair. So it is an operator
//! of its own, which the rules that rewrite paths leave alone.

use wendb_query::algebra::{NamedPath, PathPattern};
use wendb_value::encoding::Parts;
use wendb_value::functions::Function;

use super::expression::{Expression, Kind};
use super::path::PathScan;
use super::plan::{Node, Operator};
use super::slots::Slot;
use crate::traverse::paths::Question;

pub struct NamedPathScan {
    /// The ends, and what leads from one to the other.
    pub ends: PathScan,
    pub question: Question,
    /// The slot of the path's variable.
    pub slot: Slot,
    /// What each row has besides its ends. That is only the whole path, until a rule asks for more.
    pub parts: Vec<(Slot, PathPart)>,
    /// As the user wrote it.
    pub text: String,
}

/// Something that a search can say of a path, or of all the paths between two ends.
#[derive(Clone, PartialEq)]
pub enum PathPart {
    Whole,
    Length,
    Nodes,
    Labels,
    Along(String),
    /// How many paths a row stands for.
    Count,
    /// The sum of their products, for this one of the properties of [`Question::tally`].
    SumOfProducts(usize),
}

impl NamedPathScan {
    /// `ends` has those of `pattern`, whose path goes in `slot`.
    pub(super) fn new(
        ends: PathScan,
        pattern: &PathPattern,
        named: &NamedPath,
        slot: Slot,
    ) -> Self {
        let is_closed = ends.is_closed();
        NamedPathScan {
            ends: PathScan {
                is_named: true,
                cost: named.cost.clone().filter(|_| named.mode.prefers_short()),
                ..ends
            },
            question: Question {
                is_by_length: named.is_by_length,

                ..Question::new(named.variable.name(), named.mode, is_closed)
            },
            slot,
            parts: vec![(slot, PathPart::Whole)],
            text: pattern.to_string(),
        }
    }

    /// The slots whose cells are not its ends.
    pub fn computed_slots(&self) -> impl Iterator<Item = Slot> + '_ {
        self.parts.iter().map(|(slot, _)| *slot)
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> + '_ {
        self.ends.slots().chain(self.computed_slots())
    }
}

impl Expression {
    /// If it is `LENGTH(?p)` or the like, the slot of `?p` and what it asks of that.
    pub fn as_path_part(&self) -> Option<(Slot, PathPart)> {
        let Kind::Call(function, _) = self.kind else {
            return None;
        };
        let part = match function {
            Function::Length => PathPart::Length,
            Function::Nodes => PathPart::Nodes,
            Function::Labels => PathPart::Labels,
            Function::Along => match self.arguments[1].constant()?.parts() {
                Parts::String(property) => PathPart::Along(property.to_owned()),
                _ => return None,
            },
            _ => return None,
        };
        Some((self.arguments[0].slot()?, part))
    }

    /// If it is `function` of `ALONG(?p, km)`, the slot of `?p` and that property.
    pub fn as_fold_along(&self, function: Function) -> Option<(Slot, String)> {
        match (&self.kind, self.arguments.first()?.as_path_part()?) {
            (Kind::Call(own, _), (slot, PathPart::Along(property))) if *own == function => {
                Some((slot, property))
            }
            _ => None,
        }
    }
}

impl Node {
    /// The `PATH`s below it that must match for it to have a row. One in an `OPTIONAL`, a `UNION` or
    /// a `DISTINCT` is not among them.
    pub fn required_named_paths(&mut self) -> Vec<&mut NamedPathScan> {
        let inputs = match &mut self.operator {
            Operator::NamedPath(scan) => return vec![scan],
            Operator::Join
            | Operator::Filter(_)
            | Operator::Extend { .. }
            | Operator::Unwind(_)
            | Operator::Sort(_) => &mut self.inputs[..],
            Operator::LeftJoin(_) | Operator::Minus { .. } => &mut self.inputs[..1],
            _ => &mut [],
        };
        inputs
            .iter_mut()
            .flat_map(Node::required_named_paths)
            .collect()
    }
}
