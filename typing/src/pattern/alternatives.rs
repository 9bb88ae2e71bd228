//! Spelling a pattern out as its alternatives: the ways in which it can match.
//!
//! The typer finds each variable's classes by itself. To list which classes variables have
//! *together*, each `UNION` and `OPTIONAL` is decided one way or the other, which leaves a plain
//! set of constraints for [`assignments`](super::assignments) to solve.

use std::collections::{BTreeMap, BTreeSet};

use wendb_query::algebra::{
    AggregateFunction, Expression, Operator, PathPattern, Pattern, RecordPattern, Variable,
};
use wendb_query::automaton::{Action, Hop};

use super::assignments::{Constraint, Relation, RelationRow};
use super::rows::ColumnType;
use super::{Domain, Leaf, TypedPattern, ordered};
use crate::{ClassSet, Classes};

/// An operator with more alternatives than this is typed by what they all have in common.
const MOST_ALTERNATIVES: usize = 256;

/// One way for a pattern to match.
#[derive(Clone, Default)]
pub(super) struct Alternative {
    /// By their numbers in [`Problem::constraints`].
    pub constraints: BTreeSet<usize>,
    /// By variable number. A variable that is not here is unbound.
    pub bindings: BTreeMap<usize, Binding>,
}

/// Where a variable gets its value in one alternative.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Binding {
    /// From the end of a path. This unknown is its class.
    Node(usize),
    /// From the label of an edge. This unknown is that label.
    Label(usize),
    /// From `VALUES` or an expression. It is one of these, whatever the other variables are.
    Listed(BTreeSet<ColumnType>),
}

/// A variable in one scope. A subquery's `?x` is another than the outer `?x`, unless it is
/// selected.
pub(super) struct ScopedVariable<'q> {
    pub name: &'q Variable,
    /// How many projections and groups hide it from the outside.
    pub depth: usize,
    /// The unknown for its class.
    pub node: usize,
    /// The unknown for it as a label.
    pub label: usize,
}

/// The variables that an operator can see, by name.
#[derive(Default)]
pub(super) struct Scope<'q> {
    numbers: BTreeMap<&'q Variable, usize>,
    depth: usize,
}

/// The unknowns and constraints that the alternatives of one pattern choose from.
pub(super) struct Problem<'a, 'q, 'c> {
    typed: &'a TypedPattern<'q, 'c>,
    all: &'a Classes<'c>,
    label_count: usize,
    pub variables: Vec<ScopedVariable<'q>>,
    /// The unknown of each constant, by its identity, so that its paths agree on its class.
    constants: BTreeMap<usize, usize>,
    /// By unknown, its values. After the last class comes one for a term that is no node.
    pub domains: Vec<ClassSet>,
    pub constraints: Vec<Constraint>,
    /// False once there have been too many alternatives to keep apart.
    pub is_complete: bool,
}

impl<'a, 'q, 'c> Problem<'a, 'q, 'c> {
    pub fn new(typed: &'a TypedPattern<'q, 'c>, label_count: usize) -> Self {
        Problem {
            typed,
            all: typed.classes(),
            label_count,
            variables: Vec::new(),
            constants: BTreeMap::new(),
            domains: Vec::new(),
            constraints: Vec::new(),
            is_complete: true,
        }
    }

    /// The number of the variable called `name` in `scope`.
    pub fn variable(&mut self, scope: &mut Scope<'q>, name: &'q Variable) -> usize {
        if let Some(&number) = scope.numbers.get(name) {
            return number;
        }
        let node = self.unknown(self.values_of(&Domain::any(self.all)));
        let label = self.unknown(ClassSet::of(self.label_count, 0..self.label_count));
        self.variables.push(ScopedVariable {
            name,
            depth: scope.depth,
            node,
            label,
        });
        scope.numbers.insert(name, self.variables.len() - 1);
        self.variables.len() - 1
    }

    fn unknown(&mut self, values: ClassSet) -> usize {
        self.domains.push(values);
        self.domains.len() - 1
    }

