//! Joining a batch with `PATH ?p { … }`: a row for each path, or for each tally of paths.

use std::borrow::Cow;

use foldhash::HashSet;

use super::first_match::Settled;
use super::path::end_cells;
use super::path_parts::PartMaker;
use crate::Result;
use crate::catalog::class_range::ClassCheck;
use crate::execute::batch::{Batch, Key};
use crate::execute::outlet::{Emitter, Outlet};
use crate::execute::pipeline::Runner;
use crate::optimise::{NamedPathScan, Slot};
use crate::traverse::control::cancelled;
use crate::traverse::paths::{Found, PathFinder, Tally, Walk};
use crate::traverse::{Control, UNBOUND, Worker};

/// The cells that a seed has at the source and the target, and its row.
type Seed = ([u32; 2], u32);

/// It may leave out the paths of seeds that are `settled`.
pub fn join<'a>(
    runner: &Runner<'_, 'a>,
    scan: &'a NamedPathScan,
    batch: &Batch,
    settled: Settled,
    outlet: &mut Outlet,
) -> Result<()> {
    let execution = runner.pipeline.execution;
    let cursor = &mut *runner.cursor(&scan.ends);
    let is_read = |slot: Slot| outlet.live.contains(slot) || !batch.column(slot).is_empty();
    let parts = Vec::from_iter(scan.parts.iter().filter(|(slot, _)| is_read(*slot)));
    let mut end_slots: Vec<(usize, Slot)> = (0..2)
        .filter_map(|end| Some((end, scan.ends.ends[end].slot()?)))
        .collect();
    end_slots.dedup_by_key(|(_, slot)| *slot);
    let slots = end_slots
        .iter()
        .map(|it| it.1)
        .chain(parts.iter().map(|it| it.0));
    let slots: Vec<Slot> = slots.collect();
    let mut rows = Rows {
        emitter: Emitter::new(outlet, batch, &slots),
        maker: PartMaker::new(execution, &scan.ends.compiled().plan, parts),
        control: &runner.pipeline.control,
        seeds: batch,
        settled,
        given: [0, 1].map(|end| end_cells(&scan.ends, end, batch)),
        checks: [cursor.class_check(0)?, cursor.class_check(1)?],
        ends: end_slots.iter().map(|(end, _)| *end).collect(),
        slots: &slots,
        row: Key::new(),
    };
    match scan.ends.compiled().absent_matches {
        Some(true) => rows.stay_at_absent(scan)?,
        Some(false) => {}
        None => {
            let nodes = execution.plan.constants.nodes;
            let worker = cursor.searcher.worker();
            let mut finder = match cursor.finder.take() {
                Some(finder) => finder,
                None => Box::new(PathFinder::new(worker, scan.question.clone())?),
            };
            rows.search(&mut finder, worker, nodes)?;
            cursor.finder = Some(finder);
            runner.pipeline.control.advise(None);
        }
    }
    rows.emitter.finish()
}

