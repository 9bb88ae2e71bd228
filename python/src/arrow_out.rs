//! An answer as Arrow columns. A column's type depends on all its values, so it is gathered as text
//! and converted at the end:
//!
//! | Its values are all | Its type |
//! |---|---|
//! | Integers that fit 64 bits | `int64` |
//! | Numbers, not all of them integers, unless a float would change the whole part of one | `float64` |
//! | Booleans | `bool` |
//! | Dates | `date32` |
//! | Times with a date, all with an offset or all without | `timestamp[us]`, or `[ns]` if one needs that; in UTC if they have offsets |
//! | Anything else, or a mixture | `large_string`, with the text of each |
//!
//! The text is gathered in batches, so that no buffer is copied as it grows.

use std::sync::Arc;

use arrow_array::builder::{LargeStringBuilder, StringViewBuilder};
use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::types::{ArrowTimestampType, TimestampMicrosecondType, TimestampNanosecondType};
use arrow_array::{
    Array, ArrayRef, BooleanArray, Date32Array, Float64Array, Int64Array, PrimitiveArray,
    RecordBatch, RecordBatchIterator, RecordBatchOptions,
};
use arrow_schema::{Field, Schema};
use jiff::civil::Date;
use jiff::tz::Offset;
use wendb::TermKind;

use crate::block::Block;
use crate::values::{boolean, date, moment};

/// The rows of one batch. Ctrl-C is looked for between batches.
const ROWS_AT_ONCE: usize = 1 << 17;

const fn bit(kind: TermKind) -> u32 {
    1 << kind as u32
}

/// The text of one column of the batch in hand.
enum Texts {
    /// What every reader of Arrow can work with.
    Plain(LargeStringBuilder),
    /// What Polars holds, and so takes without a copy.
    Views(StringViewBuilder),
}

impl Texts {
    fn new(as_views: bool, rows: usize) -> Texts {
        match as_views {
            true => Texts::Views(StringViewBuilder::with_capacity(rows)),
            false => Texts::Plain(LargeStringBuilder::with_capacity(rows, 16 * rows)),
        }
    }

    #[inline]
    fn push(&mut self, text: Option<&str>) {
        match self {
            Texts::Plain(builder) => builder.append_option(text),
            Texts::Views(builder) => builder.append_option(text),
        }
    }

    fn finish(self) -> ArrayRef {
        match self {
            Texts::Plain(mut builder) => Arc::new(builder.finish()),
            Texts::Views(mut builder) => Arc::new(builder.finish()),
        }
    }
}

fn texts_of(array: &ArrayRef) -> Box<dyn Iterator<Item = Option<&str>> + '_> {
    match array.as_string_view_opt() {
        Some(views) => Box::new(views.iter()),
        None => Box::new(array.as_string::<i64>().iter()),
    }
}

#[derive(Clone, Default)]
struct Column {
    batches: Vec<ArrayRef>,
    /// A [`bit`] for each kind among its values.
    kinds: u32,
    /// Whether it has an integer or a decimal that is [`too_long_for_a_float`].
    has_long_number: bool,
}

/// Times are counted from here by the calendar, since `jiff::Timestamp` ends before 9999-12-31.
const EPOCH: Date = Date::constant(1970, 1, 1);

const NANOSECONDS_IN_A_SECOND: i128 = 1_000_000_000;

/// Whether a float would change the digits before the point of this integer or decimal, as it does
/// those of 9007199254740993. Digits after the point may be rounded, or no average would be a float.
#[inline]
fn too_long_for_a_float(text: &str) -> bool {
    if text.len() <= f64::DIGITS as usize {
        return false;
    }
    let whole = text.split_once('.').map_or(text, |(whole, _)| whole);
    let digits = whole.trim_start_matches(['+', '-', '0']);
    digits.len() > f64::DIGITS as usize
        && digits
            .parse::<f64>()
            .is_ok_and(|float| format!("{float:.0}") != digits)
}

