//! The beginning of a table, looked over: its dialect, its header and a profile of each column.

use std::path::{Path, PathBuf};

use super::briefing::Briefing;
use super::dialect::{Sample, SampleRow, TITLE_ROWS};
use super::first_row::{first_row, is_unknown_header, late_header};
use super::headings::{self, Hint};
use super::profile::{Look, Profile};
use super::records::{Dialect, Quoting};
use super::shared_header::SharedHeader;
use super::types::{self, Evidence, Guess, Setting};
use crate::read::plan::{ColumnPlan, TablePlan};
use crate::read::property::{self, Kind, without_zero_fraction};
use crate::read::source::Source;
use crate::read::text::Text;
use crate::read::{Frame, TableColumn, terms};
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
    /// Words for null count as empty fields there.
    pub columns: Vec<Profile>,
    pub guesses: Vec<Guess>,
    /// The table's own words for no value.
    pub nulls: Vec<String>,
    /// What the user has said of it, and of each column.
    pub given: TablePlan,
    pub given_columns: Vec<ColumnPlan>,
    /// What the database remembers of it.
    pub past: Option<TablePlan>,
    /// Whether `given` has the prefix that it had before, and not one from the user.
    pub keeps_past_names: bool,
    /// Whether its fields are terms, written as in a statement.
    pub has_terms: bool,
    /// That of the blank nodes among those terms.
    pub blank_scope: u64,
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
fn repeats_given_names(first: &SampleRow, given: &TablePlan) -> bool {
    given.columns.iter().any(|column| {
        let at_its_place = given
            .place_of(column, &[], first.fields.len())
            .map(|it| &first.fields[it]);
        match at_its_place {
            Some(field) => column
                .name
                .as_ref()
                .is_some_and(|name| name.eq_ignore_ascii_case(field)),
            None => first.fields.contains(&column.heading),
        }
    })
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

fn fields<'a>(body: &[&'a SampleRow], place: usize) -> impl ExactSizeIterator<Item = &'a str> {
    body.iter()
        .map(move |row| row.fields.get(place).map_or("", String::as_str))
}

