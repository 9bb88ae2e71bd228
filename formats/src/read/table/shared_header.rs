//! A header that serves the rows of other files. neo4j-admin has `movies-header.csv` for
//! `movies.csv` and `movies-part2.csv`, and a table that was split has its header only in the first
//! part: `likes.csv` for `likes_1.csv`.

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::layout::Layout;
use super::records::{Dialect, Records};
use crate::read::input::{base_name, without_part_number};
use crate::read::property;
use crate::read::text::Text;

/// How many rows of a file show whether it fits a header.
const JUDGED_ROWS: usize = 1000;

#[derive(Clone)]
pub struct SharedHeader {
    pub path: PathBuf,
    /// What the names of its files begin with.
    pub family: String,
    /// Whether its own file is called a header. If not, it serves only numbered parts.
    is_apart: bool,
    pub layout: Layout,
    pub dialect: Dialect,
    /// The first ids of the files that it surely serves.
    ids: HashSet<String>,
}

/// The name of `path` without the word "header", if it has that.
pub fn family(path: &Path) -> Option<String> {
    let name = base_name(path);
    let at = name.to_ascii_lowercase().find("header")?;
    let after = name[at + "header".len()..].trim_start_matches('s');
    Some(
        [&name[..at], after]
            .concat()
            .trim_matches(['-', '_', '.'])
            .to_owned(),
    )
}

impl SharedHeader {
    /// With `has_rows`, the file holds more than its header.
    pub fn new(path: &Path, layout: Layout, dialect: Dialect, has_rows: bool) -> SharedHeader {
        let named = family(path).filter(|_| !has_rows);
        SharedHeader {
            path: path.to_owned(),
            is_apart: named.is_some(),
            family: named.unwrap_or_else(|| without_part_number(&base_name(path)).to_owned()),
            layout,
            dialect,
            ids: HashSet::default(),
        }
    }

    /// Whether the name of `path` is that of the family, with a number or without.
    pub fn has_part(&self, path: &Path) -> bool {
        let name = base_name(path);
        path.parent() == self.path.parent()
            && [&name[..], without_part_number(&name)].contains(&&self.family[..])
    }

    /// The first rows of `text`, each with its number of fields.
    fn first_rows(&self, text: &Text) -> Vec<(Vec<String>, usize)> {
        let mut records = Records::new(text.ready_lines(), self.dialect);
        let mut rows = Vec::new();
        while rows.len() < JUDGED_ROWS && records.advance().is_some() {
            rows.push((
                records.fields.iter().map(|it| it.to_string()).collect(),
                records.width,
            ));
        }
        rows
    }

    /// Notes the ids of `text`, which is one of its parts.
    pub fn learn_ids(&mut self, text: &Text) {
        let rows = self.first_rows(text);
        self.ids
            .extend(rows.iter().filter_map(|row| self.layout.key_in(&row.0)));
    }

    pub fn serves(&self, text: &Text) -> bool {
        let is_part = self.has_part(&text.path);
        let is_kin = self.is_apart
            && text.path.parent() == self.path.parent()
            && base_name(&text.path).starts_with(&self.family);
        if text.path == self.path || !(is_part || is_kin) {
            return false;
        }
        let rows = self.first_rows(text);
        if rows
            .first()
            .is_some_and(|first| property::is_header(&first.0))
        {
            return false;
        }
        // `movie_genre.csv` may begin like `movie.csv` and be something else. Then it has other
        // columns, or it repeats ids, which no two nodes may.
        let fits = |(fields, width): &&(Vec<String>, usize)| {
            *width == self.layout.columns.len()
                && self
                    .layout
                    .key_in(fields)
                    .is_none_or(|id| !self.ids.contains(&id))
        };
        let has_own_header = rows
            .first()
            .is_some_and(|first| super::headings::is_header(&first.0));
        (is_part && self.is_apart)
            || (!has_own_header && 2 * rows.iter().filter(fits).count() > rows.len())
    }
}
