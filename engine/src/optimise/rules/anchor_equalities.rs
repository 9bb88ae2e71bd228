//! Turns a condition that lists a variable's values into a `VALUES`, from which a search can start.
//!
//! `?a next+ ?b FILTER (?b IN (x, y))` then costs two searches, and not one from every node. This
//! holds for `=`, `IN`, `SAMETERM` and an `||` of those, but only with constants that equal nothing
//! but themselves: `?n = 7` also matches `7.0`.

use wendb_query::algebra::Equality;
use wendb_value::Comparison;
use wendb_value::compare::equals_only_itself;
use wendb_value::functions::Function;

use crate::Result;
use crate::catalog::names::Bound;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Expression, Kind, Node, Operator, Slot};

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        let Operator::Filter(conditions) = &mut node.operator else {
            return Ok(false);
        };
        let certain = node.inputs[0].certain();
        let mut tables = Vec::new();
        conditions.retain(|condition| match listed_values(condition) {
            Some((slot, values)) if certain.contains(slot) => {
                tables.push(table(slot, values, planner));
                false
            }
            _ => true,
        });
        if tables.is_empty() {
            return Ok(false);
        }
        tables.push(node.inputs[0].take());
        node.inputs[0] = Node::join(tables);
        if conditions.is_empty() {
            node.unwrap_input();
        }
        Ok(true)
    })
}

/// The slot and the constants, if `condition` holds exactly where the one is among the others.
fn listed_values(condition: &Expression) -> Option<(Slot, Vec<Bound>)> {
    let is_alone = |value: &Bound| match condition.kind {
        Kind::In(Equality::Plain(semantics), _) | Kind::Compare(_, semantics) => {
            equals_only_itself(value.term.parts(), semantics)
        }
        _ => true,
    };
    let constant = |side: &Expression| match &side.kind {
        Kind::Constant(value) if is_alone(value) => Some(value.clone()),
        _ => None,
    };
    let (first, rest) = condition.arguments.split_first()?;
    match condition.kind {
        Kind::In(Equality::Plain(_), _) => Some((
            first.slot()?,
            rest.iter().map(constant).collect::<Option<_>>()?,
        )),
        Kind::Compare(Comparison::Equal, _) | Kind::Call(Function::SameTerm, _) => {
            let slot = first.slot().or(rest[0].slot())?;
            Some((slot, vec![constant(first).or(constant(&rest[0]))?]))
        }
        Kind::Or => {
            let (slot, mut values) = listed_values(first)?;
            for other in rest {
                let (_, more) = listed_values(other).filter(|more| more.0 == slot)?;
                values.extend(more);
            }
            Some((slot, values))
        }
        _ => None,
    }
}

/// Each value comes once, so that the join repeats no solution.
fn table(slot: Slot, values: Vec<Bound>, planner: &mut Planner) -> Node {
    let cells = values
        .into_iter()
        .map(|value| planner.constants.cell(value));
    let mut rows: Vec<Vec<u32>> = cells.map(|cell| vec![cell]).collect();
    rows.sort_unstable();
    rows.dedup();
    let slots = vec![slot];
    Node::leaf(Operator::Values { slots, rows })
}
