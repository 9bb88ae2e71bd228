//! The rows of types that a pattern's columns can have together: Milo and Suciu's type inference,
//! and, with assumptions, their type checking.

use std::collections::BTreeSet;

use wendb_query::algebra::{Name, PathPattern, TermPattern, Variable};
use wendb_value::{Sort, Sorts};

use super::alternatives::{Alternative, Binding, Problem, Scope};
use super::assignments::{self, Selected};
use super::emptiness::sorts_name;
use super::operators::Typer;
use super::{Domain, Domains, Emptiness, TypedPattern};
use crate::{ClassSet, Precision, namesakes};

/// Past this many rows of types, a column that `VALUES` or an expression fills is not spelled out.
const MOST_ROWS: usize = 50_000;

/// What one cell of a row can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ColumnType {
    /// A node whose type has the name of this class's. It is the first class with that name.
    Node(usize),
    /// This label.
    Label(usize),
    /// A constant of the statement that is not in the graph.
    NotANode,
    /// The result of `COUNT`.
    Count,
    /// A computed term of one of these sorts, or no value if computing it fails.
    Computed(Sorts),
    /// Any term, or no value.
    Any,
    /// No value.
    Unbound,
}

impl ColumnType {
    /// The types that together cover `domain`.
    pub(super) fn all_of(domain: &Domain) -> BTreeSet<ColumnType> {
        if domain.computed == Sort::ANY {
            return [ColumnType::Any].into();
        }
        let mut types: BTreeSet<_> = domain.classes.iter().map(ColumnType::Node).collect();
        types.extend((domain.absent != 0).then_some(ColumnType::NotANode));
        if domain.computed != 0 {
            types.insert(ColumnType::Computed(domain.computed));
        } else if domain.unbound {
            types.insert(ColumnType::Unbound);
        }
        types
    }

    /// As `check` shows it. What is no type or label stands in parentheses.
    pub fn name(self, type_names: &[String], label_names: &[Name]) -> String {
        match self {
            ColumnType::Node(class) => type_names[class].clone(),
            ColumnType::Label(label) if label < label_names.len() => label_names[label].to_string(),
            ColumnType::NotANode => "(not a node)".to_owned(),
            ColumnType::Count => "(count)".to_owned(),
            ColumnType::Computed(sorts) => {
                // Only a comparison takes a name for a number.
                let is_mixed = sorts & Sort::Name.bit() != 0 && sorts & Sort::LITERALS != 0;
                let name = if is_mixed { "any" } else { sorts_name(sorts) };
                format!("({})", name.replace("term", "any").to_lowercase())
            }
            ColumnType::Label(_) | ColumnType::Any => "(any)".to_owned(),
            ColumnType::Unbound => "(unbound)".to_owned(),
        }
    }
}

/// That a variable has one type, or is one label.
pub struct Assumption<'q> {
    /// The variable.
    pub variable: &'q Variable,
    /// Whether [it stands for a label](TypedPattern::is_label_variable).
    pub is_label: bool,
    /// The classes with the type's name, or else the labels with the label's. Never empty. The
    /// number after the last class stands for a term that is no node.
    pub values: Vec<usize>,
}

/// The types that the rows of an answer can have.
pub struct TypeRows {
    /// Each has a type for each column. Every row of the answer fits one.
    pub rows: BTreeSet<Vec<ColumnType>>,
    /// False if a limit on the work may have left rows here that the classes rule out.
    pub is_complete: bool,
}

/// An assumption, as it applies to a [`Problem`].
struct Assumed {
    variable: usize,
    unknown: usize,
    /// The value that the unknown is reported as.
    reported: usize,
}

