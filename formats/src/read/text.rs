//! The one place where a file's bytes become text.
//!
//! A byte-order mark decides the encoding, and so do the zero bytes of UTF-16 and an XML
//! declaration. Otherwise a file is UTF-8, or, if its first byte beyond ASCII is not UTF-8,
//! Windows-1252.

use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::input::{Input, unreadable};
use super::{FileReport, refusals};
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

/// The length of the whole lines at the start of `text`. A last `\r` may yet be followed by `\n`.
pub fn whole_lines(text: &str) -> usize {
    memchr::memrchr2(
        b'\n',
        b'\r',
        text.strip_suffix('\r').unwrap_or(text).as_bytes(),
    )
    .map_or(0, |end| end + 1)
}

enum Decoding {
    /// Only ASCII so far, and Windows-1252 is allowed.
    Undecided,
    Utf8,
    GuessedWindows1252,
    Known(Decoder),
}

/// A file being read as text.
pub struct Text {
    pub path: PathBuf,
    input: Input,
    decoding: Decoding,
    /// Bytes that are not decoded yet.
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
            decoding: Decoding::Undecided,
            raw: Vec::new(),
            pending,
            ended: false,
        };
        text.read()?;
        let given = encoding.map(|label| {
            let unknown = || {
                Error::input(format_args!("`{label}` is not an encoding"))
                    .help("try utf-8, utf-16le, windows-1252 or shift_jis")
            };
            Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(unknown)
        });
        let (marked, mark) = Encoding::for_bom(&text.raw).unzip();
        text.raw.drain(..mark.unwrap_or(0));
        refusals::binary(&text.raw).map_err(|error| error.in_file(&text.path, None))?;
        let found = || unmarked_utf16(&text.raw).or_else(|| declared_in_xml(&text.raw));
        if let Some(encoding) = marked.or(given.transpose()?).or_else(found) {
            text.decoding = if encoding == UTF_8 {
                Decoding::Utf8
            } else {
                Decoding::Known(encoding.new_decoder_without_bom_handling())
            };
        }
        text.decode()?;
        Ok(text)
    }

    /// Says how it was compressed, and its encoding unless that is UTF-8.
    pub fn describe(&self, report: &mut FileReport) {
        report
            .description
            .extend(self.input.compression.map(|kind| format!(", {kind}")));
        match &self.decoding {
            Decoding::Undecided | Decoding::Utf8 => {}
            Decoding::Known(decoder) => {
                report.description.extend([", ", decoder.encoding().name()])
            }
            Decoding::GuessedWindows1252 => {
                report.description += ", Windows-1252";
                let note =
                    "it is not UTF-8, so it was read as Windows-1252; `--encoding` names another";
                report.notes.push(note.into());
            }
        }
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
            self.decode()?;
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
        let failed = |error: std::io::Error| match error.downcast::<Error>() {
            Ok(own) => own.in_file(&self.path, None),
            Err(error) => failed(error),
        };
        self.ended = read.map_err(failed)? < READ_BYTES;
        Ok(())
    }

    fn decode(&mut self) -> Result<()> {
        let text = &mut self.pending.text;
        let (read, problem) = match &mut self.decoding {
            Decoding::Undecided | Decoding::Utf8 => {
                let (valid, broken) = match std::str::from_utf8(&self.raw) {
                    Ok(valid) => (valid, false),
                    Err(error) => (
                        self.raw
                            .utf8_chunks()
                            .next()
                            .map_or("", |first| first.valid()),
                        error.error_len().is_some() || self.ended,
                    ),
                };
                if matches!(self.decoding, Decoding::Undecided) && !valid.is_ascii() {
                    self.decoding = Decoding::Utf8;
                } else if matches!(self.decoding, Decoding::Undecided) && broken {
                    self.decoding = Decoding::GuessedWindows1252;
                    return self.decode();
                }
                text.push_str(valid);
                (
                    valid.len(),
                    broken.then(|| "this line is not UTF-8, though earlier ones are".to_owned()),
                )
            }
            Decoding::GuessedWindows1252 => {
                let mut read = 0;
                let mut mixed = false;
                for piece in self.raw.utf8_chunks() {
                    let ascii = piece.valid().bytes().take_while(u8::is_ascii).count();
                    mixed = ascii < piece.valid().len();
                    read += ascii + if mixed { 0 } else { piece.invalid().len() };
                    if mixed {
                        break;
                    }
                }
                text.push_str(
                    &WINDOWS_1252
                        .decode_without_bom_handling(&self.raw[..read])
                        .0,
                );
                (
                    read,
                    mixed.then(|| {
                        "this line looks like UTF-8, though earlier ones are not".to_owned()
                    }),
                )
            }
            Decoding::Known(decoder) => {
                text.reserve(
                    decoder
                        .max_utf8_buffer_length_without_replacement(self.raw.len())
                        .unwrap_or(0),
                );
                let (result, read) =
                    decoder.decode_to_string_without_replacement(&self.raw, text, self.ended);
                (
                    read,
                    (result != DecoderResult::InputEmpty)
                        .then(|| format!("this line is not valid {}", decoder.encoding().name())),
                )
            }
        };
        self.raw.drain(..read);
        match problem {
            Some(problem) => {
                let error = Error::input(problem)
                    .help("save the file as UTF-8; a load also takes `--encoding`");
                Err(error.in_file(
                    &self.path,
                    Some(self.pending.line_at(self.pending.text.len())),
                ))
            }
            None => Ok(()),
        }
    }
}

/// Text that is mostly ASCII has a zero in every other byte when it is UTF-16.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(512)].as_chunks::<2>().0;
    let zeros = |side: usize| {
        pairs
            .iter()
            .filter(|pair| pair[side] == 0 && pair[1 - side] != 0)
            .count()
    };
    [(UTF_16BE, zeros(0)), (UTF_16LE, zeros(1))]
        .into_iter()
        .find(|&(_, zeros)| 2 * zeros > pairs.len())
        .map(|(encoding, _)| encoding)
}

/// Where in `bytes` an XML declaration has the name of its encoding.
pub fn xml_encoding(bytes: &[u8]) -> Option<std::ops::Range<usize>> {
    let declaration =
        &bytes[..memchr::memchr(b'>', bytes).filter(|_| bytes.starts_with(b"<?xml"))?];
    let attribute = memchr::memmem::find(declaration, b"encoding")?;
    let mut marks = memchr::memchr2_iter(b'"', b'\'', declaration).filter(|&at| at > attribute);
    Some(marks.next()? + 1..marks.next()?)
}

/// A declaration that could be read as ASCII is not in UTF-16, whatever it says.
fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let declared = Encoding::for_label_no_replacement(&bytes[xml_encoding(bytes)?])?;
    Some(declared).filter(|declared| declared.output_encoding() != UTF_8)
}

/// All of a small file.
pub fn read_text(path: &Path) -> Result<String> {
    let mut text = Text::open(path, None)?;
    let all = text
        .next_chunk(|_| 0)?
        .map(|chunk| chunk.text)
        .unwrap_or_default();
    Ok(all.replace("\r\n", "\n").replace('\r', "\n"))
}
