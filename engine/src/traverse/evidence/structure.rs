//! Structural graphs, after Fionda and Pirrò.
//!
//! Starts go 64 at a time, each with a bit lane. The part of the product that they reach is built once.
//! Lanes flow forward through it from the starts and, for `FILT`, backward from the ends; an edge belongs to
//! the lanes that it gets from both sides. The tests on those edges then seed their own automata.

use foldhash::HashMap;
use wendb_query::automaton::{Action, Condition};
use wendb_query::syntax::tree::Evidence;

use super::{Goal, Structure, starts};
use crate::Result;
use crate::traverse::control::Lease;
use crate::traverse::plan::State;
use crate::traverse::worker::Worker;

type Lanes = u64;

/// Covers what is kept for one vertex or one arc.
const ITEM_BYTES: usize = 72;

/// On an arc that walks no edge.
const NO_HOP: u32 = u32::MAX;

/// Items in order of arrival, each with its lanes.
struct Laned<T> {
    items: Vec<(T, Lanes)>,
    places: HashMap<T, usize>,
}

impl<T: Copy + Eq + std::hash::Hash> Laned<T> {
    fn new() -> Self {
        Laned {
            items: Vec::new(),
            places: HashMap::default(),
        }
    }

    fn add(&mut self, item: T, lanes: Lanes) -> usize {
        let place = *self.places.entry(item).or_insert(self.items.len());
        self.items
            .extend((place == self.items.len()).then_some((item, 0)));
        self.items[place].1 |= lanes;
        place
    }
}

/// A node before or after one position.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Vertex {
    position: u32,
    is_after: bool,
    node: u32,
}

/// From a vertex, to a vertex, by a hop's index.
type Arc = [u32; 3];

pub fn for_each(worker: &mut Worker, visit: &mut dyn FnMut(Structure) -> Result<()>) -> Result<()> {
    let (starts, mut size) = (starts(worker)?, 4);
    starts.for_each_slice(|mut starts| {
        while let Some(some) = starts
            .split_off(..size.min(starts.len()))
            .filter(|some| !some.is_empty())
        {
            Search::run(worker, some)?
                .into_iter()
                .filter(|found| !found.edges.is_empty() || !found.ends.is_empty())
                .try_for_each(&mut *visit)?;
            size = (2 * size).min(Lanes::BITS as usize);
        }
        Ok(())
    })
}

fn each_lane(lanes: Lanes) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(lanes), |left| Some(left & left.wrapping_sub(1)))
        .take_while(|&left| left != 0)
        .map(|left| left.trailing_zeros() as usize)
}

struct Search<'s> {
    starts: &'s [u32],
    is_full: bool,
    /// By automaton, the nodes where its matches are wanted.
    seeds: Vec<Laned<u32>>,
    edges: Laned<[u32; 3]>,
    ends: Laned<u32>,
    lease: Lease,
}

