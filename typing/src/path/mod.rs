//! Typing a path: running its automata against a class graph.
//!
//! A forward pass finds the classes that can reach each position, and a backward pass keeps those
//! from which a match can still be finished. Nested automata are then typed for the classes that
//! can reach them. The result is exact for a regular path on the class graph, and sound otherwise.

mod feedback;
mod flow;
mod reasons;
mod resolved;
mod unroll;
mod verdicts;

use std::sync::Arc;

use wendb_query::automaton::{Action, Compiled, Condition, Hop, Operator};
use wendb_value::Comparison;

pub use self::feedback::{Labels, feedback};
use self::flow::Flow;
pub use self::reasons::{Reason, Reasons, describe, quote};
pub(crate) use self::resolved::{CatalogLabels, ResolvedPath, tighten};
pub(crate) use self::unroll::unroll;
use crate::{ClassGraph, ClassSet};

/// What classes alone say of a condition.
#[derive(Clone, Debug)]
pub struct Verdict {
    /// It fails on every node outside these classes.
    pub may: ClassSet,
    /// It holds on every node in these classes.
    pub must: ClassSet,
}

impl Verdict {
    /// The verdict on the opposite condition.
    pub fn negated(&self, graph: &ClassGraph) -> Verdict {
        Verdict {
            may: graph.all().minus(&self.must),
            must: graph.all().minus(&self.may),
        }
    }
}

/// The verdicts that depend on more than the class graph.
pub trait Facts {
    /// On [`Condition::Value`].
    fn value(&self, comparison: Comparison, constant: usize) -> Verdict;
    /// On [`Condition::Type`].
    fn node_type(&self, number: usize) -> Verdict;
    /// On an [`edge_test`], if its hop leads from nodes to their types.
    fn instances(&self, hop: Hop, constant: usize) -> Option<Verdict>;
}

/// The hop and the constant, if `condition` of `path` is like `[a = River]`: one edge to one node.
pub fn edge_test(path: &Compiled, condition: &Condition) -> Option<(Hop, usize)> {
    let Condition::Exists(automaton) = condition else {
        return None;
    };
    let automaton = &path.automata[*automaton];
    if let [step, test] = &automaton.positions[..]
        && let (Action::Step(hops), Action::Test(value)) = (&step.action, &test.action)
        && let ([hop], Condition::Value(Comparison::Equal, constant)) =
            (&hops[..], &path.conditions[*value])
        && !(automaton.nullable || step.last)
        && step.record_test.is_none()
        && automaton.first[..] == [0]
        && step.follow[..] == [1]
        && test.follow.is_empty()
    {
        return Some((*hop, *constant));
    }
    None
}

/// How much time `&` and `p & ()` get. Either way the typing is sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// Many classes are typed together, to keep planning far cheaper than evaluating.
    Quick,
    /// Each class is typed by itself.
    Full,
}

/// The classes at one position.
#[derive(Clone, Debug)]
pub struct TypedPosition {
    /// The classes that can stand before it.
    pub reach: ClassSet,
    /// Those of `reach` from which it can lead to a match. The position is dead if there are none.
    pub live: ClassSet,
    /// The classes that it can lead to from `reach`.
    pub yields: ClassSet,
    /// Those of `yields` from which a match can be finished.
    pub wanted: ClassSet,
    /// For a step, the hops that can lead from `live` to `wanted`.
    pub hops: Option<Arc<[Hop]>>,
}

/// The classes throughout one automaton.
#[derive(Clone, Debug)]
pub struct TypedAutomaton {
    /// By position.
    pub positions: Vec<TypedPosition>,
    /// The classes it was typed for.
    pub given: ClassSet,
    /// Those of `given` in which a match can start.
    pub starts: ClassSet,
    /// The classes in which such a match can end.
    pub ends: ClassSet,
}

/// The types of a whole path.
#[derive(Clone, Debug)]
pub struct Typing {
    /// By automaton.
    pub automata: Vec<TypedAutomaton>,
    /// By condition. These hold for every node, wherever it is met.
    pub verdicts: Vec<Verdict>,
}

