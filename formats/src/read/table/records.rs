//! Splitting delimited text into rows and fields.
//!
//! This is RFC 4180 with any delimiter and any line ending, blanks trimmed around fields, and `#`
//! comments. It is ours rather than `csv-core`'s for three reasons. That parser never fails, so a
//! quote that is not closed would silently swallow the rows after it. It cannot split at runs of
//! blanks. And it copies every field, where this one lends them from the text.

use std::borrow::Cow;

use super::row::Row;
use crate::read::text::whole_lines;

/// The delimiter that stands for any run of spaces and tabs.
pub const BLANKS: u8 = b' ';

/// Which mark puts a field in quotes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Quoting {
    /// `"`, since the user named none.
    #[default]
    Usual,
    By(u8),
    Off,
}

impl Quoting {
    pub fn mark(self) -> Option<u8> {
        match self {
            Quoting::Usual => Some(b'"'),
            Quoting::By(mark) => Some(mark),
            Quoting::Off => None,
        }
    }
}

/// How the rows of a text are split.
#[derive(Clone, Copy)]
pub struct Dialect {
    pub delimiter: u8,
    pub quoting: Quoting,
    /// Whether the blanks around a field that has no quotes are dropped.
    pub trims: bool,
}

/// Why a row cannot be split.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Malformed {
    OpenQuote,
    TextAfterQuote,
    /// Between tabs or pipes, a quoted field holds what look like further rows.
    RowsInQuotes,
    ZeroByte,
}

impl Malformed {
    pub fn error(self) -> crate::Error {
        let (message, help) = match self {
            Malformed::OpenQuote => (
                "a quoted field is never closed",
                "close it, or pass `--quote none` if quotation marks are plain text in this file",
            ),
            Malformed::TextAfterQuote => (
                "a quoted field goes on after its closing mark",
                "double a quotation mark inside a field, or pass `--quote none` if they are plain text",
            ),
            Malformed::RowsInQuotes => (
                "a quotation mark here is closed only in a later row, so it would swallow the rows between",
                "pass `--quote none` if quotation marks are plain text, or `--quote '\"'` if that is one field",
            ),
            Malformed::ZeroByte => (
                "the row holds a zero byte, so this is not a text file",
                "export the data as CSV or TSV",
            ),
        };
        crate::Error::input(message).help(help)
    }
}

