//! Has a `PATH` give one row for each pair of ends, if its paths are only counted or added up.
//!
//! For `COUNT(*)` and `SUM(LIST_PRODUCT(ALONG(?p, qty)))`, the row says how many paths it stands for
//! and what their products come to, and the group adds those up. The search then need not go through
//! the paths one by one.

use wendb_query::algebra::{AggregateFunction, PathMode};
use wendb_value::functions::Function;

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::planner::Planner;
use crate::optimise::{Aggregate, Argument, Expression, Kind, Node, Operator, PathPart, Slot};

/// What an aggregate needs of the paths in a slot.
enum Need {
    /// Only which pairs have one.
    Nothing,
    Count,
    Products(String),
}

pub fn apply(root: &mut Node, _: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_upward(&mut |node| {
        let Operator::Group { keys, aggregates } = &mut node.operator else {
            return Ok(false);
        };
        let input = &mut node.inputs[0];
        let scans = input.required_named_paths().into_iter();
        let has_many = |mode| {
            matches!(
                mode,
                PathMode::AllShortest | PathMode::Simple | PathMode::Trail
            )
        };
        let slots: Vec<Slot> = scans
            .filter(|it| has_many(it.question.mode))
            .map(|it| it.slot)
            .collect();
        let found = slots.into_iter().find_map(|slot| {
            let needs: Option<Vec<Need>> = aggregates.iter().map(|it| need(it, slot)).collect();
            let is_private = !keys.contains(&slot) && is_private(slot, input);
            Some((slot, needs.filter(|_| is_private)?))
        });
        let Some((slot, needs)) = found.filter(|_| !input.has_volatile()) else {
            return Ok(false);
        };
        let mut parts = Vec::new();
        let mut properties = Vec::new();
        for (aggregate, need) in aggregates.iter_mut().zip(needs) {
            let (name, part) = match need {
                Need::Nothing => continue,
                Need::Count => ("(paths)", PathPart::Count),
                Need::Products(property) => {
                    properties.push(property);
                    ("(products)", PathPart::SumOfProducts(properties.len() - 1))
                }
            };
            let own = planner.new_slot(name);
            parts.push((own, part));
            aggregate.function = AggregateFunction::Sum;
            aggregate.argument = Argument::Value(Expression::leaf(Kind::Slot(own)));
            aggregate.is_of_tallies = true;
        }
        let mut scans = input.required_named_paths().into_iter();
        let scan = scans
            .find(|scan| scan.slot == slot)
            .expect("it was found above");
        scan.parts = parts;
        scan.question.tally = Some(properties);
        Ok(true)
    })
}

/// Whether one scan in `input` binds `slot`, and nothing there reads it.
fn is_private(slot: Slot, input: &Node) -> bool {
    let uses = |node: &&Node| {
        node.operator
            .binds()
            .or(&node.operator.reads())
            .contains(slot)
    };
    input.with_descendants().into_iter().filter(uses).count() == 1
}

/// `None` if `aggregate` must see each path in `slot`.
fn need(aggregate: &Aggregate, slot: Slot) -> Option<Need> {
    match &aggregate.argument {
        _ if aggregate.counts_rows() => Some(Need::Count),
        Argument::Value(value) if value.is_volatile() => None,
        Argument::Value(value) if !aggregate.counts_repeats() => {
            (!value.reads().contains(slot)).then_some(Need::Nothing)
        }
        Argument::Value(value) if aggregate.function == AggregateFunction::Sum => {
            let (own, property) = value.as_fold_along(Function::ListProduct)?;
            (own == slot).then_some(Need::Products(property))
        }
        _ => None,
    }
}
