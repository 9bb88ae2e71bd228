//! Edge lists: a row for each edge, such as `Inn,flowsInto,Danube` or `Basel,Bern,106`.

use std::borrow::Cow;

use super::dialect::{Sample, SampleRow};
use super::headings::{
    ColumnRole, LABELS, SOURCES, TARGETS, find, guess_columns, late_header, unknown_header,
};
use crate::io::load::property::{Kind, PropertyColumn, RecordReader};
use crate::io::load::{Column, Edges, FileReport, LoadOptions};
use crate::{Error, Result};

/// The label for the edges of a file that has none.
pub fn file_label(path: &std::path::Path) -> String {
    Some(crate::io::load::input::stem_and_extension(path).0)
        .filter(|stem| !stem.is_empty())
        .unwrap_or("edge".into())
}

/// Which field of a row is what.
pub struct EdgeList {
    source: usize,
    target: usize,
    label: Option<usize>,
    /// For rows that have no label of their own.
    default_label: Option<String>,
    /// Gephi's column that says `Directed` or `Undirected`.
    direction: Option<usize>,
    /// The most fields in a row.
    pub width: usize,
    pub records: RecordReader,
}

impl EdgeList {
    /// Works out the columns, and returns them with how much of the text comes before the first
    /// edge.
    pub fn of(
        sample: &Sample,
        options: &LoadOptions,
        report: &mut FileReport,
    ) -> Result<(EdgeList, usize)> {
        let header = match options.header {
            Some(true) => sample.header.or(late_header(sample)).or(Some(0)),
            Some(false) => None,
            None if sample.header.is_none() && repeats_given_names(sample, options) => Some(0),
            None => sample
                .header
                .map_or_else(|| unknown_header(sample), |header| Ok(Some(header)))?,
        };
        let (heading, body) = match header {
            Some(header) => (Some(&sample.rows[header]), &sample.rows[header + 1..]),
            None => (None, &sample.rows[..]),
        };
        let width = heading.map_or(sample.width, |heading| heading.fields.len());
        let mut list = EdgeList {
            source: 0,
            target: 1,
            label: None,
            default_label: None,
            direction: None,
            width,
            records: RecordReader::new(Vec::new()),
        };
        let names = heading.map(|heading| heading.fields.as_slice());
        match (
            &options.columns,
            names.and_then(|names| Some((names, find(names, SOURCES)?, find(names, TARGETS)?))),
        ) {
            (Some(columns), _) => list.assign(columns)?,
            (None, Some((names, source, target))) => {
                list.assign_named(names, [source, target], body)
            }
            (None, None) => {
                let guessed = guess_columns(body, width)?.into_iter();
                list.assign(&Vec::from_iter(guessed.map(ColumnRole::Fixed)))?
            }
        }
        if list.label.is_none() || list.direction.is_some() {
            list.default_label = Some(
                options
                    .label
                    .clone()
                    .unwrap_or_else(|| file_label(&report.path)),
            );
        }
        let role = |column| {
            [
                (Some(list.source), "source"),
                (list.label, "label"),
                (Some(list.target), "target"),
            ]
            .into_iter()
            .find(|(at, _)| *at == Some(column))
        };
        let roles: Vec<_> = (0..list.width.min(width))
            .filter_map(|column| Some(role(column)?.1))
            .collect();
        report.description += &format!(
            ", {}, columns {}",
            if heading.is_some() {
                "with a header"
            } else {
                "no header"
            },
            roles.join(", ")
        );
        if let (None, Some(label)) = (list.label, &list.default_label) {
            report.description += &format!(", every edge labelled `{label}`");
        }
        let others = (0..list.width)
            .filter(|&column| role(column).is_none() && Some(column) != list.direction);
        let properties = property_columns(others, names.unwrap_or(&[]), options, report);
        list.records = RecordReader::new(properties);
        Ok((list, heading.map_or(0, |heading| heading.end)))
    }

