//! How far a rebuild has come.
//!
//! Every stage reads its input from the spool, and knows beforehand about how many bytes that is.
//! So counting the bytes that are read tells the progress within a stage.

use parking_lot::Mutex;

/// The listener is called after each so many bytes, so a small load never calls it.
const REPORTED_BYTES: usize = 4 << 20;

/// The stages of a rebuild, in order.
#[derive(Clone, Copy)]
pub enum Stage {
    MergeTerms,
    RankEdges,
    Classify,
    NumberEdges,
    WriteTables,
}

/// The share of a rebuild's time that has passed when each stage begins, and when the last ends, as
/// measured on large graphs. The rest goes to counting types and finding forests.
const BOUNDS: [f64; 6] = [0.0, 0.25, 0.33, 0.45, 0.5, 0.97];

/// It is told the share that is done, from 0 to 1.
pub type Listener = Box<dyn Fn(f64) + Send + Sync>;

#[derive(Default)]
pub struct Gauge {
    pub listener: Option<Listener>,
    current: Mutex<Current>,
}

#[derive(Default)]
struct Current {
    stage: Option<Stage>,
    expected_bytes: usize,
    read_bytes: usize,
}

impl Gauge {
    pub fn begin(&self, stage: Stage, expected_bytes: usize) {
        *self.current.lock() = Current {
            stage: Some(stage),
            expected_bytes,
            read_bytes: 0,
        };
    }

    /// The listener is called under the lock, so that the shares which it is told never fall.
    pub fn count(&self, bytes: usize) {
        let Some(listener) = &self.listener else {
            return;
        };
        let mut current = self.current.lock();
        let reports = current.read_bytes / REPORTED_BYTES;
        current.read_bytes += bytes;
        if let Some(stage) = current.stage
            && current.read_bytes / REPORTED_BYTES > reports
        {
            let done = (current.read_bytes as f64 / current.expected_bytes as f64).min(1.0);
            let [start, end] = [0, 1].map(|next| BOUNDS[stage as usize + next]);
            listener(start + done * (end - start));
        }
    }
}
