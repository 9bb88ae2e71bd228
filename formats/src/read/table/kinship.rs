//! Whether a table's keys mean the nodes that already have those names.
//!
//! User 1 and product 1 must not become one node. But a table of ages may well be about the people of
//! another table, and a table of nodes about the ends of an edge list.

use super::briefing::Briefing;
use super::headings::{without_id, words};
use super::outline::Outline;
use super::profile::Look;
use crate::read::plan::{Role, Rows, TablePlan};
use crate::{Error, Result};

pub enum Kinship {
    /// No key names a node that has properties.
    Unknown,
    Same,
    /// They are taken for the same nodes, though this key may name another thing.
    Doubtful(String),
    /// This key names another thing.
    Apart(String),
}

/// The remembered table other than `table` that has given `node` its name.
fn owner<'a>(node: &str, table: &Outline, briefing: &'a Briefing) -> Result<Option<&'a TablePlan>> {
    let may_own = |other: &&TablePlan| {
        other.name != table.name
            && other.rows == Some(Rows::Nodes)
            && other.prefix.as_deref() == Some("")
    };
    for other in briefing.past.tables.iter().filter(may_own) {
        for column in &other.columns {
            if !briefing.stored.targets(node, &column.heading)?.is_empty() {
                return Ok(Some(other));
            }
        }
    }
    Ok(None)
}

/// How the stored nodes compare with the first rows of a table, in one column.
#[derive(Clone, Default)]
struct Agreement {
    /// The rows whose node has such a property, and those among them that give it the same value.
    compared: usize,
    equal: usize,
}

/// Compares the first rows of `table`, whose key is in the column `key`, with the stored graph.
pub fn kinship(table: &Outline, key: usize, briefing: &Briefing) -> Result<Kinship> {
    let others = Vec::from_iter((0..table.columns.len()).filter(|&column| column != key));
    let mut agreements = vec![Agreement::default(); others.len()];
    let mut met = None;
    for row in &table.first_rows {
        let Some(node) = row.get(key) else { continue };
        let mut is_described = false;
        for (&column, agreement) in others.iter().zip(&mut agreements) {
            let values = briefing.stored.targets(node, table.heading(column))?;
            is_described |= !values.is_empty();
            agreement.compared += usize::from(!values.is_empty());
            agreement.equal += usize::from(
                values
                    .iter()
                    .any(|it| row.get(column).is_some_and(|own| own == it.text())),
            );
        }
        if met.is_none() {
            let owner = owner(node, table, briefing)?;
            met = (is_described || owner.is_some()).then_some((node.clone(), owner));
        }
    }
    let Some((node, owner)) = met else {
        return Ok(Kinship::Unknown);
    };
    // Two tables can agree by chance in a column such as `status`, which has few values.
    let agrees = |(&column, agreement): (&usize, &Agreement)| {
        let profile = &table.columns[column];
        2 * agreement.equal > agreement.compared && 2 * profile.distinct() > profile.filled
    };
    let heading = table.heading(key);
    let has_this_key = |other: &TablePlan| {
        let mut keys = other.columns.iter().filter(|it| it.role == Some(Role::Key));
        !without_id(heading).0.is_empty() && keys.any(|it| words(&it.heading) == words(heading))
    };
    let options = briefing.meter.options;
    let are_typed_apart = options.label.is_some() && owner.is_some_and(TablePlan::has_types);
    if !are_typed_apart
        && (others.iter().zip(&agreements).any(agrees) || owner.is_some_and(has_this_key))
    {
        return Ok(Kinship::Same);
    }
    // Numbers are the keys of most tables, so that a shared one says nothing.
    let is_numbered = table.columns[key].look == Look::Integer && briefing.is_named(&table.path);
    let has_other_columns = !options.merge && agreements.iter().any(|it| it.compared == 0);
    Ok(
        match are_typed_apart || (is_numbered && (owner.is_some() || has_other_columns)) {
            true => Kinship::Apart(node),
            false => Kinship::Doubtful(node),
        },
    )
}

/// The error for a `key` of `table` that has come to be one of the table `other` too, after both
/// were stored without a prefix.
pub fn clash(table: &Outline, other: &str, key: Option<&str>) -> Error {
    let key = key.map_or("a key".to_owned(), |key| format!("the key `{key}`"));
    let message = format!(
        "{key} of `{}` also names a node of `{other}`, and this database has no prefix to tell them apart",
        table.name
    );
    let help = "load all the tables into a new database, with a plan that gives each a `prefix`; \
        if they are the same nodes, say so with `prefix = \"\"`";
    Error::input(message).help(help).in_file(&table.path, None)
}
