//! A file as text, handed out in chunks of whole records.

use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8};

use super::input::{Input, unreadable};
use super::{FileReport, encoding};
use crate::{Error, ErrorKind, Result};

const READ_BYTES: usize = 1 << 20;

/// No record is this long, so a quote was left open or the file has no lines.
const MAX_RECORD_BYTES: usize = 4 * wendb_value::MAX_TERM_BYTES;

/// Some whole records of a file.
#[derive(Default)]
pub struct Chunk {
    pub text: String,
    /// Counted from one.
    pub first_line: u64,
}

impl Chunk {
    /// Its lines without their endings, each with its number.
    pub fn lines(&self) -> impl Iterator<Item = (&str, u64)> {
        let mut rest = self.text.as_str();
        let next_line = move || {
            if rest.is_empty() {
                return None;
            }
            let end = memchr::memchr2(b'\n', b'\r', rest.as_bytes()).unwrap_or(rest.len());
            let (line, after) = rest.split_at(end);
            rest = after.strip_prefix("\r\n").or(after.get(1..)).unwrap_or("");
            Some(line)
        };
        std::iter::from_fn(next_line).zip(self.first_line..)
    }

    /// [`line_at`](Self::line_at) for ascending offsets, in time that is linear over all of them.
    pub fn line_counter(&self) -> impl FnMut(usize) -> u64 {
        let mut counted = 0;
        let mut line = self.first_line;
        move |offset| {
            line +=
                line_breaks(&self.text.as_bytes()[std::mem::replace(&mut counted, offset)..offset]);
            line
        }
    }

    /// The line that the byte at `offset` is on.
    pub fn line_at(&self, offset: usize) -> u64 {
        self.first_line + line_breaks(&self.text.as_bytes()[..offset])
    }
}

/// Counts `\n`, `\r\n` and `\r` alike.
pub fn line_breaks(bytes: &[u8]) -> u64 {
    let lone_returns =
        memchr::memchr_iter(b'\r', bytes).filter(|&at| bytes.get(at + 1) != Some(&b'\n'));
    (memchr::memchr_iter(b'\n', bytes).count() + lone_returns.count()) as u64
}

/// `text` with `\n` for every line ending.
pub fn with_line_feeds(text: String) -> String {
    match text.contains('\r') {
        true => text.replace("\r\n", "\n").replace('\r', "\n"),
        false => text,
    }
}

/// The length of the whole lines at the start of `text`. A last `\r` may yet be followed by `\n`.
pub fn whole_lines(text: &str) -> usize {
    memchr::memrchr2(
        b'\n',
        b'\r',
        text.strip_suffix('\r').unwrap_or(text).as_bytes(),
    )
    .map_or(0, |end| end + 1)
}

/// A file being read as text.
pub struct Text {
    pub path: PathBuf,
    input: Input,
    /// `None` while nothing has stated it and all has been ASCII, however far into the file that
    /// is.
    encoding: Option<&'static Encoding>,
    is_guessed: bool,
    /// The first line on which the decoder may have replaced bad bytes.
    doubtful_line: Option<u64>,
    /// Bytes that are read, and are not in `pending` yet.
    raw: Vec<u8>,
    /// Text that is not handed out yet.
    pending: Chunk,
    ended: bool,
}

impl Text {
    /// Opens a file that is not counted in a load's progress.
    pub fn open(path: &Path, encoding: Option<&str>) -> Result<Text> {
        Text::of(Input::open(path, Default::default())?, encoding)
    }

    pub fn of(input: Input, encoding: Option<&str>) -> Result<Text> {
        let pending = Chunk {
            text: String::new(),
            first_line: 1,
        };
        let mut text = Text {
            path: input.path.clone(),
            input,
            encoding: None,
            is_guessed: false,
            doubtful_line: None,
            raw: Vec::new(),
            pending,
            ended: false,
        };
        text.read()?;
        super::refusals::binary(&text.raw).map_err(|error| error.in_file(&text.path, None))?;
        if let Some(stated) = encoding::stated(&mut text.raw, encoding)? {
            text.decode_as(stated)?;
        }
        text.take_in()?;
        Ok(text)
    }

    /// Says how it was compressed, and its encoding unless that is UTF-8.
    pub fn describe(&self, report: &mut FileReport) {
        report
            .description
            .extend(self.input.compression.map(|kind| format!(", {kind}")));
        let Some(encoding) = self.encoding.filter(|&encoding| encoding != UTF_8) else {
            return;
        };
        let mut name = encoding.name().to_owned();
        if self.is_guessed {
            name = name.replace("windows", "Windows");
            let note =
                format!("it is not UTF-8, so it was read as {name}; `--encoding` names another");
            report.notes.push(note);
        }
        report.description += &format!(", {name}");
        report.notes.extend(self.doubtful_line.map(|line| {
            format!("line {line} has the character U+FFFD, which may stand for bytes that are not valid {name}")
        }));
    }

    /// The text that is ready: after opening, the first megabyte or so.
    pub fn peek(&self) -> &Chunk {
        &self.pending
    }

