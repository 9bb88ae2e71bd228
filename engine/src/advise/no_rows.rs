//! What to tell someone whose statement has no rows. The types say what they can, and short runs
//! of parts of the statement say the rest.

use std::sync::Arc;

use wendb_query::algebra::{Expression, Form, Operator, Pattern, Query};
use wendb_value::Span;

use crate::catalog::graph::Graph;
use crate::check::{self, Basis, Repairs};
use crate::run::task::Task;
use crate::traverse::with_room_for_text;
use crate::{Check, Diagnostic, ErrorKind, Language, QueryOptions, Result};

/// A search for one row is given up after this many of its checks for cancellation. One comes
/// after each batch of rows, and after some thousands of edges.
const PROBE_CHECKS: u64 = 500;

/// The pattern that first had no rows is looked for only in a join of at most this many.
const MOST_JOINED: usize = 32;

/// Runs patterns as far as their first solution.
struct Prober<'a> {
    graph: &'a Arc<Graph>,
    options: QueryOptions,
}

impl<'a> Prober<'a> {
    fn new(graph: &'a Arc<Graph>, options: &QueryOptions) -> Self {
        let mut options = options.clone();
        options.through = None;
        options.limits.rows = None;
        options.limits.checks = Some(PROBE_CHECKS);
        Prober { graph, options }
    }

    /// Whether `pattern`, a part of `query`, has a solution. `None` if that takes long to tell.
    fn has_solution(&self, text: &str, query: &Query, pattern: &Pattern) -> Result<Option<bool>> {
        let ask = Query {
            context: query.context.clone(),
            pattern: pattern.clone(),
            form: Form::Ask,
            cost: None,
            count: false,
            is_bare_path: false,
        };
        let task = Task::new(self.graph, text, ask, &self.options);
        match task.and_then(|task| task.count(&self.options)) {
            Ok(counted) => Ok(Some(counted.rows > 0)),
            Err(error) => match error.kind() {
                ErrorKind::Timeout | ErrorKind::Limit | ErrorKind::Input => Ok(None),
                _ => Err(error),
            },
        }
    }

    fn repairs(&self, basis: Basis, text: &str) -> Result<Repairs> {
        let probe = |text: &str, query: &Query| {
            self.has_solution(text, query, where_clause(&query.pattern))
        };
        check::repairs(basis, text, self.options.dialect(), Some(&probe))
    }

    /// The first part of `pattern` after which there are no rows, given that it has none.
    fn first_without_rows(
        &self,
        text: &str,
        query: &Query,
        pattern: &Pattern,
    ) -> Result<Option<Diagnostic>> {
        let blame = |part: &Pattern, message| Ok(Some(Diagnostic::new(message).at(part.span)));
        let has_rows = |part: &Pattern| self.has_solution(text, query, part);
        match &pattern.operator {
            Operator::Join(inputs) if inputs.len() <= MOST_JOINED => {
                for (place, input) in inputs.iter().enumerate() {
                    let so_far = Operator::Join(inputs[..=place].to_vec());
                    match has_rows(&Pattern::new(so_far, pattern.span))? {
                        Some(true) => continue,
                        Some(false) => {}
                        None => break,
                    }
                    if place == 0 || has_rows(input)? == Some(false) {
                        return self.first_without_rows(text, query, input);
                    }
                    return blame(input, "this pattern matches none of the rows before it");
                }
                Ok(None)
            }
            Operator::Join(_) => Ok(None),
            Operator::Filter { input, condition } if has_rows(input)? != Some(false) => {
                let reason = Diagnostic::new("the patterns have rows, but none passes the filter");
                Ok(Some(reason.at(span_of(condition).unwrap_or(pattern.span))))
            }
            Operator::Minus { left, right } if has_rows(left)? != Some(false) => {
                blame(right, "this `MINUS` removes every row")
            }
            Operator::Union(_) => blame(pattern, "none of these alternatives has a match"),
            _ => match pattern.inputs().first() {
                Some(input) => self.first_without_rows(text, query, input),
                None if query.is_bare_path => blame(pattern, "this path has no match"),
                None => blame(pattern, "this pattern has no match"),
            },
        }
    }
}

/// Where `condition` is written, as far as its parts tell.
fn span_of(condition: &Expression) -> Option<Span> {
    match condition {
        Expression::And(parts) | Expression::Or(parts) => {
            parts.iter().filter_map(span_of).reduce(Span::to)
        }
        _ => condition.span(),
    }
}

/// `pattern` without what the statement makes of its solutions: groups, order and slices.
fn where_clause(pattern: &Pattern) -> &Pattern {
    let mut clause = check::aggregated_input(pattern).unwrap_or(pattern);
    while let Operator::Slice { input, .. }
    | Operator::Order { input, .. }
    | Operator::Project { input, .. }
    | Operator::Extend { input, .. }
    | Operator::Distinct(input) = &clause.operator
    {
        clause = input;
    }
    clause
}

/// See [`Snapshot::why_no_rows`](crate::Snapshot::why_no_rows).
pub fn why_no_rows(
    graph: &Arc<Graph>,
    statement: &str,
    options: &QueryOptions,
) -> Result<Option<Diagnostic>> {
    let task = Task::parse(graph, statement, options)?;
    let by_types = task.why_empty()?;
    if options.through.is_some() || options.untyped {
        return Ok(by_types);
    }
    with_room_for_text(statement, || {
        let prober = Prober::new(graph, options);
        let query = &task.plan.query;
        let clause = where_clause(&query.pattern);
        let reason = match by_types {
            None if prober.has_solution(statement, query, clause)? == Some(false) => {
                prober.first_without_rows(statement, query, clause)?
            }
            reason => reason,
        };
        let Some(reason) = reason else {
            return Ok(None);
        };
        let repairs = prober.repairs(Basis::Classes(graph), statement)?;
        Ok(Some(reason.with_help(repairs.help())))
    })
}

/// Types `statement`, and finds its repairs unless something is `assumed` of its variables.
pub fn check(
    graph: &Arc<Graph>,
    statement: &str,
    assumed: &[(&str, &str)],
    options: &QueryOptions,
) -> Result<Check> {
    // What Cypher means depends on the present data, and so a schema cannot speak for it.
    let basis = match options.language {
        Language::Cypher => Basis::Classes(graph),
        _ => Basis::of(graph)?,
    };
    with_room_for_text(statement, || {
        let mut check = check::check(basis, statement, options.dialect(), assumed)?;
        if assumed.is_empty() {
            check.take_repairs(Prober::new(graph, options).repairs(basis, statement)?);
        }
        Ok(check)
    })
}
