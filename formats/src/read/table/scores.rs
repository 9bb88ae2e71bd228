//! How well each [reading](super::reading) fits a table, by its [profiles](super::profile) and its
//! headings. Each piece of evidence adds points or takes some away, and one point stands for about
//! twice the odds.
//!
//! For `ann,bob,2024-01-01` above `bob,cy,2024-01-02`, the first two columns share their values
//! and the third has dates. So "source, target, property" is far ahead of "source, label, target".
//!
//! The *ends* of an edge are its source and its target, and a *key* is a column whose values name
//! the rows. Columns are counted from 0.
//!
//! `engine/tests/api/table_layouts.rs` shows whether a change to the points helps.

use super::headings::{
    Hint, LABELS, are_a_pair, find, is_of_a_lookup, names_table, without_id, words,
};
use super::profile::{Look, Profile};
use super::reading::{Reading, edges};
use super::survey::Survey;
use crate::read::plan::Role;

/// Only this many columns, from the left, are tried as the ends of edges.
const TRIED_COLUMNS: usize = 24;

/// The score from which a column is a likely key, and not merely a possible one.
pub const LIKELY_KEY: f64 = 7.0;

/// The score of two headings that name a start and an end.
pub const DIRECTED: f64 = 12.0;

/// A reading, and how well it fits.
#[derive(Clone, Copy)]
pub struct ScoredReading {
    pub reading: Reading,
    pub score: f64,
}

/// A column, and how much it seems to be the key.
pub struct ScoredKey {
    pub column: usize,
    pub score: f64,
}

fn points(condition: bool, points: f64) -> f64 {
    if condition { points } else { 0.0 }
}

/// The columns that could be the key of `table`, the best first.
pub fn keys(table: &Survey) -> Vec<ScoredKey> {
    let headed = 0..table.columns.len().min(table.headings.len());
    let scored = |column| {
        Some(ScoredKey {
            column,
            score: key_score(table, column)?,
        })
    };
    let mut keys: Vec<_> = headed.filter_map(scored).collect();
    keys.sort_by(|a, b| b.score.total_cmp(&a.score));
    keys
}

/// How much `column` seems to be the key of `table`, or `None` if it cannot be.
fn key_score(table: &Survey, column: usize) -> Option<f64> {
    let width = table.columns.len();
    let profile = &table.columns[column];
    let heading = table.heading(column);
    let is_headed = |word: &str| heading.eq_ignore_ascii_case(word);
    let is_id = |column: usize| without_id(table.heading(column)).1;
    let is_first = column == 0;

    let can_name_rows = profile.is_unique() && (!profile.look.is_measure() || profile.rows == 0);
    let has_another_role = table.given_columns[column]
        .role
        .is_some_and(|role| !matches!(role, Role::Key | Role::Link));
    if !(can_name_rows || (is_first && is_headed("id"))) || has_another_role {
        return None;
    }
    if is_first && is_of_a_lookup(&table.headings) && !is_id(column) {
        return Some(LIKELY_KEY);
    }
    if !is_id(column) {
        // Only the first column can be a key without a heading that says so. The more columns
        // follow it, the less the table looks like a list of edges.
        let may_be_key = is_first && !heading.is_empty() && Hint::of(heading) != Hint::Value;
        let by_width = width.saturating_sub(2).min(5) as f64;
        let by_heading = points(is_headed("name") || is_headed("title"), 2.0);
        return may_be_key.then_some(2.0 + by_width + by_heading);
    }
    Some(if names_table(heading, &table.name) == 2 {
        // As `route_id` in the table `routes`.
        11.0
    } else if is_headed("id") {
        9.0 + points(is_first, 1.0)
    } else if is_first {
        // In `user_id,movie_id,rating`, the first column may be unique by chance.
        LIKELY_KEY - points(width > 1 && is_id(1), 3.5)
    } else {
        4.0
    })
}

/// A way to read three columns in which the middle one is an end, and so not the label.
struct SideLayout {
    source: usize,
    target: usize,
    /// The column that is left, which holds a label or a property.
    side: usize,
    /// The points for how common such tables are.
    prior: f64,
}

