//! What the writer of a file says of its columns in the metadata, since Parquet cannot.
//!
//! pyarrow, pandas and Polars keep their Arrow schema there. Only that tells a duration from an
//! integer, or gives the zone of a timestamp.

use std::collections::HashMap;

use arrow_schema::{DataType, Field, Schema};
use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;
use json_event_parser::{JsonEvent, SliceJsonParser};
use parquet::file::metadata::FileMetaData;

/// The Arrow type of one column that is not nested.
#[derive(Clone)]
pub struct Hint {
    pub of: DataType,
    /// The name of its extension type, such as `pandas.period`, and that type's settings as JSON.
    pub extension: String,
    settings: String,
}

impl Hint {
    pub const NONE: Hint = Hint {
        of: DataType::Null,
        extension: String::new(),
        settings: String::new(),
    };

    /// The zone of its timestamps, if it has one that is known.
    pub fn zone(&self) -> Option<TimeZone> {
        DateTimeParser::new()
            .parse_time_zone(self.zone_name()?)
            .ok()
    }

    pub fn zone_name(&self) -> Option<&str> {
        match &self.of {
            DataType::Timestamp(_, name) => name.as_deref(),
            _ => None,
        }
    }

    /// How long its periods are, if it holds those of pandas.
    pub fn frequency(&self) -> Option<String> {
        let is_period = self.extension == "pandas.period";
        is_period.then(|| first_object(&self.settings, None).remove("freq"))?
    }
}

/// The text that the file's metadata has under `key`.
pub fn metadata<'a>(about: &'a FileMetaData, key: &str) -> Option<&'a str> {
    let entry = about
        .key_value_metadata()?
        .iter()
        .find(|it| it.key == key)?;
    Some(entry.value.as_deref().unwrap_or_default())
}

/// A hint for each leaf of the file's schema, in order. `None` if the file has an Arrow schema that
/// cannot be read or is that of another table.
pub fn hints(about: &FileMetaData) -> Option<Vec<Hint>> {
    let count = about.schema_descr().num_columns();
    let Some(encoded) = metadata(about, "ARROW:schema") else {
        return Some(vec![Hint::NONE; count]);
    };
    let bytes = BASE64_STANDARD.decode(encoded).ok()?;
    let schema: Schema = arrow_ipc::convert::try_schema_from_ipc_buffer(&bytes).ok()?;
    let mut hints = Vec::new();
    for column in about.schema().get_fields() {
        let field = schema.field_with_name(column.name()).ok()?;
        add_leaves(field, field.data_type(), &mut hints);
    }
    (hints.len() == count).then_some(hints)
}

/// `of` is the type of `field`, or that of the values in its dictionary.
fn add_leaves(field: &Field, of: &DataType, hints: &mut Vec<Hint>) {
    match of {
        DataType::List(inner)
        | DataType::LargeList(inner)
        | DataType::FixedSizeList(inner, _)
        | DataType::ListView(inner)
        | DataType::LargeListView(inner)
        | DataType::RunEndEncoded(_, inner)
        | DataType::Map(inner, _) => add_leaves(inner, inner.data_type(), hints),
        DataType::Struct(members) => members
            .iter()
            .for_each(|member| add_leaves(member, member.data_type(), hints)),
        DataType::Dictionary(_, values) => add_leaves(field, values, hints),
        _ => hints.push(Hint {
            of: of.clone(),
            extension: field.extension_type_name().unwrap_or_default().into(),
            settings: field.extension_type_metadata().unwrap_or_default().into(),
        }),
    }
}

/// An index of evenly spaced integers, such as the ids 1, 2, 3. pandas writes no column for it.
pub struct RangeIndex {
    pub name: String,
    pub start: i128,
    pub step: i128,
}

impl RangeIndex {
    /// The file's, if it has a name and a number for each row.
    pub fn of(about: &FileMetaData) -> Option<RangeIndex> {
        let mut index = first_object(metadata(about, "pandas")?, Some("index_columns"));
        let number = |key| Some(i128::from(index.get(key)?.parse::<i64>().ok()?));
        let [start, stop, step] = [number("start")?, number("stop")?, number("step")?];
        // Each part of a table that was split or filtered later keeps the range of the whole.
        let rows = (stop - start + step - step.signum()).checked_div(step)?;
        let name = index.remove("name")?;
        (rows == about.num_rows().into()).then_some(RangeIndex { name, start, step })
    }
}

/// The strings and numbers of the first object in `json`, or of the first after the key `after`.
fn first_object(json: &str, after: Option<&str>) -> HashMap<String, String> {
    let mut parser = SliceJsonParser::new(json.as_bytes());
    let mut events = std::iter::from_fn(|| parser.parse_next().ok())
        .take_while(|event| *event != JsonEvent::Eof);
    if let Some(after) = after {
        events.find(|event| matches!(event, JsonEvent::ObjectKey(key) if key == after));
    }
    let mut members = HashMap::new();
    while let Some(event) = events.next() {
        match event {
            JsonEvent::EndObject | JsonEvent::EndArray => break,
            JsonEvent::ObjectKey(key)
                if let Some(JsonEvent::String(text) | JsonEvent::Number(text)) = events.next() =>
            {
                members.insert(key.into_owned(), text.into_owned());
            }
            _ => {}
        }
    }
    members
}
