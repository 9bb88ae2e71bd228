//! Edge lists: a row for each edge, such as `Inn,flowsInto,Danube` or `Basel,Bern,106`.

use std::borrow::Cow;

use wendb_value::encoding::is_literal;

use super::headings::ColumnRole;
use super::question::unnamed_property;
use super::reading::{EdgeColumns, direction_column, is_undirected};
use super::relations::Plan;
use super::survey::Survey;
use crate::read::property::{Kind, PropertyColumn, RecordReader};
use crate::read::terms::{encode_term, label_of_term};
use crate::read::{Column, Edges, FileReport, ReadOptions};
use crate::{Error, Result};

/// The columns that the user's `roles` give to the edge.
pub fn given_columns(roles: &[ColumnRole]) -> Result<EdgeColumns> {
    roles.iter().try_for_each(ColumnRole::check)?;
    let places = |role| {
        let places = (0..roles.len()).filter(|&place| roles[place] == ColumnRole::Fixed(role));
        Vec::from_iter(places)
    };
    match [Column::Source, Column::Target, Column::Label]
        .map(places)
        .each_ref()
        .map(|it| &it[..])
    {
        [&[source], &[target], label @ ([] | [_])] => Ok(EdgeColumns {
            source,
            label: label.first().copied(),
            target,
        }),
        _ => Err(Error::input(
            "the columns must be one source, one target and at most one label",
        )),
    }
}

/// How the field at an end of an edge becomes a node.
enum Ends {
    Names,
    /// After the id space of the source or of the target.
    Prefixed([String; 2]),
    Terms {
        blank_scope: u64,
    },
}

/// Which field of a row is what.
pub struct EdgeList {
    source: usize,
    target: usize,
    label: Option<usize>,
    ends: Ends,
    /// For rows that have no label of their own.
    default_label: Option<String>,
    /// Gephi's column that says `Directed` or `Undirected`.
    direction: Option<usize>,
    /// The most fields in a row.
    pub width: usize,
    pub records: RecordReader,
}

impl EdgeList {
    pub fn new(
        table: &Survey,
        columns: EdgeColumns,
        plan: &Plan,
        blank_scope: u64,
        options: &ReadOptions,
        report: &mut FileReport,
    ) -> EdgeList {
        let EdgeColumns {
            source,
            label,
            target,
        } = columns;
        let direction = direction_column(table).filter(|_| options.columns.is_none());
        let width = table
            .columns
            .len()
            .max(options.columns.as_ref().map_or(0, Vec::len));
        let default_label = (label.is_none() || direction.is_some())
            .then(|| options.label.as_ref().unwrap_or(&table.name).clone());
        let prefixes = [source, target].map(|end| plan.link(end).unwrap_or("").to_owned());
        let role = |column| match column {
            _ if column == source => Some("source"),
            _ if column == target => Some("target"),
            _ => (Some(column) == label).then_some("label"),
        };
        let roles: Vec<_> = (0..width).filter_map(role).collect();
        report.description += &format!(", columns {}", roles.join(", "));
        if let (None, Some(label)) = (label, &default_label) {
            report.description += &format!(", every edge labelled `{label}`");
        }
        let others =
            (0..width).filter(|&column| role(column).is_none() && Some(column) != direction);
        EdgeList {
            source,
            target,
            label,
            ends: match prefixes {
                _ if table.has_terms => Ends::Terms { blank_scope },
                prefixes if prefixes.concat().is_empty() => Ends::Names,
                prefixes => Ends::Prefixed(prefixes),
            },
            default_label,
            direction,
            width,
            records: RecordReader::new(property_columns(
                others,
                table,
                blank_scope,
                options,
                report,
            )),
        }
    }

    /// Whether `fields` have all that an edge needs.
    pub fn fits(&self, fields: &[Cow<str>]) -> bool {
        let last = self.source.max(self.target).max(self.label.unwrap_or(0));
        (last + 1..=self.width).contains(&fields.len())
    }

