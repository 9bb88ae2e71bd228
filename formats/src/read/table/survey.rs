//! The beginning of a table, looked over: its dialect, its header and a profile of each column.

use std::path::{Path, PathBuf};

use super::dialect::{Sample, SampleRow};
use super::first_row::{first_row, is_unknown_header, late_header};
use super::headings::{self, ColumnRole};
use super::profile::{Look, Profile};
use super::records::{Dialect, Quoting};
use crate::read::input::table_name;
use crate::read::property::{self, Kind, PropertyColumn};
use crate::read::source::Source;
use crate::read::text::Text;
use crate::read::{Frame, ReadOptions, TableColumn, terms};
use crate::{Error, Result};

/// The most columns in a table.
const MOST_COLUMNS: usize = 16_384;

/// What a file from the KONECT collection of networks says of its graph in its first line, such as
/// `% sym unweighted`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Konect {
    Directed,
    Undirected,
    /// The 1 in its first column and the 1 in its second are different nodes.
    Bipartite,
}

/// What is known of a table before its rows are loaded.
pub struct Survey {
    pub path: PathBuf,
    /// What to call its edges or its nodes.
    pub name: String,
    /// Its first rows.
    pub sample: Sample,
    /// Which row of the sample is the header.
    pub header: Option<usize>,
    /// Empty if there is no header.
    pub headings: Vec<String>,
    pub columns: Vec<Profile>,
    /// Whether its fields are terms, written as in a statement.
    pub has_terms: bool,
    pub konect: Option<Konect>,
    /// The columns' own types, if it is a frame.
    pub stored: Option<Vec<TableColumn>>,
    /// The line of its first row.
    pub line: u64,
}

/// Takes off `text` the lines at its start that begin with `%`, which are comments. Returns what
/// they say if the file is from KONECT.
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

