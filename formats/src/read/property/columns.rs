//! The columns of a table of edges that hold properties. Under `from,to,km,service`, the row
//! `Basel,Bern,106,IC` is an edge with the record `{| km 106 ; service "IC" |}`.
//!
//! Every row of such a table is one record, so rows with the same ends stay parallel edges. An
//! empty field is a property that the record lacks.

use std::borrow::Cow;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use smallvec::SmallVec;
use wendb_value::Sort;
use wendb_value::encoding::{Parts, sort_of};

use super::values::Kind;
use super::zone::Zone;
use crate::Result;
use crate::read::{Edges, FileReport};

/// A text is cut to this many characters in a note.
const QUOTED_CHARS: usize = 40;

/// Rows with up to this many properties need no list on the heap.
const USUAL_PROPERTIES: usize = 8;

/// A column that holds a property of edges.
#[derive(Clone)]
pub struct PropertyColumn {
    /// Its place in a row, from zero.
    pub column: usize,
    pub heading: String,
    /// The property's name: the heading without its type.
    pub name: String,
    pub kind: Kind,
    /// The zone of the times that name none.
    pub zone: Option<Zone>,
    /// Whether a value that is not of `kind` makes a bad row. Otherwise it is kept as text.
    pub is_strict: bool,
}

impl PropertyColumn {
    /// The stored form of the value in a field that holds `text`.
    #[inline]
    fn value(&self, text: &str) -> Result<Vec<u8>> {
        let zone = self.zone.as_ref();
        if self.is_strict {
            return self.kind.literal_under(&self.heading, text, zone);
        }
        let literal = self.kind.literal_in(text, zone)?;
        Ok(literal.unwrap_or_else(|| Parts::String(text).encode()))
    }
}

/// What one column's values have been so far, on any thread.
#[derive(Default)]
struct Seen {
    /// A bit for each [`Sort`].
    sorts: AtomicU32,
    some_text: OnceLock<String>,
}

/// Makes the records of one file, and tells afterwards what they held.
pub struct RecordReader {
    columns: Vec<(PropertyColumn, Seen)>,
}

impl RecordReader {
    /// A column without a name is called `column4`, by its place, and a second `km` is `km_2`.
    pub fn new(mut columns: Vec<PropertyColumn>) -> RecordReader {
        let written: foldhash::HashSet<_> = columns.iter().map(|own| own.name.clone()).collect();
        let mut taken = foldhash::HashSet::default();
        for own in &mut columns {
            if !own.name.is_empty() && taken.insert(own.name.clone()) {
                continue;
            }
            let stem = match own.name.as_str() {
                "" => format!("column{}", own.column + 1),
                name => name.to_owned(),
            };
            own.name = stem.clone();
            for number in 2.. {
                if !written.contains(&own.name) && taken.insert(own.name.clone()) {
                    break;
                }
                own.name = format!("{stem}_{number}");
            }
        }
        let columns = columns.into_iter().map(|own| (own, Seen::default()));
        RecordReader {
            columns: columns.collect(),
        }
    }

    /// Adds an edge with the record in `fields`, or without one if no column holds a property.
    /// After an error in the row it has added nothing.
    #[inline]
    pub fn add(
        &self,
        source: &[u8],
        label: &str,
        target: &[u8],
        fields: &[Cow<str>],
        edges: &mut Edges,
    ) -> Result<()> {
        if self.columns.is_empty() {
            return edges.add(source, label, target);
        }
        let mut values = SmallVec::<[_; USUAL_PROPERTIES]>::new();
        for (own, seen) in &self.columns {
            if let Some(text) = fields.get(own.column).filter(|text| !text.is_empty()) {
                let value = own.value(text)?;
                seen.note(text, &value);
                values.push((own.name.as_str(), value));
            }
        }
        let record: SmallVec<[_; USUAL_PROPERTIES]> = values
            .iter()
            .map(|(name, value)| (*name, value.as_slice()))
            .collect();
        edges.add_record(source, label, target, &record)
    }

    /// Names the properties that the rows had, and warns of text where numbers seem to be meant.
    pub fn describe(&self, report: &mut FileReport) {
        let mut described = Vec::new();
        let mut doubts = Vec::new();
        for (own, seen) in &self.columns {
            let sorts = seen.sorts.load(Relaxed);
            if sorts == 0 {
                continue;
            }
            report.properties.push(own.name.clone());
            described.push(format!("`{}` ({})", own.name, in_words(sorts)));
            doubts.extend(
                seen.some_text
                    .get()
                    .and_then(|text| doubt(own, text, sorts)),
            );
        }
        if !described.is_empty() {
            let listed = described.join(", ");
            report.notes.push(format!("properties of edges: {listed}"));
        }
        report.notes.extend(doubts);
    }
}

impl Seen {
    #[inline]
    fn note(&self, text: &str, value: &[u8]) {
        let sort = 1 << sort_of(value);
        // Reading first keeps the threads from writing to one cache line for every row.
        if self.sorts.load(Relaxed) & sort == 0 {
            self.sorts.fetch_or(sort, Relaxed);
            if sort == Sort::String.bit() {
                let _ = self
                    .some_text
                    .set(text.chars().take(QUOTED_CHARS).collect());
            }
        }
    }
}

/// A note on the value `text`, which was read as text, if that may not be what was meant. The
/// column's values had these `sorts`.
fn doubt(column: &PropertyColumn, text: &str, sorts: u32) -> Option<String> {
    let PropertyColumn { name, heading, .. } = column;
    match column.kind {
        Kind::Text | Kind::Term { .. } => None,
        Kind::Inferred if sorts == Sort::String.bit() && !is_local_number_or_date(text) => None,
        Kind::Inferred => Some(format!(
            "`{text}` under `{name}` was read as text; numbers are written as 1234.5 and dates as \
             2024-01-31, and the heading `{name}:string` makes a whole column text"
        )),
        kind => Some(format!(
            "`{text}` under `{heading}` is not {kind}, so it and any like it were read as text"
        )),
    }
}

/// Whether `text` is like `1,5`, `1 200`, `$12` or `31/01/2024`, whose meaning depends on the place.
fn is_local_number_or_date(text: &str) -> bool {
    let is_mark = |c: char| !c.is_alphanumeric() && c != ':';
    text.contains(|c: char| c.is_ascii_digit())
        && text.contains(is_mark)
        && text.chars().all(|c| c.is_ascii_digit() || is_mark(c))
}

fn in_words(sorts: u32) -> String {
    let words = [
        (Sort::Integer.bit() | Sort::Decimal.bit(), "numbers"),
        (Sort::Date.bit(), "dates"),
        (Sort::Boolean.bit(), "Booleans"),
        (Sort::OtherLiteral.bit(), "times"),
        (Sort::String.bit(), "text"),
    ];
    let present = words.into_iter().filter(|(bits, _)| sorts & bits != 0);
    let present: Vec<_> = present.map(|(_, word)| word).collect();
    present.join(" and ")
}
