//! A plan as data: a list of its operators, from which the text and other views are made.

use std::time::Duration;

use super::spelling;
use crate::Result;
use crate::execute::Outcome;
use crate::optimise::{Node, Operator, Output, QueryPlan};

/// One operator of an [`Explanation`](super::Explanation)'s plan.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlannedOperator {
    /// The place, in the same list, of the operator that takes its rows. The first has none.
    pub parent: Option<usize>,
    /// Whether its parent runs it as the pattern of an `EXISTS`, and not as an input.
    pub is_in_exists: bool,
    /// Its name and then its arguments, as in `Path ?city on ?river`. The wording may change.
    pub title: String,
    /// The types at the ends of its path, as in `City -> River`.
    pub types: Option<String>,
    /// About how many rows it gives.
    pub estimate: Option<f64>,
    /// What it did, if the statement was run.
    pub work: Option<OperatorWork>,
}

/// What a [`PlannedOperator`] did in a run, summed over threads.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OperatorWork {
    /// The rows that it gave.
    pub rows: u64,
    /// The edges that it read.
    pub edges: u64,
    /// The bytes that it wrote to scratch files.
    pub spilled_bytes: u64,
    /// The time that it took by itself, without its inputs.
    pub time: Duration,
}

/// The operators of `plan`. Each comes before its children, and those before its next sibling.
pub fn list(plan: &QueryPlan, outcome: Option<&Outcome>) -> Result<Vec<PlannedOperator>> {
    let mut listing = Listing {
        plan,
        outcome,
        class_names: plan.graph.class_names(),
        operators: Vec::new(),
    };
    // These forms make edges of the root's rows, and so stand above it.
    let form = match plan.output {
        Output::Construct(_) => Some("Construct"),
        Output::Describe { .. } => Some("Describe"),
        Output::Rows(_) | Output::Boolean | Output::Evidence => None,
    };
    listing.operators.extend(form.map(|form| PlannedOperator {
        title: form.to_owned(),
        work: outcome.map(|outcome| OperatorWork {
            rows: outcome.rows,
            ..OperatorWork::default()
        }),
        ..PlannedOperator::default()
    }));
    listing.add(&plan.root, form.map(|_| 0), false)?;
    Ok(listing.operators)
}

struct Listing<'a> {
    plan: &'a QueryPlan,
    outcome: Option<&'a Outcome>,
    class_names: Vec<String>,
    operators: Vec<PlannedOperator>,
}

impl Listing<'_> {
    fn add(&mut self, node: &Node, parent: Option<usize>, is_in_exists: bool) -> Result<()> {
        let place = self.operators.len();
        self.operators.push(PlannedOperator {
            parent,
            is_in_exists,
            title: spelling::operator(self.plan, node)?,
            types: self.types(node)?,
            estimate: estimate(node),
            work: self.outcome.map(|outcome| work(node, outcome)),
        });
        for (number, child) in node.children().enumerate() {
            self.add(child, Some(place), number >= node.inputs.len())?;
        }
        Ok(())
    }

    fn types(&self, node: &Node) -> Result<Option<String>> {
        match &node.operator {
            Operator::Path(_)
            | Operator::Records(_)
            | Operator::NamedPath(_)
            | Operator::CountMatches { .. } => {
                let plan = &node.operator.paths()[0].compiled().plan;
                let ends = plan.typed_ends().into_iter().flatten();
                let described = ends.map(|ends| wendb_typing::describe(&self.class_names, ends));
                Ok(described.reduce(|start, end| format!("{start} -> {end}")))
            }
            // Those of a bare path have a section of their own.
            Operator::Search(search) if !self.plan.query.is_bare_path => {
                search.plan.describe_ends()
            }
            _ => Ok(None),
        }
    }
}

fn estimate(node: &Node) -> Option<f64> {
    match &node.operator {
        Operator::Search(search) if search.size.is_none() => None,
        _ => Some(node.estimate),
    }
}

fn work(node: &Node, outcome: &Outcome) -> OperatorWork {
    let work = &outcome.work[node.number];
    OperatorWork {
        rows: given(node, outcome),
        edges: work.edges.get(),
        spilled_bytes: work.spilled.get(),
        time: work.time(),
    }
}

/// A join is no stage itself. Nor is a walk that left the work to its join, or what is computed as
/// the rows leave.
fn given(node: &Node, outcome: &Outcome) -> u64 {
    let work = &outcome.work[node.number];
    match (&node.operator, node.inputs.last()) {
        (Operator::Join | Operator::Walk | Operator::Compute(_), Some(last))
            if work.taken.get() == 0 =>
        {
            given(last, outcome)
        }
        _ => work.given.get(),
    }
}
