//! Parquet, as a [`Frame`].

use std::ops::RangeInclusive;
use std::panic::{AssertUnwindSafe, catch_unwind};

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::data_type::Decimal;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;
use parquet::schema::types::Type;

use super::frame::{Columns, Frame, Part};
use super::input::Input;
use super::property::Kind;
use super::table_value::{DAY, Notation};
use super::text::line_breaks;
use super::{TableColumn, TableFields, TableValue};
use crate::write::plain::{LABEL_MARK, MARK};
use crate::{Error, ErrorKind, Result};

/// A part has rows until they take this much memory.
const PART_BYTES: usize = 1 << 20;

/// How deeply its schema may nest.
const DEPTH: usize = 32;

/// The days, counted from 1970, of the years -9999 to 9999. A time outside them was most likely
/// written in the wrong unit.
const PLAUSIBLE_DAYS: RangeInclusive<i128> = -4_371_587..=2_932_896;

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format_args!("its Parquet data cannot be read: {cause}"))
        .help("copy or write it again")
}

/// The library panics at some damage, and at types that it does not know.
fn guarded<T>(read: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    let outcome = catch_unwind(AssertUnwindSafe(read));
    outcome
        .map_err(|_| damaged("it is damaged"))?
        .map_err(damaged)
}

/// One column, with what its fields do not say themselves.
struct ParquetColumn {
    own: TableColumn,
    logical: Option<LogicalType>,
}

impl ParquetColumn {
    fn of(field: &Type) -> Result<ParquetColumn> {
        let mut leaf = field;
        // A list is a group of one repeated group of one item.
        let is_list = field.get_basic_info().converted_type() == ConvertedType::LIST;
        while is_list && leaf.is_group() && leaf.get_fields().len() == 1 {
            leaf = &leaf.get_fields()[0];
        }
        let info = leaf.get_basic_info();
        let logical = info.logical_type_ref().cloned();
        let kind = match (info.converted_type(), &logical) {
            _ if leaf.is_group() => Kind::Text,
            (ConvertedType::INTERVAL, _) => {
                let error = Error::input(format_args!(
                    "the column `{}` holds intervals, which are not read",
                    field.name()
                ));
                return Err(error.help("write them as text or as numbers"));
            }
            (ConvertedType::DECIMAL, _) => Kind::Inferred,
            (ConvertedType::TIME_MILLIS | ConvertedType::TIME_MICROS, _)
            | (_, Some(LogicalType::Time(_))) => Kind::Time,
            (
                ConvertedType::DATE
                | ConvertedType::TIMESTAMP_MILLIS
                | ConvertedType::TIMESTAMP_MICROS,
                _,
            )
            | (_, Some(LogicalType::Timestamp(_))) => Kind::Date,
            (_, Some(LogicalType::Float16)) => Kind::Double,
            _ => match leaf.get_physical_type() {
                Physical::BOOLEAN => Kind::Boolean,
                Physical::INT32 | Physical::INT64 => Kind::Integer,
                Physical::INT96 => Kind::Date,
                Physical::FLOAT | Physical::DOUBLE => Kind::Double,
                Physical::BYTE_ARRAY | Physical::FIXED_LEN_BYTE_ARRAY => Kind::Text,
            },
        };
        Ok(ParquetColumn {
            own: TableColumn {
                heading: field.name().to_owned(),
                kind,
                is_list,
            },
            logical,
        })
    }

    /// Fails unless the day that is so many `days` after 1970-01-01 is [plausible](PLAUSIBLE_DAYS).
    fn check_day(&self, days: i128) -> Result<()> {
        if PLAUSIBLE_DAYS.contains(&days) {
            return Ok(());
        }
        let error = Error::input(format_args!(
            "a time in the column `{}` is outside the years -9999 to 9999",
            self.own.heading
        ));
        Err(error.help("correct it, or write the column as numbers"))
    }

