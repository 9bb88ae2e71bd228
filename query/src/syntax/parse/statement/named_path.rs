//! `PATH ?p MODE BY cost { source path target }`
//!
//! `path` is no reserved word. `path ?p ?x` is still a triple about a node of that name.

use super::Parser;
use crate::algebra::{Name, PathMode};
use crate::syntax::parse::lexical::{Parsed, expected, invalid, sign, skip, word};
use crate::syntax::statement::{Element, NamedPath, Triple, Verb};
use crate::syntax::words::PATH_MODE_WORDS;

const MODES: &str = "`{`, or a mode: `ALL SHORTEST`, `SHORTEST 3`, `SIMPLE` or `TRAIL`";

impl Parser {
    /// Whether `input` begins with `PATH ?p` and can be nothing else, or is plainly meant so.
    pub(super) fn begins_named_path(&self, input: &str) -> bool {
        let Some(after) = self.keyword(input, "path").filter(|_| !self.is_sparql()) else {
            return false;
        };
        let Some((mut rest, _)) = self.try_variable(after) else {
            return sign(after, "{").is_some();
        };
        let is_plainly_meant =
            skip(input).starts_with("PATH") || self.begins_with_any(rest, &PATH_MODE_WORDS);
        // A triple has one word here, its target, and no group follows that without a keyword.
        let mut words = 0;
        while let Ok((after, _)) = self.source.label(rest, "") {
            if self.begins_other_element(rest) || self.inside_unwind(rest).is_some() {
                return false;
            }
            (rest, words) = (after, words + 1);
        }
        let opens_group = sign(rest, "{").is_some_and(|inside| !inside.starts_with('|'));
        words > 1 || opens_group && (words == 0 || is_plainly_meant)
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
            let is_bare = mode == PathMode::AnyShortest && cost.is_none();
            return expected(braces, if is_bare { MODES } else { "`{` and a path" });
        }
        let (rest, group) = self.group(braces)?;
        let Ok([Element::Triple(triple)]) = <[_; 1]>::try_from(group.elements) else {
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
                Ok((rest, Element::NamedPath(Box::new(named))))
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
