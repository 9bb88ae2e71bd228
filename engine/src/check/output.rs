//! What a `CONSTRUCT` or a mapping makes, as a schema.

use wendb_query::Dialect;
use wendb_query::algebra::Form;
use wendb_typing::output::Output;
use wendb_value::prefixes::Prefixes;
use wendb_value::spelling;

use super::Basis;
use crate::catalog::names::{Scope, find_label};
use crate::catalog::schema::Schema;
use crate::catalog::schema::vocabulary::written;
use crate::{Error, Result};

/// What every output of a `CONSTRUCT` or of a full mapping is like.
#[derive(Clone)]
pub struct OutputSchema {
    schema: Schema,
    output: Output,
    prefixes: Prefixes,
}

/// A type of an [`OutputSchema`] whose nodes may have no type in a required schema.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Misfit {
    /// Its name.
    pub output_type: String,
    /// The required type that it comes nearest to.
    pub nearest_type: String,
    /// What may be missing or surplus for that type.
    pub reason: String,
}

impl OutputSchema {
    pub(crate) fn new(output: Output, basis: Basis) -> Result<OutputSchema> {
        let prefixes = basis
            .graph()
            .map(|graph| graph.prefixes.clone())
            .unwrap_or_default();
        Ok(OutputSchema {
            schema: Schema::parse(&output.schema().to_string()).map_err(Error::without_span)?,
            output,
            prefixes,
        })
    }

    /// A schema that every output conforms to.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The types whose nodes may break `required`. If there are none, every output conforms to it.
    /// If there are some, it may still be that every output does.
    pub fn misfits(&self, required: &Schema) -> Result<Vec<Misfit>> {
        let model = required.model();
        let scope = Scope {
            declared: &model.prefixes,
            remembered: &self.prefixes,
        };
        let mut spellings: Vec<_> = self
            .output
            .labels()
            .iter()
            .chain([&String::new()])
            .map(|label| written(&spelling::name(label)))
            .collect();
        let mut numbers = Vec::new();
        for name in &model.labels {
            let by_base = || {
                let iri = wendb_typing::shex::resolved(model.base.as_deref(), &name.text)?;
                self.output.labels().iter().position(|label| *label == iri)
            };
            numbers.push(
                find_label(self.output.labels(), scope, name)?
                    .or_else(by_base)
                    .unwrap_or_else(|| {
                        spellings.push(name.clone());
                        spellings.len() - 1
                    }) as u32,
            );
        }
        let faults = self.output.faults(&model.relabelled(&numbers, spellings));
        Ok(faults
            .into_iter()
            .map(|fault| Misfit {
                output_type: fault.of,
                nearest_type: fault.nearest,
                reason: fault.reason,
            })
            .collect())
    }
}

impl std::fmt::Debug for OutputSchema {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_tuple("OutputSchema").field(&self.schema).finish()
    }
}

/// A schema that the output of the statement `text` conforms to.
pub fn of_construct(basis: Basis, text: &str, dialect: Dialect) -> Result<OutputSchema> {
    let mut query = basis.parse(text, dialect)?;
    basis.settle_numbers(&mut query)?;
    let query = &query;
    let Form::Construct(edges) = &query.form else {
        return Err(Error::input("only a `CONSTRUCT` has an output schema")
            .help("`wendb check` gives the types of rows"));
    };
    let output = basis.with_catalog_for(query, |catalog| {
        wendb_typing::output::of_construct(catalog, query, edges)
    })?;
    OutputSchema::new(output, basis)
}
