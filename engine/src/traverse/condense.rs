//! Closures from very many sources, by condensing the product into strongly connected components.
//!
//! Take `COUNT knows+` where most people can reach each other. Sources in one component have the
//! same answers, so counting them takes one pass over the components instead of one search each. A
//! node lies on a loop exactly if its component has more than one vertex.

use super::nodes::Nodes;
use super::plan::Program;
use super::product::{Product, WINDOW};
use super::vector;
use super::vector::{LANES, Lanes};
use super::worker::{Tickets, Worker};
use crate::{ErrorKind, Result};

const NONE: u32 = u32::MAX;

/// Covers the tables of this module that are held at one time. The most are while components are
/// found: two of offsets, Tarjan's path, and five of `u32`.
const BYTES_PER_VERTEX: usize = 2 * 8 + 16 + 5 * 4;

/// If the product from all sources does not fit, they are counted in so many pieces. More would
/// take longer than they save, since each piece may reach most of the graph.
const PIECES: [usize; 3] = [1, 4, 16];

/// A directed graph. The edges of vertex `v` lead to `targets[offsets[v]..offsets[v + 1]]`.
struct AdjacencyArray {
    offsets: Vec<usize>,
    targets: Vec<u32>,
}

impl AdjacencyArray {
    fn new() -> AdjacencyArray {
        AdjacencyArray {
            offsets: vec![0],
            targets: Vec::new(),
        }
    }

    fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    fn of(&self, vertex: u32) -> &[u32] {
        &self.targets[self.offsets[vertex as usize]..self.offsets[vertex as usize + 1]]
    }
}

/// The components of the part of a product that some sources reach. The sources are its first
/// vertices, and a component leads only to components with lower numbers.
struct Condensed<'p> {
    product: Product<'p>,
    component_of: Vec<u32>,
    successors: AdjacencyArray,
    sizes: Vec<u32>,
}

impl<'p> Condensed<'p> {
    /// With `looped`, an answer that is also a source gets an edge to the vertex where matches from
    /// it start. A match from a node to itself is then a cycle.
    fn new(
        worker: &mut Worker,
        program: &'p Program,
        sources: &Nodes,
        looped: bool,
    ) -> Result<Self> {
        let mut product = Product::new(worker, program, looped, BYTES_PER_VERTEX)?;
        sources.for_each_slice(|sources| {
            sources
                .iter()
                .try_for_each(|&source| product.start(source).map(drop))
        })?;
        let restarts = looped
            .then(|| sources.duplicate()?.into_bits(&worker.run.space))
            .transpose()?;
        let mut edges = AdjacencyArray::new();
        let mut window = Vec::new();
        let mut successors = Vec::new();
        while edges.len() < product.vertices.len() {
            window.clear();
            window.extend((edges.len() as u32..product.vertices.len() as u32).take(WINDOW));
            product.successors(worker, &window, &mut successors)?;
            let mut successors = successors.iter().peekable();
            for (&vertex, place) in window.iter().zip(0..) {
                edges.targets.extend(
                    std::iter::from_fn(|| successors.next_if(|edge| edge.0 == place))
                        .map(|edge| edge.1),
                );
                let node = product.vertices[vertex as usize].1;
                if restarts
                    .as_ref()
                    .is_some_and(|restarts| restarts.contains(node))
                    && product.arrival(vertex).accepts
                {
                    edges.targets.push(product.start(node)?);
                }
                edges.offsets.push(edges.targets.len());
            }
            // The edges between components may be as many again.
            product.account(8 * edges.targets.len())?;
        }
        let mut condensed = Condensed {
            product,
            component_of: vec![NONE; edges.len()],
            successors: AdjacencyArray::new(),
            sizes: Vec::new(),
        };
        condensed.find_components(worker, &edges)?;
        Ok(condensed)
    }