/// Which row of `sample` is the header, if any. Fails if only the user can tell.
fn find_header(sample: &Sample, given: &TablePlan) -> Result<Option<usize>> {
    let first = first_row(sample);
    let Some(row) = sample.rows.get(first) else {
        return Ok(None);
    };
    if given.header == Some(false) {
        return Ok(None);
    }
    // A row of well-known headings.
    if sample.header.is_some() {
        return Ok(sample.header);
    }
    let under_title = late_header(sample);
    if given.header == Some(true) {
        let mut rows = sample.rows.iter().take(TITLE_ROWS + 1);
        let first_whole = rows.position(|row| row.written_width >= sample.width);
        return Ok(under_title.or(first_whole.max(Some(first))));
    }
    if repeats_given_names(row, given) {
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
    let places = 0..row.fields.len().min(MOST_COLUMNS);
    let columns = Vec::from_iter(places.map(|place| Profile::of(fields(&body, place))));
    Ok(is_unknown_header(row, &body, &columns)?.then_some(first))
}

impl Survey {
    /// Looks at `source`, and takes off it only what comes before any row.
    pub fn of(source: &mut Source, briefing: &Briefing) -> Result<Survey> {
        let mut table = match source {
            Source::Text(text) => Survey::of_text(text, briefing)?,
            Source::Frame(frame) => Survey::of_frame(frame, briefing)?,
        };
        table
            .study_columns(briefing)
            .map_err(|error| table.located(error))?;
        Ok(table)
    }

    /// Looks at `source`, whose rows stand under a `header` in another file.
    pub fn under(
        source: &mut Source,
        header: &SharedHeader,
        briefing: &Briefing,
    ) -> Result<Survey> {
        let Source::Text(text) = source else {
            return Survey::of(source, briefing);
        };
        let given = briefing.given(&text.path, &briefing.name_of(&text.path, false))?;
        let dialect = Dialect {
            trims: given.trim.unwrap_or(header.dialect.trims),
            ..header.dialect
        };
        let mut table = Survey::new(
            &text.path,
            1,
            Sample::in_dialect(text, dialect, &|_| false),
            None,
            given,
        );
        table.sample.width = header.layout.columns.len();
        table.headings = vec![String::new(); table.sample.width];
        for column in &header.layout.columns {
            table.headings[column.place].clone_from(&column.heading);
        }
        table
            .study_columns(briefing)
            .map_err(|error| table.located(error))?;
        Ok(table)
    }

    fn of_frame(frame: &mut Frame, briefing: &Briefing) -> Result<Survey> {
        let given = briefing.given(&frame.path, &briefing.name_of(&frame.path, false))?;
        let sample = Sample::of_frame(frame)?;
        Ok(Survey {
            stored: Some(frame.columns.clone()),
            ..Survey::new(&frame.path, 1, sample, Some(0), given)
        })
    }

    fn of_text(text: &mut Text, briefing: &Briefing) -> Result<Survey> {
        let konect = take_percent_comments(text);
        let given = briefing.given(&text.path, &briefing.name_of(&text.path, konect.is_some()))?;
        // With these options, a `:` in the first row does not make it a header such as `:START_ID`.
        let is_plain = given.skips_others || given.header == Some(false);
        let is_header = |row: &[String]| {
            headings::is_header(row)
                || terms::are_variables(row)
                || (!is_plain && property::is_header(row))
        };
        let has_terms = given.quote.is_none() && terms::is_table_of_terms(text.ready_lines());
        let sample = if has_terms {
            let dialect = Dialect {
                delimiter: b'\t',
                quoting: Quoting::Off,
                trims: true,
            };
            Sample::in_dialect(text, dialect, &is_header)
        } else {
            Sample::of(text, &given, &is_header)?
        };
        let first = sample.rows.get(sample.header.unwrap_or(0));
        let line = text.peek().line_at(first.map_or(0, |row| row.start));
        let located = |error: Error| error.in_file(&text.path, Some(line));
        let header = match konect {
            Some(_) => None,
            None => find_header(&sample, &given).map_err(located)?,
        };
        Ok(Survey {
            has_terms,
            konect,
            ..Survey::new(&text.path, line, sample, header, given)
        })
    }

    /// A plain table whose first row is on this `line`, and whose columns are yet to be studied.
    fn new(
        path: &Path,
        line: u64,
        sample: Sample,
        header: Option<usize>,
        given: TablePlan,
    ) -> Survey {
        let written = header.map_or(&[][..], |row| &sample.rows[row].fields);
        // The results of a query have `?name` for `name`.
        let marks = usize::from(terms::are_variables(written));
        Survey {
            path: path.to_owned(),
            name: given.name.clone(),
            headings: written
                .iter()
                .map(|it| it[marks..].trim().to_owned())
                .collect(),
            sample,
            header,
            columns: Vec::new(),
            guesses: Vec::new(),
            nulls: Vec::new(),
            given,
            given_columns: Vec::new(),
            past: None,
            keeps_past_names: false,
            has_terms: false,
            blank_scope: 0,
            konect: None,
            stored: None,
            line,
        }
    }

    /// How many columns it has. Without a header, the user may number more than most rows have.
    fn width(&self) -> Result<usize> {
        let given = &self.given;
        let numbered = given.columns.iter().filter(|it| !it.is_optional);
        let numbered = numbered.filter_map(|it| given.place_of(it, &[], MOST_COLUMNS));
        let least = numbered.max().map_or(0, |last| last + 1);
        let width = match (self.header, given.skips_others) {
            (Some(_), false) => self.headings.len(),
            (Some(_), true) => self.headings.len().max(least),
            (None, false) => self.sample.width.max(least),
            (None, true) => self
                .body()
                .iter()
                .map(|row| row.fields.len())
                .fold(least, usize::max),
        };
        if width > MOST_COLUMNS {
            let message = format!("the table has more than {MOST_COLUMNS} columns");
            return Err(Error::new(crate::ErrorKind::Limit, message));
        }
        Ok(width)
    }

    fn study_columns(&mut self, briefing: &Briefing) -> Result<()> {
        let width = self.width()?;
        self.given_columns = self.given.by_place(&self.headings, width)?;
        let can_be_recalled = self.header.is_some() && briefing.is_named(&self.path);
        self.past = briefing
            .past
            .recall(&self.name, &self.headings)
            .filter(|_| can_be_recalled)
            .cloned();
        if let Some(mut past) = self.past.clone() {
            // Without `--merge`, each file of edges has a label of its own.
            past.label.take_if(|_| !briefing.meter.options.merge);
            self.follow(past)?;
        }
        // The parts of one table get the types of the first.
        let before = briefing.present.table(&self.name).or(self.past.as_ref());
        let body = self.body();
        let evidence = |(place, given)| Evidence {
            values: fields(&body, place)
                .filter(|field| !field.is_empty())
                .collect(),
            given,
            past: before.and_then(|it| {
                it.columns
                    .iter()
                    .find(|it| it.heading == self.heading(place))
            }),
        };
        let evidence = Vec::from_iter(self.given_columns.iter().enumerate().map(evidence));
        let (guesses, nulls) = self.decide_types(&evidence);
        let columns = (0..width)
            .map(|place| self.profile(&body, place, &guesses[place]))
            .collect();
        (self.columns, self.guesses, self.nulls) = (columns, guesses, nulls);
        Ok(())
    }

    fn decide_types(&self, columns: &[Evidence]) -> (Vec<Guess>, Vec<String>) {
        let nulls = self.given.nulls.as_deref();
        if self.stored.is_none() && !self.has_terms {
            let setting = Setting {
                nulls,
                past_nulls: self
                    .past
                    .as_ref()
                    .and_then(|it| it.nulls.as_deref())
                    .unwrap_or_default(),
                has_header: self.header.is_some(),
                has_semicolons: self.sample.dialect.delimiter == b';',
            };
            return types::decide(columns, &setting);
        }
        let known = |(place, column): (usize, &Evidence)| {
            let stored = self.stored.as_ref().and_then(|stored| stored.get(place));
            let kind = stored.map_or(Kind::Term { blank_scope: 0 }, |it| it.kind);
            Guess::of_stored(
                kind,
                &column.values,
                column.given.nulls.as_deref().or(nulls).unwrap_or_default(),
            )
        };
        (
            columns.iter().enumerate().map(known).collect(),
            nulls.unwrap_or_default().to_vec(),
        )
    }

    /// The profile of a column as a clean file would have it: without words for null, and with `2`
    /// for an id that is written `2.0`.
    fn profile(&self, body: &[&SampleRow], place: usize, guess: &Guess) -> Profile {
        let heading = self.heading(place);
        let holds_ids = guess.is_whole
            && (matches!(Hint::of(heading), Hint::Id | Hint::Source | Hint::Target)
                || headings::is_for_own_table(heading));
        let mut profile = Profile::of(fields(body, place).map(|field| match field {
            _ if guess.is_null(field) => "",
            _ if holds_ids => without_zero_fraction(field).unwrap_or(field),
            _ => field,
        }));
        // `PT1H` and `3 June 2024` look like words, but are no more a label or a node than `01:00` is.
        if matches!(guess.kind, Kind::DayTimeDuration | Kind::Date) && profile.look == Look::Word {
            profile.look = Look::Moment;
        }
        profile
    }

    /// The heading of `column`, which is empty if it has none.
    pub fn heading(&self, column: usize) -> &str {
        self.headings.get(column).map_or("", String::as_str)
    }

    /// What a plan calls the column at `place`: its heading if that tells it apart, or else `column4`.
    pub fn name_of_column(&self, place: usize) -> String {
        let heading = self.heading(place);
        match !heading.is_empty() && self.headings.iter().filter(|it| *it == heading).count() == 1 {
            true => heading.to_owned(),
            // Zeros keep it apart from a column that is headed `column4`.
            false => (1..)
                .map(|digits| format!("column{:0digits$}", place + 1))
                .find(|name| !self.headings.iter().any(|it| it.eq_ignore_ascii_case(name)))
                .expect("the names never end"),
        }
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

    /// `error`, placed at the table's first row.
    pub fn located(&self, error: Error) -> Error {
        error.in_file(&self.path, Some(self.line))
    }
}
