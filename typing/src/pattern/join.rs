//! Typing a join: each path narrows the classes of its ends for the others, until none does.
//!
//! This is arc consistency. It is exact for paths that form a tree, and sound for any.

use wendb_query::algebra::{Operator, PathPattern, Pattern};

use super::domain::{Domain, Domains, certain, merge, want};
use super::emptiness::{Cause, Emptiness};
use super::instances::Instance;
use super::operators::{Outcome, Typer};
use super::{Leaf, ordered};
use crate::ordered::Traces;
use crate::{ClassSet, Precision};

/// How often the paths of a join are gone over. Stopping early only leaves more classes.
fn most_rounds(precision: Precision) -> usize {
    match precision {
        Precision::Quick => 4,
        Precision::Full => 64,
    }
}

/// The inputs of a join, and of the joins directly in it.
#[derive(Default)]
struct Inputs<'q> {
    /// Those joins themselves.
    joins: Vec<&'q Pattern>,
    /// `Path` and `Ordered`.
    paths: Vec<&'q Pattern>,
    values: Vec<&'q Pattern>,
    others: Vec<&'q Pattern>,
}

impl<'q> Inputs<'q> {
    fn add(&mut self, pattern: &'q Pattern) {
        match &pattern.operator {
            Operator::Join(inputs) => {
                self.joins.push(pattern);
                inputs.iter().for_each(|input| self.add(input));
            }
            Operator::Path(_) | Operator::Ordered(_) => self.paths.push(pattern),
            Operator::Values(_) => self.values.push(pattern),
            _ => self.others.push(pattern),
        }
    }
}

/// A path of the join that is being narrowed.
struct Member {
    leaf: usize,
    /// The domains that it left its ends with. While they stay so, it has nothing new to tell.
    settled: Option<[Domain; 2]>,
    /// The classes in which its matches could then start and end.
    matched: [ClassSet; 2],
}

/// The order that an `ORDERED` asks of its source's children.
struct Order<'q> {
    paths: &'q [PathPattern],
    /// Its variables are the source, and then each path's target.
    traces: Traces,
}

impl<'q> Typer<'_, 'q, '_> {
    /// Types a `Join`, or a `Path` or `Ordered` as a join of itself.
    ///
    /// Only the paths are typed more than once. Any other input is typed once, for what is known by
    /// then, so that nesting does not multiply the work.
    pub fn join(&mut self, pattern: &'q Pattern, wanted: &Domains<'q>) -> Outcome<'q> {
        let mut inputs = Inputs::default();
        inputs.add(pattern);
        let paths = || inputs.paths.iter().flat_map(|pattern| pattern.paths());
        let member = |path| Member {
            leaf: self.resolved.leaf_number(path),
            settled: None,
            matched: [(); 2].map(|()| self.all.graph.none()),
        };
        let mut members: Vec<_> = paths().map(member).collect();
        let orders: Vec<_> = inputs
            .paths
            .iter()
            .filter_map(|pattern| self.order(pattern))
            .collect();

        let mut wanted = wanted.clone();
        let mut solutions = Domains::new();
        self.join_once(&inputs.values, &mut wanted, &mut solutions)?;
        for member in &members {
            self.narrow_by_type(&self.resolved.leaves[member.leaf], &mut wanted)?;
        }
        self.narrow(&mut members, &orders, &mut wanted)?;
        if !inputs.others.is_empty() {
            self.join_once(&inputs.others, &mut wanted, &mut solutions)?;
            self.narrow(&mut members, &orders, &mut wanted)?;
        }