    /// The whole lines of what is [ready](Self::peek).
    pub fn ready_lines(&self) -> &str {
        let ready = &self.pending.text;
        if self.ended {
            ready
        } else {
            &ready[..whole_lines(ready)]
        }
    }

    /// Whether [`peek`](Self::peek) shows all that is left.
    pub fn is_all_read(&self) -> bool {
        self.ended
    }

    /// Hands out the first `length` bytes of what is ready, and the rest of a line ending that they
    /// cut.
    pub fn take(&mut self, length: usize) -> Chunk {
        let cuts_ending =
            length > 0 && self.pending.text.as_bytes()[length - 1..].starts_with(b"\r\n");
        let length = length + usize::from(cuts_ending);
        let rest = Chunk {
            first_line: self.pending.line_at(length),
            text: self.pending.text.split_off(length),
        };
        std::mem::replace(&mut self.pending, rest)
    }

    /// The next records. `whole` gives the length of the whole ones at the start of a text.
    pub fn next_chunk(&mut self, whole: impl Fn(&str) -> usize) -> Result<Option<Chunk>> {
        loop {
            let length = if self.ended {
                self.pending.text.len()
            } else {
                whole(&self.pending.text)
            };
            if length > 0 || self.ended {
                return Ok((length > 0).then(|| self.take(length)));
            }
            if self.pending.text.len() > MAX_RECORD_BYTES {
                let error = Error::new(
                    ErrorKind::Limit,
                    format_args!("a row is longer than {MAX_RECORD_BYTES} bytes"),
                );
                return Err(error
                    .help("look for a quotation mark that is not closed")
                    .in_file(&self.path, Some(self.pending.first_line)));
            }
            self.read()?;
            self.take_in()?;
        }
    }

    fn read(&mut self) -> Result<()> {
        self.raw.reserve(READ_BYTES);
        let read = self
            .input
            .reader
            .by_ref()
            .take(READ_BYTES as u64)
            .read_to_end(&mut self.raw);
        let failed = |error: std::io::Error| match self
            .input
            .compression
            .filter(|_| error.raw_os_error().is_none())
        {
            Some(kind) => Error::input(format_args!(
                "its {kind} data is damaged or cut short: {error}"
            ))
            .help("copy or compress it again")
            .in_file(&self.path, None),
            None => unreadable(&self.path, error),
        };
        self.ended = read.map_err(failed)? < READ_BYTES;
        Ok(())
    }

    /// Reads on in `encoding`, from the start of `raw`.
    fn decode_as(&mut self, encoding: &'static Encoding) -> Result<()> {
        self.encoding = Some(encoding);
        if encoding == UTF_8 {
            return Ok(());
        }
        let raw = Cursor::new(std::mem::take(&mut self.raw));
        let mut rest = std::mem::replace(&mut self.input.reader, Box::new(std::io::empty()));
        if self.ended {
            // A terminal that is asked again would wait for more.
            rest = Box::new(std::io::empty());
        }
        self.input.reader = Box::new(encoding::to_utf8(raw.chain(rest), encoding));
        self.read()
    }

    /// Moves the whole characters in `raw` to `pending`. Fails at the line of a bad one.
    fn take_in(&mut self) -> Result<()> {
        let (valid, is_broken) = match std::str::from_utf8(&self.raw) {
            Ok(all) => (all, false),
            // A character that is cut off may go on in the next bytes.
            Err(error) => (
                self.raw
                    .utf8_chunks()
                    .next()
                    .map_or("", |first| first.valid()),
                self.ended || error.error_len().is_some(),
            ),
        };
        let is_utf8 = || !valid.is_ascii() && (!is_broken || encoding::shows_utf8(valid));
        if self.encoding.is_none() && is_utf8() {
            self.encoding = Some(UTF_8);
        } else if self.encoding.is_none() && is_broken {
            self.is_guessed = true;
            self.decode_as(encoding::guess(&self.raw, self.ended))?;
            return self.take_in();
        }
        let start = self.pending.text.len();
        self.pending.text.push_str(valid);
        if let Some(decoded) = self.encoding.filter(|&encoding| encoding != UTF_8)
            && let Some(offset) = valid.find(char::REPLACEMENT_CHARACTER)
        {
            if !encoding::has_replacement_character(decoded) {
                return Err(
                    self.bad_bytes(start + offset, &format!("is not valid {}", decoded.name()))
                );
            }
            self.doubtful_line
                .get_or_insert(self.pending.line_at(start + offset));
        }
        if is_broken {
            return Err(self.bad_bytes(self.pending.text.len(), "is not UTF-8, though others are"));
        }
        self.raw.drain(..valid.len());
        Ok(())
    }

    fn bad_bytes(&self, offset: usize, problem: &str) -> Error {
        Error::input(format_args!("this line {problem}"))
            .help("save the file as UTF-8; a load also takes `--encoding`")
            .in_file(&self.path, Some(self.pending.line_at(offset)))
    }
}

/// All of a small file.
pub fn read_text(path: &Path) -> Result<String> {
    let mut text = Text::open(path, None)?;
    let all = text
        .next_chunk(|_| 0)?
        .map(|chunk| chunk.text)
        .unwrap_or_default();
    Ok(with_line_feeds(all))
}
