//! The commits in RocksDB's write-ahead logs.
//!
//! A commit is one record of a log. It stays there until RocksDB has *flushed* it, which means
//! written it to a table, and then the log is deleted.

use std::io::ErrorKind;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::batch;
use super::folder::{Folder, Listing, NumberedFile};
use super::records::{Records, Rest, Role};
use crate::changes::Changes;
use crate::format::catalog::{self, Head};
use crate::format::keys;
use crate::{Error, Result};

/// What one commit wrote.
pub struct Commit {
    pub number: u64,
    pub changes: Changes,
}

impl Commit {
    /// `None` for a record that is not a commit. RocksDB writes an empty one after a recovery, and
    /// release 0.1 deleted the range of a generation that nothing pointed to.
    pub fn decode(record: &[u8]) -> Result<Option<Commit>> {
        let mut changes = Changes::new();
        let length = batch::read(record, |key, value| {
            changes.insert(key.to_vec(), value.map(|value| Arc::new(value.to_vec())));
        })?;
        if length < record.len() {
            return Err(Error::corrupt(
                "a record of a log has more operations than it counts",
            ));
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
            match Records::open(&folder.root.join(&log.file.name), Role::Log) {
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
