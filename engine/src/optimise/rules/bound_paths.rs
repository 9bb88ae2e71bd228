//! Tells a `PATH` of a filter on its length or its cost, so that it gives up a path that is too long.
//!
//! The filter stays. It may be `LENGTH(?p) <= 4` or `LIST_SUM(ALONG(?p, km)) < 900`, also by way of a
//! `BIND`. A sum bounds a search only if no step can lessen it.

use wendb_query::algebra::Name;
use wendb_value::compound::path::preference;
use wendb_value::functions::Function;
use wendb_value::value::number_of;
use wendb_value::{Comparison, Span};

use crate::Result;
use crate::catalog::properties::find_property;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Expression, Kind, NamedPathScan, Node, Operator, PathPart, Slot};

/// That the length of the path in `slot`, or else its sum of a property, is at most a number.
struct Bound {
    slot: Slot,
    property: Option<String>,
    most: f64,
}

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        let Operator::Filter(conditions) = &node.operator else {
            return Ok(false);
        };
        let bounds: Vec<Bound> = conditions
            .iter()
            .filter_map(|it| bound(it, &node.inputs[0]))
            .collect();
        let mut changed = false;
        for scan in node.required_named_paths() {
            for bound in &bounds {
                changed |= bound.slot == scan.slot && tighten(scan, bound, planner);
            }
        }
        Ok(changed)
    })
}

/// The bound that `condition` sets on the rows of `input`, if it sets one.
fn bound(condition: &Expression, input: &Node) -> Option<Bound> {
    let (&Kind::Compare(comparison, _), [left, right]) =
        (&condition.kind, &condition.arguments[..])
    else {
        return None;
    };
    let (measured, comparison, constant) = match right.constant() {
        Some(constant) => (left, comparison, constant),
        None => (right, comparison.mirrored(), left.constant()?),
    };
    let most = number_of(&constant.parts().encode())?;
    if !matches!(
        comparison,
        Comparison::Less | Comparison::LessOrEqual | Comparison::Equal
    ) {
        return None;
    }
    let measured = measured
        .slot()
        .map_or(Some(measured), |slot| definition(slot, input))?;
    if let Some((slot, PathPart::Length)) = measured.as_path_part() {
        // Only a whole number is sure not to have been rounded down.
        let is_whole = constant.text().parse::<u32>().is_ok();
        let most = if is_whole && comparison == Comparison::Less {
            most - 1.0
        } else {
            most
        };
        return Some(Bound {
            slot,
            property: None,
            most,
        });
    }
    let (slot, property) = measured.as_fold_along(Function::ListSum)?;
    Some(Bound {
        slot,
        property: Some(property),
        most,
    })
}

/// What the `BIND` right below a filter, or one below that, gives `slot`.
fn definition(slot: Slot, node: &Node) -> Option<&Expression> {
    match &node.operator {
        Operator::Extend {
            slot: own,
            expression,
        } if *own == slot => Some(expression),
        Operator::Extend { .. } | Operator::Filter(_) => definition(slot, &node.inputs[0]),
        _ => None,
    }
}

/// Gives `scan` the `bound` if it can use it, and says whether it can.
fn tighten(scan: &mut NamedPathScan, bound: &Bound, planner: &Planner) -> bool {
    let question = &mut scan.question;
    let prefers_short = question.mode.prefers_short();
    let Some(property) = &bound.property else {
        // The cheapest path may be too long, and the next must not take its place.
        if prefers_short && scan.ends.cost.is_some() {
            return false;
        }
        let most = bound.most as u32;
        question.most_steps = Some(question.most_steps.map_or(most, |known| known.min(most)));
        return true;
    };
    let cost = match &scan.ends.cost {
        Some(cost) => cost.clone(),
        None if prefers_short => return false,
        None => Name::bare(property, Span::default()),
    };
    if !is_sum_of_costs(property, &cost, planner) {
        return false;
    }
    scan.ends.cost = Some(cost);
    question.most_cost = Some(
        question
            .most_cost
            .map_or(bound.most, |known| known.min(bound.most)),
    );
    true
}

/// Whether on every label, `ALONG` reads by `property` just what `cost` is, and that is never negative
/// or anything but a number.
fn is_sum_of_costs(property: &str, cost: &Name, planner: &Planner) -> bool {
    let store = &planner.graph.store;
    (0..store.labels().len() as u32).all(|label| {
        let records = store.label_records(label);
        let read = records
            .in_use()
            .filter(|(_, it)| preference(&it.name, property).is_some());
        match (
            &Vec::from_iter(read)[..],
            find_property(records, planner.names.scope, cost),
        ) {
            ([], Ok(None)) => true,
            ([(read, values)], Ok(Some(added))) => {
                *read == added && values.costs() == values.records()
            }
            _ => false,
        }
    })
}
