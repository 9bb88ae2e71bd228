//! A path in a plan: first as it was written, for the rules to rewrite, and then compiled.

use wendb_query::algebra::{Constant, Evidence, Name, Path, PathKind};
use wendb_query::automaton::Hop;
use wendb_typing::ClassSet;

use super::path_counts::PathCounts;
use super::planner::Planner;
use super::slots::Slot;
use crate::Result;
use crate::catalog::absent::matches_itself;
use crate::catalog::class_range::ClassRange;
use crate::traverse::plan::{Plan, Program, Request};

/// One end of a [`PathScan`].
#[derive(Clone, PartialEq)]
pub enum End {
    Slot(Slot),
    Constant(Constant),
}

/// A path between two ends. Wherever ends are numbered, 0 is the source and 1 the target.
pub struct PathScan {
    pub ends: [End; 2],
    pub path: Path,
    /// Takes the edge's label.
    pub label: Option<Slot>,
    /// In a typed plan, the classes at each end. Matches between others cannot reach the answer.
    pub classes: Option<[ClassSet; 2]>,
    /// If it is written as one label or its inverse, and the graph has that label, its hop.
    pub hop: Option<Hop>,
    /// For each end, the classes outside of which it drops its matches.
    pub within: [Option<ClassRange>; 2],
    /// An end that the seeds bind, and at whose nodes the path has at most one match that matters.
    pub column_of: Option<usize>,
    /// Whether it checks the order of an `ORDERED`, and is not joined.
    pub is_ordered: bool,
    /// Whether it is the step of a [`RecordScan`](super::RecordScan), and is read edge by edge.
    pub binds_records: bool,
    /// Whether it is that of a [`NamedPathScan`](super::NamedPathScan), and is followed step by step.
    pub is_named: bool,
    /// If so, the property that a search adds up.
    pub cost: Option<Name>,
    /// Whether seeds that differ only in where it starts may share one search.
    pub shares_searches: bool,
    /// Made by [`Planner::compile`], after which `path` must not change.
    pub(super) compiled: Option<CompiledPath>,
}

pub struct CompiledPath {
    /// Its place among the plan's compiled paths.
    pub number: usize,
    /// For all pairs of the path, whatever its ends are.
    pub plan: Plan,
    /// The cell of each end that is a constant.
    pub constants: [Option<u32>; 2],
    /// If one of those is not in the graph, whether the path relates it to itself all the same.
    pub absent_matches: Option<bool>,
    pub counts: PathCounts,
}

impl End {
    pub fn slot(&self) -> Option<Slot> {
        match self {
            End::Slot(slot) => Some(*slot),
            End::Constant(_) => None,
        }
    }
}

impl PathScan {
    pub fn new(ends: [End; 2], path: Path, classes: Option<[ClassSet; 2]>) -> PathScan {
        PathScan {
            ends,
            path,
            label: None,
            classes,
            hop: None,
            within: [None, None],
            column_of: None,
            is_ordered: false,
            binds_records: false,
            is_named: false,
            cost: None,
            shares_searches: false,
            compiled: None,
        }
    }

    /// The slots of its source, label and target, where it has them.
    pub fn slots(&self) -> impl Iterator<Item = Slot> + use<> {
        let slots = [self.ends[0].slot(), self.label, self.ends[1].slot()];
        slots.into_iter().flatten()
    }

    /// Whether it only tests one variable, as `?x p+ ?x` does.
    pub fn is_unary(&self) -> bool {
        self.label.is_none() && !self.binds_records && !self.is_named && self.is_closed()
    }

    /// Whether one variable stands at both its ends.
    pub fn is_closed(&self) -> bool {
        self.ends[0].slot().is_some() && self.ends[0] == self.ends[1]
    }

    pub fn compiled(&self) -> &CompiledPath {
        let compiled = self.compiled.as_ref();
        compiled.expect("paths are compiled before they are costed or run")
    }

    pub(super) fn compiled_mut(&mut self) -> &mut CompiledPath {
        let compiled = self.compiled.as_mut();
        compiled.expect("paths are compiled before they are costed or run")
    }

    pub(super) fn compile(&mut self, planner: &mut Planner) -> Result<()> {
        if self.compiled.is_some() {
            return Ok(());
        }
        let path = if self.is_unary() && !self.is_ordered {
            looped(self.path.clone())
        } else {
            self.path.clone()
        };
        let mut request = Request::pairs(path, &planner.query.context.prefixes);
        request.evidence = self.is_named.then_some(Evidence::Paths);
        request.cost = self.cost.clone();
        let mut plan = Plan::new(planner.graph, "", request, false)?;
        let mut constants = [None; 2];
        let mut absent_matches = None;
        for (end, cell) in self.ends.iter().zip(&mut constants) {
            if let End::Constant(constant) = end {
                let bound = planner.names.find_node(constant)?;
                if bound.node.is_none() {
                    absent_matches = Some(matches_itself(&plan.path, &plan.constants, &bound.term));
                }
                *cell = Some(planner.constants.cell(bound));
            }
        }
        if self.label.is_some() {
            planner.number_labels()?;
        }
        if let Some(classes) = &self.classes {
            plan.type_between(classes.each_ref())?;
        }
        let compiled = CompiledPath {
            number: planner.next_path_number(),
            counts: PathCounts::of(&plan, constants)?,
            plan,
            constants,
            absent_matches,
        };
        for (end, classes) in compiled
            .required_classes()
            .into_iter()
            .flatten()
            .enumerate()
        {
            self.keep_within(end, classes, planner.graph)?;
        }
        self.compiled = Some(compiled);
        Ok(())
    }

    /// The hop that leads away from end `from`, if the path is just that.
    pub fn only_hop(&self, from: usize) -> Option<Hop> {
        let program = self.compiled().program(from);
        program.only_hop().filter(|_| self.label.is_none())
    }
}

impl CompiledPath {
    /// The program that starts from end `from`.
    pub fn program(&self, from: usize) -> &Program {
        self.plan.program(self.plan.path.root(), from == 1)
    }

    /// The classes that each end must be checked for, if any.
    ///
    /// Typing may have dropped a test that holds at all the classes that the path was typed for.
    /// Its programs would then also match at nodes of other classes, where the test may fail.
    pub fn required_classes(&self) -> Option<[&ClassSet; 2]> {
        let path = &self.plan.path;
        let has_tests = !(path.conditions.is_empty() && path.operators.is_empty());
        self.plan.typed_ends().filter(|_| has_tests)
    }
}

/// The path that relates to itself each node that `path` leads back to.
pub fn looped(path: Path) -> Path {
    if matches!(path.kind, PathKind::Test(_)) {
        return path;
    }
    let span = path.span;
    let identity = Path {
        kind: PathKind::Identity,
        span,
    };
    Path {
        kind: PathKind::Intersection(Box::new(path), Box::new(identity)),
        span,
    }
}
