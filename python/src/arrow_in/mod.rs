//! Anything that has an Arrow stream, as a table for the library to load.

mod fields;
mod meaning;
mod nested;

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::ArrowError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use wendb::{TableColumn, TableFields, TablePart};

use self::meaning::{Meaning, is_read, single};
use crate::errors::plain;
use crate::text_table::written_column;

/// One thread takes this many rows at a time.
const PART_ROWS: usize = 1 << 15;

struct Part {
    rows: RecordBatch,
    meanings: Arc<[Meaning]>,
}

impl TablePart for Part {
    fn rows(&self) -> usize {
        self.rows.num_rows()
    }

    fn write_column(&self, column: usize, fields: &mut TableFields) {
        fields::push_column(fields, self.rows.column(column), &self.meanings[column]);
    }
}

pub struct Table {
    pub columns: Vec<TableColumn>,
    meanings: Arc<[Meaning]>,
    /// The batches that have been looked at, and those after them.
    seen: Vec<Result<RecordBatch, ArrowError>>,
    rest: Option<RecordBatchStreamReader>,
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
        let schema = reader.schema();
        if let Some(field) = schema.fields().iter().find(|it| !is_read(it.data_type())) {
            let message = format!(
                "the column `{}` has the type {}, which is not read; drop it, or make it text",
                field.name(),
                field.data_type()
            );
            return Err(plain(py, "InputError", &message));
        }
        let mut meanings = Vec::from_iter(schema.fields().iter().map(|it| Meaning::of(single(it))));
        let mut rest = Some(reader);
        let seen = match rest.take_if(|_| meanings.iter().any(Meaning::needs_look)) {
            Some(reader) => py.detach(|| look_through(reader, &mut meanings)),
            None => Vec::new(),
        };
        // A `wendb._frames.PartlyWritten` has them.
        let written: HashMap<usize, String> = match source.getattr_opt("wendb_written_kinds")? {
            Some(kinds) => kinds.extract()?,
            None => HashMap::new(),
        };
        let column = |place: usize| match written.get(&place) {
            Some(kind) => written_column(schema.field(place).name(), kind),
            None => meanings[place].column(schema.field(place)),
        };
        Ok(Table {
            columns: (0..meanings.len()).map(column).collect(),
            meanings: meanings.into(),
            seen,
            rest,
        })
    }

    pub fn into_parts(self) -> impl Iterator<Item = Result<Box<dyn TablePart>, String>> + Send {
        let batches = self.seen.into_iter().chain(self.rest.into_iter().flatten());
        batches.flat_map(move |batch| match batch {
            Ok(batch) => {
                let part = |start: usize| {
                    let rows = batch.slice(start, PART_ROWS.min(batch.num_rows() - start));
                    let meanings = self.meanings.clone();
                    Ok(Box::new(Part { rows, meanings }) as _)
                };
                (0..batch.num_rows()).step_by(PART_ROWS).map(part).collect()
            }
            Err(cause) => vec![Err(cause.to_string())],
        })
    }
}

/// Shows `meanings` their values. Returns the batches up to the first error, as a stream is read once.
fn look_through(
    reader: RecordBatchStreamReader,
    meanings: &mut [Meaning],
) -> Vec<Result<RecordBatch, ArrowError>> {
    let mut seen = Vec::new();
    for batch in reader {
        let Ok(rows) = &batch else {
            seen.push(batch);
            break;
        };
        for (meaning, array) in meanings.iter_mut().zip(rows.columns()) {
            if meaning.needs_look() {
                meaning.look_at(array);
            }
        }
        seen.push(batch);
    }
    seen
}
