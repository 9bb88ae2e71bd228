//! Structural graphs, after Fionda and Pirrò: the edges that lie on a start's matches.
//!
//! Starts go 64 at a time, each with a *lane*, which is one bit of a word. The part of the
//! [`Product`] that they reach is built once. Lanes flow forward through it from the starts and,
//! for `FILT`, backward from the ends; an edge belongs to the lanes that it gets from both sides.
//! The tests on the way then give their own paths starts, and those are searched likewise.

use std::collections::VecDeque;

use foldhash::HashMap;
use wendb_query::algebra::Evidence;
use wendb_query::automaton::{Action, Condition};

use super::{Goal, Structure, starts};
use crate::Result;
use crate::traverse::control::Lease;
use crate::traverse::plan::State;
use crate::traverse::product::{Means, Move, MoveKind, Product, WINDOW};
use crate::traverse::worker::Worker;

/// A set of starts, one bit for each.
type Lanes = u64;

/// What the flow of lanes keeps for each vertex of the product.
const VERTEX_BYTES: usize = 40;

/// What is kept for each edge that is found, and for each row that it makes.
const EDGE_BYTES: usize = 72;
const ROW_BYTES: usize = 24;

/// Items in order of arrival, each with its lanes.
#[derive(Default)]
struct LanesByItem<T> {
    items: Vec<(T, Lanes)>,
    places: HashMap<T, usize>,
}

impl<T: Copy + Eq + std::hash::Hash> LanesByItem<T> {
    /// An item with no lanes is left out.
    fn add(&mut self, item: T, lanes: Lanes) {
        if lanes == 0 {
            return;
        }
        let place = *self.places.entry(item).or_insert(self.items.len());
        if place == self.items.len() {
            self.items.push((item, 0));
        }
        self.items[place].1 |= lanes;
    }
}

