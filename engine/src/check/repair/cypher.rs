//! The edits of a statement of Cypher.

use std::ops::Range;

use wendb_query::cypher::Listing;
use wendb_query::cypher::sites::{Arrow, arrows};
use wendb_query::cypher::tokens::{Token, TokenKind, significant_tokens};
use wendb_query::syntax::tokens::joined;
use wendb_value::cypher::spell;

use super::Typed;
use super::edits::{Edit, changed_letters, cost};
use super::sites::{range, touch};
use crate::catalog::graph::Graph;
use crate::catalog::warnings::near_terms;
use crate::{Result, Term};

/// For a missing hop, only this many of the commonest types are tried.
const TYPES_TRIED: usize = 24;
/// This many near spellings of a string are tried.
const STRINGS_TRIED: usize = 2;

/// The kinds of time that stored values mostly have. No two of them compare.
const TIMES: [&str; 3] = ["date", "datetime", "localdatetime"];

pub fn on_one_line(statement: &str) -> String {
    joined(
        statement,
        significant_tokens(statement).map(|token| range(token.span)),
    )
}

/// Every edit of `from` that is worth typing.
pub fn edits(graph: &Graph, from: &Typed) -> Result<Vec<Edit>> {
    let text = &from.text[..];
    let (tokens, arrows) = (Vec::from_iter(significant_tokens(text)), arrows(text));
    let unknown = Vec::from_iter(
        from.query
            .context
            .warnings
            .iter()
            .filter_map(|it| it.span()),
    );
    let is_at_fault =
        |own: &Range<usize>| from.fault.as_ref().is_some_and(|fault| touch(fault, own));
    let mut edits = Vec::new();
    for token in &tokens {
        if unknown.contains(&range(token.span)) {
            edits.extend(respellings(graph, text, token)?);
        }
        edits.extend(other_values(graph, text, token)?);
    }
    for [owner, dot, key] in tokens.array_windows() {
        let is_suspect =
            unknown.contains(&range(key.span)) || is_at_fault(&range(owner.span.to(key.span)));
        if dot.is(text, ".") && is_suspect {
            edits.extend(other_owners(text, &tokens, &arrows, range(owner.span)));
        }
    }
    let types = commonest_types(graph)?;
    for arrow in &arrows {
        edits.extend(turned(text, arrow));
        edits.extend(added_hops(text, arrow, &types));
    }
    Ok(edits)
}

/// The names of the graph that are spelled nearly like `token`, which is none of them.
fn respellings(graph: &Graph, text: &str, token: &Token) -> Result<Vec<Edit>> {
    let written = token.name(text).unwrap_or_default();
    let mut edits = Vec::new();
    for listing in [
        Listing::NodeLabels,
        Listing::Types,
        Listing::NodeKeys,
        Listing::RelationshipKeys,
    ] {
        for known in graph
            .words(listing)?
            .iter()
            .filter(|known| *known != written)
        {
            let letters = changed_letters(&written.to_lowercase(), &known.to_lowercase());
            edits.extend(letters.map(|letters| Edit {
                mends_a_name: true,
                ..Edit::new(
                    range(token.span),
                    spell::name(known),
                    cost::RESPELL + cost::LETTER * letters as f64,
                )
            }));
        }
    }
    Ok(edits)
}

