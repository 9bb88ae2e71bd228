//! Asking which of several readings a table has. Each is shown by what its first row would give,
//! beside the flag that chooses it.

use super::profile::Look;
use super::reading::{EdgeColumns, Reading};
use super::survey::Survey;
use crate::Error;
use crate::read::ColumnRole;

/// No more readings than this are shown.
const SHOWN: usize = 4;

/// The flag that chooses `reading`, and what the first row would then give.
pub fn offer(table: &Survey, reading: Reading) -> String {
    let body = table.body();
    let field = |column: usize| {
        let field = body.first().and_then(|row| row.fields.get(column));
        field.map_or("…".into(), |field| {
            wendb_value::spelling::name(field).to_string()
        })
    };
    match reading {
        Reading::Edges(columns) => {
            let label = columns.label.map_or(table.name.clone(), field);
            let (source, target) = (field(columns.source), field(columns.target));
            let roles = roles(table, columns).join(",");
            format!("with `--columns {roles}` the first edge is `{source} {label} {target}`")
        }
        Reading::Nodes(key) => {
            let key = key.unwrap_or(0);
            let name = plain_heading(table, key).map_or((key + 1).to_string(), str::to_owned);
            format!(
                "with `--id {name}` each row is a node, and the first is `{}`",
                field(key)
            )
        }
    }
}

pub fn ask(table: &Survey, readings: impl Iterator<Item = Reading>) -> Error {
    let width = table.columns.len();
    if width < 2 {
        return table.located(one_column());
    }
    let mut readings = Vec::from_iter(readings.take(SHOWN));
    let message = match table.header {
        None if width > 3 => {
            readings.extend(
                table.columns[0]
                    .is_unique()
                    .then_some(Reading::Nodes(Some(0))),
            );
            format!(
                "there are {width} columns, and no header says which are the source and the target"
            )
        }
        _ => "its columns can be read in more than one way".to_owned(),
    };
    let error =
        Error::input(message).details(readings.into_iter().map(|it| offer(table, it)).collect());
    table.located(error.help(
        "pass the flag for the reading that you mean, name the columns yourself with `--columns`, \
         or give them their roles in the file that `--write-plan` writes",
    ))
}

/// The error for a table of one column.
fn one_column() -> Error {
    Error::input("the rows have one field, and an edge needs two or three")
        .help("name the delimiter with `--delimiter`, or pass `--id 1` if this is a list of nodes")
}

/// The heading of `column`, if it can stand in a flag as it is.
fn plain_heading(table: &Survey, column: usize) -> Option<&str> {
    let is_plain = |c: char| c.is_alphanumeric() || c == '_';
    Some(table.heading(column)).filter(|it| !it.is_empty() && it.chars().all(is_plain))
}

/// The words for `--columns`.
fn roles(table: &Survey, columns: EdgeColumns) -> Vec<String> {
    let is_a_name = |word: &&str| {
        let role = ColumnRole::of(word);
        matches!(role, ColumnRole::Property(_)) && role.check().is_ok()
    };
    let role = |column: usize| match column {
        _ if column == columns.source => "source".to_owned(),
        _ if column == columns.target => "target".to_owned(),
        _ if Some(column) == columns.label => "label".to_owned(),
        _ => match plain_heading(table, column).filter(is_a_name) {
            Some(heading) => heading.to_owned(),
            None => unnamed_property(table, column),
        },
    };
    (0..table.columns.len()).map(role).collect()
}

/// What to call a property whose column has no heading.
pub fn unnamed_property(table: &Survey, column: usize) -> String {
    let is_only_one = table.header.is_none() && table.columns.len() == 3;
    match (column, table.columns.get(column).map(|it| it.look)) {
        (2, _) if table.konect.is_some() => "weight".into(),
        (3, _) if table.konect.is_some() => "time".into(),
        (_, Some(Look::Integer | Look::Decimal)) if is_only_one => "weight".into(),
        (_, Some(Look::Moment)) if is_only_one => "date".into(),
        _ => format!("column{}", column + 1),
    }
}
