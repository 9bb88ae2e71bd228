//! The bare texts of many terms, as CSV shows them: `ann`, `42`, `_:b1`.
//!
//! As for [lines](super::lines), terms are looked up a window at a time, so that their cache misses
//! overlap, and all their bytes are checked as UTF-8 at once.

use wendb_value::encoding::{kind_of, push_bare_text, unreadable};

use crate::{Result, TermKind};

const WINDOW_TERMS: usize = 64;

/// No further row is begun once there is this much text.
pub(super) const MOST_BYTES: usize = 1 << 20;

/// The texts of some consecutive rows of a batch.
#[derive(Default)]
pub struct Texts {
    /// The place in the batch of the first cell.
    first: usize,
    text: String,
    /// Where each cell's text begins, and then where the last one ends.
    starts: Vec<usize>,
    kinds: Vec<TermKind>,
}

impl Texts {
    /// Whether it has the cell at `place` in the batch, which is not before its first.
    #[inline]
    pub fn has(&self, place: usize) -> bool {
        place + 1 < self.first + self.starts.len()
    }

    #[inline]
    pub fn get(&self, place: usize) -> &str {
        let place = place - self.first;
        let text = self.text.get(self.starts[place]..self.starts[place + 1]);
        text.unwrap_or("\u{fffd}")
    }

    #[inline]
    pub fn kind(&self, place: usize) -> TermKind {
        self.kinds[place - self.first]
    }

    /// Replaces the texts with those of at least one row of `width` cells, from `first` on.
    pub fn write<'t>(
        &mut self,
        cells: &[u32],
        first: usize,
        width: usize,
        term_of: impl Fn(u32) -> Result<&'t [u8]>,
    ) -> Result<()> {
        let cells = &cells[first..];
        *self = Texts::default();
        let mut bytes = Vec::with_capacity(MOST_BYTES.min(24 * cells.len()));
        let mut starts = Vec::with_capacity(cells.len() + 1);
        let mut kinds = Vec::with_capacity(cells.len());
        let mut found = Vec::new();
        'windows: for window in cells.chunks(WINDOW_TERMS.next_multiple_of(width)) {
            found.clear();
            for &cell in window {
                found.push(term_of(cell)?);
            }
            let ends = found.iter().flat_map(|term| term.first().zip(term.last()));
            std::hint::black_box(ends.fold(0, |touched, (first, last)| touched ^ first ^ last));
            for row in found.chunks(width) {
                for term in row {
                    starts.push(bytes.len());
                    kinds.push(kind_of(term));
                    push_bare_text(term, &mut bytes);
                }
                if bytes.len() >= MOST_BYTES {
                    break 'windows;
                }
            }
        }
        starts.push(bytes.len());
        *self = Texts {
            first,
            text: String::from_utf8(bytes).map_err(|_| unreadable())?,
            starts,
            kinds,
        };
        Ok(())
    }
}
