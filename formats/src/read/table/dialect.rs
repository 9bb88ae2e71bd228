//! Finding a table's delimiter, and splitting its first rows by it.

use foldhash::{HashMap, HashSet};

use super::records::{BLANKS, Dialect, Quoting, Records};
use crate::read::Frame;
use crate::read::input::stem_and_extension;
use crate::read::plan::TablePlan;
use crate::read::text::Text;
use crate::{Error, Result};

const DELIMITERS: [u8; 5] = [b'\t', b',', b';', b'|', BLANKS];

/// How many rows a delimiter is judged by.
const DIALECT_ROWS: usize = 200;

/// How many rows the columns are judged by, if the first megabyte has so many.
const SAMPLE_ROWS: usize = 20_000;

/// The columns of a frame are judged by about this much of it.
const SAMPLE_BYTES: usize = 1 << 20;

/// How many rows of a title may stand above a header.
pub const TITLE_ROWS: usize = 5;

/// One of the first rows of a table.
pub struct SampleRow {
    /// Without the empty ones at its end.
    pub fields: Vec<String>,
    /// How many it has with those.
    pub written_width: usize,
    /// Whether it begins with `#` and a word, as both a comment and a hashtag do.
    pub is_hashed: bool,
    /// Where it begins in the text, and where the next row does.
    pub start: usize,
    pub end: usize,
}

/// The beginning of a table, split in one dialect.
pub struct Sample {
    pub dialect: Dialect,
    pub rows: Vec<SampleRow>,
    /// Which row has well-known headings, if one has. Those before it are a title.
    pub header: Option<usize>,
    /// The most common number of fields.
    pub width: usize,
    /// The share of the rows that have as many fields as most others, in percent.
    agreement: usize,
}

pub fn delimiter_name(delimiter: u8) -> String {
    match delimiter {
        b'\t' => "tab".into(),
        b',' => "comma".into(),
        b';' => "semicolon".into(),
        b'|' => "pipe".into(),
        BLANKS => "space".into(),
        other => format!("`{}`", char::from(other)),
    }
}

/// The byte of a character that the user gave as a delimiter or a quotation mark.
pub fn as_mark(given: char, role: &str) -> Result<u8> {
    match given.is_ascii() && !matches!(given, '\n' | '\r' | '\0') {
        true => Ok(given as u8),
        false => Err(Error::input(format_args!("{given:?} cannot be {role}"))
            .help("name one character of ASCII")),
    }
}

/// The commonest of `widths`, after how many there are of it.
fn commonest(widths: impl Iterator<Item = usize>) -> (usize, usize) {
    let mut counts = HashMap::<usize, usize>::default();
    widths.for_each(|width| *counts.entry(width).or_default() += 1);
    let counted = counts.into_iter().map(|(width, count)| (count, width));
    counted.max().unwrap_or_default()
}

/// Tells a row of well-known headings.
type IsHeader<'a> = &'a dyn Fn(&[String]) -> bool;

impl Sample {
    fn split(text: &str, dialect: Dialect, most_rows: usize, is_header: IsHeader) -> Sample {
        let mut records = Records::new(text, dialect);
        let mut rows = Vec::new();
        let mut malformed = 0;
        while let Some(row) = records
            .advance()
            .filter(|_| rows.len() + malformed < most_rows)
        {
            match row {
                Ok(()) if records.is_hashed() && records.fields.len() == 1 => {}
                Ok(()) => rows.push(SampleRow {
                    fields: records.fields.iter().map(|it| it.to_string()).collect(),
                    written_width: records.width,
                    is_hashed: records.is_hashed(),
                    start: records.start,
                    end: records.end,
                }),
                Err(_) => malformed += 1,
            }
        }
        // A title is one field, unless it is split at its spaces.
        let title = rows
            .iter()
            .take(TITLE_ROWS)
            .take_while(|row| row.fields.len() == 1 || dialect.delimiter == BLANKS)
            .count();
        let header = rows
            .iter()
            .take(title + 1)
            .position(|row| is_header(&row.fields));
        let body = &rows[header.unwrap_or(0)..];
        let (filled_alike, width) = commonest(body.iter().map(|row| row.fields.len()));
        let (written_alike, written) = commonest(body.iter().map(|row| row.written_width));
        // Most rows may be like `12,,` under a full header.
        let is_sparse = width == 1 && body.first().is_some_and(|it| it.fields.len() == written);
        let width = if is_sparse { written } else { width };
        Sample {
            dialect,
            header,
            width,
            agreement: 100 * filled_alike.max(written_alike) / (body.len() + malformed).max(1),
            rows,
        }
    }

    /// The headings of `frame`, and its first rows.
    pub fn of_frame(frame: &mut Frame) -> Result<Sample> {
        let width = frame.columns.len();
        let sampled = |fields| SampleRow {
            fields,
            written_width: width,
            is_hashed: false,
            start: 0,
            end: 0,
        };
        let mut headings =
            Vec::from_iter(frame.columns.iter().map(|column| column.heading.clone()));
        while headings.pop_if(|last| last.is_empty()).is_some() {}
        let mut rows = vec![sampled(headings)];
        let mut bytes = 0;
        // Rows without a value are not sampled, but they too stay in memory until they are read.
        let mut cells = 0;
        while cells < SAMPLE_BYTES
            && let Some(part) = frame.peek_further()?
        {
            cells += part.lines.len() * width;
            let has_room = part.for_each_row(|row, _| {
                // A value counts with two quotation marks and a comma, as in a sample of CSV.
                let values = row.fields.iter().filter(|field| !field.is_empty());
                bytes += width + values.map(|value| value.len() + 2).sum::<usize>();
                rows.push(sampled(
                    row.fields.iter().map(|it| it.to_string()).collect(),
                ));
                (rows.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES)
                    .then_some(())
                    .ok_or(())
            });
            if has_room.is_err() {
                break;
            }
        }
        let dialect = Dialect {
            delimiter: b',',
            quoting: Quoting::Usual,
            trims: false,
        };
        Ok(Sample {
            dialect,
            rows,
            header: Some(0),
            width,
            agreement: 100,
        })
    }

