//! The beginning of a table, looked over: its dialect, its header and a profile of each column.

use std::path::PathBuf;

use super::dialect::{Sample, SampleRow};
use super::first_row::{first_row, is_unknown_header, late_header};
use super::headings::{self, ColumnRole};
use super::profile::Profile;
use super::records::{Dialect, Quoting};
use crate::read::input::table_name;
use crate::read::property::{self, Kind, PropertyColumn, StoredColumn};
use crate::read::text::Text;
use crate::read::{ReadOptions, terms};
use crate::{Error, Result};

/// The most columns in a table.
const MOST_COLUMNS: usize = 16_384;

/// What the first line of a KONECT file, such as `% sym unweighted`, says of its graph.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Konect {
    Directed,
    Undirected,
    /// Its two columns are numbered apart.
    Bipartite,
}

pub struct Survey {
    pub path: PathBuf,
    /// What to call its edges or its nodes.
    pub name: String,
    pub sample: Sample,
    /// Which row of the sample is the header.
    pub header: Option<usize>,
    /// Empty if there is no header.
    pub headings: Vec<String>,
    pub columns: Vec<Profile>,
    /// Whether its fields are terms, written as in a statement.
    pub has_terms: bool,
    pub konect: Option<Konect>,
    /// The columns' own types, if the file has those.
    pub stored: Option<Vec<StoredColumn>>,
    /// The line of its first row.
    pub line: u64,
}

/// Takes off `text` the lines at its start that begin with `%`, which are comments.
fn take_percent_comments(text: &mut Text) -> Option<Konect> {
    let is_comment = |line: &&str| {
        let rest = line.strip_prefix('%');
        line.trim().is_empty()
            || rest.is_some_and(|rest| {
                rest.starts_with([' ', '%', '\r', '\n']) || konect(line).is_some()
            })
    };
    let ready = text.ready_lines();
    let lines = ready.split_inclusive(['\n', '\r']).take_while(is_comment);
    let length = lines.map(str::len).sum();
    konect(text.take(length).text.trim_start())
}

fn konect(comments: &str) -> Option<Konect> {
    match comments.strip_prefix('%')?.split_whitespace().next()? {
        "asym" => Some(Konect::Directed),
        "sym" => Some(Konect::Undirected),
        "bip" => Some(Konect::Bipartite),
        _ => None,
    }
}

/// Whether the first row has a name that the user gave to a column.
fn repeats_given_names(first: &SampleRow, options: &ReadOptions) -> bool {
    let mut columns = options
        .columns
        .iter()
        .flatten()
        .zip(&first.fields)
        .enumerate();
    let names_a_property = columns.any(|(column, (role, field))| match role {
        ColumnRole::Property(heading) => {
            let property = PropertyColumn::under(column, heading, Kind::Inferred);
            property.name.eq_ignore_ascii_case(field)
        }
        ColumnRole::Fixed(_) => false,
    });
    let links = options.links.iter().map(|link| &link.column);
    let mut given = options.ids.iter().chain(links);
    names_a_property
        || given.any(|name| name.parse::<u32>().is_err() && first.fields.contains(name))
}

/// The rows that are evidence for the columns: those after `first` that are not copies of it, as
/// in files that were joined, and not comments.
fn body_after(sample: &Sample, first: Option<usize>) -> Vec<&SampleRow> {
    let heading = first.map(|first| &sample.rows[first].fields);
    let is_data = |row: &&SampleRow| {
        Some(&row.fields) != heading && !(row.is_hashed && row.fields.len() < sample.width)
    };
    let rows = sample.rows.iter().skip(first.map_or(0, |first| first + 1));
    rows.filter(is_data).collect()
}

fn profiles(body: &[&SampleRow], width: usize) -> Vec<Profile> {
    let column = |place: usize| {
        Profile::of(
            body.iter()
                .map(|row| row.fields.get(place).map_or("", String::as_str)),
        )
    };
    (0..width.min(MOST_COLUMNS)).map(column).collect()
}

