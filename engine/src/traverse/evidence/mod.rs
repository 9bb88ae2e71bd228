//! Showing how a path matches: `PATHS`, and Fionda and Pirrò's `FILT` and `FULL`.

mod structure;

use std::sync::Arc;

use wendb_query::algebra::{Evidence, PathMode};
use wendb_query::automaton::{Action, Compiled, Condition, Operator};

use super::plan::Request;

use super::nodes::Nodes;
use super::output::Output;
use super::paths::{Found, Naming, PathFinder, Pricing, Question, StepProperty, Trace, Walk};
use super::plan::{Plan, Shape};
use super::worker::Worker;
use super::{Batch, Control, Limits, Outcome, Receiver};
use crate::catalog::absent::matches_itself;
use crate::catalog::graph::Graph;
use crate::catalog::names::Bound;
use crate::{Error, Result, Term, traverse};

/// The columns of `FILT` and `FULL`.
pub const COLUMNS: [&str; 4] = ["start", "source", "label", "target"];

/// Rows are sent this many at a time, once the first few are out.
const BATCH_ROWS: usize = 1024;

/// The structural graph of one start. Its edges are a source, a label and a target, the nearest
/// first.
pub struct Structure {
    pub start: u32,
    pub ends: Vec<u32>,
    pub edges: Vec<[u32; 3]>,
}

/// `FULL` is defined on the statement as written, so types must not prune it.
pub fn plan(graph: &Arc<Graph>, text: &str, request: Request, typed: bool) -> Result<Plan> {
    let kind = request.evidence.unwrap_or(Evidence::Paths);
    let plan = Plan::as_written(graph, text, request, typed && kind != Evidence::Full)?;
    if let Some(compared) = plan
        .look_back
        .comparisons
        .first()
        .filter(|_| kind != Evidence::Paths)
    {
        let error = Error::input(format_args!(
            "{} cannot show a step that reads `previous`",
            kind.keyword()
        ));
        return Err(error
            .at(compared.own.span)
            .help("ask for `PATHS`, or `PATH ?p TRAIL { … }`"));
    }
    let shown = &plan.path.automata[if kind == Evidence::Paths {
        plan.path.root()
    } else {
        0
    }..];
    for position in shown.iter().flat_map(|automaton| &automaton.positions) {
        let refused = match position.action {
            Action::Operator(operator) => Some(match plan.path.operators[operator] {
                Operator::Intersection(..) => "`&`",
                Operator::Difference(..) => "`except`",
                _ => "`~`",
            }),
            Action::Test(condition) if kind != Evidence::Paths => {
                beyond_nesting(&plan.path, condition)
            }
            _ => None,
        };
        if let Some(operator) = refused {
            let error = Error::input(format_args!(
                "{} cannot show {operator}, which no single walk matches",
                kind.keyword()
            ));
            return Err(error
                .at(position.span)
                .help("ask for each of its paths by itself"));
        }
    }
    Ok(plan)
}

fn beyond_nesting(path: &Compiled, condition: usize) -> Option<&'static str> {
    match &path.conditions[condition] {
        Condition::Loop(_) => Some("`&`"),
        Condition::Join { .. } => Some("a comparison of two paths"),
        Condition::Not(inner) => beyond_nesting(path, *inner),
        Condition::All(parts) | Condition::Any(parts) => {
            parts.iter().find_map(|&part| beyond_nesting(path, part))
        }
        _ => None,
    }
}

/// Which ends count for a start.
#[derive(Clone, Copy)]
enum Goal {
    Any,
    Start,
    Node(Option<u32>),
}

impl Goal {
    fn of(plan: &Plan) -> Goal {
        match (&plan.shape, plan.ends()[1]) {
            (Shape::Loops, _) => Goal::Start,
            (_, Some(target)) => Goal::Node(target.node),
            _ => Goal::Any,
        }
    }

    fn accepts(self, start: u32, end: u32) -> bool {
        match self {
            Goal::Any => true,
            Goal::Start => start == end,
            Goal::Node(target) => target == Some(end),
        }
    }
}

/// The nodes that may have something to show.
fn starts(worker: &mut Worker) -> Result<Nodes> {
    let (plan, space) = (worker.run.plan, &worker.run.space);
    match plan.ends() {
        _ if plan.is_refuted() => Ok(Nodes::default()),
        [Some(source), _] => Ok(Nodes::List(source.node.into_iter().collect())),
        _ if plan.request.evidence == Some(Evidence::Full) => Ok(space.nodes_of(space.all_bits()?)),
        [None, Some(target)] => target.node.map_or(Ok(Nodes::default()), |target| {
            worker.reach(plan.program(plan.path.root(), true), target, usize::MAX)
        }),
        [None, None] => worker.possible_starts(plan.program(plan.path.root(), false)),
    }
}