/// A number for a string and the reverse, a time for its text, and the strings that are spelled nearly alike.
fn other_values(graph: &Graph, text: &str, token: &Token) -> Result<Vec<Edit>> {
    let written = &text[range(token.span)];
    let edit = |text: String, cost| Edit::new(range(token.span), text, cost);
    Ok(match &token.kind {
        TokenKind::Integer(_) | TokenKind::Float(_) => {
            vec![edit(format!("'{written}'"), cost::NOTATION)]
        }
        TokenKind::Word if TIMES.contains(&written) => {
            let others = TIMES.into_iter().filter(|other| *other != written);
            others
                .map(|other| edit(other.to_owned(), cost::NOTATION))
                .collect()
        }
        TokenKind::String(value)
            if value.parse::<f64>().is_ok() || value.parse::<bool>().is_ok() =>
        {
            vec![edit(value.clone(), cost::RESPELL)]
        }
        TokenKind::String(value)
            if value.starts_with(|c: char| c.is_ascii_digit()) && value.contains('-') =>
        {
            let functions = TIMES.into_iter();
            functions
                .map(|function| edit(format!("{function}({written})"), cost::RESPELL))
                .collect()
        }
        TokenKind::String(value) => {
            let near = near_terms(graph, &Term::string(value), STRINGS_TRIED)?;
            near.iter()
                .map(|term| edit(spell::value(term.parts()), cost::NOTATION))
                .collect()
        }
        _ => Vec::new(),
    })
}

/// Each relationship and each node before `owner`, in its place. A relationship gets a variable if it has none.
fn other_owners(text: &str, tokens: &[Token], arrows: &[Arrow], owner: Range<usize>) -> Vec<Edit> {
    let is_free = |name: &String| !tokens.iter().any(|token| token.name(text) == Some(name));
    let numbered = (2..).map(|number| format!("r{number}"));
    let fresh = ["r".to_owned()]
        .into_iter()
        .chain(numbered)
        .find(is_free)
        .unwrap_or_default();
    let mut edits = Vec::new();
    for arrow in arrows
        .iter()
        .filter(|arrow| arrow.range.end < owner.start && !arrow.filler.is_empty())
    {
        let inside = arrow.filler.start + 1;
        edits.push(match arrow.variable.clone() {
            Some(variable) => Edit::new(owner.clone(), &text[variable], cost::THROUGH_LABEL),
            None => Edit::new(
                inside..owner.end,
                [&fresh, &text[inside..owner.start], &fresh].concat(),
                cost::THROUGH_LABEL,
            ),
        });
    }
    for [open, node, next] in tokens.array_windows() {
        let is_node = open.is(text, "(") && [":", ")", "{"].iter().any(|sign| next.is(text, sign));
        if is_node && node.span.end < owner.start && node.name(text).is_some() {
            edits.push(Edit::new(
                owner.clone(),
                &text[range(node.span)],
                cost::TURN + cost::LETTER,
            ));
        }
    }
    edits
}

fn turned(text: &str, arrow: &Arrow) -> Option<Edit> {
    let filler = &text[arrow.filler.clone()];
    let turned = match arrow.heads {
        [true, false] => format!("-{filler}->"),
        [false, true] => format!("<-{filler}-"),
        _ => return None,
    };
    Some(Edit::new(arrow.range.clone(), turned, cost::TURN))
}

/// Each with the cost of a hop along it.
fn commonest_types(graph: &Graph) -> Result<Vec<(String, f64)>> {
    let mut types = Vec::new();
    for (stored, label) in graph.store.labels().iter().zip(0..) {
        if graph.has_relationships(label)? {
            types.push((
                std::cmp::Reverse(stored.edges),
                spell::name(graph.word_for_label(&stored.name)),
            ));
        }
    }
    types.sort();
    let ranked = types.into_iter().take(TYPES_TRIED).enumerate();
    let cost = |rank| cost::ADD_HOP + cost::RARE_HOP * rank as f64 / TYPES_TRIED as f64;
    Ok(ranked.map(|(rank, (_, word))| (word, cost(rank))).collect())
}

/// One more hop before `arrow` or after it.
fn added_hops(text: &str, arrow: &Arrow, types: &[(String, f64)]) -> Vec<Edit> {
    let written = &text[arrow.range.clone()];
    let mut edits = Vec::new();
    for (word, cost) in types {
        for hop in [format!("-[:{word}]->"), format!("<-[:{word}]-")] {
            edits.push(Edit::new(
                arrow.range.clone(),
                format!("{hop}(){written}"),
                *cost,
            ));
            edits.push(Edit::new(
                arrow.range.clone(),
                format!("{written}(){hop}"),
                *cost,
            ));
        }
    }
    edits
}
