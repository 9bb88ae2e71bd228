//! Completing Cypher. The sign before the word and the bracket around it tell what can stand there.

use std::collections::BTreeSet;

use wendb_query::cypher::tokens::{KEYWORDS, Token, TokenKind, tokens};
use wendb_query::cypher::{AGGREGATES, Listing, PROCEDURES};
use wendb_value::cypher::{FUNCTIONS, spell};

use super::Completions;
use crate::Result;
use crate::catalog::graph::Graph;

pub fn complete(graph: &Graph, text: &str) -> Result<Completions> {
    let mut before = Vec::from_iter(tokens(text));
    let last = before
        .pop_if(|token| token.span.end == text.len() && !matches!(token.kind, TokenKind::Sign));
    if last
        .as_ref()
        .is_some_and(|token| !matches!(token.kind, TokenKind::Word))
    {
        return Ok(Completions::default());
    }
    let start = last.map_or(text.len(), |token| token.span.start);
    let typed = text[start..].to_lowercase();
    let mut candidates = words_after(graph, text, &before)?;
    candidates.retain(|word| {
        word.trim_start_matches('`')
            .to_lowercase()
            .starts_with(&typed)
    });
    Ok(Completions {
        start,
        candidates: candidates.into_iter().collect(),
    })
}

fn words_after(graph: &Graph, text: &str, before: &[Token]) -> Result<BTreeSet<String>> {
    let is_any = |token: &Token, signs: &[&str]| signs.iter().any(|sign| token.is(text, sign));
    let follows = |signs: &[&str]| before.last().is_some_and(|token| is_any(token, signs));
    let mut open = Vec::new();
    for token in before {
        if is_any(token, &["(", "[", "{"]) {
            open.push(&text[token.span.start..token.span.end]);
        } else if is_any(token, &[")", "]", "}"]) {
            open.pop();
        }
    }
    let listings: &[Listing] = match open[..] {
        _ if follows(&["."]) => &[Listing::NodeKeys, Listing::RelationshipKeys],
        [.., "(", "{"] if follows(&["{", ","]) => &[Listing::NodeKeys],
        [.., "[", "{"] if follows(&["{", ","]) => &[Listing::RelationshipKeys],
        [.., "{"] => &[],
        [.., "["] if follows(&[":", "|", "!"]) => &[Listing::Types],
        _ if follows(&[":", "|", "&", "!"]) => &[Listing::NodeLabels],
        _ => &[],
    };

    let so_far = &text[..before.last().map_or(0, |token| token.span.end)];
    let procedure = so_far
        .rsplit(char::is_whitespace)
        .next()
        .filter(|it| it.starts_with("db."));
    let procedures = PROCEDURES.iter().map(|known| known.1);
    if let Some(begun) = procedure.or(follows(&["CALL"]).then_some("")) {
        return Ok(procedures
            .filter_map(|name| Some(name.strip_prefix(begun)?.to_owned()))
            .collect());
    }
    let mut words = BTreeSet::new();
    for &listing in listings {
        words.extend(graph.words(listing)?.iter().map(|word| spell::name(word)));
    }
    if listings.is_empty() {
        let declared = before
            .array_windows()
            .filter(|[sign, _]| is_any(sign, &["(", "[", "AS"]));
        words.extend(declared.filter_map(|[_, variable]| variable.name(text).map(spell::name)));
        let functions = FUNCTIONS.iter().map(|known| known.name).chain(AGGREGATES);
        words.extend(KEYWORDS.into_iter().chain(functions).map(str::to_owned));
    }
    Ok(words)
}
