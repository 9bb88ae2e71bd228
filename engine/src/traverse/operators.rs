//! The operators between automata: `&`, `except`, `~`, large counters and `previous`.
//!
//! The first three compare what two paths reach from one and the same node, so they run node by
//! node. The others distribute over their starts, and so run on a whole set at once.

use wendb_query::automaton::Operator;

use super::nodes::{Nodes, Visited};
use super::plan::Program;
use super::worker::Worker;
use crate::Result;

/// Up to this many candidates are checked by searching from both ends, when the other side of an
/// intersection or difference turns out to reach far.
const CHECKED_CANDIDATES: usize = 16;

impl Worker<'_> {
    /// Where `operator` leads from `node`.
    pub fn apply_at(&mut self, operator: usize, backward: bool, node: u32) -> Result<Nodes> {
        let plan = self.run.plan;
        let space = &self.run.space;
        let program = |automaton| plan.program(automaton, backward);
        match plan.path.operators[operator] {
            Operator::Intersection(left, right) => {
                let [near, far] = plan.smaller_first(operator, [left, right]);
                let candidates = self.reach(program(near), node, usize::MAX)?;
                self.sift(candidates, program(far), node, true)
            }
            Operator::Difference(kept, removed) => {
                let candidates = self.reach(program(kept), node, usize::MAX)?;
                self.sift(candidates, program(removed), node, false)
            }
            Operator::Complement(removed) => {
                self.tick(space.words())?;
                let removed = self.reach(program(removed), node, usize::MAX)?;
                space
                    .nodes_of(space.all_bits()?)
                    .retain(&removed, false, space)
            }
            Operator::Repeat(body, min, max) => {
                self.repeat(program(body), Nodes::List(vec![node]), min, max)
            }
            Operator::Chained { .. } => self.apply(operator, backward, Nodes::List(vec![node])),
        }
    }

    /// Where `operator` leads from any of `nodes`.
    pub fn apply(&mut self, operator: usize, backward: bool, nodes: Nodes) -> Result<Nodes> {
        let plan = self.run.plan;
        let space = &self.run.space;
        match plan.path.operators[operator] {
            Operator::Repeat(body, min, max) => {
                self.repeat(plan.program(body, backward), nodes, min, max)
            }
            Operator::Chained { body, is_inverted } => {
                self.follow_chain(plan.program(body, backward != is_inverted), &nodes)
            }
            Operator::Complement(removed) => {
                // `~p` from a set leaves out only the nodes that `p` reaches from every member. A
                // few members usually shrink that to nothing.
                let removed = plan.program(removed, backward);
                let mut common = None::<Nodes>;
                nodes.for_each_slice(|nodes| {
                    for &node in nodes {
                        common = Some(match common.take() {
                            Some(common) => self.sift(common, removed, node, true)?,
                            None => self.reach(removed, node, usize::MAX)?,
                        });
                    }
                    Ok(())
                })?;
                common.map_or(Ok(Nodes::default()), |common| {
                    space
                        .nodes_of(space.all_bits()?)
                        .retain(&common, false, space)
                })
            }
            _ => self.gather(&nodes, |worker, node, all| {
                let targets = worker.apply_at(operator, backward, node)?;
                all.append(&targets)?;
                worker.recycle(targets);
                Ok(())
            }),
        }
    }

    /// Every node where `operator` can start, and maybe more.
    pub fn operator_starts(&mut self, operator: usize, backward: bool) -> Result<Nodes> {
        let plan = self.run.plan;
        let space = &self.run.space;
        match plan.path.operators[operator] {
            Operator::Intersection(left, right) => {
                let left = self.possible_starts(plan.program(left, backward))?;
                left.retain(
                    &self.possible_starts(plan.program(right, backward))?,
                    true,
                    space,
                )
            }
            Operator::Difference(only, _) | Operator::Repeat(only, 1.., _) => {
                self.possible_starts(plan.program(only, backward))
            }
            Operator::Chained { body, is_inverted } => {
                self.possible_starts(plan.program(body, backward != is_inverted))
            }
            Operator::Complement(_) | Operator::Repeat(..) => Ok(space.nodes_of(space.all_bits()?)),
        }
    }

    /// The `candidates` that `program` leads to from `node` if `keep`, or those that it does not.
    fn sift(
        &mut self,
        mut candidates: Nodes,
        program: &Program,
        node: u32,
        keep: bool,
    ) -> Result<Nodes> {
        if let Nodes::List(list) = &mut candidates {
            let few = list.len() <= CHECKED_CANDIDATES;
            let patience = if few {
                self.run.tuning.heavy_nodes
            } else {
                self.run.tuning.walk_nodes
            };
            let settled = list.is_empty()
                || self.with_walker(program, |worker, walker| {
                    let complete = walker.walk(worker, program, node, usize::MAX, patience)?;
                    if complete {
                        walker.retain_found(list, keep);
                    }
                    Ok(complete)
                })?;
            if settled {
                return Ok(candidates);
            }
            if few {
                let mut kept = Vec::new();
                for &candidate in list.iter() {
                    kept.extend(
                        (self.connects(program, node, candidate)? == keep).then_some(candidate),
                    );
                }
                return Ok(Nodes::List(kept));
            }
        }
        let reached = self.reach(program, node, usize::MAX)?;
        candidates.retain(&reached, keep, &self.run.space)
    }

    /// Where one match of `body` leads from `nodes`.
    fn once(&mut self, body: &Program, nodes: Nodes) -> Result<Nodes> {
        match &nodes {
            Nodes::List(list) if list.len() == 1 => {
                let only = list[0];
                self.recycle(nodes);
                self.reach(body, only, usize::MAX)
            }
            _ => self.sweep(body, nodes, usize::MAX),
        }
    }

    /// Where from `min` to `max` matches of `body` in a row lead from `nodes`.
    fn repeat(&mut self, body: &Program, mut nodes: Nodes, min: u32, max: u32) -> Result<Nodes> {
        let space = &self.run.space;
        // The first `min` rounds must be taken exactly, so a node that was seen before cannot be
        // skipped. But the sets of nodes repeat sooner or later, and Brent's method finds their
        // period against a checkpoint taken at each power of two.
        let mut left = min;
        let mut since = 0;
        let mut stride = 4;
        let mut checkpoint: Option<(Nodes, u64)> = None;
        while left > 0 && !nodes.is_empty() {
            nodes = self.once(body, nodes)?;
            (left, since) = (left - 1, since + 1);
            let size = nodes.len();
            if let Some((earlier, _)) = checkpoint
                .as_ref()
                .filter(|(_, earlier_size)| *earlier_size == size)
                && match &nodes {
                    Nodes::List(list) if size == 1 => earlier.contains(list[0]),
                    _ => nodes.duplicate()?.retain(earlier, false, space)?.is_empty(),
                }
            {
                left %= since;
            }
            if since == stride {
                (checkpoint, since, stride) = (
                    Some((nodes.duplicate()?, size)),
                    0,
                    stride.saturating_mul(2),
                );
            }
            self.tick(16)?;
        }
        if min == max {
            return Ok(nodes);
        }
        // After `min` rounds any number up to `max` will do, so a breadth-first search finds the
        // rest.
        let mut reached = Visited::default();
        let mut frontier = reached.admit(nodes, space)?;
        for _ in min..max {
            if frontier.is_empty() {
                break;
            }
            frontier = reached.admit(self.once(body, frontier)?, space)?;
        }
        Ok(reached.into_nodes(space))
    }
}
