//! Turning rows into edges, by a [`Layout`]. Nothing is guessed here.
//!
//! A node's type becomes a `type` edge, and its property an edge to a literal. An edge's properties
//! become a record: under `from,to,km`, the row `Basel,Bern,106` is an edge with `{| km 106 |}`. So
//! rows with the same ends stay parallel edges. An empty field is a property that the row lacks.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use smallvec::SmallVec;
use wendb_value::encoding::{Parts, is_literal};

use super::fields::ColumnReader;
use super::layout::{Layout, System};
use super::reading::is_undirected;
use super::row::Row;
use crate::read::plan::{Role, Rows};
use crate::read::property::Kind;
use crate::read::terms::{encode_term, label_of_term};
use crate::read::{Edges, FileReport};
use crate::{Error, Result};

/// Rows with up to this many properties need no list on the heap.
const USUAL_PROPERTIES: usize = 8;

const FILL_IN: &str = "fill it in, or pass `--skip-bad` to leave such rows out";

type Columns<'a> = Vec<&'a ColumnReader<'a>>;

/// Reads the rows of one file, on any thread.
pub struct RowReader<'a> {
    layout: &'a Layout,
    keys: Columns<'a>,
    types: Columns<'a>,
    sources: Columns<'a>,
    targets: Columns<'a>,
    label: Option<&'a ColumnReader<'a>>,
    direction: Option<&'a ColumnReader<'a>>,
    action: Option<&'a ColumnReader<'a>>,
    /// The links and the properties of nodes.
    of_nodes: Columns<'a>,
    of_edges: Columns<'a>,
    /// The fewest fields that a row may have, empty ones included.
    least_width: usize,
    /// The greatest line that has named a node.
    pub last_line: AtomicU64,
}

impl<'a> RowReader<'a> {
    /// `columns` has a reader for each column of `layout`.
    pub fn new(layout: &'a Layout, columns: &'a [ColumnReader<'a>]) -> RowReader<'a> {
        let with = |role| Vec::from_iter(columns.iter().filter(|it| it.layout.role == role));
        let is_property = |it: &&ColumnReader| match it.layout.role {
            Role::Key => !it.layout.name.is_empty(),
            role => matches!(role, Role::Value | Role::Link),
        };
        let (of_edges, of_nodes) = columns
            .iter()
            .filter(is_property)
            .partition(|it| layout.is_of_edges(it.layout));
        let needed = [Role::Source, Role::Target]
            .into_iter()
            .chain(layout.label.is_none().then_some(Role::Label));
        let needed = needed.flat_map(with).map(|it| it.layout.place + 1);
        RowReader {
            layout,
            keys: with(Role::Key),
            types: with(Role::Type),
            sources: with(Role::Source),
            targets: with(Role::Target),
            label: with(Role::Label).first().copied(),
            direction: with(Role::Direction).pop(),
            action: with(Role::Action).pop(),
            of_nodes,
            of_edges,
            last_line: AtomicU64::new(0),
            least_width: match layout.system {
                System::Plain if layout.rows == Rows::Edges => needed.max().unwrap_or(0),
                System::Plain | System::Apoc => 0,
                System::Neo4j | System::Neptune | System::Ldbc => columns.len(),
            },
        }
    }

    /// Whether a row with so many fields can be an edge.
    pub fn can_be_an_edge(&self, fields: usize) -> bool {
        self.layout.rows == Rows::Edges
            && (self.least_width..=self.layout.columns.len()).contains(&fields)
    }

    /// Adds all of a row, or on an error in it nothing.
    #[inline]
    pub fn add(&self, row: Row, line: &mut dyn FnMut() -> u64, edges: &mut Edges) -> Result<()> {
        if row.width < self.least_width || row.fields.len() > self.layout.columns.len() {
            return Err(self.wrong_width(row));
        }
        if let Some(action) = self.action {
            check_action(action.field(row))?;
        }
        match self.layout.rows {
            Rows::Edges => self.add_edge(row, edges),
            Rows::NodesAndEdges if !self.sources[0].field(row).is_empty() => {
                self.add_edge(row, edges)
            }
            Rows::Nodes | Rows::NodesAndEdges => self.add_node(row, line, edges),
        }
    }

    #[cold]
    fn wrong_width(&self, row: Row) -> Error {
        let width = self.layout.columns.len();
        let (found, help) = match row.fields.len() > width {
            true => (
                row.fields.len(),
                "put a field that holds the delimiter in quotation marks, or pass `--skip-bad`",
            ),
            false => (
                row.width,
                "complete the row, or pass `--skip-bad` to leave such rows out",
            ),
        };
        Error::input(format_args!("expected {width} fields, found {found}")).help(help)
    }

    #[cold]
    fn empty(&self, column: &ColumnReader) -> Error {
        let what = match (self.layout.system, column.layout.role) {
            (System::Plain, Role::Source) => "the source".to_owned(),
            (System::Plain, Role::Label) => "the label".to_owned(),
            (System::Plain, Role::Target) => "the target".to_owned(),
            _ => format!("`{}`", column.layout.called()),
        };
        Error::input(format_args!("{what} is empty")).help(FILL_IN)
    }

    /// The stored form of the node that `columns` name in `row`, unless one has a word for null.
    #[inline]
    fn node<'r>(
        &self,
        columns: &[&ColumnReader],
        prefix: &str,
        row: Row<'r>,
    ) -> Result<Option<Cow<'r, [u8]>>> {
        let mut name = Cow::Borrowed("");
        for (place, column) in columns.iter().enumerate() {
            let field = column.field(row);
            if field.is_empty() {
                return Err(self.empty(column));
            }
            if let Kind::Term { blank_scope } = column.layout.values.kind {
                return Ok(Some(encode_term(field, blank_scope)?.into()));
            }
            let Some(key) = column.key(field) else {
                return Ok(None);
            };
            name = match place {
                0 if prefix.is_empty() => key.into(),
                0 => [prefix, key].concat().into(),
                _ => [&name, self.layout.key_separator, key].concat().into(),
            };
        }
        Ok(Some(match name {
            Cow::Borrowed(name) => name.as_bytes().into(),
            Cow::Owned(name) => name.into_bytes().into(),
        }))
    }

