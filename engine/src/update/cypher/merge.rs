//! `MERGE`.
//!
//! It must behave as if it went row by row, each seeing what the rows before have made. To flush for each
//! row would be hundreds of times slower. So the matches of all rows are found by one query, and a row
//! without any looks among what earlier rows have created for the same values.
//!
//! That is exact until an `ON … SET` changes something that the pattern tests, or a pattern of several
//! relationships is created, whose parts may complete other matches. From then on it does go row by row.

use std::collections::{BTreeMap, BTreeSet};

use wendb_query::cypher::{Merge, Stage, Stages};

use super::{Row, Table, Writer, bytes_of, identity_of};
use crate::{Result, Term};

/// Notices a change that may give later rows other matches.
pub struct Watch {
    /// The keys and labels in the pattern.
    names: BTreeSet<String>,
    is_stale: bool,
}

impl Writer<'_, '_> {
    pub(super) fn is_watched(&self, word: &str) -> bool {
        self.watch
            .as_ref()
            .is_some_and(|watch| watch.names.contains(word))
    }

    /// Tells the watch that the key or the label `word` has been set, and whether that `differs` now.
    pub(super) fn note_change(&mut self, word: &str, differs: bool) {
        if let Some(watch) = self
            .watch
            .as_mut()
            .filter(|watch| differs && watch.names.contains(word))
        {
            watch.is_stale = true;
        }
    }

    /// `merge` is the next of `stages`, and is lowered again from there whenever the graph has changed.
    pub(super) fn merge(&mut self, merge: Merge, stages: &Stages, table: Table) -> Result<Table> {
        let mut merged = Vec::new();
        for row in self.merge_until_stale(merge, table, &mut merged)? {
            self.flush()?;
            if let Some(Stage::Merge(merge)) = stages.clone().next(&*self.graph, 1)? {
                self.merge_until_stale(*merge, vec![row], &mut merged)?;
            }
        }
        Ok(merged)
    }

    /// Adds to `merged` what becomes of the first rows of `table`, and returns the others.
    fn merge_until_stale(
        &mut self,
        merge: Merge,
        mut table: Table,
        merged: &mut Table,
    ) -> Result<Table> {
        let mut matches: Vec<Table> = vec![Vec::new(); table.len()];
        for mut found in self.table_of(self.unlimited_rows(merge.matches, &mut table)?)? {
            let place: usize = found
                .remove(0)
                .text()
                .parse()
                .expect("it is the number of a row");
            matches[place].push(found);
        }
        let [identity, create, on_create, on_match] = [
            merge.identity,
            merge.create,
            merge.on_create,
            merge.on_match,
        ]
        .map(|write| self.prepared(write));
        let writes = [identity?, create?, on_create?, on_match?];
        let calculators = writes
            .iter()
            .map(|write| write.calculator(self))
            .collect::<Result<Vec<_>>>()?;
        let [identity, create, on_create, on_match] = [0, 1, 2, 3].map(|part| {
            let (changes, calculator) = (&writes[part].changes, calculators[part].as_ref());
            move |writer: &mut Self, row: &mut Row| writer.write(changes, calculator, row)
        });

        self.watch = Some(Watch {
            names: merge.names,
            is_stale: false,
        });
        let mut created: BTreeMap<_, Row> = BTreeMap::new();
        let mut bytes = 0;
        let mut rows = table.into_iter();
        for (mut own_matches, mut row) in matches.into_iter().zip(rows.by_ref()) {
            let mut keys = Vec::new();
            if own_matches.is_empty() {
                identity(self, &mut row)?;
                let value = row.pop().unwrap_or(Term::Unbound);
                let ways = if merge.is_symmetric {
                    value.items().unwrap_or_default()
                } else {
                    vec![value]
                };
                keys.extend(ways.iter().map(identity_of));
                own_matches.extend(keys.iter().find_map(|key| created.get(key)).cloned());
            }
            for added in &own_matches {
                let mut extended = [&row[..], added].concat();
                on_match(self, &mut extended)?;
                bytes += bytes_of(&extended);
                merged.push(extended);
            }
            if own_matches.is_empty() {
                let width = row.len();
                create(self, &mut row)?;
                on_create(self, &mut row)?;
                created.insert(keys.swap_remove(0), row[width..].to_vec());
                bytes += 2 * bytes_of(&row);
                merged.push(row);
            }
            self.changes.check_budget(bytes)?;
            if self.watch.as_ref().is_some_and(|watch| watch.is_stale)
                || (merge.has_parts && own_matches.is_empty())
            {
                break;
            }
        }
        self.watch = None;
        Ok(rows.collect())
    }
}
