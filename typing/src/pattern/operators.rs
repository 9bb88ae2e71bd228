//! The typing rule of each operator.
//!
//! Every rule gets what is *wanted* of its operator: a domain for some variables, such that a
//! solution which binds one of them to anything else cannot matter to the answer. A rule may pass
//! that on to an input only if dropping such solutions there changes no wanted solution here. That
//! is true of a `UNION`, but not of a `LIMIT`, which would let other solutions in instead.

use wendb_query::algebra::{
    Aggregate, AggregateFunction, Expression, Operator, Pattern, Table, Variable,
};
use wendb_value::Sort;

use super::domain::{Domain, Domains, certain, either, merge, want};
use super::emptiness::{Cause, DeadPart, Emptiness, PartKind};
use super::{Found, Resolved, TYPED_ROWS};
use crate::{Classes, Precision};

/// The domains of an operator's wanted solutions, or why it has none.
pub(super) type Outcome<'q> = Result<Domains<'q>, Box<Emptiness<'q>>>;

/// One walk over a pattern.
pub(super) struct Typer<'a, 'q, 'c> {
    pub resolved: &'a Resolved<'q, 'c>,
    pub all: &'a Classes<'c>,
    pub precision: Precision,
    /// Domains that every path holds its variables to, whatever their scope.
    pub assumed: &'a Domains<'q>,
    /// Whether the walk is inside an `EXISTS`, where any variable may have a value from outside.
    pub in_exists: bool,
    /// Inside a subquery, the domains of its arguments.
    pub given: Vec<Domain>,
    pub found: Found<'q>,
}

