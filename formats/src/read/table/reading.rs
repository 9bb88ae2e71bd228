//! What the rows of a table are: edges between which columns, or nodes named by which.
//!
//! Well-known headings settle that. Otherwise each possible *reading* gets a [score](super::scores).
//! If no reading is [`MARGIN`] ahead of the next, the load stops and shows both.

use super::headings::{Hint, LABELS, SOURCES, TARGETS, find};
use super::profile::Look;
use super::question::{ask, offer};
use super::scores::{DIRECTED, Scorer, keys};
use super::survey::Survey;
use crate::Result;
use crate::read::plan::{Role, Rows};

/// How many points the best reading must be ahead of every other.
const MARGIN: f64 = 2.5;

/// With a lead of less than this, it is a close call.
const SURE_MARGIN: f64 = 4.0;

/// The columns of a row that make its edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EdgeColumns {
    pub source: usize,
    pub label: Option<usize>,
    pub target: usize,
}

impl EdgeColumns {
    /// The end that `end` is not, if it is one.
    pub fn other_end(self, end: usize) -> Option<usize> {
        if end == self.source {
            Some(self.target)
        } else {
            (end == self.target).then_some(self.source)
        }
    }
}

/// One way to understand the rows of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// Each row is an edge.
    Edges(EdgeColumns),
    /// Each row is a node, named by this column or else by its line.
    Nodes(Option<usize>),
}

/// A reading, or the error that asks for one.
pub struct Verdict {
    pub reading: Result<Reading>,
    /// Whether it stands whatever the other tables of the load turn out to hold.
    pub is_firm: bool,
    /// Which other reading came near, and the flag for it.
    pub close_call: Option<String>,
}

impl Verdict {
    pub fn firm(reading: Reading) -> Verdict {
        Verdict {
            reading: Ok(reading),
            is_firm: true,
            close_call: None,
        }
    }
}

pub fn edges(source: usize, label: Option<usize>, target: usize) -> Reading {
    Reading::Edges(EdgeColumns {
        source,
        label,
        target,
    })
}

/// Whether `word` says that an edge is undirected, or `None` if it is no word for a direction.
pub fn is_undirected(word: &str) -> Option<bool> {
    let is = |known: &str| word.eq_ignore_ascii_case(known);
    if is("undirected") || is("mutual") {
        Some(true)
    } else {
        is("directed").then_some(false)
    }
}

/// The column `Type` of the program Gephi, in which most rows say `Directed` or `Undirected`.
pub fn direction_column(table: &Survey) -> Option<usize> {
    let column =
        find(&table.headings, &["type"]).filter(|&it| table.given_columns[it].role.is_none())?;
    let body = table.body();
    let fields = body.iter().filter_map(|row| row.fields.get(column));
    let directions = fields.filter_map(|field| is_undirected(field)).count();
    (2 * directions > body.len()).then_some(column)
}

/// Whether `reading` gives each column the role that the user has given it, if any.
fn obeys(reading: Reading, table: &Survey) -> bool {
    let Reading::Edges(EdgeColumns {
        source,
        label,
        target,
    }) = reading
    else {
        let has_ends = table
            .given_columns
            .iter()
            .any(|it| matches!(it.role, Some(Role::Source | Role::Target)));
        return table.given.rows != Some(Rows::Edges) && !has_ends;
    };
    table
        .given_columns
        .iter()
        .enumerate()
        .all(|(place, given)| match given.role {
            Some(Role::Source) => place == source,
            Some(Role::Target) => place == target,
            Some(Role::Label) => Some(place) == label,
            None | Some(Role::Link) => true,
            Some(_) => place != source && place != target,
        })
}

/// Chooses a reading by what the user has said, or else by well-known headings, or else by scores.
pub fn judge(table: &Survey) -> Verdict {
    let given = |role| {
        table
            .given_columns
            .iter()
            .position(|it| it.role == Some(role))
    };
    if given(Role::Key).is_some() || table.given.rows == Some(Rows::Nodes) {
        let mut open = keys(table).into_iter().map(|key| key.column);
        let best = || open.find(|&column| table.given_columns[column].role.is_none());
        return Verdict::firm(Reading::Nodes(given(Role::Key).or_else(best)));
    }
    if let (Some(source), Some(target)) = (given(Role::Source), given(Role::Target)) {
        let is_open = |&column: &usize| table.given_columns[column].role.is_none();
        let label = given(Role::Label).or_else(|| find(&table.headings, LABELS).filter(is_open));
        return Verdict::firm(edges(
            source,
            label.filter(|&it| Some(it) != direction_column(table)),
            target,
        ));
    }
    if table.konect.is_some() {
        return Verdict::firm(edges(0, None, 1));
    }
    let known = by_known_headings(table).filter(|&reading| obeys(reading, table));
    known.map_or_else(|| by_scores(table), Verdict::firm)
}

fn by_scores(table: &Survey) -> Verdict {
    let mut readings = Scorer { table }.readings();
    readings.retain(|it| obeys(it.reading, table));
    readings.sort_by(|a, b| b.score.total_cmp(&a.score));
    let best = readings.first().map_or(0.0, |best| best.score);
    let within = |margin: f64| {
        readings
            .iter()
            .filter(move |it| it.score > best - margin)
            .map(|it| it.reading)
    };
    // Without a header, a wide table has too many readings for any evidence to settle.
    let must_ask = table.header.is_none() && table.columns.len() > 3;
    let reading = match Vec::from_iter(within(MARGIN))[..] {
        [only] if !must_ask => Ok(only),
        _ => Err(ask(table, within(MARGIN))),
    };
    let is_directed = matches!(reading, Ok(Reading::Edges(_))) && best >= DIRECTED;
    Verdict {
        reading,
        is_firm: table.header.is_none() || is_directed || table.given.rows.is_some(),
        close_call: within(SURE_MARGIN).nth(1).map(|next| {
            format!(
                "its columns could be read otherwise: {}",
                offer(table, next)
            )
        }),
    }
}

/// The edges that headings such as `source,target` or `from,to` describe.
fn by_known_headings(table: &Survey) -> Option<Reading> {
    let headings = &table.headings;
    let source = find(headings, SOURCES)?;
    let target = find(headings, TARGETS)?;
    // In `id,name,start,end`, the last two columns hold times and not nodes.
    let is_measure = |end: usize| {
        !matches!(
            table.columns[end].look,
            Look::Word | Look::Integer | Look::Missing
        )
    };
    if headings.len() > 3 && is_measure(source) && is_measure(target) && !keys(table).is_empty() {
        return None;
    }
    let direction = direction_column(table);
    let mut label = find(headings, LABELS).filter(|&column| Some(column) != direction);
    // A column between the source and the target is the label, unless it measures something.
    if headings.len() == 3 && source.abs_diff(target) == 2 && direction.is_none() {
        let measures = match table.columns[1].look {
            Look::Word | Look::Missing => false,
            Look::Integer => Hint::of(&headings[1]) == Hint::Value,
            _ => true,
        };
        label = label.or((!measures).then_some(1));
    }
    Some(edges(source, label, target))
}
