//! Reading one version of a database.

use std::sync::Arc;
use std::time::Instant;

use crate::advise::no_rows;
use crate::catalog::graph::Graph;
use crate::catalog::schema;
use crate::run::generic::GenericPlans;
use crate::run::task::Task;
use crate::traverse::with_room_for_text;
use crate::{
    Check, Counted, Explanation, ExportFormat, Exported, OutputSchema, QueryOptions, Result, Rows,
    Schema, Stats, TypeLink, Validation, ValidationOptions, WalkEdges, check,
};

/// One version of a database, which later writes do not change. Cheap to clone.
#[derive(Clone)]
pub struct Snapshot(pub(crate) Arc<Graph>, pub(super) Arc<GenericPlans>);

impl Snapshot {
    pub(crate) fn new(graph: Arc<Graph>) -> Snapshot {
        Snapshot(graph, Arc::default())
    }

    /// Runs a statement.
    pub fn query(&self, statement: &str) -> Result<Rows> {
        self.query_with(statement, &QueryOptions::new())
    }

    /// Runs a statement with options.
    pub fn query_with(&self, statement: &str, options: &QueryOptions) -> Result<Rows> {
        Rows::start(Task::parse(&self.0, statement, options)?, options)
    }

    /// Does what `COUNT` does, whether or not the statement begins with it.
    pub fn count(&self, statement: &str) -> Result<u64> {
        Ok(self.count_with(statement, &QueryOptions::new())?.rows)
    }

    /// [`count`](Self::count) with options, of which the limit has no effect.
    pub fn count_with(&self, statement: &str, options: &QueryOptions) -> Result<Counted> {
        Task::parse(&self.0, statement, options)?.count(options)
    }

    /// Types and plans a statement without running it.
    pub fn explain(&self, statement: &str, options: &QueryOptions) -> Result<Explanation> {
        Task::parse(&self.0, statement, options)?.explain(options)
    }

    /// Runs a statement, discarding its rows, and explains it with the work done at each step.
    pub fn analyze(&self, statement: &str, options: &QueryOptions) -> Result<Explanation> {
        let began = Instant::now();
        Task::parse(&self.0, statement, options)?.analyze(options, began)
    }

    /// Types a statement: by the declared schema if the graph conforms to one, and otherwise by the
    /// graph's classes. It reads edges only for the [repairs](Check::repairs), and few of those.
    pub fn check(&self, statement: &str) -> Result<Check> {
        self.check_assuming(statement, &[])
    }

    /// [`check`](Self::check) for the solutions in which each of these variables, named without
    /// `?`, has the type or the label beside it.
    pub fn check_assuming(&self, statement: &str, assumed: &[(&str, &str)]) -> Result<Check> {
        self.check_with(statement, assumed, &QueryOptions::new())
    }

    /// [`check_assuming`](Self::check_assuming) with the language and the base of `options`.
    pub fn check_with(
        &self,
        statement: &str,
        assumed: &[(&str, &str)],
        options: &QueryOptions,
    ) -> Result<Check> {
        no_rows::check(&self.0, statement, assumed, options)
    }

    /// For a `CONSTRUCT`, a schema that its output conforms to. It goes by the same types as
    /// [`check`](Self::check).
    pub fn output_schema(&self, statement: &str) -> Result<OutputSchema> {
        self.output_schema_with(statement, &QueryOptions::new())
    }

    /// [`output_schema`](Self::output_schema) with the language and the base of `options`.
    pub fn output_schema_with(
        &self,
        statement: &str,
        options: &QueryOptions,
    ) -> Result<OutputSchema> {
        let basis = check::Basis::of(&self.0)?;
        with_room_for_text(statement, || {
            check::output::of_construct(basis, statement, options.dialect())
        })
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
        self.validate_with(schema, &ValidationOptions::new())
    }

    /// Validates with single types, or from given nodes.
    pub fn validate_with(
        &self,
        schema: &Schema,
        options: &ValidationOptions,
    ) -> Result<Validation> {
        let select = |statement: &str| {
            let rows = self.query(statement)?;
            rows.map(|row| Ok(row?.into_terms().remove(0))).collect()
        };
        Validation::with_options(self.0.clone(), schema, options, &select)
    }

    /// For a pattern that can be answered by walking a document in order, the edges that this reads
    /// with the declared schema and without.
    pub fn walk_edges(&self, statement: &str, options: &QueryOptions) -> Result<Option<WalkEdges>> {
        let task = Task::parse(&self.0, statement, &options.clone().typed(true))?;
        let control = crate::traverse::control(&self.0, &options.limits);
        let walk = task.plan.walk.as_ref();
        walk.map_or(Ok(None), |walk| walk.edges(&control))
    }

    /// Writes every edge to `out`. Loading the result gives the same graph, but for the labels of
    /// blank nodes.
    pub fn export(&self, format: ExportFormat, out: impl std::io::Write) -> Result<Exported> {
        crate::io::export::export(&*self.0, format, out)
    }

    /// Writes every edge as Parquet into `folder`, which must be there and be empty. The edges of
    /// each label are in a folder of their own, such as `label=route`. It needs the crate's feature
    /// `parquet`.
    pub fn export_partitioned(&self, folder: impl AsRef<std::path::Path>) -> Result<Exported> {
        crate::io::export::export_partitioned(&*self.0, folder.as_ref())
    }

    /// The version of the format that it is stored in. That is [`FORMAT_VERSION`] unless an earlier
    /// release wrote it last; the next write then migrates it.
    ///
    /// [`FORMAT_VERSION`]: crate::FORMAT_VERSION
    pub fn format_version(&self) -> u32 {
        self.0.store.format()
    }

    /// The graph's size, labels and types.
    pub fn stats(&self) -> Result<Stats> {
        Stats::of(&self.0)
    }

    /// Which types each label leads between, with the number of edges, the largest first. It reads
    /// no edge.
    pub fn type_links(&self) -> Result<Vec<TypeLink>> {
        crate::catalog::stats::type_links(&self.0)
    }
}

impl std::fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Snapshot")
            .field("nodes", &self.0.store.live_nodes())
            .finish_non_exhaustive()
    }
}
