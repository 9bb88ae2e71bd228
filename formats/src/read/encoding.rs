//! Which encoding a file has, and its bytes as UTF-8.
//!
//! `encoding_rs_io` decodes, and `chardetng` guesses where nothing states the encoding. Two kinds
//! of file that the manual promises to read are beyond `chardetng`: UTF-16 with no mark, and
//! Windows-1252 with only a few signs beyond ASCII.

use std::io::Read;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, GB18030, GBK, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::{Error, Result};

/// The encoding that a mark at the `start` of a file states, or else the user's `label`, or else
/// the file's own text. A mark is taken off.
pub fn stated(start: &mut Vec<u8>, label: Option<&str>) -> Result<Option<&'static Encoding>> {
    let named = |label: &str| {
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
            Error::input(format_args!(
                "`{label}` is not an encoding that wendb reads"
            ))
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

/// Whether `valid`, which is part of a file that is not all UTF-8, is more than UTF-8 by chance.
///
/// In Windows-1252, `ß` or a capital and then a sign, as in `Fuß“` and `CAFÉ”`, is also one character
/// of UTF-8. That is then of a script such as N'Ko or IPA, and stands alone after a Latin letter.
pub fn shows_utf8(valid: &str) -> bool {
    let mut before = ' ';
    let mut letters = valid.chars().peekable();
    while let Some(letter) = letters.next() {
        let after = letters.peek().copied().unwrap_or(' ');
        let ends_a_word =
            before.is_ascii_alphabetic() && after.is_ascii() && !after.is_ascii_alphabetic();
        let is_by_chance = match letter {
            // Those that begin with the byte of `ß`.
            '\u{7c0}'..='\u{7ff}' => ends_a_word,
            // Without the combining accents, which do follow Latin letters.
            '\u{240}'..='\u{2ff}' | '\u{370}'..='\u{7bf}' => {
                ends_a_word && before.is_ascii_uppercase()
            }
            _ => false,
        };
        if !letter.is_ascii() && !is_by_chance {
            return true;
        }
        before = letter;
    }
    false
}

/// The encoding of `bytes`, which are not all UTF-8. With `is_last`, the file ends with them.
pub fn guess(bytes: &[u8], is_last: bool) -> &'static Encoding {
    // With a whole line of UTF-8 the file mixes encodings. Read as UTF-8, it fails at its bad line.
    let is_utf8 = |line: &[u8]| std::str::from_utf8(line).is_ok_and(shows_utf8);
    if bytes
        .split(|byte| matches!(byte, b'\n' | b'\r'))
        .any(is_utf8)
    {
        return UTF_8;
    }
    // `chardetng` would take a column of `£10` for Shift_JIS, and one of `5µg` for Big5.
    if bytes.utf8_chunks().all(|piece| !shows_utf8(piece.valid())) {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, is_last);
    // The domain of a Western country makes Windows-1252 win a close call.
    detector.guess(Some(b"fr"), Utf8Detection::Deny)
}

/// `bytes` as UTF-8, with U+FFFD in place of any that are not valid in `encoding`.
pub fn to_utf8<R: Read>(bytes: R, encoding: &'static Encoding) -> impl Read + use<R> {
    DecodeReaderBytesBuilder::new()
        .encoding(Some(encoding))
        .build(bytes)
}

/// Whether a file in `encoding` can itself hold U+FFFD. In any other, that stands for bad bytes.
pub fn has_replacement_character(encoding: &'static Encoding) -> bool {
    [UTF_8, UTF_16BE, UTF_16LE, GB18030, GBK].contains(&encoding)
}