    /// `domain` as the values of a node's unknown.
    fn values_of(&self, domain: &Domain) -> ClassSet {
        let mut values = self.all.widen(&domain.node_classes(self.all));
        if domain.outside() != 0 {
            values.insert(self.all.len());
        }
        values
    }

    fn constrain(&mut self, constraint: Constraint) -> usize {
        self.constraints.push(constraint);
        self.constraints.len() - 1
    }

    pub fn alternatives(
        &mut self,
        pattern: &'q Pattern,
        scope: &mut Scope<'q>,
    ) -> Vec<Alternative> {
        if self.typed.is_empty(pattern) {
            return Vec::new();
        }
        let alternatives = match &pattern.operator {
            Operator::Path(_) | Operator::Ordered(_) => vec![self.paths(pattern, scope)],
            Operator::Values(_)
            | Operator::Given(_)
            | Operator::Nodes(_)
            | Operator::LookUp { .. } => {
                let mut alternative = Alternative::default();
                for name in pattern.possible() {
                    alternative
                        .bindings
                        .insert(self.variable(scope, name), self.listed(pattern, name));
                }
                vec![alternative]
            }
            Operator::Join(inputs) => {
                let mut joined = vec![Alternative::default()];
                for input in inputs {
                    let choices = self.alternatives(input, scope);
                    joined = self.product(joined, choices);
                }
                joined
            }
            Operator::LeftJoin { left, right, .. } => {
                let kept = self.alternatives(left, scope);
                let mut choices = self.alternatives(right, scope);
                choices.push(Alternative::default());
                self.product(kept, choices)
            }
            Operator::Union(branches) => branches
                .iter()
                .flat_map(|branch| self.alternatives(branch, scope))
                .collect(),
            Operator::Filter { input, .. } => self.filter(pattern, input, scope),
            Operator::Extend {
                input,
                variable,
                expression,
            } => self.extend(pattern, input, variable, expression, scope),
            Operator::Unwind {
                input,
                item,
                position,
                ..
            } => {
                let mut added = Alternative::default();
                for name in [item, position] {
                    let binding = self.listed(pattern, name);
                    added.bindings.insert(self.variable(scope, name), binding);
                }
                let lists = self.alternatives(input, scope);
                self.product(lists, vec![added])
            }
            Operator::Group { .. } => self.group(pattern, scope),
            Operator::Project { input, variables } => {
                let mut inner = self.inner_scope(scope, variables);
                self.alternatives(input, &mut inner)
            }
            Operator::Minus { left: input, .. }
            | Operator::Order { input, .. }
            | Operator::Slice { input, .. }
            | Operator::Distinct(input) => self.alternatives(input, scope),
        };
        if alternatives.len() > MOST_ALTERNATIVES {
            return self.in_common(alternatives);
        }
        alternatives
    }

