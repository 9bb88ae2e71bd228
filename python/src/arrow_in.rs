//! Anything that has an Arrow stream, as a table for the library to load.

use std::fmt::Display;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::types::*;
use arrow_array::{
    Array, ArrayRef, PrimitiveArray, RecordBatch, RecordBatchReader, downcast_integer_array,
    downcast_temporal_array,
};
use arrow_schema::{DataType, Field, TimeUnit};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use wendb::{TableColumn, TableFields, TablePart, TermKind};

use crate::errors::plain;
use crate::text_table::written_column;

/// One thread takes this many rows at a time.
const PART_ROWS: usize = 1 << 15;

/// In a field's metadata, what its texts stand for, if `wendb._frames` has written its values out.
const WRITTEN_KIND: &str = "wendb.kind";

/// The column called `name`, whose values have the type `of`. `None` if those are not read.
fn column(name: &str, of: &DataType) -> Option<TableColumn> {
    match of {
        DataType::Dictionary(_, values) => column(name, values),
        DataType::List(item) | DataType::LargeList(item) => {
            single_column(name, item.data_type()).map(TableColumn::of_lists)
        }
        _ => single_column(name, of),
    }
}

/// [`column`] for values that are no lists.
fn single_column(name: &str, of: &DataType) -> Option<TableColumn> {
    let kind = match of {
        DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View | DataType::Null => {
            TermKind::String
        }
        DataType::Float16 | DataType::Float32 | DataType::Float64 => TermKind::Double,
        DataType::Decimal128(..) => TermKind::Decimal,
        DataType::Boolean => TermKind::Boolean,
        DataType::Date32 | DataType::Date64 => TermKind::Date,
        DataType::Timestamp(..) => TermKind::DateTime,
        DataType::Time32(_) | DataType::Time64(_) => TermKind::Time,
        DataType::Duration(_) => return Some(TableColumn::of_durations(name)),
        DataType::Dictionary(_, values) => return single_column(name, values),
        other => other.is_integer().then_some(TermKind::Integer)?,
    };
    Some(TableColumn::new(name, kind))
}

fn push_all(fields: &mut TableFields, values: impl Iterator<Item = Option<impl Display>>) {
    values.for_each(|value| match value {
        Some(value) => fields.push_display(value),
        None => fields.push(""),
    });
}

/// Data frames use NaN for a missing number. And they make floats of whole numbers with a gap among
/// them, which as the name of a node must be `7` and not `7.0`.
fn push_floats<T: Display + std::fmt::LowerExp + Into<f64> + Copy>(
    fields: &mut TableFields,
    values: impl Iterator<Item = Option<T>>,
) {
    for value in values {
        match value.map(|value| (value, value.into().abs())) {
            Some((value, size)) if size == 0.0 || (1e-5..1e17).contains(&size) => {
                fields.push_display(value)
            }
            Some((value, size)) if !size.is_nan() => fields.push_display(format_args!("{value:e}")),
            _ => fields.push(""),
        }
    }
}

fn push_times<T: ArrowTemporalType>(fields: &mut TableFields, array: &PrimitiveArray<T>)
where
    i64: From<T::Native>,
{
    let text = |row: usize| match array.data_type() {
        DataType::Date32 | DataType::Date64 => Some(array.value_as_date(row)?.to_string()),
        DataType::Timestamp(_, zone) => Some(format!(
            "{:?}{}",
            array.value_as_datetime(row)?,
            if zone.is_some() { "Z" } else { "" }
        )),
        _ => Some(array.value_as_time(row)?.to_string()),
    };
    // A year past 9999 is written with a plus sign, which XML Schema does not allow.
    let text = |row| {
        let mut text: String = text(row)?;
        if text.starts_with('+') {
            text.remove(0);
        }
        Some(text)
    };
    // A time that no calendar has is passed on as its number, which the load reports.
    let or_number = |row| text(row).unwrap_or_else(|| i64::from(array.value(row)).to_string());
    push_all(
        fields,
        (0..array.len()).map(|row| array.is_valid(row).then(|| or_number(row))),
    );
}

/// `unit` is the nanoseconds that one of the array's counts stands for.
fn push_durations<T: ArrowPrimitiveType<Native = i64>>(
    fields: &mut TableFields,
    array: &dyn Array,
    unit: i128,
) {
    for count in array.as_primitive::<T>() {
        match count {
            Some(count) => fields.push_duration(i128::from(count) * unit),
            None => fields.push(""),
        }
    }
}

fn push_lists(fields: &mut TableFields, lists: impl Iterator<Item = Option<ArrayRef>>) {
    for list in lists {
        let Some(list) = list else {
            fields.push("");
            continue;
        };
        let mut items = TableFields::default();
        push_column(&mut items, &list);
        fields.push_list((0..list.len()).map(|item| items.get(item)));
    }
}

