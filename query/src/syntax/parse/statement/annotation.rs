//! SPARQL 1.2's annotations, which give the properties of an edge: `a route b {| dist 5 |}`.

use super::Parser;
use super::triples::Place;
use crate::algebra::Name;
use crate::syntax::parse::lexical::{Parsed, expected, invalid, require, sign};
use crate::syntax::parse::path::comparison;
use crate::syntax::statement::{Annotation, Node, Variable};

impl Parser {
    /// The annotations that come next, of which there may be none.
    pub(super) fn annotations<'a>(
        &mut self,
        mut input: &'a str,
        place: Place,
    ) -> Parsed<'a, Vec<Annotation>> {
        let mut annotations = Vec::new();
        while let Some(inside) = sign(input, "{|") {
            let (rest, properties) = self.properties(inside, place)?;
            let (rest, relationship) = self.relationship(rest, place)?;
            let span = self.span(input, rest);
            annotations.push(Annotation {
                properties,
                relationship,
                span,
            });
            input = rest;
        }
        Ok((input, annotations))
    }

    /// The variable of the `AS ?r` that comes next, if one does.
    fn relationship<'a>(&self, input: &'a str, place: Place) -> Parsed<'a, Option<Variable>> {
        let Some(after) = self.keyword(input, "as").filter(|_| !self.is_sparql()) else {
            return Ok((input, None));
        };
        if place != Place::Pattern {
            let help = "`AS` names a relationship that a `WHERE` clause has matched";
            return invalid(
                input,
                "a record that is written cannot be given a name",
                help,
            );
        }
        match self.try_variable(after) {
            Some((rest, variable)) => Ok((rest, Some(variable))),
            None => expected(after, "a variable for the relationship"),
        }
    }

    /// Properties with their values, and the `|}` after them.
    fn properties<'a>(
        &mut self,
        mut input: &'a str,
        place: Place,
    ) -> Parsed<'a, Vec<(Name, Node)>> {
        let mut properties: Vec<(Name, Node)> = Vec::new();
        while sign(input, "|}").is_none() {
            if self.try_variable(input).is_some() {
                let help = "name each property; `wendb stats` lists them";
                return invalid(input, "a property cannot be a variable", help);
            }
            if place != Place::Data {
                self.source.spend(input)?;
            }
            let (rest, name) = self.label(input, "a property or `|}`")?;
            let is_repeated = properties.iter().any(|(other, _)| other.text == name.text);
            let (rest, value) = self.property_value(rest, place)?;
            if (is_repeated && place != Place::Pattern) || sign(rest, ",").is_some() {
                return invalid(
                    input,
                    "a record has one value for each property",
                    "put `;` between properties; a parallel edge gets a `{| … |}` of its own",
                );
            }
            properties.push((name, value));
            input = rest;
            if sign(input, ";").is_none() {
                break;
            }
            while let Some(after) = sign(input, ";") {
                input = after;
            }
        }
        Ok((require(input, "|}", "`;` or `|}`")?.0, properties))
    }

    fn property_value<'a>(&mut self, input: &'a str, place: Place) -> Parsed<'a, Node> {
        if let Some((rest, variable)) = self.variable_in(input, place)? {
            return Ok((rest, Node::Variable(variable)));
        }
        let value = self.constant(input, "the property's value");
        if value.is_err() && comparison(input).is_some() {
            return invalid(
                input,
                "after the target, a property is followed by its value, with no sign",
                "to compare, bind it for a `FILTER`, or test the step: `route{| dist < 500 |}`",
            );
        }
        value.map(|(rest, constant)| (rest, Node::Constant(constant)))
    }
}
