//! One step from a whole frontier.
//!
//! A small frontier is a list, and pushes along each node's edges. A large one is bits, and takes
//! the cheapest of three ways for each label: the label index alone, if the frontier holds all its
//! sources; pushing runs of nodes; or pulling, where each target not yet reached looks for one
//! neighbour in the frontier (Beamer's direction-optimising search).

use std::sync::Arc;

use wendb_query::automaton::Hop;
use wendb_storage::{Adjacency, PAGE_NODES, Page};

use super::gather::for_each_row;
use super::nodes::{Bits, Nodes, Visited};
use super::plan::State;
use super::vector;
use super::worker::{Tickets, Worker};
use crate::Result;

/// Pages that a thread takes at a time.
const TASK_PAGES: usize = 16;

/// Below this much work a step always pushes, without estimating what pulling would cost.
const SMALL_PUSH: u64 = 4096;

/// The pages of a frontier with fewer nodes than this are read one by one, as they are needed.
const READ_AHEAD_NODES: usize = 16;

/// A list with fewer edges than this is read so soon that it is pulled from its first use on.
const QUICKLY_READ_EDGES: u64 = 1 << 15;

/// About how many nanoseconds it takes to read a page from the store: for each of its edges, and
/// whatever it holds.
const READ_EDGE_COST: u64 = 4;
const READ_PAGE_COST: u64 = 10_000;

/// The lists that one sweep is the first to spread over, since they came into the cache.
///
/// Such a sweep only pushes. Pulling needs the reverse list too, and reading that costs several
/// times what one sweep saves by it. A list that is swept twice is likely to be swept often.
#[derive(Default)]
pub struct FirstUses(Vec<Hop>);

impl FirstUses {
    /// Whether this sweep is the first to use `list`, which has the edges of `hop`.
    fn includes(&mut self, hop: Hop, list: &Adjacency) -> bool {
        if !list.mark_swept() {
            self.0.push(hop);
        }
        self.0.contains(&hop)
    }
}

/// Some pages of one label to push from, or to pull into the given candidates.
struct Task {
    hop: Hop,
    pages: Vec<u32>,
    candidates: Option<Arc<Bits>>,
}

