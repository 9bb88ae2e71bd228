//! The patterns between `{` and `}`.

use super::Parser;
use super::triples::Place;
use crate::algebra::Constant;
use crate::syntax::parse::lexical::{Parsed, expected, invalid, require, sign, skip, unsupported};
use crate::syntax::statement::{Element, Group, Values, Variable};

pub(super) const ONE_GRAPH: &str = "a database is one graph, and has no named graphs";

/// What rdflib calls the default graph. It puts each block of an update in a `GRAPH` of this name.
const DEFAULT_GRAPH: &str = "urn:x-rdflib:default";

/// The words that begin anything but triples.
const ELEMENT_WORDS: [&str; 9] = [
    "filter", "optional", "values", "bind", "minus", "select", "graph", "service", "lateral",
];

/// Those of them that are refused, each with what to do instead.
const REFUSED: [(&str, &str); 3] = [
    (
        "graph",
        "a database is one graph, and has no named graphs; a node of this name is written `<graph>`",
    ),
    (
        "service",
        "nothing is fetched; a node of this name is written `<service>`",
    ),
    ("lateral", "join the patterns in one group"),
];

impl Parser {
    pub(super) fn begins_other_element(&self, input: &str) -> bool {
        self.begins_with_any(input, &ELEMENT_WORDS)
    }

