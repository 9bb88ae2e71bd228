//! The ends that a path fixes by itself.
//!
//! An end is *pinned* if it is a constant, or if the path begins or ends there with a test that
//! names a node or a value. So `?a [code = "AUS"]/route+/[code = "WLG"] ?b` is searched from both
//! ends, just as if the two airports had been named.

use wendb_query::automaton::{Action, Condition};

use crate::Result;
use crate::traverse::nodes::Nodes;
use crate::traverse::plan::{Plan, Program, Shape};
use crate::traverse::worker::Worker;

/// What pins one end of a path.
enum Pin<'p> {
    /// A constant, or a test such as `[. = Vienna]`. `None` if that is no node.
    Node(Option<u32>),
    /// A test such as `[code = "AUS"]`. This program leads from the value to the nodes that pass.
    Value(&'p Program),
}

/// What pins the source, if `end` is 0, or else the target.
fn pin(plan: &Plan, end: usize) -> Option<Pin<'_>> {
    if let Some(constant) = plan.ends()[end] {
        return Some(Pin::Node(constant.node));
    }
    let first_test = |program: &Program| match program.first[..] {
        [first] if !program.nullable => match program.states[first as usize].action {
            Action::Test(condition) => Some(condition),
            _ => None,
        },
        _ => None,
    };
    let condition = first_test(plan.program(plan.path.root(), end == 1))?;
    match plan.path.conditions[condition] {
        Condition::Exists(path) => {
            let from_value = plan.program(path, true);
            plan.only_node(first_test(from_value)?)
                .map(|_| Pin::Value(from_value))
        }
        _ => plan.only_node(condition).map(Pin::Node),
    }
}

/// Whether either end is pinned.
pub fn has_pin(plan: &Plan) -> bool {
    (0..2).any(|end| pin(plan, end).is_some())
}

/// The nodes at one `end` of every match, and maybe a few more, if that end is pinned.
pub fn pinned_nodes(worker: &mut Worker, end: usize) -> Result<Option<Nodes>> {
    Ok(match pin(worker.run.plan, end) {
        None => None,
        Some(Pin::Node(node)) => Some(Nodes::List(node.into_iter().collect())),
        Some(Pin::Value(program)) => {
            let value = worker.possible_starts(program)?;
            Some(worker.sweep(program, value, usize::MAX)?)
        }
    })
}

/// How the matches of `plan` are searched for, in words.
pub fn strategy(plan: &Plan) -> String {
    let order = match &plan.request.cost {
        Some(cost) => format!("by the least sum of {cost} (Dijkstra)"),
        None => "breadth first".to_owned(),
    };
    if !plan.look_back.is_empty() {
        return format!("{order}, and keep the way to each relationship, for `previous`");
    }
    let from = match [0, 1].map(|end| pin(plan, end)) {
        _ if matches!(plan.shape, Shape::Loops) => "from each source",
        [Some(Pin::Node(_)), Some(Pin::Node(_))] => "from both ends until they meet",
        [Some(_), Some(_)] => "from both ends if one node passes the test at the target",
        [None, Some(_)] => "backward from the target",
        [Some(Pin::Node(_)), None] => "from the source",
        [_, None] => "from each source",
    };
    format!("{order}, {from}, and keep the way to each node")
}
