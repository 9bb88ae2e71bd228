//! The [`Layout`] of a table whose header is no system's, from its [`Structure`].

use super::layout::{ColumnLayout, Layout, System};
use super::question::unnamed_property;
use super::reading::{EdgeColumns, Reading, direction_column};
use super::relations::Structure;
use super::survey::Survey;
use crate::read::FileReport;
use crate::read::plan::{Role, Rows};
use crate::read::property::Kind;

pub fn layout(table: &Survey, structure: Structure, report: &mut FileReport) -> Layout {
    report.notes.extend(structure.notes);
    let is_link = |place: usize| structure.links.iter().any(|link| link.column == place);
    let mut layout = match structure.reading {
        Reading::Edges(columns) => of_edges(table, columns),
        Reading::Nodes(key) => Layout {
            prefix: structure.prefix,
            types: Vec::from_iter(structure.node_type),
            ..of_nodes(table, key, is_link)
        },
    };
    for link in structure.links {
        let column = layout.columns.get_mut(link.column);
        if let Some(column) = column.filter(|column| column.role.holds_nodes()) {
            (column.to, column.prefix) = (link.to, link.prefix);
            column.values.kind = link
                .kind
                .filter(|_| !table.has_terms)
                .unwrap_or(column.values.kind);
            if column.role == Role::Key {
                column.name.clone_from(&column.heading);
            }
        }
    }
    // `3.0` is the node `3` only if that is so at both ends.
    if let Reading::Edges(EdgeColumns { source, target, .. }) = structure.reading {
        for [end, other] in [[source, target], [target, source]] {
            let is_apart =
                layout.columns[other].to.is_some() || !layout.columns[other].prefix.is_empty();
            let values = &mut layout.columns[end].values;
            if values.kind == Kind::Inferred
                && !is_apart
                && !table.guesses[other].is_whole
                && !table.has_terms
            {
                values.kind = Kind::Text;
            }
        }
    }
    let called = |column: &ColumnLayout| match table.headings.get(column.place) {
        Some(heading) => format!("`{heading}`"),
        None => (column.place + 1).to_string(),
    };
    let skipped = Vec::from_iter(layout.with(Role::Skip).map(called)).join(", ");
    if !skipped.is_empty() {
        let by = if table.given.skips_others {
            "`--columns`"
        } else {
            "the plan"
        };
        report.notes.push(format!(
            "as {by} says, these columns were left out: {skipped}"
        ));
    }
    layout
}

fn holds_lists(table: &Survey, place: usize) -> bool {
    table
        .stored
        .iter()
        .any(|stored| stored.get(place).is_some_and(|it| it.is_list))
}

fn of_edges(table: &Survey, edge: EdgeColumns) -> Layout {
    let direction = direction_column(table);
    let column = |place: usize| {
        let role = match table.given_columns[place].role {
            _ if place == edge.source => Role::Source,
            _ if place == edge.target => Role::Target,
            _ if Some(place) == edge.label => Role::Label,
            _ if Some(place) == direction => Role::Direction,
            None | Some(Role::Link) => Role::Value,
            Some(role) => role,
        };
        let mut column = ColumnLayout::new(place, table.heading(place), role);
        if role == Role::Value && table.given_columns[place].name.is_none() {
            column = ColumnLayout::typed(place, table.heading(place));
            if place >= table.headings.len() {
                column.name = unnamed_property(table, place);
            }
        }
        // A record has one value for each name, so a list is kept as its text.
        if role == Role::Value && holds_lists(table, place) {
            column.values.kind = Kind::Text;
        }
        column
    };
    let mut layout = Layout::new(
        System::Plain,
        Rows::Edges,
        (0..table.columns.len()).map(column).collect(),
    );
    if edge.label.is_none() || layout.with(Role::Direction).next().is_some() {
        layout.label = Some(table.name.clone());
    }
    layout
}

fn of_nodes(table: &Survey, key: Option<usize>, is_link: impl Fn(usize) -> bool) -> Layout {
    let column = |place: usize| {
        let role = match table.given_columns[place].role {
            _ if Some(place) == key => Role::Key,
            _ if is_link(place) => Role::Link,
            role => role.unwrap_or(Role::Value),
        };
        let mut column = ColumnLayout::new(place, table.heading(place), role);
        let is_split =
            role == Role::Link && table.given.array_delimiter.is_some() && table.stored.is_none();
        column.is_list = holds_lists(table, place) || is_split;
        column.values.is_strict = table.stored.is_some();
        column
    };
    Layout::new(
        System::Plain,
        Rows::Nodes,
        (0..table.columns.len()).map(column).collect(),
    )
}
