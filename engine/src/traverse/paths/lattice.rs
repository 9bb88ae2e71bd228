//! The positions that paths from one start come to, each with the ways that lead there.
//!
//! Paths that come to one position share all that follows, so a small lattice can hold very many.
//! It is built by the A* search: Dijkstra's algorithm, with the [guide](super::guide)'s estimate of
//! the rest added to each distance. The guide must not grow meanwhile, unless all ways are kept.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashSet};

use super::frontier::Distance;
use super::scout::{Scout, Stride};
use super::unfolding::Position;
use crate::Result;
use crate::traverse::control::Lease;

/// Ends a list of ways.
const NO_WAY: u32 = u32::MAX;

/// Which of the ways to a position are kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    /// One of the shortest.
    One,
    /// All of the shortest.
    Ties,
    All,
}

pub struct Vertex {
    pub position: Position,
    /// That of its shortest way. Of several that cost the same, the length is that with fewest steps.
    pub distance: Distance,
    first_way: u32,
    is_done: bool,
}

/// The last move of some paths to a vertex.
#[derive(Clone, Copy)]
pub struct Way {
    /// The vertex before.
    pub from: u32,
    pub by: u32,
    next: u32,
}

/// What paths must keep away from.
pub struct Fence<'a> {
    /// They come to none of these, unless it is the goal.
    pub nodes: &'a HashSet<u32>,
    /// They begin with none of these.
    pub first_moves: &'a [u32],
}

/// A vertex on a path that is being traced from its end.
struct Traced {
    vertex: u32,
    /// The next of its ways to try.
    way: u32,
    /// Whether the path from it on comes back to a node at no cost.
    has_free_cycle: bool,
}

pub struct Lattice {
    keep: Keep,
    /// The first is where paths begin. One that comes back there has another vertex.
    pub vertices: Vec<Vertex>,
    ways: Vec<Way>,
    numbers: HashMap<Position, u32>,
    /// By estimate, and then the latest first, which heads straight for the goal.
    queue: BinaryHeap<(Reverse<Distance>, u32)>,
    strides: Vec<Stride>,
    lease: Lease,
}

impl Lattice {
    pub fn new(lease: Lease) -> Self {
        Lattice {
            keep: Keep::One,
            vertices: Vec::new(),
            ways: Vec::new(),
            numbers: HashMap::default(),
            queue: BinaryHeap::new(),
            strides: Vec::new(),
            lease,
        }
    }

    /// Forgets everything, and begins at `position`, which a path has reached at this `distance`.
    pub fn start(&mut self, position: Position, distance: Distance, keep: Keep) {
        // To clear a table costs its room, which one large search would leave to many small ones.
        self.numbers.clear();
        self.numbers.shrink_to(4 * self.vertices.len());
        self.keep = keep;
        self.vertices.clear();
        self.ways.clear();
        self.queue.clear();
        self.vertices.push(Vertex {
            position,
            distance,
            first_way: NO_WAY,
            is_done: false,
        });
        self.queue.push((Reverse(distance), 0));
    }

    /// Searches on to the nearest vertices where a match ends, and returns them. All their ways are
    /// then known. It returns none once there are no more. With a `fence`, a match has a step.
    pub fn next_ends(&mut self, scout: &mut Scout, fence: Option<&Fence>) -> Result<Vec<u32>> {
        let mut ends = Vec::new();
        while let Some(&(Reverse(estimate), number)) = self.queue.peek() {
            let is_past = |&end: &u32| match self.keep {
                Keep::One => true,
                Keep::Ties => scout
                    .measure
                    .is_beaten(estimate, self.vertices[end as usize].distance),
                Keep::All => false,
            };
            if ends.first().is_some_and(is_past) {
                break;
            }
            self.queue.pop();
            let vertex = &mut self.vertices[number as usize];
            if std::mem::replace(&mut vertex.is_done, true) {
                continue;
            }
            let is_fenced_start = fence.is_some() && number == 0;
            let is_end = scout.is_end(vertex.position) && !is_fenced_start;
            ends.extend(is_end.then_some(number));
            let is_at_goal = scout.is_only_goal(scout.unfolding.place(vertex.position).node);
            // A path that goes on from the goal can only tie if it may do so at no cost.
            let is_last = match self.keep {
                Keep::One => is_end || (fence.is_some() && !is_fenced_start),
                Keep::Ties => is_end && !scout.measure.has_costs,
                Keep::All => false,
            };
            if !(is_at_goal && is_last) {
                self.expand(scout, number, fence)?;
            }
        }
        Ok(ends)
    }

