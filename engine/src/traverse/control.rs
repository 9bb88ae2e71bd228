//! What ends a query early: a cancel handle, the clock, the memory budget, or enough rows.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::{Cancel, Error, ErrorKind, Result};

/// What the caller allows one query.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    /// How many rows are wanted.
    pub rows: Option<u64>,
    /// Whether rows that are only counted are sorted all the same.
    pub sorts_counted_rows: bool,
    pub timeout: Option<Duration>,
    /// How much of the timeout has gone before the query starts.
    pub spent: Duration,
    /// The most bytes that it may use, if that is less than a query's usual share.
    pub memory: Option<usize>,
    /// How often it may [check](Control::check) whether to stop. That bounds its work with no
    /// clock.
    pub checks: Option<u64>,
    pub cancel: Option<Cancel>,
    /// Thresholds that force a strategy, in place of those that suit the graph.
    #[cfg(test)]
    pub tuning: Option<super::Tuning>,
}

impl Limits {
    /// No limit, but that `cancel` can stop the query.
    pub fn cancelled_by(cancel: &Cancel) -> Self {
        Limits {
            cancel: Some(cancel.clone()),
            ..Limits::default()
        }
    }
}

pub struct Control {
    cancel: Option<Cancel>,
    deadline: Option<(Instant, Duration)>,
    /// How many more checks it may make, if that is limited.
    checks_left: Option<Arc<AtomicI64>>,
    stopped: AtomicBool,
    /// The control whose stop stops this one too.
    parent: Option<Arc<Control>>,
    budget: usize,
    used: Arc<AtomicUsize>,
    /// What to do instead, should the query run out of time or memory now.
    advice: Arc<Mutex<Option<String>>>,
}

impl Control {
    /// Starts the clock, for a query that may use `budget` bytes.
    pub fn new(limits: &Limits, budget: usize) -> Arc<Control> {
        let deadline = limits.timeout.and_then(|timeout| {
            let left = timeout.saturating_sub(limits.spent);
            Some((Instant::now().checked_add(left)?, timeout))
        });
        Arc::new(Control {
            cancel: limits.cancel.clone(),
            deadline,
            checks_left: limits
                .checks
                .map(|most| Arc::new(AtomicI64::new(most as i64))),
            stopped: false.into(),
            parent: None,
            budget,
            used: Arc::default(),
            advice: Arc::default(),
        })
    }

    /// A control with the same limits, which is stopped by itself.
    pub fn sibling(&self) -> Arc<Control> {
        Arc::new(Control {
            cancel: self.cancel.clone(),
            checks_left: self.checks_left.clone(),
            stopped: false.into(),
            parent: None,
            used: Arc::default(),
            advice: Arc::default(),
            ..*self
        })
    }

    /// A control for one part of the query. It draws on the same budget and stops when this does,
    /// but can also be stopped alone, as a subquery is that has reached its `LIMIT`.
    pub fn child(self: &Arc<Self>) -> Arc<Control> {
        Arc::new(Control {
            cancel: self.cancel.clone(),
            checks_left: self.checks_left.clone(),
            stopped: false.into(),
            parent: Some(self.clone()),
            used: self.used.clone(),
            advice: self.advice.clone(),
            ..**self
        })
    }

    /// Makes every thread of the query fail its next [`check`](Self::check), because its work is no
    /// longer wanted.
    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    /// Sets the help of the error for running out of time or memory, whichever thread meets that.
    pub fn advise(&self, advice: Option<String>) {
        *self.advice.lock() = advice;
    }

    pub fn with_advice(&self, error: Error) -> Error {
        match &*self.advice.lock() {
            Some(advice) => error.help(advice),
            None => error,
        }
    }

    /// Fails if the user has cancelled or the time is up.
    pub fn check_user(&self) -> Result<()> {
        if self.cancel.as_ref().is_some_and(Cancel::is_cancelled) {
            return Err(cancelled());
        }
        match self.deadline {
            Some((deadline, timeout)) if Instant::now() >= deadline => {
                let message = format!("the query timed out after {timeout:?}");
                Err(self.with_advice(Error::new(ErrorKind::Timeout, message)))
            }
            _ => Ok(()),
        }
    }

    pub fn check(&self) -> Result<()> {
        self.check_user()?;
        if let Some(left) = &self.checks_left
            && left.fetch_sub(1, Relaxed) <= 0
        {
            return Err(Error::new(
                ErrorKind::Timeout,
                "the query has done all the work that it may",
            ));
        }
        let mut family = std::iter::successors(Some(self), |control| control.parent.as_deref());
        if family.any(|control| control.stopped.load(Relaxed)) {
            Err(cancelled())
        } else {
            Ok(())
        }
    }

    /// How many bytes the query may hold.
    pub fn budget(&self) -> usize {
        self.budget
    }

    /// How many bytes it holds.
    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    pub fn lease(self: &Arc<Self>, bytes: usize) -> Result<Lease> {
        let mut lease = Lease {
            control: self.clone(),
            bytes: 0,
        };
        lease.resize(bytes)?;
        Ok(lease)
    }
}

pub fn cancelled() -> Error {
    Error::new(ErrorKind::Cancelled, "the query was cancelled")
}

/// A share of the query's memory budget, given back on drop.
pub struct Lease {
    control: Arc<Control>,
    bytes: usize,
}

impl Lease {
    /// Grows the share to `bytes`.
    pub fn resize(&mut self, bytes: usize) -> Result<()> {
        let more = bytes.saturating_sub(self.bytes);
        self.bytes += more;
        if more > 0 && self.control.used.fetch_add(more, Relaxed) + more > self.control.budget {
            let message = format!(
                "the query needs more than its {} KiB of memory",
                self.control.budget >> 10
            );
            let error = Error::new(ErrorKind::Limit, message)
                .help("raise the memory budget, of which a query gets at most half");
            return Err(self.control.with_advice(error));
        }
        Ok(())
    }

    pub fn control(&self) -> &Arc<Control> {
        &self.control
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.control.used.fetch_sub(self.bytes, Relaxed);
    }
}
