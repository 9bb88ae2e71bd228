//! Typing statements by a schema alone.

use crate::check::{Basis, check, output, repairs};
use crate::traverse::with_room_for_text;
use crate::{Check, OutputSchema, QueryOptions, Result, Schema};

impl Schema {
    /// Types a statement by this schema alone. The result holds for every conforming graph.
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
        let basis = Basis::Declared(self, None);
        with_room_for_text(statement, || {
            let mut check = check(basis, statement, options.dialect(), assumed)?;
            if assumed.is_empty() && !(check.satisfiable && check.dead_branches.is_empty()) {
                check.take_repairs(repairs(basis, statement, options.dialect(), None)?);
            }
            Ok(check)
        })
    }

    /// For a `CONSTRUCT`, a schema that its output conforms to on every graph that conforms to this
    /// one.
    pub fn output_schema(&self, statement: &str) -> Result<OutputSchema> {
        self.output_schema_with(statement, &QueryOptions::new())
    }

    /// [`output_schema`](Self::output_schema) with the language and the base of `options`.
    pub fn output_schema_with(
        &self,
        statement: &str,
        options: &QueryOptions,
    ) -> Result<OutputSchema> {
        with_room_for_text(statement, || {
            output::of_construct(Basis::Declared(self, None), statement, options.dialect())
        })
    }
}
