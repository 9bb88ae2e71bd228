//! The matches that `PATHS` shows, and the choice of the search that finds them.
//!
//! An end is *pinned* if it is a constant, or if the path begins or ends there with a test that
//! names a node or a value. So `?a [code = "AUS"]/route+/[code = "WLG"] ?b` is searched from both
//! ends, just as if the two airports had been named.

use wendb_query::automaton::{Action, Condition, Hop};
use wendb_value::encoding::Parts;

use super::costs::Pricing;
use super::{Goal, cheapest, shortest, starts};
use crate::catalog::graph::Graph;
use crate::traverse::nodes::Nodes;
use crate::traverse::plan::{Plan, Program, Shape};
use crate::traverse::worker::Worker;
use crate::{Result, Term};

/// A match.
pub struct Walk {
    pub source: u32,
    /// Each with the node that it leads to.
    pub steps: Vec<(Hop, u32)>,
    /// For `PATHS BY`.
    pub cost: Option<Term>,
}

impl Walk {
    pub fn target(&self) -> u32 {
        self.steps.last().map_or(self.source, |&(_, node)| node)
    }

    /// As they are stored: source, label, target.
    pub fn edges(&self) -> impl Iterator<Item = [u32; 3]> {
        let befores = [self.source]
            .into_iter()
            .chain(self.steps.iter().map(|&(_, node)| node));
        befores.zip(&self.steps).map(|(before, &(hop, after))| {
            if hop.is_backward() {
                [after, hop.label(), before]
            } else {
                [before, hop.label(), after]
            }
        })
    }

    /// Such as `Vienna -on-> Danube <-flowsInto- Inn`.
    pub fn spelled(&self, graph: &Graph) -> Result<String> {
        let speller = graph.speller()?;
        let terms = graph.store.terms()?;
        let mut text = String::with_capacity(24 * (1 + self.steps.len()));
        speller.push(&mut text, Parts::decode(terms.get(self.source)?)?);
        for steps in self.steps.chunk_by(|a, b| a.0 == b.0) {
            let hop = steps[0].0;
            let label = speller.name(&graph.store.labels()[hop.label() as usize].name);
            let (open, close) = if hop.is_backward() {
                (" <-", "- ")
            } else {
                (" -", "-> ")
            };
            for &(_, node) in steps {
                text.extend([open, &label, close]);
                speller.push(&mut text, Parts::decode(terms.get(node)?)?);
            }
        }
        Ok(text)
    }
}

/// Takes a way to get the next match, which costs its length.
pub type Visit<'a> = &'a mut dyn FnMut(&mut dyn FnMut() -> Result<Walk>) -> Result<()>;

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

/// The nodes at one `end` of every match, and maybe a few more, if that end is pinned.
fn pinned_nodes(worker: &mut Worker, end: usize) -> Result<Option<Nodes>> {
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

/// Visits one best match for each pair.
pub fn for_each(worker: &mut Worker, visit: Visit) -> Result<()> {
    let plan = worker.run.plan;
    if plan.is_refuted() {
        return Ok(());
    }
    let is_loop = matches!(plan.shape, Shape::Loops);
    let sources = pinned_nodes(worker, 0)?;
    let targets = pinned_nodes(worker, 1)?.filter(|_| !is_loop);
    let pricing = Pricing::new(plan)?;
    let mut cheapest = cheapest::Search::new(worker, &pricing)?;
    let has_cost = plan.request.cost.is_some();

    // Which end to search from, the nodes there, and the node at the other end if there is one.
    let (end, nodes, goal) = match (sources, targets) {
        (_, Some(targets)) if targets.is_empty() => return Ok(()),
        (Some(sources), Some(targets)) if targets.len() == 1 && sources.len() == 1 => {
            let mut target = None;
            targets.for_each_slice(|nodes| {
                target = target.or(nodes.first().copied());
                Ok(())
            })?;
            (0, sources, Goal::Node(target))
        }
        (None, Some(targets)) => (1, targets, Goal::Any),
        (_, Some(targets)) if targets.len() == 1 && plan.ends()[0].is_none() => {
            (1, targets, Goal::Any)
        }
        (Some(sources), _) => (0, sources, if is_loop { Goal::Start } else { Goal::Any }),
        (None, None) => (0, starts(worker)?, Goal::of(plan)),
    };
    let program = plan.program(plan.path.root(), end == 1);
    let mut breadth_first = match goal {
        Goal::Any | Goal::Start if !has_cost => Some(shortest::Search::new(worker, program, goal)?),
        _ => None,
    };
    nodes.for_each_slice(|nodes| {
        nodes
            .iter()
            .try_for_each(|&node| match (&mut breadth_first, goal) {
                (Some(search), _) => search.run(worker, node, visit),
                (None, Goal::Any) => cheapest.one_sided(worker, end, node, visit),
                (None, Goal::Start) => cheapest.two_sided(worker, [node, node], visit),
                (None, Goal::Node(Some(target))) => {
                    cheapest.two_sided(worker, [node, target], visit)
                }
                (None, Goal::Node(None)) => Ok(()),
            })
    })
}
