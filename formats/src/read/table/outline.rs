//! What is kept of each table of a load while they are [related](super::relations) to one another.

use std::path::PathBuf;

use super::headings::{self, column_called, names_table, without_id};
use super::profile::Profile;
use super::reading::{self, Reading, Verdict};
use super::relations::Link;
use super::scores::{self, LIKELY_KEY};
use super::survey::{Konect, Survey};
use crate::read::ReadOptions;

/// Of each column, this many values are kept to be looked for among the keys.
const KEPT_VALUES: usize = 1000;

/// As much of a [`Survey`] as is needed to relate its table to others.
pub struct Outline {
    pub path: PathBuf,
    pub name: String,
    pub line: u64,
    headings: Vec<String>,
    pub columns: Vec<Profile>,
    pub verdict: Verdict,
    /// The columns that could be its key, the best first.
    keys: Vec<usize>,
    pub is_bipartite: bool,
    /// The links that the user named, each with its table if that was named too.
    pub given_links: Vec<Link<Option<String>>>,
}

impl Outline {
    /// With `is_alone`, no other file is loaded with it.
    pub fn of(table: &Survey, options: &ReadOptions, is_alone: bool) -> Outline {
        let mut verdict = reading::judge(table, options);
        if table.columns.len() == 1 && !is_alone && options.columns.is_none() && is_a_list(table) {
            verdict = Verdict {
                reading: Ok(Reading::Nodes(Some(0))),
                is_firm: true,
            };
        }
        let own_key = match verdict.reading {
            Ok(Reading::Nodes(key)) => key,
            _ => None,
        };
        let may_change = !verdict.is_firm && !is_alone;
        let likely = scores::keys(table)
            .into_iter()
            .filter(|key| may_change && key.score >= LIKELY_KEY);
        let mut keys: Vec<usize> = own_key
            .into_iter()
            .chain(likely.map(|key| key.column))
            .collect();
        keys.dedup();
        let kept = |column: &Profile| {
            let mut values: Vec<_> = column
                .counts
                .iter()
                .map(|(&value, &count)| (value, count))
                .collect();
            values.sort_unstable();
            values.truncate(KEPT_VALUES);
            Profile {
                counts: values.into_iter().collect(),
                shape: None,
                ..*column
            }
        };
        let given = options.links.iter().filter_map(|link| {
            Some(Link {
                column: reading::given_column(&link.column, table)?,
                to: link.table.clone(),
            })
        });
        Outline {
            path: table.path.clone(),
            name: table.name.clone(),
            line: table.line,
            headings: table.headings.clone(),
            columns: table.columns.iter().map(kept).collect(),
            verdict,
            keys,
            is_bipartite: table.konect == Some(Konect::Bipartite),
            given_links: given.collect(),
        }
    }

    /// Whether `given`, the value of `--id` or `--link`, names one of its columns.
    pub fn has_column(&self, given: &str) -> bool {
        let own = given
            .strip_prefix(&self.name)
            .and_then(|it| it.strip_prefix('.'));
        let mut names = [given].into_iter().chain(own);
        names.any(|name| column_called(name, &self.headings, self.columns.len()).is_some())
    }

    pub fn heading(&self, column: usize) -> &str {
        self.headings.get(column).map_or("", String::as_str)
    }

    /// What to call `column` in a flag.
    pub fn called(&self, column: usize) -> String {
        match self.heading(column) {
            "" => (column + 1).to_string(),
            heading => heading.to_owned(),
        }
    }

    /// Whether `column` is headed as `user_id` is, and has some value twice.
    pub fn has_repeated_ids(&self, column: usize) -> bool {
        let (kind, is_id) = without_id(self.heading(column));
        is_id && !kind.is_empty() && self.columns[column].counts.values().any(|&count| count > 1)
    }

    /// How strong its claim is to the keys in `column`.
    fn claim(&self, column: usize) -> (u8, usize, usize) {
        (
            names_table(self.heading(column), &self.name),
            self.columns[column].rows,
            self.columns.len(),
        )
    }

    /// Its first possible key that is not rather a link to one of `tables`.
    pub fn key_among(&self, tables: &[Outline]) -> Option<usize> {
        let is_a_link = |&column: &usize| {
            let heading = self.heading(column);
            let (words, is_id) = without_id(heading);
            let others = tables.iter().filter(|other| other.name != self.name);
            let mut keyed = others.filter_map(|other| Some((other, *other.keys.first()?)));
            is_id
                && !words.is_empty()
                && keyed.any(|(other, key)| {
                    let has_same = headings::words(other.heading(key)) == headings::words(heading);
                    let own = self.claim(column);
                    (names_table(heading, &other.name) == 2 && own.0 < 2)
                        || (has_same && other.claim(key) > own)
                })
        };
        self.keys
            .iter()
            .copied()
            .find(|key| self.verdict.is_firm || !is_a_link(key))
    }
}

/// Whether a table of one column is a list of names, and not one whose delimiter was missed.
fn is_a_list(table: &Survey) -> bool {
    let has_marks = |field: &String| field.contains([',', ';', '|', '\t', '~', '^']);
    !table
        .body()
        .iter()
        .any(|row| row.fields.iter().any(has_marks))
}
