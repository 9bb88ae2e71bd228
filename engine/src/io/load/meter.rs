//! How far a load has come, and how long it has to go.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::options::{LoadOptions, Progress};
use crate::{Error, ErrorKind, Result};

/// Sorting and writing take about this many times as long as reading.
const WRITING_PER_READING: f64 = 0.7;

/// Before this share of the input is read, the pace says too little.
const TELLING_SHARE: f64 = 0.01;

/// What the threads of a load report to.
pub struct Meter<'a> {
    pub options: &'a LoadOptions,
    pub bytes: Arc<AtomicU64>,
    total_bytes: Option<u64>,
    edges: AtomicU64,
    began: Instant,
}

/// The time left of a load that has read this `share` of its input in the time `taken`.
fn left_while_reading(taken: Duration, share: f64) -> Option<Duration> {
    let whole = taken.as_secs_f64() / share * (1.0 + WRITING_PER_READING);
    let is_telling = (TELLING_SHARE..=1.0).contains(&share);
    is_telling.then(|| Duration::from_secs_f64(whole).saturating_sub(taken))
}

/// The time left of a load that has done this `share` of its writing in the time `taken`. At first
/// it goes by how long the `reading` took, and then more and more by the pace of the writing.
fn left_while_writing(reading: Duration, taken: Duration, share: f64) -> Duration {
    let guess = reading.mul_f64(WRITING_PER_READING);
    let whole = taken + guess.mul_f64(1.0 - share);
    whole.mul_f64(1.0 - share)
}

impl<'a> Meter<'a> {
    pub fn new(options: &'a LoadOptions, total_bytes: Option<u64>) -> Self {
        Meter {
            options,
            bytes: Arc::default(),
            total_bytes,
            edges: 0.into(),
            began: Instant::now(),
        }
    }

    /// Says that so many more edges have been read.
    pub fn count(&self, more_edges: u64) {
        let Some(listener) = &self.options.progress.0 else {
            return;
        };
        let edges = self.edges.fetch_add(more_edges, Relaxed) + more_edges;
        let bytes = self.bytes.load(Relaxed);
        let by_edges = self
            .options
            .expected_edges
            .map(|all| edges as f64 / all as f64);
        let share = by_edges.or(self.total_bytes.map(|all| bytes as f64 / all as f64));
        listener(Progress {
            edges,
            bytes,
            total_bytes: self.total_bytes,
            writing: false,
            time_left: share.and_then(|share| left_while_reading(self.began.elapsed(), share)),
        });
    }

    /// Says that all `edges` have been read. The result is to be told what share of the writing is
    /// done.
    pub fn begin_writing(&self, edges: u64) -> impl Fn(f64) + Send + Sync + 'static {
        let listener = self.options.progress.0.clone();
        let reading = self.began.elapsed();
        let began = Instant::now();
        let all_read = Progress {
            edges,
            bytes: self.bytes.load(Relaxed),
            total_bytes: self.total_bytes,
            writing: true,
            time_left: None,
        };
        let report = move |share| {
            if let Some(listener) = &listener {
                let time_left = Some(left_while_writing(reading, began.elapsed(), share));
                listener(Progress {
                    time_left,
                    ..all_read
                });
            }
        };
        report(0.0);
        report
    }

    pub fn check_cancelled(&self) -> Result<()> {
        match self.options.cancel.is_cancelled() {
            true => Err(Error::new(
                ErrorKind::Cancelled,
                "the load was cancelled, and added nothing",
            )),
            false => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_counts_the_writing_and_follows_its_pace() {
        let seconds = Duration::from_secs;
        let writing = seconds(40).mul_f64(WRITING_PER_READING);
        assert_eq!(
            left_while_reading(seconds(10), 0.25),
            Some(seconds(30) + writing)
        );
        for share in [0.0, 0.001, 1.5, f64::NAN, f64::INFINITY] {
            assert_eq!(left_while_reading(seconds(10), share), None);
        }
        assert_eq!(left_while_writing(seconds(40), seconds(0), 0.0), writing);
        assert_eq!(
            left_while_writing(seconds(40), writing / 2, 0.5),
            writing / 2
        );
        assert!(left_while_writing(seconds(40), writing, 0.5) > writing / 2);
        assert_eq!(
            left_while_writing(seconds(40), seconds(99), 1.0),
            seconds(0)
        );
    }
}
