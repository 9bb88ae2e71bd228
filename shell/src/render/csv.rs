//! CSV for spreadsheets: each term's bare text, as in SPARQL's CSV results.

use std::io::Write;

use wendb::text::visible;
use wendb::{Rows, Term};

use super::stream;
use crate::failure::Outcome;

/// Whether a spreadsheet would take `text` for a formula. A signed number is only a number.
pub(super) fn is_formula(text: &str) -> bool {
    let is_number = text.parse::<f64>().is_ok() && text.ends_with(|c: char| c.is_ascii_digit());
    text.starts_with(['\t', '\r'])
        || (text
            .trim_start()
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
            && !is_number)
}

fn push_cell(out: &mut String, text: &str, terminal: bool) {
    let text = if terminal { &visible(text) } else { text };
    let guard = if is_formula(text) { "'" } else { "" };
    // Some spreadsheets split at semicolons and tabs too, and a row of one empty cell is no row.
    if text.is_empty() || text.contains([',', ';', '\t', '"', '\n', '\r']) || text.trim() != text {
        out.extend(["\"", guard, &text.replace('"', "\"\""), "\""]);
    } else {
        out.extend([guard, text]);
    }
}

pub(super) fn write_rows(rows: &mut Rows, terminal: bool, out: &mut dyn Write) -> Outcome<u64> {
    stream(rows, rows.columns().join(",") + "\n", out, |rows, piece| {
        let Some(row) = rows.next().transpose()? else {
            return Ok(false);
        };
        for (column, term) in row.iter().enumerate() {
            match term {
                Term::Unbound if row.len() > 1 => {}
                Term::Blank(label) => piece.extend(["_:", label]),
                other => push_cell(piece, other.text(), terminal),
            }
            piece.push(if column + 1 == row.len() { '\n' } else { ',' });
        }
        Ok(true)
    })
}