    /// The input after `GRAPH` and the [name of the default graph](DEFAULT_GRAPH), if they come next.
    pub(super) fn after_default_graph<'a>(&mut self, input: &'a str) -> Option<&'a str> {
        let after = self.keyword(input, "graph").filter(|_| self.is_sparql())?;
        let (rest, name) = self.iri(after, "").ok()?;
        (name.text == DEFAULT_GRAPH).then_some(rest)
    }

    pub(super) fn group<'a>(&mut self, input: &'a str) -> Parsed<'a, Group> {
        let (inside, ()) = require(input, "{", "`{` and a pattern")?;
        let (rest, elements) = self.nested(input, |parser| {
            if parser.keyword(inside, "select").is_some() {
                parser.subquery(inside)
            } else {
                parser.elements(inside)
            }
        })?;
        let span = self.span(input, rest);
        Ok((rest, Group { elements, span }))
    }

    /// A `SELECT` and the brace that closes it.
    fn subquery<'a>(&mut self, input: &'a str) -> Parsed<'a, Vec<Element>> {
        let (rest, selection) = self.selection(input)?;
        let what = "`GROUP BY`, `HAVING`, `ORDER BY`, `LIMIT`, `OFFSET` or `}`";
        let (rest, ()) = require(rest, "}", what)?;
        Ok((rest, vec![Element::Subquery(Box::new(selection))]))
    }

    /// The parts of a group and the brace that closes it.
    fn elements<'a>(&mut self, mut input: &'a str) -> Parsed<'a, Vec<Element>> {
        let mut elements = Vec::new();
        loop {
            if let Some(rest) = sign(input, "}") {
                return Ok((rest, elements));
            }
            if let Some(inside) = self.inside_unwind(input) {
                self.source.spend(input)?;
                let (rest, element) = self.unwind(inside)?;
                elements.push(element);
                input = rest;
            } else if sign(input, "{").is_some()
                || self.begins_other_element(input)
                || self.begins_named_path(input)
            {
                self.source.spend(input)?;
                let (rest, element) = self.other_element(input)?;
                elements.push(element);
                input = rest;
            } else {
                (input, ()) = self.triples(input, Place::Pattern, &mut elements)?;
                if !self.ends_triples(input, Place::Pattern)
                    && self.inside_unwind(input).is_none()
                    && !self.begins_named_path(input)
                {
                    return expected(input, "`.`, `;`, `,` or `}`");
                }
            }
            input = sign(input, ".").unwrap_or(input);
        }
    }

    fn other_element<'a>(&mut self, input: &'a str) -> Parsed<'a, Element> {
        if let Some(after) = self.after_default_graph(input) {
            let (rest, group) = self.group(after)?;
            return Ok((rest, Element::Union(vec![group])));
        }
        for (word, help) in REFUSED {
            if self.keyword(input, word).is_some() {
                return unsupported(input, help);
            }
        }
        if self.keyword(input, "select").is_some() {
            let help = "write it as `{ SELECT … }`";
            return invalid(input, "a subquery needs braces of its own", help);
        }
        if self.begins_named_path(input) {
            self.named_path(input)
        } else if let Some(after) = self.keyword(input, "filter") {
            let (rest, condition) = self.constraint(after)?;
            Ok((rest, Element::Filter(condition)))
        } else if let Some(after) = self.keyword(input, "optional") {
            let (rest, group) = self.group(after)?;
            Ok((rest, Element::Optional(group)))
        } else if let Some(after) = self.keyword(input, "minus") {
            let (rest, group) = self.group(after)?;
            Ok((rest, Element::Minus(group)))
        } else if let Some(after) = self.keyword(input, "bind") {
            let (rest, ()) = require(after, "(", "`(`, as in `BIND (?a + 1 AS ?b)`")?;
            let (rest, expression) = self.expression(rest)?;
            let (rest, variable) = self.alias(rest)?;
            Ok((rest, Element::Bind(expression, variable)))
        } else if let Some(after) = self.keyword(input, "values") {
            let (rest, values) = self.values(after)?;
            Ok((rest, Element::Values(values)))
        } else {
            self.union(input)
        }
    }

    /// The input after `UNWIND (`, unless that is a node and its path: `unwind (a|b) ?x`.
    pub(super) fn inside_unwind<'a>(&self, input: &'a str) -> Option<&'a str> {
        let after = self
            .keyword(input, "unwind")
            .filter(|_| !self.is_sparql())?;
        sign(after, "(").filter(|_| self.source.path(after, None).is_err())
    }

    /// `?list AS ?x)`, or `?list AS ?x AT ?i)`.
    fn unwind<'a>(&mut self, inside: &'a str) -> Parsed<'a, Element> {
        let (rest, list) = self.expression(inside)?;
        let (rest, ()) = self.require_keyword(rest, "as", "an operator, or `AS` and a variable")?;
        let (mut rest, item) = self.variable(rest)?;
        let mut position = None;
        if let Some(after) = self.keyword(rest, "at") {
            let (after, variable) = self.variable(after)?;
            position = Some(variable);
            rest = after;
        }
        let (rest, ()) = require(rest, ")", "`)`, or `AT` and a variable")?;
        Ok((
            rest,
            Element::Unwind {
                list,
                item,
                position,
            },
        ))
    }

    /// `AS ?x)`
    pub(super) fn alias<'a>(&self, input: &'a str) -> Parsed<'a, Variable> {
        let (rest, ()) =
            self.require_keyword(input, "as", "an operator, or `AS` and a variable")?;
        let (rest, variable) = self.variable(rest)?;
        Ok((require(rest, ")", "`)`")?.0, variable))
    }

    fn union<'a>(&mut self, mut input: &'a str) -> Parsed<'a, Element> {
        let mut groups = Vec::new();
        loop {
            let (rest, group) = self.group(input)?;
            groups.push(group);
            match self.keyword(rest, "union") {
                Some(after) => (input, ()) = self.source.spend(after)?,
                None => return Ok((rest, Element::Union(groups))),
            }
        }
    }

    /// What follows `VALUES`: `?x { 1 2 }`, or `(?x ?y) { (1 2) (3 UNDEF) }`.
    pub(super) fn values<'a>(&mut self, input: &'a str) -> Parsed<'a, Values> {
        let is_listed = sign(input, "(").is_some();
        let (rest, variables) = self.value_columns(input)?;
        let (mut rest, ()) = require(rest, "{", "`{`")?;
        let mut rows = Vec::new();
        while sign(rest, "}").is_none() {
            if is_listed {
                (rest, ()) = require(rest, "(", "`(` or `}`")?;
            }
            let mut row = Vec::new();
            for _ in &variables {
                let (after, value) = self.value(rest)?;
                row.push(value);
                rest = after;
            }
            if is_listed {
                (rest, ()) = require(rest, ")", "`)` after a value for each variable")?;
            }
            rows.push(row);
        }
        let rest = &skip(rest)[1..];
        let values = Values {
            variables,
            rows,
            span: self.span(input, rest),
        };
        Ok((rest, values))
    }

    fn value_columns<'a>(&self, input: &'a str) -> Parsed<'a, Vec<Variable>> {
        let Some(mut input) = sign(input, "(") else {
            let (rest, only) = self.variable(input)?;
            return Ok((rest, vec![only]));
        };
        let mut variables = Vec::new();
        while sign(input, ")").is_none() {
            self.source.spend(input)?;
            let (rest, variable) = self.variable(input)?;
            variables.push(variable);
            input = rest;
        }
        Ok((&skip(input)[1..], variables))
    }

    fn value<'a>(&mut self, input: &'a str) -> Parsed<'a, Option<Constant>> {
        if let Some(rest) = self.keyword(input, "undef") {
            return Ok((rest, None));
        }
        let (rest, value) = self.constant(input, "a value or `UNDEF`")?;
        Ok((rest, Some(value)))
    }
}
