//! Where a reader puts what it has read.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use wendb_storage::BatchWriter;

use super::{LoadOptions, Progress};
use crate::{Error, ErrorKind, Result};

/// A thread reports its progress after this many edges.
const REPORTED_EDGES: u64 = 1 << 16;

/// More bad rows of one file than this are counted instead of listed.
pub const LISTED_ROWS: usize = 1000;

/// A mistake, after the line that it is on.
pub type AtLine = (u64, Error);

/// What the threads of a load report to.
pub struct Meter<'a> {
    pub options: &'a LoadOptions,
    pub bytes: Arc<AtomicU64>,
    total_bytes: Option<u64>,
    edges: AtomicU64,
}

impl<'a> Meter<'a> {
    pub fn new(options: &'a LoadOptions, total_bytes: Option<u64>) -> Self {
        Meter {
            options,
            bytes: Arc::default(),
            total_bytes,
            edges: 0.into(),
        }
    }

    pub fn report(&self, edges: u64, writing: bool) {
        let progress = Progress {
            edges,
            bytes: self.bytes.load(Relaxed),
            total_bytes: self.total_bytes,
            writing,
        };
        self.options
            .progress
            .0
            .iter()
            .for_each(|listener| listener(progress));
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

/// One thread's way into the batch.
pub struct Edges<'a> {
    pub writer: BatchWriter<'a>,
    pub count: u64,
    /// Nodes that were listed without any edge.
    pub lone_nodes: Vec<Vec<u8>>,
    /// How many rows of the present file were skipped, and the first of them.
    pub skipped: u64,
    pub bad_rows: Vec<AtLine>,
    meter: &'a Meter<'a>,
}

impl<'a> Edges<'a> {
    pub fn new(writer: BatchWriter<'a>, meter: &'a Meter<'a>) -> Self {
        Edges {
            writer,
            count: 0,
            lone_nodes: Vec::new(),
            skipped: 0,
            bad_rows: Vec::new(),
            meter,
        }
    }

    #[inline]
    pub fn add(&mut self, source: &[u8], label: &str, target: &[u8]) -> Result<()> {
        self.writer.edge(source, label, target)?;
        self.count_one()
    }

    /// Adds an edge, and to it a record of these names and encoded values.
    #[inline]
    pub fn add_record(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        record: &[(&str, &[u8])],
    ) -> Result<()> {
        self.writer.record(source, label, target, record)?;
        self.count_one()
    }

    #[inline]
    fn count_one(&mut self) -> Result<()> {
        self.count += 1;
        if self.count.is_multiple_of(REPORTED_EDGES) {
            self.meter.report(
                self.meter.edges.fetch_add(REPORTED_EDGES, Relaxed) + REPORTED_EDGES,
                false,
            );
            self.meter.check_cancelled()?;
        }
        Ok(())
    }

    /// Fails for a row, unless it is a bad one and those are skipped. It must have added nothing.
    #[cold]
    pub fn refuse(&mut self, line: u64, error: Error) -> Result<(), AtLine> {
        if !self.meter.options.skip_bad || error.kind() != ErrorKind::Input {
            return Err((line, error));
        }
        self.skipped += 1;
        self.bad_rows
            .extend((self.bad_rows.len() < LISTED_ROWS).then_some((line, error)));
        Ok(())
    }
}