    /// A scope that shares only `variables` with `outer`.
    fn inner_scope(&mut self, outer: &mut Scope<'q>, variables: &'q [Variable]) -> Scope<'q> {
        let depth = outer.depth + 1;
        let shared = variables
            .iter()
            .map(|name| (name, self.variable(outer, name)));
        Scope {
            numbers: shared.collect(),
            depth,
        }
    }

    /// The binding of `name` to whatever the typer has found for it in `pattern`.
    fn listed(&self, pattern: &Pattern, name: &Variable) -> Binding {
        let types = self.typed.domain(pattern, name).map(ColumnType::all_of);
        Binding::Listed(types.unwrap_or_else(|| [ColumnType::Unbound].into()))
    }

    fn paths(&mut self, pattern: &'q Pattern, scope: &mut Scope<'q>) -> Alternative {
        let mut alternative = Alternative::default();
        let mut source = 0;
        let mut targets = Vec::new();
        for path in pattern.paths() {
            let leaf = self.typed.resolved.leaf(path);
            let ends = [0, 1].map(|side| self.end(leaf, side, scope, &mut alternative));
            let label = path.label.as_ref().map(|name| {
                let variable = self.variable(scope, name);
                let unknown = self.variables[variable].label;
                alternative
                    .bindings
                    .insert(variable, Binding::Label(unknown));
                unknown
            });
            let of_record = path.record.iter().flat_map(RecordPattern::variables);
            for name in of_record.chain(path.named.iter().map(|named| &named.variable)) {
                let variable = self.variable(scope, name);
                let listed = self.listed(pattern, name);
                alternative.bindings.entry(variable).or_insert(listed);
            }
            let relation = Relation {
                ends,
                label,
                rows: self.related(path),
            };
            alternative
                .constraints
                .insert(self.constrain(Constraint::Triple(relation)));
            source = ends[0];
            targets.push(ends[1]);
        }
        if let Operator::Ordered(paths) = &pattern.operator
            && let Some(traces) = ordered::traces(&self.typed.resolved, paths, source, &targets)
        {
            alternative
                .constraints
                .insert(self.constrain(Constraint::Ordered(traces)));
        }
        alternative
    }

    /// The unknown for one end of `leaf`, which `alternative` binds if it is a variable.
    fn end(
        &mut self,
        leaf: &Leaf<'q, 'c>,
        side: usize,
        scope: &mut Scope<'q>,
        alternative: &mut Alternative,
    ) -> usize {
        if let Some(constant) = &leaf.constants[side] {
            if !self.constants.contains_key(&constant.identity) {
                let unknown = self.unknown(self.values_of(&Domain::of_constant(constant)));
                self.constants.insert(constant.identity, unknown);
            }
            return self.constants[&constant.identity];
        }
        let variable = self.variable(
            scope,
            leaf.pattern.ends()[side]
                .variable()
                .expect("it is no constant"),
        );
        let unknown = self.variables[variable].node;
        alternative
            .bindings
            .entry(variable)
            .or_insert(Binding::Node(unknown));
        unknown
    }

    /// The [rows](Relation::rows) of the relation that `path` is between classes.
    fn related(&self, path: &PathPattern) -> Vec<RelationRow> {
        let leaf = self.typed.resolved.leaf(path);
        let graph = self.all.graph;
        let Some([sources, targets]) = self.typed.ends(path) else {
            return Vec::new();
        };
        let mut rows = Vec::new();
        if path.label.is_some() {
            for hop in single_step(leaf) {
                for class in graph.domain(hop).and(sources).iter() {
                    let reached = graph.image(&[hop], false, &graph.only(class)).and(targets);
                    rows.push(RelationRow {
                        label: hop.label() as usize,
                        source: class,
                        targets: self.all.widen(&reached),
                    });
                }
            }
            return rows;
        }
        for (class, reached) in leaf.path.pairs([sources, targets]) {
            rows.push(RelationRow::unlabelled(class, self.all.widen(&reached)));
        }
        if leaf.matches_itself {
            let no_node = self.all.len();
            rows.push(RelationRow::unlabelled(
                no_node,
                ClassSet::of(no_node + 1, [no_node]),
            ));
        }
        rows
    }

    /// The alternatives of `input`, held to what the typer has found to pass the filter `pattern`.
    fn filter(
        &mut self,
        pattern: &Pattern,
        input: &'q Pattern,
        scope: &mut Scope<'q>,
    ) -> Vec<Alternative> {
        let mut alternatives = self.alternatives(input, scope);
        for (&name, passing) in self.typed.solutions(pattern).into_iter().flatten() {
            // An alternative decides for itself whether it binds an optional variable.
            if !passing.unbound && self.typed.domain(input, name) == Some(passing) {
                continue;
            }
            let variable = self.variable(scope, name);
            let unknown = self.variables[variable].node;
            let values = self.values_of(passing);
            let itself =
                |value| RelationRow::unlabelled(value, ClassSet::of(self.all.len() + 1, [value]));
            let relation = Relation {
                ends: [unknown; 2],
                label: None,
                rows: values.iter().map(itself).collect(),
            };
            let constraint = self.constrain(Constraint::Triple(relation));
            alternatives.retain_mut(
                |alternative| match alternative.bindings.get_mut(&variable) {
                    None => passing.unbound,
                    Some(Binding::Listed(types)) => {
                        *types = ColumnType::all_of(passing);
                        true
                    }
                    Some(Binding::Node(own)) if *own == unknown => {
                        alternative.constraints.insert(constraint);
                        true
                    }
                    Some(_) => passing.has_values(),
                },
            );
        }
        alternatives
    }

    fn extend(
        &mut self,
        pattern: &Pattern,
        input: &'q Pattern,
        name: &'q Variable,
        expression: &'q Expression,
        scope: &mut Scope<'q>,
    ) -> Vec<Alternative> {
        let mut alternatives = self.alternatives(input, scope);
        let variable = self.variable(scope, name);
        let copied = match expression {
            Expression::Variable(original) => Some(self.variable(scope, original)),
            _ => None,
        };
        let computed = self.listed(pattern, name);
        for alternative in &mut alternatives {
            let binding = match copied {
                Some(original) => alternative.bindings.get(&original).cloned(),
                None => Some(computed.clone()),
            };
            alternative
                .bindings
                .extend(binding.map(|binding| (variable, binding)));
        }
        alternatives
    }

    fn group(&mut self, pattern: &'q Pattern, scope: &mut Scope<'q>) -> Vec<Alternative> {
        let Operator::Group {
            input,
            keys,
            aggregates,
        } = &pattern.operator
        else {
            return Vec::new();
        };
        let mut inner = self.inner_scope(scope, keys);
        let mut alternatives = self.alternatives(input, &mut inner);
        if keys.is_empty() {
            // A count of nothing is a row too.
            alternatives.push(Alternative::default());
        }
        for aggregate in aggregates {
            let variable = self.variable(scope, &aggregate.variable);
            let binding = match aggregate.function {
                AggregateFunction::Count => Binding::Listed([ColumnType::Count].into()),
                _ => self.listed(pattern, &aggregate.variable),
            };
            for alternative in &mut alternatives {
                alternative.bindings.insert(variable, binding.clone());
            }
        }
        alternatives
    }

    /// Each of `left` with each of `right`.
    fn product(
        &mut self,
        mut left: Vec<Alternative>,
        mut right: Vec<Alternative>,
    ) -> Vec<Alternative> {
        if left.len() * right.len() > MOST_ALTERNATIVES {
            left = self.in_common(left);
            right = self.in_common(right);
        }
        left.iter()
            .flat_map(|left| right.iter().map(|right| left.with(right)))
            .collect()
    }

    /// One alternative that allows all that any of `alternatives` does.
    fn in_common(&mut self, alternatives: Vec<Alternative>) -> Vec<Alternative> {
        self.is_complete = false;
        let common = alternatives.into_iter().reduce(|mut common, other| {
            common
                .constraints
                .retain(|constraint| other.constraints.contains(constraint));
            let variables: BTreeSet<usize> = common
                .bindings
                .keys()
                .chain(other.bindings.keys())
                .copied()
                .collect();
            for variable in variables {
                if common.bindings.get(&variable) != other.bindings.get(&variable) {
                    common
                        .bindings
                        .insert(variable, Binding::Listed([ColumnType::Any].into()));
                }
            }
            common
        });
        common.into_iter().collect()
    }
}

impl Alternative {
    /// The alternative in which both match.
    fn with(&self, other: &Alternative) -> Alternative {
        let mut both = self.clone();
        both.constraints.extend(&other.constraints);
        for (&variable, binding) in &other.bindings {
            // A path always binds its variables, and a list may not, so the path decides.
            match (both.bindings.get_mut(&variable), binding) {
                (Some(Binding::Listed(types)), Binding::Listed(more)) => types.extend(more),
                (None | Some(Binding::Listed(_)), _) => {
                    both.bindings.insert(variable, binding.clone());
                }
                (Some(_), _) => {}
            }
        }
        both
    }
}

/// The hops of a path that is one step, as that of a label variable is.
fn single_step(leaf: &Leaf) -> Vec<Hop> {
    let positions = leaf
        .path
        .compiled
        .automata
        .iter()
        .flat_map(|automaton| &automaton.positions);
    let hops = positions.filter_map(|position| match &position.action {
        Action::Step(hops) => Some(hops.iter().copied()),
        _ => None,
    });
    hops.flatten().collect()
}
