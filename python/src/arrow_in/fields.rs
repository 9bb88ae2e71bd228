//! The values of an Arrow array, as the fields of a column.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{
    Array, ArrayRef, PrimitiveArray, downcast_integer_array, downcast_temporal_array,
};
use arrow_schema::{DataType, IntervalUnit, TimeUnit};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use wendb::{TableFields, TableValue};

use super::meaning::Meaning;
use super::nested;

const MILLISECONDS_IN_DAY: i64 = 86_400_000;

/// The values of an array, with `None` for a null.
type Values<'a, T> = Box<dyn Iterator<Item = Option<T>> + 'a>;

/// The items of each row, if `array` holds lists.
pub fn lists_of(array: &dyn Array) -> Option<Values<'_, ArrayRef>> {
    Some(match array.data_type() {
        DataType::List(_) => Box::new(array.as_list::<i32>().iter()),
        DataType::LargeList(_) => Box::new(array.as_list::<i64>().iter()),
        DataType::FixedSizeList(..) => Box::new(array.as_fixed_size_list().iter()),
        DataType::ListView(_) => Box::new(array.as_list_view::<i32>().iter()),
        DataType::LargeListView(_) => Box::new(array.as_list_view::<i64>().iter()),
        _ => return None,
    })
}

/// The values of `array`, which holds bytes.
pub fn bytes_of(array: &dyn Array) -> Values<'_, &[u8]> {
    match array.data_type() {
        DataType::Binary => Box::new(array.as_binary::<i32>().iter()),
        DataType::LargeBinary => Box::new(array.as_binary::<i64>().iter()),
        DataType::BinaryView => Box::new(array.as_binary_view().iter()),
        _ => Box::new(array.as_fixed_size_binary().iter()),
    }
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
fn temporal(count: i64, of: &DataType, meaning: &Meaning) -> TableValue<'static> {
    match *of {
        DataType::Date32 => TableValue::Date { days: count },
        DataType::Date64 => TableValue::Date {
            days: count.div_euclid(MILLISECONDS_IN_DAY),
        },
        DataType::Time32(unit) | DataType::Time64(unit) => TableValue::Time {
            nanoseconds: in_nanoseconds(count, unit),
            is_utc: false,
        },
        DataType::Timestamp(unit, _) if let Meaning::Zoned(Some(zone)) = meaning => {
            in_zone(in_nanoseconds(count, unit), zone)
        }
        DataType::Timestamp(unit, _) => TableValue::Timestamp {
            nanoseconds: in_nanoseconds(count, unit),
            is_utc: matches!(meaning, Meaning::Zoned(_)),
        },
        DataType::Duration(unit) => TableValue::Duration {
            nanoseconds: in_nanoseconds(count, unit),
        },
        _ => unreachable!("{of} was refused before the load"),
    }
}

/// A timestamp with any zone is counted in UTC.
fn in_zone(nanoseconds: i128, zone: &TimeZone) -> TableValue<'static> {
    // The library's instants end a day before the year 9999 does.
    let nearest = if nanoseconds < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    };
    let seconds = nanoseconds.div_euclid(1_000_000_000).try_into();
    let instant = Timestamp::from_second(seconds.unwrap_or(i64::MAX)).unwrap_or(nearest);
    TableValue::ZonedTimestamp {
        nanoseconds,
        offset_seconds: zone.to_offset(instant).seconds(),
    }
}

fn push_temporals<T: ArrowPrimitiveType<Native: Into<i64>>>(
    fields: &mut TableFields,
    array: &PrimitiveArray<T>,
    meaning: &Meaning,
) {
    push_all(fields, array, |count| {
        temporal(count.into(), array.data_type(), meaning)
    });
}

fn push_durations(fields: &mut TableFields, array: &dyn Array, unit: TimeUnit) {
    let push = match unit {
        TimeUnit::Second => push_counts::<DurationSecondType>,
        TimeUnit::Millisecond => push_counts::<DurationMillisecondType>,
        TimeUnit::Microsecond => push_counts::<DurationMicrosecondType>,
        TimeUnit::Nanosecond => push_counts::<DurationNanosecondType>,
    };
    push(fields, array);
}

fn push_counts<T: ArrowPrimitiveType<Native = i64>>(fields: &mut TableFields, array: &dyn Array) {
    push_temporals::<T>(fields, array.as_primitive(), &Meaning::AsTyped);
}

fn push_intervals(fields: &mut TableFields, array: &dyn Array, unit: IntervalUnit) {
    let interval = |months: i32, days: i32, nanoseconds: i128| TableValue::Interval {
        months: months.into(),
        nanoseconds: nanoseconds
            + in_nanoseconds(i64::from(days) * MILLISECONDS_IN_DAY, TimeUnit::Millisecond),
    };
    match unit {
        IntervalUnit::YearMonth => {
            push_all(
                fields,
                array.as_primitive::<IntervalYearMonthType>(),
                |months| interval(months, 0, 0),
            );
        }
        IntervalUnit::DayTime => {
            push_all(fields, array.as_primitive::<IntervalDayTimeType>(), |it| {
                interval(
                    0,
                    it.days,
                    in_nanoseconds(it.milliseconds.into(), TimeUnit::Millisecond),
                )
            })
        }
        IntervalUnit::MonthDayNano => push_all(
            fields,
            array.as_primitive::<IntervalMonthDayNanoType>(),
            |it| interval(it.months, it.days, it.nanoseconds.into()),
        ),
    }
}

