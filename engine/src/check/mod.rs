//! Typing a statement without running it.

mod ordered;
pub mod output;
mod patterns;
pub mod world;

pub use self::patterns::why_no_solution;
pub use self::world::Basis;
use self::world::{Spelled, Subject, World};
use crate::catalog::absent::matches_itself;
use crate::catalog::names::Bound;
use crate::catalog::statement::columns;
use crate::{Diagnostic, Result};
use std::collections::BTreeSet;

use wendb_query::automaton::Compiled;
use wendb_query::syntax::pattern::{Element, Form, Group, Selection, Triple};
use wendb_query::syntax::tree::{End, Query, Statement};
use wendb_typing::Normalised;

/// What the types say of a statement.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// False if it cannot have an answer.
    pub satisfiable: bool,
    /// False where `satisfiable` only means that it was not refuted.
    pub exact: bool,
    /// The columns of its rows, or of the rows that it counts.
    pub columns: Vec<String>,
    /// The types that a row can have, one for each column. Every row has one of these. A label variable
    /// has a label in place of a type, and what is no type stands in parentheses.
    pub types: Vec<Vec<String>>,
    /// The same statement with wildcards and dead branches reduced to what the types allow.
    pub feedback: Option<String>,
    /// Why it is not satisfiable.
    pub why_empty: Option<Diagnostic>,
    /// In a satisfiable statement, the steps that can never be taken.
    pub dead_branches: Vec<Diagnostic>,
    /// Unknown names, with near spellings.
    pub warnings: Vec<Diagnostic>,
}

/// `assumed` gives variables, without `?`, each with a type or a label.
pub fn check(basis: Basis, text: &str, assumed: &[(&str, &str)]) -> Result<Check> {
    match crate::catalog::statement::parse(text)? {
        Query::Path(statement) if assumed.is_empty() => {
            let ends = statement
                .ends
                .iter()
                .flat_map(|(source, target)| [source, target]);
            let subject = Subject {
                prefixes: &statement.prefixes,
                paths: vec![&statement.path],
                constants: ends.filter_map(End::constant).collect(),
            };
            World::with(basis, &subject, |world, labels| {
                check_path(world, labels, text, &statement)
            })
        }
        Query::Path(statement) => {
            let form = Form::Select(columns(&statement));
            let ends = statement.ends.map_or_else(
                || ["source", "target"].map(|name| End::Variable(name.into())),
                Into::into,
            );
            let pattern = Group(vec![Element::Triple(Triple {
                ends,
                path: statement.path,
                label: None,
            })]);
            self::patterns::check(
                basis,
                text,
                &Selection {
                    prefixes: statement.prefixes,
                    form,
                    pattern,
                    ..Selection::default()
                },
                assumed,
            )
        }
        Query::Selection(selection) => self::patterns::check(basis, text, &selection, assumed),
    }
}

fn check_path(
    world: &World,
    labels: &mut Spelled,
    text: &str,
    statement: &Statement,
) -> Result<Check> {
    let (source, target) = statement
        .ends
        .as_ref()
        .map(|(source, target)| (source, target))
        .unzip();
    let constants = [source, target].map(|end| {
        end.and_then(End::constant)
            .map(|constant| world.constant(constant))
    });
    let [from, to] =
        constants.map(|constant| constant.map_or(&world.viable, |(_, classes)| classes));
    let (path, typing, namesakes) = (
        &world.paths[0],
        world.infer(0, [from, to]),
        world.namesakes(),
    );
    let [source_span, target_span] = [source, target].map(|end| end.and_then(End::constant_span));
    let (reasons, columns) = (
        world.reasons(text, 0, &typing, source_span),
        columns(statement),
    );
    let is_loop = source_span.is_none() && source.is_some() && source == target;

    let mut rows = BTreeSet::new();
    for (start, ends) in wendb_typing::type_pairs(path, world.facts.classes, &typing) {
        for end in ends.iter().filter(|&end| !is_loop || end == start) {
            let free = [(start, source_span), (end, target_span)]
                .into_iter()
                .filter(|(_, constant)| constant.is_none());
            rows.insert(
                free.map(|(class, _)| namesakes[class])
                    .take(columns.len())
                    .collect::<Vec<_>>(),
            );
        }
    }
    let loose_ends = constants.map(|constant| {
        constant
            .map(|(bound, _)| bound)
            .filter(|bound| bound.node.is_none())
    });
    // A constant outside the graph has no type, and may yet match itself.
    let alone = |path: &Compiled, constants: &[Bound]| match loose_ends {
        [Some(source), Some(target)] => {
            source.term == target.term && matches_itself(path, constants, &source.term)
        }
        [Some(end), None] | [None, Some(end)] => {
            columns.len() == 1 && matches_itself(path, constants, &end.term)
        }
        [None, None] => false,
    };
    let stays = alone(path, world.facts.constants);
    let satisfiable = !rows.is_empty() || stays;

    let mut feedback = None;
    for reduce_tests in [true, false].into_iter().filter(|_| satisfiable) {
        let Some(reduced) =
            wendb_typing::feedback(&statement.path, path, &typing, labels, reduce_tests)
        else {
            continue;
        };
        let reduced = if stays {
            reduced
        } else {
            world.tightened(labels, reduced, [from, to])
        };
        // Tests were decided for nodes that have a type, and must not change for one that has none.
        let lowered = wendb_query::lower(&reduced, false, labels.resolver);
        if !reduce_tests
            || lowered.is_ok_and(|lowered| alone(&lowered, labels.resolver.constants()) == stays)
        {
            feedback = Some(Statement {
                path: reduced,
                ..statement.clone()
            });
            break;
        }
    }
    let emptiness = || {
        reasons
            .emptiness(
                statement.path.span,
                target_span.map(|span| (span, to)),
                is_loop,
            )
            .into()
    };
    Ok(Check {
        satisfiable,
        exact: !satisfiable
            || (world.normalised.is_some_and(Normalised::has_witness)
                && world.is_positive()
                && source_span.or(target_span).is_none()),
        types: rows
            .into_iter()
            .map(|row| {
                row.into_iter()
                    .map(|class| world.names[class].clone())
                    .collect()
            })
            .collect(),
        feedback: satisfiable.then(|| {
            feedback
                .as_ref()
                .filter(|_| statement.evidence.is_none())
                .unwrap_or(statement)
                .to_string()
        }),
        why_empty: (!satisfiable).then(emptiness),
        dead_branches: if satisfiable {
            reasons
                .dead_ends()
                .into_iter()
                .map(Diagnostic::from)
                .collect()
        } else {
            Vec::new()
        },
        warnings: world.warnings.clone(),
        columns,
    })
}
