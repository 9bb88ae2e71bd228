//! Tables of nodes, and the tables of property-graph systems: neo4j-admin's, APOC's, Neptune's and
//! LDBC's.
//!
//! A node's label becomes a `type` edge and its property an edge to a literal. An edge's
//! properties become a record on it. An id in a space is the name `Space:id`.

mod apoc;
mod columns;
mod header;
mod heading;
mod ldbc;
mod values;
mod zone;

use std::borrow::Cow;
use std::path::Path;

pub use self::columns::{PropertyColumn, RecordReader};
pub use self::header::is_header;
pub use self::values::Kind;
use self::zone::Zone;
use super::input::base_name;
use super::table::row::Row;
use super::terms::encode_term;
use super::{Edges, FileReport};
use crate::{Error, Result};
use wendb_value::encoding::is_literal;

/// The dialects whose rows may lack their last fields.
const PLAIN: &str = "a table of";
const APOC: &str = "APOC";

/// The columns that name a node. With none, its line does.
#[derive(Clone)]
struct Ids {
    columns: Vec<usize>,
    /// The space and its colon, or nothing.
    prefix: String,
    /// Set if the one column holds terms, to the scope of their blank nodes.
    blank_scope: Option<u64>,
}

impl Ids {
    fn new(columns: Vec<usize>, space: &str) -> Ids {
        let prefix = if space.is_empty() {
            String::new()
        } else {
            format!("{space}:")
        };
        Ids {
            columns,
            prefix,
            blank_scope: None,
        }
    }
}

/// A column that says something of a node.
#[derive(Clone)]
struct Property {
    column: usize,
    label: String,
    kind: Kind,
    /// Whether a field is a list of values.
    several: bool,
    /// The zone of the times that name none.
    zone: Option<Zone>,
    /// Set if its values are nodes, to what goes before them.
    link: Option<String>,
}

impl Property {
    fn new(column: usize, label: &str, kind: Kind) -> Property {
        Property {
            column,
            label: label.to_owned(),
            kind,
            several: false,
            zone: None,
            link: None,
        }
    }
}

/// Whether each row of a table is a node or an edge.
#[derive(Clone)]
enum TableKind {
    Nodes {
        ids: Ids,
        properties: Vec<Property>,
    },
    Edges {
        ends: [Ids; 2],
        properties: Vec<PropertyColumn>,
    },
}

/// What a header says of the rows under it.
#[derive(Clone)]
pub struct Layout {
    dialect: &'static str,
    headings: Vec<String>,
    rows: TableKind,
    /// The columns of a node's or an edge's labels.
    labels: Vec<usize>,
    /// The labels of every node, or the label of an edge whose row has none.
    own_labels: Vec<String>,
    label_delimiter: char,
    list_delimiter: char,
    /// What stands between the parts of an id that has several columns.
    id_separator: &'static str,
    /// In a table of both nodes and edges: the column that only edges fill, and how to read those.
    edge_rows: Option<(usize, Box<Layout>)>,
}

impl Layout {
    fn new(dialect: &'static str, headings: &[String], rows: TableKind) -> Layout {
        Layout {
            dialect,
            headings: headings.to_vec(),
            rows,
            labels: Vec::new(),
            own_labels: Vec::new(),
            label_delimiter: ';',
            list_delimiter: ';',
            id_separator: "",
            edge_rows: None,
        }
    }

    pub fn width(&self) -> usize {
        self.headings.len()
    }

    /// Whether it has edges whose ends take several columns each.
    pub fn splits_ids(&self) -> bool {
        matches!(&self.rows, TableKind::Edges { ends, .. } if ends.iter().any(|end| end.columns.len() > 1))
    }

    /// The id in `fields`, if they are those of a node that has one.
    pub fn id_in(&self, fields: &[String]) -> Option<String> {
        let TableKind::Nodes { ids, .. } = &self.rows else {
            return None;
        };
        let parts = ids
            .columns
            .iter()
            .map(|&column| fields.get(column).cloned());
        parts
            .collect::<Option<String>>()
            .filter(|id| !id.is_empty())
    }

    /// Makes it ready for the file at `path`.
    ///
    /// Edges may refer to the id `aa,11` by one column that holds `aa11`. If those of this load
    /// have a column for each part instead, the parts are kept apart, since `a,a11` is another id.
    pub fn fit_to(&mut self, path: &Path, splits_ids: bool) {
        if splits_ids || self.splits_ids() {
            self.id_separator = ":";
        }
        if let TableKind::Nodes { ids, .. } = &mut self.rows
            && ids.columns.is_empty()
        {
            ids.prefix = format!("{}:", base_name(path));
        }
    }