    fn expand(&mut self, scout: &mut Scout, from: u32, fence: Option<&Fence>) -> Result<()> {
        let Vertex {
            position, distance, ..
        } = self.vertices[from as usize];
        let mut strides = std::mem::take(&mut self.strides);
        let work = scout.look_ahead(position, distance, &mut strides)?;
        scout.tick(8 * strides.len())?;
        for stride in strides.drain(..) {
            let by = stride.onward.by;
            let is_fenced_off = |fence: &Fence| {
                let node = scout.unfolding.link(by).to;
                (from == 0 && fence.first_moves.contains(&by))
                    || (fence.nodes.contains(&node) && !scout.is_only_goal(node))
            };
            if !fence.is_some_and(is_fenced_off) {
                let position = scout.arrive(stride)?;
                self.offer(scout, from, stride, position);
            }
        }
        self.strides = strides;
        if self.keep == Keep::All {
            scout.fund_guide(work)?;
        }
        let vertices = self.vertices.capacity() * (size_of::<Vertex>() + 64);
        let ways = self.ways.capacity() * size_of::<Way>();
        // The numbers of ways must fit in 32 bits whatever the budget.
        let is_full = self.ways.len() >= NO_WAY as usize / 2;
        self.lease.resize(if is_full {
            usize::MAX / 4
        } else {
            vertices + ways
        })
    }