    /// Tarjan's algorithm, with its own stack in place of recursion.
    fn find_components(&mut self, worker: &mut Worker, edges: &AdjacencyArray) -> Result<()> {
        // A vertex's place in `open`, from one; `NONE` once it has a component.
        let mut place = vec![0u32; edges.len()];
        let mut open = Vec::<u32>::new();
        let mut path = Vec::<(u32, u32, usize)>::new();
        let mut linked_from = Vec::new();
        for root in 0..edges.len() as u32 {
            let mut entering = (place[root as usize] == 0).then_some(root);
            loop {
                if let Some(vertex) = entering.take() {
                    open.push(vertex);
                    place[vertex as usize] = open.len() as u32;
                    path.push((vertex, open.len() as u32, 0));
                    worker.tick(4 + edges.of(vertex).len())?;
                }
                let Some((vertex, lowest, done)) = path.last_mut() else {
                    break;
                };
                for &next in &edges.of(*vertex)[*done..] {
                    *done += 1;
                    match place[next as usize] {
                        0 => entering = Some(next),
                        other => *lowest = other.min(*lowest),
                    }
                    if entering.is_some() {
                        break;
                    }
                }
                if entering.is_some() {
                    continue;
                }
                let vertex = *vertex;
                let lowest = *lowest;
                path.pop();
                if let Some((_, above, _)) = path.last_mut() {
                    *above = lowest.min(*above);
                }
                if lowest == place[vertex as usize] {
                    let members = &open[lowest as usize - 1..];
                    let component = self.sizes.len() as u32;
                    members.iter().for_each(|&member| {
                        (place[member as usize], self.component_of[member as usize]) =
                            (NONE, component)
                    });
                    linked_from.push(component);
                    for &next in members.iter().flat_map(|&member| edges.of(member)) {
                        let other = self.component_of[next as usize];
                        if std::mem::replace(&mut linked_from[other as usize], component)
                            != component
                        {
                            self.successors.targets.push(other);
                        }
                    }
                    self.successors.offsets.push(self.successors.targets.len());
                    self.sizes.push(members.len() as u32);
                    open.truncate(lowest as usize - 1);
                }
            }
        }
        Ok(())
    }

    /// The number of (source, answer) pairs, for the first `sources` vertices.
    fn count_pairs(&self, worker: &mut Worker, sources: usize) -> Result<u64> {
        let components = 0..self.sizes.len() as u32;
        let mut answers = vec![0u32; self.sizes.len()];
        let mut starts = vec![0u32; self.sizes.len()];
        for (vertex, &component) in self.component_of.iter().enumerate() {
            answers[component as usize] += u32::from(self.product.arrival(vertex as u32).accepts);
            starts[component as usize] += u32::from(vertex < sources);
        }

        // Sources in a component with one successor count its answers and move on to that one.
        // In chains and forests, that is all there is to do.
        let mut total = 0;
        for component in components.clone().rev() {
            if let next @ ([] | [_]) = self.successors.of(component) {
                let moving = std::mem::take(&mut starts[component as usize]);
                total += u64::from(moving) * u64::from(answers[component as usize]);
                next.iter()
                    .for_each(|&next| starts[next as usize] += moving);
            }
        }

        // Most graphs have one giant component. The answers below it are counted once, and credited
        // to every source above it.
        let giant = components
            .clone()
            .max_by_key(|&component| self.sizes[component as usize])
            .unwrap_or(0);
        let mut below = vec![false; self.sizes.len()];
        let mut above = vec![false; self.sizes.len()];
        let mut giant_answers = 0;
        for component in components.clone().rev() {
            if component == giant || below[component as usize] {
                below[component as usize] = true;
                giant_answers += u64::from(answers[component as usize]);
                self.successors
                    .of(component)
                    .iter()
                    .for_each(|&next| below[next as usize] = true);
            }
        }
        for component in components.clone() {
            above[component as usize] = component == giant
                || self
                    .successors
                    .of(component)
                    .iter()
                    .any(|&next| above[next as usize]);
        }

        for past_giant in [false, true] {
            let forks: Vec<u32> = components
                .clone()
                .filter(|&fork| starts[fork as usize] > 0 && above[fork as usize] == past_giant)
                .collect();
            if past_giant {
                total += giant_answers
                    * forks
                        .iter()
                        .map(|&fork| u64::from(starts[fork as usize]))
                        .sum::<u64>();
            }
            let tickets = Tickets::new(&forks, LANES);
            let shares =
                worker.in_parallel((forks.len() / LANES * self.sizes.len()) as u64, |worker| {
                    let _lease = worker
                        .run
                        .space
                        .control
                        .lease(size_of::<Lanes>() * self.sizes.len())?;
                    let mut table = Vec::new();
                    let mut share = 0;
                    while let Some(forks) = tickets.take() {
                        table.resize(self.sizes.len(), Lanes::default());
                        share += self.count_from(
                            worker,
                            forks,
                            (&starts, &answers),
                            past_giant.then_some(&below),
                            &mut table,
                        )?;
                    }
                    Ok(share)
                })?;
            total += shares.iter().sum::<u64>();
        }
        Ok(total)
    }