    pub fn describe(&self, report: &mut FileReport) {
        let ids = match &self.rows {
            TableKind::Nodes { ids, .. } if ids.columns.is_empty() => {
                format!(" {}LINE", ids.prefix)
            }
            TableKind::Nodes { ids, .. } if self.dialect == PLAIN => {
                let space = Some(&ids.prefix).filter(|prefix| !prefix.is_empty());
                let space = space.map_or(String::new(), |prefix| format!(" {prefix}ID"));
                format!("{space} named by `{}`", self.headings[ids.columns[0]])
            }
            TableKind::Nodes { ids, .. } => format!(" {}ID", ids.prefix),
            TableKind::Edges {
                ends: [source, target],
                ..
            } => {
                format!(" from {}ID to {}ID", source.prefix, target.prefix)
            }
        };
        let what = match self.rows {
            TableKind::Nodes { .. } if self.edge_rows.is_some() => "nodes and edges",
            TableKind::Nodes { .. } => "nodes",
            TableKind::Edges { .. } => "edges",
        };
        report.description += &format!(", {} {what}", self.dialect);
        report
            .description
            .extend((ids.contains(':') || self.dialect == PLAIN).then_some(ids));
        let labels = self.own_labels.iter().filter(|_| self.labels.is_empty());
        report
            .description
            .extend(labels.map(|label| format!(", each labelled `{label}`")));
    }

    /// The reader for the properties of one file's edges.
    pub fn record_reader(&self) -> RecordReader {
        match (&self.rows, &self.edge_rows) {
            (TableKind::Edges { properties, .. }, _) => RecordReader::new(properties.clone()),
            (_, Some((_, edges))) => edges.record_reader(),
            (_, None) => RecordReader::new(Vec::new()),
        }
    }

    /// Adds all of a row, or on an error in it nothing.
    pub fn add(
        &self,
        row: Row,
        line: &mut dyn FnMut() -> u64,
        reader: &RecordReader,
        edges: &mut Edges,
    ) -> Result<()> {
        let may_be_short = [PLAIN, APOC].contains(&self.dialect);
        if (row.width < self.width() && !may_be_short) || row.fields.len() > self.width() {
            let error = Error::input(format_args!(
                "expected {} fields, found {}",
                self.width(),
                row.width
            ));
            return Err(error.help(
                "give every column a field and quote one that holds the delimiter, or pass `--skip-bad`",
            ));
        }
        match (&self.rows, &self.edge_rows) {
            (_, Some((start, layout))) if !row.field(*start).is_empty() => {
                layout.add(row, line, reader, edges)
            }
            (TableKind::Nodes { ids, properties }, _) => {
                let node = match ids.columns.is_empty() {
                    true => format!("{}{}", ids.prefix, line()).into_bytes(),
                    false => self.name(ids, row)?,
                };
                self.add_node(&node, properties, row, edges)
            }
            (
                TableKind::Edges {
                    ends: [source, target],
                    ..
                },
                _,
            ) => {
                let own = self.labels.first().map(|&column| row.field(column));
                let label = own.filter(|label| !label.is_empty());
                let label = label.or(self.own_labels.first().map(String::as_str));
                let label = label.ok_or_else(|| self.empty(self.labels[0]))?;
                reader.add(
                    &self.name(source, row)?,
                    label,
                    &self.name(target, row)?,
                    row.fields,
                    edges,
                )
            }
        }
    }

    fn empty(&self, column: usize) -> Error {
        Error::input(format_args!("`{}` is empty", self.headings[column]))
            .help("fill it in, or pass `--skip-bad` to leave such rows out")
    }

    /// The stored form of the node that `ids` name in `row`.
    fn name(&self, ids: &Ids, row: Row) -> Result<Vec<u8>> {
        let mut name = ids.prefix.clone();
        for (place, &column) in ids.columns.iter().enumerate() {
            match (row.field(column), ids.blank_scope) {
                ("", _) => return Err(self.empty(column)),
                (term, Some(scope)) => {
                    let node = encode_term(term, scope)?;
                    // A literal has no edges, so its text names the node.
                    return Ok(match is_literal(&node) {
                        true => wendb_value::encoding::Parts::decode(&node)?.text().into(),
                        false => node,
                    });
                }
                (part, None) => name.extend([if place > 0 { self.id_separator } else { "" }, part]),
            }
        }
        Ok(name.into_bytes())
    }

    fn add_node(
        &self,
        node: &[u8],
        properties: &[Property],
        row: Row,
        edges: &mut Edges,
    ) -> Result<()> {
        let types = self
            .labels
            .iter()
            .flat_map(|&column| row.items(column, self.label_delimiter))
            .map(Cow::into_owned);
        let types = types.chain(self.own_labels.iter().cloned());
        let mut values: Vec<_> = types.map(|name| ("type", name.into_bytes())).collect();
        for property in properties {
            let mut push = |text: &str| {
                let heading = &self.headings[property.column];
                let value = match &property.link {
                    Some(prefix) => [prefix, text].concat().into_bytes(),
                    None => property
                        .kind
                        .literal_under(heading, text, property.zone.as_ref())?,
                };
                values.push((&property.label, value));
                Ok::<_, Error>(())
            };
            match row.field(property.column) {
                "" => {}
                _ if property.several => row
                    .items(property.column, self.list_delimiter)
                    .try_for_each(|item| push(&item))?,
                text => push(text)?,
            }
        }
        if values.is_empty() {
            return edges.add_node(node);
        }
        values
            .iter()
            .try_for_each(|(label, value)| edges.add(node, label, value))
    }
}
