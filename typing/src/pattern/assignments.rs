//! Solving constraints on classes: which values the variables of one alternative can have together.
//!
//! Each triple is a constraint on the classes of its ends. Arc consistency alone decides a pattern
//! without cycles, so its assignments come out with polynomial delay. Otherwise the variables on
//! cycles are tried class by class, which is polynomial while they are few. That search has a
//! budget.

use std::collections::BTreeSet;

use crate::ClassSet;
use crate::ordered::Traces;

/// How many rows of constraints a search may look at.
const SEARCH_BUDGET: usize = 30_000_000;

/// The most assignments that are listed.
const MOST_ASSIGNMENTS: usize = 50_000;

/// In an assignment, a variable whose values are too many to list.
pub const ANY: usize = usize::MAX;

/// What a part of a pattern allows.
pub enum Constraint {
    /// A triple, or a test of one variable.
    Triple(Relation),
    /// An ordered pattern, which implies its triples.
    Ordered(Traces),
}

impl Constraint {
    /// The distinct variables that it ties together.
    fn variables(&self) -> Vec<usize> {
        let mut variables: Vec<_> = match self {
            Constraint::Triple(relation) => {
                relation.ends.into_iter().chain(relation.label).collect()
            }
            Constraint::Ordered(traces) => traces
                .members
                .iter()
                .map(|member| member.target)
                .chain([traces.source])
                .collect(),
        };
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    fn size(&self) -> usize {
        match self {
            Constraint::Triple(relation) => relation.rows.len(),
            Constraint::Ordered(traces) => {
                traces.members.len()
                    * traces
                        .types
                        .iter()
                        .map(|(children, _)| children.size())
                        .sum::<usize>()
            }
        }
    }

    /// Takes from `domains` what it does not support. Says whether that was anything.
    fn revise(&self, domains: &mut [ClassSet]) -> bool {
        match self {
            Constraint::Triple(relation) => relation.revise(domains),
            Constraint::Ordered(traces) => {
                let before = domains.to_vec();
                traces.revise(domains);
                before != domains
            }
        }
    }
}

/// The classes that two variables, and the labels that a third, can have together.
pub struct Relation {
    /// The variables at its ends.
    pub ends: [usize; 2],
    /// The variable for its label, whose values are labels.
    pub label: Option<usize>,
    /// What it allows.
    pub rows: Vec<RelationRow>,
}

/// The targets that one source, by one label, can have.
pub struct RelationRow {
    /// Zero if the relation has no variable for its label.
    pub label: usize,
    pub source: usize,
    pub targets: ClassSet,
}

impl RelationRow {
    /// A row of a relation that has no variable for its label.
    pub fn unlabelled(source: usize, targets: ClassSet) -> Self {
        RelationRow {
            label: 0,
            source,
            targets,
        }
    }
}

impl Relation {
    fn revise(&self, domains: &mut [ClassSet]) -> bool {
        let [source, target] = self.ends;
        let none = |variable: usize| domains[variable].minus(&domains[variable]);
        let mut sources = none(source);
        let mut targets = none(target);
        let mut labels = self.label.map(none);
        for row in &self.rows {
            let target_fits = if source == target {
                row.targets.contains(row.source)
            } else {
                row.targets.meets(&domains[target])
            };
            let label_fits = self
                .label
                .is_none_or(|variable| domains[variable].contains(row.label));
            if target_fits && label_fits && domains[source].contains(row.source) {
                sources.insert(row.source);
                targets.absorb(&row.targets);
                if let Some(labels) = &mut labels {
                    labels.insert(row.label);
                }
            }
        }
        let mut changed = false;
        for (variable, supported) in [(source, sources), (target, targets)]
            .into_iter()
            .chain(self.label.zip(labels))
        {
            changed |= !domains[variable].is_subset(&supported);
            domains[variable] = domains[variable].and(&supported);
        }
        changed
    }
}

/// Makes `domains` arc consistent, and says whether every variable of `constraints` has a value
/// left.
pub fn propagate(constraints: &[&Constraint], domains: &mut [ClassSet]) -> bool {
    let mut changed = true;
    while changed {
        changed = false;
        for constraint in constraints.iter().chain(constraints.iter().rev()) {
            changed |= constraint.revise(domains);
        }
    }
    constraints
        .iter()
        .flat_map(|constraint| constraint.variables())
        .all(|variable| !domains[variable].is_empty())
}

/// A variable to report, and for each of its values the number that it is reported as.
pub type Selected<'a> = (usize, &'a [usize]);

