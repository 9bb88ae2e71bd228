//! Joining a batch with `?source ?label ?target`: the edges of every label that the types allow.

use wendb_query::automaton::{Action, Hop};

use super::path::end_cells;
use crate::Result;
use crate::execute::batch::{Batch, Key};
use crate::execute::outlet::{Emitter, Outlet};
use crate::execute::pipeline::Runner;
use crate::optimise::{PathScan, Slot};
use crate::traverse::UNBOUND;
use crate::traverse::plan::Plan;

pub fn join<'a>(
    runner: &Runner<'_, 'a>,
    path: &'a PathScan,
    batch: &Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let constants = &runner.pipeline.execution.plan.constants;
    let searcher = &mut runner.cursor(path).searcher;
    let [sources, targets] = [0, 1].map(|end| end_cells(path, end, batch));
    let labels = path.label.map_or(&[][..], |slot| batch.column(slot));
    // A term that is no node has no edges.
    let can_match = |cell: u32| cell < constants.nodes || cell == UNBOUND;
    let rows: Vec<u32> = batch
        .all_rows()
        .filter(|&row| can_match(sources[row as usize]) && can_match(targets[row as usize]))
        .collect();

    let binding = Binding::of(path);
    let mut emitter = Emitter::new(outlet, batch, &binding.slots);
    for &hop in allowed_hops(&path.compiled().plan) {
        let label = constants.labels[hop.label() as usize];
        for &row in &rows {
            if labels
                .get(row as usize)
                .is_some_and(|&given| given != label && given != UNBOUND)
            {
                continue;
            }
            let (source, target) = (sources[row as usize], targets[row as usize]);
            let is_backward = source == UNBOUND && target != UNBOUND;
            let (hop, near, far) = match is_backward {
                true => (hop.reversed(), target, source),
                false => (hop, source, target),
            };
            let list = searcher.list(hop)?;
            let mut edges = 0;
            let mut follow = |node: u32| {
                let mut others = list.neighbours(node)?;
                if far != UNBOUND {
                    let found = others.binary_search(&far);
                    others = found.map_or(&[], |place| &others[place..=place]);
                }
                edges += others.len();
                others.iter().try_for_each(|&other| {
                    let edge = if is_backward {
                        [other, label, node]
                    } else {
                        [node, label, other]
                    };
                    binding
                        .cells(edge)
                        .map_or(Ok(()), |cells| emitter.push(row, &cells))
                })
            };
            let done = match near {
                UNBOUND => list.sources().iter().try_for_each(follow),
                node => follow(node),
            };
            searcher.count_edges(edges);
            done.and_then(|()| searcher.tick(1 + edges))?;
        }
        searcher.tick(rows.len())?;
    }
    emitter.finish()
}

/// The hops of a path that is one step.
pub fn allowed_hops(plan: &Plan) -> &[Hop] {
    let Action::Step(written) = &plan.path.automata[0].positions[0].action else {
        return &[];
    };
    let typing = plan.typing.as_ref();
    let narrowed = typing.and_then(|typing| typing.automata[0].positions[0].hops.as_ref());
    narrowed.unwrap_or(written)
}

/// How an edge's source, label and target go into slots. A variable may stand for two of them.
struct Binding {
    slots: Vec<Slot>,
    /// For each of the three, its place in `slots`, unless it is a constant.
    places: [Option<usize>; 3],
}

impl Binding {
    fn of(path: &PathScan) -> Binding {
        let mut slots = Vec::new();
        let places = [path.ends[0].slot(), path.label, path.ends[1].slot()].map(|slot| {
            let slot = slot?;
            if !slots.contains(&slot) {
                slots.push(slot);
            }
            slots.iter().position(|&known| known == slot)
        });
        Binding { slots, places }
    }

    /// A cell for each slot; `None` if `edge` would give one variable two values.
    #[inline]
    fn cells(&self, edge: [u32; 3]) -> Option<Key> {
        let mut cells = Key::new();
        for (place, cell) in self.places.into_iter().zip(edge) {
            match place.map(|place| cells.get(place)) {
                Some(Some(&earlier)) if earlier != cell => return None,
                Some(None) => cells.push(cell),
                _ => {}
            }
        }
        Some(cells)
    }
}