fn push_column(fields: &mut TableFields, array: &dyn Array) {
    let mut push_text = |text: Option<&str>| fields.push(text.unwrap_or(""));
    match array.data_type() {
        DataType::Utf8 => array.as_string::<i32>().iter().for_each(push_text),
        DataType::LargeUtf8 => array.as_string::<i64>().iter().for_each(push_text),
        DataType::Utf8View => array.as_string_view().iter().for_each(push_text),
        DataType::Null => (0..array.len()).for_each(|_| push_text(None)),
        DataType::Boolean => push_all(fields, array.as_boolean().iter()),
        DataType::Float16 => push_floats(
            fields,
            array
                .as_primitive::<Float16Type>()
                .iter()
                .map(|it| it.map(f32::from)),
        ),
        DataType::Float32 => push_floats(fields, array.as_primitive::<Float32Type>().iter()),
        DataType::Float64 => push_floats(fields, array.as_primitive::<Float64Type>().iter()),
        DataType::Decimal128(..) => {
            let array = array.as_primitive::<Decimal128Type>();
            push_all(
                fields,
                (0..array.len()).map(|row| array.is_valid(row).then(|| array.value_as_string(row))),
            );
        }
        DataType::Duration(unit) => match unit {
            TimeUnit::Second => push_durations::<DurationSecondType>(fields, array, 1_000_000_000),
            TimeUnit::Millisecond => {
                push_durations::<DurationMillisecondType>(fields, array, 1_000_000)
            }
            TimeUnit::Microsecond => {
                push_durations::<DurationMicrosecondType>(fields, array, 1_000)
            }
            TimeUnit::Nanosecond => push_durations::<DurationNanosecondType>(fields, array, 1),
        },
        DataType::List(_) => push_lists(fields, array.as_list::<i32>().iter()),
        DataType::LargeList(_) => push_lists(fields, array.as_list::<i64>().iter()),
        DataType::Dictionary(..) => push_categories(fields, array),
        _ => downcast_integer_array!(
            array => push_all(fields, array.iter()),
            _ => downcast_temporal_array!(
                array => push_times(fields, array),
                other => unreachable!("{other} was refused before the load"),
            ),
        ),
    }
}

fn push_categories(fields: &mut TableFields, array: &dyn Array) {
    let dictionary = array.as_any_dictionary();
    let values = dictionary.values();
    let keys = if values.is_empty() {
        vec![0; array.len()]
    } else {
        dictionary.normalized_keys()
    };
    let mut texts = TableFields::default();
    // Every part has the whole dictionary, so a large one is not written out for each.
    // Nor is one of lists, whose items would not stay apart as a field's text.
    let is_small = values.len() <= array.len() && !values.data_type().is_nested();
    if is_small {
        push_column(&mut texts, values);
    }
    for (row, key) in keys.into_iter().enumerate() {
        match array.is_valid(row) {
            true if is_small => fields.push(texts.get(key)),
            true => push_column(fields, &values.slice(key, 1)),
            false => fields.push(""),
        }
    }
}

struct Part(RecordBatch);

impl TablePart for Part {
    fn rows(&self) -> usize {
        self.0.num_rows()
    }

    fn write_column(&self, column: usize, fields: &mut TableFields) {
        push_column(fields, self.0.column(column));
    }
}

pub struct Table {
    pub columns: Vec<TableColumn>,
    reader: RecordBatchStreamReader,
}

/// The batches of anything that has an Arrow stream.
pub fn batches_of(source: &Bound<PyAny>) -> PyResult<RecordBatchStreamReader> {
    let py = source.py();
    let capsule = source
        .call_method0("__arrow_c_stream__")?
        .cast_into::<PyCapsule>()?;
    let stream = capsule.pointer_checked(Some(c"arrow_array_stream"))?.cast();
    // SAFETY: by Arrow's PyCapsule interface, a capsule of that name points to a valid
    // `ArrowArrayStream`. `from_raw` moves it out and leaves it released, as a consumer must.
    #[allow(unsafe_code)]
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(stream.as_ptr()) };
    let reader = py.detach(|| RecordBatchStreamReader::try_new(stream));
    reader.map_err(|cause| plain(py, "InputError", &format!("this is not a table: {cause}")))
}

impl Table {
    pub fn of(source: &Bound<PyAny>) -> PyResult<Table> {
        let py = source.py();
        let reader = batches_of(source)?;
        let described = |field: &Field| {
            let name = field.name();
            let of = field.data_type();
            let Some(column) = column(name, of) else {
                let message = format!(
                    "the column `{name}` has the type {of}, which is not read; drop it, or make it text"
                );
                return Err(plain(py, "InputError", &message));
            };
            let written = field.metadata().get(WRITTEN_KIND);
            Ok(written.map_or(column, |kind| written_column(name, kind)))
        };
        let columns = reader
            .schema()
            .fields()
            .iter()
            .map(|field| described(field))
            .collect::<PyResult<_>>()?;
        Ok(Table { columns, reader })
    }

    pub fn into_parts(self) -> impl Iterator<Item = Result<Box<dyn TablePart>, String>> + Send {
        self.reader.flat_map(|batch| match batch {
            Ok(batch) => {
                let part = |start: usize| {
                    Ok(Box::new(Part(
                        batch.slice(start, PART_ROWS.min(batch.num_rows() - start)),
                    )) as _)
                };
                (0..batch.num_rows()).step_by(PART_ROWS).map(part).collect()
            }
            Err(cause) => vec![Err(cause.to_string())],
        })
    }
}