    /// Samples `text` in a dialect that is known.
    pub fn in_dialect(text: &Text, dialect: Dialect, is_header: IsHeader) -> Sample {
        Sample::split(text.ready_lines(), dialect, SAMPLE_ROWS, is_header)
    }

    /// Samples `text`, after taking a `sep=` line off it.
    pub fn of(text: &mut Text, given: &TablePlan, is_header: IsHeader) -> Result<Sample> {
        let quoting = match given.quote {
            None => Quoting::Usual,
            Some(None) => Quoting::Off,
            Some(Some(mark)) => Quoting::By(as_mark(mark, "a quotation mark")?),
        };
        let mut chosen = given
            .delimiter
            .map(|it| as_mark(it, "a delimiter"))
            .transpose()?;
        let first_line = text.peek().text.split(['\n', '\r']).next().unwrap_or("");
        if let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', declared] =
            *first_line.trim_matches('"').as_bytes()
        {
            chosen.get_or_insert(declared);
            text.take(first_line.len());
        }
        let delimiter = match chosen {
            Some(delimiter) if Some(delimiter) == quoting.mark() => {
                let error = Error::input("the delimiter and the quotation mark are the same");
                return Err(error.help("change `--delimiter` or `--quote`"));
            }
            Some(delimiter) => delimiter,
            None => best_delimiter(text, quoting, is_header)?,
        };
        let trims = given.trim.unwrap_or(true);
        let dialect = Dialect {
            delimiter,
            quoting,
            trims,
        };
        Ok(Sample::in_dialect(text, dialect, is_header))
    }

    /// How many values are in both its first column and its last.
    fn shared_by_ends(&self) -> usize {
        let firsts = self.rows.iter().filter_map(|row| row.fields.first());
        let lasts = self.rows.iter().filter_map(|row| row.fields.last());
        let lasts: HashSet<_> = lasts.collect();
        HashSet::from_iter(firsts).intersection(&lasts).count()
    }

    /// Whether it reads as `Smith,J knows Lee,A` does at its spaces: with a name that holds
    /// `mark` at each end of every row.
    fn has_names_with(&self, mark: u8) -> bool {
        let mark = char::from(mark);
        let is_name = |field: &String| field.contains(mark) && field.trim_matches(mark) == field;
        let fits = |row: &SampleRow| match &row.fields[..] {
            [source, target] => is_name(source) && is_name(target),
            [source, label, target] => is_name(source) && !label.contains(mark) && is_name(target),
            _ => false,
        };
        self.agreement == 100 && self.rows.iter().all(fits)
    }
}

fn best_delimiter(text: &Text, quoting: Quoting, is_header: IsHeader) -> Result<u8> {
    let split = |delimiter| {
        let dialect = Dialect {
            delimiter,
            quoting,
            trims: true,
        };
        Sample::split(text.ready_lines(), dialect, DIALECT_ROWS, is_header)
    };
    let mut samples = DELIMITERS.map(split);
    // Tabs are rare inside names and spaces are common, so neither is ever in doubt by this.
    let rank = |sample: &Sample| {
        let delimiter = sample.dialect.delimiter;
        let firmness = match delimiter {
            b'\t' => 2,
            BLANKS => 0,
            _ => 1,
        };
        let has_header = sample.header.is_some() && delimiter != BLANKS;
        let fits = sample.width > 1 && sample.agreement >= 50;
        (has_header, fits, firmness, sample.agreement)
    };
    let tie = |samples: [&Sample; 2]| {
        let [best, next] = samples.map(|sample| delimiter_name(sample.dialect.delimiter));
        let error = Error::input(format_args!(
            "the rows split as well at each {best} as at each {next}"
        ));
        let help = format!("choose with `--delimiter {best}` or `--delimiter {next}`");
        Err(error.help(help).in_file(&text.path, None))
    };
    samples.sort_by_key(|sample| std::cmp::Reverse(rank(sample)));
    let [best, next, ..] = &samples;
    if rank(best) == rank(next) && best.width > 1 {
        return tie([best, next]);
    }
    let delimiter = best.dialect.delimiter;
    let at_blanks = split(BLANKS);
    if best.width > 1 && best.header.is_none() && at_blanks.has_names_with(delimiter) {
        // The right split has some nodes at both ends of edges.
        let is_named_so = stem_and_extension(&text.path).1 == "csv";
        match at_blanks.shared_by_ends().cmp(&best.shared_by_ends()) {
            std::cmp::Ordering::Greater => return Ok(BLANKS),
            std::cmp::Ordering::Equal if !is_named_so => return tie([best, &at_blanks]),
            _ => {}
        }
    }
    Ok(delimiter)
}
