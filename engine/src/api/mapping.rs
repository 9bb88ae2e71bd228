//! What a mapping does with databases and their snapshots.

use wendb_storage::Store;

use crate::check::Basis;
use crate::exchange::typing;
use crate::run::options::Through;
use crate::{
    Applied, Cancel, Database, Diagnostic, Lacking, LoadOptions, Mapping, OutputSchema,
    QueryOptions, Result, Schema, Snapshot,
};

impl Mapping {
    /// The rules and steps that can never fire on `source`, and the names that it does not have. It
    /// goes by the declared schema if the graph conforms to one, and otherwise by the graph's
    /// classes.
    pub fn warnings(&self, source: &Snapshot) -> Result<Vec<Diagnostic>> {
        typing::dead_rules(Basis::of(&source.0)?, self)
    }

    /// [`warnings`](Self::warnings) for every graph that conforms to `source`.
    pub fn warnings_under(&self, source: &Schema) -> Result<Vec<Diagnostic>> {
        typing::dead_rules(Basis::Declared(source, None), self)
    }

    /// A schema that the result of [`apply`](Self::apply) on `source` conforms to. The mapping must
    /// be full.
    pub fn output_schema(&self, source: &Snapshot) -> Result<OutputSchema> {
        typing::of_mapping(Basis::of(&source.0)?, self)
    }

    /// [`output_schema`](Self::output_schema) for every graph that conforms to `source`.
    pub fn output_schema_under(&self, source: &Schema) -> Result<OutputSchema> {
        typing::of_mapping(Basis::Declared(source, None), self)
    }

    /// Writes what stands for all the solutions for `source` into the empty database `target`, all
    /// or nothing.
    ///
    /// For a full mapping that is the least solution. For a semifull one, new blank nodes stand for
    /// the nulls. For a general one it is a pattern: a step's target path is the label of its
    /// edges.
    pub fn apply(
        &self,
        source: &Snapshot,
        target: &Database,
        options: &LoadOptions,
    ) -> Result<Applied> {
        self.write_solution(&source.0, target, options)
    }

    /// `None` if `target` is a solution for `source`: it has every matching of every rule that the
    /// source has.
    pub fn check(
        &self,
        source: &Snapshot,
        target: &Snapshot,
        cancel: &Cancel,
    ) -> Result<Option<Lacking>> {
        self.find_lacking(&source.0, &target.0, cancel)
    }
}

impl QueryOptions {
    /// Asks about the target of `mapping`, whose source the graph is, and gives the certain
    /// answers: those that every solution has. Unless the mapping is full, the first statement
    /// writes a temporary database.
    pub fn through(self, mapping: &Mapping) -> Self {
        QueryOptions {
            through: Some(Through {
                mapping: mapping.clone(),
                create: |settings| Ok(Box::new(Database::start(Store::temporary(settings)?)?)),
            }),
            ..self
        }
    }
}
