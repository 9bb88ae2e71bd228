//! Joining a batch with one path. The nodes that the seeds bind go to the kernels together, as
//! sources, and each distinct one is searched from once.

use std::borrow::Cow;
use std::cell::Cell;

use wendb_query::automaton::Hop;

use super::in_order::FirstChildren;
use crate::Result;
use crate::catalog::class_range::ClassCheck;
use crate::execute::batch::{Batch, Key};
use crate::execute::outlet::{Emitter, Outlet};
use crate::execute::work::Tally;
use crate::optimise::{CompiledPath, PathScan, Slot, SlotSet};
use crate::traverse::gather::for_each_row;
use crate::traverse::nodes::{Nodes, Visited};
use crate::traverse::paths::PathFinder;
use crate::traverse::{Run, Searcher, UNBOUND};

/// A source that reaches far is searched whole if it is asked about more targets than this.
/// Otherwise each pair is searched from both ends.
const MET_TARGETS: usize = 8;

/// Seeds share a search from the set of their sources if there are this many for each search.
const SHARING_ROWS: usize = 2;

/// The nodes at one end of a label are hubs if they have this many times the other end's edges.
const HUB_RATIO: f64 = 256.0;
/// With no end bound, the first searches are from this many nodes.
const FIRST_STARTS: usize = 4;

/// One thread's way along one path.
pub struct PathCursor<'a> {
    pub path: &'a PathScan,
    compiled: &'a CompiledPath,
    pub searcher: Searcher<'a>,
    /// The last search that reached far, since the next batch often has the same source.
    last: Option<FarSearch>,
    /// For a path of an `ORDERED`, what was found at the last source.
    pub first_children: Option<FirstChildren>,
    /// For a `PATH`, what its searches have read.
    pub finder: Option<Box<PathFinder<'a>>>,
    reported_edges: u64,
}

struct FarSearch {
    from: usize,
    start: u32,
    reached: Nodes,
}

/// The cell at one end of `path`, for each row of `batch`.
pub fn end_cells<'b>(path: &PathScan, end: usize, batch: &'b Batch) -> Cow<'b, [u32]> {
    match path.ends[end].slot().map(|slot| batch.column(slot)) {
        Some(column) if !column.is_empty() => column.into(),
        _ => vec![path.compiled().constants[end].unwrap_or(UNBOUND); batch.rows].into(),
    }
}

/// Some rows of a batch, and the end from which the path is followed for them.
pub struct Side<'s> {
    pub batch: &'s Batch,
    pub from: usize,
    /// By row, the node at that end.
    pub near: &'s [u32],
}

impl Side<'_> {
    #[inline]
    fn node(&self, row: u32) -> u32 {
        self.near[row as usize]
    }

    fn nodes(&self, rows: &[u32]) -> Nodes {
        let mut nodes: Vec<u32> = rows.iter().map(|&row| self.node(row)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        Nodes::List(nodes)
    }
}

impl<'a> PathCursor<'a> {
    pub fn new(path: &'a PathScan, run: &'a Run<'a>) -> Self {
        PathCursor {
            path,
            compiled: path.compiled(),
            searcher: Searcher::new(run),
            last: None,
            first_children: None,
            finder: None,
            reported_edges: 0,
        }
    }

    /// Lets go of the cache's tables, before a time in which it is not used.
    pub fn release(&mut self) {
        self.searcher.release();
        self.finder.iter_mut().for_each(|finder| finder.release());
    }

    /// How many edges it has read since it was last asked.
    pub fn take_edges_read(&mut self) -> u64 {
        let all = self.searcher.edges_read();
        all - std::mem::replace(&mut self.reported_edges, all)
    }