/// Turns what is found into rows.
struct Rows<'r, 'o, 'a> {
    emitter: Emitter<'r, 'o>,
    maker: PartMaker<'a>,
    control: &'r Control,
    seeds: &'r Batch,
    settled: Settled<'r>,
    /// By seed, the cells at the source and the target.
    given: [Cow<'r, [u32]>; 2],
    checks: [Option<ClassCheck<'r>>; 2],
    /// The ends that a row begins with. Its parts follow.
    ends: Vec<usize>,
    slots: &'r [Slot],
    row: Key,
}

impl Rows<'_, '_, '_> {
    fn given(&self, seed: u32) -> [u32; 2] {
        [0, 1].map(|end| self.given[end][seed as usize])
    }

    fn admits(&self, ends: [u32; 2]) -> Result<bool> {
        for (check, node) in self.checks.iter().zip(ends) {
            if let Some(check) = check
                && node != UNBOUND
                && !check.admits(node)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Searches once for all seeds that have the same ends, in a graph of this many `nodes`.
    fn search<'p>(
        &mut self,
        finder: &mut PathFinder<'p>,
        worker: &mut Worker<'p>,
        nodes: u32,
    ) -> Result<()> {
        let mut alone = Vec::new();
        let mut pairs = Vec::new();
        for seed in self.seeds.all_rows() {
            let ends = self.given(seed);
            // A term that is no node matches no path.
            if !ends.iter().all(|&cell| cell < nodes || cell == UNBOUND) || !self.admits(ends)? {
                continue;
            }
            // A shared search could not stop for the seeds that are settled.
            match ends.contains(&UNBOUND) || matches!(self.settled, Settled::Seeds(_)) {
                true => alone.push((ends, seed)),
                false => pairs.push((ends, seed)),
            }
        }

        // Those that have both ends are grouped by the end that has fewer nodes.
        let distinct = |end: usize| HashSet::from_iter(pairs.iter().map(|it| it.0[end])).len();
        let from = usize::from(distinct(1) < distinct(0));
        let to = 1 - from;
        pairs.sort_unstable_by_key(|(ends, _)| (ends[from], ends[to]));
        for group in pairs.chunk_by(|a, b| a.0[from] == b.0[from]) {
            let mut goals: Vec<u32> = group.iter().map(|(ends, _)| ends[to]).collect();
            goals.dedup();
            if !finder.shares_search(goals.len()) {
                alone.extend_from_slice(group);
                continue;
            }
            let seeds_of = |ends: [u32; 2]| {
                let rest = &group[group.partition_point(|it| it.0[to] < ends[to])..];
                &rest[..rest.partition_point(|it| it.0[to] == ends[to])]
            };
            let start = group[0].0[from];
            self.take_all(group, seeds_of, |visit| {
                finder.search_among(worker, from, start, goals, visit)
            })?;
        }

        // Searches to one target share a guide, if they come in a row.
        alone.sort_unstable_by_key(|&([source, target], _)| (target, source));
        for group in alone.chunk_by(|a, b| a.0 == b.0) {
            let given = group[0].0.map(|cell| (cell != UNBOUND).then_some(cell));
            self.take_all(
                group,
                |_| group,
                |visit| finder.search(worker, given, visit),
            )?;
        }
        Ok(())
    }

    /// A constant that is not in the graph has no edges, and may yet match itself.
    fn stay_at_absent(&mut self, scan: &NamedPathScan) -> Result<()> {
        for seed in self.seeds.all_rows() {
            let given @ [source, target] = self.given(seed);
            if source != target && source.max(target) != UNBOUND {
                continue;
            }
            let source = source.min(target);
            let trace = &mut || {
                Ok(Walk {
                    source,
                    links: Vec::new(),
                    cost: 0,
                })
            };
            let tally = scan
                .question
                .tally
                .as_ref()
                .map(|it| Tally::of_empty_paths(1, it.len()));
            let found = match &tally {
                Some(tally) => Found::Tally([source; 2], tally),
                None => Found::Path([source; 2], trace),
            };
            self.emit([source; 2], found, &[(given, seed)])?;
        }
        Ok(())
    }

    /// Makes the rows for what `search` finds for the seeds of `group`, until all those are settled.
    /// `seeds_of` gives those that a path with some ends extends.
    fn take_all<'s>(
        &mut self,
        group: &[Seed],
        seeds_of: impl Fn([u32; 2]) -> &'s [Seed],
        search: impl FnOnce(&mut dyn FnMut(Found) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        let mut is_over = false;
        let outcome = search(&mut |found| match found {
            Found::Nothing => {
                self.maker.check_spilled(self.control)?;
                self.emitter.send_waiting()?;
                is_over = group
                    .iter()
                    .all(|&(_, seed)| self.settled.has(self.seeds, seed));
                if is_over { Err(cancelled()) } else { Ok(()) }
            }
            Found::Path(ends, _) | Found::Tally(ends, _) => match seeds_of(ends) {
                seeds if !seeds.is_empty() && self.admits(ends)? => self.emit(ends, found, seeds),
                _ => Ok(()),
            },
        });
        if is_over { Ok(()) } else { outcome }
    }

    #[inline]
    fn emit(&mut self, ends: [u32; 2], found: Found, seeds: &[Seed]) -> Result<()> {
        self.row.clear();
        self.row.extend(self.ends.iter().map(|&end| ends[end]));
        self.maker.push_cells(found, &mut self.row)?;
        for &(_, seed) in seeds {
            let mut cells = self.slots.iter().zip(&self.row);
            if cells.all(|(&slot, &cell)| [cell, UNBOUND].contains(&self.seeds.cell(slot, seed))) {
                self.emitter.push(seed, &self.row)?;
            }
        }
        Ok(())
    }
}
