//! Any statement that reads, ready to run on one version of the graph.

use std::sync::Arc;
use std::time::Instant;

use wendb_query::syntax::pattern::Form;
use wendb_query::syntax::tree::{Evidence, Query};

use crate::catalog::graph::Graph;
use crate::catalog::statement::columns;
use crate::catalog::warnings::Doubt;
use crate::execute::Join;
use crate::traverse::plan::Plan;
use crate::traverse::{Control, Receiver, evidence};
use crate::{Counted, Diagnostic, Explanation, QueryOptions, Result, traverse};

pub enum Task {
    Path(Box<Plan>),
    Join(Box<Join>),
}

impl Task {
    pub fn new(
        graph: &Arc<Graph>,
        text: &str,
        query: Query,
        options: &QueryOptions,
    ) -> Result<Task> {
        if let Some(mapping) = &options.mapping {
            return mapping.task(graph, text, query, options);
        }
        Ok(match query {
            Query::Path(statement) if statement.evidence.is_some() => {
                Task::Path(evidence::plan(graph, text, statement, !options.untyped)?.into())
            }
            Query::Path(statement) => {
                Task::Path(Plan::new(graph, text, statement, !options.untyped)?.into())
            }
            Query::Selection(selection) => {
                Task::Join(Join::new(graph, text, selection, !options.untyped)?.into())
            }
        })
    }

    pub fn graph(&self) -> &Arc<Graph> {
        match self {
            Task::Path(plan) => &plan.graph,
            Task::Join(join) => &join.graph,
        }
    }

    /// Whether it begins with `COUNT`.
    pub fn is_count(&self) -> bool {
        match self {
            Task::Path(plan) => plan.statement.count,
            Task::Join(join) => join.selection.count,
        }
    }

    /// Whether its answer is a yes or a no.
    pub fn is_boolean(&self) -> bool {
        self.columns().is_empty()
            && !matches!(self, Task::Join(join) if join.selection.form != Form::Ask)
    }

    /// Whether its rows are edges.
    pub fn is_graph(&self) -> bool {
        !self.is_count()
            && match self {
                Task::Path(plan) => matches!(
                    plan.statement.evidence,
                    Some(Evidence::Filt | Evidence::Full)
                ),
                Task::Join(join) => matches!(join.selection.form, Form::Construct(_)),
            }
    }

    pub fn columns(&self) -> Vec<String> {
        let fixed: &[&str] = match self {
            _ if self.is_count() => &["count"],
            Task::Path(plan) => match plan.statement.evidence {
                None => return columns(&plan.statement),
                Some(Evidence::Paths) => &["source", "target", "length", "path"],
                Some(Evidence::Filt | Evidence::Full) => &evidence::COLUMNS,
            },
            Task::Join(join) => match &join.selection.form {
                Form::Ask => &[],
                Form::Select(columns) => return columns.clone(),
                Form::Construct(_) => &evidence::COLUMNS[1..],
            },
        };
        fixed.iter().map(|&name| name.to_owned()).collect()
    }

    pub fn warnings(&self) -> Result<Vec<Diagnostic>> {
        match self {
            Task::Path(plan) => plan.warnings(),
            Task::Join(join) => join.warnings(),
        }
    }

    /// For a statement whose labels were rewritten: those are not the user's to be warned of, but `warnings` are.
    pub fn replace_label_warnings(&mut self, warnings: Vec<Diagnostic>) {
        let mut lists = match self {
            Task::Path(plan) => vec![&mut plan.doubts],
            Task::Join(join) => join.doubts(),
        };
        lists
            .iter_mut()
            .for_each(|doubts| doubts.retain(|doubt| matches!(doubt, Doubt::NoNode(..))));
        lists[0].splice(..0, warnings.into_iter().map(Doubt::Worded));
    }

    pub fn why_empty(&self) -> Result<Option<Diagnostic>> {
        match self {
            Task::Path(plan) => plan.why_empty(),
            Task::Join(join) => join.why_empty(),
        }
    }

