//! Finding a table's delimiter and its first row.

use super::records::{BLANKS, Records};
use crate::io::load::LoadOptions;
use crate::io::load::text::Text;
use crate::{Error, Result};

const DELIMITERS: [u8; 5] = [b'\t', b',', b';', b'|', BLANKS];

/// How many rows a layout is judged by.
const SAMPLE_ROWS: usize = 200;

/// How many rows of a title may stand above a header.
pub const TITLE_ROWS: usize = 5;

/// One of the first rows of a table.
pub struct SampleRow {
    pub fields: Vec<String>,
    /// Where it begins in the text, and where the next row does.
    pub start: usize,
    pub end: usize,
}

/// The beginning of a table, split by one delimiter.
pub struct Sample {
    pub delimiter: u8,
    pub rows: Vec<SampleRow>,
    /// Which row is the header, if one was recognised. Those before it are a title.
    pub header: Option<usize>,
    /// The most common number of fields, and the share of the rows that have it, in percent.
    pub width: usize,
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

impl Sample {
    fn split(text: &str, delimiter: u8, is_header: &impl Fn(&[String]) -> bool) -> Sample {
        let mut records = Records::new(text, delimiter);
        let mut rows = Vec::new();
        let mut malformed = 0;
        while let Some(row) = records
            .advance()
            .filter(|_| rows.len() + malformed < SAMPLE_ROWS)
        {
            match row {
                Ok(()) if records.is_hashed() && records.fields.len() == 1 => {}
                Ok(()) => {
                    let fields = records
                        .fields
                        .iter()
                        .map(|field| field.to_string())
                        .collect();
                    rows.push(SampleRow {
                        fields,
                        start: records.start,
                        end: records.end,
                    });
                }
                Err(_) => malformed += 1,
            }
        }
        // A title is one field, unless it is split at its spaces.
        let title = rows
            .iter()
            .take(TITLE_ROWS)
            .take_while(|row| row.fields.len() == 1 || delimiter == BLANKS)
            .count();
        let header = rows
            .iter()
            .take(title + 1)
            .position(|row| is_header(&row.fields));
        let body = &rows[header.unwrap_or(0)..];
        let rows_with = |width: usize| body.iter().filter(|row| row.fields.len() == width).count();
        let width = body
            .iter()
            .map(|row| row.fields.len())
            .max_by_key(|&width| (rows_with(width), width))
            .unwrap_or(0);
        Sample {
            delimiter,
            header,
            width,
            agreement: 100 * rows_with(width) / (body.len() + malformed).max(1),
            rows,
        }
    }

    /// Samples `text`, after taking a `sep=` line off it.
    pub fn of(
        text: &mut Text,
        options: &LoadOptions,
        is_header: impl Fn(&[String]) -> bool,
    ) -> Result<Sample> {
        let mut chosen = match options.delimiter {
            Some(delimiter)
                if delimiter.is_ascii() && !matches!(delimiter, '"' | '\n' | '\r' | '\0') =>
            {
                Some(delimiter as u8)
            }
            Some(delimiter) => {
                return Err(Error::input(format_args!(
                    "{delimiter:?} cannot be a delimiter"
                )));
            }
            None => None,
        };
        let first_line = text.peek().text.split(['\n', '\r']).next().unwrap_or("");
        if let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', declared] =
            *first_line.trim_matches('"').as_bytes()
        {
            chosen.get_or_insert(declared);
            text.take(first_line.len());
        }
        let ready = &text.peek().text;
        let ready = &ready[..if text.is_all_read() {
            ready.len()
        } else {
            crate::io::load::text::whole_lines(ready)
        }];
        if let Some(delimiter) = chosen {
            return Ok(Sample::split(ready, delimiter, &is_header));
        }

        let mut samples: Vec<_> = DELIMITERS
            .into_iter()
            .map(|delimiter| Sample::split(ready, delimiter, &is_header))
            .collect();
        // Tabs are rare inside names and spaces are common, so neither is ever in doubt.
        let rank = |sample: &Sample| {
            let fits = sample.width > 1 && sample.agreement >= 50;
            let firmness = match sample.delimiter {
                b'\t' => 2,
                BLANKS => 0,
                _ => 1,
            };
            (
                sample.header.is_some() && sample.delimiter != BLANKS,
                fits,
                firmness,
                sample.agreement,
            )
        };
        samples.sort_by_key(|sample| std::cmp::Reverse(rank(sample)));
        if let [best, next, ..] = samples.as_slice()
            && rank(best) == rank(next)
            && best.width > 1
        {
            let [best, next] = [best, next].map(|sample| delimiter_name(sample.delimiter));
            let error = Error::input(format_args!(
                "the rows split as well at each {best} as at each {next}"
            ));
            return Err(error
                .help("choose with `--delimiter`")
                .in_file(&text.path, None));
        }
        Ok(samples.swap_remove(0))
    }
}
