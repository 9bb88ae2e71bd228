//! Any statement that reads, on its way from the algebra to an answer.

use std::sync::Arc;
use std::time::{Duration, Instant};

use wendb_query::Language;
use wendb_query::algebra::{Evidence, Form, Query};
use wendb_query::cypher::{Run, Statement};
use wendb_query::syntax::PathStatement;

use super::options::Through;
use crate::catalog::graph::Graph;
use crate::catalog::names::check_prefixes;
use crate::catalog::numbers;
use crate::catalog::statement::parse_query;
use crate::execute::{self, Request};
use crate::explain::{Analysis, Subject};
use crate::optimise::rules::{RULES, Rule};
use crate::optimise::{QueryPlan, cost};
use crate::traverse::{self, Control, Receiver, evidence, with_room_for};
use crate::{Diagnostic, Explanation, MappingClass, QueryOptions, Result, check};

/// The size of an answer, and the work that it took.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counted {
    /// The number of rows; for a yes or no, one or zero.
    pub rows: u64,
    /// The adjacency entries that were read.
    pub edges_read: u64,
}

/// A statement that is ready to run on one version of the graph.
pub struct Task {
    pub plan: QueryPlan,
    pub column_names: Vec<String>,
    pub language: Language,
    /// Whether it is worth a [trial](super::feed).
    pub looks_small: bool,
    /// Through a mapping, the warnings about its labels. Those in the plan are not the user's.
    mapping_warnings: Option<Vec<Diagnostic>>,
    /// Through a mapping that has nulls, the statement as it was written. On the representative,
    /// that also has the rows with nulls in them.
    with_nulls: Option<Query>,
    /// About the numbers in it that could also be nodes.
    number_warnings: Vec<Diagnostic>,
    planning_time: Duration,
}

#[cfg_attr(not(test), allow(unused_variables))]
fn rules(options: &QueryOptions) -> &[Rule] {
    #[cfg(test)]
    if let Some(rules) = &options.rules {
        return rules;
    }
    RULES
}

impl Task {
    /// Parses and plans `statement`, which must have no parameters.
    pub fn parse(graph: &Arc<Graph>, statement: &str, options: &QueryOptions) -> Result<Task> {
        if options.language == Language::Cypher {
            return Task::of_cypher(graph, &Statement::parse(statement)?, options);
        }
        let query = parse_query(statement, options.dialect())?;
        Task::new(graph, statement, query, options)
    }

    /// Lowers and plans `statement`, which must not write.
    pub fn of_cypher(
        graph: &Arc<Graph>,
        statement: &Statement,
        options: &QueryOptions,
    ) -> Result<Task> {
        let query = Run::new(statement, &options.parameters)?.query(&**graph)?;
        Task::new(graph, statement.text(), query, options)
    }

    /// `query` has the spans of `text`, and no parameters.
    pub fn new(
        graph: &Arc<Graph>,
        text: &str,
        query: Query,
        options: &QueryOptions,
    ) -> Result<Task> {
        with_room_for(query.parts(), || Task::prepare(graph, text, query, options))
    }

    fn prepare(
        graph: &Arc<Graph>,
        text: &str,
        mut query: Query,
        options: &QueryOptions,
    ) -> Result<Task> {
        let began = Instant::now();
        let control = traverse::control(graph, &options.limits);
        check_prefixes(&graph.prefixes, &query.context)?;
        let mut graph = graph.clone();
        let mut mapping_warnings = None;
        let mut with_nulls = None;
        if let Some(Through { mapping, create }) = &options.through {
            if options.language == Language::Cypher {
                return Err(
                    crate::Error::input("Cypher cannot be asked through a mapping")
                        .help("apply the mapping, and ask the database that it makes"),
                );
            }
            if mapping.class() != MappingClass::Full {
                let mut written = query.clone();
                written
                    .context
                    .prefixes
                    .splice(..0, mapping.model().prefixes.clone());
                with_nulls = Some(written);
            }
            let mut warnings;
            (query, warnings) = mapping.route(Some(&graph), query)?;
            if mapping.class() != MappingClass::Full {
                graph = mapping.representative(&graph, &options.limits, *create)?;
            }
            if mapping.class() == MappingClass::General {
                warnings.push(Diagnostic::new(
                    "the mapping is general, so these answers are certain, but there may be more",
                ));
            }
            mapping_warnings = Some(warnings);
        }
        let number_warnings = numbers::settle(&graph, &mut query)?;
        let interrupt = &|| control.check_user();
        let plan = QueryPlan::new(
            &graph,
            text,
            query,
            !options.untyped,
            rules(options),
            interrupt,
        )?;
        Ok(Task {
            column_names: columns(&plan.query),
            language: options.language,
            looks_small: cost::looks_small(&plan.root),
            plan,
            mapping_warnings,
            with_nulls,
            number_warnings,
            planning_time: began.elapsed(),
        })
    }

    /// Starts the clock for a run. The time that planning took counts against the timeout.
    pub fn control(&self, options: &QueryOptions) -> Arc<Control> {
        let mut limits = options.limits.clone();
        limits.spent = self.planning_time;
        traverse::control(self.graph(), &limits)
    }

    pub fn graph(&self) -> &Arc<Graph> {
        &self.plan.graph
    }

    /// Whether it begins with `COUNT`.
    pub fn is_count(&self) -> bool {
        self.plan.query.count
    }

    /// Whether its answer is a yes or a no.
    pub fn is_boolean(&self) -> bool {
        self.plan.query.is_boolean()
    }

    /// Whether its rows are edges.
    pub fn is_graph(&self) -> bool {
        self.plan.query.gives_edges()
    }

    /// Whether its rows hold terms. If not, it is enough to count them.
    pub fn has_terms(&self) -> bool {
        !self.is_count() && !self.column_names.is_empty()
    }

