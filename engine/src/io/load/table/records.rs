//! Splitting delimited text into rows and fields.
//!
//! This is RFC 4180 with any delimiter and any line ending, blanks trimmed around fields, and `#`
//! comments. It is ours rather than the `csv` crate's because a quote that is never closed must be
//! an error there and then, not a field that silently swallows the rows after it.

use std::borrow::Cow;

use crate::io::load::text::whole_lines;

/// The delimiter that stands for any run of spaces and tabs.
pub const BLANKS: u8 = b' ';

/// Why a row cannot be split.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Malformed {
    OpenQuote,
    TextAfterQuote,
    ZeroByte,
}

impl Malformed {
    pub fn error(self) -> crate::Error {
        let (message, help) = match self {
            Malformed::OpenQuote => (
                "a quoted field is never closed",
                "close it, or quote the field and double the mark inside it",
            ),
            Malformed::TextAfterQuote => (
                "a quoted field goes on after its closing mark",
                "double a quotation mark inside a field",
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
    /// Where the row last read begins.
    pub start: usize,
    /// Where the next one does.
    pub end: usize,
    /// The fields of the row last read, without the empty ones at its end.
    pub fields: Vec<Cow<'a, str>>,
    /// How many it had with those.
    pub width: usize,
    /// Which bytes end an unquoted field.
    stops: [bool; 256],
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, delimiter: u8) -> Self {
        let mut stops = [false; 256];
        [0, b'\n', b'\r', delimiter]
            .into_iter()
            .for_each(|byte| stops[usize::from(byte)] = true);
        stops[usize::from(b'\t')] |= delimiter == BLANKS;
        Records {
            text,
            delimiter,
            start: 0,
            end: 0,
            fields: Vec::new(),
            width: 0,
            stops,
        }
    }

    /// The length of the whole rows at the start of `text`.
    pub fn whole(text: &str, delimiter: u8) -> usize {
        let text = &text[..whole_lines(text)];
        if memchr::memchr(b'"', text.as_bytes()).is_none() {
            return text.len();
        }
        let mut records = Records::new(text, delimiter);
        while let Some(row) = records.advance() {
            if row == Err(Malformed::OpenQuote) {
                return records.start;
            }
        }
        text.len()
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
            match self.text.as_bytes()[self.start..] {
                [] => return None,
                [b'#'] | [b'#', b' ' | b'\t' | b'#' | b'\n' | b'\r', ..] => self.skip_line(),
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
            at = self.after_blanks(at);
            let quoted = if bytes.get(at) == Some(&b'"') {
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
                (self.text[at..end].trim_ascii_end().into(), end)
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

    #[inline]
    fn after_blanks(&self, at: usize) -> usize {
        let blank = |&&byte: &&u8| byte == b' ' || (byte == b'\t' && self.delimiter != b'\t');
        at + self.text.as_bytes()[at..].iter().take_while(blank).count()
    }

    /// The field whose opening mark is at `open`, and where the byte that ends it is. Gives `None`
    /// for a field between tabs or pipes that merely begins with a quotation:
    /// `"Weird Al" Yankovic`.
    fn quoted(&self, open: usize) -> Result<Option<(Cow<'a, str>, usize)>, Malformed> {
        let bytes = self.text.as_bytes();
        let mut close = open + 1;
        loop {
            close += memchr::memchr(b'"', &bytes[close..]).ok_or(Malformed::OpenQuote)?;
            if bytes.get(close + 1) != Some(&b'"') {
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
        Ok(Some((
            if inside.contains('"') {
                inside.replace("\"\"", "\"").into()
            } else {
                inside.into()
            },
            end,
        )))
    }
}
