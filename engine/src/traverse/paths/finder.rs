//! Choosing the end to search from, and the search that suits a question.

use foldhash::HashSet;
use wendb_query::algebra::PathMode;

use super::costs::{Cost, Pricing};
use super::every::DepthFirst;
use super::frontier::{Distance, Frontier};
use super::guide::Guide;
use super::lattice::{Keep, Lattice};
use super::pins::pinned_nodes;
use super::progress::Progress;
use super::scout::{Goal, Measure, Scout};
use super::tally::{Tallies, add_lattice};
use super::unfolding::Unfolding;
use super::{Found, Question, cheapest, ranked, shortest};
use crate::Result;
use crate::traverse::nodes::Nodes;
use crate::traverse::plan::Program;
use crate::traverse::worker::Worker;

/// Up to this many goals of one start are each searched for from both ends.
const MET_GOALS: usize = 8;

type Visit<'a> = &'a mut dyn FnMut(Found) -> Result<()>;

/// One thread's searches for the paths of one question. They share what they have read.
/// Whoever visits the paths may end a search with an error, and begin another.
pub struct PathFinder<'p> {
    question: Question,
    pricing: Pricing<'p>,
    measure: Measure,
    guide: Guide<'p>,
    /// These two are by the end that they start from, and are made when first needed.
    breadth_first: [Option<shortest::Search<'p>>; 2],
    unfoldings: [Option<Unfolding<'p>>; 2],
    depth_first: DepthFirst,
    lattice: Lattice,
    tallies: Option<Tallies<'p>>,
    progress: Progress,
}

impl<'p> PathFinder<'p> {
    /// The plan of `worker` must show paths, as that of `PATHS` does.
    pub fn new(worker: &Worker<'p>, question: Question) -> Result<Self> {
        let plan = worker.run.plan;
        let control = &worker.run.space.control;
        let pricing = Pricing::new(plan)?;
        let measure = Measure {
            arithmetic: pricing.arithmetic,
            has_costs: plan.request.cost.is_some(),
            bound: Distance {
                cost: question
                    .most_cost
                    .map_or(Cost::MAX, |it| pricing.at_least(it)),
                length: question.most_steps.unwrap_or(u32::MAX),
            },
        };
        let cheapest = cheapest::Search::new(worker, &pricing, measure.bound)?;
        Ok(PathFinder {
            question: question.clone(),
            pricing,
            measure,
            guide: Guide::new(cheapest, measure),
            breadth_first: [None, None],
            unfoldings: [None, None],
            depth_first: DepthFirst::new(&question, control.lease(0)?),
            lattice: Lattice::new(control.lease(0)?),
            tallies: question.tally.as_ref().map(|it| Tallies::new(plan, it)),
            progress: Progress::new(question, worker.work),
        })
    }

    /// Lets go of the cache's tables, before a time in which it is not used.
    pub fn release(&mut self) {
        self.guide
            .search
            .sides
            .iter_mut()
            .for_each(Frontier::release);
        self.breadth_first
            .iter_mut()
            .flatten()
            .for_each(shortest::Search::release);
        self.unfoldings
            .iter_mut()
            .flatten()
            .for_each(Unfolding::release);
        self.tallies.iter_mut().for_each(Tallies::release);
    }

    fn program(&self, from: usize) -> &'p Program {
        let plan = self.pricing.plan;
        plan.program(plan.path.root(), from == 1)
    }

    /// Whether one search from a node to this many `goals` is better than one to each.
    pub fn shares_search(&self, goals: usize) -> bool {
        goals > MET_GOALS && !matches!(self.question.mode, PathMode::Shortest(_))
    }

    /// That one search. It visits the paths that have `start` at their end `from`, and at the other
    /// one of `goals`, which are in order. It may visit some to other nodes too.
    pub fn search_among(
        &mut self,
        worker: &mut Worker<'p>,
        from: usize,
        start: u32,
        goals: Vec<u32>,
        visit: Visit,
    ) -> Result<()> {
        self.search_from(worker, from, start, &Goal::Among(goals), visit)
    }

    /// Visits the paths between the source and the target, where those are `given`.
    pub fn search(
        &mut self,
        worker: &mut Worker<'p>,
        given: [Option<u32>; 2],
        visit: Visit,
    ) -> Result<()> {
        if worker.run.plan.is_refuted() {
            return Ok(());
        }
        let is_closed = self.question.is_closed;
        let mut nodes_at = |end: usize| match given[end] {
            Some(node) => Ok(Some(Nodes::List(vec![node]))),
            None => pinned_nodes(worker, end),
        };
        let sources = nodes_at(0)?;
        let targets = if is_closed { None } else { nodes_at(1)? };
        let only_target = targets.as_ref().map_or(Ok(None), only_node)?;
        let (from, starts, goal) = match (sources, targets, only_target) {
            (Some(none), ..) | (_, Some(none), _) if none.is_empty() => return Ok(()),
            (Some(sources), _, Some(target)) if sources.len() == 1 => {
                (0, sources, Goal::Node(target))
            }
            (None, Some(targets), _) | (_, Some(targets), Some(_)) => (1, targets, Goal::Any),
            (Some(sources), ..) => (0, sources, Goal::Any),
            (None, None, _) => (0, worker.possible_starts(self.program(0))?, Goal::Any),
        };
        starts.for_each_slice(|starts| {
            starts.iter().try_for_each(|&start| match is_closed {
                true => self.search_from(worker, from, start, &Goal::Node(start), visit),
                false => self.search_from(worker, from, start, &goal, visit),
            })
        })
    }

    /// With one goal, it goes from the source.
    fn search_from(
        &mut self,
        worker: &mut Worker<'p>,
        from: usize,
        start: u32,
        goal: &Goal,
        visit: Visit,
    ) -> Result<()> {
        let mode = self.question.mode;
        if mode == PathMode::AnyShortest && worker.run.plan.look_back.is_empty() {
            return self.one_shortest(worker, from, start, goal, visit);
        }
        match *goal {
            Goal::Node(target) if mode.prefers_short() => {
                if !self.guide.meet(worker, [start, target])? {
                    return Ok(());
                }
            }
            _ if mode.prefers_short() => {
                self.guide.search.check_costs(worker, from, start, None)?;
                self.guide.forget();
                if let PathMode::Shortest(_) = mode {
                    return self.rank_toward(worker, from, start, visit);
                }
            }
            _ => self.guide.aim(worker, 1 - from, goal),
        }
        self.scout(worker, from, start, goal, visit)
    }

    fn one_shortest(
        &mut self,
        worker: &mut Worker<'p>,
        from: usize,
        start: u32,
        goal: &Goal,
        visit: Visit,
    ) -> Result<()> {
        let is_closed = self.question.is_closed;
        let on_path = &mut |ends, trace: super::Trace| visit(Found::Path(ends, trace));
        match *goal {
            Goal::Node(target) if self.measure.has_costs || !is_closed => self
                .guide
                .search
                .two_sided(worker, [start, target], on_path)?,
            _ if self.measure.has_costs => {
                self.guide.search.one_sided(worker, from, start, on_path)?
            }
            _ => {
                let program = self.program(from);
                let search = match &mut self.breadth_first[from] {
                    Some(search) => search,
                    none => none.insert(shortest::Search::new(worker, program, &self.pricing)?),
                };
                search.run(worker, start, is_closed, self.measure.bound.length, on_path)?
            }
        }
        Ok(())
    }

    /// `SHORTEST 3` with one end free. Each node there is searched from, so that all share one guide.
    fn rank_toward(
        &mut self,
        worker: &mut Worker<'p>,
        end: usize,
        node: u32,
        visit: Visit,
    ) -> Result<()> {
        let goal = Goal::Node(node);
        self.guide.aim(worker, end, &goal);
        self.guide.fund(worker, i64::MAX)?;
        let others = worker.reach(self.program(end), node, usize::MAX)?;
        others.for_each_slice(|others| {
            let mut others = others.iter();
            others.try_for_each(|&other| self.scout(worker, 1 - end, other, &goal, visit))
        })
    }

    /// Searches through the unfolding, once the guide is aimed.
    fn scout(
        &mut self,
        worker: &mut Worker<'p>,
        from: usize,
        start: u32,
        goal: &Goal,
        visit: Visit,
    ) -> Result<()> {
        let program = self.program(from);
        let unfolding = match &mut self.unfoldings[from] {
            Some(unfolding) => unfolding,
            none => none.insert(Unfolding::new(worker, program, Some(self.pricing.clone()))?),
        };
        unfolding.make_room();
        self.tallies
            .iter_mut()
            .for_each(|tallies| _ = tallies.take());
        let mut scout = Scout {
            worker,
            unfolding,
            guide: &mut self.guide,
            measure: self.measure,
            start,
            goal,
            tallies: self.tallies.as_mut(),
            progress: &mut self.progress,
            visit,
        };
        let lattice = &mut self.lattice;
        match self.question.mode {
            PathMode::AnyShortest => shortest_paths(&mut scout, lattice, Keep::One)?,
            PathMode::AllShortest => shortest_paths(&mut scout, lattice, Keep::Ties)?,
            PathMode::Shortest(wanted) => ranked::run(&mut scout, lattice, wanted)?,
            PathMode::Simple | PathMode::Trail => {
                // A path back to its start is a cycle, and a lattice knows of no bound.
                let may_be_plain = scout.tallies.is_some()
                    && !scout.is_only_goal(start)
                    && self.measure.bound == Distance::ENDLESS;
                if !(may_be_plain && tally_without_cycles(&mut scout, lattice)?) {
                    self.depth_first.run(&mut scout)?;
                }
            }
        }
        scout.finish()
    }
}

