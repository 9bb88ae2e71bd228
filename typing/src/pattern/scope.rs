//! Mistakes with variables that need no graph to be seen.

use wendb_query::algebra::{Operator, Pattern, Query, Variable, without_repeats};
use wendb_value::Span;
use wendb_value::spelling::visible;

/// One such mistake.
pub struct ScopeWarning {
    /// What is wrong.
    pub message: String,
    /// The text that it is about, if that is one place.
    pub span: Option<Span>,
}

/// Warnings about variables that are read but never bound, and about each `MINUS` that shares no
/// variable with what it is taken from.
pub fn scope_warnings(query: &Query) -> Vec<ScopeWarning> {
    let mut bound = Vec::new();
    let mut read = query.form.variables();
    let mut warnings = Vec::new();
    for pattern in query.pattern.with_nested() {
        bound.extend(bound_by(pattern));
        read.extend(
            pattern
                .expressions()
                .into_iter()
                .flat_map(|expression| expression.variables()),
        );
        match &pattern.operator {
            Operator::Project { variables, .. }
            | Operator::Group {
                keys: variables, ..
            } => {
                read.extend(variables.iter());
            }
            Operator::Minus { left, right } => {
                let kept = left.possible();
                if !right
                    .possible()
                    .iter()
                    .any(|variable| kept.contains(variable))
                {
                    let message = "this `MINUS` removes nothing, because it shares no variable with the patterns before it; `FILTER NOT EXISTS` needs none";
                    warnings.push(ScopeWarning {
                        message: message.to_owned(),
                        span: Some(right.span),
                    });
                }
            }
            _ => {}
        }
    }
    bound.sort_unstable();
    for variable in without_repeats(read) {
        if !variable.is_hidden() && bound.binary_search(&variable).is_err() {
            warnings.push(ScopeWarning {
                message: format!("no pattern binds `?{}`", visible(variable.name())),
                span: None,
            });
        }
    }
    warnings
}

/// The variables that the operator of `pattern` itself gives values to.
fn bound_by(pattern: &Pattern) -> Vec<&Variable> {
    match &pattern.operator {
        Operator::Path(_)
        | Operator::Ordered(_)
        | Operator::Values(_)
        | Operator::Given(_)
        | Operator::Nodes(_)
        | Operator::LookUp(_) => pattern.possible(),
        Operator::Extend { variable, .. } => vec![variable],
        Operator::Unwind { item, position, .. } => vec![item, position],
        Operator::Group { aggregates, .. } => {
            aggregates.iter().map(|each| &each.variable).collect()
        }
        _ => Vec::new(),
    }
}
