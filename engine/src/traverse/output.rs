//! Where answers go: into a count, or in batches to whoever reads the rows.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::batch::Pair;
use super::control::{Control, cancelled};
use super::nodes::Nodes;
use super::vector::{self, Lanes};
use crate::{Result, Term};

/// Node ids in a full batch.
const BATCH: usize = 16 << 10;

/// Some rows, one after another.
#[derive(Default)]
pub struct Batch {
    /// Node ids, or [`UNBOUND`](super::UNBOUND), or the graph's number of ids plus a place in
    /// `terms`.
    pub cells: Vec<u32>,
    pub terms: Arc<Vec<Term>>,
}

/// Takes a batch. Returns false if no more are wanted.
pub type Receiver<'a> = &'a (dyn Fn(Batch) -> bool + Sync);

/// What the threads of one query send their rows to.
pub struct Output<'a> {
    receiver: Option<Receiver<'a>>,
    control: &'a Control,
    limit: u64,
    rows: AtomicU64,
    /// Whether the limit is reached, or the receiver has said that it wants no more.
    is_done: AtomicBool,
}

impl<'a> Output<'a> {
    /// Without a `receiver`, rows are only counted.
    pub fn new(receiver: Option<Receiver<'a>>, control: &'a Control, limit: Option<u64>) -> Self {
        Output {
            receiver,
            control,
            limit: limit.unwrap_or(u64::MAX),
            rows: 0.into(),
            is_done: false.into(),
        }
    }

    pub fn is_counting(&self) -> bool {
        self.receiver.is_none()
    }

    /// The rows so far.
    pub fn rows(&self) -> u64 {
        self.rows.load(Relaxed).min(self.limit)
    }

    /// How many more rows are wanted.
    pub fn remaining(&self) -> u64 {
        if self.is_done.load(Relaxed) {
            0
        } else if self.limit == u64::MAX {
            u64::MAX
        } else {
            self.limit - self.rows()
        }
    }

    pub fn add_count(&self, rows: u64) {
        self.rows.fetch_add(rows, Relaxed);
    }

    /// Sends or counts rows of `width` cells. Once the limit is reached, it stops the query and
    /// fails.
    pub fn send(&self, mut batch: Batch, width: usize) -> Result<()> {
        let rows = (batch.cells.len() / width) as u64;
        let room = self
            .limit
            .saturating_sub(self.rows.fetch_add(rows, Relaxed));
        batch.cells.truncate(rows.min(room) as usize * width);
        if let Some(receiver) = self.receiver.filter(|_| rows > 0)
            && (!receiver(batch) || rows >= room)
        {
            self.is_done.store(true, Relaxed);
            self.control.stop();
            return Err(cancelled());
        }
        self.control.check()
    }

    /// A buffer through which one thread sends pairs. With `swapped`, it is given each pair's
    /// target first.
    pub fn sink(&self, swapped: bool) -> Sink<'_> {
        Sink {
            output: self,
            swapped,
            width: 2,
            batch: Vec::new(),
            counted: 0,
            capacity: 0,
        }
    }

    /// Sends `nodes` as rows of one column.
    pub fn column(&self, nodes: &Nodes) -> Result<()> {
        if self.is_counting() {
            self.add_count(nodes.len());
            return Ok(());
        }
        let mut sink = Sink {
            width: 1,
            ..self.sink(false)
        };
        nodes.for_each_slice(|nodes| {
            sink.batch.extend_from_slice(nodes);
            sink.flush_if_full()
        })?;
        sink.finish()
    }
}

/// The rows that one thread has found and not yet sent.
pub struct Sink<'a> {
    output: &'a Output<'a>,
    swapped: bool,
    width: usize,
    batch: Vec<u32>,
    counted: u64,
    /// Batches start small and double, so that the first rows of a slow query arrive early.
    capacity: usize,
}

impl Sink<'_> {
    /// How many answers a search needs to find at most.
    pub fn want(&self) -> usize {
        usize::try_from(self.output.remaining()).unwrap_or(usize::MAX)
    }

    #[inline]
    pub fn pairs(&mut self, source: u32, targets: &[u32]) -> Result<()> {
        if self.output.is_counting() {
            self.counted += targets.len() as u64;
            return Ok(());
        }
        for targets in targets.chunks(BATCH) {
            let swapped = self.swapped;
            self.batch.extend(targets.iter().flat_map(|&target| {
                if swapped {
                    [target, source]
                } else {
                    [source, target]
                }
            }));
            self.flush_if_full()?;
        }
        Ok(())
    }

    /// Takes the answers of a batch from `sources`.
    pub fn batch(&mut self, sources: &[u32], answers: &[Pair]) -> Result<()> {
        if self.output.is_counting() {
            self.counted += answers.len() as u64;
            return Ok(());
        }
        let swapped = self.swapped;
        let row = |pair: &Pair| {
            if swapped {
                [pair.node(), sources[pair.lane()]]
            } else {
                [sources[pair.lane()], pair.node()]
            }
        };
        self.batch.extend(answers.iter().flat_map(row));
        self.flush_if_full()
    }

    pub fn pairs_of(&mut self, source: u32, targets: &Nodes) -> Result<()> {
        if self.output.is_counting() {
            self.counted += targets.len();
            return Ok(());
        }
        targets.for_each_slice(|targets| self.pairs(source, targets))
    }

    /// Pairs `target` with those of `sources` whose lanes are set.
    #[inline]
    pub fn lanes(&mut self, sources: &[u32], lanes: &Lanes, target: u32) -> Result<()> {
        if self.output.is_counting() {
            self.counted += vector::count(lanes);
            return Ok(());
        }
        for (word, sources) in lanes.iter().zip(sources.chunks(64)) {
            let mut left = *word;
            while left != 0 {
                let source = sources[left.trailing_zeros() as usize];
                self.batch.extend(if self.swapped {
                    [target, source]
                } else {
                    [source, target]
                });
                left &= left - 1;
            }
        }
        self.flush_if_full()
    }

    #[inline]
    fn flush_if_full(&mut self) -> Result<()> {
        if self.batch.len() >= self.capacity {
            self.flush()
        } else {
            Ok(())
        }
    }

    fn flush(&mut self) -> Result<()> {
        if self.batch.is_empty() {
            return Ok(());
        }
        self.capacity = (2 * self.capacity)
            .clamp(16, BATCH)
            .min(self.want().saturating_mul(self.width));
        let cells = std::mem::replace(&mut self.batch, Vec::with_capacity(self.capacity + 1024));
        self.output.send(
            Batch {
                cells,
                ..Batch::default()
            },
            self.width,
        )
    }

    pub fn finish(mut self) -> Result<()> {
        self.output.add_count(self.counted);
        self.flush()
    }
}
