//! Typing a mapping by its source.

use wendb_query::algebra::{Context, Path};
use wendb_typing::output;

use super::{Mapping, Target};
use crate::check::Basis;
use crate::{Diagnostic, OutputSchema, Result};

/// The rules and steps that can never fire, and the names that match nothing.
pub fn dead_rules(basis: Basis, mapping: &Mapping) -> Result<Vec<Diagnostic>> {
    let paths: Vec<&Path> = mapping.guarded().iter().collect();
    basis.with_catalog(&Context::default(), &paths, |catalog| {
        let dead = output::dead_rules(catalog, mapping.model(), mapping.guarded(), mapping.text())?;
        let mut warnings = catalog.warnings()?;
        warnings.extend(dead.into_iter().map(Diagnostic::from));
        warnings.sort_by_key(|warning| warning.span().map(|span| span.start));
        warnings.dedup();
        Ok(warnings)
    })
}

/// A schema that the target of a full `mapping` conforms to.
pub fn of_mapping(basis: Basis, mapping: &Mapping) -> Result<OutputSchema> {
    mapping.require_full(
        "a mapping whose output is typed",
        "its solutions differ in more than further edges",
    )?;
    let target = Target::new(mapping, basis.graph());
    let step_labels = target.step_labels();
    let paths: Vec<&Path> = mapping.guarded().iter().collect();
    let output = basis.with_catalog(&Context::default(), &paths, |catalog| {
        output::of_mapping(
            catalog,
            mapping.model(),
            mapping.guarded(),
            target.labels,
            &step_labels,
        )
    })?;
    OutputSchema::new(output, basis)
}
