//! Merging sorted runs of records into one order.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use super::take_sized;
use crate::Result;
use crate::traverse::Control;

/// Replaces the contents of a block with a run's next records, or with none at its end.
pub type NextBlock<'a> = Box<dyn FnMut(&mut Vec<u8>) -> Result<()> + 'a>;

/// The place that a merge has reached in one run. The one with the least record is the greatest.
struct Cursor<'a> {
    next_block: NextBlock<'a>,
    block: Vec<u8>,
    record: Range<usize>,
}

impl Cursor<'_> {
    #[inline]
    fn record(&self) -> &[u8] {
        &self.block[self.record.clone()]
    }

    /// Says whether there was another record.
    #[inline]
    fn advance(&mut self, control: &Control) -> Result<bool> {
        if self.record.end == self.block.len() {
            control.check()?;
            (self.next_block)(&mut self.block)?;
            self.record = 0..0;
            if self.block.is_empty() {
                return Ok(false);
            }
        }
        let mut rest = &self.block[self.record.end..];
        let length = take_sized(&mut rest).len();
        let end = self.block.len() - rest.len();
        self.record = end - length..end;
        Ok(true)
    }
}

impl Ord for Cursor<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.record().cmp(self.record())
    }
}

impl PartialOrd for Cursor<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Cursor<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Cursor<'_> {}

/// Visits the records of all `runs` in ascending order.
pub fn merge<'a>(
    runs: impl IntoIterator<Item = NextBlock<'a>>,
    control: &Control,
    mut visit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut cursors = BinaryHeap::new();
    for next_block in runs {
        let mut cursor = Box::new(Cursor {
            next_block,
            block: Vec::new(),
            record: 0..0,
        });
        if cursor.advance(control)? {
            cursors.push(cursor);
        }
    }
    while let Some(mut least) = cursors.peek_mut() {
        visit(least.record())?;
        if !least.advance(control)? {
            PeekMut::pop(least);
        }
    }
    Ok(())
}
