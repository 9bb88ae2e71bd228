//! A *plan*: how the tables of a load are read, as plain data that a user can print and edit.
//!
//! ```toml
//! [tables.posts]
//! delimiter = ","
//! prefix = "posts:"
//!
//! [tables.posts.columns]
//! id = { role = "key" }
//! written = { type = "date", format = "31/12/2024" }
//! user_id = { role = "link", to = "users" }
//! ```
//!
//! Any part may be left out, and is then worked out from the table. The flags of a load set parts
//! of a plan, and a database keeps one to name the nodes of the next load as it did these.

mod flags;
mod parse;
mod print;

use std::path::Path;

pub use self::flags::ColumnRole;
use super::property::{Kind, Spelling};
use super::table::headings::stem;

/// How the tables of a load are read. See `docs/tables.md` for its text.
#[derive(Clone, Debug, Default)]
pub struct LoadPlan {
    /// What holds for each table that does not say otherwise.
    pub(super) all: TablePlan,
    pub(super) tables: Vec<TablePlan>,
}

#[derive(Clone, Debug, Default)]
pub struct TablePlan {
    /// The table's name, or the path of its file.
    pub name: String,
    pub delimiter: Option<char>,
    /// `Some(None)` if no field is quoted.
    pub quote: Option<Option<char>>,
    pub header: Option<bool>,
    /// Whether the blanks around a field that has no quotes are dropped.
    pub trim: Option<bool>,
    pub array_delimiter: Option<char>,
    /// What stands for no value, in each column that has no list of its own.
    pub nulls: Option<Vec<String>>,
    pub rows: Option<Rows>,
    /// What goes before each key, as `users:` does.
    pub prefix: Option<String>,
    /// The types of its nodes.
    pub types: Option<Vec<String>>,
    /// The label of each edge whose row has none.
    pub label: Option<String>,
    pub columns: Vec<ColumnPlan>,
    /// Whether a column that is not among `columns` is left out, as with `--columns`.
    pub skips_others: bool,
    /// For the reader of a printed plan.
    pub comments: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct ColumnPlan {
    /// Its heading, or its number from 1.
    pub heading: String,
    /// Whether the table need not have it. A flag such as `--id` is for whichever tables do.
    pub is_optional: bool,
    pub role: Option<Role>,
    /// The name of its property, or the label of its links.
    pub name: Option<String>,
    pub kind: Option<Kind>,
    pub spelling: Option<Spelling>,
    pub nulls: Option<Vec<String>>,
    /// Whether a field holds several values.
    pub is_list: Option<bool>,
    /// Whether a value that is not of its kind makes a bad row. Otherwise it is kept as text.
    pub is_strict: Option<bool>,
    /// The table whose keys it holds. A part of a key may have one too.
    pub to: Option<String>,
    /// What goes before its values, if those are nodes.
    pub prefix: Option<String>,
}

/// What each row of a table is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rows {
    Nodes,
    Edges,
    /// An edge if it has a source. The columns from that one on are those of the edges.
    NodesAndEdges,
}

/// What a column is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It names the row's node.
    Key,
    /// It holds the types of that node.
    Type,
    /// It holds nodes that the row's node has an edge to.
    Link,
    Source,
    Label,
    Target,
    /// It says `Directed` or `Undirected`.
    Direction,
    /// It says what neo4j-admin should do with the row.
    Action,
    /// It holds a property.
    Value,
    Skip,
}

/// The words of a plan's text.
const ROWS: [(&str, Rows); 3] = [
    ("nodes", Rows::Nodes),
    ("edges", Rows::Edges),
    ("nodes and edges", Rows::NodesAndEdges),
];
const ROLES: [(&str, Role); 10] = [
    ("key", Role::Key),
    ("type", Role::Type),
    ("link", Role::Link),
    ("source", Role::Source),
    ("label", Role::Label),
    ("target", Role::Target),
    ("direction", Role::Direction),
    ("action", Role::Action),
    ("value", Role::Value),
    ("skip", Role::Skip),
];
const KINDS: [(&str, Kind); 11] = [
    ("text", Kind::Text),
    ("number", Kind::Number),
    ("integer", Kind::Integer),
    ("double", Kind::Double),
    ("boolean", Kind::Boolean),
    ("date", Kind::Date),
    ("time", Kind::Time),
    ("duration", Kind::Duration),
    ("day-time duration", Kind::DayTimeDuration),
    ("term", Kind::Term { blank_scope: 0 }),
    ("any", Kind::Inferred),
];