    /// The timestamp or the time of day that is `count` units of so many nanoseconds.
    fn moment(&self, count: i64, unit: i128) -> Result<TableValue<'static>> {
        let nanoseconds = i128::from(count) * unit;
        self.check_day(nanoseconds.div_euclid(DAY.into()))?;
        let is_utc = match &self.logical {
            Some(LogicalType::Timestamp(of) | LogicalType::Time(of)) => of.is_adjusted_to_u_t_c,
            _ => true,
        };
        Ok(match self.own.kind {
            // Some programs write midnight as 24:00.
            Kind::Time => TableValue::Time {
                nanoseconds: nanoseconds.rem_euclid(DAY.into()),
                is_utc,
            },
            _ => TableValue::Timestamp {
                nanoseconds,
                is_utc,
            },
        })
    }

    /// The library gives such times as plain integers.
    fn has_times_in_nanoseconds(&self) -> bool {
        matches!(&self.logical, Some(LogicalType::Timestamp(of) | LogicalType::Time(of)) if of.unit == TimeUnit::NANOS)
    }

    fn bytes<'a>(&self, bytes: &'a [u8]) -> TableValue<'a> {
        match self.logical {
            // Older programs do not mark their text as such.
            None if let Ok(text) = std::str::from_utf8(bytes) => TableValue::Text(text),
            Some(LogicalType::Uuid) if let Ok(uuid) = bytes.try_into() => TableValue::Uuid(uuid),
            _ => TableValue::Bytes(bytes),
        }
    }

    /// Parquet has no durations: programs write them as integers. It has nulls, so NaN is a value.
    fn push(&self, field: &Field, fields: &mut TableFields) -> Result<()> {
        let value = match *field {
            Field::Null => TableValue::Null,
            Field::Str(ref text) => TableValue::Text(text),
            Field::Bytes(ref bytes) => self.bytes(bytes.data()),
            Field::Bool(truth) => TableValue::Boolean(truth),
            Field::Long(count) if self.has_times_in_nanoseconds() => self.moment(count, 1)?,
            Field::Byte(number) => TableValue::Integer(number.into()),
            Field::Short(number) => TableValue::Integer(number.into()),
            Field::Int(number) => TableValue::Integer(number.into()),
            Field::Long(number) => TableValue::Integer(number.into()),
            Field::UByte(number) => TableValue::Integer(number.into()),
            Field::UShort(number) => TableValue::Integer(number.into()),
            Field::UInt(number) => TableValue::Integer(number.into()),
            Field::ULong(number) => TableValue::Integer(number.into()),
            Field::Float(number) => TableValue::Float(number),
            Field::Double(number) => TableValue::Double(number),
            Field::Decimal(ref number) if let Some(value) = decimal(number) => value,
            Field::Date(days) => {
                self.check_day(days.into())?;
                TableValue::Date { days: days.into() }
            }
            Field::TimeMillis(count) => self.moment(count.into(), 1_000_000)?,
            Field::TimestampMillis(count) => self.moment(count, 1_000_000)?,
            Field::TimeMicros(count) | Field::TimestampMicros(count) => {
                self.moment(count, 1_000)?
            }
            Field::ListInternal(ref list) => return self.push_list(list.elements(), fields),
            // No `TableValue` is like these, so they keep the library's text. That ends a whole
            // decimal with a point.
            Field::Decimal(_) | Field::Float16(_) | Field::Group(_) | Field::MapInternal(_) => {
                fields.push(field.to_string().trim_end_matches('.'));
                return Ok(());
            }
        };
        fields.push_value(value);
        Ok(())
    }

    fn push_list(&self, list: &[Field], fields: &mut TableFields) -> Result<()> {
        let mut items = TableFields::in_notation(Notation::Parquet);
        for item in list {
            self.push(item, &mut items)?;
        }
        fields.push_list((0..list.len()).map(|place| items.get(place)));
        Ok(())
    }
}

/// `number` as a value, unless it has more than 128 bits.
fn decimal(number: &Decimal) -> Option<TableValue<'static>> {
    // Its digits are a signed integer, with the highest byte first.
    let (&highest, lower) = number.data().split_first()?;
    let append = |digits: i128, &byte: &u8| Some(digits.checked_mul(256)? + i128::from(byte));
    Some(TableValue::Decimal {
        digits: lower
            .iter()
            .try_fold(highest.cast_signed().into(), append)?,
        scale: number.scale().try_into().ok()?,
    })
}

struct Rows {
    rows: RowIter<'static>,
    columns: Vec<ParquetColumn>,
    /// For one file of an export that is partitioned by label, that label. The file lacks the
    /// column, which is put back.
    label: Option<Field>,
    next_line: u64,
}

impl Rows {
    fn next_part(&mut self) -> Result<Option<Part>> {
        let mut columns = vec![TableFields::in_notation(Notation::Parquet); self.columns.len()];
        let mut lines = Vec::new();
        let mut bytes = 0;
        while bytes < PART_BYTES
            && let Some(row) = guarded(|| self.rows.next().transpose())?
        {
            let place = lines.len();
            lines.push(self.next_line);
            self.next_line += 1;
            bytes += size_of::<u64>();
            let own = || row.get_column_iter().map(|(_, field)| field);
            let all = own().take(1).chain(&self.label).chain(own().skip(1));
            for ((field, column), fields) in all.zip(&self.columns).zip(&mut columns) {
                column.push(field, fields)?;
                let text = fields.get(place);
                bytes += text.len() + size_of::<usize>();
                // A row without a key is named by its line, which is the one that it has in CSV.
                self.next_line += line_breaks(text.as_bytes());
            }
        }
        let columns = Columns::Ready(columns);
        Ok((!lines.is_empty()).then_some(Part { lines, columns }))
    }
}

pub fn open(input: Input) -> Result<Frame> {
    let path = input.path.clone();
    let compression = input.compression;
    // Parquet is read from its end.
    let file = input.into_file()?;
    let reader = guarded(|| SerializedFileReader::new(file))?;
    let about = reader.metadata().file_metadata();
    if about
        .schema_descr()
        .columns()
        .iter()
        .any(|leaf| leaf.path().parts().len() > DEPTH)
    {
        return Err(Error::new(
            ErrorKind::Limit,
            format_args!("its columns nest more than {DEPTH} deep"),
        ));
    }
    let fields = about.schema().get_fields().iter();
    let mut columns = fields
        .map(|field| ParquetColumn::of(field))
        .collect::<Result<Vec<_>>>()?;
    let mut marks = about.key_value_metadata().into_iter().flatten();
    let label = marks
        .clone()
        .find(|mark| mark.key == LABEL_MARK && !columns.is_empty());
    let label = label.map(|mark| Field::Str(mark.value.clone().unwrap_or_default()));
    if label.is_some() {
        let own = TableColumn::new("label", wendb_value::TermKind::String);
        columns.insert(1, ParquetColumn { own, logical: None });
    }
    let is_export = marks.any(|mark| mark.key == MARK);
    let described = columns.iter().map(|column| column.own.clone()).collect();
    let mut rows = Rows {
        rows: guarded(|| Ok(reader.into_iter()))?,
        columns,
        label,
        next_line: 2,
    };
    let own_path = path.clone();
    let parts = std::iter::from_fn(move || {
        let part = rows.next_part();
        part.map_err(|error| error.in_file(&own_path, None))
            .transpose()
    });
    let mut frame = Frame::new(path, "Parquet", described, parts);
    frame.compression = compression;
    frame.is_export = is_export;
    Ok(frame)
}
