//! Typing statements by a schema alone.

use crate::check::{Basis, check, output};
use crate::{Check, OutputSchema, Result, Schema};

impl Schema {
    /// Types a statement by this schema alone. The result holds for every conforming graph.
    pub fn check(&self, statement: &str) -> Result<Check> {
        self.check_assuming(statement, &[])
    }

    /// [`check`](Self::check) for the solutions in which each of these variables, named without `?`, has the
    /// type or the label beside it.
    pub fn check_assuming(&self, statement: &str, assumed: &[(&str, &str)]) -> Result<Check> {
        check(
            Basis::Declared(self, None),
            statement,
            wendb_query::Language::Native.into(),
            assumed,
        )
    }

    /// For a `CONSTRUCT`, a schema that its output conforms to on every graph that conforms to this one.
    pub fn output_schema(&self, statement: &str) -> Result<OutputSchema> {
        output::of_construct(
            Basis::Declared(self, None),
            statement,
            wendb_query::Language::Native.into(),
        )
    }
}
