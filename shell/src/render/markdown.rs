//! Markdown tables, in which terms stay text.

use std::io::Write;

use wendb::Rows;

use super::stream;
use crate::failure::Outcome;

fn push_row<'a>(out: &mut String, cells: impl Iterator<Item = &'a str>) {
    for cell in cells {
        out.push_str("| ");
        for c in cell.chars() {
            match c {
                '<' => out.push_str("&lt;"),
                '>' => out.push_str("&gt;"),
                '&' => out.push_str("&amp;"),
                '\\' | '|' | '`' | '*' | '_' | '~' | '[' | ']' | '$' => out.extend(['\\', c]),
                _ => out.push(c),
            }
        }
        out.push(' ');
    }
    out.push_str("|\n");
}

pub(super) fn write_rows(rows: &mut Rows, out: &mut dyn Write) -> Outcome<u64> {
    let (mut start, mut line) = (String::new(), String::new());
    push_row(&mut start, rows.columns().iter().map(String::as_str));
    push_row(&mut start, rows.columns().iter().map(|_| "---"));
    stream(rows, start, out, |rows, piece| {
        line.clear();
        let found = rows.push_line(&mut line)?;
        line.lines()
            .for_each(|line| push_row(piece, line.split('\t')));
        Ok(found)
    })
}
