//! Parquet, as a [`Frame`].

use std::fmt::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use jiff::Timestamp;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;
use parquet::schema::types::Type;

use super::frame::{Columns, Frame, Part, joined};
use super::input::Input;
use super::property::Kind;
use super::text::line_breaks;
use super::{TableColumn, TableFields};
use crate::write::plain::{LABEL_MARK, MARK};
use crate::{Error, ErrorKind, Result};

/// A part has rows until they take this much memory.
const PART_BYTES: usize = 1 << 20;

/// How deeply its schema may nest.
const DEPTH: usize = 32;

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
struct Column {
    own: TableColumn,
    logical: Option<LogicalType>,
}

impl Column {
    fn of(field: &Type) -> Result<Column> {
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
        Ok(Column {
            own: TableColumn {
                heading: field.name().to_owned(),
                kind,
                is_list,
            },
            logical,
        })
    }

    /// A time that is `count` units of `nanoseconds` after the start of 1970.
    fn moment(&self, count: i64, nanoseconds: i128) -> Result<String> {
        let moment = Timestamp::from_nanosecond(i128::from(count) * nanoseconds);
        let moment = moment.map_err(|_| {
            Error::input(format_args!(
                "a time in the column `{}` is outside the years -9999 to 9999",
                self.own.heading
            ))
            .help("correct it, or write the column as numbers")
        })?;
        let text = moment.to_string();
        let is_local = matches!(&self.logical, Some(LogicalType::Timestamp(it) | LogicalType::Time(it)) if !it.is_adjusted_to_u_t_c);
        let text = if is_local {
            text.trim_end_matches('Z')
        } else {
            &text
        };
        Ok(match self.own.kind {
            Kind::Time => text.split_once('T').map_or(text, |it| it.1).to_owned(),
            _ => text.to_owned(),
        })
    }

    fn push(&self, field: &Field, fields: &mut TableFields) -> Result<()> {
        match field {
            Field::Str(text) => fields.push(text),
            Field::ListInternal(list) => fields.push_list(self.texts(list.elements())?),
            other => fields.push(&self.text(other)?),
        }
        Ok(())
    }

    fn texts(&self, items: &[Field]) -> Result<Vec<String>> {
        items.iter().map(|item| self.text(item)).collect()
    }

    /// The text of `field`, which is empty for no value.
    fn text(&self, field: &Field) -> Result<String> {
        let is_in_nanoseconds = matches!(&self.logical, Some(LogicalType::Timestamp(it) | LogicalType::Time(it)) if it.unit == TimeUnit::NANOS);
        let real = |text: String| text.replace("inf", "INF");
        Ok(match field {
            Field::Null => String::new(),
            Field::Str(text) => text.clone(),
            Field::Float(number) => real(format!("{number:?}")),
            Field::Double(number) => real(format!("{number:?}")),
            Field::Bytes(bytes) => match std::str::from_utf8(bytes.data()) {
                Ok(text) if self.logical.is_none() => text.to_owned(),
                _ => hexadecimal(bytes.data(), self.logical == Some(LogicalType::Uuid)),
            },
            &Field::Date(days) => {
                let midnight = self.moment(days.into(), 86_400_000_000_000)?;
                midnight.split('T').next().unwrap_or("").to_owned()
            }
            &Field::TimeMillis(count) => self.moment(count.into(), 1_000_000)?,
            &Field::TimestampMillis(count) => self.moment(count, 1_000_000)?,
            &Field::TimeMicros(count) | &Field::TimestampMicros(count) => {
                self.moment(count, 1_000)?
            }
            &Field::Long(count) if is_in_nanoseconds => self.moment(count, 1)?,
            Field::ListInternal(list) => joined(&self.texts(list.elements())?),
            Field::Decimal(_) => field.to_string().trim_end_matches('.').to_owned(),
            other => other.to_string(),
        })
    }
}

fn hexadecimal(bytes: &[u8], is_uuid: bool) -> String {
    let mut text = String::new();
    for (place, byte) in bytes.iter().enumerate() {
        let dash = if is_uuid && [4, 6, 8, 10].contains(&place) {
            "-"
        } else {
            ""
        };
        _ = write!(text, "{dash}{byte:02x}");
    }
    text
}

struct Rows {
    rows: RowIter<'static>,
    columns: Vec<Column>,
    /// For one file of an export that is partitioned by label, that label. The file lacks the
    /// column, which is put back.
    label: Option<Field>,
    next_line: u64,
}

impl Rows {
    fn next_part(&mut self) -> Result<Option<Part>> {
        let mut columns = vec![TableFields::default(); self.columns.len()];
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
        .map(|field| Column::of(field))
        .collect::<Result<Vec<_>>>()?;
    let mut marks = about.key_value_metadata().into_iter().flatten();
    let label = marks
        .clone()
        .find(|mark| mark.key == LABEL_MARK && !columns.is_empty());
    let label = label.map(|mark| Field::Str(mark.value.clone().unwrap_or_default()));
    if label.is_some() {
        let own = TableColumn::new("label", wendb_value::TermKind::String);
        columns.insert(1, Column { own, logical: None });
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
