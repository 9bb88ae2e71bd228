//! All that has been decided about a table. Its [rows](super::rows) are read by this alone.

use foldhash::HashSet;

use super::records::Quoting;
use super::survey::Survey;
use crate::read::FileReport;
use crate::read::plan::{ColumnPlan, Role, Rows, TablePlan};
use crate::read::property::{ColumnType, Kind, typed_heading};
use crate::{Error, Result};

/// Who has written a header, as far as it shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum System {
    Plain,
    Neo4j,
    Neptune,
    Apoc,
    Ldbc,
}

#[derive(Clone)]
pub struct ColumnLayout {
    /// Its place in a row, from zero.
    pub place: usize,
    pub heading: String,
    pub role: Role,
    /// The name of its property, or the label of its links. A key that has one is a property too.
    pub name: String,
    /// Its kind is [`Kind::Inferred`] until the layout is [settled](Layout::settle).
    pub values: ColumnType,
    pub is_list: bool,
    /// The table whose keys it holds.
    pub to: Option<String>,
    /// What goes before its values, if those are nodes.
    pub prefix: String,
}

#[derive(Clone)]
pub struct Layout {
    pub system: System,
    pub rows: Rows,
    /// One for each field of a row, though not always in that order.
    pub columns: Vec<ColumnLayout>,
    /// What goes before each key. Where no column is a key, a row's line is.
    pub prefix: String,
    /// The types of every node.
    pub types: Vec<String>,
    /// The label of an edge whose row has none.
    pub label: Option<String>,
    pub array_delimiter: char,
    /// What stands between the parts of a key that has several columns.
    pub key_separator: &'static str,
}

impl ColumnLayout {
    pub fn new(place: usize, heading: &str, role: Role) -> ColumnLayout {
        let has_name = matches!(role, Role::Value | Role::Link);
        ColumnLayout {
            place,
            heading: heading.to_owned(),
            role,
            name: if has_name { heading } else { "" }.to_owned(),
            values: ColumnType::of(Kind::Inferred),
            is_list: false,
            to: None,
            prefix: String::new(),
        }
    }

    /// A property that has the type in its heading, as `km:int` has, if that has one.
    pub fn typed(place: usize, heading: &str) -> ColumnLayout {
        let typed = typed_heading(heading);
        let mut column = ColumnLayout::new(place, heading, Role::Value);
        column.name = typed.name;
        column.values.kind = typed.kind.unwrap_or(Kind::Inferred);
        column.values.zone = typed.zone;
        column
    }

    /// What messages call it.
    pub fn called(&self) -> String {
        match [&self.heading, &self.name]
            .into_iter()
            .find(|it| !it.is_empty())
        {
            Some(called) => called.clone(),
            None => format!("column{}", self.place + 1),
        }
    }

    /// Gives it the type that `table` has for it, unless its heading or the user gives one.
    fn settle_type(&mut self, table: &Survey, system: System, report: &mut FileReport) {
        let (given, guess) = (&table.given_columns[self.place], &table.guesses[self.place]);
        let is_open = given.kind.is_none() && self.values.kind == Kind::Inferred;
        let is_value = self.role == Role::Value;
        let term = Kind::Term {
            blank_scope: table.blank_scope,
        };
        self.values.kind = match given.kind {
            None if table.has_terms && (is_open || !is_value) => term,
            Some(Kind::Term { .. }) => term,
            Some(kind) => kind,
            None if !is_open => self.values.kind,
            None if is_value => guess.kind,
            None if guess.is_whole && self.role.holds_nodes() && system == System::Plain => {
                Kind::Integer
            }
            None => Kind::Text,
        };
        // The property-graph systems have no word for null, and their own way to spell each type.
        if system == System::Plain || (is_open && is_value) {
            self.values.spelling = guess.spelling;
        }
        self.values.spelling = given.spelling.unwrap_or(self.values.spelling);
        if system == System::Plain || given.nulls.is_some() || table.given.nulls.is_some() {
            self.values.nulls.clone_from(&guess.nulls);
        }
        self.values.is_strict = given
            .is_strict
            .unwrap_or(self.values.is_strict || table.has_terms);

        let called = self.called();
        if let Some(doubt) = guess.doubt.as_ref().filter(|_| is_open && is_value) {
            report.close_call(format_args!("`{called}` {doubt}"));
        }
        let is_checked = system == System::Plain && self.values.kind != Kind::Integer;
        if let Some(word) = guess
            .possible_null
            .filter(|_| is_checked && self.role != Role::Skip)
        {
            report.close_call(format_args!(
                "`{word}` under `{called}` was kept as it is; if it stands for no value, pass `--null '{word}'`"
            ));
        }
    }