impl<'a, 'q, 'c> Typer<'a, 'q, 'c> {
    pub fn run(
        resolved: &'a Resolved<'q, 'c>,
        precision: Precision,
        assumed: &'a Domains<'q>,
    ) -> Found<'q> {
        let mut typer = Typer {
            resolved,
            all: &resolved.classes,
            precision,
            assumed,
            in_exists: false,
            given: Vec::new(),
            found: Found {
                ends: vec![None; resolved.leaves.len()],
                matches_no_node: vec![false; resolved.leaves.len()],
                ..Found::default()
            },
        };
        let outcome = typer.pattern(resolved.root, &Domains::new());
        typer.found.emptiness = outcome.err().map(|emptiness| *emptiness);
        typer.found
    }

    /// Types `pattern`, and records the result.
    pub fn pattern(&mut self, pattern: &'q Pattern, wanted: &Domains<'q>) -> Outcome<'q> {
        let dead_before = self.found.dead_parts.len();
        let outcome = self
            .operator(pattern, wanted)
            .and_then(|solutions| self.keep_wanted(pattern, solutions, wanted));
        match &outcome {
            Ok(solutions) => self.record(pattern, solutions.clone()),
            Err(_) => {
                self.found.dead_parts.truncate(dead_before);
                self.forget(pattern);
            }
        }
        outcome
    }

    pub fn record(&mut self, pattern: &Pattern, solutions: Domains<'q>) {
        self.found
            .solutions
            .insert(std::ptr::from_ref(pattern), solutions);
    }

    /// Marks everything in `pattern` as of no use to the answer.
    fn forget(&mut self, pattern: &Pattern) {
        for nested in pattern.with_nested() {
            self.found.solutions.remove(&std::ptr::from_ref(nested));
            for path in nested.paths() {
                self.found.ends[self.resolved.leaf_number(path)] = None;
            }
        }
    }

    /// Types a part that its operator can do without, and notes it if it is empty.
    pub fn part(
        &mut self,
        kind: PartKind,
        pattern: &'q Pattern,
        wanted: &Domains<'q>,
    ) -> Option<Domains<'q>> {
        match self.pattern(pattern, wanted) {
            Ok(solutions) => Some(solutions),
            Err(emptiness) => {
                self.found.dead_parts.push(DeadPart {
                    kind,
                    emptiness: *emptiness,
                });
                None
            }
        }
    }

    /// Those of the `solutions` of `pattern` that are `wanted`.
    pub fn keep_wanted(
        &self,
        pattern: &Pattern,
        mut solutions: Domains<'q>,
        wanted: &Domains<'q>,
    ) -> Outcome<'q> {
        for (&variable, domain) in &mut solutions {
            let Some(allowed) = wanted.get(variable) else {
                continue;
            };
            let kept = domain.and(allowed, self.all).with_unbound(domain.unbound);
            if !kept.has_values() && !kept.unbound {
                let cause = Cause::Conflict {
                    variable,
                    has: domain.clone(),
                    wanted: allowed.clone(),
                };
                return Err(Emptiness::at(pattern.span, cause));
            }
            *domain = kept;
        }
        Ok(solutions)
    }

    fn operator(&mut self, pattern: &'q Pattern, wanted: &Domains<'q>) -> Outcome<'q> {
        match &pattern.operator {
            Operator::Path(_) | Operator::Ordered(_) | Operator::Join(_) => {
                self.join(pattern, wanted)
            }
            Operator::Values(table) if table.rows.is_empty() => {
                Err(Emptiness::at(pattern.span, Cause::NoRows))
            }
            Operator::Values(table) => Ok(self.values(table)),
            Operator::Given(_) | Operator::Nodes(_) | Operator::LookUp(_) => {
                let domain = match pattern.operator {
                    Operator::Nodes(_) => {
                        Domain::nodes(self.all.with_sorts(Sort::ANY & !Sort::LITERALS))
                    }
                    Operator::Given(_) => Domain::any(self.all).with_unbound(true),
                    _ => Domain::any(self.all),
                };
                Ok(pattern
                    .possible()
                    .into_iter()
                    .map(|variable| (variable, domain.clone()))
                    .collect())
            }
            Operator::LeftJoin {
                left,
                right,
                condition,
            } => self.left_join(left, right, condition.as_ref(), wanted),
            Operator::Minus { left, right } => {
                let kept = self.pattern(left, wanted)?;
                self.part(PartKind::Minus, right, &certain(&kept));
                Ok(kept)
            }
            Operator::Union(branches) => self.union(pattern, branches, wanted),
            Operator::Filter { input, condition } => {
                let solutions = self.pattern(input, &self.wanted_by(condition, wanted))?;
                self.filter(condition, pattern, solutions)
            }
            Operator::Extend {
                input,
                variable,
                expression,
            } => {
                let mut solutions = self.pattern(input, wanted)?;
                let mut domain = self.expression(expression, &solutions);
                if self.in_exists {
                    domain = domain.or(&Domain::any(self.all));
                }
                solutions.insert(variable, domain);
                Ok(solutions)
            }
            Operator::Unwind {
                input,
                list,
                item,
                position,
            } => {
                let mut solutions = self.pattern(input, wanted)?;
                let lists = self.expression(list, &solutions);
                let sorts = lists.sorts(self.all);
                if sorts & Sort::LISTS == 0 {
                    return Err(Emptiness::at(pattern.span, Cause::NoList(lists)));
                }
                // In an `EXISTS`, a null item leaves the variable with its value from outside.
                let items = if self.in_exists {
                    Sort::ANY
                } else {
                    Sort::items_of(sorts)
                };
                solutions.insert(item, Domain::computed(items, self.all).with_unbound(true));
                solutions.insert(position, Domain::computed(Sort::Integer.bit(), self.all));
                Ok(solutions)
            }
            Operator::Group {
                input,
                keys,
                aggregates,
            } => self.group(input, keys, aggregates, wanted),
            Operator::Order { input, keys } => {
                let solutions = self.pattern(input, wanted)?;
                for key in keys {
                    self.expression(&key.expression, &solutions);
                }
                Ok(solutions)
            }
            Operator::Project { input, variables } => {
                let solutions = self.pattern(input, &only(wanted, variables))?;
                Ok(only(&solutions, variables))
            }
            Operator::Distinct(input) => self.pattern(input, wanted),
            Operator::Slice { input, .. } => self.pattern(input, &Domains::new()),
        }
    }

    fn values(&self, table: &'q Table) -> Domains<'q> {
        let column = |place: usize| {
            if table.rows.len() > TYPED_ROWS {
                let has_gaps = table.rows.iter().any(|row| row[place].is_none());
                return Domain::any(self.all).with_unbound(has_gaps);
            }
            let add = |domain: Domain, row: &Vec<_>| match &row[place] {
                Some(constant) => domain.or(&Domain::of_constant(self.resolved.value(constant))),
                None => domain.with_unbound(true),
            };
            table.rows.iter().fold(Domain::nothing(self.all), add)
        };
        let variables = table.variables.iter().enumerate();
        variables
            .map(|(place, variable)| (variable, column(place)))
            .collect()
    }

    /// What is wanted of the whole is not passed to the right side. Dropping a solution there would
    /// leave its left partner unextended, which is a new solution.
    fn left_join(
        &mut self,
        left: &'q Pattern,
        right: &'q Pattern,
        condition: Option<&'q Expression>,
        wanted: &Domains<'q>,
    ) -> Outcome<'q> {
        let unextended = self.pattern(left, wanted)?;
        let mut partners = certain(&unextended);
        if let Some(condition) = condition {
            partners = self.wanted_by(condition, &partners);
        }
        let dead_before = self.found.dead_parts.len();
        let Some(extensions) = self.part(PartKind::Optional, right, &partners) else {
            return Ok(unextended);
        };
        let mut extended = unextended.clone();
        merge(&mut extended, &extensions, self.all);
        let extended = match condition {
            Some(condition) => self.filter(condition, right, extended),
            None => Ok(extended),
        };
        match extended {
            Ok(extended) => Ok(either(unextended, extended)),
            Err(emptiness) => {
                self.forget(right);
                self.found.dead_parts.truncate(dead_before);
                self.found.dead_parts.push(DeadPart {
                    kind: PartKind::Optional,
                    emptiness: *emptiness,
                });
                Ok(unextended)
            }
        }
    }

    fn union(
        &mut self,
        pattern: &Pattern,
        branches: &'q [Pattern],
        wanted: &Domains<'q>,
    ) -> Outcome<'q> {
        let dead_before = self.found.dead_parts.len();
        let live = branches
            .iter()
            .filter_map(|branch| self.part(PartKind::Branch, branch, wanted));
        live.reduce(either)
            .ok_or_else(|| match self.found.dead_parts.get(dead_before) {
                Some(first) => Emptiness::at(
                    first.emptiness.span,
                    Cause::EveryBranch(Box::new(first.emptiness.clone())),
                ),
                None => Emptiness::at(pattern.span, Cause::NoRows),
            })
    }

    fn group(
        &mut self,
        input: &'q Pattern,
        keys: &[Variable],
        aggregates: &'q [Aggregate],
        wanted: &Domains<'q>,
    ) -> Outcome<'q> {
        // Without keys there is one group, even of nothing.
        let members = match keys {
            [] => self.part(PartKind::Aggregated, input, &Domains::new()),
            _ => Some(self.pattern(input, &only(wanted, keys))?),
        };
        let mut groups = members
            .as_ref()
            .map(|members| only(members, keys))
            .unwrap_or_default();
        for aggregate in aggregates {
            let argument = match (&aggregate.argument, &members) {
                (Some(argument), Some(members)) => self.expression(argument, members),
                _ => Domain::nothing(self.all).with_unbound(true),
            };
            let computed = |sorts| Domain::computed(sorts, self.all);
            let mut result = match aggregate.function {
                AggregateFunction::Count => computed(Sort::Integer.bit()),
                AggregateFunction::Sum | AggregateFunction::Average => {
                    // Durations are among the other literals, and their sum is one.
                    let durations = argument.sorts(self.all) & Sort::OtherLiteral.bit();
                    computed(Sort::NUMBERS | durations).with_unbound(true)
                }
                AggregateFunction::Collect => computed(Sort::lists_of(argument.sorts(self.all))),
                AggregateFunction::GroupConcat(_) => {
                    computed(Sort::String.bit()).with_unbound(true)
                }
                AggregateFunction::Min | AggregateFunction::Max | AggregateFunction::Sample => {
                    let may_have_none = argument.unbound || keys.is_empty();
                    argument.with_unbound(may_have_none)
                }
            };
            if self.in_exists {
                result = result.or(&Domain::any(self.all));
            }
            groups.insert(&aggregate.variable, result);
        }
        Ok(groups)
    }

    /// `wanted`, and what `condition` needs in order to be true.
    fn wanted_by(&self, condition: &'q Expression, wanted: &Domains<'q>) -> Domains<'q> {
        let mut wanted = wanted.clone();
        for (variable, needed) in self.requirements(condition) {
            want(&mut wanted, variable, &needed, self.all);
        }
        wanted
    }
}

/// Those of `domains` that are for one of `variables`.
fn only<'q>(domains: &Domains<'q>, variables: &[Variable]) -> Domains<'q> {
    let listed = variables
        .iter()
        .filter_map(|variable| domains.get_key_value(variable));
    listed
        .map(|(&variable, domain)| (variable, domain.clone()))
        .collect()
}
