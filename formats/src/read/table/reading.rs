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
        let ends = [self.source, self.target];
        ends.contains(&end)
            .then(|| ends[usize::from(end == self.source)])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Edges(EdgeColumns),
    /// Each row is a node, named by this column or else by its line.
    Nodes(Option<usize>),
}

/// A reading, or the error that asks for one.
pub struct Verdict {
    pub reading: Result<Reading>,
    /// Whether other tables can change nothing about it.
    pub is_firm: bool,
}

pub fn edges(source: usize, label: Option<usize>, target: usize) -> Reading {
    Reading::Edges(EdgeColumns {
        source,
        label,
        target,
    })
}

/// What a `word` in Gephi's column of directions says, if it is one of those.
pub fn is_undirected(word: &str) -> Option<bool> {
    let words = [("directed", false), ("undirected", true), ("mutual", true)];
    words
        .iter()
        .find(|known| word.eq_ignore_ascii_case(known.0))
        .map(|known| known.1)
}

/// The column of Gephi's that says `Directed` or `Undirected`.
pub fn direction_column(table: &Survey) -> Option<usize> {
    let body = table.body();
    find(&table.headings, &["type"]).filter(|&column| {
        let fields = body.iter().filter_map(|row| row.fields.get(column));
        2 * fields
            .filter(|field| is_undirected(field).is_some())
            .count()
            > body.len()
    })
}

/// The column that `--id` names in `table`, as `COLUMN` or as `TABLE.COLUMN`.
pub fn given_column(given: &str, table: &Survey) -> Option<usize> {
    let called = |name| column_called(name, &table.headings, table.columns.len());
    let qualified = given
        .strip_prefix(&table.name)
        .and_then(|it| it.strip_prefix('.'));
    called(given).or_else(|| called(qualified?))
}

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
    let mut scored = Scorer { table, options }.readings();
    scored.sort_by(|a, b| b.1.total_cmp(&a.1));
    let best = scored.first().map_or(0.0, |best| best.1);
    scored.retain(|&(_, score)| score > best - MARGIN);
    // Without a header, a wide table has too many readings for any evidence to settle.
    let is_open = table.header.is_none() && table.columns.len() > 3;
    let reading = match scored[..] {
        [(only, _)] if !is_open => Ok(only),
        _ => Err(super::question::ask(table, scored.iter().map(|it| it.0))),
    };
    let is_directed = matches!(reading, Ok(Reading::Edges(_))) && best >= DIRECTED;
    Verdict {
        reading,
        is_firm: table.header.is_none() || is_directed,
    }
}

fn by_known_headings(table: &Survey) -> Option<Reading> {
    let headings = &table.headings;
    let (source, target) = (find(headings, SOURCES)?, find(headings, TARGETS)?);
    // `id,name,start,end` is about times.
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