    /// Hands the rows to `receiver` up to the limit, or counts all of them if there is none.
    pub fn run(
        &self,
        options: &QueryOptions,
        control: &Arc<Control>,
        receiver: Option<Receiver>,
    ) -> Result<Counted> {
        Ok(match self {
            Task::Path(plan) => {
                let outcome = run_path(plan, options, control, receiver)?;
                Counted {
                    rows: outcome.rows,
                    edges_read: outcome.edges_read(),
                }
            }
            Task::Join(join) => {
                let (rows, work) = join.run(&options.limits, control, receiver)?;
                Counted {
                    rows,
                    edges_read: work.iter().map(|work| work.edges).sum(),
                }
            }
        })
    }

    pub fn count(&self, options: &QueryOptions) -> Result<Counted> {
        self.run(
            options,
            &traverse::control(self.graph(), &options.limits),
            None,
        )
    }

    /// Through a mapping, the same task with its rewriting as its text, so that each step has words of its own.
    fn spelled_out(&self, options: &QueryOptions) -> Option<Task> {
        let (Task::Path(plan), Some(_)) = (self, &options.mapping) else {
            return None;
        };
        let (text, options) = (
            plan.statement.to_string(),
            QueryOptions {
                mapping: None,
                ..options.clone()
            },
        );
        Task::new(
            &plan.graph,
            &text,
            wendb_query::parse(&text).ok()?,
            &options,
        )
        .ok()
    }

    pub fn explain(&self, options: &QueryOptions) -> Result<Explanation> {
        let sections = match self.spelled_out(options).as_ref().unwrap_or(self) {
            Task::Path(plan) => plan.sections(None),
            Task::Join(join) => join.sections(None),
        };
        Ok(Explanation::new(
            sections?,
            self.why_empty()?,
            self.warnings()?,
        ))
    }

    /// Runs it, and explains it with the work done since it `began`.
    pub fn analyze(&self, options: &QueryOptions, began: Instant) -> Result<Explanation> {
        let (control, discard): (_, Receiver) =
            (traverse::control(self.graph(), &options.limits), &|_| true);
        let receiver = options
            .limits
            .rows
            .filter(|_| !self.is_count())
            .map(|_| discard);
        let (mut sections, rows, edges, time) =
            match self.spelled_out(options).as_ref().unwrap_or(self) {
                Task::Path(plan) => {
                    let (outcome, time) = (
                        run_path(plan, options, &control, receiver)?,
                        began.elapsed(),
                    );
                    let mut sections = plan.sections(Some(&outcome.counters))?;
                    if outcome.rows == 0 && options.limits.rows != Some(0) {
                        sections
                            .extend(plan.death(&control)?.map(|place| ("died out", vec![place])));
                    }
                    (sections, outcome.rows, outcome.edges_read(), time)
                }
                Task::Join(join) => {
                    let ((rows, work), time) = (
                        join.run(&options.limits, &control, receiver)?,
                        began.elapsed(),
                    );
                    let mut sections = join.sections(Some(&work))?;
                    let walked = traverse::if_it_fits(
                        join.walk_edges(&traverse::control(self.graph(), &options.limits)),
                    )?
                    .flatten();
                    sections.extend(walked.map(|edges| {
                        (
                            "walk",
                            vec![format!(
                                "A_O reads {} edges, and the naive walk {}",
                                edges.adaptive, edges.naive
                            )],
                        )
                    }));
                    (
                        sections,
                        rows,
                        work.iter().map(|work| work.edges).sum(),
                        time,
                    )
                }
            };
        sections.push((
            "ran",
            vec![format!("{rows} rows, {edges} edges read, {time:.2?}")],
        ));
        Ok(Explanation::new(
            sections,
            self.why_empty()?,
            self.warnings()?,
        ))
    }
}

fn run_path(
    plan: &Plan,
    options: &QueryOptions,
    control: &Arc<Control>,
    receiver: Option<Receiver>,
) -> Result<traverse::Outcome> {
    if plan.statement.evidence.is_some() {
        evidence::run(plan, &options.limits, control, receiver)
    } else {
        traverse::run(plan, &options.limits, control, receiver)
    }
}
