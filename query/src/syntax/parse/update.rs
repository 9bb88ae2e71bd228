//! `INSERT DATA` and `DELETE DATA`, with triples as in SPARQL.

use super::lexical::{Parsed, Source, expected, keyword, require, sign};

impl Source {
    /// Whether `input` is an update, by its first word after any prefixes.
    pub(super) fn is_update(&self, input: &str) -> bool {
        self.prefixes(input).is_ok_and(|(rest, _)| {
            keyword(rest, "insert")
                .or(keyword(rest, "delete"))
                .is_some()
        })
    }
}

/// Triples up to and including the closing brace. `end` reads a source or a target.
pub(super) fn triples<'a, E: Clone, L: Clone>(
    mut input: &'a str,
    end: impl Fn(&'a str, &'static str) -> Parsed<'a, E>,
    read_label: impl Fn(&'a str) -> Parsed<'a, L>,
    mut add: impl FnMut(E, L, E),
) -> Parsed<'a, ()> {
    while sign(input, "}").is_none() {
        let (rest, source) = end(input, "a node or `}`")?;
        let (mut rest, mut label) = read_label(rest)?;
        input = loop {
            let (after, target) = end(rest, "a node or a literal")?;
            add(source.clone(), label.clone(), target);
            let more = sign(after, ";");
            let after = more.unwrap_or(after);
            if let Some(next) = sign(after, ",").filter(|_| more.is_none()) {
                rest = next;
            } else if let Some(next) = sign(after, ".").or(sign(after, "}").map(|_| after)) {
                break next;
            } else if more.is_some() {
                (rest, label) = read_label(after)?;
            } else {
                return expected(after, "`.`, `;`, `,` or `}`");
            }
        };
    }
    require(input, "}", "`}`")
}
