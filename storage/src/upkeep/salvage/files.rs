//! The newest readable value of each key in a damaged database's files.
//!
//! The manifest is not needed: every table in the folder is read, and each version of a key says
//! how new it is.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use super::table::{Table, Version};
use crate::changes::Changes;
use crate::disk::folder::Listing;
use crate::disk::log::Commit;
use crate::disk::records::{Records, Rest, Role};
use crate::error::check_cancelled;
use crate::format::catalog::{self, Head};
use crate::format::keys;
use crate::{Error, Result};

/// What can be read of a database's tables and logs.
pub struct Files<'a> {
    /// Oldest first.
    tables: Vec<Table>,
    /// What the commits that no table has wrote.
    logged: Changes,
    cancel: &'a AtomicBool,
    /// What is wrong with the files, in words.
    pub damage: Vec<String>,
    /// Whether a table is damaged that may hold notes, or newer versions of keys than another.
    pub may_hide_changes: bool,
    /// The numbers of the commits that are missing from the logs.
    pub lost_commits: Vec<std::ops::Range<u64>>,
}

impl<'a> Files<'a> {
    pub fn survey(folder: &Path, listing: &Listing, cancel: &'a AtomicBool) -> Result<Files<'a>> {
        let mut files = Files {
            tables: Vec::new(),
            logged: Changes::new(),
            cancel,
            damage: Vec::new(),
            may_hide_changes: false,
            lost_commits: Vec::new(),
        };
        for file in &listing.tables {
            check_cancelled(cancel, "the repair")?;
            let path = folder.join(&file.name);
            // A table that we may not open is not damaged, and leaving it out would lose it for
            // nothing.
            File::open(&path).map_err(|error| Error::io("read", &path, error))?;
            let table = Table::survey(path);
            if let Some(damage) = &table.damage {
                files.damage.push(format!("{}: {damage}", file.name));
                files.may_hide_changes |= !table.is_from_a_load();
            }
            files.tables.push(table);
        }

        let mut commits = files.head()?.map_or(0, |head| head.commits);
        for log in &listing.logs {
            let path = folder.join(&log.file.name);
            let records = Records::open(&path, Role::Log);
            let records = records.map_err(|error| Error::io("read", &path, error))?;
            if let Err(error) = files.take_log(records, &log.file.name, &mut commits) {
                files.damage.push(format!(
                    "{}: its end cannot be read ({error})",
                    log.file.name
                ));
                files.may_hide_changes = true;
            }
        }
        Ok(files)
    }

    /// Takes in the readable commits after number `commits`, and counts that on.
    fn take_log(&mut self, mut records: Records, name: &str, commits: &mut u64) -> io::Result<()> {
        loop {
            let offset = records.offset();
            let mut record = records.next()?;
            if record.is_none() {
                let Rest::Damaged { resume } = records.rest()? else {
                    return Ok(());
                };
                record = records.next_mended()?;
                let verdict = match record {
                    Some(_) => "has a wrong length, and was read in spite of it",
                    None => "cannot be read",
                };
                self.damage
                    .push(format!("{name}: the commit at byte {offset} {verdict}"));
                records.skip_to(resume);
            }
            let commit = record.and_then(|record| Commit::decode(&record).ok().flatten());
            if let Some(commit) = commit.filter(|commit| commit.number > *commits) {
                if commit.number > *commits + 1 {
                    self.lost_commits.push(*commits + 1..commit.number);
                }
                *commits = commit.number;
                self.logged.extend(commit.changes);
            }
        }
    }

    /// The newest readable head.
    pub fn head(&self) -> Result<Option<Head>> {
        let mut head = None;
        self.for_each(|key, value| {
            if key == keys::HEAD {
                head = catalog::decode(value).ok();
            }
            Ok(key < keys::HEAD)
        })?;
        Ok(head)
    }

    /// Visits each key in order, with its newest readable value, until `visit` returns false.
    pub fn for_each(&self, mut visit: impl FnMut(&[u8], &[u8]) -> Result<bool>) -> Result<()> {
        let mut sources: Vec<Box<dyn Iterator<Item = Version>>> = Vec::new();
        for table in &self.tables {
            let blocks = table
                .blocks
                .iter()
                .filter_map(|&block| table.versions(block));
            sources.push(Box::new(blocks.flatten()));
        }
        sources.push(Box::new(self.logged.iter().map(|(key, value)| Version {
            key: key.clone(),
            sequence: u64::MAX,
            value: value.as_deref().cloned(),
        })));

        // The heap gives the least key first, and of its versions the newest.
        let mut next_of = |source: usize| {
            let version = sources[source].next()?;
            Some((
                Reverse(version.key),
                version.sequence,
                source,
                version.value,
            ))
        };
        let mut heap: BinaryHeap<_> = (0..=self.tables.len()).filter_map(&mut next_of).collect();
        let mut previous = None;
        while let Some((Reverse(key), _, source, value)) = heap.pop() {
            check_cancelled(self.cancel, "the repair")?;
            heap.extend(next_of(source));
            if previous.as_ref() != Some(&key)
                && let Some(value) = value
                && !visit(&key, &value)?
            {
                break;
            }
            previous = Some(key);
        }
        Ok(())
    }
}
