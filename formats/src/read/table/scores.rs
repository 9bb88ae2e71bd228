//! How well each [reading](super::reading) fits a table, by its [profiles](super::profile) and its
//! headings. One point stands for about twice the odds.
//!
//! For `ann,bob,2024-01-01` above `bob,cy,2024-01-02`, the first two columns share their values
//! and the third has dates. So "source, target, property" is far ahead of "source, label, target".
//! `engine/tests/api/table_layouts.rs` shows whether a change to the points helps.

use super::headings::{Hint, LABELS, are_a_pair, find, names_table, without_id};
use super::profile::{Look, Profile};
use super::reading::{Reading, edges};
use super::survey::Survey;
use crate::read::ReadOptions;

/// Only this many columns, from the left, are tried as the ends of edges.
const TRIED_COLUMNS: usize = 24;

/// The score from which a column is a likely key, and not merely a possible one.
pub const LIKELY_KEY: f64 = 7.0;

/// The score of two headings that name a start and an end.
pub const DIRECTED: f64 = 12.0;

fn points(condition: bool, points: f64) -> f64 {
    if condition { points } else { 0.0 }
}

/// The columns that could name the rows of `table`, each with its score, the best first.
pub fn keys(table: &Survey) -> Vec<(usize, f64)> {
    let width = table.columns.len();
    let hint = |column: usize| Hint::of(table.heading(column));
    let is_id = |column: usize| without_id(table.heading(column)).1;
    let mut keys = Vec::new();
    for (column, profile) in table.columns.iter().enumerate().take(table.headings.len()) {
        let heading = table.heading(column);
        let is_plain_id = heading.eq_ignore_ascii_case("id");
        let can_name = !profile.look.is_measure() || profile.rows == 0;
        if !(profile.is_unique() && can_name || is_plain_id && column == 0) {
            continue;
        }
        // As in `user_id,movie_id,rating`, where one may be unique by chance.
        let has_id_beside = (0..width.min(2)).all(is_id) && width > 1;
        let score = match (is_id(column), names_table(heading, &table.name)) {
            (true, 2) => 11.0,
            (true, _) if is_plain_id => 10.0 - points(column > 0, 1.0),
            (true, _) if column > 0 => 4.0,
            (true, _) => LIKELY_KEY - points(has_id_beside, 3.5),
            (false, _) if column > 0 || heading.is_empty() || hint(column) == Hint::Value => {
                continue;
            }
            (false, _) => {
                let is_name = ["name", "title"]
                    .iter()
                    .any(|it| heading.eq_ignore_ascii_case(it));
                2.0 + width.saturating_sub(2).min(5) as f64 + points(is_name, 2.0)
            }
        };
        keys.push((column, score));
    }
    keys.sort_by(|a, b| b.1.total_cmp(&a.1));
    keys
}

pub struct Scorer<'a> {
    pub table: &'a Survey,
    pub options: &'a ReadOptions,
}

