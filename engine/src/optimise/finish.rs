//! Making a rewritten plan ready to run. Unlike a rule, none of this may be left out.

use super::context::Seeds;
use super::expression::Expression;
use super::plan::{Node, Operator};
use super::slots::{Slot, SlotSet};

/// Has each filter test last what may fail. Rules merge filters in any order, and in Cypher `n <> 0`
/// must still guard `1 / n`.
pub fn guard_conditions(node: &mut Node) {
    if let Operator::Filter(conditions) | Operator::LeftJoin(conditions) = &mut node.operator {
        conditions.sort_by_cached_key(Expression::may_fail);
    }
    node.children_mut().for_each(guard_conditions);
}

/// Shields each node from the seeds that would change its meaning.
pub fn shield(node: &mut Node, seeds: &Seeds) {
    if node.inputs.is_empty() {
        return;
    }
    let runs_alone = seeds.are_withheld_from(node);
    let hidden = match seeds.is_start || runs_alone {
        true => SlotSet::default(),
        false => node
            .sensitive_to()
            .and(&seeds.possible)
            .minus(&seeds.correlated),
    };
    let mut inner = seeds.clone();
    inner.possible = inner.possible.minus(&hidden);
    if let Operator::Minus { shared, hidden } = &mut node.operator {
        *hidden = shared
            .minus(&node.inputs[1].certain())
            .minus(&seeds.correlated);
    }
    let below = inner.of_children(node);
    for (child, seeds) in node.children_mut().zip(&below) {
        shield(child, seeds);
    }
    if !hidden.is_empty() {
        node.wrap(Operator::Scope(hidden));
    } else if runs_alone && !seeds.is_start && !node.operator.is_blocking() {
        node.wrap(Operator::HashJoin);
    }
}

/// Sets [`Node::live`] in and below `node`. `live` is read after it, and its seeds may bind
/// `given`.
pub fn mark_live(node: &mut Node, live: SlotSet, given: &SlotSet) {
    if node.inputs.is_empty() {
        // Its rows are joined with the seeds on every slot that both have.
        node.live = if let Operator::Given(_) = node.operator {
            live.or(given)
        } else {
            live
        };
        return;
    }
    let nothing = SlotSet::default();
    let reads = node.operator.reads();
    let mut wanted = match &node.operator {
        Operator::Group { .. } => reads,
        // The seeds are joined with its rows on every slot that both have.
        operator if operator.is_blocking() => live.or(given).or(&reads),
        operator => live.or(&reads).or(&operator.binds()),
    };
    let runs_in_order = !matches!(node.operator, Operator::Union);
    let mut seeded = vec![match node.operator.is_blocking() {
        true => nothing.clone(),
        false => given.clone(),
    }];
    if let Operator::OrderedScan(scan) = &node.operator {
        seeded[0].insert(scan.slot);
    }
    for index in 1..node.inputs.len() {
        let before = &seeded[index - 1];
        seeded.push(match runs_in_order {
            true => before.or(&node.inputs[index - 1].possible()),
            false => before.clone(),
        });
    }
    for (index, input) in node.inputs.iter_mut().enumerate().rev() {
        let own = match &node.operator {
            Operator::Minus { hidden, .. } if index == 1 => hidden.clone(),
            _ => wanted.clone(),
        };
        mark_live(input, own, &seeded[index]);
        if runs_in_order && index > 0 {
            wanted = wanted.or(&input.mentioned());
        }
    }
    for test in node.operator.exists_tests_mut() {
        mark_live(
            &mut test.pattern,
            SlotSet::from_iter(test.result),
            &test.correlated,
        );
    }
    node.live = live;
}

/// Numbers `node` and all below it from `next` on.
pub fn number(node: &mut Node, next: &mut usize) {
    node.number = *next;
    *next += 1;
    for child in node.children_mut() {
        number(child, next);
    }
}

/// The slots that are computed, by where their cells come from.
#[derive(Default)]
pub struct ComputedSlots {
    /// All of them.
    pub all: SlotSet,
    /// Those whose cells are compared with cells from elsewhere. A value for one of these is looked
    /// up in the dictionary, since a term that is a node must have that node's cell.
    pub looked_up: SlotSet,
}

impl ComputedSlots {
    /// `compared` are the slots whose cells the output compares.
    pub fn of(root: &Node, mut compared: SlotSet) -> ComputedSlots {
        let mut all = SlotSet::default();
        let mut bound = SlotSet::default();
        let mut of_records = SlotSet::default();
        let joined = std::cell::LazyCell::new(|| joined_slots(root));
        for node in root.with_descendants() {
            let binds = node.operator.binds();
            match &node.operator {
                Operator::Extend { .. }
                | Operator::Unwind(_)
                | Operator::Group { .. }
                | Operator::Given(_) => all = all.or(&binds),
                Operator::Records(scan) => {
                    all.extend(scan.computed_slots());
                    compared.extend(scan.computed_slots().filter(|&slot| scan.repeats(slot)));
                }
                Operator::NamedPath(scan) => all.extend(scan.computed_slots()),
                Operator::Correlate { from, .. } => compared.extend(from.iter().copied()),
                _ => {}
            }
            let expressions = node.operator.expressions().into_iter();
            compared = expressions.fold(compared, |all, it| all.or(&it.compared_slots()));
            // Two scans of records get equal cells for equal values without a look-up. Only a join of
            // them needs more, since those may be spilled.
            let is_alike = |slot: &Slot| of_records.contains(*slot) && !joined.contains(*slot);
            let own = match &node.operator {
                Operator::Records(scan) => SlotSet::from_iter(scan.computed_slots()),
                _ => SlotSet::default(),
            };
            let alike = SlotSet::from_iter(own.iter().filter(is_alike));
            compared = compared.or(&bound.and(&binds).minus(&alike));
            of_records = of_records.or(&own.minus(&bound));
            bound = bound.or(&binds);
        }
        ComputedSlots {
            looked_up: all.and(&compared),
            all,
        }
    }
}

/// The slots that two inputs of one operator have, unless that is a union.
fn joined_slots(root: &Node) -> SlotSet {
    let mut joined = SlotSet::default();
    for node in root.with_descendants() {
        if !matches!(node.operator, Operator::Union) && node.children().nth(1).is_some() {
            let mut seen = SlotSet::default();
            for own in node.children().map(Node::mentioned) {
                joined = joined.or(&seen.and(&own));
                seen = seen.or(&own);
            }
        }
    }
    joined
}
