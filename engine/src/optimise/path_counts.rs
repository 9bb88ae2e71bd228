//! Estimates of a path's size, from the counts that the store keeps.
//!
//! They start from the counts by label. A typed plan then has those by class: of the million
//! `parent` edges, exactly 551,789 may lead from a species to a genus.

use wendb_query::automaton::Hop;
use wendb_typing::ClassSet;

use crate::Result;
use crate::traverse::plan::{Plan, Program, State};

/// A loop whose labels branch more than this both ways is taken to reach most of what it can.
const BRANCHING: f64 = 1.5;
/// The counts by class are read for an end that has at most this many labels.
const COUNTED_HOPS: usize = 4;

/// What the stored counts say of a path.
pub struct PathCounts {
    /// About how many pairs it relates.
    pub pairs: f64,
    /// About how many distinct sources and targets those have.
    pub distinct: [f64; 2],
    /// For an end that is a constant, its exact number of pairs if the path is one edge.
    pub degrees: [Option<f64>; 2],
    /// For each end, the share of the path's edges there that the end's classes have.
    pub shares: [f64; 2],
    pub has_loop: bool,
}

impl PathCounts {
    /// `constants` are the cells of the ends that are constants.
    pub fn of(plan: &Plan, constants: [Option<u32>; 2]) -> Result<PathCounts> {
        let store = &plan.graph.store;
        let nodes = f64::from(store.node_count()).max(1.0);
        let holders = |hops: &[Hop], turn: fn(Hop) -> Hop| {
            let counts = hops.iter().map(|&hop| plan.holders(turn(hop)) as f64);
            counts.sum::<f64>().clamp(1.0, nodes)
        };
        let programs = [false, true].map(|backward| plan.program(plan.path.root(), backward));
        let distinct = programs.map(|program| {
            let first = program.first.iter();
            let starts = first.map(|&state| match program.states[state as usize].hops() {
                [] => nodes,
                hops => holders(hops, |hop| hop),
            });
            if program.nullable {
                nodes
            } else {
                starts.sum::<f64>().clamp(1.0, nodes)
            }
        });

        let forward = programs[0];
        let loops = forward.loops.iter();
        let states = loops.flat_map(|round| &forward.states[round.clone()]);
        let looping: Vec<Hop> = states.flat_map(State::hops).copied().collect();
        let widest = holders(&looping, |hop| hop).max(holders(&looping, Hop::reversed));
        let all_pairs = distinct[0] * distinct[1];
        let pairs = if plan.edges(&looping) as f64 > BRANCHING * widest {
            all_pairs / 2.0
        } else {
            plan.pair_estimate(forward).1.min(all_pairs)
        };

        let mut degrees = [None; 2];
        for end in 0..2 {
            if let Some(node) = constants[end].filter(|&cell| cell < store.node_count())
                && let Some(hop) = programs[end].only_hop()
                && plan.bundle(hop).is_none()
            {
                let edges = store.adjacency(hop.label(), hop.is_backward())?;
                degrees[end] = Some(edges.neighbours(node)?.len() as f64);
            }
        }
        let mut counts = PathCounts {
            pairs,
            distinct,
            degrees,
            shares: [1.0; 2],
            has_loop: !forward.loops.is_empty(),
        };
        if let Some(classes) = plan.typed_ends() {
            counts.narrow(plan, programs, classes)?;
        }
        Ok(counts)
    }

    /// Leaves only the matches between `classes`. `programs` start from each end.
    fn narrow(
        &mut self,
        plan: &Plan,
        programs: [&Program; 2],
        classes: [&ClassSet; 2],
    ) -> Result<()> {
        let graph = &plan.graph;
        for end in 0..2 {
            let mut nodes = graph.nodes_in(classes[end]) as f64;
            self.shares[end] = (nodes / self.distinct[end]).min(1.0);
            if let Some(hops) = first_hops(plan, programs[end]) {
                let mut holders = 0;
                let mut edges = 0;
                for &hop in &hops {
                    let counts = graph.label_counts(hop.label())?;
                    holders += counts.start_of(hop).nodes_in(classes[end]);
                    edges += counts.start_of(hop).edges_in(classes[end]);
                }
                nodes = nodes.min(holders as f64);
                self.shares[end] = edges as f64 / plan.edges(&hops).max(1) as f64;
            }
            self.distinct[end] = nodes.clamp(1.0, self.distinct[end]);
        }
        self.pairs = match programs[0]
            .only_hop()
            .filter(|&hop| plan.bundle(hop).is_none())
        {
            Some(hop) => graph.label_counts(hop.label())?.edges_between(hop, classes) as f64,
            // The ends of a short path are not independent: rivers flow into rivers.
            None => {
                let [fewer, more] =
                    [f64::min, f64::max].map(|pick| pick(self.shares[0], self.shares[1]));
                (self.pairs * fewer * more.sqrt()).min(self.distinct[0] * self.distinct[1])
            }
        };
        Ok(())
    }
}

/// The labels that every match of `program` begins with one of, if they are few.
fn first_hops(plan: &Plan, program: &Program) -> Option<Vec<Hop>> {
    let mut hops = Vec::new();
    for &first in &program.first {
        match program.states[first as usize].hops() {
            own if own.is_empty() || hops.len() + own.len() > COUNTED_HOPS => return None,
            own => hops.extend_from_slice(own),
        }
    }
    let are_labels = hops.iter().all(|&hop| plan.bundle(hop).is_none());
    (are_labels && !program.nullable).then_some(hops)
}
