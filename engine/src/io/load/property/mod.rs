//! Property-graph tables: neo4j-admin's, Neptune's, LDBC's, and plain tables of nodes such as
//! Gephi's.
//!
//! A node's label becomes a `type` edge and its property an edge to a literal. An edge's
//! properties become a record on it. An id in a space is the name `Space:id`.

mod columns;
mod header;
mod values;

use std::path::{Path, PathBuf};

pub use self::columns::{PropertyColumn, RecordReader};
pub use self::header::is_header;
pub use self::values::Kind;
use super::input::stem_and_extension;
use super::table::records::Records;
use super::{Edges, FileReport};
use crate::{Error, Result};

/// A column of ids.
#[derive(Clone)]
struct Ids {
    column: usize,
    /// The space and its colon, or nothing.
    prefix: String,
}

impl Ids {
    fn new(column: usize, space: &str) -> Ids {
        Ids {
            column,
            prefix: if space.is_empty() {
                String::new()
            } else {
                format!("{space}:")
            },
        }
    }
}

#[derive(Clone)]
struct Property {
    column: usize,
    label: String,
    kind: Kind,
    /// Whether it holds several values, with `;` between them.
    several: bool,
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
    /// The columns of a node's or an edge's labels, and the label if they hold none.
    labels: Vec<usize>,
    default_label: Option<String>,
}

/// The values of a list, in which `\;` is a semicolon.
fn items(field: &str) -> impl Iterator<Item = String> {
    let mut escaped = false;
    let parts = field.split(move |c| !std::mem::replace(&mut escaped, c == '\\') && c == ';');
    parts
        .map(|item| item.trim().replace("\\;", ";"))
        .filter(|item| !item.is_empty())
}

impl Layout {
    pub fn width(&self) -> usize {
        self.headings.len()
    }

    pub fn describe(&self, report: &mut FileReport) {
        let (what, ids) = match &self.rows {
            TableKind::Nodes { ids, .. } => ("nodes", format!("{}ID", ids.prefix)),
            TableKind::Edges {
                ends: [source, target],
                ..
            } => (
                "edges",
                format!("from {}ID to {}ID", source.prefix, target.prefix),
            ),
        };
        report.description += &format!(", {} {what}", self.dialect);
        report
            .description
            .extend(ids.contains(':').then(|| format!(" {ids}")));
        let label = self.default_label.iter().filter(|_| self.labels.is_empty());
        report
            .description
            .extend(label.map(|label| format!(", each labelled `{label}`")));
    }

    /// The reader for the properties of one file's edges.
    pub fn record_reader(&self) -> RecordReader {
        RecordReader::new(match &self.rows {
            TableKind::Edges { properties, .. } => properties.clone(),
            TableKind::Nodes { .. } => Vec::new(),
        })
    }

    /// Adds all of a row, or on an error in it nothing.
    pub fn add(&self, row: &Records, reader: &RecordReader, edges: &mut Edges) -> Result<()> {
        if row.width < self.width() || row.fields.len() > self.width() {
            let error = Error::input(format_args!(
                "expected {} fields, found {}",
                self.width(),
                row.width
            ));
            return Err(
                error.help("give every column a field, and quote one that holds the delimiter")
            );
        }
        let field = |column: usize| row.fields.get(column).map_or("", |field| field);
        let empty = |column: usize| {
            Error::input(format_args!("`{}` is empty", self.headings[column]))
                .help("fill it in, or delete the row")
        };
        let name = |ids: &Ids| match field(ids.column) {
            "" => Err(empty(ids.column)),
            id => Ok([&ids.prefix, id].concat().into_bytes()),
        };
        match &self.rows {
            TableKind::Edges {
                ends: [source, target],
                ..
            } => {
                let own = self
                    .labels
                    .first()
                    .map(|&column| field(column))
                    .filter(|label| !label.is_empty());
                let label = own
                    .or(self.default_label.as_deref())
                    .ok_or_else(|| empty(self.labels[0]))?;
                reader.add(&name(source)?, label, &name(target)?, &row.fields, edges)
            }
            TableKind::Nodes { ids, properties } => {
                let types = self
                    .labels
                    .iter()
                    .flat_map(|&column| items(field(column)))
                    .chain(self.default_label.clone());
                let node = name(ids)?;
                let mut values = types
                    .map(|name| ("type", name.into_bytes()))
                    .collect::<Vec<_>>();
                for property in properties
                    .iter()
                    .filter(|property| !field(property.column).is_empty())
                {
                    let mut push = |text: &str| {
                        let heading = &self.headings[property.column];
                        let literal = property.kind.literal_under(heading, text);
                        literal.map(|literal| values.push((&property.label, literal)))
                    };
                    let text = field(property.column);
                    if property.several {
                        items(text).try_for_each(|item| push(&item))
                    } else {
                        push(text)
                    }?;
                }
                values
                    .iter()
                    .try_for_each(|(label, value)| edges.add(&node, label, value))?;
                edges.lone_nodes.extend(values.is_empty().then_some(node));
                Ok(())
            }
        }
    }
}

/// A header in a file of its own, as neo4j-admin has them: `movies-header.csv` for `movies-1.csv`.
#[derive(Clone)]
pub struct SharedHeader {
    pub path: PathBuf,
    /// What the names of its files begin with.
    pub family: String,
    pub layout: Layout,
    pub delimiter: u8,
}

impl SharedHeader {
    /// The name of `path` without the word "header", if it has that.
    pub fn family(path: &Path) -> Option<String> {
        let stem = stem_and_extension(path).0;
        let at = stem.to_ascii_lowercase().find("header")?;
        let after = stem[at + "header".len()..].trim_start_matches('s');
        Some(
            [&stem[..at], after]
                .concat()
                .trim_matches(['-', '_'])
                .to_owned(),
        )
    }

    pub fn new(path: &Path, layout: &Layout, delimiter: u8) -> Option<SharedHeader> {
        Some(SharedHeader {
            path: path.to_owned(),
            family: Self::family(path)?,
            layout: layout.clone(),
            delimiter,
        })
    }

    pub fn serves(&self, path: &Path) -> bool {
        path.parent() == self.path.parent() && stem_and_extension(path).0.starts_with(&self.family)
    }
}
