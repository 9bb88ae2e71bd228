//! Anything that has an Arrow stream, as a table for the library to load.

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
use wendb::{TableColumn, TableFields, TablePart, TableValue, TermKind};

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

fn push_all<'a, T>(
    fields: &mut TableFields,
    column: impl IntoIterator<Item = Option<T>>,
    value: impl Fn(T) -> TableValue<'a>,
) {
    for field in column {
        fields.push_value(field.map_or(TableValue::Null, &value));
    }
}

/// NaN is a missing value, since pandas uses it so.
fn push_floats<T: Into<f64> + Copy>(
    fields: &mut TableFields,
    column: impl IntoIterator<Item = Option<T>>,
    value: impl Fn(T) -> TableValue<'static>,
) {
    let without_nan = |field: Option<T>| field.filter(|&number| !number.into().is_nan());
    push_all(fields, column.into_iter().map(without_nan), value);
}

fn in_nanoseconds(count: i64, unit: TimeUnit) -> i128 {
    let length = match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    };
    i128::from(count) * length
}

/// The date, time or duration that `count` stands for in a column of the type `of`.
fn temporal(count: i64, of: &DataType) -> TableValue<'static> {
    const MILLISECONDS_IN_DAY: i64 = 86_400_000;
    match *of {
        DataType::Date32 => TableValue::Date { days: count },
        DataType::Date64 => TableValue::Date {
            days: count.div_euclid(MILLISECONDS_IN_DAY),
        },
        DataType::Time32(unit) | DataType::Time64(unit) => TableValue::Time {
            nanoseconds: in_nanoseconds(count, unit),
            is_utc: false,
        },
        // A timestamp with any zone is counted in UTC.
        DataType::Timestamp(unit, ref zone) => TableValue::Timestamp {
            nanoseconds: in_nanoseconds(count, unit),
            is_utc: zone.is_some(),
        },
        DataType::Duration(unit) => TableValue::Duration {
            nanoseconds: in_nanoseconds(count, unit),
        },
        _ => unreachable!("{of} was refused before the load"),
    }
}

fn push_temporals<T: ArrowPrimitiveType<Native: Into<i64>>>(
    fields: &mut TableFields,
    array: &PrimitiveArray<T>,
) {
    push_all(fields, array, |count| {
        temporal(count.into(), array.data_type())
    });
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
    match *array.data_type() {
        DataType::Utf8 => push_all(fields, array.as_string::<i32>(), TableValue::Text),
        DataType::LargeUtf8 => push_all(fields, array.as_string::<i64>(), TableValue::Text),
        DataType::Utf8View => push_all(fields, array.as_string_view(), TableValue::Text),
        DataType::Null => (0..array.len()).for_each(|_| fields.push_value(TableValue::Null)),
        DataType::Boolean => push_all(fields, array.as_boolean(), TableValue::Boolean),
        DataType::Float16 => {
            let widened = |number| TableValue::Float(f32::from(number));
            push_floats(fields, array.as_primitive::<Float16Type>(), widened);
        }
        DataType::Float32 => push_floats(
            fields,
            array.as_primitive::<Float32Type>(),
            TableValue::Float,
        ),
        DataType::Float64 => push_floats(
            fields,
            array.as_primitive::<Float64Type>(),
            TableValue::Double,
        ),
        DataType::Decimal128(_, scale) => {
            let decimal = |digits| TableValue::Decimal { digits, scale };
            push_all(fields, array.as_primitive::<Decimal128Type>(), decimal);
        }
        DataType::Duration(unit) => match unit {
            TimeUnit::Second => push_temporals::<DurationSecondType>(fields, array.as_primitive()),
            TimeUnit::Millisecond => {
                push_temporals::<DurationMillisecondType>(fields, array.as_primitive())
            }
            TimeUnit::Microsecond => {
                push_temporals::<DurationMicrosecondType>(fields, array.as_primitive())
            }
            TimeUnit::Nanosecond => {
                push_temporals::<DurationNanosecondType>(fields, array.as_primitive())
            }
        },
        DataType::List(_) => push_lists(fields, array.as_list::<i32>().iter()),
        DataType::LargeList(_) => push_lists(fields, array.as_list::<i64>().iter()),
        DataType::Dictionary(..) => push_categories(fields, array),
        _ => downcast_integer_array!(
            array => push_all(fields, array, |number| TableValue::Integer(number.into())),
            _ => downcast_temporal_array!(
                array => push_temporals(fields, array),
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