    /// A fork is a component with several successors. This gives each of `forks` a lane and passes
    /// the lanes down in topological order, around `skipped`. Returns the pairs of a start at a
    /// fork and an answer that it reaches.
    fn count_from(
        &self,
        worker: &mut Worker,
        forks: &[u32],
        (starts, answers): (&[u32], &[u32]),
        skipped: Option<&Vec<bool>>,
        table: &mut [Lanes],
    ) -> Result<u64> {
        // Plane `b` has the lanes whose number of starts has bit `b`, so sums are population
        // counts.
        let most = forks
            .iter()
            .map(|&fork| starts[fork as usize])
            .max()
            .unwrap_or(0);
        let mut planes = vec![Lanes::default(); (u32::BITS - most.leading_zeros()) as usize];
        let mut waiting = vec![0u64; forks[forks.len() - 1] as usize / 64 + 1];
        let offer = |waiting: &mut [u64], table: &mut [Lanes], component: u32, lanes: Lanes| {
            if skipped.is_none_or(|skipped| !skipped[component as usize]) {
                waiting[component as usize / 64] |= 1 << (component % 64);
                table[component as usize]
                    .iter_mut()
                    .zip(lanes)
                    .for_each(|(own, more)| *own |= more);
            }
        };
        for (lane, &fork) in forks.iter().enumerate() {
            let mut own = Lanes::default();
            own[lane / 64] = 1 << (lane % 64);
            offer(&mut waiting, table, fork, own);
            planes.iter_mut().enumerate().for_each(|(bit, plane)| {
                plane[lane / 64] |= u64::from(starts[fork as usize] >> bit & 1) << (lane % 64)
            });
        }
        let mut total = 0;
        for word in (0..waiting.len()).rev() {
            while let Some(bit) = waiting[word].checked_ilog2() {
                waiting[word] ^= 1 << bit;
                let component = word as u32 * 64 + bit;
                let lanes = std::mem::take(&mut table[component as usize]);
                total += u64::from(answers[component as usize]) * vector::weigh(lanes, &planes);
                self.successors
                    .of(component)
                    .iter()
                    .for_each(|&next| offer(&mut waiting, table, next, lanes));
                worker.tick(4 + self.successors.of(component).len())?;
            }
        }
        Ok(total)
    }
}

/// Turns running out of memory into `None`, for a shortcut whose caller has a slower way that needs
/// less.
pub fn if_it_fits<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::Limit => Ok(None),
        other => other.map(Some),
    }
}

impl Worker<'_> {
    /// The number of pairs that `program` relates from some of the distinct `sources`, which it takes
    /// out of the list. Those that are left did not fit in memory.
    pub fn count_condensed(&mut self, program: &Program, sources: &mut Vec<u32>) -> Result<u64> {
        let all = sources.len();
        let mut count = 0;
        for pieces in PIECES {
            while !sources.is_empty() {
                let start = sources.len().saturating_sub(all.div_ceil(pieces));
                let space = &self.run.space;
                let piece =
                    space.nodes_of(Nodes::List(sources[start..].to_vec()).into_bits(space)?);
                let counted = Condensed::new(self, program, &piece, false)
                    .and_then(|condensed| condensed.count_pairs(self, piece.len() as usize));
                let Some(pairs) = if_it_fits(counted)? else {
                    break;
                };
                count += pairs;
                sources.truncate(start);
            }
        }
        Ok(count)
    }

    /// Those of `nodes` that `program` may lead back to, and whether it is known to for all of
    /// them.
    pub fn possible_loops(&mut self, program: &Program, nodes: Nodes) -> Result<(Nodes, bool)> {
        let space = &self.run.space;
        if program.nullable {
            return Ok((nodes, true));
        }
        let ends = self.possible_starts(self.run.plan.reverse_of(program))?;
        let nodes = nodes
            .retain(&self.possible_starts(program)?, true, space)?
            .retain(&ends, true, space)?;
        if program.loops.is_empty() {
            return Ok((nodes, false));
        }
        // A pending list may name a node twice, and each start must be a vertex of its own.
        let nodes = space.nodes_of(nodes.into_bits(space)?);
        let Some(condensed) = if_it_fits(Condensed::new(self, program, &nodes, true))? else {
            return Ok((nodes, false));
        };
        let mut looping = space.no_bits()?;
        for (&(_, node), &component) in condensed
            .product
            .vertices
            .iter()
            .zip(&condensed.component_of)
            .take(nodes.len() as usize)
        {
            if condensed.sizes[component as usize] > 1 {
                looping.insert(node);
            }
        }
        // A cycle through a start may be several matches in a row. That proves a loop only if two
        // matches in a row are a match too, as for `p+` but not for `p/q*`.
        let closed = program.states.iter().all(|state| {
            !state.last
                || program
                    .first
                    .iter()
                    .all(|first| state.follow.contains(first))
        });
        Ok((space.nodes_of(looping), closed))
    }
}
