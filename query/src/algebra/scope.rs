//! Which variables a pattern binds, and which it reads.

use std::collections::BTreeSet;

use super::{Expression, Operator, PathPattern, Pattern, Variable};

/// The first occurrence of each of `items`.
pub fn without_repeats<T: Copy + Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = BTreeSet::new();
    items
        .into_iter()
        .filter(|&item| seen.insert(item))
        .collect()
}

impl Pattern {
    /// The variables that are in scope, once each, in order of the text. No solution binds another.
    pub fn possible(&self) -> Vec<&Variable> {
        match &self.operator {
            Operator::Path(_) | Operator::Ordered(_) => {
                without_repeats(self.paths().iter().flat_map(PathPattern::variables))
            }
            Operator::Values(table) => table.variables.iter().collect(),
            Operator::Given(given) => given
                .columns
                .iter()
                .map(|it| &it.0)
                .chain([&given.position])
                .collect(),
            Operator::Nodes(variable) => vec![variable],
            Operator::LookUp(look_up) => vec![&look_up.key, &look_up.target],
            Operator::Project { variables, .. } => variables.iter().collect(),
            Operator::Minus { left, .. } => left.possible(),
            Operator::Extend {
                input, variable, ..
            } => without_repeats(input.possible().into_iter().chain([variable])),
            Operator::Unwind {
                input,
                item,
                position,
                ..
            } => without_repeats(input.possible().into_iter().chain([item, position])),
            Operator::Group {
                keys, aggregates, ..
            } => {
                let results = aggregates.iter().map(|aggregate| &aggregate.variable);
                without_repeats(keys.iter().chain(results))
            }
            _ => without_repeats(self.inputs().into_iter().flat_map(Pattern::possible)),
        }
    }

    /// Variables that every solution binds. A computed one is never among them.
    pub fn certain(&self) -> Vec<&Variable> {
        match &self.operator {
            Operator::Path(_) | Operator::Ordered(_) | Operator::Nodes(_) | Operator::LookUp(_) => {
                self.possible()
            }
            Operator::Values(table) => (0..table.variables.len())
                .filter(|&column| table.rows.iter().all(|row| row[column].is_some()))
                .map(|column| &table.variables[column])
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
                kept.retain(|name| variables.contains(name));
                kept
            }
            _ => without_repeats(self.inputs().into_iter().flat_map(Pattern::certain)),
        }
    }
}

impl Expression {
    /// Each occurrence of a variable, apart from those in a pattern.
    pub fn variables(&self) -> Vec<&Variable> {
        let parts = self.with_nested().into_iter();
        parts
            .filter_map(|part| match part {
                Expression::Variable(name) | Expression::Bound(name) => Some(name),
                _ => None,
            })
            .collect()
    }
}