impl Worker<'_> {
    /// The nodes one step of `state` from `frontier` that are not yet in `reached`, which gains
    /// them.
    pub fn expand(
        &mut self,
        state: &State,
        frontier: Nodes,
        reached: &mut Visited,
        first_uses: &mut FirstUses,
    ) -> Result<Nodes> {
        let hops = self.useful_hops(state, &frontier)?;
        let space = &self.run.space;
        match frontier {
            _ if hops.is_empty() => Ok(Nodes::default()),
            Nodes::List(mut list)
                if list.len() <= space.list_nodes
                    && list.len() * hops.len() <= 16 * space.list_nodes =>
            {
                if self.epoch > 0 {
                    // The cache has overflowed, so pages may be evicted between reads. If the nodes
                    // are sorted, no page is decoded twice for one frontier.
                    list.sort_unstable();
                }
                if list.len() >= READ_AHEAD_NODES && self.threads > 1 {
                    for &hop in hops.iter() {
                        self.read_ahead(hop, &list)?;
                    }
                }
                let mut new = self.spare_list();
                for (&hop, nodes) in hops
                    .iter()
                    .flat_map(|hop| list.chunks(256).map(move |nodes| (hop, nodes)))
                {
                    let edges = for_each_row(
                        self.list(hop)?,
                        nodes,
                        |node| node,
                        |_, row| reached.admit_each(row, &mut new, space),
                    )?;
                    self.counters[state.counter].edges += edges as u64;
                    self.tick(nodes.len() + edges)?;
                }
                self.recycle(Nodes::List(list));
                let new = Nodes::List(new);
                Ok(if new.len() > space.list_nodes as u64 {
                    Nodes::Dense(new.into_bits(space)?)
                } else {
                    new
                })
            }
            _ => {
                let image = self.image(
                    state,
                    &hops,
                    &frontier.into_bits(space)?,
                    reached.bits(space)?,
                    first_uses,
                )?;
                reached.admit(Nodes::Dense(image), space)
            }
        }
    }

    /// Reads the pages of `hop` that `nodes` are in, if enough are unread to share among threads.
    fn read_ahead(&mut self, hop: Hop, nodes: &[u32]) -> Result<()> {
        // Once the cache has overflowed, what is read ahead may be gone before it is used.
        if self.epoch > 0 {
            return Ok(());
        }
        let plan = self.run.plan;
        let list = self.list(hop)?;
        let pages = nodes.iter().map(|node| node / PAGE_NODES);
        let mut unread: Vec<u32> = pages.filter(|&page| list.is_unread(page)).collect();
        if unread.len() < 2 {
            return Ok(());
        }
        unread.sort_unstable();
        unread.dedup();
        let cost = unread.len() as u64 * page_reading_cost(list, plan.edges(&[hop]));
        if cost < self.run.tuning.parallel_cost {
            return Ok(());
        }
        let tickets = Tickets::new(&unread, unread.len().div_ceil(8 * self.threads));
        self.in_parallel(cost, |worker| {
            while let Some(pages) = tickets.take() {
                for &page in pages {
                    let edges = worker.list(hop)?.page(page)?.targets().len();
                    worker.tick(edges)?;
                }
            }
            Ok(())
        })?;
        Ok(())
    }

    /// The nodes one of `hops` away from `frontier`. It may leave out those in `reached`.
    fn image(
        &mut self,
        state: &State,
        hops: &[Hop],
        frontier: &Bits,
        reached: &Bits,
        first_uses: &mut FirstUses,
    ) -> Result<Bits> {
        let plan = self.run.plan;
        let space = &self.run.space;
        let tuning = &self.run.tuning;
        let used = frontier.used_pages();
        let mut image = space.no_bits()?;
        let mut tasks = Vec::new();
        let mut cost = 0;
        for &hop in hops {
            let list = self.list(hop)?.clone();
            let span = list.pages();
            let pages = &used[used.partition_point(|&page| page < span.start)
                ..used.partition_point(|&page| page < span.end)];
            if pages.is_empty() {
                continue;
            }
            if !list.is_filtered() && frontier.covers(list.sources()) {
                image.insert_set(self.list(hop.reversed())?.sources());
                continue;
            }
            let edges = plan.edges(&[hop]);
            let holders = plan.holders(hop).max(1);
            let targets = plan.holders(hop.reversed()).max(1);
            let mut chosen = (edges, pages.to_vec(), None);
            if edges > SMALL_PUSH || tuning.pull_margin == 0 {
                let senders = vector::count(frontier.pages(span)).clamp(1, holders);
                chosen.0 = 3 * senders
                    + (u128::from(edges) * u128::from(senders) / u128::from(holders)) as u64;
                // A candidate looks at neighbours until one is in the frontier, or it has no more.
                let probes = 6 + 2 * (holders / senders).min(edges / targets);
                let pulling_pays = |candidates: u64| {
                    (candidates * probes).saturating_mul(tuning.pull_margin) / 16 < chosen.0
                };
                let only_pushes = edges >= QUICKLY_READ_EDGES
                    && tuning.pull_margin > 0
                    && first_uses.includes(hop, &list);
                let reverse = (!only_pushes).then(|| self.list(hop.reversed()));
                if let Some(reverse) = reverse.transpose()?
                    && pulling_pays(
                        targets.saturating_sub(vector::count(reached.pages(reverse.pages())))
                            + space.words() as u64 / 16,
                    )
                {
                    let mut candidates = space.no_bits()?;
                    candidates.insert_set(reverse.sources());
                    vector::retain(candidates.words_mut(), reached.words(), false);
                    let count = candidates.count();
                    if pulling_pays(count) {
                        chosen = (
                            count * probes,
                            candidates.used_pages(),
                            Some(Arc::new(candidates)),
                        );
                    }
                }
            }
            let (hop_cost, pages, candidates) = chosen;
            let read = if candidates.is_some() {
                self.list(hop.reversed())?
            } else {
                &list
            };
            let unread = pages.iter().filter(|&&page| read.is_unread(page)).count();
            cost += hop_cost + unread as u64 * page_reading_cost(read, edges);
            tasks.extend(pages.chunks(TASK_PAGES).map(|pages| Task {
                hop,
                pages: pages.to_vec(),
                candidates: candidates.clone(),
            }));
            self.tick(pages.len())?;
        }

        let tickets = Tickets::new(&tasks, 1);
        let first = parking_lot::Mutex::new(Some(image));
        let shares = self.in_parallel(cost, |worker| {
            let own = first.lock().take();
            let mut image = own.map_or_else(|| space.no_bits(), Ok)?;
            let mut scratch = Vec::new();
            while let Some([task]) = tickets.take() {
                let list = worker.list(if task.candidates.is_some() {
                    task.hop.reversed()
                } else {
                    task.hop
                })?;
                let mut edges = 0;
                scratch.clear();
                for &index in &task.pages {
                    let words = task
                        .candidates
                        .as_deref()
                        .unwrap_or(frontier)
                        .pages(index..index + 1);
                    if task.candidates.is_none() && is_pushed_whole(list.page(index)?, words) {
                        edges += push(list.page(index)?, words, &mut image);
                    } else {
                        vector::list(words, index * PAGE_NODES, &mut scratch);
                    }
                }
                if task.candidates.is_some() {
                    for_each_row(
                        list,
                        &scratch,
                        |node| node,
                        |node, neighbours| {
                            let hit = neighbours
                                .iter()
                                .position(|&neighbour| frontier.contains(neighbour));
                            edges += hit.map_or(neighbours.len(), |place| place + 1);
                            image.words_mut()[node as usize / 64] |=
                                u64::from(hit.is_some()) << (node % 64);
                            Ok(())
                        },
                    )?;
                } else {
                    edges += for_each_row(
                        list,
                        &scratch,
                        |node| node,
                        |_, neighbours| {
                            image.insert_each(neighbours);
                            Ok(())
                        },
                    )?;
                }
                worker.counters[state.counter].edges += edges as u64;
                worker.tick(edges + 64 * task.pages.len())?;
            }
            Ok(image)
        })?;
        let united = shares.into_iter().reduce(|mut all, share| {
            all.unite(&share);
            all
        });
        Ok(united.expect("this thread has a share"))
    }
}

