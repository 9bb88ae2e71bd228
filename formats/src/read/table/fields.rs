//! Reading the fields of one column, and telling afterwards what was odd about them.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use wendb_value::Sort;
use wendb_value::encoding::sort_of;

use super::layout::ColumnLayout;
use super::row::Row;
use crate::Result;
use crate::read::FileReport;
use crate::read::plan::Role;
use crate::read::property::{Cell, Kind};

/// A text is cut to this many characters in a note.
const QUOTED_CHARS: usize = 40;

/// Counts some fields, on any thread, and keeps one as an example.
#[derive(Default)]
struct Tally {
    count: AtomicU64,
    example: OnceLock<String>,
}

impl Tally {
    fn add(&self, text: &str) {
        self.count.fetch_add(1, Relaxed);
        self.example
            .get_or_init(|| text.chars().take(QUOTED_CHARS).collect());
    }

    /// The example, and how many there were.
    fn result(&self) -> Option<(&str, u64)> {
        Some((self.example.get()?, self.count.load(Relaxed)))
    }
}

pub struct ColumnReader<'a> {
    pub layout: &'a ColumnLayout,
    /// A bit for each [`Sort`] among its values.
    sorts: AtomicU32,
    nulls: Tally,
    respelled: Tally,
    misfits: Tally,
}

impl<'a> ColumnReader<'a> {
    pub fn new(layout: &'a ColumnLayout) -> Self {
        ColumnReader {
            layout,
            sorts: AtomicU32::new(0),
            nulls: Tally::default(),
            respelled: Tally::default(),
            misfits: Tally::default(),
        }
    }

    #[inline]
    pub fn field<'r>(&self, row: Row<'r>) -> &'r str {
        row.field(self.layout.place)
    }

    /// The key that `text` holds, unless it stands for none.
    #[inline]
    pub fn key<'t>(&self, text: &'t str) -> Option<&'t str> {
        let key = self.layout.values.key(text);
        match key {
            None => self.nulls.add(text),
            Some(key) if key.len() < text.len() => self.respelled.add(text),
            Some(_) => {}
        }
        key
    }

    /// The stored form of the value or the linked node that `text` holds, if it holds one.
    #[inline]
    pub fn value(&self, text: &str) -> Result<Option<Vec<u8>>> {
        let ColumnLayout {
            heading,
            name,
            values,
            prefix,
            ..
        } = self.layout;
        if text.is_empty() {
            return Ok(None);
        }
        if (self.layout.role == Role::Link || self.layout.to.is_some())
            && !matches!(values.kind, Kind::Term { .. })
        {
            return Ok(self
                .key(text)
                .map(|key| [prefix, key].concat().into_bytes()));
        }
        let value = match values.cell(if heading.is_empty() { name } else { heading }, text)? {
            Cell::Value(value) => value,
            Cell::Null => {
                self.nulls.add(text);
                return Ok(None);
            }
            Cell::Respelled(value) => {
                self.respelled.add(text);
                value
            }
            Cell::Misfit(value) => {
                self.misfits.add(text);
                value
            }
        };
        let sort = 1 << sort_of(&value);
        // Reading first keeps the threads from writing to one cache line for every row.
        if self.sorts.load(Relaxed) & sort == 0 {
            self.sorts.fetch_or(sort, Relaxed);
        }
        Ok(Some(value))
    }

    /// What its values were, such as "numbers and text". `None` if it had none.
    pub fn contents(&self) -> Option<String> {
        let sorts = Some(self.sorts.load(Relaxed)).filter(|&sorts| sorts != 0)?;
        let words = [
            (Sort::Integer.bit() | Sort::Decimal.bit(), "numbers"),
            (Sort::Date.bit(), "dates"),
            (Sort::Boolean.bit(), "Booleans"),
            (Sort::OtherLiteral.bit(), "times"),
            (Sort::String.bit(), "text"),
        ];
        let present = words.into_iter().filter(|(bits, _)| sorts & bits != 0);
        let contents = Vec::from_iter(present.map(|(_, word)| word)).join(" and ");
        Some(match self.layout.values.spelling {
            spelling if spelling.is_usual() => contents,
            spelling => format!("{contents}, written as {}", spelling.example()),
        })
    }

    pub fn describe(&self, report: &mut FileReport) {
        let (called, kind) = (self.layout.called(), self.layout.values.kind);
        if let Some((word, count)) = self.nulls.result() {
            report.notes.push(match self.layout.role {
                Role::Source | Role::Target => format!("rows that gave no edge, since `{word}` under `{called}` stands for no value: {count}"),
                _ => format!("fields under `{called}` that stand for no value, such as `{word}`: {count}"),
            });
        }
        if let Some((text, count)) = self.respelled.result() {
            report.notes.push(format!(
                "fields under `{called}` that were read as {kind}, such as `{text}`: {count}"
            ));
        }
        if let Some((text, count)) = self.misfits.result() {
            report.close_call(format_args!(
                "`{text}` under `{called}` is not {kind}, so it and any like it were read as text: {count}; \
                 `--null` makes a word stand for no value, and `type = \"text\"` in a plan makes the whole column text"
            ));
        }
    }
}
