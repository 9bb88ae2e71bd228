//! Which of the records that a `WHERE` clause matches a `DELETE` template means.
//!
//! In `DELETE { ?a r ?b {| by ?s |} } WHERE { ?a r ?b {| km 900 ; by ?s |} }`, the template says too
//! little to tell the record of 900 km from a parallel one. So it is given the
//! [relationship](RecordPattern::relationship) that has matched in the `WHERE` clause.

use std::cmp::Reverse;

use wendb_value::Semantics;

use crate::algebra::{
    Aggregate, AggregateFunction, Constant, EdgeTemplate, Expression, Name, Operator, Path,
    PathKind, PathPattern, Pattern, Property, RecordPattern, RowCount, TemplateTerm, TermPattern,
    Variable, without_repeats,
};
use crate::limits::with_stack;

/// Fills in [`EdgeTemplate::matched`] and [`EdgeTemplate::tested`] for each of `templates` that
/// has a record.
pub(super) fn link(templates: &mut [EdgeTemplate], clause: &mut Pattern) {
    if templates.iter().all(|template| template.record.is_none()) {
        return;
    }
    let outermost = Vec::from_iter(visible(clause).map(|(_, record)| record.identity.clone()));
    let is_outermost = |record: &RecordPattern| outermost.contains(&record.identity);
    let mut tested = Vec::new();
    for path in clause.with_nested().into_iter().flat_map(Pattern::paths) {
        if !path.record.as_ref().is_some_and(is_outermost) {
            push_tested_properties(&path.tested_path(), &mut tested);
        }
    }
    // The clause may itself be a subquery, which is only looked at as an input.
    let span = clause.span;
    let mut whole = Pattern::new(
        Operator::Join(vec![std::mem::replace(clause, Pattern::unit(span))]),
        span,
    );
    pass_out_of_subqueries(&mut whole);
    std::mem::swap(clause, whole.inputs_mut().remove(0));
    for template in templates {
        let Some(properties) = &template.record else {
            continue;
        };
        let mut records: Vec<_> = visible(clause).collect();
        records.sort_by_key(|(path, record)| {
            let is_shared = |own: &&Property| record.properties.iter().any(|it| is_same(it, own));
            let shared = properties.iter().filter(is_shared).count();
            Reverse((
                is_outermost(record),
                is_written_like(path, template),
                shared,
            ))
        });
        let variables = records
            .iter()
            .filter_map(|(_, record)| record.relationship.clone());
        template.matched = variables.collect();
        template.tested = tested.clone();
    }
}

/// Appends the properties that the steps of `path` test.
fn push_tested_properties(path: &Path, names: &mut Vec<Name>) {
    match &path.kind {
        PathKind::Tested(_, test) => {
            let mut test = (**test).clone();
            names.extend(test.leaves_mut().into_iter().map(|(name, _)| name.clone()));
        }
        PathKind::Inverse(inner) | PathKind::Repeat(inner, ..) => {
            push_tested_properties(inner, names)
        }
        PathKind::Sequence(parts) | PathKind::Union(parts) => {
            parts
                .iter()
                .for_each(|part| push_tested_properties(part, names));
        }
        PathKind::Intersection(left, right) | PathKind::Difference(left, right) => {
            push_tested_properties(left, names);
            push_tested_properties(right, names);
        }
        _ => {}
    }
}

/// The variables of the records that `input` has matched, but for those that are `selected`.
fn unselected(input: &Pattern, selected: &[Variable]) -> Vec<Variable> {
    let all = visible(input).filter_map(|(_, record)| record.relationship.as_ref());
    let missing = without_repeats(all.filter(|variable| !selected.contains(variable)));
    missing.into_iter().cloned().collect()
}

/// The records whose relationships the solutions of `pattern` may have, in order of the text.
fn visible(pattern: &Pattern) -> impl Iterator<Item = (&PathPattern, &RecordPattern)> {
    let in_scope = pattern.possible();
    let paths = pattern.with_nested().into_iter().flat_map(Pattern::paths);
    paths
        .filter_map(|path| Some((path, path.record.as_ref()?)))
        .filter(move |(_, record)| record.relationship.iter().any(|it| in_scope.contains(&it)))
}

/// Has each subquery in `pattern` select its matched records too, where that leaves its rows as
/// they are. `{ SELECT ?a ?b { ?a r ?b {| km ?km |} } ORDER BY ?km LIMIT 1 }` thus chooses a record.
fn pass_out_of_subqueries(pattern: &mut Pattern) {
    for input in pattern.inputs_mut() {
        match &mut input.operator {
            // One more column could make two rows of one, so `DISTINCT` is looked at from above.
            Operator::Distinct(rows) if matches!(rows.operator, Operator::Project { .. }) => {
                with_stack(|| pass_out_of_subqueries(rows));
                sample_for_each_row(input);
            }
            _ => {
                with_stack(|| pass_out_of_subqueries(input));
                select_records(input);
            }
        }
    }
    // The first row is the same with or without `DISTINCT`.
    if let Operator::Slice {
        input,
        offset: RowCount::Given(0),
        limit: Some(RowCount::Given(1)),
    } = &mut pattern.operator
        && let Operator::Distinct(rows) = &mut input.operator
    {
        select_records(rows);
    }
}

/// If `pattern` chooses columns, adds the records of its input to them.
fn select_records(pattern: &mut Pattern) {
    if let Operator::Project { input, variables } = &mut pattern.operator {
        variables.extend(unselected(input, variables));
    }
}

/// Turns `distinct`, which is the `DISTINCT` of some columns, into their groups, each with one of
/// the records that it was made of. Sorted rows are left alone, since groups have no order.
fn sample_for_each_row(distinct: &mut Pattern) {
    let Operator::Distinct(rows) = &distinct.operator else {
        return;
    };
    let Operator::Project { input, variables } = &rows.operator else {
        return;
    };
    let sample = |relationship: Variable| Aggregate {
        argument: Some(Expression::Variable(relationship.clone())),
        variable: relationship,
        function: AggregateFunction::Sample,
        distinct: false,
        semantics: Semantics::Strict,
        span: distinct.span,
    };
    let aggregates: Vec<Aggregate> = unselected(input, variables)
        .into_iter()
        .map(sample)
        .collect();
    let is_sorted = matches!(input.operator, Operator::Order { .. });
    if !aggregates.is_empty() && !variables.is_empty() && !is_sorted {
        distinct.operator = Operator::Group {
            input: input.clone(),
            keys: variables.clone(),
            aggregates,
        };
    }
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
    let word = |term| TermPattern::constant(term)?.word();
    match (word(left), word(right)) {
        (Some(left), Some(right)) => left.text == right.text,
        _ => left.to_string() == right.to_string(),
    }
}
