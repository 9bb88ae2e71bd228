//! A file for one query's own use.
//!
//! It is in the system's temporary folder, so the database may be read-only. It has no name, so
//! the system frees it when it is closed, even if the process is killed.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;

use parking_lot::Mutex;

use crate::{Error, ErrorKind, Result};

/// Any thread can add to its end, or read what has been added.
pub struct ScratchFile {
    file: File,
    /// Held while the file's position is in use.
    length: Mutex<u64>,
}

fn failure(error: io::Error) -> Error {
    let message = format!(
        "the query outgrew its memory and cannot use a scratch file in {}: {error}",
        std::env::temp_dir().display()
    );
    Error::new(ErrorKind::Io, message)
        .help("make room there, set TMPDIR to another folder, or raise the memory budget")
}

impl ScratchFile {
    pub fn new() -> Result<ScratchFile> {
        Ok(ScratchFile {
            file: tempfile::tempfile().map_err(failure)?,
            length: Mutex::new(0),
        })
    }

    /// Says where `bytes` went. After a failure, nothing more may be appended.
    pub fn append(&self, bytes: &[u8]) -> Result<Range<u64>> {
        let mut length = self.length.lock();
        let start = *length;
        #[cfg(not(unix))]
        io::Seek::seek(&mut &self.file, io::SeekFrom::Start(start)).map_err(failure)?;
        (&self.file).write_all(bytes).map_err(failure)?;
        *length += bytes.len() as u64;
        Ok(start..*length)
    }

    /// Replaces the contents of `out` with the bytes at `place`.
    pub fn read(&self, place: Range<u64>, out: &mut Vec<u8>) -> Result<()> {
        out.resize((place.end - place.start) as usize, 0);
        self.read_at(place.start, out).map_err(failure)
    }

    #[cfg(unix)]
    fn read_at(&self, start: u64, out: &mut [u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(&self.file, out, start)
    }

    #[cfg(not(unix))]
    fn read_at(&self, start: u64, out: &mut [u8]) -> io::Result<()> {
        let _position = self.length.lock();
        io::Seek::seek(&mut &self.file, io::SeekFrom::Start(start))?;
        io::Read::read_exact(&mut &self.file, out)
    }
}
