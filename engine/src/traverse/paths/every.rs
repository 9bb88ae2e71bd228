//! Every simple path or trail from one start, depth first.
//!
//! Left to itself, such a search goes off on one very long path and tries all its endings. So it goes
//! in *rounds*, each of which allows more steps and reports only the paths that the last did not.
//! Short paths then come first, which is what a `LIMIT` wants. Each round is to do about twice the
//! work of the last, so together they cost little more than that.

use std::ops::RangeInclusive;

use wendb_query::algebra::PathMode;

use super::Question;
use super::frontier::Distance;
use super::held_path::HeldPath;
use super::progress::Round;
use super::scout::Scout;
use super::unfolding::Position;
use crate::Result;
use crate::traverse::control::Lease;

/// The guide gets one part in this many of the work. Its own work is the slower kind.
const GUIDE_SHARE: i64 = 4;

/// What a round has met.
#[derive(Default)]
struct Sightings {
    /// If it has left out paths for being too long, the fewest steps that one of those can have.
    least_left_out: Option<u32>,
    /// Whether a path could have come back to one of its nodes.
    has_cycle: bool,
}

pub struct DepthFirst {
    path: HeldPath,
    /// Whether the last search was quick.
    was_quick: bool,
    /// Whether each round has only one length.
    is_by_length: bool,
}

impl DepthFirst {
    /// For the simple paths or the trails that `question` asks for.
    pub fn new(question: &Question, lease: Lease) -> Self {
        DepthFirst {
            path: HeldPath::new(question.mode == PathMode::Simple, lease),
            is_by_length: question.is_by_length,
            was_quick: false,
        }
    }

    pub fn run(&mut self, scout: &mut Scout) -> Result<()> {
        let start = scout.begin()?;
        if scout.is_end(start) {
            scout.report(&[], 0)?;
        }
        let began = scout.worker.work;
        let quick_work = scout.worker.run.tuning.quick_work;
        let paths_before = scout.progress.paths;
        // Rounds would only slow down each of many small searches that have a bound anyway.
        let needs_rounds =
            self.is_by_length || !self.was_quick || scout.measure.bound.length == u32::MAX;
        let mut lengths = 1..=if needs_rounds { 1 } else { u32::MAX };
        let mut more_steps: u32 = 1;
        let mut last_work = 0;
        scout.progress.rounds.clear();
        loop {
            let before = scout.worker.work;
            let sightings = self.round(scout, start, &lengths)?;
            let Some(least_left_out) = sightings.least_left_out else {
                self.was_quick = scout.worker.work - began < quick_work;
                return Ok(());
            };
            let steps = *lengths.end();
            if scout.progress.paths > paths_before {
                let work = scout.worker.work - began;
                scout.progress.rounds.push(Round { steps, work });
            }
            let work = scout.worker.work - before;
            if self.is_by_length {
                more_steps = 1;
            } else if work >= quick_work && !sightings.has_cycle {
                // Without cycles every path can be finished, so one last round may take them all.
                more_steps = u32::MAX;
            } else if work < 2 * last_work {
                more_steps = more_steps.saturating_mul(2).min(steps / 2).max(1);
            } else if work > 4 * last_work {
                more_steps = more_steps.div_ceil(4);
            }
            last_work = work;
            lengths = steps + 1..=steps.saturating_add(more_steps).max(least_left_out);
        }
    }

    /// Reports the paths that have one of these `lengths`.
    fn round(
        &mut self,
        scout: &mut Scout,
        start: Position,
        lengths: &RangeInclusive<u32>,
    ) -> Result<Sightings> {
        let path = &mut self.path;
        let mut sightings = Sightings::default();
        // After this much work without a match, it checks whether the path has blocked its own way.
        let mut patience = scout.worker.run.tuning.quick_work / 4;
        let mut last_match = scout.worker.work;
        path.clear();
        let work = path.stop_at(scout, start, Distance::default())?;
        scout.fund_guide(work / GUIDE_SHARE)?;
        while let Some(stride) = path.next_stride() {
            let (distance, estimate) = (stride.distance, stride.estimate);
            let position = scout.arrive(stride)?;
            let is_back = path.has_visited(scout, position);
            sightings.has_cycle |= is_back;
            if is_back && !path.may_come_back(scout, stride.onward.by)? {
                continue;
            }
            if estimate.length > *lengths.end() {
                let least = sightings.least_left_out.get_or_insert(estimate.length);
                *least = estimate.length.min(*least);
                continue;
            }
            path.moves.push(stride.onward.by);
            if scout.is_end(position) {
                if distance.length >= *lengths.start() {
                    scout.report(&path.moves, 0)?;
                }
                last_match = scout.worker.work;
            }
            if path.must_end_at(scout, position) {
                path.moves.pop();
                continue;
            }
            let work = path.stop_at(scout, position, distance)?;
            scout.fund_guide(work / GUIDE_SHARE)?;
            if scout.worker.work - last_match > patience {
                if !path.leave_dead_end(scout, patience)? {
                    patience = patience.saturating_mul(2);
                }
                last_match = scout.worker.work;
            }
        }
        Ok(sightings)
    }
}
