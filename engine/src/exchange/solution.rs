//! Whether a target is a solution for a source, and if not, a matching that shows it.

use std::sync::Arc;

use parking_lot::Mutex;
use roaring::RoaringBitmap;
use wendb_query::mapping::Context;

use super::{Mapping, Target};
use crate::catalog::graph::Graph;
use crate::traverse::nodes::Nodes;
use crate::traverse::plan::Plan;
use crate::traverse::{Batch, Control, Limits, Run, Searcher};
use crate::{Cancel, Result, Term, traverse};

/// How many pairs are sorted at a time, so that those with one source share a search.
const SORTED_PAIRS: usize = 1 << 20;

/// A matching in the source that the target does not have.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lacking {
    /// Its steps, from the start of a rule to its end.
    pub matching: Vec<MatchedStep>,
    /// The place in those of one whose target path the target lacks.
    pub missing: usize,
}

/// One step of a matching.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MatchedStep {
    /// The node that it starts at, and the one that it leads to.
    pub ends: [Term; 2],
    /// How those are written in a statement.
    pub spellings: [String; 2],
    /// The path between them in the source.
    pub source: String,
    /// The path that must be between them in the target.
    pub target: String,
}

/// The first of `pairs`, which are nodes of `source`, that `plan` does not relate in its own graph.
fn first_missing(
    source: &Graph,
    plan: &Plan,
    pairs: &mut [[u32; 2]],
    control: &Arc<Control>,
) -> Result<Option<[u32; 2]>> {
    pairs.sort_unstable();
    let mut known = foldhash::HashMap::default();
    let mut twin = |node: u32| {
        if let Some(&twin) = known.get(&node) {
            return Ok(twin);
        }
        let twin = plan.graph.store.node(source.store.terms()?.get(node)?)?;
        known.insert(node, twin);
        Result::<_>::Ok(twin)
    };
    control.check()?;
    let shared = Run::new(
        plan,
        control.clone(),
        traverse::tuning(&plan.graph, &Limits::default()),
    );
    let mut searcher = Searcher::new(&shared);
    let program = plan.program(plan.path.root(), false);
    for run in pairs.chunk_by(|a, b| a[0] == b[0]) {
        let mut reached = RoaringBitmap::new();
        if let Some(start) = twin(run[0][0])?.filter(|_| !plan.is_refuted()) {
            match run {
                [[_, end]] => {
                    if let Some(end) = twin(*end)?
                        && searcher.connects(program, start, end)?
                    {
                        reached.insert(end);
                    }
                }
                _ => reached = to_bitmap(&searcher.reach(program, start, usize::MAX)?)?,
            }
        }
        for &pair in run {
            if !twin(pair[1])?.is_some_and(|end| reached.contains(end)) {
                return Ok(Some(pair));
            }
        }
    }
    Ok(None)
}

fn to_bitmap(nodes: &Nodes) -> Result<RoaringBitmap> {
    let mut all = RoaringBitmap::new();
    nodes.for_each_slice(|slice| {
        all.extend(slice);
        Ok(())
    })?;
    Ok(all)
}

/// The searches of one check.
struct Search<'a> {
    source: &'a Graph,
    /// By step, over the source.
    plans: Vec<Plan>,
    contexts: Vec<Context>,
    control: Arc<Control>,
}