    /// Follows the path from whichever of its ends each seed binds.
    pub fn join(&mut self, batch: &Batch, outlet: &mut Outlet) -> Result<()> {
        let ends = [0, 1].map(|end| end_cells(self.path, end, batch));
        if let Some(matches) = self.compiled.absent_matches {
            return self.join_absent(matches, &ends, batch, outlet);
        }
        if self.compiled.plan.is_refuted() {
            return Ok(());
        }
        let nodes = self.searcher.space().nodes;
        let checks = [self.class_check(0)?, self.class_check(1)?];
        // A term that is no node matches no path.
        let can_match = |end: usize, cell: u32| match &checks[end] {
            _ if cell >= nodes => Ok(cell == UNBOUND),
            Some(check) => check.admits(cell),
            None => Ok(true),
        };
        let mut by_bound_ends: [Vec<u32>; 4] = Default::default();
        for ((&source, &target), row) in ends[0].iter().zip(&*ends[1]).zip(0..) {
            if can_match(0, source)? && can_match(1, target)? {
                by_bound_ends[usize::from(source < nodes) + 2 * usize::from(target < nodes)]
                    .push(row);
            }
        }
        let [neither, sources, targets, both] = &mut by_bound_ends;
        let side = |from: usize| Side {
            batch,
            from,
            near: &ends[from],
        };
        self.scan(batch, neither, outlet)?;
        self.expand(&side(0), sources, outlet)?;
        self.expand(&side(1), targets, outlet)?;
        if both.is_empty() {
            return Ok(());
        }
        let from = self.end_to_check_from(&ends, both);
        let mut emitter = Emitter::new(outlet, batch, &[]);
        self.check(&side(from), &ends[1 - from], both, &mut emitter)?;
        emitter.finish()
    }

    /// A constant that is not in the graph has no edges, and may yet match itself.
    fn join_absent(
        &self,
        matches: bool,
        ends: &[Cow<[u32]>; 2],
        batch: &Batch,
        outlet: &mut Outlet,
    ) -> Result<()> {
        let slots: Vec<Slot> = self.path.slots().collect();
        let mut emitter = Emitter::new(outlet, batch, &slots);
        for ((&source, &target), row) in ends[0].iter().zip(&*ends[1]).zip(0..) {
            if matches && (source == target || source.max(target) == UNBOUND) {
                emitter.push(row, &[source.min(target)])?;
            }
        }
        emitter.finish()
    }