        for member in &members {
            let ends = self.domains_of_ends(&self.resolved.leaves[member.leaf], &wanted);
            self.found.matches_no_node[member.leaf] = ends.iter().all(|end| end.outside() != 0);
            let matched =
                |side: usize| member.matched[side].and(&ends[side].node_classes(self.all));
            self.found.ends[member.leaf] = Some([0, 1].map(matched));
        }
        for &input in &inputs.paths {
            let variables = input.paths().iter().flat_map(PathPattern::variables);
            let own: Domains = variables
                .map(|variable| (variable, wanted[variable].clone()))
                .collect();
            merge(&mut solutions, &own, self.all);
            self.record(input, own);
        }
        let solutions = self.keep_wanted(pattern, solutions, &wanted)?;
        // The caller records the outermost join.
        for &inner in inputs.joins.iter().skip(1) {
            let bound = inner.certain();
            let own = inner.possible().into_iter().filter_map(|variable| {
                let domain = solutions.get(variable)?.clone();
                Some((variable, domain.with_unbound(!bound.contains(&variable))))
            });
            self.record(inner, own.collect());
        }
        Ok(solutions)
    }

    fn join_once(
        &mut self,
        inputs: &[&'q Pattern],
        wanted: &mut Domains<'q>,
        solutions: &mut Domains<'q>,
    ) -> Result<(), Box<Emptiness<'q>>> {
        for input in inputs {
            let own = self.pattern(input, wanted)?;
            for (variable, domain) in certain(&own) {
                want(wanted, variable, &domain, self.all);
            }
            merge(solutions, &own, self.all);
        }
        Ok(())
    }

    fn narrow(
        &self,
        members: &mut [Member],
        orders: &[Order<'q>],
        wanted: &mut Domains<'q>,
    ) -> Result<(), Box<Emptiness<'q>>> {
        for round in 0..most_rounds(self.precision) {
            let mut changed = false;
            // Going to and fro settles a chain of paths in two rounds.
            for step in 0..members.len() {
                let place = if round % 2 == 0 {
                    step
                } else {
                    members.len() - 1 - step
                };
                changed |= self.narrow_by_path(&mut members[place], wanted)?;
            }
            for order in orders {
                self.narrow_by_order(order, wanted)?;
            }
            if !changed {
                break;
            }
        }
        Ok(())
    }

    /// Keeps the `?x` of `?x a River` to the classes that have rivers, and refutes a path that no
    /// river can have.
    fn narrow_by_type(
        &self,
        leaf: &Leaf<'q, '_>,
        wanted: &mut Domains<'q>,
    ) -> Result<(), Box<Emptiness<'q>>> {
        for (side, lacking) in leaf.lacking.iter().enumerate() {
            if let Some(of) = lacking.fatal {
                let path = leaf.pattern;
                return Err(Emptiness::at(
                    path.path.span,
                    Cause::NoneOfType { path, side, of },
                ));
            }
        }
        let Some(Instance {
            variable, classes, ..
        }) = &leaf.instance
        else {
            return Ok(());
        };
        let has = Domain::nodes(classes.clone());
        if let Some(allowed) = wanted.get(variable)
            && !has.and(allowed, self.all).has_values()
        {
            let cause = Cause::Conflict {
                variable,
                has,
                wanted: allowed.clone(),
            };
            return Err(Emptiness::at(leaf.pattern.path.span, cause));
        }
        want(wanted, variable, &has, self.all);
        Ok(())
    }

    fn domains_of_ends(&self, leaf: &Leaf, wanted: &Domains) -> [Domain; 2] {
        [0, 1].map(|side| {
            if let Some(constant) = &leaf.constants[side] {
                return Domain::of_constant(constant);
            }
            let variable = leaf.pattern.ends()[side]
                .variable()
                .expect("it is no constant");
            let domain = wanted
                .get(variable)
                .cloned()
                .unwrap_or_else(|| Domain::any(self.all));
            match self.assumed.get(variable) {
                Some(assumed) => domain.and(assumed, self.all),
                None => domain,
            }
        })
    }

    /// Keeps the variables of one path to what it can match. Says whether it had to be typed anew.
    fn narrow_by_path(
        &self,
        member: &mut Member,
        wanted: &mut Domains<'q>,
    ) -> Result<bool, Box<Emptiness<'q>>> {
        let leaf = &self.resolved.leaves[member.leaf];
        let given = self.domains_of_ends(leaf, wanted);
        if member.settled.as_ref() == Some(&given) {
            return Ok(false);
        }
        let classes = given.each_ref().map(|end| end.node_classes(self.all));
        let matched = self.matched_classes(leaf, classes.each_ref());
        // A term that is no node has no edges, and can only be both ends at once.
        let absent = if leaf.matches_itself {
            given[0].outside() & given[1].outside()
        } else {
            0
        };
        if matched[0].is_empty() && absent == 0 {
            let cause = Cause::NoMatch {
                path: leaf.pattern,
                ends: given,
            };
            return Err(Emptiness::at(leaf.pattern.path.span, cause));
        }
        member.matched = matched.clone();
        for (end, classes) in leaf.pattern.ends().into_iter().zip(matched) {
            if let Some(variable) = end.variable() {
                wanted.insert(
                    variable,
                    Domain {
                        absent,
                        ..Domain::nodes(classes)
                    },
                );
            }
        }
        for &(variable, sorts) in &leaf.other_variables {
            let has = Domain::computed(sorts, self.all);
            if let Some(allowed) = wanted.get(variable)
                && !has.and(allowed, self.all).has_values()
            {
                let cause = Cause::Conflict {
                    variable,
                    has,
                    wanted: allowed.clone(),
                };
                return Err(Emptiness::at(leaf.pattern.path.span, cause));
            }
            want(wanted, variable, &has, self.all);
        }
        member.settled = Some(self.domains_of_ends(leaf, wanted));
        Ok(true)
    }

    /// The classes in which the matches of `leaf` between `ends` can start, and those in which they
    /// can end.
    fn matched_classes(&self, leaf: &Leaf, ends: [&ClassSet; 2]) -> [ClassSet; 2] {
        if leaf.is_loop() && self.precision == Precision::Full {
            let pairs = leaf.path.pairs(ends).into_iter();
            let returning = pairs.filter(|(start, ends)| ends.contains(*start));
            let classes = ClassSet::of(self.all.len(), returning.map(|(start, _)| start));
            return [classes.clone(), classes];
        }
        let typing = leaf.path.infer(self.precision, ends);
        let root = typing.root();
        if leaf.is_loop() {
            let classes = root.starts.and(&root.ends);
            return [classes.clone(), classes];
        }
        [root.starts.clone(), root.ends.clone()]
    }

    /// `None` unless `pattern` is an `ORDERED` and the classes know an order.
    fn order(&self, pattern: &'q Pattern) -> Option<Order<'q>> {
        let Operator::Ordered(paths) = &pattern.operator else {
            return None;
        };
        let targets: Vec<_> = (1..=paths.len()).collect();
        let traces = ordered::traces(self.resolved, paths, 0, &targets)?;
        Some(Order { paths, traces })
    }

    fn narrow_by_order(
        &self,
        order: &Order<'q>,
        wanted: &mut Domains<'q>,
    ) -> Result<(), Box<Emptiness<'q>>> {
        let ends = |path| self.domains_of_ends(self.resolved.leaf(path), wanted);
        let [source, _] = ends(&order.paths[0]);
        let targets = order.paths.iter().map(|path| {
            let [_, target] = ends(path);
            target
        });
        let mut classes: Vec<_> = [source.clone()]
            .into_iter()
            .chain(targets)
            .map(|end| self.all.widen(&end.node_classes(self.all)))
            .collect();
        order.traces.revise(&mut classes);
        let last = &order.paths[order.paths.len() - 1];
        if classes.iter().any(ClassSet::is_empty) {
            return Err(Emptiness::at(
                last.path.span,
                Cause::OutOfOrder { path: last, source },
            ));
        }
        let terms = [&last.source]
            .into_iter()
            .chain(order.paths.iter().map(|path| &path.target));
        for (term, classes) in terms.zip(classes) {
            if let Some(variable) = term.variable() {
                let kept = Domain::nodes(ClassSet::of(self.all.len(), classes.iter()));
                want(wanted, variable, &kept, self.all);
            }
        }
        Ok(())
    }
}
