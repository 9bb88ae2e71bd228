//! Random graphs that conform to a schema.
//!
//! The counting conditions give a number of nodes for each variant, which is scaled to the size
//! wanted. Each label's mandatory edges are then shared out between its ports by a small transport
//! problem and wired at random. Optional edges, with skewed ends, make up the rest.
//!
//! That takes memory for each edge, so a large graph is made of several *copies* of a smaller one.
//! Each edge leads from a node in one copy to the copy of its target that lies a random number of
//! copies further on, counting round. Every node so has the same edges as its original, to and from
//! nodes of the same types, and conforms as that does. Yet a path wanders through all the copies.

use std::ops::Range;

use fastrand::Rng;
use foldhash::HashSet;
use microlp::{ComparisonOp, OptimizationDirection, Problem};

use crate::ClassSet;
use crate::analysis::{Approximation, Normalised, Port, solve};
use crate::schema::{Bounds, Schema, ValueKind};

/// The average number of edges per node that is aimed at, where the schema leaves it open.
const EDGES_PER_NODE: f64 = 4.0;

/// A node's chance of being picked falls as its rank to this power, less one, over this power.
const SOURCE_SKEW: f64 = 1.3;
const TARGET_SKEW: f64 = 2.5;

/// A graph that is too small for its degrees cannot be wired without duplicate edges. Each size is
/// tried with skew and without, and then made half as large again, this many times.
const ENLARGEMENTS: usize = 16;

/// More nodes than this are not generated.
const MAX_NODES: u64 = 1 << 31;

/// A graph with more edges than this is made of copies.
const ORIGINAL_EDGES: u64 = 10_000_000;

/// A generated graph.
pub struct Generated {
    /// Runs of the original's nodes, each with its type. The nodes of one type are consecutive.
    pub nodes: Vec<(Range<u32>, usize)>,
    /// By label, the source and target of each of the original's edges.
    edges: Vec<Vec<(u32, u32)>>,
    /// How many copies of the original it is made of.
    copies: u64,
    seed: u64,
}

/// A node of a [`Generated`] graph. A Boolean is the same node in all copies, which is sound because
/// a schema cannot limit the edges into a value.
#[derive(Clone, Copy)]
pub struct GeneratedNode {
    /// The node of the original that it is a copy of.
    pub original: u32,
    /// Which copy it is in, counted from zero.
    pub copy: u64,
}

impl Generated {
    /// The number of its edges.
    pub fn edge_count(&self) -> u64 {
        self.copies
            * self
                .edges
                .iter()
                .map(|edges| edges.len() as u64)
                .sum::<u64>()
    }

    /// Visits the source and target of each edge with `label`.
    pub fn for_each_edge<E>(
        &self,
        label: usize,
        mut visit: impl FnMut([GeneratedNode; 2]) -> Result<(), E>,
    ) -> Result<(), E> {
        let node = |original, copy| GeneratedNode { original, copy };
        for copy in 0..self.copies {
            // An edge draws the same shift in every copy.
            let mut shifts = Rng::with_seed(self.seed.wrapping_add(label as u64)).fork();
            for &(source, target) in &self.edges[label] {
                let shifted = copy + shifts.u64(..self.copies);
                let target_copy = shifted.checked_sub(self.copies).unwrap_or(shifted);
                visit([node(source, copy), node(target, target_copy)])?;
            }
        }
        Ok(())
    }
}

/// A graph of about `edges` edges for `schema`, the same for the same `seed`. It has fewer if the
/// schema allows no more, and more if it needs them. `None` if no graph with an edge was found.
pub fn generate(schema: &Schema, edges: u64, seed: u64) -> Option<Generated> {
    generate_in_copies(schema, edges, seed, ORIGINAL_EDGES)
}

/// [`generate`], from an original of at most about `original_edges`.
pub fn generate_in_copies(
    schema: &Schema,
    edges: u64,
    seed: u64,
    original_edges: u64,
) -> Option<Generated> {
    let copies = edges.div_ceil(original_edges);
    if copies < 2 {
        return original(schema, edges, seed);
    }
    let mut graph = original(schema, edges / copies, seed)?;
    let size = graph.edge_count().max(1);
    graph.copies = ((edges + size / 2) / size).max(1);
    Some(graph)
}