    #[inline]
    fn add_edge(&self, row: Row, edges: &mut Edges) -> Result<()> {
        let source = self.node(&self.sources, &self.sources[0].layout.prefix, row)?;
        let label = self.label_in(row)?;
        let target = self.node(&self.targets, &self.targets[0].layout.prefix, row)?;
        if source.as_deref().is_some_and(is_literal) {
            let literal = self.sources[0].field(row);
            let error = Error::input(format_args!(
                "the literal {literal} cannot be the source of an edge"
            ));
            return Err(error.help("write a name such as 42 in <angle brackets>"));
        }
        let (Some(source), Some(target)) = (&source, &target) else {
            // As in `Ann,NULL` for one who has no boss.
            return source
                .iter()
                .chain(&target)
                .try_for_each(|node| edges.add_node(node));
        };
        // A loop is the same edge both ways, and would get its record twice.
        let goes_both_ways = self.is_undirected(row)? && source != target;
        let mut values = SmallVec::<[_; USUAL_PROPERTIES]>::new();
        for column in &self.of_edges {
            let value = column.value(column.field(row))?;
            values.extend(value.map(|value| (column.layout.name.as_str(), value)));
        }
        let record: SmallVec<[_; USUAL_PROPERTIES]> = values
            .iter()
            .map(|(name, value)| (*name, value.as_slice()))
            .collect();
        let mut add = |source: &[u8], target: &[u8]| match self.of_edges.is_empty() {
            true => edges.add(source, &label, target),
            false => edges.add_record(source, &label, target, &record),
        };
        add(source, target)?;
        if goes_both_ways {
            add(target, source)
        } else {
            Ok(())
        }
    }

    #[inline]
    fn label_in<'r>(&'r self, row: Row<'r>) -> Result<Cow<'r, str>> {
        match (
            self.label.map(|column| (column, column.field(row))),
            &self.layout.label,
        ) {
            (None | Some((_, "")), Some(label)) => Ok(label.into()),
            (Some((column, "")), None) => Err(self.empty(column)),
            (Some((column, term)), _) if matches!(column.layout.values.kind, Kind::Term { .. }) => {
                label_of_term(term).map(Cow::Owned)
            }
            (Some((_, label)), _) => Ok(label.into()),
            (None, None) => unreachable!("a settled layout has a label"),
        }
    }

