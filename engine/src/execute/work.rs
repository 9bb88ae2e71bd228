//! What each operator did, for `explain --analyze`.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// A number that any thread adds to.
#[derive(Default)]
pub struct Tally(AtomicU64);

impl Tally {
    pub fn add(&self, amount: u64) {
        self.0.fetch_add(amount, Relaxed);
    }

    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// The work of one operator, over all threads.
#[derive(Default)]
pub struct Work {
    /// The rows that it was handed.
    pub taken: Tally,
    /// The rows that it gave.
    pub given: Tally,
    /// The adjacency entries that it read.
    pub edges: Tally,
    /// The bytes that it wrote to scratch files.
    pub spilled: Tally,
    nanoseconds: Tally,
}

impl Work {
    /// The time spent in the operator itself, without its inputs or what follows it.
    pub fn time(&self) -> Duration {
        Duration::from_nanos(self.nanoseconds.get())
    }

    pub fn add_time(&self, time: Duration) {
        self.nanoseconds.add(time.as_nanos() as u64);
    }
}

/// Charges one thread's time to the operator that it is in.
pub struct Stopwatch<'a> {
    /// `None` if nothing is timed.
    since: Cell<Option<Instant>>,
    current: Cell<Option<&'a Work>>,
}

impl<'a> Stopwatch<'a> {
    pub fn new(is_timed: bool) -> Self {
        Stopwatch {
            since: Cell::new(is_timed.then(Instant::now)),
            current: Cell::new(None),
        }
    }

    /// Charges `action` to `work`, or to nobody, apart from what it charges to others.
    pub fn charge<T>(&self, work: Option<&'a Work>, action: impl FnOnce() -> T) -> T {
        let outer = self.switch_to(work);
        let result = action();
        self.switch_to(outer);
        result
    }

    fn switch_to(&self, work: Option<&'a Work>) -> Option<&'a Work> {
        let before = self.current.replace(work);
        if let Some(since) = self.since.get() {
            let now = Instant::now();
            self.since.set(Some(now));
            if let Some(before) = before {
                before.add_time(now - since);
            }
        }
        before
    }
}