impl Search<'_> {
    fn run(worker: &mut Worker, starts: &[u32]) -> Result<Vec<Structure>> {
        let plan = worker.run.plan;
        let (seeds, is_full) = (
            plan.path.automata.iter().map(|_| Laned::new()).collect(),
            plan.statement.evidence == Some(Evidence::Full),
        );
        let mut search = Search {
            starts,
            is_full,
            seeds,
            edges: Laned::new(),
            ends: Laned::new(),
            lease: worker.run.space.control.lease(0)?,
        };
        starts
            .iter()
            .enumerate()
            .for_each(|(lane, &start)| _ = search.seeds[plan.path.root()].add(start, 1 << lane));
        // An automaton comes before the one whose test it is.
        while let Some(seeds) = search.seeds.pop() {
            search.automaton(worker, &seeds)?;
        }

        let rows: usize = search
            .edges
            .items
            .iter()
            .map(|(_, lanes)| lanes.count_ones() as usize)
            .sum();
        search
            .lease
            .resize(ITEM_BYTES * search.edges.items.len() + 24 * rows)?;
        let mut found: Vec<_> = starts
            .iter()
            .map(|&start| Structure {
                start,
                ends: Vec::new(),
                edges: Vec::new(),
            })
            .collect();
        for &(edge, lanes) in &search.edges.items {
            each_lane(lanes).for_each(|lane| found[lane].edges.push(edge));
        }
        for &(end, lanes) in &search.ends.items {
            each_lane(lanes).for_each(|lane| found[lane].ends.push(end));
        }
        Ok(found)
    }

    /// Searches the automaton whose `seeds` were just taken off the list.
    fn automaton(&mut self, worker: &mut Worker, seeds: &Laned<u32>) -> Result<()> {
        let (plan, number) = (worker.run.plan, self.seeds.len());
        let (automaton, is_root) = (&plan.path.automata[number], number == plan.path.root());
        let (
            Laned {
                items: vertices, ..
            },
            mut arcs,
        ) = self.product(worker, number, seeds)?;
        let (goal, starts) = (
            if is_root { Goal::of(plan) } else { Goal::Any },
            self.starts,
        );
        let wanted = |node: u32| match goal {
            Goal::Start => starts
                .iter()
                .position(|&start| start == node)
                .map_or(0, |lane| 1 << lane),
            _ => {
                if goal.accepts(node, node) {
                    Lanes::MAX
                } else {
                    0
                }
            }
        };
        let ending = |&(vertex, _): &(Vertex, Lanes)| {
            if vertex.is_after && automaton.positions[vertex.position as usize].last {
                wanted(vertex.node)
            } else {
                0
            }
        };
        let forward = flow(
            worker,
            vertices.iter().map(|&(_, lanes)| lanes).collect(),
            &arcs,
            0,
        )?;
        let accepted = vertices
            .iter()
            .zip(&forward)
            .map(|(vertex, lanes)| (vertex.0.node, ending(vertex) & lanes));
        let at_once = seeds
            .items
            .iter()
            .filter(|_| automaton.nullable)
            .map(|&(node, lanes)| (node, lanes & wanted(node)));
        at_once
            .chain(accepted)
            .filter(|&(_, lanes)| is_root && lanes != 0)
            .for_each(|(node, lanes)| _ = self.ends.add(node, lanes));
        let backward = if self.is_full {
            vec![Lanes::MAX; vertices.len()]
        } else {
            arcs.sort_by_key(|arc| arc[1]);
            flow(worker, vertices.iter().map(ending).collect(), &arcs, 1)?
        };

        for &[from, to, hop] in arcs.iter().filter(|arc| arc[2] != NO_HOP) {
            let (lanes, [near, far]) = (
                forward[from as usize] & backward[to as usize],
                [from, to].map(|vertex| vertices[vertex as usize].0.node),
            );
            if lanes != 0 {
                self.edges.add(
                    if hop & 1 == 1 {
                        [far, hop >> 1, near]
                    } else {
                        [near, hop >> 1, far]
                    },
                    lanes,
                );
            }
        }
        for (
            place,
            &(
                Vertex {
                    position,
                    is_after,
                    node,
                },
                _,
            ),
        ) in vertices.iter().enumerate()
        {
            let lanes = forward[place] & backward[place];
            if let Action::Test(condition) = automaton.positions[position as usize].action
                && !is_after
                && lanes != 0
            {
                self.seed(
                    worker,
                    (
                        &plan.program(number, false).states[position as usize],
                        condition,
                    ),
                    true,
                    node,
                    lanes,
                )?;
            }
        }
        Ok(())
    }

    /// What `seeds` reach, with their lanes on the first vertices, and its arcs in order of their first vertex.
    fn product(
        &mut self,
        worker: &mut Worker,
        number: usize,
        seeds: &Laned<u32>,
    ) -> Result<(Laned<Vertex>, Vec<Arc>)> {
        let plan = worker.run.plan;
        let (automaton, mut vertices, mut arcs) =
            (&plan.path.automata[number], Laned::new(), Vec::new());
        for &(node, lanes) in &seeds.items {
            automaton.first.iter().for_each(|&position| {
                _ = vertices.add(
                    Vertex {
                        position,
                        is_after: false,
                        node,
                    },
                    lanes,
                )
            });
        }
        let mut from = 0;
        while let Some(&(
            Vertex {
                position,
                is_after,
                node,
            },
            _,
        )) = vertices.items.get(from)
        {
            let (written, state) = (
                &automaton.positions[position as usize],
                &plan.program(number, false).states[position as usize],
            );
            let (typed, before) = (
                plan.typing
                    .as_ref()
                    .map(|typing| &typing.automata[number].positions[position as usize]),
                arcs.len(),
            );
            let mut lead_to = |position, is_after, node, hop| {
                arcs.push([
                    from as u32,
                    vertices.add(
                        Vertex {
                            position,
                            is_after,
                            node,
                        },
                        0,
                    ) as u32,
                    hop,
                ])
            };
            match &written.action {
                _ if is_after => written
                    .follow
                    .iter()
                    .for_each(|&next| lead_to(next, false, node, NO_HOP)),
                _ if let Some(typed) = typed
                    && !typed.live.contains(worker.class_map()?.of(node)?.into()) =>
                {
                    worker.counters[state.counter].pruned += 1
                }
                Action::Step(hops) => {
                    for &hop in typed
                        .and_then(|typed| typed.hops.as_ref())
                        .unwrap_or(hops)
                        .iter()
                    {
                        worker
                            .list(hop)?
                            .neighbours(node)?
                            .iter()
                            .for_each(|&other| lead_to(position, true, other, hop.index() as u32));
                    }
                    worker.counters[state.counter].edges += (arcs.len() - before) as u64;
                }
                Action::Test(condition) if worker.passes(state, *condition, node)? => {
                    lead_to(position, true, node, NO_HOP)
                }
                _ => {}
            }
            worker.counters[state.counter].entered += u64::from(!is_after);
            worker.tick(16 * (1 + arcs.len() - before))?;
            self.lease.resize(
                (ITEM_BYTES * (vertices.items.len() + arcs.len() + self.edges.items.len()))
                    .next_multiple_of(1 << 12),
            )?;
            from += 1;
        }
        Ok((vertices, arcs))
    }

    /// Seeds the paths of a condition that is `truth` at `node`. `FILT` shows the matches that make it so,
    /// and `FULL` every path in it.
    fn seed(
        &mut self,
        worker: &mut Worker,
        (state, condition): (&State, usize),
        truth: bool,
        node: u32,
        lanes: Lanes,
    ) -> Result<()> {
        match &worker.run.plan.path.conditions[condition] {
            Condition::Exists(path) if truth || self.is_full => {
                _ = self.seeds[*path].add(node, lanes)
            }
            Condition::Not(inner) => self.seed(worker, (state, *inner), !truth, node, lanes)?,
            Condition::All(parts) | Condition::Any(parts) => {
                for &part in parts {
                    if self.is_full || worker.passes(state, part, node)? == truth {
                        self.seed(worker, (state, part), truth, node, lanes)?;
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// Passes `lanes` along `arcs` from their end `from`, by which they are sorted, until nothing changes.
fn flow(
    worker: &mut Worker,
    mut lanes: Vec<Lanes>,
    arcs: &[Arc],
    from: usize,
) -> Result<Vec<Lanes>> {
    let mut offsets = vec![0; lanes.len() + 1];
    arcs.iter()
        .for_each(|arc| offsets[arc[from] as usize + 1] += 1);
    (1..offsets.len()).for_each(|vertex| offsets[vertex] += offsets[vertex - 1]);
    let mut is_queued: Vec<bool> = lanes.iter().map(|&lanes| lanes != 0).collect();
    let mut queue: std::collections::VecDeque<usize> = (0..lanes.len())
        .filter(|&vertex| is_queued[vertex])
        .collect();
    while let Some(vertex) = queue.pop_front() {
        is_queued[vertex] = false;
        for next in arcs[offsets[vertex]..offsets[vertex + 1]]
            .iter()
            .map(|arc| arc[1 - from] as usize)
        {
            if lanes[vertex] & !lanes[next] != 0 {
                lanes[next] |= lanes[vertex];
                queue.extend((!std::mem::replace(&mut is_queued[next], true)).then_some(next));
            }
        }
        worker.tick(4 + offsets[vertex + 1] - offsets[vertex])?;
    }
    Ok(lanes)
}
