//! Warnings about the properties that a statement reads along whole paths, by `BY` and `ALONG`.

use wendb_query::algebra::{
    Aggregate, AggregateFunction, Constant, Expression, Name, Operator, PathPattern, Query,
    Variable,
};
use wendb_value::functions::Function;

use crate::catalog::cost_property::CostProperty;
use crate::catalog::graph::Graph;
use crate::{Diagnostic, Result};

pub fn warnings(graph: &Graph, query: &Query) -> Result<Vec<Diagnostic>> {
    let property = |name| CostProperty::new(graph, &query.context.prefixes, name);
    if let (Some(cost), Some(pattern)) = (&query.cost, query.bare_path()) {
        return property(cost).warnings(&pattern.path);
    }
    let patterns = query.pattern.with_nested();
    let paths = patterns.iter().flat_map(|pattern| pattern.paths());
    let named: Vec<_> = paths
        .filter_map(|path| Some((path, path.named.as_ref()?)))
        .collect();
    let mut warnings = Vec::new();
    for (path, named) in &named {
        match &named.cost {
            Some(cost) if named.mode.prefers_short() => {
                warnings.extend(property(cost).warnings(&path.path)?)
            }
            Some(cost) => {
                let warning =
                    Diagnostic::new("`BY` changes nothing here, since this mode gives every path");
                let help = format!(
                    "to sort them, write `ORDER BY LIST_SUM(ALONG(?{}, {cost}))`",
                    named.variable
                );
                warnings.push(warning.at(cost.span).with_help(Some(help)));
            }
            None => {}
        }
    }
    for pattern in patterns.iter().filter(|_| !named.is_empty()) {
        if let Operator::Group { aggregates, .. } = &pattern.operator {
            warnings.extend(aggregates.iter().filter_map(sum_of_lists));
        }
        // Each with whether a null in it leaves what it is in without a value.
        let mut open = Vec::from_iter(pattern.expressions().into_iter().map(|it| (it, false)));
        while let Some((expression, needs_all)) = open.pop() {
            let is_fold = matches!(
                expression,
                Expression::Call(
                    Function::ListSum | Function::ListProduct | Function::ListAverage,
                    ..
                )
            );
            open.extend(expression.arguments().into_iter().map(|it| (it, is_fold)));
            let Some((variable, name)) = as_along(expression) else {
                continue;
            };
            let mut binders = named
                .iter()
                .filter(|(_, named)| named.variable == *variable);
            if let (Some((PathPattern { path, .. }, _)), None) = (binders.next(), binders.next()) {
                let mut property = CostProperty::new(graph, &query.context.prefixes, &name);
                warnings.extend(match property.unknown(path)? {
                    None if needs_all => property.lacking(path)?,
                    unknown => unknown,
                });
            }
        }
    }
    Ok(warnings)
}

/// The `?p` and the `km` of `ALONG(?p, km)`.
fn as_along(expression: &Expression) -> Option<(&Variable, Name)> {
    let Expression::Call(Function::Along, arguments, ..) = expression else {
        return None;
    };
    match &arguments[..] {
        [
            Expression::Variable(path),
            Expression::Constant(Constant::Literal { text, span, .. }),
        ] => Some((path, Name::bare(text, *span))),
        _ => None,
    }
}

fn sum_of_lists(aggregate: &Aggregate) -> Option<Diagnostic> {
    let (path, name) = as_along(aggregate.argument.as_ref()?)?;
    let warning =
        Diagnostic::new("`SUM` adds up rows, and `ALONG` gives each a list, so this has no value");
    let help = format!("the sum along one path is `LIST_SUM(ALONG(?{path}, {name}))`");
    (aggregate.function == AggregateFunction::Sum)
        .then(|| warning.at(aggregate.span).with_help(Some(help)))
}