    /// What the nodes at `end` must pass, if anything.
    pub fn class_check(&self, end: usize) -> Result<Option<ClassCheck<'a>>> {
        let range = self.path.within[end].as_ref();
        range
            .map(|range| range.check(&self.compiled.plan.graph))
            .transpose()
    }

    /// The slot of an end that some seed leaves unbound.
    fn open_slot(&self, end: usize) -> Slot {
        self.path.ends[end]
            .slot()
            .expect("a constant is never unbound")
    }

    /// Binds both ends, by binding one to each node where a match may start.
    fn scan(&mut self, batch: &Batch, rows: &[u32], outlet: &mut Outlet) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let plan = &self.compiled.plan;
        let program = plan.cheaper_direction(plan.path.root());
        let from = usize::from(program.is_backward());
        let slot = self.open_slot(from);
        let check = self.class_check(from)?;
        let starts = self.searcher.possible_starts(program)?;
        let bind_each = |nodes: &Nodes, outlet: &mut Outlet| {
            let mut emitter = Emitter::new(outlet, batch, &[slot]).checking(check.as_ref());
            for &row in rows {
                nodes.for_each_slice(|nodes| emitter.extend(row, nodes))?;
            }
            emitter.finish()
        };
        if self.path.is_unary() {
            return bind_each(&self.searcher.sweep(program, starts, usize::MAX)?, outlet);
        }
        let mut live = outlet.live.clone();
        live.insert(slot);
        let control = outlet.control;
        let mut expand = |started: Batch| {
            let side = Side {
                batch: &started,
                from,
                near: started.column(slot),
            };
            self.expand(&side, &mut started.all_rows().collect::<Vec<_>>(), outlet)
        };
        let mut starting = Outlet {
            then: &mut expand,
            live: &live,
            is_counting: false,
            capacity: &Cell::new(FIRST_STARTS),
            given: &Tally::default(),
            control,
        };
        bind_each(&starts, &mut starting)
    }

    /// Binds the end opposite `side`.
    fn expand(&mut self, side: &Side, rows: &mut [u32], outlet: &mut Outlet) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let live = outlet.live;
        let far = 1 - side.from;
        let check = self.class_check(far)?;
        let emitter = Emitter::new(outlet, side.batch, &[self.open_slot(far)]);
        let mut emitter = emitter.checking(check.as_ref());
        if let Some(hop) = self.path.only_hop(side.from) {
            self.along(hop, side, rows, |row, nodes| {
                emitter.extend_by_row(row, nodes)
            })?;
        } else if !self.expand_together(side, rows, live, &mut emitter)? {
            self.search_each(side, rows, |group, nodes| {
                let mut rows = group.iter();
                rows.try_for_each(|&row| emitter.extend_by_row(row, nodes).map(drop))
            })?;
        }
        emitter.finish()
    }

    /// Searches once for all the seeds that nothing after it can tell apart, if that pays. Says
    /// whether it did.
    fn expand_together(
        &mut self,
        side: &Side,
        rows: &mut [u32],
        live: &SlotSet,
        emitter: &mut Emitter,
    ) -> Result<bool> {
        let near = self.path.ends[side.from].slot();
        let is_start_forgotten = near.is_some_and(|slot| !live.contains(slot));
        if !self.path.shares_searches || !is_start_forgotten || !side.batch.origins.is_empty() {
            return Ok(false);
        }
        let slots: Vec<Slot> = side
            .batch
            .slots()
            .filter(|&slot| live.contains(slot))
            .collect();
        let key = |row: &u32| -> Key {
            slots
                .iter()
                .map(|&slot| side.batch.cell(slot, *row))
                .collect()
        };
        rows.sort_by_cached_key(key);
        let groups: Vec<&[u32]> = rows.chunk_by(|a, b| key(a) == key(b)).collect();
        if groups.len() * SHARING_ROWS > rows.len() {
            return Ok(false);
        }
        let program = self.compiled.program(side.from);
        for group in groups {
            let reached = self
                .searcher
                .sweep(program, side.nodes(group), usize::MAX)?;
            reached.for_each_slice(|nodes| emitter.extend(group[0], nodes))?;
        }
        Ok(true)
    }

    /// Searches once from each distinct node of `side`. `found` gets the rows that have that node,
    /// with some of the nodes that it leads to, ascending.
    pub fn search_each(
        &mut self,
        side: &Side,
        rows: &mut [u32],
        mut found: impl FnMut(&[u32], &[u32]) -> Result<()>,
    ) -> Result<()> {
        rows.sort_unstable_by_key(|&row| side.node(row));
        if self.compiled.plan.is_in_forest {
            let groups = rows.chunk_by(|&a, &b| side.node(a) == side.node(b));
            let groups: Vec<&[u32]> = groups.collect();
            let sources: Vec<u32> = groups.iter().map(|group| side.node(group[0])).collect();
            let program = self.compiled.program(side.from);
            let found = |lane: usize, nodes: &[u32]| found(groups[lane], nodes);
            return self.searcher.search_forest(program, &sources, found);
        }
        let far_reaching = self.search(side, rows, |groups, answers| {
            let mut answers = answers.iter();
            answers.try_for_each(|&(lane, node)| found(groups[lane], &[node]))
        })?;
        for group in far_reaching {
            let reached = self.reach(side.from, side.node(group[0]))?;
            reached.for_each_slice(|nodes| found(group, nodes))?;
        }
        Ok(())
    }

    /// The end whose node changes less often from row to row, or else the one with more nodes,
    /// since each of those has fewer edges. One edge is never looked for in a hub's list if the
    /// other end's is short.
    fn end_to_check_from(&self, ends: &[Cow<[u32]>; 2], rows: &[u32]) -> usize {
        let counts = &self.compiled.counts;
        let degree =
            |end: usize| counts.degrees[end].unwrap_or(counts.pairs / counts.distinct[end]);
        let is_hub = |&end: &usize| degree(end) > HUB_RATIO * degree(1 - end).max(1.0);
        if let Some(hub) = (0..2).find(is_hub).filter(|_| self.path.hop.is_some()) {
            return 1 - hub;
        }
        let changes = ends.each_ref().map(|cells| {
            let differs = |two: &&[u32]| cells[two[0] as usize] != cells[two[1] as usize];
            rows.windows(2).filter(differs).count()
        });
        let distinct = self.compiled.counts.distinct;
        let prefers_target = match changes[1].cmp(&changes[0]) {
            std::cmp::Ordering::Equal => distinct[1] > distinct[0],
            order => order.is_lt(),
        };
        usize::from(prefers_target && !self.path.is_unary())
    }

    /// Keeps the rows whose ends the path relates. `far` has the end opposite `side`, by row.
    fn check(
        &mut self,
        side: &Side,
        far: &[u32],
        rows: &mut [u32],
        emitter: &mut Emitter,
    ) -> Result<()> {
        let program = self.compiled.program(side.from);
        let mut keep_if = |passes: bool, row: u32| {
            if passes {
                emitter.push(row, &[])
            } else {
                Ok(())
            }
        };
        if self.path.is_unary() {
            let passed = self.searcher.sweep(program, side.nodes(rows), usize::MAX)?;
            let mut members = Visited::default();
            members.add(&passed, self.searcher.space())?;
            return rows
                .iter()
                .try_for_each(|&row| keep_if(members.contains(side.node(row)), row));
        }
        if let Some(hop) = self.path.only_hop(side.from) {
            return self.along(hop, side, rows, |row, nodes| {
                keep_if(nodes.binary_search(&far[row as usize]).is_ok(), row)?;
                Ok(nodes.len().ilog2() as usize + 1)
            });
        }
        let target = |row: u32| far[row as usize];
        rows.sort_unstable_by_key(|&row| (side.node(row), target(row)));
        let far_reaching = self.search(side, rows, |groups, answers| {
            for &(lane, node) in answers {
                let group = groups[lane];
                let from_node = &group[group.partition_point(|&row| target(row) < node)..];
                for &row in from_node.iter().take_while(|&&row| target(row) == node) {
                    keep_if(true, row)?;
                }
            }
            Ok(())
        })?;
        for group in far_reaching {
            let start = side.node(group[0]);
            let meets = group.len() <= MET_TARGETS && !self.has_searched(side.from, start);
            for &row in group {
                let passes = match meets {
                    true => self.searcher.connects(program, start, target(row))?,
                    false => self.reach(side.from, start)?.contains(target(row)),
                };
                keep_if(passes, row)?;
            }
        }
        Ok(())
    }

    /// Visits each row that has neighbours by `hop`. `visit` says how many of them it read.
    pub fn along(
        &mut self,
        hop: Hop,
        side: &Side,
        rows: &[u32],
        mut visit: impl FnMut(u32, &[u32]) -> Result<usize>,
    ) -> Result<()> {
        let mut edges = 0;
        let done = for_each_row(
            self.searcher.list(hop)?,
            rows,
            |row| side.node(row),
            |row, nodes| visit(row, nodes).map(|read| edges += read),
        );
        self.searcher.count_edges(edges);
        done.and_then(|_| self.searcher.tick(rows.len() + edges))
    }

    /// Searches from each distinct node of `side`, many at a time. `rows` are in order of those.
    /// `found` gets the rows of each lane, and the answers as a lane and a node. Returns the rows
    /// of each node from which that would have reached too far.
    fn search<'r>(
        &mut self,
        side: &Side,
        rows: &'r [u32],
        mut found: impl FnMut(&[&[u32]], &[(usize, u32)]) -> Result<()>,
    ) -> Result<Vec<&'r [u32]>> {
        let (mut far_reaching, groups): (Vec<&[u32]>, Vec<&[u32]>) = rows
            .chunk_by(|&a, &b| side.node(a) == side.node(b))
            .partition(|group| self.has_searched(side.from, side.node(group[0])));
        let sources: Vec<u32> = groups.iter().map(|group| side.node(group[0])).collect();
        let program = self.compiled.program(side.from);
        let given_up = self.searcher.reach_each(program, &sources, |reached| {
            found(&groups[reached.sources], reached.answers)
        })?;
        far_reaching.extend(given_up.into_iter().map(|place| groups[place]));
        Ok(far_reaching)
    }

    fn has_searched(&self, from: usize, start: u32) -> bool {
        let last = self.last.as_ref();
        last.is_some_and(|last| last.from == from && last.start == start)
    }

    /// Where the path leads from `start`, at its end `from`.
    fn reach(&mut self, from: usize, start: u32) -> Result<&Nodes> {
        if !self.has_searched(from, start) {
            self.last = None;
        }
        let last = match &mut self.last {
            Some(last) => last,
            none => {
                let program = self.compiled.program(from);
                let mut reached = self.searcher.reach(program, start, usize::MAX)?;
                // A list is searched from its beginning for each row that asks about it.
                if reached.len() > 64 {
                    reached = Nodes::Dense(reached.into_bits(self.searcher.space())?);
                } else if let Nodes::List(list) = &mut reached {
                    list.sort_unstable();
                }
                none.insert(FarSearch {
                    from,
                    start,
                    reached,
                })
            }
        };
        Ok(&last.reached)
    }
}
