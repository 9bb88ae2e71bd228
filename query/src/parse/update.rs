//! `INSERT DATA` and `DELETE DATA`, with triples as in SPARQL.

use super::finish;
use super::lexical::{Parsed, Source, expected, keyword, require, sign};
use crate::tree::{Edit, Update};

impl Source {
    /// Whether `input` is an update, by its first word after any prefixes.
    pub(super) fn is_update(&self, input: &str) -> bool {
        self.prefixes(input).is_ok_and(|(rest, _)| keyword(rest, "insert").or(keyword(rest, "delete")).is_some())
    }

    pub(super) fn update<'a>(&self, input: &'a str) -> Parsed<'a, Update> {
        let (mut input, prefixes) = self.prefixes(input)?;
        let mut edits = Vec::new();
        loop {
            let Some((rest, insert)) = [("insert", true), ("delete", false)]
                .into_iter()
                .find_map(|(word, insert)| Some((keyword(input, word)?, insert)))
            else {
                return expected(input, "`INSERT DATA` or `DELETE DATA`");
            };
            let Some(rest) = keyword(rest, "data") else { return expected(rest, "`DATA`") };
            let (rest, ()) = self.triples(require(rest, "{", "`{`")?.0, insert, &mut edits)?;
            match sign(rest, ";").filter(|after| self.is_update(after)) {
                Some(after) => input = after,
                None => return finish(rest, Update { prefixes, edits }, "`;` or the end of the statement"),
            }
        }
    }

    /// Up to and including the closing brace.
    fn triples<'a>(&self, mut input: &'a str, insert: bool, edits: &mut Vec<Edit>) -> Parsed<'a, ()> {
        while sign(input, "}").is_none() {
            let (rest, source) = self.constant(input, "a node or `}`")?;
            let (mut rest, mut label) = self.name(rest, "a label")?;
            input = loop {
                let (after, target) = self.constant(rest, "a node or a literal")?;
                edits.push(Edit { insert, source: source.clone(), label: label.clone(), target });
                let more = sign(after, ";");
                let after = more.unwrap_or(after);
                if let Some(next) = sign(after, ",").filter(|_| more.is_none()) {
                    rest = next;
                } else if let Some(next) = sign(after, ".").or(sign(after, "}").map(|_| after)) {
                    break next;
                } else if more.is_some() {
                    (rest, label) = self.name(after, "a label")?;
                } else {
                    return expected(after, "`.`, `;`, `,` or `}`");
                }
            };
        }
        require(input, "}", "`}`")
    }
}
