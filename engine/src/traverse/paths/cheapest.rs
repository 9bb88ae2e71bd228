//! One cheapest match for each pair, by Dijkstra's algorithm on the product.
//!
//! With both ends given, a [`Frontier`] grows from each until no way that is yet unseen could beat
//! the best meeting of the two. A plain `PATHS a p+ b` runs so too, with every edge free.

use foldhash::HashMap;
use wendb_query::automaton::Action;

use super::costs::{Pricing, check_sum};
use super::frontier::{Crossing, Distance, Frontier, Vertex};
use super::walk::{Link, Visit, Walk};
use crate::Result;
use crate::traverse::nodes::Visited;
use crate::traverse::worker::Worker;

/// What the check of costs keeps for each vertex.
const CHECKED_VERTEX_BYTES: usize = 112;

/// A match, as the vertices at which the ways of the forward and the backward frontier meet. A
/// search from one end has only one.
#[derive(Clone, Copy)]
struct Meeting {
    vertices: [Option<Vertex>; 2],
    distance: Distance,
}

pub struct Search<'p> {
    pricing: Pricing<'p>,
    /// From the source, and from the target.
    pub sides: [Frontier<'p>; 2],
    /// It need not find a match that exceeds this, which has no length if edges have costs.
    bound: Distance,
}

impl<'p> Search<'p> {
    pub fn new(worker: &Worker<'p>, pricing: &Pricing<'p>, bound: Distance) -> Result<Self> {
        let plan = worker.run.plan;
        let side =
            |backward| Frontier::new(worker, plan.program(plan.path.root(), backward), pricing);
        Ok(Search {
            pricing: pricing.clone(),
            sides: [side(false)?, side(true)?],
            bound,
        })
    }

    /// Visits the matches that have `start` at one end, the cheapest first. That `end` is 0 for the
    /// source and 1 for the target.
    pub fn one_sided(
        &mut self,
        worker: &mut Worker,
        end: usize,
        start: u32,
        visit: Visit,
    ) -> Result<()> {
        self.check_costs(worker, end, start, None)?;
        let side = &mut self.sides[end];
        side.start(start);
        let accepting = (0..=side.first_layer()).filter(|&layer| side.accepts(layer));
        let mut reported = (accepting.count() > 1).then(Visited::default);
        let mut new = Vec::new();
        while let Some((distance, vertex)) = self.sides[end].nearest()
            && !distance.exceeds(self.bound)
        {
            let mut is_answer = self.sides[end].accepts(vertex.layer);
            if let Some(reported) = reported.as_mut().filter(|_| is_answer) {
                reported.admit_each(&[vertex.node], &mut new, &worker.run.space)?;
                is_answer = new.pop().is_some();
            }
            if is_answer {
                let mut vertices = [None; 2];
                vertices[end] = Some(vertex);
                let mut ends = [vertex.node; 2];
                ends[end] = start;
                self.report(worker, ends, Meeting { vertices, distance }, visit)?;
            }
            self.sides[end].expand(worker, |_, _| {})?;
        }
        Ok(())
    }

    /// Visits the match from `ends[0]` to `ends[1]`, if there is one.
    pub fn two_sided(&mut self, worker: &mut Worker, ends: [u32; 2], visit: Visit) -> Result<()> {
        self.check_costs(worker, 0, ends[0], Some(ends[1]))?;
        let arithmetic = self.pricing.arithmetic;
        let starts = [0, 1].map(|end| Some(self.sides[end].start(ends[end])));
        let program = self.sides[0].program;
        let mut best = (program.nullable && ends[0] == ends[1]).then_some(Meeting {
            vertices: starts,
            distance: Distance::default(),
        });
        // An unseen match has a move between the two frontiers.
        let least_move = self.sides[0].least_move();

        // The side that will have read fewer edges goes next, so a hub is expanded last.
        let mut effort = [0; 2];
        let mut nearest = [Distance::default(); 2];
        let mut moved = 0..2;
        loop {
            for end in moved {
                let Some((distance, vertex)) = self.sides[end].nearest() else {
                    return best.map_or(Ok(()), |best| self.report(worker, ends, best, visit));
                };
                nearest[end] = distance;
                effort[end] += 1 + self.sides[end].degree(worker, vertex)?;
            }
            let least_unseen = nearest[0]
                .then(nearest[1], arithmetic)
                .then(least_move, arithmetic);
            if let Some(best) = best.filter(|best| best.distance <= least_unseen) {
                return self.report(worker, ends, best, visit);
            }
            if least_unseen.exceeds(self.bound) {
                return Ok(());
            }
            let end = usize::from(effort[1] < effort[0]);
            self.advance(worker, end, &mut best)?;
            moved = end..end + 1;
        }
    }

