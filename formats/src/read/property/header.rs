//! Reading the header of a property-graph table.

use super::apoc::apoc_columns;
use super::heading::{Heading, Role, with_whole_options};
use super::ldbc::{entity, file_label};
use super::values::Kind;
use super::{APOC, Ids, Layout, PLAIN, Property, PropertyColumn, TableKind};
use crate::read::ReadOptions;
use crate::read::table::{Plan, Survey, headings};
use crate::{Error, Result};

/// Whether `row` marks its columns as neo4j-admin and Neptune do.
fn is_marked(row: &[String]) -> bool {
    let row = with_whole_options(row);
    let has = |role| row.iter().any(|text| Heading::of(text).role == role);
    let has_labels = row.iter().any(|text| text == ":LABEL");
    has(Role::Id) || (has(Role::Source) && has(Role::Target)) || has_labels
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
        || apoc_columns(row) != (None, None)
        || lists_nodes(row)
        || (row.len() > 1 && row.iter().any(|heading| entity(heading).is_some()))
}

impl Layout {
    /// What the header of `table` says, if it is that of a property-graph system.
    pub fn of(table: &Survey, options: &ReadOptions) -> Option<Result<Layout>> {
        let row = &table.headings;
        if options.columns.is_some() || table.has_terms || !is_header(row) {
            return None;
        }
        let layout = match apoc_columns(row) {
            (None, None) if is_marked(row) => Layout::marked(&with_whole_options(row), table),
            (None, None) if headings::is_header(row) => return None,
            (None, None) => Ok(Layout::unmarked(table, options)?),
            (nodes, edges) => Ok(Layout::apoc(row, nodes, edges)?),
        };
        Some(layout.map(|mut layout| {
            if let TableKind::Edges { ends, .. } = &layout.rows {
                let by_file = || {
                    layout
                        .labels
                        .is_empty()
                        .then(|| file_label(&table.path, ends))
                };
                layout.own_labels = Vec::from_iter(options.label.clone().or_else(by_file));
            }
            if let Some(delimiter) = options.array_delimiter.filter(|_| layout.dialect != APOC) {
                layout.list_delimiter = delimiter;
                layout.label_delimiter = delimiter;
            }
            layout
        }))
    }

    /// The nodes of a plain table, named by the column `key` or else by their lines.
    pub fn of_nodes(
        table: &Survey,
        key: Option<usize>,
        plan: &Plan,
        blank_scope: u64,
        options: &ReadOptions,
    ) -> Layout {
        let width = table.columns.len();
        let heading = |column: usize| match table.heading(column) {
            "" => format!("column{}", column + 1),
            heading => heading.to_owned(),
        };
        let property = |column: usize| {
            let kind = table.kind(column, blank_scope, Kind::AsWritten);
            let link = plan.link(column).filter(|_| !table.has_terms);
            let is_list = table
                .stored
                .as_ref()
                .is_some_and(|stored| stored[column].is_list);
            Property {
                link: link.map(str::to_owned),
                several: is_list || (link.is_some() && options.array_delimiter.is_some()),
                ..Property::new(column, &heading(column), kind)
            }
        };
        let ids = Ids {
            columns: Vec::from_iter(key),
            prefix: plan.space.clone(),
            blank_scope: table.has_terms.then_some(blank_scope),
        };
        let properties = (0..width)
            .filter(|&column| Some(column) != key)
            .map(property)
            .collect();
        let headings: Vec<String> = (0..width).map(heading).collect();
        let layout = Layout::new(PLAIN, &headings, TableKind::Nodes { ids, properties });
        Layout {
            own_labels: Vec::from_iter(plan.node_type.clone()),
            list_delimiter: options
                .array_delimiter
                .filter(|_| table.stored.is_none())
                .unwrap_or(';'),
            ..layout
        }
    }

    fn marked(row: &[String], table: &Survey) -> Result<Layout> {
        let headings: Vec<_> = row.iter().map(|text| Heading::of(text)).collect();
        let columns = |role| Vec::from_iter((0..row.len()).filter(|&it| headings[it].role == role));
        let ids = |columns: Vec<usize>| {
            let space = columns
                .first()
                .map_or("", |&first| headings[first].argument);
            Ids::new(columns, space)
        };
        // Parquet's own type holds where the heading gives none.
        let unmarked_kind = |column: usize| table.kind(column, 0, Kind::Text);
        let labels = columns(Role::Label);
        let mut own_labels = Vec::new();
        let [starts, ends] = [Role::Source, Role::Target].map(columns);
        let rows = if !starts.is_empty() && !ends.is_empty() {
            // The edge's id comes last, so that a column called `id` keeps that name.
            let properties = [Role::Property, Role::Id].map(columns).concat();
            let property = |column: usize| {
                headings[column].zone()?;
                let mut property =
                    PropertyColumn::under(column, &row[column], unmarked_kind(column));
                // These systems refuse a wrong number too. They take more spellings of dates
                // and Booleans than we do, and a file that they load must load here.
                property.is_strict =
                    table.stored.is_none() && matches!(property.kind, Kind::Integer | Kind::Double);
                Ok(property)
            };
            TableKind::Edges {
                ends: [ids(starts), ids(ends)],
                properties: properties
                    .into_iter()
                    .map(property)
                    .collect::<Result<_>>()?,
            }
        } else if starts.is_empty() && ends.is_empty() {
            let keys = columns(Role::Id);
            let property = |column: usize| {
                let mut property = headings[column].property(column)?;
                if let Some(stored) = table.stored.as_ref().filter(|_| !row[column].contains(':')) {
                    property.kind = stored[column].kind;
                    property.several = stored[column].is_list;
                }
                Ok(property)
            };
            let properties = columns(Role::Property).into_iter().map(property);
            let own = keys
                .iter()
                .filter_map(|&key| headings[key].id_as_property(key));
            let properties = properties.chain(own).collect::<Result<_>>()?;
            own_labels.extend(keys.iter().filter_map(|&key| headings[key].option("label")));
            let space = keys.first().map(|&key| headings[key].argument);
            if labels.is_empty() && own_labels.is_empty() {
                own_labels.extend(space.filter(|space| !space.is_empty()));
            }
            TableKind::Nodes {
                ids: ids(keys),
                properties,
            }
        } else {
            let error = Error::input("the header marks only one end of its edges");
            return Err(
                error.help("give it both `:START_ID` and `:END_ID`, or both `~from` and `~to`")
            );
        };
        let dialect = match row.iter().any(|text| text.starts_with('~')) {
            true => "Neptune",
            false => "neo4j-admin",
        };
        Ok(Layout {
            labels,
            own_labels: own_labels.into_iter().map(str::to_owned).collect(),
            ..Layout::new(dialect, row, rows)
        })
    }
}
