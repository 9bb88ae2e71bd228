//! What is kept of each table of a load while they are [related](super::relations) to one another.

use std::path::PathBuf;

use super::briefing::Briefing;
use super::headings::{self, names_table, without_id};
use super::profile::Profile;
use super::reading::{self, Reading, Verdict};
use super::scores::{self, LIKELY_KEY};
use super::survey::{Konect, Survey};
use crate::Result;
use crate::read::plan::{ColumnPlan, Role, TablePlan};

/// Of each column, this many values are kept to be looked for among the keys.
const KEPT_VALUES: usize = 1000;

/// This many rows are kept to be compared with the stored graph.
const KEPT_ROWS: usize = 200;

/// As much of a [`Survey`] as is needed to relate its table to others.
pub struct Outline {
    pub path: PathBuf,
    pub name: String,
    pub line: u64,
    headings: Vec<String>,
    pub columns: Vec<Profile>,
    /// For each column, whether its values are whole numbers.
    pub are_whole: Vec<bool>,
    pub verdict: Verdict,
    /// The columns that could be its key, the best first.
    keys: Vec<usize>,
    pub is_bipartite: bool,
    pub given: TablePlan,
    pub given_columns: Vec<ColumnPlan>,
    keeps_past_names: bool,
    pub first_rows: Vec<Vec<String>>,
    /// What goes before the source and the target of the stored edges that have its label.
    pub stored_prefixes: [String; 2],
}

impl Outline {
    pub fn of(table: &Survey, briefing: &Briefing) -> Result<Outline> {
        let is_alone = briefing.is_alone;
        let mut verdict = reading::judge(table);
        if table.columns.len() == 1 && !is_alone && is_a_list(table) {
            verdict = Verdict::firm(Reading::Nodes(Some(0)));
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
        Ok(Outline {
            path: table.path.clone(),
            name: table.name.clone(),
            line: table.line,
            headings: table.headings.clone(),
            columns: table.columns.iter().map(kept).collect(),
            are_whole: table.guesses.iter().map(|guess| guess.is_whole).collect(),
            verdict,
            keys,
            is_bipartite: table.konect == Some(Konect::Bipartite),
            given: table.given.clone(),
            given_columns: table.given_columns.clone(),
            keeps_past_names: table.keeps_past_names,
            first_rows: table
                .body()
                .iter()
                .take(KEPT_ROWS)
                .map(|row| row.fields.clone())
                .collect(),
            stored_prefixes: table.stored_prefixes(briefing)?,
        })
    }

    /// Whether `flag`, the value of `--id` or `--link`, names one of its columns.
    pub fn has_column(&self, flag: &str) -> bool {
        let mut flagged = self
            .given
            .columns
            .iter()
            .filter(|it| it.is_optional && it.heading == flag);
        flagged.any(|it| {
            self.given
                .place_of(it, &self.headings, self.columns.len())
                .is_some()
        })
    }

    /// Whether an earlier load has stored it among other tables, with its keys as they are.
    pub fn has_bare_past(&self) -> bool {
        self.keeps_past_names && self.given.prefix.as_deref() == Some("") && self.given.has_types()
    }

    /// Whether its key is several columns, so that no one column of another table can hold it.
    pub fn has_key_in_parts(&self) -> bool {
        self.given_columns
            .iter()
            .filter(|it| it.role == Some(Role::Key))
            .count()
            > 1
    }

    /// Its first values in `column`.
    pub fn first_values(&self, column: usize) -> impl Iterator<Item = &String> {
        self.first_rows
            .iter()
            .filter_map(move |row| row.get(column))
            .filter(|it| !it.is_empty())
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

    /// Whether `column` is headed as `user_id` is.
    pub fn has_ids(&self, column: usize) -> bool {
        let (kind, is_id) = without_id(self.heading(column));
        is_id && !kind.is_empty()
    }

    /// Whether it is, and has some value twice.
    pub fn has_repeated_ids(&self, column: usize) -> bool {
        self.has_ids(column) && self.columns[column].counts.values().any(|&count| count > 1)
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
            let others = tables
                .iter()
                .filter(|other| other.name != self.name && !other.has_key_in_parts());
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
