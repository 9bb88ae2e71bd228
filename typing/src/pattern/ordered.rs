//! `ORDERED` against a schema, whose ordered types say which children come in which order.

use std::collections::BTreeSet;

use foldhash::HashMap;
use wendb_query::algebra::PathPattern;
use wendb_query::automaton::{Action, Automaton, Hop, Position};

use super::{Leaf, Resolved};
use crate::ordered::{Member, Symbol, Traces};
use crate::{ClassSet, Classes, Normalised, Precision, infer, type_pairs};

/// The constraint that `paths` leave the variable `source` in order, and end at the variables
/// `targets`. `None` if the classes know no order, or the first edge of a path cannot be told.
pub(super) fn traces(
    resolved: &Resolved,
    paths: &[PathPattern],
    source: usize,
    targets: &[usize],
) -> Option<Traces> {
    let all = &resolved.classes;
    let schema = all.schema?;
    let types = schema.children();
    let symbols: BTreeSet<Symbol> = types
        .iter()
        .flat_map(|(children, _)| (0..children.size()).flat_map(|state| children.next(state)))
        .map(|(symbol, _)| symbol)
        .collect();
    let member = |(path, &target)| {
        let ends = ends_by_first_child(resolved.leaf(path), all, schema, &symbols)?;
        Some(Member { target, ends })
    };
    // Only a document's nodes have an order, and a DTD describes documents alone.
    let in_documents = match schema.is_dtd() {
        true => schema.in_documents(),
        false => all.graph.all().clone(),
    };
    let member = |pair| {
        let mut member: Member = member(pair)?;
        for ends in member.ends.values_mut() {
            *ends = ends.and(&all.widen(&in_documents));
        }
        Some(member)
    };
    Some(Traces {
        source,
        members: paths
            .iter()
            .zip(targets)
            .map(member)
            .collect::<Option<_>>()?,
        types: types
            .iter()
            .map(|(children, classes)| (children.clone(), all.widen(classes)))
            .collect(),
    })
}

/// For each child that the path of `leaf` can begin with, the classes at which it can then end.
fn ends_by_first_child(
    leaf: &Leaf,
    all: &Classes,
    schema: &Normalised,
    symbols: &BTreeSet<Symbol>,
) -> Option<HashMap<Symbol, ClassSet>> {
    let graph = all.graph;
    let whole = &leaf.path.compiled;
    let mut ends = HashMap::<Symbol, ClassSet>::default();
    for step in first_steps(&whole.automata[whole.root()]) {
        let Action::Step(hops) = &step.action else {
            return None;
        };
        // The path that is left once this step is taken.
        let mut rest = whole.clone();
        rest.automata[whole.root()].first = step.follow.clone();
        rest.automata[whole.root()].nullable = step.last;
        let typing = infer(&rest, graph, &leaf.path, Precision::Full, [&all.viable; 2]);
        let pairs = type_pairs(&rest, graph, &typing);

        for &(label, child_type) in symbols {
            let hop = Hop::new(label, false);
            if hops.binary_search(&hop).is_err() {
                continue;
            }
            let mut children = graph.image(&[hop], false, graph.all());
            if let Some(child_type) = child_type {
                let (_, may_have_type) = schema.classes_of(child_type);
                children = children.and(&may_have_type);
            }
            let found = ends
                .entry((label, child_type))
                .or_insert_with(|| all.widen(&graph.none()));
            for (_, targets) in pairs.iter().filter(|(class, _)| children.contains(*class)) {
                found.absorb(&all.widen(targets));
            }
        }
    }
    Some(ends)
}

/// The positions that can be the first step of a match, whatever the tests before them say.
fn first_steps(automaton: &Automaton) -> Vec<&Position> {
    let mut pending = automaton.first.clone();
    let mut seen = BTreeSet::new();
    let mut steps = Vec::new();
    while let Some(number) = pending.pop() {
        if !seen.insert(number) {
            continue;
        }
        let position = &automaton.positions[number as usize];
        match position.action {
            Action::Test(_) => pending.extend_from_slice(&position.follow),
            _ => steps.push(position),
        }
    }
    steps
}
