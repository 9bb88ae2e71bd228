//! Which variables a pattern binds, and which it reads.

use std::collections::BTreeSet;

use super::{Expression, Operator, PathPattern, Pattern};

/// The first occurrence of each of `names`.
pub fn without_repeats<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = BTreeSet::new();
    let names = names.into_iter();
    names.filter(|&name| seen.insert(name)).collect()
}

fn borrowed(variables: &[String]) -> Vec<&str> {
    variables.iter().map(String::as_str).collect()
}

impl Pattern {
    /// The variables that are in scope, once each, in order of the text. No solution binds another.
    pub fn possible(&self) -> Vec<&str> {
        match &self.operator {
            Operator::Path(_) | Operator::Ordered(_) => {
                without_repeats(self.paths().iter().flat_map(PathPattern::variables))
            }
            Operator::Values(table) => borrowed(&table.variables),
            Operator::Project { variables, .. } => borrowed(variables),
            Operator::Minus { left, .. } => left.possible(),
            Operator::Extend {
                input, variable, ..
            } => without_repeats(input.possible().into_iter().chain([variable.as_str()])),
            Operator::Group {
                keys, aggregates, ..
            } => {
                let results = aggregates.iter().map(|aggregate| &aggregate.variable);
                without_repeats(keys.iter().chain(results).map(String::as_str))
            }
            _ => without_repeats(self.inputs().into_iter().flat_map(Pattern::possible)),
        }
    }

    /// Variables that every solution binds. A computed one is never among them.
    pub fn certain(&self) -> Vec<&str> {
        match &self.operator {
            Operator::Path(_) | Operator::Ordered(_) => self.possible(),
            Operator::Values(table) => (0..table.variables.len())
                .filter(|&column| table.rows.iter().all(|row| row[column].is_some()))
                .map(|column| table.variables[column].as_str())
                .collect(),
            Operator::LeftJoin { left, .. } | Operator::Minus { left, .. } => left.certain(),
            Operator::Union(branches) => branches
                .iter()
                .map(Pattern::certain)
                .reduce(|mut shared, more| {
                    shared.retain(|name| more.contains(name));
                    shared
                })
                .unwrap_or_default(),
            Operator::Project { input, variables }
            | Operator::Group {
                input,
                keys: variables,
                ..
            } => {
                let mut kept = input.certain();
                kept.retain(|name| variables.iter().any(|variable| variable == name));
                kept
            }
            _ => without_repeats(self.inputs().into_iter().flat_map(Pattern::certain)),
        }
    }
}

impl Expression {
    /// Each occurrence of a variable, apart from those in an `EXISTS`.
    pub fn variables(&self) -> Vec<&str> {
        let parts = self.with_nested().into_iter();
        parts
            .filter_map(|part| match part {
                Expression::Variable(name) | Expression::Bound(name) => Some(name.as_str()),
                _ => None,
            })
            .collect()
    }
}
