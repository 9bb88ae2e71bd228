//! The patterns between `{` and `}`.

use super::lexical::{
    Parsed, Source, expected, invalid, is_variable_char, keyword, require, sign, skip, unsupported,
    word,
};
use crate::syntax::pattern::{Element, Group, Triple};
use crate::syntax::spelling::is_keyword;
use crate::syntax::tree::{Constant, End, Path, PathKind};

/// What SPARQL has in a group and we do not, each with what to do instead.
const REFUSED: [(&str, &str); 6] = [
    ("minus", "write `FILTER NOT EXISTS { … }`"),
    (
        "bind",
        "put the expression in the `FILTER` or `ORDER BY` that uses it",
    ),
    (
        "graph",
        "a database is one graph; a node of this name is written `<graph>`",
    ),
    (
        "service",
        "nothing is fetched; a node of this name is written `<service>`",
    ),
    (
        "select",
        "there are no subqueries; join the patterns in one group",
    ),
    ("lateral", "join the patterns in one group"),
];

/// The label of a blank node that is the statement's own. Stored ones are labelled as in `_:f1-7`.
pub(super) fn blank_label(end: &End) -> Option<String> {
    let End::Constant(Constant::Name(name)) = end else {
        return None;
    };
    let label = name.text.strip_prefix("_:").filter(|_| !name.quoted)?;
    let scope = label
        .strip_prefix('f')
        .and_then(|rest| rest.split_once('-'));
    scope
        .is_none_or(|(number, _)| number.parse::<u64>().is_err())
        .then(|| name.text.clone())
}

impl Source {
    /// Whether the `[` that comes next opens a blank node, as in `[]` and `[ name ?n ]`, and not a test.
    pub(super) fn opens_blank_node(&self, mut input: &str) -> bool {
        for _ in 0..crate::limits::NESTING {
            let Some(inside) = sign(input, "[") else {
                break;
            };
            if inside.trim_start().starts_with([']', '?']) {
                return true;
            }
            match self.label(inside, "") {
                Ok((rest, name)) if name.quoted || !is_keyword(&name.text) => input = skip(rest),
                _ => return false,
            }
            if !input.starts_with('[') {
                let is_iri = input.starts_with('<')
                    && input
                        .split([' ', '\n', ']'])
                        .next()
                        .is_some_and(|iri| iri.contains('>'));
                return is_iri
                    || input.starts_with(['"', '\'', '$'])
                    || self.variable(input).is_ok()
                    || word(input).is_ok_and(|(_, word)| !is_keyword(word));
            }
        }
        false
    }

