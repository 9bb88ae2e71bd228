//! Warnings about the properties that a statement reads along whole paths, by `BY` and `ALONG`.

use wendb_query::algebra::{Constant, Expression, Name, PathPattern, Query};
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
    let mut open: Vec<&Expression> = patterns.iter().flat_map(|it| it.expressions()).collect();
    while let Some(expression) = open.pop().filter(|_| !named.is_empty()) {
        open.extend(expression.arguments());
        if let Expression::Call(Function::Along, arguments, ..) = expression
            && let [
                Expression::Variable(variable),
                Expression::Constant(Constant::Literal { text, span, .. }),
            ] = &arguments[..]
        {
            let binders = named
                .iter()
                .filter(|(_, named)| named.variable == *variable);
            if let [path] = binders
                .map(|(path, _)| *path)
                .collect::<Vec<&PathPattern>>()[..]
            {
                let name = Name::bare(text, *span);
                warnings.extend(
                    CostProperty::new(graph, &query.context.prefixes, &name).unknown(&path.path)?,
                );
            }
        }
    }
    Ok(warnings)
}
