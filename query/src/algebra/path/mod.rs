//! Paths: regular expressions over labels, with tests on the nodes and edges that they pass.
//!
//! A path keeps its operators, because the automata are built from them, and its spans, because
//! messages point into it. The parser of each language builds one directly.

mod print;
mod record_test;
mod visit;

use wendb_value::{Comparison, Span};

pub use self::record_test::{PreviousComparison, RecordTest};
pub use self::visit::Leaf;
use crate::algebra::{Constant, Name};

/// A binary relation on nodes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    /// The outermost operator.
    pub kind: PathKind,
    /// Where it stands, parentheses included.
    pub span: Span,
}

impl Path {
    /// One step forward along the edges with this label.
    pub fn label(name: Name) -> Path {
        Path {
            span: name.span,
            kind: PathKind::Label(name),
        }
    }

    /// Whether each of its matches is one edge, by its shape alone. It may have a test of properties.
    pub fn is_one_step(&self) -> bool {
        match &self.kind {
            PathKind::Tested(..) => true,
            PathKind::Inverse(inner) => inner.is_one_step(),
            PathKind::Union(parts) => parts.iter().all(Path::is_one_step),
            _ => crate::is_step(self),
        }
    }

    /// It and the paths that it goes through. Those in a test, and the operands of `&`, `except`
    /// and `~`, are walked by themselves and are not among them.
    pub fn walked_parts(&self) -> Vec<&Path> {
        let mut parts = Vec::new();
        let mut open = vec![self];
        while let Some(part) = open.pop() {
            parts.push(part);
            match &part.kind {
                PathKind::Inverse(inner) | PathKind::Repeat(inner, ..) => open.push(inner),
                PathKind::Sequence(inner) | PathKind::Union(inner) => open.extend(inner),
                _ => {}
            }
        }
        parts
    }

    /// Whether one of its own steps reads the step before, by `previous`. It then means something
    /// else if it is turned round, cut in two or made part of a longer path.
    pub fn looks_back(&self) -> bool {
        let is_such =
            |part: &Path| matches!(&part.kind, PathKind::Tested(_, it) if it.looks_back());
        self.walked_parts().into_iter().any(is_such)
    }

    /// The sign and the place of an operator on its way that no single walk matches, if it has one.
    pub fn unwalkable_part(&self) -> Option<(&'static str, Span)> {
        self.walked_parts().into_iter().find_map(|part| {
            let sign = match &part.kind {
                // `p & ()` is a test.
                PathKind::Intersection(left, right)
                    if left.kind != PathKind::Identity && right.kind != PathKind::Identity =>
                {
                    "`&`"
                }
                PathKind::Difference(..) => "`except`",
                PathKind::Complement(_) => "`~`",
                _ => return None,
            };
            Some((sign, part.span))
        })
    }
}

/// The operators of a [`Path`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PathKind {
    /// `knows`
    Label(Name),
    /// `_`
    Any,
    /// `!(a|^b)`; the flag marks a backward label.
    AnyBut(Vec<(Name, bool)>),
    /// `route{| dist < 500 |}`: a [single step](crate::is_step), along the edges that have a record
    /// which passes the test.
    Tested(Box<Path>, Box<RecordTest>),
    /// `()`
    Identity,
    /// `^p`
    Inverse(Box<Path>),
    /// `p/q`
    Sequence(Vec<Path>),
    /// `p|q`
    Union(Vec<Path>),
    /// `p & q`
    Intersection(Box<Path>, Box<Path>),
    /// `p except q`
    Difference(Box<Path>, Box<Path>),
    /// `~p`
    Complement(Box<Path>),
    /// `p*`, `p+`, `p?` and `p{m,n}`; no upper bound is `None`.
    Repeat(Box<Path>, u32, Option<u32>),
    /// `[t]`
    Test(Box<Test>),
}

/// A property of a node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Test {
    /// The outermost operator.
    pub kind: TestKind,
    /// Where it stands.
    pub span: Span,
}

/// The operators of a [`Test`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TestKind {
    /// `p`
    Exists(Path),
    /// `not t`
    Not(Box<Test>),
    /// `t and u`
    And(Vec<Test>),
    /// `t or u`
    Or(Vec<Test>),
    /// `is Person`
    Is(Name),
    /// `p >= 5`, `. = "x"`, `p = q`
    Compare(Side, Comparison, Side),
}

/// One side of a comparison.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Side {
    /// `.`, on either side.
    Here,
    /// The ends of a path, on either side.
    Path(Path),
    /// On the right only. A lone name may yet turn out to be a label.
    Constant(Constant),
    /// On the right only: a `$parameter` or the value put in its place, which is never a label.
    Parameter(Constant),
}
