//! Running a statement whose answer is a graph, and going through its starts, ends and edges.

use foldhash::HashSet;
use wendb_query::algebra::Form;

use crate::catalog::graph::Graph;
use crate::run::task::Task;
use crate::traverse::control::cancelled;
use crate::traverse::evidence::{self, Structure};
use crate::traverse::plan::Plan;
use crate::{Diagnostic, Error, QueryOptions, Result, Rows, Term, traverse};

/// What an edge takes in the set of those that have been seen.
const SEEN_EDGE_BYTES: usize = 32;

/// One piece of an answer. The ends and edges after a start are that start's.
pub enum Found {
    Start(Term),
    End(Term),
    Edge {
        source: Term,
        label: String,
        target: Term,
        records: Vec<wendb_storage::Record>,
    },
}

/// What becomes of an edge that several starts have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SharedEdges {
    /// It comes after each of them.
    Repeated,
    /// It comes once. No end comes.
    Merged,
}

/// How a reading went.
pub struct Outcome {
    /// False if the limit left edges out.
    pub is_whole: bool,
    pub warnings: Vec<Diagnostic>,
}

/// Whether the edges of the answer are the database's own, and so may have records.
pub fn has_stored_edges(task: &Task, options: &QueryOptions) -> bool {
    let is_found = matches!(task.plan.query.form, Form::Evidence(_) | Form::Describe(_));
    is_found && options.through.is_none() && task.graph().store.record_count() > 0
}

/// Runs `task`, which was planned on `graph`. The limit of `options` is on edges.
pub fn read(
    graph: &Graph,
    task: Task,
    options: &QueryOptions,
    shared: SharedEdges,
    visit: &mut dyn FnMut(Found) -> Result<()>,
) -> Result<Outcome> {
    let mut warnings = task.warnings()?;
    let is_new = |reason: &Diagnostic| warnings.iter().all(|known| known.span() != reason.span());
    warnings.extend(task.why_empty()?.filter(is_new));
    let mut options = options.clone();
    let mut reader = Reader {
        graph,
        has_records: has_stored_edges(&task, &options),
        room: options.limits.rows.take().unwrap_or(u64::MAX),
        is_whole: true,
        visit,
    };
    match (&task.plan.query.form, task.plan.search()) {
        (Form::Evidence(_), Some(search)) if !task.is_count() => {
            reader.read_structures(&search.plan, &options, shared)?
        }
        _ if task.is_graph() => reader.read_rows(Rows::start(task, &options)?)?,
        _ => {
            return Err(Error::input("this statement's answer is rows, not a graph")
                .help("begin it with `FILT`, `FULL`, `PATHS` or `CONSTRUCT`"));
        }
    }
    Ok(Outcome {
        is_whole: reader.is_whole,
        warnings,
    })
}

struct Reader<'a> {
    graph: &'a Graph,
    has_records: bool,
    /// How many more edges the limit allows.
    room: u64,
    is_whole: bool,
    visit: &'a mut dyn FnMut(Found) -> Result<()>,
}

impl Reader<'_> {
    fn edge(&mut self, source: Term, label: String, target: Term) -> Result<()> {
        let records = match self.has_records {
            true => self.graph.stored_records(&source, &label, &target)?,
            false => Vec::new(),
        };
        (self.visit)(Found::Edge {
            source,
            label,
            target,
            records,
        })
    }

    /// For a `CONSTRUCT` or a `DESCRIBE`, whose rows are edges.
    fn read_rows(&mut self, rows: Rows) -> Result<()> {
        for row in rows {
            let edge = <[Term; 3]>::try_from(row?.into_terms());
            let Some([source, label, target]) = edge.ok().filter(|_| self.room > 0) else {
                self.is_whole = false;
                break;
            };
            self.edge(source, label.text().to_owned(), target)?;
            self.room -= 1;
        }
        Ok(())
    }

    /// For `FILT`, `FULL` or `PATHS`, where the kernels give a start's edges in one or more pieces.
    fn read_structures(
        &mut self,
        plan: &Plan,
        options: &QueryOptions,
        shared: SharedEdges,
    ) -> Result<()> {
        let control = traverse::control(self.graph, &options.limits);
        let mut lease = control.lease(0)?;
        let mut seen = HashSet::default();
        let mut latest_start = None;
        let mut take = |mut piece: Structure| {
            let is_new_start = latest_start.replace(piece.start) != Some(piece.start);
            match shared {
                SharedEdges::Merged => piece.ends.clear(),
                SharedEdges::Repeated if is_new_start => seen.clear(),
                SharedEdges::Repeated => {}
            }
            piece.edges.retain(|&edge| seen.insert(edge));
            lease.resize(SEEN_EDGE_BYTES * seen.len())?;
            // A start without edges takes room too.
            let least_room = u64::from(is_new_start && shared == SharedEdges::Repeated);
            let needed = least_room.max(piece.edges.len() as u64);
            self.is_whole = needed <= self.room;
            if is_new_start && self.room > 0 {
                (self.visit)(Found::Start(self.graph.term(piece.start)?))?;
            }
            self.read_piece(piece)?;
            self.room = self.room.saturating_sub(needed);
            if self.is_whole {
                Ok(())
            } else {
                Err(cancelled())
            }
        };
        let done = evidence::for_each_structure(plan, &options.limits, &control, &mut take);
        if self.is_whole {
            done.map(drop)
        } else {
            Ok(())
        }
    }

    /// Visits as many edges of `piece` as there is room for, and the ends that lie on those.
    fn read_piece(&mut self, mut piece: Structure) -> Result<()> {
        let graph = self.graph;
        if !self.is_whole {
            piece.edges.truncate(self.room as usize);
            let shown: HashSet<u32> = piece
                .edges
                .iter()
                .flat_map(|&[source, _, target]| [source, target])
                .collect();
            piece.ends.retain(|end| shown.contains(end));
        }
        for end in piece.ends {
            (self.visit)(Found::End(graph.term(end)?))?;
        }
        for [source, label, target] in piece.edges {
            let label = graph.store.labels()[label as usize].name.clone();
            self.edge(graph.term(source)?, label, graph.term(target)?)?;
        }
        Ok(())
    }
}
