//! Joining a chunk of rows with one link. The rows' bindings go to the path evaluator together, as its
//! sources, and each distinct one is searched from once.

use std::cell::RefMut;

use foldhash::HashSet;
use wendb_query::automaton::{Action, Hop};

use super::cells::Cells;
use super::in_order::Placed;
use super::link::Link;
use super::pipeline::Out;
use super::step::Slot;
use crate::Result;
use crate::traverse::UNBOUND;
use crate::traverse::gather::for_each_row;
use crate::traverse::nodes::Nodes;
use crate::traverse::{Run, Searcher};

/// A source that reaches far is searched whole if it is asked about more targets than this. Otherwise
/// each pair is searched from both ends.
const MET_TARGETS: usize = 8;

/// Rows share a search from the set of their sources if there are this many for each search.
const SHARING_ROWS: usize = 2;

/// One thread's way along one link.
pub struct Follower<'a> {
    pub link: &'a Link,
    pub cells: &'a Cells,
    pub searcher: Searcher<'a>,
    /// The last search that reached far: the end and the node that it began at, and what it found.
    last: Option<((usize, u32), Nodes)>,
    pub ordered: Option<Placed>,
}

type Rows<'r, 'c> = &'r mut [&'c [u32]];

impl<'a> Follower<'a> {
    pub fn new(link: &'a Link, run: &'a Run<'a>, cells: &'a Cells) -> Self {
        Follower {
            link,
            cells,
            searcher: Searcher::new(run),
            last: None,
            ordered: None,
        }
    }

    pub fn edges_read(&self) -> u64 {
        self.searcher.edges_read()
    }

    pub fn follow(
        &mut self,
        rows: &[u32],
        shared_by: Option<&[Slot]>,
        out: &mut Out,
    ) -> Result<()> {
        let (link, nodes) = (self.link, self.cells.nodes);
        let mut by_ends: [Vec<&[u32]>; 4] = Default::default();
        for row in rows
            .chunks_exact(out.width)
            .filter(|_| !link.plan.is_refuted())
        {
            let [source, target] = link.ends.map(|slot| row[slot]);
            // A term that is no node matches no path.
            if [source, target]
                .iter()
                .all(|&cell| cell < nodes || cell == UNBOUND)
            {
                by_ends[usize::from(source < nodes) + 2 * usize::from(target < nodes)].push(row);
            }
        }
        if let Some(label) = link.label {
            return self.edges(label, &by_ends.concat(), out);
        }
        let [neither, sources, targets, both] = &mut by_ends;
        self.scan(neither, out)?;
        self.expand(0, sources, shared_by, out)?;
        self.expand(1, targets, shared_by, out)?;
        self.check(both, out)
    }