pub fn for_each(worker: &mut Worker, visit: &mut dyn FnMut(Structure) -> Result<()>) -> Result<()> {
    // The first rounds are small, so that a limit is met early.
    let mut size = 4;
    starts(worker)?.for_each_slice(|mut starts| {
        while !starts.is_empty() {
            let (some, rest) = starts.split_at(size.min(starts.len()));
            for found in Search::run(worker, some)? {
                if !found.edges.is_empty() || !found.ends.is_empty() {
                    visit(found)?;
                }
            }
            starts = rest;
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
    seeds: Vec<LanesByItem<u32>>,
    edges: LanesByItem<[u32; 3]>,
    ends: LanesByItem<u32>,
    lease: Lease,
}

impl Search<'_> {
    fn run(worker: &mut Worker, starts: &[u32]) -> Result<Vec<Structure>> {
        let plan = worker.run.plan;
        let mut search = Search {
            starts,
            is_full: plan.request.evidence == Some(Evidence::Full),
            seeds: plan
                .path
                .automata
                .iter()
                .map(|_| LanesByItem::default())
                .collect(),
            edges: LanesByItem::default(),
            ends: LanesByItem::default(),
            lease: worker.run.space.control.lease(0)?,
        };
        for (lane, &start) in starts.iter().enumerate() {
            search.seeds[plan.path.root()].add(start, 1 << lane);
        }
        // An automaton comes before the one whose test it is.
        while let Some(seeds) = search.seeds.pop() {
            if !seeds.items.is_empty() {
                search.automaton(worker, &seeds.items)?;
            }
        }
        search.into_structures()
    }

    fn into_structures(mut self) -> Result<Vec<Structure>> {
        let edges = &self.edges.items;
        let rows: usize = edges
            .iter()
            .map(|(_, lanes)| lanes.count_ones() as usize)
            .sum();
        self.lease
            .resize(EDGE_BYTES * edges.len() + ROW_BYTES * rows)?;
        let empty = |&start: &u32| Structure {
            start,
            ends: Vec::new(),
            edges: Vec::new(),
        };
        let mut found: Vec<_> = self.starts.iter().map(empty).collect();
        for &(edge, lanes) in edges {
            each_lane(lanes).for_each(|lane| found[lane].edges.push(edge));
        }
        for &(end, lanes) in &self.ends.items {
            each_lane(lanes).for_each(|lane| found[lane].ends.push(end));
        }
        Ok(found)
    }

    /// Searches the automaton whose `seeds` were just taken off the list.
    fn automaton(&mut self, worker: &mut Worker, seeds: &[(u32, Lanes)]) -> Result<()> {
        let plan = worker.run.plan;
        let number = self.seeds.len();
        let is_root = number == plan.path.root();
        let program = plan.program(number, false);
        let mut product = Product::new(worker, program, false, VERTEX_BYTES)?;
        // The seeds are different nodes, so they become the first vertices, in order.
        seeds
            .iter()
            .try_for_each(|&(node, _)| product.start(node).map(drop))?;
        let moves = all_moves(worker, &mut product)?;
        let vertices = 0..product.vertices.len() as u32;

        let mut reached: Vec<Lanes> = seeds.iter().map(|&(_, lanes)| lanes).collect();
        reached.resize(vertices.len(), 0);
        flow(worker, &mut reached, &moves, |made| [made.from, made.to])?;

        let goal = if is_root { Goal::of(plan) } else { Goal::Any };
        let ending_at = |vertex| match product.arrival(vertex).accepts {
            true => self.lanes_that_want(goal, product.node(vertex)),
            false => 0,
        };
        let mut finishing: Vec<Lanes> = vertices.clone().map(ending_at).collect();
        for vertex in vertices.clone().filter(|_| is_root) {
            self.ends.add(
                product.node(vertex),
                reached[vertex as usize] & finishing[vertex as usize],
            );
        }
        if self.is_full {
            finishing.fill(Lanes::MAX);
        } else {
            flow(worker, &mut finishing, &moves, |made| [made.to, made.from])?;
        }

        for made in &moves {
            let lanes = reached[made.from as usize] & finishing[made.to as usize];
            let [near, far] = [made.from, made.to].map(|vertex| product.node(vertex));
            match made.by {
                Means::Edge(hop, _) if hop.is_backward() => {
                    self.edges.add([far, hop.label(), near], lanes)
                }
                Means::Edge(hop, _) => self.edges.add([near, hop.label(), far], lanes),
                Means::Test(state) if lanes != 0 && !self.is_full => {
                    self.seed_test(worker, &program.states[state as usize], near, lanes)?
                }
                Means::Test(_) | Means::End => {}
            }
            self.lease
                .resize((EDGE_BYTES * self.edges.items.len()).next_multiple_of(1 << 12))?;
        }
        if !self.is_full {
            return Ok(());
        }
        // `FULL` also shows the tests that were tried and failed, which make no move.
        for vertex in vertices {
            for &state in &product.arrival(vertex).follow {
                let state = &program.states[state as usize];
                self.seed_test(
                    worker,
                    state,
                    product.node(vertex),
                    reached[vertex as usize],
                )?;
            }
        }
        Ok(())
    }

    /// The lanes for which a match that ends at `node` counts.
    fn lanes_that_want(&self, goal: Goal, node: u32) -> Lanes {
        match goal {
            Goal::Start => self
                .starts
                .iter()
                .position(|&start| start == node)
                .map_or(0, |lane| 1 << lane),
            _ if goal.accepts(node, node) => Lanes::MAX,
            _ => 0,
        }
    }

    /// If `state` is a test, seeds its paths at `node`.
    fn seed_test(
        &mut self,
        worker: &mut Worker,
        state: &State,
        node: u32,
        lanes: Lanes,
    ) -> Result<()> {
        let Action::Test(condition) = state.action else {
            return Ok(());
        };
        // Each is a condition, and whether it is true at the node.
        let mut open = vec![(condition, true)];
        while let Some((condition, truth)) = open.pop() {
            // `FILT` shows the matches that make the condition so, and `FULL` every path in it.
            match &worker.run.plan.path.conditions[condition] {
                Condition::Exists(path) if truth || self.is_full => {
                    self.seeds[*path].add(node, lanes)
                }
                Condition::Not(inner) => open.push((*inner, !truth)),
                Condition::All(parts) | Condition::Any(parts) => {
                    for &part in parts {
                        if self.is_full || worker.passes(state, part, node)? == truth {
                            open.push((part, truth));
                        }
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// Builds all of `product` that its vertices lead to, and returns its edges, the nearest first.
fn all_moves(worker: &mut Worker, product: &mut Product) -> Result<Vec<Move>> {
    let mut moves = Vec::new();
    let mut done = 0;
    while done < product.vertices.len() {
        let window = done..product.vertices.len().min(done + WINDOW);
        let first = moves.len();
        for kind in [MoveKind::Stay, MoveKind::Step] {
            product.moves(worker, window.clone(), kind, &mut moves)?;
        }
        moves[first..].sort_by_key(|made| made.from);
        // The flow keeps a number for each move too.
        product.account((size_of::<Move>() + 4) * moves.capacity())?;
        done = window.end;
    }
    Ok(moves)
}

/// Passes `lanes` along `moves` until nothing changes. `ends` gives the vertex that a move takes
/// lanes from, and the one that it brings them to.
fn flow(
    worker: &mut Worker,
    lanes: &mut [Lanes],
    moves: &[Move],
    ends: impl Fn(&Move) -> [u32; 2],
) -> Result<()> {
    // A counting sort, after which vertex `v` brings lanes to `nexts[offsets[v]..offsets[v + 1]]`.
    let mut offsets = vec![0; lanes.len() + 1];
    moves
        .iter()
        .for_each(|made| offsets[ends(made)[0] as usize] += 1);
    (1..offsets.len()).for_each(|vertex| offsets[vertex] += offsets[vertex - 1]);
    let mut nexts = vec![0; moves.len()];
    for [vertex, next] in moves.iter().map(&ends) {
        offsets[vertex as usize] -= 1;
        nexts[offsets[vertex as usize]] = next;
    }

    let mut is_queued: Vec<bool> = lanes.iter().map(|&lanes| lanes != 0).collect();
    let mut queue: VecDeque<usize> = (0..lanes.len())
        .filter(|&vertex| is_queued[vertex])
        .collect();
    while let Some(vertex) = queue.pop_front() {
        is_queued[vertex] = false;
        let own = &nexts[offsets[vertex]..offsets[vertex + 1]];
        for next in own.iter().map(|&next| next as usize) {
            if lanes[vertex] & !lanes[next] != 0 {
                lanes[next] |= lanes[vertex];
                if !is_queued[next] {
                    is_queued[next] = true;
                    queue.push_back(next);
                }
            }
        }
        worker.tick(4 + own.len())?;
    }
    Ok(())
}