    fn plan(&self, table: &Survey) -> ColumnPlan {
        let heading = table.name_of_column(self.place);
        let ColumnType {
            kind,
            spelling,
            nulls,
            ..
        } = self.values.clone();
        let has_type = self.role == Role::Value || self.role.holds_nodes();
        ColumnPlan {
            name: Some(self.name.clone())
                .filter(|name| !name.is_empty() && (*name != heading || self.role == Role::Key)),
            kind: Some(kind).filter(|&kind| {
                has_type
                    && (kind != Kind::Inferred || table.given_columns[self.place].kind.is_some())
            }),
            spelling: Some(spelling).filter(|it| it.kind() == kind || !it.is_usual()),
            nulls: Some(nulls).filter(|nulls| *nulls != table.nulls),
            is_list: self.is_list.then_some(true),
            is_strict: (self.values.is_strict && kind != Kind::Text).then_some(true),
            to: self.to.clone(),
            prefix: Some(self.prefix.clone()).filter(|_| self.role.leads_on() && self.to.is_none()),
            ..ColumnPlan::new(heading, self.role)
        }
    }
}

impl Layout {
    pub fn new(system: System, rows: Rows, columns: Vec<ColumnLayout>) -> Layout {
        Layout {
            system,
            rows,
            columns,
            prefix: String::new(),
            types: Vec::new(),
            label: None,
            array_delimiter: ';',
            key_separator: if system == System::Plain { ":" } else { "" },
        }
    }

    /// The columns that have `role`.
    pub fn with(&self, role: Role) -> impl Iterator<Item = &ColumnLayout> {
        self.columns
            .iter()
            .filter(move |column| column.role == role)
    }

    pub fn is_named_by_line(&self) -> bool {
        self.rows == Rows::Nodes && self.with(Role::Key).next().is_none()
    }

    /// Whether it has edges whose ends take several columns each.
    pub fn splits_keys(&self) -> bool {
        self.with(Role::Source).count() > 1 || self.with(Role::Target).count() > 1
    }

    /// The key in `fields`, if they are those of a node that has one.
    pub fn key_in(&self, fields: &[String]) -> Option<String> {
        let parts = self
            .with(Role::Key)
            .map(|key| fields.get(key.place).cloned());
        parts
            .collect::<Option<String>>()
            .filter(|key| !key.is_empty())
    }

    /// Whether `column` holds a property of edges, and not of nodes.
    pub fn is_of_edges(&self, column: &ColumnLayout) -> bool {
        match self.rows {
            Rows::Nodes => false,
            Rows::Edges => true,
            Rows::NodesAndEdges => self.with(Role::Source).any(|it| it.place <= column.place),
        }
    }

    /// Puts in what the user has said of `table`, and gives each column its type.
    pub fn settle(&mut self, table: &Survey, report: &mut FileReport) -> Result<()> {
        let given = &table.given;
        self.rows = given.rows.unwrap_or(self.rows);
        self.prefix = given.prefix.clone().unwrap_or(self.prefix.clone());
        self.types = given.types.clone().unwrap_or(self.types.clone());
        if self.label.is_some() || self.system != System::Plain {
            self.label = given.label.clone().or(self.label.take());
        }
        self.array_delimiter = given.array_delimiter.unwrap_or(self.array_delimiter);
        for column in &mut self.columns {
            let given = &table.given_columns[column.place];
            // A plain table has got its roles and links from the same words, when it was judged.
            if self.system != System::Plain && !given.is_optional {
                column.role = given.role.unwrap_or(column.role);
                let of_table = given.to.as_ref().map(|to| format!("{to}:"));
                column.prefix = given
                    .prefix
                    .clone()
                    .or(of_table)
                    .unwrap_or(column.prefix.clone());
            }
            column.name = given.name.clone().unwrap_or(column.name.clone());
            column.is_list = given.is_list.unwrap_or(column.is_list);
            column.settle_type(table, self.system, report);
        }
        self.name_properties();
        self.check().map_err(|error| table.located(error))
    }

    /// A column without a name is called `column4`, by its place. A record's second `km` is `km_2`.
    fn name_properties(&mut self) {
        let written: HashSet<_> = self.columns.iter().map(|own| own.name.clone()).collect();
        let mut taken = HashSet::default();
        for index in 0..self.columns.len() {
            let is_of_edges = self.is_of_edges(&self.columns[index]);
            let own = &mut self.columns[index];
            if !matches!(own.role, Role::Value | Role::Link)
                || (!own.name.is_empty() && (!is_of_edges || taken.insert(own.name.clone())))
            {
                continue;
            }
            let stem = match own.name.as_str() {
                "" => format!("column{}", own.place + 1),
                name => name.to_owned(),
            };
            let numbered = (2..).map(|number| format!("{stem}_{number}"));
            let mut names = [stem.clone()].into_iter().chain(numbered);
            let is_free = |name: &String| !written.contains(name) && taken.insert(name.clone());
            own.name = names.find(is_free).expect("the numbers never end");
        }
    }

