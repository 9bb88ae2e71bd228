//! Reading one version of a database.

use std::sync::Arc;
use std::time::Instant;

use crate::graph::Graph;
use crate::plan::Plan;
use crate::{Cancel, Check, Explanation, QueryOptions, Result, Rows, Schema, Stats, Validation, eval, schema};

/// One version of a database, which later writes do not change. Cheap to clone.
#[derive(Clone)]
pub struct Snapshot(pub(crate) Arc<Graph>);

/// The size of an answer, and the work that it took.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counted {
    /// The number of rows; for a yes or no, one or zero.
    pub rows: u64,
    /// The adjacency entries that were read.
    pub edges_read: u64,
}

impl Counted {
    pub(crate) fn of(plan: &Plan, options: &QueryOptions) -> Result<Counted> {
        let outcome = eval::run(plan, options, &eval::control(plan, options), None)?;
        Ok(Counted { rows: outcome.rows, edges_read: outcome.edges_read() })
    }
}

impl Snapshot {
    fn plan(&self, statement: &str, options: &QueryOptions) -> Result<Plan> {
        Plan::new(&self.0, statement, crate::prepared::parse(statement)?, !options.untyped)
    }

    /// Runs a statement.
    pub fn query(&self, statement: &str) -> Result<Rows> {
        self.query_with(statement, &QueryOptions::new())
    }

    /// Runs a statement with options.
    pub fn query_with(&self, statement: &str, options: &QueryOptions) -> Result<Rows> {
        Rows::start(self.plan(statement, options)?, options)
    }

    /// Does what `COUNT` does, whether or not the statement begins with it.
    pub fn count(&self, statement: &str) -> Result<u64> {
        Ok(self.count_with(statement, &QueryOptions::new())?.rows)
    }

    /// [`count`](Self::count) with options, of which the limit has no effect.
    pub fn count_with(&self, statement: &str, options: &QueryOptions) -> Result<Counted> {
        Counted::of(&self.plan(statement, options)?, options)
    }

    /// Types and plans a statement without running it.
    pub fn explain(&self, statement: &str, options: &QueryOptions) -> Result<Explanation> {
        self.plan(statement, options)?.explain(None)
    }

    /// Runs a statement, discarding its rows, and explains it with the work done at each step.
    pub fn analyze(&self, statement: &str, options: &QueryOptions) -> Result<Explanation> {
        let began = Instant::now();
        let plan = self.plan(statement, options)?;
        let discard: eval::Receiver = &|_| true;
        let receiver = options.limit.filter(|_| !plan.statement.count).map(|_| discard);
        let outcome = eval::run(&plan, options, &eval::control(&plan, options), receiver)?;
        plan.explain(Some((&outcome, began.elapsed())))
    }

    /// Types a statement without running it: by the declared schema if the graph conforms to one,
    /// and otherwise by the graph's classes.
    pub fn check(&self, statement: &str) -> Result<Check> {
        schema::check_stored(&self.0, statement)
    }

    /// The declared schema.
    pub fn schema(&self) -> Result<Option<Schema>> {
        Ok(self.0.declared()?.map(|declared| declared.schema.clone()))
    }

    /// The schema that the graph's classes amount to. The graph conforms to it.
    pub fn inferred_schema(&self) -> Result<Schema> {
        schema::inferred(&self.0)
    }

    /// Gives every node the types of `schema` that it can have, and finds those that have none.
    pub fn validate(&self, schema: &Schema) -> Result<Validation> {
        Validation::run(self.0.clone(), schema, None, &Cancel::new())
    }

    /// The graph's size, labels and types.
    pub fn stats(&self) -> Result<Stats> {
        Stats::of(&self.0)
    }
}

impl std::fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Snapshot").field("nodes", &self.0.store.live_nodes()).finish_non_exhaustive()
    }
}
