//! Parquet, as a [`Frame`].

mod file;
mod hints;
mod implied;
mod leaf;
mod shape;

use parquet::file::reader::FileReader;
use parquet::record::reader::RowIter;

use self::file::{ParquetFile, guarded};
use self::hints::{Hint, hints, metadata};
use self::implied::Implied;
use self::leaf::{Leaf, OutOfRange};
use self::shape::Shape;
use super::frame::{Columns, Frame, Part};
use super::input::Input;
use super::table_value::Notation;
use super::text::line_breaks;
use super::{TableColumn, TableFields};
use crate::write::plain::MARK;
use crate::{Error, Result};

/// A part has rows until they take this much memory.
const PART_BYTES: usize = 1 << 20;

struct Rows {
    rows: RowIter<'static>,
    /// One for each of the file's own columns, which the `implied` ones follow.
    shapes: Vec<Shape>,
    implied: Vec<Implied>,
    next_row: u64,
    next_line: u64,
}

impl Rows {
    fn next_part(&mut self) -> Result<Option<Part>> {
        let width = self.shapes.len() + self.implied.len();
        let mut columns = vec![TableFields::in_notation(Notation::Parquet); width];
        let mut lines = Vec::new();
        let mut bytes = 0;
        while bytes < PART_BYTES
            && let Some(row) = guarded(|| self.rows.next().transpose())?
        {
            let (own, implied) = columns.split_at_mut(self.shapes.len());
            for (((heading, field), shape), fields) in
                row.get_column_iter().zip(&self.shapes).zip(own)
            {
                guarded(|| Ok(shape.push(field, fields)))?.map_err(|OutOfRange(range)| {
                    Error::input(format_args!(
                        "a time in the column `{heading}` is outside {range}"
                    ))
                    .help("correct it, or write the column as numbers")
                })?;
            }
            for (values, fields) in self.implied.iter().zip(implied) {
                values.push(self.next_row, fields);
            }
            let place = lines.len();
            lines.push(self.next_line);
            self.next_row += 1;
            self.next_line += 1;
            bytes += size_of::<u64>();
            for text in columns.iter().map(|fields| fields.get(place)) {
                bytes += text.len() + size_of::<usize>();
                // A row without a key is named by its line, which is the one that it has in CSV.
                self.next_line += line_breaks(text.as_bytes());
            }
        }
        let columns = Columns::Ready(columns);
        Ok((!lines.is_empty()).then_some(Part { lines, columns }))
    }
}

/// What each leaf of the schema stands for. Adds to `notes` what is not read as it was written.
fn leaves(file: &ParquetFile, notes: &mut Vec<String>) -> Result<Vec<Leaf>> {
    let about = file.reader.metadata().file_metadata();
    let hints = guarded(|| Ok(hints(about)))?.unwrap_or_else(|| {
        notes.push("its Arrow schema cannot be read, so a duration is a number, and a time with a zone is in UTC".into());
        vec![Hint::NONE; file.schema.num_columns()]
    });
    let mut leaves = Vec::new();
    for (place, hint) in hints.iter().enumerate() {
        let heading = file.schema.get_column_root(place).name();
        let mut leaf = Leaf::of(&file.schema.column(place), hint);
        match &mut leaf {
            // One notation serves the whole column, or the bytes `ab` and 0xAB would be one value.
            Leaf::Unmarked { is_text } => {
                *is_text = !file.has_value(place, |bytes| str::from_utf8(bytes).is_err())?;
            }
            Leaf::Interval { has_months } => {
                *has_months = file.has_value(place, |bytes| !bytes.starts_with(&[0; 4]))?;
            }
            _ => {}
        }
        let is_nested = file.schema.get_column_root(place).is_group();
        if matches!(leaf, Leaf::Unmarked { is_text: false } | Leaf::Bytes) && !is_nested {
            notes.push(format!(
                "`{heading}` holds bytes, which are written in hexadecimal"
            ));
        }
        if let Some(zone) = hint.zone_name().filter(|_| hint.zone().is_none()) {
            notes.push(format!(
                "the zone `{zone}` of `{heading}` is unknown, so its times are in UTC"
            ));
        }
        leaves.push(leaf);
    }
    Ok(leaves)
}

pub fn open(input: Input) -> Result<Frame> {
    let path = input.path.clone();
    let compression = input.compression;
    // Parquet is read from its end.
    let file = ParquetFile::open(input.into_file()?)?;
    let mut notes = Vec::new();
    let mut leaves = leaves(&file, &mut notes)?.into_iter();
    let fields = file.schema.root_schema().get_fields();
    let shapes = Vec::from_iter(fields.iter().map(|field| Shape::of(field, &mut leaves)));
    let mut columns: Vec<TableColumn> = std::iter::zip(&shapes, fields)
        .map(|(shape, field)| shape.column(field.name()))
        .collect();
    let about = file.reader.metadata().file_metadata();
    let is_marked = metadata(about, MARK).is_some();
    let mut rows = Rows {
        implied: implied::add_columns(&path, about, &mut columns),
        rows: guarded(|| Ok(file.reader.into_iter()))?,
        shapes,
        next_row: 0,
        next_line: 2,
    };
    let own_path = path.clone();
    let parts = std::iter::from_fn(move || {
        let part = rows.next_part();
        part.map_err(|error| error.in_file(&own_path, None))
            .transpose()
    });
    let mut frame = Frame::new(path, "Parquet", columns, parts);
    frame.compression = compression;
    frame.is_export = is_marked;
    frame.notes.extend(notes);
    Ok(frame)
}
