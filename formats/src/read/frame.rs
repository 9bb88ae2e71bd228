//! A table of typed columns, or *frame*: a Parquet file, or a data frame that a program holds.
//!
//! Each column has one type, and each of its fields is missing, a [value](TableValue), or a list of
//! values. A value is held as its lexical form, since that is what a literal stores. Nothing is
//! guessed about a type, and no field is quoted or split.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::fmt::{Display, Write};
use std::path::PathBuf;

use wendb_value::TermKind;

use super::input::STDIN;
use super::property::Kind;
use super::table::row::Row;
use super::table_value::{Notation, TableValue};
use crate::{Error, Result};

/// One column of a table for `Database::load_table`.
#[derive(Clone, Debug)]
pub struct TableColumn {
    pub(super) heading: String,
    pub(super) kind: Kind,
    pub(super) is_list: bool,
    note: Option<String>,
}

impl TableColumn {
    /// A column whose values are literals of this `kind`, unless it turns out to hold nodes or
    /// labels. [`TermKind::Other`] makes each value what it looks like.
    pub fn new(heading: impl Into<String>, kind: TermKind) -> TableColumn {
        let kind = match kind {
            TermKind::Integer => Kind::Integer,
            TermKind::Double => Kind::Double,
            TermKind::Boolean => Kind::Boolean,
            TermKind::Date | TermKind::DateTime => Kind::Date,
            TermKind::Time => Kind::Time,
            TermKind::Decimal | TermKind::Other => Kind::Inferred,
            _ => Kind::Text,
        };
        TableColumn::of_kind(heading, kind)
    }

    pub(super) fn of_kind(heading: impl Into<String>, kind: Kind) -> TableColumn {
        TableColumn {
            heading: heading.into(),
            kind,
            is_list: false,
            note: None,
        }
    }

    /// A column of lengths of time, which become `xsd:dayTimeDuration`s. Its fields come from
    /// [`TableFields::push_duration`], or are text such as `PT1H30M`.
    pub fn of_durations(heading: impl Into<String>) -> TableColumn {
        TableColumn::of_kind(heading, Kind::DayTimeDuration)
    }

    /// A column of lengths of time that may have months, which become `xsd:duration`s. Its fields
    /// are [`TableValue::Interval`]s, or text such as `P1Y2M`.
    pub fn of_intervals(heading: impl Into<String>) -> TableColumn {
        TableColumn::of_kind(heading, Kind::Duration)
    }

    /// Has the load's report say `note`, for example that the values were converted.
    pub fn with_note(self, note: impl Into<String>) -> TableColumn {
        TableColumn {
            note: Some(note.into()),
            ..self
        }
    }

    /// Makes each of its fields a list. That comes from [`TableFields::push_list`], or is text with
    /// `;` between the values and `\;` for one inside a value.
    pub fn of_lists(self) -> TableColumn {
        TableColumn {
            is_list: true,
            ..self
        }
    }
}

/// The fields of one column.
#[derive(Clone, Debug, Default)]
pub struct TableFields {
    /// The text of all fields, and where each ends.
    text: String,
    ends: Vec<usize>,
    /// The items of each row, as far as the last row that is a list.
    lists: Vec<Vec<String>>,
    notation: Notation,
}

impl TableFields {
    #[cfg(feature = "parquet")]
    pub(super) fn in_notation(notation: Notation) -> TableFields {
        TableFields {
            notation,
            ..TableFields::default()
        }
    }

    /// Adds the field of the next row. An empty one is a missing value.
    #[inline]
    pub fn push(&mut self, text: &str) {
        self.text.push_str(text);
        self.ends.push(self.text.len());
    }

    /// [`push`](Self::push) for a number, a time or any other typed value.
    #[inline]
    pub fn push_value(&mut self, value: TableValue) {
        _ = self.notation.write(value, &mut self.text);
        self.ends.push(self.text.len());
    }

    /// [`push`](Self::push) for a value that is yet to be written out.
    #[inline]
    pub fn push_display(&mut self, value: impl Display) {
        _ = write!(self.text, "{value}");
        self.ends.push(self.text.len());
    }

    /// [`push`](Self::push) for a length of time.
    pub fn push_duration(&mut self, nanoseconds: i128) {
        self.push_value(TableValue::Duration { nanoseconds });
    }

    /// [`push`](Self::push) for a list, whose items stay apart whatever they hold. Where only one
    /// value fits, as in the record of an edge, it is their text with `;` between them.
    pub fn push_list(&mut self, items: impl IntoIterator<Item = impl Into<String>>) {
        let items: Vec<String> = items.into_iter().map(Into::into).collect();
        self.lists.resize(self.ends.len(), Vec::new());
        let escaped = Vec::from_iter(items.iter().map(|item| item.replace(';', "\\;")));
        self.push(&escaped.join(";"));
        self.lists.push(items);
    }

    /// The field of `row`, which is empty past the last one.
    #[inline]
    pub fn get(&self, row: usize) -> &str {
        let start = row.checked_sub(1).and_then(|before| self.ends.get(before));
        self.ends
            .get(row)
            .map_or("", |&end| &self.text[start.copied().unwrap_or(0)..end])
    }

