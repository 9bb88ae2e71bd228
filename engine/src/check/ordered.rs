//! Ordered patterns against a schema.

use foldhash::HashMap;
use wendb_query::automaton::{Action, Automaton, Hop};
use wendb_typing::ordered::{Member, Traces};
use wendb_typing::{ClassSet, Precision};

use super::world::World;

/// The positions that can be the first step of a match, whatever the tests before them say.
fn first_steps(automaton: &Automaton) -> Vec<usize> {
    let (mut open, mut seen) = (
        automaton.first.clone(),
        vec![false; automaton.positions.len()],
    );
    while let Some(position) = open.pop().map(|position| position as usize) {
        if !std::mem::replace(&mut seen[position], true)
            && matches!(automaton.positions[position].action, Action::Test(_))
        {
            open.extend_from_slice(&automaton.positions[position].follow);
        }
    }
    (0..seen.len())
        .filter(|&position| {
            seen[position] && !matches!(automaton.positions[position].action, Action::Test(_))
        })
        .collect()
}

/// The constraint for `paths` of `world`, each with the unknown at its end, that leave `source` in order. `None`
/// if the world knows no order, or a path's first edge cannot be told.
pub fn traces(world: &World, source: usize, paths: &[(usize, usize)]) -> Option<Traces> {
    let (normalised, graph) = (world.normalised?, world.facts.classes);
    let (types, widened) = (normalised.children(), |classes: &ClassSet| {
        ClassSet::of(graph.size() + 1, classes.iter())
    });
    let symbols: std::collections::BTreeSet<_> = types
        .iter()
        .flat_map(|(children, _)| (0..children.size()).flat_map(|state| children.next(state)))
        .map(|(symbol, _)| symbol)
        .collect();
    let mut members = Vec::new();
    for &(path, target) in paths {
        let (whole, mut ends) = (&world.paths[path], HashMap::<_, ClassSet>::default());
        for step in first_steps(&whole.automata[whole.root()])
            .into_iter()
            .map(|position| &whole.automata[whole.root()].positions[position])
        {
            let Action::Step(hops) = &step.action else {
                return None;
            };
            let mut rest = whole.clone();
            (
                rest.automata[whole.root()].first,
                rest.automata[whole.root()].nullable,
            ) = (step.follow.clone(), step.last);
            let pairs = wendb_typing::type_pairs(
                &rest,
                graph,
                &wendb_typing::infer(
                    &rest,
                    graph,
                    &world.facts,
                    Precision::Full,
                    [&world.viable; 2],
                ),
            );
            for &(label, other) in symbols
                .iter()
                .filter(|&&(label, _)| hops.binary_search(&Hop::new(label, false)).is_ok())
            {
                let child = graph
                    .image(&[Hop::new(label, false)], false, graph.all())
                    .and(
                        &other.map_or(graph.all().clone(), |other| normalised.classes_of(other).1),
                    );
                let found = pairs
                    .iter()
                    .filter(|(class, _)| child.contains(*class))
                    .fold(graph.none(), |found, (_, ends)| found.or(ends));
                ends.entry((label, other))
                    .or_insert_with(|| widened(&graph.none()))
                    .absorb(&widened(&found));
            }
        }
        members.push(Member { target, ends });
    }
    Some(Traces {
        source,
        members,
        types: types
            .iter()
            .map(|(children, classes)| (children.clone(), widened(classes)))
            .collect(),
    })
}

/// Whether the classes decide a pattern exactly, as they do in Milo and Suciu's tractable cases. Each of the
/// `definitions` is an ordered pattern or one triple, as its paths with the unknowns at their ends.
pub fn is_traceable(
    world: &World,
    definitions: &[Vec<(usize, [usize; 2])>],
    is_string: &[bool],
) -> bool {
    let Some(normalised) = world
        .normalised
        .filter(|normalised| normalised.is_freely_ordered())
    else {
        return false;
    };
    let sources: Vec<_> = definitions.iter().map(|members| members[0].1[0]).collect();
    let hops = |path: usize, only_last: bool| {
        world.paths[path].automata[0]
            .positions
            .iter()
            .filter(move |position| position.last || !only_last)
            .map(|position| {
                if let Action::Step(hops) = &position.action {
                    Some(hops)
                } else {
                    None
                }
            })
    };
    let is_forward = |path: usize| {
        world.paths[path].automata.len() == 1
            && hops(path, false)
                .all(|hops| hops.is_some_and(|hops| hops.iter().all(|hop| !hop.is_backward())))
    };
    let ends_in_child = |path: usize| {
        hops(path, true).flatten().any(|hops| {
            hops.iter()
                .any(|hop| !world.attributes[hop.label() as usize])
        })
    };
    let members = || {
        definitions.iter().enumerate().flat_map(|(place, members)| {
            members
                .iter()
                .map(move |&(path, [_, target])| (place, path, target))
        })
    };
    let has_one_definition = sources
        .iter()
        .enumerate()
        .all(|(place, &source)| !sources[..place].contains(&source) && !is_string[source]);
    has_one_definition
        && members().all(|(place, path, target)| {
            let mut rivals = members().filter(|&(_, other, end)| other != path && end == target);
            let is_leaf =
                !sources.contains(&target) && !is_string[target] && rivals.clone().next().is_none();
            is_forward(path)
                && (is_leaf || !world.paths[path].automata[0].nullable)
                && rivals.all(|(own, other, _)| {
                    own != place
                        && !(normalised.is_dtd()
                            && !is_string[target]
                            && ends_in_child(path)
                            && ends_in_child(other))
                })
        })
}
