//! Evaluating expressions one at a time, outside any pipeline. A clause that writes does so between its
//! changes.

use std::sync::Arc;

use super::batch::Batch;
use super::evaluate::Evaluator;
use super::{Given, Resources};
use crate::catalog::property_graph::elements::Pending;
use crate::optimise::{Expression, QueryPlan};
use crate::traverse::Limits;
use crate::traverse::control::Control;
use crate::{Result, Term};

pub struct Calculator<'a> {
    plan: &'a QueryPlan,
    limits: &'a Limits,
    control: Arc<Control>,
    resources: Resources<'a>,
    expressions: &'a [Expression],
}

impl<'a> Calculator<'a> {
    /// The one column of `plan` must be the list of the expressions.
    pub fn new(plan: &'a QueryPlan, limits: &'a Limits, control: Arc<Control>) -> Result<Self> {
        Ok(Calculator {
            resources: Resources::new(plan, limits, &control)?,
            expressions: &plan.root.operator.expressions()[0].arguments,
            plan,
            limits,
            control,
        })
    }

    /// The value of the expression with this `number` for `row`, in the graph with what is `pending`.
    pub fn value(&self, number: usize, row: &Vec<Term>, pending: &Pending) -> Result<Term> {
        let mut execution = self.resources.execution(self.plan, self.limits);
        execution.given = Given {
            rows: std::slice::from_ref(row),
            nodes: &[],
        };
        execution.pending = Some(pending);
        let batch = Batch::unbound(1);
        let evaluator = Evaluator::new(&execution, &self.control, &batch, Vec::new())?;
        let value = crate::traverse::with_room_for(self.plan.parts, || {
            evaluator.owned(&self.expressions[number], 0)
        })?;
        Ok(value.map_or(Term::Unbound, |value| value.into_term()))
    }
}
