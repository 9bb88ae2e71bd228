//! CSV for spreadsheets: each term's bare text, as in SPARQL's CSV results.

use std::io::Write;

use wendb::text::{cypher_spelling, visible};
use wendb::{Language, Rows, Term, TermKind};

use super::stream;
use crate::failure::Outcome;

/// Whether a spreadsheet would take `text` for a formula. A signed number is only a number.
#[inline]
pub(super) fn is_formula(text: &str) -> bool {
    !text
        .as_bytes()
        .first()
        .is_some_and(u8::is_ascii_alphanumeric)
        && begins_a_formula(text)
}

fn begins_a_formula(text: &str) -> bool {
    let is_number = text.parse::<f64>().is_ok() && text.ends_with(|c: char| c.is_ascii_digit());
    text.starts_with(['\t', '\r'])
        || (text
            .trim_start()
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
            && !is_number)
}

/// Whether `text` has any of the ASCII characters `wanted`. It looks at eight bytes at a time.
#[inline]
pub(super) fn has_any<const N: usize>(text: &str, wanted: &[u8; N]) -> bool {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    let bytes = text.as_bytes();
    let Some(last) = bytes.last_chunk() else {
        return bytes.iter().any(|byte| wanted.contains(byte));
    };
    // Taking one from every byte sets a high bit that was clear only if some byte is zero.
    let matches = |word: &[u8; 8]| {
        let differences = wanted.map(|byte| u64::from_ne_bytes(*word) ^ (ONES * u64::from(byte)));
        let zeros = differences.map(|bytes| bytes.wrapping_sub(ONES) & !bytes);
        zeros.iter().fold(0, |all, zeros| all | zeros)
    };
    let words = bytes.as_chunks().0.iter();
    words.fold(matches(last), |all, word| all | matches(word)) & (ONES << 7) != 0
}

fn push_cell(out: &mut String, text: &str, terminal: bool) {
    let text = if terminal { &visible(text) } else { text };
    let guard = if is_formula(text) { "'" } else { "" };
    // Some spreadsheets split at semicolons and tabs too, and a row of one empty cell is no row.
    if text.is_empty() || has_any(text, b",;\t\"\n\r") || text.trim().len() < text.len() {
        out.extend(["\"", guard, &text.replace('"', "\"\""), "\""]);
    } else {
        out.extend([guard, text]);
    }
}

pub(super) fn write_rows(rows: &mut Rows, terminal: bool, out: &mut dyn Write) -> Outcome<u64> {
    let mut header = String::new();
    for column in rows.columns() {
        push_cell(&mut header, column, terminal);
        header.push(',');
    }
    header.pop();
    let is_cypher = rows.language() == Language::Cypher;
    stream(rows, header + "\n", out, |rows, piece| {
        let Some(row) = rows.next_texts()? else {
            return Ok(false);
        };
        let width = row.len();
        for (column, (kind, text)) in row.with_kinds().enumerate() {
            match kind {
                TermKind::Unbound if width > 1 => {}
                _ if is_cypher && let Some(bare) = cypher_spelling::bare(kind, text) => {
                    push_cell(piece, &bare, terminal)
                }
                // Its own text has every property of every step.
                TermKind::Path => push_cell(
                    piece,
                    &Term::typed(text, "urn:wendb:path").to_string(),
                    terminal,
                ),
                _ => push_cell(piece, text, terminal),
            }
            piece.push(if column + 1 == width { '\n' } else { ',' });
        }
        Ok(true)
    })
}
