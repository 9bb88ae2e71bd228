//! Typing the rules of a mapping.

use std::collections::BTreeSet;

use wendb_query::automaton::Hop;
use wendb_query::mapping::simplify::{inverse, lacks};
use wendb_query::syntax::tree::Path;
use wendb_typing::output::Role;

use super::Target;
use crate::check::output::{Functions, OutputSchema, origins};
use crate::check::world::{Basis, Subject, World};
use crate::{Diagnostic, Mapping, Result};

fn subject<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Subject<'a> {
    Subject {
        prefixes: &[],
        paths: paths.into_iter().collect(),
        constants: Vec::new(),
    }
}

/// The rules and steps that can never fire, and the names that match nothing.
pub fn dead_rules(basis: Basis, mapping: &Mapping) -> Result<Vec<Diagnostic>> {
    let model = mapping.model();
    let wholes: Vec<_> = model
        .rules
        .iter()
        .map(|(rule, _)| model.projection(rule))
        .collect();
    World::with(
        basis,
        &subject(mapping.guarded().iter().chain(&wholes)),
        |world, _| {
            let why_empty = |path: usize, span| {
                let typing = world.infer(path, [&world.viable; 2]);
                (!typing.is_satisfiable()).then(|| {
                    world
                        .reasons(mapping.text(), path, &typing, None)
                        .emptiness(span, None, false)
                        .message
                })
            };
            let mut warnings = world.warnings.clone();
            for (number, (rule, span)) in model.rules.iter().enumerate() {
                let steps = rule.steps();
                let dead: Vec<_> = steps
                    .iter()
                    .filter_map(|&step| {
                        Some((
                            model.steps[step].span,
                            why_empty(step, model.steps[step].source.span)?,
                        ))
                    })
                    .collect();
                if dead.len() == steps.len() {
                    let reason = why_empty(model.steps.len() + number, *span)
                        .unwrap_or_else(|| dead[0].1.clone());
                    warnings.push(
                        Diagnostic::new(format_args!("this rule can never fire: {reason}"))
                            .at(*span),
                    );
                } else {
                    warnings.extend(dead.into_iter().map(|(span, reason)| {
                        Diagnostic::new(format_args!(
                            "this step is on no complete matching: {reason}"
                        ))
                        .at(span)
                    }));
                }
            }
            warnings.sort_by_key(|warning| warning.span().map(|span| span.start));
            warnings.dedup();
            Ok(warnings)
        },
    )
}

pub fn of_mapping(basis: Basis, mapping: &Mapping) -> Result<OutputSchema> {
    mapping.require_full(
        "a mapping whose output is typed",
        "its solutions differ in more than further edges",
    )?;
    let (target, guarded, contexts) = (
        Target::new(mapping, basis.graph()),
        mapping.guarded(),
        mapping.model().contexts(),
    );
    let (step_labels, steps) = (target.step_labels(), guarded.len());
    let hop = |step: usize, side: usize| Hop::new(step_labels[step] as u32, side == 1);
    // For each step and side, the nodes that it gives no edge.
    let untouched: Vec<_> = guarded
        .iter()
        .flat_map(|path| [lacks(path.clone()), lacks(inverse(path.clone()))])
        .collect();
    World::with(
        basis,
        &subject(guarded.iter().chain(&untouched)),
        |world, labels| {
            let (namesakes, size) = (world.namesakes(), world.names.len());
            // By step, side and class, the origins at the other end; and by class, the hops that all its nodes get.
            let (mut others, mut sure) = (
                vec![[(); 2].map(|()| vec![BTreeSet::new(); size]); steps],
                vec![BTreeSet::new(); size],
            );
            for (step, others) in others.iter_mut().enumerate() {
                for (start, ends) in wendb_typing::type_pairs(
                    &world.paths[step],
                    world.facts.classes,
                    &world.infer(step, [&world.viable; 2]),
                ) {
                    for end in ends.iter() {
                        others[0][start].insert(namesakes[end]);
                        others[1][end].insert(namesakes[start]);
                    }
                }
                for side in 0..2 {
                    let typing = world.infer(steps + 2 * step + side, [&world.viable; 2]);
                    world
                        .viable
                        .minus(&typing.root().starts)
                        .iter()
                        .for_each(|class| _ = sure[class].insert(hop(step, side)));
                }
            }
            let (mut roles, functions) = (Vec::new(), Functions::new(basis, world)?);
            for (step, side) in (0..steps).flat_map(|step| [(step, 0), (step, 1)]) {
                let first = roles.len();
                for class in (0..size).filter(|&class| !others[step][side][class].is_empty()) {
                    // Unless the matching can stop at this node, it goes on by one of the neighbouring steps.
                    let context = &contexts[step];
                    let onward: BTreeSet<_> = context.neighbours[1 - side]
                        .iter()
                        .filter(|&&next| !others[next][1 - side][class].is_empty())
                        .map(|&next| hop(next, 1 - side))
                        .collect();
                    let onward = onward
                        .first()
                        .copied()
                        .filter(|_| onward.len() == 1 && !context.at_end[1 - side]);
                    let role = Role {
                        origin: namesakes[class],
                        hop: hop(step, side),
                        others: others[step][side][class].clone(),
                        single: functions
                            .image(
                                labels,
                                &guarded[step],
                                side == 1,
                                world.facts.classes.only(class),
                            )
                            .is_some(),
                        implies: sure[class]
                            .iter()
                            .copied()
                            .chain(onward)
                            .chain([hop(step, side)])
                            .collect(),
                    };
                    match roles[first..]
                        .iter_mut()
                        .find(|known: &&mut Role| known.origin == role.origin)
                    {
                        Some(known) => {
                            known.others.extend(role.others);
                            (known.single, known.implies) =
                                (known.single && role.single, &known.implies & &role.implies);
                        }
                        None => roles.push(role),
                    }
                }
            }
            OutputSchema::new(origins(world), target.labels.clone(), &roles, basis)
        },
    )
}
