//! `PATH ?p MODE BY cost { source path target }`
//!
//! `path` is no reserved word. `path ?p ?x` is still a triple about a node of that name, and after
//! a `;` it is always a label.

use super::Parser;
use super::triples::opens_block;
use crate::algebra::{Name, PathMode};
use crate::syntax::parse::lexical::{Parsed, expected, invalid, sign, skip, word};
use crate::syntax::statement::{Element, Group, NamedPath, Triple, Verb};
use crate::syntax::tokens::tokens;
use crate::syntax::words::PATH_MODE_WORDS;

const MODES: &str = "`{`, or a mode: `ALL SHORTEST`, `SHORTEST 3`, `SIMPLE` or `TRAIL`";

impl Parser {
    /// Whether `input` begins with `PATH ?p` and can be nothing else, or is plainly meant so.
    pub(super) fn begins_named_path(&self, input: &str) -> bool {
        let Some(after) = self.keyword(input, "path").filter(|_| !self.is_sparql()) else {
            return false;
        };
        let is_in_capitals = skip(input).starts_with("PATH");
        let Some((rest, _)) = self.try_variable(after) else {
            return is_in_capitals && opens_block(after);
        };
        let Ok((after_word, _)) = self.source.label(rest, "") else {
            return opens_block(rest);
        };
        // If it is a triple, that word is its target.
        let is_whole_triple = skip(after_word).starts_with(['.', ';', ',', '}', '(', '{'])
            || self.begins_other_element(after_word)
            || self.inside_unwind(after_word).is_some();
        let is_plainly_meant = is_in_capitals || self.begins_with_any(rest, &PATH_MODE_WORDS);
        is_plainly_meant && (opens_block(after_word) || !is_whole_triple)
    }

    pub(super) fn named_path<'a>(&mut self, input: &'a str) -> Parsed<'a, Element> {
        let (rest, ()) = self.require_keyword(input, "path", "`PATH`")?;
        let Some((rest, variable)) = self.try_variable(rest) else {
            return expected(
                rest,
                "a variable for the path, as in `PATH ?p { a knows+ b }`",
            );
        };
        let (rest, mode) = self.path_mode(rest)?;
        let (braces, cost) = self.path_cost(rest)?;
        if sign(braces, "{").is_none() {
            return expected(
                braces,
                match (mode, cost) {
                    (PathMode::AnyShortest, None) => MODES,
                    (PathMode::AnyShortest, _) => "`{`; a mode stands before `BY`",
                    _ => "`{` and a path",
                },
            );
        }
        let (rest, mut group) = self.group(braces)?;
        let Some(triple) = take_main_triple(&mut group, braces) else {
            let help = "put filters and other patterns after the `}`";
            return invalid(braces, "`PATH` takes one source, path and target", help);
        };
        match triple {
            Triple {
                verb: Verb::Variable(_),
                ..
            } => {
                let help = "write `_` for any label, and read `LABELS(?p)`";
                invalid(braces, "a label in `PATH` cannot be a variable", help)
            }
            Triple {
                annotation: Some(_),
                ..
            } => {
                let help =
                    "read them as in `ALONG(?p, km)`, or test them as in `route{| km < 500 |}+`";
                invalid(braces, "`PATH` cannot bind the properties of a step", help)
            }
            triple => {
                let named = NamedPath {
                    variable,
                    mode,
                    cost,
                    triple,
                };
                group.elements.push(Element::NamedPath(Box::new(named)));
                Ok((rest, Element::Union(vec![group])))
            }
        }
    }

    fn path_mode<'a>(&self, input: &'a str) -> Parsed<'a, PathMode> {
        if let Some(after) = self.keyword(input, "all") {
            let (rest, ()) = self.require_keyword(after, "shortest", "`SHORTEST` after `ALL`")?;
            Ok((rest, PathMode::AllShortest))
        } else if let Some(after) = self.keyword(input, "shortest") {
            match word(skip(after)).map(|(rest, digits)| (rest, digits.parse())) {
                Ok((rest, Ok(paths @ 1..))) => Ok((rest, PathMode::Shortest(paths))),
                _ => {
                    let help = "write `SHORTEST 3` or `ALL SHORTEST`; with no mode, `PATH` gives one shortest path";
                    invalid(after, "`SHORTEST` needs a number of paths, from 1", help)
                }
            }
        } else if let Some(rest) = self.keyword(input, "simple") {
            Ok((rest, PathMode::Simple))
        } else if let Some(rest) = self.keyword(input, "trail") {
            Ok((rest, PathMode::Trail))
        } else {
            Ok((input, PathMode::AnyShortest))
        }
    }

    fn path_cost<'a>(&mut self, input: &'a str) -> Parsed<'a, Option<Name>> {
        let Some(after) = self.keyword(input, "by") else {
            return Ok((input, None));
        };
        let (rest, cost) = self.label(after, "the property to add up, as in `BY km`")?;
        Ok((rest, Some(cost)))
    }
}

/// Takes the one triple out of `group`, which begins `text`. It may have others only in brackets
/// that stand for an end, as in `[ code "AUS" ] route+ ?x`.
fn take_main_triple(group: &mut Group, text: &str) -> Option<Triple> {
    let text = skip(text);
    let is_in_brackets = |triple: &Triple| {
        let verb = match &triple.verb {
            Verb::Path(path) => path.span,
            Verb::Variable(variable) => variable.span,
        };
        let before = text
            .get(..verb.start.saturating_sub(group.span.start))
            .unwrap_or_default();
        let count = |sign| {
            tokens(before)
                .filter(|(span, _)| &before[span.clone()] == sign)
                .count()
        };
        count("[") > count("]")
    };
    let is_main =
        |element: &mut Element| !matches!(element, Element::Triple(it) if is_in_brackets(it));
    match <[_; 1]>::try_from(Vec::from_iter(group.elements.extract_if(.., is_main))) {
        Ok([Element::Triple(main)]) => Some(main),
        _ => None,
    }
}