    /// Expands the side at `end` by one vertex, and keeps the `best` meeting with the other.
    #[inline]
    fn advance(
        &mut self,
        worker: &mut Worker,
        end: usize,
        best: &mut Option<Meeting>,
    ) -> Result<()> {
        let arithmetic = self.pricing.arithmetic;
        let [forward, backward] = &mut self.sides;
        let (near, far) = if end == 0 {
            (forward, &*backward)
        } else {
            (backward, &*forward)
        };
        let states = &near.program.states;
        near.expand(worker, |vertex, distance| {
            // The other side numbers the states from the other end.
            let state = &states[vertex.layer as usize];
            let next = state.follow.iter().map(|next| far.first_layer() - 1 - next);
            for layer in next.chain(state.last.then(|| far.first_layer())) {
                let other = Vertex { layer, ..vertex };
                let Some(rest) = far.distance(other) else {
                    continue;
                };
                let distance = distance.then(rest, arithmetic);
                if best.is_none_or(|best| distance < best.distance) {
                    let mut vertices = [Some(other); 2];
                    vertices[end] = Some(vertex);
                    *best = Some(Meeting { vertices, distance });
                }
            }
        })
    }

    fn report(
        &mut self,
        worker: &Worker,
        ends: [u32; 2],
        found: Meeting,
        visit: Visit,
    ) -> Result<()> {
        check_sum(found.distance.cost)?;
        visit(ends, &mut || self.walk(worker, ends[0], found))
    }

    fn walk(&mut self, worker: &Worker, source: u32, found: Meeting) -> Result<Walk> {
        let mut links = Vec::new();
        for (end, side) in self.sides.iter_mut().enumerate() {
            let mut crossings = match found.vertices[end] {
                Some(vertex) => side.way_back(worker, vertex)?,
                None => continue,
            };
            if end == 0 {
                crossings.reverse();
            }
            for crossing in crossings {
                let edges = &mut side.edges(worker, crossing.state)?[crossing.place as usize];
                let [from, to] = crossing.ends;
                let link = Link {
                    hop: crossing.hop,
                    from,
                    to,
                    place: edges.cheapest_place(crossing.ends)?,
                };
                links.push(if end == 0 { link } else { link.reversed() });
            }
        }
        let cost = found.distance.cost;
        Ok(Walk {
            source,
            links,
            cost,
        })
    }

    /// Fails if an edge without a valid cost lies on a match from `start`, which is at `end`, to
    /// `goal` or else anywhere.
    ///
    /// Failing at the first such edge that a search meets would be quicker. But which it meets
    /// depends on its direction and on the types, and it can stop short of a negative cost that
    /// would have changed its answer.
    pub fn check_costs(
        &mut self,
        worker: &mut Worker,
        end: usize,
        start: u32,
        goal: Option<u32>,
    ) -> Result<()> {
        let plan = worker.run.plan;
        let Some(name) = plan
            .request
            .cost
            .as_ref()
            .filter(|_| !self.pricing.is_complete)
        else {
            return Ok(());
        };
        let side = &mut self.sides[end];
        let mut lease = worker.run.space.control.lease(0)?;
        // For each vertex, whether a way to it has an invalid edge.
        let mut seen = HashMap::<Vertex, bool>::default();
        let mut open = vec![(side.start(start), None::<Crossing>)];
        while let Some((from, invalid)) = open.pop() {
            if let Some(edge) = invalid
                && side.accepts(from.layer)
                && goal.is_none_or(|goal| goal == from.node)
            {
                let edges = &mut side.edges(worker, edge.state)?[edge.place as usize];
                return Err(self.pricing.error(edges, edge.ends, name)?);
            }
            for &layer in side.follow(from.layer) {
                let mut arrive = |node: u32, invalid: Option<Crossing>| {
                    let vertex = Vertex { layer, node };
                    if seen
                        .get(&vertex)
                        .is_none_or(|&was_invalid| !was_invalid && invalid.is_some())
                    {
                        seen.insert(vertex, invalid.is_some());
                        open.push((vertex, invalid));
                    }
                };
                let state = &side.program.states[layer as usize];
                if let Action::Test(condition) = state.action
                    && worker.passes(state, condition, from.node)?
                {
                    arrive(from.node, invalid);
                }
                let mut read = 0;
                for (edges, place) in side.edges(worker, layer)?.iter_mut().zip(0..) {
                    let hop = edges.hop;
                    read += edges.for_each(from.node, |node, cost| {
                        let own = Crossing {
                            state: layer,
                            place,
                            hop,
                            ends: [from.node, node],
                        };
                        arrive(node, invalid.or(cost.is_none().then_some(own)));
                    })?;
                }
                worker.counters[state.counter].edges += read as u64;
                worker.tick(8 + 8 * read)?;
            }
            lease.resize(seen.len() * CHECKED_VERTEX_BYTES)?;
        }
        Ok(())
    }
}