/// The rows of a text.
pub struct Records<'a> {
    text: &'a str,
    delimiter: u8,
    quoting: Quoting,
    trims: bool,
    /// Where the row last read begins.
    pub start: usize,
    /// Where the next one does.
    pub end: usize,
    /// The fields of the row last read, without the empty ones at its end.
    pub fields: Vec<Cow<'a, str>>,
    /// How many it had with those.
    pub width: usize,
    /// Whether one of them has a line break.
    pub spans_lines: bool,
    /// How many comments were passed, and where the first begins.
    pub comments: Option<(u64, usize)>,
    /// How many fields have lost blanks, and where the first is.
    pub trimmed: Option<(u64, usize)>,
    /// Which bytes end an unquoted field.
    stops: [bool; 256],
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, dialect: Dialect) -> Self {
        let Dialect {
            delimiter,
            quoting,
            trims,
        } = dialect;
        let mut stops = [false; 256];
        [0, b'\n', b'\r', delimiter]
            .into_iter()
            .for_each(|byte| stops[usize::from(byte)] = true);
        stops[usize::from(b'\t')] |= delimiter == BLANKS;
        Records {
            text,
            delimiter,
            quoting,
            trims: trims || delimiter == BLANKS,
            start: 0,
            end: 0,
            fields: Vec::new(),
            width: 0,
            spans_lines: false,
            comments: None,
            trimmed: None,
            stops,
        }
    }

    /// The length of the whole rows at the start of `text`.
    pub fn whole(text: &str, dialect: Dialect) -> usize {
        let text = &text[..whole_lines(text)];
        let mark = dialect.quoting.mark();
        if mark.is_none_or(|mark| memchr::memchr(mark, text.as_bytes()).is_none()) {
            return text.len();
        }
        let mut records = Records::new(text, dialect);
        while let Some(row) = records.advance() {
            if row == Err(Malformed::OpenQuote) {
                return records.start;
            }
        }
        text.len()
    }

    /// The row last read.
    #[inline]
    pub fn row(&self) -> Row<'_> {
        Row::written(&self.fields, self.width)
    }

    /// Whether the row last read begins with `#`, unquoted.
    pub fn is_hashed(&self) -> bool {
        self.text.as_bytes()[self.start] == b'#'
    }

    /// Reads the next row that is not blank or a comment: a line that begins with `#` and no word.
    /// After a malformed row, reading goes on at the next line.
    #[inline]
    pub fn advance(&mut self) -> Option<Result<(), Malformed>> {
        loop {
            self.start = self.end;
            self.fields.clear();
            self.spans_lines = false;
            match self.text.as_bytes()[self.start..] {
                [] => return None,
                [b'#'] | [b'#', b' ' | b'\t' | b'#' | b'\n' | b'\r', ..] => {
                    self.comments.get_or_insert((0, self.start)).0 += 1;
                    self.skip_line();
                }
                _ => match self.split() {
                    Ok(()) if self.fields.is_empty() => {}
                    Ok(()) => return Some(Ok(())),
                    Err(malformed) => {
                        self.skip_line();
                        return Some(Err(malformed));
                    }
                },
            }
        }
    }

    fn skip_line(&mut self) {
        let rest = &self.text.as_bytes()[self.start..];
        self.end = self.start + memchr::memchr2(b'\n', b'\r', rest).map_or(rest.len(), |at| at + 1);
    }

    #[inline]
    fn split(&mut self) -> Result<(), Malformed> {
        let bytes = self.text.as_bytes();
        let mut at = self.start;
        loop {
            let begin = at;
            at = self.after_blanks(at);
            let quoted = if at < bytes.len() && Some(bytes[at]) == self.quoting.mark() {
                self.quoted(at)?
            } else {
                None
            };
            let (field, end) = quoted.unwrap_or_else(|| {
                let end = at
                    + bytes[at..]
                        .iter()
                        .position(|&byte| self.stops[usize::from(byte)])
                        .unwrap_or(bytes.len() - at);
                let field = self.text[at..end].trim_ascii_end();
                match field.len() == end - begin {
                    true => (field.into(), end),
                    false => (self.with_blanks(begin..end, field).into(), end),
                }
            });
            self.fields.push(field);
            at = end + 1;
            match bytes.get(end) {
                Some(0) => return Err(Malformed::ZeroByte),
                Some(b'\n' | b'\r') | None => break,
                Some(_) => {}
            }
        }
        self.width = self.fields.len();
        while self.fields.pop_if(|last| last.is_empty()).is_some() {}
        self.end = at.min(bytes.len());
        Ok(())
    }

    /// The field that is written at `place`, and is `trimmed` without the blanks around it.
    fn with_blanks(&mut self, place: std::ops::Range<usize>, trimmed: &'a str) -> &'a str {
        if !self.trims {
            return &self.text[place];
        }
        if self.delimiter != BLANKS {
            self.trimmed.get_or_insert((0, place.start)).0 += 1;
        }
        trimmed
    }

    #[inline]
    fn after_blanks(&self, at: usize) -> usize {
        let blank = |&&byte: &&u8| byte == b' ' || (byte == b'\t' && self.delimiter != b'\t');
        at + self.text.as_bytes()[at..].iter().take_while(blank).count()
    }

    /// The field whose opening mark is at `open`, and where the byte that ends it is. Gives `None`
    /// for a field between tabs or pipes that merely begins with a quotation:
    /// `"Weird Al" Yankovic`.
    fn quoted(&mut self, open: usize) -> Result<Option<(Cow<'a, str>, usize)>, Malformed> {
        let bytes = self.text.as_bytes();
        let mark = bytes[open];
        let mut close = open + 1;
        loop {
            close += memchr::memchr(mark, &bytes[close..]).ok_or(Malformed::OpenQuote)?;
            if bytes.get(close + 1) != Some(&mark) {
                break;
            }
            close += 2;
        }
        let inside = &self.text[open + 1..close];
        let end = if self.delimiter == BLANKS {
            close + 1
        } else {
            self.after_blanks(close + 1)
        };
        if bytes
            .get(end)
            .is_some_and(|&byte| !self.stops[usize::from(byte)])
        {
            let verbatim = matches!(self.delimiter, b'\t' | b'|')
                && !inside.bytes().any(|byte| self.stops[usize::from(byte)]);
            return if verbatim {
                Ok(None)
            } else {
                Err(Malformed::TextAfterQuote)
            };
        }
        if memchr::memchr2(b'\n', b'\r', inside.as_bytes()).is_some() {
            // Such files are seldom quoted at all, and a lone mark is more likely inches.
            if self.quoting == Quoting::Usual
                && matches!(self.delimiter, b'\t' | b'|')
                && inside.as_bytes().contains(&self.delimiter)
            {
                return Err(Malformed::RowsInQuotes);
            }
            self.spans_lines = true;
        }
        let mark = &self.text[open..=open];
        let field = match inside.contains(mark) {
            true => inside.replace(&mark.repeat(2), mark).into(),
            false => inside.into(),
        };
        Ok(Some((field, end)))
    }
}