    /// Binds both ends.
    fn scan(&mut self, rows: Rows, out: &mut Out) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let link = self.link;
        let program = link.plan.cheaper_direction(link.plan.path.root());
        let (from, starts) = (
            usize::from(program.is_backward()),
            self.searcher.possible_starts(program)?,
        );
        if link.is_unary() {
            let passed = self.searcher.sweep(program, starts, usize::MAX)?;
            return rows.iter().try_for_each(|row| {
                passed.for_each_slice(|nodes| out.extend(row, link.ends[0], nodes))
            });
        }
        let (mut started, mut size) = (Vec::new(), 4);
        rows.iter().try_for_each(|row| {
            starts.for_each_slice(|mut nodes| {
                while let Some(some) = nodes
                    .split_off(..size.min(nodes.len()))
                    .filter(|some| !some.is_empty())
                {
                    started.clear();
                    started.extend(some.iter().flat_map(|&node| {
                        (0..row.len()).map(move |slot| {
                            if slot == link.ends[from] {
                                node
                            } else {
                                row[slot]
                            }
                        })
                    }));
                    self.expand(
                        from,
                        &mut started.chunks_exact(row.len()).collect::<Vec<_>>(),
                        None,
                        out,
                    )?;
                    size = (2 * size).min(1024);
                }
                Ok(())
            })
        })
    }

    /// Binds the end opposite `from`.
    fn expand(
        &mut self,
        from: usize,
        rows: Rows,
        shared_by: Option<&[Slot]>,
        out: &mut Out,
    ) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let (link, near, far) = (self.link, self.link.ends[from], self.link.ends[1 - from]);
        if let Some(hop) = link.only_hop(from) {
            return self.along(hop, near, rows, |row, nodes| {
                out.extend(row, far, nodes).map(|()| nodes.len())
            });
        }
        if let Some(slots) = shared_by.filter(|slots| !slots.contains(&near)) {
            let key = |row: &[u32]| {
                slots
                    .iter()
                    .map(|&slot| row[slot])
                    .collect::<smallvec::SmallVec<[u32; 4]>>()
            };
            rows.sort_by_cached_key(|row| key(row));
            let groups: Vec<_> = rows.chunk_by(|a, b| key(a) == key(b)).collect();
            if groups.len() * SHARING_ROWS <= rows.len() {
                return groups.into_iter().try_for_each(|group| {
                    let reached =
                        self.searcher
                            .sweep(link.program(from), set_of(group, near), usize::MAX)?;
                    reached.for_each_slice(|nodes| out.extend(group[0], far, nodes))
                });
            }
        }
        let heavy = self.search(from, rows, |groups, answers| {
            answers.iter().try_for_each(|&(lane, node)| {
                groups[lane]
                    .iter()
                    .try_for_each(|row| out.extend(row, far, &[node]))
            })
        })?;
        for group in heavy {
            let reached = self.reach(from, group[0][near])?;
            if !out.count(reached.len() * group.len() as u64) {
                group.iter().try_for_each(|row| {
                    reached.for_each_slice(|nodes| out.extend(row, far, nodes))
                })?;
            }
        }
        Ok(())
    }

    /// Keeps the rows whose ends the link relates.
    fn check(&mut self, rows: Rows, out: &mut Out) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let (link, space) = (self.link, self.searcher.space());
        if link.is_unary() {
            let passed =
                self.searcher
                    .sweep(link.program(0), set_of(rows, link.ends[0]), usize::MAX)?;
            let mut members = crate::traverse::nodes::Visited::default();
            members.add(&passed, space)?;
            return rows
                .iter()
                .filter(|row| members.contains(row[link.ends[0]]))
                .try_for_each(|row| out.keep(row));
        }
        let changes = link.ends.map(|slot| {
            rows.windows(2)
                .filter(|two| two[0][slot] != two[1][slot])
                .count()
        });
        let from = usize::from(
            changes[1] < changes[0]
                || (changes[1] == changes[0] && link.spread[1] > link.spread[0]),
        );
        let (near, far) = (link.ends[from], link.ends[1 - from]);
        if let Some(hop) = link.only_hop(from) {
            return self.along(hop, near, rows, |row, nodes| {
                if nodes.binary_search(&row[far]).is_ok() {
                    out.keep(row)?;
                }
                Ok(nodes.len().ilog2() as usize + 1)
            });
        }
        let heavy = self.search(from, rows, |groups, answers| {
            let answers: HashSet<_> = answers.iter().copied().collect();
            let asked = groups
                .iter()
                .enumerate()
                .flat_map(|(lane, group)| group.iter().map(move |row| (lane, row)));
            asked
                .filter(|&(lane, row)| answers.contains(&(lane, row[far])))
                .try_for_each(|(_, row)| out.keep(row))
        })?;
        for group in heavy {
            let node = group[0][near];
            if group.len() <= MET_TARGETS
                && self
                    .last
                    .as_ref()
                    .is_none_or(|(known, _)| *known != (from, node))
            {
                for row in group {
                    if self.searcher.connects(link.program(from), node, row[far])? {
                        out.keep(row)?;
                    }
                }
            } else {
                let reached = self.reach(from, node)?;
                group
                    .iter()
                    .filter(|row| reached.contains(row[far]))
                    .try_for_each(|row| out.keep(row))?;
            }
        }
        Ok(())
    }

    /// Visits each row that has neighbours by `hop` at `near`. `visit` says how many of them it read.
    fn along(
        &mut self,
        hop: Hop,
        near: Slot,
        rows: &[&[u32]],
        mut visit: impl FnMut(&[u32], &[u32]) -> Result<usize>,
    ) -> Result<()> {
        let mut edges = 0;
        let done = for_each_row(
            self.searcher.list(hop)?,
            rows,
            |row| row[near],
            |row, nodes| visit(row, nodes).map(|read| edges += read),
        );
        self.searcher.count_edges(edges);
        done.and_then(|_| self.searcher.tick(rows.len() + edges))
    }

    /// Searches from each distinct node at end `from`, in batches. `found` gets the rows by lane and the
    /// answers as (lane, node). Returns the rows, by node, for which that would have reached too far.
    fn search<'r, 'c>(
        &mut self,
        from: usize,
        rows: Rows<'r, 'c>,
        mut found: impl FnMut(&[&[&[u32]]], &[(usize, u32)]) -> Result<()>,
    ) -> Result<Vec<&'r [&'c [u32]]>> {
        let (near, program) = (self.link.ends[from], self.link.program(from));
        rows.sort_unstable_by_key(|row| row[near]);
        let is_known = |group: &&[&[u32]]| {
            self.last
                .as_ref()
                .is_some_and(|(known, _)| *known == (from, group[0][near]))
        };
        let (mut heavy, groups): (Vec<_>, Vec<_>) =
            rows.chunk_by(|a, b| a[near] == b[near]).partition(is_known);
        let sources: Vec<u32> = groups.iter().map(|group| group[0][near]).collect();
        let given_up = self.searcher.reach_each(program, &sources, |reached| {
            found(&groups[reached.sources], reached.answers)
        })?;
        heavy.extend(given_up.into_iter().map(|place| groups[place]));
        Ok(heavy)
    }

    fn reach(&mut self, from: usize, node: u32) -> Result<&Nodes> {
        let last = match self.last.take() {
            Some(last) if last.0 == (from, node) => last,
            _ => {
                let reached = self
                    .searcher
                    .reach(self.link.program(from), node, usize::MAX)?;
                (
                    (from, node),
                    if reached.len() > 64 {
                        Nodes::Dense(reached.into_bits(self.searcher.space())?)
                    } else {
                        reached
                    },
                )
            }
        };
        Ok(&self.last.insert(last).1)
    }

    /// Joins with the edges of every label that the types allow.
    fn edges(&mut self, label: Slot, rows: &[&[u32]], out: &mut Out) -> Result<()> {
        let (plan, [source, target]) = (&self.link.plan, self.link.ends);
        let Action::Step(written) = &plan.path.automata[0].positions[0].action else {
            return Ok(());
        };
        for &hop in plan
            .typing
            .as_ref()
            .and_then(|typing| typing.automata[0].positions[0].hops.as_ref())
            .unwrap_or(written)
            .iter()
        {
            let (cell, mut edges) = (self.cells.labels[hop.label() as usize], 0);
            for &row in rows
                .iter()
                .filter(|row| [UNBOUND, cell].contains(&row[label]))
            {
                let backward = row[source] == UNBOUND && row[target] != UNBOUND;
                let (list, [near, far]) = (
                    self.searcher
                        .list(if backward { hop.reversed() } else { hop })?
                        .clone(),
                    if backward {
                        [target, source]
                    } else {
                        [source, target]
                    },
                );
                let mut from = |node: u32| {
                    let mut others = list.neighbours(node)?;
                    if row[far] != UNBOUND {
                        others = others
                            .binary_search(&row[far])
                            .map_or(&[], |place| &others[place..=place]);
                    }
                    edges += others.len();
                    others.iter().try_for_each(|&other| {
                        out.join(row, [(near, node), (label, cell), (far, other)])
                    })
                };
                if row[near] == UNBOUND {
                    list.sources().iter().try_for_each(from)
                } else {
                    from(row[near])
                }?;
            }
            self.searcher.count_edges(edges);
            self.searcher.tick(rows.len() + edges)?;
        }
        Ok(())
    }
}

