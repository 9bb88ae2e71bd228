//! The flags of a load as parts of a plan. `--id user_id` is `user_id = { role = "key" }`, for each
//! table that has such a column.

use super::{ColumnPlan, Role, TablePlan};
use crate::read::property::typed_heading;
use crate::read::{Column, ReadOptions};
use crate::{Error, Result};

/// What the user says that a column holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ColumnRole {
    /// A part of the edge, or nothing.
    Fixed(Column),
    /// A property, with a heading such as `km` or `km:int`.
    Property(String),
}

impl ColumnRole {
    /// A word that is not a [`Column`] names a property.
    pub fn of(word: &str) -> ColumnRole {
        let property = |_| ColumnRole::Property(word.trim().to_owned());
        word.parse().map_or_else(property, ColumnRole::Fixed)
    }

    /// Fails for a property whose name is empty, or is more likely a slip such as `lable`.
    pub fn check(&self) -> Result<()> {
        let ColumnRole::Property(word) = self else {
            return Ok(());
        };
        let is_near = |role: &&str| strsim::osa_distance(role, &word.to_lowercase()) == 1;
        let help = match ["source", "label", "target", "skip"]
            .into_iter()
            .find(is_near)
        {
            Some(role) => format!("write `{role}`, or give a property its type: `{word}:string`"),
            None if word.is_empty() => "write source, label, target, skip or a name".into(),
            None => return Ok(()),
        };
        Err(Error::input(format_args!("`{word}` is not a kind of column")).help(help))
    }
}

impl TablePlan {
    /// What the flags in `options` say of the table called `name`.
    pub fn of_flags(name: &str, options: &ReadOptions) -> Result<TablePlan> {
        let mut columns = options
            .columns
            .as_deref()
            .map_or(Ok(Vec::new()), by_place)?;
        let keys = options.ids.iter().map(|id| ColumnPlan::new(id, Role::Key));
        let links = options.links.iter().map(|link| ColumnPlan {
            to: link.table.clone(),
            ..ColumnPlan::new(&link.column, Role::Link)
        });
        for mut column in keys.chain(links) {
            column.is_optional = true;
            columns.push(column);
        }
        Ok(TablePlan {
            name: name.to_owned(),
            delimiter: options.delimiter,
            quote: options.quote,
            header: options.header,
            array_delimiter: options.array_delimiter,
            nulls: Some(options.nulls.clone()).filter(|nulls| !nulls.is_empty()),
            label: options.label.clone(),
            columns,
            skips_others: options.columns.is_some(),
            ..TablePlan::default()
        })
    }
}

/// The columns that `--columns` gives these `roles`.
fn by_place(roles: &[ColumnRole]) -> Result<Vec<ColumnPlan>> {
    roles.iter().try_for_each(ColumnRole::check)?;
    let count = |column| {
        roles
            .iter()
            .filter(|it| **it == ColumnRole::Fixed(column))
            .count()
    };
    if !matches!(
        [Column::Source, Column::Target, Column::Label].map(count),
        [1, 1, 0 | 1]
    ) {
        return Err(Error::input(
            "the columns must be one source, one target and at most one label",
        ));
    }
    let planned = |(role, number): (&ColumnRole, usize)| {
        let column = |role| ColumnPlan::new(format!("column{number}"), role);
        match role {
            ColumnRole::Fixed(Column::Source) => column(Role::Source),
            ColumnRole::Fixed(Column::Label) => column(Role::Label),
            ColumnRole::Fixed(Column::Target) => column(Role::Target),
            ColumnRole::Fixed(Column::Skip) => column(Role::Skip),
            ColumnRole::Property(heading) => {
                let typed = typed_heading(heading);
                ColumnPlan {
                    name: Some(typed.name),
                    kind: typed.kind,
                    is_strict: typed.kind.map(|_| true),
                    ..column(Role::Value)
                }
            }
        }
    };
    Ok(roles.iter().zip(1..).map(planned).collect())
}
