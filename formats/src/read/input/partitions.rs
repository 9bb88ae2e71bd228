//! Tables in several files, as Hive, Spark, DuckDB, Polars and pyarrow write them.
//!
//! The rows of `calls` whose `year` is 2020 are in `calls/year=2020/part-0.parquet`. That file
//! need not have the column `year`, since its folder's name gives the value.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use super::{stem_and_extension, without_part_number};
use crate::write::NULL_PARTITION;

/// A folder such as `year=2020`.
pub struct Partition {
    pub column: String,
    /// It is empty for a null.
    pub value: String,
}

impl Partition {
    pub fn of(folder: &Path) -> Option<Partition> {
        let name = folder.file_name()?.to_string_lossy();
        let (column, value) = name.split_once('=').filter(|(key, _)| !key.is_empty())?;
        let decoded = |text| Cow::into_owned(percent_decode_str(text).decode_utf8_lossy());
        Some(Partition {
            column: decoded(column),
            value: match value {
                NULL_PARTITION => String::new(),
                _ => decoded(value),
            },
        })
    }
}

/// The partitions that the file at `path` lies in, each with its folder, from the innermost out.
pub fn partitions(path: &Path) -> impl Iterator<Item = (Partition, &Path)> {
    let folders = path.ancestors().skip(1);
    folders.map_while(|folder| Some((Partition::of(folder)?, folder)))
}

/// The folder that holds the whole table, if the file at `path` is only a part of it.
pub fn table_folder(path: &Path) -> Option<PathBuf> {
    let (stem, _) = stem_and_extension(path);
    let Some((_, outermost)) = partitions(path).last() else {
        return path
            .parent()
            .filter(|_| is_named_as_part(&stem))
            .map(Path::to_owned);
    };
    // The path may begin with the partition, as `year=2020/0.parquet` does.
    let folder = std::path::absolute(outermost).ok()?.parent()?.to_owned();
    // `day=1/users.parquet` and `day=1/orders.parquet` are two tables.
    let name = without_part_number(&stem);
    let is_part = is_named_as_part(&stem)
        || stem.starts_with(|c: char| c.is_ascii_digit())
        || stem.get(..8).is_some_and(is_hexadecimal)
        || ["part", "data", "chunk"].contains(&name)
        || folder.ends_with(name);
    is_part.then_some(folder)
}

/// Whether `stem` is like Spark's `part-00000`, or like pyarrow's UUID with `-0` after it.
fn is_named_as_part(stem: &str) -> bool {
    stem.split_once('-').is_some_and(|(name, number)| {
        (name == "part" || (name.len() == 32 && is_hexadecimal(name)))
            && number.starts_with(|c: char| c.is_ascii_digit())
    })
}

fn is_hexadecimal(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_hexdigit())
}
