//! The keys of a table of nodes, read ahead of the load. They show which columns of other tables
//! refer to it, and whether two tables use the same keys.

use std::path::Path;

use super::profile::{Profile, fingerprint};
use super::records::Records;
use super::row::Row;
use super::survey::Survey;
use crate::Result;
use crate::read::input::can_be_read_again;
use crate::read::meter::Meter;
use crate::read::source::Source;

/// The [fingerprints](fingerprint) of some keys, sorted and distinct.
#[derive(Default)]
pub struct Keys(Vec<u64>);

/// What reading one file's keys found.
#[derive(Default)]
pub struct KeysRead {
    /// How many rows have the key of an earlier one.
    pub repeats: usize,
    /// Whether there were more than the budget allows, or the file cannot be read twice.
    pub is_partial: bool,
}

/// The fingerprints of the values in `column` of the next rows of `source`, unless it has ended.
fn next_keys(source: &mut Source, table: &Survey, column: usize) -> Result<Option<Vec<u64>>> {
    let mut keys = Vec::new();
    let mut add = |row: Row| {
        let key = row
            .fields
            .get(column)
            .filter(|key| **key != table.heading(column));
        keys.extend(key.map(|key| fingerprint(key)));
    };
    match source {
        Source::Text(text) => {
            let dialect = table.sample.dialect;
            let Some(chunk) = text.next_chunk(|text| Records::whole(text, dialect))? else {
                return Ok(None);
            };
            let mut records = Records::new(&chunk.text, dialect);
            while let Some(split) = records.advance() {
                if split.is_ok() {
                    add(records.row());
                }
            }
        }
        Source::Frame(frame) => {
            let Some(part) = frame.next_part()? else {
                return Ok(None);
            };
            part.for_each_row(|row, _| -> Result<()> {
                add(row);
                Ok(())
            })?;
        }
    }
    Ok(Some(keys))
}

impl Keys {
    /// Adds the values in `column` of the file at `path`, which has this `profile`. It takes them
    /// from `room`, which is a number of keys.
    pub fn read(
        &mut self,
        path: &Path,
        column: usize,
        profile: &Profile,
        room: &mut usize,
        meter: &Meter,
    ) -> Result<KeysRead> {
        let mut is_partial = !can_be_read_again(path);
        if is_partial {
            self.0.extend(profile.counts.keys());
        } else {
            let mut source = Source::open(path, meter.options, Default::default())?;
            let table = Survey::of(&mut source, meter.options)?;
            table.skip_header(&mut source);
            while let Some(keys) = next_keys(&mut source, &table, column)? {
                meter.check_cancelled()?;
                if *room == 0 {
                    is_partial = true;
                    break;
                }
                *room = room.saturating_sub(keys.len());
                self.0.extend(keys);
            }
        }
        let all = self.0.len();
        self.0.sort_unstable();
        self.0.dedup();
        Ok(KeysRead {
            repeats: all - self.0.len(),
            is_partial,
        })
    }

    /// How many of `values` are keys.
    pub fn count_among<'a>(&self, values: impl Iterator<Item = &'a u64>) -> usize {
        values
            .filter(|value| self.0.binary_search(value).is_ok())
            .count()
    }

    pub fn shared_with(&self, other: &Keys) -> usize {
        match self.0.len() < other.0.len() {
            true => other.count_among(self.0.iter()),
            false => self.count_among(other.0.iter()),
        }
    }
}
