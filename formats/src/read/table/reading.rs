//! What the rows of a table are: edges between which columns, or nodes named by which.
//!
//! Well-known headings settle that. Otherwise each possible *reading* gets a [score](super::scores).
//! If no reading is [`MARGIN`] ahead of the next, the load stops and shows both.

use super::headings::{Hint, LABELS, SOURCES, TARGETS, column_called, find};
use super::profile::Look;
use super::scores::{DIRECTED, Scorer, keys};
use super::survey::Survey;
use crate::Result;
use crate::read::ReadOptions;

/// How many points the best reading must be ahead of every other.
const MARGIN: f64 = 2.5;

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
    let column = find(&table.headings, &["type"])?;
    let body = table.body();
    let fields = body.iter().filter_map(|row| row.fields.get(column));
    let directions = fields.filter_map(|field| is_undirected(field)).count();
    (2 * directions > body.len()).then_some(column)
}

/// The column that `--id` names in `table`, as `COLUMN` or as `TABLE.COLUMN`.
pub fn given_column(given: &str, table: &Survey) -> Option<usize> {
    let called = |name| column_called(name, &table.headings, table.columns.len());
    let qualified = given
        .strip_prefix(&table.name)
        .and_then(|it| it.strip_prefix('.'));
    called(given).or_else(|| called(qualified?))
}

/// Chooses a reading by the user's options, or else by well-known headings, or else by scores.
pub fn judge(table: &Survey, options: &ReadOptions) -> Verdict {
    let firm = |reading| Verdict {
        reading,
        is_firm: true,
    };
    if let Some(key) = options.ids.iter().find_map(|id| given_column(id, table)) {
        return firm(Ok(Reading::Nodes(Some(key))));
    }
    if let Some(roles) = &options.columns {
        return firm(super::edge_list::given_columns(roles).map(Reading::Edges));
    }
    if table.konect.is_some() {
        return firm(Ok(edges(0, None, 1)));
    }
    if let Some(reading) = by_known_headings(table) {
        return firm(Ok(reading));
    }
    by_scores(table, options)
}

fn by_scores(table: &Survey, options: &ReadOptions) -> Verdict {
    let mut contenders = Scorer { table, options }.readings();
    contenders.sort_by(|a, b| b.score.total_cmp(&a.score));
    let best = contenders.first().map_or(0.0, |best| best.score);
    contenders.retain(|contender| contender.score > best - MARGIN);
    // Without a header, a wide table has too many readings for any evidence to settle.
    let must_ask = table.header.is_none() && table.columns.len() > 3;
    let reading = match contenders[..] {
        [only] if !must_ask => Ok(only.reading),
        _ => Err(super::question::ask(
            table,
            contenders.iter().map(|it| it.reading),
        )),
    };
    let is_directed = matches!(reading, Ok(Reading::Edges(_))) && best >= DIRECTED;
    Verdict {
        reading,
        is_firm: table.header.is_none() || is_directed,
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