    pub fn warnings(&self) -> Result<Vec<Diagnostic>> {
        if self.language == Language::Cypher {
            let QueryPlan { text, query, .. } = &self.plan;
            let dead = match self.plan.is_typed && self.plan.has_dead_parts {
                true => with_room_for(self.plan.parts, || {
                    check::cypher::idle_parts(self.graph(), text, query)
                })?,
                false => Vec::new(),
            };
            return Ok(check::with_own_warnings(dead, query));
        }
        let given = self.mapping_warnings.as_deref();
        let find = || check::warnings(self.graph(), &self.plan.text, &self.plan.query, given);
        let mut warnings = with_room_for(self.plan.parts, find)?;
        warnings.extend_from_slice(&self.number_warnings);
        warnings.sort_by_key(|warning| warning.span().map(|span| span.start));
        Ok(warnings)
    }

    /// [`warnings`](Self::warnings) without those about the graph's names.
    pub fn warnings_about_text(&self) -> Result<Vec<Diagnostic>> {
        let QueryPlan { text, query, .. } = &self.plan;
        with_room_for(self.plan.parts, || {
            let mut warnings = self.number_warnings.clone();
            warnings.extend(check::merged_ways(Some(self.graph()), text, query)?);
            Ok(check::with_own_warnings(warnings, query))
        })
    }

    pub fn why_empty(&self) -> Result<Option<Diagnostic>> {
        let plan = &self.plan;
        // A bare path has been typed already, and is only typed again to be put into words.
        let is_satisfiable = plan.query.is_bare_path
            && plan
                .search()
                .is_some_and(|search| !search.plan.is_refuted());
        if !plan.is_typed || !plan.has_dead_parts || is_satisfiable {
            return Ok(None);
        }
        let why = |query| {
            with_room_for(plan.parts, || {
                check::why_empty(&plan.graph, &plan.text, query)
            })
        };
        let reason = why(&plan.query)?;
        match (&reason, &self.with_nulls) {
            (Some(reason), Some(with_nulls)) if why(with_nulls)?.is_none() => {
                Ok(Some(reason.clone().with_message(
                    "every match of this begins or ends at a null, a node that the mapping makes \
                     up, and a certain answer holds no null",
                )))
            }
            _ => Ok(reason),
        }
    }

    /// Hands the rows to `receiver` up to the limit, or counts all of them if there is none.
    pub fn run(
        &self,
        options: &QueryOptions,
        control: &Arc<Control>,
        receiver: Option<Receiver>,
    ) -> Result<Counted> {
        let request = Request {
            limits: &options.limits,
            control,
            receiver,
            parameters: &[],
            given: &[],
            is_trial: false,
            is_analyzed: false,
        };
        let outcome = execute::run(&self.plan, request)?;
        Ok(Counted {
            rows: outcome.rows,
            edges_read: outcome.edges_read(),
        })
    }

    pub fn count(&self, options: &QueryOptions) -> Result<Counted> {
        let control = self.control(options);
        self.run(options, &control, None)
    }

    pub fn explain(&self, options: &QueryOptions) -> Result<Explanation> {
        let spelled_out = self.spelled_out(options);
        self.explanation(spelled_out.as_ref().unwrap_or(&self.plan), None)
    }

    /// Runs it, and explains it with the work done since it `began`.
    pub fn analyze(&self, options: &QueryOptions, began: Instant) -> Result<Explanation> {
        let spelled_out = self.spelled_out(options);
        let plan = spelled_out.as_ref().unwrap_or(&self.plan);
        let control = self.control(options);
        let discard: Receiver = &|_| true;
        let is_limited = options.limits.rows.is_some() && !self.is_count();
        let request = Request {
            limits: &options.limits,
            control: &control,
            receiver: is_limited.then_some(discard),
            parameters: &[],
            given: &[],
            is_trial: false,
            is_analyzed: true,
        };
        let analysis = Analysis {
            outcome: execute::run(plan, request)?,
            time: began.elapsed(),
            limits: &options.limits,
        };
        self.explanation(plan, Some(&analysis))
    }

    fn explanation(&self, plan: &QueryPlan, analysis: Option<&Analysis>) -> Result<Explanation> {
        let subject = Subject {
            plan,
            analysis,
            why_empty: self.why_empty()?,
            warnings: self.warnings()?,
        };
        Explanation::new(subject)
    }

    /// For a path through a mapping, the same plan with the rewriting as its text, so that each
    /// step has words of its own.
    fn spelled_out(&self, options: &QueryOptions) -> Option<QueryPlan> {
        options.through.as_ref()?;
        let text = PathStatement::of(&self.plan.query)?.to_string();
        let query = wendb_query::parse_query(&text, Language::Native).ok()?;
        QueryPlan::new(
            self.graph(),
            &text,
            query,
            self.plan.is_typed,
            rules(options),
            &|| Ok(()),
        )
        .ok()
    }
}

fn columns(query: &Query) -> Vec<String> {
    let fixed: &[&str] = match &query.form {
        _ if query.count => &["count"],
        Form::Select(_) if let Some(names) = &query.context.column_names => return names.clone(),
        Form::Select(columns) => return columns.iter().map(ToString::to_string).collect(),
        Form::Ask => &[],
        Form::Construct(_) | Form::Describe(_) => &evidence::COLUMNS[1..],
        Form::Evidence(Evidence::Paths) if query.cost.is_some() => {
            &["source", "target", "length", "cost", "path"]
        }
        Form::Evidence(Evidence::Paths) => &["source", "target", "length", "path"],
        Form::Evidence(Evidence::Filt | Evidence::Full) => &evidence::COLUMNS,
    };
    fixed.iter().map(|&name| name.to_owned()).collect()
}
