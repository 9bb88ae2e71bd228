//! Where the repeats that SPARQL keeps, and the native language drops, can change a number.
//!
//! `SELECT (COUNT(*) AS ?n) { :aus :route/:country ?c }` counts routes in SPARQL, and countries in
//! the native language. Someone who pastes such a statement should be told.

use wendb_value::Span;

use crate::algebra::{AggregateFunction, Form, Operator, Pattern, Role, Variable};
use crate::{Language, parse_query};

/// If `text` is valid SPARQL, and a count, a sum or a slice of it could differ between the two
/// languages: the place of the first such.
pub fn where_languages_differ(text: &str) -> Option<Span> {
    let query = parse_query(text, Language::Sparql).ok()?;
    let mut patterns = query.pattern.with_nested().into_iter();
    patterns.find_map(|pattern| match &pattern.operator {
        Operator::Group {
            input, aggregates, ..
        } if may_repeat(input) => {
            let counting = aggregates.iter().find(|aggregate| {
                use AggregateFunction::{Max, Min, Sample};
                !aggregate.distinct && !matches!(aggregate.function, Min | Max | Sample)
            });
            counting.map(|aggregate| aggregate.span)
        }
        Operator::Slice {
            input,
            offset,
            limit,
        } => {
            let is_asked = query.form == Form::Ask && std::ptr::eq(pattern, &query.pattern);
            let keeps_several = limit.as_ref().is_some_and(|limit| limit.given() > Some(1));
            let cuts = offset.given() > Some(0) || (!is_asked && keeps_several);
            (cuts && may_repeat(input)).then_some(pattern.span)
        }
        _ => None,
    })
}

/// Whether a pattern of SPARQL's may have two solutions that are one in the native language.
fn may_repeat(pattern: &Pattern) -> bool {
    match &pattern.operator {
        Operator::Distinct(_) | Operator::Group { .. } => false,
        Operator::Union(_) => true,
        Operator::Path(path) => path
            .variables()
            .any(|variable| variable.role() == Role::Via),
        Operator::Values(table) => {
            let spelled = |row: &Vec<_>| -> Option<Vec<String>> {
                let cells = row.iter().map(Option::as_ref);
                cells.map(|cell| cell.map(ToString::to_string)).collect()
            };
            let mut seen = std::collections::HashSet::new();
            let mut rows = table.rows.iter();
            table.rows.len() > 1 && rows.any(|row| spelled(row).is_none_or(|row| !seen.insert(row)))
        }
        Operator::Project { input, variables } => {
            let mut needed = identifying(input).into_iter();
            may_repeat(input) || needed.any(|name| !variables.contains(name))
        }
        Operator::Minus { left, .. } => may_repeat(left),
        _ => pattern.inputs().into_iter().any(may_repeat),
    }
}

/// Variables whose values decide those of all the others.
fn identifying(pattern: &Pattern) -> Vec<&Variable> {
    match &pattern.operator {
        Operator::Group { keys, .. } => keys.iter().collect(),
        Operator::Extend { input, .. }
        | Operator::Filter { input, .. }
        | Operator::Order { input, .. } => identifying(input),
        _ => pattern.possible(),
    }
}