fn set_of(rows: &[&[u32]], slot: Slot) -> Nodes {
    let mut nodes: Vec<_> = rows.iter().map(|row| row[slot]).collect();
    nodes.sort_unstable();
    nodes.dedup();
    Nodes::List(nodes)
}

/// Binds `slot` to the nodes that are neighbours by every side. The shortest list is looked up in the
/// others, so a hub costs a binary search and not its degree.
pub fn intersect(
    sides: &mut [RefMut<Follower>],
    slot: Slot,
    rows: &[u32],
    out: &mut Out,
) -> Result<()> {
    let (mut lists, nodes) = (Vec::new(), sides[0].cells.nodes);
    for side in sides.iter_mut() {
        let from = usize::from(side.link.ends[0] == slot);
        let hop = side
            .link
            .only_hop(from)
            .expect("only links of one edge are intersected");
        lists.push((side.link.ends[from], side.searcher.list(hop)?.clone()));
    }
    let (mut found, mut edges) = (Vec::<&[u32]>::new(), 0);
    for window in rows.chunks(64 * out.width) {
        found.clear();
        for row in window.chunks_exact(out.width) {
            for (near, list) in &lists {
                found.push(if row[*near] < nodes {
                    list.neighbours(row[*near])?
                } else {
                    &[]
                });
            }
        }
        // As in `gather`, the window's cache misses are taken together.
        std::hint::black_box(found.iter().fold(0, |touched, list| {
            touched ^ list.get(list.len() / 2).unwrap_or(&0)
        }));
        for (row, found) in window
            .chunks_exact(out.width)
            .zip(found.chunks_exact_mut(lists.len()))
        {
            found.sort_unstable_by_key(|list| list.len());
            edges += found[0].len() * found.len();
            found[0]
                .iter()
                .filter(|node| {
                    found[1..]
                        .iter()
                        .all(|list| list.binary_search(node).is_ok())
                })
                .try_for_each(|&node| out.extend(row, slot, &[node]))?;
        }
    }
    sides[0].searcher.count_edges(edges);
    sides
        .iter_mut()
        .try_for_each(|side| side.searcher.tick(edges + rows.len()))
}
