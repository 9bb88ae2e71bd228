//! The commits in RocksDB's write-ahead logs.
//!
//! A commit is one record of a log. It stays there until RocksDB has *flushed* it, which means
//! written it to a table, and then the log is deleted.

use std::fs::File;
use std::io::ErrorKind;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::folder::{Folder, Listing, NumberedFile};
use super::records::{Records, Rest};
use crate::changes::Changes;
use crate::format::bytes::Reader;
use crate::format::catalog::{self, Head};
use crate::format::keys;
use crate::{Error, Result};

/// A record begins with RocksDB's sequence number and the count of its operations.
const BATCH_HEADER_BYTES: usize = 12;
const DELETE: u8 = 0x0;
const PUT: u8 = 0x1;
const DELETE_RANGE: u8 = 0xF;

/// What one commit wrote.
pub struct Commit {
    pub number: u64,
    pub changes: Changes,
}

impl Commit {
    /// `None` for a record that is not a commit. RocksDB writes an empty one after a recovery, and
    /// release 0.1 deleted the range of a generation that nothing pointed to.
    pub fn decode(record: &[u8]) -> Result<Option<Commit>> {
        let mut reader = Reader(record);
        reader.take(BATCH_HEADER_BYTES)?;
        let mut changes = Changes::new();
        while !reader.is_empty() {
            let operation = reader.take(1)?[0];
            let key = reader.slice()?.to_vec();
            match operation {
                DELETE => _ = changes.insert(key, None),
                PUT => _ = changes.insert(key, Some(Arc::new(reader.slice()?.to_vec()))),
                DELETE_RANGE => _ = reader.slice()?,
                _ => {
                    return Err(Error::corrupt(
                        "a log holds an operation that wendb never writes",
                    ));
                }
            }
        }
        let Some(Some(head)) = changes.get(keys::HEAD) else {
            return Ok(None);
        };
        let number = catalog::decode::<Head>(head)?.commits;
        Ok(Some(Commit { number, changes }))
    }
}

/// Reads a folder's logs, and can go on reading as a writer adds to them.
#[derive(Default)]
pub struct Logs {
    /// Oldest first. They stay readable after the writer has deleted them.
    open: Vec<(NumberedFile, Records)>,
    /// The latest run of commits with no gap in their numbers.
    pub commits: Option<RangeInclusive<u64>>,
    /// What those commits wrote.
    pub changes: Arc<Changes>,
    /// The size of all the records that have been read.
    pub bytes: usize,
}

impl Logs {
    /// Reads the commits that the logs of `listing` have gained since the last call.
    pub fn read(&mut self, folder: &Folder, listing: &Listing) -> Result<()> {
        for log in &listing.logs {
            if self.open.iter().any(|(file, _)| *file == log.file) {
                continue;
            }
            match File::open(folder.root.join(&log.file.name)).and_then(Records::new) {
                Ok(records) => self.open.push((log.file.clone(), records)),
                // It has been flushed since it was listed, so the tables have its commits.
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) => {
                    return Err(Error::io("read", &folder.shown.join(&log.file.name), error));
                }
            }
        }
        for (file, records) in &mut self.open {
            let unreadable = |error| Error::io("read", &folder.shown.join(&file.name), error);
            records.extend().map_err(unreadable)?;
            while let Some(record) = records.next().map_err(unreadable)? {
                let Some(commit) = Commit::decode(&record)? else {
                    continue;
                };
                self.bytes += record.len();
                let first = match &self.commits {
                    Some(run) if *run.end() + 1 == commit.number => *run.start(),
                    _ => {
                        self.changes = Arc::default();
                        commit.number
                    }
                };
                self.commits = Some(first..=commit.number);
                Arc::make_mut(&mut self.changes).extend(commit.changes);
            }
            if let Rest::Damaged { .. } = records.rest().map_err(unreadable)? {
                return Err(Error::corrupt(format_args!(
                    "the commit at byte {} of {} is unreadable",
                    records.offset(),
                    folder.show(&file.name)
                )));
            }
        }
        Ok(())
    }
}
