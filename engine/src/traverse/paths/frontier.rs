//! One side of Dijkstra's search through the product of a program and the graph.
//!
//! A *vertex* of the product is a node in a *layer*. There is a layer for having just passed each
//! state, and one more for not having begun. A [`Frontier`] knows the best way so far to each
//! vertex that it has met, and queues those that it has yet to go on from.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use foldhash::HashMap;
use wendb_query::automaton::{Action, Hop};

use super::costs::{Arithmetic, Cost, PricedEdges, Pricing};
use crate::Result;
use crate::traverse::control::Lease;
use crate::traverse::plan::Program;
use crate::traverse::worker::Worker;

/// A layer becomes an array once it has met one node in this many.
const DENSE_SHARE: usize = 32;

/// A layer with room for at most this many ways keeps that room for the next search.
const KEPT_WAYS: usize = 256;

/// Of two matches with one cost, the shorter is better.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Distance {
    pub cost: Cost,
    pub length: u32,
}

impl Distance {
    /// As a bound, none.
    pub const ENDLESS: Distance = Distance {
        cost: Cost::MAX,
        length: u32::MAX,
    };

    /// Whether it costs more than `bound`, or is longer.
    #[inline(always)]
    pub fn exceeds(self, bound: Distance) -> bool {
        self.cost > bound.cost || self.length > bound.length
    }

    #[inline(always)]
    pub fn then(self, more: Distance, arithmetic: Arithmetic) -> Distance {
        Distance {
            cost: arithmetic.add(self.cost, more.cost),
            length: self.length.saturating_add(more.length),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Vertex {
    pub layer: u32,
    pub node: u32,
}

/// The best way so far to a vertex. It holds a [`Distance`] field by field, to fit in 16 bytes.
#[derive(Clone, Copy)]
struct Way {
    cost: Cost,
    length: u32,
    /// Its last move, by its place in [`Frontier::departures`].
    departure: u32,
}

impl Way {
    const NONE: Way = Way {
        cost: Cost::MAX,
        length: u32::MAX,
        departure: u32::MAX,
    };

    #[inline(always)]
    fn distance(self) -> Distance {
        Distance {
            cost: self.cost,
            length: self.length,
        }
    }
}

/// The ways to the vertices of one layer, by node.
enum Layer {
    Sparse(HashMap<u32, Way>),
    Dense(Vec<Way>),
}

impl Layer {
    #[inline(always)]
    fn get(&self, node: u32) -> Option<Way> {
        match self {
            Layer::Sparse(ways) => ways.get(&node).copied(),
            Layer::Dense(ways) => Some(ways[node as usize]).filter(|way| way.length != u32::MAX),
        }
    }

    /// Keeps `way` to `node` if it is the best so far, and says whether it is.
    #[inline(always)]
    fn improve(&mut self, node: u32, way: Way) -> bool {
        let known = match self {
            Layer::Sparse(ways) => ways.entry(node).or_insert(Way::NONE),
            Layer::Dense(ways) => &mut ways[node as usize],
        };
        let is_better = way.distance() < known.distance();
        if is_better {
            *known = way;
        }
        is_better
    }

    fn bytes(&self) -> usize {
        match self {
            Layer::Sparse(ways) => ways.capacity() * 2 * size_of::<Way>(),
            Layer::Dense(ways) => size_of_val(&**ways),
        }
    }
}

/// Vertices that wait to be expanded, the nearest first.
enum Queue {
    /// Where nothing has a cost, a step goes to the back and a test to the front.
    ByLength(VecDeque<(Distance, Vertex)>),
    ByCost(BinaryHeap<Reverse<(Distance, Vertex)>>),
}

impl Queue {
    #[inline(always)]
    fn push(&mut self, distance: Distance, vertex: Vertex, is_step: bool) {
        match self {
            Queue::ByLength(queue) if is_step => queue.push_back((distance, vertex)),
            Queue::ByLength(queue) => queue.push_front((distance, vertex)),
            Queue::ByCost(heap) => heap.push(Reverse((distance, vertex))),
        }
    }

    #[inline]
    fn peek(&self) -> Option<(Distance, Vertex)> {
        match self {
            Queue::ByLength(queue) => queue.front().copied(),
            Queue::ByCost(heap) => heap.peek().map(|entry| entry.0),
        }
    }

    #[inline]
    fn pop(&mut self) -> Option<(Distance, Vertex)> {
        match self {
            Queue::ByLength(queue) => queue.pop_front(),
            Queue::ByCost(heap) => heap.pop().map(|entry| entry.0),
        }
    }

    fn clear(&mut self) {
        match self {
            Queue::ByLength(queue) => queue.clear(),
            Queue::ByCost(heap) => heap.clear(),
        }
    }

    fn bytes(&self) -> usize {
        size_of::<(Distance, Vertex)>()
            * match self {
                Queue::ByLength(queue) => queue.capacity(),
                Queue::ByCost(heap) => heap.capacity(),
            }
    }
}

/// Leaving a vertex, by a test or by one hop of a step.
#[derive(Clone, Copy)]
struct Departure {
    from: Vertex,
    /// The hop's place among the step's single hops. `None` for a test.
    hop: Option<u32>,
}

/// One edge of a way, in the direction of its search.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub state: u32,
    /// The hop's place among the state's single hops.
    pub place: u32,
    pub hop: Hop,
    pub ends: [u32; 2],
}

pub struct Frontier<'p> {
    pub program: &'p Program,
    pricing: Pricing<'p>,
    layers: Vec<Layer>,
    /// What the layers take together.
    layer_bytes: usize,
    queue: Queue,
    departures: Vec<Departure>,
    /// By state, the edges of each of its single hops, once they are needed.
    edges: Vec<Vec<PricedEdges<'p>>>,
    /// The cache's epoch when those were opened.
    epoch: u64,
    lease: Lease,
}

impl<'p> Frontier<'p> {
    pub fn new(worker: &Worker, program: &'p Program, pricing: &Pricing<'p>) -> Result<Self> {
        let layers = 0..=program.states.len();
        Ok(Frontier {
            program,
            pricing: pricing.clone(),
            layers: layers.map(|_| Layer::Sparse(HashMap::default())).collect(),
            layer_bytes: 0,
            queue: match worker.run.plan.request.cost {
                Some(_) => Queue::ByCost(BinaryHeap::new()),
                None => Queue::ByLength(VecDeque::new()),
            },
            departures: Vec::new(),
            edges: program.states.iter().map(|_| Vec::new()).collect(),
            epoch: worker.epoch,
            lease: worker.run.space.control.lease(0)?,
        })
    }

