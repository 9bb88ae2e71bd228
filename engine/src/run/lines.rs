//! Rows of nodes as lines of text, at tens of millions a second.
//!
//! Rows are written a window at a time: its terms are looked up together, so that their cache
//! misses overlap, and its bytes are checked as UTF-8 once.

use wendb_value::encoding::Parts;
use wendb_value::speller::Speller;
use wendb_value::spelling::is_plainly_bare;

use super::texts::MOST_BYTES;
use crate::Result;

/// The most terms in a window.
pub const WINDOW_TERMS: usize = 240;

/// Lines that are written and not yet taken.
#[derive(Default)]
pub struct Lines {
    text: String,
    /// Where each line begins, from the last to the first, after where the last ends.
    starts: Vec<usize>,
}

impl Lines {
    pub fn clear(&mut self) {
        self.starts.clear();
    }

    #[inline]
    pub fn pop(&mut self) -> Option<&str> {
        let &[.., end, start] = &self.starts[..] else {
            return None;
        };
        self.starts.pop();
        Some(&self.text[start..end])
    }

    /// Replaces the lines with those of `nodes`, of which there are `width` to a row and at most
    /// [`WINDOW_TERMS`]. If they are very long, only the first rows are written.
    pub fn write<'t>(
        &mut self,
        nodes: &[u32],
        width: usize,
        term_of: impl Fn(u32) -> Result<&'t [u8]>,
        speller: &Speller,
    ) -> Result<()> {
        let mut found = [&[][..]; WINDOW_TERMS];
        for (term, &node) in found.iter_mut().zip(nodes) {
            *term = term_of(node)?;
        }
        let found = &found[..nodes.len()];
        std::hint::black_box(found.iter().fold(0, |touched, term| {
            touched ^ term.first().unwrap_or(&0) ^ term.last().unwrap_or(&0)
        }));

        let (mut bytes, mut spelled) = (std::mem::take(&mut self.text).into_bytes(), String::new());
        bytes.clear();
        self.starts.clear();
        // The bytes of the last row's first term. Pairs come in runs of one source.
        let mut source = (None, 0..0);
        for (row, nodes) in found.chunks(width).zip(nodes.chunks(width)) {
            self.starts.push(bytes.len());
            for (column, &term) in row.iter().enumerate() {
                let start = bytes.len();
                if column == 0 && source.0 == Some(nodes[0]) {
                    bytes.extend_from_within(source.1.clone());
                } else if is_plainly_bare(term) {
                    bytes.extend_from_slice(term);
                } else {
                    spelled.clear();
                    speller.push(&mut spelled, Parts::decode(term)?);
                    bytes.extend_from_slice(spelled.as_bytes());
                }
                if column == 0 {
                    source = (Some(nodes[0]), start..bytes.len());
                }
                bytes.push(if column + 1 == width { b'\n' } else { b'\t' });
            }
            if bytes.len() >= MOST_BYTES {
                break;
            }
        }
        self.starts.push(bytes.len());
        self.starts.reverse();
        self.text = String::from_utf8(bytes).expect("every piece is ASCII or was a string");
        Ok(())
    }
}
