//! The columns that a file has no data for, since its folders or its metadata give their values.

use std::path::Path;

use parquet::file::metadata::FileMetaData;

use super::hints::{RangeIndex, metadata};
use crate::read::input::partitions::{Partition, partitions};
use crate::read::property::Kind;
use crate::read::{TableColumn, TableFields, TableValue};
use crate::write::plain::{LABEL_MARK, MARK};

pub enum Implied {
    Constant(String),
    Index(RangeIndex),
}

impl Implied {
    /// Adds the field of the `row`, which is counted from 0.
    pub fn push(&self, row: u64, fields: &mut TableFields) {
        match self {
            Implied::Constant(text) => fields.push(text),
            Implied::Index(index) => {
                fields.push_value(TableValue::Integer(
                    index.start + index.step * i128::from(row),
                ));
            }
        }
    }
}

/// Adds to `columns`, which are the file's own, those that it implies. Returns their values.
pub fn add_columns(
    path: &Path,
    about: &FileMetaData,
    columns: &mut Vec<TableColumn>,
) -> Vec<Implied> {
    let has =
        |columns: &[TableColumn], heading: &str| columns.iter().any(|it| it.heading == heading);
    let label_mark = metadata(about, LABEL_MARK);
    let may_be_export = metadata(about, MARK).is_some()
        || has(columns, "datatype")
        || partitions(path).any(|(partition, _)| partition.column == "datatype");
    let mut implied = Vec::new();
    // A column of the file's own holds. Polars writes those of the folders too, and pyarrow copies
    // the metadata of a folder's first file to a table that has the rows of them all.
    let mut add = |column: TableColumn, values| {
        if !has(columns, &column.heading) {
            columns.push(column);
            implied.push(values);
        }
    };
    if let Some(index) = RangeIndex::of(about) {
        add(
            TableColumn::of_kind(&index.name, Kind::Integer),
            Implied::Index(index),
        );
    }
    for (partition, folder) in Vec::from_iter(partitions(path)).into_iter().rev() {
        let column = match &partition.column[..] {
            "label" if may_be_export => TableColumn::of_kind("label", Kind::Text),
            // It gives the table its name.
            "label" => continue,
            heading => TableColumn::of_kind(heading, kind_of_partition(&partition, folder))
                .with_note(format!("`{heading}` is taken from the name of its folder")),
        };
        add(column, Implied::Constant(partition.value));
    }
    if let Some(label) = label_mark {
        let note = format!("it has no column `label`, and its metadata gives the label `{label}`");
        let column = TableColumn::of_kind("label", Kind::Text).with_note(note);
        add(column, Implied::Constant(label.into()));
    }
    implied
}

/// The type of the column that `folder` gives a value to.
fn kind_of_partition(partition: &Partition, folder: &Path) -> Kind {
    let own = kind_of_text(&partition.value);
    if !matches!(own, Kind::Integer | Kind::Double) {
        return own;
    }
    // `zip=10115` is no number beside `zip=01067`.
    let parent = folder.parent().unwrap_or(folder);
    let siblings = Path::new(".").join(parent).read_dir().into_iter().flatten();
    siblings
        .filter_map(|entry| Partition::of(&entry.ok()?.path()))
        .filter(|other| other.column == partition.column && !other.value.is_empty())
        .fold(own, |kind, other| {
            match (kind, kind_of_text(&other.value)) {
                (Kind::Integer, Kind::Integer) => Kind::Integer,
                (Kind::Integer | Kind::Double, Kind::Integer | Kind::Double) => Kind::Double,
                _ => Kind::Text,
            }
        })
}

/// A number is one only as a program would print it, so that `007` and `1.10` stay text.
fn kind_of_text(text: &str) -> Kind {
    let is_double = |number: f64| number.is_finite() && format!("{number:?}") == text;
    match text {
        "true" | "false" => Kind::Boolean,
        _ if text
            .parse::<i128>()
            .is_ok_and(|number| number.to_string() == text) =>
        {
            Kind::Integer
        }
        _ if text.parse().is_ok_and(is_double) => Kind::Double,
        _ if Kind::Date.literal(text).is_some() => Kind::Date,
        _ => Kind::Text,
    }
}