    /// Takes `stride` from the vertex `from` as a way to `position`, if such a way is kept.
    #[inline]
    fn offer(&mut self, scout: &Scout, from: u32, stride: Stride, position: Position) {
        let distance = stride.distance;
        let number = match self.numbers.entry(position) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(vacant) => {
                let distance = Distance::ENDLESS;
                self.vertices.push(Vertex {
                    position,
                    distance,
                    first_way: NO_WAY,
                    is_done: false,
                });
                *vacant.insert(self.vertices.len() as u32 - 1)
            }
        };
        let vertex = &mut self.vertices[number as usize];
        let is_new = vertex.first_way == NO_WAY;
        let is_better = match self.keep {
            _ if is_new || vertex.is_done => is_new,
            Keep::One => distance < vertex.distance,
            Keep::Ties => scout.measure.is_beaten(vertex.distance, distance),
            Keep::All => false,
        };
        let is_shorter =
            self.keep == Keep::Ties && distance.length < vertex.distance.length && !vertex.is_done;
        let way = self.ways.len() as u32;
        // The first of a vertex's ways is one with the fewest steps.
        let next = match self.keep {
            _ if is_better => {
                (vertex.distance, vertex.first_way) = (distance, way);
                NO_WAY
            }
            Keep::One => return,
            Keep::Ties if scout.measure.is_beaten(distance, vertex.distance) => return,
            _ if is_shorter => {
                vertex.distance.length = distance.length;
                std::mem::replace(&mut vertex.first_way, way)
            }
            _ => std::mem::replace(&mut self.ways[vertex.first_way as usize].next, way),
        };
        if is_better || is_shorter {
            self.queue.push((Reverse(stride.estimate), number));
        }
        self.ways.push(Way {
            from,
            by: stride.onward.by,
            next,
        });
    }

    pub fn ways_to(&self, vertex: u32) -> impl Iterator<Item = Way> + Clone {
        let way = |number: u32| self.ways.get(number as usize).copied();
        std::iter::successors(way(self.vertices[vertex as usize].first_way), move |last| {
            way(last.next)
        })
    }

    pub fn node(&self, scout: &Scout, vertex: u32) -> u32 {
        scout
            .unfolding
            .place(self.vertices[vertex as usize].position)
            .node
    }

    /// Whether `way` to `vertex` adds nothing to what "shortest" goes by.
    pub fn is_free(&self, scout: &Scout, way: Way, vertex: u32) -> bool {
        let [before, after] = [way.from, vertex].map(|it| self.vertices[it as usize].distance);
        !scout.measure.is_beaten(after, before)
    }

    /// Searches on, and returns the ends of the shortest matches to some more nodes, grouped by node.
    /// `reached` has the nodes that have had theirs. `None` once there are no more.
    pub fn next_shortest(
        &mut self,
        scout: &mut Scout,
        reached: &mut HashSet<u32>,
    ) -> Result<Option<Vec<Vec<u32>>>> {
        if scout.goal.nodes().map(<[_]>::len) == Some(reached.len()) {
            return Ok(None);
        }
        let mut ends = self.next_ends(scout, None)?;
        if ends.is_empty() {
            return Ok(None);
        }
        let node = |&end: &u32| self.node(scout, end);
        ends.sort_by_key(node);
        let groups = ends.chunk_by(|a, b| node(a) == node(b));
        let new = groups.filter(|group| reached.insert(node(&group[0])));
        Ok(Some(new.map(<[_]>::to_vec).collect()))
    }

    /// Reports each path to one of `ends`, which are at one node.
    ///
    /// Links that cost nothing can make a cycle, and so endlessly many cheapest paths. One that
    /// comes back to a node at no cost counts only if no cheapest path has fewer steps.
    pub fn report_paths(&self, scout: &mut Scout, ends: &[u32]) -> Result<()> {
        let vertex = |number: u32| &self.vertices[number as usize];
        let fewest = ends.iter().map(|&end| vertex(end).distance.length).min();
        let traced = |number, has_free_cycle| Traced {
            vertex: number,
            way: vertex(number).first_way,
            has_free_cycle,
        };
        // The moves of the path from its end, and the same from its start.
        let mut moves_back = Vec::new();
        let mut moves = Vec::new();
        for &end in ends {
            let mut trail = vec![traced(end, false)];
            while let Some(last) = trail.last_mut() {
                if last.vertex == 0 {
                    moves.clear();
                    moves.extend(moves_back.iter().rev());
                    scout.report(&moves, vertex(end).distance.cost)?;
                }
                let Some(&way) = self.ways.get(last.way as usize) else {
                    trail.pop();
                    moves_back.pop();
                    continue;
                };
                last.way = way.next;
                let has_free_cycle =
                    last.has_free_cycle || self.closes_free_cycle(scout, way, &trail)?;
                let least_steps = vertex(way.from).distance.length + trail.len() as u32;
                if !has_free_cycle || Some(least_steps) <= fewest {
                    moves_back.push(way.by);
                    trail.push(traced(way.from, has_free_cycle));
                }
            }
        }
        Ok(())
    }

    /// Whether `way` begins at a node that `trail` comes to again at no cost, or is back at the start at none.
    fn closes_free_cycle(&self, scout: &mut Scout, way: Way, trail: &[Traced]) -> Result<bool> {
        let node = self.node(scout, way.from);
        let [start, before] = [0, way.from].map(|it| self.vertices[it as usize].distance);
        if way.from != 0 && node == scout.start && !scout.measure.is_beaten(before, start) {
            return Ok(true);
        }
        for later in trail.iter().rev() {
            scout.tick(2)?;
            if !self.is_free(scout, way, later.vertex) {
                break;
            }
            if self.node(scout, later.vertex) == node {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
