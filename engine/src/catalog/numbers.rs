//! What a bare number means at the end of a path, in the native language.
//!
//! Many graphs number their nodes, so `7` can spell both a node's name and a literal. A name
//! usually wins. But in `?a runways 7`, where `runways` leads only to literals, the name could
//! never match, so the literal is meant. This is settled in the statement itself, before it is
//! typed or planned, and so is the same in every mode.
//!
//! An update can also make a node. In `INSERT DATA { 300 has 400 }`, where `has` leads only to
//! names and some of those are numbers, `400` is a name too. A literal there would end every path that reaches it.

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use wendb_query::algebra::{
    Constant, EdgeTemplate, Form, Name, Operator, Path, PathKind, PathPattern, Query, TemplateTerm,
    TermPattern, Variable, Written,
};
use wendb_query::automaton::Hop;
use wendb_query::step_hops;
use wendb_value::spelling::BareLiteral;
use wendb_value::value_test::ValueTest;
use wendb_value::xsd::XSD;
use wendb_value::{Comparison, Semantics, Sort, Span};

use super::graph::Graph;
use super::names::Names;
use super::values::Selection;
use crate::{Diagnostic, Result, Term};

/// What stands at the end of some edges.
#[derive(Clone, Copy, Default)]
struct Targets {
    has_literals: bool,
    has_names: bool,
}

/// Makes each bare number in `query` a literal where only a literal can match. Returns a warning
/// for each that could be either.
pub fn settle(graph: &Graph, query: &mut Query) -> Result<Vec<Diagnostic>> {
    let is_number = |written: &Written| match written {
        Written::Constant(constant) => bare_number(constant).is_some(),
        Written::Label(_) | Written::Path(_) | Written::Property(_) | Written::Rows(_) => false,
    };
    if !query.written().iter().any(is_number) {
        return Ok(Vec::new());
    }
    let mut warnings = Vec::new();
    let places = places_of_numbers(graph, query)?;
    for written in query.pattern.written() {
        if let Written::Constant(constant) = written
            && let Ok(found) = places.binary_search_by_key(&constant.span(), |place| place.0)
        {
            warnings.extend(settle_number(graph, constant, places[found].1)?);
        }
    }
    if let Form::Construct(edges) = &mut query.form {
        warnings.extend(settle_templates(graph, &query.context.prefixes, edges)?);
    }
    Ok(warnings)
}

/// [`settle`] for the targets of templates.
pub fn settle_templates(
    graph: &Graph,
    prefixes: &[(String, String)],
    edges: &mut [EdgeTemplate],
) -> Result<Vec<Diagnostic>> {
    let names = Names::new(graph, prefixes);
    let mut warnings = Vec::new();
    for edge in edges {
        if let TemplateTerm::Given(TermPattern::Constant(Constant::Name(label))) = &edge.label
            && let TemplateTerm::Given(TermPattern::Constant(target)) = &mut edge.target
            && bare_number(target).is_some()
            && let Some(label) = names.find_label(label)?
        {
            let targets = targets_of(graph, &[Hop::new(label, false)])?;
            warnings.extend(settle_number(graph, target, targets)?);
        }
    }
    Ok(warnings)
}

/// [`settle_templates`] for an update, which may write new names.
pub fn settle_update(
    graph: &Graph,
    prefixes: &[(String, String)],
    edges: &mut [EdgeTemplate],
) -> Result<Vec<Diagnostic>> {
    let names = Names::new(graph, prefixes);
    let mut numbers_are_names = HashMap::default();
    let mut are_names = |label: u32| match numbers_are_names.entry(label) {
        Entry::Occupied(known) => Ok(*known.get()),
        Entry::Vacant(new) => has_numbers_for_names(graph, label).map(|is_so| *new.insert(is_so)),
    };
    for edge in edges.iter_mut() {
        let TemplateTerm::Given(TermPattern::Constant(Constant::Name(label))) = &edge.label else {
            continue;
        };
        for end in [&mut edge.source, &mut edge.target] {
            if let TemplateTerm::Given(TermPattern::Constant(constant)) = end
                && let Some((number, _)) = bare_number(constant)
                && let Some(label) = names.find_label(label)?
                && are_names(label)?
            {
                *constant = Constant::Name(Name::exact(&number.text, number.span));
            }
        }
    }
    settle_templates(graph, prefixes, edges)
}

/// Whether `label` leads only to names, of which some are spelled as numbers. One that leads only to
/// `unknown` so far may well be meant for literals.
fn has_numbers_for_names(graph: &Graph, label: u32) -> Result<bool> {
    if !leads_only_to_names(graph, label)? {
        return Ok(false);
    }
    let least = Term::typed("-INF", format!("{XSD}double"));
    let is_number = ValueTest::Compare(Comparison::Greater, least, Semantics::Lenient);
    let backward = graph.store.adjacency(label, true)?;
    // A database of format 1 has no order of values to tell by.
    let numbers = Selection::of(graph, &is_number, Some(backward.sources()))?;
    Ok(numbers.is_none_or(|numbers| !numbers.possible.is_empty()))
}

