//! The typer's findings in the words of Cypher.
//!
//! Lowering makes a union of an arrow without a head, and an optional part of a property. Nobody wrote
//! those, so they must not be spoken of.

use wendb_query::algebra::Query;
use wendb_query::cypher::sites::arrows;
use wendb_typing::pattern::{Cause, DeadPart, Emptiness, PartKind, TypedPattern};
use wendb_typing::{Reason, quote};
use wendb_value::Span;

use crate::catalog::graph::Graph;
use crate::{Diagnostic, Result};

fn is_in_arrow(span: Span, text: &str, only_two_way: bool) -> bool {
    let around = arrows(text)
        .into_iter()
        .find(|it| it.range.start <= span.start && span.end <= it.range.end);
    around.is_some_and(|arrow| arrow.is_two_way() || !only_two_way)
}

/// [`TypedPattern::explain`]
pub fn explain(
    typed: &TypedPattern,
    emptiness: &Emptiness,
    text: &str,
    names: &[String],
) -> Reason {
    let span = emptiness.span;
    match &emptiness.cause {
        Cause::EveryBranch(first) if is_in_arrow(span, text, false) => {
            explain(typed, first, text, names)
        }
        Cause::NoRows if is_in_arrow(span, text, false) => Reason {
            span,
            message: "no relationship matches this".to_owned(),
        },
        Cause::NoRows => Reason {
            span,
            message: "this has no row".to_owned(),
        },
        Cause::NoMatch { path, .. }
            if !is_in_arrow(span, text, false) && path.target.variable().is_some() =>
        {
            let reason = typed.explain(emptiness, text, names);
            let key = quote(text, path.path.span);
            // The typer speaks of a step to the value, and here the user has written a condition.
            match reason.message.split_once(&format!("{key} leads to ")) {
                Some((_, rest)) => {
                    let kind = rest.split(", but").next().unwrap_or(rest);
                    Reason {
                        message: format!(
                            "{key} holds {kind}, and none of its values passes this condition"
                        ),
                        ..reason
                    }
                }
                None => reason,
            }
        }
        _ => typed.explain(emptiness, text, names),
    }
}

/// [`TypedPattern::dead_branches`]
pub fn dead_branches(typed: &TypedPattern, text: &str, names: &[String]) -> Vec<Reason> {
    in_words(typed, typed.dead_parts().iter(), text, names)
}

fn in_words<'a>(
    typed: &TypedPattern,
    parts: impl Iterator<Item = &'a DeadPart<'a>>,
    text: &str,
    names: &[String],
) -> Vec<Reason> {
    let put_in_words = |DeadPart { kind, emptiness }: &DeadPart| {
        let is_property = text[..emptiness.span.start].trim_end().ends_with('.');
        let consequence = match kind {
            PartKind::Branch if is_in_arrow(emptiness.span, text, true) => return None,
            PartKind::Branch => "this part of the `UNION` has no row",
            PartKind::Optional if is_property => "this property is always null",
            PartKind::Optional => "this optional pattern never matches",
            PartKind::Minus | PartKind::Exists => "this pattern never finds a match",
            PartKind::Aggregated => "there is nothing to aggregate",
        };
        let reason = explain(typed, emptiness, text, names);
        Some(Reason {
            message: format!("{consequence}: {}", reason.message),
            ..reason
        })
    };
    let mut reasons = Vec::from_iter(parts.filter_map(put_in_words));
    reasons.sort_by_key(|reason| reason.span.start);
    reasons.dedup();
    reasons
}

/// Warnings about the parts of `query` that never match, although it may have rows. A null or a `NOT` would
/// hide such a mistake. Those at an unknown name have a warning already.
pub fn idle_parts(graph: &Graph, text: &str, query: &Query) -> Result<Vec<Diagnostic>> {
    let typed = super::type_query(graph, query, &|| Ok(()))?;
    let is_aggregated = |part: &DeadPart| part.kind == PartKind::Aggregated;
    if typed.emptiness().is_some()
        || typed.dead_parts().iter().any(is_aggregated)
        || !query.context.warnings.is_empty()
    {
        return Ok(Vec::new());
    }
    // To ask for a value that no node has yet is no mistake.
    let lacks_a_value = |part: &DeadPart| matches!(&part.emptiness.cause, Cause::NoMatch { ends: [_, value], .. } if value.absent != 0 && value.classes.is_empty());
    let parts = typed
        .dead_parts()
        .iter()
        .filter(|part| !lacks_a_value(part));
    Ok(in_words(&typed, parts, text, &graph.class_names())
        .into_iter()
        .map(Diagnostic::from)
        .collect())
}
