//! When the types are exact: every row of types is that of a solution in some conforming graph.
//!
//! The types are always sound, so "no solution" is always certain. "Satisfiable" is certain only in
//! the cases that Colazzo and Sartiani, and Milo and Suciu, prove complete. Those are for a schema,
//! and for patterns that only ask for edges and strings to be there.

use std::collections::BTreeSet;

use wendb_query::algebra::{
    AggregateFunction, Expression, Operator, PathPattern, Pattern, Variable,
};
use wendb_query::automaton::{Action, Hop};
use wendb_value::Comparison;
use wendb_value::functions::Function;

use super::expression::conjuncts;
use super::{Leaf, TypedPattern, required_paths};
use crate::{Normalised, Precision};

/// One end of a path, such that ends that must be the same node are equal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum End<'q> {
    Variable(&'q Variable),
    Constant(usize),
}

impl<'q> Leaf<'q, '_> {
    fn end(&self, side: usize) -> End<'q> {
        match &self.constants[side] {
            Some(constant) => End::Constant(constant.identity),
            None => End::Variable(
                self.pattern.ends()[side]
                    .variable()
                    .expect("it is no constant"),
            ),
        }
    }

    /// The hops of each position of the path, with whether it can be the last. `None` if the path
    /// is more than steps.
    fn steps(&self) -> Option<Vec<(&[Hop], bool)>> {
        let [automaton] = &self.path.compiled.automata[..] else {
            return None;
        };
        let steps = automaton
            .positions
            .iter()
            .map(|position| match &position.action {
                Action::Step(hops) => Some((&hops[..], position.last)),
                _ => None,
            });
        steps.collect()
    }
}

/// `pattern` without the operators around its `WHERE` clause. `None` if one of them may drop rows
/// or compute values that the types do not follow.
fn where_clause(pattern: &Pattern) -> Option<&Pattern> {
    match &pattern.operator {
        Operator::Slice { offset, limit, .. }
            if offset.given() != Some(0)
                || limit.as_ref().is_some_and(|limit| limit.given() <= Some(0)) =>
        {
            None
        }
        Operator::Group { aggregates, .. }
            if aggregates
                .iter()
                .any(|each| each.function != AggregateFunction::Count) =>
        {
            None
        }
        Operator::Extend {
            input,
            expression: Expression::Variable(_),
            ..
        }
        | Operator::Slice { input, .. }
        | Operator::Group { input, .. }
        | Operator::Order { input, .. }
        | Operator::Project { input, .. }
        | Operator::Distinct(input) => where_clause(input),
        _ => Some(pattern),
    }
}

