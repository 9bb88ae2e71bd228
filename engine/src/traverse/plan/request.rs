//! What the kernels are asked for: a path, and which of its matches are wanted.

use wendb_query::algebra::{Constant, Evidence, Name, Path};

use crate::Result;
use crate::catalog::names::{Bound, Names};

/// One path, whose names are not looked up yet.
#[derive(Clone)]
pub struct Request {
    pub path: Path,
    /// The prefixes that its names may have, besides the database's.
    pub prefixes: Vec<(String, String)>,
    pub shape: Shape<Constant>,
    /// What to show instead of the bare pairs.
    pub evidence: Option<Evidence>,
    /// The property whose sum the shown matches keep least.
    pub cost: Option<Name>,
}

/// Which matches of a path are wanted. `End` is a node, before or after it is looked up.
#[derive(Clone)]
pub enum Shape<End = Bound> {
    /// Every pair.
    Pairs,
    /// The nodes that it leads back to. The compiled path is that test.
    Loops,
    /// Where it leads from a node.
    From(End),
    /// From where it leads to a node. The compiled path is its inverse.
    To(End),
    /// Whether it leads from one node to another.
    Between(End, End),
}

impl Request {
    /// Asks for every pair that `path` relates.
    pub fn pairs(path: Path, prefixes: &[(String, String)]) -> Request {
        Request {
            path,
            prefixes: prefixes.to_vec(),
            shape: Shape::Pairs,
            evidence: None,
            cost: None,
        }
    }
}

impl<End> Shape<End> {
    /// The source and the target, where they are given.
    pub fn ends(&self) -> [Option<&End>; 2] {
        match self {
            Shape::Pairs | Shape::Loops => [None, None],
            Shape::From(source) => [Some(source), None],
            Shape::To(target) => [None, Some(target)],
            Shape::Between(source, target) => [Some(source), Some(target)],
        }
    }
}

impl Shape<Constant> {
    pub(super) fn look_up(&self, names: &mut Names) -> Result<Shape> {
        Ok(match self {
            Shape::Pairs => Shape::Pairs,
            Shape::Loops => Shape::Loops,
            Shape::From(source) => Shape::From(names.node(source)?),
            Shape::To(target) => Shape::To(names.node(target)?),
            Shape::Between(source, target) => {
                Shape::Between(names.node(source)?, names.node(target)?)
            }
        })
    }
}