impl Typing {
    /// The types of the outermost automaton.
    pub fn root(&self) -> &TypedAutomaton {
        &self.automata[self.automata.len() - 1]
    }

    /// Whether the path can match at all.
    pub fn is_satisfiable(&self) -> bool {
        !self.root().starts.is_empty()
    }
}

/// Types `path` for matches that start in a class of `from` and end in a class of `to`.
pub fn infer(
    path: &Compiled,
    graph: &ClassGraph,
    facts: &impl Facts,
    precision: Precision,
    [from, to]: [&ClassSet; 2],
) -> Typing {
    let mut flow = Flow::new(path, graph, precision);
    flow.judge_conditions(facts);

    // Every automaton comes before its user, so going backward each has its ends when it is typed.
    let mut ends = vec![[graph.none(), graph.none()]; path.automata.len()];
    ends[path.root()] = [from.clone(), to.clone()];
    let mut automata = Vec::with_capacity(ends.len());
    while let Some([from, to]) = ends.pop() {
        let index = ends.len();
        let typed = flow.type_automaton(index, from, &to);
        for (position, classes) in path.automata[index].positions.iter().zip(&typed.positions) {
            // All that can arrive is passed on, not only what is live: the evaluator is free to
            // drop a filter, and what is nested must then still be right for the nodes it lets in.
            let mut pass = |nested: usize, from: &ClassSet, to: &ClassSet| {
                ends[nested][0].absorb(from);
                ends[nested][1].absorb(to);
            };
            match position.action {
                Action::Step(_) => {}
                Action::Test(condition) => {
                    for_each_automaton(path, condition, &mut |nested| {
                        pass(nested, &classes.reach, graph.all())
                    });
                }
                Action::Operator(operator) => match path.operators[operator] {
                    Operator::Intersection(left, right) => {
                        [left, right]
                            .into_iter()
                            .for_each(|side| pass(side, &classes.reach, &classes.wanted));
                    }
                    Operator::Difference(kept, removed) => {
                        pass(kept, &classes.reach, &classes.wanted);
                        pass(removed, &classes.reach, graph.all());
                    }
                    Operator::Chained { body, is_inverted } => match is_inverted {
                        true => pass(body, graph.all(), &classes.reach),
                        false => pass(body, &classes.reach, &classes.wanted),
                    },
                    Operator::Complement(removed) => pass(removed, &classes.reach, graph.all()),
                    Operator::Repeat(body, ..) => {
                        pass(
                            body,
                            &flow.closure(body, false, &classes.reach),
                            &flow.closure(body, true, &classes.wanted),
                        );
                    }
                },
            }
        }
        automata.push(typed);
    }
    automata.reverse();
    Typing {
        automata,
        verdicts: flow.verdicts,
    }
}

/// For each class in which a match of a typed `path` can start, the classes in which it can end.
pub fn type_pairs(path: &Compiled, graph: &ClassGraph, typing: &Typing) -> Vec<(usize, ClassSet)> {
    let mut flow = Flow::new(path, graph, Precision::Full);
    let root = typing.root();
    flow.verdicts.clone_from(&typing.verdicts);
    root.starts
        .iter()
        .map(|start| {
            (
                start,
                flow.image(path.root(), false, &graph.only(start))
                    .and(&root.ends),
            )
        })
        .collect()
}

/// Visits the automata that `condition` refers to, through `not`, `and` and `or`.
fn for_each_automaton(path: &Compiled, condition: usize, visit: &mut impl FnMut(usize)) {
    match &path.conditions[condition] {
        Condition::Exists(automaton) | Condition::Loop(automaton) => visit(*automaton),
        Condition::Join { sides, .. } => sides.iter().for_each(|&side| visit(side)),
        Condition::Not(inner) => for_each_automaton(path, *inner, visit),
        Condition::All(parts) | Condition::Any(parts) => parts
            .iter()
            .for_each(|&part| for_each_automaton(path, part, visit)),
        Condition::Type(_) | Condition::Value(..) | Condition::Spelled(..) => {}
    }
}
