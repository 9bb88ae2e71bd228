//! Parquet, as the text of a table. Its rows are written out as CSV while they are read, so that
//! everything that is worked out for a table holds for it too. The types of its columns go beside
//! that text, and nothing is guessed about them.
//!
//! A file that [`export`](crate::write) wrote becomes the [TSV of terms](super::terms) instead.

use std::fmt::Write;
use std::fs::File;
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};

use jiff::Timestamp;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::reader::RowIter;
use parquet::record::{Field, Row};
use parquet::schema::types::Type;
use wendb_value::encoding::{Datatype, Parts};
use wendb_value::speller::{push_portable, unprefixed};

use super::property::{Kind, StoredColumn};
use super::table::records::push_csv_row;
use crate::write::plain::{EXACT_SUFFIX, LABEL_MARK, MARK, term_of_id};
use crate::write::{EDGE_HEADINGS, EMPTY_RECORD};
use crate::{Error, ErrorKind, Result};

/// Rows are written out until there is this much text.
const BUFFERED_BYTES: usize = 1 << 16;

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
    name: String,
    stored: StoredColumn,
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
            name: field.name().to_owned(),
            stored: StoredColumn { kind, is_list },
            logical,
        })
    }

    /// A time that is `count` units of `nanoseconds` after the start of 1970.
    fn moment(&self, count: i64, nanoseconds: i128) -> Result<String> {
        let moment = Timestamp::from_nanosecond(i128::from(count) * nanoseconds);
        let moment = moment.map_err(|_| {
            Error::input(format_args!(
                "a time in the column `{}` is outside the years -9999 to 9999",
                self.name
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
        Ok(match self.stored.kind {
            Kind::Time => text.split_once('T').map_or(text, |it| it.1).to_owned(),
            _ => text.to_owned(),
        })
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
            Field::ListInternal(list) => {
                let item = |item| Ok(self.text(item)?.replace(';', "\\;"));
                list.elements()
                    .iter()
                    .map(item)
                    .collect::<Result<Vec<_>>>()?
                    .join(";")
            }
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
    is_export: bool,
    /// For one file of an export that is partitioned by label, that label. The file lacks the
    /// column, which is put back.
    label: Option<String>,
    text: String,
    given: usize,
}

/// An export has the columns `source`, `label`, `target` and `datatype` before its properties.
const EDGE_COLUMNS: usize = 4;

impl Rows {
    /// In an export, whether `column` holds the exact terms of the one before it.
    fn is_exact(&self, column: usize) -> bool {
        self.columns
            .get(column)
            .is_some_and(|it| it.name.ends_with(EXACT_SUFFIX))
    }

    fn push_header(&mut self) -> Result<()> {
        if !self.is_export {
            push_csv_row(&mut self.text, self.columns.iter().map(|it| &it.name));
            return Ok(());
        }
        let mut line = EDGE_HEADINGS.join("\t");
        for column in (EDGE_COLUMNS..self.columns.len()).filter(|&it| !self.is_exact(it)) {
            line.extend([
                "\t?",
                &unprefixed(&wendb_value::iri::name_of(&self.columns[column].name)),
            ]);
        }
        self.text = line + "\n";
        Ok(())
    }

    fn push_row(&mut self, row: &Row) -> Result<()> {
        let label = self.label.clone().map(Field::Str);
        let mut fields: Vec<_> = row.get_column_iter().map(|(_, field)| field).collect();
        if let Some(label) = &label {
            fields.insert(1, label);
        }
        let texts = fields
            .into_iter()
            .zip(&self.columns)
            .map(|(field, column)| column.text(field));
        let texts = texts.collect::<Result<Vec<_>>>()?;
        if !self.is_export {
            push_csv_row(&mut self.text, texts.iter());
            return Ok(());
        }
        let [source, label, target, datatype, ..] = &texts[..] else {
            return Err(damaged("it lacks the columns of an export"));
        };
        let mut line = term_of_id(source);
        line.push('\t');
        if !label.is_empty() {
            line.extend([&term_of_id(label), "\t"]);
            match (datatype.strip_prefix('@'), &datatype[..]) {
                (_, "") => line += &term_of_id(target),
                (Some(language), _) => push_portable(
                    &mut line,
                    Parts::Tagged {
                        text: target,
                        language,
                    },
                ),
                (_, iri) => match Datatype::of(&wendb_value::iri::name_of(iri)) {
                    Datatype::Xsd("string") => push_portable(&mut line, Parts::String(target)),
                    datatype => push_portable(
                        &mut line,
                        Parts::Typed {
                            text: target,
                            datatype,
                        },
                    ),
                },
            }
        } else {
            line.push('\t');
        }
        for column in (EDGE_COLUMNS..texts.len()).filter(|&it| !self.is_exact(it)) {
            line.push('\t');
            match texts
                .get(column + 1)
                .filter(|it| self.is_exact(column + 1) && !it.is_empty())
            {
                Some(exact) if exact == EMPTY_RECORD || !exact.contains(['\t', '\n', '\r']) => {
                    line += exact
                }
                Some(_) => return Err(damaged("a term has a tab or a line break")),
                None if texts[column].is_empty() => {}
                None => {
                    let stored = &self.columns[column];
                    let value =
                        stored
                            .stored
                            .kind
                            .literal_under(&stored.name, &texts[column], None)?;
                    push_portable(&mut line, Parts::decode(&value)?);
                }
            }
        }
        self.text.extend([&line, "\n"]);
        Ok(())
    }

    fn refill(&mut self) -> Result<()> {
        self.text.clear();
        self.given = 0;
        while self.text.len() < BUFFERED_BYTES
            && let Some(row) = guarded(|| self.rows.next().transpose())?
        {
            self.push_row(&row)?;
        }
        Ok(())
    }
}

impl Read for Rows {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        if self.given == self.text.len() {
            self.refill().map_err(std::io::Error::other)?;
        }
        let length = (&self.text.as_bytes()[self.given..]).read(buffer)?;
        self.given += length;
        Ok(length)
    }
}

/// The text of `file`, and the types of its columns.
pub fn open(file: File) -> Result<(Box<dyn Read + Send>, Vec<StoredColumn>)> {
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
    let label = label.map(|mark| mark.value.clone().unwrap_or_default());
    if label.is_some() {
        let column = Column {
            name: "label".into(),
            stored: columns[0].stored,
            logical: None,
        };
        columns.insert(1, column);
    }
    let stored = columns.iter().map(|column| column.stored).collect();
    let mut rows = Rows {
        is_export: marks.any(|mark| mark.key == MARK),
        rows: guarded(|| Ok(reader.into_iter()))?,
        columns,
        label,
        text: String::new(),
        given: 0,
    };
    rows.push_header()?;
    Ok((Box::new(rows), stored))
}
