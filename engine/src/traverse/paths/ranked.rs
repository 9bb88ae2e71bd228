//! The few shortest simple paths between two nodes, by Lawler's form of Yen's algorithm.
//!
//! The paths that are left are split into *branches*: those that begin with some moves, and do not go
//! on with one of some others. The best of the best branch is the next path, and the rest of that
//! branch is split again by where it leaves that path.
//!
//! A branch's shortest match may repeat a node, as that of `(p/p)+` can. It is then not reported, but
//! splits its branch all the same.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashSet;

use super::frontier::Distance;
use super::lattice::{Fence, Keep, Lattice};
use super::scout::Scout;
use super::unfolding::Position;
use crate::Result;

/// A move of a path, with where it has led and how far the path has then come.
#[derive(Clone, Copy)]
struct Leg {
    by: u32,
    position: Position,
    distance: Distance,
}

struct Branch {
    /// The path that it was split from, by its place in [`Ranking::paths`].
    path: usize,
    /// Its paths share this many moves with that.
    shared: usize,
    /// They do not go on with one of these.
    excluded: Vec<u32>,
    /// Whether `path` is its own shortest match instead.
    is_solved: bool,
}

struct Ranking {
    /// The first leg of each is the start, and has no move.
    paths: Vec<Vec<Leg>>,
    branches: Vec<Branch>,
    /// By the least that a path of the branch can have. A branch is searched only once it is first.
    queue: BinaryHeap<(Reverse<Distance>, bool, usize)>,
    bytes: usize,
}

/// Reports the `wanted` shortest simple paths to the goal, which is one node, the shortest first.
pub fn run(scout: &mut Scout, lattice: &mut Lattice, mut wanted: u64) -> Result<()> {
    let position = scout.begin()?;
    if scout.is_end(position) {
        scout.report(&[], 0)?;
        wanted -= 1;
    }
    let distance = Distance::default();
    let mut ranking = Ranking {
        paths: vec![vec![Leg {
            by: u32::MAX,
            position,
            distance,
        }]],
        branches: Vec::new(),
        queue: BinaryHeap::new(),
        bytes: 0,
    };
    ranking.add(
        distance,
        Branch {
            path: 0,
            shared: 0,
            excluded: Vec::new(),
            is_solved: false,
        },
    );
    let mut lease = scout.worker.run.space.control.lease(0)?;
    while wanted > 0
        && let Some((Reverse(distance), _, number)) = ranking.queue.pop()
    {
        let branch = &ranking.branches[number];
        if !branch.is_solved {
            ranking.solve(scout, lattice, number)?;
            continue;
        }
        let legs = &ranking.paths[branch.path];
        let repeat = first_repeat(scout, legs);
        if repeat.is_none() {
            let moves: Vec<u32> = legs[1..].iter().map(|leg| leg.by).collect();
            scout.report(&moves, distance.cost)?;
            wanted -= 1;
        }
        if wanted > 0 {
            ranking.split(scout, number, repeat.unwrap_or(legs.len() - 1))?;
        }
        lease.resize(ranking.bytes)?;
    }
    Ok(())
}

/// The place of the first leg that comes back to a node. The last may, if it ends at the start.
fn first_repeat(scout: &Scout, legs: &[Leg]) -> Option<usize> {
    let mut seen = HashSet::default();
    let before_last = &legs[..legs.len() - 1];
    before_last
        .iter()
        .position(|leg| !seen.insert(scout.unfolding.place(leg.position).node))
}

impl Ranking {
    fn add(&mut self, least: Distance, branch: Branch) {
        self.bytes += 4 * size_of::<Branch>() + size_of_val(&*branch.excluded);
        self.queue
            .push((Reverse(least), branch.is_solved, self.branches.len()));
        self.branches.push(branch);
    }

    /// Finds the shortest match of the branch with this `number`, and queues it by that.
    fn solve(&mut self, scout: &mut Scout, lattice: &mut Lattice, number: usize) -> Result<()> {
        let branch = &mut self.branches[number];
        let mut legs = self.paths[branch.path][..=branch.shared].to_vec();
        let nodes = legs
            .iter()
            .map(|leg| scout.unfolding.place(leg.position).node);
        let fence = Fence {
            nodes: &nodes.collect(),
            first_moves: &branch.excluded,
        };
        let before = scout.worker.work;
        scout.tick(8 * legs.len())?;
        let Leg {
            position, distance, ..
        } = legs[branch.shared];
        lattice.start(position, distance, Keep::One);
        let end = lattice.next_ends(scout, Some(&fence))?.pop();
        scout.fund_guide(scout.worker.work - before)?;
        let Some(mut vertex) = end else {
            return Ok(());
        };
        let whole = lattice.vertices[vertex as usize].distance;
        while let Some(way) = lattice.ways_to(vertex).next() {
            let reached = &lattice.vertices[vertex as usize];
            legs.push(Leg {
                by: way.by,
                position: reached.position,
                distance: reached.distance,
            });
            vertex = way.from;
        }
        legs[branch.shared + 1..].reverse();
        (branch.path, branch.is_solved) = (self.paths.len(), true);
        self.bytes += size_of::<Vec<Leg>>() + legs.capacity() * size_of::<Leg>();
        self.paths.push(legs);
        self.queue.push((Reverse(whole), true, number));
        Ok(())
    }

    /// Splits the rest of a solved branch by the leg at which it leaves its path, up to leg `last`.
    fn split(&mut self, scout: &mut Scout, number: usize, last: usize) -> Result<()> {
        let Branch {
            path,
            shared: first,
            ..
        } = self.branches[number];
        let mut excluded = std::mem::take(&mut self.branches[number].excluded);
        let mut strides = Vec::new();
        for shared in first..last {
            let [here, next] = [shared, shared + 1].map(|leg| self.paths[path][leg]);
            excluded.push(next.by);
            scout.look_ahead(here.position, here.distance, &mut strides)?;
            scout.tick(strides.len() * excluded.len())?;
            let others = strides
                .drain(..)
                .filter(|it| !excluded.contains(&it.onward.by));
            let least = others.map(|stride| stride.estimate).min();
            let excluded = std::mem::take(&mut excluded);
            if let Some(least) = least {
                self.add(
                    least,
                    Branch {
                        path,
                        shared,
                        excluded,
                        is_solved: false,
                    },
                );
            }
        }
        Ok(())
    }
}
