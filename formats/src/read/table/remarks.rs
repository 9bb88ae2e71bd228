//! The rows of a table that were not read as they stand, counted so that the report can say so.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::read::FileReport;

#[derive(Clone, Copy)]
pub enum Remark {
    Comment,
    RepeatedHeader,
    ShortRow,
    SpansLines,
    Trimmed,
}

/// What is said of each [`Remark`].
const WORDING: [&str; 5] = [
    "lines that begin with `#` and were skipped as comments",
    "rows that repeat the header and were skipped",
    "rows with fewer fields than the others, whose last ones were taken as empty",
    "rows with a line break inside a quoted field",
    "fields that lost the blanks around them, which `trim = false` in a plan keeps",
];

/// For each [`Remark`], on any thread: how many rows it is about, and the line of the first.
pub struct Remarks([[AtomicU64; 2]; WORDING.len()]);

impl Remarks {
    pub fn new() -> Remarks {
        Remarks(WORDING.map(|_| [0, u64::MAX].map(AtomicU64::new)))
    }

    pub fn add(&self, remark: Remark, rows: u64, line: u64) {
        let [count, first] = &self.0[remark as usize];
        count.fetch_add(rows, Relaxed);
        first.fetch_min(line, Relaxed);
    }

    pub fn describe(self, report: &mut FileReport) {
        for (wording, counters) in WORDING.into_iter().zip(self.0) {
            let [count, line] = counters.map(AtomicU64::into_inner);
            if count > 0 {
                report
                    .notes
                    .push(format!("{wording}: {count}, from line {line}"));
            }
        }
    }
}
