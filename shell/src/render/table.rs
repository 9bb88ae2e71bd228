//! Tables for a terminal.

use unicode_width::UnicodeWidthStr;
use wendb::text::visible;

use super::cut::{Cut, is_number};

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

    /// With a `width`, the widest columns are narrowed to fit and their text is [cut](super::cut).
    /// The table stays wider than that if it could only fit by hiding a number or what tells two
    /// ids apart.
    pub fn layout(&self, width: Option<usize>) -> Layout {
        let column = |place: usize| Vec::from_iter(self.rows.iter().map(|row| &row[place][..]));
        let columns: Vec<Vec<&str>> = (0..self.headings.len()).map(column).collect();
        let widest = |cells: &mut dyn Iterator<Item = &&str>| {
            cells.map(|cell| cell.width()).max().unwrap_or(0)
        };
        let mut widths = Vec::new();
        let mut least = Vec::new();
        for (cells, heading) in columns.iter().zip(&self.headings) {
            let numbers = widest(&mut cells.iter().filter(|cell| is_number(cell)));
            let whole = widest(&mut cells.iter()).max(heading.width());
            widths.push(whole.min(width.unwrap_or(WIDEST).max(numbers)));
            least.push(numbers.max(NARROWEST));
        }
        let cuts = width.map(|width| {
            let room = width.saturating_sub(3 * widths.len() + 1);
            narrow(&mut widths, &least, room);
            let cuts = columns.iter().zip(&mut widths);
            let cuts = cuts.map(|(cells, width)| {
                loop {
                    match Cut::keeping_apart(cells, *width) {
                        Some(cut) => break cut,
                        None => *width += 1 + *width / 8,
                    }
                }
            });
            cuts.collect()
        });
        Layout {
            widths,
            cuts,
            numbers_from: self.numbers_from,
        }
    }
}

/// Takes from the widest of `widths` until they fit in `room`, leaving each at its `least`.
fn narrow(widths: &mut [usize], least: &[usize], room: usize) {
    while widths.iter().sum::<usize>() > room {
        let spare = widths
            .iter_mut()
            .zip(least)
            .filter(|(width, least)| **width > **least);
        match spare.map(|(width, _)| width).max() {
            Some(widest) => *widest -= 1,
            None => return,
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
    /// By column. `None` if nothing is cut.
    cuts: Option<Vec<Cut>>,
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
            let cell = match &self.cuts {
                Some(cuts) => cuts[column].apply(cell.as_ref(), width),
                None => cell.as_ref().into(),
            };
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            let parts: [&str; 2] = if column >= self.numbers_from {
                [&padding, &cell]
            } else {
                [&cell, &padding]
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