    fn assign(&mut self, columns: &[ColumnRole]) -> Result<()> {
        columns.iter().try_for_each(ColumnRole::check)?;
        let places = |role| {
            columns
                .iter()
                .enumerate()
                .filter(|&(_, column)| *column == ColumnRole::Fixed(role))
                .map(|(at, _)| at)
                .collect::<Vec<_>>()
        };
        let (&[source], &[target], label @ ([] | [_])) = (
            &places(Column::Source)[..],
            &places(Column::Target)[..],
            &places(Column::Label)[..],
        ) else {
            return Err(Error::input(
                "the columns must be one source, one target and at most one label",
            ));
        };
        (self.source, self.target, self.label, self.width) = (
            source,
            target,
            label.first().copied(),
            self.width.max(columns.len()),
        );
        Ok(())
    }

    fn assign_named(&mut self, names: &[String], [source, target]: [usize; 2], body: &[SampleRow]) {
        let says_direction = |row: &SampleRow, column: usize| {
            row.fields.get(column).is_some_and(|field| {
                ["directed", "undirected"]
                    .iter()
                    .any(|word| field.eq_ignore_ascii_case(word))
            })
        };
        (self.source, self.target) = (source, target);
        self.direction = find(names, &["type"]).filter(|&column| {
            !body.is_empty() && body.iter().all(|row| says_direction(row, column))
        });
        self.label = find(names, LABELS).filter(|&column| Some(column) != self.direction);
        // Whatever its heading, a column between the source and the target is the label.
        if names.len() == 3 && source.abs_diff(target) == 2 && self.direction.is_none() {
            self.label = Some(1);
        }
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
        let source = source.as_bytes();
        let target = target.as_bytes();
        self.records.add(source, label, target, fields, edges)?;
        let direction = self.direction.and_then(field);
        let is_undirected = direction.is_some_and(|word| word.eq_ignore_ascii_case("undirected"));
        // A loop is the same edge both ways, and would get its record twice.
        if is_undirected && source != target {
            self.records.add(target, label, source, fields, edges)?;
        }
        Ok(())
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
                    .help("fill it in, or delete the row")
            }
            _ => Error::input(format_args!(
                "expected {} fields, found {}",
                self.width,
                fields.len()
            ))
            .help(if fields.len() > self.width {
                "put a field that holds the delimiter in quotation marks"
            } else {
                "complete the row, or begin it with `# ` to make it a comment"
            }),
        }
    }
}

/// Whether the first row has, in its column, the name that the user gave to a property.
fn repeats_given_names(sample: &Sample, options: &LoadOptions) -> bool {
    let first_row = sample.rows.first().map_or(&[][..], |row| &row.fields);
    let mut columns = options.columns.iter().flatten().zip(first_row).enumerate();
    columns.any(|(column, (role, field))| match role {
        ColumnRole::Property(heading) => {
            let property = PropertyColumn::under(column, heading, Kind::Inferred);
            property.name.eq_ignore_ascii_case(field)
        }
        ColumnRole::Fixed(_) => false,
    })
}

/// The properties in the columns that are `others` than the edge's own. If the user named the
/// columns, only those named as properties are kept, and `report` lists the rest.
fn property_columns(
    others: impl Iterator<Item = usize>,
    headings: &[String],
    options: &LoadOptions,
    report: &mut FileReport,
) -> Vec<PropertyColumn> {
    let mut properties = Vec::new();
    let mut skipped = Vec::new();
    for column in others {
        let own = headings.get(column);
        let heading = match options.columns.as_ref().map(|roles| roles.get(column)) {
            None => own.map_or("", String::as_str),
            Some(Some(ColumnRole::Property(given))) => given,
            Some(_) => {
                skipped.push(own.map_or((column + 1).to_string(), |own| format!("`{own}`")));
                continue;
            }
        };
        let mut property = PropertyColumn::under(column, heading, Kind::Inferred);
        // In a file's own heading, such as `dc:date`, a word after a colon may be no type at all.
        property.is_strict = options.columns.is_some();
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