impl Search<'_> {
    fn missing_pair(&self, step: usize, target: &Plan) -> Result<Option<[u32; 2]>> {
        let waiting = Mutex::new(Vec::new());
        let found = Mutex::new(Ok(None));
        let receive = |batch: Batch| {
            let mut pairs = {
                let mut waiting = waiting.lock();
                waiting.extend(batch.cells.as_chunks::<2>().0);
                if waiting.len() < SORTED_PAIRS {
                    return true;
                }
                std::mem::take(&mut *waiting)
            };
            match first_missing(self.source, target, &mut pairs, &self.control) {
                Ok(None) => true,
                outcome => {
                    *found.lock() = outcome;
                    false
                }
            }
        };
        // The search is stopped through its control, which the others must not share.
        let outcome = traverse::run(
            &self.plans[step],
            &Limits::default(),
            &self.control.sibling(),
            Some(&receive),
        );
        if let Some(pair) = found.into_inner()? {
            return Ok(Some(pair));
        }
        outcome.and_then(|_| {
            first_missing(
                self.source,
                target,
                &mut waiting.into_inner(),
                &self.control,
            )
        })
    }

    fn image(&self, step: usize, backward: bool, nodes: &RoaringBitmap) -> Result<RoaringBitmap> {
        let plan = &self.plans[step];
        if plan.is_refuted() {
            return Ok(RoaringBitmap::new());
        }
        self.control.check()?;
        let run = Run::new(
            plan,
            self.control.clone(),
            traverse::tuning(&plan.graph, &Limits::default()),
        );
        let program = plan.program(plan.path.root(), backward);
        let starts = Nodes::List(nodes.iter().collect());
        to_bitmap(&Searcher::new(&run).sweep(program, starts, usize::MAX)?)
    }

    /// The fewest steps that lead from `node`, which `step` has reached, to the end of its rule or
    /// back to its start; the farthest first.
    fn complete(&self, step: usize, node: u32, backward: bool) -> Result<Vec<(usize, [u32; 2])>> {
        let side = usize::from(backward);
        let mut seen = vec![RoaringBitmap::new(); self.plans.len()];
        let mut layers = vec![(step, RoaringBitmap::from([node]), 0)];
        let mut place = 0;
        // This ends, because the tests on `step` make sure that the rest of the rule matches.
        while !self.contexts[layers[place].0].at_end[side] {
            for &next in &self.contexts[layers[place].0].neighbours[side] {
                let new = self.image(next, backward, &layers[place].1)? - &seen[next];
                seen[next] |= &new;
                layers.extend((!new.is_empty()).then_some((next, new, place)));
            }
            place += 1;
        }
        let mut way = Vec::new();
        let mut here = layers[place].1.min().expect("no layer is empty");
        while place > 0 {
            let (step, _, parent) = layers[place];
            let before = (self.image(step, !backward, &RoaringBitmap::from([here]))?
                & &layers[parent].1)
                .min()
                .expect("it was reached from there");
            way.push((
                step,
                if backward {
                    [here, before]
                } else {
                    [before, here]
                },
            ));
            (here, place) = (before, parent);
        }
        Ok(way)
    }
}

impl Mapping {
    /// See [`Mapping::check`].
    pub(crate) fn find_lacking(
        &self,
        source: &Arc<Graph>,
        target: &Arc<Graph>,
        cancel: &Cancel,
    ) -> Result<Option<Lacking>> {
        let steps = &self.model().steps;
        let plans = self
            .guarded()
            .iter()
            .map(|path| self.plan(source, path.clone()))
            .collect::<Result<_>>()?;
        let search = Search {
            source,
            plans,
            contexts: self.model().contexts(),
            control: traverse::control(source, &Limits::cancelled_by(cancel)),
        };
        for (step, path) in Target::new(self, Some(source))
            .paths
            .into_iter()
            .enumerate()
        {
            let Some(pair) = search.missing_pair(step, &self.plan(target, path)?)? else {
                continue;
            };
            let before = search.complete(step, pair[0], true)?;
            let after = search.complete(step, pair[1], false)?;
            let missing = before.len();
            let matching = before
                .into_iter()
                .chain([(step, pair)])
                .chain(after.into_iter().rev())
                .map(|(step, [from, to])| {
                    Ok(MatchedStep {
                        ends: [source.term(from)?, source.term(to)?],
                        spellings: [source.spell(from)?, source.spell(to)?],
                        source: steps[step].source.to_string(),
                        target: steps[step].target.to_string(),
                    })
                });
            return Ok(Some(Lacking {
                matching: matching.collect::<Result<_>>()?,
                missing,
            }));
        }
        Ok(None)
    }
}