/// The graph that is copied, or the whole graph if that is small.
fn original(schema: &Schema, edges: u64, seed: u64) -> Option<Generated> {
    let normalised = Normalised::approximating(schema, Approximation::Below);
    // Every variant gets nodes, unless that takes more edges than are wanted. Then fewer of each
    // type do.
    let mut smallest = None::<(u64, Generated)>;
    let mut tried = None;
    for kept in [usize::MAX, 16, 4, 1] {
        let some = normalised
            .members
            .iter()
            .flat_map(|variants| variants.iter().take(kept));
        let present = normalised.inhabited_among(&ClassSet::of(normalised.variants.len(), some));
        let Some(present) =
            present.filter(|present| tried.replace(present.clone()).as_ref() != Some(present))
        else {
            continue;
        };
        let Some(graph) = generate_among(&normalised, &present, edges, seed) else {
            continue;
        };
        let size = graph.edge_count();
        if size <= edges + edges / 10 {
            return Some(graph);
        }
        smallest = smallest
            .into_iter()
            .chain([(size, graph)])
            .min_by_key(|&(size, _)| size);
    }
    smallest.map(|(_, graph)| graph)
}

fn generate_among(
    normalised: &Normalised,
    present: &ClassSet,
    edges: u64,
    seed: u64,
) -> Option<Generated> {
    let schema = normalised.schema;
    let labels: Vec<Label> = (0..schema.labels.len() as u32)
        .map(|label| Label::new(normalised, present, label))
        .collect();
    let base = base_counts(normalised, present, &labels)?;

    // At the base size, the edges that there must be, and those that there can be.
    let total = |side: &[Port], pick: fn(Bounds) -> u64| {
        side.iter()
            .map(|port| base[port.variant] as f64 * pick(port.count) as f64)
            .sum::<f64>()
    };
    let least: f64 = labels
        .iter()
        .map(|label| {
            total(&label.ports[0], |count| count.min).max(total(&label.ports[1], |count| count.min))
        })
        .sum();
    let most: f64 = labels
        .iter()
        .map(|label| {
            total(&label.ports[0], |count| count.max).min(total(&label.ports[1], |count| count.max))
        })
        .sum();
    let wanted = edges as f64;
    let scale = (wanted / EDGES_PER_NODE / base.iter().sum::<u64>() as f64)
        .max(wanted / (0.7 * most).max(least))
        .min(wanted / least);
    if most == 0.0 {
        return None;
    }

    let scales = std::iter::successors(Some((scale.round() as u64).max(1)), |scale| {
        scale.checked_add(scale.div_ceil(2))
    });
    scales
        .take(ENLARGEMENTS)
        .flat_map(|scale| [(scale, true), (scale, false)])
        .find_map(|(scale, skewed)| {
            let mut nodes = Vec::new();
            let mut next = 0u64;
            for (variant, &count) in normalised.variants.iter().zip(&base) {
                let boolean = schema.types[variant.of].value == Some(ValueKind::Boolean);
                let end = next
                    .checked_add(if boolean {
                        2 * count.min(1)
                    } else {
                        count.checked_mul(scale)?
                    })
                    .filter(|&end| end <= MAX_NODES)?;
                nodes.push((next as u32..end as u32, variant.of));
                next = end;
            }
            let mut random = Rng::with_seed(seed);
            let mut wirings = labels
                .iter()
                .map(|label| Wiring::mandatory(label, &nodes, skewed, &mut random))
                .collect::<Option<Vec<_>>>()?;
            let made: usize = wirings.iter().map(|wiring| wiring.edges.len()).sum();
            add_optional(&mut wirings, edges.saturating_sub(made as u64), &mut random);
            Some(Generated {
                edges: wirings.into_iter().map(|wiring| wiring.edges).collect(),
                nodes,
                copies: 1,
                seed,
            })
        })
}

/// One label's ports, and the links between them by their places.
struct Label {
    ports: [Vec<Port>; 2],
    /// With whether the schema means it, as opposed to merely allowing it.
    links: Vec<([usize; 2], bool)>,
}

impl Label {
    fn new(normalised: &Normalised, present: &ClassSet, label: u32) -> Label {
        let mut ports = normalised.ports(label);
        ports
            .iter_mut()
            .for_each(|ports| ports.retain(|port| present.contains(port.variant)));
        let [sources, targets] = &ports;
        let mut links = Vec::new();
        for ((from, source), (to, target)) in sources.iter().enumerate().flat_map(|source| {
            targets
                .iter()
                .enumerate()
                .map(move |target| (source, target))
        }) {
            let intended = normalised.is_intended(source, target, targets)
                && normalised.is_intended(target, source, sources);
            if (intended || source.count.min > 0 || target.count.min > 0)
                && normalised.joins(label, source, target, true)
            {
                links.push(([from, to], intended));
            }
        }
        // Ports without a link would count as room for edges that cannot be made.
        for side in 0..2 {
            let mut used: Vec<_> = links.iter().map(|(ends, _)| ends[side]).collect();
            used.sort_unstable();
            used.dedup();
            links.iter_mut().for_each(|(ends, _)| {
                ends[side] = used.partition_point(|&place| place < ends[side])
            });
            ports[side] = used.iter().map(|&place| ports[side][place]).collect();
        }
        Label { ports, links }
    }
}