/// About how many nanoseconds it takes to read one page of `list`, which has that many `edges`.
fn page_reading_cost(list: &Adjacency, edges: u64) -> u64 {
    let page_edges = edges / (list.pages().len() as u64).max(1);
    // Sparse pages share a block, and are read together.
    READ_EDGE_COST * page_edges + READ_PAGE_COST.min(64 * page_edges)
}

/// Adds the neighbours of the page's nodes that are set in `words`. Returns the edges read.
fn push(page: &Page, words: &[u64], image: &mut Bits) -> usize {
    let mut edges = 0;
    let mut take = |neighbours: &[u32]| {
        edges += neighbours.len();
        image.insert_each(neighbours);
    };
    if !page.is_dense() {
        page.iter()
            .filter(|(slot, _)| words[*slot as usize / 64] >> (slot % 64) & 1 == 1)
            .for_each(|(_, neighbours)| take(neighbours));
        return edges;
    }
    for (&word, base) in words.iter().zip((0..PAGE_NODES).step_by(64)) {
        let mut left = word;
        while left != 0 {
            let start = left.trailing_zeros();
            let end = start + (left >> start).trailing_ones();
            take(page.neighbours_of_run(base + start..base + end));
            left &= u64::MAX.checked_shl(end).unwrap_or(0);
        }
    }
    edges
}

/// Whether it is quicker to go through all of a page's nodes than to look up each one that is set
/// in `words`.
fn is_pushed_whole(page: &Page, words: &[u64]) -> bool {
    vector::count(words)
        >= if page.is_dense() {
            u64::from(PAGE_NODES) / 3
        } else {
            4
        }
}
