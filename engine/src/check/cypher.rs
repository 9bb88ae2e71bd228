//! The typer's findings in the words of Cypher.
//!
//! Lowering makes a union of an arrow without a head, and an optional part of a property. Nobody wrote
//! those, so they must not be spoken of.

use wendb_query::cypher::sites::arrows;
use wendb_typing::Reason;
use wendb_typing::pattern::{Cause, DeadPart, Emptiness, PartKind, TypedPattern};
use wendb_value::Span;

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
        _ => typed.explain(emptiness, text, names),
    }
}

/// [`TypedPattern::dead_branches`]
pub fn dead_branches(typed: &TypedPattern, text: &str, names: &[String]) -> Vec<Reason> {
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
    let mut reasons = Vec::from_iter(typed.dead_parts().iter().filter_map(put_in_words));
    reasons.sort_by_key(|reason| reason.span.start);
    reasons.dedup();
    reasons
}