/// The smallest whole numbers of nodes that satisfy the counting conditions. Variants that emit
/// edges, and values, start out more numerous than those that only receive them.
fn base_counts(normalised: &Normalised, present: &ClassSet, labels: &[Label]) -> Option<Vec<u64>> {
    let mut counts = vec![0; normalised.variants.len()];
    for (side, count) in [(1, 1), (0, 3)] {
        labels
            .iter()
            .flat_map(|label| &label.ports[side])
            .for_each(|port| counts[port.variant] = count);
    }
    for (count, variant) in counts
        .iter_mut()
        .zip(&normalised.variants)
        .filter(|(count, _)| **count > 0)
    {
        *count += 2 * u64::from(normalised.schema.types[variant.of].value.is_some());
    }
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let variables = normalised.conditions(present, &mut problem, |problem, variant| {
        problem.add_integer_var(1.0, (counts[variant].max(1) as _, 1 << 30))
    })?;
    if !variables.is_empty() {
        let solution = solve(problem)?;
        variables.into_iter().for_each(|(variant, variable)| {
            counts[variant] = solution.var_value(variable).round() as u64
        });
    }
    Some(counts)
}

/// One port's nodes, with the number of edges that each has there where that is bounded.
struct Ends {
    nodes: Range<u32>,
    count: Bounds,
    degrees: Vec<u32>,
    skew: f64,
    /// Turns the ranks, so that a node is not the hub of every label.
    offset: u32,
}

impl Ends {
    fn len(&self) -> u32 {
        self.nodes.end - self.nodes.start
    }

    fn has_room(&self, place: u32) -> bool {
        self.degrees
            .get(place as usize)
            .is_none_or(|&degree| u64::from(degree) < self.count.max)
    }

    /// A node with room for another edge, if a few tries find one. Later tries are less skewed.
    fn pick(&self, random: &mut Rng) -> Option<u32> {
        let ranks = [self.skew, 1.0, 1.0, 1.0]
            .into_iter()
            .map(|skew| (random.f64().powf(skew) * f64::from(self.len())) as u32);
        let mut places = ranks.map(|rank| (rank + self.offset) % self.len());
        places
            .find(|&place| self.has_room(place))
            .map(|place| self.nodes.start + place)
    }

    fn take(&mut self, node: u32) {
        self.degrees
            .get_mut((node - self.nodes.start) as usize)
            .into_iter()
            .for_each(|degree| *degree += 1);
    }

    /// `total` edge ends in random order: every node's least, and the rest wherever there is room.
    fn stubs(&mut self, total: usize, skewed: bool, random: &mut Rng) -> Vec<u32> {
        let mut stubs: Vec<u32> = self
            .nodes
            .clone()
            .flat_map(|node| std::iter::repeat_n(node, self.count.min as usize))
            .collect();
        self.degrees.fill(self.count.min as u32);
        let mut in_turn = self.nodes.clone().cycle();
        while stubs.len() < total {
            let has_room = |node: &u32| self.has_room(node - self.nodes.start);
            let Some(node) = skewed
                .then(|| self.pick(random))
                .flatten()
                .or_else(|| in_turn.by_ref().take(self.len() as usize).find(has_room))
            else {
                break;
            };
            self.take(node);
            stubs.push(node);
        }
        random.shuffle(&mut stubs);
        stubs
    }
}

/// One label's edges so far.
struct Wiring<'l> {
    label: &'l Label,
    ends: [Vec<Ends>; 2],
    edges: Vec<(u32, u32)>,
    known: HashSet<(u32, u32)>,
}

impl<'l> Wiring<'l> {
    fn mandatory(
        label: &'l Label,
        nodes: &[(Range<u32>, usize)],
        skewed: bool,
        random: &mut Rng,
    ) -> Option<Self> {
        let ends = [(0, SOURCE_SKEW), (1, TARGET_SKEW)].map(|(side, skew)| {
            let ends = label.ports[side].iter().map(|port| {
                let nodes = nodes[port.variant].0.clone();
                let degrees = vec![
                    0;
                    if port.count.max == Bounds::MANY {
                        0
                    } else {
                        nodes.len()
                    }
                ];
                Ends {
                    offset: random.u32(..nodes.len() as u32),
                    nodes,
                    count: port.count,
                    degrees,
                    skew,
                }
            });
            ends.collect::<Vec<_>>()
        });
        let mut wiring = Wiring {
            label,
            ends,
            edges: Vec::new(),
            known: HashSet::default(),
        };
        if label.ports.iter().flatten().all(|port| port.count.min == 0) {
            return Some(wiring);
        }
        let flows = wiring.flows()?;
        let mut stubs = [0, 1].map(|side| {
            let total = |place| {
                label
                    .links
                    .iter()
                    .zip(&flows)
                    .filter(|((ends, _), _)| ends[side] == place)
                    .map(|(_, flow)| flow)
                    .sum()
            };
            wiring.ends[side]
                .iter_mut()
                .enumerate()
                .map(|(place, ends)| ends.stubs(total(place), skewed, random))
                .collect::<Vec<_>>()
        });
        for (&(places, _), flow) in label.links.iter().zip(flows) {
            let [sources, targets] = [0, 1].map(|side| {
                let stubs = &mut stubs[side][places[side]];
                stubs.split_off(stubs.len() - flow)
            });
            wiring.pair(&sources, targets, random)?;
        }
        Some(wiring)
    }