    /// The layer of not having begun.
    pub fn first_layer(&self) -> u32 {
        self.program.states.len() as u32
    }

    /// The states that can come after `layer`.
    #[inline]
    pub fn follow(&self, layer: u32) -> &'p [u32] {
        let state = self.program.states.get(layer as usize);
        state.map_or(&self.program.first, |state| &state.follow)
    }

    /// Whether a match can end in `layer`.
    #[inline]
    pub fn accepts(&self, layer: u32) -> bool {
        let state = self.program.states.get(layer as usize);
        state.map_or(self.program.nullable, |state| state.last)
    }

    /// Forgets everything, and begins at `node`.
    pub fn start(&mut self, node: u32) -> Vertex {
        self.clear();
        self.also_start(node)
    }

    pub fn clear(&mut self) {
        for layer in &mut self.layers {
            match layer {
                Layer::Sparse(ways) if ways.capacity() <= KEPT_WAYS => ways.clear(),
                _ => *layer = Layer::Sparse(HashMap::default()),
            }
        }
        self.layer_bytes = self.layers.iter().map(Layer::bytes).sum();
        self.queue.clear();
        self.departures.clear();
    }

    /// Begins at `node` too. Nothing may have been expanded yet.
    pub fn also_start(&mut self, node: u32) -> Vertex {
        let vertex = Vertex {
            layer: self.first_layer(),
            node,
        };
        let way = Way {
            cost: 0,
            length: 0,
            ..Way::NONE
        };
        self.layers[vertex.layer as usize].improve(node, way);
        self.queue.push(way.distance(), vertex, true);
        vertex
    }

    /// The least that a move adds to a way. Only a test adds no length.
    pub fn least_move(&self) -> Distance {
        let mut states = self.program.states.iter();
        let has_tests = states.any(|state| matches!(state.action, Action::Test(_)));
        Distance {
            cost: 0,
            length: u32::from(!has_tests),
        }
    }

    /// The distance of the best way so far to `vertex`.
    #[inline]
    pub fn distance(&self, vertex: Vertex) -> Option<Distance> {
        self.layers[vertex.layer as usize]
            .get(vertex.node)
            .map(Way::distance)
    }

    /// The nearest vertex that has not been expanded. No better way to it will be found.
    #[inline]
    pub fn nearest(&mut self) -> Option<(Distance, Vertex)> {
        loop {
            let (distance, vertex) = self.queue.peek()?;
            if self.distance(vertex) == Some(distance) {
                return Some((distance, vertex));
            }
            self.queue.pop();
        }
    }

    /// Lets go of the cache's tables.
    pub fn release(&mut self) {
        self.edges.iter_mut().for_each(Vec::clear);
    }