fn push_decimals<T: DecimalType<Native: Into<i128>>>(fields: &mut TableFields, array: &dyn Array) {
    let array = array.as_primitive::<T>();
    push_all(fields, array, |digits| TableValue::Decimal {
        digits: digits.into(),
        scale: array.scale(),
    });
}

fn push_bytes(fields: &mut TableFields, array: &dyn Array, meaning: &Meaning) {
    push_all(fields, bytes_of(array), |bytes| match meaning {
        Meaning::Uuid if let Ok(uuid) = bytes.try_into() => TableValue::Uuid(uuid),
        Meaning::Bytes { is_text: true } if let Ok(text) = str::from_utf8(bytes) => {
            TableValue::Text(text)
        }
        _ => TableValue::Bytes(bytes),
    });
}

/// Adds the `text` of each row that is not null.
fn push_texts(fields: &mut TableFields, array: &dyn Array, text: impl Fn(usize) -> String) {
    for row in 0..array.len() {
        match array.is_valid(row) {
            true => fields.push(&text(row)),
            false => fields.push(""),
        }
    }
}

/// Adds a field for each row of `array`. A list is several values.
pub fn push_column(fields: &mut TableFields, array: &dyn Array, meaning: &Meaning) {
    if array.as_any_dictionary_opt().is_some() {
        return push_categories(fields, array, meaning, push_column);
    }
    let Some(lists) = lists_of(array) else {
        return push_singles(fields, array, meaning);
    };
    for list in lists {
        let Some(list) = list else {
            fields.push("");
            continue;
        };
        let mut items = TableFields::default();
        push_singles(&mut items, &list, meaning);
        fields.push_list((0..list.len()).map(|item| items.get(item)));
    }
}

/// Adds one value for each row of `array`. What is nested is text.
pub fn push_singles(fields: &mut TableFields, array: &dyn Array, meaning: &Meaning) {
    match *array.data_type() {
        DataType::Utf8 => push_all(fields, array.as_string::<i32>(), TableValue::Text),
        DataType::LargeUtf8 => push_all(fields, array.as_string::<i64>(), TableValue::Text),
        DataType::Utf8View => push_all(fields, array.as_string_view(), TableValue::Text),
        DataType::Null => (0..array.len()).for_each(|_| fields.push_value(TableValue::Null)),
        DataType::Boolean => push_all(fields, array.as_boolean(), TableValue::Boolean),
        DataType::Int8 if let Meaning::Truth = meaning => {
            push_all(fields, array.as_primitive::<Int8Type>(), |byte| {
                TableValue::Boolean(byte != 0)
            });
        }
        DataType::Int64 if let Meaning::Period { frequency } = meaning => {
            let period = |ordinal| TableValue::Period { ordinal, frequency };
            push_all(fields, array.as_primitive::<Int64Type>(), period);
        }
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
        DataType::Decimal32(..) => push_decimals::<Decimal32Type>(fields, array),
        DataType::Decimal64(..) => push_decimals::<Decimal64Type>(fields, array),
        DataType::Decimal128(..) => push_decimals::<Decimal128Type>(fields, array),
        DataType::Decimal256(..) => {
            let decimals = array.as_primitive::<Decimal256Type>();
            push_texts(fields, array, |row| decimals.value_as_string(row));
        }
        DataType::Duration(unit) => push_durations(fields, array, unit),
        DataType::Interval(unit) => push_intervals(fields, array, unit),
        DataType::Dictionary(..) => push_categories(fields, array, meaning, push_singles),
        ref of if of.is_binary() => push_bytes(fields, array, meaning),
        ref of if of.is_nested() => push_texts(fields, array, |row| nested::text(array, row)),
        _ => downcast_integer_array!(
            array => push_all(fields, array, |number| TableValue::Integer(number.into())),
            _ => downcast_temporal_array!(
                array => push_temporals(fields, array, meaning),
                other => unreachable!("{other} was refused before the load"),
            ),
        ),
    }
}

/// `push` adds the values of the dictionary.
fn push_categories(
    fields: &mut TableFields,
    array: &dyn Array,
    meaning: &Meaning,
    push: fn(&mut TableFields, &dyn Array, &Meaning),
) {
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
        push(&mut texts, values, meaning);
    }
    for (row, key) in keys.into_iter().enumerate() {
        match array.is_valid(row) {
            true if is_small => fields.push(texts.get(key)),
            true => push(fields, &values.slice(key, 1), meaning),
            false => fields.push(""),
        }
    }
}
