//! An answer as Arrow columns. A column's type depends on all its values, so it is gathered as text
//! and converted at the end, before any batch is handed over:
//!
//! | Its values are all | Its type |
//! |---|---|
//! | Integers that fit 64 bits | `int64` |
//! | Decimals, or those and integers | `decimal128` or `decimal256`, if the [`Layout`] allows one that holds them |
//! | Other numbers, not all of them integers, unless a float would change one more than the layout allows | `float64` |
//! | Booleans | `bool` |
//! | Dates | `date32` |
//! | Times with a date, all with an offset or all without | `timestamp[us]`, or `[ns]` if one needs that; in UTC if they have offsets |
//! | Lists | `large_list` of the type that this table gives all their items |
//! | Maps, relationships, or paths | `struct`, with a field for each key |
//! | Anything else, or a mixture | `large_string`, with the text of each |
//!
//! The text is gathered in batches, so that no buffer is copied as it grows.

mod column;
mod decimals;
mod nested;

use std::sync::Arc;

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchOptions};
use arrow_schema::{Field, Schema};
use wendb::TermKind;

use self::column::{Column, Texts};
pub use self::decimals::USUAL_DIGITS;
pub use self::nested::MOST_KEYS;
use crate::block::Block;

/// The rows of one batch. Ctrl-C is looked for between batches.
const ROWS_AT_ONCE: usize = 1 << 17;

/// The types that the reader of a stream wants.
#[derive(Clone, Copy)]
pub struct Layout {
    /// Whether text is `string_view`.
    pub as_views: bool,
    /// How many digits a decimal type may have: up to 38 in 128 bits and 76 in 256, or 0 for no such type.
    pub decimal_digits: u8,
    /// Whether decimals that get no such type become floats even if that rounds digits after the
    /// point. If not, they stay text.
    pub may_round: bool,
    /// How many fields a struct may have.
    pub most_keys: usize,
}

pub struct Columns {
    columns: Vec<Column>,
    /// The rows of each batch.
    sizes: Vec<usize>,
    layout: Layout,
}

/// An answer as Arrow has it.
pub struct Converted {
    pub stream: FFI_ArrowArrayStream,
    /// The names of the columns in which a decimal has lost digits.
    pub rounded: Vec<String>,
}

#[inline]
fn push_row<'a>(
    columns: &mut [Column],
    texts: &mut [Texts],
    cells: impl Iterator<Item = (TermKind, &'a str)>,
) {
    for ((column, texts), (kind, text)) in columns.iter_mut().zip(texts).zip(cells) {
        column.push(texts, kind, text);
    }
}

impl Columns {
    /// Begins with the rows of `first`, even if those are none.
    pub fn new(width: usize, first: &Block, layout: Layout) -> Columns {
        let mut columns = Columns {
            columns: vec![Column::default(); width],
            sizes: Vec::new(),
            layout,
        };
        let mut texts = columns.begin_batch(first.rows);
        (0..first.rows)
            .for_each(|row| push_row(&mut columns.columns, &mut texts, first.cells(row)));
        columns.end_batch(texts, first.rows);
        columns
    }

    fn begin_batch(&self, rows: usize) -> Vec<Texts> {
        self.columns
            .iter()
            .map(|_| Texts::new(self.layout.as_views, rows))
            .collect()
    }

    fn end_batch(&mut self, texts: Vec<Texts>, rows: usize) {
        self.columns
            .iter_mut()
            .zip(texts)
            .for_each(|(column, texts)| column.end_batch(texts));
        self.sizes.push(rows);
    }

    /// Adds a batch, and says whether `rows` may have more.
    pub fn read_batch(&mut self, rows: &mut wendb::Rows) -> wendb::Result<bool> {
        let mut texts = self.begin_batch(ROWS_AT_ONCE);
        let mut size = 0;
        while size < ROWS_AT_ONCE
            && let Some(row) = rows.next_texts()?
        {
            push_row(&mut self.columns, &mut texts, row.with_kinds());
            size += 1;
        }
        self.end_batch(texts, size);
        Ok(size == ROWS_AT_ONCE)
    }

    pub fn convert(self, names: &[String]) -> Converted {
        let columns = self.columns.into_iter();
        let columns = Vec::from_iter(columns.map(|column| column.into_typed(self.layout)));
        let named = || names.iter().zip(&columns);
        let fields = named().map(|(name, column)| Field::new(name, column.data_type(), true));
        let schema = Arc::new(Schema::new(Vec::from_iter(fields)));
        let batch = |(place, rows): (usize, usize)| {
            let arrays = columns
                .iter()
                .map(|column| column.batches[place].clone())
                .collect();
            RecordBatch::try_new_with_options(
                schema.clone(),
                arrays,
                &RecordBatchOptions::new().with_row_count(Some(rows)),
            )
        };
        let batches: Vec<_> = self.sizes.into_iter().enumerate().map(batch).collect();
        let rounded = named().filter(|(_, column)| column.is_rounded);
        Converted {
            stream: FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, schema))),
            rounded: rounded.map(|(name, _)| name.clone()).collect(),
        }
    }
}
