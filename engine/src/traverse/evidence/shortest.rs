//! One shortest match for each pair, by breadth-first search of the product. A test takes no step.

use foldhash::HashSet;
use wendb_query::automaton::{Action, Hop};

use super::{Goal, starts};
use crate::Result;
use crate::catalog::graph::Graph;
use crate::catalog::names::Bound;
use crate::traverse::plan::{Program, Shape};
use crate::traverse::worker::Worker;

/// What one vertex takes in the queue and in the set of those that were met.
const VERTEX_BYTES: usize = 64;

/// A match.
pub struct Walk {
    pub source: u32,
    /// Each with the node that it leads to.
    pub steps: Vec<(Hop, u32)>,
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
        let mut text = graph.spell(self.source)?;
        for &(hop, node) in &self.steps {
            let (open, close) = if hop.is_backward() {
                (" <-", "- ")
            } else {
                (" -", "-> ")
            };
            text.extend([
                open,
                &graph
                    .speller()?
                    .name(&graph.store.labels()[hop.label() as usize].name),
                close,
                &graph.spell(node)?,
            ]);
        }
        Ok(text)
    }
}

#[derive(Clone, Copy)]
struct Vertex {
    node: u32,
    /// The state that led here; `None` at the start.
    state: Option<u32>,
    hop: Option<Hop>,
    parent: usize,
}

/// Takes a way to get the next match, which costs its length.
type Visit<'a> = &'a mut dyn FnMut(&dyn Fn() -> Walk) -> Result<()>;

/// Visits the matches. Those of one source come together.
pub fn for_each(worker: &mut Worker, visit: Visit) -> Result<()> {
    let plan = worker.run.plan;
    match plan.shape {
        Shape::To(Bound {
            node: Some(target), ..
        }) if !plan.is_refuted() => search(
            worker,
            plan.program(plan.path.root(), true),
            target,
            Goal::Any,
            visit,
        ),
        _ => starts(worker)?.for_each_slice(|sources| {
            sources.iter().try_for_each(|&source| {
                search(
                    worker,
                    plan.program(plan.path.root(), false),
                    source,
                    Goal::of(plan),
                    visit,
                )
            })
        }),
    }
}

fn search(
    worker: &mut Worker,
    program: &Program,
    start: u32,
    goal: Goal,
    visit: Visit,
) -> Result<()> {
    let (plan, mut lease) = (worker.run.plan, worker.run.space.control.lease(0)?);
    let follow = |vertex: Vertex| {
        vertex
            .state
            .map_or(&program.first, |state| {
                &program.states[state as usize].follow
            })
            .iter()
            .map(|&next| (next, &program.states[next as usize]))
    };
    let mut queue = vec![Vertex {
        node: start,
        state: None,
        hop: None,
        parent: 0,
    }];
    let (mut seen, mut ends, mut settled) = (HashSet::default(), HashSet::default(), 0);
    for expanded in 0.. {
        // Tests are passed before the next vertex takes its steps, which keeps the queue in order of length.
        while let Some(&vertex) = queue.get(settled) {
            if vertex.state.map_or(program.nullable, |state| {
                program.states[state as usize].last
            }) && goal.accepts(start, vertex.node)
                && ends.insert(vertex.node)
            {
                visit(&|| walk_to(&queue, settled, program.is_backward()))?;
                if !matches!(goal, Goal::Any) {
                    return Ok(());
                }
            }
            for (next, state) in follow(vertex) {
                if let Action::Test(condition) = state.action
                    && seen.insert((next, vertex.node))
                    && worker.passes(state, condition, vertex.node)?
                {
                    queue.push(Vertex {
                        state: Some(next),
                        hop: None,
                        parent: settled,
                        ..vertex
                    });
                }
            }
            settled += 1;
        }
        let Some(&vertex) = queue.get(expanded) else {
            break;
        };
        for (next, state) in follow(vertex) {
            for hop in plan.single_hops(state.hops()) {
                let neighbours = worker.list(hop)?.neighbours(vertex.node)?;
                let new = neighbours.iter().filter(|&&node| seen.insert((next, node)));
                queue.extend(new.map(|&node| Vertex {
                    node,
                    state: Some(next),
                    hop: Some(hop),
                    parent: expanded,
                }));
                let edges = neighbours.len();
                worker.counters[state.counter].edges += edges as u64;
                worker.tick(8 + 8 * edges)?;
            }
            worker.counters[state.counter].entered += 1;
        }
        lease.resize(VERTEX_BYTES * queue.len())?;
    }
    Ok(())
}

/// The match that ends at one vertex of `queue`, from source to target whichever way the search went.
fn walk_to(queue: &[Vertex], end: usize, backward: bool) -> Walk {
    let way = std::iter::successors(Some(queue[end]), |vertex| {
        vertex.state.map(|_| queue[vertex.parent])
    });
    let steps = way.filter_map(|vertex| {
        Some(if backward {
            (vertex.hop?.reversed(), queue[vertex.parent].node)
        } else {
            (vertex.hop?, vertex.node)
        })
    });
    let mut walk = Walk {
        source: queue[if backward { end } else { 0 }].node,
        steps: steps.collect(),
    };
    if !backward {
        walk.steps.reverse();
    }
    walk
}
