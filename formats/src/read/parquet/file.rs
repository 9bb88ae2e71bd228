//! Opening a file with the library, and looking through one of its columns.

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use parquet::basic::{ConvertedType, Type as Physical};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{AsBytes, DataType};
use parquet::errors::Result as ParquetResult;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::serialized_reader::ReadOptionsBuilder;
use parquet::schema::types::{SchemaDescPtr, SchemaDescriptor, Type, TypePtr};

use crate::{Error, ErrorKind, Result};

/// How deeply a schema may nest.
const DEPTH: usize = 32;

/// A column is looked through so many rows at a time.
const ROWS_AT_ONCE: usize = 1024;

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format_args!("its Parquet data cannot be read: {cause}"))
        .help("copy or write it again")
}

/// The library panics at some damage, and at types that it does not know.
pub fn guarded<T>(read: impl FnOnce() -> ParquetResult<T>) -> Result<T> {
    let outcome = catch_unwind(AssertUnwindSafe(read));
    outcome
        .map_err(|_| damaged("it is damaged"))?
        .map_err(damaged)
}

pub struct ParquetFile {
    /// It gives INT96 and INTERVAL as bytes. As what they are, it would round the first to
    /// milliseconds and refuse the second.
    pub reader: SerializedFileReader<File>,
    /// The schema as it is written.
    pub schema: SchemaDescPtr,
}

impl ParquetFile {
    pub fn open(file: File) -> Result<ParquetFile> {
        let mut reader = guarded(|| SerializedFileReader::new(file.try_clone()?))?;
        let schema = reader.metadata().file_metadata().schema_descr_ptr();
        let leaves = || schema.columns().iter();
        if leaves().any(|leaf| leaf.path().parts().len() > DEPTH) {
            let message = format!("its columns nest more than {DEPTH} deep");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        if leaves().any(|leaf| is_read_as_bytes(leaf.self_type())) {
            reader = guarded(|| {
                let as_bytes = SchemaDescriptor::new(with_bytes(&schema.root_schema_ptr())?);
                let options = ReadOptionsBuilder::new().with_parquet_schema(as_bytes.into());
                SerializedFileReader::new_with_options(file, options.build())
            })?;
        }
        Ok(ParquetFile { reader, schema })
    }

    /// Whether any value of the `leaf`, which is a column of bytes, passes `test`.
    pub fn has_value(&self, leaf: usize, test: fn(&[u8]) -> bool) -> Result<bool> {
        guarded(|| {
            for group in 0..self.reader.num_row_groups() {
                let is_found = match self.reader.get_row_group(group)?.get_column_reader(leaf)? {
                    ColumnReader::ByteArrayColumnReader(column) => has_value(column, test)?,
                    ColumnReader::FixedLenByteArrayColumnReader(column) => has_value(column, test)?,
                    _ => false,
                };
                if is_found {
                    return Ok(true);
                }
            }
            Ok(false)
        })
    }
}

fn has_value<T: DataType>(
    mut column: ColumnReaderImpl<T>,
    test: fn(&[u8]) -> bool,
) -> ParquetResult<bool> {
    loop {
        let mut values = Vec::new();
        let [defined, repeated] = [&mut Vec::new(), &mut Vec::new()];
        let (_, _, levels) =
            column.read_records(ROWS_AT_ONCE, Some(defined), Some(repeated), &mut values)?;
        if levels == 0 || values.iter().any(|value| test(value.as_bytes())) {
            return Ok(levels > 0);
        }
    }
}

fn is_read_as_bytes(leaf: &Type) -> bool {
    leaf.get_physical_type() == Physical::INT96
        || leaf.get_basic_info().converted_type() == ConvertedType::INTERVAL
}

/// `field` with twelve plain bytes in place of each INT96 and INTERVAL, which are stored the same.
fn with_bytes(field: &TypePtr) -> ParquetResult<TypePtr> {
    Ok(match &**field {
        Type::GroupType { basic_info, fields } => Arc::new(Type::GroupType {
            basic_info: basic_info.clone(),
            fields: fields
                .iter()
                .map(with_bytes)
                .collect::<ParquetResult<_>>()?,
        }),
        leaf if is_read_as_bytes(leaf) => {
            let bytes = Type::primitive_type_builder(leaf.name(), Physical::FIXED_LEN_BYTE_ARRAY)
                .with_repetition(leaf.get_basic_info().repetition())
                .with_length(12);
            Arc::new(bytes.build()?)
        }
        _ => field.clone(),
    })
}