const SIDE_LAYOUTS: [SideLayout; 2] = [
    SideLayout {
        source: 0,
        target: 1,
        side: 2,
        prior: 0.0,
    },
    SideLayout {
        source: 1,
        target: 2,
        side: 0,
        prior: -2.0,
    },
];

/// A reading other than `source,label,target` of three columns that have no header.
struct Alternative {
    scored: ScoredReading,
    /// Whether the values speak for it, and do not merely allow it.
    has_evidence: bool,
}

pub struct Scorer<'a> {
    pub table: &'a Survey,
}

impl Scorer<'_> {
    fn column(&self, place: usize) -> &Profile {
        &self.table.columns[place]
    }

    fn hint(&self, column: usize) -> Hint {
        Hint::of(self.table.heading(column))
    }

    /// Every reading that is worth a thought, in no order.
    pub fn readings(&self) -> Vec<ScoredReading> {
        let as_nodes = keys(self.table).first().map(|key| ScoredReading {
            reading: Reading::Nodes(Some(key.column)),
            score: key.score,
        });
        let mut readings = match self.table.columns.len() {
            0 | 1 => return Vec::new(),
            2 => {
                let as_nodes = as_nodes.filter(|_| self.second_describes_first());
                return vec![as_nodes.unwrap_or_else(|| self.edges_between(0, 1))];
            }
            3 if self.table.header.is_none() => self.three_without_header(),
            _ => self.edges_between_any_two(),
        };
        readings.extend(as_nodes);
        readings
    }

    /// Whether the second of two columns says something of the first, as in `id,name`.
    fn second_describes_first(&self) -> bool {
        if self.table.has_terms || matches!(self.hint(1), Hint::Id | Hint::Source | Hint::Target) {
            return false;
        }
        let first = self.column(0);
        let second = self.column(1);
        let is_id_and_name = self.hint(0) == Hint::Id
            && words(self.table.heading(1))
                .last()
                .is_some_and(|word| ["name", "label", "title", "description"].contains(&&word[..]));
        let are_alike =
            first.overlaps(second) || (first.look == Look::Integer && second.look == Look::Integer);
        let is_word_and_value = first.look == Look::Word && second.look != Look::Word;
        let is_plain_id = self.table.heading(0).eq_ignore_ascii_case("id");
        let is_a_lookup = is_of_a_lookup(&self.table.headings) && !first.overlaps(second);
        is_id_and_name || is_a_lookup || (!are_alike && (is_word_and_value || is_plain_id))
    }

    /// The points for two columns belonging together as the ends of edges.
    fn as_ends(&self, source: usize, target: usize) -> f64 {
        let by_headings = match (self.hint(source), self.hint(target)) {
            (Hint::Source, Hint::Target) => DIRECTED,
            _ if are_a_pair(self.table.heading(source), self.table.heading(target)) => 4.0,
            (Hint::Id, Hint::Id) => 2.0,
            _ => 0.0,
        };
        let source = self.column(source);
        let target = self.column(target);
        let for_overlap = match source.look {
            Look::Word => 5.0,
            Look::Integer => 3.0,
            _ => 0.0,
        };
        let are_words_alike =
            source.look == Look::Word && source.shape.is_some() && source.shape == target.shape;
        by_headings
            + points(source.overlaps(target), for_overlap)
            + points(source.look == target.look, 1.0)
            + points(are_words_alike, 1.5)
    }

    /// The points, zero or fewer, for `column` holding nodes.
    fn as_nodes(&self, column: usize) -> f64 {
        let profile = self.column(column);
        let has_many_gaps = 10 * profile.filled < 9 * profile.rows;
        points(profile.look.is_measure() && profile.rows > 0, -8.0)
            + points(matches!(self.hint(column), Hint::Value | Hint::Label), -5.0)
            + points(has_many_gaps, -3.0)
    }

    /// The points for two columns being ends that both hold nodes.
    fn as_linked_nodes(&self, source: usize, target: usize) -> f64 {
        self.as_ends(source, target) + self.as_nodes(source) + self.as_nodes(target)
    }

    /// The points for `column` holding the labels of edges from `source` to `target`.
    fn as_label(&self, column: usize, source: usize, target: usize) -> f64 {
        let label = self.column(column);
        let source = self.column(source);
        let target = self.column(target);
        let distinct = label.distinct();
        let by_look = match label.look {
            Look::Word if label.reads_as_labels => 1.0,
            Look::Word => -2.0 - points(target.look != Look::Word, 2.0),
            Look::Integer => -4.0,
            _ => -10.0,
        };
        let by_heading = match self.hint(column) {
            Hint::Label => 7.0,
            Hint::Value => -5.0,
            _ => 0.0,
        };
        // A graph has few labels, and uses each often.
        let are_few = label.rows >= 5
            && 2 * distinct <= label.rows
            && distinct <= source.distinct().max(target.distinct());
        let seldom_repeat = label.rows >= 20 && 2 * distinct > label.rows;
        let holds_nodes =
            label.look == Look::Word && (label.overlaps(source) || label.overlaps(target));
        // With 100 films between 50 people and 5 ratings, the films are an end and not labels.
        let outnumbers_an_end = label.rows >= 10
            && (3 * target.distinct() <= distinct
                || (source.distinct() > 1 && 5 * source.distinct() <= distinct));
        // Nor do many different labels all lead to numbers or dates.
        let many_lead_to_values =
            target.look != Look::Word && distinct > 8 && !source.overlaps(target);
        by_look
            + by_heading
            + points(are_few, 2.0)
            + points(seldom_repeat, -3.0)
            + points(holds_nodes, -5.0)
            + points(outnumbers_an_end || many_lead_to_values, -4.5)
    }

    /// Three columns as `source,label,target`, which starts with `prior` points. The target need
    /// not hold nodes, as in `ann,age,30`.
    fn triple(&self, prior: f64) -> ScoredReading {
        ScoredReading {
            reading: edges(0, Some(1), 2),
            score: prior + self.as_ends(0, 2) + self.as_nodes(0) + self.as_label(1, 0, 2),
        }
    }

    /// Whether `side`, the first or the last of three columns, can be the label of edges between
    /// the other two.
    fn may_be_label_beside(&self, side: usize) -> bool {
        let is_last = side == 2;
        let label = self.column(side);
        let middle = self.column(1);
        let far_end = self.column(if is_last { 0 } else { 2 });
        if label.distinct() >= middle.distinct() {
            return false;
        }
        match label.look {
            Look::Word => {
                let shares_values = label.shared_with(middle) + label.shared_with(far_end) > 0;
                // A first column with one value may well be the source of every edge.
                !shares_values && (is_last || label.distinct() > 1 || middle.overlaps(far_end))
            }
            // Labels that are numbered have no gaps.
            Look::Integer => {
                is_last
                    && label
                        .greatest
                        .is_some_and(|last| last <= label.distinct() as i64)
            }
            _ => false,
        }
    }

    fn three_without_header(&self) -> Vec<ScoredReading> {
        let alternatives = SIDE_LAYOUTS.iter().flat_map(|layout| {
            [
                self.with_label_beside(layout),
                self.with_property_beside(layout),
            ]
        });
        let mut readings = vec![self.triple(4.0)];
        let mut merely_possible = Vec::new();
        for alternative in alternatives.flatten() {
            match alternative.has_evidence {
                true => readings.push(alternative.scored),
                false => merely_possible.push(alternative.scored),
            }
        }
        if self.column(1).look.is_measure() {
            readings.push(self.edges_between(0, 2));
        }
        // A reading without evidence may tie with the best, so that the user is asked, but not win.
        let best = readings.iter().map(|it| it.score).fold(f64::MIN, f64::max);
        for mut scored in merely_possible {
            scored.score = scored.score.min(best);
            readings.push(scored);
        }
        readings
    }

    /// Three columns as `ann,bob,knows` or `knows,ann,bob`, if they can be.
    fn with_label_beside(&self, layout: &SideLayout) -> Option<Alternative> {
        let &SideLayout {
            source,
            target,
            side,
            prior,
        } = layout;
        if !self.may_be_label_beside(side) {
            return None;
        }
        let mut score = prior + self.as_linked_nodes(source, target);
        // Numbers get no points as labels: nothing tells a few weights from a few numbered labels.
        let is_numbered = self.column(side).look == Look::Integer;
        if !is_numbered {
            let is_better_worded =
                self.column(side).label_wording() > self.column(1).label_wording();
            score += self.as_label(side, source, target) + points(is_better_worded, 4.0);
        }
        Some(Alternative {
            scored: ScoredReading {
                reading: edges(source, Some(side), target),
                score,
            },
            has_evidence: is_numbered || self.column(source).overlaps(self.column(target)),
        })
    }

    /// Three columns as `ann,bob,0.5` or `2024-01-01,ann,bob`, if they can be.
    fn with_property_beside(&self, layout: &SideLayout) -> Option<Alternative> {
        let &SideLayout {
            source,
            target,
            side,
            prior,
        } = layout;
        let middle = self.column(1);
        let is_last = side == 2;
        let holds_values = match self.column(side).look {
            Look::Word => false,
            Look::Integer => is_last,
            _ => true,
        };
        let ends_overlap = self.column(source).overlaps(self.column(target));
        let middle_has_few_words = middle.look == Look::Word && middle.distinct() <= 4;
        // As in `ann age 30` above `bob age 41`.
        let is_plainly_a_triple =
            is_last && !ends_overlap && middle_has_few_words && middle.reads_as_labels;
        (holds_values && !is_plainly_a_triple).then(|| Alternative {
            scored: ScoredReading {
                reading: edges(source, None, target),
                score: prior + self.as_linked_nodes(source, target) + 0.5,
            },
            has_evidence: ends_overlap || !middle_has_few_words,
        })
    }

    /// Edges from the `left` column to the `right` one, unless their headings say the opposite.
    fn edges_between(&self, left: usize, right: usize) -> ScoredReading {
        let is_reversed = self.hint(left) == Hint::Target && self.hint(right) == Hint::Source;
        let (source, target) = if is_reversed {
            (right, left)
        } else {
            (left, right)
        };
        let are_the_first_two = left == 0 && right == 1;
        let for_first_two = if self.table.columns.len() == 3 {
            3.0
        } else {
            2.0
        };
        ScoredReading {
            reading: edges(source, self.label_column(source, target), target),
            score: self.as_linked_nodes(source, target) + points(are_the_first_two, for_first_two),
        }
    }

    /// The column with the labels of edges from `source` to `target`, if its heading or its place
    /// shows one.
    fn label_column(&self, source: usize, target: usize) -> Option<usize> {
        let width = self.table.columns.len();
        let mut candidates = (0..width)
            .filter(|&other| other != source && other != target)
            .filter(|&other| self.column(other).look == Look::Word);
        let is_shown_by_heading = |&column: &usize| {
            let Some(heading) = self.table.headings.get(column..=column) else {
                return false;
            };
            // Among more than three columns, a heading that only resembles a label's is too little.
            self.hint(column) == Hint::Label
                && (width == 3 || find(heading, LABELS).or(find(heading, &["kind"])).is_some())
                && self.column(column).filled == self.column(column).rows
        };
        let is_shown_by_place = |&column: &usize| {
            width == 3
                && column != 1
                && self.may_be_label_beside(column)
                && self.column(source).overlaps(self.column(target))
                && self.hint(column) == Hint::None
        };
        let by_heading = candidates.clone().find(is_shown_by_heading);
        by_heading.or_else(|| candidates.find(is_shown_by_place))
    }

    /// A reading for each pair of columns as the ends.
    fn edges_between_any_two(&self) -> Vec<ScoredReading> {
        let width = self.table.columns.len();
        // `--header` alone says nothing against the usual order.
        let triple_prior = if self.table.given.header.is_some() {
            6.0
        } else {
            1.0
        };
        let mut readings = Vec::new();
        for right in 0..width.min(TRIED_COLUMNS) {
            for left in 0..right {
                readings.push(match (width, left, right) {
                    (3, 0, 2) if self.may_be_label_between() => self.triple(triple_prior),
                    _ => self.edges_between(left, right),
                });
            }
        }
        readings
    }

    /// Whether the middle one of three columns can be the label.
    fn may_be_label_between(&self) -> bool {
        self.hint(0) != Hint::Target
            && (self.hint(1) == Hint::Label
                || (!self.column(1).look.is_measure() && self.hint(1) != Hint::Value))
    }
}
