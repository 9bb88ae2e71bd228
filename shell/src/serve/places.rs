//! How many statements run at once, and with how much memory.
//!
//! A statement runs in a *place*. Half of the memory is divided equally among the places. Of the
//! other half, a statement takes half of what is free when it starts. So one that runs alone has
//! much, and all together never have too much.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;
use wendb::Cancel;

use super::reply::Refusal;

/// A request waits for a place this long at a time, and [`WAITS`] times in all.
const WAIT: Duration = Duration::from_millis(250);
const WAITS: u32 = 6;

/// A query that has waited this long for its client, in all, gives way to a request that waits.
const SLOW_CLIENT_MS: u64 = 500;

pub const STOPPING: &str = "the server is stopping";

pub struct Places {
    free: Arc<Semaphore>,
    count: usize,
    /// The bytes that every place has.
    own_bytes: usize,
    taken: Mutex<Taken>,
}

struct Taken {
    jobs: Vec<Arc<Job>>,
    spare_bytes: usize,
}

/// A running statement, as others see it.
#[derive(Default)]
pub struct Job {
    pub cancel: Cancel,
    /// How long it has waited for its client to take rows.
    pub stalled_ms: AtomicU64,
    /// Why the server cancelled it, if it did.
    pub reason: OnceLock<&'static str>,
    pub is_update: bool,
}

/// It is free again when this is dropped.
pub struct Place {
    pub job: Arc<Job>,
    extra_bytes: usize,
    places: Arc<Places>,
    _permit: OwnedSemaphorePermit,
}

impl Job {
    fn end(&self, reason: &'static str) {
        let _ = self.reason.set(reason);
        self.cancel.cancel();
    }
}

impl Places {
    pub fn new(count: usize, bytes: usize) -> Arc<Places> {
        Arc::new(Places {
            free: Arc::new(Semaphore::new(count)),
            count,
            own_bytes: bytes / 2 / count,
            taken: Mutex::new(Taken {
                jobs: Vec::new(),
                spare_bytes: bytes / 2,
            }),
        })
    }

    /// Waits briefly for a place. Requests get theirs in order of arrival.
    pub async fn take(self: &Arc<Self>, is_update: bool) -> Result<Place, Refusal> {
        let mut turn = std::pin::pin!(self.free.clone().acquire_owned());
        for _ in 0..WAITS {
            match timeout(WAIT, turn.as_mut()).await {
                Ok(Ok(permit)) => return Ok(self.occupy(permit, is_update)),
                Ok(Err(_)) => return Err(Refusal::busy(STOPPING)),
                Err(_) => self.drop_slowest_client(),
            }
        }
        let message = format!(
            "the server is at its limit of {} statements at once",
            self.count
        );
        Err(Refusal::busy(message).help("try again, or raise `--max-queries`"))
    }

    fn occupy(self: &Arc<Self>, permit: OwnedSemaphorePermit, is_update: bool) -> Place {
        let job = Arc::new(Job {
            is_update,
            ..Job::default()
        });
        let mut taken = self.taken.lock();
        let extra_bytes = taken.spare_bytes / 2;
        taken.spare_bytes -= extra_bytes;
        taken.jobs.push(job.clone());
        Place {
            job,
            extra_bytes,
            places: self.clone(),
            _permit: permit,
        }
    }

    fn drop_slowest_client(&self) {
        let taken = self.taken.lock();
        let stalled = |job: &&Arc<Job>| job.stalled_ms.load(Relaxed);
        let running = taken.jobs.iter().filter(|job| !job.cancel.is_cancelled());
        if let Some(job) = running
            .filter(|job| stalled(job) >= SLOW_CLIENT_MS)
            .max_by_key(stalled)
        {
            job.end("the rows were read too slowly while other requests waited");
        }
    }

    /// Refuses further statements, and cancels those that only read.
    pub fn close(&self) {
        self.free.close();
        let taken = self.taken.lock();
        let queries = taken.jobs.iter().filter(|job| !job.is_update);
        queries.for_each(|job| job.end(STOPPING));
    }

    pub fn is_empty(&self) -> bool {
        self.taken.lock().jobs.is_empty()
    }
}

impl Place {
    /// The bytes that its statement may use.
    pub fn memory(&self) -> usize {
        self.places.own_bytes + self.extra_bytes
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let mut taken = self.places.taken.lock();
        taken.spare_bytes += self.extra_bytes;
        taken.jobs.retain(|job| !Arc::ptr_eq(job, &self.job));
    }
}
