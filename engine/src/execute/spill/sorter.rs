//! Sorting any number of records within the memory budget.
//!
//! Each thread fills a buffer. When memory runs short, it sorts the buffer and writes it to a
//! scratch file as a *run*. At the end the runs are merged. A sort that fits makes no file.

use std::ops::Range;

use once_cell::sync::OnceCell;
use parking_lot::Mutex;

use super::buffer::{Buffer, Sorted};
use super::merge::{NextBlock, merge};
use super::{ScratchFile, Spill, push_sized};
use crate::Result;
use crate::traverse::control::Lease;

/// Sorting this many records pays for starting a thread.
const THREAD_RECORDS: usize = 1 << 13;

/// Where the blocks of one run are in the file.
type Run = Vec<Range<u64>>;

pub struct Sorter<'a> {
    spill: Spill<'a>,
    /// The buffers that no thread is filling.
    idle: Mutex<Vec<LeasedBuffer>>,
    file: OnceCell<ScratchFile>,
    runs: Mutex<Vec<Run>>,
}

struct LeasedBuffer {
    buffer: Buffer,
    lease: Lease,
}

/// One thread's way into a [`Sorter`].
pub struct Writer<'w, 'a> {
    sorter: &'w Sorter<'a>,
    own: LeasedBuffer,
}

impl Writer<'_, '_> {
    #[inline]
    pub fn push(&mut self, record: &[u8]) -> Result<()> {
        let spill = &self.sorter.spill;
        let has_grown = self.own.buffer.push(record);
        if has_grown || spill.forced_bytes.is_some() {
            self.account()?;
        }
        Ok(())
    }

    #[cold]
    fn account(&mut self) -> Result<()> {
        let spill = &self.sorter.spill;
        let bytes = self.own.buffer.bytes();
        if !spill.is_due(bytes) {
            return self.own.lease.resize(bytes);
        }
        self.sorter
            .write_run(std::mem::take(&mut self.own.buffer))?;
        self.own.lease = spill.control.lease(0)?;
        Ok(())
    }
}

impl<'a> Sorter<'a> {
    pub fn new(spill: Spill<'a>) -> Self {
        Sorter {
            spill,
            idle: Mutex::default(),
            file: OnceCell::new(),
            runs: Mutex::default(),
        }
    }

    /// Whether nothing has been added since it was last drained.
    pub fn is_unused(&self) -> bool {
        self.idle.lock().is_empty()
    }

    /// Takes the records that `write` pushes. Several threads may call this at once.
    pub fn add(&self, write: impl FnOnce(&mut Writer) -> Result<()>) -> Result<()> {
        let taken = self.idle.lock().pop();
        let own = match taken {
            Some(own) => own,
            None => LeasedBuffer {
                buffer: Buffer::default(),
                lease: self.spill.control.lease(0)?,
            },
        };
        let mut writer = Writer { sorter: self, own };
        write(&mut writer)?;
        self.idle.lock().push(writer.own);
        Ok(())
    }

    /// Visits every record, in ascending order of their bytes.
    pub fn drain(&self, visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let idle = std::mem::take(&mut *self.idle.lock());
        let parts = idle.into_iter().map(|own| (own.buffer, own.lease));
        let (buffers, leases): (Vec<Buffer>, Vec<Lease>) = parts.unzip();
        let control = &self.spill.control;
        let sorted = self.sort_on_threads(buffers)?;
        let Some(file) = self.file.get() else {
            let bytes = self.spill.block_bytes().min(16 << 10);
            let blocks = |mut sorted: Sorted| -> NextBlock {
                Box::new(move |block| {
                    sorted.next_block(bytes, block);
                    Ok(())
                })
            };
            return merge(sorted.into_iter().map(blocks), control, visit);
        };
        // What follows this sort may need the memory.
        for part in sorted {
            self.write_sorted(part)?;
        }
        drop(leases);
        let mut runs = std::mem::take(&mut *self.runs.lock());
        // A block has at least one record, however long that is.
        let lengths = runs.iter().flatten().map(|block| block.end - block.start);
        let block_bytes = lengths.max().unwrap_or(0) as usize;
        let fan_in = self.spill.fan_in(block_bytes);
        let _blocks = control.lease(runs.len().min(fan_in) * block_bytes)?;
        while runs.len() > fan_in {
            let merged = (runs.len() - fan_in + 1).min(fan_in);
            let longer = self.merge_runs(file, runs.drain(..merged))?;
            runs.push(longer);
        }
        let runs = runs.into_iter().map(|run| blocks_of(file, run));
        merge(runs, control, visit)
    }

    fn sort_on_threads(&self, buffers: Vec<Buffer>) -> Result<Vec<Sorted>> {
        let control = &*self.spill.control;
        let records: usize = buffers.iter().map(|buffer| buffer.records).sum();
        let threads = (records / THREAD_RECORDS).clamp(1, self.spill.threads);
        let pending = Mutex::new(Buffer::deal(buffers, threads));
        let sorted = Mutex::new(Vec::new());
        let next = || pending.lock().pop();
        let sort = || {
            while let Some(buffer) = next() {
                let part = buffer.sort(control);
                sorted.lock().push(part);
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..threads {
                // With no thread to spare, this one sorts all the parts.
                let _ = std::thread::Builder::new().spawn_scoped(scope, sort);
            }
            sort();
        });
        sorted.into_inner().into_iter().collect()
    }

    fn write_run(&self, buffer: Buffer) -> Result<()> {
        self.write_sorted(buffer.sort(&self.spill.control)?)
    }

    fn write_sorted(&self, mut sorted: Sorted) -> Result<()> {
        let mut run = Run::new();
        let mut block = Vec::new();
        loop {
            sorted.next_block(self.spill.block_bytes(), &mut block);
            if block.is_empty() {
                self.runs.lock().push(run);
                return Ok(());
            }
            run.push(self.write_block(&block)?);
        }
    }

    fn write_block(&self, block: &[u8]) -> Result<Range<u64>> {
        self.spill.control.check()?;
        self.spill.work.spilled.add(block.len() as u64);
        self.file.get_or_try_init(ScratchFile::new)?.append(block)
    }

    fn merge_runs(&self, file: &ScratchFile, runs: impl Iterator<Item = Run>) -> Result<Run> {
        let mut merged = Run::new();
        let mut block = Vec::new();
        let runs = runs.map(|run| blocks_of(file, run));
        merge(runs, &self.spill.control, |record| {
            push_sized(&mut block, record);
            if block.len() >= self.spill.block_bytes() {
                merged.push(self.write_block(&block)?);
                block.clear();
            }
            Ok(())
        })?;
        if !block.is_empty() {
            merged.push(self.write_block(&block)?);
        }
        Ok(merged)
    }
}

fn blocks_of(file: &ScratchFile, run: Run) -> NextBlock<'_> {
    let mut places = run.into_iter();
    Box::new(move |block| file.read(places.next().unwrap_or(0..0), block))
}