impl<'q> TypedPattern<'q, '_> {
    /// Whether a pattern that is one path, and has solutions by the types, has them in some graph.
    pub fn is_exact_as_path(&self) -> bool {
        let is_free =
            |leaf: &Leaf| leaf.path.is_positive() && leaf.constants.iter().all(Option::is_none);
        self.classes().schema.is_some_and(Normalised::has_witness)
            && self.resolved.leaves.iter().all(is_free)
    }

    /// Whether each of its [rows](Self::rows) of types is that of a solution in some graph.
    pub fn is_exact(&self) -> bool {
        let leaves = &self.resolved.leaves;
        let Some(schema) = self.classes().schema else {
            return false;
        };
        let Some((body, equated)) =
            where_clause(self.resolved.root).and_then(|clause| self.without_string_filters(clause))
        else {
            return false;
        };
        let parts = body.with_nested();
        let is_plain = |part: &&Pattern| {
            matches!(
                part.operator,
                Operator::Path(_) | Operator::Ordered(_) | Operator::Join(_) | Operator::Union(_)
            )
        };
        if !parts.iter().all(is_plain) || !leaves.iter().all(|leaf| leaf.path.is_positive()) {
            return false;
        }
        let ends: BTreeSet<End> = leaves
            .iter()
            .flat_map(|leaf| [leaf.end(0), leaf.end(1)])
            .collect();
        if leaves.iter().any(|leaf| leaf.pattern.named.is_some()) {
            return false;
        }
        let labels = leaves.iter().filter_map(|leaf| leaf.pattern.label.as_ref());
        if labels.map(End::Variable).any(|label| ends.contains(&label)) {
            return false;
        }
        let mut strings = equated;
        strings.extend(ends.iter().filter(|end| matches!(end, End::Constant(_))));
        if !self.can_place_strings(schema, body, &strings) {
            return false;
        }

        let has_operator =
            |test: fn(&Operator) -> bool| parts.iter().any(|part| test(&part.operator));
        let has_a_graph = || {
            (strings.is_empty() && schema.has_witness())
                || schema.has_room(self.used_labels(), strings.len().max(1) as u64)
        };
        if !has_operator(|operator| matches!(operator, Operator::Ordered(_))) && has_a_graph() {
            return true;
        }
        let definitions: Vec<_> = parts
            .iter()
            .map(|part| part.paths())
            .filter(|paths| !paths.is_empty())
            .collect();
        !has_operator(|operator| matches!(operator, Operator::Union(_)))
            && self.is_traceable(schema, &definitions, &strings)
    }

    /// `clause` without its filters, and the variables that those equate with strings. `None` if a
    /// filter is anything but `?x = "text"`, or two are on one variable.
    fn without_string_filters(
        &self,
        mut clause: &'q Pattern,
    ) -> Option<(&'q Pattern, BTreeSet<End<'q>>)> {
        use Expression::{Call, Constant, Variable};
        let mut equated = BTreeSet::new();
        while let Operator::Filter { input, condition } = &clause.operator {
            for conjunct in conjuncts(condition) {
                let Call(Function::Compare(Comparison::Equal) | Function::SameTerm, sides, ..) =
                    conjunct
                else {
                    return None;
                };
                let ([Variable(variable), Constant(string)]
                | [Constant(string), Variable(variable)]) = &sides[..]
                else {
                    return None;
                };
                let string = self.resolved.value(string);
                if !string.is_plain_string || string.is_node {
                    return None;
                }
                equated.insert(End::Variable(variable)).then_some(())?;
            }
            clause = input;
        }
        Some((clause, equated))
    }

    /// Whether each of `strings` stands where a type of strings does. Any node of such a type can
    /// be renamed to the string that the pattern asks for.
    fn can_place_strings(
        &self,
        schema: &Normalised,
        body: &Pattern,
        strings: &BTreeSet<End>,
    ) -> bool {
        let mut constants = self
            .resolved
            .leaves
            .iter()
            .flat_map(|leaf| leaf.constants.iter().flatten());
        let are_strings = constants.all(|constant| constant.is_plain_string && !constant.is_node);
        let required = required_paths(body);
        let is_value_in = |string: &End, path: &PathPattern, side: usize| {
            let leaf = self.resolved.leaf(path);
            let are_values =
                |ends: &[crate::ClassSet; 2]| ends[side].iter().all(|class| schema.is_value(class));
            leaf.end(side) == *string
                && !leaf.matches_itself
                && self.ends(path).is_some_and(are_values)
        };
        let is_value = |string| {
            required
                .iter()
                .any(|path| (0..2).any(|side| is_value_in(string, path, side)))
        };
        are_strings
            && strings.iter().all(is_value)
            && (strings.is_empty() || !self.classes().has_enumerations)
    }

    /// The labels that some step of the pattern can take.
    fn used_labels(&self) -> BTreeSet<u32> {
        let mut labels = BTreeSet::new();
        for leaf in &self.resolved.leaves {
            let typing = leaf
                .path
                .infer(Precision::Full, [&self.classes().viable; 2]);
            let positions = typing.automata.iter().flat_map(|typed| &typed.positions);
            let hops = positions
                .filter_map(|typed| typed.hops.as_deref())
                .flatten();
            labels.extend(hops.map(|hop| hop.label()));
        }
        labels
    }

    /// Whether the pattern is one of Milo and Suciu's tractable cases for ordered schemas. Each of
    /// the `definitions` is the paths that leave one source together: an `ORDERED`, or one path.
    fn is_traceable(
        &self,
        schema: &Normalised,
        definitions: &[&[PathPattern]],
        strings: &BTreeSet<End>,
    ) -> bool {
        let sources: BTreeSet<End> = definitions
            .iter()
            .map(|paths| self.resolved.leaf(&paths[0]).end(0))
            .collect();
        let has_one_definition_each =
            sources.len() == definitions.len() && sources.is_disjoint(strings);
        if !schema.is_freely_ordered() || !has_one_definition_each {
            return false;
        }
        let members: Vec<(usize, &Leaf)> = definitions
            .iter()
            .enumerate()
            .flat_map(|(definition, paths)| {
                paths
                    .iter()
                    .map(move |path| (definition, self.resolved.leaf(path)))
            })
            .collect();
        let is_forward = |leaf: &Leaf| {
            let steps = leaf.steps().filter(|_| leaf.pattern.label.is_none());
            steps.is_some_and(|steps| {
                steps
                    .iter()
                    .flat_map(|(hops, _)| *hops)
                    .all(|hop| !hop.is_backward())
            })
        };
        let ends_in_child = |leaf: &Leaf| {
            let last_steps = leaf
                .steps()
                .into_iter()
                .flatten()
                .filter(|(_, is_last)| *is_last);
            last_steps
                .flat_map(|(hops, _)| hops)
                .any(|&hop| !self.classes().is_attribute(hop))
        };
        members.iter().all(|&(definition, leaf)| {
            let target = leaf.end(1);
            let rivals: Vec<_> = members
                .iter()
                .filter(|(_, other)| !std::ptr::eq(*other, leaf) && other.end(1) == target)
                .collect();
            let is_unconstrained =
                !sources.contains(&target) && !strings.contains(&target) && rivals.is_empty();
            // In a document an element has one parent, so two paths cannot both end at a child.
            let can_share_target = |&&(other_definition, other): &&(usize, &Leaf)| {
                let needs_two_parents = schema.is_dtd()
                    && !strings.contains(&target)
                    && ends_in_child(leaf)
                    && ends_in_child(other);
                other_definition != definition && !needs_two_parents
            };
            is_forward(leaf)
                && (is_unconstrained || !leaf.path.compiled.automata[0].nullable)
                && rivals.iter().all(can_share_target)
        })
    }
}