/// Whether the edges of `label`, of which there are some, have no literal for a target.
pub fn leads_only_to_names(graph: &Graph, label: u32) -> Result<bool> {
    Ok(!targets_of(graph, &[Hop::new(label, false)])?.has_literals)
}

fn bare_number(constant: &Constant) -> Option<(&Name, BareLiteral)> {
    match constant {
        Constant::NameOrLiteral(word, kind) if *kind != BareLiteral::Boolean => Some((word, *kind)),
        _ => None,
    }
}

/// Where each bare number that is the end of a path stands, in order, with what that end can be. A
/// number in `VALUES` is an end of every path that has its variable.
fn places_of_numbers(graph: &Graph, query: &Query) -> Result<Vec<(Span, Targets)>> {
    let mut names = Names::new(graph, &query.context.prefixes);
    let patterns = query.pattern.with_nested();
    let paths: Vec<&PathPattern> = patterns.iter().flat_map(|each| each.paths()).collect();
    let mut places = Vec::new();
    for path in &paths {
        for (end, is_source) in [(&path.source, true), (&path.target, false)] {
            if let Some((number, _)) = end.constant().and_then(bare_number) {
                let targets = ends_of(graph, &mut names, &path.path, is_source)?;
                places.push((number.span, targets));
            }
        }
    }
    for pattern in &patterns {
        let Operator::Values(table) = &pattern.operator else {
            continue;
        };
        for (column, variable) in table.variables.iter().enumerate() {
            let targets = values_of(graph, &mut names, &paths, variable)?;
            let values = table.rows.iter().filter_map(|row| row[column].as_ref());
            let numbers = values.filter_map(bare_number);
            places.extend(numbers.map(|(number, _)| (number.span, targets)));
        }
    }
    places.sort_by_key(|place| place.0);
    Ok(places)
}

/// What any of `paths` can bind `variable` to.
fn values_of(
    graph: &Graph,
    names: &mut Names,
    paths: &[&PathPattern],
    variable: &Variable,
) -> Result<Targets> {
    let mut all = Targets::default();
    for path in paths {
        for (end, is_source) in [(&path.source, true), (&path.target, false)] {
            if end.variable() == Some(variable) {
                all.absorb(ends_of(graph, names, &path.path, is_source)?);
            }
        }
    }
    Ok(all)
}

/// What `path`, or its inverse if `backward`, can lead to, judged by its last step.
fn ends_of(graph: &Graph, names: &mut Names, path: &Path, backward: bool) -> Result<Targets> {
    let unknown = Targets {
        has_literals: false,
        has_names: true,
    };
    match &path.kind {
        PathKind::Label(_) | PathKind::Any | PathKind::AnyBut(_) => {
            targets_of(graph, &step_hops(path, backward, names)?)
        }
        PathKind::Inverse(inner) => ends_of(graph, names, inner, !backward),
        PathKind::Repeat(inner, 1.., _)
        | PathKind::Tested(inner, _)
        | PathKind::Intersection(inner, _)
        | PathKind::Difference(inner, _) => ends_of(graph, names, inner, backward),
        PathKind::Sequence(parts) => {
            let is_step = |part: &&Path| !matches!(part.kind, PathKind::Test(_));
            let mut steps = parts.iter().filter(is_step);
            let last = if backward {
                steps.next()
            } else {
                steps.next_back()
            };
            last.map_or(Ok(unknown), |last| ends_of(graph, names, last, backward))
        }
        PathKind::Union(parts) => {
            let mut all = Targets::default();
            for part in parts {
                all.absorb(ends_of(graph, names, part, backward)?);
            }
            Ok(all)
        }
        _ => Ok(unknown),
    }
}

fn targets_of(graph: &Graph, hops: &[Hop]) -> Result<Targets> {
    let classes = graph.class_graph()?;
    let names = Sort::Name.bit() | Sort::Blank.bit();
    let mut targets = Targets::default();
    for class in classes.image(hops, false, classes.all()).iter() {
        let sorts = graph.store.classes()[class].sorts;
        targets.has_names |= sorts & names != 0;
        targets.has_literals |= sorts & !names != 0;
    }
    Ok(targets)
}

impl Targets {
    fn absorb(&mut self, other: Targets) {
        self.has_literals |= other.has_literals;
        self.has_names |= other.has_names;
    }
}

fn settle_number(
    graph: &Graph,
    constant: &mut Constant,
    targets: Targets,
) -> Result<Option<Diagnostic>> {
    let Some((number, kind)) = bare_number(constant) else {
        return Ok(None);
    };
    // With no node of that name, it is the literal already.
    if !targets.has_literals || graph.store.node(number.text.as_bytes())?.is_none() {
        return Ok(None);
    }
    let Name { text, span, .. } = number.clone();
    let datatype = kind.datatype();
    if targets.has_names {
        let help = format!(
            "write `<{text}>` for the node, or `\"{text}\"^^xsd:{datatype}` for the number"
        );
        let message = format!("`{text}` could be a node or a number here, and is read as the node");
        return Ok(Some(
            Diagnostic::new(message).at(span).with_help(Some(help)),
        ));
    }
    *constant = Constant::typed(&text, datatype, span);
    Ok(None)
}