/// The distinct assignments to `selected`, and whether each is known to extend to all the
/// variables. If not, none that does is missing.
pub fn enumerate(
    constraints: &[&Constraint],
    mut domains: Vec<ClassSet>,
    selected: &[Selected],
) -> (BTreeSet<Vec<usize>>, bool) {
    let cost = 1 + 4 * constraints
        .iter()
        .map(|constraint| constraint.size() + 8)
        .sum::<usize>();
    let mut search = Search {
        constraints,
        selected,
        rounds: SEARCH_BUDGET / cost + 1,
        found: BTreeSet::new(),
    };
    if !propagate(constraints, &mut domains) || search.assign(&domains, &mut Vec::new()).is_some() {
        return (search.found, true);
    }
    let mut choices: Vec<_> = selected
        .iter()
        .map(|&(variable, numbers)| reported(&domains[variable], numbers))
        .collect();
    while choices
        .iter()
        .fold(1, |size, choice| choice.len().saturating_mul(size))
        > MOST_ASSIGNMENTS
    {
        choices
            .iter_mut()
            .max_by_key(|choice| choice.len())
            .into_iter()
            .for_each(|widest| *widest = BTreeSet::from([ANY]));
    }
    let extend = |rows: BTreeSet<Vec<usize>>, choice: &BTreeSet<usize>| {
        rows.iter()
            .flat_map(|row| {
                choice
                    .iter()
                    .map(move |&value| [&row[..], &[value]].concat())
            })
            .collect()
    };
    (
        choices.iter().fold(BTreeSet::from([Vec::new()]), extend),
        false,
    )
}

fn reported(domain: &ClassSet, numbers: &[usize]) -> BTreeSet<usize> {
    domain.iter().map(|value| numbers[value]).collect()
}

/// Its methods give `None` when the budget is spent.
struct Search<'a> {
    constraints: &'a [&'a Constraint],
    selected: &'a [Selected<'a>],
    rounds: usize,
    found: BTreeSet<Vec<usize>>,
}

impl Search<'_> {
    /// `domains` with `variable` kept to the values that `keep` accepts, if that is consistent.
    fn restricted(
        &mut self,
        domains: &[ClassSet],
        variable: usize,
        keep: impl Fn(usize) -> bool,
    ) -> Option<Option<Vec<ClassSet>>> {
        self.rounds = self.rounds.checked_sub(1)?;
        let mut narrowed = domains.to_vec();
        let mut kept = domains[variable].minus(&domains[variable]);
        domains[variable]
            .iter()
            .filter(|&value| keep(value))
            .for_each(|value| kept.insert(value));
        narrowed[variable] = kept;
        Some(propagate(self.constraints, &mut narrowed).then_some(narrowed))
    }

    fn assign(&mut self, domains: &[ClassSet], row: &mut Vec<usize>) -> Option<()> {
        let Some(&(variable, numbers)) = self.selected.get(row.len()) else {
            if self.is_solvable(domains)? {
                self.found.insert(row.clone());
            }
            return (self.found.len() <= MOST_ASSIGNMENTS).then_some(());
        };
        for number in reported(&domains[variable], numbers) {
            if let Some(narrowed) =
                self.restricted(domains, variable, |value| numbers[value] == number)?
            {
                row.push(number);
                self.assign(&narrowed, row)?;
                row.pop();
            }
        }
        Some(())
    }

    fn is_solvable(&mut self, domains: &[ClassSet]) -> Option<bool> {
        let Some(variable) = self.on_cycle(domains) else {
            return Some(true);
        };
        for class in domains[variable].iter() {
            if let Some(narrowed) = self.restricted(domains, variable, |value| value == class)?
                && self.is_solvable(&narrowed)?
            {
                return Some(true);
            }
        }
        Some(false)
    }

    /// A variable on a cycle of variables that each have several values left.
    fn on_cycle(&self, domains: &[ClassSet]) -> Option<usize> {
        let mut component: Vec<usize> = (0..domains.len()).collect();
        // An ordered pattern implies its own triples, so those make no cycle with it.
        let is_implied = |[source, target]: [usize; 2]| {
            self.constraints.iter().any(|constraint| match constraint {
                Constraint::Ordered(traces) => {
                    traces.source == source
                        && traces.members.iter().any(|member| member.target == target)
                }
                Constraint::Triple(_) => false,
            })
        };
        let mut skipped = Vec::new();
        for constraint in self.constraints {
            if let Constraint::Triple(Relation {
                ends, label: None, ..
            }) = constraint
                && is_implied(*ends)
                && !skipped.contains(ends)
            {
                skipped.push(*ends);
                continue;
            }
            let open: Vec<_> = constraint
                .variables()
                .into_iter()
                .filter(|&variable| domains[variable].len() > 1)
                .collect();
            for pair in open.windows(2) {
                let kept = component[pair[0]];
                let joined = component[pair[1]];
                if kept == joined {
                    return Some(pair[1]);
                }
                component
                    .iter_mut()
                    .filter(|own| **own == joined)
                    .for_each(|own| *own = kept);
            }
        }
        None
    }
}
