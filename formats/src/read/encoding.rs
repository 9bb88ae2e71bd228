//! Which encoding a file has, and its bytes as UTF-8.
//!
//! `encoding_rs_io` decodes, and `chardetng` guesses where nothing states the encoding. Both are
//! made for showing text, so they never fail. A load must, and [`Decoding::check`] sees to that.

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, GB18030, GBK, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::FileReport;
use crate::{Error, Result};

/// The encoding that a mark at the `start` of a file states, or else the user's `label`, or else
/// the file's own text. A mark is taken off.
pub fn stated(start: &mut Vec<u8>, label: Option<&str>) -> Result<Option<&'static Encoding>> {
    let named = |label: &str| {
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
            Error::input(format_args!("`{label}` is not an encoding"))
                .help("try utf-8, utf-16le, windows-1252 or shift_jis")
        })
    };
    let given = label.map(named).transpose()?;
    if let Some((marked, length)) = Encoding::for_bom(start) {
        start.drain(..length);
        return Ok(Some(marked));
    }
    Ok(given
        .or_else(|| unmarked_utf16(start))
        .or_else(|| declared_in_xml(start)))
}

/// Text that is mostly ASCII has a zero in every other byte when it is UTF-16, which
/// `chardetng` does not know.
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

/// The encoding of `bytes`, which are not all UTF-8. With `is_last`, the file ends with them.
pub fn guess(bytes: &[u8], is_last: bool) -> &'static Encoding {
    // The file mixes encodings, and the check will say where.
    if first_line_of_utf8(bytes).is_some() {
        return UTF_8;
    }
    // `chardetng` would take a column of `£10` for Shift_JIS, and one of `5µg` for Big5.
    if bytes.utf8_chunks().all(|piece| piece.valid().is_ascii()) {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, is_last);
    // The domain of a Western country makes Windows-1252 win a close call.
    detector.guess(Some(b"fr"), Utf8Detection::Deny)
}

/// Where the first line of `bytes` begins that is UTF-8 and not just ASCII.
fn first_line_of_utf8(bytes: &[u8]) -> Option<usize> {
    let mut start = 0;
    for line in bytes.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')) {
        if !line.is_ascii() && !valid_start(line, true).1 {
            return Some(start);
        }
        start += line.len();
    }
    None
}

/// The UTF-8 that `bytes` begin with, and whether a bad character follows. Unless they are the
/// file's last, one that is cut off at their end is not bad.
pub fn valid_start(bytes: &[u8], is_last: bool) -> (&str, bool) {
    match std::str::from_utf8(bytes) {
        Ok(all) => (all, false),
        Err(error) => {
            let valid = bytes.utf8_chunks().next().map_or("", |first| first.valid());
            (valid, is_last || error.error_len().is_some())
        }
    }
}

/// How a file is being decoded.
#[derive(Default)]
pub struct Decoding {
    /// `None` while nothing has stated it and all has been ASCII.
    encoding: Option<&'static Encoding>,
    is_guessed: bool,
    /// How many U+FFFD the file itself has that the check has not yet come to.
    own_replacements: Arc<AtomicU64>,
}

impl Decoding {
    pub fn new(encoding: &'static Encoding, is_guessed: bool) -> Decoding {
        Decoding {
            encoding: Some(encoding),
            is_guessed,
            ..Decoding::default()
        }
    }

    pub fn is_open(&self) -> bool {
        self.encoding.is_none()
    }

    pub fn to_utf8<R: Read>(&self, bytes: R) -> impl Read + use<R> {
        let counted = OwnReplacements::new(bytes, self);
        DecodeReaderBytesBuilder::new()
            .encoding(self.encoding)
            .build(counted)
    }

    /// Takes the next `text` of the file, which with `is_broken` has a bad character after it. A
    /// mistake comes after its place in the text.
    pub fn check(&mut self, text: &str, is_broken: bool) -> Result<(), (usize, Error)> {
        let bad = |at, problem: &str| {
            let error = Error::input(format_args!("this line {problem}"));
            Err((
                at,
                error.help("save the file as UTF-8; a load also takes `--encoding`"),
            ))
        };
        if self.is_open() && !text.is_ascii() {
            self.encoding = Some(UTF_8);
        }
        let encoding = self.encoding.unwrap_or(UTF_8);
        if encoding != UTF_8 {
            // The decoder puts U+FFFD in place of bad bytes.
            for (at, _) in text.match_indices('\u{fffd}') {
                if self.own_replacements.fetch_sub(1, Relaxed) == 0 {
                    return bad(at, &format!("is not valid {}", encoding.name()));
                }
            }
        }
        // No bytes are bad in Windows-1252, so a part in UTF-8 has to be looked for.
        if self.is_guessed && encoding == WINDOWS_1252 {
            let bytes = WINDOWS_1252.encode(text).0;
            if let Some(start) = first_line_of_utf8(&bytes) {
                let at = text.chars().take(start).map(char::len_utf8).sum();
                return bad(at, "looks like UTF-8, though earlier ones are not");
            }
        }
        match is_broken {
            true => bad(text.len(), "is not UTF-8, though others are"),
            false => Ok(()),
        }
    }

    /// Names the encoding, unless it is UTF-8.
    pub fn describe(&self, report: &mut FileReport) {
        let name = match self.encoding.filter(|&encoding| encoding != UTF_8) {
            None => return,
            Some(guessed) if self.is_guessed => guessed.name().replace("windows", "Windows"),
            Some(stated) => stated.name().to_owned(),
        };
        report.description += &format!(", {name}");
        if self.is_guessed {
            report.notes.push(format!(
                "it is not UTF-8, so it was read as {name}; `--encoding` names another"
            ));
        }
    }
}

/// Counts the U+FFFD that a file itself has, as its bytes pass on their way to the decoder.
struct OwnReplacements<R> {
    bytes: R,
    /// U+FFFD in the file's encoding. Most cannot have it, and this is then empty.
    spelling: &'static [u8],
    /// The last four bytes, and how many have passed.
    latest: u32,
    passed: u64,
    count: Arc<AtomicU64>,
}

impl<R> OwnReplacements<R> {
    fn new(bytes: R, decoding: &Decoding) -> Self {
        let spelling: &[u8] = match decoding.encoding {
            Some(it) if it == UTF_16LE => b"\xFD\xFF",
            Some(it) if it == UTF_16BE => b"\xFF\xFD",
            Some(it) if it == GB18030 || it == GBK => b"\x84\x31\xA4\x37",
            _ => b"",
        };
        let count = decoding.own_replacements.clone();
        OwnReplacements {
            bytes,
            spelling,
            latest: 0,
            passed: 0,
            count,
        }
    }
}

impl<R: Read> Read for OwnReplacements<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let length = self.bytes.read(buffer)?;
        if self.spelling.is_empty() {
            return Ok(length);
        }
        for &byte in &buffer[..length] {
            self.latest = self.latest << 8 | u32::from(byte);
            self.passed += 1;
            // A character of UTF-16 ends only after an even number of bytes.
            let may_end = self.spelling.len() > 2 || self.passed.is_multiple_of(2);
            if may_end && self.latest.to_be_bytes().ends_with(self.spelling) {
                self.count.fetch_add(1, Relaxed);
            }
        }
        Ok(length)
    }
}
