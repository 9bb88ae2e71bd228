//! Which of the records that a `WHERE` clause matches a `DELETE` template means.
//!
//! In `DELETE { ?a r ?b {| by ?s |} } WHERE { ?a r ?b {| km 900 ; by ?s |} }`, the template says too
//! little to tell the record of 900 km from a parallel one. So it is given the
//! [identity](RecordPattern::identity) of the record in the `WHERE` clause.

use std::cmp::Reverse;

use crate::algebra::{
    EdgeTemplate, Operator, PathPattern, Pattern, Property, RecordPattern, TemplateTerm,
    TermPattern,
};
use crate::limits::with_stack;
use crate::syntax::tree::{Constant, PathKind};

/// Fills in [`EdgeTemplate::matched`] for each of `templates` that has a record.
pub(super) fn link(templates: &mut [EdgeTemplate], clause: &mut Pattern) {
    for template in templates.iter().filter(|each| each.record.is_some()) {
        if !visible(clause).any(|(path, _)| is_written_like(path, template)) {
            pass_out_of_subqueries(clause, template);
        }
    }
    for template in templates {
        let Some(properties) = &template.record else {
            continue;
        };
        let mut records: Vec<_> = visible(clause).collect();
        records.sort_by_key(|(path, record)| {
            let is_shared = |own: &&Property| record.properties.iter().any(|it| is_same(it, own));
            let shared = properties.iter().filter(is_shared).count();
            Reverse((is_written_like(path, template), shared))
        });
        let identities = records.iter().map(|(_, record)| record.identity.clone());
        template.matched = identities.collect();
    }
}

/// The records whose identities the solutions of `pattern` may have, in order of the text.
fn visible(pattern: &Pattern) -> impl Iterator<Item = (&PathPattern, &RecordPattern)> {
    let in_scope = pattern.possible();
    let paths = pattern.with_nested().into_iter().flat_map(Pattern::paths);
    paths
        .filter_map(|path| Some((path, path.record.as_ref()?)))
        .filter(move |(_, record)| in_scope.contains(&record.identity.as_str()))
}

/// Has each subquery that selects the edge of `template` select its matched record too. That is
/// how `{ SELECT ?a ?b { ?a r ?b {| km ?km |} } ORDER BY ?km LIMIT 1 }` chooses one.
fn pass_out_of_subqueries(pattern: &mut Pattern, template: &EdgeTemplate) {
    for input in pattern.inputs_mut() {
        with_stack(|| pass_out_of_subqueries(input, template));
    }
    let Operator::Project { input, variables } = &mut pattern.operator else {
        return;
    };
    let mut needed = template
        .terms()
        .into_iter()
        .flat_map(TemplateTerm::variables);
    if !needed.all(|name| variables.iter().any(|selected| selected == name)) {
        return;
    }
    let meant = visible(input).filter(|(path, _)| is_written_like(path, template));
    variables.extend(meant.map(|(_, record)| record.identity.clone()));
}

/// Whether `path` is written with the source, the label and the target of `template`.
fn is_written_like(path: &PathPattern, template: &EdgeTemplate) -> bool {
    let step = match &path.path.kind {
        PathKind::Tested(step, _) => &step.kind,
        step => step,
    };
    let label = match (&path.label, step) {
        (Some(variable), _) => TermPattern::Variable(variable.clone()),
        (None, PathKind::Label(name)) => TermPattern::Constant(Constant::Name(name.clone())),
        _ => return false,
    };
    let mut pairs = template
        .terms()
        .into_iter()
        .zip([&path.source, &label, &path.target]);
    pairs.all(|pair| matches!(pair, (TemplateTerm::Given(own), other) if is_same_term(own, other)))
}

fn is_same(left: &Property, right: &Property) -> bool {
    left.name.text == right.name.text && is_same_term(&left.value, &right.value)
}

/// Whether the two are spelled alike, wherever they stand.
fn is_same_term(left: &TermPattern, right: &TermPattern) -> bool {
    match (left, right) {
        (
            TermPattern::Constant(Constant::Name(left)),
            TermPattern::Constant(Constant::Name(right)),
        ) => left.text == right.text,
        _ => left.to_string() == right.to_string(),
    }
}
