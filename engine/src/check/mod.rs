//! What the types say of a statement.
//!
//! The typer is [`wendb_typing::pattern`]. This folder gives it a catalog, of a [stored] graph or
//! of a [declared] schema, and turns its findings into the library's reports.

mod basis;
pub mod cypher;
mod declared;
mod merged_ways;
pub mod output;
mod path_properties;
mod repair;
mod report;
mod stored;

use std::collections::BTreeSet;

use wendb_query::algebra::{Form, Operator, Pattern, Query};
use wendb_typing::pattern::{Emptiness, PartKind, TypedPattern, scope_warnings};
use wendb_typing::{Catalog, Place, Precision, Reason};

pub use self::basis::Basis;
use self::basis::WarningCatalog;
pub use self::merged_ways::note as merged_ways;
pub use self::repair::{Repairs, repairs};
pub use self::report::{Check, check};
use self::stored::StoredCatalog;
use crate::catalog::graph::Graph;
use crate::catalog::names::Interrupt;
use crate::catalog::warnings::SuspectName;
use crate::{Diagnostic, Result};

/// Types `query` by the classes of `graph`, quickly enough to do so before every run.
pub fn type_query<'q, 'g>(
    graph: &'g Graph,
    query: &'q Query,
    interrupt: Interrupt,
) -> Result<TypedPattern<'q, 'g>> {
    let mut catalog = StoredCatalog::new(graph, &query.context)?.interrupted_by(interrupt);
    TypedPattern::new(&mut catalog, &query.pattern, Precision::Quick)
}

/// Why `query`, which stands in `text`, has no answer or nothing to count, if the classes of
/// `graph` show that.
pub fn why_empty(graph: &Graph, text: &str, query: &Query) -> Result<Option<Diagnostic>> {
    if describes_a_constant(query) {
        return Ok(None);
    }
    let mut catalog = StoredCatalog::new(graph, &query.context)?;
    let typed = TypedPattern::new(&mut catalog, &query.pattern, Precision::Quick)?;
    let aggregated = typed
        .dead_parts()
        .iter()
        .find(|part| part.kind == PartKind::Aggregated)
        .filter(|_| aggregated_input(&query.pattern).is_some_and(|input| typed.is_empty(input)));
    let Some(emptiness) = typed.emptiness().or(aggregated.map(|part| &part.emptiness)) else {
        return Ok(None);
    };
    // For a bare path, the warning that one of its ends is not in the graph says it all.
    if let Some(path) = query.bare_path() {
        for constant in path.ends().into_iter().filter_map(|end| end.constant()) {
            if !catalog.constant_type(constant, Place::Template)?.is_node {
                return Ok(None);
            }
        }
    }
    Ok(Some(
        explain(query, &typed, emptiness, text, &graph.class_names()).into(),
    ))
}

/// `emptiness` in the words of the language of `query`.
fn explain(
    query: &Query,
    typed: &TypedPattern,
    emptiness: &Emptiness,
    text: &str,
    names: &[String],
) -> Reason {
    match query.is_cypher() {
        true => cypher::explain(typed, emptiness, text, names),
        false => typed.explain(emptiness, text, names),
    }
}

/// The same for the parts that never match.
fn dead_branches(query: &Query, typed: &TypedPattern, text: &str, names: &[String]) -> Vec<Reason> {
    match query.is_cypher() {
        true => cypher::dead_branches(typed, text, names),
        false => typed.dead_branches(text, names),
    }
}

/// Whether `query` is like `DESCRIBE ann ?x { … }`, which has edges even if its pattern has no
/// solution.
fn describes_a_constant(query: &Query) -> bool {
    matches!(&query.form, Form::Describe(nodes) if nodes.iter().any(|node| node.constant().is_some()))
}

/// The input of the statement's own aggregates, as opposed to a subquery's.
pub fn aggregated_input(pattern: &Pattern) -> Option<&Pattern> {
    match (&pattern.operator, &pattern.inputs()[..]) {
        (Operator::Group { input, .. }, _) => Some(input),
        (_, [only]) => aggregated_input(only),
        _ => None,
    }
}

/// The names in `query` that `graph` does not have, its variables that are of no use, and the like.
/// It stands in `text`.
///
/// The labels of a statement that a mapping has rewritten are not the user's own. The warnings
/// about those are then given as `instead_of_labels`.
pub fn warnings(
    graph: &Graph,
    text: &str,
    query: &Query,
    instead_of_labels: Option<&[Diagnostic]>,
) -> Result<Vec<Diagnostic>> {
    let mut catalog = StoredCatalog::new(graph, &query.context)?;
    wendb_typing::pattern::look_up_names(&mut catalog, &query.pattern)?;
    let mut warnings = Vec::new();
    match instead_of_labels {
        Some(given) => {
            catalog.forget_unknown_labels();
            warnings.extend_from_slice(given);
        }
        None => warnings.extend(merged_ways(Some(graph), text, query)?),
    }
    warnings.extend(catalog.warnings()?);
    warnings.extend(path_properties::warnings(graph, query)?);
    Ok(with_own_warnings(warnings, query))
}

/// The names in `query` that [`warnings`] would be about. This does not search for near spellings.
pub fn suspect_names(graph: &Graph, query: &Query) -> Result<Vec<SuspectName>> {
    let mut catalog = StoredCatalog::new(graph, &query.context)?;
    wendb_typing::pattern::look_up_names(&mut catalog, &query.pattern)?;
    Ok(catalog.suspects())
}

/// `warnings` and those that `query` earns without any graph, in order of the text.
pub fn with_own_warnings(mut warnings: Vec<Diagnostic>, query: &Query) -> Vec<Diagnostic> {
    warnings.extend(query.context.warnings.iter().cloned());
    let of_scopes = if query.is_cypher() {
        Vec::new()
    } else {
        scope_warnings(query)
    };
    warnings.extend(of_scopes.into_iter().map(|warning| match warning.span {
        Some(span) => Diagnostic::new(warning.message).at(span),
        None => Diagnostic::new(warning.message),
    }));
    warnings.sort_by_key(|warning| warning.span().map(|span| span.start));
    warnings.dedup();
    warnings
}

/// The labels that the classes of `graph` allow for the step at byte `offset` of the text of
/// `query`. `None` if no path is there.
pub fn labels_at(graph: &Graph, query: &Query, offset: usize) -> Result<Option<BTreeSet<u32>>> {
    let mut query = query.clone();
    Basis::Classes(graph).settle_numbers(&mut query)?;
    Ok(type_query(graph, &query, &|| Ok(()))?.labels_at(offset))
}
