//! A pattern that binds the path itself: `PATH ?p TRAIL { bike has+ ?part }`.
//!
//! A *path* here is a node and the relationships that lead on from it. So parallel relationships
//! make different paths, and two ways in which the expression can match one path do not.

use std::fmt::{self, Display, Formatter};

use super::{Name, Variable};

/// What stands between `PATH` and the braces.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NamedPath {
    /// Takes the path.
    pub variable: Variable,
    /// Which paths count.
    pub mode: PathMode,
    /// `BY km`: the shortest path is that with the least sum of this property.
    pub cost: Option<Name>,
    /// Whether the trails between two given ends come in order of length.
    pub is_by_length: bool,
}

/// Which of the paths between two ends are solutions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathMode {
    /// One of the shortest. It has no word.
    AnyShortest,
    /// `ALL SHORTEST`
    AllShortest,
    /// `SHORTEST 3`: so many of the simple ones, and no other is shorter.
    Shortest(u64),
    /// `SIMPLE`: each that repeats no node, though it may end where it began.
    Simple,
    /// `TRAIL`: each that repeats no relationship.
    Trail,
}

impl PathMode {
    /// Whether it goes by length, or by cost if one is given.
    pub fn prefers_short(self) -> bool {
        !matches!(self, PathMode::Simple | PathMode::Trail)
    }
}

impl Display for NamedPath {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "PATH ?{}", self.variable)?;
        match self.mode {
            PathMode::AnyShortest => Ok(()),
            PathMode::AllShortest => out.write_str(" ALL SHORTEST"),
            PathMode::Shortest(paths) => write!(out, " SHORTEST {paths}"),
            PathMode::Simple => out.write_str(" SIMPLE"),
            PathMode::Trail => out.write_str(" TRAIL"),
        }?;
        let mut cost = self.cost.iter();
        cost.try_for_each(|cost| write!(out, " BY {cost}"))
    }
}