impl Column {
    /// Its batches with each text converted by `parse`, and then `finished`. `None` if a text cannot be.
    fn parsed<T, A: FromIterator<Option<T>> + Array + 'static>(
        &self,
        parse: impl Fn(&str) -> Option<T>,
        finished: impl Fn(A) -> A,
    ) -> Option<Vec<ArrayRef>> {
        let batch = |texts| {
            let values =
                texts_of(texts).map(|text| text.map_or(Some(None), |text| parse(text).map(Some)));
            Some(Arc::new(finished(values.collect::<Option<A>>()?)) as ArrayRef)
        };
        self.batches.iter().map(batch).collect()
    }

    /// Its times in a unit of so many nanoseconds. `None` if one is too fine or too far for that unit.
    fn timestamps<T: ArrowTimestampType>(&self, unit: i128) -> Option<Vec<ArrayRef>> {
        let have_offsets = moment(self.batches.iter().flat_map(texts_of).flatten().next()?)?
            .1
            .is_some();
        let parse = |text: &str| {
            let (at, offset) =
                moment(text).filter(|(_, offset)| offset.is_some() == have_offsets)?;
            let ahead = i128::from(offset.map_or(0, Offset::seconds)) * NANOSECONDS_IN_A_SECOND;
            let nanoseconds = at.duration_since(EPOCH.into()).as_nanos() - ahead;
            // pandas takes the least number for a missing time.
            i64::try_from(nanoseconds / unit)
                .ok()
                .filter(|&units| nanoseconds % unit == 0 && units != i64::MIN)
        };
        self.parsed(parse, |values: PrimitiveArray<T>| {
            values.with_timezone_opt(have_offsets.then_some("UTC"))
        })
    }

    fn into_typed(self) -> Vec<ArrayRef> {
        use std::convert::identity;
        const NUMBERS: u32 =
            bit(TermKind::Integer) | bit(TermKind::Decimal) | bit(TermKind::Double);
        let days =
            |text: &str| i32::try_from(date(text)?.duration_since(EPOCH).as_hours() / 24).ok();
        let typed = match self.kinds & !bit(TermKind::Unbound) {
            0 => None,
            kinds if kinds == bit(TermKind::Integer) => {
                self.parsed::<i64, Int64Array>(|it| it.parse().ok(), identity)
            }
            kinds if kinds & !NUMBERS == 0 && !self.has_long_number => {
                self.parsed::<f64, Float64Array>(|it| it.parse().ok(), identity)
            }
            kinds if kinds == bit(TermKind::Boolean) => {
                self.parsed(boolean, identity::<BooleanArray>)
            }
            kinds if kinds == bit(TermKind::Date) => self.parsed(days, identity::<Date32Array>),
            kinds if kinds == bit(TermKind::DateTime) => self
                .timestamps::<TimestampMicrosecondType>(1000)
                .or_else(|| self.timestamps::<TimestampNanosecondType>(1)),
            _ => None,
        };
        typed.unwrap_or(self.batches)
    }
}

pub struct Columns {
    columns: Vec<Column>,
    /// The rows of each batch.
    sizes: Vec<usize>,
    as_views: bool,
}

#[inline]
fn push_row<'a>(
    columns: &mut [Column],
    texts: &mut [Texts],
    cells: impl Iterator<Item = (TermKind, &'a str)>,
) {
    for ((column, texts), (kind, text)) in columns.iter_mut().zip(texts).zip(cells) {
        texts.push((kind != TermKind::Unbound).then_some(text));
        column.kinds |= bit(kind);
        if matches!(kind, TermKind::Integer | TermKind::Decimal) && !column.has_long_number {
            column.has_long_number = too_long_for_a_float(text);
        }
    }
}

impl Columns {
    /// Begins with the rows of `first`, even if those are none.
    pub fn new(width: usize, first: &Block, as_views: bool) -> Columns {
        let mut columns = Columns {
            columns: vec![Column::default(); width],
            sizes: Vec::new(),
            as_views,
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
            .map(|_| Texts::new(self.as_views, rows))
            .collect()
    }

    fn end_batch(&mut self, texts: Vec<Texts>, rows: usize) {
        self.columns
            .iter_mut()
            .zip(texts)
            .for_each(|(column, texts)| column.batches.push(texts.finish()));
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

    pub fn into_stream(self, names: &[String]) -> FFI_ArrowArrayStream {
        let columns: Vec<Vec<ArrayRef>> =
            self.columns.into_iter().map(Column::into_typed).collect();
        let fields = names
            .iter()
            .zip(&columns)
            .map(|(name, batches)| Field::new(name, batches[0].data_type().clone(), true));
        let schema = Arc::new(Schema::new(Vec::from_iter(fields)));
        let batch = |(place, rows): (usize, usize)| {
            let arrays = columns
                .iter()
                .map(|batches| batches[place].clone())
                .collect();
            RecordBatch::try_new_with_options(
                schema.clone(),
                arrays,
                &RecordBatchOptions::new().with_row_count(Some(rows)),
            )
        };
        let batches: Vec<_> = self.sizes.into_iter().enumerate().map(batch).collect();
        FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, schema)))
    }
}