    /// The edges of each single hop of `state`.
    #[inline]
    pub fn edges(&mut self, worker: &Worker, state: u32) -> Result<&mut [PricedEdges<'p>]> {
        if std::mem::replace(&mut self.epoch, worker.epoch) != worker.epoch {
            self.release();
        }
        let edges = &mut self.edges[state as usize];
        if edges.is_empty() {
            let state = &self.program.states[state as usize];
            let hops = worker.run.plan.single_hops(state.hops());
            *edges = hops
                .map(|hop| self.pricing.open(state, hop))
                .collect::<Result<_>>()?;
        }
        Ok(edges)
    }

    /// How many edges it would read to expand `vertex`.
    pub fn degree(&mut self, worker: &Worker, vertex: Vertex) -> Result<usize> {
        let mut degree = 0;
        for &state in self.follow(vertex.layer) {
            for edges in self.edges(worker, state)? {
                degree += edges.degree(vertex.node)?;
            }
        }
        Ok(degree)
    }

    /// Goes on from the [nearest](Self::nearest) vertex. `improved` is told of each vertex to which
    /// that gives a better way. An edge whose cost is not valid is not taken.
    #[inline]
    pub fn expand(
        &mut self,
        worker: &mut Worker,
        mut improved: impl FnMut(Vertex, Distance),
    ) -> Result<()> {
        let Some((here, from)) = self.queue.pop() else {
            return Ok(());
        };
        let arithmetic = self.pricing.arithmetic;
        let mut work = 8;
        for &index in self.follow(from.layer) {
            let state = &self.program.states[index as usize];
            if !worker.admits(state, from.node)? {
                continue;
            }
            let passes_test = match state.action {
                Action::Test(condition) => worker.passes(state, condition, from.node)?,
                _ => false,
            };
            self.edges(worker, index)?;
            let layer = &mut self.layers[index as usize];
            self.layer_bytes -= layer.bytes();
            let counter = &mut worker.counters[state.counter];
            counter.entered += 1;
            let mut arrive = |node: u32, distance: Distance, departure: usize, is_step: bool| {
                let way = Way {
                    cost: distance.cost,
                    length: distance.length,
                    departure: departure as u32,
                };
                if layer.improve(node, way) {
                    let vertex = Vertex { layer: index, node };
                    self.queue.push(distance, vertex, is_step);
                    improved(vertex, distance);
                }
            };
            if passes_test {
                counter.passed += 1;
                arrive(from.node, here, self.departures.len(), false);
                self.departures.push(Departure { from, hop: None });
            }
            for (edges, place) in self.edges[index as usize].iter_mut().zip(0..) {
                let departure = self.departures.len();
                let read = edges.for_each(from.node, |node, cost| {
                    if let Some(cost) = cost {
                        arrive(
                            node,
                            here.then(Distance { cost, length: 1 }, arithmetic),
                            departure,
                            true,
                        );
                    }
                })?;
                if read > 0 {
                    self.departures.push(Departure {
                        from,
                        hop: Some(place),
                    });
                }
                counter.edges += read as u64;
                counter.passed += read as u64;
                work += 2 + 4 * read;
            }
            self.resize_layer(index, worker.run.space.nodes as usize)?;
        }
        worker.tick(work)
    }

    /// Accounts for what `layer` has grown to, and makes it an array if it is large.
    #[inline]
    fn resize_layer(&mut self, layer: u32, nodes: usize) -> Result<()> {
        // The places of the departures must fit in 32 bits whatever the budget.
        let departures = match u32::try_from(self.departures.capacity()) {
            Ok(_) => self.departures.capacity() * size_of::<Departure>(),
            Err(_) => usize::MAX / 4,
        };
        let others = self.layer_bytes + self.queue.bytes() + departures;
        let layer = &mut self.layers[layer as usize];
        if let Layer::Sparse(ways) = layer
            && ways.len() * DENSE_SHARE > nodes
        {
            self.lease.resize(others + nodes * size_of::<Way>())?;
            let mut dense = vec![Way::NONE; nodes];
            ways.iter()
                .for_each(|(&node, &way)| dense[node as usize] = way);
            *layer = Layer::Dense(dense);
        }
        self.layer_bytes += layer.bytes();
        self.lease.resize(others + layer.bytes())
    }

    /// The edges of the best way to `vertex`, the last one first.
    pub fn way_back(&mut self, worker: &Worker, mut vertex: Vertex) -> Result<Vec<Crossing>> {
        let mut crossings = Vec::new();
        while let Some(way) = self.layers[vertex.layer as usize].get(vertex.node)
            && let Some(&Departure { from, hop }) = self.departures.get(way.departure as usize)
        {
            if let Some(place) = hop {
                crossings.push(Crossing {
                    state: vertex.layer,
                    place,
                    hop: self.edges(worker, vertex.layer)?[place as usize].hop,
                    ends: [from.node, vertex.node],
                });
            }
            vertex = from;
        }
        Ok(crossings)
    }
}