pub fn run(
    plan: &Plan,
    limits: &Limits,
    control: &Arc<Control>,
    receiver: Option<Receiver>,
) -> Result<Outcome> {
    let rows = if plan.request.evidence == Some(Evidence::Paths) {
        path_rows
    } else {
        edge_rows
    };
    traverse::run_with(plan, limits, control, receiver, rows)
}

fn edge_rows(worker: &mut Worker, output: &Output) -> Result<()> {
    let store = &worker.run.plan.graph.store;
    let labels = Arc::new(
        store
            .labels()
            .iter()
            .map(|label| Term::name(&label.name))
            .collect::<Vec<_>>(),
    );
    structure::for_each(worker, &mut |Structure { start, edges, .. }| {
        edges.chunks(BATCH_ROWS).try_for_each(|edges| {
            let cells = edges
                .iter()
                .flat_map(|&[source, label, target]| {
                    [start, source, store.node_count() + label, target]
                })
                .collect();
            output.send(
                Batch {
                    cells,
                    terms: labels.clone(),
                },
                COLUMNS.len(),
            )
        })
    })
}

/// `PATHS` is `PATH` with no mode: one shortest path for each pair.
fn for_each_path(worker: &mut Worker, mut visit: impl FnMut(Trace) -> Result<()>) -> Result<()> {
    let is_closed = matches!(worker.run.plan.shape, Shape::Loops);
    let question = Question::new("path", PathMode::AnyShortest, is_closed);
    PathFinder::new(worker, question)?.search(worker, [None; 2], &mut |found| match found {
        Found::Path(_, trace) => visit(trace),
        Found::Tally(..) | Found::Nothing => Ok(()),
    })
}

/// Sends rows of a source, a target, a length, a cost if one is asked for, and a path.
fn path_rows(worker: &mut Worker, output: &Output) -> Result<()> {
    let plan = worker.run.plan;
    let nodes = plan.graph.store.node_count();
    let pricing = Pricing::new(plan)?;
    let costs = plan.request.cost.as_ref();
    let mut costs = costs.map(|name| StepProperty::new(plan, Naming::Written(name.clone())));
    let width = 4 + usize::from(costs.is_some());
    let mut cost_of = |walk: &Walk| {
        costs
            .as_mut()
            .map(|it| pricing.shown_cost(walk, it))
            .transpose()
    };
    let send = |cells: &mut Vec<u32>, terms: &mut Vec<Term>| {
        let batch = Batch {
            cells: std::mem::take(cells),
            terms: Arc::new(std::mem::take(terms)),
        };
        output.send(batch, width)
    };
    let mut cells = Vec::new();
    let mut terms = Vec::new();

    let ends = || plan.ends().into_iter().flatten();
    if let Some(Bound { term, .. }) = ends().find(|end| end.node.is_none()) {
        if ends().all(|end| end.term == *term) && matches_itself(&plan.path, &plan.constants, term)
        {
            let empty = Walk {
                source: nodes,
                links: Vec::new(),
                cost: 0,
            };
            terms.extend([term.clone(), Term::integer(0)]);
            terms.extend(cost_of(&empty)?);
            terms.push(Term::string(term.to_string()));
            cells.push(nodes);
            cells.extend(nodes..nodes + terms.len() as u32);
        }
        return send(&mut cells, &mut terms);
    }

    let mut batch_rows = 1;
    for_each_path(worker, |walk| {
        if output.is_counting() {
            output.add_count(1);
            return Ok(());
        }
        let walk = walk()?;
        let first_term = nodes + terms.len() as u32;
        terms.push(Term::integer(walk.links.len() as u64));
        terms.extend(cost_of(&walk)?);
        terms.push(Term::string(walk.spelled(&plan.graph)?));
        cells.extend([walk.source, walk.target()]);
        cells.extend(first_term..nodes + terms.len() as u32);
        if cells.len() < width * batch_rows && walk.links.len() < BATCH_ROWS {
            return Ok(());
        }
        batch_rows = (2 * batch_rows).min(BATCH_ROWS);
        send(&mut cells, &mut terms)
    })?;
    send(&mut cells, &mut terms)
}

/// Visits what a `FILT`, `FULL` or `PATHS` finds as graphs: one for each start, or for `PATHS` each
/// pair.
pub fn for_each_structure(
    plan: &Plan,
    limits: &Limits,
    control: &Arc<Control>,
    visit: &mut dyn FnMut(Structure) -> Result<()>,
) -> Result<Outcome> {
    traverse::run_with(plan, limits, control, None, |worker, _| {
        match plan.request.evidence {
            Some(Evidence::Paths) => for_each_path(worker, |walk| {
                let walk = walk()?;
                visit(Structure {
                    start: walk.source,
                    ends: vec![walk.target()],
                    edges: walk.edges().collect(),
                })
            }),
            _ => structure::for_each(worker, visit),
        }
    })
}
