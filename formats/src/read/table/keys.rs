//! The keys of a table of nodes, read ahead of the load. They show which columns of other tables
//! refer to it, and whether two tables use the same keys.

use std::path::Path;

use super::profile::{Profile, fingerprint};
use super::records::Records;
use super::survey::Survey;
use crate::Result;
use crate::read::input::can_be_read_again;
use crate::read::meter::Meter;
use crate::read::text::Text;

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
            let mut text = Text::open(path, meter.options.encoding.as_deref(), Default::default())?;
            let table = Survey::of(&mut text, meter.options)?;
            let dialect = table.sample.dialect;
            text.take(table.header_length());
            while let Some(chunk) = text.next_chunk(|text| Records::whole(text, dialect))? {
                meter.check_cancelled()?;
                if *room == 0 {
                    is_partial = true;
                    break;
                }
                let mut records = Records::new(&chunk.text, dialect);
                while let Some(row) = records.advance() {
                    let key = records.fields.get(column);
                    if let Some(key) =
                        key.filter(|key| row.is_ok() && **key != table.heading(column))
                    {
                        self.0.push(fingerprint(key));
                        *room = room.saturating_sub(1);
                    }
                }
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
