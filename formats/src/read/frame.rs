//! A table that a program holds in memory, such as a data frame. Its first rows are written out as
//! CSV, so that its columns are worked out as a file's are. The rows themselves need no parsing.

use std::fmt::{Display, Write};

use wendb_value::TermKind;

use super::property::{Kind, StoredColumn};
use super::table::records::push_csv_row;
use crate::{Error, Result};

/// The columns are judged by this much text.
const SAMPLE_BYTES: usize = 1 << 20;

/// One column of a table for `Database::load_table`.
#[derive(Clone, Debug)]
pub struct TableColumn {
    heading: String,
    kind: TermKind,
    is_list: bool,
}

impl TableColumn {
    /// A column whose values are literals of this `kind`, unless it turns out to hold nodes or labels.
    /// [`TermKind::Other`] makes each value what it looks like.
    pub fn new(heading: impl Into<String>, kind: TermKind) -> TableColumn {
        TableColumn {
            heading: heading.into(),
            kind,
            is_list: false,
        }
    }

    /// Makes each of its fields a list, with `;` between the values and `\;` for one inside a value.
    pub fn of_lists(self) -> TableColumn {
        TableColumn {
            is_list: true,
            ..self
        }
    }

    pub(super) fn stored(&self) -> StoredColumn {
        let kind = match self.kind {
            TermKind::Integer => Kind::Integer,
            TermKind::Double => Kind::Double,
            TermKind::Boolean => Kind::Boolean,
            TermKind::Date | TermKind::DateTime => Kind::Date,
            TermKind::Time => Kind::Time,
            TermKind::Decimal | TermKind::Other => Kind::Inferred,
            _ => Kind::Text,
        };
        StoredColumn {
            kind,
            is_list: self.is_list,
        }
    }
}

/// The fields of one column, as text.
#[derive(Debug, Default)]
pub struct TableFields {
    text: String,
    ends: Vec<usize>,
}

impl TableFields {
    /// Adds the field of the next row. An empty one is a missing value.
    #[inline]
    pub fn push(&mut self, text: &str) {
        self.text.push_str(text);
        self.ends.push(self.text.len());
    }

    /// [`push`](Self::push) for a value that is yet to be written out.
    #[inline]
    pub fn push_display(&mut self, value: impl Display) {
        _ = write!(self.text, "{value}");
        self.ends.push(self.text.len());
    }

    /// The field of `row`, which is empty past the last one.
    #[inline]
    pub fn get(&self, row: usize) -> &str {
        let start = row.checked_sub(1).and_then(|before| self.ends.get(before));
        self.ends
            .get(row)
            .map_or("", |&end| &self.text[start.copied().unwrap_or(0)..end])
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

pub fn columns_of(part: &dyn TablePart, width: usize) -> Vec<TableFields> {
    let column = |column| {
        let mut fields = TableFields::default();
        part.write_column(column, &mut fields);
        fields
    };
    (0..width).map(column).collect()
}

pub type Parts = Box<dyn Iterator<Item = Result<Box<dyn TablePart>, String>> + Send>;

/// A table in memory.
pub struct Frame {
    /// From the left.
    pub columns: Vec<TableColumn>,
    /// Its rows.
    pub parts: Parts,
}

impl Frame {
    pub(crate) fn next_part(&mut self) -> Result<Option<Box<dyn TablePart>>> {
        let failed = |cause| Error::input(format_args!("the table cannot be read: {cause}"));
        self.parts.next().transpose().map_err(failed)
    }

    /// Its header and its first rows as CSV. Those rows are still to come from it afterwards.
    pub(crate) fn sample(&mut self) -> Result<String> {
        let mut text = String::new();
        push_csv_row(&mut text, self.columns.iter().map(|column| &column.heading));
        let mut taken = Vec::new();
        while text.len() < SAMPLE_BYTES
            && let Some(part) = self.next_part()?
        {
            let columns = columns_of(&*part, self.columns.len());
            for row in 0..part.rows() {
                if text.len() < SAMPLE_BYTES {
                    push_csv_row(&mut text, columns.iter().map(|column| column.get(row)));
                }
            }
            taken.push(Ok(part));
        }
        let rest = std::mem::replace(&mut self.parts, Box::new(std::iter::empty()));
        self.parts = Box::new(taken.into_iter().chain(rest));
        Ok(text)
    }
}
