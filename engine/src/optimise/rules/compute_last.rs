//! Computes the values that are only shown as their rows leave.
//!
//! A computed value otherwise gets a cell, and is kept until the query ends so that equal values
//! have equal cells. In `SELECT * { ?a name ?n BIND (UCASE(?n) AS ?u) }` nothing compares the `?u`,
//! so any number of rows can stream in constant memory. Rows that a `LIMIT` cuts cost nothing.

use wendb_query::algebra::Form;

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Node, Operator, SlotSet};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    if !matches!(planner.query.form, Form::Select(_)) {
        return Ok(false);
    }
    let top = match root.operator {
        Operator::Slice { .. } => &mut root.inputs[0],
        _ => &mut *root,
    };
    let mut columns = Vec::new();
    let mut read = SlotSet::default();
    while let Operator::Extend { slot, expression } = &top.operator
        && !read.contains(*slot)
        && expression.exists_tests().is_empty()
    {
        read = read.or(&expression.reads());
        let input = top.inputs[0].take();
        if let Operator::Extend { slot, expression } = std::mem::replace(top, input).operator {
            columns.insert(0, (slot, expression));
        }
    }
    if columns.is_empty() {
        return Ok(false);
    }
    root.wrap(Operator::Compute(columns));
    Ok(true)
}
