//! Whether there is a graph for a schema, by counting.
//!
//! Let each variant have so many nodes. For each label, the edges that one side must have cannot
//! outnumber those that its partners can take; a partner without an upper bound takes any number as
//! soon as it has one node. These conditions are linear, and scaling a rational solution gives a
//! graph. Solutions add up, so one of them uses every variant that any does.

use foldhash::HashMap;
use microlp::{ComparisonOp, OptimizationDirection, Problem, Solution, SolveOptions, Variable};

use super::links::{Normalised, Port};
use crate::ClassSet;
use crate::schema::Bounds;

/// A larger problem is left undecided, so that checking a schema stays quick.
const MAX_TERMS: usize = 20_000;

/// The search for whole numbers is given up after this many branches.
const MAX_BRANCHES: u64 = 2_000;

/// Ports on one side of a label that need edges and have the same partners, none unbounded.
struct Demand {
    ports: Vec<Port>,
    /// By place among the ports of the other side.
    partners: Vec<usize>,
}

/// `None` if there is no solution, or if finding one in whole numbers takes too many branches. A
/// linear problem is bounded by its [size](MAX_TERMS). Neither limit depends on a clock.
pub(crate) fn solve(problem: Problem) -> Option<Solution> {
    let mut options = SolveOptions::default();
    options.node_limit = Some(MAX_BRANCHES);
    problem
        .solve_with(options)
        .ok()
        .filter(|outcome| outcome.is_optimal())?
        .into_solution()
        .ok()
}

/// Adds `terms >= 0`, joining the terms of one variable.
fn require(problem: &mut Problem, terms: impl IntoIterator<Item = (Variable, f64)>) {
    let mut joined = std::collections::BTreeMap::<Variable, f64>::new();
    terms
        .into_iter()
        .for_each(|(variable, factor)| *joined.entry(variable).or_default() += factor);
    problem.add_constraint(
        joined.into_iter().collect::<Vec<_>>(),
        ComparisonOp::Ge,
        0.0,
    );
}

impl Normalised<'_> {
    /// The counting conditions on the variants in `present`, as if each of them had a node.
    /// `variable` makes the variable for a variant's number of nodes; one that no condition
    /// mentions gets none.
    pub(crate) fn conditions(
        &self,
        present: &ClassSet,
        problem: &mut Problem,
        mut variable: impl FnMut(&mut Problem, usize) -> Variable,
    ) -> Option<HashMap<usize, Variable>> {
        let mut nodes = HashMap::default();
        let mut terms = 0;
        for label in 0..self.schema.labels.len() as u32 {
            let ports = self.ports(label).map(|ports| {
                ports
                    .into_iter()
                    .filter(|port| present.contains(port.variant))
                    .collect::<Vec<_>>()
            });
            for side in 0..2 {
                let far = &ports[1 - side];
                let mut demands = Vec::<Demand>::new();
                for port in ports[side].iter().filter(|port| port.count.min > 0) {
                    let partners: Vec<_> = (0..far.len())
                        .filter(|&place| self.joins(label, port, &far[place], side == 0))
                        .collect();
                    match demands
                        .iter_mut()
                        .find(|demand| demand.partners == partners)
                    {
                        Some(demand) => demand.ports.push(*port),
                        None if partners
                            .iter()
                            .any(|&place| far[place].count.max == Bounds::MANY) => {}
                        None => demands.push(Demand {
                            ports: vec![*port],
                            partners,
                        }),
                    }
                }
                terms += demands
                    .iter()
                    .map(|demand| demand.ports.len() + demand.partners.len())
                    .sum::<usize>();
                if terms > MAX_TERMS {
                    return None;
                }
                let mut term = |problem: &mut Problem, port: &Port, factor: f64| {
                    (
                        *nodes
                            .entry(port.variant)
                            .or_insert_with(|| variable(problem, port.variant)),
                        factor,
                    )
                };
                // A partner that several demands share splits its capacity among them.
                let mut shares = vec![Vec::new(); far.len()];
                for demand in &demands {
                    let mut balance: Vec<_> = demand
                        .ports
                        .iter()
                        .map(|port| term(problem, port, -(port.count.min as f64)))
                        .collect();
                    for &place in &demand.partners {
                        if demands.len() == 1 {
                            balance.push(term(problem, &far[place], far[place].count.max as f64));
                        } else {
                            let share = problem.add_var(0.0, (0.0, f64::INFINITY));
                            balance.push((share, 1.0));
                            shares[place].push((share, -1.0));
                        }
                    }
                    require(problem, balance);
                }
                for (partner, shares) in far
                    .iter()
                    .zip(shares)
                    .filter(|(_, shares)| !shares.is_empty())
                {
                    let capacity = term(problem, partner, partner.count.max as f64);
                    require(problem, shares.into_iter().chain([capacity]));
                }
            }
        }
        Some(nodes)
    }

    /// The variants that some graph has a node of, or `None` if that is too hard to tell.
    pub(crate) fn inhabited(&self) -> Option<ClassSet> {
        self.inhabited_among(&self.viable())
    }

    /// As [`inhabited`](Self::inhabited), in graphs that have only these `variants`.
    pub(crate) fn inhabited_among(&self, variants: &ClassSet) -> Option<ClassSet> {
        let mut present = variants.and(&self.viable());
        // A variant that turns out to have no node no longer lends its stars, so go round again.
        loop {
            let mut problem = Problem::new(OptimizationDirection::Maximize);
            let mut used = Vec::new();
            self.conditions(&present, &mut problem, |problem, variant| {
                let nodes = problem.add_var(0.0, (0.0, f64::INFINITY));
                let flag = problem.add_var(1.0, (0.0, 1.0));
                require(problem, [(nodes, 1.0), (flag, -1.0)]);
                used.push((variant, flag));
                nodes
            })?;
            if used.is_empty() {
                return Some(present);
            }
            let solution = solve(problem)?;
            let absent = used
                .iter()
                .filter(|&&(_, flag)| solution.var_value(flag) < 0.5)
                .map(|&(variant, _)| variant);
            let absent = ClassSet::of(self.variants.len(), absent);
            if absent.is_empty() {
                return Some(present);
            }
            present = present.minus(&absent);
        }
    }
}