fn find_header(sample: &Sample, options: &ReadOptions) -> Result<Option<usize>> {
    let first = first_row(sample);
    let Some(row) = sample.rows.get(first) else {
        return Ok(None);
    };
    match (options.header, sample.header, late_header(sample)) {
        (Some(false), ..) => Ok(None),
        (_, Some(known), _) | (Some(true), _, Some(known)) => Ok(Some(known)),
        (Some(true), ..) => Ok(Some(first)),
        _ if repeats_given_names(row, options) => Ok(Some(first)),
        (_, _, Some(late)) => {
            let row = sample.rows[late].fields.join(" ");
            let error = Error::input(format_args!(
                "the row `{row}` could be a header under a title, or an edge"
            ));
            Err(error.help("say which with `--header` or `--no-header`"))
        }
        _ if row.fields.len() < sample.width => Ok(None),
        _ => {
            let body = body_after(sample, Some(first));
            let columns = profiles(&body, row.fields.len());
            Ok(is_unknown_header(row, &body, &columns)?.then_some(first))
        }
    }
}

impl Survey {
    /// Looks at `text`, and takes off it only what comes before any row.
    pub fn of(text: &mut Text, options: &ReadOptions) -> Result<Survey> {
        let is_plain = options.columns.is_some() || options.header == Some(false);
        let is_header = |row: &[String]| {
            headings::is_header(row)
                || terms::are_variables(row)
                || (!is_plain && property::is_header(row))
        };
        let stored = text.stored_columns().map(<[_]>::to_vec);
        let konect = take_percent_comments(text);
        let has_terms = options.quote.is_none() && terms::is_table_of_terms(text.ready_lines());
        let in_dialect = |delimiter, quoting| Dialect { delimiter, quoting };
        let sample = match &stored {
            Some(_) => Sample::in_dialect(text, in_dialect(b',', Quoting::Usual), &|_| true),
            None if has_terms => {
                Sample::in_dialect(text, in_dialect(b'\t', Quoting::Off), &is_header)
            }
            None => Sample::of(text, options, &is_header)?,
        };
        let first = sample.rows.get(sample.header.unwrap_or(0));
        let line = text.peek().line_at(first.map_or(0, |row| row.start));
        let located = |error: Error| error.in_file(&text.path, Some(line));
        let header = match &stored {
            Some(_) => sample.header,
            None if konect.is_some() => None,
            None => find_header(&sample, options).map_err(located)?,
        };
        let mut headings = header.map_or(Vec::new(), |row| sample.rows[row].fields.clone());
        if terms::are_variables(&headings) {
            headings
                .iter_mut()
                .for_each(|heading| _ = heading.remove(0));
        }
        let body = body_after(&sample, header);
        let width = match (header, &options.columns) {
            (Some(_), _) => headings.len(),
            (None, None) => sample.width,
            (None, Some(_)) => body.iter().map(|row| row.fields.len()).max().unwrap_or(0),
        };
        if width > MOST_COLUMNS {
            let message = format!("the table has more than {MOST_COLUMNS} columns");
            return Err(located(Error::new(crate::ErrorKind::Limit, message)));
        }
        Ok(Survey {
            path: text.path.clone(),
            name: table_name(&text.path, konect.is_some()),
            columns: profiles(&body, width),
            sample,
            header,
            headings,
            has_terms,
            konect,
            stored,
            line,
        })
    }

    /// The heading of `column`, which is empty if it has none.
    pub fn heading(&self, column: usize) -> &str {
        self.headings.get(column).map_or("", String::as_str)
    }

    /// Its rows of data.
    pub fn body(&self) -> Vec<&SampleRow> {
        body_after(&self.sample, self.header)
    }

    pub fn has_rows(&self) -> bool {
        self.sample.rows.len() > self.header.map_or(0, |header| header + 1)
    }

    /// How much of the text comes before its rows of data.
    pub fn header_length(&self) -> usize {
        self.header.map_or(0, |row| self.sample.rows[row].end)
    }

    /// The kind of the values in `column`, if the file says, and else `otherwise`.
    pub fn kind(&self, column: usize, blank_scope: u64, otherwise: Kind) -> Kind {
        match self.stored.as_ref().and_then(|stored| stored.get(column)) {
            Some(stored) => stored.kind,
            None if self.has_terms => Kind::Term { blank_scope },
            None => otherwise,
        }
    }

    pub fn located(&self, error: Error) -> Error {
        error.in_file(&self.path, Some(self.line))
    }
}