    /// The items of `row`. There are none unless it was [given as a list](Self::push_list).
    pub(super) fn items(&self, row: usize) -> &[String] {
        self.lists.get(row).map_or(&[], Vec::as_slice)
    }
}

/// Some consecutive rows of a table. Ten thousand or so are a good number, since each part is read
/// by one thread.
pub trait TablePart: Send {
    /// How many rows it has.
    fn rows(&self) -> usize;

    /// Gives `fields` one field for each row.
    fn write_column(&self, column: usize, fields: &mut TableFields);
}

/// Some consecutive rows of a [`Frame`].
pub struct Part {
    /// The line of each row, by which messages refer to it. The header counts as the first.
    pub lines: Vec<u64>,
    pub columns: Columns,
}

pub enum Columns {
    #[cfg(feature = "parquet")]
    Ready(Vec<TableFields>),
    /// The program that holds them writes them out, on whichever thread takes the part.
    Held {
        part: Box<dyn TablePart>,
        width: usize,
    },
}

impl Part {
    /// Gives `visit` each row that has a value, and its line.
    pub fn for_each_row<E>(
        &self,
        mut visit: impl FnMut(Row, u64) -> Result<(), E>,
    ) -> Result<(), E> {
        let columns: Cow<[TableFields]> = match &self.columns {
            #[cfg(feature = "parquet")]
            Columns::Ready(columns) => columns.into(),
            Columns::Held { part, width } => {
                let mut columns = vec![TableFields::default(); *width];
                for (column, fields) in columns.iter_mut().enumerate() {
                    part.write_column(column, fields);
                }
                columns.into()
            }
        };
        let mut fields: Vec<Cow<str>> = Vec::new();
        for (place, &line) in self.lines.iter().enumerate() {
            fields.clear();
            fields.extend(columns.iter().map(|column| column.get(place).into()));
            while fields.pop_if(|last| last.is_empty()).is_some() {}
            if !fields.is_empty() {
                visit(Row::typed(&fields, &columns, place), line)?;
            }
        }
        Ok(())
    }
}

/// A table of typed columns, whose rows are read a part at a time.
pub struct Frame {
    pub(super) path: PathBuf,
    /// What the report calls it.
    pub(super) description: &'static str,
    pub(super) compression: Option<&'static str>,
    /// Whether it is Parquet that wendb [exported](super::exported).
    pub(super) is_export: bool,
    pub(super) columns: Vec<TableColumn>,
    /// What the report is to say of how it was read.
    pub(super) notes: Vec<String>,
    /// The parts that have been [looked at](Self::peek), and those after them.
    peeked: VecDeque<Part>,
    rest: Box<dyn Iterator<Item = Result<Part>> + Send>,
}

impl Frame {
    pub(super) fn new(
        path: PathBuf,
        description: &'static str,
        columns: Vec<TableColumn>,
        parts: impl Iterator<Item = Result<Part>> + Send + 'static,
    ) -> Frame {
        Frame {
            path,
            description,
            compression: None,
            is_export: false,
            notes: columns.iter().filter_map(|it| it.note.clone()).collect(),
            columns,
            peeked: VecDeque::new(),
            rest: Box::new(parts.fuse()),
        }
    }

    /// A table that a program holds.
    pub fn in_memory(
        columns: &[TableColumn],
        parts: impl Iterator<Item = Result<Box<dyn TablePart>, String>> + Send + 'static,
    ) -> Frame {
        let width = columns.len();
        let mut lines = 2..;
        let numbered = parts.map(move |part| match part {
            Ok(part) => Ok(Part {
                lines: lines.by_ref().take(part.rows()).collect(),
                columns: Columns::Held { part, width },
            }),
            Err(cause) => Err(Error::input(format_args!(
                "the table cannot be read: {cause}"
            ))),
        });
        Frame::new(STDIN.into(), "in memory", columns.to_vec(), numbered)
    }

    pub(super) fn next_part(&mut self) -> Result<Option<Part>> {
        let peeked = self.peeked.pop_front().map(Ok);
        peeked.or_else(|| self.rest.next()).transpose()
    }

    /// What `look` makes of the first part, if that can be read. It must be the first call that
    /// reads, and the others then go on as if it had not been made.
    pub(super) fn look_at_start<T>(&mut self, look: impl FnOnce(&Part) -> T) -> Option<T> {
        let first = self.rest.next()?;
        let seen = first.as_ref().ok().map(look);
        let rest = std::mem::replace(&mut self.rest, Box::new(std::iter::empty()));
        self.rest = Box::new(std::iter::once(first).chain(rest));
        seen
    }

    /// Looks one part further ahead. That part is still to come from
    /// [`next_part`](Self::next_part).
    pub(super) fn peek_further(&mut self) -> Result<Option<&Part>> {
        let Some(part) = self.rest.next() else {
            return Ok(None);
        };
        self.peeked.push_back(part?);
        Ok(self.peeked.back())
    }
}
