//! Tables for a terminal.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};
use wendb::text::visible;

/// A column is never squeezed below this many cells.
const NARROWEST: usize = 8;

/// Nor is any padded beyond this many, however long its longest text.
const WIDEST: usize = 120;

pub struct Table {
    headings: Vec<String>,
    rows: Vec<Vec<String>>,
    /// Columns from this one on hold numbers, and are aligned to the right.
    numbers_from: usize,
}

impl Table {
    pub fn new(headings: &[impl AsRef<str>]) -> Table {
        Table {
            headings: headings
                .iter()
                .map(|heading| visible(heading.as_ref()))
                .collect(),
            rows: Vec::new(),
            numbers_from: usize::MAX,
        }
    }

    pub fn numbers_from(self, column: usize) -> Table {
        Table {
            numbers_from: column,
            ..self
        }
    }

    pub fn push(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        self.rows.push(
            cells
                .into_iter()
                .map(|cell| visible(cell.as_ref()))
                .collect(),
        );
    }

    /// The whole table, [laid out](Self::layout) for `width`.
    pub fn fitted(&self, width: Option<usize>) -> String {
        let layout = self.layout(width);
        layout.start(self) + &layout.end(false)
    }

    /// With a `width`, the widest columns are narrowed to fit and their text is cut.
    pub fn layout(&self, width: Option<usize>) -> Layout {
        let widest = |column: usize| {
            self.rows
                .iter()
                .chain([&self.headings])
                .map(|cells| cells[column].width())
                .max()
                .unwrap_or(0)
        };
        let mut widths: Vec<usize> = (0..self.headings.len())
            .map(|column| widest(column).min(width.unwrap_or(WIDEST)))
            .collect();
        let room = width.map_or(usize::MAX, |width| {
            width.saturating_sub(3 * widths.len() + 1)
        });
        while widths.iter().sum::<usize>() > room
            && let Some(widest) = widths
                .iter_mut()
                .max()
                .filter(|widest| **widest > NARROWEST)
        {
            *widest -= 1;
        }
        Layout {
            widths,
            cuts: width.is_some(),
            numbers_from: self.numbers_from,
        }
    }
}

impl std::fmt::Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.fitted(None))
    }
}

pub struct Layout {
    widths: Vec<usize>,
    cuts: bool,
    numbers_from: usize,
}

impl Layout {
    fn rule(&self, [left, middle, right]: [&str; 3]) -> String {
        let bars: Vec<_> = self
            .widths
            .iter()
            .map(|width| "─".repeat(width + 2))
            .collect();
        format!("{left}{}{right}\n", bars.join(middle))
    }

    /// The top of `table` and the rows that it has.
    pub fn start(&self, table: &Table) -> String {
        let mut text = self.rule(["┌", "┬", "┐"]);
        self.push_row(&mut text, &table.headings);
        text += &self.rule(["├", "┼", "┤"]);
        table
            .rows
            .iter()
            .for_each(|cells| self.push_row(&mut text, cells));
        text
    }

    pub fn push_row(&self, out: &mut String, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        for (column, (cell, &width)) in cells.into_iter().zip(&self.widths).enumerate() {
            let (mut cell, mut ellipsis) = (cell.as_ref(), "");
            if self.cuts && cell.width() > width {
                let mut used = 0;
                let end = cell.find(|c: char| {
                    used += c.width().unwrap_or(0);
                    used >= width
                });
                (cell, ellipsis) = (&cell[..end.unwrap_or(cell.len())], "…");
            }
            let padding = " ".repeat(width.saturating_sub(cell.width() + ellipsis.width()));
            let parts = if column >= self.numbers_from {
                [&padding, cell, ellipsis]
            } else {
                [cell, ellipsis, &padding]
            };
            out.extend(["│ "].into_iter().chain(parts).chain([" "]));
        }
        out.push_str("│\n");
    }

    /// The bottom, after a row of dots if rows were `cut`.
    pub fn end(&self, cut: bool) -> String {
        let mut text = String::new();
        if cut {
            self.push_row(&mut text, self.widths.iter().map(|_| "…"));
        }
        text + &self.rule(["└", "┴", "┘"])
    }
}