    /// How many edges each link needs. A transport problem has whole numbers as its best solution.
    fn flows(&self) -> Option<Vec<usize>> {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let flows: Vec<_> = self
            .label
            .links
            .iter()
            .map(|&([from, to], intended)| {
                let pairs = f64::from(self.ends[0][from].len()) * f64::from(self.ends[1][to].len());
                problem.add_var(if intended { 1.0 } else { 3.0 }, (0.0, pairs))
            })
            .collect();
        for (side, ends) in self.ends.iter().enumerate() {
            for (place, ends) in ends.iter().enumerate() {
                let own: Vec<_> = self
                    .label
                    .links
                    .iter()
                    .zip(&flows)
                    .filter(|((at, _), _)| at[side] == place)
                    .map(|(_, &flow)| (flow, 1.0))
                    .collect();
                problem.add_constraint(
                    &own,
                    ComparisonOp::Ge,
                    f64::from(ends.len()) * ends.count.min as f64,
                );
                if ends.count.max != Bounds::MANY {
                    problem.add_constraint(
                        &own,
                        ComparisonOp::Le,
                        f64::from(ends.len()) * ends.count.max as f64,
                    );
                }
            }
        }
        let solution = solve(problem)?;
        let flows: Vec<usize> = flows
            .into_iter()
            .map(|flow| solution.var_value(flow).round() as usize)
            .collect();
        (flows.iter().sum::<usize>() as u64 <= MAX_NODES).then_some(flows)
    }

    /// Joins each source to a target. A duplicate edge swaps its target with another edge's.
    fn pair(&mut self, sources: &[u32], mut targets: Vec<u32>, random: &mut Rng) -> Option<()> {
        for index in 0..sources.len() {
            let mut tries = 0..1000;
            while !self.known.insert((sources[index], targets[index])) {
                tries.next()?;
                let other = random.usize(..sources.len());
                if other < index {
                    if self.known.contains(&(sources[index], targets[other]))
                        || !self.known.insert((sources[other], targets[index]))
                    {
                        continue;
                    }
                    self.known.remove(&(sources[other], targets[other]));
                }
                targets.swap(index, other);
            }
        }
        self.edges.extend(sources.iter().copied().zip(targets));
        Some(())
    }

    fn try_edge(&mut self, [from, to]: [usize; 2], random: &mut Rng) -> Option<()> {
        let edge = (
            self.ends[0][from].pick(random)?,
            self.ends[1][to].pick(random)?,
        );
        self.known.insert(edge).then(|| {
            self.ends[0][from].take(edge.0);
            self.ends[1][to].take(edge.1);
            self.edges.push(edge);
        })
    }
}

/// Adds `count` edges, or as many as there is room for, evenly over the labels.
fn add_optional(wirings: &mut [Wiring], mut count: u64, random: &mut Rng) {
    /// A link that fails this many times in a row is taken to be full.
    const FAILURES: u32 = 64;
    let links = |wiring: &Wiring| {
        wiring
            .label
            .links
            .iter()
            .filter(|(_, intended)| *intended)
            .map(|&(places, _)| (places, 0))
            .collect::<Vec<_>>()
    };
    let mut open: Vec<_> = wirings
        .iter_mut()
        .map(|wiring| (links(wiring), wiring))
        .filter(|(links, _)| !links.is_empty())
        .collect();
    while count > 0 && !open.is_empty() {
        let label = random.usize(..open.len());
        let (links, wiring) = &mut open[label];
        let link = random.usize(..links.len());
        let (places, failures) = &mut links[link];
        match wiring.try_edge(*places, random) {
            Some(()) => (count, *failures) = (count - 1, 0),
            None if *failures < FAILURES => *failures += 1,
            None if links.len() > 1 => _ = links.swap_remove(link),
            None => _ = open.swap_remove(label),
        }
    }
}