impl<'q> TypedPattern<'q, '_> {
    /// Whether the first path that has `variable` has it for its label, as opposed to an end.
    /// `None` if no path has it.
    pub fn is_label_variable(&self, variable: &Variable) -> Option<bool> {
        let mut paths = self.resolved.leaves.iter().map(|leaf| leaf.pattern);
        let has_it = |path: &&PathPattern| {
            let ends = path.ends().map(TermPattern::variable);
            ends.contains(&Some(variable)) || path.label.as_ref() == Some(variable)
        };
        let path = paths.find(has_it)?;
        Some(
            path.ends()
                .iter()
                .all(|end| end.variable() != Some(variable)),
        )
    }

    /// The types that `columns` can have together, in the solutions that meet `assumptions`.
    pub fn rows(
        &self,
        columns: &[&'q Variable],
        assumptions: &[Assumption<'q>],
        type_names: &[String],
        label_count: usize,
    ) -> TypeRows {
        let mut problem = Problem::new(self, label_count);
        let mut scope = Scope::default();
        let columns: Vec<_> = columns
            .iter()
            .map(|name| problem.variable(&mut scope, name))
            .collect();
        let alternatives = problem.alternatives(self.resolved.root, &mut scope);
        let mut found = TypeRows {
            rows: BTreeSet::new(),
            is_complete: problem.is_complete,
        };
        let mut assumed = Vec::new();
        for assumption in assumptions {
            match self.assume(assumption, &mut problem, &mut found.is_complete) {
                Some(applied) => assumed.push(applied),
                None => return found,
            }
        }

        let mut by_type = namesakes(type_names);
        by_type.push(type_names.len());
        let lister = Lister {
            problem: &problem,
            columns: &columns,
            assumed: &assumed,
            by_type,
            by_label: (0..label_count).collect(),
        };
        for alternative in &alternatives {
            if assumed
                .iter()
                .all(|each| alternative.bindings.contains_key(&each.variable))
            {
                lister.add_rows(alternative, &mut found);
            }
        }
        found
    }

    /// Keeps the outermost variable of that name to what is assumed. `None` if no part that can
    /// match has it.
    fn assume(
        &self,
        assumption: &Assumption,
        problem: &mut Problem,
        is_complete: &mut bool,
    ) -> Option<Assumed> {
        let variables = problem.variables.iter().enumerate();
        let (variable, scoped) = variables
            .filter(|(_, scoped)| scoped.name == assumption.variable)
            .min_by_key(|(_, scoped)| scoped.depth)?;
        let unknown = if assumption.is_label {
            scoped.label
        } else {
            scoped.node
        };
        let values = self.assumed_values(assumption);
        let domain = &mut problem.domains[unknown];
        for value in domain
            .clone()
            .iter()
            .filter(|value| !values.contains(value))
        {
            domain.remove(value);
        }
        let overlaps_are_sure = self
            .classes()
            .schema
            .is_some_and(|schema| schema.overlaps_only_in_values());
        *is_complete &= domain.len() <= assumption.values.len() || overlaps_are_sure;
        Some(Assumed {
            variable,
            unknown,
            reported: assumption.values[0],
        })
    }

    /// Under a schema, a node that is counted under one type may have the assumed type too.
    fn assumed_values(&self, assumption: &Assumption) -> BTreeSet<usize> {
        let mut values: BTreeSet<_> = assumption.values.iter().copied().collect();
        if let Some(schema) = self.classes().schema.filter(|_| !assumption.is_label)
            && let Some(&assumed_type) = schema.types().get(assumption.values[0])
        {
            let (_, may_have_type) = schema.classes_of(assumed_type);
            values.extend(may_have_type.iter());
        }
        values
    }

    /// Why no solution meets `assumptions`, if one operator can be blamed for that.
    pub fn emptiness_assuming(&self, assumptions: &[Assumption<'q>]) -> Option<Emptiness<'q>> {
        let size = self.classes().len();
        let mut assumed = Domains::new();
        for assumption in assumptions
            .iter()
            .filter(|each| !each.is_label && each.values[0] < size)
        {
            let classes = ClassSet::of(size, self.assumed_values(assumption));
            assumed.insert(assumption.variable, Domain::nodes(classes));
        }
        Typer::run(&self.resolved, Precision::Full, &assumed).emptiness
    }
}

/// Lists the rows of one alternative after another.
struct Lister<'a> {
    problem: &'a Problem<'a, 'a, 'a>,
    /// Their variables' numbers.
    columns: &'a [usize],
    assumed: &'a [Assumed],
    /// For each value of a node's unknown, the value that it is reported as.
    by_type: Vec<usize>,
    /// Likewise for a label's.
    by_label: Vec<usize>,
}

impl Lister<'_> {
    fn add_rows(&self, alternative: &Alternative, found: &mut TypeRows) {
        let bindings: Vec<_> = self
            .columns
            .iter()
            .map(|column| alternative.bindings.get(column))
            .collect();
        let reports: Vec<_> = bindings
            .iter()
            .flatten()
            .filter_map(|binding| self.report(binding))
            .collect();
        let selected: Vec<Selected> = reports
            .iter()
            .map(|(unknown, values)| (*unknown, &values[..]))
            .collect();
        let constraints: Vec<_> = alternative
            .constraints
            .iter()
            .map(|&number| &self.problem.constraints[number])
            .collect();
        let (solved, is_complete) =
            assignments::enumerate(&constraints, self.problem.domains.clone(), &selected);
        found.is_complete &= is_complete;

        let room = MOST_ROWS / solved.len().max(1);
        for assignment in solved {
            let mut values = assignment.into_iter();
            let mut rows = vec![Vec::new()];
            for binding in &bindings {
                let mut choices = self.choices(*binding, &mut values);
                if choices.len() > 1 && rows.len() * choices.len() > room {
                    choices = [ColumnType::Any].into();
                    found.is_complete = false;
                }
                rows = rows
                    .iter()
                    .flat_map(|row| {
                        choices
                            .iter()
                            .map(move |&choice| [&row[..], &[choice]].concat())
                    })
                    .collect();
            }
            found.rows.extend(rows);
        }
    }

    /// The unknown of `binding` if it has one, and what each of its values is reported as.
    fn report(&self, binding: &Binding) -> Option<(usize, Vec<usize>)> {
        let (unknown, mut values) = match *binding {
            Binding::Node(unknown) => (unknown, self.by_type.clone()),
            Binding::Label(unknown) => (unknown, self.by_label.clone()),
            Binding::Listed(_) => return None,
        };
        if let Some(assumed) = self.assumed.iter().find(|each| each.unknown == unknown) {
            values.fill(assumed.reported);
        }
        Some((unknown, values))
    }

    /// The types of one column. If it has an unknown, its value is the next of `values`.
    fn choices(
        &self,
        binding: Option<&Binding>,
        values: &mut impl Iterator<Item = usize>,
    ) -> BTreeSet<ColumnType> {
        let no_node = self.by_type.len() - 1;
        let only = match binding {
            None => ColumnType::Unbound,
            Some(Binding::Listed(types)) => {
                let by_name = |&column: &ColumnType| match column {
                    ColumnType::Node(class) => ColumnType::Node(self.by_type[class]),
                    other => other,
                };
                return types.iter().map(by_name).collect();
            }
            Some(binding) => match (binding, values.next()) {
                (_, None | Some(assignments::ANY)) => ColumnType::Any,
                (Binding::Label(_), Some(label)) => ColumnType::Label(label),
                (_, Some(class)) if class == no_node => ColumnType::NotANode,
                (_, Some(class)) => ColumnType::Node(class),
            },
        };
        [only].into()
    }
}
