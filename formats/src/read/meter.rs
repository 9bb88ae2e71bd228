//! How far a load has come, and how long it has to go.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use wendb_value::Cancel;

use super::ReadOptions;
use crate::{Error, ErrorKind, Result};

/// Sorting and writing take about this many times as long as reading.
const WRITING_PER_READING: f64 = 0.7;

/// Before this share of the input is read, the pace says too little.
const TELLING_SHARE: f64 = 0.01;

/// How far a load has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The edges read so far, duplicates included.
    pub edges: u64,
    /// The bytes taken from the files so far, before they are decompressed.
    pub bytes: u64,
    /// The size of the files, unless one is a pipe.
    pub total_bytes: Option<u64>,
    /// Whether all are read, and are now being sorted and written. That takes nearly as long again.
    pub writing: bool,
    /// An estimate for the rest of the load, with the writing. While a pipe is read there is one
    /// only if the number of edges was given.
    pub time_left: Option<std::time::Duration>,
}

/// A function that is told the [`Progress`] now and then.
#[derive(Clone)]
pub struct Listener(pub Arc<dyn Fn(Progress) + Send + Sync>);

impl std::fmt::Debug for Listener {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Listener")
    }
}

/// What the threads of a load report to.
pub struct Meter<'a> {
    pub(crate) options: &'a ReadOptions,
    cancel: &'a Cancel,
    /// How many have been taken from the files.
    pub(crate) bytes: Arc<AtomicU64>,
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
    /// For a load that begins now, of files that have `total_bytes` if that is known.
    pub fn new(options: &'a ReadOptions, cancel: &'a Cancel, total_bytes: Option<u64>) -> Self {
        Meter {
            options,
            cancel,
            bytes: Arc::default(),
            total_bytes,
            edges: 0.into(),
            began: Instant::now(),
        }
    }

    /// Says that so many more edges have been read.
    pub fn count(&self, more_edges: u64) {
        let Some(Listener(listener)) = &self.options.progress else {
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
        let listener = self.options.progress.clone();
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
            if let Some(Listener(listener)) = &listener {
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

    /// Fails if the load has been cancelled.
    pub fn check_cancelled(&self) -> Result<()> {
        match self.cancel.is_cancelled() {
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
