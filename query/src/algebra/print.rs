//! The leaves of the algebra as a user would write them, for plans and messages.

use std::fmt::{self, Display, Formatter};

use super::{Form, PathPattern, Query, TermPattern};
use crate::syntax::tree::{End, Statement};

impl Query {
    /// A [bare path](Query::is_bare_path) in the form that can be printed and read again.
    pub fn path_statement(&self) -> Option<Statement> {
        let pattern = self.bare_path()?;
        let [source, target] = pattern.ends().map(|end| match end {
            TermPattern::Variable(name) => End::Variable(name.clone()),
            TermPattern::Constant(constant) => End::Constant(constant.clone()),
        });
        let has_usual_ends = pattern.variables().eq(["source", "target"]);
        Some(Statement {
            prefixes: self.context.prefixes.clone(),
            count: self.count,
            evidence: match self.form {
                Form::Evidence(evidence) => Some(evidence),
                _ => None,
            },
            cost: self.cost.clone(),
            ends: (!has_usual_ends).then_some((source, target)),
            path: pattern.path.clone(),
        })
    }
}

impl Display for TermPattern {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            TermPattern::Variable(name) => write!(out, "?{name}"),
            TermPattern::Constant(constant) => constant.fmt(out),
        }
    }
}

impl Display for PathPattern {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match &self.label {
            Some(label) if !super::is_hidden(label) => {
                write!(out, "{} ?{label} {}", self.source, self.target)
            }
            _ => write!(out, "{} {} {}", self.source, self.path, self.target),
        }?;
        self.record
            .iter()
            .try_for_each(|record| write!(out, " {record}"))
    }
}
