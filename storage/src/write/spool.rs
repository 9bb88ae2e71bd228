//! The scratch file of a load. Every load goes through it, whatever its size, so that spilling is
//! not a rare path; the operating system keeps a small one in memory anyway.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use parking_lot::Mutex;

use super::gauge::Gauge;
use crate::error::check_cancelled;
use crate::format::bytes::{Reader, put_slice, put_varint, shared_prefix};
use crate::{Error, Result};

/// Streams are written and read in segments of about this size.
pub const SEGMENT_BYTES: usize = 64 << 10;

/// A piece of the file that holds whole records.
#[derive(Clone, Copy)]
pub struct Segment {
    offset: u64,
    pub length: usize,
}

pub fn byte_count<'a>(segments: impl IntoIterator<Item = &'a Segment>) -> usize {
    segments.into_iter().map(|segment| segment.length).sum()
}

/// A file without a name, which the operating system reclaims even if the process is killed.
pub struct Spool {
    file: Mutex<File>,
    folder: PathBuf,
    cancel: Arc<AtomicBool>,
    pub gauge: Gauge,
}

impl Spool {
    pub fn new(folder: &Path, cancel: Arc<AtomicBool>) -> Result<Spool> {
        let file = tempfile::tempfile_in(folder)
            .map_err(|error| Error::io("create a scratch file in", folder, error))?;
        Ok(Spool {
            file: Mutex::new(file),
            folder: folder.to_owned(),
            cancel,
            gauge: Gauge::default(),
        })
    }

    /// Every stage of a load moves its data through here, so this is where cancelling takes hold.
    fn access<T>(&self, action: impl FnOnce(&mut File) -> std::io::Result<T>) -> Result<T> {
        check_cancelled(&self.cancel, "the load")?;
        action(&mut self.file.lock())
            .map_err(|error| Error::io("use a scratch file in", &self.folder, error))
    }

    pub fn append(&self, bytes: &[u8]) -> Result<Segment> {
        self.access(|file| {
            let offset = file.seek(SeekFrom::End(0))?;
            file.write_all(bytes).map(|()| Segment {
                offset,
                length: bytes.len(),
            })
        })
    }

    pub fn read(&self, segment: Segment, into: &mut Vec<u8>) -> Result<()> {
        self.gauge.count(segment.length);
        into.resize(segment.length, 0);
        self.access(|file| {
            file.seek(SeekFrom::Start(segment.offset))
                .and_then(|_| file.read_exact(into))
        })
    }

    /// Replaces each end of the edges in `segments` by its entry in `numbers`.
    pub fn renumber<'a>(
        &self,
        segments: impl IntoIterator<Item = &'a Segment>,
        numbers: &[u32],
    ) -> Result<()> {
        let mut bytes = Vec::new();
        for &segment in segments {
            self.read(segment, &mut bytes)?;
            bytes
                .as_chunks_mut()
                .0
                .iter_mut()
                .for_each(|end| *end = numbers[u32::from_ne_bytes(*end) as usize].to_ne_bytes());
            self.access(|file| {
                file.seek(SeekFrom::Start(segment.offset))
                    .and_then(|_| file.write_all(&bytes))
            })?;
        }
        Ok(())
    }

    /// Visits the source and target of each edge in `segments`.
    pub fn for_each_edge(
        &self,
        segments: &[Segment],
        mut visit: impl FnMut(u32, u32),
    ) -> Result<()> {
        let mut bytes = Vec::new();
        for &segment in segments {
            self.read(segment, &mut bytes)?;
            for [source, target] in bytes.as_chunks::<4>().0.as_chunks::<2>().0 {
                visit(u32::from_ne_bytes(*source), u32::from_ne_bytes(*target));
            }
        }
        Ok(())
    }
}

/// The first sixteen bytes of `term`, padded with zeros, as a number that sorts as they do.
#[inline]
pub fn leading_bytes(term: &[u8]) -> u128 {
    let number = |bytes: &[u8]| {
        bytes
            .iter()
            .fold(0, |number, &byte| number << 8 | u128::from(byte))
    };
    match (
        term.first_chunk::<16>(),
        term.first_chunk::<8>().zip(term.last_chunk::<8>()),
    ) {
        (Some(&whole), _) => u128::from_be_bytes(whole),
        (_, Some((&head, &tail))) => {
            u128::from(u64::from_be_bytes(head)) << 64
                | u128::from(u64::from_be_bytes(tail)) << (8 * (16 - term.len()))
        }
        _ => number(term) << 64 << (8 * (8 - term.len())),
    }
}

/// A sequence of records being written.
#[derive(Default)]
pub struct Stream {
    buffer: Vec<u8>,
    segments: Vec<Segment>,
    /// The last term in `buffer`.
    previous: Vec<u8>,
}

impl Stream {
    /// Writes only what follows the bytes that `term` shares with the one before. Sorted IRIs
    /// shrink to a tenth, and a load passes every term through the file three times.
    #[inline]
    pub fn push_term(&mut self, spool: &Spool, term: &[u8]) -> Result<()> {
        let shared = shared_prefix(&self.previous, term);
        put_varint(&mut self.buffer, shared as u32);
        put_slice(&mut self.buffer, &term[shared..]);
        self.previous.truncate(shared);
        self.previous.extend_from_slice(&term[shared..]);
        self.flush_from(spool, SEGMENT_BYTES)
    }

    #[inline]
    pub fn push_ids<const N: usize>(&mut self, spool: &Spool, ids: [u32; N]) -> Result<()> {
        self.buffer
            .extend_from_slice(ids.map(u32::to_ne_bytes).as_flattened());
        self.flush_from(spool, SEGMENT_BYTES)
    }

    pub fn finish(mut self, spool: &Spool) -> Result<Vec<Segment>> {
        self.flush_from(spool, 1)?;
        Ok(self.segments)
    }

    #[inline]
    fn flush_from(&mut self, spool: &Spool, bytes: usize) -> Result<()> {
        if self.buffer.len() >= bytes {
            self.segments.push(spool.append(&self.buffer)?);
            self.buffer.clear();
            self.previous.clear();
        }
        Ok(())
    }
}

/// Reads back a stream of terms.
pub struct TermCursor<'a> {
    spool: &'a Spool,
    segments: &'a [Segment],
    buffer: Vec<u8>,
    /// How much of `buffer` has been read.
    read: usize,
    term: Vec<u8>,
}

impl<'a> TermCursor<'a> {
    pub fn new(spool: &'a Spool, segments: &'a [Segment]) -> Self {
        TermCursor {
            spool,
            segments,
            buffer: Vec::new(),
            read: 0,
            term: Vec::new(),
        }
    }

    /// Moves to the next term; false at the end.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        if self.read == self.buffer.len() {
            let Some(&segment) = self.segments.split_off_first() else {
                return Ok(false);
            };
            self.spool.read(segment, &mut self.buffer)?;
            self.read = 0;
        }
        let mut reader = Reader(&self.buffer[self.read..]);
        self.term.truncate(reader.varint()? as usize);
        self.term.extend_from_slice(reader.slice()?);
        self.read = self.buffer.len() - reader.0.len();
        Ok(true)
    }

    #[inline]
    pub fn term(&self) -> &[u8] {
        &self.term
    }
}
