//! Shortening the text of a table's cells.
//!
//! A number is never cut, since what is left would be another number. A string or a list loses its
//! end. Ids such as `<http://example.org/person/17>` often differ only there, so a column of them
//! is cut in a place that keeps them apart.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Where the ids of a column are cut.
#[derive(Clone, Copy)]
pub enum Cut {
    Middle,
    Start,
    End,
}

pub fn is_number(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['+', '-']);
    let is_in_number = |c: char| c.is_ascii_digit() || ".,eE+-".contains(c);
    digits.starts_with(|c: char| c.is_ascii_digit() || c == '.') && digits.chars().all(is_in_number)
}

/// Whether `cell` is a string, a list or a map.
fn loses_its_end(cell: &str) -> bool {
    ["\"", "LIST(", "MAP("]
        .iter()
        .any(|start| cell.starts_with(start))
}

/// How many bytes of `letters` fit in `width`.
fn fitting(letters: impl Iterator<Item = char>, width: usize) -> usize {
    let mut used = 0;
    let kept = letters.take_while(|letter| {
        used += letter.width().unwrap_or(0);
        used <= width
    });
    kept.map(char::len_utf8).sum()
}

impl Cut {
    /// `cell` in at most `width`, unless it is a number.
    pub fn apply(self, cell: &str, width: usize) -> Cow<'_, str> {
        if cell.width() <= width || is_number(cell) {
            return cell.into();
        }
        let room = width.saturating_sub(1);
        let head = match self {
            _ if loses_its_end(cell) => room,
            Cut::End => room,
            Cut::Middle => room / 3,
            Cut::Start => 0,
        };
        let start = &cell[..fitting(cell.chars(), head)];
        let end = &cell[cell.len() - fitting(cell.chars().rev(), room - head)..];
        format!("{start}…{end}").into()
    }

    /// A way to cut `cells` to `width` that leaves no two ids alike, if there is one.
    pub fn keeping_apart(cells: &[&str], width: usize) -> Option<Cut> {
        let keeps_apart = |cut: &Cut| {
            let mut originals = HashMap::new();
            let mut ids = cells.iter().filter(|cell| !loses_its_end(cell));
            ids.all(|&id| *originals.entry(cut.apply(id, width)).or_insert(id) == id)
        };
        [Cut::Middle, Cut::Start, Cut::End]
            .into_iter()
            .find(keeps_apart)
    }
}
