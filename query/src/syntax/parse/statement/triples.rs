//! Triples, with `;`, `,`, `[ … ]` and collections: in a pattern, a template or a block of data.

use wendb_value::Span;
use wendb_value::compound::Shape;

use super::Parser;
use super::group::ONE_GRAPH;
use super::terms::rdf;
use crate::algebra::{Constant, Name, Path, PathKind, Variables};
use crate::syntax::parse::compound::opening;
use crate::syntax::parse::lexical::{Parsed, expected, invalid, require, sign, skip, unsupported};
use crate::syntax::statement::{Element, Group, Node, Triple, Variable, Verb};

pub(super) const TARGET: &str = "an operator, or the path's target (a node or a `?variable`)";

/// Where triples stand, which decides what they may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// Paths, variables and `ORDERED`.
    Pattern,
    /// Labels, variables and Skolem terms.
    ConstructTemplate,
    /// Labels and variables.
    UpdateTemplate,
    /// Labels and constants.
    Data,
}

/// Whether a native `_:label` is a blank node of the statement's own. Stored ones are labelled as
/// in `_:f1-7`.
fn is_own_blank(name: &Name) -> bool {
    let stored = name
        .text
        .strip_prefix("_:f")
        .and_then(|rest| rest.split_once('-'));
    stored.is_none_or(|(file, _)| file.parse::<u64>().is_err())
}

/// Whether a `{` comes next that is not that of `{|`.
pub(super) fn opens_block(input: &str) -> bool {
    sign(input, "{").is_some_and(|inside| !inside.starts_with('|'))
}

/// Reads the `}` after a row of triples. All else that can end such a row is a `GRAPH`.
fn end_of_block(input: &str) -> Parsed<'_, ()> {
    match sign(input, "}") {
        Some(rest) => Ok((rest, ())),
        None => unsupported(input, ONE_GRAPH),
    }
}

fn label_verb(label: Name) -> Verb {
    Verb::Path(Path::label(label))
}

/// About how many bytes a copy of `node` takes.
fn weight(node: &Node) -> usize {
    match node {
        Node::Constant(constant) if let Some(word) = constant.word() => word.text.len(),
        _ => node.span().end - node.span().start,
    }
}