/// The rows of data, which follow the row `header`. Comments are left out, and so are copies of
/// the header, which files that were joined have.
fn body_after(sample: &Sample, header: Option<usize>) -> Vec<&SampleRow> {
    let headings = header.map(|header| &sample.rows[header].fields);
    let is_comment = |row: &SampleRow| row.is_hashed && row.fields.len() < sample.width;
    let rows = sample
        .rows
        .iter()
        .skip(header.map_or(0, |header| header + 1));
    rows.filter(|row| Some(&row.fields) != headings && !is_comment(row))
        .collect()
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

/// Which row of `sample` is the header, if any. Fails if only the user can tell.
fn find_header(sample: &Sample, options: &ReadOptions) -> Result<Option<usize>> {
    let first = first_row(sample);
    let Some(row) = sample.rows.get(first) else {
        return Ok(None);
    };
    if options.header == Some(false) {
        return Ok(None);
    }
    // A row of well-known headings.
    if sample.header.is_some() {
        return Ok(sample.header);
    }
    let under_title = late_header(sample);
    if options.header == Some(true) {
        return Ok(under_title.or(Some(first)));
    }
    if repeats_given_names(row, options) {
        return Ok(Some(first));
    }
    if let Some(doubtful) = under_title {
        let row = sample.rows[doubtful].fields.join(" ");
        let error = Error::input(format_args!(
            "the row `{row}` could be a header under a title, or an edge"
        ));
        return Err(error.help("say which with `--header` or `--no-header`"));
    }
    if row.fields.len() < sample.width {
        return Ok(None);
    }
    // Any other header shows only by being unlike the rows under it.
    let body = body_after(sample, Some(first));
    let columns = profiles(&body, row.fields.len());
    Ok(is_unknown_header(row, &body, &columns)?.then_some(first))
}

impl Survey {
    /// Looks at `source`, and takes off it only what comes before any row.
    pub fn of(source: &mut Source, options: &ReadOptions) -> Result<Survey> {
        match source {
            Source::Text(text) => Survey::of_text(text, options),
            Source::Frame(frame) => Survey::of_frame(frame, options),
        }
    }

    fn of_frame(frame: &mut Frame, options: &ReadOptions) -> Result<Survey> {
        let sample = Sample::of_frame(frame)?;
        let mut table = Survey::new(&frame.path, 1, sample, Some(0), options)?;
        for (profile, column) in table.columns.iter_mut().zip(&frame.columns) {
            // `PT1H` looks like a word, but is no more a label or a node than `01:00` is.
            if matches!(column.kind, Kind::DayTimeDuration) {
                profile.look = Look::Moment;
            }
        }
        table.stored = Some(frame.columns.clone());
        Ok(table)
    }

    fn of_text(text: &mut Text, options: &ReadOptions) -> Result<Survey> {
        // With these options, a `:` in the first row does not make it a header such as `:START_ID`.
        let is_plain = options.columns.is_some() || options.header == Some(false);
        let is_header = |row: &[String]| {
            headings::is_header(row)
                || terms::are_variables(row)
                || (!is_plain && property::is_header(row))
        };

        let konect = take_percent_comments(text);
        let has_terms = options.quote.is_none() && terms::is_table_of_terms(text.ready_lines());
        let sample = if has_terms {
            let dialect = Dialect {
                delimiter: b'\t',
                quoting: Quoting::Off,
            };
            Sample::in_dialect(text, dialect, &is_header)
        } else {
            Sample::of(text, options, &is_header)?
        };
        let first = sample.rows.get(sample.header.unwrap_or(0));
        let line = text.peek().line_at(first.map_or(0, |row| row.start));
        let located = |error: Error| error.in_file(&text.path, Some(line));
        let header = match konect {
            Some(_) => None,
            None => find_header(&sample, options).map_err(located)?,
        };
        Ok(Survey {
            name: table_name(&text.path, konect.is_some()),
            has_terms,
            konect,
            ..Survey::new(&text.path, line, sample, header, options)?
        })
    }

    /// A plain table, whose first row is on this `line`.
    fn new(
        path: &Path,
        line: u64,
        sample: Sample,
        header: Option<usize>,
        options: &ReadOptions,
    ) -> Result<Survey> {
        let mut headings = header.map_or(Vec::new(), |row| sample.rows[row].fields.clone());
        // The results of a query have `?name` for `name`.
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
            return Err(Error::new(crate::ErrorKind::Limit, message).in_file(path, Some(line)));
        }
        Ok(Survey {
            path: path.to_owned(),
            name: table_name(path, false),
            columns: profiles(&body, width),
            sample,
            header,
            headings,
            has_terms: false,
            konect: None,
            stored: None,
            line,
        })
    }

    /// The heading of `column`, which is empty if it has none.
    pub fn heading(&self, column: usize) -> &str {
        self.headings.get(column).map_or("", String::as_str)
    }

    /// The fields of its header as they are written, which are none if it has no header.
    pub fn written_header(&self) -> &[String] {
        self.header.map_or(&[], |row| &self.sample.rows[row].fields)
    }

    /// Its rows of data.
    pub fn body(&self) -> Vec<&SampleRow> {
        body_after(&self.sample, self.header)
    }

    pub fn has_rows(&self) -> bool {
        self.sample.rows.len() > self.header.map_or(0, |header| header + 1)
    }

    /// Takes the header and all before it off `source`, which must be the one that was surveyed.
    pub fn skip_header(&self, source: &mut Source) {
        if let (Source::Text(text), Some(header)) = (source, self.header) {
            text.take(self.sample.rows[header].end);
        }
    }

    /// The kind of the values in `column`, if the file says, and else `otherwise`.
    pub fn kind(&self, column: usize, blank_scope: u64, otherwise: Kind) -> Kind {
        match self.stored.as_ref().and_then(|stored| stored.get(column)) {
            Some(stored) => stored.kind,
            None if self.has_terms => Kind::Term { blank_scope },
            None => otherwise,
        }
    }

    /// `error`, placed at the table's first row.
    pub fn located(&self, error: Error) -> Error {
        error.in_file(&self.path, Some(self.line))
    }
}