    #[inline]
    pub fn add(&self, fields: &[Cow<str>], edges: &mut Edges) -> Result<()> {
        let field = |column: usize| {
            fields
                .get(column)
                .map(|field| &**field)
                .filter(|field| !field.is_empty())
        };
        let label = self.label.and_then(field).or(self.default_label.as_deref());
        let (Some(source), Some(label), Some(target), true) = (
            field(self.source),
            label,
            field(self.target),
            fields.len() <= self.width,
        ) else {
            return Err(self.misfit(fields));
        };
        let direction = self.direction.and_then(field);
        let is_undirected = match direction {
            None => false,
            Some(word) => is_undirected(word).ok_or_else(|| {
                Error::input(format_args!(
                    "`{word}` is not a direction, as the other rows have there"
                ))
                .help("write Directed or Undirected")
            })?,
        };
        let mut add = |source: &[u8], label: &str, target: &[u8]| {
            self.records.add(source, label, target, fields, edges)?;
            // A loop is the same edge both ways, and would get its record twice.
            match is_undirected && source != target {
                true => self.records.add(target, label, source, fields, edges),
                false => Ok(()),
            }
        };
        match &self.ends {
            Ends::Names => add(source.as_bytes(), label, target.as_bytes()),
            Ends::Prefixed([from, to]) => add(
                [from, source].concat().as_bytes(),
                label,
                [to, target].concat().as_bytes(),
            ),
            &Ends::Terms { blank_scope } => {
                let from = encode_term(source, blank_scope)?;
                if is_literal(&from) {
                    let error = Error::input(format_args!(
                        "the literal {source} cannot be the source of an edge"
                    ));
                    return Err(error.help("write a name such as 42 in <angle brackets>"));
                }
                let own = self.label.map(|_| label_of_term(label)).transpose()?;
                add(
                    &from,
                    own.as_deref().unwrap_or(label),
                    &encode_term(target, blank_scope)?,
                )
            }
        }
    }

    #[cold]
    fn misfit(&self, fields: &[Cow<str>]) -> Error {
        let roles = [
            (Some(self.source), "source"),
            (self.label, "label"),
            (Some(self.target), "target"),
        ];
        match roles.into_iter().find(|(column, _)| {
            column
                .and_then(|column| fields.get(column))
                .is_some_and(|field| field.is_empty())
        }) {
            Some((_, role)) if fields.len() <= self.width => {
                Error::input(format_args!("the {role} is empty"))
                    .help("fill it in, or pass `--skip-bad` to leave such rows out")
            }
            _ => Error::input(format_args!(
                "expected {} fields, found {}",
                self.width,
                fields.len()
            ))
            .help(if fields.len() > self.width {
                "put a field that holds the delimiter in quotation marks"
            } else {
                "complete the row, or pass `--skip-bad` to leave such rows out"
            }),
        }
    }
}

/// The properties in the columns that are `others` than the edge's own. If the user named the
/// columns, only those named as properties are kept, and `report` lists the rest.
fn property_columns(
    others: impl Iterator<Item = usize>,
    table: &Survey,
    blank_scope: u64,
    options: &ReadOptions,
    report: &mut FileReport,
) -> Vec<PropertyColumn> {
    let mut properties = Vec::new();
    let mut skipped = Vec::new();
    for column in others {
        let own = table.headings.get(column);
        let heading = match options.columns.as_ref().map(|roles| roles.get(column)) {
            None => own
                .cloned()
                .unwrap_or_else(|| unnamed_property(table, column)),
            Some(Some(ColumnRole::Property(given))) => given.clone(),
            Some(_) => {
                skipped.push(own.map_or((column + 1).to_string(), |own| format!("`{own}`")));
                continue;
            }
        };
        let kind = table.kind(column, blank_scope, Kind::Inferred);
        let mut property = PropertyColumn::under(column, &heading, kind);
        // A record has one value for each name, so a list is kept as its text.
        if table
            .stored
            .iter()
            .any(|stored| stored.get(column).is_some_and(|it| it.is_list))
        {
            property.kind = Kind::Text;
        }
        // In a file's own heading, such as `dc:date`, a word after a colon may be no type at all.
        property.is_strict = options.columns.is_some() || table.has_terms;
        properties.push(property);
    }
    if !skipped.is_empty() {
        let listed = skipped.join(", ");
        report.notes.push(format!(
            "as `--columns` says, these columns were left out: {listed}"
        ));
    }
    properties
}