fn only_node(nodes: &Nodes) -> Result<Option<u32>> {
    let mut only = None;
    if nodes.len() == 1 {
        nodes.for_each_slice(|nodes| {
            only = only.or(nodes.first().copied());
            Ok(())
        })?;
    }
    Ok(only)
}

fn shortest_paths(scout: &mut Scout, lattice: &mut Lattice, keep: Keep) -> Result<()> {
    lattice.start(scout.begin()?, Distance::default(), keep);
    let mut reached = HashSet::default();
    let mut to_tally = Vec::new();
    while let Some(groups) = lattice.next_shortest(scout, &mut reached)? {
        match scout.tallies {
            Some(_) => to_tally.extend(groups),
            None => groups
                .iter()
                .try_for_each(|ends| lattice.report_paths(scout, ends))?,
        }
    }
    let is_free = |scout: &Scout, way, vertex| lattice.is_free(scout, way, vertex);
    if to_tally.is_empty() || add_lattice(scout, lattice, &to_tally.concat(), is_free)? {
        return Ok(());
    }
    to_tally
        .iter()
        .try_for_each(|ends| lattice.report_paths(scout, ends))
}

/// If the matches come to no node twice, each is simple and a trail. This then tallies them, and
/// says whether it did.
fn tally_without_cycles(scout: &mut Scout, lattice: &mut Lattice) -> Result<bool> {
    lattice.start(scout.begin()?, Distance::default(), Keep::All);
    let ends = lattice.next_ends(scout, None)?;
    add_lattice(scout, lattice, &ends, |_, _, _| true)
}