impl Parser {
    /// Triples in braces, with nothing else among them.
    pub(super) fn triples_block<'a>(
        &mut self,
        input: &'a str,
        place: Place,
    ) -> Parsed<'a, Vec<Triple>> {
        let (mut rest, ()) = require(input, "{", "`{` and triples")?;
        let mut elements = Vec::new();
        loop {
            (rest, ()) = self.triples_in_a_row(rest, place, &mut elements)?;
            let Some(block) = self.after_default_graph(rest) else {
                break;
            };
            (rest, ()) = require(block, "{", "`{` and triples")?;
            (rest, ()) = self.triples_in_a_row(rest, place, &mut elements)?;
            (rest, ()) = end_of_block(rest)?;
            rest = sign(rest, ".").unwrap_or(rest);
        }
        let triples = elements.into_iter().filter_map(|element| match element {
            Element::Triple(triple) => Some(triple),
            _ => None,
        });
        Ok((end_of_block(rest)?.0, triples.collect()))
    }

    /// The triples up to the next `}` or `GRAPH`.
    fn triples_in_a_row<'a>(
        &mut self,
        mut input: &'a str,
        place: Place,
        found: &mut Vec<Element>,
    ) -> Parsed<'a, ()> {
        while sign(input, "}").is_none() && !self.begins_named_graph(input) {
            let (after, ()) = self.triples(input, place, found)?;
            input = match sign(after, ".") {
                Some(next) => next,
                None if sign(after, "}").is_some() || self.begins_named_graph(after) => after,
                None => return expected(after, "`.`, `;`, `,` or `}`"),
            };
        }
        Ok((input, ()))
    }

    /// A block that is both a template and its pattern, as after `CONSTRUCT WHERE`.
    pub(super) fn template_and_pattern<'a>(
        &mut self,
        input: &'a str,
    ) -> Parsed<'a, (Vec<Triple>, Group)> {
        let (rest, triples) = self.triples_block(input, Place::UpdateTemplate)?;
        let pattern = Group {
            elements: triples.iter().cloned().map(Element::Triple).collect(),
            span: self.span(input, rest),
        };
        Ok((rest, (triples, pattern)))
    }

    /// In the native language, `graph` is a node unless a name and a brace follow it.
    fn begins_named_graph(&self, input: &str) -> bool {
        self.keyword(input, "graph").is_some_and(|after| {
            let after_name = self
                .path_end(after, &mut Variables::default(), "")
                .map(|(rest, _)| rest);
            self.is_sparql() || after_name.is_ok_and(opens_block)
        })
    }

    /// The triples that share one source.
    pub(super) fn triples<'a>(
        &mut self,
        input: &'a str,
        place: Place,
        found: &mut Vec<Element>,
    ) -> Parsed<'a, ()> {
        let what = match place {
            Place::Pattern => "a pattern or `}`",
            _ => "a node or `}`",
        };
        let before = found.len();
        let may_have_path = place == Place::Pattern && !self.is_sparql();
        let (rest, source) = match self
            .source
            .name_before_path(input)
            .filter(|_| may_have_path)
        {
            Some((rest, name)) => (rest, Node::Constant(name)),
            None => self.node(input, what, place, found)?,
        };
        // `[ name ?n ]` and `(1 2)` are triples by themselves.
        if found.len() > before && self.ends_triples(rest, place) {
            return Ok((rest, ()));
        }
        self.verbs(rest, &source, place, found)
    }

    /// Whether what comes next cannot go on with a list of triples.
    pub(super) fn ends_triples(&self, input: &str, place: Place) -> bool {
        skip(input).starts_with(['.', '{', '}'])
            || (place == Place::Pattern && self.begins_other_element(input))
            || self.begins_named_graph(input)
    }

    /// An end of a triple. One in brackets adds its own triples to `found`.
    fn node<'a>(
        &mut self,
        input: &'a str,
        what: &'static str,
        place: Place,
        found: &mut Vec<Element>,
    ) -> Parsed<'a, Node> {
        if let Some(inside) = sign(input, "[") {
            let node = self.anonymous(input, "");
            let mut rest = inside;
            if sign(inside, "]").is_none() {
                (rest, ()) =
                    self.nested(input, |parser| parser.verbs(inside, &node, place, found))?;
            }
            return Ok((require(rest, "]", "`;` or `]`")?.0, node));
        }
        if sign(input, "(").is_some() {
            return self.nested(input, |parser| parser.collection(input, place, found));
        }
        // In native data and templates, this is a name that begins with `<`.
        if sign(input, "<<").is_some() && (self.is_sparql() || place == Place::Pattern) {
            let help = "an edge's properties follow it, as in `?a <route> ?b {| <dist> ?d |}`";
            return invalid(input, "quoted triples are not supported", help);
        }
        if let Some((rest, variable)) = self.variable_in(input, place)? {
            return Ok((rest, Node::Variable(variable)));
        }
        if let Some((rest, blank)) = self.try_blank_label(input).filter(|_| self.is_sparql()) {
            return Ok((rest, Node::Blank(blank)));
        }
        let constant = match self.begins_skolem_like_list(input, place) {
            true => self.source.single_constant(input, what)?,
            false => self.constant(input, what)?,
        };
        match constant {
            (rest, constant) if self.is_sparql() => Ok((rest, Node::Constant(constant))),
            (rest, constant)
                if place == Place::ConstructTemplate
                    && rest.starts_with('(')
                    && let Some(function) = constant.word().cloned() =>
            {
                let (rest, arguments) = self.skolem_arguments(&rest[1..])?;
                Ok((rest, Node::Skolem(function, arguments)))
            }
            // In data, any label may be that of a stored node. The graph decides.
            (rest, Constant::Blank(name)) if place != Place::Data && is_own_blank(&name) => {
                let blank = Variable {
                    name: name.text,
                    span: name.span,
                };
                Ok((rest, Node::Blank(blank)))
            }
            (rest, constant) => Ok((rest, Node::Constant(constant))),
        }
    }

    /// Whether a Skolem term such as `List(?x)` comes next. A constant list has no variable.
    fn begins_skolem_like_list(&self, input: &str, place: Place) -> bool {
        place == Place::ConstructTemplate
            && !self.is_sparql()
            && opening(input).is_some_and(|opening| {
                opening.after_word.starts_with('(') && skip(opening.inside).starts_with(['?', ')'])
            })
    }

    /// A member of a collection. There `list (1)` is a name and then a collection, so only commas
    /// make a list.
    fn member<'a>(
        &mut self,
        input: &'a str,
        place: Place,
        found: &mut Vec<Element>,
    ) -> Parsed<'a, Node> {
        const WHAT: &str = "a member or `)`";
        let has_commas = || {
            let parsed = self.source.constant(input, WHAT);
            matches!(parsed, Ok((_, Constant::Compound { shape, items, .. }))
                if items.len() > usize::from(shape == Shape::List))
        };
        let is_name = !self.is_sparql()
            && opening(input).is_some()
            && !self.begins_skolem_like_list(input, place)
            && !has_commas();
        if !is_name {
            return self.node(input, WHAT, place, found);
        }
        let (rest, name) = self.source.single_constant(input, WHAT)?;
        Ok((rest, Node::Constant(name)))
    }

    /// The variable that comes next, if one does. It is a mistake in data.
    pub(super) fn variable_in<'a>(
        &self,
        input: &'a str,
        place: Place,
    ) -> Result<Option<(&'a str, Variable)>, nom::Err<super::Failure<'a>>> {
        let variable = self.try_variable(input);
        if variable.is_some() && place == Place::Data {
            invalid::<()>(
                input,
                "a block of data cannot have a variable",
                "leave out `DATA`, and say in a `WHERE` clause what the variable stands for",
            )?;
        }
        Ok(variable)
    }

    /// A blank node for what begins `input`. The `mark` tells apart two for one place.
    fn anonymous(&self, input: &str, mark: &str) -> Node {
        let start = self.span(input, "").start;
        let width = skip(input).chars().next().map_or(0, char::len_utf8);
        Node::Blank(Variable {
            name: format!("[{start}{mark}]"),
            span: Span {
                start,
                end: start + width,
            },
        })
    }

    /// `(a b)`, which is a chain of blank nodes with `rdf:first` and `rdf:rest`, up to `rdf:nil`.
    fn collection<'a>(
        &mut self,
        start: &'a str,
        place: Place,
        found: &mut Vec<Element>,
    ) -> Parsed<'a, Node> {
        let cell_at = |parser: &Parser, input: &str| match sign(input, ")") {
            Some(rest) => Node::Constant(Constant::Name(rdf("nil", parser.span(input, rest)))),
            None => parser.anonymous(input, "."),
        };
        let mut input = &skip(start)[1..];
        let head = cell_at(self, input);
        while sign(input, ")").is_none() {
            let cell = cell_at(self, input);
            let first = label_verb(rdf("first", cell.span()));
            let position = found.len();
            let (rest, member) = self.member(input, place, found)?;
            let (_, triple) = self.triple(input, &cell, &first, member, place)?;
            found.insert(position, Element::Triple(triple));

            let link = label_verb(rdf("rest", cell.span()));
            let (_, triple) = self.triple(input, &cell, &link, cell_at(self, rest), place)?;
            found.push(Element::Triple(triple));
            input = rest;
        }
        Ok((&skip(input)[1..], head))
    }

    fn skolem_arguments<'a>(&self, mut input: &'a str) -> Parsed<'a, Vec<Variable>> {
        let mut arguments = Vec::new();
        while sign(input, ")").is_none() {
            if !arguments.is_empty() {
                input = require(input, ",", "`,` or `)`")?.0;
            }
            self.source.spend(input)?;
            let (rest, argument) = self.variable(input)?;
            arguments.push(argument);
            input = rest;
        }
        Ok((&skip(input)[1..], arguments))
    }

    /// Everything that is said of `source`, with `;` between its verbs.
    fn verbs<'a>(
        &mut self,
        mut input: &'a str,
        source: &Node,
        place: Place,
        found: &mut Vec<Element>,
    ) -> Parsed<'a, ()> {
        loop {
            (input, ()) = match self.inside_ordered(input, place) {
                Some(inside) => self.ordered(inside, source, found)?,
                None => self.targets(input, source, place, found)?,
            };
            if sign(input, ";").is_none() {
                return Ok((input, ()));
            }
            while let Some(after) = sign(input, ";") {
                input = after;
            }
            if self.ends_triples(input, place) || sign(input, "]").is_some() {
                return Ok((input, ()));
            }
        }
    }

    /// The input after `ORDERED {`, unless that is a label with a counter or a test: `ordered{2}`.
    fn inside_ordered<'a>(&self, input: &'a str, place: Place) -> Option<&'a str> {
        let inside = sign(self.keyword(input, "ordered")?, "{")?;
        let is_counter = skip(inside).starts_with(|c: char| matches!(c, ',' | '|' | '0'..='9'));
        (place == Place::Pattern && !self.is_sparql() && !is_counter).then_some(inside)
    }

    fn ordered<'a>(
        &mut self,
        mut input: &'a str,
        source: &Node,
        found: &mut Vec<Element>,
    ) -> Parsed<'a, ()> {
        let mut members = Vec::new();
        loop {
            let (start, verb) = self.verb(input, Place::Pattern)?;
            let (rest, target) = self.node(start, TARGET, Place::Pattern, found)?;
            members.push(self.triple(start, source, &verb, target, Place::Pattern)?.1);
            let Some(next) = sign(rest, ",") else {
                found.push(Element::Ordered(members));
                return require(rest, "}", "`,` or `}`");
            };
            input = next;
        }
    }

    /// A verb and its targets, with `,` between them.
    fn targets<'a>(
        &mut self,
        input: &'a str,
        source: &Node,
        place: Place,
        found: &mut Vec<Element>,
    ) -> Parsed<'a, ()> {
        let what = match place {
            Place::Pattern => TARGET,
            _ => "a node or a literal",
        };
        let (mut input, verb) = self.verb(input, place)?;
        loop {
            // A triple comes before those in its target's brackets, as it does in the text.
            let position = found.len();
            let (rest, target) = self.node(input, what, place, found)?;
            let (rest, annotations) = self.annotations(rest, place)?;
            if annotations.is_empty() {
                let (_, triple) = self.triple(input, source, &verb, target, place)?;
                found.insert(position, Element::Triple(triple));
            } else {
                // Each annotation is about a record of its own.
                for (offset, annotation) in annotations.into_iter().enumerate() {
                    self.count_expansion(input, weight(&target))?;
                    let (_, mut triple) =
                        self.triple(input, source, &verb, target.clone(), place)?;
                    triple.annotation = Some(annotation);
                    found.insert(position + offset, Element::Triple(triple));
                }
            }
            match sign(rest, ",") {
                Some(next) => input = next,
                None => return Ok((rest, ())),
            }
        }
    }

    /// Makes a triple whose target begins `input`, and counts it against the limits.
    fn triple<'a>(
        &mut self,
        input: &'a str,
        source: &Node,
        verb: &Verb,
        target: Node,
        place: Place,
    ) -> Parsed<'a, Triple> {
        if place != Place::Data {
            self.source.spend(input)?;
        }
        let verb_weight = match verb {
            Verb::Path(Path {
                kind: PathKind::Label(label),
                ..
            }) => label.text.len(),
            _ => verb.span().end - verb.span().start,
        };
        self.count_expansion(input, weight(source) + verb_weight)?;
        let triple = Triple {
            source: source.clone(),
            verb: verb.clone(),
            target,
            annotation: None,
        };
        Ok((input, triple))
    }

    fn verb<'a>(&mut self, input: &'a str, place: Place) -> Parsed<'a, Verb> {
        if let Some((rest, variable)) = self.variable_in(input, place)? {
            if skip(rest).starts_with(['/', '|', '*', '+']) && self.try_number(rest).is_none() {
                return invalid(
                    input,
                    "a label variable cannot be part of a path",
                    "give it a pattern of its own",
                );
            }
            return Ok((rest, Verb::Variable(variable)));
        }
        let (rest, path) = match place {
            Place::Pattern if self.is_sparql() => self.property_path(input)?,
            Place::Pattern => self.native_path(input)?,
            _ => {
                let what = match place {
                    Place::Data => "a label",
                    _ => "a label or a `?variable`",
                };
                let (rest, label) = self.label(input, what)?;
                return Ok((rest, label_verb(label)));
            }
        };
        Ok((rest, Verb::Path(path)))
    }

    fn native_path<'a>(&mut self, input: &'a str) -> Parsed<'a, Path> {
        let (rest, mut path) = self.source.path(input, None)?;
        let before_plus = input[..input.len() - rest.len()].strip_suffix('+');
        if before_plus.is_some_and(|before| before.ends_with(char::is_whitespace))
            && rest.starts_with(|c: char| c.is_ascii_digit())
        {
            return invalid(
                rest,
                "the `+` before this number could be its sign or part of the path",
                "put a space after it, or leave it out",
            );
        }
        self.apply_base_to_path(input, &mut path)?;
        Ok((rest, path))
    }
}