    pub(super) fn variable<'a>(&self, input: &'a str) -> Parsed<'a, String> {
        let name = sign(input, "?")
            .map(|after| &after[..after.len() - after.trim_start_matches(is_variable_char).len()]);
        match name.filter(|name| !name.is_empty()) {
            Some(name) => Ok((&skip(input)[1 + name.len()..], name.to_owned())),
            None if sign(input, "$").is_some() => invalid(
                input,
                "`$` marks a parameter, and a variable is needed here",
                "write it with `?`",
            ),
            None => expected(input, "a `?variable`"),
        }
    }

    /// A name for the blank node that begins `input`.
    pub(super) fn anonymous(&self, input: &str) -> String {
        format!("[{}]", self.span(input, "").start)
    }

    pub(super) fn group<'a>(&self, input: &'a str) -> Parsed<'a, Group> {
        let (mut rest, ()) = require(input, "{", "`{` and a pattern")?;
        self.nested(input, || {
            let mut elements = Vec::new();
            loop {
                if let Some(after) = sign(rest, "}") {
                    return Ok((after, Group(elements)));
                }
                let (after, needs_stop) = self.element(rest, &mut elements)?;
                rest = match sign(after, ".") {
                    Some(after) => after,
                    None if needs_stop && !ends_triples(after) => {
                        return expected(after, "`.`, `;`, `,` or `}`");
                    }
                    None => after,
                };
            }
        })
    }

    /// Says whether it read triples, which need a full stop before more of them.
    fn element<'a>(&self, input: &'a str, elements: &mut Vec<Element>) -> Parsed<'a, bool> {
        if let Some((_, help)) = REFUSED
            .iter()
            .find(|(word, _)| keyword(input, word).is_some())
        {
            return unsupported(input, help);
        }
        let (rest, element) = if let Some(after) = keyword(input, "filter") {
            if self.variable(after).is_ok() {
                return expected(after, "`(`, a function or `EXISTS`");
            }
            self.primary(after)
                .map(|(rest, condition)| (rest, Element::Filter(condition)))?
        } else if let Some(after) = keyword(input, "optional") {
            self.group(after)
                .map(|(rest, group)| (rest, Element::Optional(group)))?
        } else if let Some(after) = keyword(input, "values") {
            self.values(after)?
        } else if sign(input, "{").is_some() {
            let (mut next, mut groups) = (input, Vec::new());
            loop {
                self.spend(next)?;
                let (rest, group) = self.group(next)?;
                groups.push(group);
                match keyword(rest, "union") {
                    Some(after) => next = after,
                    None => break (rest, Element::Union(groups)),
                }
            }
        } else {
            let before = elements.len();
            let (rest, source) = self.term(input, "a pattern or `}`", elements)?;
            if elements.len() > before && ends_triples(rest) {
                return Ok((rest, true));
            }
            return self
                .verbs(rest, &source, elements)
                .map(|(rest, ())| (rest, true));
        };
        self.spend(input)?;
        elements.push(element);
        Ok((rest, false))
    }

    /// An end of a triple. A blank node in brackets adds its own triples to `elements`.
    fn term<'a>(
        &self,
        input: &'a str,
        what: &'static str,
        elements: &mut Vec<Element>,
    ) -> Parsed<'a, End> {
        if let Some(inside) = sign(input, "[") {
            let node = End::Variable(self.anonymous(input));
            let rest = if sign(inside, "]").is_some() {
                inside
            } else {
                self.nested(input, || self.verbs(inside, &node, elements))?
                    .0
            };
            return Ok((require(rest, "]", "`;` or `]`")?.0, node));
        }
        if sign(input, "(").is_some() {
            return invalid(
                input,
                "collections are not supported",
                "follow `rdf:rest*/rdf:first`",
            );
        }
        if sign(input, "<<").is_some() {
            return invalid(
                input,
                "quoted triples are not supported",
                "edges have no properties",
            );
        }
        let (rest, end) = self.end(input, what)?;
        Ok((rest, blank_label(&end).map_or(end, End::Variable)))
    }

    fn verbs<'a>(
        &self,
        mut input: &'a str,
        source: &End,
        elements: &mut Vec<Element>,
    ) -> Parsed<'a, ()> {
        loop {
            let braced = keyword(input, "ordered").and_then(|after| sign(after, "{"));
            if let Some(mut rest) = braced.filter(|inside| {
                !skip(inside).starts_with(|c: char| c == ',' || c.is_ascii_digit())
            }) {
                let mut triples = Vec::new();
                input = loop {
                    let (after, verb) = self.verb(rest)?;
                    let (after, triple) = self.triple(after, source, &verb, elements)?;
                    triples.push(triple);
                    match sign(after, ",") {
                        Some(next) => rest = next,
                        None => break require(after, "}", "`,` or `}`")?.0,
                    }
                };
                elements.push(Element::Ordered(triples));
            } else {
                let (mut rest, verb) = self.verb(input)?;
                input = loop {
                    let place = elements.len();
                    let (after, triple) = self.triple(rest, source, &verb, elements)?;
                    elements.insert(place, Element::Triple(triple));
                    match sign(after, ",") {
                        Some(next) => rest = next,
                        None => break after,
                    }
                };
            }
            let Some(after) = sign(input, ";") else {
                return Ok((input, ()));
            };
            input = after.trim_start_matches(|c: char| c == ';' || c.is_whitespace());
            if ends_triples(input) || sign(input, "]").is_some() {
                return Ok((input, ()));
            }
        }
    }

    fn verb<'a>(&self, input: &'a str) -> Parsed<'a, (Path, Option<String>)> {
        if sign(input, "?").is_some() {
            let (rest, label) = self.variable(input)?;
            if skip(rest).starts_with(['/', '|', '*', '+']) {
                return invalid(
                    input,
                    "a label variable cannot be part of a path",
                    "give it a pattern of its own",
                );
            }
            return Ok((
                rest,
                (
                    Path {
                        kind: PathKind::Any,
                        span: self.span(input, rest),
                    },
                    Some(label),
                ),
            ));
        }
        let (rest, path) = self.path(input, None)?;
        let before = input[..input.len() - rest.len()].strip_suffix('+');
        if before.is_some_and(|before| before.ends_with(char::is_whitespace))
            && rest.starts_with(|c: char| c.is_ascii_digit())
        {
            return invalid(
                rest,
                "the `+` before this number could be its sign or part of the path",
                "put a space after it, or leave it out",
            );
        }
        Ok((rest, (path, None)))
    }

    fn triple<'a>(
        &self,
        input: &'a str,
        source: &End,
        (path, label): &(Path, Option<String>),
        elements: &mut Vec<Element>,
    ) -> Parsed<'a, Triple> {
        self.spend(input)?;
        let (rest, target) = self.term(
            input,
            "an operator, or the path's target (a node or a `?variable`)",
            elements,
        )?;
        Ok((
            rest,
            Triple {
                ends: [source.clone(), target],
                path: path.clone(),
                label: label.clone(),
            },
        ))
    }

    pub(super) fn values<'a>(&self, input: &'a str) -> Parsed<'a, Element> {
        let list = sign(input, "(");
        let (mut rest, mut variables) = (list.unwrap_or(input), Vec::new());
        while if list.is_some() {
            sign(rest, ")").is_none()
        } else {
            variables.is_empty()
        } {
            self.spend(rest)?;
            let (after, name) = self.variable(rest)?;
            variables.push(name);
            rest = after;
        }
        let (mut rest, mut rows) = (
            require(
                if list.is_some() {
                    &skip(rest)[1..]
                } else {
                    rest
                },
                "{",
                "`{`",
            )?
            .0,
            Vec::new(),
        );
        let bracket = |input, bracket, what| {
            if list.is_some() {
                require(input, bracket, what).map(|(rest, ())| rest)
            } else {
                Ok(input)
            }
        };
        while sign(rest, "}").is_none() {
            let mut row = Vec::new();
            rest = bracket(rest, "(", "`(` or `}`")?;
            for _ in &variables {
                let given = || {
                    self.constant(rest, "a value or `UNDEF`")
                        .map(|(after, value)| (after, Some(value)))
                };
                let (after, value) =
                    keyword(rest, "undef").map_or_else(given, |after| Ok((after, None)))?;
                row.push(value);
                rest = after;
            }
            rest = bracket(rest, ")", "`)` after a value for each variable")?;
            rows.push(row);
        }
        Ok((&skip(rest)[1..], Element::Values(variables, rows)))
    }
}

/// Whether what comes next cannot go on with a list of triples.
fn ends_triples(input: &str) -> bool {
    let mut keywords = ["filter", "optional", "values"]
        .into_iter()
        .chain(REFUSED.map(|(word, _)| word));
    skip(input).starts_with(['.', '{', '}']) || keywords.any(|word| keyword(input, word).is_some())
}