    #[inline]
    fn is_undirected(&self, row: Row) -> Result<bool> {
        match self.direction.map_or("", |column| column.field(row)) {
            "" => Ok(false),
            word => is_undirected(word).ok_or_else(|| {
                Error::input(format_args!(
                    "`{word}` is not a direction, as the other rows have there"
                ))
                .help("write Directed or Undirected")
            }),
        }
    }

    fn add_node(&self, row: Row, line: &mut dyn FnMut() -> u64, edges: &mut Edges) -> Result<()> {
        let node = self.own_node(row, line)?;
        let between_types = match self.layout.system {
            System::Apoc => ':',
            _ => self.layout.array_delimiter,
        };
        let types = self
            .types
            .iter()
            .flat_map(|it| row.items(it.layout.place, between_types));
        let types = types
            .map(Cow::into_owned)
            .chain(self.layout.types.iter().cloned());
        let mut values: Vec<_> = types.map(|name| ("type", name.into_bytes())).collect();
        for column in &self.of_nodes {
            let mut push = |text: &str| {
                values.extend(
                    column
                        .value(text)?
                        .map(|value| (&column.layout.name[..], value)),
                );
                Result::<()>::Ok(())
            };
            match column.layout.is_list {
                true => row
                    .items(column.layout.place, self.layout.array_delimiter)
                    .try_for_each(|item| push(&item))?,
                false => push(column.field(row))?,
            }
        }
        let labels = self.of_nodes.iter().map(|it| &it.layout.name[..]);
        edges.replace(&node, labels.chain(self.types.first().map(|_| "type")))?;
        if values.is_empty() {
            return edges.add_node(&node);
        }
        values
            .iter()
            .try_for_each(|(label, value)| edges.add(&node, label, value))
    }

    /// The stored form of the node that `row` is about.
    fn own_node<'r>(&self, row: Row<'r>, line: &mut dyn FnMut() -> u64) -> Result<Cow<'r, [u8]>> {
        let Some(first) = self.keys.first() else {
            let line = line();
            self.last_line.fetch_max(line, Relaxed);
            return Ok(format!("{}{line}", self.layout.prefix).into_bytes().into());
        };
        let node = self
            .node(&self.keys, &self.layout.prefix, row)?
            .ok_or_else(|| {
                let (word, heading) = (first.field(row), first.layout.called());
                Error::input(format_args!(
                    "the key `{word}` under `{heading}` stands for no value"
                ))
                .help(FILL_IN)
            })?;
        // A literal has no edges, so its text names the node.
        Ok(match is_literal(&node) {
            true => Vec::from(Parts::decode(&node)?.text()).into(),
            false => node,
        })
    }

    /// Says what the columns of properties held.
    pub fn describe(&self, report: &mut FileReport) {
        let contents = |columns: &[&ColumnReader], is_wanted: fn(&str) -> bool| {
            let contents = columns
                .iter()
                .filter_map(|it| Some((&it.layout.name, it.contents()?)));
            let wanted = contents.filter(|(_, contents)| is_wanted(contents));
            Vec::from_iter(wanted.map(|(name, contents)| format!("`{name}` ({contents})")))
                .join(", ")
        };
        let held = self
            .of_edges
            .iter()
            .filter(|column| column.contents().is_some());
        report
            .properties
            .extend(held.map(|column| column.layout.name.clone()));
        let of_nodes = contents(&self.of_nodes, |contents| contents != "text");
        if !of_nodes.is_empty() && self.layout.system == System::Plain {
            report
                .notes
                .push(format!("properties of nodes that are not text: {of_nodes}"));
        }
        if !report.properties.is_empty() {
            let of_edges = contents(&self.of_edges, |_| true);
            report
                .notes
                .push(format!("properties of edges: {of_edges}"));
        }
    }
}

/// A load only adds, and must not add what the file would have deleted.
fn check_action(action: &str) -> Result<()> {
    if ["", "C", "CREATE"]
        .iter()
        .any(|adds| action.eq_ignore_ascii_case(adds))
    {
        return Ok(());
    }
    Err(Error::input(format_args!(
        "the row's `:ACTION` is `{action}`, and a load only creates"
    ))
    .help("make that change with an update, and pass `--skip-bad` to leave such rows out"))
}