impl Scorer<'_> {
    fn column(&self, place: usize) -> &Profile {
        &self.table.columns[place]
    }

    fn hint(&self, column: usize) -> Hint {
        Hint::of(self.table.heading(column))
    }

    pub fn readings(&self) -> Vec<(Reading, f64)> {
        let has_header = self.table.header.is_some();
        let best_key = keys(self.table).into_iter().next();
        let nodes = best_key.map(|(key, score)| (Reading::Nodes(Some(key)), score));
        let mut readings = match self.table.columns.len() {
            0 | 1 => return Vec::new(),
            2 => {
                return vec![
                    nodes
                        .filter(|_| self.describes_its_first())
                        .unwrap_or(self.adjacent(0, 1)),
                ];
            }
            3 if !has_header => self.three_without_header(),
            _ => self.pairs(),
        };
        readings.extend(nodes);
        readings
    }

    /// Whether the second of two columns says something of the first, as in `id,name`.
    fn describes_its_first(&self) -> bool {
        let (first, second) = (self.column(0), self.column(1));
        let are_alike =
            first.overlaps(second) || (first.look, second.look) == (Look::Integer, Look::Integer);
        let is_named = super::headings::words(self.table.heading(1))
            .last()
            .is_some_and(|word| ["name", "label", "title", "description"].contains(&&word[..]));
        let is_value = second.look != Look::Word && first.look == Look::Word;
        let is_plain_id = self.table.heading(0).eq_ignore_ascii_case("id");
        let is_keyed = self.hint(0) == Hint::Id;
        match self.hint(1) {
            _ if self.table.has_terms => false,
            Hint::Id | Hint::Source | Hint::Target => false,
            _ => (is_keyed && is_named) || (!are_alike && (is_value || is_plain_id)),
        }
    }

    /// How much two columns seem to be the two ends of edges.
    fn ends(&self, source: usize, target: usize) -> f64 {
        let (first, second) = (self.column(source), self.column(target));
        let overlap = match first.look {
            Look::Word => 5.0,
            Look::Integer => 3.0,
            _ => 0.0,
        };
        let are_words_alike =
            first.look == Look::Word && first.shape.is_some() && first.shape == second.shape;
        let [from, to] = [source, target].map(|end| self.table.heading(end));
        let by_headings = match (self.hint(source), self.hint(target)) {
            (Hint::Source, Hint::Target) => DIRECTED,
            _ if are_a_pair(from, to) => 4.0,
            (Hint::Id, Hint::Id) => 2.0,
            _ => 0.0,
        };
        by_headings
            + points(first.overlaps(second), overlap)
            + points(first.look == second.look, 1.0)
            + points(are_words_alike, 1.5)
    }

    /// What speaks against `column` being an end, when it is not the object of a label.
    fn unfit_as_end(&self, column: usize) -> f64 {
        let profile = self.column(column);
        points(profile.look.is_measure() && profile.rows > 0, -8.0)
            + points(matches!(self.hint(column), Hint::Value | Hint::Label), -5.0)
            + points(10 * profile.filled < 9 * profile.rows, -3.0)
    }

    /// How much `column` seems to hold the labels of edges between `ends`.
    fn as_label(&self, column: usize, ends: [usize; 2]) -> f64 {
        let label = self.column(column);
        let [source, target] = ends.map(|end| self.column(end));
        let distinct = label.distinct();
        let are_few = label.rows >= 5
            && 2 * distinct <= label.rows
            && distinct <= source.distinct().max(target.distinct());
        let are_all_new = label.rows >= 20 && 2 * distinct > label.rows;
        let by_look = match label.look {
            Look::Word if label.reads_as_labels => 1.0,
            Look::Word => -2.0 - points(target.look != Look::Word, 2.0),
            Look::Integer => -4.0,
            _ => -10.0,
        };
        let holds_nodes =
            label.look == Look::Word && (label.overlaps(source) || label.overlaps(target));
        // A few weights or roles do not make many labels, and neither do a few subjects.
        let outnumbers_an_end = label.rows >= 10
            && (3 * target.distinct() <= distinct
                || (source.distinct() > 1 && 5 * source.distinct() <= distinct));
        let measures_many_things =
            target.look != Look::Word && distinct > 8 && !source.overlaps(target);
        let by_heading = match self.hint(column) {
            Hint::Label => 7.0,
            Hint::Value => -5.0,
            _ => 0.0,
        };
        by_look
            + by_heading
            + points(are_few, 2.0)
            + points(are_all_new, -3.0)
            + points(holds_nodes, -5.0)
            + points(outnumbers_an_end || measures_many_things, -4.5)
    }

    /// `source,label,target`, which three columns mostly are.
    fn triple(&self, prior: f64) -> (Reading, f64) {
        let score = prior + self.ends(0, 2) + self.unfit_as_end(0) + self.as_label(1, [0, 2]);
        (edges(0, Some(1), 2), score)
    }

    /// Whether `side` can be the label of edges between the other two of three columns.
    fn may_be_label_beside(&self, side: usize) -> bool {
        let (label, middle, other) = (self.column(side), self.column(1), self.column(2 - side));
        let is_apart = label.shared_with(middle) + label.shared_with(other) == 0;
        let repeats = label.distinct() < middle.distinct();
        match label.look {
            Look::Word => {
                repeats && is_apart && (side == 2 || label.distinct() > 1 || middle.overlaps(other))
            }
            // Relations that are numbered have no gaps.
            Look::Integer => {
                side == 2
                    && repeats
                    && label
                        .greatest
                        .is_some_and(|last| last <= label.distinct() as i64)
            }
            _ => false,
        }
    }

    fn three_without_header(&self) -> Vec<(Reading, f64)> {
        let middle = self.column(1);
        let wording = |column: &Profile| {
            let repeats = column.rows >= 10 && 2 * column.distinct() <= column.rows;
            (column.reads_as_labels, column.has_camel_case && repeats)
        };
        // As in `ann age 30` above `bob age 41`.
        let is_plainly_a_label =
            middle.look == Look::Word && middle.reads_as_labels && middle.distinct() <= 4;
        let mut readings = vec![self.triple(4.0)];
        let mut unproven = Vec::new();
        for (side, [source, target], prior) in [(2, [0, 1], 0.0), (0, [1, 2], -2.0)] {
            let ends = prior
                + self.ends(source, target)
                + self.unfit_as_end(source)
                + self.unfit_as_end(target);
            let ends_overlap = self.column(source).overlaps(self.column(target));
            let look = self.column(side).look;
            if self.may_be_label_beside(side) {
                let reading = edges(source, Some(side), target);
                let is_better_worded = wording(self.column(side)) > wording(middle);
                let score =
                    ends + self.as_label(side, [source, target]) + points(is_better_worded, 4.0);
                match look {
                    // Nothing in the numbers tells a few weights from a few relations.
                    Look::Integer => readings.push((reading, ends)),
                    _ if ends_overlap => readings.push((reading, score)),
                    _ => unproven.push((reading, score)),
                }
            }
            let is_a_value = look != Look::Word && (side == 2 || look != Look::Integer);
            if is_a_value && (ends_overlap || side == 0 || !is_plainly_a_label) {
                let is_proven = ends_overlap || middle.look != Look::Word || middle.distinct() > 4;
                let list = if is_proven {
                    &mut readings
                } else {
                    &mut unproven
                };
                list.push((edges(source, None, target), ends + 0.5));
            }
        }
        if middle.look.is_measure() {
            readings.push(self.adjacent(0, 2));
        }
        // An unusual reading with little for it is only ever offered.
        let best = readings
            .iter()
            .map(|reading| reading.1)
            .fold(f64::MIN, f64::max);
        readings.extend(
            unproven
                .into_iter()
                .map(|(reading, score)| (reading, score.min(best))),
        );
        readings
    }

    /// The edges between two columns, with a label only if a heading or the place says so.
    fn adjacent(&self, first: usize, second: usize) -> (Reading, f64) {
        let is_turned = (self.hint(first), self.hint(second)) == (Hint::Target, Hint::Source);
        let (source, target) = if is_turned {
            (second, first)
        } else {
            (first, second)
        };
        let width = self.table.columns.len();
        let others = || (0..width).filter(|&other| other != source && other != target);
        let is_word = |column: &usize| self.column(*column).look == Look::Word;
        let is_headed = |column: &usize| {
            let heading = std::slice::from_ref(&self.table.headings[*column]);
            self.hint(*column) == Hint::Label
                && (width == 3 || find(heading, LABELS).or(find(heading, &["kind"])).is_some())
                && self.column(*column).filled == self.column(*column).rows
        };
        let is_plainly_one = |column: &usize| {
            width == 3
                && *column != 1
                && self.may_be_label_beside(*column)
                && self.column(source).overlaps(self.column(target))
                && self.hint(*column) == Hint::None
        };
        let headed = others()
            .filter(|_| self.table.header.is_some())
            .filter(is_word)
            .find(is_headed);
        let label = headed.or_else(|| others().filter(is_word).find(is_plainly_one));
        let score = self.ends(source, target)
            + self.unfit_as_end(source)
            + self.unfit_as_end(target)
            + points(
                (first, second) == (0, 1),
                if width == 3 { 3.0 } else { 2.0 },
            );
        (edges(source, label, target), score)
    }

    fn pairs(&self) -> Vec<(Reading, f64)> {
        let width = self.table.columns.len();
        let tried = width.min(TRIED_COLUMNS);
        let pairs = (0..tried).flat_map(|second| (0..second).map(move |first| (first, second)));
        let reading = |pair| match pair {
            (0, 2) if width == 3 && self.may_be_label_between() => {
                // `--header` alone says nothing against the usual order.
                self.triple(if self.options.header.is_some() {
                    6.0
                } else {
                    1.0
                })
            }
            (first, second) => self.adjacent(first, second),
        };
        pairs.map(reading).collect()
    }

    fn may_be_label_between(&self) -> bool {
        self.hint(0) != Hint::Target
            && (self.hint(1) == Hint::Label
                || (!self.column(1).look.is_measure() && self.hint(1) != Hint::Value))
    }
}
