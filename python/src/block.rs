//! Some rows of an answer. They are read without the GIL, and become tuples with it.

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use wendb::{Row, TermKind};

use crate::values;

/// A block ends at this many rows, or at this much text.
const MOST_ROWS: usize = 2048;
const MOST_BYTES: usize = 4 << 20;

#[derive(Default)]
pub struct Block {
    pub rows: usize,
    /// Whether no row comes after these.
    pub is_last: bool,
    text: String,
    /// Row by row, each cell's kind and the end of its text.
    cells: Vec<(TermKind, usize)>,
    /// The whole terms, if those were asked for.
    terms: Vec<Row>,
}

impl Block {
    /// The next rows of `rows`, with their terms if `is_exact`. Those of a statement that wrote are all
    /// read, since it cannot run again.
    pub fn read(rows: &mut wendb::Rows, is_exact: bool) -> wendb::Result<Block> {
        let mut block = Block::default();
        let reads_all = rows.effects().is_some();
        while !block.is_last
            && (reads_all || block.rows < MOST_ROWS && block.text.len() < MOST_BYTES)
        {
            if is_exact && let Some(row) = rows.next().transpose()? {
                row.iter()
                    .for_each(|term| block.push(term.kind(), &values::bare_text(term)));
                block.terms.push(row);
            } else if !is_exact && let Some(row) = rows.next_texts()? {
                row.with_kinds()
                    .for_each(|(kind, text)| block.push(kind, text));
            } else {
                block.is_last = true;
            }
            block.rows += usize::from(!block.is_last);
        }
        Ok(block)
    }

    #[inline]
    fn push(&mut self, kind: TermKind, text: &str) {
        self.text.push_str(text);
        self.cells.push((kind, self.text.len()));
    }

    #[inline]
    pub fn cells(&self, row: usize) -> impl ExactSizeIterator<Item = (TermKind, &str)> {
        let width = self.cells.len() / self.rows;
        (row * width..(row + 1) * width).map(|place| {
            let start = place
                .checked_sub(1)
                .map_or(0, |before| self.cells[before].1);
            (self.cells[place].0, &self.text[start..self.cells[place].1])
        })
    }

    pub fn tuple<'py>(&self, py: Python<'py>, row: usize) -> PyResult<Bound<'py, PyTuple>> {
        let values: PyResult<Vec<_>> = match self.terms.get(row) {
            Some(terms) => terms.iter().map(|term| values::exact(py, term)).collect(),
            None => self
                .cells(row)
                .map(|(kind, text)| values::value(py, kind, text))
                .collect(),
        };
        PyTuple::new(py, values?)
    }
}
