//! The procedures, which tell what a graph has.

use wendb_value::cypher::{fault, spell};
use wendb_value::spelling::visible;
use wendb_value::{Result, Span};

use super::calls::instead_of;
use super::value::Value;
use super::{Columns, Known, Lowering};
use crate::algebra::{Constant, Expression, Operator, Pattern, Table};
use crate::cypher::tree::{self, Word};

/// What can be called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Procedure {
    Labels,
    RelationshipTypes,
    PropertyKeys,
    Visualization,
    Constraints,
}

/// Each with its name and its columns.
pub const PROCEDURES: [(Procedure, &str, &[&str]); 5] = [
    (Procedure::Labels, "db.labels", &["label"]),
    (
        Procedure::RelationshipTypes,
        "db.relationshipTypes",
        &["relationshipType"],
    ),
    (Procedure::PropertyKeys, "db.propertyKeys", &["propertyKey"]),
    (
        Procedure::Visualization,
        "db.schema.visualization",
        &["nodes", "relationships"],
    ),
    (
        Procedure::Constraints,
        "db.constraints",
        &["name", "type", "labelsOrTypes", "properties"],
    ),
];

/// The procedure called `name`, and its columns.
pub fn procedure_named(name: &Word) -> Result<(Procedure, &'static [&'static str])> {
    let found = PROCEDURES
        .iter()
        .find(|known| known.1.eq_ignore_ascii_case(&name.text));
    found
        .map(|&(procedure, _, columns)| (procedure, columns))
        .ok_or_else(|| {
            let all = format!(
                "there are `{}`",
                PROCEDURES.map(|known| known.1).join("`, `")
            );
            let error = fault::UNKNOWN_PROCEDURE.error(format_args!(
                "there is no procedure `{}`",
                visible(&name.text)
            ));
            error
                .at(*name.place)
                .help(instead_of(&name.text.to_lowercase()).unwrap_or(&all))
        })
}

impl Lowering<'_> {
    pub(super) fn procedure(&mut self, call: &tree::Procedure, span: Span) -> Result<Columns> {
        let (procedure, names) = procedure_named(&call.name)?;
        let variables = Vec::from_iter(names.iter().map(|name| self.named(name)));
        let whole = |name: &&str| Word {
            text: name.to_string(),
            place: call.name.place,
        };
        let all = Vec::from_iter(names.iter().map(|name| (whole(name), whole(name))));
        let mut columns = Vec::new();
        for (column, alias) in call.yields.as_ref().unwrap_or(&all) {
            let place = names
                .iter()
                .position(|name| *name == column.text)
                .ok_or_else(|| {
                    let error = fault::UNDEFINED_VARIABLE.error(format_args!(
                        "it has no column `{}`",
                        spell::name(&column.text)
                    ));
                    error
                        .at(*column.place)
                        .help(format_args!("it has `{}`", names.join("`, `")))
                })?;
            let value = Value::new(
                Expression::Variable(variables[place].clone()),
                Known::STORED,
            );
            self.declare(alias, value.clone())?;
            columns.push((alias.text.clone(), value));
        }

        let rows = self.vocabulary.call(procedure)?;
        let rows = rows.iter().map(|row| {
            row.iter()
                .map(|term| Some(Constant::of_term(term.parts(), span)))
                .collect()
        });
        self.join(
            vec![Pattern::new(
                Operator::Values(Table {
                    variables,
                    rows: rows.collect(),
                }),
                span,
            )],
            span,
        )?;
        let condition = call
            .condition
            .as_ref()
            .map(|it| self.condition(it))
            .transpose()?;
        self.filter(Vec::from_iter(condition))?;
        Ok(columns)
    }
}