impl Role {
    /// Whether the fields of such a column are nodes.
    pub fn holds_nodes(self) -> bool {
        self == Role::Key || self.leads_on()
    }

    /// Whether those nodes may be another table's.
    pub fn leads_on(self) -> bool {
        matches!(self, Role::Link | Role::Source | Role::Target)
    }

    /// Whether such a column decides what a row is.
    pub fn shapes_rows(self) -> bool {
        matches!(self, Role::Key | Role::Source | Role::Target)
    }
}

impl LoadPlan {
    pub(super) fn table(&self, name: &str) -> Option<&TablePlan> {
        self.tables.iter().find(|table| table.name == name)
    }

    /// The part for the table called `name`, or by a name that differs only as dates do, in the file
    /// at `path`. If that `is_alone` in its load, a plan of one table is for it whatever it calls that.
    pub(super) fn part_for(&self, path: &Path, name: &str, is_alone: bool) -> Option<&TablePlan> {
        let only = || {
            self.tables
                .first()
                .filter(|_| is_alone && self.tables.len() == 1)
        };
        let by_path = self.table(&path.to_string_lossy());
        let similar = || self.tables.iter().find(|it| stem(&it.name) == stem(name));
        by_path
            .or_else(|| self.table(name))
            .or_else(similar)
            .or_else(only)
    }
}

impl TablePlan {
    /// Whether it gives its nodes a type.
    pub fn has_types(&self) -> bool {
        self.types.as_ref().is_some_and(|types| !types.is_empty())
    }

    /// Takes from `weaker` whatever this leaves out.
    pub fn fill_from(&mut self, weaker: &TablePlan) {
        let weaker = weaker.clone();
        self.delimiter = self.delimiter.or(weaker.delimiter);
        self.quote = self.quote.or(weaker.quote);
        self.header = self.header.or(weaker.header);
        self.trim = self.trim.or(weaker.trim);
        self.array_delimiter = self.array_delimiter.or(weaker.array_delimiter);
        self.nulls = self.nulls.take().or(weaker.nulls);
        self.rows = self.rows.or(weaker.rows);
        self.prefix = self.prefix.take().or(weaker.prefix);
        self.types = self.types.take().or(weaker.types);
        self.label = self.label.take().or(weaker.label);
        self.columns.extend(weaker.columns);
    }
}

impl ColumnPlan {
    pub fn new(heading: impl Into<String>, role: Role) -> ColumnPlan {
        ColumnPlan {
            heading: heading.into(),
            role: Some(role),
            ..ColumnPlan::default()
        }
    }

    /// Takes from `weaker` whatever this leaves out, unless that is about another role.
    pub fn fill_from(&mut self, weaker: &ColumnPlan) {
        self.role = match (self.role, weaker.role) {
            // `--link` also says where the end of an edge leads.
            (Some(Role::Link), Some(end @ (Role::Source | Role::Target)))
            | (Some(end @ (Role::Source | Role::Target)), Some(Role::Link)) => Some(end),
            (Some(own), Some(other)) if own != other => return,
            (own, other) => own.or(other),
        };
        let weaker = weaker.clone();
        self.name = self.name.take().or(weaker.name);
        self.kind = self.kind.or(weaker.kind);
        self.spelling = self.spelling.or(weaker.spelling);
        self.nulls = self.nulls.take().or(weaker.nulls);
        self.is_list = self.is_list.or(weaker.is_list);
        self.is_strict = self.is_strict.or(weaker.is_strict);
        if self.to.is_none() && self.prefix.is_none() {
            self.to = weaker.to;
            self.prefix = weaker.prefix;
        }
    }
}
