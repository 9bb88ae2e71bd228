//! Reading the header of a property-graph table.

use super::heading::{Heading, with_whole_options};
use super::ldbc::{self, entity, file_label};
use super::values::Kind;
use super::{apoc, prefix_of};
use crate::read::plan::{Role, Rows};
use crate::read::table::{ColumnLayout, Layout, Survey, System, headings};
use crate::{Error, Result};

/// Whether `row` marks its columns as neo4j-admin and Neptune do.
fn is_marked(row: &[String]) -> bool {
    let row = with_whole_options(row);
    let has = |role| row.iter().any(|text| Heading::of(text).role == role);
    let has_labels = row.iter().any(|text| text == ":LABEL");
    has(Role::Key) || (has(Role::Source) && has(Role::Target)) || has_labels
}

/// Whether `row` is the header of a table of nodes that has a column called `id`.
fn lists_nodes(row: &[String]) -> bool {
    let is = |column: usize, word: &str| {
        row.get(column)
            .is_some_and(|heading| heading.eq_ignore_ascii_case(word))
    };
    let has_id = (is(0, "id") && (row.len() > 2 || is(1, "label") || is(1, "name")))
        || (is(0, "creationDate") && (is(1, "id") || is(3, "id")));
    has_id && !headings::is_header(row)
}

/// Whether `row` is the header of a property-graph table.
pub fn is_header(row: &[String]) -> bool {
    is_marked(row)
        || apoc::rows_under(row).is_some()
        || lists_nodes(row)
        || (row.len() > 1 && row.iter().any(|heading| entity(heading).is_some()))
}

/// What the header of `table` says, if it is that of a property-graph system.
pub fn layout_of(table: &Survey) -> Option<Result<Layout>> {
    let row = &table.headings;
    if table.given.skips_others || table.has_terms || !is_header(row) {
        return None;
    }
    let layout = match apoc::rows_under(row) {
        Some(rows) => Ok(apoc::layout(row, rows)),
        None if is_marked(row) => marked(&with_whole_options(row), table),
        None if headings::is_header(row) => return None,
        None => Ok(ldbc::layout(table)?),
    };
    Some(layout.map(|mut layout| {
        if layout.rows == Rows::Edges && layout.with(Role::Label).next().is_none() {
            layout.label = Some(file_label(&table.path, &layout));
        }
        layout
    }))
}

fn marked(row: &[String], table: &Survey) -> Result<Layout> {
    let headings: Vec<_> = row.iter().map(|text| Heading::of(text)).collect();
    let system = match row.iter().any(|text| text.starts_with('~')) {
        true => System::Neptune,
        false => System::Neo4j,
    };
    let has = |role| headings.iter().any(|heading| heading.role == role);
    match (has(Role::Source), has(Role::Target)) {
        (true, true) => marked_edges(system, &headings, table),
        (false, false) => marked_nodes(system, &headings, table),
        _ => Err(Error::input("the header marks only one end of its edges")
            .help("give it both `:START_ID` and `:END_ID`, or both `~from` and `~to`")),
    }
}

fn marked_edges(system: System, headings: &[Heading], table: &Survey) -> Result<Layout> {
    let mut columns = Vec::new();
    for (place, heading) in headings.iter().enumerate() {
        let mut column = ColumnLayout::new(place, heading.text, heading.role);
        column.prefix = prefix_of(heading.argument);
        if matches!(heading.role, Role::Value | Role::Key) {
            heading.zone()?;
            column = ColumnLayout::typed(place, heading.text);
            // Parquet's own type holds where the heading gives none.
            if column.values.kind == Kind::Inferred && table.stored.is_none() {
                column.values.kind = Kind::Text;
            }
            // These systems refuse a wrong number too. They take more spellings of dates
            // and Booleans than we do, and a file that they load must load here.
            column.values.is_strict = table.stored.is_none()
                && matches!(column.values.kind, Kind::Integer | Kind::Double);
        }
        columns.push(column);
    }
    // The edge's id comes last, so that a column called `id` keeps that name.
    columns.sort_by_key(|column| headings[column.place].role == Role::Key);
    Ok(Layout::new(system, Rows::Edges, columns))
}

fn marked_nodes(system: System, headings: &[Heading], table: &Survey) -> Result<Layout> {
    let mut layout = Layout::new(system, Rows::Nodes, Vec::new());
    for (place, heading) in headings.iter().enumerate() {
        let mut column = match heading.role {
            Role::Value => heading.of_nodes(place)?,
            Role::Key => heading.as_key(place)?,
            Role::Label => ColumnLayout::new(place, heading.text, Role::Type),
            role => ColumnLayout::new(place, heading.text, role),
        };
        if let Some(stored) = table
            .stored
            .as_ref()
            .filter(|_| heading.role == Role::Value && !heading.is_typed())
        {
            column.values.kind = stored[place].kind;
            column.is_list = stored[place].is_list;
        }
        layout.columns.push(column);
    }
    let keys = || headings.iter().filter(|heading| heading.role == Role::Key);
    let space = keys().next().map_or("", |key| key.argument);
    layout.prefix = prefix_of(space);
    layout.types = keys()
        .filter_map(|key| key.option("label"))
        .map(str::to_owned)
        .collect();
    if layout.types.is_empty() && layout.with(Role::Type).next().is_none() && !space.is_empty() {
        layout.types.push(space.to_owned());
    }
    Ok(layout)
}
