//! The keys of a table of nodes, read ahead of the load. They show which columns of other tables
//! refer to it, and whether two tables use the same keys.

use super::briefing::Briefing;
use super::kinship::clash;
use super::outline::Outline;
use super::profile::fingerprint;
use super::rescan::for_each_row;
use crate::Result;
use crate::read::input::can_be_read_again;
use crate::read::property::without_zero_fraction;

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

/// Fails if `key` names a stored node of another table, and not one of `table`.
fn check_is_own(key: &str, table: &Outline, briefing: &Briefing) -> Result<()> {
    let types = briefing.stored.targets(key, "type")?;
    let is_own = types.iter().any(|it| {
        table
            .given
            .types
            .iter()
            .flatten()
            .any(|own| own == it.text())
    });
    let tables = &briefing.past.tables;
    let is_of_a_table = |name: &&str| {
        tables.is_empty()
            || tables
                .iter()
                .flat_map(|it| &it.types)
                .flatten()
                .any(|it| it == name)
    };
    match types.iter().map(|it| it.text()).find(is_of_a_table) {
        Some(other) if !is_own => Err(clash(table, other, Some(key))),
        _ => Ok(()),
    }
}

impl Keys {
    /// Adds the values in `column` of `table`. It takes them from `room`, which is a number of keys.
    pub fn read(
        &mut self,
        table: &Outline,
        column: usize,
        room: &mut usize,
        briefing: &Briefing,
    ) -> Result<KeysRead> {
        let check = |key: &str| match table.has_bare_past() {
            true => check_is_own(key, table, briefing),
            false => Ok(()),
        };
        let mut is_partial = !can_be_read_again(&table.path);
        if is_partial {
            self.0.extend(table.columns[column].counts.keys());
            table.first_values(column).try_for_each(|key| check(key))?;
        } else {
            for_each_row(&table.path, briefing, |row| {
                let key = row.field(column);
                let key = without_zero_fraction(key).unwrap_or(key);
                is_partial = *room == 0;
                if !is_partial && !key.is_empty() && key != table.heading(column) {
                    check(key)?;
                    *room -= 1;
                    self.0.push(fingerprint(key));
                }
                Ok(!is_partial)
            })?;
        }
        let all = self.0.len();
        self.0.sort_unstable();
        self.0.dedup();
        Ok(KeysRead {
            repeats: all - self.0.len(),
            is_partial,
        })
    }

    pub fn len(&self) -> usize {
        self.0.len()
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