    /// Fails if the roles do not fit the rows, as they may not in a plan that was edited.
    fn check(&self) -> Result<()> {
        let has = |role| self.with(role).next().is_some();
        let message = match self.rows {
            Rows::Edges | Rows::NodesAndEdges if !has(Role::Source) || !has(Role::Target) => {
                "a table of edges needs a source and a target"
            }
            Rows::Edges if has(Role::Key) || has(Role::Link) || has(Role::Type) => {
                "a table of edges has no key, link or type"
            }
            Rows::Nodes
                if [Role::Source, Role::Label, Role::Target, Role::Direction]
                    .into_iter()
                    .any(has) =>
            {
                "a table of nodes has no source, label, target or direction"
            }
            Rows::Edges | Rows::NodesAndEdges if self.label.is_none() && !has(Role::Label) => {
                "its edges have no label"
            }
            _ => return Ok(()),
        };
        Err(Error::input(message).help("change its `rows` or its columns' `role` in the plan"))
    }

    /// The plan that gives this layout for `table`, with nothing left to work out.
    pub fn plan(&self, table: &Survey) -> TablePlan {
        let mut columns = Vec::from_iter(&self.columns);
        columns.sort_by_key(|column| column.place);
        let has_nodes = self.rows != Rows::Edges;
        let has_lists =
            columns.iter().any(|it| it.is_list || it.role == Role::Type) && table.stored.is_none();
        TablePlan {
            array_delimiter: has_lists.then_some(self.array_delimiter),
            nulls: Some(table.nulls.clone()).filter(|nulls| !nulls.is_empty()),
            rows: Some(self.rows),
            prefix: Some(self.prefix.clone()).filter(|_| has_nodes),
            types: Some(self.types.clone()).filter(|_| has_nodes),
            label: self.label.clone().filter(|_| self.rows != Rows::Nodes),
            columns: columns.iter().map(|column| column.plan(table)).collect(),
            ..dialect_plan(table)
        }
    }

    /// Adds to the description in `report`.
    pub fn describe(&self, table: &Survey, report: &mut FileReport) {
        let system = match self.system {
            System::Plain if self.rows == Rows::Edges => {
                return self.describe_edge_list(table, report);
            }
            System::Plain => "a table of",
            System::Neo4j => "neo4j-admin",
            System::Neptune => "Neptune",
            System::Apoc => "APOC",
            System::Ldbc => "LDBC",
        };
        let prefix = &self.prefix;
        let of_end = |role| self.with(role).next().map_or("", |end| &end.prefix);
        let (source, target) = (of_end(Role::Source), of_end(Role::Target));
        let keys = Vec::from_iter(self.with(Role::Key).map(ColumnLayout::called));
        let mut said = match self.rows {
            Rows::NodesAndEdges => "nodes and edges".to_owned(),
            Rows::Edges if source.is_empty() && target.is_empty() => "edges".to_owned(),
            Rows::Edges => format!("edges from {source}ID to {target}ID"),
            Rows::Nodes if keys.is_empty() => format!("nodes {prefix}LINE"),
            Rows::Nodes if prefix.is_empty() => "nodes".to_owned(),
            Rows::Nodes => format!("nodes {prefix}ID"),
        };
        if self.system == System::Plain && !keys.is_empty() {
            said += &format!(" named by `{}`", keys.join("` and `"));
        }
        if self
            .with(Role::Type)
            .chain(self.with(Role::Label))
            .next()
            .is_none()
        {
            let label = self.label.iter().filter(|_| self.rows != Rows::Nodes);
            said.extend(
                self.types
                    .iter()
                    .chain(label)
                    .map(|it| format!(", each labelled `{it}`")),
            );
        }
        report.description += &format!(", {system} {said}");
    }

    fn describe_edge_list(&self, table: &Survey, report: &mut FileReport) {
        report.description += match table.header {
            _ if table.stored.is_some() => "",
            Some(_) => ", with a header",
            None => ", no header",
        };
        let roles = self.columns.iter().filter_map(|column| match column.role {
            Role::Source => Some("source"),
            Role::Label => Some("label"),
            Role::Target => Some("target"),
            _ => None,
        });
        report.description += &format!(", columns {}", Vec::from_iter(roles).join(", "));
        if let (None, Some(label)) = (self.with(Role::Label).next(), &self.label) {
            report.description += &format!(", every edge labelled `{label}`");
        }
    }
}

/// The part of the plan of `table` that says how its text is split.
pub fn dialect_plan(table: &Survey) -> TablePlan {
    let dialect = table.sample.dialect;
    let is_plain_text = table.stored.is_none() && !table.has_terms;
    TablePlan {
        name: table.name.clone(),
        delimiter: is_plain_text.then_some(dialect.delimiter.into()),
        quote: (is_plain_text && dialect.quoting != Quoting::Usual)
            .then(|| dialect.quoting.mark().map(char::from)),
        header: table.stored.is_none().then_some(table.header.is_some()),
        trim: is_plain_text.then_some(dialect.trims),
        ..TablePlan::default()
    }
}
